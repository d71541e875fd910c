"""Leads, bins and their covariance; and Callaway and Sant'Anna's estimator against R's did."""

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.experiments.simulate import adoption, fitted

pytestmark = pytest.mark.filterwarnings("error")
CASTLE = {"outcome": "l_homicide", "treatment": "post", "unit": "state", "time": "year"}
MPDTA = {"outcome": "lemp", "treatment": "treated", "unit": "countyreal", "time": "year"}


@pytest.fixture(scope="module", params=["auto", "cy", "cs"])
def fit(request):
    return mc.fit(mc.datasets.castle(), **CASTLE, method=request.param)


def test_a_lead_is_the_same_however_many_are_asked_for(fit):
    few, many = (fit.effects("event_time", leads=count) for count in (1, 4))
    pd.testing.assert_frame_equal(few, many.tail(len(few)).reset_index(drop=True))


def test_a_lead_is_the_first_effect_of_an_earlier_treatment():
    laws = mc.datasets.castle()
    earlier = laws.groupby("state").post.shift(-2).groupby(laws.state).ffill()
    real, moved = (mc.fit(data, **CASTLE, method="cs") for data in (laws, laws.assign(post=earlier)))
    columns = ["estimate", "std_error"]
    np.testing.assert_allclose(
        real.effects("event_time", leads=2)[columns].head(1), moved.effects("event_time")[columns].head(1)
    )


def test_the_covariance_agrees_with_the_tables(fit):
    joint, lags = fit.covariance("event_time", leads=3), fit.covariance("event_time")
    np.testing.assert_allclose(np.diag(joint), fit.effects("event_time", leads=3).std_error ** 2)
    np.testing.assert_allclose(joint.loc[0:, 0:], lags, atol=1e-10)
    assert np.linalg.eigvalsh(joint).min() > 0


@pytest.mark.parametrize("method", ["auto", pytest.param("cs", marks=pytest.mark.slow)])
def test_the_covariance_agrees_with_repeated_samples(method):
    arm, rng = adoption(np.repeat([14, 16, 20], [20, 20, 40]), 20), np.random.default_rng(0)
    fits = [fitted(rng.normal(size=arm.shape), arm, method=method) for _ in range(150)]
    seen = np.corrcoef([each.effects("event_time", leads=2).estimate[:4] for each in fits], rowvar=False)
    stated = sum(each.covariance("event_time", leads=2).to_numpy()[:4, :4] for each in fits[:20])
    stated /= np.sqrt(np.outer(np.diag(stated), np.diag(stated)))
    np.testing.assert_allclose(stated[:2], seen[:2], atol=3 / np.sqrt(150))


def test_a_bin_is_the_mean_of_its_cells(fit):
    rows = fit.effects("event_time", leads=3).set_index("event_time")
    bins = fit.effects("event_time", bins=[(-3, -2), (-1, -1), (0, None), (1, 2)])
    assert bins.event_time.tolist() == ["-3 to -2", "-1 to -1", "0 on", "1 to 2"]
    for row, part in zip(
        bins.itertuples(), [rows.loc[-3:-2], rows.loc[-1:-1], rows.loc[0:], rows.loc[1:2]], strict=True
    ):
        assert row.estimate == pytest.approx(np.average(part.estimate, weights=part.n_cells))
    assert bins.std_error[1:3].tolist() == pytest.approx([rows.std_error[-1], fit.effects().std_error[0]])


@pytest.mark.parametrize(
    "bins, message",
    [([(-1, 1)], "both leads"), ([(9, 12)], "no cell"), ([3], "first, last"), ([], "first, last")],
)
def test_bad_bins(fit, bins, message):
    with pytest.raises(mc.PanelError, match=message):
        fit.effects("event_time", bins=bins)


def test_several_fits_in_one_plot(fit):
    other = mc.fit(mc.datasets.castle(), **CASTLE, method="sdid")
    drawn = [line.get_ydata() for line in mc.plot_effects({"a": fit, "b": other}, leads=2).lines[-2:]]
    np.testing.assert_allclose(drawn, [each.effects("event_time", leads=2).estimate for each in (fit, other)])


def test_the_command_gives_leads_bins_and_a_plot(tmp_path):
    mc.datasets.castle().to_csv(source := tmp_path / "laws.csv", index=False)
    flags = [f"--{role}={name}" for role, name in CASTLE.items()]
    flags = [
        "fit",
        str(source),
        *flags,
        "--method=cs",
        "--comparison=not_yet",
        "--out",
        str(tmp_path / "out.csv"),
    ]
    fit = mc.fit(source, **CASTLE, method="cs", comparison="not_yet")
    for flag, options in [("--leads=2", {"leads": 2}), ("--bins=-2:-1,0:", {"bins": [(-2, -1), (0, None)]})]:
        assert main([*flags, flag, "--plot", str(tmp_path / "plot.svg")]) == 0
        np.testing.assert_allclose(
            pd.read_csv(tmp_path / "out.csv").estimate, fit.effects("event_time", **options).estimate
        )
        assert "periods since treatment began" in (tmp_path / "plot.svg").read_text()


def test_castle_as_in_r():
    laws = mc.datasets.castle()
    assert mc.fit(laws, **CASTLE, method="cs", weights="popwt").effects().estimate[0] == pytest.approx(
        0.0785, abs=5e-5
    )
    assert mc.fit(laws, **CASTLE, method="cs").effects("event_time", leads=1).estimate[0] == pytest.approx(
        0.097, abs=5e-4
    )


def test_minimum_wages_as_in_r(panels):
    fit = mc.fit(panels / "mpdta.csv", **MPDTA, method="cs", covariates=["lpop"], comparison="never")
    assert fit.effects().estimate[0] == pytest.approx(-0.0418, abs=5e-5)


@pytest.mark.parametrize("right", ["the regression", "the logit"])
def test_one_right_model_is_enough(right):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 40_000)
    odds, change = (x + 0.5 * x**2, x) if right == "the regression" else (x, x + x**2)
    treated = rng.logistic(size=len(x)) < odds
    y = np.outer(change + treated, [0, 1]) + rng.normal(size=(len(x), 2))
    arm, columns = np.outer(treated, [0, 1]), {"x": np.outer(x, [1, 1])}
    plain, robust = (
        fitted(y, arm, columns, method="cs", covariates=names).effects() for names in ([], ["x"])
    )
    assert plain.estimate[0] > 1.5 and abs(robust.estimate[0] - 1) < 3 * robust.std_error[0] < 0.15


def test_not_yet_treated_controls_by_hand():
    laws = mc.datasets.castle()
    fit = mc.fit(laws, **CASTLE, method="cs", comparison="not_yet")
    y, post = (laws.pivot(index="state", columns="year", values=name) for name in ("l_homicide", "post"))
    change = y[2007] - y[2006]
    expected = change[(post[2007] == 1) & (post[2006] == 0)].mean() - change[post[2007] == 0].mean()
    entry = fit.effects(["cohort", "time"]).query("cohort == time == 2007")
    assert entry.estimate.item() == pytest.approx(expected) and fit.settings["comparison"] == "not_yet"
    with pytest.raises(mc.PanelError, match="goes with method='cs'"):
        mc.fit(laws, **CASTLE, comparison="never")
