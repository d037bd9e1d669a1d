"""Forecasts of a chunk of draws, with any conditions on them, and the simulated futures that give their bands.

Stacked over the horizon, the future is y = b + M·e, where b is the path with no shocks, e holds the future shocks, and
M the responses to them. Some cells of e may be *given*, and the others are *free*: those are random, with mean zero.
*Conditions* fix some cells of y. They are met by the free shocks with the least sum of squares, among those that are
*usable* for it (Waggoner and Zha 1999). Whatever the free shocks then turn out to be, the usable ones offset their
effect on the conditioned cells.

A variable may be *summed*: y then holds its running sum over the steps, as the level of a differenced series needs.
That is linear, so b and M are summed alike and all else stays the same. A condition on such a variable at step k is on
the sum of its first k values, and its variance has the covariances between the steps.

"Terms" are the deterministic and exogenous regressors, and the "restricted" ones are inside a VECM's relations. Where
the shocks' variances change within the sample, the future has those of the last volatility regime, or *part*. A *chunk*
is a batch of draws of the estimates, from the bootstrap or the posterior.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..batches import BoolArray, FloatArray, solve
from ..complex_step import STEP, derivative
from ..reduced.dynamics import impulse_responses, paths_from_inputs
from ..reduced.var import ReducedChanges, ReducedForm
from ..structural.scheme import Structures
from .bootstrap import Sampler
from .draws import Draws
from .uncertainty import Uncertainty

_WORKING_FLOATS = 2_000_000  # about the size of the arrays for one batch of forecasts
_LAST_PART = -1


class Futures(NamedTuple):
    """A future for each draw, and all the shocks that lead to it. Each array is (draw, step, n)."""

    values: FloatArray
    shocks: FloatArray


class _Processes(NamedTuple):
    """All that a forecast needs of a chunk of draws. The delta method makes these arrays complex."""

    in_levels: FloatArray
    """(draw, n, regressor): the slopes [A₁ … A_p], and then the coefficients of any restricted terms."""
    terms: FloatArray
    impact: FloatArray
    centre: FloatArray | float = 0.0

    @staticmethod
    def of(draws: Draws) -> _Processes:
        """Return the coefficients and the impact matrices with which these `draws` forecast.

        The draws must have their terms' coefficients. A `centre` is a constant that was taken off the data before they
        were fitted, and that the forecast adds back.
        """
        assert draws.terms is not None
        return _Processes(draws.forms.in_levels, draws.terms, draws.structures.impact_in(_LAST_PART), draws.centre)


@dataclass(frozen=True)
class Scenario:
    """What is taken as given about the future."""

    reduced: ReducedForm
    """The fitted reduced form, from whose last rows of data the forecast starts."""
    terms: FloatArray
    """(step, term): the future values of the terms."""
    restricted: FloatArray
    """(step, restricted term): the future values of the restricted terms."""
    conditions: FloatArray
    """(step, variable): the values that are imposed, with NaN elsewhere."""
    usable: BoolArray
    """(shock,): which shocks may be used to meet the conditions, at the steps at which they are free."""
    given_shocks: FloatArray
    """(step, shock): the shocks that are fixed, in standard deviations, with NaN where they are free."""
    summed: BoolArray
    """(variable,): whose forecasts and conditions are running sums over the steps."""

    @property
    def is_free(self) -> BoolArray:
        """(step, shock): which future shocks are random, as they are not given."""
        return np.isnan(self.given_shocks)

    @property
    def may_adjust(self) -> BoolArray:
        """(step, shock): which future shocks may move to meet the conditions, as they are both usable and free."""
        return self.usable & self.is_free

    def unconditional(self) -> Scenario:
        """Return this scenario with neither conditions nor given shocks, whose forecast is the baseline."""
        nothing = np.full_like(self.conditions, np.nan)
        return replace(self, conditions=nothing, given_shocks=nothing)

    @property
    def cells(self) -> tuple[np.ndarray, ...]:
        """The forecast step and the variable of each imposed value, as two arrays of indices.

        `conditions` is (step, variable), with NaN where nothing is imposed. The indices pick the rows of M, and the
        cells of the path, that the conditions concern.
        """
        return np.nonzero(~np.isnan(self.conditions))

    @property
    def condition_count(self) -> int:
        """How many cells of the future are imposed.

        With none the forecast is unconditional. Otherwise this is the degrees of freedom of the test that the
        conditions are plausible.
        """
        return len(self.cells[0])

    @property
    def working_floats(self) -> int:
        """About how many floats the forecast of one draw takes, which limits how many are made at a time."""
        n = self.reduced.n
        # `conditions` has a row for each forecast step, and the 4 allows roughly for temporary arrays.
        return 4 * (len(self.conditions) + self.reduced.lags) * n * (n + 2 * self.condition_count)

    def paths(self, draws: Draws, shocks: FloatArray | None = None) -> Futures:
        """Return each draw's future under these `shocks` (draw, step, n), with more added to meet any conditions.

        The given shocks take the place of their cells of `shocks`. The added shocks are the smallest that meet the
        conditions. With no `shocks` the result is the forecast itself. The draws must have their terms' coefficients.
        """
        return self._paths(_Processes.of(draws), shocks)

    def simulate(self, draws: Draws, generator: Generator, sampler: Sampler | None) -> FloatArray:
        """Return one random future (draw, step, variable) for each draw, whose quantiles give a forecast's bands.

        The free shocks are resampled from the fit's own if there is a bootstrap's `sampler`, and are else Gaussian.
        """
        size = (draws.count, len(self.conditions))
        if sampler is None:
            shocks: FloatArray = generator.standard_normal((*size, self.reduced.n))
        else:
            shocks = _resampled_shocks(self.reduced, sampler, size, generator)
        return self.paths(draws, shocks).values

    def effect_of_given_shocks(self, draws: Draws) -> FloatArray:
        """Return how far the given shocks move each draw's forecast from where zeros would, as (draw, step, variable).

        The forecast is linear in the shocks, so this doesn't depend on the data or on the terms. It is the path of a
        VAR that starts at zero, with every condition at zero too.
        """
        slopes = draws.forms.slopes
        impact = draws.structures.impact_in(_LAST_PART)
        shocks = np.broadcast_to(np.nan_to_num(self.given_shocks), (draws.count, *self.conditions.shape))
        path = self._running_sums(paths_from_inputs(slopes, (shocks @ impact.mT)[..., None]))[..., 0]
        at_zero = replace(self, conditions=0 * self.conditions)  # NaN stays NaN
        return at_zero._meeting_conditions(Futures(path, shocks), slopes, impact).values

    def effects(self, slopes: FloatArray, impact: FloatArray) -> FloatArray:
        """Return the effect of each future shock on each conditioned cell, as (batch, condition, step, shock).

        These are the rows of M for those cells. A shock at step s moves step t by the response at horizon t − s ≥ 0.
        """
        steps, variables = self.cells
        horizon = len(self.conditions)
        distances = steps[:, None] - np.arange(horizon)  # t − s, as (condition, step s)
        responses = self._running_sums(impulse_responses(slopes, impact, horizon - 1))
        return responses[:, distances.clip(0), variables[:, None]] * (distances >= 0)[..., None]

    def shock_variances(self, impact: FloatArray) -> FloatArray:
        """Return the variance (step, variable) that future shocks give the forecast, for the estimated slopes.

        Given shocks add none, so here M has zeros in their columns. With no conditions the variance is the diagonal of
        MM′. Let R be the rows of M for the conditioned cells, and U the same with zeros for the shocks that are not
        usable. Future shocks e would move those cells by R·e, which the further shocks −U′(UU′)⁻¹·R·e offset. With
        G = M·U′(UU′)⁻¹, the forecast error is then (M − G·R)·e. Its variance is the diagonal of
        MM′ + G·RR′·G′ − 2·MR′·G′.
        """
        slopes = self.reduced.slopes
        responses = self._running_sums(impulse_responses(slopes, impact, len(self.conditions) - 1))
        variances = _variances_of_free_shocks(responses, self.is_free)  # the diagonal of MM′
        count = self.condition_count
        if count:
            effects = self.effects(slopes[None], impact[None])[0] * self.is_free
            R = effects.reshape(count, -1)
            U = (effects * self.usable).reshape(count, -1)
            offsetting_shocks = np.linalg.solve(U @ U.T, U).reshape(effects.shape)  # (UU′)⁻¹U
            # M is never formed: M·e is the path that the VAR makes of the inputs P·e(t), for the impact matrix P.
            covariances = self._running_sums(paths_from_inputs(slopes, impact @ np.moveaxis(effects, 0, -1)))  # MR′
            G = self._running_sums(paths_from_inputs(slopes, impact @ np.moveaxis(offsetting_shocks, 0, -1)))
            variances = variances + ((G @ (R @ R.T) - 2 * covariances) * G).sum(axis=2)
            variances[self.cells] = 0
        return variances.clip(0)

    def estimation_errors(self, uncertainty: Uncertainty) -> FloatArray:
        """Return the standard errors (step, variable) that the estimates give the forecast, by the delta method.

        The last rows of the data are taken as given. The forecast's normal bands add the squares of these errors to the
        variances from future shocks.
        """
        estimate = _Processes.of(Draws.at_estimate(self.reduced, uncertainty.scheme.solution))

        def forecast_changes(structures: Structures, changes: ReducedChanges) -> FloatArray:
            """Return the forecast's derivatives (direction, step, variable) along these changes of the estimates.

            They come from the complex step: f′(x)·dx = Im f(x + iε·dx)/ε, where STEP is iε.
            """
            stepped = _Processes(
                in_levels=estimate.in_levels + STEP * changes.in_levels,
                terms=estimate.terms + STEP * changes.terms,
                impact=estimate.impact + STEP * structures.impact_in(_LAST_PART),
            )
            return derivative(self._paths(stepped).values)

        batch_size = max(1, _WORKING_FLOATS // (self.working_floats + estimate.in_levels.size))
        return uncertainty.errors_of(forecast_changes, batch_size)

    def _paths(self, processes: _Processes, shocks: FloatArray | None = None) -> Futures:
        """Return each process's future under these `shocks`, plus the smallest usable ones that meet the conditions.

        The VAR is run forward from the last rows of the data, with the given shocks in place of their cells of
        `shocks`.
        """
        reduced = self.reduced
        impact = processes.impact
        slopes, on_restricted = np.split(processes.in_levels, [reduced.n * reduced.lags], axis=-1)
        drift = self.terms @ processes.terms.mT + self.restricted @ on_restricted.mT  # what all terms add at each step
        if shocks is None:
            shocks = np.zeros_like(drift)
        shocks = np.where(self.is_free, shocks, self.given_shocks)
        newest_first = (reduced.series.values - processes.centre)[::-1]
        last_rows = newest_first[: reduced.lags].reshape(-1, 1)  # y(T), y(T − 1), … stacked
        path = paths_from_inputs(slopes, (drift + shocks @ impact.mT)[..., None], last_rows)[..., 0] + processes.centre
        path = self._running_sums(path[..., None])[..., 0]
        return self._meeting_conditions(Futures(path, shocks), slopes, impact)

    def _meeting_conditions(self, futures: Futures, slopes: FloatArray, impact: FloatArray) -> Futures:
        """Return these futures after the smallest further shocks that bring them to the conditions.

        Let r hold the imposed values less the path, and U (condition, step·shock) the effects on the conditioned cells
        of the shocks that may adjust. The shocks U′(UU′)⁻¹r are added, which are the solution of U·e = r with the least
        sum of squares.
        """
        if not self.condition_count:
            return futures
        path, shocks = futures
        steps, variables = self.cells
        U = (self.effects(slopes, impact) * self.may_adjust).reshape(len(impact), len(steps), -1)
        lacking = self.conditions[steps, variables] - path[:, steps, variables]  # r
        added_shocks = (solve(U @ U.mT, lacking[..., None]).mT @ U).reshape(shocks.shape)
        added_path = paths_from_inputs(slopes, (added_shocks @ impact.mT)[..., None])
        path = path + self._running_sums(added_path)[..., 0]
        path[:, steps, variables] = self.conditions[steps, variables]  # exactly, and not only up to rounding
        return Futures(path, shocks + added_shocks)

    def _running_sums(self, paths: FloatArray) -> FloatArray:
        """Return `paths` (…, step, variable, column) with each summed variable replaced by its running sum."""
        if not self.summed.any():
            return paths
        return np.where(self.summed[:, None], paths.cumsum(axis=-3), paths)


def _variances_of_free_shocks(responses: FloatArray, is_free: BoolArray) -> FloatArray:
    """Return the variance (step, variable) that the free shocks give a forecast with no conditions.

    At step t it is the sum of Θ(t − s)[i, j]² over the shocks j that are free at the steps s ≤ t. The `responses` Θ are
    (horizon, variable, shock), and `is_free` is (step, shock).
    """
    squares = responses**2
    is_always_free = is_free.all(axis=0)
    variances = (squares * is_always_free).sum(axis=2).cumsum(axis=0)
    for step, shock in np.argwhere(is_free & ~is_always_free):
        variances[step:] += squares[: len(squares) - step, :, shock]
    return variances


def _resampled_shocks(
    reduced: ReducedForm, sampler: Sampler, size: tuple[int, int], generator: Generator
) -> FloatArray:
    """Return future shocks (draw, step, shock) that are drawn with replacement from the estimate's own, P⁻¹u(t).

    Each row's P is that of its part of the sample. `size` holds the numbers of draws and of steps.
    """
    impacts_by_row = sampler.scheme.solution.roots[reduced.series.part_of_rows(reduced.lags)]
    past_shocks = np.linalg.solve(impacts_by_row, sampler.dgp.residuals[..., None])[..., 0]
    # The resampled residuals are inflated for the degrees of freedom that a refit uses up. A calibrated bootstrap's
    # draws of Σ allow for that already, so there the inflation is undone.
    if sampler.inverter:
        past_shocks = past_shocks * np.sqrt(reduced.spare / reduced.divisor)
    return past_shocks[generator.integers(len(past_shocks), size=size)]
