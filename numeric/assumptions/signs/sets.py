"""The least and the greatest of each response, over the admissible rotations of one reduced form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray, IntArray
from ...inference.measures import Measure
from ...reduced.dynamics import impulse_responses
from .cones import conflicting, furthest, generators
from .extremes import pushed
from .rotations import NoRoom, Rotator
from .rows import ROUNDING, Rows, unit_rows

_WORKING_FLOATS = 1_000_000
_RANKS = (0, 8)  # among the draws, of those that a search starts from


class Extremes(NamedTuple):
    bounds: FloatArray
    """(2, horizon + 1, variable, shock), with nan for the shocks that are left out."""
    columns: dict[int, FloatArray]
    """For each shock, admissible columns of Q, among which are those that attain its bounds."""
    rotations: FloatArray | None
    """Those that they come from; None where they were found exactly."""


@dataclass(frozen=True)
class Sets:
    rotator: Rotator
    bounded: tuple[int, ...]
    """The shocks that only signs restrict; and those that the equalities identify."""
    identified: tuple[int, ...]

    @property
    def has_one_cone(self) -> bool:
        return len(self.bounded) == 1 and bool(self.rotator.linear.is_conic.all())

    def proof_of_emptiness(self, rows: Rows, spanning: FloatArray) -> IntArray:
        """Signs on one shock that no column can meet together; or none."""
        for j in (*self.bounded, *self.identified):
            _, cone, places = self._cone(rows, spanning, j)
            if len(found := conflicting(cone)):
                return places[found]
        return np.zeros(0, dtype=int)

    def is_whole_sphere(self, rows: Rows, spanning: FloatArray, generator: Generator) -> bool:
        """Whether the other shocks' zeros can be met, whichever column in its subspace the bounded one has."""
        basis = self._cone(rows, spanning, self.bounded[0])[0]
        try:
            column = unit_rows(generator.standard_normal((1, len(basis))) @ basis)
            self.rotator.completed(rows, self.bounded[0], column, generator)
        except NoRoom:
            return False
        return True

    def exactly(
        self, rows: Rows, spanning: FloatArray, slopes: FloatArray, measure: Measure, horizon: int
    ) -> Extremes | None:
        """Where there is one cone, and it is not empty. None if it has too many edges."""
        responses, columns = _responses(rows, slopes, measure, horizon), dict[int, FloatArray]()
        for j in (*self.bounded, *self.identified):
            basis, cone, _ = self._cone(rows, spanning, j)
            if (edges := generators(cone)) is None:
                return None
            directions = responses.reshape(-1, basis.shape[1]) @ basis.T
            is_ratio = any(own.shock == j and own.variable is not None for own in measure.scales)
            is_plain = len(basis) > 1 and not is_ratio
            columns[j] = (furthest(cone, edges, np.vstack([-directions, directions])) if is_plain else edges) @ basis
        return Extremes(_bounds(responses, rows.root[0], columns, measure), columns, None)

    def among(self, rows: Rows, Q: FloatArray, slopes: FloatArray, measure: Measure, horizon: int) -> Extremes:
        """Over these admissible rotations alone."""
        columns = {j: Q[:, :, j] for j in (*self.bounded, *self.identified)}
        return Extremes(_bounds(_responses(rows, slopes, measure, horizon), rows.root[0], columns, measure), columns, Q)

    def searched(self, rows: Rows, Q: FloatArray, slopes: FloatArray, measure: Measure, horizon: int) -> Extremes:
        """From the best of them for each bound."""
        n, objectives, starts = Q.shape[1], [], []
        directions = unit_rows(_responses(rows, slopes, measure, horizon).reshape(-1, n))
        directions = np.vstack([-directions, directions])
        for j in self.bounded:
            ranking = np.argsort(-directions @ Q[:, :, j].T, axis=1)
            objectives += [directions[..., None] * np.eye(n)[j]] * len(_RANKS)
            starts += [Q[ranking[:, rank]] for rank in _RANKS]
        ends = pushed(self.rotator.linear, rows, np.concatenate(objectives), np.concatenate(starts))
        return self.among(rows, np.concatenate([Q, ends]), slopes, measure, horizon)

    def _cone(self, rows: Rows, spanning: FloatArray, shock: int) -> tuple[FloatArray, FloatArray, IntArray]:
        """The shock's subspace as rows; and there its own homogeneous signs, and which they are."""
        linear, (_, values, right) = self.rotator.linear, np.linalg.svd(spanning[:, :, shock], full_matrices=False)
        basis, places = right[values > 1e-7], linear.touching[shock]
        cone = rows.signs[shock][0] @ basis.T
        is_met = np.abs(cone).max(axis=1, initial=0) < ROUNDING
        kept = linear.is_conic[places] & ~(is_met & (linear.floors[places] < 0))
        return basis, unit_rows(cone * ~is_met[:, None])[kept], places[kept]


def _responses(rows: Rows, slopes: FloatArray, measure: Measure, horizon: int) -> FloatArray:
    """To the columns of L."""
    return Measure(measure.cumulated).of(impulse_responses(slopes, rows.root[0], horizon))


@np.errstate(all="ignore")
def _bounds(responses: FloatArray, root: FloatArray, columns: dict[int, FloatArray], measure: Measure) -> FloatArray:
    found, scales = np.full((2, *responses.shape), np.nan), {own.shock: own for own in measure.scales}
    lengths = np.linalg.norm(responses, axis=2)
    for j, own in columns.items():
        _, variable, size = scales.get(j, (j, None, 1.0))
        for first in range(0, len(responses), step := 1 + _WORKING_FLOATS // own.size):
            values = responses[(part := slice(first, first + step))] @ own.T
            ends = (
                _ratio_bounds(values, own @ root[variable]) if variable is not None else [values.min(2), values.max(2)]
            )
            found[:, part, :, j] = np.sort(size * np.where(np.abs(ends) < 1e-12 * lengths[part], 0, ends), axis=0) + 0.0
    return found


def _ratio_bounds(values: FloatArray, divisors: FloatArray) -> FloatArray:
    """A ratio is most extreme along an edge. It has no bound where its divisor passes through zero."""
    vanishes = np.abs(divisors) < 1e-6 * np.abs(divisors).max()
    sides = np.unique(np.sign(divisors[~vanishes]))
    ratios, beyond = values[..., ~vanishes] / divisors[~vanishes], sides[0] * values[..., vanishes]
    lower, upper = ratios.min(axis=-1), ratios.max(axis=-1)
    noise = 1e-5 * np.abs(values).max(axis=-1, keepdims=True)
    varies = (upper - lower > 1e-7 * np.maximum(-lower, upper)) | (np.abs(beyond) > noise).any(axis=-1)
    is_open = varies & (len(sides) > 1)
    below, above = (is_open | (side * beyond > noise).any(axis=-1) for side in (-1, 1))
    return np.array([np.where(below, -np.inf, lower), np.where(above, np.inf, upper)])
