"""What large panels do to save time gives the results of the plain route."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.arrays import simulate_low_rank
from mcnar_nb.causal.estimates import measure_contrast, measure_counterfactual, measure_effects
from mcnar_nb.checks.placebos import held_out
from mcnar_nb.completion import solving
from mcnar_nb.completion.assembly import Recipe, impute
from mcnar_nb.completion.blocks import cover
from mcnar_nb.core.queries import make_query
from mcnar_nb.experiments.simulate import as_simulation
from mcnar_nb.inference import estimands, terms
from mcnar_nb.paper.debiasing import solve_literally


def spoiled(kind, rng):
    "A 170 x 152 matrix of rank 2, and the penalty and rank to solve it with."
    sigma = float(kind != "no noise")
    outcome = simulate_low_rank(170, 152, 2, rng, sigma)[0]
    rank = {"rank too low": 1, "rank too high": 3, "huge level": 3}.get(kind, 2)
    outcome += 1e4 * (kind == "huge level")
    if kind == "loud period":
        outcome[:, -1] += rng.normal(0, 3, 170)
    if kind == "noisy units":
        outcome[:8] += rng.normal(0, 3, (8, 152))
    return outcome, 1.1 * max(sigma, 1e-3) * (np.sqrt(170) + np.sqrt(151)), rank


@pytest.mark.parametrize(
    "kind, by_series",
    [(kind, True) for kind in ("plain", "no noise", "huge level")]
    + [(kind, False) for kind in ("rank too low", "rank too high", "loud period", "noisy units")],
)
def test_both_short_routes_match_the_reference_solver(kind, by_series, monkeypatch):
    outcome, penalty, rank = spoiled(kind, np.random.default_rng(0))
    history, donors = outcome[:, :150], outcome[:160, 150:]
    start = outcome[160:, 150:]
    decomposed, by_spectrum = [], solving._by_spectrum
    monkeypatch.setattr(
        solving, "_by_spectrum", lambda *problem: decomposed.append(1) or by_spectrum(*problem)
    )

    found = solving.solve_fast(history, donors, start, penalty, rank)
    expected = solve_literally(history, donors, start, penalty, rank)
    tolerance = max(1e-7, 1e-9 * np.abs(outcome).max())  # both solvers stop relative to the largest entry
    assert bool(decomposed) != by_series
    assert np.abs(found.missing - expected.missing).max() < tolerance
    components = [each.left * each.scores[..., None] for each in (found, expected)]
    assert np.abs(components[0] - components[1]).max() < tolerance


def two_arms(scale=1.0, **options):
    "Trending treated units in two cohorts, with persistent noise and gaps."
    rng = np.random.default_rng(0)
    unit, period = np.indices((96, 24))
    arm = (period >= np.array([24, 16, 19])[unit % 3]) * (1 + unit // 3 % 2)
    noise = rng.normal(size=arm.shape).cumsum(axis=1) / 2 + rng.normal(size=arm.shape)
    outcome = rng.normal(unit[:, :1] % 3 > 0, 1) * period / 4 + noise * rng.uniform(0.5, 2, (96, 1))
    sim = as_simulation(scale * outcome, arm, outcome[None])
    data = sim.data.assign(region=unit.ravel() // 3)[rng.random(arm.size) > 0.03]
    return mc.fit(data, **sim.columns | {"control": 0}, **options).model


def cell_by_cell(found, draws):
    "Draws by the route that long tables take."
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(estimands, "MOST_BY_COVARIANCE", 0)
        return list(found.draw_errors(draws))


def estimates(model, kind, by, se=None):
    cells = np.nonzero((model.panel.arm > 0) & (np.arange(24) >= 19))
    query = make_query(model.panel, *cells, by)
    if kind == "contrast":
        return measure_contrast(model, query, 2, 1, se=se)
    return {"effect": measure_effects, "mean": measure_counterfactual}[kind](model, query, se)


@pytest.mark.parametrize("options", [{}, {"cluster": "region"}, {"se": "hetero"}], ids=str)
def test_curves_have_the_covariance_of_cells_drawn_one_by_one(options):
    model = two_arms(method="cy", **options)
    for kind in ("effect", "mean", "contrast"):
        for by in ("time", "unit"):
            found = estimates(model, kind, by)
            covariance = found.errors.covariance()
            sd = np.sqrt(np.diag(covariance))
            for drawn in (np.hstack(cell_by_cell(found, 4000)), next(found.errors.draws(sd, 4000, 0))):
                # Five standard errors of a variance, with room for heavy tails.
                assert np.abs((np.cov(drawn) - covariance) / np.outer(sd, sd)).max() < 0.13


@pytest.mark.parametrize("options", [{}, {"se": "hetero"}], ids=str)
def test_the_defaults_cells_are_drawn_with_their_covariance(options):
    model = two_arms(**options)
    for kind in ("effect", "mean", "contrast"):
        found = estimates(model, kind, "time"), estimates(model, kind, "cell")
        curve, cells = found[0].errors.covariance(), np.hstack(cell_by_cell(found[1], 4000))
        pooled = [cells[found[1].query.period == t].mean(axis=0) for t in range(19, 24)]
        sd = found[0].std_error
        assert np.allclose(np.diag(curve), sd**2)
        assert np.abs((np.cov(pooled) - curve) / np.outer(sd, sd)).max() < 0.11  # five standard errors


def test_stand_ins_change_a_long_table_little(monkeypatch):
    model = two_arms()
    exact = estimates(model, "effect", "cell").std_error
    monkeypatch.setattr(terms, "MOST_EXACT", 0)
    ratios = estimates(model, "effect", "cell").std_error / exact
    assert np.ptp(ratios) > 0 and abs(np.median(ratios) - 1) < 0.05


@pytest.mark.parametrize("method", ["auto", "cy"])
def test_cells_of_a_contrast_are_drawn_with_their_own_variances(method):
    found = estimates(two_arms(method=method), "contrast", "cell")
    drawn = np.hstack(list(cell_by_cell(found, 4000)))
    assert np.allclose(drawn.std(axis=1), found.std_error, rtol=0.06)  # five standard errors


@pytest.mark.parametrize("scale", [1e-40, 1e40])
@pytest.mark.parametrize("method", ["auto", "cy"])
def test_draws_survive_scales_beyond_single_precision(scale, method):
    drawn = np.hstack(list(cell_by_cell(estimates(two_arms(scale, method=method), "mean", "time"), 2000)))
    plain = estimates(two_arms(method=method), "mean", "time")
    assert np.allclose(drawn.std(axis=1) / scale, plain.std_error, rtol=0.15)


def test_only_large_panels_merge_stretches_and_no_period_loses_a_tenth_of_its_controls():
    for n_units, merged in [(200, False), (20_000, True)]:
        starts = np.append(np.full(n_units - 8, 100), np.arange(60, 100, 5))
        treated = np.arange(100) >= starts[:, None]
        blocks = list(cover(~treated, treated, merge_if_large=True))
        assert len(blocks) == (8 if merged else 36)
        assert all(len(b.controls) >= 0.9 * (~treated[:, b.post]).sum(axis=0).max() for b in blocks)


@pytest.mark.parametrize("debias", ["paper", "full"])
def test_an_arm_whose_units_leave_on_many_dates_estimates_each_unit_from_its_own_row(debias):
    mean = simulate_low_rank(300, 50, 2, np.random.default_rng(0))[1]
    seen = np.arange(50) < np.append(np.full(285, 50), np.arange(32, 47))[:, None]
    during = np.arange(50) >= 30
    recipe = Recipe(rank=2, fixed_effects="none", debias=debias)
    done = impute(np.where(seen, mean, np.nan), seen, seen & during, recipe, pre_allowed=~during)
    assert np.allclose(done.estimate[seen & during], mean[seen & during], atol=1e-4)


def test_hidden_cells_do_not_reach_their_own_placebo_estimates():
    model = two_arms()
    earlier, i, t = held_out(model, 3)
    shifted = model.adjusted.copy()
    shifted[i, t] += 100
    again = held_out(replace(model, adjusted=shifted), 3)[0]
    assert np.array_equal(again.untreated.estimate[i, t], earlier.untreated.estimate[i, t])


def test_printing_a_fit_does_not_store_its_refits(staggered):
    fit = mc.fit(staggered.data, **staggered.columns)
    str(fit)
    loaded = pickle.loads(pickle.dumps(fit))
    assert fit.model.refits and not loaded.model.refits
    pd.testing.assert_frame_equal(loaded.effects("event_time", leads=5), fit.effects("event_time", leads=5))
