"""The robust credible region of Giacomini and Kitagawa (2021), which holds whatever the prior on the rotations.

The data tell only of the reduced form. So only that is drawn from its posterior, and each draw gives a whole identified
set. A response's region is the shortest interval that holds a given share of those sets. Draws whose set is empty are
left out, and their share is reported.

A set runs from the least to the greatest of a response, over the *admissible* rotations, which meet the zeros and the
signs. A *chunk* is a batch of draws with its own random stream, so that it can go to any worker.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray
from ...inference.measures import Measure
from ...parallel.runner import Runner
from ...reduced.levels import is_stable
from ...reduced.reduced_batch import ReducedBatch
from .posterior import BUDGET, OutOfDraws
from .reduced_draws import FlatPosterior
from .rows import RestrictionRows
from .sets import SetFinder

ROTATIONS = 500  # are tried at a time for each reduced form, where its set isn't found exactly
ENOUGH_ROTATIONS = 50  # with fewer admissible ones, as many are tried again
_MOST_BATCHES = 4  # of so many rotations, for one reduced form
_CHUNK_SIZE = 25  # sets in one task for a worker
_TRIED_LOWER_ENDS = 64  # of a credible region
_FAR = 1e6  # an infinite end counts as so many times the largest finite one, when lengths are compared


class DrawnSets(NamedTuple):
    """The identified sets of posterior draws of the reduced form. None of them is empty."""

    bounds: FloatArray
    """(lower or upper, …, draw). For responses the middle axes are (horizon + 1, variable, shock that has a set)."""
    rotations: FloatArray
    """For each draw, how many admissible rotations its bounds are the range of; infinity where they are exact."""
    tried: int
    """How many reduced forms were drawn, including those whose sets are empty, but none dropped as unstable."""

    @property
    def nonempty(self) -> float:
        """The posterior chance that the identified set is not empty.

        It is the share of the `tried` reduced forms that gave a set. It is reported because the region rests on those
        draws alone, and a low value casts doubt on the restrictions.
        """
        return len(self.rotations) / self.tried  # `rotations` has one entry for each set that is not empty


@dataclass(frozen=True)
class AnySetSampler(ABC):
    """Draws identified sets, with all that a worker needs. A chunk depends only on the seed and on its number.

    A subclass says what the sets are of, such as the responses or a function of them. In its methods `form` is one
    reduced form as a batch, and `rows` are the restrictions there.
    """

    sets: SetFinder
    reduced_posterior: FlatPosterior
    is_exact: bool
    """Whether the model's sets can be found exactly, from one cone."""
    stable: bool = field(default=False, kw_only=True)
    """Whether only reduced forms with a stable VAR are used."""

    @abstractmethod
    def exact_bounds(self, form: ReducedBatch, rows: RestrictionRows, spanning: FloatArray) -> FloatArray | None:
        """Return the exact bounds (lower or upper, …) in a model with one cone, or None if they can't be found."""

    @abstractmethod
    def bounds_among(self, form: ReducedBatch, rows: RestrictionRows, Q: FloatArray) -> FloatArray:
        """Return the bounds (lower or upper, …) over the admissible rotations Q (count, n, n)."""

    def draws(self, reps: int, seed: int, run: Runner) -> DrawnSets:
        """Return `reps` identified sets that are not empty. Raises OutOfDraws if nearly all are empty."""
        firsts = range(0, reps, _CHUNK_SIZE)
        tasks = [(number, min(_CHUNK_SIZE, reps - first)) for number, first in enumerate(firsts)]
        chunks = list(run(partial(self.chunk, seed), tasks))
        return DrawnSets(
            bounds=np.concatenate([chunk.bounds for chunk in chunks], axis=-1),
            rotations=np.concatenate([chunk.rotations for chunk in chunks]),
            tried=sum(chunk.tried for chunk in chunks),
        )

    def chunk(self, seed: int, number: int, count: int) -> DrawnSets:
        """Return the chunk with this `number`, by drawing reduced forms until `count` of them have a set."""
        generator = np.random.default_rng([seed, 1, number])
        rotator = self.sets.rotator
        bounds: list[FloatArray] = []
        rotation_counts = []
        drawn = 0
        tried = 0
        while len(bounds) < count:
            if drawn > BUDGET * _CHUNK_SIZE:
                raise OutOfDraws
            lacking = count - len(bounds)
            forms = self.reduced_posterior.draw(lacking, generator)
            drawn += lacking
            if self.stable:
                forms = forms.take(np.flatnonzero(is_stable(forms.coefficients, forms.beta)))
            if not len(forms.sigma):
                continue
            tried += len(forms.sigma)
            rows = rotator.restrictions.at(forms)
            for k, spanning in enumerate(rotator.spans(rows, generator)):
                member = np.array([k])
                drawn_set = self._identified_set(forms.take(member), rows.take(member), spanning, generator)
                if drawn_set is not None:
                    bounds.append(drawn_set[0])
                    rotation_counts.append(drawn_set[1])
        return DrawnSets(np.stack(bounds, axis=-1), np.array(rotation_counts), tried)

    def _identified_set(
        self, form: ReducedBatch, rows: RestrictionRows, spanning: FloatArray, generator: Generator
    ) -> tuple[FloatArray, float] | None:
        """Return the bounds at one reduced `form`, and the number of random rotations that they are the range of.

        That number is infinite for exact bounds. `rows` are the restrictions at the reduced form, and `spanning` spans
        the columns that the zeros allow each shock. The result is None if the set is proved empty, or if the first
        batch of rotations has no admissible one.
        """
        if len(self.sets.proof_of_emptiness(rows, spanning)):
            return None
        if self.is_exact:
            exact = self.exact_bounds(form, rows, spanning)
            if exact is not None:
                return exact, np.inf
        Q = self.sets.rotator.admissible(rows, ROTATIONS, generator)
        if not len(Q):
            return None
        for _ in range(_MOST_BATCHES - 1):
            if len(Q) >= ENOUGH_ROTATIONS:
                break
            Q = np.concatenate([Q, self.sets.rotator.admissible(rows, ROTATIONS, generator)])
        return self.bounds_among(form, rows, Q), len(Q)


@dataclass(frozen=True)
class SetSampler(AnySetSampler):
    """Draws the identified sets of the responses, cumulated and scaled as the `measure` asks."""

    measure: Measure
    horizon: int

    def exact_bounds(self, form: ReducedBatch, rows: RestrictionRows, spanning: FloatArray) -> FloatArray | None:
        """Return the exact bounds (2, horizon + 1, variable, shock), or None if the cone has too many edges."""
        extremes = self.sets.exactly(rows, spanning, form.slopes[0], self.measure, self.horizon)
        return None if extremes is None else extremes.bounds[..., sorted(self.sets.shocks)]

    def bounds_among(self, form: ReducedBatch, rows: RestrictionRows, Q: FloatArray) -> FloatArray:
        """Return the range (2, horizon + 1, variable, shock) of each response over the admissible rotations Q."""
        extremes = self.sets.among(rows, Q, form.slopes[0], self.measure, self.horizon)
        return extremes.bounds[..., sorted(self.sets.shocks)]


@np.errstate(all="ignore")
def credible_region(bounds: FloatArray, level: float) -> FloatArray:
    """Return the ends (2, …) of the shortest interval that holds the share `level` of the sets whole.

    `bounds` is (lower or upper, …, draw), and the interval must hold m = ⌈level·draws⌉ of the sets. First the sets are
    sorted by their lower ends, and up to 64 of those ends, evenly spaced in rank, are tried as the interval's. For
    each, the interval's upper end is the m-th smallest upper end among the sets that start there or later. Then the
    shortest of these candidates is chosen.
    """
    count = bounds.shape[-1]
    order = np.argsort(bounds[0], axis=-1)
    lower = np.take_along_axis(bounds[0], order, axis=-1)
    upper = np.take_along_axis(bounds[1], order, axis=-1)
    held = max(ceil(level * count - 1e-9), 1)  # rounding in the product must not ask for one set more

    candidates = []
    for first in np.unique(np.linspace(0, count - held, _TRIED_LOWER_ENDS).round().astype(int)):
        upper_end = np.partition(upper[..., first:], held - 1)[..., held - 1]
        candidates.append([lower[..., first], upper_end])
    intervals = np.array(candidates)  # (candidate, 2, …)

    # Infinite ends are clipped to ±far, so that intervals that are open on one side are compared by their finite ends.
    far = _FAR * np.abs(np.nan_to_num(intervals, posinf=0, neginf=0)).max(axis=(0, 1))
    lengths = np.diff(intervals.clip(-far, far), axis=1)
    return np.take_along_axis(intervals, lengths.argmin(axis=0)[None], axis=0)[0]
