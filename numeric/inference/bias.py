"""Taking the bias of least squares off the lag coefficients, by the rule of Kilian (1998).

Least squares understates persistence, so removing its whole bias can make a stable VAR explosive. The rule removes as
much of the bias as leaves the process stable, and leaves an estimate that is already unstable as it is.
"""

import numpy as np

from ..batches import BoolArray, FloatArray, IntArray
from ..reduced.levels import is_stable

_SHARES_OF_THE_BIAS = np.linspace(1, 0.05, 20)  # tried in this order, until the process is stable


def bias_corrected(coefficients: FloatArray, bias: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Return each member of a batch of dynamic `coefficients` less the largest share of `bias` that keeps it stable.

    `coefficients` (batch, n, regressor) holds those of the lags, and of a VECM's relations. `bias` is (n, regressor).
    `beta` holds each member's cointegrating vectors in a VECM, and is None in a VAR.
    """

    def is_stable_with(members: IntArray, share: float) -> BoolArray:
        """Tell which of these members of the batch are stable once this share of the bias is taken off."""
        members_beta = None if beta is None else beta[members]
        return is_stable(coefficients[members] - share * bias, members_beta)

    shares = np.zeros(len(coefficients))
    everyone = np.arange(len(coefficients))
    waiting = everyone[is_stable_with(everyone, 0)]  # an unstable member keeps the share 0
    for share in _SHARES_OF_THE_BIAS:
        is_settled = is_stable_with(waiting, share)
        shares[waiting[is_settled]] = share
        waiting = waiting[~is_settled]
    return coefficients - shares[:, None, None] * bias
