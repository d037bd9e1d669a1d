"""The fitted set-identified model, behind the `Scheme` interface by which other code gets from a VAR to its shocks.

Signs leave a set of structures and not a point. So that histories and point forecasts still come from a real structure,
the scheme's point is one admissible structure at the estimated reduced form: the one whose responses are nearest to the
posterior medians (Fry and Pagan 2011). It has no derivatives, and can't be solved again for a bootstrap. Its bands come
from the posterior and from the identified set.

A structure is *admissible* if it meets the zeros and the signs. Its impact matrix is L·Q, for the Cholesky factor L of
Σ and a rotation Q.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ....model import ModelError
from ...batches import FloatArray
from ...inference.draws import Draws
from ...inference.impulses import Impulses
from ...inference.measures import Measure
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedChanges
from ...structural.scheme import Maximum, Solution, Structures
from .posterior import Posterior, PosteriorDraws
from .rows import RestrictionRows
from .sets import Extremes, SetFinder

_COMPARED_HORIZON = 12  # up to which a structure's responses are compared with the medians
_FIXED = 1e-9  # a posterior deviation this small, beside the largest of its variable, belongs to a restricted zero
_SEARCH_CANDIDATES = 1000  # admissible rotations, the best of which start the searches for the bounds


@dataclass(frozen=True)
class SignScheme:
    """A model whose shocks are bounded by signs, fitted to one reduced form."""

    solution: Solution
    """One admissible structure at the estimate."""
    sets: SetFinder
    posterior: Posterior
    at_estimate: Posterior
    """The sampler of rotations alone, with the reduced form held at its estimate."""
    draws: PosteriorDraws
    """The posterior's draws for the default count and seed."""
    rows: RestrictionRows
    """The restrictions at the estimate."""
    spanning: FloatArray
    """(vector, n, shock): vectors that span the columns that the zeros allow each shock at the estimate."""
    is_exact: bool
    """Whether the identified set can be found exactly, from one cone."""
    warnings: tuple[str, ...] = ()
    """Warnings about options of the fit that had no effect."""
    working_floats = 0  # nothing is ever solved

    @property
    def acceptance(self) -> float:
        """The acceptance rate: of the rotations that meet the zeros, the posterior share that also meet the signs.

        Each point-identified shock has a sign that only normalises it, and that rejects half of the sampler's
        rotations. That is no real restriction, so the share is doubled for each such shock. The share is only an
        estimate, and so is capped at 1.
        """
        return min(self.draws.acceptance * 2.0 ** len(self.sets.identified), 1)

    @cached_property
    def impact_extremes(self) -> Extremes:
        """The identified set of the impacts of shocks of one standard deviation.

        That is the least and the greatest of each cell of the impact matrix, over the admissible structures. It is
        cached, since it may take a search, and both the summary and the warning about `scale` read it.
        """
        with np.errstate(all="ignore"):
            return self.extremes(Measure(), horizon=0)

    @cached_property
    def rotations(self) -> FloatArray:
        """Random admissible rotations Q (count, n, n) at the estimate, from which the searches for bounds start."""
        candidates = self.at_estimate.chunk(seed=0, number=1, count=_SEARCH_CANDIDATES)
        return np.linalg.solve(self.rows.root, candidates.impact)  # L⁻¹P

    def extremes(self, measure: Measure, horizon: int) -> Extremes:
        """Return the identified set of the responses at the estimate: exactly if that can be done, or by a search."""
        slopes = self.posterior.reduced_posterior.estimate.slopes[0]
        if self.is_exact:
            exact = self.sets.exactly(self.rows, self.spanning, slopes, measure, horizon)
            if exact is not None:
                return exact
        return self.sets.searched(self.rows, self.rotations, slopes, measure, horizon)

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        """Yield NaN for the structure's sampling error, so that all its standard errors come out as NaN.

        The delta method asks every scheme for the independent components of that error. A set-identified structure has
        no point estimate, and so no such error.
        """
        yield self._structures_filled_with(np.nan, count=1)

    def follow(self, changes: ReducedChanges) -> Structures:
        """Return the structure's derivatives along these changes of the lag coefficients, for the delta method.

        They are zero, as the chosen structure is held fixed.
        """
        return self._structures_filled_with(0, count=len(changes.coefficients))

    def maximum(self, form: ReducedBatch) -> Maximum | None:
        """Return the maximum of the likelihood under over-identifying zeros, for their LR test. Signs play no part.

        The result is None if no maximum is found. Raises ModelError if the model has no such zeros.
        """
        equalities = self.posterior.reduced_posterior.equalities  # the fit of such zeros, or None
        if equalities is None:
            raise needs_point_error("this")
        return equalities.maximum(form)

    def solve(self, *_: Any) -> NoReturn:
        """Raise ModelError. A bootstrap calls this to estimate the structure again, but signs give no point."""
        raise needs_point_error("this")

    influence = losses = refitted = solve

    def _structures_filled_with(self, value: float, count: int) -> Structures:
        """Return a batch of `count` structures in the solution's shapes, with this value in every cell.

        It stands in for the errors and the derivatives that a set-identified structure doesn't have.
        """
        point = self.solution
        return Structures(
            theta=np.full((count, *point.theta.shape), value),
            A=np.full((count, *point.A.shape), value),
            B=np.full((count, *point.B.shape), value),
            impact=np.full((count, *point.impact.shape), value),
        )


def needs_point_error(what: str) -> ModelError:
    """Return the error for asking a model that signs only bound for `what`, which needs a point estimate."""
    return ModelError(
        f"Signs only bound these shocks, and {what} needs a point estimate. Use identified_set(), or "
        'bands="posterior" or "robust".'
    )


def nearest_the_median(candidates: Draws, posterior: Draws, shocks: list[int]) -> FloatArray:
    """Return the impact matrix of the candidate whose responses to these `shocks` are nearest the posterior medians.

    The distance is the sum of the squared differences, each in posterior standard deviations (Fry and Pagan 2011).
    """
    candidate_responses = Impulses().responses(candidates, _COMPARED_HORIZON, shocks)
    posterior_responses = Impulses().responses(posterior, _COMPARED_HORIZON, shocks)
    posterior_sds = posterior_responses.std(axis=0)
    # A response that is restricted to zero doesn't vary, and is left out of the distance.
    posterior_sds[posterior_sds <= _FIXED * posterior_sds.max(axis=(0, 2), keepdims=True)] = np.inf
    standardised = (candidate_responses - np.median(posterior_responses, axis=0)) / posterior_sds
    return candidates.impact[(standardised**2).sum(axis=(1, 2, 3)).argmin()]
