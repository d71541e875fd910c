"""The simulations that Arkhangelsky et al. (2021) calibrate to real panels. Writes results/calibrated.csv."""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
from contenders import SDID, Problem, run_each
from panels import average_effect, store, untreated_matrix
from scipy.linalg import toeplitz
from scipy.special import expit

from mcnar_nb.experiments.simulate import adoption

# name: file, unit, outcome, and the flag that assignment imitates
DESIGNS = {
    "wages, minimum wage": ("cps.csv", "state", "log_wage", "min_wage"),
    "wages, gun law": ("cps.csv", "state", "log_wage", "open_carry"),
    "hours, minimum wage": ("cps.csv", "state", "hours", "min_wage"),
    "unemployment, minimum wage": ("cps.csv", "state", "urate", "min_wage"),
    "GDP, democracy": ("penn.csv", "country", "log_gdp", "dem"),
    "GDP, education": ("penn.csv", "country", "log_gdp", "educ"),
}
RANK = 4
MOST_TREATED = 10
TREATED_PERIODS = 10


class Calibration(NamedTuple):
    mean: np.ndarray
    noise_root: np.ndarray
    propensity: np.ndarray


def noise_covariance(residual: np.ndarray) -> np.ndarray:
    """That of the pooled AR(2), scaled to the size of the residuals' own covariance."""
    n, t = residual.shape
    lags = np.column_stack([residual[:, 1:-1].ravel(), residual[:, :-2].ravel()])
    first, second = np.linalg.lstsq(lags, residual[:, 2:].ravel())[0].round(2)
    correlations = [1, first / (1 - second)]
    while len(correlations) < t:
        correlations.append(first * correlations[-1] + second * correlations[-2])
    matrix = toeplitz(correlations)
    return matrix * np.linalg.norm(residual.T @ residual / n) / np.linalg.norm(matrix)


def fitted_logit(traits: np.ndarray, flag: np.ndarray) -> np.ndarray:
    """The fitted probabilities, by Newton's method."""
    design = np.column_stack([np.ones(len(flag)), traits])
    slopes = np.zeros(design.shape[1])
    for _ in range(25):
        p = expit(design @ slopes)
        slopes += np.linalg.solve(design.T * (p * (1 - p)) @ design, design.T @ (flag - p))
    return expit(design @ slopes)


def calibrate(file: str, unit: str, outcome: str, flag: str) -> Calibration:
    y = untreated_matrix(file, unit, "year", outcome)
    y = (y - y.mean()) / y.std()
    left, values, right = np.linalg.svd(y, full_matrices=False)
    mean = left[:, :RANK] * values[:RANK] @ right[:RANK]
    flagged = untreated_matrix(file, unit, "year", flag).max(axis=1)
    return Calibration(
        mean, np.linalg.cholesky(noise_covariance(y - mean)), fitted_logit(left[:, :RANK], flagged)
    )


def draw(design: Calibration, rng: np.random.Generator) -> Problem:
    n, t = design.mean.shape
    pool = np.zeros(0, int)
    while not len(pool):
        pool = np.flatnonzero(rng.random(n) < design.propensity)
    starts = np.full(n, t)
    starts[rng.permutation(pool)[:MOST_TREATED]] = t - TREATED_PERIODS
    return {"y": design.mean + rng.normal(size=(n, t)) @ design.noise_root.T, "d": adoption(starts, t)}


def score(design: Calibration, stream: int, draws: int) -> dict[str, float]:
    problems = [draw(design, np.random.default_rng([stream, k])) for k in range(draws)]
    ours = pd.DataFrame([average_effect(**problem) for problem in problems])
    theirs = np.array(run_each(SDID, problems))
    rmse, sdid_rmse = np.sqrt(np.mean(ours.error**2)), np.sqrt(np.mean(theirs**2))
    paired = (ours.error / rmse) ** 2 - (theirs / sdid_rmse) ** 2
    return {
        "rmse": rmse,
        "sdid_rmse": sdid_rmse,
        "ratio_error": rmse / sdid_rmse * paired.sem() / 2,
        "bias": ours.error.mean(),
        "std_error": ours.std_error.mean(),
        "coverage": ours.covered.mean(),
        "width": ours.width.mean(),
        "draws": draws,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    draws = parser.parse_args().draws
    rows = [
        {"design": name} | score(calibrate(*source), stream, draws)
        for stream, (name, source) in enumerate(DESIGNS.items())
    ]
    store("calibrated", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
