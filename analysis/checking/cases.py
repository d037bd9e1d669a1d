"""Working through the casebook. Every derivation is computed; none is stored."""

from collections.abc import Callable

from ...casebook import Case
from ...identify.algebra.fields import Field
from ...identify.local.jacobian import JUST, NOT
from ...identify.symbolic.rado import m_combination, rado, subset_ranks
from ...identify.symbolic.rank_condition import condition_of_matrices
from ...model import Model
from ...report.document import Block
from ...report.text.cases import bare_proof_blocks, closing_blocks, opening_blocks
from .derivation import derive


def worked_case(case: Case, level: int = 1, illustration: Callable[[Model], list[Block]] | None = None) -> list[Block]:
    if case.model:
        steps = derive(case.model)
        body, status = steps.blocks(level + 1), steps.verdict.status
        body += illustration(case.model) if illustration else []
    else:
        field = Field()
        V = condition_of_matrices(case.V).over(field)
        combination = m_combination(V, field)
        body = bare_proof_blocks(case, subset_ranks(V, field), rado(V, field), combination)
        status = NOT if combination.weights is None else JUST
    return [*opening_blocks(case, level), *body, *closing_blocks(case, status, level + 1)]
