"""Simulated panels with a factor in the null, shared shocks, absent rows and more, fitted by default.

An interval that holds on an easy design can fail on a plain variation of it. Every design here starts from
unit and period effects, one factor and noise, all standard normal, and changes one thing. No option is
pinned. Each function makes one draw and returns its figures: a share of intervals that hold, or whether a
test rejects.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcnar_nb.api.result import Fit
from mcnar_nb.experiments.simulate import adoption, block_of, fitted, one_factor
from mcnar_nb.inference.noise import correlate

Figures = dict[str, float]


def held(table: pd.DataFrame, truth: Any) -> float:
    "The share of a table's intervals that hold the truth."
    truth = np.asarray(truth)
    return float(np.mean((table.conf_low.to_numpy() <= truth) & (truth <= table.conf_high.to_numpy())))


def width(table: pd.DataFrame) -> float:
    "The mean width of a table's intervals."
    return float(np.mean(table.conf_high - table.conf_low))


def held_by(result: Fit, truth: float) -> Figures:
    "The coverage of a constant effect, overall and in parts; and the overall width."
    tables = {by or "overall": result.effects(by) for by in (None, "time", "unit", "cell")}
    return {name: held(table, truth) for name, table in tables.items()} | {"width": width(tables["overall"])}


# Contrasts. A control group and two arms of equal size, treated for the last third of the panel. Each arm
# adds a constant. With `varying`, the second arm's effect also grows by that much with each standard
# deviation of a unit's loading. The period of highest leverage is the treated one in which the factor is
# largest.
def contrasts_draw(n_units: int, n_periods: int, varying: float, rng: np.random.Generator) -> Figures:
    "The tests of constancy, and the coverage of contrasts."
    levels, loadings = rng.normal(size=(2, n_units, 1))
    shocks, factor = rng.normal(size=(2, n_periods))
    start = 2 * n_periods // 3
    arm = np.outer(np.arange(n_units) % 3, np.arange(n_periods) >= start)
    effects = arm + varying * loadings * (arm == 2)
    result = fitted(levels + shocks + loadings * factor + effects + rng.normal(size=arm.shape), arm)
    specification, _, constancy = result.constancy().p_value <= 0.05
    if varying:
        return {"specification test": specification, "constancy test": constancy}
    cells = result.contrast(2, 0, "cell")
    extreme = cells[cells.time == start + np.abs(factor[start:]).argmax()]
    return {
        "specification test": specification,
        "constancy test": constancy,
        "overall": held(overall := result.contrast(2, 0), 2),
        "width": width(overall),
        "cell": held(cells, 2),
        "own cell, highest leverage": held(extreme[extreme.unit % 3 == 2], 2),
    }


# Clusters and absent rows. Clusters of ten units share a shock as large as each unit's own noise, with the
# given correlation from one period to the next. Whole clusters are treated for the last 10 of 30 periods.
# For absent rows, two of 40 units are treated for the last 6 of 20 periods, and each row is removed at
# random.
CLUSTER_SIZE = 10


def clusters_draw(n_clusters: int, n_treated: int, rho: float, rng: np.random.Generator) -> Figures:
    "Coverage with `cluster=`."
    arm = block_of(n_clusters * CLUSTER_SIZE, 30, n_treated * CLUSTER_SIZE, 20)
    cluster = np.indices(arm.shape)[0] // CLUSTER_SIZE
    shared = correlate(rng.normal(size=(30, n_clusters)), rho).T[cluster[:, 0]]
    outcome = one_factor(arm.shape, rng) + shared + arm + rng.normal(size=arm.shape)
    return held_by(fitted(outcome, arm, {"cluster": cluster}, cluster="cluster"), 1)


def absent_draw(share: float, of_controls: float, rng: np.random.Generator) -> Figures:
    "Coverage when a `share` of the treated units' rows is absent. Nothing, if no effect is left."
    arm = block_of(40, 20, 2, 14)
    outcome = one_factor(arm.shape, rng) + arm + rng.normal(size=arm.shape)
    present = rng.random(arm.shape) >= np.where(arm.any(axis=1, keepdims=True), share, of_controls)
    if not ((present & (arm == 0)).any(axis=1) & (present & (arm == 1)).any(axis=1)).any():
        return {}
    return held_by(fitted(np.where(present, outcome, np.nan), arm), 1)


# The two-way model, running sums and bands. The two-way regression gets a panel on which it is right, with
# no factor, and noise that persists and differs between units. Running sums and bands get three cohorts of
# 12 among 72 units, over 30 periods. For the sums, the effect grows by 1 each period.
def two_way_draw(n_treated: int, rng: np.random.Generator) -> Figures:
    "Coverage of the two-way coefficient."
    arm = block_of(50, 30, n_treated, 20)
    noise = rng.lognormal(0, 0.5, (50, 1)) * correlate(rng.normal(size=(30, 50)), 0.5).T
    outcome = rng.normal(size=(50, 1)) + rng.normal(size=30) + arm + noise
    table = fitted(outcome, arm, method="twfe").effects()
    return {"overall": held(table, 1), "width": width(table)}


COHORTS = np.repeat([30, 30, 30, 18, 22, 26], 12)


def running_sums_draw(rng: np.random.Generator) -> Figures:
    "Coverage of cumulative effects with clustered errors."
    arm = adoption(COHORTS, 30)
    outcome = one_factor(arm.shape, rng) + arm.cumsum(axis=1) + rng.normal(size=arm.shape)
    sums = fitted(outcome, arm, se="cluster").effects("event_time", cumulative=True)
    truth = (sums.event_time + 1).cumsum()
    return {
        "every sum": held(sums, truth),
        "last sum": held(sums.tail(1), truth.iloc[-1]),
        "width": width(sums.tail(1)),
    }


def band_draw(staggered: bool, heavy: bool, rng: np.random.Generator) -> Figures:
    "Whether a uniform band holds over five leads and all later periods. `heavy` noise is t(5)."
    arm = adoption(COHORTS, 30) if staggered else block_of(72, 30, 1, 18)
    noise = rng.standard_t(5, arm.shape) * np.sqrt(0.6) if heavy else rng.normal(size=arm.shape)
    result = fitted(one_factor(arm.shape, rng) + arm + noise, arm)
    curve = result.effects("event_time", leads=5, band="uniform")
    return {"whole curve": held(curve, 1.0 * (curve.event_time >= 0)) == 1, "width": width(curve)}


# Slopes. First, the effect is the covariate itself, whose mean is 1 and whose slope is 1, and the treated
# units are labelled as two arms. Second, the case in which least squares is biased: few units and many
# periods, a covariate that loads on the factor in its own way, and units whose noise grows with the product
# of their two loadings.
def two_arms_draw(rng: np.random.Generator) -> Figures:
    "Coverage when the effect is proportional to a covariate."
    treated = block_of(60, 30, 30, 20)
    x = rng.normal(1, 1, treated.shape)
    outcome = one_factor(treated.shape, rng) + x + x * treated + rng.normal(size=treated.shape)
    result = fitted(outcome, treated * (1 + np.arange(60)[:, None] % 2), {"x": x}, covariates=["x"])
    table = result.effects()
    return {
        "overall": held(table, x[treated == 1].mean()),
        "slope": held(result.coef(), 1),
        "width": width(table),
    }


def unequal_noise_draw(rng: np.random.Generator) -> Figures:
    "Coverage of a slope when the noise is unequal."
    arm = block_of(40, 200, 8, 180)
    loadings, own = rng.normal(size=(2, 40, 1))
    factor = rng.normal(size=200)
    x = own * factor + rng.normal(size=arm.shape)
    noise = np.where(loadings * own > 0, 1.5, 0.5) * rng.normal(size=arm.shape)
    result = fitted(loadings * factor + x + arm + noise, arm, {"x": x}, covariates=["x"])
    return {"slope": held(result.coef(), 1), "width": width(result.coef())}


# An effect that starts early. Ten of 60 units are treated from period 30 of 40, and the noise is a random
# walk or is white. An effect of the given size, in standard deviations of one step, starts eight periods
# before that.
def early_draw(walk: bool, effect: float, rng: np.random.Generator) -> Figures:
    "Whether the check for an early effect fails."
    arm = block_of(60, 40, 10, 30)
    noise = rng.normal(size=arm.shape)
    outcome = one_factor(arm.shape, rng) + (noise.cumsum(axis=1) if walk else noise)
    checks = fitted(outcome + effect * block_of(60, 40, 10, 22), arm).diagnostics().set_index("check")
    return {"early effect test": checks.status["early effect"] == "fail"}


class Case(NamedTuple):
    "One design of the page."

    design: str
    draw: Callable[..., Figures]
    arguments: tuple[Any, ...] = ()
    alternative: bool = False  # whether its tests ought to reject

    def run(self, seed: list[int]) -> Figures:
        return self.draw(*self.arguments, np.random.default_rng(seed))


CASES = [
    Case("two arms, 90 x 30", contrasts_draw, (90, 30, 0.0)),
    Case("two arms, 300 x 60", contrasts_draw, (300, 60, 0.0)),
    Case("two arms, 90 x 30", contrasts_draw, (90, 30, 1.0), alternative=True),
    Case("two arms, 300 x 60", contrasts_draw, (300, 60, 0.5), alternative=True),
    Case("1 of 15 clusters", clusters_draw, (15, 1, 0.0)),
    Case("1 of 15 clusters, lasting shocks", clusters_draw, (15, 1, 0.8)),
    Case("1 of 50 clusters", clusters_draw, (50, 1, 0.0)),
    Case("1 of 50 clusters, lasting shocks", clusters_draw, (50, 1, 0.8)),
    Case("5 of 15 clusters, lasting shocks", clusters_draw, (15, 5, 0.8)),
    Case("30% absent", absent_draw, (0.3, 0.3)),
    Case("60% absent", absent_draw, (0.6, 0.6)),
    Case("40% absent, among the treated only", absent_draw, (0.4, 0.0)),
    Case("two-way model, 1 treated", two_way_draw, (1,)),
    Case("two-way model, 5 treated", two_way_draw, (5,)),
    Case("two-way model, 20 treated", two_way_draw, (20,)),
    Case("growing effect", running_sums_draw),
    Case("band, 36 treated", band_draw, (True, False)),
    Case("band, 36 treated, t(5)", band_draw, (True, True)),
    Case("band, 1 treated", band_draw, (False, False)),
    Case("band, 1 treated, t(5)", band_draw, (False, True)),
    Case("effect proportional to a covariate", two_arms_draw),
    Case("unequal noise", unequal_noise_draw),
    Case("random walk", early_draw, (True, 0.0)),
    Case("white noise", early_draw, (False, 0.0)),
    Case("random walk", early_draw, (True, 2.0), alternative=True),
    Case("white noise", early_draw, (False, 2.0), alternative=True),
]
