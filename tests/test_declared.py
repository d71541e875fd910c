"""Codes, declared types, sums among the units, and columns with our names. The panel is made up."""

import json
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import mcnar_nb as mc
from mcnar_nb.cli.commands import main
from mcnar_nb.data.rows import sums_of_others

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*cells are left out")
COLUMNS = {"outcome": "y", "treatment": "d", "unit": "u", "time": "t"}
UNIT, STEP = np.indices((12, 12)).reshape(2, -1)
RNG = np.random.default_rng(0)
TREATED = (UNIT < 2) & (STEP >= 8)
SIZES = RNG.integers(2500, 3500, 12)[UNIT] + RNG.integers(-80, 80, 12)[STEP] + RNG.integers(-30, 30, 144)
PLAIN = pd.DataFrame(
    {"u": [f"town {k:02}" for k in UNIT], "t": 1995 + STEP, "y": SIZES + 50 * TREATED, "d": 1 * TREATED}
)
HOLES = PLAIN.index.isin([9, 64, 106])


def effect(data, **options):
    return mc.fit(data, **COLUMNS | options).effects().estimate[0]


@pytest.fixture(scope="module")
def plain():
    return pytest.approx(effect(PLAIN))


@pytest.fixture(scope="module")
def with_gaps():
    return pytest.approx(effect(PLAIN.assign(y=PLAIN.y.mask(HOLES))))


@pytest.mark.parametrize("code", [-666666666, 9999999, 9999, -9, -99.9])
def test_a_code_is_refused_with_both_readings(code, with_gaps):
    data = PLAIN.assign(y=PLAIN.y.astype(float).mask(HOLES, code))
    with pytest.raises(mc.PanelError, match=rf"missing=\[{code}\].*real=\[{code}\]"):
        effect(data)
    assert effect(data, missing=[code]) == with_gaps and data.y[9] == code
    assert effect(data, real=[code], method="cs") != with_gaps


@pytest.mark.parametrize("role", ["covariates", "weights"])
def test_a_code_in_another_role(role):
    data = PLAIN.assign(x=np.where(HOLES, 99999, RNG.uniform(1, 2, 144)))
    with pytest.raises(mc.PanelError, match="'x' holds 99999 in 3 rows"):
        effect(data, **{role: "x"})
    assert np.isfinite(effect(data, **{role: "x"}, real=99999))


@pytest.mark.parametrize("mean", [0.02, 0.5, 3, 40])
def test_counts_are_never_refused_or_set_aside(mean):
    unit, time = np.indices((300, 8)).reshape(2, -1)
    for seed in range(10):
        y = np.random.default_rng(seed).negative_binomial(0.5, 0.5 / (0.5 + mean), len(unit))
        data = pd.DataFrame({"u": unit, "t": time, "y": y, "d": (unit < 30) & (time > 5)})
        with warnings.catch_warnings(action="ignore"):
            assert mc.fit(data, **COLUMNS, method="cs").dropped.empty


def test_zeros_among_large_values(with_gaps):
    data = PLAIN.assign(y=PLAIN.y.mask(HOLES, 0))
    with pytest.warns(mc.PanelWarning, match=r"is 0 for 'town 00 in 2004', .*missing=\[0\]"):
        effect(data, method="cs")
    assert effect(data, missing=0) == with_gaps and effect(data, real=0, method="cs") < 0


def test_a_trailing_minus(tmp_path):
    low = PLAIN.y <= 2800
    PLAIN.assign(y=PLAIN.y.astype(str).mask(low, "2,800-")).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(mc.PanelError, match="negative number, or could mean 2,800 or less"):
        effect(path)
    signed = PLAIN.y - 3000
    data = PLAIN.assign(y=signed.abs().astype(str) + np.where(signed < -20, "-", ""))
    data.to_csv(path, index=False)
    assert (mc.read_table(path).y == signed.where(signed < -20, signed.abs())).all()


def test_the_command_spells_out_the_advice(tmp_path, capsys):
    PLAIN.assign(y=PLAIN.y.mask(HOLES, -9)).to_csv(path := tmp_path / "a.csv", index=False)
    command = ["fit", str(path), *(f"--{role}={name}" for role, name in COLUMNS.items()), "--method=cs"]
    assert (
        main(command) == 2
        and "say --missing=-9. If it is a true value, say --real=-9." in capsys.readouterr().err
    )
    assert main([*command, "--missing=-9"]) == main([*command, "--real=-9"]) == 0


def r_file(path, column, attributes):
    "An R file whose column `y` has these values and attributes."
    parsed = rdata.conversion.convert_python_to_r_data(PLAIN.astype({"u": object}).assign(y=column))
    converter = rdata.conversion.ConverterFromPythonToR()
    parsed.object.value[2].attributes = converter.convert_to_r_attributes(attributes)
    parsed.object.value[2].info.attributes, parsed.object.value[2].info.object = True, "class" in attributes
    rdata.unparser.unparse_file(path, parsed)
    return path


def test_what_r_declares(tmp_path, plain, with_gaps):
    path, spss = tmp_path / "a.rds", np.array(["haven_labelled_spss", "haven_labelled", "double"])
    bits = PLAIN.y.to_numpy(np.int64).view(float)
    assert effect(r_file(path, bits, {"class": np.array(["integer64"])})) == plain
    assert effect(r_file(path, 1.0 * PLAIN.y, {"dim": np.array([144, 1], np.int32)})) == plain
    for declared in [{"na_values": np.array([-9.0])}, {"na_range": np.array([-99.0, -1.0])}]:
        assert effect(r_file(path, 1.0 * PLAIN.y.mask(HOLES, -9), declared | {"class": spss})) == with_gaps


def test_what_other_files_declare(tmp_path, plain):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        PLAIN.assign(y=PLAIN.y / 10).to_excel(book, sheet_name="old", index=False)
        PLAIN.to_excel(book, sheet_name="new", index=False)
        book.sheets["old"].sheet_state, book.book.active = "hidden", 1
    pyreadstat.write_por(PLAIN, str(tmp_path / "a.por"))
    (tmp_path / "a.json").write_text(json.dumps([list(PLAIN), *PLAIN.astype(str).to_numpy().tolist()]))
    for year, rows in PLAIN.groupby("t"):
        (folder := tmp_path / "a.parquet" / f"t={year}").mkdir(parents=True)
        rows.to_parquet(folder / "0.parquet", index=False)
    assert [effect(path) for path in tmp_path.iterdir()] == [plain] * 4


def test_school_years_across_a_century(tmp_path, plain):
    labels = [f"{year % 100:02}{(year + 1) % 100:02}" for year in PLAIN.t]
    PLAIN.assign(t=labels).to_csv(path := tmp_path / "a.csv", index=False)
    assert (
        effect(path) == plain
        and effect(pd.read_csv(path), treatment={"town 00": 304, "town 01": 304}) == plain
    )


@pytest.mark.parametrize("place", ["above", "below", "anywhere"])
def test_a_subtotal_is_no_donor(place, plain):
    group = UNIT % 3 if place == "anywhere" else UNIT // 4
    sums = PLAIN.groupby([group, "t"]).y.sum().reset_index("t")
    sums = sums.assign(
        u=np.array(["North", "Middle", "South"])[sums.index], d=0, place=sums.index + (place == "below") - 0.5
    )
    data = pd.concat([PLAIN.assign(place=group), sums]).sort_values("place", kind="stable")
    with pytest.warns(mc.PanelWarning, match="'Middle', 'North', 'South' in 'u' is a sum"):
        fit = mc.fit(data, **COLUMNS)
    assert fit.effects().estimate[0] == plain and len(fit.dropped) == 36
    assert mc.fit(data, **COLUMNS, real=["North", "Middle", "South"], method="cs").dropped.empty


@pytest.mark.parametrize("key", ["cohort", "arm", "unit", "time", "cell", "event_time"])
def test_a_column_with_one_of_our_names(key):
    fit = mc.fit(PLAIN.assign(**{key: np.where(UNIT % 2, "odd", "even")}), **COLUMNS)
    with pytest.raises(mc.PanelError, match=f"by='my {key}'.*by='our {key}'"):
        fit.effects(key)
    assert fit.effects(f"my {key}").iloc[:, 0].tolist() == ["even", "odd"]
    pd.testing.assert_frame_equal(fit.effects(f"our {key}"), mc.fit(PLAIN, **COLUMNS).effects(key))
    assert "Average effect" in fit.summary() and "Average effect" in mc.table({"a": fit})


def test_a_column_that_says_what_our_key_says():
    fit = mc.fit(PLAIN.assign(event_time=STEP - 8, cohort=2003 * (UNIT < 2)), **COLUMNS)
    assert fit.effects(["cohort", "event_time"]).event_time.tolist() == [0, 1, 2, 3]


def test_a_unit_in_two_columns(plain):
    data = PLAIN.assign(state=UNIT // 4, county=UNIT % 4).drop(columns="u")
    columns = COLUMNS | {"unit": ["state", "county"], "treatment": {(0, 0): 2003, (0, 1): 2003}}
    fit = mc.fit(data, **columns)
    assert fit.effects().estimate[0] == plain and fit.effects("unit", units=(0, 1)).unit.tolist() == ["0, 1"]
    assert effect(data, **columns, cluster="state", covariates=["state"]) > 0


def test_orders_are_summed_to_weeks():
    mondays = pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * STEP, "D")
    parts = [
        PLAIN.assign(y=PLAIN.y / 2, t=mondays + pd.to_timedelta(RNG.uniform(0, 7, 144), "D").round("s"))
        for _ in "ab"
    ]
    weekly = pytest.approx(effect(PLAIN.assign(t=mondays)))
    for orders in (pd.concat(parts), pd.concat(parts).astype({"t": str})):
        assert effect(orders, every="week", aggregate="sum") == weekly
    with pytest.raises(mc.PanelError, match="needs dates"):
        effect(PLAIN.assign(t=STEP), every="week")


def test_a_header_with_a_digit_may_describe_the_unit(plain):
    wide = PLAIN.pivot(index="u", columns="t", values="y").reset_index()
    wide.insert(1, "code3", np.arange(12))
    wide.insert(1, "iso3", list("ABCDEFGHIJKL"))
    with pytest.warns(mc.PanelWarning, match="'code3' are no periods"):
        long = mc.from_wide(wide, unit="u", outcome="y")
    assert effect(long, time="time", treatment={"town 00": 2003, "town 01": 2003}) == plain


def test_small_sums_of_scattered_units_are_all_found():
    rng = np.random.default_rng(0)
    parts = rng.lognormal(3, 1.5, (90, 1)) * rng.lognormal(0, 0.1, (90, 80))
    outcome = np.vstack([parts, parts.reshape(30, 3, 80).sum(axis=1)]).round(1)
    order = rng.permutation(120)
    assert np.array_equal(sums_of_others(outcome[order], np.arange(120)), order >= 90)
