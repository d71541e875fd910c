"""Every plot draws the fit's own numbers, in the user's own labels, on any panel."""

import io
import warnings

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import mcnar_nb as mc
from mcnar_nb.causal.model import estimate
from mcnar_nb.causal.options import Options, resolve
from mcnar_nb.present.plots import KINDS, options_of
from mcnar_nb.present.spread import changes

mpl.use("agg")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::mcnar_nb.PanelWarning")
COLUMNS = {"outcome": "y", "treatment": "d", "unit": "u", "time": "t"}


def simulated(arm, seed=0):
    "A panel of rank one in which arm k has an effect of k."
    rng, (u, t) = np.random.default_rng(seed), np.indices(arm.shape)
    y = np.outer(rng.normal(3, 1, len(u)), rng.normal(2, 1, u.shape[1])) + rng.normal(0, 0.3, u.shape) + arm
    return pd.DataFrame({"u": u.ravel(), "t": t.ravel(), "y": y.ravel(), "d": arm.ravel()})


def staggered(starts, controls=20, periods=14):
    return mc.simulate.adoption(np.array([*starts, *[periods] * controls]), periods)


def drawn(fit, kind, **options):
    ax = Figure().subplots()
    assert fit.plot(kind, ax=ax, **options) is ax
    return ax


def curve(ax, name):
    "A line's known points."
    (line,) = (line for line in ax.lines if line.get_label() == name)
    return pd.Series(line.get_ydata(), line.get_xdata()).dropna()


def texts(ax):
    ax.figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return [text.get_text() for text in ax.figure.findobj(Text) if text.get_visible()]


@pytest.fixture(scope="module")
def block():
    return mc.fit(simulated(staggered([9] * 6)), **COLUMNS, rank=1)


@pytest.fixture(scope="module")
def rough():
    "Staggered, with reversals, absent rows, empty outcomes and a unit that is always treated."
    arm = staggered([0, 6, 6, 6, 8, 8, 10, 12])
    arm[1, 9:11] = arm[4, 12:] = 0
    data = simulated(arm).sample(frac=0.95, random_state=0)
    return mc.fit(data.assign(y=data.y.where(data.index % 23 > 0)), **COLUMNS, rank=1)


@pytest.fixture(scope="module")
def arms():
    "Two arms with different starts, a covariate, dates, and labels that look like markup."
    data = simulated(staggered([9] * 8 + [11] * 8) * np.repeat([1, 2, 0], [8, 8, 20])[:, None])
    data = data.assign(
        u=[rf"_$\u{u}$" for u in data.u],
        t=pd.Timestamp("2016-10-03", tz="America/New_York") + pd.to_timedelta(data.t, "D"),
        d=np.array(["C", "_a", r"$\b^$"])[data.d],
        x=np.random.default_rng(1).normal(size=len(data)),
    ).rename(columns={"y": r"$\y$"})
    return mc.fit(data, **COLUMNS | {"outcome": r"$\y$"}, control="C", covariates=["x"], rank=1)


# No treatment ends in `arms`, so it has no exit plot. Neither panel has traits.
@pytest.mark.parametrize(
    ("kind", "panel"),
    [(k, p) for k in KINDS for p in ("rough", "arms") if (k, p) != ("exit", "arms") and k != "coef"],
)
def test_each_kind_renders_and_leaves_matplotlib_alone(kind, panel, request):
    settings, figures = dict(mpl.rcParams), plt.get_fignums()
    options = {"placebos": 2, "arm": "_a" if panel == "arms" else None} if kind == "compare" else {}
    ax = drawn(request.getfixturevalue(panel), kind, **options)
    assert ax.has_data() and ax.get_title("left") in texts(ax)  # a label read as mathematics would raise
    assert dict(mpl.rcParams) == settings and plt.get_fignums() == figures


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("scree", "exit", "coef")])
def test_each_selector_changes_the_picture(kind, arms):
    if kind == "donors":  # at rank 1, these periods move the bars by less than a pixel
        arms = mc.Fit(estimate(arms.model.panel, resolve(Options(rank=2))))

    def pixels(**options):
        figure = Figure(figsize=(3, 2), dpi=30)
        arms.plot(
            kind,
            ax=figure.subplots(),
            **({"arm": "_a", "placebos": 0} if kind == "compare" else {}) | options,
        )
        figure.axes[0].set_title("", loc="left")
        figure.axes[0].set_axis_off()
        figure.savefig(raw := io.BytesIO(), format="raw")
        return raw.getvalue()

    panel, plain = arms.model.panel, pixels()
    values = {
        "units": [rf"_$\u{u}$" for u in (0, 1, 9, 20)],
        "times": slice("2016-10-05", "2016-10-14"),
        "arm": r"$\b^$",
        "weights": dict(zip(panel.units, np.arange(1.0, 37) ** 3, strict=True))
        if kind not in ("units", "density")
        else dict(zip(panel.times, 3.0 ** np.arange(14), strict=True)),
        "level": 0.5,
        "band": "bonferroni",
    }
    if kind == "placebo":  # the other arm is not in the largest cohort
        del values["arm"]
    for name in set(values) & set(options_of(kind)):
        assert pixels(**{name: values[name]}) != plain, name


@pytest.mark.parametrize("by", ["time", "event_time"])
def test_the_gap_and_band_of_the_counterfactual_are_the_effect_and_its_interval(rough, by):
    options = {"weights": {u: u + 1 for u in range(28)}, "level": 0.8, "band": "bonferroni"}
    ax = drawn(rough, "counterfactual", by=by, min_units=1, **options)
    table = rough.effects(by, **options).set_index(by)
    observed, fitted = (curve(ax, name)[table.index] for name in ("observed", "counterfactual"))
    np.testing.assert_allclose(observed - fitted, table.estimate)
    corners = pd.DataFrame(np.vstack([path.vertices for path in ax.collections[0].get_paths()]))
    np.testing.assert_allclose(observed - corners.groupby(0)[1].max()[table.index], table.conf_low)
    assert "effect's 80% Bonferroni band" in texts(ax)


def test_a_change_of_members_is_not_drawn_as_a_trend():
    data = simulated(staggered([6, 10]))
    fit = mc.fit(data.assign(y=data.y + 100 * (data.u == 1)), **COLUMNS, fixed_effects="two-way")
    assert drawn(fit, "counterfactual").get_xlabel() == "periods since treatment began"
    for by in ("time", "event_time"):
        ax = drawn(fit, "counterfactual", by=by)
        assert np.nanmax(np.abs(np.diff(ax.lines[0].get_ydata()))) < 25 < np.ptp(curve(ax, "observed"))
        assert "units averaged: 1 to 2" in texts(ax)


def test_treated_cells_without_outcomes_still_show_their_counterfactual():
    data = simulated(staggered([9]))
    fit = mc.fit(data.assign(y=data.y.where(data.d == 0)), **COLUMNS, rank=1)
    ax = drawn(fit, "counterfactual")
    np.testing.assert_allclose(curve(ax, "counterfactual").iloc[9:], fit.counterfactual().estimate)
    assert curve(ax, "observed").index.max() == 8


def test_the_event_study_shows_held_out_effects_or_says_that_it_cannot(block):
    held = curve(drawn(block, "event_study", leads=2), "untreated, each forecast from its past")
    np.testing.assert_allclose(held[[-2, -1]], block.effects("event_time", leads=2).estimate[:2])
    two_way = mc.fit(simulated(staggered([9] * 6)), **COLUMNS, method="twfe")
    assert "treated (no earlier period can be held out)" in texts(drawn(two_way, "event_study"))
    with pytest.raises(mc.PanelError, match="twfe"):
        drawn(two_way, "event_study", leads=2)


@pytest.fixture(scope="module")
def tapering():
    "Event times 0 to 3 have 10 units, 4 and 5 have 2, and 6 and 7 have 1."
    return mc.fit(simulated(staggered([6, 8] + [10] * 8)), **COLUMNS, rank=1)


def note(ax):
    return " ".join(ax.get_legend().get_title().get_text().split()) if ax.get_legend() else ""


@pytest.mark.parametrize("kind", ["event_study", "effects", "counterfactual"])
@pytest.mark.parametrize(
    "min_units, last, says",
    [(None, 3, "4 event times with only 1 to 2 units"), (2, 5, "2 event times with only 1 unit"), (1, 7, "")],
)
def test_thin_event_times_are_hidden_and_the_plot_says_so(tapering, kind, min_units, last, says):
    options = {} if kind == "event_study" else {"by": "event_time"}
    ax = drawn(tapering, kind, min_units=min_units, **options)
    assert max(np.max(line.get_xdata()) for line in ax.lines) == last
    said = note(ax).removeprefix("A line breaks where many units join or leave the mean.").strip()
    assert said == (says and f"Not shown: {says}.")


@pytest.mark.parametrize("cumulative", [False, True])
def test_hiding_event_times_leaves_the_tables_band_on_the_rest(tapering, cumulative):
    options = {"by": "event_time", "band": "uniform", "cumulative": cumulative}
    bars = np.array(drawn(tapering, "effects", **options).collections[0].get_segments())
    table = tapering.effects(**options).head(4)
    np.testing.assert_allclose(bars[:, :, 1], table[["conf_low", "conf_high"]])


def test_a_small_arm_is_not_hidden_for_being_smaller_than_another():
    arm = staggered([9] * 12 + [11]) * np.repeat([1, 2, 0], [12, 1, 20])[:, None]
    ax = drawn(mc.fit(simulated(arm), **COLUMNS, control=0, rank=1), "dynamics", by="event_time")
    assert (len(curve(ax, "1")), len(curve(ax, "2")), note(ax)) == (5, 3, "")


def test_dynamics_of_one_arm_compares_its_cohorts_or_says_that_it_cannot(tapering, block):
    ax = drawn(tapering, "dynamics")
    cohorts = {"from 6 (1 unit)": [0], "from 8 (1 unit)": [1], "from 10 (8 units)": range(2, 10)}
    for name, units in cohorts.items():
        np.testing.assert_allclose(curve(ax, name), tapering.effects("time", units=list(units)).estimate)
    assert note(ax) == "" and "no arms to compare" in note(drawn(block, "dynamics"))


def test_the_density_of_one_unit_is_that_of_the_placebo_test():
    fit = mc.fit(simulated(staggered([9])).assign(y=lambda rows: rows.y - 0.9 * rows.d), **COLUMNS, rank=1)
    own, placebos = (np.array(each.get_segments())[:, 0, 0] for each in drawn(fit, "density").collections)
    assert own == pytest.approx(fit.effects().estimate) and len(placebos) == 20
    p_value = fit.diagnostics().set_index("check").p_value["placebo across units"]
    assert 1 / 21 < p_value == pytest.approx((1 + np.sum(np.abs(placebos) >= np.abs(own))) / 21)


@pytest.mark.parametrize("units", [[0], [0, 1]])  # unit 0 is not in the cohort that has placebos
def test_too_few_units_for_a_density_are_said_to_be(tapering, units):
    ax = drawn(tapering, "density", units=units)
    assert note(ax).startswith("Too few") and ax.get_ylabel() == ""


def test_castle_states_are_named_and_keep_their_estimates():
    columns = {"outcome": "l_homicide", "treatment": "post", "time": "year"}
    named, numbered = (mc.fit(mc.datasets.castle(), **columns, unit=unit) for unit in ("state", "sid"))
    pd.testing.assert_frame_equal(
        named.effects("unit").drop(columns="unit"), numbered.effects("unit").drop(columns="unit")
    )
    assert {"Florida", "Texas"} <= set(texts(drawn(named, "units")))
    ax = named.plot("pattern")
    plt.close(ax.figure)
    assert {tick.get_text() for tick in ax.get_yticklabels()} == set(mc.datasets.castle().state)


def test_weekly_contrasts_are_the_table_in_time_order(arms):
    times = arms.model.panel.times
    weeks = dict(zip(times[::-1], np.repeat(list("gfedcba")[::-1], 2), strict=True))
    ax = drawn(arms, "dynamics", by=weeks, arm="_a", versus="C", include="x")
    table = arms.contrast("_a", "C", weeks, include="x")
    np.testing.assert_allclose(curve(ax, " _a less C"), table.estimate)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == list(table.time) == ["c", "b", "a"]


def test_labels_stay_text(arms):
    assert {" _a", r"\$\b^\$", r"effect on \$\y\$"} <= set(texts(drawn(arms, "dynamics")))


@pytest.mark.parametrize(
    "times",
    [
        [f"{2014 + k // 4}Q{k % 4 + 1}" for k in range(14)],
        list(pd.period_range("2016-01", periods=14, freq="M")),
        [f"week {k}" for k in range(14)],
        [1950 + 4 * k for k in range(14)],
    ],
)
def test_ticks_are_the_users_periods(times):
    data = simulated(staggered([9]))
    fit = mc.fit(data.assign(t=[times[t] for t in data.t]), **COLUMNS, rank=1)
    for kind in ("pattern", "effects", "placebo"):
        ticks = {tick.get_text() for tick in drawn(fit, kind).get_xticklabels()}
        assert len(ticks) > 1 and ticks <= set(map(str, times))


def test_a_common_trend_leaves_the_controls_box_beside_the_treated_one():
    data = simulated(staggered([3, 3, 3, 12]))
    data = data[data.t != 1].assign(y=lambda rows: rows.t**2.0)
    controls, treated = changes(mc.fit(data, **COLUMNS, method="twfe"), None, None, None).values()
    np.testing.assert_allclose(controls, treated.mean())


def test_one_treated_unit_among_a_thousand_is_visible():
    fit = mc.fit(simulated(staggered([9], controls=999)), **COLUMNS, rank=1, fixed_effects="none")
    ax = drawn(fit, "pattern")
    assert (ax.images[0].get_array()[:, -1, 0] == 0).mean() > 0.09 and "enlarged" in ax.get_title("left")


def test_units_left_out_of_a_plot_are_named(rough):
    with pytest.warns(mc.PanelWarning, match="leaves out 0,"):
        drawn(rough, "before_after")


@pytest.mark.parametrize(
    "kind, options, message",
    [
        ("pie", {}, "no plot 'pie'.*'dynamics'"),
        ("scree", {"units": [0]}, "no option 'units'"),
        ("effects", {"ax": "left"}, "one matplotlib Axes"),
        ("effects", {"by": "cell"}, "one `by`"),
        ("counterfactual", {"by": "unit"}, "by='time'"),
        ("counterfactual", {"units": [25]}, "No treated cell"),
        ("counterfactual", {"level": 95}, "between 0 and 1"),
        ("heatmap", {"times": [99]}, "no period 99"),
        ("series", {"units": range(7)}, "1 to 6 units"),
        ("series", {"units": [0], "arm": 1}, "one of the two"),
        ("dynamics", {"include": "x"}, "`versus`"),
        ("density", {"arm": 3}, "arm 3"),
        ("pattern", {"units": []}, "no cell"),
        ("event_study", {"min_units": 7}, "the fullest has 6 units"),
        ("event_study", {"min_units": 0}, "min_units"),
        ("effects", {"min_units": 2}, "by='event_time'"),
        ("counterfactual", {"min_units": 2}, "by='event_time'"),
    ],
)
def test_bad_options_are_refused_and_leave_no_figure(block, kind, options, message):
    figures = plt.get_fignums()
    with pytest.raises(mc.PanelError, match=message):
        block.plot(kind, **options)
    assert plt.get_fignums() == figures


def test_without_axes_a_plot_gets_its_own_figure_and_warns_of_nothing(block):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ax = block.plot()
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)
