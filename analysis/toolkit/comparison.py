"""The likelihood-ratio test between two nested structural models."""

from dataclasses import replace

import numpy as np

from ...model import EstimationError, ModelError
from ...model.arguments import public
from ...numeric.hypotheses import TestResult
from ...numeric.structural.estimation import estimate
from ...numeric.structural.estimator import Estimator
from ...numeric.structural.scheme import EXACT_FIT
from ..estimation.record import Fit, adjusted_against
from .equivalence import estimate_of


class NestedTest(TestResult):
    @property
    def lr_pvalue_adjusted(self) -> float | None:
        """`pvalue_adjusted`, under the name that it has in a result."""
        return self.pvalue_adjusted


@public
def lr_test(first: Fit, second: Fit) -> NestedTest:
    """Test the more restricted of two fits against the other.

    Parameters
    ----------
    first, second : Result
        Fits to the same data and reduced form, in either order.

    Returns
    -------
    TestResult
        With `statistic`, `df`, the asymptotic `pvalue`, and `pvalue_adjusted`, which holds its level in a short
        sample. Under long-run restrictions the joint likelihoods are used.

    Examples
    --------
    >>> model = svarid.load("examples/demand.toml")
    >>> svarid.lr_test(svarid.fit(model), svarid.fit(model.restrict("c_gdp = 0"))).df
    1
    """
    if not (isinstance(first, Fit) and isinstance(second, Fit)):
        raise ModelError("lr_test compares two results. Fit both models first.")
    general, restricted = sorted((first, second), key=lambda fit: fit.lr_df or 0)
    same = (first.nobs, first.rank, first.model.n) == (second.nobs, second.rank, second.model.n)
    if not same or not np.allclose(first.sigma, second.sigma, rtol=1e-9, atol=0):
        raise ModelError(
            "The two fits have different reduced forms. Give both the same variables, sample and settings."
        )
    if not (first.scheme.solution.is_fiml and second.scheme.solution.is_fiml):
        raise ModelError('An LR test needs maximum-likelihood fits. Use method "fiml".')
    df = (restricted.lr_df or 0) - (general.lr_df or 0)
    if not df or not _reproduces(general, restricted):
        raise ModelError("The models are not nested: neither is the other with further restrictions.")
    statistic = max(_statistic(restricted) - _statistic(general), 0)
    return NestedTest("LR test of nested models", statistic, df, pvalue_adjusted=adjusted_against(restricted, general))


def _reproduces(general: Fit, restricted: Fit) -> bool:
    """Whether the general model can match the restricted one's fitted covariance exactly."""
    own, sigma = estimate_of(general).estimator, restricted.fitted_sigma
    estimator = Estimator.of(own.original, own.signs, own.restrictions, sigma)
    problem = estimator.problem(replace(general.stage.forms, sigma=sigma[None]))
    try:
        return estimate(estimator, problem).loss < EXACT_FIT / 10
    except EstimationError:
        return False


def _statistic(fit: Fit) -> float:
    if not (fit.scheme.solution.uses_lags and fit.lr_df):
        return 2 * fit.likelihood_gap
    if fit.joint_lr_stat is None:
        raise EstimationError(
            "The joint likelihood under the long-run restrictions did not converge, so there is no test."
        )
    return fit.joint_lr_stat
