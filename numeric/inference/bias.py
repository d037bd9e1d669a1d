"""Taking the bias of least squares off the lag coefficients, by the rule of Kilian (1998).

Least squares understates persistence, so removing its whole bias can make a stable VAR explosive. The rule removes as
much of the bias as leaves the process stable, and leaves an estimate that is already unstable as it is.
"""

import numpy as np

from ..batches import BoolArray, FloatArray, IntArray
from ..powers import powers_vanish
from ..reduced.levels import companion, free_roots, level_slopes

_SHARES_OF_THE_BIAS = np.linspace(1, 0.05, 20)  # tried in this order, until the process is stable


def bias_corrected(coefficients: FloatArray, bias: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Return each member of a batch of dynamic `coefficients` less the largest share of `bias` that keeps it stable.

    `coefficients` (batch, n, regressor) holds those of the lags, and of a VECM's relations. `bias` is (n, regressor).
    `beta` holds each member's cointegrating vectors in a VECM, and is None in a VAR.
    """

    def is_stable_with(members: IntArray, share: float) -> BoolArray:
        """Tell which of these members of the batch are stable once this share of the bias is taken off."""
        members_beta = None if beta is None else beta[members]
        return _is_stable(coefficients[members] - share * bias, members_beta)

    shares = np.zeros(len(coefficients))
    everyone = np.arange(len(coefficients))
    waiting = everyone[is_stable_with(everyone, 0)]  # an unstable member keeps the share 0
    for share in _SHARES_OF_THE_BIAS:
        is_settled = is_stable_with(waiting, share)
        shares[waiting[is_settled]] = share
        waiting = waiting[~is_settled]
    return coefficients - shares[:, None, None] * bias


def _is_stable(coefficients: FloatArray, beta: FloatArray | None) -> BoolArray:
    """Tell which processes of a batch have all roots inside the unit circle, but for a VECM's imposed unit roots.

    The bias correction takes off only as much as leaves this true. `beta` holds a VECM's cointegrating vectors, and is
    None in a VAR.
    """
    slopes = level_slopes(coefficients, beta)
    # Powers of the companion matrix prove most VARs stable sooner than its eigenvalues would.
    is_stable = powers_vanish(companion(slopes)) if beta is None else np.zeros(len(slopes), dtype=bool)
    is_undecided = ~is_stable
    roots = free_roots(np.nan_to_num(slopes[is_undecided]), beta)
    is_stable[is_undecided] = np.abs(roots).max(axis=1, initial=0) < 1
    return is_stable
