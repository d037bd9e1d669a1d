"""Volatility regimes in a fit: their breaks, the shocks' variances in each, and the tests that these differ."""
