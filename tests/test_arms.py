"""Several treatments and covariates, on simulated panels."""

import numpy as np
import pytest

import mcnar_nb as mc
from mcnar_nb.experiments.simulate import as_simulation

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def sim():
    return mc.simulate.two_treatments(seed=1, size=60)


@pytest.fixture(scope="module")
def fit(sim):
    return mc.fit(sim.data, **sim.columns)


def covered(table, truth):
    return np.mean((table.conf_low <= truth) & (truth <= table.conf_high))


def test_contrasts_add_up(fit):
    mu1, mu2, theta, back = (fit.contrast(*pair, "time") for pair in [(1, 0), (2, 0), (2, 1), (1, 2)])
    np.testing.assert_allclose(mu2.estimate - mu1.estimate, theta.estimate, atol=1e-10)
    np.testing.assert_allclose(
        back[["estimate", "std_error"]], theta[["estimate", "std_error"]] * [-1, 1], atol=1e-10
    )
    assert (theta.n_cells == 120).all() and fit.effects("arm").arm.tolist() == [1, 2]


@pytest.mark.parametrize("se", ["auto", "iid", "hetero", "placebo"])
def test_cells_of_every_unit_are_covered(sim, fit, se):
    table = fit.contrast(2, 1, "cell", units=range(180), se=se)
    assert (
        len(table) == 180 * 60
        and 0.92 < covered(table, (sim.means[2] - sim.means[1])[table.unit, table.time]) < 0.98
    )


@pytest.mark.slow
def test_long_averages_have_the_right_spread():
    ratios = []
    for seed in range(100):
        sim = mc.simulate.two_treatments(seed, size=30)
        fit = mc.fit(sim.data, **sim.columns, rank=2, fixed_effects="none")
        truth = (sim.means[2] - sim.means[0])[60:, 30:].mean()
        tables = [fit.contrast(2, 0, units=range(60, 90), se=se) for se in ("auto", "iid")]
        ratios.append([(table.estimate[0] - truth) / table.std_error[0] for table in tables])
    np.testing.assert_allclose(
        np.sqrt(np.mean(np.square(ratios), axis=0)), 1, atol=0.22
    )  # three Monte Carlo errors


def test_arms_that_start_on_different_dates(sim):
    arm = sim.arm * ((sim.arm == 1) | (np.arange(120) >= np.where(np.arange(180) % 2, 80, 95)[:, None]))
    y = np.choose(arm, sim.means) + np.random.default_rng(0).normal(size=arm.shape)
    late = as_simulation(y, arm, sim.means)
    fit = mc.fit(late.data, **late.columns)
    for pair, first in [((2, 1), 80), ((1, 0), 60), ((2, 0), 80)]:
        table = fit.contrast(*pair, "cell")
        truth = (sim.means[pair[0]] - sim.means[pair[1]])[table.unit, table.time]
        assert table.time.min() == first and 0.9 < covered(table, truth) < 0.99


def test_a_covariate_of_one_arm(sim):
    data = sim.data.assign(
        dose=lambda d: (d.x2 + 3) * (d.treatment == 1), level=lambda d: d.x2 + 3 * (d.time >= 60)
    )
    data["y"] += 2 * data.dose
    fit = mc.fit(data, **sim.columns | {"covariates": ["x1", "level", "dose"]})
    slopes = fit.coef().set_index("term")
    assert (abs(slopes.estimate - [1, 1, 2]) < 3.5 * slopes.std_error).all()
    part = fit.contrast(1, 0, include={"dose": "level"}).estimate[0] - fit.contrast(1, 0).estimate[0]
    assert part == pytest.approx(slopes.estimate["dose"] * data.level[data.treatment > 0].mean())
    effect, truth = (
        fit.effects(arm=1),
        (sim.means[1] - sim.means[0])[sim.arm == 1].mean() + 2 * data.dose[data.treatment == 1].mean(),
    )
    assert abs(effect.estimate[0] - truth) < 3.5 * effect.std_error[0]
    with pytest.raises(mc.PanelError, match="'price'"):
        fit.contrast(1, 0, include="price")


def test_two_way_method(sim, fit):
    two_way = mc.fit(sim.data, **sim.columns, method="twfe")
    slopes = two_way.coef()
    np.testing.assert_allclose(
        two_way.effects("arm")[["estimate", "std_error"]], slopes[["estimate", "std_error"]][:2]
    )
    both = fit.compare([(2, 1)]).set_index(["model", "term"])
    assert two_way.contrast(2, 1).std_error[0] == pytest.approx(both.std_error["twfe", "2 vs 1"])
    assert both.r_squared["cy"].iloc[0] > both.r_squared["twfe"].iloc[0] == slopes.r_squared[0]


def test_two_way_method_says_what_it_ignores(sim):
    with pytest.warns(mc.PanelWarning, match="rank=2 has no use"):
        mc.fit(sim.data, **sim.columns, method="twfe", rank=2)


def test_bad_contrasts(fit):
    for pair, message in [((1, 1), "two different"), ((1, "placebo"), "'placebo'")]:
        with pytest.raises(mc.PanelError, match=message):
            fit.contrast(*pair)
