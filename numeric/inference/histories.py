"""The shocks of the real sample, and what each contributed to the data, for a chunk of draws.

A draw's coefficients leave residuals u(t) in the real data, and its shocks are e(t) = P⁻¹u(t), where P is its impact
matrix. Its responses at horizon h are Θ_h. The data are then a *baseline*, which the first rows and the deterministic
and exogenous terms would have given with no shocks, plus the contribution Σ_h Θ_h[:, j]·e_j(t − h) of each shock j.
That is the historical decomposition.

The model is linear, so any *source* of movement has a path of its own: what the lags make of its inputs to the VAR's
equations, starting from zero. A source is a set of shocks over some periods, or a set of terms, such as the exogenous
series. A counterfactual history is the data less the path of the shocks that it takes out.

In an explosive draw the contributions grow without bound, and cancel each other so as to leave the real data. A band
can then be hundreds of times as wide as the data. *Damping* prevents that: if a draw's largest root has the modulus ρ
above a limit, its responses Θ_h are multiplied by (limit/ρ)^h. Its shocks and its impacts stay as they are.

Every function takes `Draws` that have their terms' coefficients, and the `reduced` form that was fitted to the data.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, inverse
from ..complex_step import STEP, derivative
from ..powers import powers_vanish
from ..reduced.dynamics import path_from_first_rows, paths_from_inputs
from ..reduced.levels import companion
from ..reduced.series import lagged
from ..reduced.var import ReducedChanges, ReducedForm
from ..structural.scheme import Structures
from .draws import Draws
from .uncertainty import Uncertainty

_SQUARINGS = 22  # which give the largest root to about six digits, or better if it is real
_WORKING_FLOATS = 1_000_000  # about the size of one array of paths, for the draws that are worked on at a time


class Source(NamedTuple):
    """Something whose part in history is wanted: some shocks together, or some of the terms."""

    shocks: tuple[int, ...] = ()
    """The positions of the shocks."""
    span: tuple[int, int] | None = None
    """The first period in which those shocks count, and the one after the last. None stands for the whole sample."""
    terms: tuple[int, ...] = ()
    """The columns of the deterministic and exogenous regressors."""

    @property
    def first_period(self) -> int:
        """The first period to which the source may contribute, counted from 0."""
        return self.span[0] if self.span else 0


@dataclass(frozen=True)
class Contributions:
    """What some sources contributed to the real data, as a function of the draws."""

    reduced: ReducedForm
    sources: tuple[Source, ...]
    cumulated: tuple[int, ...] = ()
    """The variables whose contributions are running sums over the periods, which undoes a difference."""
    damps: bool = False
    """Whether to damp the draws whose largest root is above both 1 and that of the estimate."""

    @property
    def size(self) -> int:
        """The number of values that one draw gives: periods × variables × sources."""
        return self.reduced.nobs * self.reduced.n * len(self.sources)

    def __call__(self, draws: Draws) -> FloatArray:
        """Return each draw's contributions, as (draw, period, variable, source). A draw that failed has NaN.

        A few draws are worked on at a time, so that the memory for the work doesn't grow with the chunk.
        """
        values = np.empty((draws.count, self.reduced.nobs, self.reduced.n, len(self.sources)))
        step = max(1, _WORKING_FLOATS // self.size)
        for first in range(0, draws.count, step):
            members = np.arange(first, min(first + step, draws.count))
            values[members] = self._paths(_Processes.of(draws.take(members), self.reduced))
        return values

    def standard_errors(self, uncertainty: Uncertainty) -> FloatArray:
        """Return the contributions' standard errors (period, variable, source) by the delta method, for given data.

        The estimates' error changes the shocks that are read from the data as well as the responses to them, and both
        changes are counted.
        """
        reduced = self.reduced
        estimate = _Processes.of(Draws.at_estimate(reduced, uncertainty.scheme.solution), reduced)

        def contribution_changes(structures: Structures, changes: ReducedChanges) -> FloatArray:
            """Return the derivatives (direction, period, variable, source) along these changes of the estimates.

            They come from the complex step: f′(x)·dx = Im f(x + iε·dx)/ε, where STEP is iε.
            """
            stepped = _Processes(
                in_levels=estimate.in_levels + STEP * changes.in_levels,
                terms=estimate.terms + STEP * changes.terms,
                impacts=estimate.impacts + STEP * _impacts_by_part(structures, reduced),
            )
            return derivative(self._paths(stepped))

        batch_size = max(1, _WORKING_FLOATS // (self.size + estimate.in_levels.size))
        return uncertainty.errors_of(contribution_changes, batch_size)

    def _paths(self, processes: _Processes) -> FloatArray:
        """Return the path (draw, period, variable, source) that the lags make of each source's inputs, from zero.

        The input of a set of shocks in period t is the sum of P[:, j]·e_j(t) over them. It doesn't depend on how each
        shock is scaled, nor on how the shocks of the set are rotated into each other. The input of a set of terms is
        their regressors times their coefficients.
        """
        reduced = self.reduced
        residuals = processes.residuals(reduced)
        inputs = np.zeros((*residuals.shape, len(self.sources)), residuals.dtype)
        part_of_period = reduced.series.part_of_rows(reduced.lags)
        for part in np.unique(part_of_period):  # the volatility regimes, or else the whole sample
            impact = processes.impacts[:, part]
            periods = np.flatnonzero(part_of_period == part)
            shocks = residuals[:, periods] @ inverse(impact).mT
            for k, source in enumerate(self.sources):
                inputs[..., k][:, periods] = shocks[..., source.shocks] @ impact[..., source.shocks].mT

        regressors = reduced.series.terms[reduced.lags :]
        for k, source in enumerate(self.sources):
            if source.span is not None:
                first, stop = source.span
                inputs[:, :first, :, k] = 0
                inputs[:, stop:, :, k] = 0
            if source.terms:
                inputs[..., k] += regressors[:, source.terms] @ processes.terms[..., source.terms].mT

        slopes = processes.in_levels[..., : reduced.n * reduced.lags]
        paths = _damped_paths(slopes, inputs, reduced) if self.damps else paths_from_inputs(slopes, inputs)
        paths[:, :, self.cumulated] = paths[:, :, self.cumulated].cumsum(axis=1)
        return paths


def _damped_paths(slopes: FloatArray, inputs: FloatArray, reduced: ReducedForm) -> FloatArray:
    """Return the paths (draw, period, variable, source) from these `inputs` x(t), with explosive draws damped.

    Multiplying each lag matrix A_l by f^l multiplies every root by f, and the responses Θ_h by f^h. A VECM must keep
    its unit roots, so there it is the responses' changes Θ_h − Θ_(h−1) that are multiplied by f^h. To that end, the
    damped lags get the inputs x(t) − f·x(t − 1), and their path is cumulated. With f = 1 both ways change nothing.
    """
    factors = _damping_factors(slopes, limit=reduced.root_moduli.max(initial=1))
    lag_of_column = np.repeat(np.arange(1, reduced.lags + 1), reduced.n)
    damped_slopes = slopes * factors[:, None, None] ** lag_of_column
    if reduced.beta is None:
        return paths_from_inputs(damped_slopes, inputs)
    differenced = inputs.copy()
    differenced[:, 1:] -= factors[:, None, None, None] * inputs[:, :-1]
    return paths_from_inputs(damped_slopes, differenced).cumsum(axis=1)


def _damping_factors(slopes: FloatArray, limit: float) -> FloatArray:
    """Return min(1, limit/ρ) for each draw, where ρ is the modulus of the largest root of its `slopes`."""
    factors = np.ones(len(slopes))
    matrices = companion(np.nan_to_num(slopes))  # a draw that failed has NaN
    is_undecided = ~powers_vanish(matrices)  # powers prove most VARs stable in a few squarings
    factors[is_undecided] = np.minimum(limit / _largest_moduli(matrices[is_undecided]), 1)
    return factors


def _largest_moduli(matrices: FloatArray) -> FloatArray:
    """Return the modulus ρ of the largest eigenvalue of each matrix M, several times as quickly as `eigvals` would.

    For a large m, the norm ‖Mᵐ‖ is about a constant times ρᵐ (Gelfand's formula). So log ρ is about
    (log‖M²ᵐ‖ − log‖Mᵐ‖)/m. The powers come from repeated squaring, and each is scaled to the norm 1.
    """
    log_norms = [np.zeros(len(matrices))]
    for _ in range(_SQUARINGS):
        matrices = matrices @ matrices
        norms = np.sqrt(np.einsum("bij,bij->b", matrices, matrices))
        matrices /= norms[:, None, None]
        log_norms.append(2 * log_norms[-1] + np.log(norms))
    return np.exp((log_norms[-1] - log_norms[-2]) / 2 ** (_SQUARINGS - 1))


def sample_shocks(draws: Draws, reduced: ReducedForm) -> FloatArray:
    """Return each draw's shocks e(t) = P⁻¹u(t) as (draw, period, shock), including any that are not identified."""
    residuals = _Processes.of(draws, reduced).residuals(reduced)
    return np.linalg.solve(_impacts_by_period(draws, reduced), residuals[..., None])[..., 0]


def baseline_path(draws: Draws, reduced: ReducedForm) -> FloatArray:
    """Return each draw's baseline (draw, period, variable): the path from the first rows and all terms, with no shocks.

    With the contributions of all the shocks, it sums to the data.
    """
    lags = reduced.lags
    values = reduced.series.values
    slopes = draws.forms.slopes
    residuals = _Processes.of(draws, reduced).residuals(reduced)
    drift = values[lags:] - lagged(values, lags) @ slopes.mT - residuals  # what the terms add in each period
    return path_from_first_rows(slopes, values[:lags, :, None], drift[..., None])[:, lags:, :, 0]


class _Processes(NamedTuple):
    """All that a history needs of each draw, as plain arrays that may be complex, for derivatives by a complex step."""

    in_levels: FloatArray
    """(draw, variable, regressor): the coefficients of the lags in levels, and of any terms in a VECM's relations."""
    terms: FloatArray
    """(draw, variable, term): the coefficients of the other deterministic terms and of the exogenous series."""
    impacts: FloatArray
    """(draw, part, variable, shock): the impact matrix in each volatility regime, or the one for the whole sample."""
    centre: FloatArray | float = 0.0
    """(variable,): the coefficients are those of the data less this."""

    @staticmethod
    def of(draws: Draws, reduced: ReducedForm) -> _Processes:
        """Return the arrays of these draws."""
        assert draws.terms is not None
        impacts = _impacts_by_part(draws.structures, reduced)
        return _Processes(draws.forms.in_levels, draws.terms, impacts, draws.centre)

    def residuals(self, reduced: ReducedForm) -> FloatArray:
        """Return the residuals (draw, period, variable) that each draw's coefficients leave in the real data.

        They are the estimate's residuals, less the regressors times the draw's difference from the estimate. That loses
        no digits to trending data, and gives the estimate exactly its own residuals.
        """
        series = reduced.series
        lags = reduced.lags
        # The lags in levels, and any deterministic terms inside a VECM's cointegrating relations.
        regressors = np.hstack([lagged(series.values, lags), series.restricted[lags:]])
        through_lags = regressors @ (self.in_levels - reduced.in_levels).mT
        through_terms = series.terms[lags:] @ (self.terms - reduced.terms).mT
        # A VAR for the data less a centre c has the further constant c − A₁c − … − A_p·c in the data themselves.
        centre = np.broadcast_to(self.centre, reduced.n)
        through_centre = centre - self.in_levels[..., : reduced.n * lags] @ np.tile(centre, lags)
        return reduced.residuals - through_lags - through_terms - through_centre[:, None]


def _impacts_by_part(structures: Structures, reduced: ReducedForm) -> FloatArray:
    """Return the impacts (draw, part, variable, shock) of shocks of one standard deviation, or the changes of those.

    A part is a volatility regime, or else the whole sample.
    """
    part_count = reduced.series.part_of_rows(reduced.lags).max() + 1
    return np.stack([structures.impact_in(part) for part in range(part_count)], axis=1)


def _impacts_by_period(draws: Draws, reduced: ReducedForm) -> FloatArray:
    """Return each draw's P in each period, as (draw, period, variable, shock), or with one period that stands for all.

    P differs between periods only under volatility regimes, here called parts. The shocks then keep the scale of the
    first regime, so that their changes in variance show in the shocks and not in P.
    """
    for addition in draws.structures.added:  # further estimates, of which only the regimes' have these two arrays
        impacts = addition.impacts_by_part
        variances = addition.variances_by_part
        if impacts is not None and variances is not None:
            # Regime r has the impacts P_r·Λ_r^½, for the shocks' variances Λ_r. Each period gets the P_r of its regime.
            return (impacts / np.sqrt(variances)[:, :, None])[:, reduced.series.part_of_rows(reduced.lags)]
    return draws.impact[:, None]
