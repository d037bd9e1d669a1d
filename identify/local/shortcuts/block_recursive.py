"""A shortcut to the local verdict of a large K- or C-model whose pattern is block recursive, and otherwise free.

The impact matrix P is then block triangular. Every other structure with the same Σ is P·Q for an orthogonal Q, and that
keeps the zeros just if Q is block diagonal. So the shocks of each block can be rotated freely among themselves, and
with no others (Christiano, Eichenbaum and Evans 1999). A block of b shocks has b(b − 1)/2 such rotations. That gives
the whole verdict, where the rank of the Jacobian would take minutes for 100 variables.

A K-model is K·u = e, and a C-model is u = C·e. So the cells of a shock are a row of K, or a column of C.
"""

from collections import defaultdict
from itertools import combinations
from math import comb

from ....model import Structure
from ..jacobian import error_bound, has_partial_targets
from ..verdict import LocalVerdict
from .few_zeros import FEWEST_VARIABLES, cells_are_parameters


def recursive_blocks(structure: Structure) -> list[list[int]]:
    """The shocks of each block, if `judge_by_blocks` applies to a model and is worth using; otherwise an empty list.

    The shocks of one block have their free cells in the same places. Taken from the block with the fewest such places,
    each block must have those of the one before, and one more for each of its own shocks.
    """
    has_only_cells = not (structure.constraints or structure.has_added_moments)
    if structure.n < FEWEST_VARIABLES or structure.kind == "AB" or not has_only_cells:
        return []
    cells_by_shock = structure.A if structure.kind == "K" else zip(*structure.B)
    shocks_by_places = defaultdict(list)
    for shock, cells in enumerate(cells_by_shock):
        places = frozenset(k for k, cell in enumerate(cells) if cell)
        shocks_by_places[places].append(shock)

    earlier_places: frozenset[int] = frozenset()
    for places in sorted(shocks_by_places, key=len):
        if not places > earlier_places or len(places - earlier_places) != len(shocks_by_places[places]):
            return []
        earlier_places = places
    is_fully_recursive = len(shocks_by_places) == structure.n  # the Jacobian of such a model is quick
    if is_fully_recursive or not cells_are_parameters(structure):
        return []
    return list(shocks_by_places.values())


def judge_by_blocks(structure: Structure, blocks: list[list[int]]) -> LocalVerdict:
    """The local verdict of a model with these `recursive_blocks`, found by counting the rotations within each block.

    The targets lack one restriction for each rotating pair of shocks that holds a target.
    """
    rotating_pairs = sorted(pair for block in blocks for pair in combinations(block, 2))
    lost = {shock for block in blocks if len(block) > 1 for shock in block}
    free_cells = [(side, i, j) for side, i, j, cell in structure.cells() if cell]
    shock_axis = 1 if structure.kind == "K" else 2  # where a cell (side, row, column) has its shock
    moved_cells = {name: cell for name, cell in zip(structure.parameters, free_cells) if cell[shock_axis] in lost}
    target_deficiency = None
    if has_partial_targets(structure):
        pairs_without_targets = sum(comb(len(set(block) - set(structure.targets)), 2) for block in blocks)
        target_deficiency = len(rotating_pairs) - pairs_without_targets
    return LocalVerdict(
        n=structure.n,
        free_parameters=len(structure.parameters),
        rank=len(structure.parameters) - len(rotating_pairs),
        error_bound=error_bound(structure),
        unidentified_parameters=tuple(moved_cells),
        rotating_pairs=tuple(rotating_pairs),
        unidentified_cells=tuple(moved_cells.values()),
        target_deficiency=target_deficiency,
    )
