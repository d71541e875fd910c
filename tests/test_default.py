"""The default's model: its limits, its invariances, and designs that could break it, mostly simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import mcnar_nb as mc
from mcnar_nb.experiments.simulate import adoption, as_simulation
from mcnar_nb.model.conditioning import Conditioning, Records
from mcnar_nb.model.filter import make_filter

pytestmark = pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
PROP99 = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]
WALK, WHITE = np.eye(7)[:2]
DRAWS = 60
MOST_REJECTIONS = binom.ppf(0.999, DRAWS, 0.05)


def fit(y, starts, clusters=None, **options):
    sim = as_simulation(y, adoption(np.asarray(starts), y.shape[1]), y[None])
    if clusters is None:
        return mc.fit(sim.data, **sim.columns, **options)
    return mc.fit(sim.data.assign(group=clusters[sim.data.unit]), **sim.columns, cluster="group", **options)


def conditional_means(y, observed, sizes):
    kalman = make_filter(0, sizes, np.zeros((y.shape[1], 0)))
    return Conditioning(Records(observed), kalman, np.ones(len(y))).filled(y * observed)


def test_white_noise_without_factors_is_two_way_effects():
    y, starts = np.random.default_rng(0).normal(size=(12, 9)), np.repeat([9, 4, 6], 4)
    observed = adoption(starts, 9) == 0
    i, t = np.indices(y.shape).reshape(2, -1)
    dummies = np.hstack([np.eye(12)[i], np.eye(9)[t]])
    imputed = dummies @ np.linalg.lstsq(dummies[observed.ravel()], y[observed])[0]
    np.testing.assert_allclose(
        conditional_means(y, observed, WHITE)[~observed], imputed[~observed.ravel()], atol=1e-8
    )


def test_a_random_walk_is_callaway_and_santanna():
    y = np.random.default_rng(0).normal(size=(12, 9))
    block = adoption(np.repeat([9, 4], 6), 9) == 0
    change = y - y[:, [3]]
    np.testing.assert_allclose(
        (y - conditional_means(y, block, WALK))[6:, 4:], (change - change[:6].mean(axis=0))[6:, 4:], atol=1e-8
    )
    observed = adoption(np.repeat([9, 4, 6], 4), 9) == 0
    steps = [np.diff(y)[observed[:, t], t - 1].mean() for t in range(4, 9)]  # of the units not yet treated
    np.testing.assert_allclose(
        conditional_means(y, observed, WALK)[4:8, 4:], y[4:8, [3]] + np.cumsum(steps), atol=1e-8
    )


UNSHIFTED = pytest.mark.xfail(strict=True, reason="The default keeps a part of the fixed effects' noise")


@pytest.mark.parametrize("shift", [pytest.param(0, marks=UNSHIFTED), 100])
def test_strong_factors_and_white_noise_are_the_completion(shift):
    sim = mc.simulate.staggered(size=200)
    data = sim.data.assign(y=sim.data.y + shift)
    default = mc.fit(data, **sim.columns)
    assert default.rank == 2
    completion = mc.fit(data, **sim.columns, rank=2, fixed_effects="two-way" if shift else "none")
    ours, theirs = default.counterfactual(), completion.counterfactual()
    assert np.std((ours.estimate - theirs.estimate) / theirs.std_error) < 0.5
    assert (
        abs(default.effects().estimate[0] - completion.effects().estimate[0]) < default.effects().std_error[0]
    )


@pytest.mark.parametrize("noise", [0, 1e-3, 0.1])
def test_the_error_falls_with_the_noise(noise):
    sim, rng = mc.simulate.staggered(size=100), np.random.default_rng(0)
    mean = sim.means[0] + rng.normal(size=(100, 1))
    done = mc.complete(np.where(sim.arm > 0, np.nan, mean + noise * rng.normal(size=mean.shape)))
    assert np.std((done.estimate - mean)[sim.arm > 0]) < noise / 2 + 1e-6


@pytest.mark.parametrize("options", [{"fixed_effects": "two-way"}, {"fixed_effects": "recent"}], ids=str)
def test_a_shift_a_units_constant_and_a_scale_change_nothing_else_in_a_completion(options):
    data = mc.datasets.prop99()
    y, constants = data.packs_per_capita, 50.0 * data.state.str.len()
    base = mc.fit(data, **PROP99, **options).effects("time")[NUMBERS]
    for scale, added in [(1, 1000), (1, constants), (1e-3, 0), (7, constants - 1e4)]:
        moved = mc.fit(data.assign(packs_per_capita=scale * y + added), **PROP99, **options)
        np.testing.assert_allclose(moved.effects("time")[NUMBERS] / scale, base, atol=1e-5)


def rare(rate, seed):
    return 1.0 * (np.random.default_rng(seed).random((30, 16)) < rate), np.repeat([10, 16], [4, 26])


@pytest.mark.parametrize("rate", [0.01, 0.03])
def test_rare_events_get_a_valid_interval(rate):
    rows = pd.concat(fit(*rare(rate, seed)).effects() for seed in range(DRAWS))
    assert rows.estimate.abs().max() < 0.5 and not (rows.std_error < 1e-6).any()
    assert (rows.p_value < 0.05).sum() <= MOST_REJECTIONS


@pytest.mark.parametrize("options", [{"rank": 1}, {"rank": 2}, {"method": "cy"}], ids=str)
def test_rare_events_do_not_blow_a_completion_up(options):
    rows = pd.concat(fit(*rare(0.01, seed), **options).effects() for seed in range(DRAWS))
    assert rows.estimate.abs().max() < 0.5 and not (rows.std_error < 1e-8).any()
    with pytest.warns(mc.PanelWarning, match="rare events"):
        fit(*rare(0.03, 0), **options)


def walks(starts, size, seed):
    "Clusters of `size` units, each with a random walk of its own."
    rng, clusters = np.random.default_rng(seed), np.repeat(np.arange(len(starts)), size)
    y = rng.normal(size=(len(starts), 24)).cumsum(axis=1)[clusters] + rng.normal(size=(len(clusters), 24))
    return y, np.asarray(starts)[clusters], clusters


@pytest.mark.parametrize("size", [1, 5])
def test_one_control_unit_or_cluster_under_staggering(size):
    fits = [fit(*walks([*range(8, 24, 2), 24], size, seed)) for seed in range(DRAWS)]
    assert sum(each.effects().p_value[0] < 0.05 for each in fits) <= MOST_REJECTIONS
    assert set(fits[0].dropped.time) == ({22, 23} if size > 1 else set())


@pytest.mark.parametrize("method", ["auto", "cy", "paper", "bn"])
def test_no_method_compares_with_one_cluster(method):
    with pytest.raises(mc.PanelError, match="one cluster"):
        fit(*walks([12, 12, 24], 5, 0), method=method)
    dropped = fit(*walks([8, 12, 16, 20, 24], 5, 0), method=method).dropped
    assert set(dropped.time) == {20, 21, 22, 23} and dropped.reason.str.contains("one cluster").all()


def test_a_completion_warns_of_one_control():
    with pytest.warns(mc.PanelWarning, match="one control unit"):
        fit(*walks([12, 12, 24], 1, 0)[:2], method="cy")


@pytest.mark.parametrize("method", ["auto", "cy", "paper"])
def test_clusters_leave_the_target_alone(method):
    rng, clusters = np.random.default_rng(0), np.arange(120) // 4
    starts = np.where(clusters < 10, 14, 20)
    y = rng.normal(size=(120, 20)) + adoption(starts, 20) * rng.normal(3, 20, 30)[clusters, None]
    plain, clustered = fit(y, starts, method=method), fit(y, starts, clusters, method=method)
    asked = fit(y, starts, clusters, method=method, se="cluster")
    assert (
        clustered.effects().std_error[0] < 2 * plain.effects().std_error[0] < asked.effects().std_error[0] / 5
    )
    assert "these treated cells had" in " ".join(clustered.summary().split())
    assert "in the population" in " ".join(asked.summary().split())


def test_constancy_holds_its_size_with_a_strong_factor():
    rejected = 0
    for rng in map(np.random.default_rng, range(DRAWS)):
        starts = np.repeat([20, 30], 40)
        y = 5 * np.outer(rng.normal(size=80), rng.normal(size=30)) + rng.normal(size=(80, 30))
        rejected += (
            fit(y + rng.normal(size=(80, 1)) + adoption(starts, 30), starts).constancy().p_value[1] < 0.05
        )
    assert rejected <= MOST_REJECTIONS


def test_a_contrast_follows_an_effect_in_proportion_to_the_level():
    rng, starts = np.random.default_rng(0), np.repeat([20, 30], 60)
    levels = rng.normal(0, 2, (120, 1))
    result = fit(levels * (1 + 0.5 * adoption(starts, 30)) + rng.normal(size=(120, 30)), starts)
    controls = result.contrast(1, 0, "unit", units=range(60, 120))
    assert np.std(controls.estimate - 0.5 * levels[60:, 0]) < 0.25  # the effects' own spread is 1
    assert (result.constancy().p_value < 0.01).all()


def test_too_many_gaps_are_refused_and_never_change_the_method(staggered, monkeypatch):
    monkeypatch.setattr("mcnar_nb.model.conditioning.MOST_WORK", 0)
    assert mc.fit(staggered.data, **staggered.columns).settings["method"] == "auto"
    with pytest.raises(mc.PanelError, match="too many gaps.*method='cy'"):
        mc.fit(staggered.data.drop(5), **staggered.columns)


def without_a_period(kind, seed):
    "A fit in which some period lacks a whole group; and one of the same panel that lacks none."
    rng, starts = np.random.default_rng(seed), np.repeat([16, 24], 30)
    y = rng.normal(size=(60, 24)) + 0.5 * rng.normal(size=(60, 24)).cumsum(axis=1)
    y += 3 * np.outer(rng.normal(size=60), rng.normal(size=24))
    if kind == "anticipation":
        return fit(y, starts, anticipation=1), fit(y, starts)
    gappy = y.copy()
    gappy[{"controls": np.s_[30:], "treated": np.s_[:30]}[kind], 18] = np.nan
    return fit(gappy, starts), fit(y, starts)


@pytest.mark.parametrize("kind", ["anticipation", "controls", "treated"])
def test_a_period_without_donors_leaves_the_other_intervals_much_as_they_were(kind):
    "One period less of history, or of eight treated ones, is worth well under a third of a standard error."
    gappy, whole = without_a_period(kind, 0)
    for ask in (mc.Fit.effects, lambda each: each.counterfactual(None), lambda each: each.contrast(1, 0)):
        assert ask(gappy).std_error[0] == pytest.approx(ask(whole).std_error[0], rel=1 / 3)


@pytest.mark.parametrize("column", [0, 8, 18, 23])
def test_an_empty_column_is_as_good_as_none(column):
    y = np.random.default_rng(0).normal(size=(60, 24))
    y[:30, 16:] = y[:, column] = np.nan
    kept, removed = mc.complete(y), mc.complete(np.delete(y, column, axis=1))
    assert np.isnan(kept.estimate[:, column]).all()
    assert np.median(np.delete(kept.std_error, column, axis=1) / removed.std_error) == pytest.approx(
        1, abs=0.2
    )
    assert np.nanmax(kept.std_error) < 1  # the noise's own


def test_two_panels_that_share_no_unit_or_period():
    y = np.full((60, 24), np.nan)
    y[:30, :12], y[30:, 12:] = np.random.default_rng(0).normal(size=(2, 30, 12))
    result = fit(y, np.tile(np.repeat([8, 24], [10, 20]), 2) + np.repeat([0, 12], 30))
    assert len(result.effects("time")) == 8
    noise = result.uncertainty().query("source != 'group difference'").variance.sum()
    assert noise == pytest.approx((1 / 4 + 1 / 8) * (1 / 20 + 1 / 40), rel=0.5)  # that of two-way effects
