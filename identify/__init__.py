"""From a model to its verdict, in exact arithmetic, and to its derivation, in symbols.

Start with `local/jacobian.py`, the rank condition that decides a verdict. `assumptions/` says what each kind of
assumption adds to it. Import the module that you need: a plain check must not pay for sympy, networkx or numpy.
"""
