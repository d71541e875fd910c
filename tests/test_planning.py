"""Power and the choice of units, on simulated weekly sales."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.planning import choosing, power

pytestmark = pytest.mark.filterwarnings("error", "ignore:The largest units")

SIM = mc.simulate.regional_sales(regions=15, weeks=30)
PLAN = SIM.columns | {"periods": 3}
TREATED = ["R01", "R02"]


@pytest.fixture(scope="module")
def curve():
    return mc.power(SIM.data, **PLAN, treated=TREATED)


def test_power_rises_through_the_smallest_lift(curve):
    assert curve.power.iloc[0] < 0.3 and curve.power.iloc[-1] > 0.9
    near = mc.power(
        SIM.data, **PLAN, treated=TREATED, lifts=curve.smallest_lift[0] * np.array([0.999, 1.001])
    )
    assert near.power[0] < near.power[1] >= 0.8
    line = mc.plot_power(curve, ax=Figure().subplots()).lines[1]
    np.testing.assert_allclose(line.get_ydata(), 100 * curve.power)


@pytest.mark.parametrize("treated", SIM.data[PLAN["unit"]].unique()[:6])
def test_the_smallest_lift_itself_has_the_promised_power(treated):
    plan = PLAN | {"treated": treated, "windows": 5}
    smallest = mc.power(SIM.data, **plan).smallest_lift[0]
    assert mc.power(SIM.data, **plan, lifts=[smallest, -smallest]).power.min() >= 0.8


def test_each_window_costs_one_fit_that_sees_no_treated_cell(monkeypatch, capsys):
    models = []
    estimate = power.estimate
    monkeypatch.setattr(power, "estimate", lambda *given: models.append(estimate(*given)) or models[-1])
    mc.power(SIM.data, **PLAN, treated=TREATED, lifts=range(50), windows=7, progress=True)
    assert len(models) == 7 and "windows" in capsys.readouterr().err
    assert all(model.untreated.observed.sum() == model.adjusted.size - 6 for model in models)


def test_a_past_treatment_is_never_read(curve):
    longer = mc.simulate.regional_sales(regions=15, weeks=36).data
    later = longer[longer.week > SIM.data.week.max()].assign(sales=1e9)
    past = {"R09": later.week.min()}
    pd.testing.assert_frame_equal(
        mc.power(pd.concat([SIM.data, later]), **PLAN, treated=TREATED, treatment=past), curve
    )


@pytest.mark.slow
def test_the_search_does_not_read_the_windows_that_it_reports():
    options = PLAN | {"size": 2, "include": "R03", "exclude": ["R04"], "n_sets": 3}
    first_reported = SIM.data.week.unique()[choosing.split_windows(30, 3)[0].max()]
    noise = np.random.default_rng(0).normal(1, 0.2, len(SIM.data))
    spoilt = SIM.data.assign(sales=SIM.data.sales * np.where(SIM.data.week >= first_reported, noise, 1))
    clean, noisy = (mc.choose_units(data, **options) for data in (SIM.data, spoilt))
    assert set(clean.units) == set(noisy.units) and noisy.smallest_lift.min() > clean.smallest_lift.max()
    assert clean.smallest_lift.is_monotonic_increasing and len(clean) == 3
    assert all(len(units) == 2 and "R03" in units and "R04" not in units for units in clean.units)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (mc.power, {"treated": TREATED, "periods": 14}, "too little history.*need 32"),
        (mc.power, {"treated": TREATED, "windows": 40}, "too little history"),
        (mc.power, {"treated": ["Mars"]}, "no unit 'Mars'"),
        (mc.power, {"treated": []}, "needs a treated unit"),
        (mc.power, {"treated": TREATED, "lifts": ["5%"]}, "lifts must be numbers"),
        (mc.power, {"treated": TREATED, "periods": 0}, "periods must be a whole number"),
        (mc.power, {"treated": TREATED, "alternative": "up"}, "alternative='up' is not known"),
        (mc.power, {"treated": TREATED, "alternative": "less", "level": 0.05}, "above 0.5.*not 0.05"),
        (mc.choose_units, {"size": 2, "level": 95}, "between 0 and 1.*not 95"),
        (mc.choose_units, {"size": 2, "periods": 10}, "too little history"),
        (mc.choose_units, {"size": 14}, "2 controls"),
        (mc.choose_units, {"size": 1, "include": TREATED}, "more than size=1"),
        (mc.choose_units, {"size": 2, "include": "R01", "exclude": "R01"}, "in both"),
    ],
)
def test_plans_that_cannot_work(function, options, message):
    with pytest.raises(mc.PanelError, match=message):
        function(SIM.data, **PLAN | options)


def test_a_lift_needs_a_positive_outcome():
    with pytest.raises(mc.PanelError, match="positive outcome"):
        mc.power(SIM.data.assign(sales=-SIM.data.sales), **PLAN, treated=TREATED, windows=1)


def test_the_command_line(curve, tmp_path, capsys):
    SIM.data.to_csv(tmp_path / "a.csv", index=False)
    command = [
        "power",
        str(tmp_path / "a.csv"),
        *(word for flag, name in PLAN.items() for word in (f"--{flag}", str(name))),
    ]
    assert main([*command, "--treated", *TREATED, "--format", "json", "--plot", str(tmp_path / "a.png")]) == 0
    assert json.loads(capsys.readouterr().out)["smallest_lift"] == pytest.approx(curve.smallest_lift[0])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (
        main([*command, "--size", "2", "--include", *TREATED]) == 0 and "R01; R02" in capsys.readouterr().out
    )
    assert main([*command, "--treated", "R01", "--windows", "99"]) == 2
    assert "lower --periods or --windows" in capsys.readouterr().err
    assert main([*command, "--size", "2", "--lifts", "5"]) == main(command) == 2


def test_a_one_sided_test_finds_what_a_two_sided_one_does_at_twice_the_size():
    market = mc.simulate.regional_sales(regions=12, weeks=30)
    plan = {"treated": "R01", "periods": 4, "lifts": [-50, 50], "windows": 5} | market.columns
    both = mc.power(market.data, **plan, level=0.9)
    for alternative, powers in [("greater", [0, 1]), ("less", [1, 0])]:
        one = mc.power(market.data, **plan, alternative=alternative)
        assert one.power.tolist() == powers and one.smallest_lift[0] == pytest.approx(both.smallest_lift[0])


def test_no_chosen_set_has_more_than_its_share():
    market = mc.simulate.regional_sales(regions=10, weeks=14)
    plan = {"size": 2, "periods": 2, "n_sets": 2} | market.columns
    cap = 0.9 * mc.choose_units(market.data, **plan).share.min()
    assert mc.choose_units(market.data, **plan, max_share=cap).share.max() <= cap
    with pytest.raises(mc.PanelError, match="in percent, and the smallest set of 2 has"):
        mc.choose_units(market.data, **plan, max_share=0.1)
