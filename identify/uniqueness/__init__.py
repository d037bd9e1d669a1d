"""The global verdict: whether one structure fits, or several, and the solver that finds them all.

`judge.py` is the way in. It tries the exact proof of `shockwise.py`, and then the numerical count of `counting.py`.
"""
