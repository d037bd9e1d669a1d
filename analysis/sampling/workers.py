"""What a worker does with one chunk of bootstrap replications: it draws them, and keeps only a statistic of each.

A *statistic* is any function of a chunk of `Draws` that gives an array with the draws on its first axis. A *simulation*
is like it, but takes random numbers too, as a forecast does for its future shocks. Both must pickle. A chunk's size is
fixed by the sampler, as it decides the random numbers. So a statistic that needs much memory gets the chunk in
*pieces*.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...numeric.batches import BoolArray, FloatArray, chunks_of, finite
from ...numeric.inference.bootstrap import Sampler
from ...numeric.inference.calibration import tally
from ...numeric.inference.draws import Draws

Statistic = Callable[[Draws], FloatArray]
Simulation = Callable[[Draws, Generator, Sampler | None], FloatArray]
"""It gets the bootstrap's sampler, whose residuals it may resample, or None under a posterior."""


class ValuesChunk(NamedTuple):
    """A statistic (…, draw) of the draws of one chunk that are kept, with the counts and any tally of the chunk."""

    values: FloatArray
    unstable: int = 0
    inexact: int = 0
    tally: FloatArray | None = None


@dataclass(frozen=True)
class StatisticWork:
    """The work of computing a statistic of each replication, with all that a worker needs."""

    sampler: Sampler
    statistic: Statistic
    with_terms: bool
    working_floats: int
    truth: FloatArray
    """The statistic in the process that is sampled."""
    is_defined: BoolArray
    """The cells of the statistic that must be finite in a draw that is kept."""
    tallied_chunks: int
    """How many of the first chunks make inner draws."""

    def __call__(self, number: int, count: int) -> ValuesChunk:
        """Draw the `count` replications of the chunk with this `number`, and return their statistic."""
        rounds = self.sampler.rounds(count, self.sampler.generator(number), self.with_terms)
        draws = next(rounds)
        values = in_pieces(self.statistic, draws, self.working_floats)
        chunk = ValuesChunk(kept_values(values, draws, self.is_defined), draws.unstable, draws.inexact)
        if number >= self.tallied_chunks:
            return chunk
        inner_values = [np.moveaxis(in_pieces(self.statistic, inner, self.working_floats), 0, -1) for inner in rounds]
        return chunk._replace(tally=tally(inner_values, self.truth[..., None]))


@dataclass(frozen=True)
class SimulationWork:
    """The work of simulating once from each replication, with all that a worker needs."""

    sampler: Sampler
    simulation: Simulation

    def __call__(self, number: int, count: int) -> ValuesChunk:
        """Draw the `count` replications of the chunk with this `number`, and return what is simulated from them."""
        generator = self.sampler.generator(number)
        draws = self.sampler.draw(count, generator, with_terms=True)
        values = self.simulation(draws, generator, self.sampler)
        return ValuesChunk(kept_values(values, draws), draws.unstable, draws.inexact)


def in_pieces(statistic: Statistic, draws: Draws, working_floats: int) -> FloatArray:
    """Return the statistic (draw, …) of these draws, from pieces that fit the working memory.

    `working_floats` is about how many numbers the statistic holds at once for one draw.
    """
    pieces = pieces_of(draws.count, working_floats)
    if len(pieces) == 1:
        return statistic(draws)
    return np.concatenate([statistic(draws.take(members)) for members in pieces])


def pieces_of(count: int, working_floats: int) -> list[np.ndarray]:
    """Split the positions of `count` draws into runs that fit the working memory, at `working_floats` for a draw."""
    sizes = [size for _, size in chunks_of(count, max(working_floats, 1))]
    return np.split(np.arange(count), np.cumsum(sizes)[:-1])


def kept_values(values: FloatArray, draws: Draws, is_defined: BoolArray | bool = True) -> FloatArray:
    """Return the `values` (draw, …) as (…, draw), without the draws that failed, were dropped or overflowed.

    Only the cells that `is_defined` marks need be finite. The others may be NaN in every draw, as 0/0 is.
    """
    is_acceptable = np.isfinite(values) | np.logical_not(is_defined)
    is_kept = finite(draws.impact) & is_acceptable.reshape(draws.count, -1).all(axis=1)
    return np.moveaxis(values[is_kept], 0, -1)
