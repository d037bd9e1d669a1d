"""Draws of reduced forms and rotations together, so that each form counts by its admissible share (Uhlig 2005).

Each reduced form is given one admissible rotation and a weight, and is kept as often as that weight holds a `unit`.
A heavy one is kept several times, and such repeats tell nothing new. So the sampler counts them, and starts again
with a larger unit, and more reduced forms, until its effective size is adequate or its budget is reached.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray, chunks_of, inverse
from ...parallel.runner import Runner
from ...reduced.refitting import ReducedForms
from ..response_restrictions import Restrictions
from .reduced_draws import FlatPosterior
from .rotations import Drawn, Rotator

BUDGET = 400  # reduced forms for each draw, after which the search for admissible ones is given up
ADEQUATE = 0.5  # the least effective size that is accepted, as a share of the draws
_WORKING_FLOATS = 3_000_000
_PILOT, _LONGEST_PILOT = 40, 8000  # reduced forms with a weight, and in all
_SINGLE = 0.8  # of the weight lies on forms that are never kept twice
_THINNING = 3  # by which the unit grows after draws that are not adequate


class OutOfDraws(Exception):
    """The budget ran out."""


class Admissible(NamedTuple):
    """Equally weighted draws."""

    forms: ReducedForms
    impact: FloatArray
    sums: FloatArray
    """Over all that were tried: 1, their shares w, and w·a and w·a² for any further weights a."""

    @property
    def acceptance(self) -> float:
        return float(self.sums[1] / self.sums[0])

    @property
    def effective_size(self) -> float:
        """(Σc)²/Σc², where c counts the copies of each distinct structure: Kish's effective sample size."""
        is_new = (self.impact[1:] != self.impact[:-1]).any(axis=(1, 2))  # copies stand side by side
        copies = np.diff([-1, *np.flatnonzero(is_new), len(is_new)])
        return float(copies.sum() ** 2 / (copies**2).sum())

    @property
    def effective_share(self) -> float:
        """The effective size over the draws; or, if that is less, the same share for any further weights."""
        share_of_weights = float(self.sums[2] ** 2 / (self.sums[1] * self.sums[3]))
        return min(self.effective_size / len(self.impact), share_of_weights)

    @property
    def is_adequate(self) -> bool:
        return self.effective_size >= ADEQUATE * len(self.impact)


@dataclass(frozen=True)
class Posterior:
    """All that a worker needs. A chunk depends only on the seed and on its number."""

    rotator: Rotator
    source: FlatPosterior
    at_estimate: bool = False
    zeros: Restrictions | None = None
    """Those of a model that is to have Arias, Rubio-Ramírez and Waggoner's weights."""
    unit: float = 1.0
    """The weight that is worth one draw."""
    rate: float = 1.0
    """Of draws to each reduced form."""

    def piloted(self) -> Posterior:
        """With a unit that suits the weights of a short trial. Raises OutOfDraws if almost none has any weight."""
        generator, weights = np.random.default_rng([0, 3]), np.zeros(0)
        while np.count_nonzero(weights) < _PILOT and len(weights) < _LONGEST_PILOT:
            _, _, shares, further = self._weighed(min(max(4 * _PILOT, len(weights)), self._largest), generator)
            weights = np.append(weights, shares * further)
        ordered = np.sort(weights)
        unit = ordered[np.searchsorted(ordered.cumsum(), _SINGLE * ordered.sum())]
        if not (BUDGET * np.count_nonzero(weights) > len(weights) and 0 < weights.mean() < np.inf):
            raise OutOfDraws
        unit = min(unit, self.rotator.budget * weights.mean())
        return replace(self, unit=unit, rate=weights.mean() / unit)

    def draws(self, reps: int, seed: int, run: Runner) -> Admissible:
        """So many draws, which are adequate unless the budget doesn't allow it."""
        sampler, draws = self, self._at_this_unit(reps, seed, run)
        while not draws.is_adequate:
            rate = reps / draws.sums[0]
            factor = min(_THINNING, self.rotator.budget * rate, self.rotator.budget * sampler.rate)
            if factor < 1.3:  # too little of the budget is left to make a difference
                break
            sampler = replace(sampler, unit=sampler.unit * factor, rate=sampler.rate / factor)
            try:
                draws = sampler._at_this_unit(reps, seed, run)
            except OutOfDraws:
                break
        return draws

    def _at_this_unit(self, reps: int, seed: int, run: Runner) -> Admissible:
        return _joined(list(run(partial(self.chunk, seed), chunks_of(reps, self.source.working_floats))))

    def chunk(self, seed: int, number: int, count: int) -> Admissible:
        generator, parts, lacking, tried = np.random.default_rng([seed, 0, number]), [], count, 0
        while lacking:
            if tried > BUDGET * (count + _PILOT):
                raise OutOfDraws
            tried += (size := min(int(lacking / self.rate) + 16, self._largest))
            forms, impact, shares, further = self._weighed(size, generator)
            copies = (shares * further / self.unit + generator.random(size)).clip(0, count).astype(int)
            kept = np.arange(size).repeat(copies)[:lacking]
            sums = np.array([size, *((shares * further**power).sum() for power in range(3))])
            parts.append(Admissible(forms.take(kept * (not self.at_estimate)), impact[kept], sums))
            lacking -= len(kept)
        return _joined(parts)

    @property
    def _largest(self) -> int:
        return max(_WORKING_FLOATS // (self.rotator.working_floats + self.source.working_floats), 1)

    @np.errstate(all="ignore")
    def _weighed(self, count: int, generator: Generator) -> tuple[ReducedForms, FloatArray, FloatArray, FloatArray]:
        point = self.source.estimate
        forms = ReducedForms(point.coefficients, point.sigma, point.beta, gamma=point.gamma)
        forms = forms if self.at_estimate else self.source.draw(count, generator)
        rows = self.rotator.linear.at(forms)
        drawn = self.rotator.draw(rows.repeated(count) if self.at_estimate else rows, generator)
        impact = rows.root @ drawn.Q
        return forms, impact, drawn.weights, self._volume(forms, impact, drawn) if self.zeros else np.ones(count)

    def _volume(self, forms: ReducedForms, impact: FloatArray, drawn: Drawn) -> FloatArray:
        """Their prior is on the surface of the zeros in (P⁻¹, P⁻¹·lags). By the co-area formula its density is the
        volume that the zeros' gradients span there, over the one that they span in Q."""
        assert self.zeros is not None
        K, P, own = inverse(impact), impact[:, None], self.zeros.given(forms)
        by_lags = P.mT @ self.zeros.by_coefficients(forms, K, impact)
        by_K = own.on_A + own.on_inverse - P.mT @ own.on_impact @ P.mT - by_lags @ forms.coefficients.mT[:, None]
        gradients = np.concatenate([by_K, by_lags], axis=3).reshape(*by_K.shape[:2], -1)
        return np.nan_to_num(np.exp(np.linalg.slogdet(gradients @ gradients.mT)[1] / 2 - drawn.crowding))


def _joined(parts: list[Admissible]) -> Admissible:
    first = parts[0].forms
    arrays = {
        key: np.concatenate([getattr(own.forms, key) for own in parts])
        for key, value in vars(first).items()
        if isinstance(value, np.ndarray)
    }
    impact, sums = np.concatenate([own.impact for own in parts]), np.sum([own.sums for own in parts], axis=0)
    return Admissible(replace(first, **arrays), impact, sums)  # type: ignore[arg-type]
