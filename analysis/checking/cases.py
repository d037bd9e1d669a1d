"""Working through a case of the casebook, for `svarid casebook` and for the handout.

A case is an example from the literature. Most are model files, and get the same derivation as a user's model. A few
give only the matrices V_i of Bacchiocchi and Lucchetti (2016), and get the structural conditions for those. Every
derivation is computed when it is asked for; none is stored.
"""

from collections.abc import Callable

from ...casebook import Case
from ...identify.algebra.fields import Field
from ...identify.local.verdict import JUST, NOT
from ...identify.symbolic.rado import m_combination, rado, subset_ranks
from ...identify.symbolic.rank_condition import condition_of_matrices
from ...model import Model
from ...report.document import Block
from ...report.text.cases import bare_proof_blocks, closing_blocks, opening_blocks
from .derivation import derive


def worked_case(case: Case, level: int = 1, illustration: Callable[[Model], list[Block]] | None = None) -> list[Block]:
    """The blocks of one case: its story, the proof, and how the verdict compares with that of its source.

    `level` is the depth of the case's heading. `illustration` may add figures of the model after the proof.
    """
    if case.model:
        derivation = derive(case.model)
        proof = derivation.blocks(level + 1)
        status = derivation.verdict.status
        if illustration:
            proof += illustration(case.model)
    else:
        proof, status = _proof_from_matrices(case)
    return [*opening_blocks(case, level), *proof, *closing_blocks(case, status, level + 1)]


def _proof_from_matrices(case: Case) -> tuple[list[Block], str]:
    """The proof and the status of a case that gives only the matrices V_i.

    It counts as identified if some weighted sum of the V_i, an M-combination, has full column rank.
    """
    field = Field()
    V = condition_of_matrices(case.V).over(field)
    combination = m_combination(V, field)
    proof = bare_proof_blocks(case, subset_ranks(V, field), rado(V, field), combination)
    status = NOT if combination.weights is None else JUST
    return proof, status
