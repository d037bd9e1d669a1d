"""Starting values that need nothing from the user."""

import numpy as np

from ...assumptions.cells import Cells
from ...batches import FloatArray, cholesky, inverse, solve, tamed
from ..likelihood import Likelihood, impact_matrices
from .frames import likely_impacts


def nearest_parameters(cells: Cells, impact: FloatArray, theta: FloatArray) -> FloatArray:
    """θ that makes A(θ)·P − B(θ) smallest, for each P of a batch; `theta` starts a nonlinear search."""
    same_row = cells.row[:, None] == cells.row
    along = np.where(cells.side[:, None], -np.eye(cells.n)[cells.column], impact[:, cells.column])
    for _ in range(1 if cells.is_linear else 4):
        A, B = cells.matrices(theta)
        slope = ((A @ impact - B)[:, cells.row] * along).sum(axis=-1)
        normal = cells.chain(cells.chain(same_row * (along @ along.mT), theta).mT, theta)
        ridge = (1e-12 if cells.is_linear else 1e-2) * np.eye(cells.count)
        theta = theta - solve(normal + ridge, cells.chain(slope[:, None], theta).mT)[..., 0]
    return theta


@np.errstate(all="ignore")
def starting_values(problem: Likelihood, count: int, generator: np.random.Generator) -> FloatArray:
    """`count` starts for the rescaled model, of four kinds.

    One kind alternates between the rotations of Σ's root and the patterns. One is built to have the model's zeros.
    One is near the identity. One is plain noise, for the maxima that the others are drawn away from.
    """
    cells, n = problem.cells, problem.cells.n
    framed = max(count // 4, min(count - 1, 4)) if cells.is_linear and not problem.binding else 0
    guided, near = max(count // (8 if framed else 2), 1), count // 8
    theta = generator.standard_normal((count, cells.count))
    rotated, with_zeros, plain, noise = np.split(theta, np.cumsum([guided, framed, near]))

    root, rotation = cholesky(problem.sigma[0]), np.linalg.qr(generator.standard_normal((guided, n, n)))[0]
    rotation[0] = np.eye(n)
    for _ in range(3):
        rotated[:] = nearest_parameters(cells, root @ rotation, rotated)
        left, _, right = np.linalg.svd(tamed(inverse(root) @ impact_matrices(cells, rotated)))
        rotation = left @ right
    rotated[1:] += 0.05 * generator.standard_normal((guided - 1, cells.count))

    if len(with_zeros):
        with_zeros[:] = nearest_parameters(cells, likely_impacts(cells, root, len(with_zeros), generator), with_zeros)
    plain[:] = nearest_parameters(cells, np.broadcast_to(np.eye(n), (len(plain), n, n)), plain) + 0.2 * plain
    if not cells.is_simple:  # ties between variables of unlike scale leave the right size open
        noise[:near] *= np.exp(3 * generator.standard_normal(noise[:near].shape))
    return theta
