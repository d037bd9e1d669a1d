"""An inner approximation to the range of any function, from admissible rotations that a local search improves.

Each bound starts from the best of many random admissible rotations, and is pushed outwards by the barrier method
(barrier.py). Every rotation on the way is admissible, so the true range is at least as wide as the one found.

A search maximises ±asinh((f − m)/s), where m is the median of the function f over the random rotations, and s is its
median distance from m. That is free of units, and grows like log|f| where a divisor tends to zero. So a search that
heads for such a *pole* approaches it steadily, and doesn't jump across. An end of the range is infinite if the search
leaves f far from m, at a rotation where a divisor vanishes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....batches import BoolArray, FloatArray, IntArray, zero_nonfinite
from ..barrier import Constraints, barrier_search
from ..rows import LinearRestrictions, RestrictionRows
from ..turning import turned
from .rotated import VANISHING, FunctionRange, RotatedFunction, range_of, varies

_STARTING_RANKS = (0, 8, 64)  # a search for a bound starts from the best rotation, the ninth and the sixty-fifth
_STEP = 1e-8  # radians, of a finite difference
_FAR = 100  # times s: a function that is so far from its median, where a divisor vanishes, has a pole there
_WORKING_FLOATS = 2_000_000  # about the size of the arrays for one batch of searches

ValuesAt = Callable[[FloatArray], FloatArray]
"""A function of rotations (count, n, n) that gives several values for each, as (count, column)."""


@dataclass(frozen=True)
class _Objectives:
    """The objective asinh((f − centre)/unit) of each search in a batch. A negative unit seeks the lower bound."""

    values_at: ValuesAt
    columns: IntArray
    """For each search, which of the values is its f."""
    centres: FloatArray
    units: FloatArray
    moving_cells: IntArray
    """The cells of a step W that can change f, as they turn a column of Q that it depends on."""
    stiffness: float = 2.0  # so that a step goes at most half of the way to a pole

    def values(self, Q: FloatArray) -> FloatArray:
        """Return the value of each objective at its rotation. Q may hold several batches, as (…, batch, n, n)."""
        flat = Q.reshape(-1, *Q.shape[-2:])
        f = self.values_at(flat)[np.arange(len(flat)), np.resize(self.columns, len(flat))]
        return np.asarray(np.arcsinh((f.reshape(Q.shape[:-2]) - self.centres) / self.units))

    def derivatives(self, Q: FloatArray) -> FloatArray:
        """Return the derivatives (batch, cell) by the cells below the diagonal of W, as forward differences."""
        n = Q.shape[1]
        cell_count = n * (n - 1) // 2
        steps = np.vstack([np.zeros(cell_count), _STEP * np.eye(cell_count)[self.moving_cells]])
        turns = turned(np.tile(np.eye(n), (len(steps), 1, 1)), steps)
        values = self.values(Q @ turns[:, None])  # (step, batch), where the first step is none
        derivatives = np.zeros((len(Q), cell_count))
        derivatives[:, self.moving_cells] = (values[1:] - values[0]).T / _STEP
        return zero_nonfinite(derivatives)


@np.errstate(all="ignore")
def searched_range(
    function: RotatedFunction, restrictions: LinearRestrictions, rows: RestrictionRows, Q: FloatArray
) -> FunctionRange:
    """Return the function's range over the random admissible rotations Q, and over what searches from them find.

    `rows` are the restrictions at the function's reduced form. The divisors are pushed to their own bounds first, so
    that a pole is found even if no random rotation is near it.
    """
    constraints = Constraints.of(restrictions, rows, Q)

    def divisors_at(rotations: FloatArray) -> FloatArray:
        """Return all divisors at all horizons side by side."""
        return function.divisors(rotations).reshape(len(rotations), -1)

    def improved(values_at: ValuesAt, candidates: FloatArray, ranks: tuple[int, ...]) -> FloatArray:
        """Return the candidates, followed by the rotations at which the searches from the best of them end."""
        ends = _search_ends(values_at, constraints, function.shocks, candidates, len(Q), ranks)
        return np.concatenate([candidates, *ends])

    rotations = improved(divisors_at, Q, _STARTING_RANKS[:1])
    rotations = improved(function.values, rotations, _STARTING_RANKS)
    values = function.values(rotations)
    divisors = function.divisors(rotations)

    divisor_bounds = range_of(divisors)
    is_vanishing = np.abs(divisors) < VANISHING * np.abs(divisor_bounds).max(axis=0)
    centres, spreads = _centres_and_spreads(values[: len(Q)])
    distances = np.where(is_vanishing.any(axis=1) & varies(values), (values - centres) / spreads, 0)
    lower, upper = range_of(values)
    lower[(distances < -_FAR).any(axis=0)] = -np.inf
    upper[(distances > _FAR).any(axis=0)] = np.inf
    return FunctionRange(np.array([lower, upper]), divisor_bounds, is_exact=False)


def _search_ends(
    values_at: ValuesAt,
    constraints: Constraints,
    shocks: tuple[int, ...],
    candidates: FloatArray,
    random_count: int,
    ranks: tuple[int, ...],
) -> list[FloatArray]:
    """Search for both bounds of each value that varies, and return the rotations at which the searches end, in batches.

    The values depend on the columns of these `shocks`. Each search starts from the one of the `candidates` that has one
    of these `ranks` by its objective. The first `random_count` candidates are random, and set the objectives' units.
    """
    values = values_at(candidates)
    centres, spreads = _centres_and_spreads(values[:random_count])
    varying = np.flatnonzero(varies(values) & _are_distinct(values))
    columns = np.tile(varying, 2)
    units = np.concatenate([-spreads[varying], spreads[varying]])
    best_first = np.argsort(-values[:, columns] / units, axis=0)  # NaN is sorted last
    starts = candidates[best_first[list(ranks)].ravel()]
    columns = np.tile(columns, len(ranks))
    units = np.tile(units, len(ranks))

    n = candidates.shape[1]
    moving_cells = np.flatnonzero(np.isin(np.tril_indices(n, -1), shocks).any(axis=0))
    batch_size = 1 + _WORKING_FLOATS // ((len(constraints.signs) + n**2) * n**2)
    ends = []
    for first in range(0, len(starts), batch_size):
        batch = slice(first, first + batch_size)
        objectives = _Objectives(values_at, columns[batch], centres[columns[batch]], units[batch], moving_cells)
        ends.append(barrier_search(constraints, objectives, starts[batch]))
    return ends


def _centres_and_spreads(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the median m of each column of `values`, and the median distance s of the values that differ from m."""
    masked = np.ma.masked_invalid(values)
    centres = np.ma.median(masked, axis=0).filled(np.nan)
    spreads = np.ma.median(np.ma.masked_equal(np.abs(masked - centres), 0), axis=0).filled(1)
    return centres, spreads


def _are_distinct(values: FloatArray) -> BoolArray:
    """Mark the columns that don't repeat the one before, as a divisor with no h does at every horizon."""
    is_distinct = np.ones(values.shape[1], dtype=bool)
    is_distinct[1:] = (values[:, 1:] != values[:, :-1]).any(axis=0)
    return is_distinct
