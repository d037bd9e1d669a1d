"""A step from one rotation to another that stays exactly orthogonal.

The rotations near Q are Q(I + W) to first order, where W is skew-symmetric. So the n(n − 1)/2 cells below the diagonal
of W serve as the coordinates of a step.
"""

import numpy as np

from ...batches import FloatArray, solve


def turned(Q: FloatArray, steps: FloatArray) -> FloatArray:
    """Return Q(I − W/2)⁻¹(I + W/2), Cayley's transform, which is orthogonal and near Q(I + W).

    Q is (batch, n, n). Each row of `steps` holds the cells below the diagonal of a skew-symmetric W. The searches over
    rotations take their steps by it.
    """
    n = Q.shape[1]
    identity = np.eye(n)
    lower = np.zeros_like(Q)  # W/2 is lower − lower′
    lower[:, *np.tril_indices(n, -1)] = steps / 2
    return Q @ solve(identity - lower + lower.mT, identity + lower - lower.mT)
