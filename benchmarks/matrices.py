"""`complete` beside other imputers, on real matrices with simulated holes. Writes results/matrices.csv.

scikit-learn and statsmodels supply most of the matrices, and the first its imputers. They run in the peers'
environment, where this file is called with a folder. Every rival gets standardised columns.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from contenders import PEERS_PYTHON

PATTERNS = ("random", "by value", "block", "staircase")
DRAWS = 5
PANELS = ("cigarette sales", "unemployment", "world GDP")  # their columns are periods


def holes_in(y: np.ndarray, pattern: str, draw: int, ordered: bool = False) -> np.ndarray:
    """Where a matrix's entries are hidden.

    At random, 15% are. By value, the chance rises with the square of an entry's rank in its column, to 45%.
    A block or a staircase takes the rows that are high on one column, which may itself be hidden.
    """
    rng = np.random.default_rng([draw, PATTERNS.index(pattern), 1])
    n, p = y.shape
    if pattern in PATTERNS[:2]:
        ranks = (y.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5) / n
        holes = rng.random(y.shape) < (0.15 if pattern == "random" else 0.45 * ranks**2)
        return holes & ~holes.all(axis=1, keepdims=True)
    key = y[:, rng.integers(p)]
    rows = np.argsort(-key / key.std() - rng.normal(0, 0.5, n))
    columns = np.arange(p)[::-1] if ordered else rng.permutation(p)
    steps = [(2 / 5, 3 / 8)] if pattern == "block" else [(1 / 6, 1 / 2), (1 / 3, 1 / 3), (1 / 2, 1 / 6)]
    holes = np.zeros(y.shape, bool)
    for of_rows, of_columns in steps:
        holes[np.ix_(rows[: int(of_rows * n)], columns[: max(int(of_columns * p), 1)])] = True
    return holes


Imputer = Callable[[np.ndarray], tuple[np.ndarray, pd.DataFrame | None]]  # the estimate, and any intervals


def scores(y: np.ndarray, holes: np.ndarray, imputer: Imputer) -> dict[str, float]:
    "The error in the holes and the intervals' width, in columns' standard deviations; coverage; CPU seconds."
    started = time.process_time()
    estimate, intervals = imputer(np.where(holes, np.nan, y))
    found = {"seconds": time.process_time() - started}
    truth, sd = y[holes], np.broadcast_to(y.std(axis=0), y.shape)[holes]
    found["rmse"] = np.sqrt(np.mean(((estimate[holes] - truth) / sd) ** 2))
    if intervals is not None:
        found["coverage"] = np.mean((intervals.conf_low <= truth) & (truth <= intervals.conf_high))
        found["width"] = np.mean((intervals.conf_high - intervals.conf_low) / sd)
    return found


def standardised(fill: Callable[[np.ndarray], np.ndarray]) -> Imputer:
    def imputer(y: np.ndarray) -> tuple[np.ndarray, None]:
        mean, sd = np.nanmean(y, axis=0), np.nanstd(y, axis=0)
        return mean + sd * fill((y - mean) / sd), None

    return imputer


def ours(method: str) -> Imputer:
    "`complete` on a bare array, so that it must find for itself whether the columns are periods."
    import mcnar_nb as mc

    def imputer(y: np.ndarray) -> tuple[np.ndarray, pd.DataFrame]:
        result = mc.complete(y, method=method)
        return result.estimate, result.intervals()

    return imputer


def soft_impute(y: np.ndarray) -> np.ndarray:
    "With columns' means, and a cross-validated penalty."
    import mcnar_nb as mc

    return mc.complete(y, ordered=True, method="mcnnm", fixed_effects="time").estimate


def rows_of(matrices: dict[str, np.ndarray], imputers: dict[str, Imputer]) -> Iterator[dict[str, object]]:
    warnings.simplefilter("ignore")
    for name, y in matrices.items():
        for pattern in PATTERNS:
            for draw in range(DRAWS):
                holes = holes_in(y, pattern, draw, name in PANELS)
                for method, imputer in imputers.items():
                    labels = {"matrix": name, "holes": pattern, "draw": draw, "method": method}
                    yield labels | scores(y, holes, imputer)


def peers_matrices() -> dict[str, np.ndarray]:
    from sklearn import datasets
    from statsmodels.datasets import star98, statecrime

    digits = datasets.load_digits().data[:500]
    return {
        "breast cancer": datasets.load_breast_cancer().data,
        "diabetes": datasets.load_diabetes(scaled=False).data,
        "iris": datasets.load_iris().data,
        "digits": digits[:, digits.std(axis=0) > 2][:, :40],
        "school districts": star98.load().data.iloc[:, :13].to_numpy(),
        "state crime": statecrime.load().data.to_numpy(),
    }


def run_peers(folder: Path) -> None:
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer

    matrices = dict(np.load(folder / "ours.npz")) | peers_matrices()
    np.savez(folder / "all.npz", **matrices)
    imputers = {kind.__name__: standardised(kind().fit_transform) for kind in (IterativeImputer, KNNImputer)}
    imputers["column mean"] = standardised(SimpleImputer().fit_transform)
    pd.DataFrame(rows_of(matrices, imputers)).to_csv(folder / "peers.csv", index=False)


def main() -> None:
    from panels import ANNUAL, store, untreated_matrix

    import mcnar_nb as mc

    matrices = {name: untreated_matrix(*ANNUAL[name]) for name in PANELS}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "ours.npz"), **matrices, wine=mc.datasets.wine().to_numpy())
        subprocess.run([PEERS_PYTHON, __file__, folder], check=True)
        matrices, theirs = dict(np.load(Path(folder, "all.npz"))), pd.read_csv(Path(folder, "peers.csv"))
    imputers = {"default": ours("auto"), "cy": ours("cy"), "soft-impute": standardised(soft_impute)}
    store("matrices", pd.concat([pd.DataFrame(rows_of(matrices, imputers)), theirs]))


if __name__ == "__main__":
    run_peers(Path(sys.argv[1])) if len(sys.argv) > 1 else main()
