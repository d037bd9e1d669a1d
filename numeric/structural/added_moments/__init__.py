"""Equality restrictions together with assumptions that add moments beyond Σ, and parameters beyond θ.

This folder holds what all such kinds share. Each kind's own part is in its room under numeric/assumptions/, and is
asked through numeric/assumptions/interface.py.
"""
