"""Volatility regimes: a residual covariance for each part of the sample, and what those identify."""
