"""The comparison estimators, through `fit` and `complete`. Panels are simulated, except in the last test."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.arrays import simulate_low_rank
from mcnar_nb.baselines.completions import soft_impute
from mcnar_nb.core.whole import FixedEffects
from mcnar_nb.experiments.simulate import adoption, as_simulation
from mcnar_nb.paper.reference import duality_gap, solve_reference

pytestmark = pytest.mark.filterwarnings("ignore:There is no interval", "error::RuntimeWarning")
RIVALS = ["bn", "snn", "mcnnm"]


def panel(seed=0, sigma=0.3, starts=(30, 30, 30, 18, 24), units=40):
    outcome, mean = simulate_low_rank(units, 30, 2, np.random.default_rng(seed), sigma)
    arm = adoption(np.resize(starts, units), 30)
    return as_simulation(outcome + 2 * (arm > 0), arm, mean[None])


def holed(sim):
    return np.where(sim.arm > 0, np.nan, sim.data.y.to_numpy().reshape(sim.arm.shape))


def truncate(matrix, rank):
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return left[:, :rank] * values[:rank] @ right[:rank]


@pytest.mark.parametrize("method", RIVALS)
def test_tables_are_those_of_the_main_method(method):
    sim = panel()
    ours, rival = (mc.fit(sim.data, **sim.columns, method=m) for m in ("cy", method))
    for options in {}, {"by": "cell"}, {"by": "time", "band": "uniform"}, {"by": "event_time", "leads": 2}:
        expected, table = ours.effects(**options), rival.effects(**options)
        assert list(table) == list(expected) and table.n_cells.equals(expected.n_cells)
        assert table.std_error.isna().all() if method == "mcnnm" else (table.std_error > 0).all()
    assert rival.effects().estimate[0] == pytest.approx(2, abs=0.25)
    assert np.isfinite(rival.counterfactual(cells="all").estimate).all()
    assert len(rival.diagnostics()) and rival.settings["method"] == method
    assert pickle.loads(pickle.dumps(rival)).effects().equals(rival.effects())
    completed = mc.complete(holed(sim), method=method)
    assert np.allclose(completed.estimate, rival.model.counterfactual)
    assert np.isfinite(completed.std_error).all() == (method != "mcnnm")


@pytest.mark.parametrize("method", RIVALS)
def test_order_and_scale_do_not_matter(method):
    matrix, order = holed(panel()), np.random.default_rng(0).permutation(40)
    plain, moved = (mc.complete(m, method=method) for m in (matrix, 1e4 * matrix[order]))
    assert np.allclose(plain.estimate[order], moved.estimate / 1e4, atol=1e-3)
    assert np.allclose(plain.std_error[order], moved.std_error / 1e4, rtol=1e-3, equal_nan=True)


@pytest.mark.parametrize("method", ["snn", "mcnnm"])
def test_workers_change_nothing(method):
    serial, parallel = (mc.complete(holed(panel()), method=method, n_jobs=n) for n in (1, 2))
    assert np.allclose(serial.estimate, parallel.estimate, atol=1e-8)


@pytest.mark.parametrize("method", RIVALS)
def test_gaps_late_entry_and_an_always_treated_unit(method):
    sim = panel()
    data = sim.data[np.random.default_rng(1).random(len(sim.data)) > 0.05]
    data = data[(data.unit != 1) | (data.time > 9)]
    data = data.assign(treatment=data.treatment.mask(data.unit == 0, 1))
    with pytest.warns(mc.PanelWarning, match="left out"):
        fit = mc.fit(data, **sim.columns, method=method)
    assert set(fit.dropped.unit) == {0}
    assert fit.effects().estimate[0] == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("method", RIVALS)
def test_periods_without_controls_are_dropped(method):
    sim = panel(starts=(26, 26, 26, 18))
    with pytest.warns(mc.PanelWarning, match="no control unit"):
        fit = mc.fit(sim.data, **sim.columns, method=method)
    assert set(fit.dropped.time) == set(range(26, 30))
    assert fit.effects().estimate[0] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("method", ["bn", "snn"])
def test_a_history_too_short_for_the_rank_is_dropped(method):
    sim = panel(starts=(2, *[30, 30, 20] * 13))
    with pytest.warns(mc.PanelWarning, match="too few pre-periods"):
        assert set(mc.fit(sim.data, **sim.columns, method=method, rank=2).dropped.unit) == {0}


@pytest.mark.parametrize("method", RIVALS)
def test_covariates_are_taken_out(method):
    sim, x = panel(), np.random.default_rng(2).normal(size=1200)
    fit = mc.fit(sim.data.assign(x=x, y=sim.data.y + 3 * x), **sim.columns, covariates=["x"], method=method)
    assert fit.coef().estimate[0] == pytest.approx(3, abs=0.05)
    assert fit.effects().estimate[0] == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize("level", [0.0, 5.0])
def test_a_constant_matrix_is_completed(method, level):
    matrix = holed(panel()) * 0 + level
    assert np.allclose(mc.complete(matrix, method=method).estimate, level, atol=1e-4)


@pytest.mark.parametrize("method", ["bn", "snn"])
@pytest.mark.parametrize("rank", ["auto", "ratio", 2, 4])
def test_exact_without_noise(method, rank):
    sim = panel(sigma=0)
    done = mc.complete(holed(sim), method=method, rank=rank)
    assert np.allclose(done.estimate, sim.means[0], atol=1e-6)
    assert done.rank == (4 if rank == 4 else 2)


@pytest.mark.parametrize(
    "method, options, message",
    [
        ("bn", {"penalty": 1.0}, "penalty=1.0 has no use"),
        ("bn", {"group_size": 3}, "group_size=3 has no use"),
        ("bn", {"fixed_effects": "two-way"}, "no fixed_effects='two-way'"),
        ("bn", {"rank": 0}, "at least 1"),
        ("bn", {"rank": 24}, "too few pre-periods"),
        ("snn", {"debias": "paper"}, "debias='paper' has no use"),
        ("snn", {"solver": "reference"}, "solver='reference' has no use"),
        ("snn", {"rank": 3, "group_size": 2}, "cannot bear"),
        ("snn", {"rank": 25}, "too few pre-periods"),
        ("mcnnm", {"rank": 2}, "rank=2 has no use"),
        ("mcnnm", {"fixed_effects": "recent"}, "no fixed_effects='recent'"),
    ],
)
def test_options_that_do_not_apply_are_refused(method, options, message):
    sim = panel()
    with pytest.raises(mc.PanelError, match=message):
        mc.fit(sim.data, **sim.columns, method=method, **options)


def test_patterns_that_do_not_apply_are_refused():
    outcome, mean = simulate_low_rank(40, 30, 2, np.random.default_rng(0), 0.1)
    scattered = np.where(np.random.default_rng(1).random(outcome.shape) < 0.1, np.nan, outcome)
    for method in "bn", "snn":
        with pytest.raises(mc.PanelError, match="form blocks"):
            mc.complete(scattered, method=method)
    assert np.std(mc.complete(scattered, method="mcnnm").estimate - mean) < 0.1
    outcome[:5, :15] = outcome[5:10, 15:] = np.nan
    with pytest.raises(mc.PanelError, match="no period in which every treated unit"):
        mc.complete(outcome, method="bn")


def test_bai_ng_is_the_textbook_algorithm():
    matrix = holed(panel())
    hole, tall = np.isnan(matrix), ~np.isnan(matrix).any(axis=1)
    factors = np.sqrt(30) * np.linalg.eigh(matrix[tall].T @ matrix[tall])[1][:, -2:]
    early = np.sqrt(18) * np.linalg.eigh(matrix[:, :18].T @ matrix[:, :18])[1][:, -2:]
    wide_loadings = matrix[:, :18] @ early / 18
    rotation = np.linalg.lstsq(wide_loadings[tall], matrix[tall] @ factors / 30)[0]
    first = wide_loadings @ rotation @ factors.T
    for debias, expected in ("none", first), ("full", truncate(np.where(hole, first, matrix), 2)):
        assert np.allclose(
            mc.complete(matrix, method="bn", rank=2, debias=debias).estimate[hole], expected[hole]
        )


def test_snn_with_one_group_is_principal_component_regression():
    matrix = holed(panel())
    done = mc.complete(matrix, method="snn", rank=2, group_size=40, se="iid")
    for unit, period in (3, 20), (3, 29), (4, 24):
        rows, columns = ~np.isnan(matrix[:, period]), ~np.isnan(matrix[unit])
        beta = matrix[unit, columns] @ np.linalg.pinv(truncate(matrix[rows][:, columns], 2), 1e-10)
        assert done.estimate[unit, period] == pytest.approx(beta @ matrix[rows, period])
        assert done.std_error[unit, period] == pytest.approx(
            done.settings["noise_level"] * np.linalg.norm(beta)
        )


@pytest.mark.parametrize("method", ["bn", "snn"])
def test_default_intervals_for_effects_cover(method):
    covered = []
    for seed in range(60):
        sim = panel(seed, units=60)
        table = mc.fit(sim.data, **sim.columns, method=method, rank=2).effects(by="unit")
        covered.append(((table.conf_low < 2) & (2 < table.conf_high)).mean())
    assert 0.92 < np.mean(covered) < 0.99  # 1,440 intervals, dependent within a panel


@pytest.mark.parametrize("shape", [(80, 20), (20, 80), (4, 3)])
@pytest.mark.parametrize("penalty", [1.0, 12.0, 1e3])
def test_soft_impute_matches_the_reference(shape, penalty):
    outcome = simulate_low_rank(*shape, 2, np.random.default_rng(0))[0]
    observed = np.ones(shape, bool)
    observed[-shape[0] // 3 :, -shape[1] // 3 :] = False
    found = soft_impute(outcome, observed, penalty, FixedEffects("none"), tolerance=1e-9)
    assert np.allclose(found.mean, solve_reference(outcome, observed, penalty), atol=1e-5)


def test_soft_impute_finds_a_direction_just_above_the_penalty():
    noise, observed = np.random.default_rng(0).standard_normal((150, 120)), np.ones((150, 120), bool)
    penalty = 0.98 * np.linalg.norm(noise, 2)
    found = soft_impute(noise, observed, penalty, FixedEffects("none"))
    assert found.rank >= 1
    assert duality_gap(noise, observed, penalty, found.mean, np.linalg.norm(found.mean, "nuc")) < 1e-5


def test_soft_impute_warns_when_it_stops_short():
    matrix = holed(panel())
    with pytest.warns(mc.PanelWarning, match="did not settle"):
        soft_impute(matrix, ~np.isnan(matrix), 0.1, FixedEffects("none"), max_steps=3)


def test_mcnnm_with_a_huge_penalty_is_two_way_least_squares():
    matrix = holed(panel())
    unit, period = np.indices(matrix.shape).reshape(2, -1)
    design, seen = np.hstack([np.eye(40)[unit], np.eye(30)[period]]), ~np.isnan(matrix.ravel())
    expected = design @ np.linalg.lstsq(design[seen], matrix.ravel()[seen])[0]
    done = mc.complete(matrix, method="mcnnm", penalty=1e6)
    assert done.rank == 0 and done.settings["penalty"] == 1e6
    assert np.allclose(done.estimate.ravel(), expected, atol=0.01 * np.nanstd(matrix))


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.parametrize(
    "name, columns, sign",
    [
        ("basque", ("region", "year", "gdpcap", "treated"), -1),
        ("castle", ("sid", "year", "l_homicide", "post"), 1),
        ("hh2019", ("bfs", "year", "nat_rate_ord", "indirect"), 1),
    ],
)
def test_real_panels(panels, method, name, columns, sign):
    names = dict(zip(("unit", "time", "outcome", "treatment"), columns, strict=True))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*left out")
        fit = mc.fit(pd.read_csv(panels / f"{name}.csv"), **names, method=method)
    assert np.sign(fit.effects().estimate[0]) == sign
