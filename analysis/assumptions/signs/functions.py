"""A user's function where signs only bound the shocks: its posterior median and bands, and its identified set.

*Posterior* bands are quantiles of the draws behind `Result.irf`, and rest on the uniform prior for the rotations.
*Robust* bands (Giacomini and Kitagawa 2021) hold whatever that prior is, and come from draws of the whole set.

Where a divisor may have either sign, the function's draws lie on both sides of a pole, and their quantiles would hide
that. So a band is unbounded where the divisor's own band, at the same level, holds zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ....numeric.assumptions.signs.functions.robust import FunctionSetSampler
from ....numeric.assumptions.signs.functions.rotated import FunctionOfImpacts, FunctionRange, takes_both_signs
from ....numeric.assumptions.signs.robust import credible_region
from ....numeric.assumptions.signs.scheme import needs_point_error
from ....numeric.batches import BoolArray, FloatArray
from ....numeric.functions.values import Evaluator
from ....numeric.inference.draws import Draws
from ....report.text.results.paths import percentages
from ...dynamics.banded import Intervals
from ...estimation.record import Fit
from ...functions.long_run import function_draws
from ...sampling.drawn_values import DrawnValues
from ...sampling.options import BootstrapOptions
from .bands import drawn_sets, robust_words
from .function_sets import divisor_warnings, function_of_impacts, function_range
from .identified_set import sign_scheme
from .warnings import robust_warnings

_WHOLE_LINE = np.array([[-np.inf], [np.inf]])  # the ends of a band that is open on both sides


@dataclass(frozen=True, kw_only=True, eq=False)
class BoundedFunction:
    """What a set-identified fit says of a function. Each array has a value for each horizon, or one if it has no h."""

    values: FloatArray
    """The posterior medians."""
    se: FloatArray | None
    """The posterior standard deviations, which go with posterior bands."""
    intervals: Intervals
    bands: str
    conventions: str
    effective_draws: float
    unstable_share: float | None
    """The share of the draws that `stable` dropped; None without that option."""
    warnings: tuple[str, ...]
    """They have not been issued."""
    identified_set: dict[str, Any]
    """Its `lower` and `upper` ends, which may be infinite, and whether they are `exact`."""
    nonempty: float | None = None
    """With robust bands, the posterior chance that the identified set is not empty."""


@np.errstate(all="ignore")
def bounded_function(
    fit: Fit, evaluator: Evaluator, bands: str, levels: Sequence[float], options: BootstrapOptions
) -> BoundedFunction:
    """Return a function's posterior medians and identified set. The `bands` are "posterior", "robust" or "none"."""
    if bands not in ("posterior", "robust", "none"):
        raise needs_point_error(f'bands="{bands}"')
    function = function_of_impacts(fit, evaluator)
    statistic = partial(_function_and_divisors, function)
    floats = evaluator.working_floats(fit.model.n)
    drawn = function_draws(fit, [evaluator.function], statistic, "posterior", options, floats)
    at_estimate = function_range(fit, function)

    values, divisors = drawn.values[0], drawn.values[1:]  # the draws are last
    has_value = np.isfinite(values).all(axis=-1)
    drawn = replace(drawn, values=np.where(has_value[:, None], values, np.nan))
    rarer_shares = np.minimum((divisors > 0).mean(axis=-1), (divisors < 0).mean(axis=-1))
    lower, upper = at_estimate.bounds
    without_bands = BoundedFunction(
        values=drawn.median,
        se=None,
        intervals={},
        bands="none",
        conventions=f"Values are pointwise medians of {drawn.source}",
        effective_draws=drawn.effective,
        unstable_share=drawn.unstable_share,
        warnings=(*divisor_warnings(function, at_estimate, rarer_shares), *_gap_warnings(values), *drawn.warnings),
        identified_set={"lower": lower, "upper": upper, "exact": at_estimate.is_exact},
    )
    if bands == "none":
        return without_bands
    if bands == "robust":
        banded = _with_robust_bands(without_bands, fit, function, at_estimate, levels, drawn.options)
    else:
        banded = _with_quantile_bands(without_bands, drawn, levels)

    intervals = {}
    for level, ends in banded.intervals.items():
        holds_zero = (rarer_shares > (1 - level) / 2).any(axis=0) & has_value
        lower, upper = np.where(holds_zero & _ends_beside_a_pole(at_estimate), _WHOLE_LINE, ends)
        intervals[level] = (lower, upper)
    return replace(banded, intervals=intervals)


def _function_and_divisors(function: FunctionOfImpacts, draws: Draws) -> FloatArray:
    """Return the function, and after it the members of its divisors, as (draw, 1 + member, horizon)."""
    values = function.values(draws.forms, draws.impact)
    return np.concatenate([values[:, None], function.divisor_values(draws.forms, draws.impact)], axis=1)


def _gap_warnings(values: FloatArray) -> list[str]:
    """Return a warning if the function has no value in some of its draws (horizon, draw), as at a negative root."""
    missing_share = (~np.isfinite(values)).mean(axis=-1).max()
    if not missing_share:
        return []
    return [
        f"The function has no value in as many as {missing_share:.1%} of the posterior draws, because it divides by "
        "zero or takes a root of a negative number. Where that is so, it gets no median and no posterior band."
    ]


def _ends_beside_a_pole(at_estimate: FunctionRange) -> BoolArray:
    """Tell which ends (lower or upper, horizon) of a band are infinite if a divisor passes through zero.

    Both are, unless the identified set shows otherwise. For example, abs(x/y) keeps its lower bound as y changes sign.
    """
    set_holds_a_pole = takes_both_signs(at_estimate.divisor_bounds).any(axis=0)
    return np.asarray(np.isinf(at_estimate.bounds) | ~set_holds_a_pole)


def _with_quantile_bands(
    without_bands: BoundedFunction, drawn: DrawnValues, levels: Sequence[float]
) -> BoundedFunction:
    """Add the posterior standard deviations of the function's `drawn` values, and their quantiles for bands."""
    bands = [drawn.band(level) for level in levels]
    return replace(
        without_bands,
        se=bands[0].se,
        intervals={level: (band.lower, band.upper) for level, band in zip(levels, bands)},
        bands="posterior",
        conventions=f"{without_bands.conventions} Bands are their quantiles at {percentages(levels)}.",
    )


def _with_robust_bands(
    without_bands: BoundedFunction,
    fit: Fit,
    function: FunctionOfImpacts,
    at_estimate: FunctionRange,
    levels: Sequence[float],
    options: BootstrapOptions,
) -> BoundedFunction:
    """Add robust credible regions, from new draws of the identified set.

    A range over random rotations never reaches a pole at the edge of the set. So where the sets are such ranges, the
    regions are also open at any end where the set at the estimate is.
    """
    scheme = sign_scheme(fit, "robust")
    reduced_posterior = scheme.posterior.reduced_posterior
    is_exact = scheme.is_exact and at_estimate.is_exact
    sampler = FunctionSetSampler(scheme.sets, reduced_posterior, is_exact, function, stable=options.stable)
    sets = drawn_sets(fit, sampler, options)

    is_open = np.isinf(at_estimate.bounds) & np.isfinite(sets.rotations).any()
    bounds = np.where(is_open[..., None], _WHOLE_LINE[..., None], sets.bounds)
    regions = [credible_region(bounds, level) for level in levels]
    return replace(
        without_bands,
        intervals={level: (lower, upper) for level, (lower, upper) in zip(levels, regions)},
        bands="robust",
        nonempty=sets.nonempty,
        conventions=without_bands.conventions + robust_words(sets, levels),
        warnings=without_bands.warnings + robust_warnings(sets),
    )
