"""Fieller's confidence set for a ratio λ = a/b, which holds its level even if the divisor b may be zero.

The true ratio makes g = a − λ·b zero, and that is linear in a and b. So the set holds each λ at which a test doesn't
reject g = 0. It is an interval if b is significantly different from zero. Otherwise it is the whole line, perhaps less
a stretch in the middle, which is called its *gap*.

Here a and b may be vectors of length k that all have the same ratio, as the k instruments of one shock give. Then the
set holds each λ with g′V⁻¹g ≤ c, where V is the covariance of the estimate of g, and c is the critical value of χ²(k).
As det(c·V − gg′) = det(c·V)·(1 − g′V⁻¹g/c), that is each λ with det(c·V − gg′) ≥ 0. The matrix is quadratic in λ, so
the ends of the set are the real roots of a polynomial of degree 2k.
"""

from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, zero_nonfinite

_REAL = 1e-7  # an imaginary part this small, beside the eigenvalue's size, is only rounding


class RatioSets(NamedTuple):
    """The confidence sets of some ratios at one level. Each array has the lower and the upper end on its first axis."""

    bounds: FloatArray
    """The ends of each set: infinite if it is unbounded, and NaN if it is empty."""
    gaps: FloatArray
    """The ends of the widest hole inside each set, or NaN if it has none."""


class RatioMoments(NamedTuple):
    """The estimates of the dividends a and the divisors b of some ratios, with their covariances.

    `a` and `b` are (…, k, 1), and the covariances are (…, k, k). Their leading axes are broadcast together.
    """

    a: FloatArray
    b: FloatArray
    V_aa: FloatArray
    V_ab: FloatArray
    V_bb: FloatArray

    def sets(self, level: float) -> RatioSets:
        """Return each ratio's confidence set, for estimates that are normally distributed.

        The covariance of g = a − λ·b is V = V_aa − λ(V_ab + V_ab′) + λ²·V_bb. So the set is where this matrix has a
        determinant of at least zero:

            c·V − gg′ = (c·V_aa − aa′) + λ(H + H′) + λ²(c·V_bb − bb′),    with H = ab′ − c·V_ab.
        """
        from scipy.special import chdtri

        a, b, V_aa, V_ab, V_bb = self
        c = chdtri(a.shape[-2], 1 - level)
        half_linear = a @ b.mT - c * V_ab  # H
        return _where_determinant_is_nonnegative(
            constant=c * V_aa - a @ a.mT, linear=half_linear + half_linear.mT, quadratic=c * V_bb - b @ b.mT
        )


def set_from_draws(dividends: FloatArray, divisors: FloatArray, tail: float) -> RatioSets:
    """Return the set of one ratio from draws of a and b, each as (draw,). Its bounds and its gap have the shape (2,).

    It holds each λ for which the share of the draws with a − λ·b < 0 lies between `tail` and 1 − `tail`. If b has the
    same sign in all the draws, that is the usual percentile interval of a/b. As λ passes a draw's own ratio, the count
    goes up by one if that draw's b is positive, and down by one if it is negative.
    """
    ratios = dividends / divisors
    order = np.argsort(ratios)
    edges = np.concatenate([[-np.inf], ratios[order], [np.inf]])  # stretch k runs from edges[k] to edges[k + 1]
    steps = np.concatenate([[np.count_nonzero(divisors < 0)], np.sign(divisors[order])])
    shares = np.cumsum(steps) / len(ratios)
    accepted = np.flatnonzero((tail <= shares) & (shares <= 1 - tail))
    gap = np.full(2, np.nan)
    if not len(accepted):  # there are too few draws to tell
        return RatioSets(np.array([-np.inf, np.inf]), gap)

    holes = np.array([edges[accepted[:-1] + 1], edges[accepted[1:]]])  # of no width between neighbouring stretches
    widths = holes[1] - holes[0]
    if widths.max(initial=0) > 0:
        gap = holes[:, widths.argmax()]
    return RatioSets(edges[[accepted[0], accepted[-1] + 1]], gap)


def _where_determinant_is_nonnegative(constant: FloatArray, linear: FloatArray, quadratic: FloatArray) -> RatioSets:
    """Return the set of λ with det(constant + λ·linear + λ²·quadratic) ≥ 0, for a batch of matrices (…, k, k).

    The determinant changes sign at each of its real roots r₁ ≤ r₂ ≤ …, and far from zero it has the sign of
    det(quadratic). If that sign is negative, the set is [r₁, r₂] ∪ [r₃, r₄] ∪ …, with the holes (r₂, r₃), …. Otherwise
    the set is the whole line less the holes (r₁, r₂), (r₃, r₄), …. The result has each set's outer ends, and the ends
    of its widest hole.
    """
    ends = _real_roots(constant, linear, quadratic)
    is_bounded = np.linalg.det(quadratic) < 0
    lower = np.where(is_bounded, ends[..., 0], -np.inf)
    upper = np.where(is_bounded, np.fmax.reduce(ends, axis=-1), np.inf)  # fmax skips NaN

    # A bounded set starts at the first root, so its holes start at the second.
    from_second_root = np.concatenate([ends[..., 1:], np.full_like(ends[..., :1], np.nan)], axis=-1)
    hole_ends = np.where(is_bounded[..., None], from_second_root, ends)
    holes = hole_ends.reshape(*ends.shape[:-1], constant.shape[-1], 2)  # (…, hole, end)
    widths = np.nan_to_num(holes[..., 1] - holes[..., 0])  # 0 for a pair that lacks a root
    widest = np.take_along_axis(holes, widths.argmax(axis=-1)[..., None, None], axis=-2)[..., 0, :]
    has_hole = widths.max(axis=-1) > 0
    return RatioSets(np.stack([lower, upper]), np.where(has_hole, np.moveaxis(widest, -1, 0), np.nan))


def _real_roots(constant: FloatArray, linear: FloatArray, quadratic: FloatArray) -> FloatArray:
    """Return the real roots of det(constant + λ·linear + λ²·quadratic), as (…, 2k).

    The roots are sorted, and NaN fills the places left. With C, L and Q for the three matrices, λ is a root if
    (C + λ·L + λ²·Q)·v = 0 for some v ≠ 0. Then λ is an eigenvalue of the companion matrix [[−Q⁻¹L, −Q⁻¹C], [I, 0]],
    with the eigenvector (λ·v, v).
    """
    k = constant.shape[-1]
    companion = np.broadcast_to(np.eye(2 * k, k=-k), (*constant.shape[:-2], 2 * k, 2 * k)).copy()
    companion[..., :k, :] = -np.linalg.inv(quadratic) @ np.concatenate([linear, constant], axis=-1)
    roots = np.linalg.eigvals(zero_nonfinite(companion))
    is_real = np.abs(roots.imag) <= _REAL * np.abs(roots)
    return np.sort(np.where(is_real, roots.real, np.nan), axis=-1)
