"""Forecasts of a chunk of draws, with any conditions on them, and the simulated futures that give their bands.

Stacked over the horizon, the future is y = b + M·e, where b is the path with no shocks, e holds the future shocks, and
M the responses to them. *Conditions* fix some cells of y. They are met by the shocks with the least sum of squares,
among those that are *usable* for it (Waggoner and Zha 1999). Whatever the shocks then turn out to be, the usable ones
offset their effect on the conditioned cells.

"Terms" are the deterministic and exogenous regressors, and the "restricted" ones are inside a VECM's relations. Where
the shocks' variances change within the sample, the future has those of the last volatility regime, or *part*. A *chunk*
is a batch of draws of the estimates, from the bootstrap or the posterior.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..batches import BoolArray, FloatArray, chunks_of, finite, solve
from ..complex_step import STEP, derivative
from ..parallel.runner import Runner
from ..reduced.dynamics import impulse_responses, paths_from_inputs
from ..reduced.var import ReducedChanges, ReducedForm
from ..structural.scheme import Structures
from .bootstrap import Sampler, no_bands_error
from .draws import Draws
from .uncertainty import Uncertainty

_WORKING_FLOATS = 2_000_000  # about the size of the arrays for one batch of forecasts
_LAST_PART = -1


class Futures(NamedTuple):
    """A future for each draw, and the shocks that lead to it. Each array is (draw, step, n)."""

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
    """(shock,): which shocks may be used to meet the conditions."""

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

        The added shocks are the smallest that do so. With no `shocks` the result is the forecast itself. The draws must
        have their terms' coefficients.
        """
        return self._paths(_Processes.of(draws), shocks)

    def effects(self, slopes: FloatArray, impact: FloatArray) -> FloatArray:
        """Return the effect of each future shock on each conditioned cell, as (batch, condition, step, shock).

        These are the rows of M for those cells. A shock at step s moves step t by the response at horizon t − s ≥ 0.
        """
        steps, variables = self.cells
        horizon = len(self.conditions)
        distances = steps[:, None] - np.arange(horizon)  # t − s, as (condition, step s)
        responses = impulse_responses(slopes, impact, horizon - 1)
        return responses[:, distances.clip(0), variables[:, None]] * (distances >= 0)[..., None]

    def shock_variances(self, impact: FloatArray) -> FloatArray:
        """Return the variance (step, variable) that future shocks give the forecast, for the estimated slopes.

        With no conditions it is the diagonal of MM′. Let R be the rows of M for the conditioned cells, and U the same
        with zeros for the shocks that are not usable. Future shocks e would move those cells by R·e, which the further
        shocks −U′(UU′)⁻¹·R·e offset. With G = M·U′(UU′)⁻¹, the forecast error is then (M − G·R)·e. Its variance is the
        diagonal of MM′ + G·RR′·G′ − 2·MR′·G′.
        """
        slopes = self.reduced.slopes
        responses = impulse_responses(slopes, impact, len(self.conditions) - 1)
        variances = (responses**2).sum(axis=2).cumsum(axis=0)  # the diagonal of MM′
        count = self.condition_count
        if count:
            effects = self.effects(slopes[None], impact[None])[0]
            R = effects.reshape(count, -1)
            U = (effects * self.usable).reshape(count, -1)
            offsetting_shocks = np.linalg.solve(U @ U.T, U).reshape(effects.shape)  # (UU′)⁻¹U
            # M is never formed: M·e is the path that the VAR makes of the inputs P·e(t), for the impact matrix P.
            covariances = paths_from_inputs(slopes, impact @ np.moveaxis(effects, 0, -1))  # MR′
            G = paths_from_inputs(slopes, impact @ np.moveaxis(offsetting_shocks, 0, -1))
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

        First the VAR is run forward from the last rows of the data, with these shocks. Then let r hold the imposed
        values less that path, and U (condition, step·shock) the usable shocks' effects on the conditioned cells. The
        shocks U′(UU′)⁻¹r are added, which are the solution of U·e = r with the least sum of squares.
        """
        reduced = self.reduced
        impact = processes.impact
        slopes, on_restricted = np.split(processes.in_levels, [reduced.n * reduced.lags], axis=-1)
        drift = self.terms @ processes.terms.mT + self.restricted @ on_restricted.mT  # what all terms add at each step
        if shocks is None:
            shocks = np.zeros_like(drift)
        newest_first = (reduced.series.values - processes.centre)[::-1]
        last_rows = newest_first[: reduced.lags].reshape(-1, 1)  # y(T), y(T − 1), … stacked
        path = paths_from_inputs(slopes, (drift + shocks @ impact.mT)[..., None], last_rows)[..., 0] + processes.centre
        if not self.condition_count:
            return Futures(path, shocks)

        steps, variables = self.cells
        U = (self.effects(slopes, impact) * self.usable).reshape(len(impact), len(steps), -1)
        lacking = self.conditions[steps, variables] - path[:, steps, variables]  # r
        added_shocks = (solve(U @ U.mT, lacking[..., None]).mT @ U).reshape(shocks.shape)
        path = path + paths_from_inputs(slopes, (added_shocks @ impact.mT)[..., None])[..., 0]
        path[:, steps, variables] = self.conditions[steps, variables]  # exactly, and not only up to rounding
        return Futures(path, shocks + added_shocks)


def bootstrap_futures(scenario: Scenario, sampler: Sampler, reps: int, run: Runner) -> FloatArray:
    """Return a future for each of `reps` bootstrap replications, as (step, variable, draw).

    Their shocks are drawn with replacement from the fit's own. Futures that fail are left out, and EstimationError is
    raised if more than half do.
    """
    tasks = chunks_of(reps, sampler.working_floats + scenario.working_floats)
    futures = np.concatenate(list(run(partial(_bootstrap_chunk, scenario, sampler), tasks)))
    if 2 * len(futures) < reps:
        raise no_bands_error(reps - len(futures), reps)
    return np.moveaxis(futures, 0, -1)


def gaussian_futures(scenario: Scenario, draws: Draws, generator: Generator) -> FloatArray:
    """Return a future with Gaussian shocks for each draw, as (step, variable, draw). Any that overflow are left out."""
    batch_size = max(1, _WORKING_FLOATS // scenario.working_floats)
    batches = []
    for first in range(0, draws.count, batch_size):
        batch = draws.take(np.arange(first, min(first + batch_size, draws.count)))
        shocks = generator.standard_normal((batch.count, *scenario.conditions.shape))
        batches.append(_finite_futures(scenario, batch, shocks))
    return np.moveaxis(np.concatenate(batches), 0, -1)


def _bootstrap_chunk(scenario: Scenario, sampler: Sampler, number: int, count: int) -> FloatArray:
    """Return the futures (draw, step, variable) of the chunk of replications with this number, less any that fail."""
    reduced = scenario.reduced
    generator = sampler.generator(number)
    draws = sampler.draw(count, generator, with_terms=True)
    # The future shocks are resampled from the estimate's own, P⁻¹u(t), with the P of each row's part of the sample.
    impacts_by_row = sampler.scheme.solution.roots[reduced.series.part_of_rows(reduced.lags)]
    past_shocks = np.linalg.solve(impacts_by_row, sampler.dgp.residuals[..., None])[..., 0]
    # The resampled residuals are inflated for the degrees of freedom that a refit uses up. A calibrated bootstrap's
    # draws of Σ allow for that already, so there the inflation is undone.
    if sampler.inverter:
        past_shocks = past_shocks * np.sqrt(reduced.spare / reduced.divisor)
    rows = generator.integers(len(past_shocks), size=(count, len(scenario.terms)))
    return _finite_futures(scenario, draws, past_shocks[rows])


def _finite_futures(scenario: Scenario, draws: Draws, shocks: FloatArray) -> FloatArray:
    """Return the futures (draw, step, variable) of those draws that neither failed nor overflow under these shocks.

    Only these can go into the quantiles of a forecast's bands.
    """
    futures = scenario.paths(draws, shocks).values
    return futures[finite(futures)]
