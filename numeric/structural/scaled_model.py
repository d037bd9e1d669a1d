"""A model of equality restrictions in units where the residual variances are 1."""

from .estimator import Estimator

ScaledModel = Estimator
