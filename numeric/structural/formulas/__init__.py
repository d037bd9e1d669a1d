"""Equality restrictions that need no search."""
