"""Signs as a scheme. Its point is one admissible structure at the estimate, and it has no derivatives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ....model import ModelError
from ...batches import FloatArray
from ...inference.measures import Measure
from ...reduced.dynamics import impulse_responses
from ...reduced.refitting import ReducedForms
from ...reduced.var import ReducedChanges
from ...structural.scheme import Maximum, Solution, Structures
from .posterior import Admissible, Posterior
from .rows import Rows
from .sets import Extremes, Sets

_COMPARED = 12  # horizons, over which a structure is near the median


@dataclass(frozen=True)
class SignScheme:
    solution: Solution
    sets: Sets
    posterior: Posterior
    at_estimate: Posterior
    draws: Admissible
    """From the posterior, with the default count and seed."""
    rows: Rows
    spanning: FloatArray
    """Of the estimate, as `Rotator.spans` gives them."""
    is_exact: bool
    warnings: tuple[str, ...] = ()
    """About options of the fit that had no effect."""
    working_floats = 0

    @property
    def acceptance(self) -> float:
        """The direction of a shock that the equalities identify is no restriction."""
        return min(self.draws.acceptance * 2.0 ** len(self.sets.identified), 1)

    @cached_property
    def impact_extremes(self) -> Extremes:
        with np.errstate(all="ignore"):
            return self.extremes(Measure(), 0)

    def extremes(self, measure: Measure, horizon: int) -> Extremes:
        slopes = self.posterior.source.estimate.slopes[0]
        if self.is_exact and (found := self.sets.exactly(self.rows, self.spanning, slopes, measure, horizon)):
            return found
        Q = np.linalg.solve(self.rows.root, self.at_estimate.chunk(0, 1, 1000).impact)
        return self.sets.searched(self.rows, Q, slopes, measure, horizon)

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        yield self._filled(1, np.nan)

    def follow(self, changes: ReducedChanges) -> Structures:
        return self._filled(len(changes.coefficients), 0)

    def maximum(self, form: ReducedForms) -> Maximum | None:
        """For the LR test of zeros that restrict Σ. The signs play no part in it."""
        if (equalities := self.posterior.source.equalities) is None:
            raise no_point("this")
        return equalities.maximum(form)

    def solve(self, *_: Any) -> NoReturn:
        raise no_point("this")

    influence = losses = refitted = solve

    def _filled(self, count: int, value: float) -> Structures:
        point = self.solution
        return Structures(
            *(np.full((count, *own.shape), value) for own in (point.theta, point.A, point.B, point.impact))
        )


def no_point(what: str) -> ModelError:
    return ModelError(
        f"Signs only bound these shocks, and {what} needs a point estimate. Use identified_set(), or "
        'bands="posterior" or "robust".'
    )


def nearest_the_median(candidates: Admissible, posterior: Admissible, shocks: list[int]) -> FloatArray:
    """The impact whose responses are nearest to the pointwise medians, in posterior deviations (Fry and Pagan 2011)."""
    own, drawn = (
        impulse_responses(part.forms.slopes, part.impact[..., shocks], _COMPARED) for part in (candidates, posterior)
    )
    deviations = drawn.std(axis=0)
    deviations[deviations <= 1e-9 * deviations.max(axis=(0, 2), keepdims=True)] = np.inf
    return candidates.impact[(((own - np.median(drawn, axis=0)) / deviations) ** 2).sum(axis=(1, 2, 3)).argmin()]
