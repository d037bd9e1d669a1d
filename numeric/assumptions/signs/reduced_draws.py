"""The posterior of the reduced form under a flat prior (Uhlig 2005, appendix B)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ....model import EstimationError
from ...batches import FloatArray, inverse
from ...reduced.refitting import ReducedForms
from ...reduced.var import ReducedForm
from ...scoring import Steps, climb
from ...structural.equalities import Estimate
from ..instruments.covariances import Covariances

_ATTEMPTS = 20  # at a draw of Σ for which the restricted maximum is found


@dataclass(frozen=True)
class FlatPosterior:
    """Σ is inverse Wishart, with its divisor for the degrees of freedom. Given Σ the coefficients are normal.

    Any β stays at its estimate. A covariance matrix has no `reduced`.
    """

    estimate: ReducedForms
    freedom: int
    reduced: ReducedForm | None
    equalities: Estimate | None = None
    """The fit of zeros that restrict Σ itself. The Σ of `estimate`, and of each draw, is then one that they allow."""

    @property
    def working_floats(self) -> int:
        for_the_search = 8 * len(self.equalities.theta) ** 2 if self.equalities else 0
        return 4 * (self.estimate.coefficients.size + self.estimate.sigma.size) + for_the_search

    def draw(self, count: int, generator: Generator) -> ReducedForms:
        point, reduced, (n, k) = self.estimate, self.reduced, self.estimate.coefficients.shape[1:]
        root = self._restricted_roots(count, generator) if self.equalities else self._roots(count, generator)
        sigma = root @ root.mT
        errors: FloatArray = root @ (generator.standard_normal((count * n, k)) @ self._spread).reshape(count, n, k)
        if reduced and reduced.pattern:
            errors = reduced.pattern.projection(reduced.moments[None].repeat(count, axis=0))(errors[:, None], sigma)[
                :, 0
            ]
        beta = None if point.beta is None else np.broadcast_to(point.beta, (count, *point.beta.shape[1:]))
        gamma = None if point.gamma is None else self._gamma(sigma, errors, generator)
        return ReducedForms(point.coefficients + errors, sigma, beta, gamma=gamma)

    def terms(self, forms: ReducedForms, generator: Generator) -> FloatArray:
        """Their coefficients, given the rest."""
        reduced = self.reduced
        assert reduced is not None
        own, terms = np.hsplit(reduced.regressors, [reduced.dynamic])
        noise = (
            generator.standard_normal((len(forms.sigma), *reduced.terms.shape))
            @ np.linalg.inv(np.linalg.qr(terms)[1]).T
        )
        errors = forms.coefficients - self.estimate.coefficients
        return reduced.terms - errors @ reduced.on_terms(own) + np.linalg.cholesky(forms.sigma) @ noise

    def _roots(self, count: int, generator: Generator) -> FloatArray:
        """Roots of inverse Wishart draws, by Bartlett's decomposition."""
        sigma = self.estimate.sigma[0]
        n = len(sigma)
        bartlett = np.tril(generator.standard_normal((count, n, n)), -1)
        bartlett[:, range(n), range(n)] = np.sqrt(generator.chisquare(self.freedom - np.arange(n), (count, n)))
        return np.linalg.cholesky(self.freedom * sigma) @ inverse(bartlett).mT

    def _restricted_roots(self, count: int, generator: Generator) -> FloatArray:
        """Each draw of Σ is replaced by the one that the zeros fit to it by maximum likelihood.

        That is a projection in the metric of the information matrix. In large samples, where the posterior is normal
        with that matrix for its precision, projecting it is the same as conditioning it on the restrictions.
        """
        assert self.equalities is not None
        estimator = self.equalities.estimator
        roots, lacking = np.empty((count, *self.estimate.sigma.shape[1:])), np.arange(count)
        for _ in range(_ATTEMPTS):
            free_roots = self._roots(len(lacking), generator)
            no_lags = np.zeros((*free_roots.shape[:2], 0))
            problem = estimator.problem(ReducedForms(no_lags, free_roots @ free_roots.mT, None))
            run = climb(problem, np.tile(self.equalities.theta, (len(lacking), 1)), Steps(cap=0.5))
            roots[lacking] = estimator.structures(run.theta).impact
            lacking = lacking[~run.converged]
            if not len(lacking):
                return roots
        raise EstimationError(
            "The posterior can't be drawn: for most draws of the covariance matrix, no maximum of the likelihood "
            "under the zeros was found. Drop zeros until none is testable."
        )

    @cached_property
    def _spread(self) -> FloatArray:
        own = self.reduced
        return (
            np.asarray(np.linalg.qr(own.root[: own.dynamic].T, mode="r")) if own and own.dynamic else np.zeros((0, 0))
        )

    def _gamma(self, sigma: FloatArray, errors: FloatArray, generator: Generator) -> FloatArray:
        """Σ times a draw of the instruments' regressions on that draw's residuals."""
        reduced, point = self.reduced, self.estimate
        assert reduced is not None and point.gamma is not None
        weights, precision = Covariances.of(reduced).weights, np.linalg.inv(point.sigma[0])
        lagged, terms = np.hsplit(reduced.regressors, [reduced.dynamic])
        lagged = lagged - terms @ reduced.on_terms(lagged).T
        slopes = precision @ (point.gamma - errors @ (lagged.T @ weights))
        noise = np.linalg.cholesky(precision) @ generator.standard_normal(slopes.shape) @ self._instrument_spread
        return sigma @ (slopes + noise)

    @cached_property
    def _instrument_spread(self) -> FloatArray:
        """A matrix R with R′R = W′W − Γ′Σ⁻¹Γ/T. The errors of the instruments' slopes have the covariance R′R ⊗ Σ⁻¹.

        Γ = U′W, where a column of W is an instrument less its mean, over its count, and zero where it is missing. So
        two instruments' errors are correlated over the dates that they share. The second term is what the residuals
        explain. It is divided by T, and not by an instrument's count, because on part of the sample Σ is known less
        well than its own draws say. R follows any change in the basis of the instruments, so the posterior doesn't.
        """
        reduced, point = self.reduced, self.estimate
        assert reduced is not None and point.gamma is not None
        weights, gamma = Covariances.of(reduced).weights, point.gamma[0]
        covariance = weights.T @ weights - gamma.T @ np.linalg.solve(point.sigma[0], gamma) / reduced.nobs
        units = np.linalg.norm(weights, axis=0)
        values, vectors = np.linalg.eigh(covariance / np.outer(units, units))
        return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T * units)
