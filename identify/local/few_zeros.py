"""A shortcut to the local verdict of a large K- or C-model whose restrictions are a few zeros and instruments.

Its Jacobian has a column for each of nearly n² parameters, and takes minutes for 100 variables. The same verdict
follows from the rotations that keep the zeros, which take one equation for each zero.
"""

from ...model import Structure
from ...model.rotation_form import rotation_form
from ..assumptions.response_restrictions import constraint_columns
from .added_moments import added_names
from .admissible import is_one_family
from .jacobian import LocalVerdict, error_bound
from .point import Point
from .rotations import rotations_at

_LARGE = 13  # variables; with fewer, the Jacobian takes no time


def has_few_zeros(structure: Structure) -> bool:
    """Whether the model is large, its free cells are parameters of their own, and it has at most n²/4 zeros in all.

    So few zeros can't identify every shock.
    """
    n, parameters = structure.n, structure.parameters
    if n < _LARGE or structure.kind == "AB" or structure.regimes:
        return False
    zeros = n * n - len(parameters) + len(structure.constraints) + n * len(structure.instruments)
    if 4 * zeros > n * n:
        return False
    cells = [cell for *_, cell in structure.cells() if cell.numerator]
    if len(cells) != len(parameters):
        return False
    if not all(cell.is_linear and cell.numerator == {(name,): 1} for cell, name in zip(cells, parameters)):
        return False
    return (not structure.constraints or is_one_family(structure)) and rotation_form(structure) is not None


def judge_by_rotations(point: Point) -> LocalVerdict:
    """The verdict that `judge_at` gives at a generic point of such a model."""
    structure, field, n = point.structure, point.field, point.structure.n
    form = rotation_form(structure)
    assert form is not None
    rotations = rotations_at(point, form.zeros)
    binding = 0
    if constraints := structure.constraints:
        binding = field.rank(field.from_columns(constraint_columns(point, constraints), len(constraints)))
    free = len(structure.parameters) + len(added_names(structure)) - binding

    W = rotations.random_direction()
    changes = -(W * point.A) if structure.kind == "K" else point.B * W
    free_cells = [(side, i, j) for side, i, j, cell in structure.cells() if cell.numerator]
    moved = {name: (side, i, j) for name, (side, i, j) in zip(structure.parameters, free_cells) if changes[i, j] != 0}
    has_targets = 0 < len(structure.targets) < n
    return LocalVerdict(
        n,
        free_parameters=free,
        rank=free - rotations.nullity,
        error_bound=error_bound(structure),
        loose_parameters=tuple(moved),
        rotating_pairs=tuple((i, j) for i in range(n) for j in range(i, n) if W[i, j] != 0),
        long_run_restrictions=binding,
        loose_cells=tuple(moved.values()),
        target_deficiency=rotations.joint_dimension(structure.targets) if has_targets else None,
        added_moments=n * len(structure.instruments),
    )
