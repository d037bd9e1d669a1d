"""Non-negative least squares, with every answer checked. It projects on the cone that sign restrictions allow.

The weights w ≥ 0 minimise |A·w − b| if and only if the gradient g = A′(b − A·w) has g ≤ 0, with g = 0 wherever
w > 0 (the Karush-Kuhn-Tucker conditions). Some versions of scipy's `nnls` stop short of that point without saying so,
and a bound of an identified set that rests on such an answer breaks the user's signs. So the conditions are checked,
and a problem that fails them is solved again here.
"""

from contextlib import suppress

import numpy as np

from ....model import EstimationError
from ...batches import BoolArray, FloatArray

_OPTIMAL = 1e-11  # the largest gradient that counts as zero, for columns and targets of about unit length
_STEPS_PER_COLUMN = 30  # after which a solver is taken to be going round in a circle


def nonnegative_weights(columns: FloatArray, targets: FloatArray) -> FloatArray:
    """Return for each target b the weights w ≥ 0 that minimise |A·w − b|.

    A is `columns`, of shape (d, m). The targets are (count, d), and the weights are (count, m).
    """
    from scipy.optimize import nnls

    weights = np.zeros((len(targets), columns.shape[1]))
    if not columns.size:
        return weights
    columns = np.ascontiguousarray(columns)
    for k, target in enumerate(targets):
        with suppress(RuntimeError, np.linalg.LinAlgError):  # it gave up, which the check below notices
            weights[k] = nnls(columns, target, maxiter=_STEPS_PER_COLUMN * columns.shape[1])[0]
    for k in np.flatnonzero(~_are_optimal(columns, targets, weights)).tolist():
        weights[k] = _by_active_set(columns, targets[k])
    if not _are_optimal(columns, targets, weights).all():
        raise EstimationError(
            "The identified set can't be computed reliably, because some signs are almost the same as others, or "
            "almost their opposites. Drop such a sign, or state an equality in `restrictions`."
        )
    return weights


def _are_optimal(columns: FloatArray, targets: FloatArray, weights: FloatArray) -> BoolArray:
    """Tell for each target whether its weights meet the Karush-Kuhn-Tucker conditions.

    The tolerance grows with the weights, as large ones bring a larger rounding error.
    """
    gradients = (targets - weights @ columns.T) @ columns
    violations = np.where(weights > 0, np.abs(gradients), gradients).max(axis=1)
    tolerances = _OPTIMAL + 1e-14 * np.abs(weights).sum(axis=1)
    return np.asarray((weights >= 0).all(axis=1) & (violations <= tolerances))


def _by_active_set(columns: FloatArray, target: FloatArray) -> FloatArray:
    """Return the w ≥ 0 that minimises |A·w − b| for one target, by the method of Lawson and Hanson (1974).

    Each step frees the zero weight with the steepest gradient, and fits the free weights again.
    """
    weights: FloatArray = np.zeros(columns.shape[1])
    for _ in range(_STEPS_PER_COLUMN * len(weights)):
        is_free = weights > 0
        gradient = np.where(is_free, 0, (target - columns @ weights) @ columns)
        if gradient.max() <= _OPTIMAL / 10 + 1e-15 * weights.sum():
            break
        is_free[gradient.argmax()] = True
        weights = _refitted(columns, target, weights, is_free)
    return weights


def _refitted(columns: FloatArray, target: FloatArray, weights: FloatArray, is_free: BoolArray) -> FloatArray:
    """Return the least-squares weights of the free columns: the inner loop of Lawson and Hanson's method.

    The free columns are those that `is_free` marks, and the others have the weight zero. If the least-squares fit has a
    negative weight, the `weights` move in a straight line towards that fit until the first of them reaches zero. That
    column is cleared in `is_free`, in place, and the rest are fitted again, until the fit has no negative weight.
    """
    while True:
        fitted = np.zeros_like(weights)
        fitted[is_free] = np.linalg.lstsq(columns[:, is_free], target)[0]
        negative = np.flatnonzero(fitted < 0)
        if not len(negative):
            return fitted
        # For each weight w whose fit f is negative, the t at which w + t·(f − w) = 0.
        shares_of_the_way = weights[negative] / (weights[negative] - fitted[negative])
        weights = np.maximum(weights + shares_of_the_way.min() * (fitted - weights), 0)
        first = negative[shares_of_the_way.argmin()]
        weights[first] = 0
        is_free[first] = False
