"""The key `blocks`: a block-recursive order of the variables.

The variables are split into blocks, and the shocks of a block have no impact on the variables of earlier blocks. Shock
j belongs to the block of variable j. In the order of the blocks, the impact matrix P = A⁻¹B of A u = B e is then block
lower triangular. The shocks of one block can still be rotated into each other, so this alone identifies just the shocks
of the blocks that have one variable (Christiano, Eichenbaum and Evans 1999).

A block order is no kind of assumption of its own. It is a short way to write zeros in cells of A or B.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..errors import ModelError, shortened, suggestion
from ..expression import Expression
from ..syntax.pattern import Grid, cell_name
from ..syntax.values import listed

_EXAMPLE = '[["gdp", "prices"], ["rate"], ["money"]]'


@dataclass(frozen=True)
class Blocks:
    """A block-recursive order. It has no members in a model that doesn't state one."""

    members: tuple[tuple[int, ...], ...] = ()
    """For each block in turn, the positions of its variables, counted from 0."""

    @property
    def alone(self) -> tuple[int, ...]:
        """The positions of the variables that have a block to themselves, in the order of the blocks."""
        return tuple(block[0] for block in self.members if len(block) == 1)

    @property
    def zeros(self) -> list[tuple[int, int]]:
        """The cells (row, column) that are zero in P, and so in P⁻¹: those whose row is in an earlier block."""
        cells = []
        earlier: list[int] = []
        for block in self.members:
            cells += [(i, j) for j in block for i in earlier]
            earlier += block
        return cells

    def with_names(self, variables: Sequence[str]) -> list[list[str]]:
        """The blocks as a user writes them, as lists of these `variables`."""
        return [[variables[i] for i in block] for block in self.members]


def read_blocks(value: Any, variables: tuple[str, ...]) -> tuple[Blocks, tuple[str, ...]]:
    """Read the key `blocks`, which must hold each of the `variables` once, and return it with the variables.

    If the user listed no variables, they are those of the blocks, in that order.
    """
    blocks = _names_by_block(value)
    in_block_order = tuple(name for block in blocks for name in block)
    if len(in_block_order) > limits.VARIABLES:
        raise ModelError(f"blocks has more than the limit of {limits.VARIABLES} variables. Use fewer.")
    variables = variables or tuple(dict.fromkeys(in_block_order))
    for k, name in enumerate(in_block_order):
        if name not in variables:
            raise ModelError(f"blocks: there is no variable {shortened(name)}. {suggestion(name, variables)}")
        if name in in_block_order[:k]:
            raise ModelError(f"blocks lists {shortened(name)} twice. Put each variable in one block.")
    left_out = [name for name in variables if name not in in_block_order]
    if left_out:
        raise ModelError(f"blocks leaves out {', '.join(left_out)}. Put each of the `variables` in a block.")
    members = tuple(tuple(map(variables.index, block)) for block in blocks)
    return Blocks(members), variables


def _names_by_block(value: Any) -> list[list[str]]:
    """The names in each block, as the user listed them. A name outside any inner list is a block by itself."""
    blocks = [listed(block) for block in listed(value)]
    holds_only_names = all(isinstance(name, str) and name.strip() for block in blocks for name in block)
    if isinstance(value, str | Mapping) or not blocks or not holds_only_names:
        raise ModelError(f"blocks must be lists of variables' names, as in {_EXAMPLE}, not {shortened(value)}.")
    if [] in blocks:
        raise ModelError(f"blocks: block {blocks.index([]) + 1} is empty. Name its variables, or remove it.")
    return [[name.strip() for name in block] for block in blocks]


def block_equations(blocks: Blocks, letters: tuple[str, str], A: Grid, B: Grid) -> list[tuple[str, Expression]]:
    """The cells of A or B that the blocks set to zero, each with its place for messages.

    Block lower triangular matrices keep that form in products and inverses. So if one of A and B has it already, as the
    identity or a diagonal matrix does, then P = A⁻¹B has it just when the other does. If neither has it, the zeros of P
    are no zeros in cells, and the model is refused. `letters` are the user's for A and B.
    """
    zeros = blocks.zeros
    open_in_A = [(i, j) for i, j in zeros if A[i][j]]
    open_in_B = [(i, j) for i, j in zeros if B[i][j]]
    if open_in_A and open_in_B:
        raise ModelError(
            f"blocks: neither A nor B follows this order, as {cell_name('A', *open_in_A[0])} and "
            f'{cell_name("B", *open_in_B[0])} are not zero. Make one of them follow it, as B = "diagonal" does; '
            "or leave `blocks` out, and write lines such as impact[1,2] = 0 in `restrictions`."
        )
    equations = [(f"blocks, which make {cell_name(letters[0], i, j)} zero", A[i][j]) for i, j in open_in_A]
    equations += [(f"blocks, which make {cell_name(letters[1], i, j)} zero", B[i][j]) for i, j in open_in_B]
    return equations
