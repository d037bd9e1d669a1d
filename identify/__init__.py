"""From a model to its verdict, in exact arithmetic, and to its derivation, in symbols.

Import the module that you need: a plain check must not pay for sympy, networkx or numpy.
"""
