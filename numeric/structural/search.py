"""Equality restrictions that have no closed form: scoring from many starts, and for each draw from the estimate.

Scoring finds only a local maximum of the likelihood, which is a local minimum of the loss. So the search runs *rounds*
of seeded random starts, until enough runs agree on the lowest loss. Other structures with that same loss are kept as
the estimate's *rivals*. A draw is solved from the estimate instead, and is checked for having strayed to other shocks.

θ holds the free parameters of A u = B e, *rescaled* for residuals of variance 1, and P = A⁻¹B. A *problem* is the loss
for a batch of reduced forms, such as the bootstrap's *draws*. A *run* is the optimiser's path from one start. The
optimiser may split a model into *blocks*, which share no parameters and are solved apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice

import numpy as np

from ...model import EstimationError
from ..assumptions.cells import Cells
from ..batches import BoolArray, FloatArray, IntArray
from ..scoring import Runs, StepRule
from .equalities import MOST_RIVALS, EqualityScheme
from .likelihood import impact_matrices
from .optimisation.optimiser import Optimiser
from .scaled_model import Problem, ScaledModel
from .scheme import EXACT_FIT, SINGULAR

SAME_LOSS = 1e-9  # two runs whose losses differ by less fit equally well

_UNBEATABLE_LOSS = 1e-12  # no other start can do better than a loss below this
_DISTINCT_LOSS = 1e-6  # two runs whose losses differ by more ended in different local minima
_SAME_STRUCTURE = 1e-4  # two rescaled impact matrices that differ by less are the same
_WIDEST_TOLERANCE = 0.05  # to which that is raised where the likelihood is nearly flat

_MOST_ROUNDS = 14
_LIKELIHOOD_STEPS = 150  # the most in one run
_DISTANCE_STEPS = 60  # fewer, as a distance has no analytic Hessian, and so its steps cost more
_ROUND_WORK = 6e7  # a scoring step costs the cube of the moving cells, so a large model gets fewer starts
_SMALL_BLOCK = 12  # coordinates, up to which plain noise will do for the starts
_UNANIMOUS = 0.7  # where this share of the starts agree, there is one local minimum
_CONFIRMATIONS = 10  # otherwise so many must agree, after two rounds and two more for each minimum that was seen
_RUNNERS_UP = 3  # that are kept, as starts for a second step
_FAR = 1e3  # a run that stops with a parameter beyond this was heading for infinity

_STRAYED = 0.7  # a mean cosine below this: the shocks have turned by over 45°, and may be each other
_RANDOM_RETRIES = 6  # starts round the estimate, for a draw that is in doubt
_RETRY_STEPS = 80
_DRAW_CAP, _CAUTIOUS_CAP = 0.5, 0.1  # the longest steps of a draw's run, and of its second run from the estimate


@dataclass(frozen=True)
class Search(EqualityScheme):
    """An estimate that was found by scoring from many starts."""

    starts: int
    """How many starts were tried."""
    confirmations: int
    """How many of them reached the lowest loss."""
    is_iterative = True

    @property
    def working_floats(self) -> int:
        """About how many floats `solve` takes for each reduced form, mostly for the matrices of a scoring step.

        This limits how many draws are solved at a time.
        """
        blocks = self._optimiser.blocks
        parameter_count = blocks.largest if blocks else len(self.theta)  # the most that one step solves for
        return super().working_floats + 8 * parameter_count**2 + self.scaled_model.working_floats

    @cached_property
    def _optimiser(self) -> Optimiser:
        """The optimiser for the estimate's problem. Its choice of blocks and of parametrisation is reused for draws."""
        return Optimiser.of(self.problem)

    def optimum(self, problem: Problem, generator: np.random.Generator) -> tuple[FloatArray, int]:
        """The θ that scoring reaches from the estimate, for each member of the batch; and how many fits are inexact.

        A run that fails, strays far, or ends nearer to a rival than to the estimate is tried again. θ is nan where no
        run converges. A fit is inexact if a just-identified model can't reproduce that member's Σ̂.
        """
        rivals = self.rivals[:MOST_RIVALS]
        from_estimate = np.tile(self.theta, (len(problem.sigma), 1))
        runs = self._optimiser.for_problem(problem).minimise(from_estimate, StepRule(cap=_DRAW_CAP))
        theta = runs.theta
        loss = np.where(runs.converged, runs.loss, np.inf)
        closeness = np.where(runs.converged, self._closeness(theta, self.theta), -1)  # −1 is below any cosine

        # A draw is in doubt if its shocks are far from the estimate's, or nearer to those of a rival.
        is_doubtful = closeness < _STRAYED
        for rival in rivals:
            is_doubtful |= self._closeness(theta, rival) > closeness
        noise = 0.3 * (0.5 + np.abs(self.theta)) * generator.standard_normal((_RANDOM_RETRIES, len(self.theta)))
        starts = np.vstack([self.theta, *rivals, self.theta + noise])
        doubtful = np.flatnonzero(is_doubtful)
        at_a_time = -(-2 * len(theta) // len(starts))  # rounded up; their retries take the memory of two batches
        for first in range(0, len(doubtful), at_a_time):
            self._retry(problem, doubtful[first : first + at_a_time], starts, theta, loss, closeness)

        theta[~np.isfinite(loss)] = np.nan
        if not problem.is_saturated:  # an over-identified model is not expected to fit exactly
            return theta, 0
        return theta, int((np.isfinite(loss) & (loss > EXACT_FIT)).sum())

    def _retry(
        self,
        problem: Problem,
        members: IntArray,
        starts: FloatArray,
        theta: FloatArray,
        loss: FloatArray,
        closeness: FloatArray,
    ) -> None:
        """Solve these `members` of the batch again from each of the `starts`, and update the three arrays in place.

        These are draws whose first run failed or may have reached other shocks. `theta`, `loss` and `closeness` hold
        the results of the whole batch, where closeness is the mean cosine of a draw's shocks with the estimate's. A new
        end replaces a member's `theta` if it fits at least as well and is closer to the estimate. The first start is
        the estimate itself, and is run in smaller steps than before.
        """
        caps = np.full(len(starts), _DRAW_CAP)
        caps[0] = _CAUTIOUS_CAP
        optimiser = self._optimiser.for_problem(problem.take(np.tile(members, len(starts))))
        runs = optimiser.minimise(
            starts.repeat(len(members), axis=0), StepRule(_RETRY_STEPS, caps.repeat(len(members)))
        )
        new_closeness = self._closeness(runs.theta, self.theta)
        for ends in np.split(np.arange(len(runs.loss)), len(starts)):  # the runs from one start
            fits_as_well = runs.converged[ends] & (runs.loss[ends] <= loss[members] + SAME_LOSS)
            is_better = fits_as_well & (new_closeness[ends] > closeness[members])
            improved = members[is_better]
            theta[improved] = runs.theta[ends[is_better]]
            loss[improved] = runs.loss[ends[is_better]]
            closeness[improved] = new_closeness[ends[is_better]]

    def _closeness(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """(batch,): the mean absolute cosine between the identified shocks of each θ and those of the `reference` θ.

        It is 1 for the same shocks, whatever their signs. A low value shows that a draw has strayed to other shocks.
        """
        theta = self.scaled_model.ordered_like(theta, reference)
        # `known` lists the identified shocks. The others' columns of P are arbitrary, so their cosines say nothing.
        cosines = np.abs(self.cosines(theta, reference))[:, self.scaled_model.cells.known]
        if not cosines.shape[1]:  # all shocks are only set-identified, so there is none to stay close to
            return np.ones(len(theta))
        return np.nan_to_num(cosines.mean(axis=1))


def search(scaled_model: ScaledModel, problem: Problem, guesses: list[FloatArray], user_first: bool) -> Search:
    """Estimate θ for one reduced form, as the lowest loss that the `guesses` and seeded random starts reach.

    If several structures have that loss, a fixed rule, `preference`, chooses among them. But `user_first` says that the
    first guess is the user's own start, and then the structure that it led to is preferred. Raises EstimationError if
    no run converges near the lowest loss that was seen.
    """
    cells = scaled_model.cells
    runs = _runs_until_agreement(scaled_model, problem, guesses)
    theta, loss, converged = runs
    lowest, best = _best_runs(runs)
    if not len(best) or loss.min() < lowest - 1e-4 * (1 + lowest):  # an unfinished run got clearly lower
        raise EstimationError(_failure_message(runs, user_first))
    if lowest < _UNBEATABLE_LOSS:  # runs that stalled near an exact fit are not other solutions
        best = best[loss[best] < _UNBEATABLE_LOSS / 10 + 2 * abs(lowest)]

    theta[best] = scaled_model.in_order(theta[best])  # so that a mere reordering of shocks is no rival
    distinct = [best[k] for k in distinct_structures(cells, theta[best])]
    estimate = Search(
        scaled_model,
        problem,
        theta[distinct[0]],
        anchors=(),
        rivals=(),
        method="scoring",
        starts=len(loss),
        confirmations=len(best),
        runners_up=_runners_up(theta[converged], loss[converged]),
    )
    if len(distinct) > 1:
        # Where the likelihood is nearly flat, runs to the same minimum can end far apart. With λ for the smallest
        # eigenvalue of the information matrix, a distance d costs about λ·d², so a loss ε hides d = √(ε/λ).
        imprecision = np.sqrt(_UNBEATABLE_LOSS / max(estimate.solution.conditioning, SINGULAR))
        tolerance = np.clip(imprecision, _SAME_STRUCTURE, _WIDEST_TOLERANCE)
        distinct = [distinct[k] for k in distinct_structures(cells, theta[distinct], tolerance)]
        # Run 0 is the one from the user's start, if there is one, and then sorts first.
        distinct.sort(key=lambda run: (not (user_first and run == 0), preference(cells, theta[run])))
    return estimate.moved_to(theta[distinct], k=0)  # the others become its rivals


def distinct_structures(cells: Cells, thetas: FloatArray, tolerance: float = _SAME_STRUCTURE) -> list[int]:
    """The indices of the rescaled `thetas` that are different structures. Of any duplicates, the first is kept.

    Two are the same structure if their columns of P agree to within `tolerance`, up to their signs. Only the identified
    shocks, `cells.known`, are compared, since the other columns are arbitrary.
    """
    impacts = impact_matrices(cells, thetas)[..., cells.known]
    remaining = np.arange(len(thetas))
    kept: list[int] = []
    while len(remaining):
        first, others = remaining[0], remaining[1:]
        kept.append(int(first))
        same_sign = np.abs(impacts[others] - impacts[first]).max(axis=1)  # (other, shock)
        opposite_sign = np.abs(impacts[others] + impacts[first]).max(axis=1)
        # Give each column the sign that suits it better, and take the column that then differs most.
        largest_difference = np.minimum(opposite_sign, same_sign).max(axis=1, initial=0)
        remaining = others[~(largest_difference < tolerance)]
    return kept


def preference(cells: Cells, theta: FloatArray) -> tuple[float, ...]:
    """The sort key of one rescaled θ among structures that fit equally well. The first of them is reported.

    Let S_ij = P_ij²/(PP′)_ii be the share of shock j in the impact variance of variable i. First comes the structure
    with the largest trace of S, whose shocks explain the most of their own variables. Ties go to the larger sum of all
    S_ij², and then to the larger S_ij, row by row.
    """
    squares = impact_matrices(cells, theta[None])[0] ** 2
    shares = squares / squares.sum(axis=1, keepdims=True)
    shares[:, list(cells.lost)] = 0  # shocks that are not identified have arbitrary columns
    # The key is negated so that larger shares sort first, and rounded so that numerical noise breaks no tie.
    return tuple(np.round([-shares.trace(), -(shares**2).sum(), *-shares.ravel()], 6))


def _runs_until_agreement(scaled_model: ScaledModel, problem: Problem, guesses: list[FloatArray]) -> Runs:
    """The runs of all rounds together, up to the round after which more starts are unlikely to lower the loss."""
    rounds: list[Runs] = []
    for latest in islice(_rounds(scaled_model, problem, guesses), _MOST_ROUNDS):
        rounds.append(latest)
        runs = Runs(*map(np.concatenate, zip(*rounds)))  # join the rounds, field by field
        nothing_is_free = runs.theta.shape[1] == problem.binding  # as many constraints as parameters
        if nothing_is_free or _have_agreed(runs, len(rounds), len(latest.loss)):
            break
    return runs


def _have_agreed(runs: Runs, round_count: int, round_size: int) -> bool:
    """Whether the search can stop after these runs, which came in `round_count` rounds, the last of `round_size`.

    An exact fit stops it at once. Otherwise the lowest loss of the converged runs must be the lowest of all runs, and
    enough runs must have reached it. A large majority is enough. So are `_CONFIRMATIONS` runs, after two rounds and two
    more for each local minimum that was seen.
    """
    lowest, best = _best_runs(runs)
    if lowest < _UNBEATABLE_LOSS:
        return True
    minimum_count = len(np.unique(runs.loss[runs.converged].round(7)))  # a minimum is known by its loss
    is_confirmed = len(best) >= min(_CONFIRMATIONS, round_size) and round_count >= 2 + 2 * minimum_count
    is_unanimous = len(best) > max(_UNANIMOUS * len(runs.loss), _CONFIRMATIONS / 2)
    return (is_confirmed or is_unanimous) and bool(runs.loss.min() > lowest - 1e-7)


def _best_runs(runs: Runs) -> tuple[float, IntArray]:
    """The lowest loss of the runs that converged, or infinity if none did; and the indices of those that reach it."""
    lowest = runs.loss[runs.converged].min(initial=np.inf)
    is_best: BoolArray = runs.converged & (runs.loss <= lowest + SAME_LOSS * (1 + lowest))
    return lowest, np.flatnonzero(is_best)


def _rounds(scaled_model: ScaledModel, problem: Problem, guesses: list[FloatArray]) -> Iterator[Runs]:
    """Endless rounds of runs from fresh starts, always with the same seed. The `guesses` lead the first round.

    The caller stops once enough runs agree. A larger model gets fewer starts in a round, as each step costs more.
    """
    optimiser = Optimiser.of(problem)
    generator = np.random.default_rng(0)
    max_steps = _LIKELIHOOD_STEPS if scaled_model.is_likelihood else _DISTANCE_STEPS
    # The cost of a step grows with this: the largest block's parameters, or else all the free cells of A and B.
    size = optimiser.blocks.largest if optimiser.blocks else len(scaled_model.cells.side)
    round_size = int(np.clip(_ROUND_WORK / (1 + size) ** 3, 3, 48))
    has_small_blocks = bool(optimiser.blocks) and size <= _SMALL_BLOCK
    for number in count():
        if has_small_blocks:
            fresh_starts: FloatArray = generator.standard_normal((round_size, scaled_model.cells.count))
        else:
            fresh_starts = scaled_model.starts(problem, round_size, generator)
        starts = np.vstack([*guesses, fresh_starts])
        # `minimise` takes careful steps from every start, and `race` takes rough ones and finishes only the best runs.
        # With large blocks the rounds alternate, as each way reaches minima that the other seldom does.
        if has_small_blocks or (optimiser.blocks and number % 2 == 0):
            yield optimiser.minimise(starts, StepRule(max_steps, compete=True))
        else:
            yield optimiser.race(starts, max_steps, favoured=len(guesses))
        guesses = []


def _runners_up(theta: FloatArray, loss: FloatArray) -> tuple[FloatArray, ...]:
    """One θ for each of the next few local minima after the lowest, from runs that converged to `theta` with `loss`.

    They are kept as starts for a second step, such as a fit together with the lags, which may rank them differently.
    """
    order = np.argsort(loss)
    begins_a_minimum = np.diff(loss[order]) > _DISTINCT_LOSS
    first_runs = order[1:][begins_a_minimum]
    return tuple(theta[first_runs[:_RUNNERS_UP]])


def _failure_message(runs: Runs, has_user_start: bool) -> str:
    """What the user is told when the search finds no maximum: how its runs ended, and what to try."""
    converged = runs.converged
    inadmissible = ~np.isfinite(runs.loss)
    runaway = ~converged & ~inadmissible & (np.abs(runs.theta).max(axis=1, initial=0) > _FAR)
    stalled = ~converged & ~inadmissible & ~runaway
    return (
        f"No maximum of the likelihood was found. Scoring and Newton steps were tried from {len(runs.loss)} starts"
        f"{', yours among them' if has_user_start else ''}: {runaway.sum()} ran off to infinity, "
        f"{stalled.sum()} stalled, {inadmissible.sum()} could not meet the restrictions with invertible A and B, "
        f"and {converged.sum()} ended on a peak below the highest point seen. The likelihood may have no maximum "
        "for these data: a coefficient that is normalised to 1 may really be 0, or a restriction may be far from "
        "true. Normalise another coefficient, relax a restriction, or give `start` values."
    )
