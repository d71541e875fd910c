"""Accuracy and coverage on real panels with fake treatments. Writes results/real_panels.csv.

MCNAR_PANELS names the folder of panels; the page on real panels lists their sources.
"""

import numpy as np
import pandas as pd
from contenders import run_each
from panels import ANNUAL, fit, store, untreated_matrix

from mcnar_nb.experiments.simulate import adoption

DRAWS = 50


def fake_adoption(n: int, t: int, seed: int) -> np.ndarray:
    rng, starts = np.random.default_rng(seed), np.full(n, t)
    units = rng.choice(n, int(0.35 * n), replace=False)
    starts[units] = (rng.choice([0.55, 0.70, 0.85], len(units)) * t).astype(int)
    return adoption(starts, t)


def score(name: str, y: np.ndarray) -> pd.DataFrame:
    (n, t), rows = y.shape, []
    patterns = np.array([fake_adoption(n, t, seed) for seed in range(1000, 1000 + DRAWS)])
    peer = run_each("pyfector, MC-NNM", [{"y": y, "d": d} for d in patterns])
    for draw, (d, theirs) in enumerate(zip(patterns, peer, strict=True)):
        errors = {"ours": fit(y, d).effects("cell").estimate, "pyfector": (y - theirs)[d > 0]}
        rows += [(name, f"rmse {who}", draw, np.sqrt(np.mean(error**2))) for who, error in errors.items()]
    for unit in range(n):
        result = fit(y, adoption(np.where(np.arange(n) == unit, int(0.7 * t), t), t))
        for se in ("auto", "iid"):
            row = result.effects(se=se).iloc[0]
            rows.append((name, f"covered {se}", unit, float(row.p_value > 0.05)))
            rows.append((name, f"width {se}", unit, row.conf_high - row.conf_low))
    return pd.DataFrame(rows, columns=["panel", "figure", "draw", "value"])


def main() -> None:
    store("real_panels", pd.concat(score(name, untreated_matrix(*source)) for name, source in ANNUAL.items()))


if __name__ == "__main__":
    main()
