"""The identified set: the least and the greatest of each response, over the admissible rotations of one reduced form.

The impact matrix is P = L·Q, for the Cholesky factor L of Σ and a rotation Q, which is *admissible* if it meets the
zeros and the signs. A response to shock j is a row of the responses to L, times the column q_j. Where signs bound only
one shock, and confine its column to a cone, the bounds are found exactly (cones.py). Otherwise they are the range over
many admissible rotations, which a search can push further out (barrier.py).

Throughout, `rows` are the restrictions of one reduced form, as row vectors that multiply the columns of Q, and `slopes`
are its lag matrices. `measure` says how the responses are cumulated and scaled. `spanning` is (vector, n, shock), with
vectors that span the columns that the zeros allow each shock.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray, IntArray
from ...inference.measures import Measure, Scale
from ...reduced.dynamics import impulse_responses
from .barrier import maximising_rotations
from .cones import conflicting, furthest, generators
from .rotations import NoRoom, Rotator
from .rows import ROUNDING, RestrictionRows, unit_rows

_WORKING_FLOATS = 1_000_000  # about the size of the responses that are held at once
STARTING_RANKS = (0, 8)  # a search for a bound starts from the best rotation, and from the ninth best
_SPANNED = 1e-7  # a larger singular value of the spanning vectors is a direction that the zeros allow
_ZERO_BOUND = 1e-12  # a bound this small, beside the largest response of its variable, is a restricted zero
_VANISHING_DIVISOR = 1e-6  # beside the largest divisor
_VANISHING_RESPONSE = 1e-5  # beside the largest response
_CONSTANT_RATIO = 1e-7  # a ratio whose range is this small, beside its size, doesn't vary


class Extremes(NamedTuple):
    """The bounds of the responses in one reduced form, and what attains them."""

    bounds: FloatArray
    """(lower or upper, horizon + 1, variable, shock), with NaN for the shocks that have no set."""
    columns: dict[int, FloatArray]
    """For each shock, admissible columns (count, n) of Q, among which are those that attain its bounds."""
    rotations: FloatArray | None
    """The rotations (count, n, n) that those columns come from, or None if the bounds were found exactly."""


class Cone(NamedTuple):
    """Where one shock's zeros, and its signs that have no constant and touch no other shock, confine its column."""

    basis: FloatArray
    """(d, n): orthonormal rows that span the subspace that the zeros leave."""
    rows: FloatArray
    """(sign, d): the signs, as unit rows in the coordinates of that basis."""
    places: IntArray
    """Where those signs stand among all that are stated."""


@dataclass(frozen=True)
class SetFinder:
    """Finds the identified sets of a model, in any one of its reduced forms."""

    rotator: Rotator
    bounded: tuple[int, ...]
    """The shocks that only signs restrict to a set."""
    identified: tuple[int, ...]
    """The shocks that the equalities identify, whose sets are points."""

    @property
    def shocks(self) -> tuple[int, ...]:
        """All shocks that have a set: those that signs bound, and then the point-identified ones.

        A point-identified shock's set is a single point. Bounds are computed only for these shocks, since the other
        columns of Q are arbitrary.
        """
        return self.bounded + self.identified

    @property
    def has_one_cone(self) -> bool:
        """Whether a single shock is bounded, and every sign is on one shock and has no constant.

        The shock's column is then confined to a cone, which exact bounds need.
        """
        return len(self.bounded) == 1 and bool(self.rotator.restrictions.is_conic.all())

    def proof_of_emptiness(self, rows: RestrictionRows, spanning: FloatArray) -> IntArray:
        """Return the positions of some signs on one shock that can't hold together, which proves the set empty.

        An empty result proves nothing, as the signs of several shocks may still exclude each other.
        """
        for shock in self.shocks:
            cone = self.cone(rows, spanning, shock)
            conflict = conflicting(cone.rows)
            if len(conflict):
                return cone.places[conflict]
        return np.zeros(0, dtype=int)

    def is_whole_sphere(self, rows: RestrictionRows, spanning: FloatArray, generator: Generator) -> bool:
        """Tell whether the other shocks' zeros can be met, whichever column in its subspace the bounded shock has.

        Exact bounds need that, since they consider only this shock's column. One random column decides. If it can be
        completed to a rotation, then almost every column can.
        """
        shock = self.bounded[0]  # exact bounds are sought only if signs bound a single shock
        basis = self.cone(rows, spanning, shock).basis
        column = unit_rows(generator.standard_normal((1, len(basis))) @ basis)
        try:
            self.rotator.completed(rows, shock, column, generator)
        except NoRoom:
            return False
        return True

    def exactly(
        self, rows: RestrictionRows, spanning: FloatArray, slopes: FloatArray, measure: Measure, horizon: int
    ) -> Extremes | None:
        """Return the exact bounds of a model with one cone that is not empty, or None if it has too many edges.

        Write the shock's column as q = N′x, where the rows of N span the subspace that its zeros leave, and x lies in
        the cone. A response is r·q, for a row r of the responses to L. So its bounds are at the unit vectors x of the
        cone that go furthest along N·r and along −N·r. A response that is scaled by an impact is a ratio of two linear
        functions of x, and has its bounds on the cone's edges. These columns are collected for each shock, and the
        bounds are the range over them.
        """
        responses = _responses_to_root(rows, slopes, measure, horizon)
        columns: dict[int, FloatArray] = {}
        for shock in self.shocks:
            cone = self.cone(rows, spanning, shock)
            edges = generators(cone.rows)
            if edges is None:
                return None
            is_ratio = any(scale.shock == shock and scale.variable is not None for scale in measure.scales)
            if is_ratio or len(cone.basis) <= 1:  # in one dimension the edges are the only unit vectors
                columns[shock] = edges @ cone.basis
            else:
                directions = responses.reshape(-1, cone.basis.shape[1]) @ cone.basis.T  # N·r for each response
                columns[shock] = furthest(cone.rows, edges, np.vstack([-directions, directions])) @ cone.basis
        return Extremes(_bounds(responses, rows.root[0], columns, measure), columns, rotations=None)

    def among(
        self, rows: RestrictionRows, Q: FloatArray, slopes: FloatArray, measure: Measure, horizon: int
    ) -> Extremes:
        """Return the range of each response over the given admissible rotations Q (count, n, n).

        It approximates the identified set from inside.
        """
        responses = _responses_to_root(rows, slopes, measure, horizon)
        columns = {shock: Q[:, :, shock] for shock in self.shocks}
        return Extremes(_bounds(responses, rows.root[0], columns, measure), columns, rotations=Q)

    def searched(
        self, rows: RestrictionRows, Q: FloatArray, slopes: FloatArray, measure: Measure, horizon: int
    ) -> Extremes:
        """Return the range of each response over the admissible rotations Q, and over what searches from them find.

        Let r be a row of the responses to L, at unit length. For shock j, the search for an upper bound maximises
        r·q_j, and that for a lower bound maximises −r·q_j. Each starts from rotations in Q that already score well.
        """
        n = Q.shape[1]
        directions = unit_rows(_responses_to_root(rows, slopes, measure, horizon).reshape(-1, n))
        directions = np.vstack([-directions, directions])
        objectives = []
        starts = []
        for shock in self.bounded:
            best_first = np.argsort(-directions @ Q[:, :, shock].T, axis=1)  # (direction, rank): positions in Q
            weights_on_Q = directions[..., None] * np.eye(n)[shock]  # (direction, n, n): ±r in column j, else zero
            for rank in STARTING_RANKS:
                objectives.append(weights_on_Q)
                starts.append(Q[best_first[:, rank]])
        ends = maximising_rotations(self.rotator.restrictions, rows, np.concatenate(objectives), np.concatenate(starts))
        return self.among(rows, np.concatenate([Q, ends]), slopes, measure, horizon)

    def cone(self, rows: RestrictionRows, spanning: FloatArray, shock: int) -> Cone:
        """Return the subspace that the zeros leave this shock's column, and the cone that its own signs cut from it.

        A sign may vanish on the whole subspace. A weak one then always holds, and is dropped. A strict one never does,
        and is kept as a row of zeros, which proves the cone empty.
        """
        restrictions = self.rotator.restrictions
        _, singular_values, right = np.linalg.svd(spanning[:, :, shock], full_matrices=False)
        basis = right[singular_values > _SPANNED]  # orthonormal rows with the span of the `spanning` vectors
        places = restrictions.touching[shock]
        sign_rows = rows.signs[shock][0] @ basis.T
        vanishes = np.abs(sign_rows).max(axis=1, initial=0) < ROUNDING
        is_weak = restrictions.floors[places] < 0  # "≥ 0", and not "> 0"
        is_kept = restrictions.is_conic[places] & ~(vanishes & is_weak)  # conic: on one shock, with no constant
        return Cone(basis, unit_rows(sign_rows * ~vanishes[:, None])[is_kept], places[is_kept])


def _responses_to_root(rows: RestrictionRows, slopes: FloatArray, measure: Measure, horizon: int) -> FloatArray:
    """Return the responses (horizon + 1, variable, n) to the columns of L, cumulated as the measure asks.

    These are the Cholesky responses. Times a column q_j of Q, they give the responses to shock j.
    """
    return Measure(measure.cumulated).of(impulse_responses(slopes, rows.root[0], horizon))


@np.errstate(all="ignore")
def _bounds(responses: FloatArray, root: FloatArray, columns: dict[int, FloatArray], measure: Measure) -> FloatArray:
    """Return the least and greatest response over each shock's `columns` of Q, at the sizes that the measure asks for.

    `responses` (horizon, variable, n) are those to the `root` L. The result is (2, horizon, variable, shock), with NaN
    for a shock that has no columns.
    """
    bounds = np.full((2, *responses.shape), np.nan)
    scales = {scale.shock: scale for scale in measure.scales}
    largest_responses = np.linalg.norm(responses, axis=2)  # to any unit column
    for shock, shock_columns in columns.items():
        scale = scales.get(shock, Scale(shock, None, 1.0))
        batch_size = 1 + _WORKING_FLOATS // shock_columns.size
        for first in range(0, len(responses), batch_size):
            horizons = slice(first, first + batch_size)
            values = responses[horizons] @ shock_columns.T  # (horizon, variable, column)
            if scale.variable is None:
                ends = np.array([values.min(axis=2), values.max(axis=2)])
            else:
                # The divisor is the impact on the scale's variable i, which is row i of L times the column.
                ends = ratio_bounds(values, shock_columns @ root[scale.variable])
            ends = np.where(np.abs(ends) < _ZERO_BOUND * largest_responses[horizons], 0, ends)
            # A negative size swaps the ends, and adding zero turns −0.0 into 0.0.
            bounds[:, horizons, :, shock] = np.sort(scale.size * ends, axis=0) + 0.0
    return bounds


def ratio_bounds(values: FloatArray, divisors: FloatArray) -> FloatArray:
    """Return the bounds (2, horizon, variable) of the ratios of responses to one impact, for a shock scaled by it.

    `values` (horizon, variable, column) holds the responses, and `divisors` (column,) that impact, at some admissible
    columns of Q, such as the edges of the shock's cone. There are three cases:

    - The divisor keeps one sign. The bounds are the least and the greatest ratio at these columns.
    - The divisor also vanishes at some column. A response that is not zero there sends the ratio to +∞ or −∞.
    - The divisor takes both signs. The bounds are −∞ and +∞, unless the ratio is the same at all columns.
    """
    vanishes = np.abs(divisors) < _VANISHING_DIVISOR * np.abs(divisors).max()
    divisor_signs = np.unique(np.sign(divisors[~vanishes]))
    ratios = values[..., ~vanishes] / divisors[~vanishes]
    lower = ratios.min(axis=-1)
    upper = ratios.max(axis=-1)

    over_zero = divisor_signs[0] * values[..., vanishes]  # has the sign of the ratio as the divisor tends to zero
    noise = _VANISHING_RESPONSE * np.abs(values).max(axis=-1, keepdims=True)
    falls_without_end = (-over_zero > noise).any(axis=-1)
    rises_without_end = (over_zero > noise).any(axis=-1)
    if len(divisor_signs) > 1:
        has_range = upper - lower > _CONSTANT_RATIO * np.maximum(-lower, upper)
        varies = has_range | falls_without_end | rises_without_end
        falls_without_end = rises_without_end = varies
    return np.array([np.where(falls_without_end, -np.inf, lower), np.where(rises_without_end, np.inf, upper)])
