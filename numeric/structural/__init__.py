"""From reduced forms to shocks.

`scheme.py` is the interface of every identification scheme. The other files implement it for equality restrictions:
`estimation.py` leads the way, `scaled_model.py` poses the problem, `formulas/` or `search.py` solves it, and
`equalities.py` holds the estimate. `added_moments/` serves the kinds of assumption that bring moments beyond Σ.
"""
