"""From a model and data to the record of a fit, and the estimates, errors and warnings that are read from it.

reduced_fit.py fits the VAR, equalities.py estimates the structure, and record.py holds the two together.
"""
