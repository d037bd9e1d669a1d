"""Giacomini and Kitagawa's (2021) credible region, which holds whatever the prior on the rotations."""

from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray
from ...inference.measures import Measure
from ...parallel.runner import Runner
from .posterior import BUDGET, OutOfDraws
from .reduced_draws import FlatPosterior
from .rows import Rows
from .sets import Extremes, Sets

ROTATIONS = 500  # for each reduced form, where its set isn't found exactly
ENOUGH, _MOST_BATCHES = 50, 4  # with fewer admissible ones, as many are tried again, up to so many times in all
_CHUNK = 25
_TRIED_ENDS = 64


class DrawnSets(NamedTuple):
    bounds: FloatArray
    """(2, horizon + 1, variable, shock that has a set, draw)."""
    rotations: FloatArray
    """For each draw, how many admissible rotations its bounds are the range of; infinity where they are exact."""
    tried: int
    """The reduced forms that were drawn, with those whose sets are empty."""

    @property
    def nonempty(self) -> float:
        return len(self.rotations) / self.tried


@dataclass(frozen=True)
class SetDraws:
    sets: Sets
    source: FlatPosterior
    is_exact: bool
    measure: Measure
    horizon: int

    def draws(self, reps: int, seed: int, run: Runner) -> DrawnSets:
        """So many sets that aren't empty."""
        chunks = [(number, min(_CHUNK, reps - first)) for number, first in enumerate(range(0, reps, _CHUNK))]
        bounds, rotations, tried = zip(*run(partial(self.chunk, seed), chunks))
        return DrawnSets(np.concatenate(bounds, axis=-1), np.concatenate(rotations), sum(tried))

    def chunk(self, seed: int, number: int, count: int) -> DrawnSets:
        generator, rotator = np.random.default_rng([seed, 1, number]), self.sets.rotator
        shocks = sorted(self.sets.bounded + self.sets.identified)
        bounds, rotations, tried = list[FloatArray](), [], 0
        while lacking := count - len(bounds):
            if tried > BUDGET * _CHUNK:
                raise OutOfDraws
            forms = self.source.draw(lacking, generator)
            tried += lacking
            rows = rotator.linear.at(forms)
            for k, (slopes, spanning) in enumerate(zip(forms.slopes, rotator.spans(rows, generator))):
                if extremes := self._extremes(rows.take(slice(k, k + 1)), spanning, slopes, generator):
                    bounds.append(extremes.bounds[..., shocks])
                    rotations.append(np.inf if extremes.rotations is None else len(extremes.rotations))
        return DrawnSets(np.stack(bounds, axis=-1), np.array(rotations), tried)

    def _extremes(self, rows: Rows, spanning: FloatArray, slopes: FloatArray, generator: Generator) -> Extremes | None:
        """The set of one reduced form; None if it is empty, or if no admissible rotation is found."""
        if len(self.sets.proof_of_emptiness(rows, spanning)):
            return None
        if self.is_exact and (exact := self.sets.exactly(rows, spanning, slopes, self.measure, self.horizon)):
            return exact
        Q = self.sets.rotator.admissible(rows, ROTATIONS, generator)
        if not len(Q):
            return None
        for _ in range(_MOST_BATCHES - 1):
            if len(Q) >= ENOUGH:
                break
            Q = np.concatenate([Q, self.sets.rotator.admissible(rows, ROTATIONS, generator)])
        return self.sets.among(rows, Q, slopes, self.measure, self.horizon)


@np.errstate(all="ignore")
def credible_region(bounds: FloatArray, level: float) -> FloatArray:
    """The shortest interval that holds that share of the sets whole, for `bounds` (2, ..., draw)."""
    order, count = np.argsort(bounds[0], axis=-1), bounds.shape[-1]
    lower, upper = (np.take_along_axis(own, order, axis=-1) for own in bounds)
    held = max(ceil(level * count - 1e-9), 1)
    firsts = np.unique(np.linspace(0, count - held, _TRIED_ENDS).round().astype(int))
    ends = np.array([[lower[..., k], np.partition(upper[..., k:], held - 1)[..., held - 1]] for k in firsts])
    # Of intervals that are open on one side, the one that ends soonest on the other.
    lengths = np.diff(
        ends.clip(-(far := 1e6 * np.abs(np.nan_to_num(ends, posinf=0, neginf=0)).max(axis=(0, 1))), far), axis=1
    )
    return np.take_along_axis(ends, lengths.argmin(axis=0)[None], axis=0)[0]
