"""The old name of scaled_model.py."""

from .scaled_model import ScaledModel

Estimator = ScaledModel  # TRANSITIONAL Estimator: use numeric.structural.scaled_model.ScaledModel
