"""Admissible rotations that push many linear functions as high as they go, each from its own start.

It is a barrier method on the rotations, whose steps keep the zeros. Every point on the way is admissible, so a
run that stops short only understates.
"""

import numpy as np

from ...batches import FloatArray, inverse, solve
from .rows import Linear, Rows, unit_rows
from .turning import turned

_STEPS = 50
_FIRST_BARRIER, _LAST_BARRIER = 0.02, 1e-6
_WORKING_FLOATS = 2_000_000


def pushed(linear: Linear, rows: Rows, objectives: FloatArray, starts: FloatArray) -> FloatArray:
    """For one reduced form. Each objective is a matrix of weights on Q, of unit length."""
    n, size = linear.n, 1 + _WORKING_FLOATS // ((len(linear.stated) + linear.n**2) * linear.n**2)
    signs = np.zeros((len(linear.stated), n, n))
    for j, places in enumerate(linear.touching):
        signs[places, :, j] = rows.signs[j][0]
    zeros = np.concatenate([unit_rows(own[0])[..., None] * np.eye(n)[j] for j, own in enumerate(rows.zeros)])
    # A weak sign on a restricted zero has no inside.
    inside = linear.values(rows, starts).max(axis=0) > 1e-8
    parts = (slice(first, first + size) for first in range(0, len(starts), size))
    return np.concatenate(
        [_climbed(signs[inside], rows.constants[0, inside], zeros, objectives[own], starts[own]) for own in parts]
    )


@np.errstate(all="ignore")
def _climbed(
    signs: FloatArray, constants: FloatArray, zeros: FloatArray, objectives: FloatArray, Q: FloatArray
) -> FloatArray:
    def height(Q: FloatArray, barrier: float) -> FloatArray:
        return (objectives * Q).sum(axis=(1, 2)) + barrier * np.log(_values(signs, Q) + constants).sum(axis=1)

    (i, j), damping, Q = np.tril_indices(Q.shape[1], -1), np.ones(len(Q)), Q.copy()
    for barrier in np.geomspace(_FIRST_BARRIER, _LAST_BARRIER, _STEPS):
        pulls, own = _slopes(signs, Q) / (_values(signs, Q) + constants)[..., None], Q.mT @ objectives
        gradient = ((own - own.mT)[:, i, j] + barrier * pulls.sum(axis=1))[..., None]
        curvature = barrier * pulls.mT @ pulls + damping[:, None, None] * np.eye(len(i))
        step = solve(curvature, np.concatenate([gradient, (held := _slopes(zeros, Q)).mT], axis=2))
        step, across = step[..., :1], step[..., 1:]
        back = across @ inverse(held @ across + 1e-13 * np.eye(len(zeros)))
        step = step - back @ (held @ step)
        step /= np.maximum(1, -(pulls @ step).min(axis=1, keepdims=True, initial=0) / 0.7)
        trial = turned(Q, step[..., 0])
        for _ in range(4 if len(zeros) else 0):
            held = _slopes(zeros, trial)
            away = solve(held @ held.mT + 1e-13 * np.eye(len(zeros)), _values(zeros, trial)[..., None])
            trial = turned(trial, -(held.mT @ away)[..., 0])
        better = (height(trial, barrier) > height(Q, barrier)) & (np.abs(_values(zeros, trial)) < 1e-11).all(axis=1)
        Q[better], damping = trial[better], (damping * np.where(better, 0.6, 4)).clip(0.02, 1e4)
    return Q


def _values(weights: FloatArray, Q: FloatArray) -> FloatArray:
    return Q.reshape(len(Q), -1) @ weights.reshape(-1, Q[0].size).T


def _slopes(weights: FloatArray, Q: FloatArray) -> FloatArray:
    """By the cells below the diagonal of W, in Q(I + W)."""
    (count, n, _), (i, j) = Q.shape, np.tril_indices(Q.shape[1], -1)
    products = Q.mT.reshape(-1, n) @ weights.swapaxes(0, 1).reshape(n, -1)
    products = products.reshape(count, n, len(weights), n).swapaxes(1, 2)
    return products[..., i, j] - products[..., j, i]
