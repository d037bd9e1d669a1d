"""The public attributes of a result, beyond those that the record of a fit has itself.

Nothing is worked out here. Each attribute names the function of a `Fit` that computes it, and tells a user what it
means. Whatever could be changed in place is handed out as a copy, so that a result's later answers stay the same.

The model is A u = B e, or A y = A·A₁ y_(t−1) + … + A·A_p y_(t−p) + terms + B e, where the terms are the deterministic
and exogenous regressors. Σ̂ is the covariance of the T residuals u of n variables, and Σ̃ is the one that A and B
imply. A user may give Σ̂ in place of data; `stage.reduced`, the fitted VAR or VECM, is then None.
"""

import copy
from functools import cached_property

from ..numeric.batches import FloatArray
from ..numeric.hypotheses import TestResult
from ..numeric.reduced.rank_tests import RankTests
from ..numeric.structural.scheme import Maximum
from .assumptions.registry import AttributesOfAllKinds, chose_sandwich
from .assumptions.response_restrictions.room import joint_maximum
from .checking.verdict import Verdict
from .estimation import cointegration, standard_errors
from .hypothesis_tests import overidentification


class Estimates(AttributesOfAllKinds):
    """A fit with all its estimates, standard errors and tests as attributes. `Result` adds the methods."""

    converged = True  # a search that doesn't converge raises EstimationError

    @property
    def identification(self) -> Verdict:
        """The outcome of the identification check. It is `verdict`, under the name that it has in JSON."""
        return self.verdict

    @property
    def conventions(self) -> dict[str, str]:
        """The estimator, the divisor of Σ̂, the rule that gives each shock its sign, and the kind of errors, in words.

        Summaries state them, since programs differ in these choices and the numbers depend on them.
        """
        # `scheme_conventions` has the estimator's own sentences, under "estimator", "signs" and "errors".
        words = self.scheme_conventions | {"divisor": self._divisor_words()}
        if chose_sandwich(self):  # the user asked for standard_errors="sandwich"
            words["errors"] = "Standard errors are asymptotic sandwich errors, which don't assume Gaussian shocks."
        return words

    # The structure

    @property
    def A_se(self) -> FloatArray:
        """The asymptotic standard errors of `A`."""
        return standard_errors.matrix_errors(self, "A")

    @property
    def B_se(self) -> FloatArray:
        """The asymptotic standard errors of `B`."""
        return standard_errors.matrix_errors(self, "B")

    @property
    def impact_se(self) -> FloatArray:
        """The asymptotic standard errors of `impact`."""
        return standard_errors.matrix_errors(self, "impact")

    @property
    def AB_covariance(self) -> FloatArray:
        """The asymptotic covariance of vec[A B], which stacks the columns of A and then those of B."""
        return standard_errors.covariance_of_A_and_B(self)

    @property
    def long_run_se(self) -> FloatArray | None:
        """The asymptotic standard errors of `long_run`, the shocks' long-run effects; None if the fit has none."""
        return standard_errors.long_run_errors(self)

    @property
    def xi(self) -> FloatArray | None:
        """Ξ, the long-run effects of the residuals, so that those of the shocks are `long_run` = Ξ·`impact`.

        In a VAR, Ξ = (I − A₁ − … − A_p)⁻¹. It is None where `long_run` is, as in a fit to a covariance matrix.
        """
        return None if self.long_run is None else self.reduced_form.long_run.xi[0].copy()  # from a batch of one

    # The lags and the other regressors. A fit to a covariance matrix has none.

    @property
    def coefficients_se(self) -> FloatArray:
        """The standard errors of the reduced form's coefficients, as (equation, regressor)."""
        return copy.deepcopy(standard_errors.coefficient_errors(self))

    @property
    def structural_lags(self) -> FloatArray | None:
        """A·A₁ … A·A_p, as (lag, equation, variable): the lag coefficients of A y = … + B e."""
        if self.stage.reduced is None:
            return None
        return self._by_lag(self.A @ self.reduced_form.slopes)  # `slopes` is [A₁ … A_p]

    @property
    def structural_lags_se(self) -> FloatArray | None:
        """The standard errors of `structural_lags`, A·A₁ … A·A_p, as (lag, equation, variable)."""
        if self.stage.reduced is None:
            return None
        return self._by_lag(standard_errors.structural_lag_errors(self))

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the deterministic and exogenous regressors, outside any cointegrating relations."""
        return self.stage.reduced.series.term_names if self.stage.reduced else ()

    @property
    def structural_terms(self) -> FloatArray | None:
        """The coefficients of the `terms` in A y = … + B e, as (equation, term)."""
        return self.A @ self.reduced_form.terms if self.stage.reduced else None

    @property
    def structural_terms_se(self) -> FloatArray | None:
        """The standard errors of `structural_terms`, the coefficients of the terms in A y = … + B e."""
        return standard_errors.structural_term_errors(self) if self.stage.reduced else None

    # Cointegration. All are None in a VAR.

    @property
    def rank_tests(self) -> RankTests | None:
        """Johansen's trace and maximum-eigenvalue tests of a VECM's cointegrating rank."""
        return copy.deepcopy(self.stage.rank_tests)

    @property
    def alpha(self) -> FloatArray | None:
        """The loadings α of a VECM, as (variable, relation)."""
        return cointegration.loadings(self)

    @property
    def alpha_se(self) -> FloatArray | None:
        """The standard errors of a VECM's loadings `alpha`; None in a VAR."""
        return cointegration.loading_errors(self)

    @property
    def beta(self) -> FloatArray | None:
        """The cointegrating vectors β of a VECM, with any restricted deterministic terms in the last rows."""
        return cointegration.cointegrating_vectors(self)

    @property
    def beta_se(self) -> FloatArray | None:
        """The standard errors of a VECM's cointegrating vectors `beta`, zero in the fixed cells; None in a VAR."""
        return cointegration.cointegrating_vector_errors(self)

    # The likelihood and its tests. A test is None where there is nothing to test.

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood of the structural model."""
        return overidentification.log_likelihood(self)

    @property
    def likelihood_gap(self) -> float:
        """The reduced form's log-likelihood less this model's: what the structure loses by giving Σ̃ in place of Σ̂.

        It is zero if the model reproduces Σ̂. In an over-identified maximum-likelihood fit, `lr_stat` is twice it.
        """
        return overidentification.likelihood_gap(self)

    @property
    def lr_df(self) -> int | None:
        """The number of over-identifying restrictions, which are the degrees of freedom of their test."""
        return overidentification.lr_df(self)

    @property
    def lr_stat(self) -> float | None:
        """The LR statistic of over-identification, T(ln|Σ̃| − ln|Σ̂| + tr(Σ̃⁻¹Σ̂) − n); None if there is no test.

        A model with external instruments is estimated by minimum distance, and has Hansen's J statistic here instead.
        """
        return overidentification.lr_statistic(self)

    @property
    def lr_pvalue(self) -> float | None:
        """The asymptotic χ² p-value of `lr_stat`, the test of the over-identifying restrictions; None without any."""
        return overidentification.asymptotic_pvalue(self, self.lr_stat)

    @cached_property
    def lr_pvalue_adjusted(self) -> float | None:
        """The p-value of the test of over-identification, corrected for the sample size; None if there is no test.

        An LR test gets Bartlett's correction. Under long-run restrictions the test is that of `joint_lr_stat`.
        """
        return overidentification.small_sample_pvalue(self)

    @property
    def joint_maximum(self) -> Maximum | None:
        """The likelihood's maximum over the structure and the lag coefficients together, which `joint_lr_stat` needs.

        It is None unless over-identifying restrictions involve the lags, as long-run ones do, and the fit took the lag
        coefficients as given. It is also None if the search fails.
        """
        return joint_maximum(self)

    @property
    def joint_lr_stat(self) -> float | None:
        """The LR statistic of over-identification, with the likelihood maximised over the lag coefficients too.

        Where restrictions involve the lags, as long-run ones do, only this statistic is χ². Elsewhere it is None.
        """
        return overidentification.joint_lr_statistic(self)

    @property
    def joint_lr_pvalue(self) -> float | None:
        """The asymptotic p-value of `joint_lr_stat`, the test of over-identification under long-run restrictions."""
        return overidentification.asymptotic_pvalue(self, self.joint_lr_stat)

    @property
    def joint_lr_pvalue_adjusted(self) -> float | None:
        """The p-value of `joint_lr_stat`, the LR test under long-run restrictions, corrected for the sample size.

        Whenever that statistic exists, `lr_pvalue_adjusted` is computed from the same test, so the two are one number.
        """
        return None if self.joint_lr_stat is None else self.lr_pvalue_adjusted

    @property
    def reduced_form_df(self) -> int:
        """The degrees of freedom of `reduced_form_test`: the testable restrictions on the lags, on α and on β."""
        return overidentification.reduced_form_df(self)

    @cached_property
    def reduced_form_test(self) -> TestResult | None:
        """The LR test of the restrictions on the lags, α and β, against the VAR or VECM of the same order and rank."""
        return overidentification.reduced_form_test(self)

    def _by_lag(self, side_by_side: FloatArray) -> FloatArray:
        """Split the estimators' (n, n·p) layout of p lag matrices into the public one, (lag, equation, variable)."""
        n = self.model.n
        return side_by_side.reshape(n, self.lags or 0, n).transpose(1, 0, 2)

    def _divisor_words(self) -> str:
        """Say, for `conventions`, whether the sum of the residuals' products was divided by T or by T − k, to give Σ̂.

        k is the number of regressors in an equation, which the user's sigma = "dof" subtracts.
        """
        reduced = self.stage.reduced
        if reduced is None:
            return "The covariance matrix is taken as given."
        less_regressors = f" - {reduced.nobs - reduced.divisor}" if reduced.divisor < reduced.nobs else ""
        return f"The divisor of the residual covariance is T{less_regressors} = {reduced.divisor}."
