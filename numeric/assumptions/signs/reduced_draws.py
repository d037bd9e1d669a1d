"""The posterior of the reduced form under a flat prior (Uhlig 2005).

Σ is inverse Wishart round its estimate, with that estimate's divisor for the degrees of freedom. Given Σ, the
coefficients are normal round theirs, with the covariance (Z′Z)⁻¹ ⊗ Σ, where Z holds the regressors. A VECM's β stays at
its estimate. The coefficients of the *terms*, the deterministic and exogenous regressors, are drawn only on request.

The *dynamic* coefficients are all the others: those of the lags, and a VECM's loadings. Zero restrictions that
over-identify restrict Σ itself. `equalities` is then their maximum-likelihood fit, and each draw of Σ must meet them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ....model import EstimationError
from ...batches import FloatArray, inverse
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedForm
from ...scoring import StepRule, minimise
from ...structural.equalities import EqualityScheme
from ..external_interface import ExternalMoments
from ..posterior_interface import PosteriorAddition

_ATTEMPTS = 20  # at a draw of Σ for which the restricted maximum is found


@dataclass(frozen=True)
class FlatPosterior:
    """The normal-inverse-Wishart posterior of one fitted reduced form."""

    estimate: ReducedBatch
    """The centre of the posterior, as a batch of one."""
    degrees_of_freedom: int
    reduced: ReducedForm | None
    """The regression behind the estimate. It is None where only a covariance matrix was given."""
    equalities: EqualityScheme | None = None
    """The fit of zeros that restrict Σ itself. The Σ of `estimate`, and of each draw, is then one that they allow."""
    additions: tuple[PosteriorAddition, ...] = ()
    """The model's other assumptions, whose moments are drawn with each reduced form."""

    @property
    def working_floats(self) -> int:
        """About how many floats it takes to make one draw, which sets the size of a batch."""
        # With over-identifying zeros, each draw of Σ takes a maximum-likelihood search over their parameters θ.
        for_the_search = 8 * len(self.equalities.theta) ** 2 if self.equalities else 0
        return 4 * (self.estimate.coefficients.size + self.estimate.sigma.size) + for_the_search

    def draw(self, count: int, generator: Generator) -> ReducedBatch:
        """Return `count` independent draws of Σ and of the dynamic coefficients.

        The model's other assumptions add their own moments to each, such as the covariances with external instruments.
        """
        roots = self._restricted_roots(count, generator) if self.equalities else self._wishart_roots(count, generator)
        sigma = roots @ roots.mT
        errors = self._coefficient_errors(roots, sigma, generator)
        beta = self.estimate.beta
        if beta is not None:
            beta = np.broadcast_to(beta, (count, *beta.shape[1:]))
        moments: tuple[ExternalMoments, ...] = ()
        for addition in self.additions:
            moments += addition.draw_moments(sigma, errors, generator)
        return ReducedBatch(self.estimate.coefficients + errors, sigma, beta, externals=moments)

    def draw_terms(self, forms: ReducedBatch, generator: Generator) -> FloatArray:
        """Return a draw (batch, variable, term) of the terms' coefficients, given the rest of each reduced form.

        Let D hold the terms and Z the dynamic regressors. If a form's dynamic coefficients exceed their estimates by E,
        least squares gives the terms their estimated coefficients less E·Z′D(D′D)⁻¹. The draw is normal round that,
        with the covariance (D′D)⁻¹ ⊗ Σ. Forecasts need it.
        """
        reduced = self.reduced
        assert reduced is not None
        lagged, terms = np.hsplit(reduced.regressors, [reduced.dynamic])
        errors = forms.coefficients - self.estimate.coefficients
        means = reduced.terms - errors @ reduced.on_terms(lagged)  # `on_terms` regresses the lags on the terms
        terms_root = np.linalg.inv(np.linalg.qr(terms)[1]).T  # a matrix R with R′R = (D′D)⁻¹
        noise = generator.standard_normal((len(forms.sigma), *reduced.terms.shape)) @ terms_root
        return means + np.linalg.cholesky(forms.sigma) @ noise

    def _coefficient_errors(self, roots: FloatArray, sigma: FloatArray, generator: Generator) -> FloatArray:
        """Draw the dynamic coefficients less their estimates, (batch, n, regressor), given each Σ and a root of it.

        They are root·N·R, where N is standard normal and R′R = (Z′Z)⁻¹. Under zeros on the lags they are then
        projected, as by GLS, on the coefficients that are allowed.
        """
        count = len(roots)
        _, n, k = self.estimate.coefficients.shape
        errors = roots @ (generator.standard_normal((count * n, k)) @ self._regressors_root).reshape(count, n, k)
        if self.reduced and self.reduced.pattern:  # there are zeros on the lags
            project = self.reduced.pattern.projection(self.reduced.moments[None].repeat(count, axis=0))
            return project(errors[:, None], sigma)[:, 0]
        return errors

    @cached_property
    def _regressors_root(self) -> FloatArray:
        """A triangular R with R′R = (Z′Z)⁻¹, for the dynamic regressors Z with the terms partialled out.

        It gives the draws of the coefficients their covariance.
        """
        reduced = self.reduced
        if not (reduced and reduced.dynamic):
            return np.zeros((0, 0))
        # `reduced.root` is a square root of (Z′Z)⁻¹ for all regressors. By Frisch–Waugh, its rows M for the dynamic
        # ones have MM′ = (Z′Z)⁻¹ with the terms partialled out. The QR decomposition M′ = Q·R then gives R′R = MM′.
        return np.asarray(np.linalg.qr(reduced.root[: reduced.dynamic].T, mode="r"))

    def _wishart_roots(self, count: int, generator: Generator) -> FloatArray:
        """Return square roots (count, n, n) of inverse Wishart draws of Σ, by Bartlett's decomposition.

        Let ν be the degrees of freedom. T is lower triangular, with standard normal cells below its diagonal, and the
        square roots of χ²(ν), χ²(ν − 1), … on it. Then TT′ is Wishart with the scale I. So chol(ν·Σ̂)·T′⁻¹ is a square
        root of an inverse Wishart matrix with the scale ν·Σ̂ and ν degrees of freedom.
        """
        sigma = self.estimate.sigma[0]
        n = len(sigma)
        triangle = np.tril(generator.standard_normal((count, n, n)), -1)
        chi_squares = generator.chisquare(self.degrees_of_freedom - np.arange(n), (count, n))
        triangle[:, range(n), range(n)] = np.sqrt(chi_squares)
        return np.linalg.cholesky(self.degrees_of_freedom * sigma) @ inverse(triangle).mT

    def _restricted_roots(self, count: int, generator: Generator) -> FloatArray:
        """Return square roots (count, n, n) of draws of Σ that meet the zeros that restrict it.

        Each inverse Wishart draw is replaced by the Σ that the zeros fit to it by maximum likelihood, and is drawn
        again if no maximum is found. That is a projection in the metric of the information matrix. In large samples
        the posterior is normal with that matrix for its precision, and projecting is the same as conditioning.
        """
        assert self.equalities is not None
        scaled_model = self.equalities.scaled_model
        roots = np.empty((count, *self.estimate.sigma.shape[1:]))
        lacking = np.arange(count)
        for _ in range(_ATTEMPTS):
            free_roots = self._wishart_roots(len(lacking), generator)
            no_lags = np.zeros((*free_roots.shape[:2], 0))
            # The likelihood of the structural parameters θ, with each unrestricted draw in the place of Σ̂.
            problem = scaled_model.problem(ReducedBatch(no_lags, free_roots @ free_roots.mT, None))
            starts = np.tile(self.equalities.theta, (len(lacking), 1))
            search = minimise(problem, starts, StepRule(cap=0.5))  # `cap` limits the length of a step
            roots[lacking] = scaled_model.structures(search.theta).impact  # the fitted Σ is PP′, so P is a square root
            lacking = lacking[~search.converged]
            if not len(lacking):
                return roots
        raise EstimationError(
            "The posterior can't be drawn: for most draws of the covariance matrix, no maximum of the likelihood "
            "under the zeros was found. Drop zeros until none is testable."
        )
