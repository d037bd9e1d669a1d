"""Working through the casebook. Every derivation is computed; none is stored."""

from .casebook import Case
from .derivation import derive
from .identify.fields import Field
from .identify.local import JUST, NOT
from .identify.pencil import pencil_of_matrices
from .identify.rado import m_combination, rado, subset_ranks
from .report.case_text import bare_proof_blocks, closing_blocks, opening_blocks
from .report.document import Block


def worked_case(case: Case, level: int = 1) -> list[Block]:
    if case.model:
        steps = derive(case.model)
        body, status = steps.blocks(level + 1), steps.verdict.status
    else:
        field = Field()
        pencil = pencil_of_matrices(case.V).over(field)
        combination = m_combination(pencil, field)
        body = bare_proof_blocks(case, subset_ranks(pencil, field), rado(pencil, field), combination)
        status = NOT if combination.weights is None else JUST
    return [*opening_blocks(case, level), *body, *closing_blocks(case, status, level + 1)]
