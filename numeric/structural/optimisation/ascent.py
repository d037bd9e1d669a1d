"""Climbs in the coordinates that suit the model best."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...batches import FloatArray
from ...scoring import RUNAWAY, Climb, Problem, Steps, climb
from ..likelihood import Likelihood
from .blocks import Blocks
from .normalisation import Unnormalised

# Bold scouts find the most peaks of a plain pattern. Under constraints they all jump to one family of solutions.
_BOLD, _MILD = Steps(40, cap=3, rough=True, slack=1), Steps(40, rough=True, slack=0.03)
_CONTENDING = 1e-4  # of a loss: how far a scout that has settled may still be from its peak


@dataclass(frozen=True)
class Ascent:
    """It takes and gives θ, as `climb` does, but is free to pass where a normalised coefficient is 0."""

    problem: Problem
    freed: Unnormalised | None = None
    blocks: Blocks | None = None

    @staticmethod
    def of(problem: Problem) -> Ascent:
        if not isinstance(problem, Likelihood):
            return Ascent(problem)
        freed = Unnormalised.of(problem)
        return Ascent(problem, freed, Blocks.of(freed.likelihood if freed else problem))

    def posed(self, problem: Problem) -> Ascent:
        """For the same model, and other covariances."""
        if not isinstance(problem, Likelihood):
            return Ascent(problem)
        freed = self.freed and self.freed.posed(problem)
        return Ascent(
            problem, freed, self.blocks and replace(self.blocks, problem=freed.likelihood if freed else problem)
        )

    @np.errstate(all="ignore")
    def climb(self, start: FloatArray, steps: Steps) -> Climb:
        if not (self.freed or self.blocks):
            return climb(self.problem, start, steps)
        start = self.freed.entered(start) if self.freed else start
        if self.blocks and not steps.rough:
            ends, converged = self.blocks.climb(start, steps)
        else:
            ends, _, converged = climb(self.freed or self.problem, start, steps)
        theta = self.freed.left(ends) if self.freed else ends
        loss = self.problem.loss(theta)
        return Climb(theta, loss, converged & np.isfinite(loss) & (np.abs(theta).max(axis=1) < RUNAWAY))

    def race(self, starts: FloatArray, most: int, favoured: int) -> Climb:
        """Cheap steps from all the starts, and Newton's for the first `favoured` and for those that then lead."""
        is_plain = isinstance(self.problem, Likelihood) and self.problem.cells.is_linear and not self.problem.binding
        theta, loss, settled = self.climb(starts, _BOLD if is_plain else _MILD)
        leading = loss <= max(np.sort(loss)[len(loss) // 4], loss.min() + _CONTENDING)
        # Scoring can't settle on a peak where its matrix is nearly singular, and an easier one must not crowd that out.
        restless = np.flatnonzero(~settled)
        leading[restless[loss[restless].argsort()[: len(loss) // 6]]] = True
        theta[:favoured], leading[:favoured] = starts[:favoured], True
        converged, steps = np.zeros(len(starts), dtype=bool), Steps(most, scoring=0, compete=True)
        theta[leading], loss[leading], converged[leading] = self.climb(theta[leading], steps)
        return Climb(theta, loss, converged)
