"""What a bootstrap keeps of its draws: A, B and the responses of every replication that succeeded.

A and B are the matrices of A u = B e. Each worker turns its *chunk*, a batch of replications, into those arrays, so
that the reduced forms are never held all at once. The replications are on the *last* axis here, where bands can sort
them quickly. The *truth* is the value in the process that was sampled. A calibrated bootstrap also treats replications
as the data, and gives each two *inner draws*. Its *tallies* count how often those fall below the truth, and serve to
correct the bands' levels (calibration.py).
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate

import numpy as np

from ..batches import FloatArray, chunks_of, finite
from ..parallel.runner import Runner
from .bootstrap import BootstrapDraws, Sampler, check_enough_draws, no_bands_error
from .calibration import tally
from .impulses import Impulses
from .measures import Scale, scaled

Tallies = dict[str, FloatArray]  # by the keys of `ReplicationChunk.quantities`


@dataclass(frozen=True)
class ReplicationChunk:
    """A, B and the responses of some replications."""

    A: FloatArray
    """(n, n, replication), as is `B`."""
    B: FloatArray
    responses: FloatArray
    """(horizon + 1, variable, impulse, replication), for shocks of one standard deviation."""
    inexact: int
    """How many have only the best fit of a just-identified model, which has no solution for their Σ."""
    unstable: int = field(default=0, kw_only=True)
    """How many were dropped for an unstable VAR."""

    def succeeded(self) -> ReplicationChunk:
        """Return the replications whose structure was found and whose responses didn't overflow.

        A failed one holds NaN or infinity, which would spoil the bands. The counts are passed on as they are.
        """
        is_finite = finite(self.responses[[0, -1]].T)  # any NaN or overflow shows at the first or the last horizon
        if is_finite.all():
            return self
        A = self.A[..., is_finite]
        B = self.B[..., is_finite]
        return replace(self, A=A, B=B, responses=self.responses[..., is_finite])

    def quantities(self, scales: tuple[Scale, ...]) -> dict[str, FloatArray]:
        """Return all that gets a calibrated band, by name, each as (horizon, row, column, replication).

        The responses and their running sums are for shocks of the sizes in `scales`. A matrix has one horizon.
        """
        responses = np.stack(list(scaled(self.responses, scales))) if scales else self.responses
        return {
            "A": self.A[None],
            "B": self.B[None],
            "impact": self.responses[:1],
            "irf": responses,
            "cumulative": np.stack(list(accumulate(responses))),  # np.cumsum is slower
        }


@dataclass(frozen=True)
class Replications(ReplicationChunk):
    """All the replications of one bootstrap that succeeded, as `Bootstrap.draws` holds them."""

    truth: ReplicationChunk
    """The values in the process that was sampled, whose Σ has the divisor T − k, as one replication."""
    centre: ReplicationChunk
    """The estimates, less the bias of the lag coefficients if that was corrected, as one replication."""
    failed: int
    tallies: Tallies
    """For each of the `quantities`, the sums that calibrate its band. A plain bootstrap has none."""


@dataclass(frozen=True)
class _Replicator:
    """Turns a sampler's draws into responses, with all that a worker needs."""

    sampler: Sampler
    impulses: Impulses
    horizon: int
    scales: tuple[Scale, ...]

    def replicate(
        self, truth: ReplicationChunk, tallied_chunks: int, number: int, count: int
    ) -> tuple[ReplicationChunk, Tallies]:
        """Return those of the `count` replications in the chunk with this `number` that succeed, and their tallies.

        Only the first `tallied_chunks` of a calibrated bootstrap make inner draws, and so have tallies.
        """
        rounds = self.sampler.rounds(count, self.sampler.generator(number), self.impulses.needs_terms)
        chunks = map(self.chunk_of, rounds)
        replications = next(chunks).succeeded()
        if number >= tallied_chunks:
            return replications, {}
        inner_rounds = [chunk.quantities(self.scales) for chunk in chunks]
        tallies = {}
        for name, true_values in truth.quantities(self.scales).items():
            tallies[name] = tally([quantities[name] for quantities in inner_rounds], true_values)
        return replications, tallies

    def chunk_of(self, draws: BootstrapDraws) -> ReplicationChunk:
        """Return A, B and the responses of these draws, including any that failed.

        The failed ones stay, since a tally pairs the two inner draws of a replication by their positions. `inexact`
        counts the draws for which a just-identified model has only a best fit.
        """
        return ReplicationChunk(
            A=_with_draws_last(draws.structures.A),
            B=_with_draws_last(draws.structures.B),
            responses=_with_draws_last(self.impulses.responses(draws, self.horizon)),
            inexact=draws.inexact,
            unstable=draws.unstable,
        )


def replicate(
    sampler: Sampler, impulses: Impulses, horizon: int, scales: tuple[Scale, ...], reps: int, run: Runner
) -> Replications:
    """Run `reps` replications, and return their A, B and responses to these impulses up to the `horizon`.

    The `scales` of the shocks matter only to the tallies. Raises EstimationError if too few are left.
    """
    replicator = _Replicator(sampler, impulses, horizon, scales)
    with np.errstate(all="ignore"):
        unsampled = sampler.centre_and_truth(impulses.needs_terms)
        centre, truth = (replicator.chunk_of(draws).succeeded() for draws in unsampled)
    if not (centre.A.size and truth.A.size):  # one of them could not be solved
        raise no_bands_error(reps, reps)

    tasks = chunks_of(reps, sampler.working_floats)
    tallied_chunks = sampler.tallied_chunks(reps)

    # Each chunk goes straight into its place, so that the replications are never held twice.
    A, B = np.empty((2, *centre.A.shape[:2], reps))
    responses = np.empty((*centre.responses.shape[:3], reps))
    tallies: Tallies = {}
    filled = 0
    inexact = 0
    unstable = 0
    for chunk, chunk_tallies in run(partial(replicator.replicate, truth, tallied_chunks), tasks):
        places = slice(filled, filled + chunk.A.shape[-1])
        A[..., places] = chunk.A
        B[..., places] = chunk.B
        responses[..., places] = chunk.responses
        filled = places.stop
        inexact += chunk.inexact
        unstable += chunk.unstable
        for name, sums in chunk_tallies.items():
            tallies[name] = tallies.get(name, 0) + sums

    failed = reps - filled - unstable
    check_enough_draws(reps, failed, unstable)
    return Replications(
        A=A[..., :filled],
        B=B[..., :filled],
        responses=responses[..., :filled],
        inexact=inexact,
        unstable=unstable,
        truth=truth,
        centre=centre,
        failed=failed,
        tallies=tallies,
    )


def _with_draws_last(array: FloatArray) -> FloatArray:
    """Return a contiguous copy of the array with its first axis, the draws, moved last, where they sort quickly."""
    return np.moveaxis(array, 0, -1).copy()
