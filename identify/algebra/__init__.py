"""Exact arithmetic that knows no model: finite fields, rationals, balls, polynomials, and linear inequalities."""
