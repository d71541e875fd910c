"""The default call on simulated designs that strain an interval or a test."""

import numpy as np
import pandas as pd
import pytest
from designs import hard
from scipy.stats import binom

import mcnar_nb as mc

COLUMNS = {"outcome": "packs_per_capita", "unit": "state", "time": "year"}


def figures(draw, arguments, draws):
    return pd.DataFrame([draw(*arguments, np.random.default_rng([9, k])) for k in range(draws)]).astype(float)


def most_misses(draws):
    "A count of misses that a true rate of 5% passes once in a hundred times."
    return binom.ppf(0.99, draws, 0.05)


def panel(shape=(60, 24), seed=0):
    rng = np.random.default_rng(seed)
    return hard.one_factor(shape, rng) + rng.normal(size=shape), rng


def test_constancy_keeps_a_true_null_with_a_factor():
    found = figures(hard.contrasts_draw, (300, 60, 0.0), 15)
    assert found["constancy test"].sum() <= most_misses(15)
    assert found["own cell, highest leverage"].mean() > 0.9


def test_one_treated_cluster_is_covered():
    found = figures(hard.clusters_draw, (15, 1, 0.0), 30)
    assert (1 - found.overall).sum() <= most_misses(30) and found.time.mean() > 0.9


@pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
def test_cells_are_covered_with_most_rows_absent():
    assert figures(hard.absent_draw, (0.6, 0.6), 60).cell.mean() > 0.87


def test_one_projection_warns_of_many_gaps():
    y, rng = panel()
    y[rng.random(y.shape) < 0.4] = np.nan
    with pytest.warns(mc.PanelWarning, match="untreated cells are gaps"):
        hard.fitted(y, hard.block_of(60, 24, 5, 16), method="paper")


def test_the_two_way_placebo_seldom_rejects_for_a_control_state():
    controls = mc.datasets.prop99().query("state != 'California'")
    fits = [
        mc.fit(controls, treatment={state: 1989}, **COLUMNS, method="twfe")
        for state in controls.state.unique()
    ]
    tables = [fit.effects() for fit in fits]
    assert {table.attrs["se"] for table in tables} == {"placebo"}
    assert sum(table.p_value[0] < 0.05 for table in tables) <= most_misses(38)
    with pytest.warns(mc.PanelWarning, match="too small with few treated"):
        assert fits[0].effects(se="cluster").std_error[0] < tables[0].std_error[0]


def test_a_growing_effect_does_not_widen_running_sums():
    arm = mc.simulate.adoption(hard.COHORTS, 30)
    y, _ = panel(arm.shape)
    flat, growing = (
        hard.fitted(y + growth * arm.cumsum(axis=1), arm, se="cluster").effects("event_time", cumulative=True)
        for growth in (0, 1)
    )
    np.testing.assert_allclose(growing.std_error, flat.std_error, rtol=1e-6)


def test_labelling_the_treated_as_two_arms_moves_no_effect():
    y, rng = panel()
    treated, x = hard.block_of(60, 24, 30, 16), rng.normal(1, 1, y.shape)
    one, two = (
        hard.fitted(y + x + x * treated, arm, {"x": x}, covariates=["x"])
        for arm in (treated, treated * (1 + np.arange(60)[:, None] % 2))
    )
    assert two.coef().estimate[0] == pytest.approx(one.coef().estimate[0])
    assert abs(two.effects().estimate[0] - one.effects().estimate[0]) < one.effects().std_error[0] / 4


def test_a_spell_under_way_has_no_event_time():
    arm = hard.block_of(60, 24, 6, 16)
    arm[6, :4] = 1
    fit = hard.fitted(panel()[0], arm)
    for by in ("event_time", "cohort"):
        with pytest.warns(mc.PanelWarning, match="start is unknown and 4 cells"):
            assert fit.effects(by).n_cells.sum() == 6 * 8
    assert fit.effects().n_cells[0] == 6 * 8 + 4
    assert "from 16" in fit.summary() and "already treated when first seen" in fit.summary()


@pytest.mark.parametrize("method", ["cy", "twfe"])
@pytest.mark.parametrize("se", ["iid", "hetero", "cluster"])
def test_a_tables_se_is_the_fits(method, se):
    y, rng = panel()
    arm, x = hard.block_of(60, 24, 20, 16), rng.normal(size=y.shape)
    fits = [
        hard.fitted(y + x, arm, {"x": x + 3 * arm}, covariates=["x"], method=method, se=s)
        for s in ("auto", se)
    ]
    pd.testing.assert_frame_equal(fits[0].effects(se=se), fits[1].effects(), rtol=1e-6)


def test_a_band_holds_leads_and_later_periods_at_once():
    fit = hard.fitted(panel()[0], hard.block_of(60, 24, 10, 16))
    curve, later = (fit.effects("event_time", leads=k, band="bonferroni") for k in (5, 0))
    assert (curve.conf_high.tail(8).to_numpy() > later.conf_high).all()
    np.testing.assert_allclose(curve.p_adjusted, np.minimum(13 * curve.p_value, 1), rtol=0.25)
    assert "p_adjusted" not in fit.effects("event_time")


def test_diagnostics_claim_no_more_than_they_test():
    y, _ = panel()
    arm = hard.block_of(60, 24, 10, 16)
    assert hard.fitted(y, arm).diagnostics().set_index("check").status["serial correlation"] == "info"
    rival = hard.fitted(y, arm, method="mcnnm").diagnostics().set_index("check")
    assert "standard error" not in rival.meaning.get("serial correlation", "").replace(
        "no standard error", ""
    )
    exact = hard.fitted(np.add.outer(np.arange(60.0), np.arange(24.0)) + arm, arm)
    assert "FAIL standard error" in exact.summary()


def test_an_early_effect_under_a_random_walk_is_found():
    assert figures(hard.early_draw, (True, 2.0), 10)["early effect test"].sum() >= 8


def test_baselines_warn_when_they_stand_on_too_little():
    y, _ = panel()
    arm = hard.block_of(60, 24, 20, 16)
    arm[:4, 2:] = 1
    with pytest.warns(mc.PanelWarning, match="'bn' stands on too little"):
        hard.fitted(y, arm, method="bn")
    with pytest.warns(mc.PanelWarning, match="'snn' stands on too little"):
        hard.fitted(y, hard.block_of(60, 24, 5, 16), method="snn")
