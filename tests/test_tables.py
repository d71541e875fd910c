"""Selectors, weights and bands: aggregates must agree with their parts."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.experiments.simulate import adoption, as_simulation

pytestmark = pytest.mark.filterwarnings("error")
YEARS = np.cumsum(np.tile([1, 4], 20)) + 1900


@pytest.fixture(scope="module")
def fit():
    sim = mc.simulate.staggered(seed=3, size=40)
    data = sim.data.assign(unit="u" + sim.data.unit.astype(str), time=YEARS[sim.data.time])
    return mc.fit(data, **sim.columns)


@pytest.mark.parametrize(
    "by", ["cell", "unit", "time", "event_time", "cohort", "arm", ["cohort", "event_time"]]
)
def test_parts_average_to_the_whole(fit, by):
    parts, whole = fit.effects(by), fit.effects()
    assert np.average(parts.estimate, weights=parts.n_cells) == pytest.approx(whole.estimate[0])
    assert parts.n_cells.sum() == whole.n_cells[0]
    assert list(parts)[-6:] == ["estimate", "std_error", "conf_low", "conf_high", "n_cells", "p_value"]


@pytest.mark.parametrize("se", ["iid", "hetero", "cluster", "placebo"])
def test_a_row_equals_its_selection(fit, se):
    row, alone = fit.effects("time", se=se).iloc[12], fit.effects(times=[YEARS[28]], se=se)
    assert row.time == YEARS[28] and alone.attrs["se"] == se
    assert (row.estimate, row.std_error) == pytest.approx((alone.estimate[0], alone.std_error[0]))


def test_event_time_counts_periods_not_years(fit):
    assert fit.effects("event_time").event_time.tolist() == list(range(24))
    assert fit.effects("cohort").cohort.tolist() == YEARS[[16, 24, 32]].tolist()
    assert fit.effects("event_time", leads=3).event_time.tolist() == list(range(-3, 24))


def test_weights_by_unit_period_or_cell(fit):
    cells = fit.effects("cell")
    size, year = (
        pd.Series(np.arange(1.0, 41), [f"u{i}" for i in range(40)]),
        dict(zip(YEARS, range(40), strict=True)),
    )
    each = pd.Series(np.arange(len(cells)), pd.MultiIndex.from_frame(cells[["unit", "time"]]))
    for weights, values in [
        (size, size[cells.unit]),
        (year, cells.time.map(year)),
        (each, each),
        (each.swaplevel(), each),
    ]:
        assert fit.effects(weights=weights).estimate[0] == pytest.approx(
            np.average(cells.estimate, weights=values)
        )
    pd.testing.assert_frame_equal(fit.effects(weights=size), fit.effects(weights=1e6 * size))
    only = fit.effects(weights=(size == 20).astype(float))
    pd.testing.assert_frame_equal(only, fit.effects(units="u19"))


def test_mappings(fit):
    decades = fit.effects({year: f"{year // 10}0s" for year in YEARS}).set_index("time")
    assert decades.estimate["1980s"] == pytest.approx(fit.effects(times=slice(1980, 1989)).estimate[0])
    sectors = fit.effects([{f"u{i}": i % 2 for i in range(40)}, "cohort"])
    assert list(sectors)[:2] == ["unit", "cohort"] and len(sectors) == 6
    with pytest.warns(mc.PanelWarning, match="gives no label"):
        assert len(fit.effects({YEARS[-1]: "last"})) == 1


def test_keys_that_could_be_units_or_periods(staggered):
    fit, halves = mc.fit(staggered.data, **staggered.columns), pd.Series(np.arange(40) // 20)
    with pytest.raises(mc.PanelError, match="could be units or periods"):
        fit.effects(halves)
    assert "time" in fit.effects(halves.rename_axis("time")) and "unit" in fit.effects(
        halves.rename_axis("unit")
    )


def test_cumulative(fit):
    np.testing.assert_allclose(
        fit.effects("time", cumulative=True).estimate, fit.effects("time").estimate.cumsum()
    )
    total, mean = (
        fit.effects("cell", cumulative=True).groupby("unit").last(),
        fit.effects("unit").set_index("unit"),
    )
    np.testing.assert_allclose(
        total[["estimate", "std_error"]],
        mean[["estimate", "std_error"]].mul(mean.n_cells, axis=0).sort_index(),
    )


def test_levels_and_bands_nest(fit):
    options = [{"level": 0.9}, {}, {"band": "uniform"}, {"band": "bonferroni"}]
    highs = np.array([fit.effects("time", **option).conf_high for option in options])
    assert (np.diff(highs[:3], axis=0) > 0).all() and (highs[3] >= highs[2]).all()
    pd.testing.assert_frame_equal(fit.effects("time", band="uniform"), fit.effects("time", band="uniform"))


def test_counterfactual_of_untreated_cells(fit):
    assert len(fit.counterfactual()) == len(fit.effects("cell")) and "p_value" not in fit.counterfactual()
    assert len(fit.counterfactual(units="u39", cells="all")) == 40
    mixed = fit.counterfactual(units=["u0", "u20", "u39"], times=YEARS[20])
    assert len(mixed) == 3 and (mixed.std_error > 0).all()


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"units": ["u99"]}, "u99"),
        ({"units": [3]}, "3"),
        ({"times": [1800]}, "1800"),
        ({"units": ["u0"]}, "No treated cell"),
        ({"by": "year"}, "by='year'"),
        ({"by": {"nobody": 1}}, "neither"),
        ({"arm": "B"}, "'B'"),
        ({"arm": 0}, "control"),
        ({"weights": {"u39": 1}}, "no finite weight"),
        ({"weights": {"u39": -1}, "units": "u39"}, "at least 0"),
        ({"weights": "size"}, "no column 'size'"),
        ({"level": 95}, "between 0 and 1"),
        ({"band": "wide"}, "band='wide'"),
        ({"cumulative": True}, "cumulative"),
        ({"leads": 2}, "event_time"),
    ],
)
def test_bad_questions(fit, arguments, message):
    with pytest.raises(mc.PanelError, match=message):
        fit.effects(**arguments)


def test_a_named_control_draws_a_warning(fit):
    with pytest.warns(mc.PanelWarning, match="'u0'"):
        assert fit.effects(units=["u0", "u39"]).n_cells[0] == 8


@pytest.mark.parametrize("treated_clusters", [1, 10])
def test_named_clusters_cover_shared_shocks(treated_clusters):
    warnings.filterwarnings("ignore", ".*ignores cluster")
    covered, cluster = [], np.arange(120) // 4
    for seed in range(120):
        rng = np.random.default_rng(seed)
        y = rng.normal(size=(30, 12))[cluster] + 0.5 * rng.normal(size=(120, 12))
        sim = as_simulation(y, adoption(np.where(cluster < treated_clusters, 8, 12), 12), 0 * y[None])
        data = sim.data.assign(state=cluster[sim.data.unit])
        fit = mc.fit(data, **sim.columns, rank=0, fixed_effects="two-way", cluster="state")
        covered.append([fit.effects(se=se).p_value[0] > 0.05 for se in (None, "placebo", "hetero")])
    default, placebo, by_unit = np.mean(covered, axis=0)
    assert min(default, placebo) > 0.89 > 0.85 > by_unit  # three Monte Carlo errors below 95%


def test_a_regression_is_labelled_as_what_it_is():
    import statsmodels.formula.api as smf

    laws = mc.datasets.castle().assign(rel=lambda rows: rows.groupby("state").post.cumsum())
    laws["high"] = 1 * (laws.l_homicide > 1.5)
    fit = mc.fit(laws, outcome="l_homicide", treatment="post", unit="state", time="year")

    def labels(model):
        lines = mc.table({"ours": fit, "theirs": model}).splitlines()
        rows = (line.replace("\\", "").split(" | ") for line in lines if line.startswith("| "))
        return [row[0][2:] for row in rows if row[0][2:] and row[2] != " |"]

    assert labels(smf.ols("l_homicide ~ post + C(state) + C(year)", laws).fit())[:2] == [
        "Average effect",
        "Intercept",
    ]
    for model, term in [
        (smf.logit("high ~ post", laws).fit(disp=0), "post, log odds"),
        (smf.poisson("homicide ~ post", laws).fit(disp=0), "post, log mean"),
        (smf.ols("l_homicide ~ post * poverty", laws).fit(), "post"),
        (smf.ols("l_homicide ~ C(rel) + C(state)", laws).fit(), "C(rel)[T.2]"),
    ]:
        assert term in labels(model) and "Average effect" not in labels(model)
    with pytest.raises(mc.PanelError, match="cannot label a MixedLM"):
        labels(smf.mixedlm("l_homicide ~ post", laws, groups=laws.state).fit())
