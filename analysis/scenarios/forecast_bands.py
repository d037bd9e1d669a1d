"""The bands of a forecast, which allow for the free future shocks and for the error of the estimates.

They come from a normal approximation, or are quantiles of futures that are each simulated from their own bootstrap or
posterior draw. Both are found for the *linear* values, such as the cumulated logarithm of a series in growth rates, and
are then mapped into the forecast's units (units.py). `coverages` are the bands' levels, such as 0.9.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...model import ModelError, limits
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.batches import FloatArray
from ...numeric.inference.bootstrap import Sampler
from ...numeric.inference.draws import Draws
from ...numeric.inference.intervals import normal_bounds, quantiles, tail_probabilities
from ...report.text.results.paths import percentages
from ..assumptions.signs.identified_set import sign_scheme
from ..dynamics.banded import POSTERIOR_BANDS, Intervals
from ..estimation.record import Fit
from ..sampling.drawn_values import DrawnValues
from ..sampling.engine import simulated_values
from ..sampling.options import BootstrapOptions
from ..sampling.wording import stability_warnings, stability_words
from .future import Outlook


class ForecastBands(NamedTuple):
    """Standard deviations and bounds (step, variable) in the forecast's units, and what is to be said of them."""

    name: str
    se: FloatArray
    intervals: Intervals
    words: str
    warnings: tuple[str, ...] = ()
    unstable_share: float | None = None


def normal_bands(fit: Fit, outlook: Outlook, linear: FloatArray, coverages: tuple[float, ...]) -> ForecastBands:
    """Return bands that are normal around the `linear` forecast (step, variable).

    Their variance is that of the free shocks, plus that of the estimates by the delta method. It is rescaled as if the
    residual covariance had the unbiased divisor T − k, for T observations and k regressors, whichever the fit used.
    """
    scenario = outlook.scenario
    reduced = scenario.reduced
    latest_impact = fit.scheme.solution.roots[-1]  # the impact matrix; with volatility regimes, that of the last
    variances = scenario.shock_variances(latest_impact) + scenario.estimation_errors(fit.uncertainty) ** 2
    errors = np.sqrt(variances * reduced.divisor / reduced.spare)  # `spare` is T − k
    intervals = {coverage: outlook.bounds(*normal_bounds(linear, errors, coverage)) for coverage in coverages}
    words = (
        f"Bands are at {percentages(coverages)}, for Gaussian shocks, with the estimates' errors by the delta method."
    )
    return ForecastBands("delta", outlook.units.standard_deviations(linear, errors), intervals, words)


def bootstrap_bands(
    fit: Fit, outlook: Outlook, bands: str, coverages: tuple[float, ...], options: BootstrapOptions
) -> ForecastBands:
    """Return "bootstrap" or "calibrated" `bands`. Each replication gets one future, with resampled shocks."""
    if options.interval != "percentile":
        raise ModelError("A forecast's bands are percentiles of simulated futures. Leave out `interval`.")
    _check_memory(outlook, options.reps)
    scenario = outlook.scenario
    futures = simulated_values(fit, scenario.simulate, bands, options, working_floats=scenario.working_floats)
    counts = futures.counts
    words = (
        f"Bands are at {percentages(coverages)}, from {options.reps:,} futures (seed {options.seed}), "
        f"each simulated from its own {bands} draw of the estimates.{stability_words(options, counts)}"
    )
    # The bootstrap's other warnings are about the bias of responses, which is small beside the future shocks.
    warnings = stability_warnings(counts)
    if counts.failed:
        warnings += (f"{counts.failed} of {counts.reps} simulated futures failed, and are left out of the bands.",)
    return _quantile_bands(outlook, replace(futures, warnings=warnings), coverages, words)


def posterior_bands(
    fit: Fit, outlook: Outlook, bands: str, coverages: tuple[float, ...], options: BootstrapOptions
) -> tuple[ForecastBands, FloatArray]:
    """Return the bands of a model whose shocks signs only bound, and the median effect of any given shocks.

    Each future has its own posterior draw of a structure that meets the signs, and its own Gaussian shocks. The effect
    (step, variable) is on the linear values, and comes from the same draws, as those may be slow to make. Raises
    ModelError if the `bands` that were asked for need a point estimate, or if the fit has no posterior.
    """
    sign_scheme(fit, f'bands="{bands}"')
    if bands not in (*POSTERIOR_BANDS, "none"):
        raise needs_point_error(f'bands="{bands}"')
    _check_memory(outlook, options.reps)
    scenario = outlook.scenario
    has_given_shocks = not scenario.is_free.all()

    def simulation(draws: Draws, generator: Generator, sampler: Sampler | None) -> FloatArray:
        """Return each draw's future, and after it the effect of any given shocks, as (draw, 1 or 2, step, variable)."""
        parts = [scenario.simulate(draws, generator, sampler)]
        if has_given_shocks:
            parts.append(scenario.effect_of_given_shocks(draws))
        return np.stack(parts, axis=1)

    drawn = simulated_values(fit, simulation, "posterior", options, working_floats=scenario.working_floats)
    effect = drawn.median[1] if has_given_shocks else np.zeros_like(scenario.conditions)
    words = f"Bands are at {percentages(coverages)}, from futures that are each simulated from one of {drawn.source}"
    if bands == "none":
        words = f"The medians are of {drawn.source}"
    return _quantile_bands(outlook, replace(drawn, values=drawn.values[0]), coverages, words), effect


def _check_memory(outlook: Outlook, reps: int) -> None:
    """Raise an error if three arrays of `reps` simulated futures, for the futures and working copies, are too large."""
    limits.check_array(3 * reps * outlook.conditions.size, "The simulated futures", "Lower reps or the horizon.")


def _quantile_bands(outlook: Outlook, futures: DrawnValues, coverages: tuple[float, ...], words: str) -> ForecastBands:
    """Return bands that are quantiles of the linear `futures` (step, variable, draw), described by these `words`."""
    ends = quantiles(futures.values, tail_probabilities(coverages))  # the lower and the upper end of each band in turn
    intervals = {coverage: outlook.bounds(*pair) for coverage, pair in zip(coverages, zip(ends[::2], ends[1::2]))}
    deviations = outlook.units.from_linear(futures.values)
    # Subtracting the first draw changes no variance, but gives exactly zero where a condition fixes the value.
    deviations -= deviations[..., :1].copy()
    se = deviations.std(axis=-1, ddof=1)
    return ForecastBands(futures.bands, se, intervals, words, futures.warnings, futures.unstable_share)
