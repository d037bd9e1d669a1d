"""Figures, drawn from the same records as the text."""
