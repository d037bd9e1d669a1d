"""Bands for what some sources, such as a shock or the exogenous series, contributed to the real data.

The data are taken as given. What is uncertain is the model that reads them: other coefficients and impacts find other
shocks in the same data, and pass them on differently. So each draw of the estimates is applied to the real sample, and
never to an artificial one (numeric/inference/histories.py). `levels` are the coverages of the bands, such as 0.9.

A history has many more cells than a set of responses. So the sources go through the draws in *groups* that fit in
memory. The seed gives every group the same draws, and each source gets its band by itself, so that the grouping changes
no number.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...model import ModelError, limits
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.batches import FloatArray
from ...numeric.inference.calibration import calibrated_bands, critical_score, narrowing_power
from ...numeric.inference.histories import Contributions
from ...numeric.inference.intervals import Bands, normal_bounds
from ...numeric.inference.measures import Measure
from ...report.text.results.paths import percentages
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings, joint_band_warnings
from ..sampling.drawn_values import DrawnValues
from ..sampling.engine import drawn_values
from ..sampling.options import BootstrapOptions, bootstrap_options
from .auto_bands import resolved_bands
from .banded import ANDERSON_RUBIN, Intervals, read_levels

_GROUP_FLOATS = 2**25  # 256 MB: the draws of one group of sources, unless a single source takes more
_MOST_DELTA_PRODUCTS = 2e11  # multiplications in the derivatives, which would take several minutes
_SHARE_OF_NARROWING = 0.5  # set by simulation: with 1 calibrated bands covered too seldom, and with 0 too often
_SWAMPED = 10  # a band that is so many times as wide as the range of the data gets a warning
_WAY_TO_BANDS = {
    ANDERSON_RUBIN: (
        'An Anderson–Rubin set is for a ratio of two moments, which a contribution is not. Use bands="calibrated", '
        "but they too may mislead if the shock is weakly identified."
    ),
    "robust": (
        'Robust bands are for responses. Use bands="posterior" under sign restrictions, which rests on the prior for '
        'the rotations, and otherwise bands="calibrated".'
    ),
}
_NARROW_DELTA_BANDS = (
    "Delta bands of a history can cover far too seldom. "
    'Use calibrated bands, or let bands="auto" (--bands auto) choose.'
)
_DAMPED = "The responses of any explosive draws are damped, so that they don't grow over the sample."
_ONE_STRUCTURE = (
    "The values are those of one admissible structure, and so agree with the data, but need not lie inside the bands. "
    "The medians are taken cell by cell, and belong to no single structure."
)


@dataclass(frozen=True)
class ContributionBands:
    """The uncertainty of some contributions, in arrays (period, variable, source). The defaults are for no bands."""

    bands: str = "none"
    se: FloatArray | None = None
    intervals: Intervals = field(default_factory=dict)
    median: FloatArray | None = None
    """The pointwise posterior medians, which only posterior bands have."""
    conventions: str = ""
    warnings: tuple[str, ...] = ()
    """The reasons to doubt the bands. They have not been issued."""
    unstable_share: float | None = None
    """The share of the draws that `stable=True` dropped; None without that option."""


@np.errstate(all="ignore")  # an explosive draw may overflow
def contribution_bands(
    fit: Fit, contributions: Contributions, values: FloatArray, bands: str | None, level: Any, given: Mapping[str, Any]
) -> ContributionBands:
    """Return the user's `bands`, at the user's `level`, for contributions whose point estimates are the `values`.

    `given` holds any options of the draws. Raises ModelError for bands that a history, or this fit, doesn't have.
    """
    bands = resolved_bands(fit, bands, given)
    levels = read_levels(level)
    options = bootstrap_options(fit.model, given)  # a wrong option is an error even where it has no effect
    if bands == "none":
        return ContributionBands()
    if bands in _WAY_TO_BANDS:
        raise ModelError(f'A history has no bands="{bands}". {_WAY_TO_BANDS[bands]}')
    if bands == "delta":
        banded = _delta_bands(fit, contributions, values, levels)
    else:
        banded = _drawn_bands(fit, contributions, bands, levels, options)
    doubts = [text for source in contributions.sources for text in joint_band_warnings(fit, source.shocks)]
    return replace(banded, warnings=(*dict.fromkeys(doubts), *banded.warnings))


def _delta_bands(
    fit: Fit, contributions: Contributions, values: FloatArray, levels: Sequence[float]
) -> ContributionBands:
    """Return normal bands around the `values`, with standard errors by the delta method."""
    if fit.is_set_identified:
        raise needs_point_error('bands="delta"')
    reduced = contributions.reduced
    # There is a derivative for each coefficient, and each value of each derivative takes n·p products.
    if reduced.coefficients.size * contributions.size * reduced.n * reduced.lags > _MOST_DELTA_PRODUCTS:
        raise ModelError(
            f"Delta bands for this history would take too long, with {reduced.coefficients.size:,} coefficients to "
            'follow through the sample. Use bands="calibrated" with few `reps`, or `counterfactual` for one shock.'
        )
    se = contributions.standard_errors(fit.uncertainty)
    return ContributionBands(
        bands="delta",
        se=se,
        intervals={level: normal_bounds(values, se, level) for level in levels},
        conventions=f"Bands are pointwise normal intervals at {percentages(levels)}, by the delta method.",
        warnings=band_warnings(fit, "delta") or (_NARROW_DELTA_BANDS,),
    )


def _drawn_bands(
    fit: Fit, contributions: Contributions, bands: str, levels: Sequence[float], options: BootstrapOptions
) -> ContributionBands:
    """Return "bootstrap", "calibrated" or "posterior" `bands`, from each draw's contributions to the real data."""
    contributions = replace(contributions, damps=bands == "calibrated" and not options.stable)
    shape = (fit.nobs, fit.model.n, len(contributions.sources))
    se, median = np.zeros((2, *shape))
    intervals = {level: (np.zeros(shape), np.zeros(shape)) for level in levels}
    warnings: tuple[str, ...] = ()
    for k, drawn in enumerate(_draws_by_source(fit, contributions, bands, options)):
        cells = np.s_[contributions.sources[k].first_period :, :, k]  # the earlier ones are zero in every draw
        for level, (lower, upper) in intervals.items():
            band = _calibrated_band(drawn, level) if bands == "calibrated" else drawn.band(level)
            se[cells], lower[cells], upper[cells] = band.se, band.lower, band.upper
        if bands == "posterior":
            median[cells] = drawn.median
        conventions = drawn.conventions(levels)
        warnings += drawn.warnings
        unstable_share = drawn.unstable_share
        del drawn  # it would keep its whole group in memory while the next is drawn

    warnings = tuple(dict.fromkeys(warnings)) + _width_warnings(fit, contributions, *intervals[levels[0]], options)
    if bands == "posterior":
        conventions += f" {_ONE_STRUCTURE}"
    if contributions.damps:
        conventions += f" {_DAMPED}"
    posterior_median = median if bands == "posterior" else None
    return ContributionBands(bands, se, intervals, posterior_median, conventions, warnings, unstable_share)


def _calibrated_band(drawn: DrawnValues, level: float) -> Bands:
    """Return the calibrated band (period, variable) of one source, from its draws (period, variable, draw).

    It is corrected as the band of a response is, with the periods for horizons (numeric/inference/calibration.py). But
    the spread that the inner draws measure is followed to only half the power.
    """
    assert drawn.truth is not None and drawn.tally is not None
    draws = drawn.values[:, :, None]  # the source stands where responses have their shocks
    truth = drawn.truth[..., None, None]
    power = _SHARE_OF_NARROWING * narrowing_power(drawn.fit.reduced_form)
    score = critical_score(draws, Measure(), drawn.options.interval, level)
    band = calibrated_bands(draws, truth, drawn.tally[..., None], power, Measure(), score)
    return Bands(band.se[..., 0], band.lower[..., 0], band.upper[..., 0])


def _width_warnings(
    fit: Fit, contributions: Contributions, lower: FloatArray, upper: FloatArray, options: BootstrapOptions
) -> tuple[str, ...]:
    """Return a warning if a band (period, variable, source) grows to many times the range of its variable's data."""
    data = fit.reduced_form.series.values.copy()
    data[:, contributions.cumulated] = data[:, contributions.cumulated].cumsum(axis=0)
    relative_widths = (upper - lower).max(axis=(0, 2)) / np.ptp(data, axis=0)
    worst = int(relative_widths.argmax())
    if relative_widths[worst] <= _SWAMPED:
        return ()
    remedy = "fit the trending variables in differences or as a VECM"
    if not options.stable and not contributions.damps:
        remedy = f"set stable=True, or {remedy}"
    return (
        f"A band for {fit.variables[worst]} grows to {relative_widths[worst]:,.0f} times the range of its data, and "
        "says little. In draws with a root near 1 or above, errors pile up over the sample. Look at a shorter span "
        f"with `counterfactual` and `since`, or {remedy}.",
    )


def _draws_by_source(
    fit: Fit, contributions: Contributions, bands: str, options: BootstrapOptions
) -> Iterator[DrawnValues]:
    """Yield the draws (period, variable, draw) of each source's contributions in turn, drawing a group at a time.

    They start in the source's first period, which a calibrated band treats as it does the impact of a response.
    """
    floats_per_source = options.reps * fit.nobs * fit.model.n
    copies = 3  # the draws, and the working copies for their quantiles
    limits.check_array(copies * floats_per_source, "The draws of one shock's history", "Lower reps.")
    group_size = max(1, _GROUP_FLOATS // floats_per_source)
    for first in range(0, len(contributions.sources), group_size):
        group = replace(contributions, sources=contributions.sources[first : first + group_size])
        drawn = drawn_values(fit, group, bands, options, with_terms=True)
        for k, source in enumerate(group.sources):
            yield _of_one_source(drawn, k, source.first_period)
        del drawn


def _of_one_source(drawn: DrawnValues, source: int, first_period: int) -> DrawnValues:
    """Return the part of a group's draws that belongs to the source at this position, from its first period on."""
    arrays = {"centre": drawn.centre, "truth": drawn.truth, "tally": drawn.tally}
    cells = np.s_[..., first_period:, :, source]
    parts: dict[str, Any] = {name: array[cells] for name, array in arrays.items() if array is not None}
    return replace(drawn, values=drawn.values[first_period:, :, source], **parts)
