"""Synthetic control, synthetic difference in differences and Callaway-Sant'Anna; and all side by side."""

import diff_diff
import numpy as np
import pandas as pd
import pyfixest
import pytest
import statsmodels.formula.api as smf

import mcnar_nb as mc

PROP99 = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
CASTLE = {"outcome": "l_homicide", "treatment": "post", "unit": "sid", "time": "year"}
PLAIN = {"outcome": "y", "treatment": "d", "unit": "unit", "time": "time"}
RIVALS = ["sc", "sdid", "cs"]


def refuses(text):
    return pytest.raises(mc.PanelError, match=text)


@pytest.fixture(scope="module")
def laws():
    data = mc.datasets.castle()
    return data.assign(
        first=data.year.where(data.post == 1).groupby(data.sid).transform("min").fillna(0).astype(int)
    )


def test_published_figures(panels):
    wages = mc.fit(
        panels / "mpdta.csv", outcome="lemp", treatment="treated", unit="countyreal", time="year", method="cs"
    )
    assert wages.effects().estimate[0] == pytest.approx(-0.0400, abs=5e-5)
    assert wages.effects().std_error[0] == pytest.approx(0.012, abs=5e-4)
    quotas = mc.fit(panels / "gender_quota.csv", **PLAIN, method="sdid")
    assert quotas.effects().estimate[0] == pytest.approx(8.03, abs=0.05)


def test_callaway_santanna_is_diff_diffs(laws):
    theirs = diff_diff.CallawaySantAnna().fit(laws, "l_homicide", "sid", "year", "first")
    ours = mc.fit(laws, **CASTLE, method="cs").effects().iloc[0]
    assert ours.estimate == pytest.approx(theirs.overall_att)
    assert ours.std_error == pytest.approx(
        theirs.overall_se, rel=0.03
    )  # ours corrects 21 treated for leverage


def test_without_a_never_treated_unit_it_uses_those_not_yet_treated(laws):
    adopters = laws.query("first > 0")
    theirs = diff_diff.CallawaySantAnna(control_group="not_yet_treated").fit(
        adopters, "l_homicide", "sid", "year", "first"
    )
    with pytest.warns(mc.PanelWarning, match="no control unit"):
        assert mc.fit(adopters, **CASTLE, method="cs").effects().estimate[0] == pytest.approx(
            theirs.overall_att
        )


def test_synthetic_differences_is_diff_diffs(laws):
    block = laws.query("first in (0, 2007)").assign(ever=lambda rows: 1 * (rows["first"] > 0))
    estimator = diff_diff.SyntheticDiD(variance_method="jackknife")
    theirs = estimator.fit(block, "l_homicide", "ever", "sid", "year", post_periods=list(range(2007, 2011)))
    ours = mc.fit(block, **CASTLE, method="sdid").effects().iloc[0]
    assert ours.estimate == pytest.approx(
        theirs.att, abs=0.05 * theirs.se
    )  # theirs stops early, and rounds weights to 0
    assert ours.std_error == pytest.approx(theirs.se, rel=0.1)


@pytest.mark.parametrize("method", ["sc", "sdid"])
def test_one_treated_unit_gets_the_spread_of_refitted_placebos(method):
    sales = mc.datasets.prop99()
    donors = sales.query("state != 'California'")
    placebos = [
        mc.fit(donors, **PROP99 | {"treatment": {state: 1989}}, method=method).effects().estimate[0]
        for state in donors.state.unique()
    ]
    table = mc.fit(sales, **PROP99, method=method).effects()
    assert table.attrs["se"] == "placebo"
    assert table.std_error[0] == pytest.approx(np.sqrt(np.mean(np.square(placebos))), rel=0.1)


@pytest.mark.parametrize("method", RIVALS)
@pytest.mark.usefixtures("report_plots")
def test_every_question_has_an_answer(laws, method, tmp_path):
    fit = mc.fit(laws, **CASTLE, method=method, covariates=["poverty"], anticipation=1)
    assert fit.effects("event_time", leads=2, band="uniform").std_error.gt(0).all()
    assert fit.counterfactual(cells="all").std_error.gt(0).all()
    donors = fit.donor_weights()
    assert donors.weight.sum() == pytest.approx(1) and donors.weight.min() > 0
    assert donors.attrs["rebuilt"] == pytest.approx(donors.attrs["estimate"])
    assert mc.fit(laws, **fit.settings).effects().equals(fit.effects())
    assert f"{method}: " in fit.report(tmp_path / "report.html").read_text("utf-8")
    with refuses(f"rank=2 has no use with method='{method}'"):
        mc.fit(laws, **CASTLE, method=method, rank=2)


@pytest.mark.parametrize("method", RIVALS)
def test_the_outcomes_unit_and_origin_do_not_matter(laws, method):
    plain, moved = (
        mc.fit(data, **CASTLE, method=method).effects()
        for data in (laws, laws.eval("l_homicide = 1e6 * l_homicide + 1e8"))
    )
    np.testing.assert_allclose(
        moved[["estimate", "std_error"]] / 1e6, plain[["estimate", "std_error"]], rtol=1e-5
    )


def test_compare_has_each_methods_own_answer_and_record(laws):
    fit = mc.fit(laws, **CASTLE)
    table = fit.compare(placebos=4).set_index("method")
    assert table.index.tolist() == ["auto", "cy", "paper", *RIVALS, "twfe"] and set(table.n_cells) == {74}
    for method in table.index:
        own = mc.fit(laws, **CASTLE, method=method).effects().iloc[0]
        np.testing.assert_allclose(table.loc[method, own.index].astype(float), own)
    assert (table.n_placebos == 4).all() and (table[["placebo_rmse", "placebo_width"]] > 0).all(axis=None)
    assert len(fit.plot("compare", placebos=2).get_yticklabels()) == 7


def test_placebos_see_no_treated_outcome(laws):
    plain, lifted = (
        mc.fit(data, **CASTLE).compare(placebos=3)
        for data in (laws, laws.eval("l_homicide = l_homicide + 9 * post"))
    )
    np.testing.assert_allclose(lifted.estimate, plain.estimate + 9)
    pd.testing.assert_frame_equal(lifted.filter(like="placebo"), plain.filter(like="placebo"))


def test_compare_names_what_a_method_cannot_take(laws):
    fit = mc.fit(laws.iloc[1:], **CASTLE, weights="popwt", covariates=["poverty"])
    table = fit.compare(placebos=1)
    empty = table[table.estimate.isna()].set_index("method").note
    assert (
        empty.index.tolist() == ["sc", "sdid", "twfe"]
        and "balanced" in empty["sc"]
        and "weights" in empty["twfe"]
    )
    assert table.query("term == 'poverty'").model.tolist() == ["auto", "cy", "paper"]
    assert table.estimate[0] == pytest.approx(fit.effects().estimate[0])


def test_compare_takes_one_arm_and_panels_that_end_all_treated(laws):
    arms = mc.fit(laws.assign(post=laws.post * (1 + laws.sid % 2)), **CASTLE, control=0)
    assert arms.compare(arm=2, placebos=1).estimate[0] == pytest.approx(arms.effects(arm=2).estimate[0])
    with pytest.warns(mc.PanelWarning):
        table = mc.fit(laws.query("first > 0"), **CASTLE).compare(placebos=2).dropna(subset="estimate")
    assert table.n_cells.nunique() == 1 and table.placebo_rmse.notna().all()


def test_a_table_takes_regressions_effects_and_weights(laws):
    fit = mc.fit(laws, **CASTLE)
    fixest = pyfixest.feols("l_homicide ~ post + poverty | sid + year", laws, demeaner_backend="scipy")
    ols = smf.ols("l_homicide ~ post + poverty + C(sid) + C(year)", laws).fit()
    results = {
        "ours": fit,
        "fixest": fixest,
        "OLS": ols,
        "cohorts": fit.effects("cohort"),
        "donors": fit.donor_weights().head(2),
    }
    lines = [line.strip("| ").split(" | ") for line in mc.table(results, weights="popwt").splitlines()]
    rows = {line[0]: line[1:] for line in lines}
    expected = [fit.effects(weights="popwt").estimate[0], ols.params["post"], ols.params["post"]]
    assert [float(cell) for cell in rows["Average effect"][:3]] == pytest.approx(expected, abs=1e-4)
    assert rows["Weights"][0] == "popwt" and "sid, year" in rows["Dummies for"] and "cohort 2007" in rows
    assert f"unit {fit.donor_weights().unit[0]}" in rows and "poverty" in rows
    with refuses("level=0.9, not 0.95"):
        mc.table({"a": fit.effects(level=0.9)})
    with refuses("not to a str"):
        mc.table({"a": "fit"})


@pytest.mark.parametrize(
    "method, work",
    [("auto", "Choi"), ("sc", "Abadie"), ("cs", "Callaway"), ("bn", "Bai and Ng"), ("twfe", None)],
)
def test_the_paragraph_states_the_settings_and_cites(laws, method, work):
    text, *cited = mc.fit(laws, **CASTLE, method=method, anticipation=1).methods().splitlines()
    assert all(fact in text for fact in ["50 units", "74 treated", "1 period before", f"method={method!r}"])
    assert [line.startswith(work) for line in cited if line] == [True] * bool(work)
