"""Posterior draws of a function's identified set, for the robust bands of Giacomini and Kitagawa (2021)."""

from dataclasses import dataclass

import numpy as np

from ....batches import FloatArray
from ....reduced.reduced_batch import ReducedBatch
from ..robust import AnySetSampler
from ..rows import RestrictionRows
from .exact import exact_range
from .rotated import FunctionOfImpacts, RotatedFunction, range_of, takes_both_signs, varies


@dataclass(frozen=True)
class FunctionSetSampler(AnySetSampler):
    """Draws the identified sets of a function. Their bounds are (lower or upper, horizon)."""

    function: FunctionOfImpacts

    def exact_bounds(self, form: ReducedBatch, rows: RestrictionRows, spanning: FloatArray) -> FloatArray | None:
        """Return the exact bounds, or None if the function or the cone doesn't allow them."""
        exact = exact_range(RotatedFunction(self.function, form, rows.root), self.sets, rows, spanning)
        return None if exact is None else exact.bounds

    @np.errstate(all="ignore")
    def bounds_among(self, form: ReducedBatch, rows: RestrictionRows, Q: FloatArray) -> FloatArray:
        """Return the range over the admissible rotations Q. It is the whole line if a divisor takes both signs."""
        rotated = RotatedFunction(self.function, form, rows.root)
        values = rotated.values(Q)
        lower, upper = range_of(values)
        has_pole = takes_both_signs(range_of(rotated.divisors(Q))).any(axis=0) & varies(values)
        return np.array([np.where(has_pole, -np.inf, lower), np.where(has_pole, np.inf, upper)])
