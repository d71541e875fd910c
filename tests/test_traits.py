"""Covariates that are constant within units, in simulated panels whose treated units differ in them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc

pytestmark = pytest.mark.filterwarnings("error")
COLUMNS = {"outcome": "y", "treatment": "d", "unit": "unit", "time": "time"}
PERIODS = 20
LATE = np.arange(PERIODS) >= 16


def panel(seed, shock=0.0, trait="size", units=120, regions=6):
    "The treated are large, or in the first regions. A later shock follows that trait."
    rng = np.random.default_rng(seed)
    size, region = rng.normal(size=units), np.arange(units) % regions
    key = size if trait == "size" else 2.0 * (region < regions / 3)
    treated = (key + rng.normal(size=units)).argsort().argsort() >= units * 5 // 6
    y = 0.7 * rng.normal(size=(units, PERIODS)) + 0.4 * rng.normal(size=(units, PERIODS)).cumsum(axis=1)
    y += (2 * size + 3 * rng.normal(size=units))[:, None] + shock * np.outer(key, LATE)
    unit, time = np.indices(y.shape).reshape(2, -1)
    data = pd.DataFrame({"unit": unit, "time": time, "y": y.ravel(), "d": treated[unit] & (time >= 15)})
    return data.assign(size=size[unit], region=[f"r{k}" for k in region[unit]])


def effects(draws, shock, trait, covariates):
    fits = (mc.fit(panel(seed, shock, trait), **COLUMNS, covariates=covariates) for seed in range(draws))
    return pd.concat(fit.effects() for fit in fits)


def score(rows):
    return np.mean(rows.conf_high - rows.conf_low + 40 * (rows.conf_low.clip(0) + (-rows.conf_high).clip(0)))


@pytest.mark.parametrize("draws", [30, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("trait", ["size", "region"])
def test_a_shock_that_follows_a_trait_is_no_effect(trait, draws):
    plain, adjusted = (effects(draws, 1.5, trait, covariates) for covariates in ([], [trait]))
    assert np.mean(plain.p_value > 0.05) < 0.5
    assert np.mean(adjusted.p_value > 0.05) >= min(0.9, 0.95 - 3 * np.sqrt(0.95 * 0.05 / draws))


@pytest.mark.parametrize("draws", [30, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("trait", ["size", "region"])
def test_an_irrelevant_trait_costs_little(trait, draws):
    assert score(effects(draws, 0, trait, [trait])) < 1.05 * score(effects(draws, 0, trait, []))


def test_many_small_groups_are_not_shrunk_into_a_false_effect():
    panels = (panel(seed, 1.5, "region", units=240, regions=39) for seed in range(10))
    with pytest.warns(mc.PanelWarning, match="no control"):
        rows = pd.concat(mc.fit(data, **COLUMNS, covariates=["region"]).effects() for data in panels)
    assert abs(rows.estimate.mean()) < rows.std_error.mean()


def test_the_paths_are_those_of_the_traits_as_given():
    data = panel(0, 3, units=1200)
    other = data["size"] + np.random.default_rng(1).normal(size=1200)[data.unit]
    data = data.assign(other=1000 * other + 5, y=data.y + 2 * LATE[data.time] * (data.region == "r1"))
    fit = pickle.loads(pickle.dumps(mc.fit(data, **COLUMNS, covariates=["other", "size", "region"])))
    last = fit.coef().query("time == 19").set_index("term").estimate
    assert last["size"] == pytest.approx(3, abs=0.3) and abs(1000 * last["other"]) < 0.2
    assert last["region[r1]"] - last["region[r2]"] == pytest.approx(2, abs=0.5)
    assert [line.get_label() for line in fit.plot("coef", terms="size").lines][-1] == "size"
    assert "'other', 'size', 'region'" in fit.methods() and "other, size, region" in mc.table({"a": fit})


def test_a_slope_does_not_take_up_the_regions_shocks():
    data, rng = panel(0, units=300, regions=30), np.random.default_rng(1)
    shocks = rng.normal(size=(30, PERIODS))[data.unit % 30, data.time]
    data = data.assign(x=shocks + rng.normal(size=len(data)), shocks=shocks)
    fit = mc.fit(data.assign(y=data.y + data.x + shocks), **COLUMNS, covariates=["x", "region"])
    assert fit.coef().estimate[0] == pytest.approx(1, abs=0.05)
    with pytest.raises(mc.PanelError, match="'shocks' is collinear with the terms of 'region'"):
        mc.fit(data, **COLUMNS, covariates=["shocks", "region"])


def test_hundreds_of_groups_and_one_with_no_control():
    data = panel(0, units=3000, regions=300)
    shocks = 3 * np.random.default_rng(1).normal(size=(300, PERIODS))[data.unit % 300, data.time]
    data = data.assign(y=data.y + shocks, d=data.d | (data.region == "r7") & (data.time >= 15))
    with pytest.warns(mc.PanelWarning, match="no control in 'r7' in"):
        cells = mc.fit(data, **COLUMNS, covariates=["region"]).effects("cell")
    alone = cells.unit % 300 == 7
    assert cells.estimate[~alone].std() < 1.6 and cells.std_error[alone].min() > 2.5
    assert 0.92 < np.mean(cells.p_value > 0.05) < 0.99


@pytest.mark.parametrize(
    "covariates, options, message",
    [
        (["ever"], {}, "'ever' is collinear with being treated"),
        (["size", "twice"], {}, "'twice' is collinear"),
        (["holed"], {}, "empty for 3"),
        (["size"], {"method": "cy"}, "constant within units"),
    ],
)
def test_traits_that_cannot_serve(covariates, options, message):
    data = panel(0)
    data = data.assign(
        ever=data.groupby("unit").d.transform("max"),
        twice=2 * data["size"],
        holed=data["size"].mask(data.unit == 3),
    )
    with pytest.raises(mc.PanelError, match=message):
        mc.fit(data, **COLUMNS, covariates=covariates, **options)


def test_the_comparison_says_who_leaves_the_traits_out():
    table = mc.fit(panel(0, 1.5), **COLUMNS, covariates=["size"]).compare(placebos=2).set_index("method")
    assert set(table.index[table.note == ""]) == {"auto", "sc", "cs"} and table.estimate.notna().all()


def test_synthetic_control_matches_a_covariate_with_gaps():
    "Two donors have the treated unit's history, and only one has its covariate."
    unit, time = np.indices((5, 8)).reshape(2, -1)
    y = np.array([0, 0, 0, 5, -5])[unit] + np.cos(time) + np.array([1, 1, -1, 0, 0])[unit] * (time >= 6)
    x = np.where(time % 3 == 1, np.array([2, 2, 7, 1, 9])[unit] + time, np.nan)
    data = pd.DataFrame({"unit": unit, "time": time, "y": y, "x": x, "d": (unit == 0) & (time >= 6)})
    assert mc.fit(data, **COLUMNS, covariates=["x"], method="sc").effects().estimate[0] == pytest.approx(
        0, abs=1e-6
    )
    with pytest.raises(mc.PanelError, match="'x' has gaps in 25 cells, starting with 0 in 0"):
        mc.fit(data, **COLUMNS, covariates=["x"])
