"""Equality restrictions together with instruments or regimes: more moments, and the parameters that they add."""
