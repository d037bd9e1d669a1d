"""Starting values for the search, which need nothing from the user.

The likelihood of A u = B e often has several local maxima, and Appendix D of Giannini (1991) calls the choice of
starting values the crux of the analysis. So the search uses many starts of several kinds. Most begin as an impact
matrix P that fits Σ̂, and are then brought to the nearest θ that the model allows. The model is the rescaled one, whose
parameters are of order one. θ holds its q free parameters, P = A⁻¹B, and Σ̂ is the residual covariance. A *cell* is an
entry of A or B, and a model is *linear* if its cells are linear in θ.
"""

import numpy as np

from ...assumptions.cells import Cells
from ...batches import FloatArray, cholesky, inverse, solve, zero_nonfinite
from ..likelihood import Likelihood, impact_matrices
from .subspace_starts import likely_impacts

_NONLINEAR_STEPS = 4  # of Gauss–Newton; a linear model needs one
_ALTERNATIONS = 3  # between the rotations of Σ̂'s root and the model's pattern


def nearest_parameters(cells: Cells, impact: FloatArray, theta: FloatArray) -> FloatArray:
    """The θ (batch, q) that minimises the sum of squares of A(θ)·P − B(θ), for each P of `impact` (batch, n, n).

    This turns a wanted impact matrix into parameters, since AP = B where the model can give that P. With r = vec(AP −
    B) and J = ∂r/∂θ′, it is found from `theta` by Gauss–Newton steps −(J′J + ridge)⁻¹J′r. One step solves a linear
    model, where the tiny ridge only keeps undetermined parameters where they are. For a nonlinear model a larger ridge
    also damps the steps, and a few of them give an approximation.
    """
    if cells.is_linear:
        steps = 1
        ridge = 1e-12 * np.eye(cells.count)
    else:
        steps = _NONLINEAR_STEPS
        ridge = 1e-2 * np.eye(cells.count)
    # Each cell that depends on θ has a `row` i, a `column` j, and a `side` of 0 in A or 1 in B. Its effect is the
    # derivative of row i of AP − B by it: row j of P for A_ij, and minus the j-th unit vector for B_ij.
    effects = np.where(cells.side[:, None], -np.eye(cells.n)[cells.column], impact[:, cells.column])
    same_row = cells.row[:, None] == cells.row  # cells in different rows move different entries of r
    for _ in range(steps):
        A, B = cells.matrices(theta)
        gradient_by_cell = ((A @ impact - B)[:, cells.row] * effects).sum(axis=-1)
        gradient = cells.chain(gradient_by_cell[:, None], theta).mT  # J′r, by the chain rule from the cells to θ
        normal_matrix = cells.chain_both_sides(same_row * (effects @ effects.mT), theta)  # J′J
        theta = theta - solve(normal_matrix + ridge, gradient)[..., 0]
    return theta


@np.errstate(all="ignore")
def starting_values(problem: Likelihood, count: int, generator: np.random.Generator) -> FloatArray:
    """`count` starting values (count, q) for a problem with one Σ̂. They are of four kinds, in this order.

    The first kind is a rotation of Σ̂'s root, brought near to the model's pattern. The second is built to have the
    model's zeros, if the model is linear and has no constraints. The third is near P = I. The last is plain noise,
    which can reach maxima that the other kinds miss.
    """
    cells = problem.cells
    with_zeros_count = 0
    if cells.is_linear and not problem.binding:  # no constraints beyond the cells, such as long-run zeros
        with_zeros_count = max(count // 4, min(count - 1, 4))
    rotated_count = max(count // (8 if with_zeros_count else 2), 1)
    near_identity_count = count // 8

    # The four kinds are views of θ, and each is filled in from the noise that it begins with.
    theta = generator.standard_normal((count, cells.count))
    boundaries = np.cumsum([rotated_count, with_zeros_count, near_identity_count])
    rotated, with_zeros, near_identity, noise = np.split(theta, boundaries)

    root = cholesky(problem.sigma[0])
    _fill_from_rotations(rotated, cells, root, generator)
    if len(with_zeros):
        with_zeros[:] = nearest_parameters(cells, likely_impacts(cells, root, len(with_zeros), generator), with_zeros)
    identities = np.broadcast_to(np.eye(cells.n), (len(near_identity), cells.n, cells.n))
    near_identity[:] = nearest_parameters(cells, identities, near_identity) + 0.2 * near_identity
    # A parameter that is shared by variables of different scales need not be of order one, so try many sizes.
    if not cells.is_simple:
        resized = noise[:near_identity_count]
        resized *= np.exp(3 * generator.standard_normal(resized.shape))
    return theta


def _fill_from_rotations(theta: FloatArray, cells: Cells, root: FloatArray, generator: np.random.Generator) -> None:
    """Overwrite each row of `theta` with a start that nearly fits Σ̂ = root·root′.

    From a random rotation Q, two steps alternate. First θ minimises the sum of squares of A(θ)·root·Q − B(θ). Then Q
    becomes the orthogonal matrix nearest to root⁻¹·P(θ), also by the sum of squares. The first row begins with the
    Cholesky factor, and the others get a little noise at the end.
    """
    count, n = len(theta), cells.n
    Q = np.linalg.qr(generator.standard_normal((count, n, n)))[0]
    Q[0] = np.eye(n)
    for _ in range(_ALTERNATIONS):
        theta[:] = nearest_parameters(cells, root @ Q, theta)
        Q = nearest_orthogonal(inverse(root) @ impact_matrices(cells, theta))
    theta[1:] += 0.05 * generator.standard_normal((count - 1, cells.count))


def nearest_orthogonal(matrices: FloatArray) -> FloatArray:
    """The orthogonal matrix UV′ that is nearest to each of the `matrices` UDV′ (batch, n, n).

    UDV′ is the singular value decomposition, and the distance is the Frobenius norm (the orthogonal Procrustes
    problem). This turns an approximate rotation into an exact one, for a start.
    """
    left, _, right = np.linalg.svd(zero_nonfinite(matrices))
    return left @ right
