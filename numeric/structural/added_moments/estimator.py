"""The old name of model.py."""

from .model import AddedMomentsModel

MomentEstimator = AddedMomentsModel  # TRANSITIONAL MomentEstimator: use scheme.scaled_model.exchangeable
