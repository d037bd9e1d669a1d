"""Equality restrictions that have no closed form: scoring from many starts, and then from the estimate."""

from dataclasses import dataclass

import numpy as np

from ...model import EstimationError
from ..batches import FloatArray
from ..scoring import Climb, climb
from .cells import Cells
from .equalities import Estimate
from .estimator import Estimator, Problem
from .likelihood import Likelihood, impact_matrices
from .normalisation import unnormalised
from .scheme import EXACT_FIT
from .starts import nearest_parameters, starting_values

SAME_HEIGHT = 1e-9  # of two losses
SAME_STRUCTURE = 1e-4  # of two rescaled impact matrices
_EXACT = 1e-12  # no start can beat a loss below this
_ROUNDS = 10
_STEPS, _DISTANCE_STEPS = 150, 60  # of a run. A distance has no analytic Hessian, and so its steps cost more.
_ROUND_WORK = 4e7  # a scoring step costs the cube of the moving cells, so a large model gets fewer starts
_UNANIMOUS = 0.7  # where this share of the starts agree there is one peak
_CONFIRMATIONS = 10  # otherwise so many must agree, after three rounds
_FAR = 1e3  # a run that stops beyond this was heading for infinity
_STRAYED = 0.7  # a mean cosine below this: the shocks have turned by over 45°, and may be each other
_RETRIES = 6


@dataclass(frozen=True)
class Search(Estimate):
    starts: int
    confirmations: int
    climbs = True

    @property
    def working_floats(self) -> int:
        return super().working_floats + 8 * len(self.theta) ** 2 + self.estimator.working_floats

    def maximise(self, problem: Problem, generator: np.random.Generator) -> tuple[FloatArray, int]:
        """A run that fails, strays far, or ends nearer to a rival is tried again in small steps and from other starts.

        Of the results that fit at least as well, the nearest to the estimate is kept.
        """
        point, rivals = self.theta, self.rivals[:8]
        run = climb(problem, np.tile(point, (len(problem.sigma), 1)), cap=0.5)
        theta, loss = run.theta, np.where(run.converged, run.loss, np.inf)
        closeness = np.where(run.converged, self._closeness(theta, point), -1)
        doubtful = closeness < _STRAYED
        for rival in rivals:
            doubtful |= self._closeness(theta, rival) > closeness
        rows = np.flatnonzero(doubtful)
        noise = 0.3 * (0.5 + np.abs(point)) * generator.standard_normal((_RETRIES, len(point)))
        for start in (point, *rivals, *(point + noise)) if len(rows) else ():
            again = climb(problem.take(rows), np.tile(start, (len(rows), 1)), 80, 0.1 if start is point else 0.5)
            nearness = self._closeness(again.theta, point)
            better = again.converged & (again.loss <= loss[rows] + SAME_HEIGHT) & (nearness > closeness[rows])
            won = rows[better]
            theta[won], loss[won], closeness[won] = again.theta[better], again.loss[better], nearness[better]
        theta[~np.isfinite(loss)] = np.nan
        return theta, int((np.isfinite(loss) & (loss > EXACT_FIT)).sum()) if problem.is_saturated else 0

    def _closeness(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        theta = self.estimator.matched(theta, reference)
        return np.nan_to_num(np.abs(self.cosines(theta, reference))[:, self.estimator.cells.known].mean(axis=1))


def search(estimator: Estimator, problem: Problem, guesses: list[FloatArray], user_first: bool) -> Search:
    """The highest peak that the guesses and seeded starts reach."""
    cells, generator = estimator.cells, np.random.default_rng(0)
    batch = int(np.clip(_ROUND_WORK / (1 + len(cells.side)) ** 3, 8, 48))
    runs: list[Climb] = []
    other_form = unnormalised(problem) if isinstance(problem, Likelihood) else None
    steps = _STEPS if estimator.is_likelihood else _DISTANCE_STEPS
    for number in range(_ROUNDS):
        starts = estimator.starts(problem, batch, generator)
        if other_form and (number % 2 or problem.binding):
            ends = climb(other_form, starting_values(other_form, batch, generator), 60)
            impacts = impact_matrices(other_form.cells, ends.theta[np.isfinite(ends.loss)])
            starts = np.vstack(
                [starts[len(impacts) // 2 :], nearest_parameters(cells, impacts, starts[: len(impacts)])]
            )
        runs.append(climb(problem, starts if runs else np.vstack([*guesses, starts]), steps))
        theta, loss, converged = map(np.concatenate, zip(*runs))
        lowest = loss[converged].min(initial=np.inf)
        top = np.flatnonzero(converged & (loss <= lowest + SAME_HEIGHT * (1 + lowest)))
        agreed = len(top) > _UNANIMOUS * len(loss) or (len(top) >= _CONFIRMATIONS and len(runs) >= 3)
        if lowest < _EXACT or theta.shape[1] == problem.binding or (agreed and loss.min() > lowest - 1e-7):
            break
    if not len(top) or loss.min() < lowest - 1e-4 * (1 + lowest):
        raise EstimationError(_failure(theta, loss, converged, user_first))
    if lowest < _EXACT:  # runs that stalled on a flat ridge near an exact fit are not other solutions
        top = top[loss[top] < _EXACT / 10 + 2 * abs(lowest)]
    theta[top] = estimator.in_order(theta[top])
    found = [top[k] for k in distinct_structures(cells, theta[top])]
    found.sort(key=lambda k: (not (user_first and k == 0), preference(cells, theta[k])))
    return Search(estimator, problem, theta[found[0]], (), (), "scoring", len(loss), len(top)).moved_to(theta[found], 0)


def distinct_structures(cells: Cells, thetas: FloatArray) -> list[int]:
    """The first of each group of rescaled θ whose identified columns of P differ only in their signs."""
    impacts = impact_matrices(cells, thetas)[..., cells.known]
    kept: list[int] = []
    for k, impact in enumerate(impacts):
        gaps = np.minimum(*(np.abs(impacts[kept] + sign * impact).max(axis=1) for sign in (1, -1)))
        if not (gaps.max(axis=1) < SAME_STRUCTURE).any():
            kept.append(k)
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
