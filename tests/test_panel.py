import pickle
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mcnar_nb.data.panel import build_panel
from mcnar_nb.data.wide import from_wide
from mcnar_nb.errors import PanelError, PanelWarning

pytestmark = pytest.mark.filterwarnings("error")

OUTCOME = np.arange(12.0).reshape(3, 4)
ARM = np.array([[0, 0, 0, 0], [0, 0, 1, 1], [0, 0, 0, 1]])


def table(**changes):
    columns = {"u": np.repeat(["a", "b", "c"], 4), "t": np.tile([2000, 2002, 2004, 2006], 3)}
    return pd.DataFrame(columns | {"y": OUTCOME.ravel(), "d": ARM.ravel()} | changes)


def by_unit(*values):
    return [value for value in values for _ in range(4)]


def with_cell(column, value, row=5):
    values = table(x=1.0)[column].tolist()
    values[row] = value
    return table(**{column: values})


def build(data, **options):
    return build_panel(data, **{"outcome": "y", "treatment": "d", "unit": "u", "time": "t"} | options)


def assert_usual(panel):
    np.testing.assert_array_equal(panel.outcome, OUTCOME)
    np.testing.assert_array_equal(panel.arm, ARM)


def as_polars(frame):
    return pl.DataFrame(frame.to_dict("list"))


@pytest.mark.parametrize(
    "form",
    [
        lambda data: data.sample(frac=1, random_state=1),
        lambda data: data.set_index(["u", "t"]),
        lambda data: data.set_index("t", drop=False),
        lambda data: data.set_axis([0] * 12),
        lambda data: data.convert_dtypes(),
        lambda data: data.astype(object),
        lambda data: data.astype("category"),
        lambda data: data.astype({"u": pd.CategoricalDtype(["z", "c", "b", "a"], ordered=True)}),
        lambda data: data.astype({"t": "float32", "y": "int8", "d": bool}),
        lambda data: data.assign(y=[Decimal(value) for value in data.y]),
        lambda data: data.rename(columns=lambda name: f" {name.upper()}"),
        lambda data: data.reindex(range(14)),
        as_polars,
        lambda data: as_polars(data).lazy(),
        lambda data: as_polars(data).cast({"u": pl.Categorical, "d": pl.Boolean, "y": pl.Decimal(9, 2)}),
        lambda data: as_polars(data).cast({"u": pl.Enum(["c", "b", "a"])}).with_columns(other=[1, 2]),
    ],
)
def test_every_kind_of_frame_gives_one_panel(form):
    panel = build(form(table()))
    assert_usual(panel)
    assert panel.units.tolist() == ["a", "b", "c"] and panel.times.dtype == "int64"
    assert panel.arms == (0, 1) and panel.arm.dtype == np.int16 and panel.covariates.shape == (0, 3, 4)
    assert panel.dropped.empty and panel.dropped.columns.tolist() == ["unit", "time", "reason"]


def test_polars_dates_and_nulls():
    data = as_polars(table()).with_columns(
        t=pl.datetime("t", 1, 1, time_zone="Asia/Tokyo"), d=pl.when(pl.col("y") > 0).then(pl.col("d") == 1)
    )
    panel = build(data)
    assert panel.times[0] == pd.Timestamp("2000-01-01", tz="Asia/Tokyo") and panel.arm[0, 0] == -1
    assert build(data.with_columns(pl.col("t").dt.date())).times[0] == pd.Timestamp("2000-01-01")


@pytest.mark.parametrize("units", [(2, 10, "1a"), (1.5, "NA", "b"), ((1, "a"), (1, "b"), (2, "a"))])
def test_units_of_any_type_have_one_order(units):
    for seed in range(3):
        panel = build(table(u=by_unit(*units)).sample(frac=1, random_state=seed))
        assert_usual(panel)
        assert panel.unit_positions(units[1]).tolist() == [1]


def test_the_input_is_neither_changed_nor_shared():
    data = with_cell("d", np.nan)
    panel = pickle.loads(pickle.dumps(build(data)))
    build(data).outcome[:] = 0
    pd.testing.assert_frame_equal(data, with_cell("d", np.nan))
    assert panel.dropped.values.tolist() == [["b", 2002, "the treatment is empty"]]
    assert panel.arm[1, 1] == -1 and np.isnan(panel.outcome[1, 1])


def test_an_empty_outcome_keeps_its_arm_and_an_absent_row_does_not():
    panel = build(with_cell("y", None, row=6).drop(index=7))
    assert (
        panel.arm[1].tolist() == [0, 0, 1, -1]
        and np.isnan(panel.outcome[1, 2:]).all()
        and panel.dropped.empty
    )


@pytest.mark.parametrize("words", [("no", "Yes"), ("FALSE", "TRUE"), ("0.0", " 1"), (False, 1), ("N", "Y")])
def test_flags(words):
    assert_usual(build(table(d=[words[arm] for arm in ARM.ravel()])))


@pytest.mark.parametrize(
    "starts",
    [
        (0, 2004, 2006),
        (np.nan, 2003, 2005),
        (np.inf, 2004, 2006),
        (2008, 2004, 2006),
        (9999, 2004, 2006),
        ("-", 2004, 2006),
        ("never", "2004", 2006),
        ("NA", "2004", "2006"),
    ],
)
def test_first_treated_periods(starts):
    assert_usual(build(table(d=by_unit(*starts))))
    first = dict(zip("abc", starts, strict=True))
    assert_usual(build(table().drop(columns="d"), treatment=first))
    assert_usual(build(table(), treatment=pd.Series(first).iloc[1:]))


@pytest.mark.parametrize(
    "starts",
    [
        (0, "2003-05-01", "2006Q1"),
        (pd.NaT, pd.Timestamp("2004"), pd.Timestamp("2005")),
        ("9999-12-31", "2004", "2006"),
        (0, 2004, 2006),
        (None, "01/02/2003", "13/02/2005"),
    ],
)
def test_first_treated_dates(starts):
    assert_usual(build(table(d=by_unit(*starts), t=pd.to_datetime(table().t.astype(str), format="%Y"))))


def test_zero_as_a_start_among_periods_that_run_through_zero():
    data = table(t=[-2, -1, 0, 1] * 3)
    assert_usual(build(data, treatment={"b": 0, "c": 1}))
    with pytest.warns(PanelWarning, match="0 was read as never"):
        assert build(data.assign(d=by_unit(0, -1, 1))).arm.sum(axis=1).tolist() == [0, 3, 1]


def test_arms():
    labels = ["none"] * 6 + ["low", "high"] + ["none", "NA", "none", "high"]
    panel = build(table(d=labels), control="none")
    assert panel.arms == ("none", "high", "low")
    assert panel.arm[1:].tolist() == [[0, 0, 2, 1], [0, -1, 0, 1]] and len(panel.dropped) == 1
    assert build(table(d=2 - ARM.ravel()), control="2").arms == (2, 1)
    assert build(table(d=ARM.ravel() == 1), control=False).arms == (False, True)


def test_covariates_and_clusters():
    data = table(price=-OUTCOME.ravel(), region=by_unit("west", "east", "west"))
    data.loc[0, ["y", "price"]] = np.nan
    panel = build(data, covariates="price", cluster="region")
    np.testing.assert_array_equal(panel.covariates, [-panel.outcome])
    assert panel.covariate_names == ("price",) and panel.clusters.tolist() == [1, 0, 1]
    assert panel.names == {"outcome": "y", "treatment": "d", "unit": "u", "time": "t", "cluster": "region"}
    assert build(data, cluster="u").clusters.tolist() == [0, 1, 2]


def test_labels_that_nearly_match_are_pointed_out():
    with pytest.warns(PanelWarning, match="'B ', 'b'"):
        assert len(build(with_cell("u", "B ")).units) == 4


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (table().values, {}, "DataFrame or the path"),
        (table().iloc[:0], {}, "no rows"),
        (table(), {"outcome": "z"}, "no column 'z'.*'u', 't', 'y', 'd'"),
        (table(), {"outcome": ["y"]}, "name of a column"),
        (table(), {"treatment": ARM.ravel()}, "name of a column"),
        (pd.concat([table(), table().y], axis=1), {}, "could be any"),
        (table(), {"time": "u"}, "'u' is given twice"),
        (table(), {"covariates": ["Y"]}, "'y' is given twice"),
        (table(x=1), {"covariates": ["x", "x"]}, "'x' is given twice"),
        (with_cell("t", 2000), {}, "duplicate.*'b' in t 2000 is in rows 4, 5"),
        (with_cell("u", None), {}, "unit 'u' is empty in row 5"),
        (with_cell("u", "  "), {}, "unit 'u' is empty in row 5"),
        (with_cell("u", ["b"]), {}, "plain label"),
        (with_cell("t", np.nan), {}, "period 't' is empty in row 5"),
        (table(t=np.nan), {}, "period 't' is empty"),
        (with_cell("y", "high"), {}, "'y' must be numeric.*'high' in row 5"),
        (with_cell("y", 1j), {}, "'y' must be numeric"),
        (table(y=pd.Timestamp("2016-01-05")), {}, "'y' must be numeric"),
        (with_cell("y", -np.inf), {}, "'y' is infinite in row 5"),
        (table(y=np.nan), {}, "'y' is empty in every"),
        (table(d=0), {}, "no treated cell"),
        (table(d=np.nan), {}, "no treated cell"),
        (table(), {"treatment": {"a": 2050}}, "no treated cell"),
        (table(d=1), {}, "no untreated cell"),
        (table(d=np.where(ARM.ravel(), 1, np.nan)), {}, "write 0 for untreated"),
        (table(), {"control": "C"}, "control label 'C'.*0, 1"),
        (with_cell("d", 2), {}, "changes within 'b'.*control="),
        (table(d=by_unit(0, 1, 2)), {}, "none falls after 2000.*control="),
        (table(d=by_unit("C", "G1", "G2")), {}, "not a period.*control="),
        (table(d=by_unit(-1, 2004, 2006)), {}, "-1 is not a period"),
        (table(), {"treatment": {"z": 2004}}, "no unit 'z'"),
        (table(), {"treatment": {"a": "soon"}}, "'soon' is not like"),
        (table(), {"treatment": {"a": [2002, 2004]}}, "one first period"),
        (table(), {"treatment": pd.Series([2002, 2004], ["a", "a"])}, "several first periods"),
        (table(), {"treatment": {"a": 2004}, "control": 0}, "Leave it out"),
        (with_cell("x", "dear"), {"covariates": "x"}, "covariate 'x' must be numeric"),
        (with_cell("x", np.inf), {"covariates": "x"}, "covariate 'x' is infinite"),
        (with_cell("x", 2), {"cluster": "x"}, "'x' changes within 'b'"),
        (with_cell("x", None), {"cluster": "x"}, "'x' is empty in row 5"),
        (table(t=range(12)), {}, "almost empty.*row id"),
        (table(u=range(12)), {}, "almost empty.*row id"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(PanelError, match=message):
        build(data, **options)


def test_an_oversized_grid_is_refused_before_it_exists():
    rows = np.arange(100_000)
    data = pd.DataFrame({"u": rows // 10, "t": rows, "y": 1.0, "d": rows % 2})
    tracemalloc.start()
    with pytest.raises(PanelError, match="1,000,000,000 cells, past the limit of 50,000,000"):
        build(data)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50e6


def test_units_are_found_by_label_only():
    panel = build(table(u=by_unit(10, 20, 30)))
    assert panel.unit_positions(np.array([30, 10])).tolist() == [2, 0]
    with pytest.raises(PanelError, match="no unit 0, 1"):
        panel.unit_positions(range(2))


def test_wide_tables(tmp_path):
    wide = table().pivot(index="u", columns="t", values="y")
    wide.to_csv(tmp_path / "by_unit.csv", sep=";", decimal=",")
    wide.T.to_excel(tmp_path / "by_period.xlsx")
    for long in [
        from_wide(wide),
        from_wide(wide, unit="u"),
        from_wide(tmp_path / "by_unit.csv", unit="u"),
        from_wide(tmp_path / "by_period.xlsx", time="t"),
        from_wide(as_polars(wide.T.reset_index()), time="t"),
    ]:
        panel = build(long.set_axis(["u", "t", "y"], axis=1), treatment={"b": 2004, "c": 2006})
        assert_usual(panel)
        assert panel.times.tolist() == [2000, 2002, 2004, 2006]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "u", "time": "t"}, "not both"),
        ({"unit": "u"}, "'Total' do not read as periods.*keep="),
        ({"unit": "u", "keep": "Total", "outcome": "u"}, "Rename"),
        ({"unit": "u", "keep": ["2000", "2001", "Total"]}, "no columns of values"),
        ({"time": "2000", "keep": "Total"}, "'u' must be numeric"),
    ],
)
def test_bad_wide_tables(options, message):
    with pytest.raises(PanelError, match=message):
        from_wide(pd.DataFrame({"u": ["a"], "2000": 1, "2001": 2, "Total": 3}), **options)
