"""A search for the bounds of an identified set, where they can't be found exactly.

The impact matrix is L·Q, for the Cholesky factor L of Σ and a rotation Q. Each response is a linear function
⟨C, Q⟩ = Σ c_ij·q_ij, for an n × n matrix of weights C. The restrictions have such matrices too: a zero reads
⟨C, Q⟩ = 0, and sign k reads v_k(Q) > 0, where the sign's *value* v_k is ⟨C_k, Q⟩ plus a constant. A rotation that meets
them all is *admissible*. A bound of a response is the maximum of an *objective* ⟨C, Q⟩ over those rotations. Many
objectives are maximised at once, each from its own start, and the first axis of the arrays ("batch") runs over them.

The barrier method maximises ⟨C, Q⟩ + μ·Σ_k log v_k(Q) for a falling μ, by damped Newton steps that keep the zeros.
Every point on the way is admissible, so a run that stops short only understates the maximum. A step w holds the cells
below the diagonal of a skew-symmetric W, and turns Q to about Q(I + W). The same method serves for objectives that are
not linear (function_search.py).
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...batches import FloatArray, inverse, solve
from .rows import LinearRestrictions, RestrictionRows, unit_rows
from .turning import turned

_BARRIERS = np.geomspace(0.02, 1e-6, 50)  # μ at each step
_WORKING_FLOATS = 2_000_000  # about the size of the arrays for one batch of searches
_INSIDE = 1e-8  # a sign that no start exceeds by this much holds only as an equality
_MET = 1e-11  # the value of a zero that counts as met
_RIDGE = 1e-13  # keeps a step defined where some zeros follow from others
_TOWARDS_THE_BOUNDARY = 0.7  # the largest part of a sign's value that one step may use up
_CORRECTIONS = 4  # Newton steps that bring a turned rotation back to the zeros
_EASING, _STIFFENING = 0.6, 4  # the factors of the damping after a step that is taken, and one that is not
_LEAST_DAMPING, _MOST_DAMPING = 0.02, 1e4


class Constraints(NamedTuple):
    """The restrictions of one reduced form, as weights on the cells of Q."""

    signs: FloatArray
    """(sign, n, n)."""
    constants: FloatArray
    """(sign,)."""
    zeros: FloatArray
    """(zero, n, n)."""

    @staticmethod
    def of(restrictions: LinearRestrictions, rows: RestrictionRows, starts: FloatArray) -> "Constraints":
        """Return the restrictions with these `rows`, for searches from the admissible rotations `starts`."""
        n = restrictions.n
        # A restriction's row for shock j multiplies column j of Q, so it becomes column j of the matrix of weights.
        signs = np.zeros((len(restrictions.stated), n, n))
        for shock, places in enumerate(restrictions.touching):  # the positions of the signs that involve this shock
            signs[places, :, shock] = rows.signs[shock][0]
        zeros_by_shock = [unit_rows(zeros[0])[..., None] * np.eye(n)[shock] for shock, zeros in enumerate(rows.zeros)]
        # A sign "≥ 0" on a quantity that is restricted to zero is never positive, and so can have no log barrier.
        has_inside = restrictions.values(rows, starts).max(axis=0) > _INSIDE
        return Constraints(signs[has_inside], rows.constants[0, has_inside], np.concatenate(zeros_by_shock))

    def sign_values(self, Q: FloatArray) -> FloatArray:
        """Return v_k = ⟨C_k, Q⟩ + constant for each sign, as (batch, sign). It is positive where the sign is met.

        `signs` holds the weights C_k. The barrier is the sum of the logarithms of these values.
        """
        return _values(self.signs, Q) + self.constants


class Objectives(Protocol):
    """What a batch of searches maximises. Each search has its own objective, and its own rotation in Q."""

    @property
    def stiffness(self) -> float:
        """The s for which a step may raise an objective by at most 1/s to first order. Zero sets no limit."""

    def values(self, Q: FloatArray) -> FloatArray:
        """Return the value (batch,) of each objective at its rotation."""

    def derivatives(self, Q: FloatArray) -> FloatArray:
        """Return the derivatives (batch, cell) of each objective at Q(I + W), by the cells below the diagonal of W."""


class _LinearObjectives(NamedTuple):
    """The objectives ⟨C, Q⟩, such as responses."""

    weights: FloatArray
    """(batch, n, n): the matrix C of each search."""
    stiffness: float = 0.0

    def values(self, Q: FloatArray) -> FloatArray:
        """Return ⟨C, Q⟩ for each search, as (batch,)."""
        return np.asarray((self.weights * Q).sum(axis=(1, 2)))

    def derivatives(self, Q: FloatArray) -> FloatArray:
        """Return the derivatives (batch, cell) of ⟨C, Q(I + W)⟩: the cells below the diagonal of Q′C − C′Q."""
        i, j = np.tril_indices(Q.shape[1], -1)
        rotated_weights = Q.mT @ self.weights
        return (rotated_weights - rotated_weights.mT)[:, i, j]


def maximising_rotations(
    restrictions: LinearRestrictions, rows: RestrictionRows, objectives: FloatArray, starts: FloatArray
) -> FloatArray:
    """Return for each objective an admissible rotation at which it is as high as the search gets it.

    `rows` are the restrictions at one reduced form. `objectives` holds matrices of weights on Q, of unit length, and
    `starts` holds an admissible rotation for each. Both are (count, n, n), as is the result.
    """
    n = restrictions.n
    constraints = Constraints.of(restrictions, rows, starts)
    batch_size = 1 + _WORKING_FLOATS // ((len(restrictions.stated) + n**2) * n**2)
    ends = []
    for first in range(0, len(starts), batch_size):
        batch = slice(first, first + batch_size)
        ends.append(barrier_search(constraints, _LinearObjectives(objectives[batch]), starts[batch]))
    return np.concatenate(ends)


@np.errstate(all="ignore")
def barrier_search(constraints: Constraints, objectives: Objectives, starts: FloatArray) -> FloatArray:
    """Return the rotations (batch, n, n) at which the searches from these `starts` end, with one step for each μ.

    A step is taken only if it raises the objective with its barrier and meets the zeros. If not, the next is shorter.
    """

    def penalised(Q: FloatArray, mu: float) -> FloatArray:
        """Return each objective plus its barrier, which is NaN where a sign is broken."""
        return objectives.values(Q) + mu * np.log(constraints.sign_values(Q)).sum(axis=1)

    Q = starts.copy()
    damping = np.ones(len(Q))
    for mu in _BARRIERS:
        steps = _newton_steps(constraints, objectives, Q, mu, damping)
        trial = _back_to_the_zeros(constraints.zeros, turned(Q, steps))
        meets_zeros = (np.abs(_values(constraints.zeros, trial)) < _MET).all(axis=1)
        is_better = (penalised(trial, mu) > penalised(Q, mu)) & meets_zeros
        Q[is_better] = trial[is_better]
        damping = (damping * np.where(is_better, _EASING, _STIFFENING)).clip(_LEAST_DAMPING, _MOST_DAMPING)
    return Q


def _newton_steps(
    constraints: Constraints, objectives: Objectives, Q: FloatArray, mu: float, damping: FloatArray
) -> FloatArray:
    """Return a damped Newton step w (batch, cell of W) from each rotation, which keeps the zeros to first order.

    Row k of G is the derivative of log v_k by w, each row of Z is that of a zero, and d is that of the objective. With
    its barrier the objective has the gradient g = d + μ·Σ_k G_k, and H = μ·G′G + damping·I + stiffness·dd′ stands in
    for minus its Hessian. The step maximises g′w − ½·w′Hw subject to Z·w = 0:

        w = s − H⁻¹Z′(Z·H⁻¹Z′)⁻¹Z·s,  where s = H⁻¹g is the step that ignores the zeros.

    It is then shortened so that, to first order, every sign keeps some of its value.
    """
    G = _derivatives(constraints.signs, Q) / constraints.sign_values(Q)[..., None]
    Z = _derivatives(constraints.zeros, Q)
    d = objectives.derivatives(Q)
    gradient = (d + mu * G.sum(axis=1))[..., None]
    curvature = mu * G.mT @ G + damping[:, None, None] * np.eye(d.shape[1])
    if objectives.stiffness:
        curvature += objectives.stiffness * d[:, :, None] * d[:, None]

    solved = solve(curvature, np.concatenate([gradient, Z.mT], axis=2))
    free_steps = solved[..., :1]  # s = H⁻¹g
    across_zeros = solved[..., 1:]  # H⁻¹Z′
    correction = across_zeros @ inverse(Z @ across_zeros + _RIDGE * np.eye(len(constraints.zeros)))
    steps = free_steps - correction @ (Z @ free_steps)

    # G·w is the relative change dv_k/v_k of each sign's value.
    largest_fall = -(G @ steps).min(axis=1, keepdims=True, initial=0)
    steps /= np.maximum(1, largest_fall / _TOWARDS_THE_BOUNDARY)
    return steps[..., 0]


def _back_to_the_zeros(zeros: FloatArray, Q: FloatArray) -> FloatArray:
    """Return the rotations moved back to the `zeros`, which a step meets only to first order, by the shortest turns.

    Each Gauss-Newton correction is −Z′(ZZ′)⁻¹r, for the zeros' values r and their derivatives Z by W.
    """
    if not len(zeros):
        return Q
    for _ in range(_CORRECTIONS):
        Z = _derivatives(zeros, Q)
        multipliers = solve(Z @ Z.mT + _RIDGE * np.eye(len(zeros)), _values(zeros, Q)[..., None])
        Q = turned(Q, -(Z.mT @ multipliers)[..., 0])
    return Q


def _values(weights: FloatArray, Q: FloatArray) -> FloatArray:
    """Return ⟨C, Q⟩ = Σ c_ij·q_ij for each rotation and each matrix C of `weights`, as (batch, matrix)."""
    return Q.reshape(len(Q), -1) @ weights.reshape(-1, Q[0].size).T


def _derivatives(weights: FloatArray, Q: FloatArray) -> FloatArray:
    """Return the derivatives of ⟨C, Q(I + W)⟩ by the cells below the diagonal of W, as (batch, matrix, cell).

    For each matrix C of `weights` they are the cells below the diagonal of Q′C − C′Q.
    """
    count, n, _ = Q.shape
    i, j = np.tril_indices(n, -1)
    products = Q.mT.reshape(-1, n) @ weights.swapaxes(0, 1).reshape(n, -1)  # every Q′C in one product
    products = products.reshape(count, n, len(weights), n).swapaxes(1, 2)
    return products[..., i, j] - products[..., j, i]
