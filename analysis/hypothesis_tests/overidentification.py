"""The likelihood of a fit, and the likelihood-ratio (LR) tests of its restrictions.

An over-identified structure can't reproduce the residual covariance Σ̂ of its n variables. It gives the nearest Σ̃ =
PP′, where P is the impact matrix. Twice the log-likelihood that this costs is asymptotically χ², with a degree of
freedom for each over-identifying restriction (Giannini 1991; Lütkepohl 2005, equation 3.9). A solution's `loss` is that
cost for each of the T observations, and `is_fiml` says that it maximises the likelihood. A fit is joint if its lag
coefficients were estimated again together with the structure. A model with external instruments is estimated by minimum
distance instead, and has Hansen's J test.

Restrictions on the reduced form, which are zeros on the lags and patterns of a VECM's α and β, have a test of their
own. `stage.reduced` is that reduced form, or None for a fit to a covariance matrix.

The χ² limit rejects too often in short samples. So each test also has an adjusted p-value, in which the statistic is
rescaled by its simulated mean under the null (Bartlett's correction).
"""

import numpy as np

from ...model import EstimationError
from ...numeric.hypotheses import TestResult
from ...numeric.inference.bartlett import Hypothesis, adjusted_pvalue
from ...numeric.reduced.reduced_batch import ReducedBatch
from ...numeric.reduced.var import ReducedForm
from ..assumptions.interface import DistanceTest
from ..assumptions.registry import assumptions_of, needs_minimum_distance
from ..assumptions.response_restrictions.room import joint_maximum
from ..estimation.record import Fit

LR_ROUNDING = 1e-5  # an LR statistic that is no further below zero is zero


def likelihood_gap(fit: Fit) -> float:
    """Return the log-likelihood of the reduced form less that of the structural model, which is half the LR statistic.

    It is T times the solution's loss, plus what the reduced form lost if a joint fit moved its coefficients. Where the
    estimator minimises a distance, the loss is no likelihood, and the gap is computed from the fitted covariance.
    """
    if needs_minimum_distance(fit.model) and not fit.is_set_identified:
        return _gap_of_covariances(fit)
    lost_by_coefficients = 0.0
    if fit.is_joint:
        lost_by_coefficients = fit.first_form.log_likelihood - fit.reduced_form.log_likelihood
    return fit.nobs * fit.scheme.solution.loss + lost_by_coefficients


def _gap_of_covariances(fit: Fit) -> float:
    """Return the Gaussian log-likelihood that is lost by taking the fitted covariance Σ̃ in place of Σ̂.

    A minimum-distance fit needs this for its log-likelihood. It is (T/2)·Σ_i (λ_i − 1 − ln λ_i), where λ_i are the
    eigenvalues of Σ̃⁻¹Σ̂. With volatility regimes each part of the sample has its own covariances, and counts by its
    share of the observations.
    """
    K = np.linalg.inv(fit.scheme.solution.roots)  # (part, n, n), with Σ̃⁻¹ = K′K
    batch = fit.forms
    eigenvalues = np.linalg.eigvalsh(K @ batch.covariances[0] @ K.mT)
    discrepancies = (eigenvalues - 1 - np.log(eigenvalues)).sum(axis=1)
    return float(fit.nobs / 2 * batch.weights @ discrepancies)


def log_likelihood(fit: Fit) -> float:
    """Return the Gaussian log-likelihood of the structural model.

    It is the reduced form's maximum, less the `likelihood_gap`: the log-likelihood that the structure's restrictions
    cost. For a covariance matrix alone, the reduced form's maximum is −(T/2)·(n·(1 + ln 2π) + ln|Σ̂|).
    """
    if fit.stage.reduced:
        return fit.stage.reduced.log_likelihood - likelihood_gap(fit)
    constant = fit.model.n * (1 + np.log(2 * np.pi))
    log_determinant = np.linalg.slogdet(fit.stage.sigma)[1]
    return float(-fit.nobs / 2 * (constant + log_determinant)) - likelihood_gap(fit)


def lr_df(fit: Fit) -> int | None:
    """Return the LR test's degrees of freedom: the number of over-identifying restrictions, or None for none."""
    return fit.verdict.overidentifying or None


def lr_statistic(fit: Fit) -> float | None:
    """Return the statistic of the test of over-identification, T·(ln|Σ̃| − ln|Σ̂| + tr(Σ̃⁻¹Σ̂) − n).

    It is None unless the model is over-identified and was estimated by maximum likelihood. An efficient
    minimum-distance fit has Hansen's J statistic in its place, which has the same χ² limit.
    """
    distance = _distance_test(fit)
    if distance is not None:
        return distance.statistic
    if lr_df(fit) and fit.scheme.solution.is_fiml:
        return 2 * likelihood_gap(fit)
    return None


def joint_lr_statistic(fit: Fit) -> float | None:
    """Return the LR statistic with the likelihood maximised over the lag coefficients too.

    Where restrictions involve the lags, as those on the long run do, this is the statistic that has the χ² limit. It
    is None where they don't, and where the joint maximum was not found.
    """
    if fit.is_joint and fit.scheme.solution.uses_lags:  # the fit is at that maximum already
        return lr_statistic(fit)
    maximum = joint_maximum(fit)
    return 2 * fit.nobs * maximum.loss if maximum else None


def asymptotic_pvalue(fit: Fit, statistic: float | None) -> float | None:
    """Return the χ² p-value of a statistic that tests the fit's over-identifying restrictions; None for None."""
    if statistic is None:
        return None
    return TestResult("LR", statistic, lr_df(fit) or 0).pvalue


def small_sample_pvalue(fit: Fit) -> float | None:
    """Return the p-value of the test of over-identification, corrected for the sample size; None if there is no test.

    An LR test gets Bartlett's correction, and a J test has a correction of its own. Where restrictions involve the
    lags, the LR test is the one that maximises the likelihood over the lag coefficients too.
    """
    if lr_statistic(fit) is None:
        return None
    distance = _distance_test(fit)
    if distance is not None:
        return distance.small_sample_pvalue()
    return adjusted_against(fit, general=None, df=lr_df(fit) or 0)


def _distance_test(fit: Fit) -> DistanceTest | None:
    """Return Hansen's J test, which replaces the LR test in an efficient minimum-distance fit; None in any other fit.

    The assumption that calls for that estimator, such as external instruments, supplies the test.
    """
    for assumption in assumptions_of(fit.model):
        distance = assumption.distance_test(fit)
        if distance is not None:
            return distance
    return None


def adjusted_against(null: Fit, general: Fit | None, df: int) -> float | None:
    """Return the Bartlett-adjusted p-value of the LR test of the fit `null`, with `df` degrees of freedom.

    The alternative is the fit `general`; or, if that is None, the null's own reduced form with Σ left free. The result
    is None if a maximum of the likelihood isn't found.
    """
    null_form = null.stage.reduced
    general_form = null_form
    if general and reduced_form_df(general) != reduced_form_df(null):
        general_form = general.stage.reduced

    def hypothesis(fit: Fit | None, reduced: ReducedForm | None) -> Hypothesis:
        """Describe one side of the test for the simulation: its reduced form, and its structure if that restricts Σ."""
        batch = ReducedBatch.of(reduced) if reduced else null.stage.forms
        restricting_scheme = fit.scheme if fit and lr_df(fit) else None
        return Hypothesis(batch, reduced, restricting_scheme)

    residual_df = null_form.spare if null_form else null.nobs  # `spare` is T less the number of regressors
    return adjusted_pvalue(hypothesis(null, null_form), hypothesis(general, general_form), df, residual_df)


def reduced_form_df(fit: Fit) -> int:
    """Return the number of testable restrictions on the reduced form: zeros on the lags, and those on α and β."""
    reduced = fit.stage.reduced
    if reduced is None:
        return 0
    count = 0
    if reduced.pattern:  # some coefficients are restricted; `moving` marks those that are estimated
        is_free_lag = reduced.pattern.moving[:, reduced.rank or 0 :]  # α comes first, and is counted with β
        count += int((~is_free_lag).sum())
    relations = fit.verdict.relation_verdict  # the identification check of α and β, if the model restricts β
    if relations:
        count += relations.overidentifying
    return count


def reduced_form_test(fit: Fit) -> TestResult | None:
    """Test the restrictions on the reduced form against the unrestricted VAR or VECM of the same order and rank.

    The statistic is twice the difference of their log-likelihoods. There is no test, and the result is None, if the
    reduced form has no testable restriction.
    """
    df = reduced_form_df(fit)
    if not df:
        return None
    restricted = fit.first_form
    unrestricted = fit.stage.unrestricted()
    statistic = 2 * (unrestricted.log_likelihood - restricted.log_likelihood)
    if statistic < -LR_ROUNDING:
        raise EstimationError(
            f"The reduced form fits better with its restrictions than without them, by {-statistic / 2:.3g} in "
            "log-likelihood, so the search for the unrestricted maximum has failed. With regimes that happens "
            "where one is very short: move a break, or use fewer lags."
        )
    null = Hypothesis(ReducedBatch.of(restricted), restricted, scheme=None)  # Σ is free on both sides
    general = Hypothesis(ReducedBatch.of(unrestricted), unrestricted, scheme=None)
    adjusted = adjusted_pvalue(null, general, df, restricted.spare)
    return TestResult("LR test of the reduced form's restrictions", max(statistic, 0), df, pvalue_adjusted=adjusted)
