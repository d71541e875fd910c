"""The average effect's error, interval and time, by us and by other packages. Writes results/peers.csv.

The cases are false treatments of several units on one date, in the seven annual panels. The other packages
run in their own environment, where this file is called with a file of cases.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from contenders import PEERS_PYTHON, long_table

Answer = tuple[float, float, float]  # the estimate, and the ends of its 95% interval
BOOTSTRAP_DRAWS = 100


def ours(data: pd.DataFrame, method: str) -> Answer:
    import mcnar_nb as mc

    row = mc.fit(data, outcome="y", treatment="d", unit="unit", time="time", method=method).effects().iloc[0]
    return row.estimate, row.conf_low, row.conf_high


def by_cohort(data: pd.DataFrame, name: str) -> Answer:
    import diff_diff

    found = getattr(diff_diff, name)().fit(data, "y", "unit", "time", "first")
    return found.overall_att, *found.overall_conf_int


def synthetic_did(data: pd.DataFrame) -> Answer:
    from diff_diff import SyntheticDiD

    post = data.time[data.d > 0].unique().tolist()
    estimator = SyntheticDiD(variance_method="jackknife")
    found = estimator.fit(
        data.assign(ever=1 * (data["first"] > 0)), "y", "ever", "unit", "time", post_periods=post
    )
    return found.att, *found.conf_int


def fector(data: pd.DataFrame) -> Answer:
    import pyfector

    options = {"r": (0, 3), "se": True, "nboots": BOOTSTRAP_DRAWS, "n_jobs": 1, "seed": 0}
    found = pyfector.fect(data, Y="y", D="d", index=("unit", "time"), **options)
    return found.att_avg, *found.inference.att_avg_ci


Contenders = dict[str, Callable[[pd.DataFrame], Answer]]
OURS: Contenders = {
    "mcnar_nb, default": partial(ours, method="auto"),
    "mcnar_nb, cy": partial(ours, method="cy"),
}
THEIRS: Contenders = {
    "diff-diff, Callaway-Sant'Anna": partial(by_cohort, name="CallawaySantAnna"),
    "diff-diff, imputation": partial(by_cohort, name="ImputationDiD"),
    "diff-diff, synthetic DiD": synthetic_did,
    "pyfector, interactive effects": fector,
}


def answers(contenders: Contenders, source: Path | str) -> list[dict[str, object]]:
    """Each contender's answer and CPU time in each case. A first call, not timed, loads its package."""
    warnings.simplefilter("ignore")
    stored, rows = np.load(source), []
    for name, contender in contenders.items():
        for case in [0, *range(len(stored) // 2)]:
            data = long_table({"y": stored[f"y{case}"], "d": stored[f"d{case}"]})
            data["first"] = stored[f"d{case}"].argmax(axis=1)[data.unit]
            started = time.process_time()
            estimate, low, high = map(float, contender(data))
            seconds = time.process_time() - started
            rows.append(
                {
                    "case": case,
                    "method": name,
                    "error": estimate,
                    "low": low,
                    "high": high,
                    "seconds": seconds,
                }
            )
    return rows


def main() -> None:
    from panels import ANNUAL, store, untreated_matrix
    from placebos import invented

    from mcnar_nb.experiments.simulate import adoption

    labels, arrays = [], {}
    for stream, (panel, source) in enumerate(ANNUAL.items()):
        for case in invented(untreated_matrix(*source), np.random.default_rng([1, stream])):
            if case.design == "block" and case.family != "one":
                arrays |= {
                    f"y{len(labels)}": case.y,
                    f"d{len(labels)}": adoption(case.starts, case.y.shape[1]),
                }
                labels.append({"case": len(labels), "panel": panel, "family": case.family})
    with tempfile.TemporaryDirectory() as folder:
        np.savez(source := Path(folder, "cases.npz"), **arrays)
        subprocess.run([PEERS_PYTHON, __file__, source, target := Path(folder, "answers.json")], check=True)
        rows = answers(OURS, source) + json.loads(target.read_text())
    store(
        "peers",
        pd.DataFrame(labels).merge(pd.DataFrame(rows).drop_duplicates(["case", "method"], keep="last")),
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        Path(sys.argv[2]).write_text(json.dumps(answers(THEIRS, sys.argv[1])))
    else:
        main()
