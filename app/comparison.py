"""The likelihood-ratio test between two nested structural models."""

import numpy as np

from .numeric.estimation import estimate
from .numeric.hypotheses import TestResult
from .result import Result
from .spec import EstimationError, ModelError


def lr_test(first: Result, second: Result) -> TestResult:
    """Test the more restricted of two fits against the other; their order doesn't matter.

    Both need the same data and reduced form. Under long-run restrictions the joint likelihoods are used.
    """
    if not (isinstance(first, Result) and isinstance(second, Result)):
        raise ModelError("lr_test compares two results. Fit both models first.")
    general, restricted = sorted((first, second), key=lambda result: result.lr_df or 0)
    same = (general.nobs, general.rank, general.sigma.shape) == (
        restricted.nobs,
        restricted.rank,
        restricted.sigma.shape,
    )
    if not same or not np.allclose(general.sigma, restricted.sigma, rtol=1e-9, atol=0):
        raise ModelError(
            "The two fits have different reduced forms. Give both the same variables, sample and settings."
        )
    if not (general.estimate.is_fiml and restricted.estimate.is_fiml):
        raise ModelError('An LR test needs maximum-likelihood fits. Use method "fiml".')
    df = (restricted.lr_df or 0) - (general.lr_df or 0)
    if not df or not _reproduces(general, restricted):
        raise ModelError("The models are not nested: neither is the other with further restrictions.")
    return TestResult("LR test of nested models", max(_statistic(restricted) - _statistic(general), 0), df)


def _reproduces(general: Result, restricted: Result) -> bool:
    """Whether the general model can match the restricted one's fitted covariance exactly."""
    estimator, restrictions = general.estimate.estimator, general.restrictions
    constraints = restrictions.given(general.reduced_form.long_run) if restrictions else None
    try:
        return (
            estimate(general.cells, estimator.signs, restricted.impact @ restricted.impact.T, constraints).loss < 1e-10
        )
    except EstimationError:
        return False


def _statistic(result: Result) -> float:
    if not (result.restrictions and result.lr_df):
        return 2 * result.likelihood_gap
    if result.joint_lr_stat is None:
        raise EstimationError(
            "The joint likelihood under the long-run restrictions did not converge, so there is no test."
        )
    return result.joint_lr_stat
