"""Counterfactuals and treatment effects, with intervals, for panel data."""

__version__ = "0.1.0"

from .errors import PanelError, PanelWarning

__all__ = ["PanelError", "PanelWarning"]
