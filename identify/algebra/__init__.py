"""Exact arithmetic that knows no model: finite fields, rationals, polynomials and elimination."""
