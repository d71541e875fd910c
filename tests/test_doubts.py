"""An estimate travels with its failed checks and its warnings. The panel is simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mcnar_nb as mc
from mcnar_nb.cli.commands import main

COLUMNS = {"outcome": "y", "treatment": "d", "unit": "unit", "time": "time"}


@pytest.fixture(scope="module")
def data():
    "The effect starts two periods early, and one outcome is empty."
    unit, time = np.indices((40, 24)).reshape(2, -1)
    y = np.random.default_rng(0).normal(size=len(unit)) + 4 * ((unit < 10) & (time >= 16))
    y[-1] = np.nan
    return pd.DataFrame({"unit": unit, "time": time, "y": y, "d": (unit < 10) & (time >= 18)})


@pytest.fixture(scope="module")
def fit(data):
    with pytest.warns(mc.PanelWarning, match="outcome is empty"):
        return pickle.loads(pickle.dumps(mc.fit(data, **COLUMNS)))


def test_in_python(fit, tmp_path, report_plots):
    page = fit.report(tmp_path / "report.html").read_text("utf-8").split("</header>")[0]
    for text in [mc.table({"a": fit}), mc.table({"a": fit}, "html"), fit.methods(), fit.summary(), page]:
        assert "pre-trend" in text and "cells are left out" in " ".join(text.split())
    assert "We left out 1 observation because" in fit.methods()
    assert "fails: pre-trend" in mc.plot_effects({"a": fit}).get_legend().get_texts()[0].get_text()
    assert "fails its own checks (pre-trend" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["a.csv", "a.md", "a.tex", "a.json", "a.txt"])
def test_in_the_commands_files(data, tmp_path, capsys, name):
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = [f"--{role}={column}" for role, column in COLUMNS.items()]
    assert main(["fit", str(tmp_path / "data.csv"), *flags, "--out", str(tmp_path / name)]) == 0
    for text in [(tmp_path / name).read_text("utf-8"), capsys.readouterr().err]:
        assert "pre-trend" in text and ("left out" in text or text.startswith("estimate,"))


@pytest.mark.filterwarnings("ignore:.*cells are left out")
def test_two_outcomes_are_compared_on_the_cells_that_both_have(data):
    effect = 10.0 * data.d * (data.unit < 5)
    data = data.assign(y=data.y + effect, twin=(data.y + effect + 1).mask(effect > 0))
    both = mc.fit(data, **COLUMNS | {"outcome": ["y", "twin"]}, transform="none")
    with pytest.warns(mc.PanelWarning, match="Only one outcome has an effect in 30 treated cells"):
        gap = both.difference("outcome", "y", "twin")
    assert gap.n_cells[0] == 30 and gap.estimate[0] == pytest.approx(0, abs=1e-6)
    assert "twin: These checks fail: pre-trend" in repr(both)
