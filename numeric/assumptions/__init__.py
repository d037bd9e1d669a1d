"""Each kind of assumption as arrays, in a file or folder of its own: its moments, its estimators and its errors.

`interface.py` says what the structural estimator asks of a kind, and `registry.py` lists the kinds that answer. The
other interface files do the same for the reduced form.
"""
