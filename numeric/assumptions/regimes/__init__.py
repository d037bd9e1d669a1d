"""Volatility regimes: a residual covariance for each run of rows in the sample, and what those identify."""
