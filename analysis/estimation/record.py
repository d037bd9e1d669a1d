"""The plain record of a fit. Everything after the estimate is written against it, whichever scheme made it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model import DataError, Model
from ...model.quantities import LONG_RUN_PATTERNS
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult
from ...numeric.inference.bartlett import adjusted_pvalue
from ...numeric.inference.uncertainty import Uncertainty
from ...numeric.reduced.johansen import beta_roots
from ...numeric.reduced.rank_tests import RankTests
from ...numeric.reduced.refitting import ReducedForms, Refitter
from ...numeric.reduced.var import ReducedForm
from ...numeric.structural.scheme import EXACT_FIT, Scheme, Structures
from ..checking.verdict import Verdict
from .first_stage import FirstStage


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    model: Model
    verdict: Verdict
    stage: FirstStage
    scheme: Scheme
    scheme_conventions: dict[str, str]
    """The scheme's own words for its `estimator`, its `signs` and its `errors`."""
    proved_unsolvable: bool = False
    """Whether all complex solutions of a just-identified model were found, and none is real."""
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
    def reduced_form(self) -> ReducedForm:
        if self.stage.reduced is None:
            raise DataError("This fit has only a covariance matrix, and so no dynamics. Fit the model to the data.")
        return self.stage.reduced

    @property
    def sigma(self) -> FloatArray:
        """The unrestricted residual covariance Σ̂."""
        return self.stage.sigma.copy()

    @property
    def fitted_sigma(self) -> FloatArray:
        return self.scheme.solution.impact @ self.scheme.solution.impact.T

    @cached_property
    def blanks(self) -> Structures:
        """NaN for what is not identified, and zero elsewhere: adding them hides it."""
        structure, local, lost = self.model.structure, self.verdict.local, list(self.scheme.solution.lost)
        theta, (A, B, impact) = np.zeros(len(self.scheme.solution.theta)), np.zeros((3, structure.n, structure.n))
        for side, i, j in local.loose_cells:
            (A, B)[side][i, j] = np.nan
        impact[:, lost] = (B.T if structure.letters[1] else A)[lost] = np.nan
        if local.deficiency:
            shown = {name for side, i, j, cell in structure.cells() if (A, B)[side][i, j] == 0 for name in cell.names}
            theta[[name in local.loose_parameters or name not in shown for name in structure.parameters]] = np.nan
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
    def restricts_long_run(self) -> bool:
        return any(quantity.kind in LONG_RUN_PATTERNS for quantity in self.model.structure.quantities)

    @property
    def long_run(self) -> FloatArray | None:
        """ΞP: the cumulated response of a stable VAR, or the permanent one of a VECM."""
        reduced = self.stage.reduced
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
        return self.stage.rank_tests

    @property
    def alpha(self) -> FloatArray | None:
        return None if self.rank is None else self.reduced_form.coefficients[:, : self.rank].copy()

    @property
    def alpha_se(self) -> FloatArray | None:
        return None if self.rank is None else self.reduced_form.standard_errors[:, : self.rank]

    @property
    def beta(self) -> FloatArray | None:
        """The cointegrating vectors, with any restricted deterministic terms in the last rows."""
        return None if self.rank is None else np.array(self.reduced_form.beta)

    @property
    def beta_se(self) -> FloatArray | None:
        roots = self.uncertainty.beta_roots
        return None if roots is None else np.outer(*(np.linalg.norm(root, axis=1) for root in roots))

    @property
    def structural_lags(self) -> FloatArray | None:
        """A·A₁ … A·A_p, as (lag, equation, variable): the lag coefficients of A y = … + B e."""
        reduced = self.stage.reduced
        if reduced is None:
            return None
        return (self.A @ reduced.slopes).reshape(reduced.n, reduced.lags, reduced.n).transpose(1, 0, 2)

    @property
    def likelihood_gap(self) -> float:
        """The reduced form's log-likelihood less this model's."""
        return self.nobs * self.scheme.solution.loss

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
        """T(ln|Σ̃| − ln|Σ̂| + tr(Σ̃⁻¹Σ̂) − n), for an over-identified model estimated by FIML."""
        return 2 * self.likelihood_gap if self.lr_df and self.scheme.solution.is_fiml else None

    @property
    def lr_pvalue(self) -> float | None:
        return self._pvalue(self.lr_stat)

    @cached_property
    def joint_lr_stat(self) -> float | None:
        """Under long-run restrictions, the valid test: it maximises over the lag coefficients too."""
        if not (self.scheme.solution.uses_lags and self.lr_df):
            return None
        maximum = self.scheme.maximum(ReducedForms.of(self.reduced_form), self.reduced_form.divisor)
        return None if maximum is None else 2 * self.nobs * maximum.loss

    @property
    def joint_lr_pvalue(self) -> float | None:
        return self._pvalue(self.joint_lr_stat)

    @cached_property
    def lr_pvalue_adjusted(self) -> float | None:
        """The p-value that holds its level at this T; under long-run restrictions, that of the joint test."""
        return None if self.lr_stat is None else adjusted_against(self, None)

    @property
    def joint_lr_pvalue_adjusted(self) -> float | None:
        return None if self.joint_lr_stat is None else self.lr_pvalue_adjusted

    @cached_property
    def uncertainty(self) -> Uncertainty:
        roots = None if self.rank is None else beta_roots(self.reduced_form, self.stage.given_beta)
        return Uncertainty(self.scheme, self.nobs, self.stage.reduced, roots)

    @property
    def conventions(self) -> dict[str, str]:
        """The estimator, the divisor of Σ̂, the sign rule and the source of the errors, in words."""
        reduced, divisor = self.stage.reduced, "The covariance matrix is taken as given."
        if reduced:
            lost = f" - {reduced.nobs - reduced.divisor}" if reduced.divisor < reduced.nobs else ""
            divisor = f"The divisor of the residual covariance is T{lost} = {reduced.divisor}."
        return self.scheme_conventions | {"divisor": divisor}

    def _pvalue(self, statistic: float | None) -> float | None:
        return None if statistic is None else TestResult("LR", statistic, self.lr_df or 0).pvalue


def adjusted_against(null: Fit, general: Fit | None) -> float | None:
    """The small-sample p-value of the LR test against a more general fit, or against the reduced form."""
    schemes, df, reduced = [null.scheme], null.lr_df or 0, null.stage.reduced
    if general and general.lr_df:
        schemes, df = [null.scheme, general.scheme], df - general.lr_df
    if reduced is None:
        return adjusted_pvalue(schemes, df, null.stage.forms, null.nobs, None)
    observed, process = replace(ReducedForms.of(reduced), sigma=reduced.unbiased_sigma[None]), None
    if any(scheme.solution.uses_lags for scheme in schemes):
        process = reduced, replace(Refitter.of(reduced, null.stage.given_beta), divisor=reduced.spare)
    return adjusted_pvalue(schemes, df, observed, reduced.spare, process)
