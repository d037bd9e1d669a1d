"""The posterior of the reduced form under a flat prior (Uhlig 2005, appendix B)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray, inverse
from ..reduced.instruments import Covariances
from ..reduced.refitting import ReducedForms
from ..reduced.var import ReducedForm


@dataclass(frozen=True)
class FlatPosterior:
    """Σ is inverse Wishart, with its divisor for the degrees of freedom. Given Σ the coefficients are normal.

    Any β stays at its estimate. A covariance matrix has no `reduced`.
    """

    estimate: ReducedForms
    freedom: int
    reduced: ReducedForm | None

    @property
    def working_floats(self) -> int:
        return 4 * (self.estimate.coefficients.size + self.estimate.sigma.size)

    def draw(self, count: int, generator: Generator) -> ReducedForms:
        point, reduced, (n, k) = self.estimate, self.reduced, self.estimate.coefficients.shape[1:]
        bartlett = np.tril(generator.standard_normal((count, n, n)), -1)
        bartlett[:, range(n), range(n)] = np.sqrt(generator.chisquare(self.freedom - np.arange(n), (count, n)))
        root = np.linalg.cholesky(self.freedom * point.sigma[0]) @ inverse(bartlett).mT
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

    @cached_property
    def _spread(self) -> FloatArray:
        own = self.reduced
        return (
            np.asarray(np.linalg.qr(own.root[: own.dynamic].T, mode="r")) if own and own.dynamic else np.zeros((0, 0))
        )

    def _gamma(self, sigma: FloatArray, errors: FloatArray, generator: Generator) -> FloatArray:
        """Σ times a draw of each instrument's regression on that draw's residuals."""
        reduced, point = self.reduced, self.estimate
        assert reduced is not None and point.gamma is not None
        moments, precision = Covariances.of(reduced), np.linalg.inv(point.sigma[0])
        own, terms = np.hsplit(reduced.regressors, [reduced.dynamic])
        slopes = precision @ (point.gamma - errors @ ((own - terms @ reduced.on_terms(own).T).T @ moments.weights))
        dates, explained = (
            (~np.isnan(moments.instruments)).sum(axis=0),
            (point.gamma * (precision @ point.gamma)).sum(axis=1),
        )
        # On part of the sample Σ is known less well than its own draws say.
        noise = np.sqrt((np.nanvar(moments.instruments, axis=0) - explained * dates / reduced.nobs).clip(0) / dates)
        return sigma @ (slopes + np.linalg.cholesky(precision) @ generator.standard_normal(slopes.shape) * noise)
