"""Made-up tables that could be misread: each gives its right value, or a message that names the cause."""

import json
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import rdata

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.data.panel import build_panel

pytestmark = pytest.mark.filterwarnings("error")

UNITS = ["Aspen", "Beech", "Hazel", "Larch", "Maple", "Rowan", "Teak", "Yew"]
OUTCOME = np.random.default_rng(0).integers(900, 1100, (8, 10)).astype(float)
STARTS = np.array([6, 8] + [10] * 6)
UNIT, TIME = np.indices(OUTCOME.shape).reshape(2, -1)
ARM = (TIME >= STARTS[UNIT]).astype(int)
ROLES = {"outcome": "y", "treatment": "d", "unit": "u", "time": "t"}
FLAGS = ["--outcome", "y", "--treatment", "d", "--unit", "u", "--time", "t"]
FIRST = {"Aspen": 2016, "Beech": 2018}
DAYS = pd.date_range("2021-03-22", periods=10)


def table(periods=range(2010, 2020), **changes):
    columns = {"u": np.array(UNITS, dtype=object)[UNIT], "t": pd.Index(periods)[TIME], "y": OUTCOME.ravel()}
    return pd.DataFrame(columns | {"d": ARM} | changes)


def starts(first, second, never=0):
    return pd.Series([first, second] + [never] * 6).to_numpy()[UNIT]


def build(data, **options):
    return build_panel(data, **ROLES | options)


def assert_right(data, **options):
    panel = build(data, **options)
    np.testing.assert_array_equal(panel.outcome, OUTCOME)
    np.testing.assert_array_equal(panel.arm.ravel(), ARM)
    return panel


def says(message):
    return pytest.warns(mc.PanelWarning, match=message)


def refuses(message):
    return pytest.raises(mc.PanelError, match=message)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "panel"


@pytest.fixture
def run(capsys):
    "The command's estimate, if it gives one, and its messages."

    def run(*arguments):
        with warnings.catch_warnings(action="always"):
            status = main(["fit", *map(str, arguments), "--format", "csv", "--rank", "0"])
        out, err = capsys.readouterr()
        return (None if status else float(out.splitlines()[1].split(",")[0])), err

    return run


@pytest.fixture(scope="module")
def right():
    return pytest.approx(mc.fit(table(), **ROLES, rank=0).effects().estimate[0])


WINTER = [f"W{week}" for week in (48, 49, 50, 51, 52, 1, 2, 3, 4, 5)]


def test_a_stated_order_from_each_source(path):
    named = table(WINTER)
    first = {"Aspen": "W2", "Beech": "W4"}
    stated = named.astype({"t": pd.CategoricalDtype(WINTER, ordered=True)})
    for data in (stated, pa.Table.from_pandas(stated), pl.from_pandas(named).cast({"t": pl.Enum(WINTER)})):
        assert assert_right(data, treatment=first).times.tolist() == WINTER
    coded = table(range(1, 11), g=starts(7, 9))
    labels = {"t": dict(enumerate(WINTER, 1))}
    coded.to_stata(path, value_labels=labels)
    assert_right(path, treatment="g")
    pyreadstat.write_sav(coded, str(path), variable_value_labels=labels)
    assert_right(mc.read_table(path), treatment="g")
    with refuses("5 is not like the panel's periods"):
        build(stated, treatment={"Aspen": 5})


def test_the_order_of_the_rows_gives_a_full_cycle_away():
    weeks = np.roll(np.arange(1, 53), 26)
    data = pd.DataFrame({"u": np.repeat(UNITS, 52), "t": np.tile(weeks, 8), "y": 1.0, "d": 0})
    with refuses("W1 follows W52"):
        build(data.assign(t=data.t.map("W{}".format)))
    with says("1 follows 52"):
        build(data.assign(d=data.t > 40))


def test_the_summary_shows_how_the_periods_were_read():
    weeks = pd.date_range("2020-12-14", periods=10, freq="7D").strftime("%G-W%V")
    summary = mc.fit(table(weeks), **ROLES).summary()
    assert (
        "2020-W51, 2020-W52, 2020-W53, ..., 2021-W07" in summary
        and "1 week apart, from 2020-12-14" in summary
    )


def test_local_dates_across_zones_and_summer_time():
    stamps = [
        day.tz_localize("Europe/Berlin" if unit % 2 else "Asia/Tokyo")
        for unit, day in zip(UNIT, DAYS[TIME], strict=True)
    ]
    for written in (stamps, [stamp.isoformat() for stamp in stamps]):
        assert_right(table(t=written), treatment={"Aspen": "2021-03-28", "Beech": "2021-03-30"})
    hours = pd.date_range("2021-03-27 22:00", periods=10, freq="h", tz="Europe/Berlin")
    first = {"Aspen": "2021-03-28 05:00", "Beech": hours[8].tz_convert("UTC")}
    assert_right(table([hour.isoformat() for hour in hours]), treatment=first)


def test_local_midnights_in_utc_warn():
    with says("late in the day in UTC"):
        build(table(DAYS.tz_localize("Europe/Berlin").tz_convert("UTC")), treatment={"Aspen": "2021-03-28"})


def test_stata_numbers_against_dates(path):
    months = pd.date_range("2020-01-01", periods=10, freq="MS")
    table(months, g=starts(726, 728)).to_stata(path, convert_dates={"t": "tm"})
    with says("counts of Stata's months"):
        assert_right(path, treatment="g")
    dated = starts(months[6], months[8], pd.Timestamp("1960-01-01"))
    table(months, g=dated).to_stata(path, convert_dates={"t": "tm", "g": "tm"})
    with says("read as never treated"):
        assert_right(path, treatment="g")
    with says("counts of Stata's months"), says("read as never treated"):
        assert_right(table(range(720, 730), g=dated), treatment="g")
    with says("counts of a spreadsheet's days"):
        assert_right(table(DAYS, g=starts(44283, 44285)), treatment="g")


def test_starts_that_cannot_be_placed_are_refused():
    with refuses("not like the panel's periods"):
        build(table([f"FY{year}" for year in range(2010, 2020)]), treatment={"Aspen": "2015-07-01"})
    with refuses("not like the panel's periods"):
        build(table(DAYS), treatment={"Aspen": 7})
    with refuses("No start falls after the first period"):
        mc.fit(table(), **ROLES | {"treatment": {"Aspen": 16}})


def test_a_start_inside_a_period_or_far_outside_the_panel():
    with says("2016-07-01 falls inside the period 2016"):
        assert_right(table(), treatment=FIRST | {"Aspen": "2016-07-01"})
    with says("2061 lies far outside"):
        assert_right(table(), treatment=FIRST | {"Yew": 2061})
    assert_right(table(), treatment=FIRST | {"Yew": 2021})


def test_a_start_of_zero_with_never_left_empty():
    panel = build(table(range(-6, 4), g=starts(0, 0, np.nan)), treatment="g")
    assert panel.starts.tolist() == [6, 6] + [10] * 6


def test_a_given_start_is_the_cohort_without_its_row():
    fit = mc.fit(table().query("not (u == 'Aspen' and t == 2016)"), **ROLES | {"treatment": FIRST})
    assert fit.effects("cohort").cohort.tolist() == [2016, 2018]
    assert fit.effects("event_time", units="Aspen", leads=2).event_time.tolist() == [-2, -1, 1, 2, 3]


@pytest.mark.parametrize("seconds", [UNIT, -UNIT, 3 * 3600 * (UNIT % 2), 2 * (np.arange(80) == 7)])
def test_stamps_that_are_nearly_one_are_refused(seconds):
    with refuses("makes .* periods of 10. Round them to the day"):
        build(table(t=DAYS[TIME] + pd.to_timedelta(seconds, unit="s")))


def test_weeks_stamped_on_two_days_warn():
    with says("have no unit in common"):
        build(table(t=DAYS[0] + pd.to_timedelta(7 * TIME + UNIT % 2, unit="D")))


@pytest.mark.parametrize("twin", ["Maple.", "Ｍａｐｌｅ", "Ma-ple", "Máple", "Mapel", "<b>Maple</b>"])
def test_a_label_that_slips_in_one_row(twin):
    data = table()
    data.loc[43, "u"] = twin
    with says("spell them alike"):
        build(data)


def test_a_unit_that_adds_up_the_others():
    total = table().groupby("t", as_index=False).y.sum().assign(u="Forest", d=0)
    with says("'Forest' in 'u' is a sum"):
        build(pd.concat([table(), total.assign(y=total.y.round(-1))]))
    with says("'World' in 'u' reads like a total"):
        build(pd.concat([table(), total.assign(u="World", y=3 * total.y)]))


def test_points_that_separate_thousands(path):
    dotted = table(y=[f"{y:,.0f}".replace(",", ".") for y in OUTCOME.ravel()])
    dotted.to_csv(path, index=False)
    for data in (path, dotted):
        with says("thousands separator"):
            assert_right(data)
    assert_right(mc.read_table(path, decimal=","))
    with says("jumps from .* separate thousands"):
        build(pd.read_csv(path))


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("{} %", "percentages"),
        ("₹{}", "sign '₹'"),
        ("EUR {}", "sign 'EUR'"),
        ("{} kr", "sign 'kr'"),
        ("{} ep", "flagged 'ep'"),
    ],
)
def test_marks_are_read_and_reported(form, said, path):
    marked = table(y=[form.format(y) for y in OUTCOME.ravel()], unused="5%")
    marked.to_csv(path, index=False)
    for data in (path, marked):
        with says(f"{said}.* 80 cells of 'y'"):
            assert_right(data)


@pytest.mark.parametrize(
    ("cell", "said"), [("5%", "mixes percentages"), ("1.2k", "'1.2k'"), ("<10", "'<10'.*missing=")]
)
def test_marks_that_change_a_number_are_refused(cell, said):
    with refuses(said):
        build(table(y=[cell, *OUTCOME.ravel()[1:]]))


@pytest.mark.parametrize(("mark", "given"), [("n.r.", "N.R."), (-99.0, -99), (-99, "-99")])
def test_further_marks_for_missing(mark, given, path):
    data = table(y=[mark, *OUTCOME.ravel()[1:]])
    for save in [data.to_csv] + [data.to_parquet] * (mark == -99):
        save(path, index=False)
        np.testing.assert_array_equal(mc.read_table(path, missing=[given]).y, [np.nan, *OUTCOME.ravel()[1:]])


@pytest.mark.parametrize(
    "row", ["Total: Account, --,9, --", ",,9,8,Grand total", "Aspen,Total,9,", "Aspen Total,,9,", ",,9,"]
)
@pytest.mark.parametrize("at", [1, 81])
def test_rows_of_totals(row, at, path):
    lines = table().to_csv(index=False).splitlines()
    path.write_text("\n".join([*lines[:at], row, *lines[at:]]))
    with says("Left out"):
        assert assert_right(path).times.tolist() == list(range(2010, 2020))


def test_merged_cells(tmp_path):
    path = tmp_path / "book.xlsx"
    table().set_index(["u", "t"]).to_excel(path)
    assert openpyxl.load_workbook(path).active.merged_cells.ranges
    assert_right(path)
    with refuses("If its cells were merged"):
        build(pd.read_excel(path))


def wide():
    return table().pivot(index="u", columns="t", values="y")


def test_a_world_bank_download(path, run, right):
    sheet = wide().reindex(columns=range(2008, 2020)).rename_axis("Country Name").reset_index()
    sheet.insert(1, "Country Code", sheet["Country Name"].str[:3])
    sheet.insert(2, "Indicator Code", "XX.OUT.15")
    text = '"Data Source","Made up",\n\n' + sheet.to_csv(index=False, lineterminator=",\n")
    with zipfile.ZipFile(path := path.with_suffix(".zip"), "w") as archive:
        archive.writestr("Metadata_Country_API.csv", "a,b\n1,2\n")
        archive.writestr("API_XX.csv", text)
    found, said = run(path, "--wide", "--unit", "Country Name", "--first-treated", "Aspen=2016", "Beech=2018")
    assert found == right and "'API_XX.csv' was read" in said


def test_a_databank_download_of_two_series(path, run, right):
    sheet = pd.concat({"Output": wide(), "Other": 0 * wide()}, names=["Series Name"])
    sheet.rename(columns=lambda year: f"{year} [YR{year}]").to_csv(path)
    command = [path, "--wide", "--unit", "u", "--first-treated", "Aspen=2016", "Beech=2018"]
    assert "differ in 'Series Name': select one value with --where" in run(*command)[1]
    assert run(*command, "--where", "Series Name=Output")[0] == right


def test_a_eurostat_download(path):
    sheet = wide().map("{} ".format).rename(index="A,PC,{}".format, columns="{} ".format)
    sheet.iloc[0, 0] += "bp"
    sheet["2020 "] = ": "
    sheet.rename_axis("freq,unit,geo\\TIME_PERIOD").to_csv(path, sep="\t")
    for data in (path, pd.read_csv(path, sep="\t")):
        with says("Read ':' as missing in 8 cells"), says("flagged 'bp' in 1 cell"):
            long = mc.from_wide(data, unit="geo", outcome="y")
        assert_right(long.dropna(), unit="geo", time="time", treatment=FIRST)
        assert set(long.freq) == {"A"}


def test_rows_are_combined_on_request():
    halves = pd.concat([table(y=OUTCOME.ravel() / 2 + sign, x=TIME + sign) for sign in (1, -1)])
    with refuses("aggregate='mean'"):
        build(halves)
    assert (assert_right(halves, aggregate="sum", covariates="x").covariates.ravel() == TIME).all()
    assert_right(halves.assign(y=2 * halves.y), aggregate="mean")
    with says("80 of the sums leave out a row"):
        assert_right(pd.concat([table(), table(y=np.nan)]), aggregate="sum")
    with refuses("'d' differs between the rows of 'Aspen' in 2016"):
        build(pd.concat([table(), table(d=0)]), aggregate="mean")
    with refuses("aggregate='median' is not known"):
        build(halves, aggregate="median")


@pytest.mark.parametrize(
    ("frequency", "name", "form"),
    [
        ("MS", "month", "%m"),
        ("MS", "p", "%B"),
        ("MS", "p", "M%m"),
        ("W-MON", "week", "%V"),
        ("W-MON", "p", "%V"),
    ],
)
def test_a_period_in_two_columns(frequency, name, form):
    days = pd.date_range("2020-11-30", periods=10, freq=frequency)
    data = table(year=days.strftime("%G" if "V" in form else "%Y")[TIME], **{name: days.strftime(form)[TIME]})
    for time in (["year", name], [name, "year"]):
        assert_right(data, time=time, treatment={"Aspen": days[6], "Beech": days[8]})


def test_two_columns_take_starts_as_pairs():
    data = table(year=2020 + TIME // 2, half=TIME % 2 + 1)
    assert_right(data, time=["year", "half"], treatment={"Aspen": (2023, 1), "Beech": "2024-01-01"})


def test_two_columns_that_are_no_period():
    with refuses("'month' holds 13"):
        build(table(year=2020, month=TIME + 4), time=["year", "month"])
    with refuses("needs a year of four digits"):
        build(table(a=1, b=TIME), time=["a", "b"])


@pytest.mark.parametrize("kinds", [np.array(["rain", "snow", "sun"]), pd.Categorical([1, 2, 7])])
def test_categories_are_dummies(kinds):
    codes = np.random.default_rng(1).integers(3, size=80)
    data = table(x=kinds[codes], second=codes == 1, third=codes == 2)
    found, expected = (
        mc.fit(data, **ROLES, covariates=names).coef() for names in (["x"], ["second", "third"])
    )
    assert found.term.tolist() == [f"x[{kinds[1]}]", f"x[{kinds[2]}]"]
    np.testing.assert_allclose(found.estimate, expected.estimate)


def test_a_labelled_scale_is_its_codes(path):
    scale = OUTCOME.ravel() % 3 + 1
    table(y=scale).to_stata(path, value_labels={"y": {1: "poor", 2: "fair", 3: "good"}})
    for data in (path, mc.read_table(path).query("t > 0")):
        np.testing.assert_array_equal(build(data).outcome.ravel(), scale)
    table(y=scale).to_stata(path, value_labels={"y": {3: "Refused"}})
    with says("code 3 is labelled 'Refused'"):
        build(path)
    assert np.nanmax(build(mc.read_table(path, missing=3)).outcome) == 2


def test_a_dose_and_a_group_flag_are_named():
    with says("size of a dose plays no part"):
        build(table(d=ARM * (0.5 + UNIT)), control=0)
    for flag, options in [(UNIT < 2, {}), (np.where(UNIT < 2, "ad", "none"), {"control": "none"})]:
        with refuses("seems to mark the treated group"):
            mc.fit(table(d=flag), **ROLES, **options)


def test_other_programs_files(path):
    dated = table(DAYS.date)
    pyreadstat.write_xport(dated, str(path))
    assert assert_right(path).times[0] == DAYS[0]
    rdata.write_rda(path.with_suffix(".RData"), {"sales": table().astype({"u": object}), "n": np.ones(1)})
    assert_right(path.with_suffix(".RData"))
    path.write_text(json.dumps([{"page": 1}, [{"of": row} for row in table().to_dict("records")]]))
    assert_right(path, **{role: f"of.{name}" for role, name in ROLES.items()})
    for orient in ("columns", "split", "table"):
        table().to_json(path, orient=orient)
        assert_right(path)


@pytest.mark.parametrize(
    ("attributes", "days"),
    [
        ({"class": ["Date"]}, DAYS),
        ({"class": ["POSIXct", "POSIXt"], "tzone": ["Asia/Tokyo"]}, DAYS.tz_localize("Asia/Tokyo")),
    ],
)
def test_dates_of_r(attributes, days, path):
    seconds = np.array([day.timestamp() for day in days])
    counts = seconds if days.tz else seconds / 86400
    saved = rdata.conversion.convert_python_to_r_data(table(counts).astype({"u": object}))
    periods = saved.object.value[1]
    converter = rdata.conversion.ConverterFromPythonToR()
    periods.attributes = converter.convert_to_r_attributes(
        {name: np.array(value) for name, value in attributes.items()}
    )
    periods.info.attributes = periods.info.object = True
    rdata.unparser.unparse_file(path := path.with_suffix(".rds"), saved)
    assert assert_right(path).times.tolist() == days.tolist()


def test_a_folder_of_parquet_files(path):
    path.mkdir()
    table().head(40).astype({"y": int}).to_parquet(path / "a.parquet")
    table().tail(40).to_parquet(path / "b.parquet")
    (path / "_SUCCESS").touch()
    assert_right(path)


def test_a_reader_that_is_too_old_is_not_called_missing(tmp_path, monkeypatch):
    table().to_excel(tmp_path / "a.xlsx")
    monkeypatch.setattr(openpyxl, "__version__", "2.0")
    with refuses("is installed, but cannot be used .*2.0"):
        mc.read_table(tmp_path / "a.xlsx")
    monkeypatch.undo()
    pyreadstat.write_sav(table(), str(tmp_path / "a.sav"))
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with refuses("needs pyreadstat, of the files extra"):
        mc.read_table(tmp_path / "a.sav")


def test_reading_options_have_flags(path, run, right):
    pd.concat([table(WINTER), table(WINTER, y=-99)]).to_csv(path, index=False)
    assert run(path, *FLAGS, "--order", *WINTER, "--missing", "-99", "--aggregate", "mean")[0] == right
    table(year=2020, month=TIME + 1).to_csv(path, index=False)
    assert run(*FLAGS[:-1], "year", "month", path)[0] == run(*FLAGS, path)[0] == right
    wide().assign(code=7).to_csv(path)
    command = [path, "--wide", "--unit", "u", "--first-treated", "Aspen=2016", "Beech=2018"]
    assert "in --keep, or" in run(*command)[1] and run(*command, "--keep", "code")[0] == right


@pytest.mark.parametrize(
    ("data", "flag"),
    [
        (table(WINTER), "--order"),
        (table(list("abcdefghij")), "--order"),
        (pd.concat([table(), table()]), "--aggregate"),
        (table(y="n.r."), "--missing"),
        (table(d=UNIT < 2), "--first-treated"),
        (table(d=ARM * TIME), "--control"),
        (table(t=DAYS[TIME] + pd.to_timedelta(UNIT, unit="s")), "Round them"),
        (table(y=[f"{y:,.0f}".replace(",", ".") for y in OUTCOME.ravel()]), "--decimal"),
    ],
)
def test_the_command_names_flags(data, flag, path, run):
    data.to_csv(path, index=False)
    said = run(path, *FLAGS)[1]
    assert flag in said and not any(python in said for python in ("pd.", "read_table", ".dt.", "=...", "{"))
