"""The likelihood-ratio test between two nested models."""

from dataclasses import replace

import numpy as np

from ...model import EstimationError, ModelError
from ...model.arguments import public
from ...model.errors import counted
from ...numeric.assumptions.signs.scheme import no_point
from ...numeric.hypotheses import TestResult
from ...numeric.reduced.refitting import Refitter
from ...numeric.reduced.var import ReducedForm
from ...numeric.structural.estimation import estimate
from ...numeric.structural.estimator import Estimator
from ...numeric.structural.scheme import EXACT_FIT
from ..estimation.equivalence import estimate_of
from ..estimation.record import LR_ROUNDING, Fit, adjusted_against
from ..estimation.warnings import warn

_SAME_COVARIANCE = 1e-6  # in correlations: two searches for one maximum end this near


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
    if difference := _difference(first, second):
        raise ModelError(f"The two fits have different reduced forms: {difference}")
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
    if statistic < -LR_ROUNDING:
        warn([_why_negative(statistic, general, restricted)])
    adjusted = adjusted_against(restricted, general, df)
    return NestedTest("LR test of nested models", max(statistic, 0), df, pvalue_adjusted=adjusted)


def _why_negative(statistic: float, general: Fit, restricted: Fit) -> str:
    opening = f"The LR statistic is negative, {statistic:.3g}, and is reported as 0: the narrower model fits better. "
    if general.rank and general.lr_df and not np.allclose(general.beta, restricted.beta):  # type: ignore[arg-type]
        return opening + (
            "That can happen because β is estimated first, and is held while an over-identified structure is fitted. "
            "For a test of β alone, use result.reduced_form_test."
        )
    return opening + "The search must have missed the wider model's maximum. Give it the narrower one's as `start`."


def _restrictions(fit: Fit) -> int:
    return (fit.lr_df or 0) + fit.reduced_form_df


def _difference(first: Fit, second: Fit) -> str:
    """Why two fits can't be compared, with the remedy; empty if they have one unrestricted reduced form."""
    one, other = first.stage.reduced, second.stage.reduced
    if (one is None) != (other is None):
        return "one is of data, and the other of a covariance matrix. Fit both to the same."
    if first.model.n != second.model.n:
        return f"one has {first.model.n} variables, and the other {second.model.n}. Give both the same variables."
    if first.lags != second.lags:
        return (
            f"one has {counted(first.lags or 0, 'lag')}, and the other {second.lags}. Give both the longer order, "
            "and list the lags that the shorter one keeps, or set the others to zero in `restrictions`."
        )
    if first.rank != second.rank:
        ranks = ["a VAR" if fit.rank is None else f"a VECM of rank {fit.rank}" for fit in (first, second)]
        return f"one is {ranks[0]}, and the other {ranks[1]}. The test of a rank is not χ²: see result.rank_tests."
    if first.nobs != second.nobs:
        return f"one has {first.nobs} observations, and the other {second.nobs}. Give both the same `sample`."
    if one and other and one.series.breaks != other.series.breaks:
        if one.series.breaks and other.series.breaks:
            return "their regimes have different breaks. Give both the same."
        return (
            "one has regimes, and the other has none. To test that no variance changes, give both the same breaks, "
            "and list every shock under `constant` in one of them."
        )
    if _have_one_covariance(first, second):
        return ""
    if first.variables != second.variables:
        names = [", ".join(fit.variables) for fit in (first, second)]
        return f"one has the variables {names[0]}, and the other {names[1]}. Give both the same, in the same order."
    if one and other and first.stage.settings.sigma != second.stage.settings.sigma:
        return "they divide the residual covariance differently. Give both the same `sigma`."
    if one and other and _terms(one) != _terms(other):
        terms = [", ".join(_terms(reduced)) or "none" for reduced in (one, other)]
        return f"the other regressors of one are {terms[0]}, and those of the other {terms[1]}. Give both the same."
    return "their data differ. Give both the same data, `sample` and `transform`."


def _terms(reduced: ReducedForm) -> list[str]:
    return [*reduced.series.term_names, *(f"restricted {name}" for name in reduced.series.restricted_names)]


def _have_one_covariance(first: Fit, second: Fit) -> bool:
    """Whether their reduced forms leave the same residual covariance, once any restrictions on them are dropped."""
    is_restricted = first.reduced_form_df or second.reduced_form_df
    one, other = (fit.stage.unrestricted().sigma if is_restricted else fit.stage.sigma for fit in (first, second))
    deviations = np.sqrt(one.diagonal())
    return bool((np.abs(one - other) <= _SAME_COVARIANCE * np.outer(deviations, deviations)).all())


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
