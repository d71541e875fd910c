"""Simulated panels whose treated units are unlike the controls, and may be unlike each other.

Untreated differences can pass for differences in effect. So in every design each unit has two traits, which
are a standard deviation higher among the treated. They are its level and its trend, or its loadings on two
factors. Half of the treated units start later. In the designs marked *unlike*, the traits also rise with
the subgroup or the dose that is asked about. The noise is standard normal. The page of evidence has the
results.
"""

from typing import Any

import numpy as np
from designs.hard import Case, Figures, held, width

from mcnar_nb.api.complete import complete
from mcnar_nb.api.fit import fit
from mcnar_nb.arrays import Floats, Index
from mcnar_nb.experiments.simulate import adoption, as_simulation, fitted

SIZES = {"60 x 12": (60, 12, 8, 24), "300 x 12": (300, 12, 7, 120), "100 x 40": (100, 40, 30, 36)}


def selected_panel(
    kind: str, size: str, shift: Floats | float, rng: np.random.Generator
) -> tuple[Floats, Index]:
    "The untreated mean, and the treatment. The treated units' traits are higher by one and their `shift`."
    n_units, n_periods, n_pre, n_treated = SIZES[size]
    starts = np.repeat([n_pre, n_pre + 2, n_periods], [n_treated // 2, n_treated // 2, n_units - n_treated])
    traits = rng.normal(((starts < n_periods) * (1 + shift))[:, None], 1, (n_units, 2))
    line = np.array([np.ones(n_periods), np.linspace(-1, 1, n_periods)])
    paths = line if kind == "trend" else rng.normal(0.7, 1, (2, n_periods))
    return traits @ paths + rng.normal(size=n_periods), adoption(starts, n_periods)


# Under the null every treated cell has an effect of 1. Otherwise it also rises by `step` from each of three
# regions to the next, from the early cohort to the late, and from the first treated periods to the last
# two.
def between_draw(kind: str, size: str, unlike: bool, step: float, rng: np.random.Generator) -> Figures:
    "The tests between rows, and the intervals for a difference and a slope."
    n_units, n_periods, n_pre, _ = SIZES[size]
    unit, period = np.indices((n_units, n_periods))
    region = unit % 3
    dose = region + (unit // 3 % 2 - 0.5) * 0.8
    mean, arm = selected_panel(kind, size, unlike * (region[:, 0] - 1) / 2, rng)
    y = mean + rng.normal(size=arm.shape) + arm
    columns = {"region": region, "dose": dose}
    figures = {}
    for by, rises in {
        "region": region,
        "cohort": 2 * (1 - arm[:, [n_pre]]),
        "time": 2 * (period >= n_periods - 2),
    }.items():
        if step or by == "region":
            result = fitted(y + step * rises * arm, arm, columns)
        figures[f"test by {by}"] = result.heterogeneity(by).p_value[0] <= 0.05
        if by == "region":
            gap, line = result.difference("region", 2, 0), result.slope("dose")
    true_slope = step * np.polyfit(dose[arm > 0], region[arm > 0], 1)[0]
    for name, table, truth in [("difference", gap, 2 * step), ("slope", line, true_slope)]:
        figures |= {f"{name} bias": table.estimate[0] - truth, f"{name} coverage": held(table, truth)}
        figures |= {f"{name} width": width(table), f"{name} found": table.p_value[0] <= 0.05}
    return figures


# For triple differences, a shock of 1 comes with the treatment but is not its effect. Between groups it
# hits every eligible unit, treated or not. Between outcomes it hits the treated units in two outcomes,
# which also share their traits and half their noise. For the adjusted p-values, four such outcomes have no
# shock.
def triple_draw(kind: str, size: str, effect: float, rng: np.random.Generator) -> Figures:
    "Triple differences between groups and between outcomes, and the p-values of several outcomes."
    mean, arm = selected_panel(kind, size, 0, rng)
    eligible = np.indices(arm.shape)[0] % 2
    shared, *own = rng.normal(0, 0.5**0.5, (5, *arm.shape))
    a, b, c, d = (mean + shared + each for each in own)
    outcomes = {
        "a": a + effect * arm,
        "b": b,
        "c": c,
        "d": d,
        "a shocked": a + (1 + effect) * arm,
        "b shocked": b + arm,
    }
    sim = as_simulation(mean, arm, mean[None])
    data = sim.data.assign(**{name: values.ravel() for name, values in outcomes.items()})
    roles: dict[str, Any] = {role: name for role, name in sim.columns.items() if role != "outcome"}
    plain: Any = fit(data, outcome=list("abcd"), **roles, progress=False)
    shocked: Any = fit(data, outcome=["a shocked", "b shocked"], **roles, progress=False)
    groups = fitted(a + eligible * (arm.any(axis=0) + effect * arm), arm, {"eligible": eligible})
    tables = {
        "groups": groups.difference("eligible", 1, 0),
        "outcomes": shocked.difference("outcome", *shocked),
    }
    figures = {"any of four outcomes": plain.effects().p_adjusted.min() <= 0.05}
    for name, table in tables.items():
        figures |= {f"{name} bias": table.estimate[0] - effect, f"{name} width": width(table)}
        figures[f"{name} found"] = table.p_value[0] <= 0.05
    return figures


# The estimators meet the same panels, and one in which treatment is as good as random. `complete` gets the
# mean of the treated cells, without their noise.
def estimators_draw(kind: str, size: str, shift: float, rng: np.random.Generator) -> Figures:
    "Each estimator's error and interval, and whether it would find an effect of 1."
    mean, arm = selected_panel(kind, size, shift, rng)
    y = mean + rng.normal(size=arm.shape)
    tables = {method: fitted(y, arm, method=method).effects() for method in ("auto", "sc", "sdid", "cs")}
    rows, columns = arm[:, -1] > 0, arm[arm[:, -1] > 0].all(axis=0)
    block = complete(np.where(arm > 0, np.nan, y), progress=False).mean(rows, columns)
    tables["block"] = block - mean[np.ix_(rows, columns)].mean()
    figures: Figures = {}
    for name, table in tables.items():
        figures |= {f"{name} square": table.estimate[0] ** 2, f"{name} coverage": held(table, 0)}
        figures |= {f"{name} width": width(table), f"{name} power": 1 - held(table, -1)}
    return figures


_PANELS = [("trend", "60 x 12"), ("trend", "300 x 12"), ("factors", "60 x 12"), ("factors", "100 x 40")]
BETWEEN = [
    *(
        Case(f"{kind}, {size}" + ", unlike" * unlike, between_draw, (kind, size, unlike, step), step > 0)
        for step in (0.0, 0.75)
        for unlike in (False, True)
        for kind, size in _PANELS
    ),
    *(
        Case(f"{kind}, {size}", triple_draw, (kind, size, effect), effect > 0)
        for effect in (0.0, 1.5)
        for kind, size in _PANELS[::3]
    ),
    *(Case(f"{kind}, {size}", estimators_draw, (kind, size, 0.0)) for kind, size in _PANELS[::3]),
    Case("trend, 60 x 12, no selection", estimators_draw, ("trend", "60 x 12", -1.0)),
]
