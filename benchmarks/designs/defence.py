"""Simulated panels with a percentage effect, anticipation, carry-over or drift, fitted by the default call.

Each design has 72 units over 30 periods, with unit and period effects, one factor and noise, all standard
normal. Treatment starts in period 20 for the first units or, if staggered, in three cohorts of 12. The
noise may persist, as an autoregression of 0.5 or as a random walk.
"""

from contextlib import suppress

import numpy as np
from designs.hard import COHORTS, Case, Figures, held, width

from mcnar_nb.arrays import Floats, Index
from mcnar_nb.checks.placebos import joint_p_value, lingering
from mcnar_nb.errors import PanelError
from mcnar_nb.experiments.simulate import adoption, block_of, fitted, one_factor
from mcnar_nb.inference.noise import correlate

SHAPE = (72, 30)
START = 20


def _arm(n_treated: int | None) -> Index:
    "None is staggered."
    return adoption(COHORTS, 30) if n_treated is None else block_of(*SHAPE, n_treated, START)


def _untreated(noise: str, rng: np.random.Generator) -> Floats:
    white = rng.normal(size=SHAPE)
    noises = {"white": white, "AR(1)": correlate(white.T, 0.5).T, "walk": white.cumsum(axis=1)}
    return one_factor(SHAPE, rng) + noises[noise]


# Percentages and donors. For percentages the treatment multiplies the outcome by 1.5. The level is 10, so
# that the denominator's error matters; or the panel is that of a logged outcome, with a tenth of the
# spread. A draw whose percentage is refused gives no figure. For donors, the treated units may differ from
# the controls by a level of 1 and a trend of 0.08 a period, which is where the weights say least.
def percent_draw(n_treated: int | None, noise: str, rng: np.random.Generator) -> Figures:
    "Coverage of percentages."
    arm, y = _arm(n_treated), _untreated(noise, rng)
    levels = fitted((10 + y) * 1.5**arm, arm)
    figures = {"log scale": held(fitted(y / 10 + np.log(1.5) * arm, arm).effects(scale="log"), 50)}
    for name, by in [("percent", None), ("percent, by event time", "event_time")]:
        with suppress(PanelError):
            table = levels.effects(by, scale="percent")
            figures[name] = held(table, 50)
            figures.setdefault("width", width(table))
    return figures


def donors_draw(n_treated: int | None, noise: str, unlike: bool, rng: np.random.Generator) -> Figures:
    "How far the effect that the weights give lies from the estimate, in standard errors."
    arm = _arm(n_treated)
    difference = unlike * np.outer(arm.any(axis=1), 1 + 0.08 * np.arange(SHAPE[1]))
    apart = fitted(_untreated(noise, rng) + difference + arm, arm).donor_weights().attrs["std_errors_apart"]
    return {"mean distance": apart, "within a half": apart <= 0.5, "within one": apart <= 1}


# Anticipation and carry-over. An effect of 2 starts two periods early; or twenty units are treated in
# periods 12 to 17, and it lasts two periods more. The bias is in units of the noise.
def window_draw(option: str, noise: str, rng: np.random.Generator) -> Figures:
    "The error and the coverage, without the option and with it."
    if option == "anticipation":
        arm, felt = _arm(20), block_of(*SHAPE, 20, START - 2)
    else:
        arm, felt = (block_of(*SHAPE, 20, 12) - block_of(*SHAPE, 20, end) for end in (18, 20))
    y = _untreated(noise, rng) + 2 * felt
    plain, mended = (fitted(y, arm, None, **{option: k}).effects() for k in (0, 2))
    errors = {"bias without": plain.estimate[0] - 2, "bias with": mended.estimate[0] - 2}
    return errors | {
        "coverage without": held(plain, 2),
        "coverage with": held(mended, 2),
        "width with": width(mended),
    }


def carry_over_draw(n_treated: int, noise: str, after: float, rng: np.random.Generator) -> Figures:
    "Whether the test for carry-over rejects."
    arm, felt = (block_of(*SHAPE, n_treated, 12) - block_of(*SHAPE, n_treated, end) for end in (18, 20))
    model = fitted(_untreated(noise, rng) + 2 * arm + after * (felt - arm), arm).model
    return {"carry-over test": joint_p_value(lingering(model))[1] <= 0.05}


# Drift. The treated units drift by a given step in each of the last few periods before the treatment, and
# by m times that in each later one. That is the worst that the bound allows. The effect is 1.
def drift_draw(
    n_treated: int, noise: str, step: float, m: float, earlier: int, rng: np.random.Generator
) -> Figures:
    "Coverage of the usual interval, and of the one for this m, after so many `earlier` steps."
    arm = _arm(n_treated)
    steps = step * (block_of(*SHAPE, n_treated, START - earlier) + (m - 1) * arm)
    result = fitted(_untreated(noise, rng) + steps.cumsum(axis=1) + arm, arm)
    usual, robust = result.effects(), result.sensitivity(m)
    widths = {"usual width": width(usual), "sensitivity width": width(robust)}
    return {"usual interval": held(usual, 1), "sensitivity interval": held(robust, 1)} | widths


DEFENCE = [
    Case("1 treated", percent_draw, (1, "white")),
    Case("10 treated, AR(1)", percent_draw, (10, "AR(1)")),
    Case("staggered", percent_draw, (None, "white")),
    Case("1 treated", donors_draw, (1, "white", False)),
    Case("10 treated, random walk", donors_draw, (10, "walk", False)),
    Case("10 treated, unlike the controls", donors_draw, (10, "white", True)),
    Case("staggered, AR(1)", donors_draw, (None, "AR(1)", False)),
    Case("anticipation, AR(1)", window_draw, ("anticipation", "AR(1)")),
    Case("carry-over, AR(1)", window_draw, ("carryover", "AR(1)")),
    Case("20 treated", carry_over_draw, (20, "white", 0.0)),
    Case("20 treated, AR(1)", carry_over_draw, (20, "AR(1)", 0.0)),
    Case("1 treated", carry_over_draw, (1, "white", 0.0)),
    Case("20 treated", carry_over_draw, (20, "white", 1.0), alternative=True),
    Case("no drift, m = 0", drift_draw, (20, "white", 0.0, 0.0, 5)),
    Case("steps of 0.5, m = 0", drift_draw, (20, "white", 0.5, 0.0, 5)),
    Case("steps of 0.5, m = 0.5", drift_draw, (20, "white", 0.5, 0.5, 5)),
    Case("steps of 2, m = 1", drift_draw, (20, "white", 2.0, 1.0, 5)),
    Case("steps of 2, m = 1, random walk", drift_draw, (20, "walk", 2.0, 1.0, 5)),
    Case("steps of 1, m = 2, 1 treated", drift_draw, (1, "AR(1)", 1.0, 2.0, 5)),
    Case("steps of 0.1, m = 0", drift_draw, (20, "white", 0.1, 0.0, 5)),
    Case("one step of 2, m = 0.5", drift_draw, (20, "white", 2.0, 0.5, 1)),
    Case("one step of 2, m = 1", drift_draw, (20, "white", 2.0, 1.0, 1)),
    Case("one step of 2, m = 2, random walk", drift_draw, (20, "walk", 2.0, 2.0, 1)),
    Case("one step of 6, m = 1, 1 treated", drift_draw, (1, "AR(1)", 6.0, 1.0, 1)),
]
