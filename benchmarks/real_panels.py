"""Accuracy and coverage on real panels with fake treatments. Writes results/real_panels.csv.

MCNAR_PANELS names the folder of panels; the page on real panels lists their sources.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from contenders import long_table, run

import mcnar_nb as mc
from mcnar_nb.data.writing import write_atomically
from mcnar_nb.experiments.simulate import adoption

DRAWS = 50
# name: file, unit, outcome, and the real treatment, whose units are left out
PANELS = {
    "cigarette sales": ("prop99", "state", "packs_per_capita", "treated"),
    "OECD GDP": ("germany", "country", "gdp", "treated"),
    "turnout": ("turnout", "abb", "turnout", "policy_edr"),
    "homicide": ("castle", "sid", "l_homicide", "post"),
    "wages": ("cps", "state", "log_wage", None),
    "unemployment": ("cps", "state", "urate", None),
    "world GDP": ("penn", "country", "log_gdp", None),
}


def untreated_matrix(folder: Path, file: str, unit: str, outcome: str, treatment: str | None) -> np.ndarray:
    data = pd.read_csv(folder / f"{file}.csv")
    if treatment:
        data = data[data.groupby(unit)[treatment].transform("max") == 0]
    return data.pivot(index=unit, columns="year", values=outcome).to_numpy()


def fit(y: np.ndarray, d: np.ndarray) -> mc.Fit:
    return mc.fit(long_table({"y": y, "d": d}), outcome="y", treatment="d", unit="unit", time="time")


def fake_adoption(n: int, t: int, seed: int) -> np.ndarray:
    rng, starts = np.random.default_rng(seed), np.full(n, t)
    units = rng.choice(n, int(0.35 * n), replace=False)
    starts[units] = (rng.choice([0.55, 0.70, 0.85], len(units)) * t).astype(int)
    return adoption(starts, t)


def score(name: str, y: np.ndarray) -> pd.DataFrame:
    (n, t), rows = y.shape, []
    patterns = np.array([fake_adoption(n, t, seed) for seed in range(1000, 1000 + DRAWS)])
    peer = run("pyfector, MC-NNM", {"y": y, "d": patterns})
    for draw, (d, theirs) in enumerate(zip(patterns, peer["estimates"], strict=True)):
        errors = {"ours": fit(y, d).effects("cell").estimate, "pyfector": (y - theirs)[d > 0]}
        rows += [(name, f"rmse {who}", draw, np.sqrt(np.mean(error**2))) for who, error in errors.items()]
    for unit in range(n):
        result = fit(y, adoption(np.where(np.arange(n) == unit, int(0.7 * t), t), t))
        for se in ("auto", "iid"):
            rows.append((name, f"covered {se}", unit, float(result.effects(se=se).p_value[0] > 0.05)))
    return pd.DataFrame(rows, columns=["panel", "figure", "draw", "value"])


def main() -> None:
    if not (folder := os.environ.get("MCNAR_PANELS")):
        sys.exit("Set MCNAR_PANELS to the folder that holds the panels.")
    table = pd.concat(score(name, untreated_matrix(Path(folder), *source)) for name, source in PANELS.items())
    write_atomically(Path("results/real_panels.csv"), table.to_csv(index=False, float_format="%.5g"))


if __name__ == "__main__":
    main()
