"""The default call on simulated panels with no effect, whose treated units differ from the controls."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import mcnar_nb as mc
from mcnar_nb.experiments.simulate import adoption, as_simulation
from mcnar_nb.model import imputation
from mcnar_nb.model.differences import features_of

pytestmark = pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
N, T, DRAWS = 240, 14, 20
PATTERNS = ["staggered", "gaps", "reversals", "covariates", "arms"]
# Parallel trends are off by about 1 on these panels, and the completion alone by over 0.4. The default keeps
# a bias of up to 0.15, and a mean of 20 draws has a standard error of 0.05.
MOST_BIAS = 0.3
PROP99 = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}


def selected(seed, pattern="staggered"):
    "Ninety units, one standard deviation high in level and in trend; a second arm is as low."
    rng = np.random.default_rng(seed)
    starts = np.repeat([T, 8, 11 if pattern in ("staggered", "gaps") else 8], [150, 45, 45])
    arm, shift = adoption(starts, T), 1.0 * (starts < T)[:, None]
    if pattern == "arms":
        arm[-45:] *= 2
        shift[-45:] = -1
    if pattern == "reversals":
        arm[:, 12:] = 0
    mean = rng.normal(shift) + rng.normal(shift) * np.linspace(-1, 1, T) + rng.normal(size=T)
    covariates = {"x": rng.normal(shift, 1, (N, T))} if pattern == "covariates" else {}
    outcome = mean + 2 * covariates.get("x", 0) + rng.normal(size=(N, T))
    sim = as_simulation(outcome, arm, mean[None], **covariates)
    kept = rng.random(N * T) >= 0.1 * (pattern == "gaps")
    return mc.simulate.Simulation(sim.data[kept], sim.columns, sim.means, sim.arm)


def fit(sim, **options):
    return mc.fit(sim.data, **sim.columns, **options)


def covered(table):
    return np.mean((table.conf_low <= 0) & (0 <= table.conf_high))


def least_coverage(draws):
    "A true 95% interval holds in a smaller share of so many draws once in a thousand times."
    return binom.ppf(0.001, draws, 0.95) / draws


@pytest.fixture(scope="module")
def selected_fits():
    "Every panel has a seed of its own, so that the patterns can be pooled."
    return {
        pattern: [fit(selected([stream, seed], pattern)) for seed in range(DRAWS)]
        for stream, pattern in enumerate(PATTERNS)
    }


@pytest.mark.parametrize("pattern", PATTERNS)
def test_each_pattern_is_nearly_unbiased_and_covers_its_cells(selected_fits, pattern):
    by_arm = np.mean([each.effects("arm").estimate for each in selected_fits[pattern]], axis=0)
    assert np.abs(by_arm).max() < MOST_BIAS
    shares = pd.Series([covered(each.effects("cell")) for each in selected_fits[pattern]])
    assert shares.mean() > 0.95 - 3 * shares.sem()


@pytest.mark.parametrize("by", [None, "unit", "time", "event_time", "cohort", "arm"])
def test_every_table_holds_under_selection(selected_fits, by):
    shares = [covered(each.effects(by)) for fits in selected_fits.values() for each in fits]
    assert np.mean(shares) >= least_coverage(len(shares))


def test_the_completion_alone_fails_on_that_design():
    alone = pd.concat(fit(selected(seed, "covariates"), fixed_effects="time").effects() for seed in range(5))
    assert alone.estimate.mean() > MOST_BIAS and covered(alone) < 0.75


def test_contrasts_between_unlike_arms():
    fits = [fit(selected(seed, "arms")) for seed in range(3 * DRAWS)]
    tables = pd.concat(each.contrast(1, 0, units=range(150, 195)) for each in fits)
    assert abs(tables.estimate.mean()) < MOST_BIAS and covered(tables) >= least_coverage(len(tables))


def test_complete_holds_under_selection():
    errors, std_errors = [], []
    for sim in map(selected, range(DRAWS)):
        done = mc.complete(np.where(sim.arm > 0, np.nan, sim.data.y.to_numpy().reshape(N, T)))
        errors.append((done.estimate - sim.means[0])[sim.arm > 0])
        std_errors.append(done.std_error[sim.arm > 0])
    assert abs(np.mean(errors)) < MOST_BIAS
    assert 0.9 < np.mean(np.abs(errors) < 2 * np.array(std_errors)) < 0.99


def test_a_large_gap_in_levels_gives_difference_in_differences():
    rng, starts = np.random.default_rng(0), np.repeat([10, 6], [250, 150])
    outcome = rng.normal(3.0 * (starts < 10))[:, None] + rng.normal(size=10) + rng.normal(size=(400, 10))
    gap = outcome[250:].mean(axis=0) - outcome[:250].mean(axis=0)
    row = fit(as_simulation(outcome, adoption(starts, 10), outcome[None])).effects().iloc[0]
    assert abs(row.estimate - (gap[6:].mean() - gap[:6].mean())) < row.std_error / 2


def test_treated_outcomes_do_not_move_the_counterfactual():
    sim = selected(0, "arms")
    moved = sim.data.assign(y=sim.data.y + 50 * (sim.data.treatment > 0) * sim.data.unit)
    pd.testing.assert_frame_equal(mc.fit(moved, **sim.columns).counterfactual(), fit(sim).counterfactual())


def test_the_lean_is_the_whole_of_the_move(monkeypatch):
    sim = selected(0)
    result = fit(sim)
    cohorts = result.balance()
    monkeypatch.setattr(imputation, "features_of", lambda *given: features_of(*given)[:1])
    unmoved = fit(sim).effects("cohort").estimate
    np.testing.assert_allclose(result.effects("cohort").estimate - cohorts.lean, unmoved, atol=1e-8)
    assert (cohorts.trend_gap > 0.3).all() and (cohorts.lean < 0).all()
    assert "above the controls" in result.diagnostics().set_index("check").meaning["selection"]


@pytest.mark.parametrize("season", [4, 7, 12, 52])
def test_a_season_is_found_and_carried_forward(season):
    rng, n_periods = np.random.default_rng(season), 3 * season + 10
    cycles = np.tile(rng.normal(0, 3, (30, season)), 14)[:, :n_periods]
    mean = cycles + rng.normal(0, 0.3, (30, n_periods)).cumsum(axis=1)
    arm = adoption(np.repeat([n_periods, n_periods - 4], [25, 5]), n_periods)
    result = fit(as_simulation(mean + rng.normal(0, 0.5, mean.shape), arm, mean[None]))
    assert result.model.untreated.covariance.season == season
    assert np.sqrt(np.mean(result.effects("cell").estimate ** 2)) < 1.5  # ignoring the season costs 3


def test_a_history_longer_than_the_memory():
    rng = np.random.default_rng(0)
    mean = np.outer(rng.normal(size=20), rng.normal(0, 3, 2300)) + rng.normal(0, 0.3, (20, 2300)).cumsum(
        axis=1
    )
    result = fit(as_simulation(mean, adoption(np.repeat([2300, 2295], [17, 3]), 2300), mean[None]))
    assert np.sqrt(np.mean(result.effects("cell").estimate ** 2)) < 1.2  # the walks alone move about 0.5


def test_method_paper_is_the_published_estimator():
    data = mc.datasets.prop99()
    named = mc.fit(data, **PROP99, method="paper")
    spelled = mc.fit(data, **PROP99, rank=named.rank, fixed_effects="none", debias="paper", se="iid")
    pd.testing.assert_frame_equal(named.effects(), spelled.effects())
    pd.testing.assert_series_equal(named.effects("time").estimate, spelled.effects("time").estimate)
    assert named.rank == 2 and mc.fit(data, **PROP99, method="paper", rank="ratio").rank == 1
    assert named.settings | {"chosen": None} == spelled.settings | {"method": "paper", "chosen": None}
    assert named.candidates().query("weight > 0")["rank"].tolist() == [2]
    assert mc.fit(data, **PROP99, method="paper", rank=2).effects().estimate[0] == pytest.approx(
        -20.43, abs=0.005
    )


@pytest.mark.parametrize(
    "given", [{"debias": "full"}, {"fixed_effects": "two-way"}, {"se": "hetero"}, {"rank": 3}]
)
def test_method_paper_takes_given_options(given):
    settings = mc.fit(mc.datasets.prop99(), **PROP99, method="paper", **given).settings
    published = {"fixed_effects": "none", "debias": "paper", "se": "iid", "candidates_averaged": 1}
    assert (published | given).items() <= settings.items()


def test_method_paper_completes_and_contrasts():
    sim = mc.simulate.two_treatments(size=20)
    assert fit(sim, method="paper").contrast(2, 1).attrs["se"] == "iid"
    matrix = np.where(sim.arm > 0, np.nan, sim.means[0] + np.random.default_rng(0).normal(size=sim.arm.shape))
    done = mc.complete(matrix, method="paper")
    assert (done.rank, done.settings["se"], done.settings["debias"]) == (2, "iid", "paper")


def test_factor_checks_run_whenever_factors_have_weight():
    columns = {"outcome": "l_homicide", "treatment": "post", "unit": "sid", "time": "year"}
    for result in (mc.fit(mc.datasets.castle(), **columns, debias=debias) for debias in ("auto", "paper")):
        has_factors = (result.candidates().query("weight > 0")["rank"] > 0).any()
        status = result.diagnostics().set_index("check").status["signal to noise"]
        assert (status != "unavailable") == (has_factors or result.rank > 0)
    assert has_factors
