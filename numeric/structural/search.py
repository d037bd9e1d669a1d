"""Equality restrictions that have no closed form: scoring from many starts, and then from the estimate."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice

import numpy as np

from ...model import EstimationError
from ..assumptions.cells import Cells
from ..batches import FloatArray
from ..scoring import Climb, Steps
from .equalities import Estimate
from .estimator import Estimator, Problem
from .likelihood import impact_matrices
from .optimisation.ascent import Ascent
from .scheme import EXACT_FIT, SINGULAR

SAME_HEIGHT = 1e-9  # of two losses
SAME_STRUCTURE, _MOST_BLUR = 1e-4, 0.05  # of two rescaled impact matrices
_EXACT = 1e-12  # no start can beat a loss below this
_ROUNDS = 14
_STEPS, _DISTANCE_STEPS = 150, 60  # of a run. A distance has no analytic Hessian, and so its steps cost more.
_ROUND_WORK = 6e7  # a scoring step costs the cube of the moving cells, so a large model gets fewer starts
_SMALL = 12  # coordinates of a block that any starts will do for
_UNANIMOUS = 0.7  # where this share of the starts agree there is one peak
_CONFIRMATIONS = 10  # otherwise so many must agree, after two rounds and two more for each peak that was seen
_FAR = 1e3  # a run that stops beyond this was heading for infinity
_STRAYED = 0.7  # a mean cosine below this: the shocks have turned by over 45°, and may be each other
_RETRIES = 6
_LOWER_PEAKS = 3  # that are kept, as starts for a second step
_OTHER_HEIGHT = 1e-6  # two losses that differ by more belong to different peaks


@dataclass(frozen=True)
class Search(Estimate):
    starts: int
    confirmations: int
    climbs = True

    @property
    def working_floats(self) -> int:
        size = self._ascent.blocks.largest if self._ascent.blocks else len(self.theta)
        return super().working_floats + 8 * size**2 + self.estimator.working_floats

    @cached_property
    def _ascent(self) -> Ascent:
        return Ascent.of(self.problem)

    def maximise(self, problem: Problem, generator: np.random.Generator) -> tuple[FloatArray, int]:
        """A run that fails, strays far, or ends nearer to a rival is tried again in small steps and from other starts.

        Of the results that fit at least as well, the nearest to the estimate is kept.
        """
        point, rivals = self.theta, self.rivals[:8]
        run = self._ascent.posed(problem).climb(np.tile(point, (len(problem.sigma), 1)), Steps(cap=0.5))
        theta, loss = run.theta, np.where(run.converged, run.loss, np.inf)
        closeness = np.where(run.converged, self._closeness(theta, point), -1)
        doubtful = closeness < _STRAYED
        for rival in rivals:
            doubtful |= self._closeness(theta, rival) > closeness
        noise = 0.3 * (0.5 + np.abs(point)) * generator.standard_normal((_RETRIES, len(point)))
        starts, doubts = np.vstack([point, *rivals, point + noise]), np.flatnonzero(doubtful)
        size = -(-2 * len(theta) // len(starts))  # whose retries take the memory of two batches
        for rows in (doubts[first : first + size] for first in range(0, len(doubts), size)):
            steps = Steps(80, np.where(np.arange(len(starts)), 0.5, 0.1).repeat(len(rows)))
            ascent = self._ascent.posed(problem.take(np.tile(rows, len(starts))))
            again = ascent.climb(starts.repeat(len(rows), axis=0), steps)
            ends = (*again, self._closeness(again.theta, point))
            for end, height, converged, nearness in zip(*(np.split(own, len(starts)) for own in ends)):
                better = converged & (height <= loss[rows] + SAME_HEIGHT) & (nearness > closeness[rows])
                won = rows[better]
                theta[won], loss[won], closeness[won] = end[better], height[better], nearness[better]
        theta[~np.isfinite(loss)] = np.nan
        return theta, int((np.isfinite(loss) & (loss > EXACT_FIT)).sum()) if problem.is_saturated else 0

    def _closeness(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        theta = self.estimator.matched(theta, reference)
        cosines = np.abs(self.cosines(theta, reference))[:, self.estimator.cells.known]
        if not cosines.shape[1]:  # signs only bound every shock, so there is none to stay close to
            return np.ones(len(theta))
        return np.nan_to_num(cosines.mean(axis=1))


def search(estimator: Estimator, problem: Problem, guesses: list[FloatArray], user_first: bool) -> Search:
    """The highest peak that the guesses and seeded starts reach."""
    cells = estimator.cells
    runs: list[Climb] = []
    for run in islice(_rounds(estimator, problem, guesses), _ROUNDS):
        runs.append(run)
        theta, loss, converged = map(np.concatenate, zip(*runs))
        lowest = loss[converged].min(initial=np.inf)
        top = np.flatnonzero(converged & (loss <= lowest + SAME_HEIGHT * (1 + lowest)))
        peaks = len(np.unique(loss[converged].round(7)))
        is_confirmed = len(top) >= min(_CONFIRMATIONS, len(run.loss)) and len(runs) >= 2 + 2 * peaks
        agreed = is_confirmed or len(top) > max(_UNANIMOUS * len(loss), _CONFIRMATIONS / 2)
        if lowest < _EXACT or theta.shape[1] == problem.binding or (agreed and loss.min() > lowest - 1e-7):
            break
    if not len(top) or loss.min() < lowest - 1e-4 * (1 + lowest):
        raise EstimationError(_failure(theta, loss, converged, user_first))
    if lowest < _EXACT:  # runs that stalled near an exact fit are not other solutions
        top = top[loss[top] < _EXACT / 10 + 2 * abs(lowest)]
    theta[top] = estimator.in_order(theta[top])
    found = [top[k] for k in distinct_structures(cells, theta[top])]
    lower_peaks = _lower_peaks(theta[converged], loss[converged])
    result = Search(
        estimator, problem, theta[found[0]], (), (), "scoring", len(loss), len(top), lower_peaks=lower_peaks
    )
    if found[1:]:  # along a flat ridge, rounding leaves a peak's place this far open
        blur = np.clip(np.sqrt(_EXACT / max(result.solution.conditioning, SINGULAR)), SAME_STRUCTURE, _MOST_BLUR)
        found = [found[k] for k in distinct_structures(cells, theta[found], blur)]
        found.sort(key=lambda k: (not (user_first and k == 0), preference(cells, theta[k])))
    return result.moved_to(theta[found], 0)


def _lower_peaks(theta: FloatArray, loss: FloatArray) -> tuple[FloatArray, ...]:
    """One θ for each of the next few heights below the best, from runs that converged."""
    order = np.argsort(loss)
    begins_a_peak = np.diff(loss[order]) > _OTHER_HEIGHT
    return tuple(theta[order[1:][begins_a_peak][:_LOWER_PEAKS]])


def _rounds(estimator: Estimator, problem: Problem, guesses: list[FloatArray]) -> Iterator[Climb]:
    """Runs from fresh starts, a batch at a time. The guesses lead the first."""
    ascent, generator = Ascent.of(problem), np.random.default_rng(0)
    most = _STEPS if estimator.is_likelihood else _DISTANCE_STEPS
    size = ascent.blocks.largest if ascent.blocks else len(estimator.cells.side)
    batch, is_small = int(np.clip(_ROUND_WORK / (1 + size) ** 3, 3, 48)), bool(ascent.blocks) and size <= _SMALL
    for number in count():
        if is_small:
            starts = np.vstack([*guesses, generator.standard_normal((batch, estimator.cells.count))])
        else:
            starts = np.vstack([*guesses, estimator.starts(problem, batch, generator)])
        if is_small or (ascent.blocks and not number % 2):  # each way reaches peaks that the other seldom does
            yield ascent.climb(starts, Steps(most, compete=True))
        else:
            yield ascent.race(starts, most, len(guesses))
        guesses = []


def distinct_structures(cells: Cells, thetas: FloatArray, tolerance: float = SAME_STRUCTURE) -> list[int]:
    """The first of each group of rescaled θ whose identified columns of P differ only in their signs."""
    impacts, left = impact_matrices(cells, thetas)[..., cells.known], np.arange(len(thetas))
    kept: list[int] = []
    while len(left):
        kept.append(int(left[0]))
        gaps = np.minimum(*(np.abs(impacts[left[1:]] + sign * impacts[left[0]]).max(axis=1) for sign in (1, -1)))
        left = left[1:][~(gaps.max(axis=1, initial=0) < tolerance)]
    return kept


def preference(cells: Cells, theta: FloatArray) -> tuple[float, ...]:
    """The fixed order of equivalent structures: the largest own-shock variance shares come first."""
    squares = impact_matrices(cells, theta[None])[0] ** 2
    shares = squares / squares.sum(axis=1, keepdims=True)
    shares[:, list(cells.lost)] = 0
    return tuple(np.round([-shares.trace(), -(shares**2).sum(), *-shares.ravel()], 6))


def _failure(theta: FloatArray, loss: FloatArray, converged: np.ndarray, user_start: bool) -> str:
    inadmissible = ~np.isfinite(loss)
    runaway = ~converged & ~inadmissible & (np.abs(theta).max(axis=1, initial=0) > _FAR)
    stalled = ~converged & ~inadmissible & ~runaway
    return (
        f"No maximum of the likelihood was found. Scoring and Newton steps were tried from {len(loss)} starts"
        f"{', yours among them' if user_start else ''}: {runaway.sum()} ran off to infinity, "
        f"{stalled.sum()} stalled, {inadmissible.sum()} could not meet the restrictions with invertible A and B, "
        f"and {converged.sum()} ended on a peak below the highest point seen. The likelihood may have no maximum "
        "for these data: a coefficient that is normalised to 1 may really be 0, or a restriction may be far from "
        "true. Normalise another coefficient, relax a restriction, or give `start` values."
    )


SAME_LOSS = SAME_HEIGHT
