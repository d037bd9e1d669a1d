"""The asymptotic distribution of the estimates, as independent directions of unit variance.

An estimate's error is a sum of such directions with standard normal weights. The variance of anything
smooth is then the sum of its squared derivatives along them, which can be added up in chunks. For sandwich
errors (White 1982) the directions are what each observation adds to the estimates.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..batches import FloatArray
from ..reduced.var import ReducedChanges, ReducedForm
from ..reduced.vecm import beta_directions
from ..structural.scheme import Scheme, Structures

Direction = tuple[Structures, ReducedChanges | None]
Derivative = Callable[[Structures, ReducedChanges], FloatArray]

_CHUNK = 256


@dataclass(frozen=True)
class Uncertainty:
    scheme: Scheme
    nobs: int
    reduced: ReducedForm | None = None
    sandwich: bool = False

    def directions(self, size: int, lags: bool = True, terms: bool = False) -> Iterator[Direction]:
        """What each direction does to the structure and to the reduced form, at most `size` at a time.

        Those that move only the `lags`, or only the coefficients of the `terms`, can be left out.
        """
        reduced, impact = self.reduced, self.scheme.solution.impact
        if reduced and self.sandwich:
            yield from self._observations(reduced, size)
        else:
            yield from ((own, None) for own in self.scheme.errors(self.nobs, size))
        if reduced is None or not lags:
            return
        if not self.sandwich:
            # The residual covariance is the fitted PP′, as in Giannini's section 5.
            yield from (self._followed(ReducedChanges.of(reduced, own)) for own in reduced.directions(impact, size))
            if self._gain is not None:
                yield self._followed(ReducedChanges.of(reduced, np.zeros_like(self._gain)), np.eye(len(self._gain)))
            yield from map(self._followed, ReducedChanges.of_terms(reduced, impact, size) if terms else ())
        # β's error is of order 1/T, but it matters for responses whose other errors are small.
        yield from map(self._followed, beta_directions(reduced, size))

    def changes(self, derivative: Derivative, size: int = _CHUNK) -> Iterator[FloatArray]:
        """Of anything that depends on the structure and the reduced form, along all directions."""
        reduced = self.reduced
        assert reduced is not None
        for own, changes in self.directions(size, terms=True):
            yield derivative(own, changes or ReducedChanges.of(reduced, np.zeros((*own.A.shape[:2], reduced.dynamic))))

    def errors_of(self, derivative: Derivative, size: int = _CHUNK) -> FloatArray:
        return np.sqrt(sum((own**2).sum(axis=0) for own in self.changes(derivative, size)))

    @cached_property
    def standard_errors(self) -> Structures:
        """With no batch axis."""
        point = self.scheme.solution
        totals = [np.zeros_like(value) for value in (point.theta, point.A, point.B, point.impact)]
        for chunk, _ in self.directions(_CHUNK, point.uses_lags):
            for total, change in zip(totals, vars(chunk).values()):
                total += (change**2).sum(axis=0)
        return Structures(*map(np.sqrt, totals))

    @cached_property
    def long_run_errors(self) -> FloatArray:
        """Of ΞP."""
        assert self.reduced is not None
        xi, impact = self.reduced.long_run.xi, self.scheme.solution.impact
        return self.errors_of(lambda own, changes: xi @ own.impact + changes.long_run.xi @ impact)

    def _observations(self, reduced: ReducedForm, size: int) -> Iterator[Direction]:
        impact, T = self.scheme.solution.impact, self.nobs
        residuals = reduced.residuals * np.sqrt(T / reduced.divisor)
        on_lags = reduced.regressors @ reduced.root @ reduced.root[: reduced.dynamic].T
        on_terms = np.linalg.pinv(reduced.regressors[:, reduced.dynamic :]).T
        for rows in (slice(first, first + size) for first in range(0, T, size)):
            own, misfit = residuals[rows, :, None], None
            if self._gain is not None:
                misfit = self._standardised((own @ own.mT - reduced.sigma) / T)
            lags = reduced.admissible(own * on_lags[rows, None], impact @ impact.T)
            followed, changes = self._followed(ReducedChanges.of(reduced, lags, own * on_terms[rows, None]), misfit)
            pairs = zip(vars(self.scheme.influence(residuals[rows])).values(), vars(followed).values())
            yield Structures(*(first / T + second for first, second in pairs if first is not None)), changes

    def _followed(self, changes: ReducedChanges, misfit: FloatArray | None = None) -> tuple[Structures, ReducedChanges]:
        """With the structure's answer. In a joint fit, the coefficients give way where that would misfit Σ̂."""
        if self._gain is not None:
            left = (0 if misfit is None else misfit) - self._misfit(changes)
            changes = replace(changes, coefficients=changes.coefficients + np.tensordot(left, self._gain, 1))
        return self.scheme.follow(changes), changes

    @cached_property
    def _gain(self) -> FloatArray | None:
        """(cell of Σ, n, k): how a joint fit moves the coefficients for a misfit of Σ, in units of its error."""
        reduced, point = self.reduced, self.scheme.solution
        if reduced is None or point.coefficients is None or not point.uses_lags:
            return None
        normal, crossed = np.eye(reduced.n**2), np.zeros((reduced.n**2, *point.coefficients.shape))
        for own in reduced.directions(point.impact, _CHUNK):
            misfit = self._misfit(ReducedChanges.of(reduced, own))
            normal, crossed = normal + misfit.T @ misfit, crossed + np.tensordot(misfit.T, own, 1)
        return np.tensordot(np.linalg.inv(normal), crossed, 1)

    def _misfit(self, changes: ReducedChanges) -> FloatArray:
        """How the fitted Σ moves as the structure follows these changes."""
        half = self.scheme.follow(changes).impact @ self.scheme.solution.impact.T
        return self._standardised(half + half.mT)

    def _standardised(self, by_sigma: FloatArray) -> FloatArray:
        K = np.linalg.inv(self.scheme.solution.impact)
        return np.sqrt(self.nobs / 2) * (K @ by_sigma @ K.T).reshape(len(by_sigma), -1)
