"""Equality restrictions that need no search.

`closed_form.py` makes a scheme of any formula. The formulas solve a model one equation at a time (`equationwise.py`),
or by rotating a root of Σ (`rotations.py`). `cholesky.py` is a scheme for uses that need no identification.
"""
