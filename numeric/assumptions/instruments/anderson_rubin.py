"""Anderson–Rubin sets for scaled responses, as in Montiel Olea, Stock and Watson (2021).

These are confidence sets for impulse responses that stay valid when the instruments are weak. Take a shock with k
instruments of its own, scaled to move variable i by 1 on impact. Let Γ hold the covariances of the residuals with those
instruments, and let Φ_h be the responses to the residuals. For one variable and horizon, write a for its row of Φ_h·Γ,
and b for row i of Γ. The true response λ makes g = a − λ·b zero, however weak the instruments are. The set holds each λ
that a χ² test of g = 0 doesn't reject.

With V for the covariance of the estimate of g, and c for the critical value, g′V⁻¹g ≤ c just where det(c·V − gg′) ≥ 0.
That matrix is quadratic in λ, so the ends of the set are the real eigenvalues of a quadratic pencil.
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

    `columns` says which instruments are the shock's, and `cumulated` which variables' responses are running sums. V_aa,
    V_ab and V_bb are the covariances of the estimates of a and b, by the delta method. With
    V = V_aa − λ(V_ab + V_ab′) + λ²·V_bb, the matrix c·V − gg′ is collected by powers of λ and solved.
    """
    from scipy.special import chdtri

    covariances = InstrumentCovariances.of(reduced)
    measure = Measure(cumulated)
    units = np.nanstd(covariances.instruments, axis=0)[columns]
    responses = impulse_responses(reduced.slopes, covariances.gamma[:, columns] / units, horizon)
    a = measure.of(responses)[..., None]  # (horizon + 1, variable, k, 1)
    b = responses[0, variable, :, None]  # (k, 1)
    k = len(b)

    V_aa, V_ab = np.zeros((2, *a.shape[:3], k))
    V_bb = np.zeros((k, k))
    for gamma_changes, reduced_changes in _error_directions(covariances):
        gamma_changes = gamma_changes[..., columns] / units
        b_changes = gamma_changes[:, variable]
        changes = response_changes(reduced.slopes, responses, gamma_changes[:, None], reduced_changes.slopes)
        for h, a_changes in enumerate(measure.changes(responses, changes)):
            V_aa[h] += a_changes.mT @ a_changes
            V_ab[h] += a_changes.mT @ b_changes
        V_bb += b_changes.T @ b_changes

    sets_by_level = []
    for c in chdtri(k, 1 - np.array(levels)):  # the critical values of χ²(k)
        half_linear = a @ b.T - c * V_ab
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
    each real root. Far from zero it has the sign of det(quadratic), which so decides whether the sets are bounded. A
    set is given by its outer ends, and by the ends of its widest hole, if it has one.
    """
    ends = _real_roots(constant, linear, quadratic)
    bounds = np.stack([ends[..., 0], np.fmax.reduce(ends, axis=-1)])
    if np.linalg.det(quadratic) < 0:
        # The set starts at the first root, so its holes start at the second.
        hole_ends = np.pad(ends[..., 1:], [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
    else:
        bounds[0] = -np.inf
        bounds[1] = np.inf
        hole_ends = ends
    holes = hole_ends.reshape(*constant.shape[:2], len(quadratic), 2)
    widths = np.nan_to_num(holes[..., 1] - holes[..., 0])
    widest = np.take_along_axis(holes, widths.argmax(axis=-1)[..., None, None], axis=2)[:, :, 0]
    has_hole = widths.max(axis=-1) > 0
    return AndersonRubinSets(bounds, np.where(has_hole, np.moveaxis(widest, -1, 0), np.nan))


def _real_roots(constant: FloatArray, linear: FloatArray, quadratic: FloatArray) -> FloatArray:
    """Return the real roots of det(constant + λ·linear + λ²·quadratic), as (horizon, variable, 2k).

    They are the values at which an Anderson–Rubin set begins or ends, and are found as the real eigenvalues of the
    pencil's companion matrix. They are sorted, and NaN fills the places left.
    """
    k = len(quadratic)
    companion = np.broadcast_to(np.eye(2 * k, k=-k), (*constant.shape[:2], 2 * k, 2 * k)).copy()
    companion[..., :k, :] = -np.linalg.inv(quadratic) @ np.concatenate([linear, constant], axis=-1)
    roots = np.linalg.eigvals(zero_nonfinite(companion))
    is_real = np.abs(roots.imag) <= _REAL * np.abs(roots)
    return np.sort(np.where(is_real, roots.real, np.nan), axis=-1)
