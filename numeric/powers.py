"""What matrix products alone can tell of a batch of matrices: an inverse square root, and a proof of stability.

Both follow from the eigenvalues too. But for the hundreds of small matrices of a bootstrap, a few dozen batched
products are quicker than as many eigenvalue problems.
"""

import numpy as np

from .batches import BoolArray, FloatArray

_STRETCHES = (1.58, 1.38, 1.13, 1.01)  # of the first steps, which speeds up the small eigenvalues (Chen and Chow 2014)
_MOST_STEPS = 60  # each about doubles the least eigenvalue of the product, so this covers any condition number
_NEARLY_CONVERGED = 1e-4  # the last step squares this error
_SQUARINGS = 9  # they give the 512th power


@np.errstate(all="ignore")
def inverse_root(matrices: FloatArray) -> FloatArray:
    """Return the symmetric M^(−1/2) of each of the `matrices` (batch, k, k), or nan if M is not positive definite.

    M is first divided by its norm, so that its eigenvalues are at most 1. The coupled Newton–Schulz iteration then
    starts from Y = M and Z = I. Each step forms S = (3s·I − s³·ZY)/2 and moves to Y·S and S·Z, where the stretch s is 1
    after the first few. Y tends to M^(1/2), Z to M^(−1/2), and their product to I.

    The calibrated bootstrap uses it to standardise each replication's coefficient errors by (X′X)^(−1/2).
    """
    size = matrices.shape[1]
    norms = np.sqrt(np.einsum("bij,bij->b", matrices, matrices))[:, None, None]  # Frobenius norms
    Y = Z = product = matrices / norms
    for number in range(_MOST_STEPS):
        stretch = _STRETCHES[number] if number < len(_STRETCHES) else 1
        step = product * (-(stretch**3) / 2)
        np.einsum("bii->bi", step)[:] += 1.5 * stretch  # a view of the diagonals
        Z = step @ Z if number else step  # the first Z is the identity
        # No eigenvalue of the product is above 1, so its trace tells how far the furthest can be from 1.
        errors = np.abs(size - np.einsum("bii->b", product))
        if stretch == 1 and not (errors > _NEARLY_CONVERGED).any():
            break
        Y = Y @ step
        product = Z @ Y
    # Z is (M/norm)^(−1/2), so dividing it by √norm gives M^(−1/2).
    return Z / np.where(errors[:, None, None] <= _NEARLY_CONVERGED, np.sqrt(norms), np.nan)


@np.errstate(all="ignore")
def powers_vanish(matrices: FloatArray) -> BoolArray:
    """Tell for each M of the `matrices` (batch, k, k) whether M⁵¹² has a Frobenius norm below 1.

    Every eigenvalue λ of M has |λ|⁵¹² ≤ ‖M⁵¹²‖. So True proves that all lie inside the unit circle, and for a companion
    matrix that the VAR is stable. False proves nothing, as the eigenvalues may be just inside the circle. So the bias
    correction computes eigenvalues only for the VARs that get False.
    """
    for _ in range(_SQUARINGS):
        matrices = matrices @ matrices
    return np.asarray(np.einsum("bij,bij->b", matrices, matrices) < 1)
