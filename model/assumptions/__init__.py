"""The kinds of identifying assumption, as a user states them: one file for each kind.

`interface.py` says what every kind must answer, and `registry.py` lists the kinds. `parametrisation.py` is what the
equalities among them are solved into, and what the other kinds are read against.
"""
