"""The statement of a model, which opens a derivation or an exercise.

Each of the model's assumptions, such as its signs, states itself. Any patterns of a VECM's α and β follow, and then
what the zeros of A and B, in A u = B e, imply for the order in which the variables are determined within the period.

`links` is the graph of which variable moves which within the period. Its `blocks` are the groups of variables that are
determined together, in recursive order, and its `cycles` are one loop in each block of several variables.
"""

from ...identify.diagnosis.graphs import Links
from ...model import Model
from ...model.errors import plural
from ..assumptions.registry import assumptions_of
from ..document import Block, Paragraph, Text, listing
from .algebra import matrices, starred_pattern


def statement_blocks(model: Model, links: Links | None = None) -> list[Block]:
    """The model in words and matrices. With its `links`, a last paragraph says whether the pattern is recursive."""
    structure = model.structure
    blocks = [block for assumption in assumptions_of(model) for block in assumption.statement(model)]

    patterns = []
    if structure.reduced.alpha:
        patterns.append(("α", starred_pattern(structure.reduced.alpha, "alpha")))
    if structure.reduced.beta:
        patterns.append(("β", starred_pattern(structure.reduced.beta, "beta")))
    blocks += matrices(*patterns)

    # The links come from the zeros of A and B, so they would mislead if there were other equalities too.
    has_zero_cells = not all(cell for *_, cell in structure.cells())
    if links and model.n > 1 and has_zero_cells and not structure.constraints:
        blocks.append(Paragraph(_recursiveness_line(model.variables, links)))
    return blocks


def _recursiveness_line(variables: tuple[str, ...], links: Links) -> Text:
    """The recursive order of the variables; or else their cycles, and the order of the blocks that hold those.

    An example is "The pattern is recursive, in the order output, prices and rate."
    """
    if not links.cycles:
        order = [variables[block[0]] for block in links.blocks]
        return ["The pattern is recursive, in the order ", *listing(order), "."]
    cycles = [" → ".join(variables[i] for i in (*cycle, cycle[0])) for cycle in links.cycles]
    line = [f"The pattern is not recursive: it has the {plural(len(cycles), 'cycle')} ", *listing(cycles), "."]
    if len(links.blocks) > 1:
        blocks = ["(" + ", ".join(variables[i] for i in block) + ")" for block in links.blocks]
        line += [" Its blocks, in recursive order, are ", *listing(blocks), "."]
    return line
