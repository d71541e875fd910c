"""Real studies with real treatments, by the default and by simpler estimators. Writes results/studies.csv."""

import warnings

import pandas as pd
from panels import read, store

import mcnar_nb as mc

PLAIN = ("unit", "time", "y", "d")
TICK = ("tick_pilot_weekly.csv.gz", "symbol", "week")
# name: file, unit, period, outcome, treatment
STUDIES = {
    "Proposition 99": ("prop99.csv", "state", "year", "packs_per_capita", "treated"),
    "German reunification": ("germany.csv", "country", "year", "gdp", "treated"),
    "Basque conflict": ("basque.csv", "region", "year", "gdpcap", "treated"),
    "Election-day registration": ("turnout.csv", "abb", "year", "turnout", "policy_edr"),
    "Castle doctrine": ("castle.csv", "sid", "year", "l_homicide", "post"),
    "Minimum wages": ("mpdta.csv", "countyreal", "year", "lemp", "treated"),
    "Naturalisation": ("hh2019.csv", "bfs", "year", "nat_rate_ord", "indirect"),
    "Campaign donations": ("gs2020.csv", "district_final", "cycle", "general_sharetotal_A_all", "cand_A_all"),
    "Unilateral divorce": ("divorce.csv", *PLAIN),
    "Kansas tax cut": ("kansas.csv", *PLAIN),
    "Gender quotas": ("gender_quota.csv", *PLAIN),
    "Iberian price cap": ("iberian_power.csv", *PLAIN),
    "Age verification": ("vpn_searches.csv", *PLAIN),
    "Texas prisons": ("texas_prisons.csv", *PLAIN),
    "Organ donors": ("organ_donations.csv", *PLAIN),
    "Tick size, nickel closes": (*TICK, "nickel_close_share", "treated"),
    "Tick size, daily range": (*TICK, "range_bps", "treated"),
}
OTHERS = {
    "did": {"rank": 0, "fixed_effects": "two-way"},
    "last_period": {"rank": 0, "fixed_effects": "recent"},
    "cy": {"method": "cy"},
    "paper": {"method": "paper"},
}


def score(file: str, unit: str, time: str, outcome: str, treatment: str) -> dict[str, float]:
    data = read(file)
    columns = {"unit": unit, "time": time, "outcome": outcome, "treatment": treatment, "progress": False}
    result = mc.fit(data, **columns)
    row = result.effects().iloc[0][["estimate", "conf_low", "conf_high"]].to_dict()
    cohorts = result.balance()
    for name in ("level_gap", "trend_gap", "lean"):
        row[name] = (cohorts[name] * cohorts.n_cells).sum() / cohorts.n_cells[cohorts[name].notna()].sum()
    for name, options in OTHERS.items():
        row[name] = mc.fit(data, **columns, **options).effects().estimate[0]
    return row


def main() -> None:
    warnings.filterwarnings("ignore", category=mc.PanelWarning)
    store("studies", pd.DataFrame([{"study": name} | score(*source) for name, source in STUDIES.items()]))


if __name__ == "__main__":
    main()
