"""Percentages, weights by name, donors, windows, sensitivity and tables, on simulated panels."""

import json
import pickle
import re
import warnings
from html import unescape

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.experiments.simulate import adoption, as_simulation, block_of, one_factor

COLUMNS = {"outcome": "y", "treatment": "treatment", "unit": "unit", "time": "time"}
STAGGERED = adoption(np.repeat([14, 18, 24, 24], 10), 24)
SPELLS = block_of(40, 24, 12, 10) - block_of(40, 24, 12, 15)
TWO_ARMS = block_of(40, 24, 24, 16) * (1 + np.arange(40)[:, None] % 2)


def simulated(arm=STAGGERED, extra=0):
    rng = np.random.default_rng(0)
    y = 50 + one_factor(arm.shape, rng) + rng.normal(size=arm.shape) + 5 * arm + extra
    columns = {"x": rng.normal(size=arm.shape), "people": rng.integers(1, 9, arm.shape)}
    return as_simulation(y, arm, y[None], **columns).data


def refuses(message):
    return pytest.raises(mc.PanelError, match=message)


@pytest.fixture(scope="module")
def fit():
    return mc.fit(simulated(), **COLUMNS)


@pytest.mark.parametrize(
    "by", [None, "cell", "unit", "time", "event_time", "cohort", "arm", ["cohort", "time"]]
)
def test_percent_is_the_effect_over_the_counterfactual(fit, by):
    options = {"weights": "people", "band": "bonferroni", "cumulative": by == "time"}
    effect, percent = (fit.effects(by, scale=scale, **options) for scale in ("absolute", "percent"))
    np.testing.assert_allclose(
        percent.estimate, 100 * effect.estimate / fit.counterfactual(by, **options).estimate
    )
    assert ((percent.conf_low > 0) == (effect.conf_low > 0)).all() and percent.p_value.equals(effect.p_value)
    assert (percent.conf_high - percent.estimate > percent.estimate - percent.conf_low).all()


def test_percent_ignores_the_outcomes_units_and_keeps_leads(fit):
    options = {"by": "event_time", "leads": 3, "scale": "percent"}
    negative = mc.fit(simulated().assign(y=lambda rows: -7 * rows.y), **COLUMNS)
    pd.testing.assert_frame_equal(negative.effects(**options), fit.effects(**options), rtol=1e-5)


def test_log_scale(fit):
    logs = mc.fit(simulated().assign(y=lambda rows: np.log(rows.y)), **COLUMNS)
    ends = ["estimate", "conf_low", "conf_high"]
    np.testing.assert_allclose(logs.effects(scale="log")[ends], 100 * np.expm1(logs.effects()[ends]))
    running = logs.effects("time", cumulative=True, scale="log").estimate
    np.testing.assert_allclose(running, 100 * np.expm1(logs.effects("time").estimate.expanding().mean()))
    with refuses("scale='share' is not known"):
        fit.effects(scale="share")


def test_weights_by_name_from_any_source(fit, tmp_path):
    data = simulated().assign(note="private").sample(frac=1, random_state=0)
    expected = fit.effects("time", weights=data.set_index(["unit", "time"]).people)
    data.to_csv(tmp_path / "a.csv", index=False)
    for source in (data, tmp_path / "a.csv", pl.DataFrame(data.to_dict("list")).lazy()):
        stored = pickle.dumps(mc.fit(source, **COLUMNS))
        assert b"private" not in stored
        pd.testing.assert_frame_equal(
            pickle.loads(stored).effects("time", weights="people"), expected, rtol=1e-6
        )
    made = mc.fit(data, **COLUMNS)
    data.loc[:, "people"] = 1
    pd.testing.assert_frame_equal(made.effects("time", weights="People"), expected)
    with refuses("'note'.*'private'"):
        made.effects(weights="note")
    with refuses("no finite weight of at least 0"):
        made.effects(weights="x")


def test_donor_weights_rebuild_a_cohorts_effect_by_hand():
    arm = block_of(40, 24, 8, 16)
    data = simulated(arm, np.outer(arm.any(axis=1), 0.2 * np.arange(24)))
    fit = mc.fit(data, **COLUMNS)
    units, periods = fit.donor_weights(), fit.donor_weights("time")
    y = data.y.to_numpy().reshape(arm.shape)
    gap = y[:8].mean(axis=0) - units.weight @ y[units.unit]
    by_hand = gap[16:].mean() - gap[periods.time] @ periods.weight
    assert by_hand == pytest.approx(units.attrs["rebuilt"]) and units.weight.sum() == pytest.approx(
        1, abs=0.1
    )
    assert abs(by_hand - fit.effects().estimate[0]) < fit.effects().std_error[0]


def test_donors_under_staggering_gaps_and_covariates():
    data = simulated().sample(frac=0.9, random_state=0)
    fit = mc.fit(data, **COLUMNS, covariates=["x"])
    assert fit.donor_weights().attrs["std_errors_apart"] < 0.5
    assert (
        fit.donor_weights(units=[10], times=[20]).unit.min() >= 20 > fit.donor_weights(times=[14]).unit.min()
    )
    table = fit.leave_one_out(2)
    again = mc.fit(data[data.unit != table.unit[1]], **COLUMNS, covariates=["x"]).effects()
    assert table.estimate[1] == pytest.approx(again.estimate[0]) and len(table) == 2
    for method in ("twfe", "mcnnm"):
        with refuses("no weights on controls"), warnings.catch_warnings(action="ignore"):
            mc.fit(data, **COLUMNS, method=method).donor_weights()


@pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
@pytest.mark.parametrize("method", ["cy", "paper", "bn", "snn", "mcnnm", "twfe"])
def test_cells_that_are_set_aside_move_no_estimate(method):
    window = block_of(40, 24, 12, 8) - block_of(40, 24, 12, 18) - SPELLS
    options = COLUMNS | {"anticipation": 2, "carryover": 3, "method": method, "covariates": ["x"]}
    clean, spoilt = (mc.fit(simulated(SPELLS, size * window), **options) for size in (0, 9))
    pd.testing.assert_frame_equal(spoilt.effects(), clean.effects(), rtol=1e-6)
    assert (
        clean.effects().n_cells[0] == SPELLS.sum() and "60 cells, in the 2 periods before" in clean.summary()
    )
    if method != "twfe":
        for by, expected in [("event_time", [9, 9, 0, 0, 0, 0, 0]), ("exit_time", [9, 9, 9])]:
            np.testing.assert_allclose(
                spoilt.effects(by).estimate - clean.effects(by).estimate, expected, atol=1e-6
            )


def test_anticipation_with_arms_leads_and_contrasts():
    early = block_of(40, 24, 24, 14) - (TWO_ARMS > 0)
    clean, spoilt = (
        mc.fit(simulated(TWO_ARMS, k * early), **COLUMNS, control=0, anticipation=2) for k in (0, 9)
    )
    pd.testing.assert_frame_equal(spoilt.contrast(2, 1), clean.contrast(2, 1))
    assert spoilt.compare().estimate.equals(clean.compare().estimate)
    assert spoilt.diagnostics().status.equals(clean.diagnostics().status)
    assert spoilt.effects("event_time", arm=2, leads=2).event_time.tolist() == list(range(-4, 8))
    assert set(spoilt.effects(["arm", "event_time"]).groupby("arm").n_cells.sum()) == {120}
    assert spoilt.effects("event_time", cumulative=True).event_time.min() == 0


def test_spells_stay_apart_when_the_time_between_is_set_aside():
    arm = SPELLS + block_of(40, 24, 12, 17) - block_of(40, 24, 12, 19)
    fit = mc.fit(simulated(arm), **COLUMNS, carryover=2)
    assert fit.effects("cohort").cohort.tolist() == [10, 17]
    assert fit.effects("exit_time").n_cells.tolist() == [24, 24]


def test_windows_that_cannot_be_had(fit):
    with refuses("no exit time"):
        fit.effects("exit_time")
    with refuses("Set fewer periods aside"):
        mc.fit(simulated(), **COLUMNS, anticipation=20)
    with refuses("anticipation must be a whole number"):
        mc.fit(simulated(), **COLUMNS, anticipation=-1)
    with pytest.warns(mc.PanelWarning, match="no unit's treatment ends"):
        mc.fit(simulated(), **COLUMNS, carryover=1)
    assert "carry-over" not in set(fit.diagnostics().check)


def test_sensitivity_starts_from_the_interval_and_widens(fit):
    table, effect = fit.sensitivity(), fit.effects()
    assert table.m.tolist() == [0, 0.5, 1, 2] and (table.conf_low.diff()[1:] < 0).all()
    np.testing.assert_allclose(table[["conf_low", "conf_high"]].head(1), effect[["conf_low", "conf_high"]])
    below, above = fit.sensitivity(table.breakdown[0] * np.array([0.99, 1.01])).conf_low
    assert below > 0 > above
    assert fit.sensitivity(times=[14, 18]).breakdown[0] > table.breakdown[0]
    with refuses("m must be numbers of at least 0"):
        fit.sensitivity([-1])


@pytest.mark.parametrize("kind", ["effects", "event_study", "units", "dynamics", "exit"])
def test_plots_take_a_scale(kind):
    fit = mc.fit(simulated(SPELLS), **COLUMNS, anticipation=1, carryover=2)
    plain, percent = (
        fit.plot(kind, ax=Figure().subplots(), weights="people", scale=s) for s in ("absolute", "percent")
    )
    side = "x" if kind == "units" else "y"
    assert getattr(percent, f"get_{side}label")() == "effect on y, %"
    drawn = [
        np.nanmean(getattr(ax.lines[1 + (kind == "event_study")], f"get_{side}data")())
        for ax in (plain, percent)
    ]
    assert drawn[1] / drawn[0] == pytest.approx(2, rel=0.15)  # the outcome is near 50


@pytest.mark.usefixtures("report_plots")
def test_the_report_defends_the_result(fit, tmp_path):
    page = fit.report(tmp_path / "a.html").read_text()
    assert f"{fit.effects(scale='percent').estimate[0]:.2f}% higher than the " in page
    assert f"main donors are {fit.donor_weights().unit[0]} (" in page
    assert f"breakdown value is {fit.sensitivity().breakdown[0]:.2g}" in page
    centred = mc.fit(simulated().assign(y=lambda rows: rows.y - 50), **COLUMNS)
    assert "% higher" not in centred.report(tmp_path / "b.html").read_text()


@pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
def test_a_papers_table_keeps_labels_as_text(fit):
    name = r"<b>R&D_5% | $\x{"
    other = mc.fit(simulated(TWO_ARMS).rename(columns={"x": name}), **COLUMNS, control=0, covariates=[name])
    fits = {name: fit, "arms": other, "no interval": mc.fit(simulated(), **COLUMNS, method="mcnnm")}
    markdown, latex, html = (mc.table(fits, format=form) for form in ("markdown", "latex", "html"))
    assert "<b>" not in html and unescape(html).count(name) == 2
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines() if "|" in line} == {5}
    assert {len(re.findall(r"(?<!\\)&", line)) for line in latex.splitlines() if line.endswith(r"\\")} == {3}
    assert r"R\&D\_5\% \textbar{} \$\textbackslash{}x\{" in latex
    assert f"| Average effect | {fit.effects().estimate[0]:.3f} |" in markdown and "Effect of 2" in markdown
    for wrong in ({"fits": fit}, {"fits": {}}, {"fits": fits, "format": "word"}):
        with refuses("fits|format"):
            mc.table(**wrong)


def test_the_command_line(tmp_path, capsys):
    simulated(SPELLS).to_csv(tmp_path / "a.csv", index=False)
    command = [
        "fit",
        str(tmp_path / "a.csv"),
        *(word for role, name in COLUMNS.items() for word in (f"--{role}", name)),
    ]
    command += ["--anticipation", "1", "--carryover", "2", "--weights", "people"]
    fit = mc.fit(simulated(SPELLS), **COLUMNS, anticipation=1, carryover=2)
    expected = {
        "--by exit_time --scale percent": fit.effects("exit_time", scale="percent", weights="people"),
        "--show donors --by time": fit.donor_weights("time", weights="people"),
        "--show leave-one-out": fit.leave_one_out(weights="people"),
        "--show sensitivity": fit.sensitivity(weights="people"),
    }
    for flags, table in expected.items():
        assert main([*command, *flags.split(), "--format", "json"]) == 0
        found = json.loads(capsys.readouterr().out)
        np.testing.assert_allclose(pd.DataFrame(found.get("rows") or found["effects"]), table, atol=1e-6)
    assert (
        main([*command, "--scale", "percent"]) == 0
        and "Effect in percent, weighted by people" in capsys.readouterr().out
    )
    assert main([*command, "--show", "sensitivity", "--scale", "log"]) == 2
