"""The record of a fit: what every scheme of identification has.

A structural VAR is fitted in two steps. The reduced form (`stage`) gives the lag coefficients and the residuals u, with
covariance Σ̂. A scheme, such as a Cholesky factor, a likelihood search or sign restrictions, then finds A and B in A u
= B e, where the shocks e have unit covariance. Its `solution` has the parameters θ, A, B and the impact matrix P =
A⁻¹B. A user may give Σ̂ in place of data; `stage.reduced` is then None, and the fit has no dynamics.

`Fit` holds the two steps together with the model and its verdict, the outcome of the identification check. Everything
that comes later is a function of a `Fit`, whichever scheme made it: standard errors, tests, responses and reports.
`Result` adds the public attributes and methods.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import TypeVar

import numpy as np

from ...model import DataError, Model
from ...model.quantities import LONG_RUN_PATTERNS
from ...numeric.batches import FloatArray
from ...numeric.inference.uncertainty import Uncertainty
from ...numeric.reduced.reduced_batch import ReducedBatch
from ...numeric.reduced.var import ReducedForm
from ...numeric.reduced.vecm import with_beta
from ...numeric.structural.scheme import EXACT_FIT, Scheme, Structures
from ..assumptions.signs.verdict import SET_IDENTIFIED
from ..checking.verdict import Verdict
from .reduced_record import ReducedFit
from .unidentified import nan_where_unidentified

Value = TypeVar("Value")


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A model, its verdict, its fitted reduced form, and the structure that was estimated from that."""

    model: Model
    """The model, with any keys that were given to `fit`."""
    verdict: Verdict
    """What `check` says of the model's identification."""
    stage: ReducedFit
    """The reduced form as it was fitted before the structure, with its sample and its settings."""
    scheme: Scheme
    """The estimated structure, which can also be solved again for other reduced forms."""
    scheme_conventions: dict[str, str]
    """The scheme's own words for its `estimator`, its `signs` and its `errors`."""
    proved_unsolvable: bool = False
    """Whether all complex solutions of a just-identified model were found, and none is real."""
    sandwich: bool = False
    """Whether the standard errors are sandwich errors, which don't assume Gaussian shocks."""
    unused_settings: tuple[str, ...] = ()
    """Warnings of the settings that had no effect on this fit."""

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, in the order of the rows of every matrix."""
        return self.stage.variables

    @property
    def shock_names(self) -> tuple[str, ...]:
        """The names of the shocks, in the order of the columns of `impact`."""
        return self.model.shocks

    @property
    def nobs(self) -> int:
        """T, the number of observations that are left after the lags."""
        return self.stage.nobs

    @property
    def lags(self) -> int | None:
        """The order of the VAR in levels; None for a fit to a covariance matrix."""
        return self.stage.reduced.lags if self.stage.reduced else None

    @property
    def rank(self) -> int | None:
        """The cointegrating rank of a VECM; None for a VAR or a covariance matrix."""
        return self.stage.reduced.rank if self.stage.reduced else None

    @property
    def is_set_identified(self) -> bool:
        """Whether sign restrictions only bound the shocks, so that many structures fit equally well.

        A, B and P are then just one of those, so Wald tests and the bootstrap of the shocks' responses are refused, and
        the default bands come from a posterior.
        """
        return self.verdict.status == SET_IDENTIFIED

    @property
    def is_joint(self) -> bool:
        """Whether the lag coefficients were estimated again, together with the structure.

        That can raise the likelihood of an over-identified model, as with long-run restrictions and method="joint".
        Responses must then use the new coefficients, which are in `reduced_form`, and not those of `stage`.
        """
        return self.scheme.solution.coefficients is not None  # a solution has coefficients only if it moved them

    @property
    def exact_fit(self) -> bool | None:
        """Whether a just-identified model reproduces Σ̂; None for an over-identified one.

        It may fail to, since its equations need not have a real solution for every Σ̂. The fit then gets a warning, as
        the usual standard errors don't exist.
        """
        if self.verdict.overidentifying:
            return None
        return self.scheme.solution.loss < EXACT_FIT  # the log-likelihood lost per observation is next to zero

    @property
    def first_form(self) -> ReducedForm:
        """The reduced form as it was estimated by itself, before the structure. A fit to a covariance matrix raises.

        The bootstrap simulates from it, and LR tests take its likelihood. It differs from `reduced_form` only if the
        lag coefficients were then estimated again, together with the structure.
        """
        if self.stage.reduced is None:
            raise DataError("This fit has only a covariance matrix, and so no dynamics. Fit the model to the data.")
        return self.stage.reduced

    @cached_property
    def reduced_form(self) -> ReducedForm:
        """The reduced form that belongs to the estimated structure, from which responses and forecasts are computed.

        It is that of the first step (`first_form`), unless the lag coefficients, and perhaps a VECM's β, were estimated
        again together with the structure. Only then does the solution have `coefficients` or `beta` of its own.
        """
        solution = self.scheme.solution
        reduced = self.first_form
        if solution.coefficients is None:
            return reduced
        if solution.beta is not None:
            reduced = with_beta(reduced, solution.beta)
        return reduced.at_joint_maximum(solution.coefficients, solution.roots)  # `roots`: P, for each regime

    @property
    def any_form(self) -> ReducedForm | None:
        """The fitted VAR or VECM; or None for a fit to a covariance matrix, where `reduced_form` would raise.

        It is for code that serves both kinds of fit, such as the warnings and the JSON.
        """
        return self.reduced_form if self.stage.reduced else None

    @property
    def forms(self) -> ReducedBatch:
        """The fitted VAR, or the given covariance matrix, as a batch of one.

        The numeric routines take batches of reduced forms, so that the same code serves the estimate and bootstrap
        draws. `stage` has its batch ready, but that is out of date if the lags were estimated again with the structure
        (`is_joint`).
        """
        return ReducedBatch.of(self.reduced_form) if self.is_joint else self.stage.forms

    @property
    def sigma(self) -> FloatArray:
        """The residual covariance Σ̂, which the structure doesn't restrict."""
        return self.forms.sigma[0].copy()  # `forms` is the reduced form as a batch of one

    @property
    def fitted_sigma(self) -> FloatArray:
        """The residual covariance Σ̃ = PP′ that the structure implies.

        It can differ from Σ̂, as in an over-identified model, so it is what an equivalent structure must reproduce.
        With volatility regimes it is the mean of theirs, weighted by their shares of the observations (`weights`).
        """
        roots = self.scheme.solution.roots  # (regime, n, n): the P of each, or just one without regimes
        return np.tensordot(self.stage.forms.weights, roots @ roots.mT, axes=1)

    @cached_property
    def blanks(self) -> Structures:
        """Arrays shaped like θ, A, B and P, with NaN where a value is not identified, and zero elsewhere.

        Adding such an array to an estimate, or to its standard errors, blanks out the values that mean nothing.
        """
        return nan_where_unidentified(self.model.structure, self.verdict, self.scheme.solution, self.is_set_identified)

    @property
    def A(self) -> FloatArray:
        """The estimate of A in A u = B e, with NaN where it is not identified."""
        return self.scheme.solution.A + self.blanks.A  # `blanks` is NaN there, and zero elsewhere

    @property
    def B(self) -> FloatArray:
        """The estimate of B in A u = B e, with NaN where it is not identified."""
        return self.scheme.solution.B + self.blanks.B  # `blanks` is NaN there, and zero elsewhere

    @property
    def impact(self) -> FloatArray:
        """The impact matrix P = A⁻¹B, as (variable, shock), with NaN for the shocks that are not identified."""
        return self.scheme.solution.impact + self.blanks.impact  # `blanks` is NaN there, and zero elsewhere

    @property
    def restricts_long_run(self) -> bool:
        """Whether any restriction of the model is on long-run effects.

        A VAR then reports its long run even if it is unstable, and gets a warning if a root is near 1. The `quantities`
        are what the restrictions name beyond cells of A and B, such as long_run[1,2] or response[1,2,4].
        """
        return any(quantity.kind in LONG_RUN_PATTERNS for quantity in self.model.structure.quantities)

    @property
    def long_run(self) -> FloatArray | None:
        """The long-run effects of the shocks: the cumulated responses of a stable VAR, or the permanent ones of a VECM.

        They are ΞP, where Ξ is the long-run multiplier of the residuals, with NaN for shocks that are not identified.
        The answer is None for a covariance matrix, and for an unstable model unless it restricts the long run.
        """
        reduced = self.any_form
        if reduced is None:
            return None
        if self.restricts_long_run or reduced.root_moduli.max(initial=0) < 1:
            return reduced.long_run.xi[0] @ self.scheme.solution.impact + self.blanks.impact
        return None

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """The asymptotic distribution of all the estimates, from which standard errors and delta bands are made."""
        return Uncertainty(self.scheme, self.nobs, self.any_form, self.sandwich)

    @cached_property
    def coefficient_uncertainty(self) -> Uncertainty:
        """The asymptotic distribution that gives the reported standard errors of the reduced form's coefficients.

        It differs from `uncertainty`, that of all the estimates, only in a VECM. There the sampling error of the
        cointegrating vectors β is not passed on to the loadings α (`holds_alpha`), so that the errors are those of
        textbooks.
        """
        if self.rank is None:
            return self.uncertainty
        return replace(self.uncertainty, holds_alpha=True)


def once_per_fit(compute: Callable[[Fit], Value]) -> Callable[[Fit], Value]:
    """Make a costly function of a fit remember its value in that fit, as a `cached_property` would.

    All callers then share one value, so a public attribute must hand out a copy of anything that can be changed.
    """
    key = f"_once_{compute.__name__}"

    @wraps(compute)
    def remembered(fit: Fit) -> Value:
        """Compute the value at the first call, and keep it in the fit's `__dict__`, which a frozen record allows."""
        if key not in vars(fit):
            vars(fit)[key] = compute(fit)
        value: Value = vars(fit)[key]
        return value

    return remembered
