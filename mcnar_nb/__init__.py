"""Counterfactuals and treatment effects, with intervals, for panel data."""

__version__ = "0.4.0"

from .api.complete import Completion, complete
from .api.fit import Fits, fit
from .api.result import Fit
from .data import datasets
from .data.io import read_table
from .data.wide import from_wide
from .errors import PanelError, PanelWarning
from .experiments import simulate
from .planning.choosing import choose_units
from .planning.power import power
from .present.publishing import plot_effects, plot_power, table
from .storage import restore_paths as _restore_paths

__all__ = [
    "Completion",
    "Fit",
    "Fits",
    "PanelError",
    "PanelWarning",
    "choose_units",
    "complete",
    "datasets",
    "fit",
    "from_wide",
    "plot_effects",
    "plot_power",
    "power",
    "read_table",
    "simulate",
    "table",
]

_restore_paths()
