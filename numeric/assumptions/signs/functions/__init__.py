"""The identified set of a user's function, such as an elasticity, where signs only bound the shocks.

`rotated.py` treats the function as one of the rotation Q, and `one_form.py` computes its cells quickly. `exact.py`
finds its range where that can be done exactly, `search.py` approximates it from inside, and `robust.py` draws it for
robust bands.
"""
