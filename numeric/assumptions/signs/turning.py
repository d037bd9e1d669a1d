"""A step from one rotation to another."""

import numpy as np

from ...batches import FloatArray, solve


def turned(Q: FloatArray, steps: FloatArray) -> FloatArray:
    """Q(I − W/2)⁻¹(I + W/2), which is orthogonal and near Q(I + W): Cayley's transform.

    Q is (batch, n, n). Each row of `steps` holds the cells below the diagonal of a skew-symmetric W.
    """
    half, eye = np.zeros_like(Q), np.eye(Q.shape[1])
    half[:, *np.tril_indices(len(eye), -1)] = steps / 2
    return Q @ solve(eye - half + half.mT, eye + half - half.mT)
