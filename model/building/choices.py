"""The two keys that choose what is reported, and assume nothing: `targets` and `select`.

The targets are the shocks that must be identified. A model may also have several equivalent structures, which fit the
data equally well, and `select` says which of them to report.
"""

from numbers import Integral
from typing import Any

from ..assumptions.interface import StatedModel
from ..errors import at_place, shortened
from ..limits import whole_number
from ..structure import Structure
from ..syntax.indices import Names
from ..syntax.values import read_texts
from .vocabulary import condition_vocabulary, read_shocks

_HIGHEST_SELECTION = 10**6  # far more equivalent structures than are ever listed


def read_targets(stated: StatedModel, structure: Structure) -> tuple[int, ...]:
    """Read `targets`: the shocks that must be identified, sorted and counted from 0. An empty result means all.

    If the user gave none, and named only some of the shocks, they are those. Otherwise they are the shocks of blocks of
    one variable, with those that the assumptions name, such as those with a sign or an instrument.
    """
    if "targets" in stated.keys:
        with at_place("targets"):
            return read_shocks(stated.keys["targets"], stated.names)
    if stated.patterns.named_shocks:
        return stated.patterns.named_shocks
    alone_in_blocks = set(stated.patterns.blocks.alone)
    if len(alone_in_blocks) == structure.n:
        return ()
    named_shocks = {shock for assumption in structure.assumptions for shock in assumption.named_shocks}
    return tuple(sorted(alone_in_blocks | named_shocks))


def read_select(select: Any, structure: Structure, names: Names) -> tuple[str, ...] | int:
    """Read `select`: the position of an equivalent structure, or inequalities that the chosen one must meet.

    Inequalities are returned as text. They are parsed here only so that a mistake shows before any estimation.
    """
    if isinstance(select, Integral):
        return whole_number(select, "select", 0, _HIGHEST_SELECTION)
    lines = read_texts(select, "select")
    for line in lines:
        with at_place(f"select ({shortened(line)})"):
            condition_vocabulary(structure, names).inequalities(line)
    return lines
