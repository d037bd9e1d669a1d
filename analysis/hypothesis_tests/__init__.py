"""Tests of a fit: of its restrictions, of nested models, and of its residuals."""
