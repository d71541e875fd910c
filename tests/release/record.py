"""Record the importable package's interface, and store fits with it. Run once, with a release on the path.

The files beside this one were written by version 0.1.0, commit a5b7cd6. The panel in them is simulated.
"""

import gzip
import importlib
import inspect
import json
import pickle
import pkgutil
import re
from pathlib import Path

import numpy as np

import mcnar_nb as mc
from mcnar_nb.present.cli import make_parser

HERE = Path(__file__).parent


def parameters(thing):
    "Each argument as [name, kind, required]."
    try:
        found = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is p.empty] for p in found]


def names():
    "Every name in an `__all__`, and every public member of such a class, with its arguments."
    found = {}
    walked = [info.name for info in pkgutil.walk_packages(mc.__path__, "mcnar_nb.")]
    for module in map(importlib.import_module, ["mcnar_nb", *walked]):
        for name in getattr(module, "__all__", []):
            thing = getattr(module, name)
            ours = getattr(thing, "__module__", "").startswith("mcnar_nb")
            found[f"{module.__name__}.{name}"] = parameters(thing) if ours else []
            for member, value in vars(thing).items() if ours and inspect.isclass(thing) else ():
                if not member.startswith("_"):
                    found[f"{module.__name__}.{name}.{member}"] = (
                        parameters(value) if inspect.isfunction(value) else []
                    )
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


if __name__ == "__main__":
    sim = mc.simulate.staggered(size=20)
    completion = mc.complete(np.where(sim.arm > 0, np.nan, sim.data.y.to_numpy().reshape(20, 20)))
    stored = pickle.dumps({"fit": simulated_fit(), "completion": completion})
    (HERE / "format1.pickle.gz").write_bytes(gzip.compress(stored, mtime=0))
    record = {
        "names": names(),
        "flags": flags(),
        "columns": {name: list(table) for name, table in tables(simulated_fit()).items()},
        "settings": list(simulated_fit().settings),
        "stored": figures(simulated_fit()),
        "completion": [completion.estimate.round(9).tolist(), completion.std_error.round(9).tolist()],
        "pinned": {kind: figures(fit) for kind, fit in pinned_fits().items()},
        "plain": {kind: figures(fit) for kind, fit in pinned_fits(covariates=[]).items()},
    }
    (HERE / "record.json.gz").write_bytes(gzip.compress(json.dumps(record).encode(), mtime=0))
