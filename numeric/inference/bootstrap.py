"""Bootstrap draws of A, B and the responses, in chunks that any number of workers can share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import numpy as np
from numpy.random import Generator

from ...model import EstimationError
from ..batches import FloatArray, chunks_of, finite
from ..parallel.runner import Runner
from ..reduced.refitting import ReducedForms, Refitter, centring
from ..reduced.resampling import UNWRAPPED, World, world_of
from ..reduced.series import lagged
from ..reduced.var import ReducedForm
from ..structural.scheme import Scheme, Structures
from .bias import corrected
from .calibration import INNER_DRAWS, tally
from .impulses import Impulses
from .measures import Scale, scaled
from .pivots import Inverter, recursive_order
from .volatility_clustering import block_shortfall

_FOR_A_MEAN = 1000  # replications are enough for the bias, or for a tally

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

    def quantities(self, scales: tuple[Scale, ...]) -> dict[str, FloatArray]:
        """All that is calibrated, each with a horizon axis."""
        responses = np.stack(list(scaled(self.responses, scales))) if scales else self.responses
        matrices = {"A": self.A[None], "B": self.B[None], "impact": self.responses[:1]}
        return matrices | {"irf": responses, "cumulative": np.stack(list(accumulate(responses)))}  # cumsum is slower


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

    reduced: ReducedForm
    world: World
    refitter: Refitter
    scheme: Scheme
    seed: int
    estimate: ReducedForms
    """The process that is sampled, for data less the refitter's centre."""
    bias: FloatArray | None = None
    inverter: Inverter | None = None

    @staticmethod
    def of(reduced: ReducedForm, scheme: Scheme, plan: Plan, run: Runner) -> "Sampler":
        refitter, forms = Refitter.of(reduced, plan.fixed_beta), ReducedForms.of(reduced)
        if forms.beta is not None:
            forms = replace(forms, beta=centring(reduced, refitter.centre) @ forms.beta)
        is_usual = plan.resampling != "block" or plan.calibrated or forms.gamma is None
        resampling = plan.resampling if is_usual else UNWRAPPED
        world = world_of(reduced, refitter.centre, resampling, plan.block_length)
        sampler = Sampler(reduced, world, refitter, scheme, plan.seed, forms)
        if plan.calibrated:
            return replace(sampler, inverter=_inverter(reduced, scheme, refitter, plan))
        if not plan.bias_correction:
            return sampler
        first_round = min(plan.reps, _FOR_A_MEAN)
        held = replace(sampler, refitter=Refitter.of(reduced, fixed_beta=True))  # α's bias needs one β
        mean = sum(run(held.coefficient_sum, chunks_of(first_round, sampler.working_floats))) / first_round
        bias = (mean - forms.coefficients[0]) * (reduced.pattern.moving if reduced.pattern else 1)
        forms = replace(forms, coefficients=corrected(forms.coefficients, bias, forms.beta))
        world = world_of(reduced, refitter.centre, resampling, plan.block_length, forms.coefficients[0])
        return replace(sampler, world=world, estimate=forms, bias=bias)

    @property
    def working_floats(self) -> int:
        """The horizon is left out, so that a longer one extends the same draws."""
        return self.refitter.working_floats + 40 * self.reduced.n**2 + self.scheme.working_floats

    def coefficient_sum(self, number: int, count: int) -> FloatArray:
        samples = self.world.samples(count, np.random.default_rng([self.seed, 1, number]))
        return np.nansum(self.refitter.refit(samples).coefficients, axis=0)

    def drawn(self, count: int, generator: Generator) -> ReducedForms:
        return next(self.rounds(count, generator))

    def rounds(self, count: int, generator: Generator) -> Iterator[ReducedForms]:
        """The draws; and then, for calibrated bands, those that each replication would make as the data."""
        if (inverter := self.inverter) is None:
            forms = self.refitter.refit(*self.world.draw(count, generator))
            if self.bias is not None:
                forms = replace(forms, coefficients=corrected(forms.coefficients, self.bias, forms.beta))
            yield forms
            return
        fitted, pivots = inverter.standardise(*self.world.draw(max(count, INNER_DRAWS + 1), generator))
        yield inverter.invert(inverter.estimate, pivots.first(count).widened(inverter.shortfall))
        # Each replication borrows the errors of a few others.
        yield from (inverter.invert(fitted, pivots.rolled(steps + 1)) for steps in range(INNER_DRAWS))

    def solved(self, forms: ReducedForms, generator: Generator) -> tuple[ReducedForms, Structures, int]:
        found, inexact = self.scheme.solve(forms, generator)
        return forms if found.coefficients is None else replace(forms, coefficients=found.coefficients), found, inexact

    def terms(self, forms: ReducedForms, generator: Generator, errors: int = 1) -> FloatArray:
        """The terms' coefficients: fitted to the real data at each draw's others, with so many errors of their own."""
        reduced, world, count = self.reduced, self.world, len(forms.sigma)
        values = reduced.series.values - self.refitter.centre
        levels = np.hstack([lagged(values, reduced.lags), reduced.series.restricted[reduced.lags :]])
        found = reduced.on_terms(values[reduced.lags :]) - forms.in_levels @ reduced.on_terms(levels)
        for _ in range(errors):
            residuals = replace(world, instruments=None).errors(count, generator)
            found = found + reduced.on_terms(residuals.reshape(reduced.nobs, -1)).reshape(found.shape)
        return found


@dataclass(frozen=True)
class _Responder:
    sampler: Sampler
    impulses: Impulses
    horizon: int
    scales: tuple[Scale, ...]

    def replicate(self, truth: Chunk, tallied: int, number: int, count: int) -> tuple[Chunk, Tallies]:
        generator = np.random.default_rng([self.sampler.seed, 0, number])
        rounds = self.sampler.rounds(count, generator)
        draws = self.chunk(next(rounds), generator, 1).succeeded()
        if self.sampler.inverter is None or number >= tallied:
            return draws, {}
        inner = [self.chunk(forms, generator, 2).quantities(self.scales) for forms in rounds]
        return draws, {
            key: tally([own[key] for own in inner], true) for key, true in truth.quantities(self.scales).items()
        }

    @np.errstate(all="ignore")
    def chunk(self, forms: ReducedForms, generator: Generator, depth: int) -> Chunk:
        """`depth` counts the samplings that lie between the estimate and these forms."""
        forms, found, inexact = self.sampler.solved(forms, generator)
        terms = None if self.impulses.columns is None else self.sampler.terms(forms, generator, depth)
        responses = self.impulses.responses(forms.slopes, found.in_regime(self.impulses.regime), terms, self.horizon)
        A, B, responses = (np.moveaxis(array, 0, -1).copy() for array in (found.A, found.B, responses))
        return Chunk(A, B, responses, inexact)


def bootstrap(
    sampler: Sampler, impulses: Impulses, horizon: int, scales: tuple[Scale, ...], reps: int, run: Runner
) -> Draws:
    responder, forms = _Responder(sampler, impulses, horizon, scales), sampler.estimate
    centre, truth = (
        responder.chunk(own, np.random.default_rng(0), 0).succeeded()
        for own in (forms, forms.with_divisor(sampler.reduced.spare))
    )
    if not (centre.A.size and truth.A.size):
        raise no_bands(reps, reps)
    A, B = np.empty((2, *centre.A.shape[:2], reps))
    responses, tallies = np.empty((*centre.responses.shape[:3], reps)), Tallies()
    filled = inexact = 0
    chunks = chunks_of(reps, sampler.working_floats)
    tallied = -(-max(_FOR_A_MEAN, reps // 4) // chunks[0][1])  # the chunks that get a second round
    for chunk, sums in run(partial(responder.replicate, truth, tallied), chunks):
        end = filled + chunk.A.shape[-1]
        A[..., filled:end], B[..., filled:end], responses[..., filled:end] = chunk.A, chunk.B, chunk.responses
        filled, inexact = end, inexact + chunk.inexact
        tallies |= {key: tallies.get(key, 0) + own for key, own in sums.items()}
    failed = reps - filled
    if failed > filled:
        raise no_bands(failed, reps)
    return Draws(A[..., :filled], B[..., :filled], responses[..., :filled], inexact, truth, centre, failed, tallies)


def _inverter(reduced: ReducedForm, scheme: Scheme, refitter: Refitter, plan: Plan) -> Inverter:
    impact, data = scheme.solution.impact, reduced.series.values - refitter.centre
    shocks = np.delete(np.linalg.solve(impact, reduced.even_residuals.T).T, scheme.solution.lost, axis=1)
    shortfall = block_shortfall(shocks / shocks.std(axis=0), plan.block_length) if plan.resampling == "block" else 1
    order, instruments = recursive_order(impact, reduced.pattern), reduced.series.instrument_columns(reduced.lags)
    return Inverter(replace(refitter, divisor=reduced.spare), data, order, shortfall, instruments)


def no_bands(failed: int, reps: int) -> EstimationError:
    return EstimationError(
        f"{failed} of {reps} bootstrap replications found no maximum or overflowed, so there are no bands. "
        "The model is too weakly identified, or too unstable, for the bootstrap."
    )
