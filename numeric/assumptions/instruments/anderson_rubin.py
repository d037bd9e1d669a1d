"""Anderson–Rubin sets for scaled responses, as in Montiel Olea, Stock and Watson (2021).

For a shock with instruments of its own, a response λ to a unit impact on variable i makes g = Φ_h·Γ − λ·Γ_i zero,
however weak they are. The set holds each λ that a χ² test of that doesn't reject. As det(c·V − gg′) ≥ 0 just where
g′V⁻¹g ≤ c, its ends are the real eigenvalues of a quadratic pencil.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...batches import FloatArray, IntArray, tamed
from ...inference.delta import response_changes
from ...inference.measures import Measure
from ...reduced.beta.errors import beta_directions
from ...reduced.dynamics import impulse_responses
from ...reduced.var import ReducedChanges, ReducedForm
from .covariances import Covariances

_CHUNK = 256
_REAL = 1e-7  # of an eigenvalue's size: an imaginary part that is only rounding


class Sets(NamedTuple):
    """Each is (2, horizon + 1, variable). An empty set has nan for its bounds, and one with no hole for its gap."""

    bounds: FloatArray
    gaps: FloatArray


def anderson_rubin(
    reduced: ReducedForm,
    columns: IntArray,
    variable: int,
    cumulated: tuple[int, ...],
    horizon: int,
    levels: Sequence[float],
) -> list[Sets]:
    """For the instruments in these `columns`, and a unit impact on the `variable`."""
    from scipy.special import chdtri

    moments, measure = Covariances.of(reduced), Measure(cumulated)
    units = np.nanstd(moments.instruments, axis=0)[columns]
    responses = impulse_responses(reduced.slopes, moments.gamma[:, columns] / units, horizon)
    a, b = measure.of(responses)[..., None], responses[0, variable, :, None]
    (aa, ab), bb = np.zeros((2, *a.shape[:3], len(b))), np.zeros((len(b), len(b)))
    for by_gamma, changes in _directions(moments):
        by_gamma = by_gamma[..., columns] / units
        stream = response_changes(reduced.slopes, responses, by_gamma[:, None], changes.slopes)
        for h, by_a in enumerate(measure.changes(responses, stream)):
            aa[h], ab[h] = aa[h] + by_a.mT @ by_a, ab[h] + by_a.mT @ by_gamma[:, variable]
        bb += by_gamma[:, variable].T @ by_gamma[:, variable]
    found = []
    for critical in chdtri(len(b), 1 - np.array(levels)):
        crossed = a @ b.T - critical * ab
        found.append(sets := _solved(critical * aa - a @ a.mT, crossed + crossed.mT, critical * bb - b @ b.T))
        sets.bounds[:, 0, variable], sets.gaps[:, 0, variable] = 1, np.nan
    return found


def _directions(moments: Covariances) -> Iterator[tuple[FloatArray, ReducedChanges]]:
    reduced = moments.reduced
    by_row = (moments.errors(slice(first, first + _CHUNK)) for first in range(0, reduced.nobs, _CHUNK))
    return chain(by_row, ((moments.follow(changes), changes) for changes in beta_directions(reduced, _CHUNK)))


def _solved(constant: FloatArray, linear: FloatArray, quadratic: FloatArray) -> Sets:
    """Where det(constant + λ·linear + λ²·quadratic) ≥ 0. Of several holes, the widest is the gap."""
    k, cells = len(quadratic), constant.shape[:2]
    companion = np.broadcast_to(np.eye(2 * k, k=-k), (*cells, 2 * k, 2 * k)).copy()
    companion[..., :k, :] = -np.linalg.inv(quadratic) @ np.concatenate([linear, constant], axis=-1)
    roots = np.linalg.eigvals(tamed(companion))
    ends = np.sort(np.where(np.abs(roots.imag) <= _REAL * np.abs(roots), roots.real, np.nan), axis=-1)
    is_bounded = np.linalg.det(quadratic) < 0
    bounds = np.stack([ends[..., 0], np.fmax.reduce(ends, axis=-1)])
    if not is_bounded:
        bounds[0], bounds[1] = -np.inf, np.inf
    holes = np.pad(ends[..., 1:], [(0, 0), (0, 0), (0, 1)], constant_values=np.nan) if is_bounded else ends
    holes = holes.reshape(*cells, k, 2)
    widths = np.nan_to_num(holes[..., 1] - holes[..., 0])
    widest = np.take_along_axis(holes, widths.argmax(axis=-1)[..., None, None], axis=2)[:, :, 0]
    return Sets(bounds, np.where(widths.max(axis=-1) > 0, np.moveaxis(widest, -1, 0), np.nan))
