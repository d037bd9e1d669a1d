"""Forecasts, with any conditions on them, and their bands.

Stacked over the horizon, the future is y = b + M·e, where b is the path with no shocks and M holds the responses.
Conditions on some cells of y are met by the smallest shocks, among those that may be used (Waggoner and Zha 1999).
Whatever the shocks then turn out to be, those ones offset their effect on the conditioned cells.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..batches import BoolArray, FloatArray, chunks_of, finite, solve
from ..parallel.runner import Runner
from ..reduced.dynamics import driven, impulse_responses
from ..reduced.var import ReducedChanges, ReducedForm
from ..structural.scheme import Structures
from .bootstrap import Sampler, no_bands
from .impulses import STEP, derivative
from .uncertainty import Uncertainty

_WORKING_FLOATS = 2_000_000


class Processes(NamedTuple):
    """A batch of fitted processes in levels, for data less a centre."""

    levels: FloatArray
    """The slopes, and then the coefficients of any restricted terms."""
    terms: FloatArray
    impact: FloatArray
    centre: FloatArray | float = 0.0


@dataclass(frozen=True)
class Scenario:
    reduced: ReducedForm
    terms: FloatArray
    """(step, term): their future values; and those of the restricted ones."""
    restricted: FloatArray
    conditions: FloatArray
    """(step, variable), with nan where there is none."""
    usable: BoolArray
    """The shocks that may meet them."""

    @property
    def cells(self) -> tuple[np.ndarray, ...]:
        return np.nonzero(~np.isnan(self.conditions))

    @property
    def working_floats(self) -> int:
        n = self.reduced.n
        return 4 * (len(self.conditions) + self.reduced.lags) * n * (n + 2 * len(self.cells[0]))

    def paths(self, processes: Processes, shocks: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """The future and its shocks, each (batch, step, n): from any `shocks`, and what meets the conditions."""
        levels, terms, impact, centre = processes
        slopes, steps, variables = levels[..., : self.reduced.slopes.shape[1]], *self.cells
        drift = self.terms @ terms.mT + self.restricted @ levels[..., slopes.shape[2] :].mT
        shocks = np.zeros_like(drift) if shocks is None else shocks
        last = (self.reduced.series.values - centre)[::-1][: self.reduced.lags].reshape(-1, 1)
        path = driven(slopes, (drift + shocks @ impact.mT)[..., None], last)[..., 0] + centre
        if not len(steps):
            return path, shocks
        used = self.effects(slopes, impact) * self.usable
        flat, gaps = (
            used.reshape(len(used), len(steps), -1),
            self.conditions[steps, variables] - path[:, steps, variables],
        )
        added = (solve(flat @ flat.mT, gaps[..., None]).mT @ flat).reshape(shocks.shape)
        path = path + driven(slopes, (added @ impact.mT)[..., None])[..., 0]
        path[:, steps, variables] = self.conditions[steps, variables]
        return path, shocks + added

    def effects(self, slopes: FloatArray, impact: FloatArray) -> FloatArray:
        """(batch, condition, step, shock): the rows of M for the conditioned cells."""
        (steps, variables), horizon = self.cells, len(self.conditions)
        apart = steps[:, None] - np.arange(horizon)
        return (
            impulse_responses(slopes, impact, horizon - 1)[:, apart.clip(0), variables[:, None]]
            * (apart >= 0)[..., None]
        )

    def shock_variances(self, impact: FloatArray) -> FloatArray:
        """What the future shocks add to the forecast's variance, (step, n)."""
        slopes = self.reduced.slopes
        variances = (impulse_responses(slopes, impact, len(self.conditions) - 1) ** 2).sum(axis=2).cumsum(axis=0)
        if count := len(self.cells[0]):
            rows = self.effects(slopes[None], impact[None])[0]
            flat, used = rows.reshape(count, -1), (rows * self.usable).reshape(count, -1)
            offsets = np.linalg.solve(used @ used.T, used).reshape(rows.shape)
            crossed, offset = (driven(slopes, impact @ np.moveaxis(own, 0, -1)) for own in (rows, offsets))
            variances = variances + ((offset @ (flat @ flat.T) - 2 * crossed) * offset).sum(axis=2)
            variances[self.cells] = 0
        return variances.clip(0)


def fitted_process(reduced: ReducedForm, impact: FloatArray) -> Processes:
    return Processes(reduced.in_levels[None], reduced.terms[None], impact[None])


def estimation_errors(scenario: Scenario, uncertainty: Uncertainty) -> FloatArray:
    """Of the point forecast, by the delta method, given the last rows of the data."""
    levels, terms, impact, _ = fitted_process(scenario.reduced, uncertainty.scheme.solution.roots[-1])

    def change(own: Structures, changes: ReducedChanges) -> FloatArray:
        moved = Processes(
            levels + STEP * changes.in_levels, terms + STEP * changes.terms, impact + STEP * own.in_regime(-1)
        )
        return derivative(scenario.paths(moved)[0])

    return uncertainty.errors_of(change, max(1, _WORKING_FLOATS // (scenario.working_floats + levels.size)))


def simulated_futures(scenario: Scenario, sampler: Sampler, reps: int, run: Runner) -> FloatArray:
    """(step, n, draw): each from its own estimates, and from the fit's shocks drawn with replacement."""
    chunks = chunks_of(reps, sampler.working_floats + scenario.working_floats)
    futures = np.concatenate(list(run(partial(_futures, scenario, sampler), chunks)))
    if 2 * len(futures) < reps:
        raise no_bands(reps - len(futures), reps)
    return np.moveaxis(futures, 0, -1)


def gaussian_futures(scenario: Scenario, processes: Processes, generator: np.random.Generator) -> FloatArray:
    """(step, n, draw): one future of each process, with Gaussian shocks. Those that overflow are left out."""
    levels, terms, impact, centre = processes
    size, parts = max(1, _WORKING_FLOATS // scenario.working_floats), []
    for first in range(0, len(impact), size):
        rows = slice(first, first + size)
        shocks = generator.standard_normal((len(impact[rows]), *scenario.conditions.shape))
        futures = scenario.paths(Processes(levels[rows], terms[rows], impact[rows], centre), shocks)[0]
        parts.append(futures[finite(futures)])
    return np.moveaxis(np.concatenate(parts), 0, -1)


def _futures(scenario: Scenario, sampler: Sampler, number: int, count: int) -> FloatArray:
    generator, reduced = np.random.default_rng([sampler.seed, 0, number]), scenario.reduced
    forms, found, _ = sampler.solved(sampler.drawn(count, generator), generator)
    roots = sampler.scheme.solution.roots[reduced.regime_of_rows]
    shocks = np.linalg.solve(roots, sampler.world.residuals[..., None])[..., 0]
    if sampler.inverter:  # its draws of Σ have no bias for the shocks to make up
        shocks = shocks * np.sqrt(reduced.spare / reduced.divisor)
    processes = Processes(
        forms.in_levels, sampler.terms(forms, generator), found.in_regime(-1), sampler.refitter.centre
    )
    futures = scenario.paths(processes, shocks[generator.integers(len(shocks), size=(count, len(scenario.terms)))])[0]
    return futures[finite(futures)]
