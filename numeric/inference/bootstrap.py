"""Bootstrap draws of A, B and the responses, in chunks that any number of workers can share."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...model import EstimationError
from ...model.limits import check_array
from ..batches import FloatArray, chunks_of, finite
from ..reduced.dynamics import impulse_responses
from ..reduced.refitting import ReducedForms, Refitter
from ..reduced.resampling import World, world_of
from ..reduced.var import ReducedForm
from ..reduced.volatility import block_shortfall
from ..structural.scheme import Scheme
from .bias import corrected
from .calibration import INNER_DRAWS, tally
from .pivots import Inverter, recursive_order
from .workers import Runner

_FIRST_ROUND = 1000  # replications are enough for a mean

Tallies = dict[str, FloatArray]


@dataclass(frozen=True)
class Plan:
    reps: int
    seed: int
    resampling: str
    block_length: int
    bias_correction: bool = False
    fixed_beta: bool = False
    calibrated: bool = False


@dataclass(frozen=True)
class Chunk:
    """Replications, on the last axis."""

    A: FloatArray
    B: FloatArray
    responses: FloatArray
    inexact: int
    """Those of a just-identified model that has no solution for their Σ."""

    def succeeded(self) -> "Chunk":
        good = finite(self.responses[[0, -1]].T)
        return (
            self if good.all() else Chunk(self.A[..., good], self.B[..., good], self.responses[..., good], self.inexact)
        )

    def quantities(self) -> dict[str, FloatArray]:
        """All that is calibrated, each with a horizon axis."""
        return {
            "A": self.A[None],
            "B": self.B[None],
            "irf": self.responses,
            "cumulative": self.responses.cumsum(axis=0),
        }


@dataclass(frozen=True)
class Draws(Chunk):
    """The replications that succeeded."""

    truth: Chunk
    """The values in the world that was sampled, whose Σ has the divisor T − k."""
    centre: Chunk
    """The estimates, less the bias of the lag coefficients if that was corrected."""
    failed: int
    tallies: Tallies
    """For each quantity, what calibrates its band; empty in a plain bootstrap."""


@dataclass(frozen=True)
class Sampler:
    """All that a worker needs. A chunk depends only on the seed and on its number."""

    world: World
    refitter: Refitter
    scheme: Scheme
    horizon: int
    seed: int

    def coefficient_sum(self, number: int, count: int) -> FloatArray:
        samples = self.world.samples(count, np.random.default_rng([self.seed, 1, number]))
        return np.nansum(self.refitter.refit(samples).coefficients, axis=0)

    def plain(self, bias: FloatArray | None, number: int, count: int) -> tuple[Chunk, Tallies]:
        generator = np.random.default_rng([self.seed, 0, number])
        forms = self.refitter.refit(self.world.samples(count, generator))
        if bias is not None:
            forms = replace(forms, coefficients=corrected(forms.coefficients, bias, forms.beta))
        return self.solved(forms, generator).succeeded(), {}

    def calibrated(self, inverter: Inverter, truth: Chunk, number: int, count: int) -> tuple[Chunk, Tallies]:
        generator = np.random.default_rng([self.seed, 0, number])
        fitted, pivots = inverter.standardise(self.world.samples(max(count, INNER_DRAWS + 1), generator))
        draws = self.solved(
            inverter.invert(inverter.estimate, pivots.first(count).widened(inverter.shortfall)), generator
        )
        # Each replication borrows the errors of a few others.
        borrowed = (inverter.invert(fitted, pivots.rolled(steps + 1)) for steps in range(INNER_DRAWS))
        inner = [self.solved(forms, generator).quantities() for forms in borrowed]
        tallies = {key: tally([own[key] for own in inner], true) for key, true in truth.quantities().items()}
        return draws.succeeded(), tallies

    @np.errstate(all="ignore")
    def solved(self, forms: ReducedForms, generator: np.random.Generator) -> Chunk:
        found, inexact = self.scheme.solve(forms, generator)
        forms = forms if found.coefficients is None else replace(forms, coefficients=found.coefficients)
        responses = impulse_responses(forms.slopes, found.impact, self.horizon)
        A, B, responses = (np.moveaxis(array, 0, -1) for array in (found.A, found.B, responses))
        return Chunk(A, B, responses, inexact)


def bootstrap(reduced: ReducedForm, scheme: Scheme, horizon: int, plan: Plan, run: Runner) -> Draws:
    n = reduced.n
    check_array(plan.reps * (horizon + 3) * n * n, "The bootstrap draws", "Lower the replications or the horizon.")
    refitter = Refitter.of(reduced, plan.fixed_beta)
    world = world_of(reduced, refitter.centre, plan.resampling, plan.block_length)
    sampler, forms, bias = Sampler(world, refitter, scheme, horizon, plan.seed), ReducedForms.of(reduced), None
    # The horizon is left out, so that a longer one extends the same draws.
    floats_each = refitter.working_floats + 40 * n * n + scheme.working_floats
    if plan.bias_correction and not plan.calibrated:
        first_round = min(plan.reps, _FIRST_ROUND)
        held = replace(sampler, refitter=Refitter.of(reduced, fixed_beta=True))  # α's bias needs one β
        bias = sum(run(held.coefficient_sum, chunks_of(first_round, floats_each))) / first_round - forms.coefficients[0]
        bias = bias * reduced.pattern.moving if reduced.pattern else bias
        forms = replace(forms, coefficients=corrected(forms.coefficients, bias, forms.beta))
        world = world_of(reduced, refitter.centre, plan.resampling, plan.block_length, forms.coefficients[0])
        sampler = replace(sampler, world=world)
    centre = sampler.solved(forms, np.random.default_rng(0)).succeeded()
    truth = sampler.solved(forms.with_divisor(reduced.spare), np.random.default_rng(0)).succeeded()
    if not (centre.A.size and truth.A.size):
        raise _no_bands(plan.reps, plan.reps)
    work = partial(sampler.plain, bias)
    if plan.calibrated:
        impact, data = scheme.solution.impact, reduced.series.values - refitter.centre
        shocks = np.delete(np.linalg.solve(impact, reduced.residuals.T).T, scheme.solution.lost, axis=1)
        shortfall = block_shortfall(shocks / shocks.std(axis=0), plan.block_length) if plan.resampling == "block" else 1
        order = recursive_order(impact, reduced.pattern)
        inverter = Inverter(replace(refitter, divisor=reduced.spare), data, order, shortfall)
        work = partial(sampler.calibrated, inverter, truth)

    A, B = np.empty((2, n, n, plan.reps))
    responses, tallies = np.empty((horizon + 1, n, n, plan.reps)), Tallies()
    filled = inexact = 0
    for chunk, sums in run(work, chunks_of(plan.reps, floats_each)):
        end = filled + chunk.A.shape[-1]
        A[..., filled:end], B[..., filled:end], responses[..., filled:end] = chunk.A, chunk.B, chunk.responses
        filled, inexact = end, inexact + chunk.inexact
        tallies = {key: tallies.get(key, 0) + own for key, own in sums.items()}
    failed = plan.reps - filled
    if failed > filled:
        raise _no_bands(failed, plan.reps)
    return Draws(A[..., :filled], B[..., :filled], responses[..., :filled], inexact, truth, centre, failed, tallies)


def _no_bands(failed: int, reps: int) -> EstimationError:
    return EstimationError(
        f"{failed} of {reps} bootstrap replications found no maximum or overflowed, so there are no bands. "
        "The model is too weakly identified, or too unstable, for the bootstrap."
    )
