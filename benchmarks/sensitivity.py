"""Our sensitivity bounds beside diff-diff's, on one event study. Writes results/sensitivity.csv."""

import json
import subprocess
import sys
from typing import Any

import numpy as np
import pandas as pd
from contenders import PEERS_PYTHON

SIZES = [0, 0.5, 1, 2]
LEADS = 3


def theirs(estimates: list[float], covariance: list[list[float]]) -> list[list[float]]:
    """In the peers' environment: the identified set and the interval, for the mean of the later periods."""
    from diff_diff import HonestDiD
    from diff_diff.results import MultiPeriodDiDResults, PeriodEffect

    errors = np.sqrt(np.diag(covariance))
    periods = [*range(-LEADS - 1, -1), *range(len(estimates) - LEADS)]  # -1 is the reference
    rows = zip(periods, estimates, errors, strict=True)
    effects = {p: PeriodEffect(p, b, s, np.nan, np.nan, (np.nan, np.nan)) for p, b, s in rows}
    study = MultiPeriodDiDResults(
        effects,
        *(np.nan, np.nan, np.nan, np.nan, (np.nan, np.nan), 0, 0, 0),
        pre_periods=periods[:LEADS],
        post_periods=periods[LEADS:],
        vcov=np.array(covariance),
        reference_period=-1,
        interaction_indices={p: k for k, p in enumerate(periods)},
    )
    found = [HonestDiD("relative_magnitude", m).fit(study) for m in SIZES]
    return [[each.lb, each.ub, each.ci_lb, each.ci_ub] for each in found]


def event_study(fit: Any) -> tuple[np.ndarray, np.ndarray]:
    """Leads, measured from the last of them, and later periods; with their covariance."""
    from scipy.linalg import block_diag

    from mcnar_nb.causal.estimates import measure_effects
    from mcnar_nb.checks.placebos import held_out
    from mcnar_nb.core.queries import make_query

    earlier, i, t = held_out(fit.model, LEADS)
    panel = fit.model.panel
    leads = measure_effects(earlier, make_query(panel, i, t, "event_time"))
    later = measure_effects(fit.model, make_query(panel, *np.nonzero(panel.arm > 0), "event_time"))
    before, after = leads.covariance(), later.covariance()
    shift = np.eye(LEADS, k=-1) - np.eye(LEADS)[-1]  # the first row is the forecast's origin
    return np.append(shift @ leads.estimate, later.estimate), block_diag(shift @ before @ shift.T, after)


def ours(estimates: np.ndarray, covariance: np.ndarray) -> list[list[float]]:
    """The same four figures from our formula. The last lead is the reference."""
    from mcnar_nb.checks.sources import Bounds

    count = len(estimates) - LEADS
    mean = np.append(np.zeros(LEADS), np.full(count, 1 / count))
    steps = np.pad(np.eye(LEADS, k=1) - np.eye(LEADS), ((0, 0), (0, count)))
    rows = np.vstack([mean, steps])
    wide = Bounds(
        rows @ estimates, rows @ covariance @ rows.T, np.full(len(rows), np.inf), (count + 1) / 2, 0.05
    )
    exact = wide._replace(covariance=0 * wide.covariance)
    return [[*exact.interval(m), *wide.interval(m)] for m in SIZES]


def main() -> None:
    from panels import store

    import mcnar_nb as mc

    sim = mc.simulate.staggered(size=40)
    columns = {"outcome": "packs_per_capita", "treatment": "treated", "unit": "state", "time": "year"}
    fits = {
        "Proposition 99": mc.fit(mc.datasets.prop99(), **columns),
        "castle doctrine": mc.fit(
            mc.datasets.castle(), outcome="l_homicide", treatment="post", unit="sid", time="year"
        ),
        "section 5.1, simulated": mc.fit(sim.data, **sim.columns),
    }
    tables = []
    for study, fit in fits.items():
        estimates, covariance = event_study(fit)
        given = json.dumps([estimates.tolist(), covariance.tolist()])
        peer = json.loads(subprocess.check_output([PEERS_PYTHON, __file__, given]))
        for method, rows in [("mcnar_nb", ours(estimates, covariance)), ("diff-diff", peer)]:
            table = pd.DataFrame(rows, columns=["set_low", "set_high", "conf_low", "conf_high"])
            tables.append(table.assign(study=study, method=method, m=SIZES))
    store("sensitivity", pd.concat(tables))


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(theirs(*json.loads(sys.argv[1]))))
    else:
        main()
