"""The exact range of a linear function, or of a ratio of two, over the cone to which signs confine one shock.

The bounded shock's column of the rotation is N′x, where the d rows of N span the subspace that its zeros leave, and
the unit vector x lies in a cone (cones.py). Suppose that the function is (a·x + a₀)/(b·x + b₀). Then its bounds are
attained, or approached, at a few known points:

    b = 0           a linear function    the points of the cone that go furthest along a and along −a
    a₀ = b₀ = 0     a ratio of forms     the edges of the cone
    a parallel to b a function of b·x    the points that go furthest along b and along −b

The form is recognised from the function's values, so the way in which it is written doesn't matter. That is sound
for sums, products and quotients, since two of those that agree at random points agree everywhere.
"""

from typing import NamedTuple

import numpy as np

from ....batches import BoolArray, FloatArray
from ..cones import furthest, generators
from ..rows import RestrictionRows, unit_rows
from ..sets import SetFinder, ratio_bounds
from .rotated import FunctionRange, RotatedFunction

_SPARE_PROBES = 8  # beyond twice the number of coefficients, so that only a linear function fits them all
_NEGLIGIBLE = 1e-10  # a residual or a coefficient this small, beside the others, is a rounding error


class _Linear(NamedTuple):
    """The function c·x + c₀ that comes nearest to some values, at each horizon."""

    slopes: FloatArray
    """(horizon, d): c."""
    constants: FloatArray
    """(horizon,): c₀."""
    fits: BoolArray
    """(horizon,): whether it has just those values."""

    @staticmethod
    def through(x: FloatArray, values: FloatArray) -> "_Linear":
        """Fit the `values` (point, horizon) at the points x (point, d) by least squares."""
        regressors = np.column_stack([x, np.ones(len(x))])
        coefficients = np.linalg.pinv(regressors) @ values
        rounding = _NEGLIGIBLE * np.abs(values).max(axis=0)
        fits = np.abs(values - regressors @ coefficients).max(axis=0) <= rounding
        coefficients[np.abs(coefficients) <= rounding] = 0
        return _Linear(coefficients[:-1].T, coefficients[-1], fits)

    def at(self, x: FloatArray, horizon: int) -> FloatArray:
        """Return c·x + c₀ at one horizon, for the points x (point, d)."""
        return np.asarray(x @ self.slopes[horizon] + self.constants[horizon])


@np.errstate(all="ignore")
def exact_range(
    function: RotatedFunction, sets: SetFinder, rows: RestrictionRows, spanning: FloatArray
) -> FunctionRange | None:
    """Return the function's exact range in a model with one cone, or None if it has no form that allows that.

    `rows` are the restrictions at the function's reduced form, and `spanning` holds rotations that meet the zeros.
    """
    if not function.is_rational_in(sets.shocks):
        return None
    cone = sets.cone(rows, spanning, sets.bounded[0])
    edges = generators(cone.rows)
    if edges is None:
        return None
    d = len(cone.basis)
    probes = unit_rows(np.random.default_rng(0).standard_normal((2 * d + _SPARE_PROBES, d)))
    Q = _rotations_with(probes @ cone.basis, sets, rows, spanning)
    values = function.values(Q)
    divisors = function.divisors(Q)

    bounds = np.full((2, values.shape[1]), np.nan)
    divisor_bounds = np.full((2, *divisors.shape[1:]), np.nan)
    is_settled = np.asarray(~np.isfinite(values).any(axis=0))  # as where a restricted zero is the divisor
    # The bottom b·x + b₀ is either 1 or one of the function's divisors, and the top is the function times that.
    for number, bottom_values in enumerate([np.ones_like(values), *divisors.swapaxes(0, 1)]):
        top = _Linear.through(probes, values * bottom_values)
        bottom = _Linear.through(probes, bottom_values)
        horizons = np.flatnonzero(~is_settled & top.fits & bottom.fits & _has_known_extremes(top, bottom))
        directions = np.stack([top.slopes, -top.slopes, bottom.slopes, -bottom.slopes], axis=1)
        for horizon in horizons.tolist():
            x = np.vstack([edges, furthest(cone.rows, edges, directions[horizon][directions[horizon].any(axis=1)])])
            tops = top.at(x, horizon)
            bottoms = bottom.at(x, horizon)
            tops[np.abs(tops) <= _NEGLIGIBLE * np.abs(tops).max()] = 0
            bounds[:, horizon] = ratio_bounds(tops, bottoms) + 0.0  # adding zero turns −0.0 into 0.0
            if number:
                divisor_bounds[:, number - 1, horizon] = bottoms.min(), bottoms.max()
        is_settled[horizons] = True
    return FunctionRange(bounds, divisor_bounds, is_exact=True) if is_settled.all() else None


def _has_known_extremes(top: _Linear, bottom: _Linear) -> BoolArray:
    """Tell at each horizon whether the ratio is one of the three kinds in the module's table."""
    is_homogeneous = (top.constants == 0) & (bottom.constants == 0)
    a = unit_rows(top.slopes)
    b = unit_rows(bottom.slopes)
    wedges = a[:, :, None] * b[:, None] - b[:, :, None] * a[:, None]  # ab′ − ba′, which is zero also where b is
    return np.asarray(is_homogeneous | (np.abs(wedges).max(axis=(1, 2)) <= _NEGLIGIBLE))


def _rotations_with(columns: FloatArray, sets: SetFinder, rows: RestrictionRows, spanning: FloatArray) -> FloatArray:
    """Return rotations in which the bounded shock has these `columns` (count, n), and identified shocks have theirs.

    They start from a rotation that meets the zeros, in which the bounded shock has some column q₀. Householder's
    reflection I − 2vv′, for a unit vector v along q₀ − q, turns that column into q. It leaves the identified shocks'
    columns as they are, since those are orthogonal to both. The other shocks' columns are arbitrary.
    """
    start = spanning[0].copy()
    for shock in sets.identified:
        cone = sets.cone(rows, spanning, shock)
        if (cone.rows @ cone.basis @ start[:, shock]).sum() < 0:  # its signs ask for the opposite direction
            start[:, shock] *= -1
    v = unit_rows(start[:, sets.bounded[0]] - columns)
    return start - 2 * v[:, :, None] * (v @ start)[:, None]
