import csv
import gzip
import io
import os
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from mcnar_nb.data import tables
from mcnar_nb.data.io import read_table, to_csv, write_atomically
from mcnar_nb.data.panel import build_panel
from mcnar_nb.errors import PanelError, PanelWarning

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "state,year,sales,treated\nNA,2015,1234.5,0\nNA,2016,,0\nSão Paulo,2015,-2.25,0\nSão Paulo,2016,7,1\n"
FRAME = pd.read_csv(io.StringIO(CLEAN), keep_default_na=False, na_values=[""])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROLES = {"outcome": "sales", "treatment": "treated", "unit": "state", "time": "year"}


@pytest.fixture
def save(tmp_path):
    def save(content, name="panel.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def assert_clean(source):
    panel = build_panel(source, **ROLES)
    assert panel.units.tolist() == ["NA", "São Paulo"] and panel.times.tolist() == [2015, 2016]
    np.testing.assert_array_equal(panel.outcome, [[1234.5, np.nan], [-2.25, 7]])
    np.testing.assert_array_equal(panel.arm, [[0, 0], [0, 1]])


AS_SAVED = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r").strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces around": CLEAN.replace(",", " , "),
    "all quoted": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "saved index": FRAME.to_csv(),
    "row names": FRAME.set_axis(range(1, 5)).to_csv(index_label=False, sep="\t"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.50"'),
    "brackets": CLEAN.replace("-2.25", "(2.25)"),
    "title": "Sales, by state\nSource:,simulated,,\n\n" + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below": CLEAN.replace("0\n", "0,\n").replace("1\n", "1,\n"),
    "header case": CLEAN.replace("state,year", "STATE ,Year"),
    "true and false": CLEAN.replace(",0\n", ",FALSE\n").replace(",1\n", ",TRUE\n"),
    "yes and no": CLEAN.replace(",0\n", ",no\n").replace(",1\n", ",Yes\n"),
    "invisible differences": CLEAN.replace("São Paulo", "Sa\u0303o\xa0Paulo\0", 1),
    **{f"missing as {word}": CLEAN.replace(",,", f",{word},") for word in ["NA", ".", "n/a", "#N/A", ".b"]},
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_text_as_people_save_it(save, form):
    assert_clean(save(AS_SAVED[form]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1234.5", '"$1,234.50"'), "currency sign '\\$' off 1 cell of 'sales'"),
        (CLEAN.encode("cp1252"), "read as cp1252, which gives 'São Paulo'"),
        (CLEAN + "Total,,1239.25,1\n\nSource: simulated\n", "from row 6.*'Total', 'Source: simulated'"),
        (
            FRAME.iloc[:, [0, 1, 3, 2]].to_csv(index=False, lineterminator="\n").replace(",\n", "\n"),
            "row 3",
        ),
        (CLEAN.replace("-2.25,0", "-2.25,0,"), "row 4"),
    ],
)
def test_what_is_assumed_is_said(save, content, message):
    with pytest.warns(PanelWarning, match=message):
        assert_clean(save(content))


@pytest.mark.parametrize(
    "suffix", ["csv.gz", "csv.bz2", "csv.xz", "csv.zip", "xlsx", "dta", "dta.gz", "parquet"]
)
def test_formats(tmp_path, suffix):
    path = tmp_path / f"panel.{suffix}"
    if suffix.startswith("csv"):
        FRAME.to_csv(path, index=False)
    elif suffix == "xlsx":
        FRAME.to_excel(path, index=False, startrow=3, startcol=2)
    elif suffix == "parquet":
        FRAME.set_index(["state", "year"]).to_parquet(path)
    else:
        FRAME.to_stata(path, write_index=False, version=118)
    pd.testing.assert_frame_equal(read_table(path), FRAME, check_dtype=False)
    assert_clean(str(path))
    if "." not in suffix:
        assert_clean(path.rename(tmp_path / "no extension"))


def test_a_csv_gives_back_its_frame_exactly(save):
    rng = np.random.default_rng(0)
    n = 120_000  # more than one chunk
    frame = pd.DataFrame({"id": rng.integers(99, size=n), "x": rng.normal(size=n), "on": rng.random(n) < 0.5})
    pd.testing.assert_frame_equal(read_table(save(frame.to_csv(index=False))), frame, check_exact=True)


@pytest.mark.parametrize(
    "units",
    [
        ["01", "1"],
        ["1", "NA"],
        ["NA", "NO"],
        ["1.1", "1.10"],
        ["1E5", "2E5"],
        ["FALSE", "TRUE"],
        [9, 10],
        [1.5, 2.0],
    ],
)
def test_unit_labels_stay_as_typed(save, units):
    path = save(CLEAN.replace("NA", str(units[0])).replace("São Paulo", str(units[1])))
    assert build_panel(path, **ROLES).units.tolist() == units
    assert read_table(path, labels="state").state.unique().tolist() == units


def test_an_ambiguous_mark_is_settled_by_the_file_or_the_user(save):
    assert read_table(save("a;b\n1.234;0,5\n")).a[0] == 1234
    assert read_table(save("a;b\n1.234;0.5\n")).a[0] == 1.234
    assert read_table(save('a,b\n"1,234",1.234\n')).values.tolist() == [[1234, 1.234]]
    path = save("a;b\n1.234;5\n")
    with pytest.warns(PanelWarning, match="'1.234' in column 'a'.*decimal="):
        read_table(path)
    assert [read_table(path, decimal=mark).a[0] for mark in ".,"] == [1.234, 1234]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Москва"), ("gbk", "北京市"), ("cp932", "トヨタ"), ("cp932", "トヨタ")],
)
def test_another_encoding_must_be_named(save, encoding, name):
    path = save(CLEAN.replace("São Paulo", name).encode(encoding))
    with pytest.raises((PanelError, PanelWarning), match="encoding="):
        read_table(path)
    assert read_table(path, encoding=encoding).state[2] == name


def test_quoted_line_breaks_are_kept_and_swallowed_rows_are_named(save):
    assert read_table(save('a,b,c\r\n1,"x\r\ny",2\r\n3,z,4\r\n')).b.tolist() == ["x\ny", "z"]
    with pytest.warns(PanelWarning, match="row 2 .* runs over"):
        read_table(save('a,b,c\n1,"5,2\n3,"7,4\n5,6,7\n'))
    with pytest.warns(PanelWarning, match="not UTF-8"):
        read_table(save(CLEAN.encode().replace("ã".encode(), b"\xe3", 1)))


def test_dayfirst_settles_dates(save):
    path = save(CLEAN.replace("2015", "02/01/2016").replace(",2016", ",01/02/2016"))
    with pytest.raises(PanelError, match="ambiguous.*dayfirst"):
        build_panel(path, **ROLES)
    assert build_panel(read_table(path, dayfirst=True), **ROLES).arm[1].tolist() == [0, 1]
    assert build_panel(read_table(path, dayfirst=False), **ROLES).arm[1].tolist() == [1, 0]
    with pytest.raises(PanelError, match="'13/01/2016', which contradicts"):
        read_table(save("a,b\n1,13/01/2016\n"), dayfirst=False)


def test_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["simulated"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"code": [1], "name": ["x"]}).to_excel(book, sheet_name="Codes", index=False)
        FRAME.to_excel(book, sheet_name="Data", index=False)
    assert_clean(path)
    assert_clean(read_table(path, sheet="Data"))
    assert_clean(read_table(path, sheet=2))
    with pytest.warns(PanelWarning, match="'Codes', 'Data'"):
        read_table(path)
    with pytest.raises(PanelError, match="no sheet 'data2'.*'Notes'"):
        read_table(path, sheet="data2")


def test_error_cells_of_a_workbook_are_missing_with_a_warning(tmp_path):
    FRAME.astype(object).where(FRAME.notna(), "#DIV/0!").to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.warns(PanelWarning, match="spreadsheet error.*row 3"):
        assert_clean(tmp_path / "a.xlsx")


def test_stata_labels_and_years(tmp_path):
    coded = FRAME.assign(state=[2, 2, 5, 5], year=pd.to_datetime(FRAME.year.astype(str), format="%Y"))
    labels = {"state": {2: "NA", 5: "São Paulo"}, "treated": {0: "Control", 1: "Policy"}}
    coded.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels, convert_dates={"year": "ty"})
    assert_clean(tmp_path / "a.dta")


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, CLEAN)
    return content.getvalue()


BROKEN = {
    "no table": "",
    "no rows of data": CLEAN.splitlines()[0],
    "Row 2 of .* has 5 fields": CLEAN.replace("1234", "1,234"),
    "from line 3": CLEAN.replace("NA,2016", '"NA,2016'),
    "'#DIV/0!' in row 5": "Title\n" + CLEAN.replace("-2.25", "#DIV/0!"),
    "must be numeric": EUROPEAN.replace("-2,25", "-2.25"),
    "could be any": CLEAN.replace("treated", "sales"),
    "name the encoding": CLEAN.encode("utf-16")[:-1],
    "needs its suffix": gzip.compress(CLEAN.encode()),
    "cut short": gzip.compress(CLEAN.encode())[:-20],
    "line 205, which has more fields": CLEAN + "Ohio,2015,1,0\n" * 199 + "Ohio,2016,1,0,5,6,7,8\n",
    "not supported": b"PAR1 and no more",
    "not a CSV": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01",
    "holds 'a.csv', 'b.csv'": zipped("a.csv", "b.csv"),
}


@pytest.mark.parametrize("message", BROKEN)
def test_broken_files_name_their_cause(save, message):
    with pytest.raises(PanelError, match=message):
        suffix = {"cut short": ".gz", "holds 'a.csv', 'b.csv'": ".zip"}.get(message, "")
        build_panel(save(BROKEN[message], f"panel.csv{suffix}"), **ROLES)


@pytest.mark.parametrize("options", [{"encoding": "klingon"}, {"decimal": ";"}, {"sheet": "Data"}])
def test_bad_options(save, options):
    with pytest.raises(PanelError, match=next(iter(options))):
        read_table(save(CLEAN), **options)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_paths_that_are_not_files(tmp_path, name):
    with pytest.raises(PanelError, match="Cannot open"):
        read_table(tmp_path / name)


def test_the_limit_counts_unpacked_bytes(save, monkeypatch):
    monkeypatch.setattr(tables, "MAX_BYTES", 1000)
    for content, name in [(CLEAN * 100, "a.csv"), (gzip.compress(CLEAN.encode() * 100), "a.csv.gz")]:
        with pytest.raises(PanelError, match="limit of 1,000 bytes"):
            read_table(save(content, name))


def test_a_missing_reader_names_the_extra(tmp_path, monkeypatch):
    FRAME.to_excel(tmp_path / "a.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(PanelError, match=r"mcnar_nb\[files\]"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("prop99.csv", "state year packs_per_capita treated"),
        ("prop99_covariates.csv", "state year packs_per_capita treated"),
        ("germany.csv", "country year gdp treated"),
        ("basque.csv", "region year gdpcap treated"),
        ("turnout.csv", "abb year turnout policy_edr"),
        ("castle.csv", "sid year l_homicide post"),
        ("mpdta.csv", "countyreal year lemp treated"),
        ("hh2019.csv", "bfs year nat_rate_ord indirect"),
        ("gs2020.csv", "district_final cycle general_sharetotal_A_all cand_A_all"),
        ("cps.csv", "state year log_wage min_wage"),
        ("penn.csv", "country year log_gdp dem"),
        ("tick_pilot_weekly.csv.gz", "symbol week range_bps treated"),
        ("tick_pilot_daily.csv.gz", "symbol date range_bps treated"),
    ],
)
def test_real_panels_match_a_pivot(panels, name, roles):
    unit, time, outcome, treatment = roles.split()
    panel = build_panel(panels / name, outcome=outcome, treatment=treatment, unit=unit, time=time)
    frame = pd.read_csv(panels / name, keep_default_na=False, na_values=[""])
    wide = frame.pivot(index=unit, columns=time, values=[outcome, treatment])
    assert (
        panel.units.tolist() == wide.index.tolist() and panel.times.tolist() == wide[outcome].columns.tolist()
    )
    np.testing.assert_allclose(panel.outcome, wide[outcome], rtol=1e-11)  # pandas 2 drops digits
    np.testing.assert_array_equal(panel.arm, wide[treatment].fillna(-1))


@pytest.mark.parametrize(
    ("published", "clean", "roles", "first"),
    [
        ("causaldata_castle.dta", "castle.csv", "sid year l_homicide post", None),
        ("synthdid_CPS.csv", "cps.csv", "state year log_wage min_wage", None),
        ("synthdid_california_prop99.csv", "prop99.csv", "state year packs_per_capita treated", None),
        ("pysyncon_germany.csv", "germany.csv", "country year gdp treated", {"West Germany": 1990}),
        ("../mpdta.csv", "mpdta.csv", "countyreal year lemp treated", "first_treat"),
    ],
)
def test_files_as_published_match_the_clean_ones(panels, published, clean, roles, first):
    roles = dict(zip(["unit", "time", "outcome", "treatment"], roles.split(), strict=True))
    expected = build_panel(panels / clean, **roles)
    panel = build_panel(
        panels / "as-published" / published, **roles | ({"treatment": first} if first else {})
    )
    assert panel.units.equals(expected.units) and panel.times.equals(expected.times)
    np.testing.assert_allclose(panel.outcome, expected.outcome, rtol=2e-7)  # Stata's single precision
    np.testing.assert_array_equal(panel.arm, expected.arm)


def test_written_labels_are_no_formulas():
    risky = ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t1", "\r=1"]
    plain = ["a;=1", 'say "x",\ny', "01", "-3", -3, "a-b"]
    frame = pd.DataFrame({"=unit": risky + plain, "estimate": -1 / 3, "time": pd.Timestamp("2016-01-05")})
    header, *rows = csv.reader(io.StringIO(to_csv(frame), newline=""))
    assert header == ["'=unit", "estimate", "time"]
    assert [row[0] for row in rows] == [f"'{label}" for label in risky] + [str(label) for label in plain]
    assert {(float(row[1]), row[2]) for row in rows} == {(-1 / 3, "2016-01-05")}
    assert '"a;=1"' in to_csv(frame) and to_csv(frame.iloc[:0]).count("\n") == 1


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(28, "No space"), PanelError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_leaves_the_old_file(save, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    path = save("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_writing_keeps_links_and_permissions(save):
    path = save("old")
    path.chmod(0o640)
    link = path.with_name("link.csv")
    link.symlink_to(path)
    write_atomically(link, "né")
    assert link.is_symlink() and path.read_text("utf-8") == "né" and path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name", [".", "absent/a.csv", "panel.csv/a.csv"])
def test_unwritable_paths(save, name):
    with pytest.raises(PanelError, match="Cannot write"):
        write_atomically(save("old").parent / name, "new")


def test_a_column_under_a_numeric_header_is_read_from_its_text(tmp_path):
    (tmp_path / "wide.csv").write_text("unit;2016;2017\nA;990;007\nB;1.010;012\nC;1.200;013\n")
    table = read_table(tmp_path / "wide.csv", decimal=",")
    assert table["2016"].tolist() == [990, 1010, 1200] and table["2017"].tolist() == ["007", "012", "013"]
