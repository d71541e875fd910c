"""The real panels that the benchmarks read, from the folder that MCNAR_PANELS names."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from contenders import long_table

import mcnar_nb as mc
from mcnar_nb.data.io import write_atomically

# name: file, unit, period, outcome, and the real treatment, whose units are left out
ANNUAL = {
    "cigarette sales": ("prop99.csv", "state", "year", "packs_per_capita", "treated"),
    "OECD GDP": ("germany.csv", "country", "year", "gdp", "treated"),
    "turnout": ("turnout.csv", "abb", "year", "turnout", "policy_edr"),
    "homicide": ("castle.csv", "sid", "year", "l_homicide", "post"),
    "wages": ("cps.csv", "state", "year", "log_wage", None),
    "unemployment": ("cps.csv", "state", "year", "urate", None),
    "world GDP": ("penn.csv", "country", "year", "log_gdp", None),
}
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


def folder() -> Path:
    if not (path := os.environ.get("MCNAR_PANELS")):
        sys.exit("Set MCNAR_PANELS to the folder that holds the panels.")
    return Path(path)


# The panels that the package ships, which need no folder.
SHIPPED = {
    "prop99.csv": mc.datasets.prop99,
    "texas_homes.csv": lambda: mc.datasets.texas_homes().set_axis(["unit", "time", "y"], axis=1),
}


def read(file: str) -> pd.DataFrame:
    return SHIPPED[file]() if file in SHIPPED else pd.read_csv(folder() / file)


def untreated_matrix(
    file: str, unit: str, time: str, outcome: str, treatment: str | None = None
) -> np.ndarray:
    """Units x periods, for the units that are never treated and have every period."""
    data = read(file)
    if treatment:
        data = data[data.groupby(unit)[treatment].transform("max") == 0]
    return data.pivot(index=unit, columns=time, values=outcome).dropna().to_numpy(float)


def fit(y: np.ndarray, d: np.ndarray, method: str = "auto") -> mc.Fit:
    data = long_table({"y": y, "d": d})
    return mc.fit(data, outcome="y", treatment="d", unit="unit", time="time", method=method, progress=False)


def average_effect(y: np.ndarray, d: np.ndarray) -> dict[str, float]:
    """The default's estimate where the true effect is zero, and whether its interval holds that."""
    row = fit(y, d).effects().iloc[0]
    interval = {"covered": float(row.p_value > 0.05), "width": row.conf_high - row.conf_low}
    return {"error": row.estimate, "std_error": row.std_error} | interval


def store(name: str, table: pd.DataFrame) -> None:
    write_atomically(Path("results", f"{name}.csv"), table.to_csv(index=False, float_format="%.5g"))
