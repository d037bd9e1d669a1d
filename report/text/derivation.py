"""The argument for or against identification, step by step, as `derive` prints it.

It states the model, counts the restrictions (the order condition), and gives the matrix that must have full column
rank (the rank condition). For an identified model it then shows the *singular locus*, the parameter values at which
that matrix loses rank. For one that is not, it shows a *null vector* x, and the small rotation P(I + εW) of the impact
matrix P that x stands for, with W skew-symmetric.

`steps` holds this algebra as sympy objects. `verdict` is the outcome of the check of identification, as a dict. Its
`deficiency` is the number of restrictions that are lacking, and its `order` counts those `given` and `needed`. The
*targets* are the shocks that the user needs to have identified. The *equalities* are all the assumptions other than
signs. Instruments and volatility regimes *add moments* to the entries of the residual covariance matrix Σ.
"""

import sympy

from ...identify.diagnosis.graphs import Links
from ...identify.symbolic.derivation import Steps
from ...model.errors import counted
from ..assumptions.registry import assumptions_adding_moments, assumptions_of
from ..document import Block, Paragraph, Record, Section, Text, joined, listing, paragraphs, with_headings
from ..notation import prose
from .added_moments import added_moments_rank_blocks
from .algebra import LEFT_OUT, as_math, factored_blocks, matrices, rank_matrix_label, vanishing
from .causes import cause_lines, repair_lines
from .reduced_restrictions import fails_on_beta, relation_lines, verdict_on_shocks, zero_words
from .statement import statement_blocks
from .status import bounded_targets, has_fewer_targets_than_shocks, is_set_identified, lacks_restrictions
from .uniqueness import global_blocks
from .verdict import (
    certainty_line,
    counting_lines,
    family_lines,
    function_lines,
    headline,
    identified_part_lines,
    relation_blocks,
    set_lines,
)

# What is shown of a null vector.
_MOST_ENTRIES = 12
_WIDEST_ROW = 90  # characters


def proof_blocks(steps: Steps, verdict: Record, links: Links, level: int = 2) -> list[Block]:
    """The whole derivation, under headings of this `level`: the model, the argument, the verdict, repairs.

    `links` is the graph of which variable moves which within the period. It tells whether the model is recursive.
    """
    statement = statement_blocks(steps.model, links)
    if verdict["lag_zeros"]:
        statement.append(Paragraph(f"The reduced form has {zero_words(verdict['lag_zeros'])}."))
    sections = [Section("The model", statement)]

    # If β is not identified, that is said in the verdict, and the argument is about the shocks alone.
    failure_of_beta: list[Block] = []
    if fails_on_beta(verdict):
        failure_of_beta = relation_blocks(verdict)
        verdict = verdict_on_shocks(verdict)
    else:
        sections.append(Section("The cointegrating relations", paragraphs(relation_lines(verdict))))

    sections += _argument_sections(steps, verdict)
    sections.append(Section("The verdict", failure_of_beta + _conclusion_blocks(verdict)))
    sections.append(Section("Repairs", paragraphs(repair_lines(verdict), "detail")))
    return with_headings(sections, level)


def _argument_sections(steps: Steps, verdict: Record) -> list[Section]:
    """The sections of a derivation between the model and the verdict: the order and rank conditions, and what follows.

    A model with no equalities needs only the order condition. A "singular" one, whose restrictions no invertible A and
    B meet, has no rank to discuss, and so gets no sections.
    """
    if _has_no_equalities(steps, verdict):
        text = "No equality restricts the model, so every rotation $PQ$ of the impact matrix gives the same $Σ$."
        return [Section("The order condition", [*_order_condition_blocks(verdict), Paragraph(prose(text))])]
    if verdict["status"] == "singular":
        return []

    assumptions = assumptions_of(steps.model)
    restrictions = [block for assumption in assumptions for block in assumption.restriction_steps(steps)]
    sections = [
        Section("The restrictions", restrictions),
        Section("The order condition", _order_condition_blocks(verdict)),
        Section("The rank condition", _rank_condition_blocks(steps, verdict)),
    ]
    for assumption in assumptions:
        sections += assumption.further_steps(steps, verdict)
    if lacks_restrictions(verdict):
        sections.append(Section("The null vector", _null_vector_blocks(steps)))
    else:
        sections.append(Section("The singular locus", _singular_locus_blocks(steps)))
    sections.append(Section("The targets", _target_blocks(verdict)))
    sections.append(Section("Global identification", global_blocks(verdict)))
    return sections


def _has_no_equalities(steps: Steps, verdict: Record) -> bool:
    """Whether this is a K- or C-model (K u = e, or u = C e) in which nothing resists a rotation of the shocks.

    That is usual in a model that has only sign restrictions. Its derivation then skips the rank condition.
    """
    structure = steps.structure
    if structure.kind == "AB" or structure.constraints or structure.has_added_moments:
        return False
    return lacks_restrictions(verdict) and not verdict["order"]["given"]


def _conclusion_blocks(verdict: Record) -> list[Block]:
    """The section "The verdict": the headline, its causes and the warnings, but no line that another section gives."""
    details = [
        *cause_lines(verdict),
        *identified_part_lines(verdict),
        *set_lines(verdict),
        *family_lines(verdict),
        certainty_line(verdict),
        *function_lines(verdict),
    ]
    return [
        Paragraph(headline(verdict), "lead"),
        *paragraphs(details, "detail"),
        *paragraphs(verdict["warnings"], "warning"),
    ]


def _order_condition_blocks(verdict: Record) -> list[Block]:
    """The section on the order condition: the number of restrictions given, against the number needed.

    A line follows for each assumption that enters the count in its own way, such as an instrument.
    """
    order = verdict["order"]
    subject = "The covariances have" if assumptions_adding_moments(verdict) else "$Σ$ has"
    verb = "is" if order["given"] == 1 else "are"
    outcome = "holds; it is only necessary" if order["holds"] else "fails"
    text = (
        f"{subject} {order['moments']} distinct entries, so at least {counted(order['needed'], 'restriction')} must be "
        f"imposed. There {verb} {order['given']}, leaving {counted(verdict['free_parameters'], 'free parameter')}. "
        f"The order condition {outcome}."
    )
    if verdict["target_deficiency"] != verdict["deficiency"]:
        text += " It concerns the whole model: the targets may need fewer."
    return [Paragraph(prose(text)), *paragraphs(counting_lines(verdict))]


def _rank_condition_blocks(steps: Steps, verdict: Record) -> list[Block]:
    """The section on the rank condition, in the one form that covers all the model's assumptions.

    With added moments, that is the form for the Jacobian of all the moments. Otherwise the assumptions are asked from
    the last to the first, so the form for restrictions on responses or on the long run, which covers the cells of A and
    B too, comes before the form for the cells alone.
    """
    if assumptions_adding_moments(verdict):
        return added_moments_rank_blocks(steps, verdict)
    for assumption in reversed(assumptions_of(steps.model)):
        blocks = assumption.rank_condition(steps, verdict)
        if blocks:
            return blocks
    return []


def _target_blocks(verdict: Record) -> list[Block]:
    """Whether the targets are identified, in a model that has other shocks and is not identified as a whole.

    For any other model the section is empty. `target_deficiency` is the number of restrictions that the targets lack.
    """
    if not lacks_restrictions(verdict) or not has_fewer_targets_than_shocks(verdict):
        return []
    text = (
        f"The null space has dimension {verdict['deficiency']}, and each of its vectors stands for a rotation $W$. "
        "A shock is locally identified if its column of every such $W$ is zero. Over these, the targets' columns span "
        f"a space of dimension {verdict['target_deficiency']}, so "
    )
    if is_set_identified(verdict):
        bounded = bounded_targets(verdict)
        pronoun = "them." if len(bounded) > 1 else "it."
        ending = ["the equalities don't identify ", *listing(bounded), ". The signs only bound ", pronoun]
        return [Paragraph([*prose(text), *ending])]
    how_many = "not all" if verdict["target_deficiency"] else "all"
    return [Paragraph(prose(f"{text}{how_many} are identified."))]


def _singular_locus_blocks(steps: Steps) -> list[Block]:
    """For an identified model: the determinant of its rank matrix, if that is square, and where the rank falls."""
    matrix = steps.rank_matrix
    if matrix is None:
        return []
    blocks: list[Block]
    if len(matrix.rows) > matrix.width:
        blocks = [Paragraph("The matrix is tall, so it loses rank only where all its maximal minors vanish.")]
    elif steps.determinant is None:
        return [Paragraph(f"The determinant {LEFT_OUT}")]
    else:
        blocks = factored_blocks(f"det {matrix.name}", steps.determinant)
    return [*blocks, Paragraph(_singular_locus_line(steps))]


def _singular_locus_line(steps: Steps) -> Text:
    """A sentence that lists the cases in which identification fails. In each case some polynomials all vanish.

    An example is "The model is locally identified unless a = c, given that K is invertible."
    """
    locus = steps.singular_locus
    if locus is None:
        return f"The singular locus {LEFT_OUT}"
    letters = [f"${letter}$" for letter in steps.structure.letters if letter]
    verb = "are" if len(letters) > 1 else "is"
    invertible = f"{' and '.join(letters)} {verb} invertible"
    if not locus:
        return prose(f"The model is locally identified wherever {invertible}.")

    cases: list[Text] = []
    for polynomials in locus:
        conditions = [vanishing(polynomial) for polynomial in polynomials]
        cases.append(conditions if len(conditions) == 1 else ["at once ", *listing(conditions, 8)])
    if steps.fails_only_where_singular:
        ending = f". There {' or '.join(letters)} is singular too, so no admissible point fails."
    else:
        ending = f", given that {invertible}."
    return ["The model is locally identified unless ", *joined(cases, "; or "), *prose(ending)]


def _null_vector_blocks(steps: Steps) -> list[Block]:
    """For a model that is not identified: a vector x that its rank matrix sends to zero, and its rotation W.

    The vector shows how the parameters can move without changing Σ. There is nothing to show if the model has no rank
    matrix, and only a note if the vector is too large to work out in symbols.
    """
    if steps.matrix_name is None:
        return []
    if steps.null_vector is None:
        return [Paragraph(f"The null vector {LEFT_OUT}")]
    label = rank_matrix_label(steps.matrix_name)
    # With restrictions beyond the cells, or with added moments, the matrix was printed at one numerical point only.
    scope = "at that point" if steps.long_run_condition else "for all parameter values"
    blocks: list[Block] = [Paragraph(prose(f"Multiplying out confirms that ${label} x = 0$ {scope}, with"))]
    blocks += _vector_blocks(steps.null_vector)

    if steps.rotation is None:
        return blocks
    if steps.rotation.is_zero_matrix:
        return [*blocks, Paragraph("It rotates no shock: the parameters change, and the impact matrix stays as it is.")]
    text = (
        "It stands for this rotation: to first order, the impact matrix $P(I + εW)$ meets the restrictions and "
        "gives the same $Σ$."
    )
    return [*blocks, Paragraph(prose(text)), *matrices(("W", steps.rotation))]


def _vector_blocks(x: sympy.Matrix) -> list[Block]:
    """The null vector x as one row, if that fits a line; or else its first non-zero entries, each on its own line."""
    if x.rows <= _MOST_ENTRIES and sum(as_math(entry).width + 2 for entry in x) < _WIDEST_ROW:
        return matrices(("x′", x.T))
    non_zero = sorted(x.todok().items())
    blocks: list[Block] = []
    for (row, _), entry in non_zero[:_MOST_ENTRIES]:
        blocks += factored_blocks(f"x_{{{row + 1}}}", entry)
    unlisted_count = len(non_zero) - _MOST_ENTRIES
    ending = f"and {unlisted_count} more non-zero entries." if unlisted_count > 0 else "and zeros elsewhere."
    return [*blocks, Paragraph(ending)]
