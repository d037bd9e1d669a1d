"""Each kind of assumption as arrays: its moments, its estimators and its errors."""
