"""How far each of the default's constants moves an interval. Writes results/constants.csv."""

import importlib
import inspect
import pkgutil
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from types import ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from panels import store

import mcnar_nb as mc
from mcnar_nb import model
from mcnar_nb.experiments.simulate import adoption, as_simulation

MODULES = [
    importlib.import_module(f"mcnar_nb.model.{each.name}")
    for each in pkgutil.iter_modules(model.__path__)
    if each.name != "columns"
]
LOWERED = 0.75


def constants() -> Iterator[tuple[ModuleType, str]]:
    for module in MODULES:
        for name in re.findall(r"^([A-Z_]+) = ", inspect.getsource(module), re.MULTILINE):
            yield module, name


def changed(value: Any) -> Any:
    """A number lowered by a quarter, or a grid without every other point."""
    if isinstance(value, tuple | np.ndarray):
        return value[::2]
    return type(value)(value * LOWERED)


def problems() -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    homes = mc.datasets.texas_homes()
    homes["d"] = homes.city.isin(homes.city.unique()[::8]) & (homes.month >= "2014-07")
    rng = np.random.default_rng(0)
    arm = adoption(np.repeat([70, 80, 100], [5, 5, 30]), 100)
    y = np.outer(rng.normal(size=40), np.where(np.arange(100) < 85, 10, 7)) + rng.standard_t(5, arm.shape)
    y[0, 69] += 25
    messy = as_simulation(y, arm, y[None])
    roles = ("outcome", "treatment", "unit", "time")
    named = {
        "Proposition 99": (mc.datasets.prop99(), ("packs_per_capita", "treated", "state", "year")),
        "castle doctrine": (mc.datasets.castle(), ("l_homicide", "post", "state", "year")),
        "Texas homes": (homes, ("sales", "d", "city", "month")),
    }
    real = {name: (data, dict(zip(roles, columns, strict=True))) for name, (data, columns) in named.items()}
    laws = mc.datasets.castle()
    traits = {
        "poor": laws.groupby("state").poverty.transform("first"),
        "third": (laws.sid % 3).astype("category"),
    }
    real["castle, with traits"] = (
        laws.assign(**traits),
        real["castle doctrine"][1] | {"covariates": list(traits)},
    )
    return real | {"simulated": (messy.data.sample(frac=0.95, random_state=0), messy.columns)}


def intervals(cases: dict[str, tuple[pd.DataFrame, dict[str, Any]]]) -> pd.DataFrame:
    for module in MODULES:
        for cached in vars(module).values():
            getattr(cached, "cache_clear", lambda: None)()
    with warnings.catch_warnings(action="ignore", category=mc.PanelWarning):
        rows = {name: mc.fit(data, **columns).effects().iloc[0] for name, (data, columns) in cases.items()}
    return pd.DataFrame(rows).T


def main() -> None:
    cases, ends, rows = problems(), ["conf_low", "conf_high"], []
    base = intervals(cases)
    for home, name in list(constants()):
        value = getattr(home, name)
        with ExitStack() as stack:
            for module in MODULES:
                if getattr(module, name, None) is value:
                    stack.enter_context(patch.object(module, name, changed(value)))
            moves = (intervals(cases)[ends] - base[ends]).abs().max(axis=1) / base.std_error
        rows.append({"constant": f"{home.__name__.rpartition('.')[2]}.{name}", **moves})
    store("constants", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
