"""Bootstrap draws of A, B and the responses, in chunks that any number of workers can share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..spec import EstimationError
from ..spec.limits import check_array
from .batches import FloatArray
from .constraints import Restrictions
from .estimation import Estimate
from .reduced_form import ReducedForm, lagged, level_slopes
from .refitting import Refit, Refitter
from .replication import Chunk, Replicator, World, corrected

# Maps function(number, count) over (number, count) pairs, and yields the results in order.
Runner = Callable[[Callable[[int, int], Any], list[tuple[int, int]]], Iterator[Any]]

_LARGEST_CHUNK = 250
_WORKING_FLOATS = 4_000_000


@dataclass(frozen=True)
class Plan:
    reps: int
    seed: int
    scheme: str
    block_length: int
    bias_correction: bool = False
    fixed_beta: FloatArray | None = None


@dataclass(frozen=True)
class Draws:
    """The replications that succeeded, on the last axis."""

    A: FloatArray
    B: FloatArray
    responses: FloatArray
    truth: Chunk
    """The values in the world that was sampled: the estimates, less their bias if that was corrected."""
    failed: int
    inexact: int


def world_of(
    reduced: ReducedForm, centre: FloatArray, scheme: str, block_length: int, dynamic: FloatArray | None = None
) -> World:
    """The fitted process; or that with other `dynamic` coefficients, and its terms refitted to them."""
    series, slopes, drift = reduced.series, reduced.slopes, reduced.drift
    if dynamic is not None:
        slopes, terms = level_slopes(dynamic, reduced.beta), series.terms[reduced.lags :]
        lost = reduced.regressors[:, : reduced.dynamic] @ (reduced.coefficients[:, : reduced.dynamic] - dynamic).T
        unexplained = lost - terms @ np.linalg.lstsq(terms, lost, rcond=None)[0]
        drift = drift + lagged(series.values, reduced.lags) @ (reduced.slopes - slopes).T - unexplained
    # Scaled so that the world's covariance is Σ̂, whichever its divisor.
    residuals = (reduced.residuals - reduced.residuals.mean(axis=0)) * np.sqrt(reduced.nobs / reduced.divisor)
    shift = slopes @ np.tile(centre, reduced.lags) - centre
    return World(slopes, series.values[: reduced.lags] - centre, drift + shift, residuals, scheme, block_length)


def chunks_of(reps: int, floats_each: int) -> list[tuple[int, int]]:
    size = int(np.clip(_WORKING_FLOATS // floats_each, 1, _LARGEST_CHUNK))
    return [(number, min(size, reps - first)) for number, first in enumerate(range(0, reps, size))]


def bootstrap(
    reduced: ReducedForm, estimate: Estimate, restrictions: Restrictions | None, horizon: int, plan: Plan, run: Runner
) -> Draws:
    n = reduced.n
    check_array(plan.reps * (horizon + 3) * n * n, "The bootstrap draws", "Lower the replications or the horizon.")
    refitter = Refitter.of(reduced, plan.fixed_beta)
    world = world_of(reduced, refitter.centre, plan.scheme, plan.block_length)
    replicator = Replicator(world, refitter, estimate, restrictions, horizon, plan.seed)
    # The horizon is left out, so that a longer one extends the same draws.
    floats_each = 3 * len(reduced.series.values) * n + 3 * (n * (reduced.lags + 1)) ** 2 + 40 * n * n
    floats_each += 0 if estimate.estimator.closed_form else 8 * len(estimate.theta) ** 2
    floats_each += 4 * len(restrictions.affine) * n * n if restrictions else 0
    dynamic = reduced.coefficients[None, :, : reduced.dynamic]
    beta = None if reduced.beta is None else reduced.beta[None]
    if plan.bias_correction:
        first_round = min(plan.reps, 1000)
        held = replace(replicator, refitter=Refitter.of(reduced, reduced.beta))  # α's bias needs one β
        bias = sum(run(held.coefficient_sum, chunks_of(first_round, floats_each))) / first_round - dynamic[0]
        dynamic = corrected(dynamic, bias, beta)
        world = world_of(reduced, refitter.centre, plan.scheme, plan.block_length, dynamic[0])
        replicator = replace(replicator, world=world, bias=bias)
    with np.errstate(all="ignore"):
        truth = replicator.structures(Refit(dynamic, reduced.sigma[None], beta), np.random.default_rng(0))

    A, B = np.empty((2, n, n, plan.reps))
    responses = np.empty((horizon + 1, n, n, plan.reps))
    filled = inexact = 0
    for chunk in run(replicator.chunk, chunks_of(plan.reps, floats_each)):
        end = filled + chunk.A.shape[-1]
        A[..., filled:end], B[..., filled:end], responses[..., filled:end] = chunk.A, chunk.B, chunk.responses
        filled, inexact = end, inexact + chunk.inexact
    if 2 * filled < plan.reps or not truth.A.size:
        raise EstimationError(
            f"{plan.reps - filled} of {plan.reps} bootstrap replications found no maximum or overflowed, so there are "
            "no bands. The model is too weakly identified, or too unstable, for the bootstrap."
        )
    return Draws(A[..., :filled], B[..., :filled], responses[..., :filled], truth, plan.reps - filled, inexact)
