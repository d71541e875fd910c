"""The simulated designs behind the coverage page, and the command that runs them.

There are 100 units, 50 periods and two factors. Traits and prices are normal with unit variance and mean
0.7, except that treated units' traits have mean 1, so they are not like the controls. Either half the units
adopt, in three cohorts at 55, 70 and 85% of the way through, or one unit does at 70%. The effect is 1,
unless the design varies it.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from designs.between import BETWEEN
from designs.defence import DEFENCE
from designs.hard import CASES, Case, held
from designs.sweep import draw_question, draw_scenario, sweep_draw
from stored import RESULTS, agree

from mcnar_nb.api.fit import fit
from mcnar_nb.api.result import Fit
from mcnar_nb.arrays import Floats
from mcnar_nb.checks.diagnostics import arm_conditions, pre_trend
from mcnar_nb.data.io import write_atomically
from mcnar_nb.errors import PanelWarning, StandardError
from mcnar_nb.experiments.simulate import adoption, as_simulation
from mcnar_nb.inference.noise import correlate
from mcnar_nb.parallel import run_tasks

NOISES: dict[str, Callable[[np.random.Generator, tuple[int, int]], Floats]] = {
    "unit-heteroskedastic": lambda rng, shape: rng.lognormal(0, 0.5, (shape[0], 1)) * rng.normal(size=shape),
    "AR(1)": lambda rng, shape: correlate(rng.normal(size=shape).T, 0.5).T,
    "t(5)": lambda rng, shape: rng.standard_t(5, shape) * np.sqrt(0.6),
}
SIGNALS = {"weak signal": 0.5, "barely detectable": 0.35}


class Design(NamedTuple):
    "One row of the coverage page."

    name: str
    treated: str = "many"
    absent: float = 0.0  # the share of rows removed at random


def draw(
    design: Design, rng: np.random.Generator, drift: float = 0.0
) -> tuple[pd.DataFrame, dict[str, Any], Floats, Floats]:
    "The data, the arguments of `fit`, the untreated mean and the effects. `drift` starts five periods early."
    many = np.array([50, 50, 50, 42, 35, 27])[np.arange(100) * 6 // 100]
    starts = many if design.treated == "many" else np.append(np.full(99, 50), 35)
    traits = rng.normal(np.where(starts < 50, 1, 0.7)[:, None], 1, (100, 2))
    mean, arm = SIGNALS.get(design.name, 1) * traits @ rng.normal(0.7, 1, (2, 50)), adoption(starts, 50)
    noise = NOISES[design.name](rng, (100, 50)) if design.name in NOISES else rng.normal(size=(100, 50))
    effects = np.ones(mean.shape)
    if design.name == "varying effects":
        effects += (
            rng.normal(0, 2, (100, 1)) + 0.2 * (np.arange(50) - starts[:, None]) + rng.normal(size=mean.shape)
        )
    trend = drift * np.maximum(np.arange(50) - starts[:, None] + 6, 0) * (starts[:, None] < 50)
    sim = as_simulation(mean + noise + trend + effects * arm, arm, mean[None])
    return sim.data[rng.random(mean.size) >= design.absent], sim.columns, mean, effects


# One draw gives, for each standard error, the share of all cells, periods and units whose interval holds
# their true average effect.
def coverage_draw(design: Design, seed: list[int]) -> dict[tuple[str, str], float]:
    "Figures by standard error and by name."
    data, columns, mean, effects = draw(design, np.random.default_rng(seed))
    result, treated = fit(data, **columns, progress=False), data[data.treatment == 1]
    truth, found = pd.Series(effects[treated.unit, treated.time], treated.index), {}
    keys = {
        "cell": [treated.unit, treated.time],
        "time": treated.time,
        "unit": treated.unit,
        None: treated.treatment,
    }
    targets = {by: truth.groupby(key).mean().to_numpy() for by, key in keys.items()}
    for se in ("auto",) if design.absent else ("auto", "iid", "hetero", "cluster"):
        for by, target in targets.items():
            table = result.effects(by, se=cast(StandardError, se))
            found[se, by or "overall"] = held(table, target)
        found[se, "width"] = (table.conf_high - table.conf_low).iloc[0]
        found[se, "bias"] = ((table.estimate - target) / table.std_error).iloc[0]
    cells = result.counterfactual()
    means = mean[cells.unit, cells.time]
    found["auto", "mean"] = held(cells, means)
    if design.treated == "many" and not design.absent:
        found["auto", "band"] = held(result.effects("time", band="uniform"), targets["time"]) == 1
        if seed[-1] < 100:  # the two estimates move together, so few draws pin their ratio
            published = fit(data, **columns, debias="paper", progress=False).counterfactual().estimate
            found["auto", "error ratio"] = np.sqrt(
                np.mean((cells.estimate - means) ** 2) / np.mean((published - means) ** 2)
            )
    return {key: float(value) for key, value in found.items()}


# The tests. The pre-trend test runs on the designs above; its alternative drifts by 0.2 noise standard
# deviations a period. The tests on arms use a control group and two arms of 80 units, with 40 periods
# before treatment and 20 during it. Under the null the two-way model is true. Under the alternative, the
# second arm's effect grows by 1 with each standard deviation of a unit's level; or, for subspace inclusion,
# of a trait that the units never showed before.
def pre_trend_draw(design: Design, drift: float, seed: list[int]) -> dict[str, float]:
    "Whether the joint test rejects at 5%."
    data, columns, _, _ = draw(design, np.random.default_rng(seed), drift)
    return {"pre-trend": next(pre_trend(fit(data, **columns, progress=False).model)).p_value <= 0.05}


def arms_draw(null: bool, seed: list[int]) -> dict[str, float]:
    "Whether each test on arms rejects at 5%."
    rng, arm = np.random.default_rng(seed), np.outer(np.arange(240) // 80, np.arange(60) >= 40)
    level, trait = rng.normal(size=(2, 240, 1))
    outcome = 2 * level + rng.normal(size=60) + arm + rng.normal(size=arm.shape)

    def fitted(extra: Floats) -> Fit:
        sim = as_simulation(outcome + extra * (arm == 2), arm, outcome[None])
        return fit(sim.data, **sim.columns, progress=False)

    result = fitted(level * (not null))
    specification, _, constancy = result.constancy().p_value <= 0.05
    inclusion = next(arm_conditions((result if null else fitted(trait)).model, 2)).p_value <= 0.05
    return {"specification": specification, "constancy": constancy, "subspace inclusion": inclusion}


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PanelWarning)
        return function(*arguments)


def summarise(
    function: Callable[..., Any], arguments: tuple[Any, ...], stream: int, draws: int, n_jobs: int
) -> pd.DataFrame:
    "Each figure's mean over the draws, with its standard error; and its value in the first draw."
    tasks = [(function, *arguments, [stream, k]) for k in range(draws)]
    found = pd.DataFrame(run_tasks(_quietly, tasks, draws, n_jobs, "auto", str(arguments))).astype(float)
    return pd.DataFrame(
        {"value": found.mean(), "error": found.sem(), "draws": found.count(), "first": found.iloc[0]}
    )


def coverage_table(draws: int, n_jobs: int, every: int = 1) -> pd.DataFrame:
    "Each design, or `every` so many."
    names = ["iid", *NOISES, "weak signal"]
    designs = [
        Design(name, treated, absent) for absent in (0, 0.1) for treated in ("many", "one") for name in names
    ]
    tables = []
    designs += [Design("varying effects"), Design("barely detectable")]
    for stream, design in list(enumerate(designs))[::every]:
        table = summarise(coverage_draw, (design,), stream, draws, n_jobs)
        table.index = pd.MultiIndex.from_tuples(table.index, names=["se", "figure"])
        tables.append(table.reset_index().assign(**design._asdict()))
    return pd.concat(tables)


def tests_table(draws: int, n_jobs: int) -> pd.DataFrame:
    "Size and power. Power is near 1, and needs fewer draws."
    nulls = [Design("iid"), Design("AR(1)"), Design("iid", "one")]
    cases: list[tuple[Callable[..., Any], tuple[Any, ...], str, str]] = []
    cases += [(pre_trend_draw, (d, 0.0), f"{d.name}, {d.treated} treated", "null") for d in nulls]
    cases += [(pre_trend_draw, (nulls[0], 0.2), "iid, many treated", "alternative")]
    cases += [(arms_draw, (null,), "two arms", "null" if null else "alternative") for null in (True, False)]
    tables = [
        summarise(
            function, arguments, 100 + stream, draws if truth == "null" else max(draws // 5, 2), n_jobs
        ).assign(design=name, truth=truth)
        for stream, (function, arguments, name, truth) in enumerate(cases)
    ]
    return pd.concat(tables).rename_axis("test").reset_index()


def _cases_table(
    cases: list[Case], first_stream: int, draws: int, n_jobs: int, every: int = 1
) -> pd.DataFrame:
    "The figures of each design, or of `every` so many."
    tables = []
    for stream, case in list(enumerate(cases, first_stream))[::every]:
        table = summarise(case.run, (), stream, max(draws // 5, 2) if case.alternative else draws, n_jobs)
        tables.append(table.assign(design=case.design, truth="alternative" if case.alternative else "null"))
    return pd.concat(tables).rename_axis("figure").reset_index()


_SCENARIOS = 16
_QUESTIONS = 8


def _sweep_table(draws: int, n_jobs: int) -> pd.DataFrame:
    "Random combinations of design and question, with a fifth of the draws each."
    rng = np.random.default_rng(0)
    rows = []
    for stream in range(300, 300 + _SCENARIOS):
        scenario = draw_scenario(rng)
        questions = list(dict.fromkeys(draw_question(rng) for _ in range(_QUESTIONS)))
        found = summarise(sweep_draw, (scenario, questions), stream, max(draws // 5, 2), n_jobs)
        found.index = pd.MultiIndex.from_tuples(found.index)
        for k, question in enumerate(questions):
            figures = found.loc[k].reindex(["coverage", "warned", "width"])
            coverage = figures.loc["coverage"].rename({"value": "coverage"}).to_dict()
            rows.append(
                scenario._asdict()
                | question._asdict()
                | coverage
                | figures.value[["warned", "width"]].to_dict()
            )
    return pd.DataFrame(rows)


TABLES: dict[str, Callable[..., pd.DataFrame]] = {
    "coverage": coverage_table,
    "tests": tests_table,
    "hard_designs": partial(_cases_table, CASES, 200),
    "defence": partial(_cases_table, DEFENCE, 400),
    "between": partial(_cases_table, BETWEEN, 600),
    "sweep": _sweep_table,
}


def is_current(name: str, every: int) -> bool:
    "Whether the first draw of `every` so many designs, done again now, gives what the table stores."
    live = TABLES[name](1, 1, every)
    stored = pd.read_csv(RESULTS / f"{name}.csv", keep_default_na=False, na_values=[""])
    keys = list(live.columns.difference(["value", "error", "draws", "first"]))
    both = live.merge(stored, on=keys)
    return len(both) == len(live) and agree(both.first_x, both.first_y)


def main() -> None:
    "Run the simulations and store their tables."
    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("--only", choices=list(TABLES))
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, default=Path("results"))
    args = parser.parse_args()
    args.out.mkdir(exist_ok=True)
    for name in [args.only] if args.only else TABLES:
        write_atomically(
            args.out / f"{name}.csv",
            TABLES[name](args.draws, args.jobs).to_csv(index=False, float_format="%.4f"),
        )


if __name__ == "__main__":
    main()
