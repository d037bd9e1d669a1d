"""Bands from standard errors and from bootstrap draws.

Three intervals can be read from the same draws. The *percentile* interval is two of their quantiles. *Hall's* (1992)
takes the quantiles of the draws' errors off the estimate. The *sup-t* band (Montiel Olea and Plagborg-Møller 2019)
holds the whole path of a response at once. A draw's error is its distance from the *truth*: the value in the process
that the bootstrap sampled. The work goes one horizon at a time, so that the draws are never copied whole. A *measure*
turns responses into what is reported: scaled, cumulated, or as variance shares.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..batches import BoolArray, FloatArray
from .measures import Measure

INTERVALS = ("percentile", "hall", "sup-t")
FIXED = 1e-10  # a response or an error this small, beside the largest in its row, is fixed by the restrictions


@dataclass(frozen=True)
class Bands:
    """The standard errors and the ends of the intervals, each in the shape of the estimates."""

    se: FloatArray
    lower: FloatArray
    upper: FloatArray


def normal_bounds(
    values: FloatArray, se: FloatArray, level: float, shares: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Return the ends of the normal interval `values` ± z·`se` at this level. Those of `shares` are cut to [0, 1]."""
    half_width = NormalDist().inv_cdf((1 + level) / 2) * se
    lower = values - half_width
    upper = values + half_width
    if shares:
        return lower.clip(0, 1), upper.clip(0, 1)
    return lower, upper


def bootstrap_bands(
    draws: FloatArray, estimate: FloatArray, truth: FloatArray, measure: Measure, interval: str, level: float
) -> Bands:
    """Return the bands of a measure of the responses, for an `interval` that is one of `INTERVALS`.

    `draws` holds the responses as (horizon, variable, shock, draw). `estimate` and `truth` have the same axes with one
    draw, and the truth is the value in the process that was sampled.
    """
    centre = measure.of(estimate[..., 0])
    true_values = measure.of(truth[..., 0])
    if interval == "sup-t":
        se, half_width = _sup_t_widths(draws, centre, true_values, measure, level)
        lower = centre - half_width
        upper = centre + half_width
    else:
        se, lower, upper = np.empty((3, *centre.shape))
        for h, values in enumerate(measure.by_horizon(draws)):
            se[h] = standard_deviations(values)
            lower[h], upper[h] = quantiles(values, tail_probabilities([level]))
    if interval == "hall":  # a draw that errs upwards says that the truth may lie below the estimate
        lower, upper = centre - (upper - true_values), centre - (lower - true_values)
    if measure.shares:
        return Bands(se, lower.clip(0, 1), upper.clip(0, 1))
    return Bands(se, lower, upper)


def _sup_t_widths(
    draws: FloatArray, centre: FloatArray, true_values: FloatArray, measure: Measure, level: float
) -> tuple[FloatArray, FloatArray]:
    """Return the standard errors and the half widths of a sup-t band, each as (horizon, variable, shock).

    For each variable and shock, a draw's statistic is the largest of |draw − truth|/se over the horizons. The half
    width is c·se, where c is the `level` quantile of that statistic. So the band holds that share of the error paths
    whole.
    """
    se = np.empty(centre.shape)
    largest_errors = np.zeros(1)
    for h, values in enumerate(measure.by_horizon(draws)):
        se[h] = standard_deviations(values)
        varies = se[h] > FIXED * (se[h] + np.abs(centre[h])).max(axis=1, keepdims=True)
        unit = np.where(varies, se[h], np.inf)  # a cell that the restrictions fix has only rounding for its error
        largest_errors = np.maximum(largest_errors, np.abs(values - true_values[h, ..., None]) / unit[..., None])
    (critical_values,) = quantiles(largest_errors, [level])
    return se, critical_values * se


def without_completion(draws: FloatArray, is_unidentified: BoolArray, measure: Measure) -> FloatArray:
    """Return the responses `draws` (horizon, variable, shock, draw), cleared of arbitrary values before bands are made.

    The impacts of shocks that are not identified are chosen only so that the impact matrix P has PP′ = Σ, and any
    rotation of them would do as well. So the responses that `is_unidentified` (variable, shock) marks are arbitrary,
    but their Euclidean length for each variable is not. That length is put in the variable's first marked cell, and the
    other marked cells become zero. For example, if only the first of three shocks is identified, the responses (a, b,
    c) become (a, √(b² + c²), 0).

    Variance shares need each draw's own length, for their denominator. Other measures get the mean length over the
    draws. That keeps the variable's scale, against which a tiny response is judged to be fixed at zero.
    """
    is_first = is_unidentified & (is_unidentified.cumsum(axis=1) == 1)
    lengths = np.linalg.norm(np.where(is_unidentified[..., None], draws, 0), axis=2, keepdims=True)
    if not measure.shares:
        lengths = lengths.mean(axis=3, keepdims=True)
    return np.where(is_unidentified[..., None], is_first[..., None] * lengths, draws)


def tail_probabilities(levels: Sequence[float]) -> list[float]:
    """Return the probabilities at the lower and the upper end of each level's central interval, in one flat list."""
    probabilities = []
    for level in levels:
        probabilities += [(1 - level) / 2, (1 + level) / 2]
    return probabilities


def quantiles(draws: FloatArray, probabilities: list[float]) -> list[FloatArray]:
    """Return a quantile along the last axis for each probability. They are interpolated as numpy's, with one sort."""
    ordered = np.sort(draws, axis=-1)
    last = draws.shape[-1] - 1
    values = []
    for place in np.multiply(probabilities, last):
        below = ordered[..., int(place)]
        above = ordered[..., min(int(place) + 1, last)]
        values.append(below + place % 1 * (above - below))
    return values


def standard_deviations(draws: FloatArray) -> FloatArray:
    """Return the standard deviation (variable, shock) of `draws` (variable, shock, draw), with the divisor N − 1."""
    centred = draws - draws.mean(axis=-1, keepdims=True)
    return np.sqrt(np.einsum("ijk,ijk->ij", centred, centred) / max(draws.shape[-1] - 1, 1))
