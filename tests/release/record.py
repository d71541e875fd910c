"""Record the importable package's interface, and store fits with it. Run once, with a release on the path.

`python record.py 3` writes `record3.json.gz` and `format3.pickle.gz`. Format 1 is that of commit
a5b7cd6, format 2 that of 14bd579, and format 3 that of ce10e7b. The panels in them are simulated.
"""

import gzip
import inspect
import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mcnar_nb as mc
from mcnar_nb.cli.commands import make_parser

HERE = Path(__file__).parent


def parameters(thing):
    "Each argument as [name, kind, required]."
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is p.empty] for p in found]


def is_public(name):
    "Whether a recorded name is reached from `mc`."
    _, first, *rest = name.split(".")
    return first in mc.__all__ or rest[:1] in (["datasets"], ["simulate"])


def names():
    "Every public name and its members, with their arguments."
    found = {}
    for module in (mc, mc.datasets, mc.simulate):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(thing)
            for member, value in (
                inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else ()
            ):
                if not member.startswith("_"):
                    found[f"{module.__name__}.{name}.{member}"] = parameters(value)
    return found


def flags():
    commands = next(action for action in make_parser()._actions if action.dest == "command")
    return sorted(set(re.findall(r"--[a-z][a-z-]*", commands.choices["fit"].format_help())))


def tables(fit):
    keys = ["cell", "event_time", "cohort", "arm"]
    asked = {
        "effects": fit.effects(keys),
        "overall": fit.effects(),
        "leads": fit.effects("event_time", leads=2),
        "counterfactual": fit.counterfactual(keys),
        "contrast": fit.contrast(2, 1, keys),
        "dropped": fit.dropped,
    }
    return asked | {
        name: getattr(fit, name)() for name in ("coef", "compare", "constancy", "diagnostics", "candidates")
    }


def simulated_fit(**options):
    sim = mc.simulate.two_treatments(size=10)
    return mc.fit(sim.data, **sim.columns | options)


def pinned_fits(**options):
    "Fits whose figures must not move."
    kinds = ("none", "time", "two-way", "recent")
    return {kind: simulated_fit(rank=2, fixed_effects=kind, debias="paper", **options) for kind in kinds}


def figures(fit):
    return {
        name: table.select_dtypes(float).round(9).to_numpy().tolist() for name, table in tables(fit).items()
    }


def drifting_panel():
    "Three cohorts that trend away from their controls, with persistent noise, gaps and clusters."
    rng = np.random.default_rng(0)
    unit, time = np.indices((48, 24))
    start = np.repeat([12, 16, 20, 99, 99, 99], 8)[:, None]
    walk = rng.normal(size=unit.shape).cumsum(axis=1)
    y = walk + rng.normal(size=unit.shape) + 0.4 * time * (start < 99) + 2 * (time >= start)
    columns = {"unit": unit, "time": time, "y": y, "d": time >= start, "region": unit // 4}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}).sample(
        frac=0.97, random_state=0
    )


def drifting_fits():
    roles = {"outcome": "y", "treatment": "d", "unit": "unit", "time": "time"}
    given = {"plain": {}, "clustered": {"cluster": "region"}, "ranked": {"rank": 1}}
    return {name: mc.fit(drifting_panel(), **roles, **options) for name, options in given.items()}


def varied_fits():
    "Several outcomes, both transforms, a season, and a panel that shows the paper's own model."
    roles = {"treatment": "d", "unit": "unit", "time": "time"}
    data = drifting_panel().eval("sales = exp(y / 10)").eval("seasonal = y + 9 * sin(unit) * (time % 4 == 0)")
    sim = mc.simulate.staggered(size=60, signal=10)
    return {
        "outcomes": mc.fit(data, outcome=["y", "seasonal"], **roles),
        "log": mc.fit(data, outcome="sales", transform="log", **roles),
        "relative": mc.fit(data, outcome="sales", transform="relative", **roles),
        "strong factors": mc.fit(sim.data, **sim.columns),
    }


def varied_tables(fit):
    "Of a `Fit` or `Fits`."
    asked = {"cells": fit.effects("cell"), "overall": fit.effects(), "by time": fit.effects("time")}
    return {name: table.select_dtypes(float).round(9).to_numpy().tolist() for name, table in asked.items()}


def stored_tables(fit):
    "The tables that need no new fit."
    asked = {
        "cells": fit.effects("cell"),
        "cohorts": fit.effects("cohort"),
        "overall": fit.effects(),
        "counterfactual": fit.counterfactual("time"),
        "candidates": fit.candidates(),
        "balance": fit.balance(),
        "donors": fit.donor_weights(),
    }
    return {name: table.select_dtypes(float).round(9).to_numpy().tolist() for name, table in asked.items()}


def later_tables(fit):
    "The tables that the second release added."
    names = ("balance", "donor_weights", "leave_one_out", "sensitivity")
    return {name: getattr(fit, name)() for name in names} | {"band": fit.effects("time", band="uniform")}


def write(number):
    sim = mc.simulate.staggered(size=20)
    completion = mc.complete(np.where(sim.arm > 0, np.nan, sim.data.y.to_numpy().reshape(20, 20)))
    fit = simulated_fit()
    fit.contrast(2, 1)  # so that the arms' completions are stored too
    stored = pickle.dumps(
        {"fit": fit, "completion": completion, "drifting": drifting_fits(), "varied": varied_fits()}
    )
    (HERE / f"format{number}.pickle.gz").write_bytes(gzip.compress(stored, mtime=0))
    record = {
        "names": names(),
        "flags": flags(),
        "columns": {name: list(table) for name, table in (tables(fit) | later_tables(fit)).items()},
        "settings": list(fit.settings),
        "stored": figures(fit),
        "drifting": {name: stored_tables(each) for name, each in drifting_fits().items()},
        "varied": {name: varied_tables(each) for name, each in varied_fits().items()},
        "completion": [completion.estimate.round(9).tolist(), completion.std_error.round(9).tolist()],
        "pinned": {kind: figures(each) for kind, each in pinned_fits().items()},
        "plain": {kind: figures(each) for kind, each in pinned_fits(covariates=[]).items()},
    }
    (HERE / f"record{number}.json.gz").write_bytes(gzip.compress(json.dumps(record).encode(), mtime=0))


if __name__ == "__main__":
    write(int(sys.argv[1]))
