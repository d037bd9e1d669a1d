"""The VAR and the VECM: their fit, their restrictions, their dynamics, and artificial samples from them.

Start with `series.py` (the data) and `var.py` (one fit). `resampling.py` draws samples, `refitting.py` fits them, and
`reduced_batch.py` holds those fits.
"""
