"""What products alone can tell of a stack of matrices, sooner than its eigenvalues do."""

import numpy as np

from .batches import BoolArray, FloatArray

_STRETCHES = (1.58, 1.38, 1.13, 1.01)  # of the first steps, which speeds up the small eigenvalues (Chen and Chow 2014)
_MOST_STEPS = 60
_GAP = 1e-4  # the last step squares it
_SQUARINGS = 9


@np.errstate(all="ignore")
def inverse_root(matrices: FloatArray) -> FloatArray:
    """The symmetric one, by Newton–Schulz steps; nan where a matrix is not positive definite."""
    size, norms = matrices.shape[1], np.sqrt(np.einsum("bij,bij->b", matrices, matrices))[:, None, None]
    product = root = found = matrices / norms  # they tend to I, M^½ and M^−½
    for number in range(_MOST_STEPS):
        stretch = _STRETCHES[number] if number < len(_STRETCHES) else 1
        step = product * (-(stretch**3) / 2)
        np.einsum("bii->bi", step)[:] += 1.5 * stretch
        found = step @ found if number else step
        gaps = np.abs(size - np.einsum("bii->b", product))  # no eigenvalue of the product is above 1
        if stretch == 1 and not (gaps > _GAP).any():
            break
        root = root @ step
        product = found @ root
    return found / np.where(gaps[:, None, None] <= _GAP, np.sqrt(norms), np.nan)


@np.errstate(all="ignore")
def powers_vanish(matrices: FloatArray) -> BoolArray:
    """Where a high power has a norm below 1, which proves that every root does. Elsewhere nothing is proved."""
    for _ in range(_SQUARINGS):
        matrices = matrices @ matrices
    return np.asarray(np.einsum("bij,bij->b", matrices, matrices) < 1)
