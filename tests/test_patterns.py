"""Messy simulated panels: whatever can be estimated is, and the rest is listed."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.arrays import simulate_low_rank
from mcnar_nb.experiments.simulate import adoption, as_simulation

N, T = 150, 60
UNIT, PERIOD = np.indices((N, T))


def cohorts(*starts):
    return adoption(np.array(starts)[np.arange(N) % len(starts)], T)


# name: (treatment, rows present, whether any treated cell must be dropped)
PATTERNS = {
    "absent rows": lambda rng: (cohorts(30, 45, T), rng.random((N, T)) > 0.2, False),
    "late entry": lambda rng: (cohorts(45, T), PERIOD >= rng.integers(-30, 30, (N, 1)), False),
    "early exit": lambda rng: (cohorts(30, T), PERIOD < rng.integers(35, 90, (N, 1)), False),
    "switching off": lambda rng: (cohorts(20, 30, T) - cohorts(35, 50, T), True, False),
    "switching at random": lambda rng: (1 * (rng.random((N, T)) < 0.2), True, False),
    "no never-treated": lambda rng: (cohorts(25, 40, 55), True, True),
    "always treated": lambda rng: (cohorts(0, 40, T), True, True),
    "many adoption dates": lambda rng: (adoption(rng.integers(20, 90, N), T), True, False),
}


def fit_quietly(data, columns, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = mc.fit(data, **columns, **options)
    assert [w.category for w in caught] == [mc.PanelWarning] * (len(fit.dropped) > 0)
    return fit


@pytest.mark.parametrize("name", PATTERNS)
def test_pattern(name):
    rng = np.random.default_rng(0)
    (y, mean), (arm, present, drops) = simulate_low_rank(N, T, 2, rng), PATTERNS[name](rng)
    sim = as_simulation(y + 3 * arm, arm, mean[None])
    data = sim.data[np.broadcast_to(present, y.shape).ravel()]
    fit = fit_quietly(data, sim.columns)
    cells, overall = fit.counterfactual(), fit.effects()
    error = cells.estimate - mean[cells.unit, cells.time]
    assert len(cells) + len(fit.dropped) == data.treatment.sum() and (len(fit.dropped) > 0) == drops
    assert np.sqrt(np.mean(error**2)) < 0.5 and 0.88 < np.mean(np.abs(error) < 1.96 * cells.std_error) < 0.99
    assert abs(overall.estimate[0] - 3) < 3.5 * overall.std_error[0] < 0.5
    assert fit.diagnostics().meaning.str.endswith(".").all()


def test_short_histories():
    y, mean = simulate_low_rank(N, T, 2, np.random.default_rng(0))
    sim = as_simulation(y, cohorts(1, 2, 40, T, T), mean[None])
    table = fit_quietly(sim.data, sim.columns).effects("cell")
    assert len(table) == sim.arm.sum() and 0.9 < np.mean(table.p_value > 0.05) < 0.99
    strict = fit_quietly(sim.data, sim.columns, rank=2)
    assert (
        strict.effects("cohort").cohort.tolist() == [40]
        and strict.dropped.reason.str.contains("too few pre-periods").all()
    )


def test_a_treated_cell_without_outcome_keeps_its_counterfactual(staggered):
    data = staggered.data.copy()
    data.loc[data.index[-1], "y"] = np.nan
    fit, full = fit_quietly(data, staggered.columns), mc.fit(staggered.data, **staggered.columns)
    pd.testing.assert_frame_equal(fit.counterfactual(), full.counterfactual())
    assert fit.effects().n_cells[0] == full.effects().n_cells[0] - 1
    assert fit.dropped[["unit", "time"]].to_numpy().tolist() == [[39, 39]]


def test_first_treated_period_equals_the_indicator(staggered):
    starts = np.where(staggered.arm.any(axis=1), staggered.arm.argmax(axis=1), np.nan)
    by_start = mc.fit(staggered.data.assign(treatment=starts[staggered.data.unit]), **staggered.columns)
    pd.testing.assert_frame_equal(
        by_start.effects("time"), mc.fit(staggered.data, **staggered.columns).effects("time")
    )


def test_two_by_two_has_an_estimate_and_no_interval():
    sim = as_simulation(np.array([[1.0, 2], [3, 7]]), np.array([[0, 0], [0, 1]]), np.zeros((1, 2, 2)))
    for method in ("cy", "twfe"):
        with pytest.warns(mc.PanelWarning, match="no interval"):
            table = mc.fit(sim.data, **sim.columns, method=method).effects()
        assert table.estimate[0] == pytest.approx(3) and np.isnan(table.std_error[0])


@pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_tiny_random_panels_give_a_result_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    n, t = rng.choice([3, 5, 9, 20], 2)
    y = simulate_low_rank(n, t, 1, rng, sigma=rng.choice([0, 1]))[0].round(rng.choice([0, 9]))
    arm = adoption(rng.integers(0, 2 * t, n), t) * (rng.random((n, t)) < rng.choice([0.7, 1]))
    sim = as_simulation(y, arm, y[None])
    data = sim.data[rng.random(n * t) < rng.choice([0.8, 1])]
    try:
        fit = mc.fit(data, **sim.columns, rank=["auto", "ratio", 0, 1][seed % 4])
    except mc.PanelError as error:
        assert any(cause in str(error) for cause in ("no treated", "too few", "no control", "no untreated"))
        return
    assert fit.effects("time").n_cells.sum() + len(fit.dropped) == data.treatment.sum()
    table = fit.effects("event_time", band="uniform")
    assert np.isfinite(table.estimate).all()
    assert np.isfinite(table.std_error).all() or table.attrs["se"] == "none"
    assert fit.summary()
