"""One simulated panel, written in many ways, gives one answer."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import rdata

import mcnar_nb as mc
from mcnar_nb.data.panel import build_panel

UNITS = ["Aspen", "Beech", "Côte", "Larch", "Maple", "Rowan"]
N_PERIODS = 14
NEVER = N_PERIODS


def strftime(form):
    return lambda day: day.strftime(form)


def stata_months(day):
    return 12 * (day.year - 1960) + day.month - 1


def on_quarter(form):
    return lambda day: form.format(y=day.year, yy=f"{day.year % 100:02}", q=day.quarter)


AS_DATES = [lambda day: day, strftime("%Y-%m-%d"), strftime("%d %b %Y"), strftime("%Y-%m-%d 00:00:00 UTC")]
AS_DATES += [
    lambda day: day.tz_localize("Europe/Berlin").isoformat(),
    lambda day: day.tz_localize("America/Lima"),
]
# For each frequency, spellings that any start can be compared with; then those that take only their own kind.
SPELLINGS = {
    "YS": (
        [lambda day: day.year, strftime("%Y"), lambda day: day.to_period("Y")],
        [
            strftime("FY%y"),
            lambda day: f"FY{day.year}-{(day.year + 1) % 100:02}",
            lambda day: f"{day.year}/{day.year + 1}",
        ],
    ),
    "QS": (
        [
            on_quarter(form)
            for form in ("{y}Q{q}", "{q}Q{yy}", "{yy}Q{q}", "{y}-Q{q}", "Quarter {q} {y}", "{q}{y}", "{y}{q}")
        ],
        [on_quarter("FY{yy} Q{q}")],
    ),
    "MS": (
        [strftime(form) for form in ("%Y-%m", "%YM%m", "%b %Y", "%m%Y", "%Y%m", "%m/%Y")]
        + [lambda day: int(f"{day.month}{day.year}"), lambda day: int(f"{day.year}{day.month}")],
        [stata_months],
    ),
    "W-MON": (
        [strftime(form) for form in ("%G-W%V", "%GW%V", "Week %V %G", "%Y%m%d", "%d%m%Y")],
        [strftime("%G%V")],
    ),
    "D": ([strftime(form) for form in ("%Y%m%d", "%d%m%Y", "%m%d%Y", "%d.%m.%Y", "%m/%d/%Y")], []),
}
NUMBERS = ["{:.2f}", "{:,.2f}", "{:.2f}%", "₹{:,.2f}", "R$ {:.2f}", "{:.2f} EUR", "{:.2f} p", "US${:,.2f}"]
MARKS = ["", "NA", ":", "-", "--", "...", "(D)", "\\N", ": c", ".."]


def as_text(table):
    return table.apply(
        lambda column: column if column.dtype.kind in "if" else column.astype(str).astype(object)
    )


WRITERS = {
    "frame": lambda table, _: table,
    "arrow": lambda table, _: pa.Table.from_pandas(as_text(table)),
    "csv": lambda table, path: table.to_csv(path, index=False),
    "tsv": lambda table, path: table.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "xlsx": lambda table, path: as_text(table).to_excel(path, index=False),
    "dta": lambda table, path: as_text(table).to_stata(path, write_index=False, version=118),
    "sav": lambda table, path: pyreadstat.write_sav(as_text(table), str(path)),
    "rds": lambda table, path: rdata.write_rds(path, as_text(table).reset_index(drop=True)),
    "json": lambda table, path: as_text(table).to_json(path, orient="records"),
    "jsonl": lambda table, path: as_text(table).to_json(path, orient="records", lines=True),
    "parquet": lambda table, path: as_text(table).to_parquet(path, partition_cols=["u"]),
}


def pick(choices, rng):
    return choices[rng.integers(len(choices))]


@pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
@pytest.mark.parametrize("seed", range(300))
def test_any_spelling_gives_the_same_panel(seed, tmp_path):
    rng = np.random.default_rng(seed)
    frequency = pick(list(SPELLINGS), rng)
    days = pd.date_range(
        pick(["1995-12-24", "1999-12-24", "2020-12-24"], rng), periods=N_PERIODS, freq=frequency
    )
    shared, private = SPELLINGS[frequency]
    period = pick(AS_DATES + shared + private, rng)
    start = period if period in private or rng.random() < 0.3 else pick(AS_DATES, rng)
    if period in AS_DATES and frequency != "D" and rng.random() < 0.5:
        start = pick(shared[:3], rng)
    starts = np.array([NEVER, 9, NEVER, 11, NEVER, NEVER])
    outcome = rng.uniform(10, 3000, (len(UNITS), N_PERIODS)).round(2)
    outcome[0, 3] = np.nan
    number, mark = pick(NUMBERS, rng), pick(MARKS, rng)
    never = pick([0, "never", "", "-"], rng)
    rows = [
        (
            unit,
            period(day),
            mark if np.isnan(y) else number.format(y),
            never if first == NEVER else start(days[first]),
        )
        for unit, first, values in zip(UNITS, starts, outcome, strict=True)
        for day, y in zip(days, values, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["u", "t", "y", "g"]).sample(frac=1, random_state=seed)
    kind = pick(list(WRITERS), rng)
    data = WRITERS[kind](table, path := tmp_path / f"panel.{kind}")

    panel = build_panel(path if data is None else data, outcome="y", treatment="g", unit="u", time="t")
    assert panel.units.tolist() == UNITS
    np.testing.assert_array_equal(panel.outcome, outcome)
    np.testing.assert_array_equal(panel.starts, starts)


@pytest.mark.filterwarnings("error", "ignore::mcnar_nb.PanelWarning")
@pytest.mark.parametrize("seed", range(80))
def test_a_very_sparse_panel_gives_an_estimate_or_a_named_cause(seed):
    rng = np.random.default_rng(seed)
    n_units, n_periods = pick([6, 15, 40], rng), pick([4, 8, 15], rng)
    unit, time = np.indices((n_units, n_periods)).reshape(2, -1)
    treated = time >= rng.integers(1, 3 * n_periods, n_units)[unit]
    table = pd.DataFrame({"u": unit, "t": time, "y": rng.normal(size=len(unit)), "d": treated})
    table = table[rng.random(len(table)) < pick([0.08, 0.15, 0.3], rng)]
    try:
        fit = mc.fit(table, outcome="y", treatment="d", unit="u", time="t")
    except mc.PanelError as error:
        assert any(
            cause in str(error)
            for cause in ("no treated", "no control", "too few", "no untreated", "almost empty", "no rows")
        )
        return
    assert np.isfinite(fit.effects().estimate[0]) and "Average effect" in fit.summary()
