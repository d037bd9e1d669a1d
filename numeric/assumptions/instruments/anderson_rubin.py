"""Anderson–Rubin sets for scaled responses, as in Montiel Olea, Stock and Watson (2021).

These are confidence sets for impulse responses that stay valid when the instruments are weak. Take a shock with k
instruments of its own, scaled to move variable i by 1 on impact. Let Γ (n, k) hold the covariances of the residuals
with those instruments, and let Ψ_h (n, n) be the responses to the residuals at horizon h. For one variable and horizon,
let the k-vector a be that variable's row of Ψ_h·Γ, and let b be row i of Γ. Every column of Γ is a multiple of the
shock's impacts, so the true response λ makes g = a − λ·b zero, however weak the instruments are.

The set holds each λ with g′V⁻¹g ≤ c, where V is the covariance of the estimate of g, and c is the critical value of
χ²(k). As det(c·V − gg′) = det(c·V)·(1 − g′V⁻¹g/c), that is each λ with det(c·V − gg′) ≥ 0. The matrix is quadratic in
λ, so the ends of the set are the real roots of a polynomial of degree 2k.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...batches import FloatArray, IntArray, zero_nonfinite
from ...inference.delta import response_changes
from ...inference.measures import Measure
from ...reduced.beta.errors import beta_directions
from ...reduced.dynamics import impulse_responses
from ...reduced.var import ReducedChanges, ReducedForm
from .covariances import InstrumentCovariances

_DIRECTIONS_AT_A_TIME = 256
_REAL = 1e-7  # an imaginary part this small, beside the eigenvalue's size, is only rounding


class AndersonRubinSets(NamedTuple):
    """The sets of all responses at one level. Each array is (lower or upper end, horizon + 1, variable)."""

    bounds: FloatArray
    """The ends of each set: infinite if it is unbounded, and NaN if it is empty."""
    gaps: FloatArray
    """The ends of the widest hole inside each set, or NaN if it has none."""


def anderson_rubin(
    reduced: ReducedForm,
    columns: IntArray,
    variable: int,
    cumulated: tuple[int, ...],
    horizon: int,
    levels: Sequence[float],
) -> list[AndersonRubinSets]:
    """Return the sets at each of the `levels`, for a shock that moves the `variable` by 1 on impact.

    `columns` says which instruments are the shock's, and `cumulated` which variables' responses are running sums. First
    the delta method gives V_aa = var(a), V_ab = cov(a, b) and V_bb = var(b), so that
    V = V_aa − λ(V_ab + V_ab′) + λ²·V_bb. Then each set is where this matrix has a determinant of at least zero:

        c·V − gg′ = (c·V_aa − aa′) + λ(H + H′) + λ²(c·V_bb − bb′),    with H = ab′ − c·V_ab.
    """
    from scipy.special import chdtri

    covariances = InstrumentCovariances.of(reduced)
    measure = Measure(cumulated)
    # Instruments of unit variance give the same sets, and matrices that are better conditioned.
    units = np.nanstd(covariances.instruments, axis=0)[columns]
    responses = impulse_responses(reduced.slopes, covariances.gamma[:, columns] / units, horizon)  # Ψ_h·Γ
    a = measure.of(responses)[..., None]  # (horizon + 1, variable, k, 1)
    b = responses[0, variable, :, None]  # (k, 1)
    k = len(b)

    V_aa, V_ab = np.zeros((2, *a.shape[:3], k))
    V_bb = np.zeros((k, k))
    # With da and db for the changes along one independent component ("direction") of the sampling error, V_ab is the
    # sum of da·db′ over all directions, and likewise V_aa and V_bb.
    for gamma_changes, reduced_changes in _error_directions(covariances):
        gamma_changes = gamma_changes[..., columns] / units
        b_changes = gamma_changes[:, variable]  # (direction, k)
        changes = response_changes(reduced.slopes, responses, gamma_changes[:, None], reduced_changes.slopes)
        for h, a_changes in enumerate(measure.changes(responses, changes)):  # each (variable, direction, k)
            V_aa[h] += a_changes.mT @ a_changes
            V_ab[h] += a_changes.mT @ b_changes
        V_bb += b_changes.T @ b_changes

    sets_by_level = []
    for c in chdtri(k, 1 - np.array(levels)):  # the critical values of χ²(k)
        half_linear = a @ b.T - c * V_ab  # H
        sets = _where_determinant_is_nonnegative(
            constant=c * V_aa - a @ a.mT, linear=half_linear + half_linear.mT, quadratic=c * V_bb - b @ b.T
        )
        # The impact that sets the scale is 1 by definition.
        sets.bounds[:, 0, variable] = 1
        sets.gaps[:, 0, variable] = np.nan
        sets_by_level.append(sets)
    return sets_by_level


def _error_directions(covariances: InstrumentCovariances) -> Iterator[tuple[FloatArray, ReducedChanges]]:
    """Yield the joint error of Γ and of the reduced form, as batches of independent directions of unit variance.

    A direction is a small change of Γ and of the coefficients, and a variance is the sum of the squared changes along
    all directions. There is one for each observation, as in sandwich standard errors. A VECM adds those of its β.
    """
    reduced = covariances.reduced
    for first in range(0, reduced.nobs, _DIRECTIONS_AT_A_TIME):
        yield covariances.errors(slice(first, first + _DIRECTIONS_AT_A_TIME))
    for changes in beta_directions(reduced, _DIRECTIONS_AT_A_TIME):
        yield covariances.follow(changes), changes


def _where_determinant_is_nonnegative(
    constant: FloatArray, linear: FloatArray, quadratic: FloatArray
) -> AndersonRubinSets:
    """Return the set of λ with det(constant + λ·linear + λ²·quadratic) ≥ 0, for each horizon and variable.

    `constant` and `linear` are (horizon, variable, k, k), and `quadratic` is (k, k). The determinant changes sign at
    each of its real roots r₁ ≤ r₂ ≤ …, and far from zero it has the sign of det(quadratic). If that sign is negative,
    the set is [r₁, r₂] ∪ [r₃, r₄] ∪ …, with the holes (r₂, r₃), …. Otherwise the set is the whole line less the holes
    (r₁, r₂), (r₃, r₄), …. The result has each set's outer ends, and the ends of its widest hole.
    """
    ends = _real_roots(constant, linear, quadratic)
    bounds = np.stack([ends[..., 0], np.fmax.reduce(ends, axis=-1)])  # the first root and the last; fmax skips NaN
    if np.linalg.det(quadratic) < 0:
        # The set starts at the first root, so its holes start at the second.
        hole_ends = np.pad(ends[..., 1:], [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
    else:
        bounds[0] = -np.inf
        bounds[1] = np.inf
        hole_ends = ends
    holes = hole_ends.reshape(*constant.shape[:2], len(quadratic), 2)  # (horizon, variable, hole, end)
    widths = np.nan_to_num(holes[..., 1] - holes[..., 0])  # 0 for a pair that lacks a root
    widest = np.take_along_axis(holes, widths.argmax(axis=-1)[..., None, None], axis=2)[:, :, 0]
    has_hole = widths.max(axis=-1) > 0
    return AndersonRubinSets(bounds, np.where(has_hole, np.moveaxis(widest, -1, 0), np.nan))


def _real_roots(constant: FloatArray, linear: FloatArray, quadratic: FloatArray) -> FloatArray:
    """Return the real roots of det(constant + λ·linear + λ²·quadratic), as (horizon, variable, 2k).

    The roots are sorted, and NaN fills the places left. With C, L and Q for the three matrices, λ is a root if
    (C + λ·L + λ²·Q)·v = 0 for some v ≠ 0. Then λ is an eigenvalue of the companion matrix [[−Q⁻¹L, −Q⁻¹C], [I, 0]],
    with the eigenvector (λ·v, v).
    """
    k = len(quadratic)
    companion = np.broadcast_to(np.eye(2 * k, k=-k), (*constant.shape[:2], 2 * k, 2 * k)).copy()
    companion[..., :k, :] = -np.linalg.inv(quadratic) @ np.concatenate([linear, constant], axis=-1)
    roots = np.linalg.eigvals(zero_nonfinite(companion))
    is_real = np.abs(roots.imag) <= _REAL * np.abs(roots)
    return np.sort(np.where(is_real, roots.real, np.nan), axis=-1)
