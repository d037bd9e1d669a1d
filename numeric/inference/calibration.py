"""Calibrated bands: quantiles of the draws of pivots.py, at levels that a second round has corrected.

A response is not linear in the coefficients, so those quantiles can be off centre, or too far apart. To see
by how much, each replication is treated as the data and given two draws of its own. If the band were exact,
the share u of such draws that fall below the known truth would be uniform, and Φ⁻¹(u) standard normal.

The second round runs in the fitted process, not the true one, so it is not followed to the letter. How far it
is followed was set by simulation from VARs fitted to real data: see docs/bands.md.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from ..batches import FloatArray
from ..reduced.var import ReducedForm
from .intervals import FIXED, Bands, deviations
from .measures import Measure

INNER_DRAWS = 2
_FADING = 0.7  # of the shift, with each horizon: it concerns the impact, as the pivots centre the rest
_BIAS_ERROR = 0.35  # the bias that the pivots remove is itself estimated, to about this part of its size
_SPREADS = np.geomspace(0.5, 1.5, 45)


def tally(inner: Sequence[FloatArray], truth: FloatArray) -> FloatArray:
    """Sums over the last axis of 1, and of unbiased estimates of u and of u(1 − u)."""
    first, second = inner
    complete, below, also_below = (
        np.packbits(own, axis=-1) for own in (np.isfinite(first + second), first < truth, second < truth)
    )
    counts = [
        np.bitwise_count(bits & complete).sum(axis=-1) for bits in (complete, below, also_below, below ^ also_below)
    ]
    return np.stack([counts[0], (counts[1] + counts[2]) / 2, counts[3] / 2])


def shift_and_spread(sums: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean m and deviation s of a normal Φ⁻¹(u) with the moments in a tally.

    With h = m/√(1 + s²) and Owen's T, E u = Φ(h) and E u(1 − u) = 2T(h, 1/√(1 + 2s²)).
    """
    from scipy.special import ndtri, owens_t

    # One replication that is exactly calibrated is added, so that there is always an answer.
    h, split = ndtri((sums[1] + 1 / 2) / (sums[0] + 1)), (sums[2] + 1 / 6) / (sums[0] + 1)
    implied = 2 * owens_t(h[..., None], (1 + 2 * _SPREADS**2) ** -0.5)
    spread = _SPREADS[np.abs(implied - split[..., None]).argmin(axis=-1)]
    return h * np.sqrt(1 + spread**2), spread


def narrowing_power(reduced: ReducedForm) -> float:
    """How far the spread is followed. With few lag coefficients it mostly reflects the error in the largest root."""
    regressors = reduced.slopes.shape[1] - (reduced.dynamic - reduced.free_coefficients / reduced.n)
    return float(np.clip((regressors - 4) / 16, 0, 0.9))


def calibrated_bands(
    draws: FloatArray, estimate: FloatArray, sums: FloatArray, power: float, measure: Measure, z: float | FloatArray
) -> Bands:
    """`draws` is (horizon, variable, shock, draw), `estimate` the same with one draw, and `sums` their tally."""
    from scipy.special import ndtri

    se, lower, upper = np.empty((3, *draws.shape[:-1]))
    for h, (slab, point) in enumerate(zip(measure.slabs(draws), measure.slabs(estimate))):
        se[h] = deviations(slab)
        varies = se[h] > FIXED * np.abs(point).max(axis=1)
        shift, spreads = shift_and_spread(sums[:, h])
        # A single cell's spread is small just where its estimate is, so the horizon's mean is used.
        spread = spreads[varies].mean() if varies.any() else 1.0
        if h == 0:
            on_impact, width = spread, 1.0
        else:
            bias = ndtri((np.count_nonzero(slab < point, axis=-1) + 0.5) / (slab.shape[-1] + 1))[varies]
            width = np.sqrt((spread / on_impact) ** (2 * power) + _BIAS_ERROR**2 * (bias @ bias) / max(len(bias), 1))
        shift = shift * _FADING**h
        lower[h], upper[h] = _quantiles(slab, np.minimum(shift, 0) - z * width, np.maximum(shift, 0) + z * width)
    return Bands(se, lower, upper)


def calibrated_shares(draws: FloatArray, measure: Measure, z: float | FloatArray) -> Bands:
    """Noise in a response only adds to its square, so shares drift towards each other. That drift is taken off."""
    se, lower, upper = np.empty((3, *draws.shape[:-1]))
    medians = np.stack([np.median(slab, axis=-1, keepdims=True) for slab in draws])
    for h, (slab, without_noise) in enumerate(zip(measure.slabs(draws), measure.slabs(medians))):
        se[h], drift = deviations(slab), slab.mean(axis=-1) - without_noise[..., 0]
        lower[h], upper[h] = ((bound - drift).clip(0, 1) for bound in _quantiles(slab, -z, z))
    return Bands(se, lower, upper)


def normal_score(draws: FloatArray, measure: Measure, interval: str, level: float) -> float | FloatArray:
    """That of the band's upper end; for "sup-t", the one at which that share of each cell's paths lies inside."""
    if interval != "sup-t":
        return NormalDist().inv_cdf((1 + level) / 2)
    from scipy.special import ndtri

    largest, count = np.zeros(draws.shape[1:]), draws.shape[-1]
    for slab in measure.slabs(draws):
        scores = np.abs(ndtri((slab.argsort(axis=-1).argsort(axis=-1) + 1) / (count + 1)))
        varies = deviations(slab) > FIXED * np.abs(slab[..., 0]).max(axis=1, keepdims=True)
        largest[varies] = np.maximum(largest, scores)[varies]
    return np.quantile(largest, level, axis=-1)


def _quantiles(draws: FloatArray, *scores: float | FloatArray) -> list[FloatArray]:
    """At Φ(score), cell by cell. A further draw would fall below the k-th of B with chance k/(B + 1)."""
    from scipy.special import ndtr

    ordered, count, found = np.sort(draws, axis=-1), draws.shape[-1], []
    for score in scores:
        place = np.broadcast_to(ndtr(score) * (count + 1) - 1, draws.shape[:-1]).clip(0, count - 1)[..., None]
        below, above = (np.take_along_axis(ordered, side(place).astype(int), axis=-1) for side in (np.floor, np.ceil))
        found.append((below + place % 1 * (above - below))[..., 0])
    return found
