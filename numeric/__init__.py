"""Arrays in, arrays out: the reduced form, the likelihood and its maximum, dynamics and their errors.

Kernels take a leading axis, the batch, so that one fit and many replications are the same code.
Nothing here knows sympy, pandas or the `identify` folder.
"""
