"""Totals, money, transforms, absent rows, plans with several choices, and the report's first page."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from designs.hard import held

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.experiments.simulate import as_simulation, block_of, fitted

COLUMNS = {"outcome": "y", "treatment": "treatment", "unit": "unit", "time": "time"}
FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]
ARM = block_of(40, 40, 5, 34)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:The largest units")


def refuses(text):
    return pytest.raises(mc.PanelError, match=text)


def markets(rng, noise=0.1):
    """Simulated sales: lognormal sizes, the treated ones larger, with a season and noise in proportion."""
    sizes = rng.lognormal(6 + ARM[:, -1:] / 2, 1.2)
    return sizes * np.exp(0.2 * np.sin(np.arange(40) / 2) + rng.normal(0, noise, ARM.shape))


def table_of(y):
    return as_simulation(y, ARM, y[None]).data


@pytest.fixture(scope="module")
def data():
    return table_of(markets(np.random.default_rng(0)) * (1 + 0.2 * ARM)).eval(
        "cost = treatment * (10 + unit)"
    )


@pytest.fixture(scope="module")
def fit(data):
    return mc.fit(data, **COLUMNS, transform="log")


def test_a_total_is_the_sum_and_says_so(fit):
    mean, total = fit.effects(), fit.effects(total=True)
    np.testing.assert_allclose(total[FIGURES], 30 * mean[FIGURES])
    per_unit, running = (fit.effects("time", cumulative=True, total=each) for each in (False, True))
    np.testing.assert_allclose([running.estimate.iloc[-1], 5 * per_unit.estimate.iloc[-1]], total.estimate[0])
    assert (
        "running sum per unit" in repr(per_unit)
        and "running total" in repr(running)
        and "total" in repr(total)
    )
    assert mean.attrs["shows"] == "mean per cell"
    np.testing.assert_allclose(fit.effects(total=True, scale="percent"), fit.effects(scale="percent"))
    titles = [fit.plot("effects", cumulative=True, total=each).get_title("left") for each in (False, True)]
    assert "per unit" in titles[0] and "in total" in titles[1]


def test_the_fits_weights_are_for_averages_and_given_ones_for_totals_too(data):
    fit = mc.fit(data.eval("w = 1 + unit"), **COLUMNS, weights="w")
    cells = fit.effects("cell")
    assert fit.effects(total=True).estimate[0] == pytest.approx(cells.estimate.sum())
    assert fit.effects(total=True, weights="w").estimate[0] == pytest.approx(
        cells.estimate @ (1 + cells.unit)
    )


def test_returns(data, fit):
    total, table = fit.effects(total=True).iloc[0], fit.returns("cost")
    assert table.attrs["spend"] == data.cost.sum() == 360
    np.testing.assert_allclose(table.estimate, [total.estimate, total.estimate / 360, 360 / total.estimate])
    np.testing.assert_allclose(
        table.iloc[2][["conf_low", "conf_high"]].tolist(), [360 / total.conf_high, 360 / total.conf_low]
    )
    assert fit.returns("cost", units=0).attrs["spend"] == 60
    for spend in (0, -1, np.nan, True, [1]):
        with refuses("must be a positive number"):
            fit.returns(spend)
    with pytest.warns(mc.PanelWarning, match="not zero in untreated cells"):
        fit.returns("y")


def test_with_no_clear_gain_the_cost_has_no_limit():
    y = markets(np.random.default_rng(0))
    unclear, loss = (fitted(y * lift**ARM, ARM, transform="log").returns(100).iloc[2] for lift in (1, 0.5))
    assert 0 < unclear.conf_low < unclear.conf_high == np.inf == loss.estimate == loss.conf_low


def test_returns_can_count_the_periods_after(data):
    fit = mc.fit(data.eval("treatment = treatment * (time < 38)"), **COLUMNS, carryover=2, transform="log")
    both = fit.effects(total=True).estimate[0] + fit.effects("exit_time", total=True).estimate.sum()
    assert fit.returns(1, carryover=True).estimate[0] == pytest.approx(both)


@pytest.mark.parametrize("transform", ["log", "relative"])
def test_a_transform_finds_a_lift_and_holds_its_total(transform):
    rows = []
    for seed in range(40):
        y = markets(np.random.default_rng(seed))
        total = fitted(y * 1.1**ARM, ARM, transform=transform).effects(total=True)
        rows.append([held(total, 0.1 * y[ARM > 0].sum()), total.conf_low[0] > 0])
    covered, found = np.transpose(rows)
    assert covered.sum() >= 34  # 33 of 40 has a chance of 0.3%
    assert found.mean() > 0.5


def test_logs_show_no_lift_where_there_is_none():
    """With noise of 0.4, exp of the log counterfactual would be 8% too low."""
    lifts = [fitted(markets(np.random.default_rng(seed), 0.4), ARM, transform="log") for seed in range(80)]
    shares = np.array(
        [
            (cells := each.effects("cell", total=True)).estimate / each.counterfactual().estimate
            for each in lifts
        ]
    )
    assert len(cells) == 30 and abs(shares.mean()) < 3 * shares.mean(axis=1).std() / np.sqrt(80) < 0.04


@pytest.mark.parametrize("transform", ["log", "relative"])
@pytest.mark.usefixtures("report_plots")
def test_a_transformed_fit_answers_in_own_units_throughout(data, transform, tmp_path):
    fit, scaled = (mc.fit(each, **COLUMNS, transform=transform) for each in (data, data.eval("y = 1000 * y")))
    np.testing.assert_allclose(
        scaled.effects("unit")[FIGURES], 1000 * fit.effects("unit")[FIGURES], rtol=1e-5
    )
    np.testing.assert_allclose(
        fit.effects("cell").estimate + fit.counterfactual().estimate, data.query("treatment > 0").y
    )
    assert abs(fit.effects(scale="percent").estimate[0] - 20) < 3 * fit.effects(scale="percent").std_error[0]
    average = fit.effects().iloc[0]
    assert fit.uncertainty("unit").variance.sum() == pytest.approx(average.std_error**2)
    assert (fit.leave_one_out(1).change.abs() < average.std_error).all()
    assert fit.sensitivity(0).conf_low[0] == pytest.approx(average.conf_low)
    assert fit.compare(placebos=0).set_index("method").estimate["sdid"] == pytest.approx(
        average.estimate, rel=0.2
    )
    assert fit.plot("counterfactual").get_lines()[0].get_ydata()[-1] == pytest.approx(
        data.query("treatment > 0 and time == 39").y.mean()
    )
    for again in (pickle.loads(pickle.dumps(fit)), mc.fit(data, **fit.settings)):
        assert again.effects().equals(fit.effects())
    assert (
        "carried back" in fit.report(tmp_path / "report.html").read_text("utf-8")
        and "carried back" in fit.methods()
    )


def test_the_log_scale_is_that_of_logs_taken_by_hand(data, fit):
    by_hand = mc.fit(data.assign(y=np.log(data.y)), **COLUMNS)
    pd.testing.assert_frame_equal(fit.effects(scale="log"), by_hand.effects(scale="log"))


def test_what_a_transform_refuses(data, fit):
    with_zero = data.assign(y=data.y.mask(data.index == 0, 0))
    with refuses("1 cell of 0. Use transform='relative'"):
        mc.fit(with_zero, **COLUMNS, transform="log")
    assert mc.fit(with_zero, **COLUMNS, transform="relative").effects().conf_low[0] > 0
    for ask, fault in [
        (lambda: mc.fit(data, **COLUMNS, transform="sqrt"), "'sqrt' is not known"),
        (lambda: mc.fit(data, **COLUMNS, transform="log", method="twfe"), "Take logs yourself"),
        (lambda: mc.fit(data, **COLUMNS, transform="relative").effects(scale="log"), "Use scale='percent'"),
        (lambda: fit.contrast(1, 0), "no contrasts"),
    ]:
        with refuses(fault):
            ask()


def test_the_fit_chooses_its_scale_and_names_it(data):
    fit = mc.fit(data, **COLUMNS)
    assert (
        fit.settings["transform"] == "log" and "logarithm" in fit.summary() and "logarithm" in fit.methods()
    )
    assert mc.fit(data, **fit.settings).effects().equals(fit.effects())
    assert mc.fit(data, **COLUMNS, transform="none").settings["transform"] == "none"
    rng = np.random.default_rng(0)
    as_unequal = rng.lognormal(6, 1, (40, 1)) + rng.normal(size=ARM.shape)  # but with noise of one size
    assert fitted(as_unequal, ARM).settings["transform"] == "none"


@pytest.fixture(scope="module")
def orders():
    rng = np.random.default_rng(0)
    return table_of(rng.poisson(rng.uniform(0.5, 4, (40, 1)) + ARM)).assign(half=lambda rows: rows.unit % 2)


@pytest.mark.parametrize("treatment", ["treatment", dict.fromkeys(range(5), 34)], ids=["column", "starts"])
def test_absent_zeros_are_noticed_and_filled(orders, treatment):
    columns, export = COLUMNS | {"treatment": treatment}, orders.query("y > 0")
    with pytest.warns(mc.PanelWarning, match="never zero.*fill_absent=0"):
        mc.fit(export, **columns)
    pd.testing.assert_frame_equal(
        mc.fit(export, **columns, fill_absent=0).effects("half"), mc.fit(orders, **columns).effects("half")
    )


def test_rows_that_are_absent_at_random_draw_no_such_warning(data):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*fill_absent")
        mc.fit(data.sample(frac=0.8, random_state=0), **COLUMNS)


def test_an_absent_row_at_a_staggered_start_is_listed(orders):
    staggered = orders.eval("treatment = (unit < 5) * (time >= 30 + unit)").query(
        "not (unit == 2 and time == 32)"
    )
    with pytest.warns(mc.PanelWarning, match="treatment unclear"):
        assert mc.fit(staggered, **COLUMNS, fill_absent=0).dropped.time.tolist() == [32]
    with refuses("fill_absent must be a number"):
        mc.fit(staggered, **COLUMNS, fill_absent="0")


PLAN = {"outcome": "y", "unit": "unit", "time": "time", "transform": "log"}


@pytest.fixture(scope="module")
def history(data):
    return data.query("unit < 12 and time < 28")


def test_power_for_several_lengths_with_a_budget(history):
    table = mc.power(history, **PLAN, treated=[0, 1], periods=[4, 2], lifts=[0, 10], windows=5, cost=3)
    one = mc.power(history, **PLAN, treated=[0, 1], periods=4, lifts=[0, 10], windows=5, cost=3)
    assert table.periods.tolist() == [2, 2, 4, 4]
    np.testing.assert_allclose(table.tail(2).drop(columns="periods"), one)
    weekly = history.query("unit < 2 and time >= 21").y.sum() / 7
    np.testing.assert_allclose(
        [one.spend[1], one.budget[0]], 3 * 4 * weekly * np.array([10, one.smallest_lift[0]]) / 100
    )
    assert len(mc.plot_power(table).get_legend().get_texts()) == 2
    with refuses("cost must be a positive"):
        mc.power(history, **PLAN, treated=0, periods=2, cost=0)


@pytest.mark.slow
def test_sets_for_several_sizes(history):
    table = mc.choose_units(history, **PLAN, size=[1, 2], periods=2, n_sets=1, cost=3)
    one = mc.choose_units(history, **PLAN, size=2, periods=2, n_sets=1, cost=3)
    assert table["size"].tolist() == table.units.map(len).tolist() == [1, 2]
    assert table.iloc[1][list(one)].tolist() == one.iloc[0].tolist()
    assert mc.plot_power(table).get_lines()[0].get_ydata().tolist() == table.smallest_lift.tolist()


def test_the_largest_unit_stays_a_control_unless_it_is_included(history):
    giant = history.assign(
        y=100 + 900 * (history.unit == 0) + np.random.default_rng(0).normal(size=len(history))
    )
    plan = PLAN | {"transform": None, "size": 1, "periods": 2}
    assert (0,) not in mc.choose_units(giant, **plan).units.tolist()
    assert mc.choose_units(giant, **plan, include=0).units.tolist() == [(0,)]


@pytest.mark.usefixtures("report_plots")
def test_the_command_line(data, fit, tmp_path, capsys):
    data.to_csv(path := tmp_path / "sales.csv", index=False)
    columns = (
        "--outcome y --unit unit --time time --treatment treatment --transform log --format json".split()
    )
    assert (
        main(["fit", str(path), *columns, "--spend", "cost", "--report", str(tmp_path / "report.html")]) == 0
    )
    assert [row["estimate"] for row in json.loads(capsys.readouterr().out)["rows"]] == pytest.approx(
        fit.returns(360).estimate.tolist()
    )
    assert "Return on a spend of 360" in (tmp_path / "report.html").read_text("utf-8")
    assert main(["fit", str(path), *columns, "--total", "--fill-absent", "0"]) == 0
    assert json.loads(capsys.readouterr().out)["settings"]["shows"] == "total"
    assert (
        main(["power", *columns, *"--treated 0 --windows 2 --cost 3 --periods 2 3".split(), str(path)]) == 0
    )
    assert {row["periods"] for row in json.loads(capsys.readouterr().out)["rows"]} == {2, 3}
