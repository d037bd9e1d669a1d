"""Bootstrap draws of A, B and the responses, in chunks that any number of workers can share."""

from dataclasses import dataclass, replace

import numpy as np

from ...model import EstimationError
from ...model.limits import check_array
from ..batches import FloatArray, chunks_of, finite
from ..reduced.dynamics import impulse_responses
from ..reduced.refitting import ReducedForms, Refitter
from ..reduced.resampling import World, world_of
from ..reduced.var import ReducedForm
from ..structural.scheme import Scheme
from .bias import corrected
from .workers import Runner

_FIRST_ROUND = 1000  # replications are enough for a mean


@dataclass(frozen=True)
class Plan:
    reps: int
    seed: int
    resampling: str
    block_length: int
    bias_correction: bool = False
    fixed_beta: FloatArray | None = None


@dataclass(frozen=True)
class Chunk:
    """The replications that succeeded, on the last axis."""

    A: FloatArray
    B: FloatArray
    responses: FloatArray
    inexact: int
    """Those of a just-identified model that has no solution for their Σ."""


@dataclass(frozen=True)
class Draws(Chunk):
    truth: Chunk
    """The values in the world that was sampled: the estimates, less their bias if that was corrected."""
    failed: int


@dataclass(frozen=True)
class Sampler:
    """All that a worker needs. A chunk depends only on the seed and on its number."""

    world: World
    refitter: Refitter
    scheme: Scheme
    horizon: int
    seed: int
    bias: FloatArray | None = None

    def coefficient_sum(self, number: int, count: int) -> FloatArray:
        samples = self.world.samples(count, np.random.default_rng([self.seed, 1, number]))
        return np.nansum(self.refitter.refit(samples).coefficients, axis=0)

    def chunk(self, number: int, count: int) -> Chunk:
        generator = np.random.default_rng([self.seed, 0, number])
        forms = self.refitter.refit(self.world.samples(count, generator))
        if self.bias is not None:
            forms = replace(forms, coefficients=corrected(forms.coefficients, self.bias, forms.beta))
        return self.solved(forms, generator)

    @np.errstate(all="ignore")
    def solved(self, forms: ReducedForms, generator: np.random.Generator) -> Chunk:
        found, inexact = self.scheme.solve(forms, generator)
        responses = impulse_responses(forms.slopes, found.impact, self.horizon)
        good = finite(found.impact) & finite(responses[:, -1])
        A, B, responses = (np.moveaxis(x if good.all() else x[good], 0, -1) for x in (found.A, found.B, responses))
        return Chunk(A, B, responses, inexact)


def bootstrap(reduced: ReducedForm, scheme: Scheme, horizon: int, plan: Plan, run: Runner) -> Draws:
    n = reduced.n
    check_array(plan.reps * (horizon + 3) * n * n, "The bootstrap draws", "Lower the replications or the horizon.")
    refitter = Refitter.of(reduced, plan.fixed_beta)
    world = world_of(reduced, refitter.centre, plan.resampling, plan.block_length)
    sampler = Sampler(world, refitter, scheme, horizon, plan.seed)
    # The horizon is left out, so that a longer one extends the same draws.
    floats_each = 3 * len(reduced.series.values) * n + 3 * (n * (reduced.lags + 1)) ** 2 + 40 * n * n
    floats_each += scheme.working_floats
    forms = ReducedForms.of(reduced)
    if plan.bias_correction:
        first_round = min(plan.reps, _FIRST_ROUND)
        held = replace(sampler, refitter=Refitter.of(reduced, reduced.beta))  # α's bias needs one β
        bias = sum(run(held.coefficient_sum, chunks_of(first_round, floats_each))) / first_round - forms.coefficients[0]
        forms = replace(forms, coefficients=corrected(forms.coefficients, bias, forms.beta))
        world = world_of(reduced, refitter.centre, plan.resampling, plan.block_length, forms.coefficients[0])
        sampler = replace(sampler, world=world, bias=bias)
    truth = sampler.solved(forms, np.random.default_rng(0))

    A, B = np.empty((2, n, n, plan.reps))
    responses = np.empty((horizon + 1, n, n, plan.reps))
    filled = inexact = 0
    for chunk in run(sampler.chunk, chunks_of(plan.reps, floats_each)):
        end = filled + chunk.A.shape[-1]
        A[..., filled:end], B[..., filled:end], responses[..., filled:end] = chunk.A, chunk.B, chunk.responses
        filled, inexact = end, inexact + chunk.inexact
    if 2 * filled < plan.reps or not truth.A.size:
        raise EstimationError(
            f"{plan.reps - filled} of {plan.reps} bootstrap replications found no maximum or overflowed, so there are "
            "no bands. The model is too weakly identified, or too unstable, for the bootstrap."
        )
    return Draws(A[..., :filled], B[..., :filled], responses[..., :filled], inexact, truth, plan.reps - filled)
