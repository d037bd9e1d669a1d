"""The papers' algebra: the matrices H, Q and U(θ), the Rado condition, determinants and null vectors.

`structural.py` has the checks that a verdict reports, and needs no sympy. `derivation.py` has all that `derive` shows.
"""
