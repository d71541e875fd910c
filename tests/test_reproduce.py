"""The runner behind `make measure NAME=reproduce`, and the tables that it has stored."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reproduce as runner
from stored import LABELS, load, mean_of, rmse_of
from trials import EXPERIMENTS, fit_as, fit_last_period, fit_second_cohort

from mcnar_nb import simulate
from mcnar_nb.experiments.simulations import CONTRASTS, LEVELS

ROOT = Path(__file__).resolve().parents[1]
QUICK = "tobacco/did_two_way"


def figures(folder, table=QUICK):
    return pd.read_csv(folder / f"{table}.csv").drop(columns="seconds")


def attempt(folder, **options):
    runner.reproduce(folder, [QUICK], **{"runs": 5, "n_jobs": 1, "progress": False} | options)


@pytest.fixture
def calls(monkeypatch):
    "The runs done so far. Appending 'stop' interrupts the next run 3."
    done, real = [], runner.timed_run

    def spy(name, method, run):
        if run == 3 and "stop" in done:
            done.clear()
            raise KeyboardInterrupt
        done.append(run)
        return real(name, method, run)

    monkeypatch.setattr(runner, "timed_run", spy)
    return done


@pytest.mark.slow
def test_the_command_gives_the_same_figures_with_two_workers(tmp_path):
    chosen = ["tobacco/defaults", "weak_signal/published"]
    runner.reproduce(tmp_path / "one", chosen, runs=4, n_jobs=1, progress=False)
    command = [sys.executable, runner.__file__, *chosen, "--runs", "4", "--n-jobs", "2", "--out", "two"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "8/8" in done.stderr
    for table in chosen:
        assert figures(tmp_path / "one", table).equals(figures(tmp_path / "two", table))


@pytest.mark.parametrize("flags, repeated", [([], [3, 4]), (["--fresh"], [0, 1, 2, 3, 4])])
def test_an_interruption_keeps_the_stored_table_and_the_work_done(tmp_path, calls, flags, repeated):
    command = [QUICK, "--runs", "5", "--n-jobs", "1", "--out", str(tmp_path)]
    assert runner.main(command) == 0
    before = figures(tmp_path)
    calls.append("stop")
    assert runner.main(command) == 130
    assert figures(tmp_path).equals(before)
    assert runner.main(command + flags) == 0
    assert calls == repeated and figures(tmp_path).equals(before)
    assert not list((tmp_path / "unfinished").iterdir())


@pytest.mark.parametrize("lines, extra", [(0, 0), (0, 3), (1, 0), (1, 2), (3, 0), (3, 5), (3, -1), (6, 0)])
def test_resuming_from_a_draft_torn_anywhere(tmp_path, calls, lines, extra):
    attempt(tmp_path)
    before, text = figures(tmp_path), (tmp_path / f"{QUICK}.csv").read_text()
    torn = text[: len("".join(text.splitlines(keepends=True)[:lines])) + extra]
    (tmp_path / "unfinished/tobacco-did_two_way.csv").write_text(torn)
    calls.clear()
    attempt(tmp_path)
    assert calls == list(range(max(torn.count("\n") - 1, 0), 5))
    assert figures(tmp_path).equals(before)


@pytest.mark.parametrize(
    "flags, message",
    [
        (["tobaco"], "No table matches 'tobaco'"),
        (["--runs", "3"], "needs --out"),
        (["--n-jobs", "0"], "cannot be 0"),
    ],
)
def test_bad_arguments(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        runner.main(flags)
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_stored_tables_are_complete(name):
    for method, table in load(name).items():
        assert method in LABELS and list(table.index) == list(range(EXPERIMENTS[name].runs))
        assert np.isfinite(table.to_numpy(float)).all()


def test_the_published_estimator_reproduces():
    runs = load("staggered")["published"]
    value, error = rmse_of(runs.error)
    assert abs(value - 0.1157) < 3 * error
    assert abs(mean_of(load("tobacco")["published"].rmse).value - 18.362) < 1
    contrasts = load("two_treatments")["published"]
    for level in LEVELS:
        shares = pd.concat([runs, contrasts], axis=1).filter(like=f"covers{level}").mean() * 100
        assert len(shares) == 4 and (abs(shares - level) < 3 * np.sqrt(level * (100 - level) / 1000)).all()


@pytest.mark.filterwarnings("ignore:method=.* stands on too little")
@pytest.mark.parametrize("method", ["published", "snn"])
def test_cutting_a_panel_down_to_the_scored_block_changes_no_estimate(method):
    sim, cells = simulate.staggered(size=200), {"units": range(120, 160), "times": [199]}
    cut, full = (fit(method, sim).counterfactual(**cells) for fit in (fit_second_cohort, fit_as))
    assert np.allclose(cut.estimate, full.estimate, atol=1e-5)
    assert np.allclose(cut.std_error, full.std_error, rtol=0.02)  # the noise is measured on fewer cells


@pytest.mark.filterwarnings("ignore:In this fit, as in the paper")
def test_cutting_a_panel_down_to_the_last_period_changes_no_contrast():
    sim = simulate.two_treatments(size=80)
    fits = fit_last_period("published", sim), fit_as("published", sim)
    for pair in CONTRASTS.values():
        cut, full = (f.contrast(*pair, by="cell", units=range(160, 240), times=[159]) for f in fits)
        assert np.allclose(cut.estimate, full.estimate, atol=1e-5)
        assert np.allclose(cut.std_error, full.std_error, rtol=0.02)
