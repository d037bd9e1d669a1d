"""Taking the bias of least squares off the lag coefficients."""

import numpy as np

from ..batches import BoolArray, FloatArray
from ..powers import powers_vanish
from ..reduced.var import companion, free_roots, level_slopes


def corrected(coefficients: FloatArray, bias: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Kilian's (1998) rule: take off the bias, shrunk until the result is stable; leave the unstable alone."""

    def stable(rows: np.ndarray, share: float) -> BoolArray:
        slopes = level_slopes(coefficients[rows] - share * bias, None if beta is None else beta[rows])
        found = powers_vanish(companion(slopes)) if beta is None else np.zeros(len(rows), dtype=bool)
        found[~found] = np.abs(free_roots(np.nan_to_num(slopes[~found]), beta)).max(axis=1, initial=0) < 1
        return found

    shares, waiting = np.zeros(len(coefficients)), np.arange(len(coefficients))
    waiting = waiting[stable(waiting, 0)]
    for share in np.linspace(1, 0.05, 20):
        done = stable(waiting, share)
        shares[waiting[done]], waiting = share, waiting[~done]
    return coefficients - shares[:, None, None] * bias
