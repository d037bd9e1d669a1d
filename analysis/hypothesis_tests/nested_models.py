"""The likelihood-ratio (LR) test between two nested models.

One model is nested in another if it is that model with further restrictions: on the structure, on the lags, or on α and
β. Twice the difference of their log-likelihoods is then asymptotically χ², with a degree of freedom for each further
restriction. The restrictions can be written in too many ways to compare them as text. So nesting is checked by numbers:
the general model must be able to reproduce the restricted one's estimates exactly.

The `general` fit is the one with fewer restrictions. A fit's `stage` and `first_form` are its reduced form as it was
estimated before the structure; `stage.reduced` is None for a fit to a covariance matrix.
"""

from dataclasses import replace

import numpy as np

from ...model import EstimationError, ModelError
from ...model.arguments import public
from ...model.errors import counted
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.hypotheses import TestResult
from ...numeric.reduced.refitting import Refitter
from ...numeric.reduced.var import ReducedForm
from ...numeric.structural.estimation import fit_structure
from ...numeric.structural.scheme import EXACT_FIT
from ..assumptions.interface import Assumption
from ..assumptions.registry import assumptions_of
from ..estimation.equivalence import equality_scheme
from ..estimation.record import Fit
from ..estimation.warnings import warn
from .overidentification import (
    LR_ROUNDING,
    adjusted_against,
    joint_lr_statistic,
    likelihood_gap,
    lr_df,
    reduced_form_df,
)

_SAME_COVARIANCE = 1e-6  # in correlations: two searches for one maximum end this near


class NestedTest(TestResult):
    """The result of `lr_test`."""

    @property
    def lr_pvalue_adjusted(self) -> float | None:
        """The p-value with Bartlett's correction, since the χ² limit rejects too often in a short sample.

        This is the field `pvalue_adjusted`, under the name that a `Result` gives the p-value of its own LR test.
        """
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
    general, restricted = sorted((first, second), key=_restriction_count)
    _require_comparable_likelihoods(first, second)
    df = _restriction_count(restricted) - _restriction_count(general)
    if not (df and _nests_reduced_form(general, restricted) and _nests_structure(general, restricted)):
        raise ModelError("The models are not nested: neither is the other with further restrictions.")

    # Each structure is measured against its own reduced form. If those differ, their own LR statistic is added.
    statistic = _against_own_reduced_form(restricted) - _against_own_reduced_form(general)
    if reduced_form_df(restricted) != reduced_form_df(general):
        statistic += 2 * (general.first_form.log_likelihood - restricted.first_form.log_likelihood)
    if statistic < -LR_ROUNDING:
        warn([_why_negative(statistic, general, restricted)])
    adjusted = adjusted_against(restricted, general, df)  # the p-value with Bartlett's small-sample correction
    return NestedTest("LR test of nested models", max(statistic, 0), df, pvalue_adjusted=adjusted)


def _restriction_count(fit: Fit) -> int:
    """Return the number of a fit's testable restrictions, on its structure and on its reduced form.

    The difference of two fits' counts is the degrees of freedom of their LR test.
    """
    return (lr_df(fit) or 0) + reduced_form_df(fit)


def _assumptions_of_either(first: Fit, second: Fit) -> list[Assumption]:
    """Return both models' identifying assumptions, such as instruments, since any of them may forbid the test."""
    return [*assumptions_of(first.model), *assumptions_of(second.model)]


def _require_comparable_likelihoods(first: Fit, second: Fit) -> None:
    """Raise a ModelError unless the two fits' likelihoods can be compared.

    Both must be maximum-likelihood point estimates, with the same data, lag order, rank and other regressors.
    """
    difference = _difference_in_specification(first, second) or _difference_in_data(first, second)
    if difference:
        raise ModelError(f"The two fits have different reduced forms: {difference}")
    if first.is_set_identified or second.is_set_identified:
        raise needs_point_error("an LR test")
    for assumption in _assumptions_of_either(first, second):
        assumption.check_lr_test()  # raises if it rules out the test, as instruments do
    if not (first.scheme.solution.is_fiml and second.scheme.solution.is_fiml):
        raise ModelError('An LR test needs maximum-likelihood fits. Use method "fiml".')


def _difference_in_specification(first: Fit, second: Fit) -> str:
    """Say how two reduced forms differ in their set-up, which rules out an LR test; empty if they don't.

    The set-up is the numbers of variables, lags and observations, the cointegrating rank, and any volatility regimes.
    """
    first_form = first.stage.reduced
    second_form = second.stage.reduced
    if (first_form is None) != (second_form is None):
        return "one is of data, and the other of a covariance matrix. Fit both to the same."
    if first.model.n != second.model.n:
        return f"one has {first.model.n} variables, and the other {second.model.n}. Give both the same variables."
    if first.lags != second.lags:
        return (
            f"one has {counted(first.lags or 0, 'lag')}, and the other {second.lags}. Give both the longer order, "
            "and list the lags that the shorter one keeps, or set the others to zero in `restrictions`."
        )
    if first.rank != second.rank:
        return (
            f"one is {_rank_words(first)}, and the other {_rank_words(second)}. "
            "The test of a rank is not χ²: see result.rank_tests."
        )
    if first.nobs != second.nobs:
        return f"one has {first.nobs} observations, and the other {second.nobs}. Give both the same `sample`."
    if first_form and second_form:
        for assumption in _assumptions_of_either(first, second):
            difference = assumption.why_not_comparable(first_form.series, second_form.series)
            if difference:
                return difference
    return ""


def _rank_words(fit: Fit) -> str:
    """Name a fit's reduced form for an error message: "a VAR", or "a VECM of rank 2"."""
    return "a VAR" if fit.rank is None else f"a VECM of rank {fit.rank}"


def _difference_in_data(first: Fit, second: Fit) -> str:
    """Say why two fits with the same set-up have different residual covariances, for an error; empty if they don't.

    The likely causes are tried in turn: the variables, the covariance's divisor, and the deterministic and exogenous
    regressors. If none of those differs, the data must.
    """
    if _have_one_covariance(first, second):
        return ""
    if first.variables != second.variables:
        return (
            f"one has the variables {', '.join(first.variables)}, and the other {', '.join(second.variables)}. "
            "Give both the same, in the same order."
        )
    if first.stage.reduced and second.stage.reduced:
        if first.stage.settings.sigma != second.stage.settings.sigma:
            return "they divide the residual covariance differently. Give both the same `sigma`."
        first_terms = _term_names(first.stage.reduced)
        second_terms = _term_names(second.stage.reduced)
        if first_terms != second_terms:
            return (
                f"the other regressors of one are {', '.join(first_terms) or 'none'}, and those of the other "
                f"{', '.join(second_terms) or 'none'}. Give both the same."
            )
    return "their data differ. Give both the same data, `sample` and `transform`."


def _term_names(reduced: ReducedForm) -> list[str]:
    """Name the deterministic and exogenous regressors, those inside the cointegrating relations included."""
    return [*reduced.series.term_names, *(f"restricted {name}" for name in reduced.series.restricted_names)]


def _have_one_covariance(first: Fit, second: Fit) -> bool:
    """Say whether two fits' reduced forms leave the same residual covariance, once their restrictions are dropped.

    That is how the test knows that both were fitted to the same data and regressors.
    """
    if reduced_form_df(first) or reduced_form_df(second):
        first_sigma = first.stage.unrestricted().sigma
        second_sigma = second.stage.unrestricted().sigma
    else:
        first_sigma = first.stage.sigma
        second_sigma = second.stage.sigma
    standard_deviations = np.sqrt(first_sigma.diagonal())
    return bool(
        (
            np.abs(first_sigma - second_sigma) <= _SAME_COVARIANCE * np.outer(standard_deviations, standard_deviations)
        ).all()
    )


def _nests_reduced_form(general: Fit, restricted: Fit) -> bool:
    """Say whether the restricted fit's reduced form is a special case of the general fit's.

    The general form is fitted to artificial moments X′X, made so that least squares would give exactly the restricted
    estimates. It can match those estimates if and only if the determinant of its residual covariance is then no larger
    than theirs. Below, `narrow` estimates the restricted form from moments, and `wide` the general one.
    """
    if not reduced_form_df(general):  # an unrestricted reduced form nests any other
        return True
    narrow = Refitter.of(restricted.first_form)
    wide = Refitter.of(general.first_form)
    moments = narrow.moments(restricted.first_form.series.values[None] - narrow.centre)
    narrow_fit = narrow.from_moments(moments).with_divisor(wide.divisor)

    if wide.beta:  # search for β afresh, and not from its estimate in the real sample
        wide = replace(wide, beta=replace(wide.beta, estimate=None))
    regressor_moments = moments[:, narrow.n :, narrow.n :]  # the first n columns of X are the dependent variables
    wide_fit = wide.from_moments(wide.fitted_moments(narrow_fit.in_levels, narrow_fit.sigma, regressor_moments))
    return bool(np.linalg.slogdet(wide_fit.sigma)[1] - np.linalg.slogdet(narrow_fit.sigma)[1] < EXACT_FIT)


def _nests_structure(general: Fit, restricted: Fit) -> bool:
    """Say whether the restricted fit's structure (A, B) is a special case of the general fit's.

    The general structure is estimated with the restricted one's fitted covariances in place of the data's, and must
    then lose no likelihood. That search is skipped if the general structure is just-identified and reproduces its own
    covariance, and the two reduced forms differ in their restrictions. The answer is then yes, unless the restricted
    structure is just-identified too and has no exact solution.
    """
    if general.exact_fit and reduced_form_df(restricted) != reduced_form_df(general):
        return restricted.exact_fit is not False
    model = equality_scheme(general).scaled_model
    sigma = restricted.fitted_sigma
    roots = restricted.scheme.solution.roots  # (part, n, n): an impact matrix for each volatility regime, or just one
    batch = restricted.forms.with_part_covariances((roots @ roots.mT)[None])
    if len(roots) == 1:
        model = model.rescaled_for(sigma)  # the estimator works in units in which each residual has variance 1
    problem = model.problem(replace(batch, sigma=sigma[None]))
    try:
        return fit_structure(model, problem).loss < EXACT_FIT / 10  # a tenth of the usual tolerance for no loss
    except EstimationError:
        return False


def _against_own_reduced_form(fit: Fit) -> float:
    """Return the LR statistic of a fit's structure against its own reduced form. `lr_test` subtracts two of these.

    If over-identifying restrictions involve the lags, as long-run ones do, the likelihood is maximised over the lag
    coefficients too, since only that statistic is χ².
    """
    if not (fit.scheme.solution.uses_lags and lr_df(fit)):
        return 2 * likelihood_gap(fit)
    statistic = joint_lr_statistic(fit)
    if statistic is None:
        raise EstimationError(
            "The joint likelihood under the long-run restrictions did not converge, so there is no test."
        )
    return statistic


def _why_negative(statistic: float, general: Fit, restricted: Fit) -> str:
    """Write the warning for a restricted model that fits better than the general one, with its likely cause."""
    opening = f"The LR statistic is negative, {statistic:.3g}, and is reported as 0: the narrower model fits better. "
    if general.rank and lr_df(general):  # a VECM with an over-identified structure
        general_beta = general.reduced_form.beta
        restricted_beta = restricted.reduced_form.beta
        assert general_beta is not None and restricted_beta is not None
        if not np.allclose(general_beta, restricted_beta):
            return opening + (
                "That can happen because β is estimated first, and is held while an over-identified structure is "
                "fitted. For a test of β alone, use result.reduced_form_test."
            )
    return opening + "The search must have missed the wider model's maximum. Give it the narrower one's as `start`."
