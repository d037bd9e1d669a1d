"""The plain record of a fit. Everything after the estimate is written against it, whichever scheme made it."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model import DataError, EstimationError, Model
from ...model.limits import check_array
from ...model.quantities import LONG_RUN_PATTERNS
from ...numeric.assumptions.signs.scheme import SignScheme
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult
from ...numeric.inference.bartlett import Hypothesis, adjusted_pvalue, resampled_pvalue
from ...numeric.inference.uncertainty import Uncertainty
from ...numeric.reduced.beta.errors import beta_directions
from ...numeric.reduced.rank_tests import RankTests
from ...numeric.reduced.refitting import ReducedForms
from ...numeric.reduced.var import ReducedForm
from ...numeric.reduced.vecm import with_beta
from ...numeric.structural.scheme import EXACT_FIT, Maximum, Scheme, Structures
from ...numeric.unshared import cached_copy
from ..assumptions.instruments.relevance import Relevance, relevance_of, stated_leads
from ..assumptions.regimes.variance_tests import Pair, variance_tests
from ..checking.verdict import Verdict
from .reduced_fit import ReducedFit

_CHUNK = 256  # directions at a time
LR_ROUNDING = 1e-5  # an LR statistic that is no further below zero is zero


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    model: Model
    verdict: Verdict
    stage: ReducedFit
    scheme: Scheme
    scheme_conventions: dict[str, str]
    """The scheme's own words for its `estimator`, its `signs` and its `errors`."""
    proved_unsolvable: bool = False
    """Whether all complex solutions of a just-identified model were found, and none is real."""
    sandwich: bool = False
    unused_settings: tuple[str, ...] = ()
    """Warnings of the settings that had no effect on this fit."""
    converged = True  # a search that doesn't converge raises EstimationError

    @property
    def variables(self) -> tuple[str, ...]:
        return self.stage.variables

    @property
    def shock_names(self) -> tuple[str, ...]:
        return self.model.shocks

    @property
    def nobs(self) -> int:
        return self.stage.nobs

    @property
    def lags(self) -> int | None:
        return self.stage.reduced.lags if self.stage.reduced else None

    @property
    def identification(self) -> Verdict:
        return self.verdict

    @property
    def first_form(self) -> ReducedForm:
        """The reduced form as it is estimated by itself."""
        if self.stage.reduced is None:
            raise DataError("This fit has only a covariance matrix, and so no dynamics. Fit the model to the data.")
        return self.stage.reduced

    @cached_property
    def reduced_form(self) -> ReducedForm:
        """The first, unless its coefficients were estimated together with the structure."""
        point, first = self.scheme.solution, self.first_form
        if point.coefficients is None:
            return first
        at_beta = first if point.beta is None else with_beta(first, point.beta)
        return at_beta.at_joint_maximum(point.coefficients, point.roots)

    @property
    def any_form(self) -> ReducedForm | None:
        """That, or None for a covariance matrix."""
        return self.reduced_form if self.stage.reduced else None

    @property
    def is_set_identified(self) -> bool:
        return isinstance(self.scheme, SignScheme)

    @property
    def acceptance(self) -> float | None:
        """The posterior share of the rotations with the zeros that meet the signs, where those only bound."""
        return self.scheme.acceptance if isinstance(self.scheme, SignScheme) else None

    @property
    def effective_share(self) -> float | None:
        """The effective sample size over the draws, with repeats and any importance weights counted against it."""
        return self.scheme.draws.effective_share if isinstance(self.scheme, SignScheme) else None

    @property
    def effective_draws(self) -> float | None:
        """How many independent draws the fit's own posterior draws are worth, as some of them are repeats."""
        return self.scheme.draws.effective_size if isinstance(self.scheme, SignScheme) else None

    @property
    def is_joint(self) -> bool:
        return self.scheme.solution.coefficients is not None

    @property
    def forms(self) -> ReducedForms:
        """That as a batch of one."""
        return ReducedForms.of(self.reduced_form) if self.is_joint else self.stage.forms

    @property
    def sigma(self) -> FloatArray:
        """The residual covariance Σ̂, which the structure doesn't restrict."""
        return self.forms.sigma[0].copy()

    @property
    def fitted_sigma(self) -> FloatArray:
        roots = self.scheme.solution.roots
        return np.tensordot(self.stage.forms.weights, roots @ roots.mT, 1)

    @cached_property
    def blanks(self) -> Structures:
        """NaN for what is not identified, and zero elsewhere: adding them hides it."""
        structure, local, lost = self.model.structure, self.verdict.local, list(self.scheme.solution.lost)
        theta, (A, B, impact) = np.zeros(len(self.scheme.solution.theta)), np.zeros((3, structure.n, structure.n))
        cells, parameters = ((), ()) if self.is_set_identified else (local.loose_cells, local.loose_parameters)
        for side, i, j in cells:
            (A, B)[side][i, j] = np.nan
        impact[:, lost] = (B.T if structure.letters[1] else A)[lost] = np.nan
        if self.is_set_identified and structure.kind == "AB":  # each equation has one shock
            A[[any(row[j] for j in lost) for row in structure.B]] = np.nan
        if local.deficiency:
            shown = {name for side, i, j, cell in structure.cells() if (A, B)[side][i, j] == 0 for name in cell.names}
            theta[[name in parameters or name not in shown for name in structure.parameters]] = np.nan
        return Structures(theta, A, B, impact)

    @property
    def A(self) -> FloatArray:
        return self.scheme.solution.A + self.blanks.A

    @property
    def B(self) -> FloatArray:
        return self.scheme.solution.B + self.blanks.B

    @property
    def impact(self) -> FloatArray:
        """P = A⁻¹B."""
        return self.scheme.solution.impact + self.blanks.impact

    @property
    def A_se(self) -> FloatArray:
        return self.uncertainty.standard_errors.A + self.blanks.A

    @property
    def B_se(self) -> FloatArray:
        return self.uncertainty.standard_errors.B + self.blanks.B

    @property
    def impact_se(self) -> FloatArray:
        return self.uncertainty.standard_errors.impact + self.blanks.impact

    @property
    def leads(self) -> dict[int, int]:
        """For each shock that is signed or scaled by a variable, that variable."""
        return stated_leads(self.model, self.variables)

    @cached_copy
    def relevance(self) -> dict[str, Relevance] | None:
        """The first stage of each instrument."""
        return relevance_of(self.model, self.reduced_form, self.leads) if self.model.structure.instruments else None

    @property
    def variances(self) -> FloatArray | None:
        """Of the shocks, as (regime, shock). They are 1 in the first."""
        variances = self.scheme.solution.variances
        return None if variances is None else variances + self.blanks.impact[0]

    @property
    def variances_se(self) -> FloatArray | None:
        errors = self.uncertainty.standard_errors.variances
        return None if errors is None else errors + self.blanks.impact[0]

    @cached_copy
    def variance_tests(self) -> dict[Pair, TestResult] | None:
        """For each pair of shocks, whether their variances change in the same proportion."""
        return variance_tests(self.model, self.uncertainty) if self.model.structure.regimes else None

    @property
    def restricts_long_run(self) -> bool:
        return any(quantity.kind in LONG_RUN_PATTERNS for quantity in self.model.structure.quantities)

    @property
    def long_run(self) -> FloatArray | None:
        """ΞP: the cumulated response of a stable VAR, or the permanent one of a VECM."""
        reduced = self.any_form
        if reduced is None or not (self.restricts_long_run or reduced.root_moduli.max(initial=0) < 1):
            return None
        return reduced.long_run.xi[0] @ self.scheme.solution.impact + self.blanks.impact

    @property
    def long_run_se(self) -> FloatArray | None:
        return None if self.long_run is None else self.uncertainty.long_run_errors + self.blanks.impact

    @property
    def xi(self) -> FloatArray | None:
        """Ξ, the long-run multiplier of the residuals."""
        return None if self.long_run is None else self.reduced_form.long_run.xi[0].copy()

    @property
    def rank(self) -> int | None:
        """The cointegrating rank; None for a VAR."""
        return self.stage.reduced.rank if self.stage.reduced else None

    @property
    def rank_tests(self) -> RankTests | None:
        return copy.deepcopy(self.stage.rank_tests)

    @property
    def alpha(self) -> FloatArray | None:
        return None if self.rank is None else self.reduced_form.coefficients[:, : self.rank].copy()

    @property
    def alpha_se(self) -> FloatArray | None:
        return None if self.rank is None else self.coefficients_se[:, : self.rank]

    @property
    def beta(self) -> FloatArray | None:
        """The cointegrating vectors, with any restricted deterministic terms in the last rows."""
        return None if self.rank is None else np.array(self.reduced_form.beta)

    @property
    def beta_se(self) -> FloatArray | None:
        if self.beta is None:
            return None
        squares = ((own.beta**2).sum(axis=0) for own in beta_directions(self.reduced_form, _CHUNK, True))
        return np.sqrt(sum(squares, np.zeros_like(self.beta)))

    @cached_copy
    def coefficients_se(self) -> FloatArray:
        """Of the reduced form's coefficients."""
        reduced = self.reduced_form
        if self.is_joint or self.sandwich or (reduced.beta_pattern and reduced.beta_pattern.needs_alpha):
            return self.coefficient_uncertainty.errors_of(lambda _, changes: changes.whole)
        return reduced.standard_errors

    @property
    def structural_lags(self) -> FloatArray | None:
        """A·A₁ … A·A_p, as (lag, equation, variable): the lag coefficients of A y = … + B e."""
        return self._by_lag(self.A @ self.reduced_form.slopes) if self.stage.reduced else None

    @property
    def structural_lags_se(self) -> FloatArray | None:
        return (
            self._by_lag(self._structural_errors[:, : self.reduced_form.slopes.shape[1]])
            if self.stage.reduced
            else None
        )

    @property
    def terms(self) -> tuple[str, ...]:
        """The deterministic and exogenous regressors, outside any cointegrating relations."""
        return self.stage.reduced.series.term_names if self.stage.reduced else ()

    @property
    def structural_terms(self) -> FloatArray | None:
        """Their coefficients in A y = … + B e, as (equation, term)."""
        return self.A @ reduced.terms if (reduced := self.any_form) else None

    @property
    def structural_terms_se(self) -> FloatArray | None:
        return self._structural_errors[:, self.reduced_form.slopes.shape[1] :] if self.stage.reduced else None

    @property
    def AB_covariance(self) -> FloatArray:
        """The asymptotic covariance of vec[A B], which stacks the columns of A and then those of B."""
        n = self.model.n
        check_array(8 * n**4, "The covariance of vec[A B]", "Use A_se and B_se, or result.wald.")
        total = np.zeros((2 * n * n, 2 * n * n))
        for own, _ in self.uncertainty.directions(_CHUNK, self.scheme.solution.uses_lags):
            rows = np.concatenate([own.A.mT, own.B.mT], axis=1).reshape(len(own.A), -1)
            total += rows.T @ rows
        blank = np.concatenate([self.blanks.A.T, self.blanks.B.T]).ravel()
        return total + blank + blank[:, None]

    @property
    def likelihood_gap(self) -> float:
        """The reduced form's log-likelihood less this model's."""
        if self.model.structure.instruments and not self.is_set_identified:  # the loss is then a distance
            K, forms = np.linalg.inv(self.scheme.solution.roots), self.forms
            ratios = np.linalg.eigvalsh(K @ forms.covariances[0] @ K.mT)
            return float(self.nobs / 2 * forms.weights @ (ratios - 1 - np.log(ratios)).sum(axis=1))
        moved = self.first_form.log_likelihood - self.reduced_form.log_likelihood if self.is_joint else 0
        return self.nobs * self.scheme.solution.loss + moved

    @property
    def exact_fit(self) -> bool | None:
        """Whether a just-identified model reproduces Σ̂; None for an over-identified one."""
        return None if self.verdict.overidentifying else self.scheme.solution.loss < EXACT_FIT

    @property
    def log_likelihood(self) -> float:
        if self.stage.reduced:
            return self.stage.reduced.log_likelihood - self.likelihood_gap
        constant = self.model.n * (1 + np.log(2 * np.pi))
        return float(-self.nobs / 2 * (constant + np.linalg.slogdet(self.stage.sigma)[1])) - self.likelihood_gap

    @property
    def lr_df(self) -> int | None:
        return self.verdict.overidentifying or None

    @property
    def lr_stat(self) -> float | None:
        """T(ln|Σ̃| − ln|Σ̂| + tr(Σ̃⁻¹Σ̂) − n), for an over-identified model estimated by FIML; with instruments, J."""
        if self.scheme.solution.tested is not None:
            return 2 * self.nobs * self.scheme.solution.loss
        return 2 * self.likelihood_gap if self.lr_df and self.scheme.solution.is_fiml else None

    @property
    def lr_pvalue(self) -> float | None:
        return self._pvalue(self.lr_stat)

    @cached_property
    def joint_maximum(self) -> Maximum | None:
        """Over the lag coefficients too, where over-identifying restrictions involve them and the fit didn't."""
        point = self.scheme.solution
        if self.is_joint or not (point.uses_lags and point.is_fiml and self.lr_df):
            return None
        return self.scheme.maximum(ReducedForms.of(self.first_form))

    @property
    def joint_lr_stat(self) -> float | None:
        """Under long-run restrictions, the valid test: it maximises over the lag coefficients too."""
        if self.is_joint and self.scheme.solution.uses_lags:
            return self.lr_stat
        return 2 * self.nobs * self.joint_maximum.loss if self.joint_maximum else None

    @property
    def joint_lr_pvalue(self) -> float | None:
        return self._pvalue(self.joint_lr_stat)

    @cached_property
    def lr_pvalue_adjusted(self) -> float | None:
        """The p-value that holds its level at this T; under long-run restrictions, that of the joint test."""
        if self.lr_stat is None:
            return None
        if (tested := self.scheme.solution.tested) is not None:
            return resampled_pvalue(tested, self.lr_stat, self.first_form.spare / self.first_form.divisor)
        return adjusted_against(self, None, self.lr_df or 0)

    @property
    def joint_lr_pvalue_adjusted(self) -> float | None:
        return None if self.joint_lr_stat is None else self.lr_pvalue_adjusted

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(self.scheme, self.nobs, self.any_form, self.sandwich)

    @cached_property
    def coefficient_uncertainty(self) -> Uncertainty:
        """That of a VECM's α, β and lags as they are reported, where β's error leaves α as it is."""
        return self.uncertainty if self.rank is None else replace(self.uncertainty, holds_alpha=True)

    @property
    def reduced_form_df(self) -> int:
        """How many testable restrictions there are on the lags, on α and on β."""
        reduced, relations = self.stage.reduced, self.verdict.relation_verdict
        zeros = int((~reduced.pattern.moving[:, reduced.rank or 0 :]).sum()) if reduced and reduced.pattern else 0
        return zeros + (relations.overidentifying if reduced and relations else 0)

    @cached_property
    def reduced_form_test(self) -> TestResult | None:
        """The LR test of those restrictions, against the VAR or VECM of the same order and rank."""
        if not (df := self.reduced_form_df):
            return None
        own, free = self.first_form, self.stage.unrestricted()
        null, general = (Hypothesis(ReducedForms.of(form), form, None) for form in (own, free))
        statistic = 2 * (free.log_likelihood - own.log_likelihood)
        if statistic < -LR_ROUNDING:
            raise EstimationError(
                f"The reduced form fits better with its restrictions than without them, by {-statistic / 2:.3g} in "
                "log-likelihood, so the search for the unrestricted maximum has failed. With regimes that happens "
                "where one is very short: move a break, or use fewer lags."
            )
        adjusted = adjusted_pvalue(null, general, df, own.spare)
        return TestResult("LR test of the reduced form's restrictions", max(statistic, 0), df, pvalue_adjusted=adjusted)

    @property
    def conventions(self) -> dict[str, str]:
        """The estimator, the divisor of Σ̂, the sign rule and the source of the errors, in words."""
        reduced, divisor = self.stage.reduced, "The covariance matrix is taken as given."
        if reduced:
            lost = f" - {reduced.nobs - reduced.divisor}" if reduced.divisor < reduced.nobs else ""
            divisor = f"The divisor of the residual covariance is T{lost} = {reduced.divisor}."
        words = self.scheme_conventions | {"divisor": divisor}
        if self.sandwich and not self.model.structure.instruments:
            words["errors"] = "Standard errors are asymptotic sandwich errors, which don't assume Gaussian shocks."
        return words

    @cached_copy
    def _structural_errors(self) -> FloatArray:
        """Of A times the slopes and the terms' coefficients."""
        reduced, A = self.reduced_form, self.scheme.solution.A
        own = np.hstack([reduced.slopes, reduced.terms])
        errors = self.uncertainty.errors_of(
            lambda moved, changes: moved.A @ own + A @ np.concatenate([changes.slopes, changes.terms], axis=2)
        )
        return errors + self.blanks.A.sum(axis=1, keepdims=True)

    def _by_lag(self, matrix: FloatArray) -> FloatArray:
        return matrix.reshape(self.model.n, self.lags or 0, self.model.n).transpose(1, 0, 2)

    def _pvalue(self, statistic: float | None) -> float | None:
        return None if statistic is None else TestResult("LR", statistic, self.lr_df or 0).pvalue


def adjusted_against(null: Fit, general: Fit | None, df: int) -> float | None:
    """The small-sample p-value of the LR test against a more general fit, or against its own reduced form."""
    reduced = null.stage.reduced
    other = general.stage.reduced if general and general.reduced_form_df != null.reduced_form_df else reduced
    pair = [
        Hypothesis(ReducedForms.of(own) if own else null.stage.forms, own, fit.scheme if fit and fit.lr_df else None)
        for fit, own in ((null, reduced), (general, other))
    ]
    return adjusted_pvalue(pair[0], pair[1], df, reduced.spare if reduced else null.nobs)
