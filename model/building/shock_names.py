"""The names of the shocks, where a user names only those that matter.

With fewer names than variables, the named shocks come first, and are the default targets. The others are called e2,
e3, … after their positions. A block-recursive order changes that, because it gives each shock the position of a
variable. One name for each block of one variable then names the shocks of those blocks. Where a list could be meant
for other shocks than it would get, it is refused, since a response under the wrong name is a wrong answer.
"""

from collections.abc import Mapping, Sequence

from ..errors import ModelError, counted
from .blocks import Blocks


def named_positions(names: Sequence[str], variables: Sequence[str], blocks: Blocks) -> tuple[int, ...]:
    """The positions, counted from 0, of the shocks that get these `names`, which are fewer than the variables."""
    if not blocks.members:
        return tuple(range(len(names)))
    if len(names) == len(blocks.alone):
        positions = in_block_order = blocks.alone
    else:
        positions = tuple(range(len(names)))
        in_block_order = tuple(i for block in blocks.members for i in sorted(block))[: len(names)]
        if not set(blocks.alone) <= set(positions):
            alone = ", ".join(variables[i] for i in blocks.alone)
            raise ModelError(
                f"shocks has {counted(len(names), 'name')}, and `blocks` has {counted(len(blocks.alone), 'block')} of "
                f"one variable ({alone}), so it isn't clear which shocks are meant. Give one name for each such block, "
                f"or name all {len(variables)} shocks in the order of the variables."
            )
    if in_block_order != tuple(sorted(positions)):
        raise ModelError(
            "shocks names only some shocks, and `blocks` has another order than `variables`, so it isn't clear which "
            f"are meant. List the variables in the order of the blocks, or name all {len(variables)} shocks in the "
            "order of the variables."
        )
    return positions


def all_shock_names(names_by_position: Mapping[int, str], n: int, variables: Sequence[str]) -> tuple[str, ...]:
    """A name for each of the n shocks: the user's where there is one, and otherwise e1, e2, … by position.

    Beside the user's names, a default name gets a closing underscore while it is that of another shock or of a
    variable. Letter case doesn't tell names apart, since an index may be written in any case.
    """
    taken = {name.casefold() for name in (*names_by_position.values(), *variables)} if names_by_position else set()
    shocks = []
    for position in range(n):
        default = f"e{position + 1}"
        while default in taken:
            default += "_"
        shocks.append(names_by_position.get(position, default))
    return tuple(shocks)
