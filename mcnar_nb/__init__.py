"""Counterfactuals and treatment effects, with intervals, for panel data."""

__version__ = "0.3.0"

from .causal.choosing import choose_units
from .causal.complete import Completion, complete
from .causal.fit import Fit, fit
from .causal.power import power
from .data import datasets
from .data.reading import read_table
from .data.wide import from_wide
from .errors import PanelError, PanelWarning
from .experiments import simulate
from .present.publishing import plot_power, table

__all__ = [
    "Completion",
    "Fit",
    "PanelError",
    "PanelWarning",
    "choose_units",
    "complete",
    "datasets",
    "fit",
    "from_wide",
    "plot_power",
    "power",
    "read_table",
    "simulate",
    "table",
]
