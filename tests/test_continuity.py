"""A small change in the input makes a small change in the default's answer."""

import numpy as np
import pandas as pd
import pytest
from test_default import NUMBERS, PROP99, fit

import mcnar_nb as mc

pytestmark = pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
PLAIN = {"outcome": "y", "treatment": "d", "unit": "unit", "time": "time"}


@pytest.mark.parametrize(
    ("transform", "scale", "shift"),
    [("auto", 1e-3, 0), ("auto", 7, 0), ("none", 1, 1000), ("none", -7, -1e4)],
)
def test_the_unit_of_measurement_plays_no_part_and_on_the_own_scale_nor_does_a_shift(transform, scale, shift):
    data = mc.datasets.prop99()
    moved = data.assign(packs_per_capita=scale * data.packs_per_capita + shift)
    base, other = (mc.fit(each, **PROP99, transform=transform).effects("time") for each in (data, moved))
    np.testing.assert_allclose(other.estimate / scale, base.estimate, atol=1e-5)
    np.testing.assert_allclose(other.std_error / abs(scale), base.std_error, atol=1e-5)


def test_on_the_papers_design_a_constant_and_equal_weights_change_nothing():
    sim = mc.simulate.staggered(size=100)
    base = mc.fit(sim.data, **sim.columns).effects()[NUMBERS]
    for data, options in [(sim.data.eval("y = y + 3"), {}), (sim.data.assign(w=1), {"weights": "w"})]:
        np.testing.assert_allclose(mc.fit(data, **sim.columns, **options).effects()[NUMBERS], base, atol=1e-6)


def test_a_covariates_origin_plays_no_part_on_another_scale():
    data = mc.datasets.prop99()
    data["x"] = np.random.default_rng(0).normal(size=len(data))
    base, moved = (mc.fit(each, **PROP99, covariates=["x"]) for each in (data, data.eval("x = x + 1000")))
    assert base.settings["transform"] != "none"
    np.testing.assert_allclose(moved.effects()[NUMBERS], base.effects()[NUMBERS], rtol=1e-3)


def test_the_estimate_moves_smoothly_from_one_scale_to_the_other():
    "Simulated noise passes from one size for all to sizes in proportion."
    rng, starts = np.random.default_rng(0), np.repeat([16, 24], [8, 32])
    means = rng.lognormal(4, 0.6, (40, 1)) * np.exp(np.outer(rng.normal(0.02, 0.003, 40), np.arange(24)))
    noise = rng.normal(size=means.shape)
    fits = [fit(means + 4 * noise * (means / 70) ** power, starts) for power in np.linspace(-0.3, 1.3, 33)]
    rows = pd.concat(each.effects() for each in fits)
    assert [fits[k].settings["transform"] for k in (0, -1)] == ["none", "log"]
    assert (rows.estimate.diff().abs() / rows.std_error).max() < 0.25


def test_one_absent_cell_in_a_long_panel_changes_next_to_nothing():
    y, starts = np.random.default_rng(0).normal(size=(20, 2200)), np.repeat([2000, 2200], [4, 16])
    whole = fit(y, starts).effects().iloc[0]
    y[10, 700] = np.nan
    gappy = fit(y, starts)
    assert gappy.settings["method"] == "auto"
    assert abs(gappy.effects().estimate[0] - whole.estimate) < whole.std_error / 20


def test_the_default_refuses_a_rank_which_alone_chooses_the_completion():
    data = mc.datasets.prop99()
    assert mc.fit(data, **PROP99, rank=2).settings["method"] == "cy"
    with pytest.raises(mc.PanelError, match="takes no rank"):
        mc.fit(data, **PROP99, method="auto", rank=2)


@pytest.mark.parametrize("file", ["divorce.csv", "staggered/bank_deregulation.csv.gz"])
def test_annual_panels_have_no_season(panels, file):
    data = pd.read_csv(panels / file)
    for each in (data, data.assign(time=data.time.rank(method="dense"))):  # with a calendar, and without
        assert mc.fit(each, **PLAIN).model.untreated.covariance.season == 0


def test_later_years_move_the_effect_on_the_same_cells_within_each_interval(panels):
    data = pd.read_csv(panels / "hh2019.csv")
    columns = {"outcome": "nat_rate_ord", "treatment": "indirect", "unit": "bfs", "time": "year"}
    fits = [mc.fit(data[data.year <= end], **columns) for end in (2005, 2007, 2009)]
    rows = pd.concat(each.effects(times=slice(None, 2005)) for each in fits)
    assert set(rows.n_cells) == {811} and rows.conf_low.max() < rows.estimate.min()
    assert rows.estimate.max() < rows.conf_high.min()
