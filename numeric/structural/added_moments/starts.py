"""Closed forms with instruments or regimes, and starting values where there is none."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ...assumptions.response_restrictions import Constraints
from ...batches import FloatArray, cholesky, inverse, tamed
from ..formulas.rotations import Rotations
from ..likelihood import Likelihood
from ..optimisation.starts import nearest_parameters, starting_values
from .problems import MomentProblem


@dataclass(frozen=True)
class Instrumented:
    """With nothing to test, that an instrument is uncorrelated with a shock is one more zero on that row of P⁻¹."""

    rotations: Rotations
    is_fiml = False

    @staticmethod
    def detect(problem: MomentProblem) -> "Instrumented | None":
        applies = problem.is_saturated and len(problem.weights) == 1
        return Instrumented(rotations) if applies and (rotations := Rotations.detect(_with_zeros(problem))) else None

    def solve(self, problem: MomentProblem) -> FloatArray:
        return problem.layout.completed(self.rotations.solve(_with_zeros(problem)), problem.covariances, problem.gamma)


@dataclass(frozen=True)
class Eigenvectors:
    """With two regimes and nothing to test, P makes both covariances diagonal."""

    is_fiml = True

    def solve(self, problem: MomentProblem) -> FloatArray:
        root, cells = cholesky(problem.sigma), problem.cells
        turn = np.linalg.eigh(tamed(inverse(root) @ problem.covariances[:, 1] @ inverse(root).mT))[1]
        theta = nearest_parameters(cells, root @ turn, np.zeros((len(root), cells.count)))
        return problem.layout.completed(
            nearest_parameters(cells, root @ turn, theta), problem.covariances, problem.gamma
        )


@np.errstate(all="ignore")
def moment_starts(problem: MomentProblem, count: int, generator: Generator) -> FloatArray:
    """A third are those of the restrictions alone. The rest turn Σ's root towards what the added moments suggest."""
    cells, n, root = problem.cells, problem.cells.n, cholesky(problem.sigma[0])
    theta = starting_values(Likelihood(cells, problem.sigma), count, generator)
    guided, white = np.arange(count) % 3 > 0, inverse(root)
    turns = generator.standard_normal((guided.sum(), n, n))
    if len(problem.weights) > 1:
        mixes = np.tensordot(generator.random((len(turns), len(problem.weights) - 1)), problem.covariances[0, 1:], 1)
        turns = np.linalg.eigh(white @ mixes @ white.T)[1] * np.sign(turns[:, :1])
        orders = generator.permuted(np.tile(np.arange(n), (len(turns), 1)), axis=1)
        turns = np.take_along_axis(turns, orders[:, None], axis=2)
        turns[::2] = [_by_pattern(problem, root, turn, generator) for turn in turns[::2]]
    if problem.gamma.size:
        directions = white @ problem.gamma[0] / np.linalg.norm(white @ problem.gamma[0], axis=0)
        pulls = problem.layout.relevant.T * generator.standard_normal((len(turns), *problem.layout.relevant.T.shape))
        pulled = np.arange(len(turns)) % 2 if len(problem.weights) > 1 else np.ones(len(turns))
        left, _, right = np.linalg.svd(tamed(turns + 20 * pulled[:, None, None] * (directions @ pulls)))
        turns = left @ right
    theta[guided] = nearest_parameters(cells, root @ turns, theta[guided])
    drift = generator.standard_normal((count, problem.layout.places.max(initial=-1) + 1 - cells.count))
    drift *= generator.choice([0, 0.5, 1.5], (count, 1))
    return problem.layout.completed(theta, problem.covariances, problem.gamma, drift)


def _by_pattern(problem: MomentProblem, root: FloatArray, turn: FloatArray, generator: Generator) -> FloatArray:
    """With its columns in about the order that best suits the zeros of B, or of A."""
    from scipy.optimize import linear_sum_assignment

    cells, impact = problem.cells, root @ turn
    zero = ~cells.present
    lines, zeros = (impact, zero[1]) if cells.side.all() else (inverse(impact).T, zero[0].T)
    costs = zeros.T @ (lines**2 / (lines**2).sum(axis=0))
    return turn[:, linear_sum_assignment(np.nan_to_num(costs) + 0.1 * generator.random(costs.shape))[1]]


def _with_zeros(problem: MomentProblem) -> Likelihood:
    (shocks, columns), (count, n, _) = np.nonzero(~problem.layout.relevant), problem.gamma.shape
    on_inverse = np.zeros((count, len(shocks), n, n))
    on_inverse[:, np.arange(len(shocks)), shocks] = (problem.gamma / np.linalg.norm(problem.gamma, axis=1)[:, None]).mT[
        :, columns
    ]
    parts = [0 * on_inverse, 0 * on_inverse, on_inverse, np.zeros((count, len(shocks), problem.cells.count + 1))]
    if own := problem.constraints:
        parts = [
            np.concatenate(pair, axis=1) for pair in zip((own.on_impact, own.on_A, own.on_inverse, own.affine), parts)
        ]
    constraints = Constraints(parts[0], parts[1], parts[2], parts[3], problem.binding + len(shocks))
    return replace(Likelihood(problem.cells, problem.sigma), constraints=constraints if constraints.rank else None)
