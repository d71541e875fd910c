"""A fake treatment for the highest or lowest units of real panels. Writes results/real_selection.csv."""

import numpy as np
import pandas as pd
from contenders import SDID, run_each
from panels import ANNUAL, average_effect, store, untreated_matrix

from mcnar_nb.experiments.simulate import adoption

FURTHER = {
    "Spanish regions' GDP": ("basque.csv", "region", "year", "gdpcap", "treated"),
    "US states' GDP": ("kansas.csv", "unit", "time", "y", "d"),
    "women in parliament": ("gender_quota.csv", "unit", "time", "y", "d"),
    "prisoners": ("texas_prisons.csv", "unit", "time", "y", "d"),
    "power prices": ("iberian_power.csv", "unit", "time", "y", "d"),
    "VPN searches": ("vpn_searches.csv", "unit", "time", "y", "d"),
    "hours worked": ("cps.csv", "state", "year", "hours", None),
    "naturalisation": ("hh2019.csv", "bfs", "year", "nat_rate_ord", "indirect"),
}
STARTS = (0.5, 0.65, 0.8)  # as shares of the periods that are kept


def score(y: np.ndarray) -> pd.DataFrame:
    """Rank the units on the first quarter of the periods, drop it, and treat a third at either end."""
    quarter = y.shape[1] // 4
    order = np.argsort(y[:, :quarter].mean(axis=1), kind="stable")
    y = y[:, quarter:]
    n, t = y.shape
    thirds = {"top": order[-(n // 3) :], "bottom": order[: n // 3]}
    cases = [(third, start) for third in thirds for start in STARTS]
    patterns = [
        adoption(np.where(np.isin(np.arange(n), thirds[third]), int(start * t), t), t)
        for third, start in cases
    ]
    ours = pd.DataFrame([average_effect(y, d) for d in patterns])
    ours["sdid_error"] = run_each(SDID, [{"y": y, "d": d} for d in patterns])
    return pd.DataFrame(cases, columns=["third", "start"]).join(ours)


def main() -> None:
    tables = [
        score(untreated_matrix(*source)).assign(panel=name, group=group)
        for group, sources in {"annual": ANNUAL, "further": FURTHER}.items()
        for name, source in sources.items()
    ]
    store("real_selection", pd.concat(tables))


if __name__ == "__main__":
    main()
