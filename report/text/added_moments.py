"""The rank condition of a model whose assumptions add moments, as a derivation of its identification shows it.

External instruments and volatility regimes *add moments*: the model must match more than one residual covariance matrix
Σ. To first order, the impact matrices that give the same Σ as P are P(I + W), for a skew-symmetric W. Each assumption
says what its added moments ask of W. The model is locally identified if no W is left, that is, if the Jacobian J of all
the moments and restrictions has full column rank. J is shown at one point, since its rank is the same at almost all.

`steps` holds the algebra of the derivation. `verdict` is the outcome of the check of identification, as a dict, whose
`deficiency` is the number of J's columns less its rank.
"""

from ...identify.symbolic.added_moments_condition import AddedMomentsCondition
from ...identify.symbolic.conversion import exact_to_sympy
from ...identify.symbolic.derivation import Steps
from ..assumptions.registry import EVERY_KIND, assumptions_adding_moments
from ..document import Block, Paragraph, Record, Text, listing
from ..notation import prose, symbol
from .algebra import LARGEST_SIDE, lettered, matrices

_ROTATIONS = "To first order, every impact matrix with the same $Σ$ is a rotation $P(I + W)$, for a skew-symmetric $W$."
_CONDITION = (
    "The restrictions must stop every $W$ that is left. That is so if and only if $J$ has full column rank, where $J$ "
    "stacks the derivatives of all these moments, multiplied through by $A$, and of any further restrictions."
)


def added_moments_rank_blocks(steps: Steps, verdict: Record) -> list[Block]:
    """The section on the rank condition: what the added moments ask of a rotation, and the rank of J at one point."""
    blocks: list[Block] = [Paragraph(prose(_ROTATIONS))]
    for assumption in assumptions_adding_moments(verdict):
        blocks += assumption.rotation_condition(steps.structure)
    blocks.append(Paragraph(prose(_CONDITION)))

    rank = f"{verdict['parameter_count'] - verdict['deficiency']} of {verdict['parameter_count']}"
    condition = steps.long_run_condition  # despite its name, it holds J and its point for added moments too
    if not isinstance(condition, AddedMomentsCondition):  # the model is too large for an example
        return [*blocks, Paragraph(f"At a random point its rank is {rank}.")]

    values = lettered(steps.structure.letters, condition.point.A, condition.point.B)
    for name, kind in EVERY_KIND.items():  # the values of the parameters that come with the added moments
        if name in condition.added_values:
            values.append((kind.added_symbol, condition.added_values[name]))
    blocks.append(Paragraph("Its rank is the same at almost all points. One of them has"))
    blocks += matrices(*((label, exact_to_sympy(matrix)) for label, matrix in values))

    J = condition.matrix
    if max(J.nrows(), J.ncols()) <= LARGEST_SIDE // 2:
        columns = [_column_label(name) for name in condition.columns]
        blocks += matrices(("J", steps.matrix))
        blocks.append(Paragraph(["Its columns are for ", *listing(columns, 40), "."]))
    return [*blocks, Paragraph(prose(f"There $J$, with {J.nrows()} rows, has rank {rank}."))]


def _column_label(name: str) -> Text:
    """The name of a column of J: its parameter as a symbol, and any words after that parameter as plain text.

    In "a21 in regime 2", only a21 is set as mathematics.
    """
    parameter, space, words = name.partition(" ")
    return [symbol(parameter), space + words]
