"""The Tick Size Pilot analysis: on a user's file, and on the public prices of the pilot's stocks."""

from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient

import mcnar_nb as mc
from mcnar_nb.experiments.tick import GROUPS, PILOT_START, TICK_SLOPES, tick_pilot, with_regressors

NOTEBOOK = Path(__file__).resolve().parents[1] / "nbs/paper/11_tick_pilot.ipynb"
RULES = [("G1", "C"), ("G2", "G1"), ("G3", "G2")]


@pytest.fixture(scope="module")
def simulated():
    return tick_pilot(seed=1).data


@pytest.fixture
def supplied(simulated):
    "A tenth of the simulated stocks on every third day, with only the documented columns."
    kept = simulated.symbol.isin(simulated.symbol.unique()[::10]) & simulated.date.isin(
        simulated.date.unique()[::3]
    )
    return simulated.loc[kept, ["symbol", "date", "group", "spread", "price", "volume", "tbc"]]


def test_the_seed_fixes_the_panel(simulated):
    pd.testing.assert_frame_equal(tick_pilot(seed=1).data, simulated)
    assert not np.allclose(tick_pilot(seed=2).data.spread, simulated.spread)


@pytest.mark.slow
def test_the_notebook_runs_on_a_file_by_changing_one_path(supplied, tmp_path):
    roll_out = supplied[supplied.date == supplied.date.min()].assign(date=pd.Timestamp("2016-10-17"))
    saved = pd.concat([supplied.sample(frac=0.99, random_state=0), roll_out])
    saved = saved.assign(
        tbc=saved.tbc.where(saved.date >= PILOT_START), date=saved.date.dt.strftime("%Y%m%d")
    )
    saved.to_csv(path := tmp_path / "spreads.csv", index=False)

    notebook = nbformat.read(NOTEBOOK, as_version=4)
    [cell] = [cell for cell in notebook.cells if cell.source == "PATH = None"]
    cell.source = f"PATH = {str(path)!r}"
    notebook.cells.append(nbformat.v4.new_code_cell("fit.coef().to_csv('slopes.csv')"))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [
        output
        for later in notebook.cells[notebook.cells.index(cell) :]
        for output in later.get("outputs", [])
    ]
    assert outputs[0].text == f"Supplied spreads: 147 stocks, {supplied.date.nunique()} days\n"
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 6
    assert not any("simulated" in output.get("data", {}).get("text/plain", "") for output in outputs)
    slopes = pd.read_csv(tmp_path / "slopes.csv", index_col="term")
    assert ((slopes.estimate - pd.Series(TICK_SLOPES)).abs() < 4 * slopes.std_error).all()


@pytest.mark.parametrize(
    "column, value",
    [("date", "11/01/2016"), ("group", "G4"), ("price", -12.5), ("volume", 0), ("tbc", 85), ("tbc", np.nan)],
)
def test_a_bad_value_is_named_with_its_row(supplied, column, value):
    row = supplied.index[-1]
    supplied[column] = supplied[column].astype(object).where(supplied.index != row, value)
    with pytest.raises(mc.PanelError, match=f"'{column}' must be .* row {row}\\."):
        with_regressors(supplied)


def test_an_absent_column_is_named(supplied):
    with pytest.raises(mc.PanelError, match="no column 'tbc'"):
        with_regressors(supplied.drop(columns="tbc"))


def analyse(stocks, outcome, time, covariates=()):
    "The notebook's steps, but for TBC, which public prices lack. No arm's result is held against another's."
    names = {"outcome": outcome, "treatment": "arm", "control": "C", "unit": "symbol", "time": time}
    fit = mc.fit(stocks, **names, covariates=covariates, rank=1, fixed_effects="none")
    months = {day: day[:7] for day in stocks[time][stocks.arm != "C"].unique()}
    fit.plot("before_after", ax=Figure().subplots())
    fit.plot("series", ax=Figure().subplots(), units=[stocks.symbol[stocks.arm == "G1"].iloc[0]])
    fit.plot("density", ax=Figure().subplots(), versus="C")
    fit.plot("dynamics", ax=Figure().subplots(), versus="C", band="bonferroni")

    tables = [fit.compare(RULES), fit.contrast("G1", "C", months, band="bonferroni", include=covariates)]
    assert [len(table) for table in tables] == [2 * (3 + len(covariates)), len(set(months.values()))]
    for table in tables:
        assert np.isfinite(table.estimate).all() and (table.std_error > 0).all()
    tests = fit.constancy(RULES)
    assert len(tests) == 4 and np.isfinite(tests[["statistic", "critical_value", "p_value"]]).all(axis=None)
    checks = fit.diagnostics().set_index("check").filter(regex="inclusion|rank comparison", axis=0)
    assert len(checks) == 6 and np.isfinite(checks.statistic).all()
    return fit


@pytest.mark.slow
def test_the_weekly_file_shows_the_five_cent_grid(panels):
    stocks = mc.read_table(panels / "tick_pilot_weekly.csv.gz")
    effects = analyse(stocks, "nickel_close_share", "week").effects("arm")
    assert list(effects.arm) == list(GROUPS)[1:]
    # Difference in differences gives 0.731 for the arms together; the margin leaves room for arms to differ.
    assert np.allclose(effects.estimate, 0.73, atol=0.05)


@pytest.mark.filterwarnings("ignore::mcnar_nb.PanelWarning")
def test_the_daily_file_runs_with_its_covariate(panels):
    stocks = pd.read_csv(panels / "tick_pilot_daily.csv.gz", keep_default_na=False)
    stocks = stocks[stocks.symbol.isin(stocks.symbol.unique()[::10])]
    [slope] = analyse(stocks, "range_bps", "date", ["log_volume"]).coef().itertuples()
    assert slope.conf_low > 0  # prices range more widely on busy days
