"""The public result of a fit."""

from __future__ import annotations

import copy
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .banding import banded_paths
from .bootstrapping import Bootstrap, run_bootstrap
from .cautions import cautions, several_structures
from .diagnostics import Diagnostics
from .equivalence import Equivalents, equivalents
from .first_stage import FirstStage
from .history import History, history, structural_shocks
from .numeric.batches import FloatArray
from .numeric.cells import Cells
from .numeric.constraints import Restrictions
from .numeric.dynamics import impulse_responses, variance_shares
from .numeric.estimation import EXACT_FIT, Estimate
from .numeric.hypotheses import TestResult
from .numeric.johansen import beta_roots
from .numeric.joint import joint_loss
from .numeric.rank_tests import RankTests
from .numeric.reduced_form import ReducedForm
from .numeric.uncertainty import Uncertainty
from .outputs import save_result
from .paths import Paths
from .report.estimates_text import summary_blocks
from .report.terminal import to_text
from .result_record import conventions, parameter_rows, result_record
from .spec import DataError, Model, limits
from .verdict import Verdict


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """An estimated structural VAR. K-models report K as `A`, and C-models report C as `B`."""

    model: Model
    verdict: Verdict
    stage: FirstStage
    cells: Cells
    estimate: Estimate
    restrictions: Restrictions | None = None
    proved_unsolvable: bool = False
    """Whether all complex solutions of a just-identified model were found, and none is real."""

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
    def converged(self) -> bool:
        """Always true: a search that doesn't converge raises EstimationError."""
        return True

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
    def A(self) -> FloatArray:
        return self._matrices[0].copy()

    @property
    def B(self) -> FloatArray:
        return self._matrices[1].copy()

    @property
    def impact(self) -> FloatArray:
        """P = A⁻¹B."""
        return self._matrices[2].copy()

    @property
    def A_se(self) -> FloatArray:
        return self.uncertainty.standard_errors.A.copy()

    @property
    def B_se(self) -> FloatArray:
        return self.uncertainty.standard_errors.B.copy()

    @property
    def impact_se(self) -> FloatArray:
        return self.uncertainty.standard_errors.impact.copy()

    @property
    def long_run(self) -> FloatArray | None:
        """ΞP: the cumulated response of a stable VAR, or the permanent one of a VECM."""
        reduced = self.stage.reduced
        if reduced is None or not (self.restrictions or reduced.root_moduli.max(initial=0) < 1):
            return None
        return reduced.long_run.xi[0] @ self.impact

    @property
    def long_run_se(self) -> FloatArray | None:
        return None if self.long_run is None else self.uncertainty.long_run_errors.copy()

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
        return self.nobs * self.estimate.loss

    @property
    def exact_fit(self) -> bool | None:
        """Whether a just-identified model reproduces Σ̂; None for an over-identified one."""
        return None if self.verdict.overidentifying else self.estimate.loss < EXACT_FIT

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
        return 2 * self.likelihood_gap if self.lr_df and self.estimate.is_fiml else None

    @property
    def lr_pvalue(self) -> float | None:
        return self._pvalue(self.lr_stat)

    @cached_property
    def joint_lr_stat(self) -> float | None:
        """Under long-run restrictions, the valid test: it maximises over the lag coefficients too."""
        loss = (
            joint_loss(self.estimate, self.reduced_form, self.restrictions)
            if self.restrictions and self.lr_df
            else None
        )
        return None if loss is None else 2 * self.nobs * loss

    @property
    def joint_lr_pvalue(self) -> float | None:
        return self._pvalue(self.joint_lr_stat)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        roots = None if self.rank is None else beta_roots(self.reduced_form, self.stage.given_beta)
        return Uncertainty(self.estimate, self.nobs, self.stage.reduced, self.restrictions, roots)

    @cached_property
    def immediate_warnings(self) -> tuple[str, ...]:
        """The warnings that the fit itself gives rise to."""
        return (*cautions(self), *several_structures(self, None))

    @property
    def warnings(self) -> list[str]:
        return [*cautions(self), *several_structures(self, self.equivalent())]

    @property
    def conventions(self) -> dict[str, str | None]:
        """The estimator, the divisor of Σ̂, the sign rule and the source of the errors, in words."""
        return conventions(self)

    @property
    def diagnostics(self) -> Diagnostics:
        """Residual, causality and break tests, and the lag-order table."""
        return Diagnostics(self.stage, self.reduced_form)

    def irf(
        self,
        horizon: int = 20,
        bands: str | None = "delta",
        level: float = 0.9,
        *,
        cumulative: bool = False,
        **options: Any,
    ) -> Paths:
        """Responses to shocks of one standard deviation, for h = 0 … horizon.

        `bands` is "delta", "bootstrap" or "none"; `options` are the bootstrap's, such as `reps` and `seed`.
        """
        return banded_paths(self, {"cumulative" if cumulative else "irf": horizon}, bands, level, options)[0]

    def fevd(self, horizon: int = 20, bands: str | None = "delta", level: float = 0.9, **options: Any) -> Paths:
        """Shares of the forecast error variance, for h = 1 … horizon."""
        return banded_paths(self, {"fevd": horizon}, bands, level, options)[0]

    def bootstrap(self, horizon: int = 20, level: float = 0.9, **options: Any) -> Bootstrap:
        """One set of draws, which gives bands for A, B, the responses and the variance shares."""
        return run_bootstrap(self, limits.whole_number(horizon, "horizon", 0, limits.HORIZON), level, options)

    def equivalent(self) -> Equivalents:
        """Every real structure with the same likelihood, this one included; `.complete` says if that is proved."""
        return copy.copy(self._equivalents)

    def shocks(self) -> pd.DataFrame:
        """e = B⁻¹A·u, for each period of the sample."""
        return structural_shocks(self)

    def historical_decomposition(self) -> History:
        return history(self)

    def to_frame(self) -> pd.DataFrame:
        """The parameters with their standard errors, t-ratios and p-values."""
        columns = ["name", "estimate", "se", "t", "pvalue"]
        return pd.DataFrame(parameter_rows(self), columns=columns).set_index("name")

    def to_dict(self, horizon: int | None = 20, **options: Any) -> dict[str, Any]:
        """Everything, as values that JSON can hold. `options` are those of irf(); None leaves out dynamics."""
        return result_record(self, *self.dynamics(horizon, **options))

    def dynamics(
        self,
        horizon: int | None = 20,
        bands: str | None = "delta",
        level: float = 0.9,
        cumulative: bool = False,
        **options: Any,
    ) -> tuple[Paths | None, Paths | None]:
        """The responses and the variance shares, from the same draws; each is None where it doesn't apply."""
        if horizon is None or self.stage.reduced is None:
            return None, None
        wanted = {"cumulative" if cumulative else "irf": horizon} | ({"fevd": horizon} if horizon else {})
        irf, *fevd = banded_paths(self, wanted, bands, level, options)
        return irf, fevd[0] if fevd else None

    @np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
    def point_paths(self, kind: str, last: int) -> Paths:
        values = impulse_responses(self.reduced_form.slopes, self.impact, last)
        values = (
            variance_shares(values)
            if kind == "fevd"
            else values.cumsum(axis=0)
            if kind == "cumulative"
            else values.copy()
        )
        return Paths(kind, values, self.variables, self.shock_names, self.uncertainty)

    def summary(self, horizon: int | None = 20, **options: Any) -> str:
        """What `svarid run` prints."""
        return to_text(summary_blocks(self.to_dict(horizon, **options)))

    def save(self, folder: str | os.PathLike[str], horizon: int = 20, **options: Any) -> list[Path]:
        """Write what `svarid run --out` does, and return the files."""
        irf, fevd = self.dynamics(horizon, **options)
        return save_result(self, Path(folder), irf, fevd, result_record(self, irf, fevd))

    def __str__(self) -> str:
        return self.summary(None)

    def _repr_html_(self) -> str:
        from .report.web_page import to_html_fragment

        return to_html_fragment(summary_blocks(self.to_dict(None)))

    def __repr__(self) -> str:
        return f"<Result {self.model.kind}-model of {', '.join(self.variables)}; {self.nobs} observations>"

    @cached_property
    def _equivalents(self) -> Equivalents:
        return equivalents(self)

    @cached_property
    def _matrices(self) -> list[FloatArray]:
        scaled = self.estimate.estimator.matrices(self.estimate.theta[None])
        structure = self.model.structure
        # Rescaling there and back must not turn a fixed 1 into 0.9999999999999999.
        for matrix, grid in zip(scaled, (structure.A, structure.B)):
            for i, row in enumerate(grid):
                for j, cell in enumerate(row):
                    if cell.numerator and not cell.names:
                        matrix[0, i, j] = cell.constant
        return [matrix[0] + 0.0 for matrix in scaled]

    def _pvalue(self, statistic: float | None) -> float | None:
        return None if statistic is None else TestResult("LR", statistic, self.lr_df or 0).pvalue
