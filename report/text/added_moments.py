"""The rank condition with instruments or regimes, step by step."""

from ...identify.symbolic.added_moments_condition import ExtendedCondition, instrument_lines, volatility_lines
from ...identify.symbolic.derivation import Steps, exact_to_sympy
from ..document import Block, Paragraph, Record, Text, listing
from ..notation import equation, prose, symbol
from .algebra import LARGEST_SIDE, matrices

_INSTRUMENTS = (
    "The instruments' covariances with the residuals are $Γ = PΦ$, where $Φ$ is zero for the shocks that an instrument "
    "doesn't move with. The rotated $P$ keeps $Γ$ only if $WΦ$ has those zeros too: "
)
_REGIMES = (
    "Regime $r$ has $Σ_r = PΛ_r P′$, with $Λ_1 = I$ and the variances $λ_{rj}$ on the diagonal of $Λ_r$. The rotated "
    "$P$ keeps that form only if "
)
_CHANGING = (
    "Regime $r$ has $Σ_r = P_r Λ_r P_r′$, with $Λ_1 = I$. As cells change, each $P_r$ may turn in its own way, so long "
    "as the other cells stay alike."
)


def extended_rank_blocks(steps: Steps, verdict: Record) -> list[Block]:
    structure, condition = steps.structure, steps.long_run_condition
    text = "To first order, every impact matrix with the same $Σ$ is a rotation $P(I + W)$, for a skew-symmetric $W$."
    blocks: list[Block] = [Paragraph(prose(text))]
    if structure.instruments:
        blocks.append(
            Paragraph([*prose(_INSTRUMENTS), *listing(list(map(equation, instrument_lines(structure))), 16), "."])
        )
    if structure.changing:
        blocks.append(Paragraph(prose(_CHANGING)))
    elif lines := volatility_lines(structure):
        ending = ". So two shocks can't be rotated unless their variances change in the same proportion."
        blocks.append(Paragraph([*prose(_REGIMES), *listing(list(map(equation, lines)), 16), ending]))
    text = (
        "The restrictions must stop every $W$ that is left. That is so if and only if $J$ has full column rank, "
        "where $J$ "
        "stacks the derivatives of all these moments, multiplied through by $A$, and of any further restrictions."
    )
    blocks.append(Paragraph(prose(text)))
    rank = f"{verdict['parameter_count'] - verdict['deficiency']} of {verdict['parameter_count']}"
    if not isinstance(condition, ExtendedCondition):
        return [*blocks, Paragraph(f"At a random point its rank is {rank}.")]
    point, extension, J = condition.point, condition.extension, condition.matrix
    shown = [(letter, matrix) for letter, matrix in zip(structure.letters, (point.A, point.B)) if letter]
    shown += [("Φ", own) for own in extension.relevance[:1]]
    shown += [("λ", point.field.matrix(extension.variances))] if structure.regimes else []
    blocks += [Paragraph("Its rank is the same at almost all points. One of them has")]
    blocks += matrices(*((label, exact_to_sympy(matrix)) for label, matrix in shown))
    if max(J.nrows(), J.ncols()) <= LARGEST_SIDE // 2:
        blocks += matrices(("J", steps.matrix))
        blocks.append(
            Paragraph(["Its columns are for ", *listing([_named(own) for own in condition.columns], 40), "."])
        )
    return [*blocks, Paragraph(prose(f"There $J$, with {J.nrows()} rows, has rank {rank}."))]


def _named(column: str) -> Text:
    name, mark, regime = column.partition(" in regime")
    return [symbol(name), mark + regime]
