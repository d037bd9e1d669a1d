"""Giacomini and Kitagawa's (2021) credible region, which holds whatever the prior on the rotations."""

from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray
from ..inference.measures import Measure
from ..inference.workers import Runner
from .posterior import BUDGET, OutOfDraws
from .reduced_draws import FlatPosterior
from .rows import Rows
from .sets import Extremes, Sets

ROTATIONS = 500  # for each reduced form, where its set isn't found exactly
_CHUNK = 25
_TRIED_ENDS = 64


@dataclass(frozen=True)
class SetDraws:
    sets: Sets
    source: FlatPosterior
    is_exact: bool
    measure: Measure
    horizon: int

    def draws(self, reps: int, seed: int, run: Runner) -> tuple[FloatArray, float]:
        """So many sets that aren't empty, as (2, horizon + 1, variable, shock that has one, draw); and their share."""
        chunks = [(number, min(_CHUNK, reps - first)) for number, first in enumerate(range(0, reps, _CHUNK))]
        parts, tried = zip(*run(partial(self.chunk, seed), chunks))
        return np.concatenate(parts, axis=-1), reps / sum(tried)

    def chunk(self, seed: int, number: int, count: int) -> tuple[FloatArray, int]:
        generator, found, tried = np.random.default_rng([seed, 1, number]), list[FloatArray](), 0
        shocks = sorted(self.sets.bounded + self.sets.identified)
        while lacking := count - len(found):
            if tried > BUDGET * _CHUNK:
                raise OutOfDraws
            forms, tried = self.source.draw(lacking, generator), tried + lacking
            rows = self.sets.rotator.linear.at(forms)
            for k, (slopes, spanning) in enumerate(zip(forms.slopes, self.sets.spans(rows, generator))):
                if own := self._extremes(rows.take(slice(k, k + 1)), spanning, slopes, generator):
                    found.append(own.bounds[..., shocks])
        return np.stack(found, axis=-1), tried

    def _extremes(self, rows: Rows, spanning: FloatArray, slopes: FloatArray, generator: Generator) -> Extremes | None:
        if len(self.sets.proof_of_emptiness(rows, spanning)):
            return None
        if self.is_exact and (found := self.sets.exactly(rows, spanning, slopes, self.measure, self.horizon)):
            return found
        Q, weights, _ = self.sets.rotator.draw(rows.repeated(ROTATIONS), generator)
        return self.sets.among(rows, Q[weights > 0], slopes, self.measure, self.horizon) if weights.any() else None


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
