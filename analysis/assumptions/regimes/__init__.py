"""Volatility regimes in a fit."""
