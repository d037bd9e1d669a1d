"""A batch of reduced forms: all that a structural estimator needs of each, and nothing of the data.

Bootstrap replications and posterior draws come in this record, and the point estimate is a batch of one. So an
estimator is written once for all three. The regression is y = C·z + u, with n equations and k dynamic regressors: the
lags in a VAR, and the cointegrating relations and lagged changes in a VECM. The deterministic and exogenous terms are
partialled out. A "part" is a run of rows with its own residual covariance: a volatility regime, or else the whole
sample. `by_part` holds the regimes' moments, and is None without regimes.

Z holds the dynamic regressors, `moments` is Z′Z, and U holds the residuals. `sigma` is U′U over the `divisor`. A
`pattern` is a set of linear restrictions on C, mostly zeros, and the `gap` is C less its least-squares estimate.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..assumptions.external_interface import ExternalMoments
from ..batches import FloatArray, IntArray
from .levels import in_levels, level_slopes
from .long_run import LongRun, core_of, long_run_of
from .parts import Parts
from .var import ReducedForm
from .zeros import CoefficientPattern


@dataclass(frozen=True)
class ReducedBatch:
    """A batch of reduced forms, with their dynamic coefficients only."""

    coefficients: FloatArray
    """(batch, n, k): [A₁ … A_p] in a VAR, and [α Γ₁ … Γ_(p−1)] in a VECM."""
    sigma: FloatArray
    """(batch, n, n): the residual covariance of the whole sample."""
    beta: FloatArray | None
    """(batch, n + restricted terms, rank) in a VECM, and None in a VAR."""
    moments: FloatArray | None = None
    """(batch, k, k): Z′Z of the dynamic regressors. Only an estimator that moves the coefficients needs it."""
    divisor: int = 1
    """What the residuals' sums of squares were divided by to give `sigma`."""
    pattern: CoefficientPattern | None = None
    """Any restrictions on the coefficients."""
    gap: FloatArray | None = None
    """(batch, n, k): the coefficients less those of least squares, or None if they are those."""
    by_part: Parts | None = None
    """The moments of each part, which a volatility adds unless it is constant. `parts` serves in either case."""
    externals: tuple[ExternalMoments, ...] = ()
    """The residuals' moments with each external series."""

    @staticmethod
    def of(reduced: ReducedForm) -> ReducedBatch:
        """Return a fitted `ReducedForm` as a batch of one, so that the estimators can treat it like any draw.

        The batch also gets the moments U′W of the residuals with the weights W of any external series, such as
        instruments.
        """
        externals = []
        for columns in reduced.series.external_columns(reduced.lags):
            products = reduced.residuals.T @ columns.weights()
            externals.append(columns.moments(products[None]))
        return ReducedBatch(
            coefficients=reduced.coefficients[None, :, : reduced.dynamic],
            sigma=reduced.sigma[None],
            beta=None if reduced.beta is None else reduced.beta[None],
            moments=reduced.moments[None],
            divisor=reduced.divisor,
            pattern=reduced.pattern,
            gap=reduced.gap[None] if reduced.pattern else None,
            by_part=None if reduced.series.volatility.is_constant else reduced.parts,
            externals=tuple(externals),
        )

    @property
    def parts(self) -> Parts:
        """The moments of each part of the sample, from which the likelihood follows at any other coefficients.

        They are U′U, Z′Z and −U′Z over the divisor. Where the whole sample is one part, they follow from `sigma`,
        `moments` and `gap`, as −U′Z = gap·Z′Z.
        """
        if self.by_part is not None:
            return self.by_part
        assert self.moments is not None
        # The residuals of least squares, which has no gap, are orthogonal to the regressors.
        crossed = 0 * self.coefficients if self.gap is None else self.gap @ self.moments
        return Parts(
            weights=self.weights,
            covariances=self.sigma[:, None],
            moments=(self.moments / self.divisor)[:, None],
            crossed=(crossed / self.divisor)[:, None],
            pattern=self.pattern,
        )

    @property
    def weights(self) -> FloatArray:
        """Each part's share of the rows, as (part,).

        The log-likelihood per observation weighs the parts by these. Without regimes there is one part, with weight 1.
        """
        if self.by_part is None:
            return np.ones(1)
        return self.by_part.weights

    @property
    def covariances(self) -> FloatArray:
        """The residual covariance of each part, as (batch, part, n, n).

        These are what a structure is fitted to. Without regimes, `sigma` is the only one.
        """
        if self.by_part is None:
            return self.sigma[:, None]
        return self.by_part.covariances

    @property
    def loss(self) -> FloatArray:
        """Minus the log-likelihood per observation, but for a constant, as (batch,).

        It is ½·ln|Σ̂|. Under regimes it is the sum of ½·w_r·ln|Σ̂_r|, where w_r is regime r's share of the rows.
        LR tests and joint estimates add a structure's own loss to it, to compare fits whose coefficients differ.
        """
        return np.linalg.slogdet(self.covariances)[1] @ self.weights / 2

    @property
    def is_least_squares(self) -> bool:
        """Whether the coefficients are those of least squares: with no restrictions, and all rows weighed alike.

        Its residuals are orthogonal to the regressors, which lets a joint estimate of the coefficients and the
        structure take shortcuts.
        """
        return self.pattern is None and self.by_part is None

    @property
    def weighs_equations(self) -> bool:
        """Whether the estimates of the coefficients depend on the covariances, as those of GLS do.

        They do under volatility regimes, and under restrictions that differ between the equations. A structure that
        restricts the covariances then changes the coefficients too, so the two must be estimated together.
        """
        if self.by_part is not None:
            return True
        return self.pattern is not None and not self.pattern.is_common  # `is_common`: alike in all equations

    @property
    def slopes(self) -> FloatArray:
        """[A₁ … A_p] of the levels form, as (batch, n, n·p).

        These are the lag matrices of y(t) = A₁y(t−1) + … + A_p·y(t−p) + u(t), from which responses are computed. A
        VAR's coefficients are these already, and a VECM's are converted with its cointegrating vectors `beta`.
        """
        return level_slopes(self.coefficients, self.beta)

    @property
    def in_levels(self) -> FloatArray:
        """[A₁ … A_p], followed by the coefficients of any constant or trend inside a VECM's cointegrating relations.

        The A_i are the lag matrices of the model written as a VAR in levels, the form in which forecasts run it.
        """
        return in_levels(self.coefficients, self.beta)

    @property
    def long_run(self) -> LongRun:
        """Each reduced form's long-run multiplier Ξ, A(1) = I − A₁ − … − A_p, and loadings α (none in a VAR).

        Ξ holds the lasting effect of each residual on each variable. Long-run restrictions are stated on these
        matrices, so each draw needs its own.
        """
        return long_run_of(core_of(self.coefficients, self.beta), self.beta)

    def take(self, rows: IntArray) -> ReducedBatch:
        """Return the reduced forms whose indices are `rows`, in that order. One may be taken more than once."""
        return ReducedBatch(
            coefficients=self.coefficients[rows],
            sigma=self.sigma[rows],
            beta=_members(self.beta, rows),
            moments=_members(self.moments, rows),
            divisor=self.divisor,
            pattern=self.pattern,
            gap=_members(self.gap, rows),
            by_part=None if self.by_part is None else self.by_part.take(rows),
            externals=tuple(moments.take(rows) for moments in self.externals),
        )

    def with_divisor(self, divisor: int) -> ReducedBatch:
        """Return the same reduced forms, with their residuals' sums of squares divided by another `divisor`.

        This changes Σ̂ from U′U/T to the unbiased U′U/(T − k), for example, which is the covariance that bootstrap
        samples are drawn with.
        """
        by_part = None if self.by_part is None else self.by_part.scaled(self.divisor / divisor)
        return replace(self, sigma=self.sigma * self.divisor / divisor, divisor=divisor, by_part=by_part)

    def with_part_covariances(self, covariances: FloatArray) -> ReducedBatch:
        """Return the batch with other `covariances` (batch, part, n, n) in its volatility regimes.

        They may be those that a structure implies, for example. `sigma` stays as it is, so nothing changes where the
        whole sample is one part.
        """
        if self.by_part is None:
            return self
        return replace(self, by_part=replace(self.by_part, covariances=covariances))

    def moved_by(self, change: FloatArray) -> ReducedBatch:
        """Return the batch with `change` added to its coefficients, and with the covariances of the new residuals.

        An estimator that moves the coefficients, as GLS does, gets its new reduced forms here without the data.
        `change` has a column for each regressor of `parts`. With several parts those include the terms, whose
        coefficients are not kept here, but move the residuals all the same.
        """
        parts = self.parts.moved_by(change)
        dynamic_change = change[..., : self.coefficients.shape[2]]
        # Cells that the pattern fixes stay exactly as they are, whatever rounding has left in the change.
        allowed = np.where(self.pattern.moving, dynamic_change, 0) if self.pattern else dynamic_change
        coefficients = self.coefficients + allowed
        if self.by_part is not None:
            return replace(self, coefficients=coefficients, sigma=parts.pooled, by_part=parts)
        gap = dynamic_change + (0 if self.gap is None else self.gap)
        return replace(self, coefficients=coefficients, sigma=parts.pooled, gap=gap)


def _members(array: FloatArray | None, rows: IntArray) -> FloatArray | None:
    """Return the entries `rows` of an `array` along its batch axis, or None if the array is None."""
    return None if array is None else array[rows]
