"""What surrounds a case of the casebook: its story, the tasks of an exercise, and what its source says.

The *casebook* is svarid's collection of examples of identification, each with its source. Most cases are models, whose
derivation goes between these blocks. A *bare* case has no model. It gives only the matrices V_i of Bacchiocchi and
Lucchetti (2016), and asks whether one parameter vector θ can make the columns V_i·θ independent.

That paper has two conditions for it. The *Rado condition*, that any k of the V_i side by side have rank k or more, is
necessary. For the other, write [V₁θ | V₂θ | …] as θ₁M₁ + θ₂M₂ + …. An *M-combination* is that sum with numbers for θ,
and one of full column rank is necessary and sufficient.
"""

import sympy

from ...casebook import Case
from ...identify.symbolic.conversion import grid_to_sympy
from ...identify.symbolic.rado import Combination, Rado
from ..assumptions.cells.derivation import SubsetRanks, subset_table
from ..document import Block, Heading, Paragraph, paragraphs
from ..notation import prose
from .algebra import matrices
from .statement import statement_blocks

_TASKS_OF_A_MODEL = (
    "(a) Count the restrictions. Is the order condition met?",
    "(b) Write down the matrix of the rank condition, and find its rank.",
    "(c) If the model is identified, say where it fails. If not, say which shocks are lost, and repair it.",
)
_TASKS_OF_A_BARE_CASE = (
    "(a) Check the Rado condition.",
    "(b) Can one vector of parameters make the columns independent?",
)


def opening_blocks(case: Case, level: int) -> list[Block]:
    """The title of a case as a heading of this level, its source, and the lesson that it teaches."""
    heading = Heading(f"{case.title} ({case.name})", level)
    return [heading, Paragraph(f"Source: {case.source}.", "note"), Paragraph(case.lesson)]


def closing_blocks(case: Case, status: str, level: int) -> list[Block]:
    """The end of a case: what its source says of identification, where the source is wrong, and what svarid finds.

    `status` is svarid's finding, such as "just-identified", and `level` is that of the heading.
    """
    blocks: list[Block] = [Heading("The source", level), Paragraph(f"Its verdict: {case.source_verdict}")]
    if case.differs:
        blocks.append(Paragraph(f"Where the text differs: {case.differs}"))
    return [*blocks, Paragraph(f"Status: {status}", "lead")]


def exercise_blocks(case: Case, number: int) -> list[Block]:
    """A case as a numbered exercise: its model or its matrices, and the tasks, with no word of the answer."""
    heading = Heading(f"Exercise {number}", 2)
    if case.model:
        return [heading, *statement_blocks(case.model), *paragraphs(_TASKS_OF_A_MODEL, "detail")]
    return [heading, *_bare_matrix_blocks(case), *paragraphs(_TASKS_OF_A_BARE_CASE, "detail")]


def _bare_matrix_blocks(case: Case) -> list[Block]:
    """The matrices V_1, V_2, … of a bare case, side by side."""
    return matrices(*((f"V_{k + 1}", grid_to_sympy(V_k)) for k, V_k in enumerate(case.V)))


def bare_proof_blocks(case: Case, ranks: SubsetRanks, rado: Rado, combination: Combination) -> list[Block]:
    """The solution of a bare case: the ranks of the Rado condition, V(θ) = [V₁θ | V₂θ | …], and its highest rank.

    `ranks` has the rank of each subset of the V_i, and `rado` and `combination` are the outcomes of the two conditions.
    """
    parameter_count = len(case.V[0][0])
    theta = sympy.Matrix(sympy.symbols(f"theta1:{parameter_count + 1}"))
    V_of_theta = sympy.Matrix.hstack(*(grid_to_sympy(V_k) * theta for V_k in case.V))
    outcome = "holds" if rado.holds else "fails"
    return [
        *_bare_matrix_blocks(case),
        subset_table(ranks),
        Paragraph(prose(f"The Rado condition {outcome}. With one $θ$ for all columns,")),
        *matrices(("V(θ)", V_of_theta)),
        Paragraph(f"The highest rank of any M-combination is {combination.rank} of {combination.columns}."),
    ]
