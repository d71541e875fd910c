"""Predicted power and chosen units, against later windows of the seasonal panels.

Writes results/power.csv, results/chosen_units.csv and results/transforms.csv.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from contenders import long_table
from panels import fit, store, untreated_matrix
from seasonal import PANELS

import mcnar_nb as mc
from mcnar_nb.parallel import run_tasks

COLUMNS = {"outcome": "y", "unit": "unit", "time": "time"}
N_UNITS = 40
SIZE = 4
PERIODS = 3
HISTORY = 60
LATER = 5  # windows after the history, end to end
RANDOM_SETS = 4
MULTIPLES = np.array([0, 0.25, 0.5, 0.75, 1, 1.5])  # of the predicted smallest lift


def draw(whole: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Random units over a random stretch of periods."""
    warnings.simplefilter("ignore", mc.PanelWarning)
    length = HISTORY + LATER * PERIODS
    first = rng.integers(whole.shape[1] - length + 1)
    y = whole[:, first : first + length]
    return rng.permutation(y[(y > 0).all(axis=1)])[:N_UNITS]


def later_experiments(y: np.ndarray, treated: list[int]) -> list[tuple[float, float]]:
    """In each later window, the error and the margin of a real fit, in percent of the units' outcome."""
    found = []
    for end in HISTORY + PERIODS * np.arange(1, LATER + 1):
        d = np.zeros((len(y), end), int)
        d[treated, -PERIODS:] = 1
        row = fit(y[:, :end], d).effects().iloc[0]
        mean = y[:, :end][d > 0].mean()
        found.append((100 * row.estimate / mean, 100 * (row.conf_high - row.estimate) / mean))
    return found


def power_draw(whole: np.ndarray, seed: list[int]) -> pd.DataFrame:
    y = draw(whole, np.random.default_rng(seed))
    treated = list(range(SIZE))
    plan = {"treated": treated, "periods": PERIODS, "progress": False}
    history = long_table({"y": y[:, :HISTORY]})
    smallest = mc.power(history, **COLUMNS, **plan).attrs["smallest_lift"]
    curve = mc.power(history, **COLUMNS, **plan, lifts=MULTIPLES * smallest)
    errors, margins = np.transpose(later_experiments(y, treated))
    seen = [np.mean(np.abs(errors + lift) > margins) for lift in curve.lift]
    return pd.DataFrame({"multiple": MULTIPLES, "lift": curve.lift, "predicted": curve.power, "seen": seen})


def choice_draw(whole: np.ndarray, seed: list[int]) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    y = draw(whole, rng)
    history = long_table({"y": y[:, :HISTORY]})
    best = mc.choose_units(history, **COLUMNS, size=SIZE, periods=PERIODS, progress=False).iloc[0]
    sets = [list(best.units), *(rng.choice(len(y), SIZE, replace=False).tolist() for _ in range(RANDOM_SETS))]
    rows = []
    for k, treated in enumerate(sets):
        errors, margins = np.transpose(later_experiments(y, treated))
        needed = np.concatenate([margins - errors, margins + errors])
        rows.append(
            {
                "chosen": k == 0,
                "reported": best.smallest_lift,
                "smallest_lift": np.quantile(needed, 0.8, method="inverted_cdf"),
                "width": 2 * margins.mean(),
                "power": np.mean(best.smallest_lift + errors > margins),
                "false_alarms": np.mean(np.abs(errors) > margins),
            }
        )
    return pd.DataFrame(rows)


def transform_draw(whole: np.ndarray, seed: list[int]) -> pd.DataFrame:
    """The total's error and width, in percent, for random units and for some of the largest."""
    rng = np.random.default_rng(seed)
    y = draw(whole, rng)
    largest = np.argsort(-y[:, :HISTORY].mean(axis=1))[: 2 * SIZE]
    rows = []
    for units, treated in {"random": np.arange(SIZE), "large": rng.permutation(largest)[:SIZE]}.items():
        d = np.zeros(y.shape, int)
        d[treated, -PERIODS:] = 1
        data, total = long_table({"y": y, "d": d}), y[d > 0].sum()
        for transform in ("auto", "log", "relative"):
            row = mc.fit(data, **COLUMNS, treatment="d", transform=transform).effects(total=True).iloc[0]
            figures = {
                "error": 100 * row.estimate / total,
                "width": 200 * (row.conf_high - row.estimate) / total,
            }
            rows.append({"units": units, "transform": transform, **figures})
    return pd.DataFrame(rows)


def main() -> None:
    studies = {
        "power": (power_draw, 25),
        "chosen_units": (choice_draw, 20),
        "transforms": (transform_draw, 100),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(studies))
    only = parser.parse_args().only
    for study, (name, (function, draws)) in enumerate(studies.items()):
        if only not in (None, name):
            continue
        tables = []
        for stream, (panel, (file, _, _)) in enumerate(PANELS.items()):
            whole = untreated_matrix(file, "unit", "time", "y")
            tasks = [(whole, [study, stream, k]) for k in range(draws)]
            found = run_tasks(function, tasks, draws, -1, "auto", panel)
            tables += [table.assign(panel=panel, draw=k) for k, table in enumerate(found)]
        store(name, pd.concat(tables))


if __name__ == "__main__":
    main()
