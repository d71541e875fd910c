"""Random combinations of what a panel can hold and what can be asked of it, each with its true answer.

Faults hide where features meet, and there are too many meetings to think of. So we draw them. A simulated
panel has 60 units and 24 periods, two-way effects, one factor and standard normal noise. The treated units'
levels are higher by one half. Arm d adds d (1 + t/10) in period t. With clusters, groups of four share a
further shock, and are treated together.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcnar_nb.api.fit import fit
from mcnar_nb.api.result import Fit
from mcnar_nb.arrays import Index
from mcnar_nb.errors import PanelError, PanelWarning
from mcnar_nb.experiments.simulate import one_factor

N_UNITS = 60
N_PERIODS = 24
MATES = 4
FEATURES: dict[str, tuple[Any, ...]] = {
    "adoption": ("one group", "together", "staggered"),
    "gaps": (0.0, 0.1, 0.3),
    "reversals": (False, True),
    "arms": (1, 2),
    "covariates": (False, True),
    "clusters": (False, True),
    "weights": (False, True),
}


class Scenario(NamedTuple):
    "One choice of each of the `FEATURES`."

    adoption: str
    gaps: float
    reversals: bool
    arms: int
    covariates: bool
    clusters: bool
    weights: bool


def _pick(choices: tuple[Any, ...], rng: np.random.Generator) -> Any:
    return choices[rng.integers(len(choices))]


def draw_scenario(rng: np.random.Generator) -> Scenario:
    "A random design."
    return Scenario(*(_pick(choices, rng) for choices in FEATURES.values()))


def _arms(scenario: Scenario) -> Index:
    "Units x periods. With reversals, treatment lasts five periods."
    starts = {
        "one group": [16] * scenario.arms,
        "together": [16] * 8,
        "staggered": [12, 12, 15, 15, 18, 18, 20, 20],
    }
    group = np.arange(N_UNITS)[:, None] // MATES
    first = np.array(starts[scenario.adoption] + [N_PERIODS] * N_UNITS)[group]
    since = np.arange(N_PERIODS) - first
    treated = (since >= 0) & (since < (5 if scenario.reversals else N_PERIODS))
    return treated * (1 + group % scenario.arms)


def draw_panel(scenario: Scenario, rng: np.random.Generator) -> pd.DataFrame:
    "The long table, with each cell's true untreated `mean`, and the `dose` that arm 1 would add."
    arm = _arms(scenario)
    unit, time = np.indices(arm.shape)
    mean = one_factor((N_UNITS, N_PERIODS), rng) + 0.5 * arm.any(axis=1, keepdims=True)
    x = 0.3 * mean + rng.normal(size=arm.shape)
    mean += x * scenario.covariates
    noise = rng.normal(size=arm.shape) + scenario.clusters * rng.normal(size=arm.shape)[unit // MATES, time]
    dose = 1 + time / 10
    columns = {
        "unit": unit,
        "time": time,
        "arm": arm,
        "x": x,
        "group": unit // MATES,
        "mean": mean,
        "dose": dose,
    }
    columns |= {"y": mean + arm * dose + noise, "weight": 1 + scenario.weights * (unit % 5)}
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return data[rng.random(len(data)) >= scenario.gaps]


def fit_panel(scenario: Scenario, data: pd.DataFrame) -> Fit:
    "The default fit."
    return fit(
        data,
        outcome="y",
        treatment="arm",
        unit="unit",
        time="time",
        control=0,
        covariates=["x"] if scenario.covariates else [],
        cluster="group" if scenario.clusters else None,
        progress=False,
    )


# A question is a table, a grouping, a band and a standard error. Its true answer is worked out with pandas,
# from the cells that the table says it used.
class Question(NamedTuple):
    "One table to ask for."

    table: str
    by: str | None
    cumulative: bool
    band: str
    se: str | None


def draw_question(rng: np.random.Generator) -> Question:
    "A random question; effects are asked for most."
    by = _pick((None, None, "time", "event_time", "unit", "cohort", "arm", "cell"), rng)
    return Question(
        table=_pick(("effects", "effects", "counterfactual", "contrast"), rng),
        by=by,
        cumulative=by in ("time", "event_time") and _pick((False, True), rng),
        band=_pick(("pointwise", "pointwise", "uniform", "bonferroni"), rng) if by else "pointwise",
        se=_pick((None, None, None, "placebo", "cluster", "hetero", "iid"), rng),
    )


def ask(result: Fit, data: pd.DataFrame, question: Question, by: Any = ...) -> pd.DataFrame:
    "The table, grouped by `by` if that is given. A contrast is of the last arm with the control."
    pair = (data.arm.max(), 0) if question.table == "contrast" else ()
    return getattr(result, question.table)(
        *pair,
        question.by if by is ... else by,
        weights=data.groupby("unit").weight.first(),
        cumulative=question.cumulative,
        band=question.band,
        se=question.se,
    )


def cells_of(result: Fit, data: pd.DataFrame, question: Question) -> pd.DataFrame:
    "The question's cells, with their `estimate`, `weight` and `truth`."
    keys = ["cell", question.by] if question.by else "cell"
    plain = question._replace(cumulative=False, band="pointwise")
    cells = ask(result, data, plain, keys).merge(data.rename(columns={"arm": "dosed"}), on=["unit", "time"])
    truths = {
        "effects": cells.dosed * cells.dose,
        "counterfactual": cells["mean"],
        "contrast": data.arm.max() * cells.dose,
    }
    return cells.assign(truth=truths[question.table])


def gather(cells: pd.DataFrame, column: str, question: Question) -> Any:
    "The weighted means of a column over the question's rows, or their running sums."
    keys = ["unit", "time"] if question.by == "cell" else question.by or np.zeros(len(cells))
    sums = cells.assign(value=cells[column] * cells.weight).groupby(keys)[["value", "weight"]].sum()
    means = (sums.value / sums.weight).to_numpy()
    return means.cumsum() if question.cumulative else means


# One draw gives, for each question, the share of its intervals that hold; under a band, whether all do. It
# also says whether the table came with a warning, or was refused.
def sweep_draw(
    scenario: Scenario, questions: list[Question], seed: list[int]
) -> dict[tuple[int, str], float]:
    "Figures by the question's position and by name."
    data = draw_panel(scenario, np.random.default_rng(seed))
    result = fit_panel(scenario, data)
    found = {}
    for k, question in enumerate(questions):
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", PanelWarning)
                table = ask(result, data, question)
        except PanelError:
            found[k, "warned"] = 1.0
            continue
        truth = gather(cells_of(result, data, question), "truth", question)
        holds = (table.conf_low <= truth) & (truth <= table.conf_high)
        found[k, "coverage"] = float(holds.mean() if question.band == "pointwise" else holds.all())
        found[k, "width"] = float(np.mean(table.conf_high - table.conf_low))
        found[k, "warned"] = float(any(w.category is PanelWarning for w in caught))
    return found
