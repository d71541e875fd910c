"""One timed call in a process of its own: contenders.py NAME IN.npz OUT.npz.

The peers' calls run under the peers' Python, so each contender imports its own package. A contender
takes the problem and returns the call to time; the call returns an estimate of the treated cells,
as a matrix or in row-major order.
"""

import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Problem = dict[str, np.ndarray]  # y and d, and any covariates, each units x periods
Call = Callable[[], Any]
ROOT = Path(__file__).resolve().parents[1]
PEERS_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
SDID = "diff-diff, synthetic difference in differences"


def long_table(problem: Problem) -> pd.DataFrame:
    unit, period = np.indices(problem["y"].shape)
    return pd.DataFrame({name: m.ravel() for name, m in {"unit": unit, "time": period, **problem}.items()})


def ours(problem: Problem, **options: Any) -> Call:
    import mcnar_nb as mc

    data, arms = long_table(problem), int(problem["d"].max())
    if arms > 1:
        options |= {"control": 0, "covariates": [name for name in problem if name not in ("y", "d")]}

    def call() -> Any:
        fit = mc.fit(data, outcome="y", treatment="d", unit="unit", time="time", progress=False, **options)
        for arm in range(1, arms + 1) if arms > 1 else ():
            for by in ("time", {t: t // 5 for t in range(problem["y"].shape[1])}):
                fit.contrast(arm, arm - 1, by, band="uniform")
        return fit.counterfactual().estimate.to_numpy()

    return call


def power_curve(problem: Problem) -> Call:
    """For the treated units and the length of their treatment, from 20 windows."""
    import mcnar_nb as mc

    treated = problem["d"] > 0
    plan = {
        "treated": np.flatnonzero(treated.any(axis=1)),
        "periods": int(treated.any(axis=0).sum()),
        "windows": 20,
    }
    data = long_table(problem)

    def call() -> None:
        mc.power(data, outcome="y", unit="unit", time="time", **plan, progress=False)

    return call


def uniform_band(problem: Problem) -> Call:
    import mcnar_nb as mc

    fit = partial(
        mc.fit, long_table(problem), outcome="y", treatment="d", unit="unit", time="time", progress=False
    )

    def call() -> None:
        fit().effects("time", band="uniform")

    return call


def one_svd(problem: Problem) -> Call:
    return lambda: np.linalg.svd(problem["y"], full_matrices=False) and None


def cast(problem: Problem) -> Call:
    import CAST_panel

    untreated = (problem["d"] == 0).sum(axis=1)
    return lambda: CAST_panel.method(problem["y"], untreated, rank=2, alpha=0.05).get_imputed_estimates()[0]


def fector(problem: Problem, **options: Any) -> Call:
    import pyfector

    fect = partial(pyfector.fect, long_table(problem), Y="y", D="d", index=("unit", "time"), n_jobs=1, seed=0)
    return lambda: np.asarray(fect(**options).Y_ct).T


def tensor(problem: Problem) -> Call:
    from causaltensor.cauest.MCNNM import MCNNMPanelSolver

    def call() -> Any:
        return MCNNMPanelSolver(Z=problem["d"]).solve_with_suggested_rank(problem["y"], 2).baseline

    return call


def synth(problem: Problem) -> Call:
    from mlsynth import MCNNM

    columns = {"outcome": "y", "treat": "d", "unitid": "unit", "time": "time"}
    config = {"df": long_table(problem), "display_graphs": False, **columns}
    return lambda: MCNNM(config).fit().counterfactual_matrix


def imputation_did(problem: Problem) -> Call:
    from diff_diff import ImputationDiD

    data, treated = long_table(problem), problem["d"] > 0
    data["first"] = treated.argmax(axis=1)[data.unit]

    def call() -> Any:
        effects = ImputationDiD().fit(data, "y", "unit", "time", "first").treatment_effects
        return problem["y"][treated] - effects.sort_values(["unit", "time"]).tau_hat.to_numpy()

    return call


def synthetic_did(problem: Problem) -> Call:
    """Returns the average effect, not the cells."""
    from diff_diff import SyntheticDiD

    data = long_table(problem)
    data["ever"] = problem["d"].max(axis=1)[data.unit]
    post = np.flatnonzero(problem["d"].any(axis=0)).tolist()
    estimator = SyntheticDiD(variance_method="jackknife")
    return lambda: estimator.fit(data, "y", "ever", "unit", "time", post_periods=post).att


OURS: dict[str, Callable[[Problem], Call]] = {
    "mcnar_nb, defaults": ours,
    "mcnar_nb, rank 2": partial(ours, rank=2),
    "mcnar_nb, rank 2, no fixed effects, hetero": partial(ours, rank=2, fixed_effects="none", se="hetero"),
    "one SVD": one_svd,
    "mcnar_nb, power curve": power_curve,
    "mcnar_nb, fit and uniform band": uniform_band,
}
PEERS: dict[str, Callable[[Problem], Call]] = {
    "CAST-panel, rank 2": cast,
    "pyfector, rank 2": partial(fector, r=2),
    "pyfector, cross-validated": partial(fector, r=(0, 5)),
    "pyfector, MC-NNM": partial(fector, method="mc"),
    "pyfector, MC-NNM, penalty given": partial(fector, method="mc", lam=0.1, CV=False),
    "causaltensor, MC-NNM, rank 2": tensor,
    "mlsynth, MC-NNM": synth,
    "diff-diff, imputation": imputation_did,
}


def megabytes(field: str = "VmHWM") -> float:
    """This process's own peak, or with "VmRSS" its present size.

    On Linux `ru_maxrss` would start from the parent's.
    """
    status = Path("/proc/self/status")
    if status.exists() and f"{field}:" in (text := status.read_text()):
        return int(text.split(f"{field}:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


def timed(call: Call) -> tuple[float, Any]:
    """The least CPU time of up to five calls within about five seconds, and the result."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 5:
        started = time.process_time()
        result = call()
        times.append(time.process_time() - started)
    return min(times), result


def main(name: str, source: str, target: str) -> None:
    warnings.simplefilter("ignore")
    problem, contender = (
        dict(np.load(source)),
        (OURS | PEERS | {SDID: synthetic_did})[name],
    )
    if "y" not in problem:  # many problems, numbered: estimates only
        problems = ({"y": problem[f"y{k}"], "d": problem[f"d{k}"]} for k in range(len(problem) // 2))
        np.savez(target, *(contender(each)() for each in problems))
        return
    call = contender(problem)
    held = megabytes("VmRSS")
    seconds, estimate = timed(call)
    estimate = np.asarray(np.nan if estimate is None else estimate)
    cells = estimate[problem["d"] > 0] if estimate.ndim == 2 else estimate
    np.savez(target, seconds=seconds, megabytes=megabytes(), held_megabytes=held, cells=cells)


def run(name: str, problem: Problem, limit: int | None = None) -> dict[str, Any] | None:
    """Run a contender in a fresh process; None if it is not done in `limit` CPU seconds."""

    def set_limit() -> None:
        if limit:
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_CPU, (limit, limit + 5))

    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(source, **problem)
        command = [PEERS_PYTHON if name in (*PEERS, SDID) else sys.executable, __file__, name, source, target]
        done = subprocess.run(command, stdout=sys.stderr, preexec_fn=set_limit)
        if done.returncode == -signal.SIGXCPU:
            return None
        done.check_returncode()
        return dict(np.load(target))


def run_each(name: str, problems: list[Problem]) -> list[np.ndarray]:
    """A contender's estimate for each problem, untimed, from one process."""
    found = run(name, {f"{key}{k}": problem[key] for k, problem in enumerate(problems) for key in "yd"})
    return [found[f"arr_{k}"][()] for k in range(len(problems))]


if __name__ == "__main__":
    main(*sys.argv[1:])
