"""Working through a case of the casebook, for `svarid casebook` and for the handout.

A case is an example of identification from the literature. Most are model files, and get the same derivation as a
user's model. A few give only the matrices V_i of Bacchiocchi and Lucchetti (2016). Each V_i stands for a transformation
of A and B that leaves the residual covariance unchanged, and says how that transformation would break the restrictions.
Such cases get the structural conditions, which are conditions on the ranks of the V_i. Every derivation is computed
when it is asked for; none is stored.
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
    """One case as blocks of a document: its story, the proof, and whether svarid's verdict agrees with the source's.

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
    """The proof, as blocks of a document, and the identification status of a case that gives only the matrices V_i.

    With parameters θ they form V(θ) = [V₁θ | … | V_mθ]. The case counts as just-identified if V(θ) has full column rank
    at some θ, which the paper calls an M-combination. The proof also shows the ranks of subsets of the V_i, and Rado's
    necessary condition that any k of them together have rank k or more.
    """
    field = Field()  # exact arithmetic, so that ranks have no rounding error
    V = condition_of_matrices(case.V).over(field)
    combination = m_combination(V, field)
    proof = bare_proof_blocks(case, subset_ranks(V, field), rado(V, field), combination)
    status = NOT if combination.weights is None else JUST
    return proof, status
