"""The command line gives the library's results, and fails cleanly."""

import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.cli import commands as cli
from mcnar_nb.present import report

COLUMNS = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
FIT = "fit sales.csv " + " ".join(f"--{role} {name}" for role, name in COLUMNS.items())
PROGRAM = [sys.executable, "-c", "from mcnar_nb.cli.commands import main; raise SystemExit(main())"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    "Runs a command in a folder that holds sales.csv; gives its status, output and messages."
    monkeypatch.chdir(tmp_path)
    mc.datasets.prop99().to_csv("sales.csv", index=False)

    def run(command):
        try:
            status = cli.main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def table(run, command):
    status, out, err = run(command + " --format csv")
    assert status == 0, err
    return pd.read_csv(io.StringIO(out))


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_version(run):
    assert run("--version") == (0, f"mcnar {mc.__version__}\n", "")


def test_the_demo_prints_each_year_and_writes_its_plot(run):
    status, out, err = run("demo")
    assert (status, err) == (0, "") and "Abadie" in out
    for row in mc.fit(mc.datasets.prop99(), **COLUMNS).effects("time").itertuples():
        printed = map(float, re.search(rf"^{row.time} (.*)", out, re.MULTILINE)[1].split()[:4])
        assert list(printed) == pytest.approx(row[2:6], abs=0.05)
    assert float(re.search(r"As published, at rank 2: (\S+)", out)[1]) == pytest.approx(-20, abs=2)
    assert files().keys() == {"sales.csv", "prop99.png"} and files()["prop99.png"].startswith(b"\x89PNG")


def test_messages_name_flags_without_building_the_parser_again(monkeypatch):
    assert cli.in_flags("Use group_size=2.") == "Use --group-size=2."
    monkeypatch.setattr(cli, "make_parser", pytest.fail)
    assert cli.in_flags("Use n_sets=3.") == "Use --n-sets=3."


def test_flags_reach_the_fit_and_the_table(run):
    options = dict(
        rank=2, fixed_effects="none", debias="paper", se="hetero", group_size=2, penalty=40, seed=3
    )
    flags = "".join(f" --{name.replace('_', '-')} {value}" for name, value in options.items())
    found = table(run, FIT + flags + " --by unit --by time --level 0.9 --band uniform --cumulative")
    fit = mc.fit(mc.datasets.prop99(), **COLUMNS, **options)
    expected = fit.effects(["unit", "time"], level=0.9, band="uniform", cumulative=True)
    assert "serial correlation" in found.pop("failed_checks")[0]
    pd.testing.assert_frame_equal(found, expected.rename_axis(columns=None), rtol=1e-8)


def test_text_is_the_summary_and_then_the_table(run):
    status, out, _ = run(FIT + " --by time --level 0.8 --report report.html")
    assert status == 0 and "with its 80% interval" in out and out.splitlines()[-1].startswith("2000")
    assert b"with its 80% interval" in files()["report.html"]


def test_arms_covariates_and_clusters_with_numbers_for_labels(run):
    simulated = mc.simulate.two_treatments(size=10)
    data = simulated.data.assign(sector=simulated.data.unit % 5)
    data.to_csv("arms.csv", index=False)
    command = "fit arms.csv --outcome y --treatment treatment --unit unit --time time --rank 1 --by arm"
    found = table(run, command + " --control 0 --covariates x1 x2 --cluster sector")
    expected = mc.fit(data, **simulated.columns, rank=1, cluster="sector").effects("arm")
    pd.testing.assert_frame_equal(found, expected, rtol=1e-6)


def test_json_is_strict_and_warnings_are_plain(run):
    status, out, err = run(FIT + " --method mcnnm --by cell --out result.json")
    found = json.loads(files()["result.json"], parse_constant=pytest.fail)
    assert (status, out, found["settings"]["method"], found["dropped"]) == (0, "", "mcnnm", [])
    first = found["effects"][0]
    assert (first["unit"], first["time"], first["std_error"]) == ("California", 1989, None)
    assert (
        err.startswith("mcnar: warning: There is no interval") and err.count("\n") == 1 and ".py" not in err
    )


def test_reading_flags_and_formulas_in_labels(run):
    data = mc.datasets.prop99().replace("California", "=Калифорния")
    data["year"] = [f"{year - 1969:02}/01/2016" for year in data.year]
    data.to_csv("sales.csv", index=False, sep=";", decimal=",", encoding="cp1251")
    found = table(run, FIT + " --encoding cp1251 --decimal , --dayfirst --by cell --rank 1")
    assert list(found.iloc[0, :2]) == ["'=Калифорния", "2016-01-20"]
    assert "contradicts --no-dayfirst" in run(FIT + " --encoding cp1251 --no-dayfirst")[2]


@pytest.mark.parametrize("sheet", ["1", "2000"])
def test_a_sheet_by_position_or_name(run, sheet):
    with pd.ExcelWriter("book.xlsx") as book:
        mc.datasets.prop99().assign(treated=0).to_excel(book, sheet_name="draft", index=False)
        mc.datasets.prop99().to_excel(book, sheet_name="2000", index=False)
    found = table(run, FIT.replace("sales.csv", "book.xlsx") + f" --sheet {sheet}")
    pd.testing.assert_frame_equal(found, table(run, FIT))


def test_wide_tables_either_way_round(run):
    wide = mc.datasets.prop99().pivot(index="state", columns="year", values="packs_per_capita")
    wide.assign(start=1989 * (wide.index == "California")).to_csv("states.csv")
    wide.T.to_csv("years.csv")
    expected = table(run, FIT + " --by cell")
    for command in (
        "states.csv --unit state --treatment start",
        "years.csv --time year --first-treated California=1989",
    ):
        pd.testing.assert_frame_equal(table(run, f"fit {command} --wide --by cell"), expected)


@pytest.mark.parametrize(
    "command, message",
    [
        ("", "required"),
        (FIT.replace("sales", "absent"), "Cannot open absent.csv"),
        (FIT.replace("--unit state", ""), "--unit"),
        (FIT.replace("--treatment treated", ""), "--treatment"),
        (FIT.replace("--treatment treated", "--first-treated 1989"), "California=1989"),
        (FIT + " --outcome packs", "no column 'packs'"),
        (FIT + " --rank 99", "--rank=99 is too high"),
        (FIT + " --rank two", "whole number"),
        (FIT + " --level 95", "between 0 and 1"),
        (FIT + " --by week", "'week' is not known"),
        (FIT + " --cumulative", "--cumulative needs --by"),
        (FIT + " --encoding klingon", "klingon"),
        (FIT + " --wide", "either --unit or --time"),
        (FIT + " --out ./sales.csv", "same file as the input"),
        (FIT + " --report link.csv", "same file as the input"),
        (FIT + " --report old.txt", "same file as --out"),
        (FIT + " --report absent/report.html", "Cannot write"),
        (FIT + " --report old.html --out .", "Cannot write"),
    ],
)
def test_bad_input_exits_2_and_touches_no_file(run, command, message):
    os.link("sales.csv", "link.csv")
    for name in ("old.txt", "old.html"):
        Path(name).write_text("old")
    before = files()
    status, out, err = run(command.replace("fit ", "fit --out old.txt ", 1))
    assert (status, out) == (2, "") and message in err and "Traceback" not in err
    assert files() == before


def test_ctrl_c_while_the_report_is_drawn_writes_nothing(run, monkeypatch):
    def interrupt(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(report, "draw", interrupt)
    status, out, _ = run(FIT + " --out effects.csv --report report.html")
    assert (status, out, list(files())) == (130, "", ["sales.csv"])


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is another error there")
def test_a_closed_pipe_is_quiet(run):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(PROGRAM + FIT.split(), stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
