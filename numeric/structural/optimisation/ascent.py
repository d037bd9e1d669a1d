"""The old name of optimiser.py."""

from .optimiser import Optimiser

Ascent = Optimiser  # TRANSITIONAL Ascent: use numeric.structural.optimisation.optimiser.Optimiser
