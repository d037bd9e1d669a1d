"""Tests of a fit: Wald tests of its estimates, LR tests of nested models, and diagnostics of its reduced form."""
