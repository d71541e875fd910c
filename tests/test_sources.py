"""Periods from R, SAS and SPSS; tables with rows that are no data; and what may be written where."""

import gzip
import re
import shlex
import signal
import subprocess
import sys
import warnings

import joblib
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from rdata.conversion import convert_python_to_r_data
from rdata.parser import RObjectType
from rdata.unparser import unparse_file

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.data import formats
from mcnar_nb.experiments.simulate import block_of, fitted

COLUMNS = {"outcome": "y", "treatment": "d", "unit": "u", "time": "t"}
FLAGS = "--outcome y --treatment d --unit u --time t".split()
UNIT, STEP = np.indices((8, 24)).reshape(2, -1)
MONTHS = pd.period_range("2018-01", periods=24, freq="M")[STEP]
QUARTERS = pd.period_range("2010Q1", periods=24, freq="Q")[STEP]
START = np.array([14, 17, *[99] * 6])[UNIT]
PLAIN = pd.DataFrame(
    {
        "u": np.array(list("ABCDEFGH"), object)[UNIT],
        "t": MONTHS.astype(str),
        "y": np.random.default_rng(0).normal(100 + UNIT + 2 * (STEP >= START)).round(2),
        "d": 1 * (STEP >= START),
    }
)
RIGHT = mc.fit(PLAIN, **COLUMNS).effects()
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def refuses(text):
    return pytest.raises(mc.PanelError, match=text)


def assert_right(data, **options):
    fit = mc.fit(data, **COLUMNS | options)
    pd.testing.assert_frame_equal(fit.effects(), RIGHT)
    return fit


def days(periods, origin="1970"):
    return np.asarray((periods.to_timestamp() - pd.Timestamp(origin)).days, float)


def write_r(path, table, **classes):
    """A data frame whose named columns have R classes."""
    frame = convert_python_to_r_data(table.astype({"u": object}))
    for name, names in classes.items():
        marked = convert_python_to_r_data({"class": np.array(names)}, file_type="rda").object
        column = frame.object.value[list(table).index(name)]
        column.attributes, column.info.object, column.info.attributes = marked, True, True
    unparse_file(path, frame)
    return path


@pytest.mark.parametrize(
    "classes, values, starts",
    [
        (
            ["yearmon"],
            2018 + STEP / 12,
            [(2019.167, 2019.417), ("2019-03", "Jun 2019"), (2019 + 2 / 12, 2019.42)],
        ),
        (["yearqtr"], 2010 + STEP / 4, [(2013.5, 2014.25), ("2013Q3", "2014 Q2")]),
        (["yearmonth", "vctrs_vctr"], days(MONTHS), [("2019 Mar", "2019-06")]),
        (["yearquarter", "vctrs_vctr"], days(QUARTERS), [("2013 Q3", "2014Q2")]),
    ],
    ids=["yearmon", "yearqtr", "yearmonth", "yearquarter"],
)
def test_r_periods_keep_their_meaning(classes, values, starts, tmp_path):
    path = write_r(tmp_path / "panel.rds", PLAIN.assign(t=values), t=classes)
    shown = [str(cohort) for cohort in assert_right(path).effects("cohort").cohort]
    assert shown in (["2019-03", "2019-06"], ["2013Q3", "2014Q2"])
    for first, second in starts:
        assert_right(path, treatment={"A": first, "B": second})


@pytest.mark.parametrize("digits", [2, 3, 15])
def test_years_with_fractions_in_any_file(digits):
    for starts in [(2019.167, 2019.417), ("2019-03", "Jun 2019"), (2019.17, 2019 + 5 / 12)]:
        assert_right(
            PLAIN.assign(t=np.round(2018 + STEP / 12, digits)), treatment=dict(zip("AB", starts, strict=True))
        )


def test_r_starts_that_are_missing_or_infinite_mean_never(tmp_path):
    first = days(MONTHS[np.minimum(START, 23)])
    seconds = pd.array(np.where(START < 99, 86_400 * first, np.nan), "Int32")
    for values, classes in [
        (np.where(START < 99, first, np.inf), ["Date"]),
        (np.where(START < 99, 86_400 * first, np.inf), ["POSIXct", "POSIXt"]),
        (seconds, ["POSIXct", "POSIXt"]),
        (np.where(START < 99, 2018 + START / 12, np.inf), ["yearmon"]),
    ]:
        assert_right(
            write_r(tmp_path / "panel.rds", PLAIN.assign(t=days(MONTHS), d=values), t=["Date"], d=classes)
        )


def test_a_workspace_with_other_objects_and_several_frames(tmp_path):
    path, frame = tmp_path / "work.RData", PLAIN.astype({"u": object, "t": object})
    workspace = convert_python_to_r_data({"unreadable": np.array([1.0]), "panel": frame}, file_type="rda")
    workspace.object.value[0].info.type = RObjectType.CPLX  # anything but a frame is never converted
    workspace.object.value[0].value = np.array([1j])
    unparse_file(path, workspace, file_type="rda")
    assert_right(path)
    rdata.write_rda(path, {"other": frame.head(2), "panel": frame})
    with refuses(r"holds 'other', 'panel'. Name one, as in read_table\(path, table="):
        mc.read_table(path)
    assert_right(mc.read_table(path, table="panel"))
    assert main(["fit", str(path), *FLAGS, "--table", "panel", "--format", "csv"]) == 0


@pytest.mark.parametrize(
    "write, form, values, first",
    [
        (pyreadstat.write_xport, "MONYY7", days(MONTHS, "1960"), "2019-03"),
        (pyreadstat.write_xport, "YYMMN6", days(MONTHS, "1960"), "2019-03"),
        (pyreadstat.write_xport, "YYQ6", days(QUARTERS, "1960"), "2013Q3"),
        (pyreadstat.write_xport, "DTMONYY7", 86_400 * days(MONTHS, "1960"), "2019-03"),
        (pyreadstat.write_xport, "WORDDATE18", days(MONTHS, "1960"), "2019-03-01"),
        (pyreadstat.write_sav, "MOYR8", 86_400 * (days(MONTHS) + 141_428), "2019-03"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sas_and_spss_periods_keep_their_meaning(write, form, values, first, tmp_path):
    write(PLAIN.assign(t=values), str(path := tmp_path / "panel"), variable_format={"t": form})
    with warnings.catch_warnings(action="error"):
        assert str(assert_right(path).effects("cohort").cohort[0]).startswith(first)


@pytest.mark.parametrize("orient", ["index", "columns"])
def test_json_keyed_by_rows_or_by_columns(orient, tmp_path):
    for table in (PLAIN, PLAIN.assign(u=UNIT, t=STEP)):
        table.to_json(path := tmp_path / "panel.json", orient=orient)
        assert_right(path)


def follow_the_advice(path, flags, capsys):
    """Run the command, and again with the flag that its refusal names."""
    command = ["fit", str(path), *flags, "--format", "csv", "--out", str(path.with_name("out.csv"))]
    assert main(command) == 2
    message = capsys.readouterr().err
    advice = re.search(r"--(exclude( '[^']*'| [^\s=']+=[^\s.]*)+|missing='[^']*')", message)[0]
    assert main(command + shlex.split(advice)) == 0
    pd.testing.assert_frame_equal(pd.read_csv(path.with_name("out.csv")), RIGHT)
    return message


EXTRA = PLAIN.query("t.str.endswith('-01')").assign(y=1000.0)
IN_TWO = PLAIN.assign(t=PLAIN.t.str[:4], part="M" + PLAIN.t.str[5:])


@pytest.mark.parametrize(
    "table, more, words",
    [
        (
            pd.concat([PLAIN, PLAIN.assign(u="Q", t=QUARTERS.astype(str), d=0).head(24)]),
            [],
            "monthly periods .* and quarterly",
        ),
        (pd.concat([PLAIN, EXTRA.assign(t=EXTRA.t.str[:4])]), [], "monthly periods .* and annual"),
        (pd.concat([PLAIN, EXTRA.assign(t="Annual mean")]), [], "because of 'Annual mean'"),
        (pd.concat([PLAIN, EXTRA.assign(t=None)]), [], "is empty"),
        (
            pd.concat([IN_TWO, IN_TWO.query("part == 'M01'").assign(part="M13")]),
            ["part"],
            "'M13', which is no month",
        ),
        (pd.concat([IN_TWO, IN_TWO.query("part == 'M01'").assign(part="Annual")]), ["part"], "'Annual'"),
        (
            pd.concat([IN_TWO, IN_TWO.query("part == 'M01'").assign(part="Q01", u="Q").head(2)]),
            ["part"],
            "mixes frequencies",
        ),
        (pd.concat([PLAIN, PLAIN.tail(24).assign(u="S", y="Suppressed")]), [], "'Suppressed'"),
    ],
    ids=["quarters", "years", "a word", "subtotals", "M13", "Annual", "Q01", "Suppressed"],
)
def test_a_refusal_names_the_flag_that_mends_it(table, more, words, tmp_path, capsys):
    table.to_csv(path := tmp_path / "panel.csv", index=False)
    assert re.search(words, follow_the_advice(path, FLAGS + more, capsys))


def test_quarters_written_as_dates_are_remarked():
    quarterly = PLAIN.query("u == 'H'").iloc[::3].assign(u="Q")
    with pytest.warns(mc.PanelWarning, match="'Q' has a row only once in 3 periods"):
        mc.fit(pd.concat([PLAIN, quarterly]), **COLUMNS)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_rows_are_filtered_before_columns_get_their_types(suffix, tmp_path):
    table = pd.concat(
        [PLAIN.assign(line=1), PLAIN.assign(line=2), EXTRA.assign(line=1, t="all", y="see notes")]
    )
    getattr(table.astype({"y": str}), f"to_{suffix}".replace("xlsx", "excel"))(
        path := tmp_path / f"panel.{suffix}", index=False
    )
    assert_right(mc.read_table(path, where={"line": 1}, exclude={"t": ["all"]}))
    with pytest.warns(mc.PanelWarning, match="No row has 'none' in 't'"):
        mc.read_table(path, exclude={"t": "none"})
    for filters, fault in [
        ({"where": "line=1"}, "must map a column"),
        ({"exclude": {"line": [1, 2]}}, "leave no row"),
        ({"where": {"lines": 1}}, "no column"),
    ]:
        with refuses(fault):
            mc.read_table(path, **filters)


@pytest.mark.parametrize("note", [" (provisional)", "*", " [P]", " p"])
def test_a_period_loses_its_note(note):
    years = PLAIN.assign(t=[f"{1997 + step}{note * int(step == 23)}" for step in STEP])
    with pytest.warns(mc.PanelWarning, match="without its note"):
        assert assert_right(years).effects("time").time.iloc[-1] == 2020
        assert_right(
            mc.from_wide(
                years.pivot(index="u", columns="t", values="y").reset_index(), unit="u", outcome="y"
            ),
            time="time",
            treatment={"A": 2011, "B": 2014},
        )


def test_a_wide_file_with_numbered_regions_and_a_column_of_means(tmp_path, capsys):
    wide = PLAIN.pivot(index="u", columns="t", values="y").reset_index().assign(Annual=1.0)
    wide.insert(0, "RegionID", range(394_000, 394_008))
    wide.to_csv(path := tmp_path / "wide.csv", index=False)
    message = follow_the_advice(path, "--wide --unit u --first-treated A=2019-03 B=2019-06".split(), capsys)
    assert "'RegionID' are no periods, and were set aside" in message


@pytest.mark.parametrize("method", ["auto", "cy", "twfe", "sdid"])
@pytest.mark.parametrize("row", [3, 17, 100])
def test_one_blip_gets_no_interval(method, row):
    with pytest.warns(mc.PanelWarning) as said:
        table = mc.fit(PLAIN.assign(y=UNIT + (PLAIN.index == row)), **COLUMNS, method=method).effects()
    assert table.p_value.isna().all() and any("There is no interval" in str(each.message) for each in said)


@pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.005, 0.03])
def test_rare_counts_keep_the_tests_size(rate):
    arm = block_of(40, 20, 10, 14)
    p_values = [
        fitted(np.random.default_rng(seed).poisson(rate, arm.shape), arm).effects().p_value[0]
        for seed in range(100)
    ]
    assert np.sum(np.array(p_values) < 0.05) <= 11  # more has a chance of 0.4% at 5%


def test_a_report_never_replaces_data(tmp_path):
    for name in ("panel.csv", "panel.html"):
        PLAIN.to_csv(path := tmp_path / name, index=False)
        (link := tmp_path / f"link to {name}.html").symlink_to(path)
        for target in (path, link):
            with refuses("would be lost"):
                mc.fit(path, **COLUMNS).report(target)
    with refuses("would be lost"):
        mc.fit(PLAIN, **COLUMNS).report(tmp_path / "panel.csv")
    with refuses("cannot be a .pdf"):
        mc.fit(PLAIN, **COLUMNS).report(tmp_path / "report.pdf")
    assert_right(tmp_path / "panel.csv")


def test_the_suffix_chooses_the_format(tmp_path):
    PLAIN.assign(u=PLAIN.u.replace({"A": "007", "B": "=1+1"})).to_csv(
        path := tmp_path / "panel.csv", index=False
    )
    expected = mc.fit(path, **COLUMNS).effects("unit")

    def run(name, *flags):
        return main(["fit", str(path), *FLAGS, "--by", "unit", "--out", str(tmp_path / name), *flags])

    assert [run(f"a.{suffix}") for suffix in ("xlsx", "parquet", "tsv", "csv.gz", "tex")] == [0] * 5
    for table in (
        pd.read_excel(tmp_path / "a.xlsx", dtype={"unit": str}),
        pd.read_parquet(tmp_path / "a.parquet"),
    ):
        pd.testing.assert_frame_equal(table, expected)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "a.tsv", sep="\t").estimate, expected.estimate)
    assert gzip.decompress((tmp_path / "a.csv.gz").read_bytes()).startswith(b"unit,estimate")
    assert (tmp_path / "a.tex").read_text().startswith(r"\begin{tabular}")
    assert run("a.dta") == run("b.xlsx", "--format", "csv") == 2 and not (tmp_path / "b.xlsx").exists()


def test_no_output_joins_a_folder_that_is_the_input(tmp_path):
    PLAIN.to_parquet(part := tmp_path / "part.parquet")
    assert main(["fit", str(tmp_path), *FLAGS, "--out", str(part)]) == 2
    assert_right(tmp_path)


@pytest.mark.parametrize("method", ["auto", "sdid", "twfe"])
def test_a_covariates_origin_does_not_matter(method):
    x = np.random.default_rng(1).normal(size=len(PLAIN))
    near, far = (
        mc.fit(PLAIN.assign(x=x + origin), **COLUMNS, covariates=["x"], method=method) for origin in (0, 1e9)
    )
    np.testing.assert_allclose(far.effects(), near.effects(), rtol=1e-3, atol=1e-6)
    assert far.diagnostics().status.equals(near.diagnostics().status)
    with refuses("collinear with the fixed effects"):
        mc.fit(PLAIN.assign(x=1e9 + UNIT / 7 + STEP / 3), **COLUMNS, covariates=["x"], method=method)


def test_messages_name_the_cause():
    with refuses("'y' reaches 108.* Use scale='percent'"):
        mc.fit(PLAIN, **COLUMNS).effects(scale="log")
    near_zero = mc.fit(PLAIN.assign(y=PLAIN.y - 97.5), **COLUMNS)
    with refuses("The uniform band is so wide"):
        near_zero.effects("time", scale="percent", band="uniform", level=0.9999)


def test_a_stata_file_is_read_three_times_however_wide(tmp_path, monkeypatch):
    wide = pd.DataFrame(np.ones((3, 40), int)).add_prefix("x")
    wide.to_stata(path := tmp_path / "wide.dta", write_index=False, value_labels={"x0": {1: "one"}})
    reads, read = [], pd.read_stata
    monkeypatch.setattr(
        formats.pd, "read_stata", lambda *args, **options: reads.append(1) or read(*args, **options)
    )
    assert mc.read_table(path).attrs["value_codes"] == {"x0": {"one": 1}} and len(reads) == 3


def test_row_numbers_as_periods_are_refused_before_they_are_read_as_dates(monkeypatch):
    rows = pd.DataFrame({"u": np.arange(20_000) % 2000, "t": np.arange(20_000), "y": 0.0, "d": 0})
    monkeypatch.setattr("mcnar_nb.data.panel.encode_periods", None)
    with refuses("almost empty"):
        mc.fit(rows, **COLUMNS)


def test_a_read_shows_its_progress(tmp_path, capsys):
    PLAIN.to_csv(path := tmp_path / "panel.csv", index=False)
    mc.read_table(path, progress=True)
    assert "reading" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_the_multiprocessing_backend():
    with joblib.parallel_config(backend="multiprocessing"):
        shared = mc.fit(PLAIN, **COLUMNS, n_jobs=2).diagnostics()
    pd.testing.assert_frame_equal(shared, mc.fit(PLAIN, **COLUMNS).diagnostics())


def test_ctrl_c_while_the_package_loads_is_quiet():
    program = """
import signal, sys, _mcnar
def interrupt(event, args):
    if event == "import" and args[0] == "numpy":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
_mcnar.main()"""
    done = subprocess.run([sys.executable, "-c", program, "demo"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (128 + signal.SIGINT, "mcnar: interrupted: No result.\n")
