"""Directional derivatives by the complex step (Squire and Trapp 1998).

For a real analytic function f, f(x + iε·dx) = f(x) + iε·f′(x)·dx + O(ε²). So the imaginary part, over ε, is the
derivative along dx. No two close numbers are subtracted, and ε can be so small that the result is exact to rounding.
The function must be made of arithmetic alone: no absolute values, comparisons or conjugates.
"""

import numpy as np

from .batches import FloatArray

STEP = 1e-30j  # iε, so small that ε² is lost beside any real part


def derivative(stepped: np.ndarray) -> FloatArray:
    """Return the derivative of f along dx, from the complex array `stepped` = f(x + STEP·dx)."""
    return np.asarray(stepped.imag / STEP.imag)
