"""The likelihood-ratio test between two nested models."""

from dataclasses import replace

import numpy as np

from ...model import EstimationError, ModelError
from ...model.arguments import public
from ...numeric.hypotheses import TestResult
from ...numeric.reduced.refitting import Refitter
from ...numeric.signs.scheme import no_point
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
        Fits to the same data, with the same lag order and rank, in either order. They may differ in their structure,
        in zeros on the lags, and in the patterns of α and β.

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
    general, restricted = sorted((first, second), key=_restrictions)
    if not _have_one_sample(first, second):
        raise ModelError(
            "The two fits have different reduced forms. Give both the same variables, sample and settings."
        )
    if first.is_set_identified or second.is_set_identified:
        raise no_point("an LR test")
    if first.relevance or second.relevance:
        raise ModelError("A model with instruments has no likelihood to compare. Test restrictions with result.wald.")
    if not (first.scheme.solution.is_fiml and second.scheme.solution.is_fiml):
        raise ModelError('An LR test needs maximum-likelihood fits. Use method "fiml".')
    df = _restrictions(restricted) - _restrictions(general)
    if not (df and _holds_the_reduced_form(general, restricted) and _reproduces(general, restricted)):
        raise ModelError("The models are not nested: neither is the other with further restrictions.")
    statistic = _statistic(restricted) - _statistic(general)
    if restricted.reduced_form_df != general.reduced_form_df:
        statistic += 2 * (general.first_form.log_likelihood - restricted.first_form.log_likelihood)
    adjusted = adjusted_against(restricted, general, df)
    return NestedTest("LR test of nested models", max(statistic, 0), df, pvalue_adjusted=adjusted)


def _restrictions(fit: Fit) -> int:
    return (fit.lr_df or 0) + fit.reduced_form_df


def _have_one_sample(first: Fit, second: Fit) -> bool:
    if (first.nobs, first.rank, first.model.n) != (second.nobs, second.rank, second.model.n):
        return False
    if not np.array_equal(first.stage.forms.weights, second.stage.forms.weights):
        return False
    if not (first.reduced_form_df or second.reduced_form_df):
        return np.allclose(first.stage.sigma, second.stage.sigma, rtol=1e-9, atol=0)
    if not (first.stage.reduced and second.stage.reduced):
        return False
    return np.allclose(first.stage.unrestricted().sigma, second.stage.unrestricted().sigma, rtol=1e-9, atol=0)


def _holds_the_reduced_form(general: Fit, restricted: Fit) -> bool:
    """Whether the general reduced form can match the restricted one's coefficients exactly."""
    if not general.reduced_form_df:
        return True
    narrow, wide = (Refitter.of(fit.first_form) for fit in (restricted, general))
    moments, n = narrow.moments(restricted.first_form.series.values[None] - narrow.centre), narrow.n
    form = narrow.from_moments(moments).with_divisor(wide.divisor)
    wide = replace(wide, beta=wide.beta and replace(wide.beta, estimate=None))
    found = wide.from_moments(wide.fitted_moments(form.in_levels, form.sigma, moments[:, n:, n:]))
    return bool(np.linalg.slogdet(found.sigma)[1] - np.linalg.slogdet(form.sigma)[1] < EXACT_FIT)


def _reproduces(general: Fit, restricted: Fit) -> bool:
    """Whether the general model can match the restricted one's fitted covariance exactly."""
    if not general.lr_df and general.exact_fit and restricted.reduced_form_df != general.reduced_form_df:
        return restricted.exact_fit is not False
    own, sigma, forms = estimate_of(general).estimator, restricted.fitted_sigma, restricted.forms
    estimator, roots = own, restricted.scheme.solution.roots
    if forms.regimes:
        forms = replace(forms, regimes=replace(forms.regimes, covariances=(roots @ roots.mT)[None]))
    else:
        estimator = Estimator.of(own.original, own.signs, own.restrictions, sigma)
    problem = estimator.problem(replace(forms, sigma=sigma[None]))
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
