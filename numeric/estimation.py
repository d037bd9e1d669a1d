"""FIML for A and B: a closed form where there is one, and otherwise scoring from many starts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..spec import EstimationError, ModelError
from .batches import FloatArray, inverse
from .cells import Cells
from .constraints import Constraints
from .equationwise import Equationwise, TiedEquationwise
from .likelihood import Likelihood, impact_matrices
from .rotations import Rotations
from .scoring import Climb, climb
from .signs import Anchor, Signs
from .starts import starting_values

EXACT = 1e-12  # a loss below this reproduces Σ
EXACT_FIT = 1e-9  # below this, a just-identified model counts as solved
SAME_HEIGHT = 1e-9
SAME_STRUCTURE = 1e-4
CONFIRMATIONS = 10  # starts that must agree on a maximum that is not an exact fit
ROUNDS = 10


@dataclass(frozen=True)
class Estimator:
    """A model in units where the residual variances are 1, and the way to solve it."""

    cells: Cells
    deviations: FloatArray
    equations: FloatArray
    units: FloatArray
    signs: Signs
    closed_form: Equationwise | TiedEquationwise | Rotations | None = None

    def problem(self, sigma: FloatArray, constraints: Constraints | None) -> Likelihood:
        """The likelihood for a batch of reduced forms in the data's units."""
        if constraints:
            constraints = self.rescale(constraints)
            constraints = constraints.divided(constraints.sizes())
        return Likelihood(self.cells, sigma / np.outer(self.deviations, self.deviations), constraints)

    def rescale(self, constraints: Constraints) -> Constraints:
        return constraints.rescaled(self.deviations, self.equations, self.units)

    def solve_directly(self, problem: Likelihood) -> FloatArray:
        if isinstance(self.closed_form, Equationwise | TiedEquationwise):
            return self.closed_form.solve(problem.sigma)
        assert self.closed_form is not None
        return self.closed_form.solve(problem)

    def matrices(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A, B and P in the data's units, from a batch of rescaled θ."""
        A, B = self.cells.matrices(theta)
        rows = self.equations[:, None]
        return A / (rows * self.deviations), B / rows, self.deviations[:, None] * (inverse(A) @ B)


@dataclass(frozen=True)
class Estimate:
    estimator: Estimator
    problem: Likelihood
    theta: FloatArray
    """Rescaled: the parameters are theta·estimator.units."""
    loss: float
    method: str
    anchors: tuple[Anchor, ...]
    """The cells that the sign rule made positive."""
    steps: int = 0
    starts: int = 0
    confirmations: int = 0
    rivals: tuple[FloatArray, ...] = ()
    """Other structures with the same likelihood that the search met."""

    @property
    def is_fiml(self) -> bool:
        form = self.estimator.closed_form
        return not isinstance(form, Equationwise | TiedEquationwise) or form.is_fiml


@np.errstate(all="ignore")
def estimate(
    cells: Cells,
    signs: Signs,
    sigma: FloatArray,
    constraints: Constraints | None = None,
    start: FloatArray | None = None,
    method: str = "fiml",
) -> Estimate:
    """The global maximum of the likelihood for one Σ̂; or, for `method` "2sls", Fackler's estimator."""
    deviations = np.sqrt(sigma.diagonal())
    scaled, equations, units = cells.rescaled(deviations)
    estimator = Estimator(scaled, deviations, equations, units, signs)
    problem = estimator.problem(sigma[None], constraints)
    triangular = None if problem.binding else Equationwise.detect(scaled) or TiedEquationwise.detect(scaled)
    if method == "2sls" and not triangular:
        raise ModelError(
            'method "2sls" needs a quasi-triangular model: a diagonal B, a linear A and no long-run restrictions, '
            'and an order of the equations in which the k-th has at most k - 1 new parameters. Use "fiml".'
        )
    form = triangular if triangular and (triangular.is_fiml or method == "2sls") else Rotations.detect(problem)
    if form:
        direct = Estimator(scaled, deviations, equations, units, signs, form)
        theta = direct.solve_directly(problem)
        loss = float(problem.loss(theta)[0])
        saturated = cells.count - problem.binding == cells.n * (cells.n + 1) // 2
        meets = not problem.binding or np.abs(problem.equations(theta)[0]).max() < 1e-8
        if meets and loss < (EXACT_FIT if saturated else np.inf) and np.abs(theta).max(initial=0) < 1e9:
            best, anchors = signs.normalise(scaled, theta[0])
            name = "2sls" if method == "2sls" else "closed form"
            return Estimate(direct, problem, best, max(loss, 0), name, tuple(anchors))
        if method == "2sls":
            raise EstimationError('2SLS failed: its instruments are collinear for these data. Try method "fiml".')
    guesses: list[FloatArray] = [] if start is None else [start / units]
    if triangular:
        guesses.append(triangular.solve(problem.sigma)[0])
    return _search(estimator, problem, guesses, start is not None)


def distinct_structures(cells: Cells, thetas: FloatArray) -> list[int]:
    """The first of each group of rescaled θ whose impact matrices differ only in column signs."""
    impacts = impact_matrices(cells, thetas)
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
    return tuple(np.round([-shares.trace(), -(shares**2).sum(), *-shares.ravel()], 6))


def _search(estimator: Estimator, problem: Likelihood, guesses: list[FloatArray], user_first: bool) -> Estimate:
    cells = estimator.cells
    generator = np.random.default_rng(0)
    batch = int(np.clip(4e7 / (1 + len(cells.side)) ** 3, 8, 48))
    runs: list[Climb] = []
    for _ in range(ROUNDS):
        starts = starting_values(problem, batch, generator)
        runs.append(climb(problem, starts if runs else np.vstack([*guesses, starts])))
        theta, loss, converged, steps = (
            np.concatenate([getattr(run, key) for run in runs]) for key in ("theta", "loss", "converged", "steps")
        )
        lowest = loss[converged].min(initial=np.inf)
        top = np.flatnonzero(converged & (loss <= lowest + SAME_HEIGHT * (1 + lowest)))
        if lowest < EXACT or cells.count == problem.binding:
            break
        # Where every start agrees there is one peak. Where they don't, look harder for a higher one.
        unanimous = len(top) > 0.7 * len(loss)
        if (unanimous or (len(top) >= CONFIRMATIONS and len(runs) >= 3)) and loss.min() > lowest - 1e-7:
            break
    if not len(top) or loss.min() < lowest - 1e-4 * (1 + lowest):
        raise EstimationError(_failure(theta, loss, converged, bool(user_first)))
    if lowest < EXACT:  # runs that stalled on a flat ridge near an exact fit are not other solutions
        top = top[loss[top] < 1e-13 + 2 * abs(lowest)]
    found = [top[k] for k in distinct_structures(cells, theta[top])]
    found.sort(key=lambda k: (not (user_first and k == 0), preference(cells, theta[k])))
    signed = [estimator.signs.normalise(cells, theta[k]) for k in found]
    return Estimate(
        estimator,
        problem,
        signed[0][0],
        max(float(loss[found[0]]), 0),
        "scoring",
        tuple(signed[0][1]),
        int(steps[found[0]]),
        len(loss),
        len(top),
        tuple(rival for rival, _ in signed[1:]),
    )


def _failure(theta: FloatArray, loss: FloatArray, converged: np.ndarray, user_start: bool) -> str:
    inadmissible = ~np.isfinite(loss)
    runaway = ~converged & ~inadmissible & (np.abs(theta).max(axis=1, initial=0) > 1e3)
    stalled = ~converged & ~inadmissible & ~runaway
    return (
        f"No maximum of the likelihood was found. Scoring and Newton steps were tried from {len(loss)} starts"
        f"{', yours among them' if user_start else ''}: {runaway.sum()} ran off to infinity, "
        f"{stalled.sum()} stalled, {inadmissible.sum()} could not meet the restrictions with invertible A and B, "
        f"and {converged.sum()} ended on a peak below the highest point seen. The likelihood may have no maximum "
        "for these data: a coefficient that is normalised to 1 may really be 0, or a restriction may be far from "
        "true. Normalise another coefficient, relax a restriction, or give `start` values."
    )
