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
_VARYING = ("theta", "A", "B", "impact", "regimes", "variances", "thetas")


@dataclass(frozen=True)
class Uncertainty:
    scheme: Scheme
    nobs: int
    reduced: ReducedForm | None = None
    sandwich: bool = False
    holds_alpha: bool = False
    """Whether β errs with α held, as in the textbook errors of a VECM's own coefficients."""

    def directions(self, size: int, lags: bool = True, terms: bool = False) -> Iterator[Direction]:
        """What each direction does to the structure and to the reduced form, at most `size` at a time.

        Those that move only the `lags`, or only the coefficients of the `terms`, can be left out.
        """
        reduced, roots = self.reduced, self.scheme.solution.roots
        if reduced and self.sandwich:
            yield from self._observations(reduced, size)
        else:
            yield from ((own, None) for own in self.scheme.errors(self.nobs, size))
        if reduced is None or not lags:
            return
        if not self.sandwich:
            # The residual covariance is the fitted PP′, as in Giannini's section 5.
            yield from map(self._followed, reduced.directions(roots, size, terms))
            if self._gain is not None:
                still = np.zeros((len(self._gain), reduced.n, reduced.dynamic))
                yield self._followed(ReducedChanges.of(reduced, still), np.eye(len(self._gain)))
        # β's error is of order 1/T, but it matters for responses whose other errors are small.
        yield from map(self._followed, beta_directions(reduced, size, self.holds_alpha))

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
        totals = {key: np.zeros_like(own) for key in _VARYING if (own := getattr(point, key)) is not None}
        for chunk, _ in self.directions(_CHUNK, point.uses_lags or self.sandwich):
            for key, total in totals.items():
                total += (getattr(chunk, key) ** 2).sum(axis=0)
        return Structures(**{key: np.sqrt(total) for key, total in totals.items()})

    @cached_property
    def long_run_errors(self) -> FloatArray:
        """Of ΞP."""
        assert self.reduced is not None
        xi, impact = self.reduced.long_run.xi, self.scheme.solution.impact
        return self.errors_of(lambda own, changes: xi @ own.impact + changes.long_run.xi @ impact)

    def _observations(self, reduced: ReducedForm, size: int) -> Iterator[Direction]:
        for rows in (slice(first, first + size) for first in range(0, self.nobs, size)):
            misfit = None
            if self._gain is not None:
                own, regimes = reduced.scaled_residuals[rows, :, None], reduced.regime_of_rows[rows]
                by_covariances = np.zeros((len(own), *reduced.covariances.shape))
                by_covariances[np.arange(len(own)), regimes] = own @ own.mT - reduced.covariances[regimes]
                misfit = self._standardised(by_covariances / self._counts[:, None, None])
            followed, changes = self._followed(reduced.influences(self.scheme.solution.roots, rows), misfit)
            influence, keys = (
                self.scheme.influence(reduced, rows),
                (key for key in _VARYING if getattr(followed, key) is not None),
            )
            yield (
                Structures(**{key: getattr(influence, key) / self.nobs + getattr(followed, key) for key in keys}),
                changes,
            )

    def _followed(self, changes: ReducedChanges, misfit: FloatArray | None = None) -> tuple[Structures, ReducedChanges]:
        """With the structure's answer. In a joint fit, the coefficients give way where that would misfit Σ̂."""
        if self._gain is not None:
            left = (0 if misfit is None else misfit) - self._misfit(changes)
            moved, k = np.tensordot(left, self._gain, 1), changes.reduced.dynamic
            changes = replace(
                changes,
                coefficients=changes.coefficients + moved[..., :k],
                own_terms=changes.own_terms + moved[..., k:],
            )
        return self.scheme.follow(changes), changes

    @cached_property
    def _gain(self) -> FloatArray | None:
        """(cell of Σ, n, k): how a joint fit moves the coefficients for a misfit of Σ, in units of its error."""
        reduced, point = self.reduced, self.scheme.solution
        if reduced is None or point.coefficients is None or not point.uses_lags:
            return None
        normal, crossed = np.eye(point.roots.size), np.zeros((point.roots.size, *reduced.coefficients.shape))
        for own in reduced.directions(point.roots, _CHUNK):
            misfit, terms = (
                self._misfit(own),
                np.broadcast_to(own.own_terms, (len(own.coefficients), *reduced.terms.shape)),
            )
            normal = normal + misfit.T @ misfit
            crossed = crossed + np.tensordot(misfit.T, np.concatenate([own.coefficients, terms], axis=2), 1)
        return np.tensordot(np.linalg.inv(normal), crossed, 1)

    def _misfit(self, changes: ReducedChanges) -> FloatArray:
        """How the fitted Σ moves as the structure follows these changes."""
        followed, roots = self.scheme.follow(changes), self.scheme.solution.roots
        half = np.stack([followed.in_regime(r) for r in range(len(roots))], axis=1) @ roots.mT
        return self._standardised(half + half.mT)

    def _standardised(self, by_sigma: FloatArray) -> FloatArray:
        K = np.linalg.inv(self.scheme.solution.roots)
        return (np.sqrt(self._counts / 2)[:, None, None] * (K @ by_sigma @ K.mT)).reshape(len(by_sigma), -1)

    @property
    def _counts(self) -> FloatArray:
        """Of the rows in each regime."""
        assert self.reduced is not None
        return np.bincount(self.reduced.regime_of_rows).astype(float)
