"""A shortcut to the local verdict of a large K- or C-model whose restrictions come to a few zeros.

The Jacobian of such a model has a column for each of nearly n² parameters, and takes minutes for 100 variables. The
same verdict follows from the rotations P(I + W) that keep the zeros, which take one equation for each zero (see
`rotations.py`). Models that are to be identified by signs are usually of this sort.

A K-model is K·u = e, and a C-model is u = C·e. P is the impact matrix, and W is skew-symmetric, so P(I + W) keeps Σ to
first order. The local verdict records which parameters and shocks are locally identified.
"""

from ....model import Structure
from ....model.rotation_form import rotation_form
from ...assumptions.registry import assumptions_of
from ...assumptions.response_restrictions import constraint_jacobian
from ..added_moments import added_parameters, moment_count
from ..admissible import is_one_family
from ..derivatives import triangle_size
from ..jacobian import error_bound, has_partial_targets
from ..point import Point
from ..rotations import rotations_at
from ..verdict import LocalVerdict

FEWEST_VARIABLES = 13  # with fewer, the Jacobian takes no time


def has_few_zeros(structure: Structure) -> bool:
    """Whether `judge_by_rotations` applies to a model, and is worth using.

    The model must be a large K- or C-model in which each free cell is a parameter of its own. Its assumptions must
    come to at most n²/4 zeros, each on one shock. So few zeros can't identify every shock.
    """
    n = structure.n
    if n < FEWEST_VARIABLES or structure.kind == "AB":
        return False
    zero_count = sum(assumption.zero_count() for assumption in assumptions_of(structure))
    if 4 * zero_count > n * n or not cells_are_parameters(structure):
        return False
    if structure.constraints and not is_one_family(structure):
        return False
    return rotation_form(structure) is not None


def judge_by_rotations(point: Point) -> LocalVerdict:
    """The local verdict at a generic point of a model that `has_few_zeros`, found without the Jacobian.

    The skew-symmetric W that keep the zeros form a linear space, whose dimension is `rotations.nullity`. They are the
    kernel of the Jacobian, so its rank is the number of free parameters less that dimension. One random W from the
    space moves every cell and every shock that any W moves, and those are the unidentified ones.
    """
    structure = point.structure
    n = structure.n
    form = rotation_form(structure)
    assert form is not None
    rotations = rotations_at(point, form.zeros)
    independent_constraints = point.field.rank(constraint_jacobian(point)) if structure.constraints else 0
    free_parameters = len(structure.parameters) + len(added_parameters(structure)) - independent_constraints

    # With dP = P·W, a C-model has dC = C·W, and a K-model has dK = −W·K. The point holds K as A, and C as B.
    W = rotations.random_direction()
    changes = -(W * point.A) if structure.kind == "K" else point.B * W
    # The non-zero cells, which in such a model are the free parameters, in the same order.
    free_cells = [(side, i, j) for side, i, j, cell in structure.cells() if cell.numerator]
    moved_cells = {
        name: (side, i, j) for name, (side, i, j) in zip(structure.parameters, free_cells) if changes[i, j] != 0
    }
    return LocalVerdict(
        n=n,
        free_parameters=free_parameters,
        rank=free_parameters - rotations.nullity,
        error_bound=error_bound(structure),
        unidentified_parameters=tuple(moved_cells),
        rotating_pairs=tuple((i, j) for i in range(n) for j in range(i, n) if W[i, j] != 0),
        independent_constraints=independent_constraints,
        unidentified_cells=tuple(moved_cells.values()),
        target_deficiency=rotations.dimension_of_shocks(structure.targets) if has_partial_targets(structure) else None,
        added_moments=moment_count(structure) - triangle_size(n),
    )


def cells_are_parameters(structure: Structure) -> bool:
    """Whether the non-zero cells, in vec order, are just the free parameters: none is fixed, tied or a formula.

    The shortcut needs that, because it names the unidentified parameters by the cells that a rotation moves.
    """
    cells = [cell for *_, cell in structure.cells() if cell.numerator]
    if len(cells) != len(structure.parameters):
        return False
    return all(cell.is_linear and cell.numerator == {(name,): 1} for cell, name in zip(cells, structure.parameters))
