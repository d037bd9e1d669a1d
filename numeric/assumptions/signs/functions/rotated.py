"""A user's function, and its divisors, as they depend on the structure of a model that signs only bound.

At one reduced form the impact matrix is L·Q, for the Cholesky factor L of Σ. So a function of the responses is a
function of the rotation Q alone. Its range over the admissible rotations is infinite only if a *divisor* can vanish.
Besides those that the user wrote, that may be the impact by which a shock is scaled.

A divisor with a range, as in sum(response[x, s, 0:h] / response[y, s, 0:h]), has several *members* at a horizon.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....model.functions.tree import Call, Cell, Function, Operation, Parameter, walk
from ....batches import BoolArray, FloatArray, IntArray
from ....functions.matrices import ModelArrays
from ....functions.values import Evaluator
from ....reduced.reduced_batch import ReducedBatch
from ...cells import Cells
from ..parameters import structures_with
from .one_form import OneFormMatrices

VANISHING = 1e-4  # a divisor this small, beside its largest value in the set, counts as zero
_ROUNDING = 1e-9  # a range this narrow, beside the size of its ends, is one point
_WORKING_FLOATS = 2_000_000  # about the size of the arrays for one batch of rotations
_OF_EQUATIONS = ("A", "B", "multipliers", "loadings")  # the kinds of cell that need more than the impact matrix


class FunctionRange(NamedTuple):
    """The identified set of a function at one reduced form."""

    bounds: FloatArray
    """(lower or upper, horizon): ±inf where there is no bound, and NaN where the function has no value."""
    divisor_bounds: FloatArray
    """(lower or upper, member of a divisor, horizon). It may be NaN for one that has no effect on the bounds."""
    is_exact: bool
    """If not, the bounds are attained by admissible rotations, but the true set may be wider."""


@dataclass(frozen=True, eq=False)
class FunctionOfImpacts:
    """A function and its divisors, computed from impact matrices, which are all that the samplers of signs give.

    In its methods `impact` is (count, n, n), and `forms` holds a reduced form for each, or one for all.
    """

    evaluator: Evaluator
    divisors: tuple[Evaluator, ...]
    """Each has the horizons of the function."""
    divisor_places: tuple[IntArray, ...]
    """For each divisor, the position of the horizon of each of its values."""
    cells: Cells | None
    """The model's A and B, if the function needs those or their parameters."""

    def values(self, forms: ReducedBatch, impact: FloatArray) -> FloatArray:
        """Return the function as (count, horizon)."""
        return _computed(self.evaluator, self.arrays(forms, impact))

    def divisor_values(self, forms: ReducedBatch, impact: FloatArray) -> FloatArray:
        """Return the divisors as (count, member, horizon). Where a horizon has fewer members, the rest are 1."""
        arrays = self.arrays(forms, impact)
        owners = self.divisor_of_member
        padded = np.ones((len(impact), len(owners), len(self.evaluator.times)))
        for number, (divisor, places) in enumerate(zip(self.divisors, self.divisor_places)):
            members = np.arange(len(places)) - np.searchsorted(places, places)  # from 0 at each horizon
            padded[:, np.searchsorted(owners, number) + members, places] = _computed(divisor, arrays)
        return padded

    @property
    def divisor_of_member(self) -> IntArray:
        """For each member in `divisor_values`, the position of its divisor in `divisors`."""
        member_counts = [np.bincount(places).max(initial=0) for places in self.divisor_places]
        return np.repeat(np.arange(len(self.divisors)), np.array(member_counts, dtype=int))

    def arrays(self, forms: ReducedBatch, impact: FloatArray) -> ModelArrays:
        """Return the estimates with these impact matrices. θ, A and B are NaN unless the function needs them."""
        if self.cells is not None:
            return ModelArrays.of(structures_with(self.cells, impact), forms)
        unknown = np.broadcast_to(np.nan, impact.shape)
        return ModelArrays(theta=unknown[:, 0, :0], A=unknown, B=unknown, impact=impact, forms=forms)


@dataclass(frozen=True, eq=False)
class RotatedFunction:
    """A function at one reduced form, where it depends only on the rotation Q."""

    function: FunctionOfImpacts
    form: ReducedBatch
    root: FloatArray
    """(1, n, n): the Cholesky factor L of Σ."""

    def values(self, Q: FloatArray) -> FloatArray:
        """Return the function at the rotations Q (count, n, n), as (count, horizon)."""
        return self._in_batches(self.function.values, Q)

    def divisors(self, Q: FloatArray) -> FloatArray:
        """Return its divisors at the rotations Q (count, n, n), as (count, member, horizon)."""
        return self._in_batches(self.function.divisor_values, Q)

    @property
    def shocks(self) -> tuple[int, ...]:
        """The shocks on whose columns of Q the function may depend. A parameter may depend on any."""
        if self.function.cells is not None:
            return tuple(range(self.root.shape[1]))
        return self.function.evaluator.function.shocks

    def is_rational_in(self, shocks: Sequence[int]) -> bool:
        """Tell whether the function is made of the responses to these shocks by + − × ÷ and whole powers alone."""
        for node in walk(self.function.evaluator.function.tree):
            if isinstance(node, Call) and node.name != "sum":
                return False
            if isinstance(node, Operation) and node.operator == "^":
                exponents = Evaluator(Function("", node.right), self.function.evaluator.horizons)
                if (_computed(exponents, self.function.arrays(self.form, self.root)) % 1).any():
                    return False
        return set(self.shocks) <= set(shocks) and self.function.cells is None

    def _in_batches(self, compute: Callable[[ReducedBatch, FloatArray], FloatArray], Q: FloatArray) -> FloatArray:
        """Apply `compute` to the impact matrices L·Q, for so many at a time as suit the working memory."""
        n = Q.shape[1]
        evaluator = self.function.evaluator
        floats_each = 4 * n * (n + evaluator.last_response) + len(evaluator.times)
        if self.function.cells is not None:
            floats_each += 4 * n**4
        batch_count = 1 + len(Q) * floats_each // _WORKING_FLOATS
        batches = np.array_split(Q, min(batch_count, len(Q)))
        return np.concatenate([compute(self.form, self.root @ batch) for batch in batches])


def needs_equations(evaluator: Evaluator) -> bool:
    """Tell whether a function names a parameter or a cell of an equation, so that A and B must be solved for."""
    nodes = walk(evaluator.function.tree)
    return any(isinstance(node, Parameter) or (isinstance(node, Cell) and node.kind in _OF_EQUATIONS) for node in nodes)


def range_of(values: FloatArray) -> FloatArray:
    """Return the least and the greatest of the finite `values` (count, …), as (2, …). Where none is, both are NaN."""
    finite_values = np.where(np.isfinite(values), values, np.nan)
    return np.array([np.fmin.reduce(finite_values), np.fmax.reduce(finite_values)])


def varies(values: FloatArray) -> BoolArray:
    """Tell where the `values` (count, …) differ along their first axis by more than rounding."""
    lower, upper = range_of(values)
    return np.asarray(upper - lower > _ROUNDING * np.maximum(-lower, upper))


def takes_both_signs(bounds: FloatArray) -> BoolArray:
    """Tell where a divisor with these `bounds` (lower or upper, …) is clearly negative and also clearly positive."""
    lower, upper = bounds
    return np.asarray(np.minimum(-lower, upper) > VANISHING * (upper - lower))


def can_vanish(bounds: FloatArray) -> BoolArray:
    """Tell where a divisor with these `bounds` (lower or upper, …) reaches zero, or passes through it."""
    lower, upper = bounds
    return np.asarray(np.maximum(lower, -upper) < VANISHING * np.maximum(-lower, upper))


def _computed(evaluator: Evaluator, arrays: ModelArrays) -> FloatArray:
    """Return the evaluator's function for a batch of estimates, as (count, value)."""
    has_one_form = len(arrays.forms.coefficients) == 1
    matrices = OneFormMatrices(arrays, evaluator) if has_one_form else evaluator.matrices(arrays)
    return evaluator.cells(evaluator.function.tree, matrices)
