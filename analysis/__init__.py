"""check, derive and fit, and the public objects that they return.

Here the exact verdicts of `identify` hand over to the arrays of `numeric`. To follow a fit, start with fitting.py.
"""
