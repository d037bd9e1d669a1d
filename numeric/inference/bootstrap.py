"""The bootstrap as a source of `Draws`, in chunks that any number of workers can share.

A replication simulates a sample from the fitted reduced form, with resampled residuals. It refits the reduced form to
that sample, and lets the *scheme*, the fitted identifying restrictions, solve for A, B and the impact matrix. There are
three variants:

- The plain bootstrap takes each refit as it is.
- With *bias correction* (Kilian 1998), a first round estimates the bias of the lag coefficients. That bias is taken off
  the process that is sampled, and off each refit.
- The *calibrated* bootstrap standardises each refit's error, to give a *pivot*. The *inverter* takes that error off the
  estimate, which gives a reduced form that could be the truth (pivots.py). Each replication can also be treated as
  the data, and get *inner draws* of its own, which show how far the bands are off (calibration.py).

A *chunk* is a batch of replications with its own random generator. *Terms* are the deterministic and exogenous
regressors, and the *dynamic* coefficients are all the others. The `dgp` simulates samples and the `refitter` estimates
them, both for the data less a constant *centre*, which keeps the regressions accurate.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.random import Generator

from ...model import EstimationError
from ..batches import FloatArray, chunks_of
from ..parallel.runner import Runner
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.refitting import Refitter, centring
from ..reduced.resampling import UNWRAPPED, DataGeneratingProcess
from ..reduced.series import Samples, lagged
from ..reduced.var import ReducedForm
from ..structural.scheme import Scheme, map_arrays
from .bias import bias_corrected
from .calibration import INNER_DRAWS
from .draws import Draws
from .pivots import Inverter, recursive_order
from .volatility_clustering import block_shortfall

ENOUGH_FOR_A_MEAN = 1000  # replications, such as for the bias or for a tally
_FEWEST_STABLE = 50  # draws: with fewer, the ends of a 90% band rest on one or two of them


class NoBands(EstimationError):
    """So many draws failed, or were dropped as unstable, that they give no bands."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The choices that decide a bootstrap's draws."""

    reps: int
    seed: int
    resampling: str
    """How the residuals are drawn: "residual", "wild" or "block"."""
    block_length: int
    bias_correction: bool = False
    fixed_beta: bool = False
    """Whether a VECM's β stays at its estimate in every refit."""
    calibrated: bool = False
    stable: bool = False
    """Whether replications with an unstable VAR are dropped."""


@dataclass(frozen=True, kw_only=True)
class BootstrapDraws(Draws):
    """A chunk of replications."""

    inexact: int
    """How many of them have only the best fit of a just-identified model, which has no solution for their Σ."""
    unstable: int = 0
    """How many of them were dropped for an unstable VAR. Their structures hold NaN, like those that failed."""

    def without_unstable(self) -> BootstrapDraws:
        """Return the chunk with NaN for the structure of each replication whose VAR is unstable, and with their count.

        They keep their places, since a calibrated bootstrap pairs inner draws by their positions.
        """
        is_unstable = self.are_unstable()

        def blanked(array: FloatArray) -> FloatArray:
            """Return a copy of an array (replication, …) with NaN for the unstable replications."""
            copy = np.array(array, dtype=float)
            copy[is_unstable] = np.nan
            return copy

        return replace(self, structures=map_arrays(blanked, self.structures), unstable=int(is_unstable.sum()))


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """Makes the bootstrap's draws, with all that a worker needs. A chunk depends only on the seed and on its number."""

    reduced: ReducedForm
    """The fit to the real data."""
    dgp: DataGeneratingProcess
    refitter: Refitter
    scheme: Scheme
    seed: int
    sampled_form: ReducedBatch
    """The reduced form that `dgp` simulates, as a batch of one, for the data less the refitter's centre."""
    bias: FloatArray | None = None
    """What is taken off each refit's dynamic coefficients, under bias correction."""
    inverter: Inverter | None = None
    """What turns each refit's error round, in a calibrated bootstrap."""
    stable: bool = False
    """Whether replications with an unstable VAR are dropped."""

    @staticmethod
    def of(reduced: ReducedForm, scheme: Scheme, plan: Plan, run: Runner) -> Sampler:
        """Return the sampler for this plan. Under bias correction, that runs the first round of replications."""
        refitter = Refitter.of(reduced, plan.fixed_beta)
        form = ReducedBatch.of(reduced)
        if form.beta is not None:  # a VECM's β must be rewritten for the centred data
            form = replace(form, beta=centring(reduced, refitter.centre) @ form.beta)
        resampling = plan.resampling
        if resampling == "block" and form.externals and not plan.calibrated:
            resampling = UNWRAPPED  # with external instruments, applied work draws blocks that don't wrap round
        dgp = DataGeneratingProcess.of(reduced, refitter.centre, resampling, plan.block_length)
        sampler = Sampler(reduced=reduced, dgp=dgp, refitter=refitter, scheme=scheme, seed=plan.seed, sampled_form=form)
        sampler = replace(sampler, stable=plan.stable)
        if plan.calibrated:
            return replace(sampler, inverter=_inverter(reduced, scheme, refitter, plan))
        if plan.bias_correction:
            return sampler._with_bias_correction(min(plan.reps, ENOUGH_FOR_A_MEAN), run)
        return sampler

    @property
    def working_floats(self) -> int:
        """About how many floats a draw takes, which sets the size of a chunk, and so which random numbers it gets.

        It counts the refit, the scheme's solution, and a flat allowance of 40 further n × n matrices. The horizon of
        the responses is left out, so that a longer one extends the same draws.
        """
        return self.refitter.working_floats + 40 * self.reduced.n**2 + self.scheme.working_floats

    def generator(self, number: int) -> Generator:
        """Return the random generator of the chunk with this number, which is the same whichever worker runs it."""
        return np.random.default_rng([self.seed, 0, number])  # the round that estimates the bias has 1 for this 0

    def draw(self, count: int, generator: Generator, with_terms: bool = False) -> BootstrapDraws:
        """Return a chunk of `count` replications, `with_terms` if the terms' coefficients are to be drawn too.

        Forecasts need those coefficients. They are otherwise left out, as they cost time.
        """
        return next(self.rounds(count, generator, with_terms))  # any later rounds would be inner draws

    def rounds(self, count: int, generator: Generator, with_terms: bool = False) -> Iterator[BootstrapDraws]:
        """Yield a chunk of `count` replications, and then, in a calibrated bootstrap, the chunks of their inner draws.

        An inner draw is one that a replication would make if it were the data. None is made until it is asked for.
        """
        inverter = self.inverter
        if inverter is None:  # the bootstrap is not calibrated
            yield self._replications(self._refits(count, generator), generator, with_terms)
            return
        # Each replication borrows the errors of a few others, so there must be that many.
        fits, pivots = inverter.standardise(self.dgp.simulate(max(count, INNER_DRAWS + 1), generator))
        # Blocks of residuals understate the error in the shocks' scales, which is widened to make up for that.
        forms = inverter.invert(inverter.estimate, pivots.first(count).widened(inverter.shortfall))
        yield self._replications(forms, generator, with_terms)
        # An inner draw takes another replication's standardised error off this replication's fit.
        for steps in range(1, INNER_DRAWS + 1):
            yield self.solved(inverter.invert(fits, pivots.rolled(steps)), generator, with_terms, samplings=2)

    def solved(self, forms: ReducedBatch, generator: Generator, with_terms: bool, samplings: int) -> BootstrapDraws:
        """Return these reduced forms as draws, with the structure that the scheme finds in each.

        `samplings` counts the samplings between the estimate and these forms: 1 for a replication, and 2 for an inner
        draw. The terms' coefficients, if they are wanted, get that many sampling errors.
        """
        structures, inexact = self.scheme.solve(forms, generator)
        if structures.coefficients is not None:  # the scheme estimated the lags together with the structure
            forms = replace(forms, coefficients=structures.coefficients)
        return BootstrapDraws(
            forms=forms,
            structures=structures,
            weights=np.ones(len(structures.impact)),
            terms=self._terms(forms, generator, samplings) if with_terms else None,
            centre=self.refitter.centre,
            inexact=inexact,
        )

    def centre_and_truth(self, with_terms: bool) -> tuple[BootstrapDraws, BootstrapDraws]:
        """Return the centre of the bands and the truth, each as a chunk of one draw with no sampling error.

        Both have the coefficients of the process that is sampled: the estimates, less any bias correction. The centre
        has the fit's Σ. The truth has the Σ with the divisor T − k, with which the samples are drawn.
        """
        true_form = self.sampled_form.with_divisor(self.reduced.spare)
        centre = self.solved(self.sampled_form, np.random.default_rng(0), with_terms, samplings=0)
        truth = self.solved(true_form, np.random.default_rng(0), with_terms, samplings=0)
        return centre, truth

    def tallied_chunks(self, reps: int) -> int:
        """Return how many of the first chunks of `reps` replications get inner draws; none unless they are calibrated.

        Inner draws are costly, and a tally is only a mean, so a long bootstrap makes them for a quarter of its chunks.
        """
        if self.inverter is None:
            return 0
        _, chunk_size = chunks_of(reps, self.working_floats)[0]
        return ceil(max(ENOUGH_FOR_A_MEAN, reps // 4) / chunk_size)

    def _replications(self, forms: ReducedBatch, generator: Generator, with_terms: bool) -> BootstrapDraws:
        """Return these reduced forms as replications, with the unstable ones dropped if only stable ones are wanted.

        Inner draws are never dropped. They measure the error of the method, which doesn't depend on what is kept.
        """
        draws = self.solved(forms, generator, with_terms, samplings=1)
        return draws.without_unstable() if self.stable else draws

    def _refits(self, count: int, generator: Generator) -> ReducedBatch:
        """Return the reduced forms of `count` artificial samples, less the bias if that is corrected."""
        forms = self.refitter.fit(self.dgp.simulate(count, generator))
        if self.bias is None:
            return forms
        return replace(forms, coefficients=bias_corrected(forms.coefficients, self.bias, forms.beta))

    def _terms(self, forms: ReducedBatch, generator: Generator, samplings: int) -> FloatArray:
        """Return coefficients (draw, variable, term) of the deterministic and exogenous terms for each reduced form.

        A refit leaves these out, but forecasts and historical decompositions need them. Let C be a form's coefficients
        in levels, on the lags x(t) and any terms inside a VECM's relations. First y(t) − C·x(t) is regressed on the
        terms, in the real data. Then a sampling error is added `samplings` times: once for a replication, and twice for
        an inner draw. Each error is the coefficient of a regression of freshly resampled residuals on the terms.
        """
        reduced = self.reduced
        lags = reduced.lags
        values = reduced.series.values - self.refitter.centre
        regressors = np.hstack([lagged(values, lags), reduced.series.restricted[lags:]])
        # `on_terms` regresses columns on the terms. That is linear, so y and x are regressed once for all forms.
        terms = reduced.on_terms(values[lags:]) - forms.in_levels @ reduced.on_terms(regressors)
        for _ in range(samplings):
            residuals = self.dgp.resampled_residuals(len(forms.sigma), generator)
            terms = terms + reduced.on_terms(residuals.reshape(reduced.nobs, -1)).reshape(terms.shape)
        return terms

    def _with_bias_correction(self, reps: int, run: Runner) -> Sampler:
        """Return a sampler that takes the bias of the dynamic coefficients off the sampled process and off each refit.

        The bias is the mean of `reps` refits less the estimate (Kilian 1998).
        """
        reduced = self.reduced
        form = self.sampled_form
        at_one_beta = replace(self, refitter=Refitter.of(reduced, fixed_beta=True))  # α's bias is that for a given β
        mean = sum(run(at_one_beta._coefficient_sum, chunks_of(reps, self.working_floats))) / reps
        bias = mean - form.coefficients[0]
        if reduced.pattern:  # coefficients that are restricted to zero stay zero
            bias = bias * reduced.pattern.moving
        coefficients = bias_corrected(form.coefficients, bias, form.beta)
        dgp = DataGeneratingProcess.of(
            reduced, self.refitter.centre, self.dgp.resampling, self.dgp.block_length, coefficients[0]
        )
        return replace(self, dgp=dgp, sampled_form=replace(form, coefficients=coefficients), bias=bias)

    def _coefficient_sum(self, number: int, count: int) -> FloatArray:
        """Return the sum of the dynamic coefficients over one chunk of the round that estimates their bias.

        A worker sends back only this sum, since the bias needs only the mean over all chunks.
        """
        generator = np.random.default_rng([self.seed, 1, number])  # the 1 keeps it apart from the replications' own
        samples = self.dgp.simulate(count, generator).without_externals()
        return np.nansum(self.refitter.fit(samples).coefficients, axis=0)


def _inverter(reduced: ReducedForm, scheme: Scheme, refitter: Refitter, plan: Plan) -> Inverter:
    """Return the inverter of a calibrated bootstrap, whose refits divide Σ by T − k.

    If volatility is clustered, a block bootstrap understates the error of the shocks' standard deviations. The factor
    by which it does, the `shortfall`, is estimated from the identified shocks.
    """
    impact = scheme.solution.impact
    shortfall = 1.0
    if plan.resampling == "block":
        all_shocks = np.linalg.solve(impact, reduced.even_residuals.T).T  # with any breaks in variance evened out
        shocks = np.delete(all_shocks, scheme.solution.lost, axis=1)  # `lost` lists those that are not identified
        shortfall = block_shortfall(shocks / shocks.std(axis=0), plan.block_length)
    return Inverter(
        refitter=replace(refitter, divisor=reduced.spare),
        observed=Samples.observed(reduced.series, reduced.lags, refitter.centre),
        order=recursive_order(impact, reduced.pattern),
        shortfall=shortfall,
    )


def no_bands_error(failed: int, reps: int) -> NoBands:
    """Return the error for a bootstrap in which too many replications failed."""
    return NoBands(
        f"{failed} of {reps} bootstrap replications found no maximum or overflowed, so there are no bands. "
        "The model is too weakly identified, or too unstable, for the bootstrap."
    )


def check_enough_draws(reps: int, failed: int, unstable: int) -> None:
    """Raise NoBands if too few of `reps` draws are left, once the `failed` and the `unstable` are taken out.

    More than half may not fail. Of the stable ones there must be 50, or half of `reps` if that is fewer.
    """
    if 2 * failed > reps:
        raise no_bands_error(failed, reps)
    kept = reps - failed - unstable
    if not unstable or kept >= max(min(_FEWEST_STABLE, reps / 2), 2):
        return
    remedy = "Leave out `stable`, or fit the trending variables in differences or as a VECM."
    if kept:
        remedy += f" To keep about {2 * _FEWEST_STABLE} draws, set reps to {ceil(2 * _FEWEST_STABLE / kept) * reps}."
    raise NoBands(
        f"With stable=True, {unstable:,} of {reps:,} draws are dropped for a root on or outside the unit circle, "
        f"which leaves too few. {remedy}"
    )
