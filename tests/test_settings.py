"""Which method runs, what it is given, and what the fit says of both."""

import json

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.cli.commands import main

pytestmark = pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
PROP99 = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
CASTLE = {"outcome": "l_homicide", "treatment": "post", "unit": "sid", "time": "year"}
COMPLETION = [
    {"rank": 2},
    {"rank": "ratio"},
    {"fixed_effects": "two-way"},
    {"debias": "full"},
    {"penalty": 30.0},
    {"group_size": 1},
    {"solver": "fast"},
]


def words(fit):
    return " ".join(fit.summary().split())


@pytest.mark.parametrize("options", COMPLETION, ids=str)
def test_the_completions_own_options_choose_it(options):
    chosen, named = (
        mc.fit(mc.datasets.prop99(), **PROP99, **options, **more) for more in ({}, {"method": "cy"})
    )
    assert chosen.settings["method"] == "cy" and chosen.effects().equals(named.effects())


@pytest.mark.usefixtures("report_plots")
def test_the_default_has_its_own_name_and_shows_the_papers_estimate(tmp_path):
    fit, completion = (mc.fit(mc.datasets.prop99(), **PROP99, method=method) for method in ("auto", "cy"))
    assert "method auto:" in words(fit) and "| Method | auto | cy |" in mc.table({1: fit, 2: completion})
    report = fit.report(tmp_path / "report.html").read_text()
    assert "auto: low rank" in report and f"gives {completion.effects().estimate[0]:.2f}" in report
    assert fit.compare([(1, 0)]).model.tolist() == ["auto", "cy", "twfe"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"se": "hetero"},
        {"weights": "popwt", "min_history": 7, "covariates": ["poverty"], "anticipation": 1},
    ]
    + [{"method": method} for method in ("cy", "paper", "bn", "snn", "mcnnm", "twfe")]
    + [{"rank": "ratio"}, {"fixed_effects": "recent"}, {"cluster": "state"}],
    ids=str,
)
def test_settings_repeat_the_fit(options):
    data = mc.datasets.castle()
    fit = mc.fit(data, **CASTLE, **options)
    stored = json.loads(json.dumps(fit.settings))
    for again in (mc.fit(data, **fit.settings), mc.fit(data, **CASTLE, **stored)):
        pd.testing.assert_frame_equal(again.effects("time"), fit.effects("time"))
        assert again.settings == fit.settings


def test_a_changed_setting_applies():
    data = mc.datasets.prop99()
    settings = mc.fit(data, **PROP99).settings
    assert mc.fit(data, **settings | {"rank": 3}).effects().equals(mc.fit(data, **PROP99, rank=3).effects())
    with pytest.raises(mc.PanelError, match="decay"):
        mc.fit(data, **settings | {"decay": 0.5})
    with pytest.raises(mc.PanelError, match="outcome="):
        mc.fit(data, unit="state", time="year", treatment="treated")


def test_weights_reach_the_fit_and_every_average():
    data = mc.datasets.castle()
    plain, weighted = mc.fit(data, **CASTLE), mc.fit(data, **CASTLE, weights="popwt")
    assert weighted.effects("cohort").equals(weighted.effects("cohort", weights="popwt"))
    sizes = data.groupby("sid").popwt.mean()
    means = [
        np.average(sizes[each.unit], weights=each.weight)
        for each in (plain.donor_weights(), weighted.donor_weights())
    ]
    assert means[1] > 1.5 * means[0] and "weighted by popwt" in words(weighted)
    for same in (data.assign(w=3.0), data.assign(w=data.popwt / 1e9)):
        expected = plain if same.w.nunique() == 1 else weighted
        np.testing.assert_allclose(
            mc.fit(same, **CASTLE, weights="w").effects(), expected.effects(), rtol=1e-6
        )


@pytest.mark.parametrize("value, cause", [(np.nan, "empty"), (-1, "negative"), (np.inf, "infinite")])
def test_bad_weights_are_refused(value, cause):
    data = mc.datasets.prop99()
    with pytest.raises(mc.PanelError, match=cause):
        mc.fit(data.assign(w=np.where(data.index == 3, value, 1.0)), **PROP99, weights="w")


def test_other_methods_say_what_they_do_with_weights():
    with pytest.warns(mc.PanelWarning, match="but not the fit"):
        mc.fit(mc.datasets.castle(), **CASTLE, weights="popwt", method="cy")
    with pytest.raises(mc.PanelError, match="takes no weights"):
        mc.fit(mc.datasets.castle(), **CASTLE, weights="popwt", method="twfe")


@pytest.mark.parametrize("method", ["auto", "cy"])
def test_min_history_gives_the_fit_without_those_units(method):
    data = mc.datasets.castle()
    history = (data.post == 0).groupby(data.sid).transform("sum")
    fit = mc.fit(data, **CASTLE, min_history=8, method=method)
    assert set(fit.dropped.unit) == set(data.sid[history < 8])
    np.testing.assert_allclose(
        fit.effects(), mc.fit(data[history >= 8], **CASTLE, method=method).effects(), rtol=1e-4
    )
    with pytest.raises(mc.PanelError, match="leaves no treated unit"):
        mc.fit(data, **CASTLE, min_history=11)


def test_the_summary_counts_the_cells_that_are_used():
    data = mc.datasets.prop99()
    fit = mc.fit(data.assign(treated=data.treated | (data.state == "Utah")), **PROP99)
    assert "treated 1 unit in 12 cells" in words(fit) and "not used 31 more treated cells" in words(fit)


@pytest.mark.parametrize(
    "options", [{}, {"method": "cy"}, {"covariates": ["poverty"]}, {"weights": "popwt"}], ids=str
)
def test_the_parts_of_the_variance_add_up(options):
    fit = mc.fit(mc.datasets.castle(), **CASTLE, **options)
    for by in ("source", "cohort", "unit"):
        table = fit.uncertainty(by)
        assert table.variance.sum() == pytest.approx(fit.effects().std_error[0] ** 2)
    cohort = fit.uncertainty("cohort").set_index("cohort").share
    assert cohort.idxmax() == 2007 and ("group difference" in set(fit.uncertainty().source)) == (
        "method" not in options
    )


def test_a_few_short_histories_are_named(panels):
    columns = {"outcome": "nat_rate_ord", "treatment": "indirect", "unit": "bfs", "time": "year"}
    with pytest.warns(mc.PanelWarning, match="short history.*min_history=3"):
        assert "2,459 cells" in words(mc.fit(panels / "hh2019.csv", **columns))


def test_the_command_line(tmp_path, capsys):
    data = mc.datasets.castle()
    data.to_csv(path := tmp_path / "castle.csv", index=False)
    flags = [f"--{role}={name}" for role, name in CASTLE.items()]
    more = "--fit-weights popwt --min-history 7 --show uncertainty --by cohort --format json"
    assert main(["fit", str(path), *flags, *more.split()]) == 0
    expected = mc.fit(data, **CASTLE, weights="popwt", min_history=7).uncertainty("cohort")
    np.testing.assert_allclose(pd.DataFrame(json.loads(capsys.readouterr().out)["rows"]), expected, rtol=1e-5)
