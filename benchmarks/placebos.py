"""False treatments on real panels, scored beside Callaway and Sant'Anna's estimator.

Writes results/placebos.csv. The true effect is zero in every case.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from panels import ANNUAL, FURTHER, read, store
from scipy.stats import rankdata, t
from seasonal import PANELS
from studies import PLAIN, STUDIES

import mcnar_nb as mc
from mcnar_nb.experiments.simulate import adoption, as_simulation
from mcnar_nb.parallel import run_tasks

SOURCES = (
    ANNUAL
    | FURTHER
    | {f"{name}, seasonal": (file, *PLAIN[:3], None) for name, (file, _, _) in PANELS.items()}
    | {name: STUDIES[name] for name in ("Minimum wages", "Unilateral divorce", "Tick size, daily range")}
)
MOST_UNITS = 300
MOST_PERIODS = 100
LEAST_UNITS = 12
LEAST_HISTORY = 3
REPEATS = 6  # of each random design
LEVEL = 0.95


class Case(NamedTuple):
    design: str
    family: str
    y: np.ndarray  # units x periods; NaN where a unit was really treated
    starts: np.ndarray  # of the false treatment; the number of periods for none


def matrices(
    file: str, unit: str, time: str, outcome: str, flag: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The outcomes of the units that have every period and vary, and their first treated periods."""
    data = read(file)
    y = data.pivot(index=unit, columns=time, values=outcome).dropna()
    y = y[y.std(axis=1) > 0]
    treated = np.zeros(y.shape, bool)
    if flag:
        treated = data.pivot(index=unit, columns=time, values=flag).loc[y.index].to_numpy() > 0
    return y.to_numpy(float), np.where(treated.any(axis=1), treated.argmax(axis=1), y.shape[1])


def assigned(order: np.ndarray, n_periods: int, count: int | None, rng: np.random.Generator) -> np.ndarray:
    """The first `count` in `order` start together; with None, the first half start one after another."""
    starts = np.full(len(order), n_periods)
    first = max(int(rng.uniform(0.6, 0.85) * n_periods) if count else n_periods // 2, LEAST_HISTORY)
    count, last = (count, first) if count else (len(order) // 2, n_periods - 1)
    starts[order[:count]] = np.linspace(first, last, count).round()
    return starts


def invented(y: np.ndarray, rng: np.random.Generator) -> Iterator[Case]:
    """Random groups, and groups ranked on a first quarter of the periods that the estimators never see."""
    y = rng.permutation(y)[:MOST_UNITS, -MOST_PERIODS:]
    n, n_periods = y.shape
    for family, count in {"one": 1, "few": 4, "many": n // 3, "random": None}.items():
        for _ in range(REPEATS):
            yield Case(
                "block" if count else "staggered",
                family,
                y,
                assigned(rng.permutation(n), n_periods, count, rng),
            )
    early, later = np.split(y - y.mean(axis=0), [n_periods // 4], axis=1)
    if early.shape[1] < LEAST_HISTORY:
        return
    traits = {
        "level": early.mean(axis=1),
        "trend": early[:, -1] - early[:, 0],
        "noise": np.diff(early).std(axis=1),
    }
    for family, trait in traits.items():
        for sign in (1, -1, 1, -1):
            order = np.argsort(rankdata(sign * trait) + rng.normal(0, n / 6, n))
            for design, count in {"block": n // 4, "staggered": None}.items():
                yield Case(design, family, later, assigned(order, later.shape[1], count, rng))


def backdated(y: np.ndarray, starts: np.ndarray) -> Iterator[Case]:
    """The real adopters, treated some periods too early. Real anticipation counts as a miss."""
    n_periods = y.shape[1]
    for shift in sorted({1, 2, max(n_periods // 6, 1)}):
        false = np.where(starts < n_periods, starts - shift, n_periods)
        kept = false >= LEAST_HISTORY
        end = min(np.sort(false[kept])[-LEAST_UNITS // 2], starts[starts < n_periods].max())
        blanked = np.where(adoption(starts, n_periods) > 0, np.nan, y)[kept, :end]
        false = np.minimum(false[kept], end)
        if dates := len(np.unique(false[false < end])):
            yield Case("block" if dates == 1 else "staggered", "real", blanked, false)


def cases_of(source: tuple[str, ...], rng: np.random.Generator) -> Iterator[Case]:
    y, starts = matrices(*source)
    never = starts == y.shape[1]
    if never.sum() >= LEAST_UNITS:
        yield from invented(y[never], rng)
    if not never.all():
        yield from backdated(y, starts)


def callaway_santanna(y: np.ndarray, starts: np.ndarray) -> tuple[float, float]:
    """The mean change since the last untreated period, less that of the units not yet treated.

    Returns it with its interval's margin.
    The variance is clustered by unit. Fewer than five treated units borrow the controls' spread.
    """
    periods = np.arange(y.shape[1])
    untreated = periods < starts[:, None]
    sums, cells, as_control = np.zeros((3, len(y)))
    for start in np.unique(starts[starts < len(periods)]):
        change = y - y[:, [start - 1]]
        target = (starts == start)[:, None] & ~untreated & ~np.isnan(y)
        counts = untreated.sum(axis=0)
        gaps = np.nan_to_num(change - np.nansum(change * untreated, axis=0) / counts)
        sums += np.sum(gaps * target, axis=1)
        cells += target.sum(axis=1)
        as_control += gaps * untreated @ (target.sum(axis=0) / counts)
    estimate = sums.sum() / cells.sum()
    n_treated, n_controls = np.count_nonzero(cells), np.count_nonzero(as_control)
    if n_treated < 5:
        variance = as_control @ as_control * (1 + n_controls / n_treated) * n_controls / (n_controls - 1)
        dof = n_controls - 1
    else:
        dof = n_treated - 1
        variance = np.sum((sums - estimate * cells - as_control) ** 2) * n_treated / dof
    return estimate, t.ppf((1 + LEVEL) / 2, dof) * np.sqrt(variance) / cells.sum()


def scored(case: Case) -> list[dict[str, object]]:
    """Each method's squared error, width, interval score and coverage."""
    sim = as_simulation(case.y, adoption(case.starts, case.y.shape[1]), case.y[None])
    with warnings.catch_warnings(action="ignore", category=mc.PanelWarning):
        row = mc.fit(sim.data.dropna(), **sim.columns, progress=False).effects(level=LEVEL).iloc[0]
    answers = {
        "auto": (row.estimate, row.conf_high - row.estimate),
        "cs": callaway_santanna(case.y, case.starts),
    }
    rows = []
    for method, (error, margin) in answers.items():
        miss = max(abs(error) - margin, 0)
        figures = {"square": error**2, "width": 2 * margin, "score": 2 * margin + 2 / (1 - LEVEL) * miss}
        rows.append(
            {"design": case.design, "family": case.family, "method": method, **figures, "covered": not miss}
        )
    return rows


def main() -> None:
    tables = []
    for stream, (name, source) in enumerate(SOURCES.items()):
        tasks = [(case,) for case in cases_of(source, np.random.default_rng(stream))]
        found = run_tasks(scored, tasks, len(tasks), -1, "auto", name)
        tables.append(pd.DataFrame([row for rows in found for row in rows]).assign(panel=name))
    groups = pd.concat(tables).groupby(["design", "family", "panel", "method"])
    store("placebos", groups.mean().assign(cases=groups.size()).reset_index())


if __name__ == "__main__":
    main()
