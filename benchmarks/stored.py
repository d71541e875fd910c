"""Loading the tables, checking them against the code, and the Monte Carlo error of a summary.

Each page that uses one reruns a few of its lines and compares. The tolerance, 0.5% or 0.002, leaves room
for another BLAS to stop an iteration one step sooner, and is far below the Monte Carlo error of any figure.
"""

from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from trials import EXPERIMENTS

RESULTS = Path(__file__).resolve().parents[1] / "results"


def load(name: str) -> dict[str, pd.DataFrame]:
    "An experiment's stored table for each method."
    folder = RESULTS / "reproduce" / name
    return {m: pd.read_csv(folder / f"{m}.csv", index_col="run") for m in EXPERIMENTS[name].methods}


def agree(live: Any, stored: Any) -> bool:
    "Whether figures that were worked out just now are the stored ones."
    return bool(np.allclose(live, stored, rtol=5e-3, atol=2e-3, equal_nan=True))


def matches(name: str, method: str, runs: Iterable[int]) -> bool:
    "Whether these runs, done again now, give their stored lines."
    live = pd.DataFrame({run: EXPERIMENTS[name].trial(method, run) for run in runs}).T
    return agree(live, load(name)[method].loc[live.index, live.columns])


# A mean's Monte Carlo error is its standard error over runs. For an RMSE, and for a difference of two on
# the same draws, the delta method turns each run's squared error e^2 into the term e^2 / (2 RMSE).
# Pairing matters: most of an RMSE's error comes from the draws, and cancels in the difference.
class Figure(NamedTuple):
    "A summary of many runs, with its Monte Carlo error."

    value: float
    error: float


def mean_of(values: Any) -> Figure:
    return Figure(float(np.mean(values)), float(np.std(values, ddof=1) / np.sqrt(len(values))))


def rmse_of(errors: Any, less: Any = None) -> Figure:
    "The RMSE of `errors`; or its excess over that of `less`, from the same runs."
    terms = np.square(errors) / np.sqrt(np.mean(np.square(errors)))
    if less is not None:
        terms = terms - np.square(less) / np.sqrt(np.mean(np.square(less)))
    value, error = mean_of(terms)
    return Figure(value, error / 2)


LABELS = {
    "published": "Choi-Yuan",
    "defaults": "Our default",
    "penalised": "Choi-Yuan, not debiased",
    "bn": "Bai-Ng",
    "bn_first_pass": "Bai-Ng, first pass",
    "bn_auto": "Bai-Ng, validated rank",
    "snn": "SNN",
    "snn_auto": "SNN, validated rank",
    "mcnnm": "MC-NNM",
    "mcnnm_two_way": "MC-NNM, two-way effects",
    "did_two_way": "DiD, two-way",
    "did_last_period": "DiD, last period",
}


def show(figure: Figure, digits: int, scale: float = 1.0) -> str:
    "A figure as text."
    return f"{scale * figure.value:.{digits}f} ± {scale * figure.error:.{digits}f}"


def beside(published: float | None, ours: Figure, digits: int, error: float | None = None) -> dict[str, str]:
    "A published figure and ours. Its Monte Carlo `error` is by default taken to equal ours."
    if published is None:
        return {"published": "", "our run": show(ours, digits), "agree": ""}
    close = abs(ours.value - published) < 2 * np.hypot(ours.error, error or ours.error)
    verdict = "yes" if close else "no"
    return {"published": f"{published:.{digits}f}", "our run": show(ours, digits), "agree": verdict}


# A page states a claim as a bound, and does not move the bound to fit a figure. A figure that misses is
# named as a known miss, with its reason in the text. The check then fails on any new miss, and also once a
# known one is mended.
def expect(holds: pd.Series, misses: Iterable[Hashable] = ()) -> None:
    "Fail unless the claim `holds` for every label but the known `misses`, and for none of those."
    found = set(holds.index[~holds])
    known = set(misses)
    if found != known:
        raise AssertionError(f"New misses: {found - known or 'none'}. Mended: {known - found or 'none'}.")
