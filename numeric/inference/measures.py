"""What is read off the responses: for shocks of what size, with which variables cumulated, and whether as shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray


class Scale(NamedTuple):
    """The shock moves the variable by `size` on impact; with no variable, it is so many standard deviations."""

    shock: int
    variable: int | None
    size: float


@dataclass(frozen=True)
class Measure:
    cumulated: tuple[int, ...] = ()
    shares: bool = False
    scales: tuple[Scale, ...] = ()

    def of(self, responses: FloatArray) -> FloatArray:
        """For one set of responses (horizon, variable, shock)."""
        return np.stack(list(self.slabs(responses[..., None])))[..., 0]

    def slabs(self, responses: FloatArray) -> Iterator[FloatArray]:
        """For draws (horizon, variable, shock, draw), a horizon at a time so that they are never copied whole.

        Shares are those of Lütkepohl (2005, 2.2): the running sum of a shock's squared responses, over that of all.
        """
        squares = np.zeros(1)
        for slab in self._summed(scaled(responses, self.scales)):
            if self.shares:
                squares = squares + slab**2
            yield squares / squares.sum(axis=1, keepdims=True) if self.shares else slab

    def changes(self, responses: FloatArray, changes: Iterator[FloatArray]) -> Iterator[FloatArray]:
        """The derivatives, from those of the responses. Each is (variable, direction, shock)."""
        changes = self._summed(_scaled_changes(responses, changes, self.scales) if self.scales else changes)
        return _share_changes(self._summed(iter(responses)), changes) if self.shares else changes

    def _summed(self, slabs: Iterator[FloatArray]) -> Iterator[FloatArray]:
        rows, total = list(self.cumulated), np.zeros(1)
        for slab in slabs:
            if len(rows) == len(slab):
                slab = total = total + slab
            elif rows:
                slab = slab.copy()
                slab[rows] = total = total + slab[rows]
            yield slab


def scaled(responses: FloatArray, scales: tuple[Scale, ...]) -> Iterator[FloatArray]:
    """Each draw by its own impact. Dividing first leaves that impact at exactly its size."""
    if not scales:
        return iter(responses)
    impacts, sizes = _impacts_and_sizes(responses[0], scales)
    return (slab / impacts * sizes[:, None] for slab in responses)


def _impacts_and_sizes(impact: FloatArray, scales: tuple[Scale, ...]) -> tuple[FloatArray, FloatArray]:
    impacts, sizes = np.ones_like(impact[0]), np.ones(impact.shape[1])
    for shock, variable, size in scales:
        impacts[shock], sizes[shock] = 1 if variable is None else impact[variable, shock], size
    return impacts, sizes


def _scaled_changes(
    responses: FloatArray, changes: Iterator[FloatArray], scales: tuple[Scale, ...]
) -> Iterator[FloatArray]:
    impacts, sizes = _impacts_and_sizes(responses[0], scales)
    for h, (response, change) in enumerate(zip(responses, changes)):
        if h == 0:
            by_impacts = np.zeros_like(change[0])
            for shock, variable, _ in (scale for scale in scales if scale.variable is not None):
                by_impacts[:, shock] = change[variable, :, shock]
        yield (change - (response / impacts)[:, None] * by_impacts) * (sizes / impacts)


def _share_changes(responses: Iterator[FloatArray], changes: Iterator[FloatArray]) -> Iterator[FloatArray]:
    squares = square_changes = np.zeros(1)
    for response, change in zip(responses, changes):
        squares = squares + response[:, None] ** 2
        square_changes = square_changes + 2 * response[:, None] * change
        total = squares.sum(axis=-1, keepdims=True)
        yield (square_changes - squares / total * square_changes.sum(axis=-1, keepdims=True)) / total
