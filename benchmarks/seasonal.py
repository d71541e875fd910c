"""Monthly and quarterly panels, by the default and by the completion. Writes results/seasonal.csv."""

import numpy as np
import pandas as pd
from contenders import Problem
from panels import fit, store, untreated_matrix

from mcnar_nb.experiments.simulate import adoption

# name: file, the periods that are hidden, and the periods in a year
PANELS = {
    "retail turnover": ("aus_retail.csv.gz", 12, 12),
    "prescriptions": ("pbs_scripts.csv.gz", 12, 12),
    "unemployment": ("us_unemployment.csv.gz", 12, 12),
    "tourism": ("aus_tourism.csv.gz", 8, 4),
}
# This one played no part in the design of the default. It is too short to plan with.
UNSEEN = {"home sales": ("texas_homes.csv", 6, 12)}
DRAWS = 20
MOST_PERIODS = 365


def draw(y: np.ndarray, horizon: int, rng: np.random.Generator) -> Problem:
    """End the panel in its last 30%, and hide the last periods of a tenth of the units."""
    end = rng.integers(int(0.7 * y.shape[1]), y.shape[1]) + 1
    y = y[:, max(0, end - MOST_PERIODS) : end]
    n, t = y.shape
    starts = np.full(n, t)
    starts[rng.choice(n, n // 10, replace=False)] = t - horizon
    return {"y": y, "d": adoption(starts, t)}


def same_season(y: np.ndarray, d: np.ndarray, year: int) -> np.ndarray:
    """The treated cells' values in the same season of the last untreated year."""
    start = d.any(axis=0).argmax()
    return y[d.any(axis=1)][:, start - year + np.arange(y.shape[1] - start) % year].ravel()


def score(file: str, horizon: int, year: int, stream: int, draws: int = DRAWS) -> pd.DataFrame:
    whole = untreated_matrix(file, "unit", "time", "y")
    problems = [draw(whole, horizon, np.random.default_rng([stream, k])) for k in range(draws)]
    rows = []
    for k, problem in enumerate(problems):
        result = fit(**problem)
        estimates = {
            "ours": result.counterfactual().estimate.to_numpy(),
            "completion": fit(**problem, method="cy").counterfactual().estimate.to_numpy(),
            "same_season": same_season(**problem, year=year),
        }
        hidden = problem["y"][problem["d"] > 0]
        errors = {name: np.sqrt(np.mean((hidden - estimate) ** 2)) for name, estimate in estimates.items()}
        cells = result.effects("cell")
        width = np.sqrt(np.mean((cells.conf_high - cells.conf_low) ** 2))
        rows.append({"draw": k, **errors, "cells_covered": (cells.p_value > 0.05).mean(), "width": width})
    return pd.DataFrame(rows)


def main() -> None:
    panels = PANELS | UNSEEN
    tables = [score(*source, k).assign(panel=name) for k, (name, source) in enumerate(panels.items())]
    store("seasonal", pd.concat(tables))


if __name__ == "__main__":
    main()
