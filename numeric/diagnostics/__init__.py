"""Tests of a fitted reduced form: its lag order, its residuals, causality and breaks.

Where the residual covariance varies over the sample, each test asks `assumptions/diagnostics_registry.py` how to allow
for that.
"""
