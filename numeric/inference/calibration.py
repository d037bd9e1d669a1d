"""Calibrated bootstrap bands: quantiles of the draws, at levels that a second round of draws has corrected.

Each draw is the estimate less a standardised bootstrap error, or *pivot*, and so is free of the bias of least squares
(pivots.py). A response is not linear in the coefficients, so the plain quantiles can be off centre, or too far apart.
To see by how much, each replication is treated as the data and given two *inner draws* of its own. Let u be the chance
that such a draw falls below the *truth*, the known value in the process that was sampled. If the band were exact, u
would be uniform over the replications, and its normal score Φ⁻¹(u) standard normal. The mean of that score is called
the *shift*, and its standard deviation the *spread*. A *tally* holds the sums over the replications from which both are
estimated. A *measure* turns responses into what is reported: scaled, cumulated, or as variance shares.

The second round runs in the fitted process, not the true one, so it is not followed to the letter. How far it is
followed was set by simulation from VARs fitted to real data: see docs/bands.md.
"""

from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, IntArray
from ..reduced.var import ReducedForm
from .intervals import FIXED, Bands, standard_deviations
from .measures import Measure

INNER_DRAWS = 2  # for each replication: the fewest that show how much u varies
_SHIFT_DECAY = 0.7  # with each horizon: the shift concerns the impact, as the pivots centre the rest
_BIAS_ERROR = 0.35  # the bias that the pivots remove is itself estimated, to about this part of its size
_CANDIDATE_SPREADS = np.geomspace(0.5, 1.5, 45)


def tally(inner_draws: Sequence[FloatArray], truth: FloatArray) -> FloatArray:
    """Return three sums over the replications, on a new first axis: of 1, and of estimates of u and of u(1 − u).

    `inner_draws` has two arrays with the replications on the last axis, and u is the chance that such a draw is below
    the `truth`. In one replication, let b₁ and b₂ be 1 if the first and the second draw are below, and 0 if not. Then
    (b₁ + b₂)/2 has the mean u. The two differ with the chance 2u(1 − u), so (b₁ xor b₂)/2 has the mean u(1 − u). A
    replication counts only if both of its draws are finite.
    """
    first, second = inner_draws
    is_complete = np.packbits(np.isfinite(first + second), axis=-1)  # bits are quicker to count than booleans
    first_is_below = np.packbits(first < truth, axis=-1)
    second_is_below = np.packbits(second < truth, axis=-1)

    def count(bits: np.ndarray) -> np.ndarray:
        """Count the replications whose bit is set in the packed `bits`, among those with two finite inner draws."""
        return np.bitwise_count(bits & is_complete).sum(axis=-1)

    sum_of_u = (count(first_is_below) + count(second_is_below)) / 2
    sum_of_products = count(first_is_below ^ second_is_below) / 2
    return np.stack([count(is_complete), sum_of_u, sum_of_products])


def shift_and_spread(sums: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean m (the shift) and the standard deviation s (the spread) of the score Φ⁻¹(u), from a tally.

    This is the method of moments, for a score that is taken to be normal. `sums` gives estimates of E u and E u(1 − u).
    With h = m/√(1 + s²) and Owen's function T, those moments are

        E u = Φ(h),    E u(1 − u) = 2·T(h, 1/√(1 + 2s²)).

    The first equation gives h, and s is the point of a grid that comes nearest to meeting the second.
    """
    from scipy.special import ndtri, owens_t

    count, sum_of_u, sum_of_products = sums
    # One replication is added with the moments of a uniform u, 1/2 and 1/6, so that there is always an answer.
    mean_of_u = (sum_of_u + 1 / 2) / (count + 1)
    mean_product = (sum_of_products + 1 / 6) / (count + 1)
    h = ndtri(mean_of_u)
    implied_products = 2 * owens_t(h[..., None], (1 + 2 * _CANDIDATE_SPREADS**2) ** -0.5)
    spread = _CANDIDATE_SPREADS[np.abs(implied_products - mean_product[..., None]).argmin(axis=-1)]
    return h * np.sqrt(1 + spread**2), spread


def narrowing_power(reduced: ReducedForm) -> float:
    """Return the power, from 0 to 0.9, to which the measured spread is followed in the width of a calibrated band.

    The band's width is multiplied by (spread / spread on impact)^power, so 0 ignores the spread. The power is
    (f − 4)/16, clipped to that range, where f is the mean number of free lag coefficients in an equation. With few of
    them the spread mostly reflects the error in the VAR's largest root, and is better ignored.
    """
    # `dynamic` counts an equation's regressors other than the deterministic and exogenous ones.
    restricted_per_equation = reduced.dynamic - reduced.free_coefficients / reduced.n
    free_per_equation = reduced.slopes.shape[1] - restricted_per_equation
    return float(np.clip((free_per_equation - 4) / 16, 0, 0.9))  # these constants were set by simulation


def calibrated_bands(
    draws: FloatArray, estimate: FloatArray, sums: FloatArray, power: float, measure: Measure, z: float | FloatArray
) -> Bands:
    """Return calibrated bands for a measure of the responses: quantiles of the draws, at corrected levels.

    `draws` is (horizon, variable, shock, draw), `estimate` is the same with one draw, and `sums` is their tally. z is
    the normal score of the uncorrected upper end, such as 1.645 at 90%. At horizon h, a response's band runs between
    the quantiles at

        Φ(min(m, 0) − z·w)  and  Φ(max(m, 0) + z·w).

    Here m is the response's shift times 0.7^h. It moves only the end that it points to, and so never narrows a band.
    The width w is shared by all responses at one horizon. It is 1 on impact, and later

        w² = (s_h/s_0)^(2·power) + 0.35²·mean(b²),

    where s_h is the mean spread at horizon h, and b is the bias that the draws have removed from a response, in
    standard deviations. The second term allows for the error in that bias. Both means leave out the responses that the
    restrictions fix.
    """
    se, lower, upper = np.empty((3, *draws.shape[:-1]))
    for h, correction in enumerate(_corrections(draws, estimate, sums, power, measure)):
        se[h] = correction.se
        lower[h], upper[h] = corrected_quantiles(correction.values, correction.shifts, h, z * correction.width)
    return Bands(se, lower, upper)


def calibrated_widths(draws: FloatArray, estimate: FloatArray, sums: FloatArray, power: float) -> FloatArray:
    """Return the width w of `calibrated_bands` at each horizon, so that a function of the responses can share it."""
    return np.array([correction.width for correction in _corrections(draws, estimate, sums, power, Measure())])


def corrected_quantiles(
    draws: FloatArray, shifts: FloatArray, horizon: int | IntArray, half_width: float | FloatArray
) -> list[FloatArray]:
    """Return the quantiles of `draws` (last axis) at Φ(min(m, 0) − z·w) and Φ(max(m, 0) + z·w).

    m is the measured shift times 0.7^horizon, and z·w is the `half_width`, as in `calibrated_bands`.
    """
    shifts = shifts * _SHIFT_DECAY**horizon
    return quantiles_at_scores(draws, np.minimum(shifts, 0) - half_width, np.maximum(shifts, 0) + half_width)


class _Correction(NamedTuple):
    """The draws of a measure at one horizon, (variable, shock, draw), and what corrects their quantiles."""

    values: FloatArray
    se: FloatArray
    shifts: FloatArray
    width: float


def _corrections(
    draws: FloatArray, estimate: FloatArray, sums: FloatArray, power: float, measure: Measure
) -> Iterator[_Correction]:
    """Yield the shifts and the width at each horizon, by the formulas and for the arguments of `calibrated_bands`."""
    for h, (values, point) in enumerate(zip(measure.by_horizon(draws), measure.by_horizon(estimate))):
        se = standard_deviations(values)
        varies = se > FIXED * np.abs(point).max(axis=1)  # false for a response that the restrictions fix
        shifts, spreads = shift_and_spread(sums[:, h])
        # A single cell's spread is small just where its estimate is, so the horizon's mean is used.
        spread = spreads[varies].mean() if varies.any() else 1.0
        if h == 0:
            spread_on_impact = spread
            width = 1.0
        else:
            biases = _normal_score_of(point, values)[varies]  # the removed bias, in standard deviations
            bias_variance = _BIAS_ERROR**2 * (biases @ biases) / max(len(biases), 1)
            width = np.sqrt((spread / spread_on_impact) ** (2 * power) + bias_variance)
        yield _Correction(values, se, shifts, width)


def calibrated_shares(draws: FloatArray, measure: Measure, z: float | FloatArray) -> Bands:
    """Return bands for variance shares at the normal scores ±z, from responses (horizon, variable, shock, draw).

    Noise in a response adds to its expected square, so the draws' shares drift towards each other. The drift is
    estimated as the mean of the draws' shares, less the shares of the median responses. The band is the draws'
    quantiles at Φ(−z) and Φ(z), each less that drift, and cut to [0, 1].
    """
    se, lower, upper = np.empty((3, *draws.shape[:-1]))
    median_responses = np.stack([np.median(responses, axis=-1, keepdims=True) for responses in draws])
    for h, (shares, noiseless) in enumerate(zip(measure.by_horizon(draws), measure.by_horizon(median_responses))):
        se[h] = standard_deviations(shares)
        drift = shares.mean(axis=-1) - noiseless[..., 0]
        lowest, highest = quantiles_at_scores(shares, -z, z)
        lower[h] = (lowest - drift).clip(0, 1)
        upper[h] = (highest - drift).clip(0, 1)
    return Bands(se, lower, upper)


def critical_score(draws: FloatArray, measure: Measure, interval: str, level: float) -> float | FloatArray:
    """Return the normal score z of a band's upper end, before it is calibrated.

    For a pointwise band it is Φ⁻¹((1 + level)/2). For "sup-t" there is one for each (variable, shock), from the N
    `draws` (horizon, variable, shock, draw). First each draw gets the score |Φ⁻¹(rank/(N + 1))| at each horizon. Then z
    is the `level` quantile of the draws' largest scores over the horizons, so that this share of the paths stays within
    ±z throughout.
    """
    if interval != "sup-t":
        return NormalDist().inv_cdf((1 + level) / 2)
    from scipy.special import ndtri

    count = draws.shape[-1]
    largest_scores = np.zeros(draws.shape[1:])
    for values in measure.by_horizon(draws):
        scores = np.abs(ndtri(_ranks(values) / (count + 1)))
        # A response that the restrictions fix differs between draws only by rounding, and is left out.
        varies = standard_deviations(values) > FIXED * np.abs(values[..., 0]).max(axis=1, keepdims=True)
        largest_scores[varies] = np.maximum(largest_scores, scores)[varies]
    return np.quantile(largest_scores, level, axis=-1)


def _ranks(draws: FloatArray) -> np.ndarray:
    """Return the rank of each draw along the last axis, from 1 for the smallest, to be turned into normal scores."""
    return draws.argsort(axis=-1).argsort(axis=-1) + 1


def _normal_score_of(point: FloatArray, draws: FloatArray) -> FloatArray:
    """Return Φ⁻¹ of the share of the draws (last axis) that lie below the point. It is zero if they centre on it.

    With the estimate for the point, this is the bias that the draws have removed, in standard deviations.
    """
    from scipy.special import ndtri

    count_below = np.count_nonzero(draws < point, axis=-1)
    return ndtri((count_below + 0.5) / (draws.shape[-1] + 1))


def quantiles_at_scores(draws: FloatArray, *scores: float | FloatArray) -> list[FloatArray]:
    """Return the quantile of `draws` (last axis) at Φ(score) for each of the `scores`, which may differ by cell.

    The k-th smallest of N draws stands for the probability k/(N + 1), the chance that a further one falls below it.
    """
    from scipy.special import ndtr

    ordered = np.sort(draws, axis=-1)
    count = draws.shape[-1]
    quantiles = []
    for score in scores:
        places = np.broadcast_to(ndtr(score) * (count + 1) - 1, draws.shape[:-1])  # k − 1, where k/(N + 1) = Φ(score)
        places = places.clip(0, count - 1)[..., None]
        below = np.take_along_axis(ordered, np.floor(places).astype(int), axis=-1)
        above = np.take_along_axis(ordered, np.ceil(places).astype(int), axis=-1)
        quantiles.append((below + places % 1 * (above - below))[..., 0])  # linear interpolation
    return quantiles
