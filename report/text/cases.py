"""A case of the casebook: its story, and what its source says."""

import sympy

from ...casebook import Case
from ...identify.symbolic.derivation import grid_to_sympy
from ...identify.symbolic.rado import Combination, Rado
from ..document import Block, Heading, Paragraph
from ..notation import prose
from .algebra import matrices
from .derivation import subset_table


def opening_blocks(case: Case, level: int) -> list[Block]:
    heading = Heading(f"{case.title} ({case.name})", level)
    return [heading, Paragraph(f"Source: {case.source}.", "note"), Paragraph(case.lesson)]


def closing_blocks(case: Case, status: str, level: int) -> list[Block]:
    blocks: list[Block] = [Heading("The source", level), Paragraph(f"Its verdict: {case.source_verdict}")]
    if case.differs:
        blocks.append(Paragraph(f"Where the text differs: {case.differs}"))
    return [*blocks, Paragraph(f"Status: {status}", "lead")]


def bare_matrix_blocks(case: Case) -> list[Block]:
    return matrices(*((f"V_{k + 1}", grid_to_sympy(V)) for k, V in enumerate(case.V)))


def bare_proof_blocks(
    case: Case, ranks: list[tuple[tuple[int, ...], int]], rado: Rado, combination: Combination
) -> list[Block]:
    """The structural checks on V matrices that come from no model."""
    theta = sympy.Matrix(sympy.symbols(f"theta1:{len(case.V[0][0]) + 1}"))
    V = sympy.Matrix.hstack(*(grid_to_sympy(V) * theta for V in case.V))
    return [
        *bare_matrix_blocks(case),
        subset_table(ranks),
        Paragraph(prose(f"The Rado condition {'holds' if rado.holds else 'fails'}. With one $θ$ for all columns,")),
        *matrices(("V(θ)", V)),
        Paragraph(f"The highest rank of any M-combination is {combination.rank} of {combination.columns}."),
    ]
