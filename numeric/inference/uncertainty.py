"""The asymptotic distribution of the estimates, as independent directions of unit variance.

A *direction* is one small change of the reduced form and of the *structure*: A, B, their free parameters θ, and the
impact matrix P = A⁻¹B. The *scheme* is the fitted identification, which gives the structure from a reduced form. The
error of the estimates is a sum of such directions with independent standard normal weights. The variance of anything
smooth is then the sum of its squared derivatives along them, which can be added up a batch at a time, with no
covariance matrix ever formed. For sandwich errors (White 1982) the directions are what each observation adds to the
estimates.

In a *joint* fit the lag coefficients were estimated together with a structure that depends on them. A *part* is a
stretch of the sample with one residual covariance: a volatility regime, or usually the whole sample. A change of Σ is
in *standard units* once it is written as √(T/2)·P⁻¹·dΣ·P⁻¹′, for a part with T rows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray
from ..reduced.beta.errors import beta_directions
from ..reduced.var import ReducedChanges, ReducedForm
from ..structural.scheme import Scheme, Structures, map_arrays

# Gives the derivatives of some quantity, with the directions on the first axis, along a batch of directions.
Derivative = Callable[[Structures, ReducedChanges], FloatArray]

_BATCH_SIZE = 256  # directions at a time


class Direction(NamedTuple):
    """What each of a batch of directions does to the estimates."""

    structures: Structures
    """The changes of θ, A, B and P."""
    reduced: ReducedChanges | None
    """The changes of the reduced form's coefficients, or None if those stay as they are."""


@dataclass(frozen=True)
class Uncertainty:
    """The sampling error of one fit, from which the delta method gives the error of anything that depends on it."""

    scheme: Scheme
    nobs: int
    reduced: ReducedForm | None = None
    """None where only a covariance matrix was given, so that only the structure errs."""
    sandwich: bool = False
    """Whether the errors hold for any distribution of the residuals, and not only for the Gaussian."""
    holds_alpha: bool = False
    """Whether β errs with α held, as in the textbook errors of a VECM's own coefficients."""

    def directions(self, size: int, lags: bool = True, terms: bool = False) -> Iterator[Direction]:
        """Yield the directions of the sampling error, in batches of at most `size`.

        Under Gaussian errors there are three independent sources: the structure's error for given coefficients, the
        coefficients' error, and the error of a VECM's β. The structure follows the last two where it depends on them.
        Sandwich errors replace the first two sources by one direction for each observation.

        With `lags` false, the directions that come from the coefficients and from β are left out. Those that move only
        the coefficients of the deterministic and exogenous regressors are yielded only if `terms` is true.
        """
        reduced = self.reduced
        if reduced and self.sandwich:
            yield from self._observation_directions(reduced, size)
        else:
            for structures in self.scheme.errors(self.nobs, size):  # the structure's error for given coefficients
                yield Direction(structures, reduced=None)
        if reduced is None or not lags:
            return
        if not self.sandwich:  # otherwise the observations' directions hold the coefficients' error already
            # The residual covariance is the fitted PP′, as in Giannini (1991), section 5.
            yield from map(self._followed, reduced.directions(self.scheme.solution.roots, size, terms))
            if self._gain is not None:  # in a joint fit, the error of each cell of Σ̂ moves the coefficients too
                no_changes = ReducedChanges.of(reduced, np.zeros((len(self._gain), reduced.n, reduced.dynamic)))
                yield self._followed(no_changes, sigma_errors=np.eye(len(self._gain)))
        # β's error is of order 1/T, but it matters for responses whose other errors are small.
        yield from map(self._followed, beta_directions(reduced, size, self.holds_alpha))

    def changes(self, derivative: Derivative, size: int = _BATCH_SIZE) -> Iterator[FloatArray]:
        """Yield the `derivative` of a function of the structure and the reduced form, by batches of directions.

        `derivative` takes the changes of both, and returns the function's changes, with the directions on the first
        axis.
        """
        reduced = self.reduced
        assert reduced is not None
        for structures, reduced_changes in self.directions(size, terms=True):
            if reduced_changes is None:  # these directions move the structure alone
                reduced_changes = ReducedChanges.of(reduced, np.zeros((len(structures.A), reduced.n, reduced.dynamic)))
            yield derivative(structures, reduced_changes)

    def errors_of(self, derivative: Derivative, size: int = _BATCH_SIZE) -> FloatArray:
        """Return the standard errors of the function with this `derivative` d: √(Σ d²), over the directions."""
        return np.sqrt(sum((changes**2).sum(axis=0) for changes in self.changes(derivative, size)))

    @cached_property
    def standard_errors(self) -> Structures:
        """The delta-method standard errors of θ, A, B, P and any further estimates, such as the regimes' variances.

        The arrays have no batch axis. The lag coefficients' error is followed only where it can reach the structure.
        """
        point = self.scheme.solution
        variances = map_arrays(np.zeros_like, point)
        for direction in self.directions(_BATCH_SIZE, lags=point.uses_lags or self.sandwich):
            variances = map_arrays(_add_squares, variances, direction.structures)
        return map_arrays(np.sqrt, variances)

    @cached_property
    def long_run_errors(self) -> FloatArray:
        """The delta-method standard errors of the long-run effects ΞP, with Ξ the residuals' long-run multiplier."""
        assert self.reduced is not None
        xi = self.reduced.long_run.xi
        impact = self.scheme.solution.impact

        def long_run_changes(structures: Structures, reduced_changes: ReducedChanges) -> FloatArray:
            """Return d(ΞP) = Ξ·dP + dΞ·P along a batch of directions, where Ξ is the residuals' long-run multiplier."""
            return xi @ structures.impact + reduced_changes.long_run.xi @ impact

        return self.errors_of(long_run_changes)

    def _observation_directions(self, reduced: ReducedForm, size: int) -> Iterator[Direction]:
        """Yield the directions of sandwich errors: what each observation adds to the estimates, `size` at a time.

        An observation moves the structure directly, through Σ̂, and indirectly, through the lag coefficients.
        """

        def total(indirect: FloatArray, direct_times_T: FloatArray) -> FloatArray:
            """Add an observation's effect through Σ̂, which comes multiplied by T, to that through the coefficients."""
            return direct_times_T / self.nobs + indirect

        for first in range(0, self.nobs, size):
            rows = slice(first, first + size)
            sigma_errors = None if self._gain is None else self._sigma_errors_of_rows(reduced, rows)
            # `influences` is what each row adds to the coefficients, and `influence` is T times its direct effect on
            # the structure.
            followed = self._followed(reduced.influences(self.scheme.solution.roots, rows), sigma_errors)
            structures = map_arrays(total, followed.structures, self.scheme.influence(reduced, rows))
            yield Direction(structures, followed.reduced)

    def _sigma_errors_of_rows(self, reduced: ReducedForm, rows: slice) -> FloatArray:
        """Return what each of these rows adds to the error of its part's Σ̂, (uu′ − Σ̂)/T, in standard units.

        The result is (row, cell), and u is the row's residual. The sandwich errors of a joint fit need it, because
        there an error in Σ̂ moves the lag coefficients too.
        """
        residuals = reduced.scaled_residuals[rows, :, None]
        parts = reduced.series.part_of_rows(reduced.lags)[rows]
        errors = np.zeros((len(residuals), *reduced.covariances.shape))
        errors[np.arange(len(residuals)), parts] = residuals @ residuals.mT - reduced.covariances[parts]
        return self._in_standard_units(errors / self._part_sizes[:, None, None])

    def _followed(self, changes: ReducedChanges, sigma_errors: FloatArray | None = None) -> Direction:
        """Return these changes of the reduced form together with the changes of the structure that follow from them.

        In a joint fit the coefficients are corrected first. Their change moves the fitted Σ = PP′ away from Σ̂, and the
        fit partly undoes that. The *misfit* is the change of Σ̂ less the change of PP′, in standard units, and the
        correction is the misfit times `_gain`. Any `sigma_errors` (direction, cell of Σ) are that change of Σ̂, which
        is otherwise zero. In any other fit `_gain` is None, and the coefficients' changes stay as they are.
        """
        if self._gain is not None:
            misfit = (0 if sigma_errors is None else sigma_errors) - self._fitted_sigma_changes(changes)
            corrections = np.tensordot(misfit, self._gain, 1)
            dynamic = changes.reduced.dynamic  # the regressors before the deterministic and exogenous ones
            changes = replace(
                changes,
                coefficients=changes.coefficients + corrections[..., :dynamic],
                own_terms=changes.own_terms + corrections[..., dynamic:],
            )
        return Direction(self.scheme.follow(changes), changes)

    @cached_property
    def _gain(self) -> FloatArray | None:
        """How a joint fit moves the coefficients for a misfit in each cell of Σ, as (cell, n, regressor); else None.

        Such a fit trades the coefficients' fit against that of Σ. Let each row of D be one direction of the
        coefficients' own error, and the same row of M what that direction does to the fitted Σ, in standard units.
        Moving the coefficients by z′D costs |z|² in twice the log-likelihood, and moves the fitted Σ by z′M. So for a
        misfit s, which is Σ̂ less the fitted Σ, the fit minimises |z|² + |s − M′z|². That gives z = M(I + M′M)⁻¹s, and
        the coefficients move by s′ times the gain

            (I + M′M)⁻¹·M′D.
        """
        reduced = self.reduced
        point = self.scheme.solution
        if reduced is None or point.coefficients is None or not point.uses_lags:
            return None  # the fit is not joint
        normal_matrix = np.eye(point.roots.size)  # I + M′M, summed over batches of directions
        cross_products = np.zeros((point.roots.size, *reduced.coefficients.shape))  # M′D
        for changes in reduced.directions(point.roots, _BATCH_SIZE):
            M = self._fitted_sigma_changes(changes)
            term_changes = np.broadcast_to(changes.own_terms, (len(changes.coefficients), *reduced.terms.shape))
            D = np.concatenate([changes.coefficients, term_changes], axis=2)
            normal_matrix = normal_matrix + M.T @ M
            cross_products = cross_products + np.tensordot(M.T, D, 1)
        return np.tensordot(np.linalg.inv(normal_matrix), cross_products, 1)

    def _fitted_sigma_changes(self, changes: ReducedChanges) -> FloatArray:
        """Return how each part's fitted Σ = PP′ moves, dP·P′ + P·dP′, as the structure follows the coefficients.

        The result is (direction, cell), in standard units. A joint fit corrects its coefficients for this movement.
        """
        followed = self.scheme.follow(changes)
        roots = self.scheme.solution.roots
        root_changes = np.stack([followed.impact_in(part) for part in range(len(roots))], axis=1)
        half = root_changes @ roots.mT
        return self._in_standard_units(half + half.mT)

    def _in_standard_units(self, sigma_changes: FloatArray) -> FloatArray:
        """Return changes dΣ (direction, part, n, n) as √(T/2)·P⁻¹·dΣ·P⁻¹′, flattened to (direction, cell).

        T is the part's number of rows, and P the square root of its fitted Σ. The squares of a part's cells then sum to
        (T/2)·tr((Σ⁻¹dΣ)²), the change's squared length in the metric of the information matrix. So errors of Σ and of
        the coefficients can be weighed against each other.
        """
        K = np.linalg.inv(self.scheme.solution.roots)
        standardised = np.sqrt(self._part_sizes / 2)[:, None, None] * (K @ sigma_changes @ K.mT)
        return standardised.reshape(len(sigma_changes), -1)

    @property
    def _part_sizes(self) -> FloatArray:
        """The number of observations in each part of the sample, on which the precision of its Σ̂ depends."""
        assert self.reduced is not None
        parts = self.reduced.series.part_of_rows(self.reduced.lags)
        return np.bincount(parts).astype(float)


def _add_squares(variances: FloatArray, changes: FloatArray) -> FloatArray:
    """Return the running sum `variances` plus the squares of a batch of derivatives (direction, …)."""
    return variances + (changes**2).sum(axis=0)
