"""Any statistic, in every draw of a bootstrap, a calibrated bootstrap or a posterior.

A *statistic* is a function of a chunk of `Draws` that gives an array with the draws on its first axis: a multiplier, a
historical decomposition or a forecast. `drawn_values` runs it over the draws, chunk by chunk, and keeps only its
values. With the same options the draws are those behind the bands of `Result.irf`. `simulated_values` does the same for
a *simulation*, which adds random numbers of its own to each draw.

*Terms* are the deterministic and exogenous regressors. Their coefficients are drawn only for statistics that need them.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...model import ModelError, limits
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.batches import FloatArray, chunks_of
from ...numeric.inference.bootstrap import Sampler, check_enough_draws, no_bands_error
from ...numeric.inference.draws import Draws
from ..assumptions.signs.bands import posterior_draws, posterior_warnings, posterior_words
from ..assumptions.signs.identified_set import sign_scheme
from ..dynamics.bootstrap import bootstrap_sampler, check_interval
from ..estimation.record import Fit
from .drawn_values import DrawnValues
from .options import BootstrapOptions
from .wording import DrawCounts, bootstrap_warnings, replication_words
from .workers import Simulation, SimulationWork, Statistic, StatisticWork, ValuesChunk, kept_values, pieces_of

DRAWN_BANDS = ("bootstrap", "calibrated", "posterior")
_COPIES = 2  # of the values: themselves, and a sorted copy for their quantiles


@np.errstate(all="ignore")  # an explosive draw may overflow
def drawn_values(
    fit: Fit,
    statistic: Statistic,
    bands: str,
    options: BootstrapOptions,
    *,
    with_terms: bool = False,
    working_floats: int = 0,
    tallied: bool = True,
    must_be_finite: bool = True,
) -> DrawnValues:
    """Return the statistic in each draw of the kind that `bands` names, which is one of `DRAWN_BANDS`.

    The draws have their `terms` only `with_terms`. `working_floats` is about how many numbers the statistic holds at
    once for one draw. A calibrated bootstrap that is not `tallied` makes no inner draws, and takes a third of the time.

    A draw fails if its structure can't be found. If the statistic `must_be_finite`, a draw also fails if some cell is
    not finite that is finite at the estimate. Raises EstimationError if too few draws are left, and ModelError if the
    fit has no such draws.
    """
    check_source(fit, bands, options)
    if bands == "posterior":
        at_estimate = statistic(_estimate_as_draws(fit))[0]

        def simulation(draws: Draws, generator: Generator, sampler: Sampler | None) -> FloatArray:
            """Return the statistic of these draws, for which no random numbers are needed."""
            return statistic(draws)

        is_defined = np.isfinite(at_estimate) & must_be_finite
        return _posterior_values(fit, simulation, options, with_terms, working_floats, is_defined)

    with bootstrap_sampler(fit, fit.scheme, options, bands == "calibrated") as (sampler, run):
        centre_draws, true_draws = sampler.centre_and_truth(with_terms)
        if not np.isfinite([centre_draws.impact, true_draws.impact]).all():
            raise no_bands_error(options.reps, options.reps)
        truth = np.asarray(statistic(true_draws)[0])
        _check_memory(truth.size, options.reps)
        tallied_chunks = sampler.tallied_chunks(options.reps) if tallied else 0
        is_defined = np.isfinite(truth) & must_be_finite
        work = StatisticWork(sampler, statistic, with_terms, working_floats, truth, is_defined, tallied_chunks)
        drawn = _bootstrap_values(fit, options, sampler, run(work, chunks_of(options.reps, sampler.working_floats)))
    return replace(drawn, centre=np.asarray(statistic(centre_draws)[0]), truth=truth)


@np.errstate(all="ignore")
def simulated_values(
    fit: Fit, simulation: Simulation, bands: str, options: BootstrapOptions, *, working_floats: int
) -> DrawnValues:
    """Return one simulation from each draw of the kind that `bands` names, such as a future with its own shocks.

    The draws have their `terms`. `working_floats` is about how many numbers a simulation holds at once. It counts in
    the size of a bootstrap's chunks, so those draws are not the ones behind `Result.irf`. A draw fails if any of its
    values is not finite. There is no truth to compare with, so the bands are plain quantiles.
    """
    check_source(fit, bands, options)
    if bands == "posterior":
        return _posterior_values(fit, simulation, options, True, working_floats, is_defined=True)
    with bootstrap_sampler(fit, fit.scheme, options, bands == "calibrated") as (sampler, run):
        chunks = chunks_of(options.reps, sampler.working_floats + working_floats)
        return _bootstrap_values(fit, options, sampler, run(SimulationWork(sampler, simulation), chunks))


def check_source(fit: Fit, bands: str, options: BootstrapOptions) -> None:
    """Raise ModelError unless `bands` names a kind of draw that this fit can have with these options."""
    if bands not in DRAWN_BANDS:
        remedy = 'bands="posterior"' if fit.is_set_identified else 'bands="calibrated" or "bootstrap"'
        raise ModelError(f'bands="{bands}" gives no draws of the estimates. Set {remedy}.')
    if fit.is_set_identified and bands != "posterior":
        raise needs_point_error("the bootstrap")
    if bands == "posterior" and not fit.is_set_identified:
        raise ModelError(
            'bands="posterior" is for shocks that signs only bound. This model has a point estimate and no posterior. '
            'Set bands="calibrated" or "bootstrap".'
        )
    check_interval(options, calibrated=bands == "calibrated")


def _estimate_as_draws(fit: Fit) -> Draws:
    """Return the fit's own structure as a chunk of one draw. A fit to a covariance matrix has no terms."""
    if fit.any_form is None:
        return Draws(forms=fit.forms, structures=fit.scheme.solution.as_batch(), weights=np.ones(1))
    return Draws.at_estimate(fit.reduced_form, fit.scheme.solution)


def _bootstrap_values(
    fit: Fit, options: BootstrapOptions, sampler: Sampler, chunks: Iterable[ValuesChunk]
) -> DrawnValues:
    """Gather the workers' chunks of a bootstrap into one record, with its words and its warnings."""
    gathered = _gathered(chunks, options.reps)
    kept = gathered.values.shape[-1]
    failed = options.reps - kept - gathered.unstable
    check_enough_draws(options.reps, failed, gathered.unstable)
    counts = DrawCounts(options.reps, failed, gathered.unstable, gathered.inexact, sampler.dgp.block_length)
    bands = "bootstrap" if sampler.inverter is None else "calibrated"
    return DrawnValues(
        fit=fit,
        bands=bands,
        options=options,
        values=gathered.values,
        counts=counts,
        effective=float(kept),
        source=replication_words(fit, bands, options, counts),
        warnings=bootstrap_warnings(fit, bands, counts),
        tally=gathered.tally,
    )


def _posterior_values(
    fit: Fit,
    simulation: Simulation,
    options: BootstrapOptions,
    with_terms: bool,
    working_floats: int,
    is_defined: np.ndarray | bool,
) -> DrawnValues:
    """Return the simulation's values in each posterior draw. Only the cells that `is_defined` marks need be finite.

    The workers make the draws, which is the costly part. They come back whole, so the values are computed here.
    """
    posterior = posterior_draws(fit, "posterior", options)
    generator = np.random.default_rng([options.seed, 2])  # the 2 keeps this stream apart from that of the draws
    draws = sign_scheme(fit, "posterior").posterior.with_terms(posterior, generator) if with_terms else posterior
    pieces = (draws.take(members) for members in pieces_of(draws.count, working_floats))
    chunks = (ValuesChunk(kept_values(simulation(piece, generator, None), piece, is_defined)) for piece in pieces)
    values = _gathered(chunks, draws.count).values

    counts = DrawCounts(options.reps, failed=draws.count - values.shape[-1], unstable=options.reps - draws.count)
    check_enough_draws(counts.reps, counts.failed, counts.unstable)
    warnings = posterior_warnings(posterior, options)
    if counts.failed:
        warnings += (f"{counts.failed} of {counts.reps} posterior draws gave no finite value, and are left out.",)
    return DrawnValues(
        fit=fit,
        bands="posterior",
        options=options,
        values=values,
        counts=counts,
        effective=posterior.effective_size,
        source=f"{options.reps:,} posterior draws (seed {options.seed}). {posterior_words(posterior, options)}",
        warnings=warnings,
    )


def _gathered(chunks: Iterable[ValuesChunk], reps: int) -> ValuesChunk:
    """Return chunks of at most `reps` draws in all as one, with their counts and tallies added up.

    Each chunk goes straight into its place, so that the values are never held twice.
    """
    values = np.empty(0)
    filled = 0
    unstable = 0
    inexact = 0
    tally = None
    for number, chunk in enumerate(chunks):
        *shape, count = chunk.values.shape
        if number == 0:
            _check_memory(int(np.prod(shape)), reps)
            values = np.empty((*shape, reps))
        values[..., filled : filled + count] = chunk.values
        filled += count
        unstable += chunk.unstable
        inexact += chunk.inexact
        if chunk.tally is not None:
            tally = chunk.tally if tally is None else tally + chunk.tally
    return ValuesChunk(values[..., :filled], unstable, inexact, tally)


def _check_memory(cells: int, reps: int) -> None:
    """Raise ModelError if `reps` draws of a statistic with so many `cells` would take too much memory."""
    limits.check_array(_COPIES * cells * reps, "The draws", "Lower reps, or ask for fewer values.")
