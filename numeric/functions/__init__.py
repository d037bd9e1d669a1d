"""The numbers of a user's function, such as a multiplier.

`matrices` computes the matrices that a function may name, and `values` runs the function's tree on them. `powers` tells
which functions are ratios, `delta` differentiates a function, and `fieller` gives the confidence set of a ratio.
"""
