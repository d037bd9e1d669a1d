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
from ...numeric.inference.histories import Contributions
from ...numeric.inference.intervals import normal_bounds
from ...report.text.results.paths import percentages
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings
from ..sampling.drawn_values import DrawnValues
from ..sampling.engine import drawn_values
from ..sampling.options import BootstrapOptions, bootstrap_options
from .auto_bands import resolved_bands
from .banded import ANDERSON_RUBIN, Intervals, read_levels

_GROUP_FLOATS = 2**25  # 256 MB: the draws of one group of sources, unless a single source takes more
_MOST_DELTA_PRODUCTS = 2e11  # multiplications in the derivatives, which would take several minutes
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
        return _delta_bands(fit, contributions, values, levels)
    return _drawn_bands(fit, contributions, bands, levels, options)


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
        warnings=band_warnings(fit, "delta"),
    )


def _drawn_bands(
    fit: Fit, contributions: Contributions, bands: str, levels: Sequence[float], options: BootstrapOptions
) -> ContributionBands:
    """Return "bootstrap", "calibrated" or "posterior" `bands`, from each draw's contributions to the real data."""
    shape = (fit.nobs, fit.model.n, len(contributions.sources))
    se, median = np.empty((2, *shape))
    intervals = {level: (np.empty(shape), np.empty(shape)) for level in levels}
    warnings: tuple[str, ...] = ()
    for k, drawn in enumerate(_draws_by_source(fit, contributions, bands, options)):
        for level, (lower, upper) in intervals.items():
            band = drawn.band(level)
            se[..., k], lower[..., k], upper[..., k] = band.se, band.lower, band.upper
        if bands == "posterior":
            median[..., k] = drawn.median
        conventions = drawn.conventions(levels)
        warnings += drawn.warnings
        del drawn  # it would keep its whole group in memory while the next is drawn

    warnings = tuple(dict.fromkeys(warnings))
    if bands != "posterior":
        return ContributionBands(bands, se, intervals, None, conventions, warnings)
    return ContributionBands(bands, se, intervals, median, f"{conventions} {_ONE_STRUCTURE}", warnings)


def _draws_by_source(
    fit: Fit, contributions: Contributions, bands: str, options: BootstrapOptions
) -> Iterator[DrawnValues]:
    """Yield the draws (period, variable, draw) of each source's contributions in turn, drawing a group at a time."""
    floats_per_source = options.reps * fit.nobs * fit.model.n
    copies = 3  # the draws, and the working copies for their quantiles
    limits.check_array(copies * floats_per_source, "The draws of one shock's history", "Lower reps.")
    group_size = max(1, _GROUP_FLOATS // floats_per_source)
    for first in range(0, len(contributions.sources), group_size):
        group = replace(contributions, sources=contributions.sources[first : first + group_size])
        drawn = drawn_values(fit, group, bands, options, with_terms=True)
        for k in range(len(group.sources)):
            yield _of_one_source(drawn, k)
        del drawn


def _of_one_source(drawn: DrawnValues, source: int) -> DrawnValues:
    """Return the part of a group's draws that belongs to the source at this position."""
    arrays = {"centre": drawn.centre, "truth": drawn.truth, "tally": drawn.tally}
    parts: dict[str, Any] = {name: array[..., source] for name, array in arrays.items() if array is not None}
    return replace(drawn, values=drawn.values[:, :, source], **parts)
