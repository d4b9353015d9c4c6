"""Stochastic epidemic models: ensembles and their extinction thresholds."""

from episim_gui.api import fit, likelihood, load, loads, simulate, thresholds
from episim_gui.model.errors import InputError
from episim_gui.version import __version__

__all__ = ["InputError", "__version__", "fit", "likelihood", "load", "loads", "simulate", "thresholds"]
