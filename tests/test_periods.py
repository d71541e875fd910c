from datetime import date

import numpy as np
import pandas as pd
import pytest

from mcnar_nb.data.periods import encode_periods, time_positions
from mcnar_nb.errors import PanelError, PanelWarning

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2015-11-20", periods=60, freq="5D")
MONTHS = pd.date_range("1998-09-01", periods=30, freq="MS")


def read(labels):
    return encode_periods(pd.Series(labels, name="when"))


def assert_sorted(labels):
    "Shuffle labels that are in time order, and check that the order comes back. Returns the axis."
    order = np.random.default_rng(0).permutation(len(labels))
    codes, times, axis = encode_periods(pd.Series(labels, name="when").iloc[order])
    assert codes.tolist() == order.tolist() and times.tolist() == list(labels)
    assert axis.is_monotonic_increasing
    return axis


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%y",
     "%d %b %Y", "%d%b%Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00",
     "%d.%m.%y", "%m/%d/%Y 12:00 AM", "%d/%m/%Y 0:00"],
)  # fmt: skip
def test_days(spelling):
    assert assert_sorted(DAYS.strftime(spelling).tolist()).tolist() == DAYS.tolist()


@pytest.mark.parametrize(
    "spelling", ["%Y-%m", "%Ym%m", "%YM%m", "%b %Y", "%B %Y", "%b-%y", "%m/%Y", "%m.%Y", "%Y %b"]
)
def test_months(spelling):
    assert assert_sorted(MONTHS.strftime(spelling).tolist()).tolist() == MONTHS.tolist()


@pytest.mark.parametrize("spelling", ["{y}Q{q}", "{y}q{q}", "{y}-Q{q}", "Q{q} {y}", "{q}Q{y}", "FY{y} Q{q}"])
def test_quarters(spelling):
    quarters = pd.period_range("2015Q3", periods=9, freq="Q")
    axis = assert_sorted([spelling.format(y=each.year, q=each.quarter) for each in quarters])
    assert axis.tolist() == quarters.to_timestamp().tolist()


@pytest.mark.parametrize(
    "labels",
    [
        [-2, 9, 10],
        [0.5, 2.25, 10.0],
        ["-2", "9", "10"],
        ["2016,25", "2016,5", "2017"],
        [9, "10", 11.5],
        ["2016m2", "2016m10", "2017m1"],
        ["2016.1", "2016.9", "2016.10"],
        ["2015w9", "2015w53", "2016w1"],
        ["2015-W09", "2015-W53", "2016-W01"],
        ["H2 2015", "H1 2016", "H2 2016"],
        ["1999-00", "2000-01", "2012-13"],
        ["t2", "t10", "t11"],
        ["week-2", "week-10", "week-11"],
        ["t-10", "t-2", "t0", "t+1"],
        ["sales_1999", "sales_2000"],
        ["1/13/2016 9:30 AM", "1/13/2016 12:30 PM", "1/13/2016 1:30 PM"],
        ["2016-11-06T01:30:00-04:00", "2016-11-06T01:00:00-05:00"],
        [date(2016, 1, 5), date(2016, 2, 1)],
        ["2016-01-05", pd.Timestamp("2016-01-06"), "7 Jan 2016"],
        ["1500-01-05", "1600-01-05"],
        DAYS,
        DAYS.tz_localize("America/New_York"),
        MONTHS.to_period("M"),
        pd.to_timedelta([1, 2, 10], unit="D"),
        pd.Categorical(["before", "during", "after"], ["before", "during", "after"], ordered=True),
        pd.Categorical(["2016m2", "2016m10"], ["2016m2", "2016m10"], ordered=True),
        pd.Categorical([52, 1, 2], [52, 1, 2], ordered=True),
        pd.Categorical(["02/01/2016", "01/02/2016"], ["02/01/2016", "01/02/2016"], ordered=True),
        ["15012016", "01022016"],
        [20209, 202010, 202011, 202012, 20211],
        [20209, 202010, 202052, 20211],
        [30122020, 31122020, 1012021],
        [12302020, 12312020, 1012021],
        [32020, 42020, 12021],
        [11.2020, 12.2020, 1.2021],
        ["t-3", "t-2", "t-1"],
        ["T-1", "T", "T+1"],
        ["day -10", "day -2"],
        ["2 years ago", "1 year ago"],
        ["4Q16", "1Q17"],
        ["99Q4", "00Q1"],
        ["FY17 Q4", "FY18 Q1"],
        ["FY98/99", "FY99/00", "FY00/01"],
        ["1950-1954", "1955-1959"],
        ["Week 53 2020", "Week 1 2021"],
        ["Dec 28, 2020 - Jan 3, 2021", "Jan 4, 2021 - Jan 10, 2021"],
        ["1/13/2016 9:30 AM EST", "1/13/2016 1:30 PM EST"],
    ],
    ids=lambda labels: str(labels[0]),
)
def test_other_periods(labels):
    assert_sorted(labels)


def test_a_day_that_passes_for_a_year_is_pointed_out():
    with pytest.warns(PanelWarning, match="'Feb-01' in 'when' was read as February 2001"):
        read(["Jan-30", "Jan-31", "Feb-01"])


def test_a_stated_order_wins_even_against_the_calendar():
    with pytest.warns(PanelWarning, match="stated order of 'when' puts 2016m10 before 2016m2"):
        assert_sorted(pd.Categorical(["2016m10", "2016m2"], ordered=True))


def test_weeks_that_are_not_iso_weeks_are_counted_from_january():
    with pytest.warns(PanelWarning, match="'2021-W53' in 'when' is no ISO week"):
        assert assert_sorted(["2021-W52", "2021-W53", "2022-W01"])[-1] == pd.Timestamp("2022-01-01")


@pytest.mark.parametrize(
    "labels",
    [
        [97, 98, 99, 0, 1],
        [364, 365, 1, 2],
        ["Y98", "Y99", "Y00", "Y01"],
        [50, 51, 52, 1, 2],
        ["wk 52", "wk 53", "wk 1", "wk 2"],
        ["M11", "M12", "M1", "M2"],
        [1120, 1220, 121, 221],
        [9911, 9912, 1, 2],
        [301220, 311220, 10121],
        [1012020, 2012020, 1022020, 2022020, 1012021],
    ],
    ids=str,
)
def test_numbers_that_could_be_a_calendar_in_another_order_are_refused(labels):
    with pytest.raises(PanelError, match="could be .*ordered pd.Categorical"):
        read(labels)


@pytest.mark.parametrize(
    "labels",
    [
        range(100),
        range(1, 53),
        [0, 1, 3, 6, 12, 24, 60, 96],
        range(42001, 42031),
        [1990, 1992, 2000, 2001],
        [1960, 1961, 2010, 2011],
    ],
    ids=str,
)
def test_plain_counts_stay_numbers(labels):
    assert assert_sorted(list(labels)).tolist() == list(labels)


def test_two_spellings_are_one_period():
    codes, times, _ = read(["1990", 1990, 1989])
    assert codes.tolist() == [1, 1, 0] and times.tolist() == [1989, 1990]


@pytest.mark.parametrize("labels", [["01/02/2016", "02/01/2016"], ["16-01-05", "15-12-29", "16-01-12"]])
def test_an_order_that_depends_on_a_guess_is_refused(labels):
    with pytest.raises(PanelError, match="ambiguous in 'when'.*dayfirst"):
        read(labels)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_first_days_of_months_are_read_with_a_warning(spelling):
    with pytest.warns(PanelWarning, match="ambiguous.*same order"):
        assert assert_sorted(MONTHS.strftime(spelling).tolist()).tolist() == MONTHS.tolist()


@pytest.mark.parametrize(
    ("labels", "named"),
    [
        (["before", "after"], "'after'"),
        (["Jan", "Feb"], "'Feb'"),
        (["2016-01-05", "2016-02-30"], "'2016-02-30'"),
        (["13/01/2016", "01/13/2016"], "'13/01/2016'"),
        (["1", "2", "NA"], "'NA'"),
        (["999", "1.000"], "'1.000'"),
        ([1.0, np.inf], "inf"),
    ],
)
def test_what_is_not_time_is_refused(labels, named):
    with pytest.raises(PanelError, match=f"'when' in time order because of .*{named}"):
        read(labels)


@pytest.mark.parametrize(
    ("labels", "asked", "expected"),
    [
        ([1988, 1989, 1990], "1990", [2]),
        ([1988, 1989, 1990], [1990.0, np.int16(1988)], [2, 0]),
        ([1988, 1989, 1990], range(1989, 1991), [1, 2]),
        ([1988, 1992, 1996], slice(1989, 1996), [1, 2]),
        ([1988, 1992, 1996], slice(None, "1992"), [0, 1]),
        (["1988", "1989"], 1989, [1]),
        (["t2", "t10"], slice("t3", "t12"), [1]),
        (DAYS, "2015-11-25", [1]),
        (DAYS, [date(2015, 11, 25), np.datetime64("2015-11-20"), "30/11/2015"], [1, 0, 2]),
        (DAYS, DAYS[[3, 1]], [3, 1]),
        (DAYS, slice("2015-11", "2015-11"), [0, 1, 2]),
        (DAYS.tz_localize("Asia/Tokyo"), ["2015-11-25", DAYS[0]], [1, 0]),
        (DAYS.strftime("%Y-%m-%d"), DAYS[2], [2]),
        (DAYS.strftime("%d/%m/%Y"), "5/12/2015", [3]),
        (MONTHS.to_period("M"), ["1998m10", "Sep 1998"], [1, 0]),
        (pd.to_datetime(["1989-12-31", "1990-12-31"]), 1990, [1]),
    ],
)
def test_periods_are_found_by_any_spelling(labels, asked, expected):
    assert time_positions(asked, *read(labels)[1:]).tolist() == expected


@pytest.mark.parametrize(
    ("labels", "asked", "message"),
    [
        ([1988, 1989], 0, "no period 0"),
        ([0, 1], [True, False], "no period True"),
        ([1988, 1989], range(1988, 1991), "no period 1990"),
        ([1988, 1989], [None], "no period None"),
        ([1988, 1989], slice(0, 2), "selects no periods"),
        ([1988, 1989], slice(1989, 1988), "selects no periods"),
        ([1988, 1989], slice(1988, 1989, 2), "selects no periods"),
        (DAYS, 3, "no period 3"),
        (DAYS, "2015-11-21", "no period"),
        (DAYS, "2015-12", "use slice"),
        (DAYS, "05/12/2015", "ambiguous"),
    ],
)
def test_unknown_periods_are_errors(labels, asked, message):
    with pytest.raises(PanelError, match=message):
        time_positions(asked, *read(labels)[1:])
