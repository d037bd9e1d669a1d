"""The local verdict: a generic point that meets the restrictions, and the exact rank of the Jacobian there.

`generic.judge` is the way in. It takes a point from `admissible.py` or `solving.py`, and gives it to `jacobian.py`.
"""
