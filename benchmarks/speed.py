"""Time, peak memory and RMSE beside the peers, in one run on one thread. Writes results/speed.csv."""

import argparse
import os
import pickle
import platform
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from contenders import OURS, PEERS, SDID, Problem, long_table, run, timed
from panels import folder

import mcnar_nb as mc
from mcnar_nb.arrays import simulate_low_rank
from mcnar_nb.completion.blocks import default_group_size, default_penalty, split_groups
from mcnar_nb.data.io import write_atomically
from mcnar_nb.experiments.simulate import Simulation, adoption
from mcnar_nb.experiments.tick import tick_pilot
from mcnar_nb.paper.debiasing import solve_literally

DEFAULTS, RANK_2, ALL_GIVEN, SVD, POWER, BAND = OURS
Case = tuple[str, Problem, Any, list[str]]  # name, problem, true untreated mean, contenders


def from_simulation(sim: Simulation) -> Problem:
    wide = sim.data.set_index([sim.columns["unit"], sim.columns["time"]])
    names = {"y": sim.columns["outcome"]} | {name: name for name in sim.columns.get("covariates", ())}
    return {"d": sim.arm} | {key: wide[name].to_numpy().reshape(sim.arm.shape) for key, name in names.items()}


def low_rank(starts: np.ndarray, n_periods: int) -> tuple[Problem, np.ndarray]:
    outcome, mean = simulate_low_rank(len(starts), n_periods, 2, np.random.default_rng(0))
    return {"y": outcome, "d": adoption(starts, n_periods)}, mean


def many_dates(n_units: int, dates: int) -> tuple[Problem, np.ndarray]:
    """120 periods. 64% of the units adopt, in equal cohorts, on dates spread evenly from period 24."""
    adopters = np.resize(np.linspace(24, 120, dates, endpoint=False).astype(int), n_units * 16 // 25)
    return low_rank(np.append(adopters, np.full(n_units - len(adopters), 120)), 120)


def three_cohorts(n: int, t: int) -> np.ndarray:
    shares = np.where(np.arange(n) < 0.3 * n, np.array([0.55, 0.7, 0.85])[np.arange(n) % 3], 1)
    return np.round(shares * t).astype(int)


def cases() -> Iterator[Case]:
    sim, at_size = mc.simulate.staggered(), [name for name in PEERS if "pyfector, MC" not in name]
    yield "section 5.1", from_simulation(sim), sim.means[0], [ALL_GIVEN, DEFAULTS, *at_size]

    starts = np.append(np.full(500, 200), 100 + np.arange(1500) % 100)
    yield "100 adoption dates", *low_rank(starts, 200), [RANK_2, "CAST-panel, rank 2"]

    for dates in (1, 96):
        yield f"3,000 x 120, {dates} date{'s' * (dates > 1)}", *many_dates(3000, dates), [DEFAULTS]

    for t in (600, 6000):
        yield f"100 x {t:,}", *low_rank(np.where(np.arange(100) < 10, t * 4 // 5, t), t), [DEFAULTS, BAND]

    yield "tick-size shape", from_simulation(tick_pilot()), np.nan, [DEFAULTS, SVD]

    sales = mc.datasets.prop99().pivot(index="state", columns="year")
    problem = {"y": sales.packs_per_capita.to_numpy(), "d": sales.treated.to_numpy(int)}
    mcnnm = ["pyfector, MC-NNM", "pyfector, MC-NNM, penalty given"]
    yield "Proposition 99", problem, np.nan, [DEFAULTS, *mcnnm, SDID]

    ranges = pd.read_csv(folder() / "tick_pilot_weekly.csv.gz").pivot(index="symbol", columns="week")
    problem = {"y": ranges.range_bps.to_numpy(), "d": ranges.treated.to_numpy(int)}
    yield "weekly Tick Size file", problem, np.nan, [DEFAULTS, SDID]

    weekly = mc.simulate.regional_sales(regions=100).data.pivot(
        index="region", columns="week", values="sales"
    )
    problem = {"y": weekly.to_numpy(float), "d": adoption(np.where(np.arange(100) < 10, 96, 104), 104)}
    yield "100 regions, 104 weeks", problem, np.nan, [DEFAULTS, POWER]

    for n, t in ((5_000, 200), (50_000, 200), (5_000, 2_000)):
        yield f"{n:,} x {t:,}", *low_rank(three_cohorts(n, t), t), [DEFAULTS, ALL_GIVEN]
    yield "100,000 x 500", *low_rank(three_cohorts(100_000, 500), 500), [DEFAULTS]  # the limit


def reference_seconds(problem: Problem) -> float:
    """The reference solver's time on the fit's own subproblems: two timed in each block, scaled to all."""
    columns = {"outcome": "y", "treatment": "d", "unit": "unit", "time": "time"}
    done, y, total = (
        mc.fit(long_table(problem), **columns, rank=2, fixed_effects="none").model.untreated,
        problem["y"],
        0.0,
    )
    for forecast in done.forecasts:
        controls, pre, targets, post = forecast.block
        groups = split_groups(y[np.ix_(targets, pre)], default_group_size(len(controls), "full"))
        history = y[np.ix_(np.append(controls, targets[groups[0]]), pre)]
        penalty = default_penalty(done.whole.sigma, len(history), len(pre) + 1, 1.0)
        start, started = forecast.apply(y)[groups[0], :2], time.process_time()
        solve_literally(history, y[np.ix_(controls, post[:2])], start, penalty, 2)
        total += (time.process_time() - started) / 2 * len(groups) * len(post)
    return total


def daily_file() -> dict[str, float]:
    """CPU seconds of each step on the daily Tick Size file. No call reuses an earlier one's work."""
    path = folder() / "tick_pilot_daily.csv.gz"
    data = mc.read_table(path)
    columns = {"outcome": "range_bps", "treatment": "arm", "control": "C", "unit": "symbol", "time": "date"}
    fit = partial(mc.fit, data, **columns, progress=False)
    stored = pickle.dumps(fit())
    matrix = np.random.default_rng(0).normal(size=(2360, 360))

    def contrasts() -> None:
        fresh = pickle.loads(stored)
        fresh.contrast("G3", "C", "time", band="uniform")
        fresh.constancy()

    steps = {
        SVD: partial(np.linalg.svd, matrix, full_matrices=False),
        "pandas.read_csv": partial(pd.read_csv, path),
        "read_table": partial(mc.read_table, path),
        "fit": fit,
        "print": lambda: str(pickle.loads(stored)),
        "daily contrast with a uniform band, then constancy": contrasts,
    }
    return {name: timed(step)[0] for name, step in steps.items()}


def harder_work() -> dict[tuple[str, str], float]:
    """CPU seconds of three hard jobs, each beside an easy one."""
    fit = partial(mc.fit, outcome="y", treatment="d", unit="unit", time="time", progress=False)
    whole = long_table(low_rank(three_cohorts(5_000, 100), 100)[0])
    tables = {"complete": whole, "30% of rows absent": whole.sample(frac=0.7, random_state=0)}
    calls = {("5,000 x 100", name): lambda data=data: fit(data).effects() for name, data in tables.items()}
    for dates, starts in {"one date": np.full(1500, 150), "100 dates": 100 + np.arange(1500) % 100}.items():
        data = long_table(low_rank(np.append(np.full(500, 200), starts), 200)[0])
        calls["cy on 2,000 x 200", dates] = lambda data=data: fit(data, method="cy").effects()
    cohorts = long_table(low_rank(np.append(np.full(500, 100), 50 + 2 * (np.arange(500) % 20)), 100)[0])
    calls["1,000 x 100, 20 cohorts", "fit"] = lambda: fit(cohorts).effects()
    calls["1,000 x 100, 20 cohorts", "compare"] = fit(cohorts).compare
    return {names: timed(call)[0] for names, call in calls.items()}


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = models[0].split(":")[1].strip() if models else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=int, default=90, help="CPU seconds after which a peer is stopped")
    parser.add_argument("--out", type=Path, default=Path("results/speed.csv"))
    args = parser.parse_args()
    with warnings.catch_warnings(action="ignore", category=mc.PanelWarning):
        rows = [
            {"case": "daily Tick Size file", "contender": step, "seconds": seconds, "stopped": False}
            for step, seconds in daily_file().items()
        ]
        rows += [
            {"case": case, "contender": name, "seconds": seconds, "stopped": False}
            for (case, name), seconds in harder_work().items()
        ]
    for case, problem, mean, names in cases():
        truth = np.broadcast_to(mean, problem["y"].shape)[problem["d"] > 0]
        for name in names:
            row = {"case": case, "contender": name, "seconds": args.limit, "stopped": True}
            if found := run(name, problem, args.limit if name not in OURS else None):
                rmse = np.sqrt(np.mean((found["cells"] - truth) ** 2))
                row |= {"seconds": float(found["seconds"]), "stopped": False}
                row |= {size: float(found[size]) for size in ("megabytes", "held_megabytes")}
                row["rmse"] = float(rmse)
            rows.append(row)
            print(row, flush=True)
        if case == "section 5.1":
            scaled = {"contender": "reference solver, scaled", "seconds": reference_seconds(problem)}
            rows.append({"case": case, "stopped": False} | scaled)
    table = pd.DataFrame(rows).assign(hardware=hardware())
    write_atomically(args.out, table.to_csv(index=False, float_format="%.4g"))


if __name__ == "__main__":
    main()
