"""The estimators that `reproduce.py` compares, and one run of each experiment by one of them.

The paper does not say how its estimators got their rank. We give them the simulations' true rank, 2, and use
it for tobacco too. The row `defaults` is `fit` with no options at all. A run's number seeds its draw, so
every method meets the same panels, and comparisons can be paired.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import mcnar_nb as mc
from mcnar_nb.arrays import Floats
from mcnar_nb.baselines.completions import cross_validate, soft_impute
from mcnar_nb.causal.options import Options, resolve
from mcnar_nb.core.whole import FixedEffects, fit_whole
from mcnar_nb.data.panel import build_panel
from mcnar_nb.experiments.simulate import Simulation, staggered
from mcnar_nb.experiments.simulations import Row, rmse, staggered_run, target_of, two_treatments_run
from mcnar_nb.experiments.tobacco import last_period_did, tobacco_run
from mcnar_nb.methods.interface import covariate_slopes

ESTIMATORS: dict[str, dict[str, Any]] = {
    "published": {"method": "paper", "rank": 2},
    "defaults": {},
    "penalised": {"method": "paper", "rank": 2, "debias": "none"},
    "bn": {"method": "bn", "rank": 2, "se": "iid"},
    "bn_first_pass": {"method": "bn", "rank": 2, "se": "iid", "debias": "none"},
    "bn_auto": {"method": "bn"},
    "snn": {"method": "snn", "rank": 2, "se": "iid"},
    "snn_auto": {"method": "snn"},
    "mcnnm": {"method": "mcnnm", "fixed_effects": "none"},
    "mcnnm_two_way": {"method": "mcnnm", "fixed_effects": "two-way"},
}


def fit_as(method: str, sim: Simulation) -> mc.Fit:
    return mc.fit(sim.data, **sim.columns, **ESTIMATORS[method], progress=False)


def fit_second_cohort(method: str, sim: Simulation) -> mc.Fit:
    "A fit that serves the second cohort in the last period. Two methods need only its block."
    if method not in ("published", "snn"):
        return fit_as(method, sim)
    size, unit, time = len(sim.arm), sim.data["unit"], sim.data["time"]
    needed = (unit * 5 // size).isin([0, 1, 3]) & ((time * 5 < 3 * size) | (time == size - 1))
    return fit_as(method, replace(sim, data=sim.data[needed]))


def fit_last_period(method: str, sim: Simulation) -> mc.Fit:
    "A fit that serves the contrasts in the last period. Given the slopes, the paper needs no other."
    if method != "published":
        return fit_as(method, sim)
    options = resolve(Options(**ESTIMATORS[method], debias="auto"))
    slopes = covariate_slopes(build_panel(sim.data, **sim.columns), options)
    data = sim.data[~sim.data["time"].between(sim.arm.shape[1] // 2, sim.arm.shape[1] - 2)]
    data = data.assign(y=data["y"] - data[["x1", "x2"]] @ slopes.estimate)
    return fit_as(method, replace(sim, data=data, columns=sim.columns | {"covariates": ()}))


def outcome_of(sim: Simulation) -> Floats:
    return sim.data["y"].to_numpy().reshape(sim.arm.shape)


@cache
def pilot_penalty(effects: FixedEffects) -> float:
    "MC-NNM's penalty for section 5.1's design, cross-validated once on a draw that is not scored."
    sim = staggered(seed=10**6)
    return cross_validate(outcome_of(sim), sim.arm == 0, effects)


def staggered_trial(method: str, run: int) -> Row:
    if not method.startswith("mcnnm"):
        return staggered_run(partial(fit_second_cohort, method), run)
    sim, cohort = staggered(run), range(300, 400)
    effects = FixedEffects(ESTIMATORS[method]["fixed_effects"])
    found = soft_impute(outcome_of(sim), sim.arm == 0, pilot_penalty(effects), effects, tolerance=1e-3)
    errors = found.mean[:, -1] - sim.means[0, :, -1]
    return {"error": errors[target_of(run, cohort)], "cohort_rmse": rmse(errors[cohort])}


def two_treatments_trial(method: str, run: int) -> Row:
    return two_treatments_run(partial(fit_last_period, method), run)


def tobacco_trial(method: str, run: int) -> Row:
    def predict(sim: Simulation) -> Floats:
        sales, observed = sim.means[0], sim.arm == 0
        if method == "did_last_period":
            return last_period_did(sales, observed)[~observed]
        if method == "did_two_way":
            return fit_whole(sales, observed, 0, FixedEffects("two-way"), tolerance=1e-14).mean[~observed]
        return fit_as(method, sim).model.counterfactual[~observed]

    return {"rmse": tobacco_run(predict, run)}


# Two claims that the paper proves, on section 5.1's design. One varies its size. The other shrinks the mean
# of a 200 x 200 panel until its smaller singular value is a given multiple of the root of 200.
SIZES = (50, 100, 200, 400, 800)
STRENGTHS = (1, 2, 3, 4, 6, 10, 20)


def max_error_trial(method: str, run: int) -> Row:
    "The largest and the typical error over all treated cells."
    seed, k = divmod(run, len(SIZES))
    sim = staggered(seed, SIZES[k])
    errors = (fit_as(method, sim).model.counterfactual - sim.means[0])[sim.arm > 0]
    return {"size": SIZES[k], "max_error": np.abs(errors).max(), "rmse": rmse(errors)}


def weak_signal_trial(method: str, run: int) -> Row:
    "In the last period: one cell's t-statistic, then summaries over the second cohort."
    seed, k = divmod(run, len(STRENGTHS))
    weakest = np.linalg.svd(staggered(seed, 200).means[0], compute_uv=False)[1]
    sim = staggered(seed, 200, STRENGTHS[k] * np.sqrt(200) / weakest)
    cells = fit_second_cohort(method, sim).counterfactual(units=range(120, 160), times=[199])
    truth = sim.means[0, 120:160, -1]
    errors, covered = cells.estimate - truth, (cells.conf_low <= truth) & (truth <= cells.conf_high)
    t = errors / cells.std_error
    cohort = {"t_rms": rmse(t), "coverage": covered.mean(), "rmse": rmse(errors)}
    return {"strength": STRENGTHS[k], "t": t.iloc[0], **cohort}


class Experiment(NamedTuple):
    "A function for one run, how often to call it, and for which methods."

    trial: Callable[[str, int], Row]
    runs: int
    methods: tuple[str, ...]


OURS = ("published", "defaults")
RIVALS = ("bn", "bn_first_pass", "snn", "mcnnm", "mcnnm_two_way")
DIFFERENCES = ("did_two_way", "did_last_period")
EXPERIMENTS = {
    "staggered": Experiment(staggered_trial, 1000, (*OURS, *RIVALS)),
    "two_treatments": Experiment(two_treatments_trial, 1000, OURS),
    "tobacco": Experiment(tobacco_trial, 50, (*OURS, *RIVALS, "bn_auto", "snn_auto", *DIFFERENCES)),
    "max_error": Experiment(max_error_trial, 20 * len(SIZES), (*OURS, "penalised", "bn")),
    "weak_signal": Experiment(weak_signal_trial, 200 * len(STRENGTHS), (*OURS, "bn_first_pass")),
}
