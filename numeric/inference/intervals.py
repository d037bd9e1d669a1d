"""Bands from bootstrap draws, one horizon at a time so that the draws are never copied whole."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..batches import BoolArray, FloatArray
from .measures import Measure

INTERVALS = ("percentile", "hall", "sup-t")
FIXED = 1e-10  # of the largest in its row: a response, or an error, this small is fixed by the restrictions


@dataclass(frozen=True)
class Bands:
    se: FloatArray
    lower: FloatArray
    upper: FloatArray


def without_completion(draws: FloatArray, blank: BoolArray, measure: Measure) -> FloatArray:
    """With only the size of what isn't identified, which no completion changes, in the first blank of each row.

    Shares need it draw by draw. Elsewhere it is a constant, beside which a zero's rounding error is seen as such.
    """
    sizes = np.linalg.norm(np.where(blank[..., None], draws, 0), axis=2, keepdims=True)
    first = (blank & (blank.cumsum(axis=1) == 1))[..., None]
    return np.where(blank[..., None], first * (sizes if measure.shares else sizes.mean(axis=3, keepdims=True)), draws)


def normal_bounds(
    values: FloatArray, se: FloatArray, level: float, shares: bool = False
) -> tuple[FloatArray, FloatArray]:
    width = NormalDist().inv_cdf((1 + level) / 2) * se
    return ((values - width).clip(0, 1), (values + width).clip(0, 1)) if shares else (values - width, values + width)


def quantiles(draws: FloatArray, probabilities: list[float]) -> list[FloatArray]:
    """Along the last axis, interpolated as numpy does, with one sort for all."""
    ordered = np.sort(draws, axis=-1)
    places = [(int(place), place % 1) for place in np.multiply(probabilities, draws.shape[-1] - 1)]
    last = draws.shape[-1] - 1
    return [ordered[..., k] + part * (ordered[..., min(k + 1, last)] - ordered[..., k]) for k, part in places]


def deviations(draws: FloatArray) -> FloatArray:
    gaps = draws - draws.mean(axis=-1, keepdims=True)
    return np.sqrt(np.einsum("ijk,ijk->ij", gaps, gaps) / max(draws.shape[-1] - 1, 1))


def bands(
    draws: FloatArray, estimate: FloatArray, true: FloatArray, measure: Measure, interval: str, level: float
) -> Bands:
    """`draws` is (horizon, variable, shock, draw); the `estimate` and the world's `true` values have one draw.

    Hall's interval takes the draws' errors off the estimate. The sup-t band is as many standard errors wide as
    it takes to hold that share of those errors at every horizon at once.
    """
    centre, truth = measure.of(estimate[..., 0]), measure.of(true[..., 0])
    se, lower, upper = np.empty((3, *centre.shape))
    largest = np.zeros(1)
    for h, slab in enumerate(measure.slabs(draws)):
        se[h] = deviations(slab)
        if interval == "sup-t":
            scale = np.where(se[h] > FIXED * (se[h] + np.abs(centre[h])).max(axis=1, keepdims=True), se[h], np.inf)
            largest = np.maximum(largest, np.abs(slab - truth[h, ..., None]) / scale[..., None])
        else:
            lower[h], upper[h] = quantiles(slab, [(1 - level) / 2, (1 + level) / 2])
    if interval == "sup-t":
        width = quantiles(largest, [level])[0] * se
        lower, upper = centre - width, centre + width
    elif interval == "hall":
        lower, upper = centre - (upper - truth), centre - (lower - truth)
    return Bands(se, lower.clip(0, 1), upper.clip(0, 1)) if measure.shares else Bands(se, lower, upper)
