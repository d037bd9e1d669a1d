"""The steps of a derivation that concern restrictions on responses and on the long run.

Each restricted quantity is a cell of a product, such as ΞP, of the impact matrix P or of A with a *factor* that comes
from the reduced form. The model is locally identified if the matrix L, which stacks the derivative of vech Σ on that of
the restrictions, has full column rank (Lütkepohl 2005, section 2.1). L depends on the factors, so its rank is shown at
one admissible point, and not in symbols.

A *derivation* is the printed argument for or against identification, and `steps` holds its algebra. The model is A u =
B e with free parameters θ, and Σ is the covariance of u. The factors are the long-run multiplier Ξ, the lag polynomial
at one A(1), a VECM's loadings α, and the reduced form's response Φ_h at horizon h with its running sum Ψ_h.
"""

from ....identify.symbolic.conversion import exact_to_sympy
from ....identify.symbolic.derivation import Steps
from ....model import Model
from ....model.quantities import Quantity
from ...document import Block, Paragraph
from ...notation import prose
from ...text.algebra import LEFT_OUT, lettered, matrices, starred_pattern

_PATTERN_LABELS = {"long_run": "ΞP", "multipliers": "A·A(1)", "loadings": "Aα"}
_LONG_RUN_FACTORS = {"long_run": "Ξ", "multipliers": "A(1)", "loadings": "α"}


def long_run_pattern_blocks(model: Model) -> list[Block]:
    """The model's patterns for ΞP, A·A(1) and Aα as matrices, after a sentence that defines Ξ and P."""
    patterns = [
        (label, starred_pattern(model.patterns[key], key))
        for key, label in _PATTERN_LABELS.items()
        if key in model.patterns
    ]
    if not patterns:
        return []
    rank = model.structure.rank
    form = "a stationary VAR" if rank is None else f"a VECM of rank {rank}"
    text = f"The reduced form is {form} with long-run multiplier $Ξ$, and $P$ is the impact matrix."
    return [Paragraph(prose(text)), *matrices(*patterns)]


def rank_condition_blocks(steps: Steps) -> list[Block]:
    """The definition of L, an admissible point with its factors, and the rank that L has there."""
    condition = steps.long_run_condition
    if condition is None or condition.point.reduced is None:
        return [Paragraph(f"The rank matrix {LEFT_OUT}")]
    point = condition.point
    reduced_form = condition.point.reduced

    text = (
        "The model is locally identified if and only if $L$ has full column rank (Lütkepohl 2005, section 2.1), "
        "where $L$ stacks "
    )
    blocks: list[Block]
    if condition.symbolic is None:  # L is at hand only in numbers, and is shown below, after the point
        blocks = [Paragraph(prose(text + "$∂vech Σ/∂θ′$ on the derivative of the other restrictions."))]
    else:
        text += "$2D⁺(P ⊗ I)$ on the long-run restrictions $C_l$ and the short-run ones $C_s$, acting on $vec P$."
        blocks = [Paragraph(prose(text)), *matrices(("L", condition.symbolic))]

    # Quantities that share a factor share a label, so each factor is shown once.
    quantities = {_factor_label(quantity): quantity for quantity in steps.structure.quantities if quantity.uses_lags}
    if any(quantity.horizon for quantity in quantities.values()):
        blocks.append(Paragraph(prose("The response at horizon $h$ is $Φ_h P$, and its running sum is $Ψ_h P$.")))

    values = lettered(steps.structure.letters, point.A, point.B)
    values += [(label, reduced_form.factor(quantity)) for label, quantity in quantities.items()]
    blocks.append(Paragraph("Its rank is the same at almost all admissible points. One of them is"))
    blocks += matrices(*((label, exact_to_sympy(matrix)) for label, matrix in values))
    if condition.symbolic is None:
        blocks += matrices(("L", steps.matrix))
    rank = point.field.rank(condition.matrix)
    return [*blocks, Paragraph(prose(f"There $L$ has rank {rank} of {condition.matrix.ncols()}."))]


def _factor_label(quantity: Quantity) -> str:
    """The symbol of a quantity's factor: Ξ, A(1) or α in the long run, Φ_h for a response, Ψ_h for a cumulated one."""
    if quantity.kind in _LONG_RUN_FACTORS:
        return _LONG_RUN_FACTORS[quantity.kind]
    letter = "Φ" if quantity.kind == "response" else "Ψ"
    return f"{letter}_{{{quantity.horizon}}}"
