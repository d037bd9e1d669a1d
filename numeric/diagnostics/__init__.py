"""Tests of a fitted reduced form: its residuals, causality and breaks."""
