"""Every scheme with every reduced form and every output, held to what must be true of any model.

A scheme is a set of assumptions about the shocks, and a form is a set of assumptions about the reduced form. A crossing
is one scheme, or two together, with one form.

`features.py` has the tables of both, to which a new feature adds its row. `case.py` turns one crossing into a model and
data, `readings.py` reads all the outputs of a fit, and `properties.py` says what must hold. `test_crossing.py` runs a
sample, and `benchmarks/whole_cross.py` runs it all.
"""
