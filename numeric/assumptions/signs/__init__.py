"""Shocks that signs only bound. With P = L·Q for the Cholesky root L of Σ, every restriction is linear in Q.

`rows.py` writes the restrictions so, and `rotations.py` draws rotations Q that meet them. `posterior.py` joins those
with the reduced forms of `reduced_draws.py`. `sets.py` finds the identified set, and `robust.py` its credible region.
`conditions.py` checks signs on the structures of a point-identified model.
"""
