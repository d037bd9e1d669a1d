"""A shortcut to the local verdict of a large K- or C-model that has a few zeros and no other restriction.

Its Jacobian has a column for each of nearly n² parameters, and takes minutes for 100 variables. The same verdict
follows from the rotations that keep the zeros, which take one equation for each zero.
"""

from ...model import Structure
from .jacobian import LocalVerdict, error_bound
from .point import Point
from .rotations import Rotations

_LARGE = 13  # variables; with fewer, the Jacobian takes no time


def has_few_zeros(structure: Structure) -> bool:
    """Whether the model is large, each cell is zero or a parameter of its own, and at most a quarter are zero."""
    n, parameters = structure.n, structure.parameters
    if n < _LARGE or structure.kind == "AB" or structure.is_extended or structure.constraints or structure.constants:
        return False
    cells = [cell for *_, cell in structure.cells() if cell.numerator]
    if len(cells) != len(parameters) or 4 * len(cells) < 3 * n * n:
        return False
    return all(cell.is_linear and cell.numerator == {(name,): 1} for cell, name in zip(cells, parameters))


def judge_by_rotations(point: Point) -> LocalVerdict:
    """The verdict that `judge_at` gives at a generic point of such a model."""
    structure, n = point.structure, point.structure.n
    is_K = structure.kind == "K"
    # C·Q and K′·Q have a column for each shock.
    by_shock = point.A.transpose() if is_K else point.B
    values = by_shock.tolist()
    rows: list[list[list[object]]] = [[] for _ in range(n)]
    for _, i, j, cell in structure.cells():
        if not cell.numerator:
            variable, shock = (j, i) if is_K else (i, j)
            rows[shock].append(values[variable])
    rotations = Rotations(rows, point.field)
    W = rotations.random_direction()
    changes = (by_shock * W).transpose() if is_K else by_shock * W
    free_cells = [(side, i, j) for side, i, j, cell in structure.cells() if cell.numerator]
    moved = {name: (side, i, j) for name, (side, i, j) in zip(structure.parameters, free_cells) if changes[i, j] != 0}
    has_targets = 0 < len(structure.targets) < n
    return LocalVerdict(
        n,
        free_parameters=len(free_cells),
        rank=len(free_cells) - rotations.nullity,
        error_bound=error_bound(structure),
        loose_parameters=tuple(moved),
        rotating_pairs=tuple((i, j) for i in range(n) for j in range(i, n) if W[i, j] != 0),
        loose_cells=tuple(moved.values()),
        target_deficiency=rotations.joint_dimension(structure.targets) if has_targets else None,
    )
