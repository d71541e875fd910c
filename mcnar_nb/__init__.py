"""Counterfactuals and treatment effects, with intervals, for panel data."""

__version__ = "0.1.0"

from .causal.complete import Completion, complete
from .causal.fit import Fit, fit
from .data import datasets
from .data.reading import read_table
from .data.wide import from_wide
from .errors import PanelError, PanelWarning
from .experiments import simulate

__all__ = [
    "Completion",
    "Fit",
    "PanelError",
    "PanelWarning",
    "complete",
    "datasets",
    "fit",
    "from_wide",
    "read_table",
    "simulate",
]
