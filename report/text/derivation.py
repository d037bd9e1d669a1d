"""The argument for or against identification, step by step."""

import sympy

from ...identify.diagnosis.graphs import Links
from ...identify.symbolic.derivation import Steps, exact_to_sympy, grid_to_sympy
from ...model.errors import counted, plural
from ...model.quantities import Quantity
from ..assumptions.response_restrictions import counting_lines, family_lines
from ..assumptions.signs.verdict import bounded_targets, is_set, set_lines
from ..document import Block, Formula, Heading, Paragraph, Record, Table, Text, joined, listing
from ..notation import equation, equation_blocks, formula, model_equation, prose, symbol
from .added_moments import extended_rank_blocks
from .algebra import LARGEST_SIDE, math, matrices, product, vanishing
from .causes import cause_lines, combination_line, rado_line, repair_lines
from .reduced_restrictions import fails_on_beta, of_the_shocks, relation_lines, zero_words
from .sources import has_added_moments, source_lines
from .uniqueness import global_blocks
from .verdict import certainty, headline, lost_lines, relation_blocks

_DEFINITIONS = {
    "K": "$H = R(K′ ⊗ I)D̃$ (Giannini 1991, section 2)",
    "C": "$H = R(I ⊗ C)D̃$ (Giannini 1991, section 3)",
    "Q": "$Q = R_b(B′ ⊗ BB′)[D̃ | −((A′)⁻¹ ⊗ (BB′)⁻¹)S_a]$ (Giannini 1991, section 4, with $A$ transposed)",
    "U": "$U(θ)′$, the effect of $dA = GA$ and $dB = GB + BW$ on the restrictions "
    "(Bacchiocchi and Lucchetti 2016, section 4)",
    "J": "the Jacobian $J = ∂vech Σ/∂θ′$ (Rothenberg's condition, as used by Fackler 1988)",
}
_REDUCED = {"long_run": "Ξ", "multipliers": "A(1)", "loadings": "α"}
_MOST_LISTED = 12
_LEFT_OUT = "is left out, because it is too large to expand. The verdict doesn't rest on it, and is exact."


def proof_blocks(steps: Steps, verdict: Record, links: Links, level: int = 2) -> list[Block]:
    sections = [("The model", model_blocks(steps, links))]
    if verdict["lag_zeros"]:
        sections[0][1].append(Paragraph(f"The reduced form has {zero_words(verdict['lag_zeros'])}."))
    relations: list[Block] = [Paragraph(line) for line in relation_lines(verdict)]
    failure, verdict = relation_blocks(verdict) if fails_on_beta(verdict) else [], of_the_shocks(verdict)
    sections.append(("The cointegrating relations", [] if failure else relations))
    if _has_no_equalities(steps, verdict):
        text = "No equality restricts the model, so every rotation $PQ$ of the impact matrix gives the same $Σ$."
        sections.append(("The order condition", [*_order(verdict), Paragraph(prose(text))]))
    elif verdict["status"] != "singular":
        sections += [
            ("The restrictions", _restrictions(steps)),
            ("The order condition", _order(verdict)),
            ("The rank condition", _rank_condition(steps, verdict)),
            ("The Rado condition", _rado(steps, verdict)),
            ("The M-combination", _combination(steps, verdict)),
            ("The singular locus", _locus(steps)) if not verdict["deficiency"] else ("The null vector", _null(steps)),
            ("The targets", _targets(verdict)),
        ]
        sections.append(("Global identification", global_blocks(verdict)))
    details = [
        *cause_lines(verdict),
        *lost_lines(verdict),
        *set_lines(verdict),
        *family_lines(verdict),
        certainty(verdict),
    ]
    closing: list[Block] = [Paragraph(headline(verdict), "lead"), *(Paragraph(line, "detail") for line in details)]
    sections += [
        ("The verdict", failure + closing + [Paragraph(warning, "warning") for warning in verdict["warnings"]]),
        ("Repairs", [Paragraph(line, "detail") for line in repair_lines(verdict)]),
    ]
    return [block for title, blocks in sections if blocks for block in (Heading(title, level), *blocks)]


def _has_no_equalities(steps: Steps, verdict: Record) -> bool:
    structure = steps.structure
    is_plain = structure.kind != "AB" and not (structure.constraints or structure.has_added_moments)
    return bool(is_plain and verdict["deficiency"] and not verdict["order"]["given"])


def model_blocks(steps: Steps, links: Links | None = None) -> list[Block]:
    model, structure = steps.model, steps.structure
    kind = "An AB" if model.kind == "AB" else f"A {model.kind}"
    line = prose(f"{kind}-model, ${model_equation(*structure.letters)}$, in the residuals $u$ of ")
    line += [*listing(model.variables), *prose(" and the uncorrelated unit shocks $e$: "), *listing(model.shocks), "."]
    if structure.constants:
        line += [" Fixed at a known value: ", *listing([symbol(name) for name in structure.constants]), "."]
    grids = [(letter, grid) for letter, grid in zip(structure.letters, (structure.A, structure.B)) if letter]
    blocks: list[Block] = [Paragraph(line), *matrices(*((letter, grid_to_sympy(grid)) for letter, grid in grids))]
    blocks += equation_blocks(model.equations.splitlines()) if model.terms == "equations" else []
    are_shown = model.terms == "numbers" and all(own.kind in _REDUCED for own in structure.quantities)
    lines = {"Restrictions: ": () if are_shown else model.restrictions, "Signs: ": model.signs}
    blocks += [Paragraph([lead, *joined(stated, "; "), "."]) for lead, stated in lines.items() if stated]
    labels = {"long_run": "ΞP", "multipliers": "A·A(1)", "loadings": "Aα"}
    long = [(label, grid_to_sympy(model.patterns[key]), key) for key, label in labels.items() if key in model.patterns]
    if long:
        form = "a stationary VAR" if structure.rank is None else f"a VECM of rank {structure.rank}"
        text = f"The reduced form is {form} with long-run multiplier $Ξ$, and $P$ is the impact matrix."
        blocks.append(Paragraph(prose(text)))
        blocks += matrices(*((label, _starred(matrix, key)) for label, matrix, key in long))
    stated = [("α", structure.reduced.alpha, "alpha"), ("β", structure.reduced.beta, "beta")]
    if shown := [(label, _starred(grid_to_sympy(grid), key)) for label, grid, key in stated if grid]:
        blocks += matrices(*shown)
    is_full = all(cell for *_, cell in structure.cells())
    if links and model.n > 1 and not (structure.constraints or is_full):
        blocks.append(Paragraph(_shape(model.variables, links)))
    return blocks


def _starred(matrix: sympy.Matrix, key: str) -> sympy.Matrix:
    """A star for each parameter that is named after its cell, and stands in no other."""
    alone = (name for name in matrix.free_symbols if sum(cell.has(name) for cell in matrix) == 1)
    return matrix.xreplace({name: sympy.Symbol("*") for name in alone if name.name.startswith(key + "[")})


def _shape(variables: tuple[str, ...], links: Links) -> Text:
    if not links.cycles:
        return ["The pattern is recursive, in the order ", *listing([variables[own[0]] for own in links.blocks]), "."]
    cycles = [" → ".join(variables[k] for k in (*cycle, cycle[0])) for cycle in links.cycles]
    line = [f"The pattern is not recursive: it has the {plural(len(cycles), 'cycle')} ", *listing(cycles), "."]
    if len(links.blocks) > 1:
        blocks = ["(" + ", ".join(variables[k] for k in block) + ")" for block in links.blocks]
        line += [" Its blocks, in recursive order, are ", *listing(blocks), "."]
    return line


def _restrictions(steps: Steps) -> list[Block]:
    structure = steps.structure
    theta = listing([symbol(name) for name in structure.parameters], 40) or ["empty"]
    if not structure.is_linear:
        return [Paragraph([*prose("The cells are nonlinear, $vec [A B] = f(θ)$, where $θ$ is "), *theta, "."])]
    vec = "vec [A B]" if structure.kind == "AB" else f"vec {''.join(structure.letters)}"
    rows = listing([equation(row.text(structure)) for row in steps.checks.restrictions], 40)
    blocks: list[Block] = [Paragraph(prose(f"Every cell is free: $θ = {vec}$."))]
    if rows:
        blocks = [
            Paragraph([*prose(f"The rows of $R·{vec} = d$ are, in order: "), *rows, "."]),
            Paragraph([*prose(f"Equivalently ${vec} = S θ + s$, where $θ$ is "), *theta, "."]),
        ]
    if structure.constraints:
        long = listing([equation(f"{constraint} = 0") for constraint in structure.constraints], 40)
        is_long = all(own.kind in _REDUCED for own in structure.quantities)
        blocks.append(Paragraph(["In the long run, " if is_long else "Besides, ", *long, "."]))
    elif rows and structure.n <= 3 and structure.kind != "AB":
        blocks += matrices(("R", steps.R), ("d", steps.d))
        blocks += matrices(("S", steps.S), ("s", steps.s), ("D̃", steps.D_tilde))
    return blocks


def _order(verdict: Record) -> list[Block]:
    order = verdict["order"]
    text = (
        f"{'The covariances have' if has_added_moments(verdict) else '$Σ$ has'} {order['moments']} distinct entries, "
        f"so at least {counted(order['needed'], 'restriction')} "
        f"must be imposed. There {'is' if order['given'] == 1 else 'are'} {order['given']}, leaving "
        f"{counted(verdict['free_parameters'], 'free parameter')}. The order condition "
    )
    text += "holds; it is only necessary." if order["holds"] else "fails."
    text += (
        " It concerns the whole model: the targets may need fewer."
        if verdict["target_deficiency"] != verdict["deficiency"]
        else ""
    )
    return [Paragraph(prose(text)), *map(Paragraph, [*source_lines(verdict), *counting_lines(verdict)])]


def _rank_condition(steps: Steps, verdict: Record) -> list[Block]:
    if steps.structure.has_added_moments:
        return extended_rank_blocks(steps, verdict)
    return (_long_run_rank if steps.structure.constraints else _rank)(steps, verdict)


def _rank(steps: Steps, verdict: Record) -> list[Block]:
    name, matrix = steps.matrix_name, steps.rank_matrix
    if name is None or matrix is None:
        return [Paragraph(f"The symbolic rank matrix {_LEFT_OUT}")]
    label = "U(θ)′" if name == "U" else name
    text = "At a regular point, the model is locally identified if and only if this matrix has full column rank: "
    text += _DEFINITIONS[steps.model.kind if name == "H" else name] + "."
    if name in "HQ":
        text += " The columns of $D̃$ are the rotations of two shocks: (2, 1), (3, 1) and so on."
    blocks: list[Block] = [Paragraph(prose(text))]
    if max(len(matrix.rows), matrix.width) > LARGEST_SIDE or steps.matrix is None:
        blocks.append(Paragraph([formula(label), f" is {len(matrix.rows)} × {matrix.width}: too large to print here."]))
    else:
        blocks += matrices((label, steps.matrix))
    rank = matrix.width - verdict["deficiency"]
    return [*blocks, Paragraph(f"Its rank is {rank} of {matrix.width}, for almost all parameter values.")]


def _long_run_rank(steps: Steps, verdict: Record) -> list[Block]:
    condition = steps.long_run_condition
    if condition is None or condition.point.reduced is None:
        return [Paragraph(f"The rank matrix {_LEFT_OUT}")]
    text = (
        "The model is locally identified if and only if $L$ has full column rank (Lütkepohl 2005, section 2.1), "
        "where $L$ stacks "
    )
    if condition.symbolic is None:
        blocks: list[Block] = [Paragraph(prose(text + "$∂vech Σ/∂θ′$ on the derivative of the other restrictions."))]
    else:
        text += "$2D⁺(P ⊗ I)$ on the long-run restrictions $C_l$ and the short-run ones $C_s$, acting on $vec P$."
        blocks = [Paragraph(prose(text)), *matrices(("L", condition.symbolic))]
    point, reduced = condition.point, condition.point.reduced
    shown = [(letter, matrix) for letter, matrix in zip(steps.structure.letters, (point.A, point.B)) if letter]
    factors = {_factor_name(own): own for own in steps.structure.quantities if own.uses_lags}
    shown += [(label, reduced.factor(own)) for label, own in factors.items()]
    if any(own.horizon for own in factors.values()):
        blocks.append(Paragraph(prose("The response at horizon $h$ is $Φ_h P$, and its running sum is $Ψ_h P$.")))
    width = condition.matrix.ncols()
    return [
        *blocks,
        Paragraph("Its rank is the same at almost all admissible points. One of them is"),
        *matrices(*((label, exact_to_sympy(matrix)) for label, matrix in shown)),
        *(matrices(("L", steps.matrix)) if condition.symbolic is None else []),
        Paragraph(prose(f"There $L$ has rank {point.field.rank(condition.matrix)} of {width}.")),
    ]


def _factor_name(quantity: Quantity) -> str:
    return _REDUCED.get(quantity.kind) or f"{'Φ' if quantity.kind == 'response' else 'Ψ'}_{{{quantity.horizon}}}"


def _targets(verdict: Record) -> list[Block]:
    if not verdict["deficiency"] or len(verdict["targets"]) == len(verdict["shocks"]):
        return []
    text = (
        f"The null space has dimension {verdict['deficiency']}, and each of its vectors stands for a rotation $W$. "
        "A shock is locally identified if its column of every such $W$ is zero. Over these, the targets' columns span "
        f"a space of dimension {verdict['target_deficiency']}, so "
    )
    if is_set(verdict):
        ending = ["the equalities don't identify ", *listing(bounded_targets(verdict)), ". The signs only bound "]
        return [Paragraph([*prose(text), *ending, "them." if bounded_targets(verdict)[1:] else "it."])]
    return [Paragraph(prose(text + f"{'not all' if verdict['target_deficiency'] else 'all'} are identified."))]


def _rado(steps: Steps, verdict: Record) -> list[Block]:
    if verdict["rado"] is None or not steps.checks.moves:
        return []
    count = len(steps.checks.moves)
    matrix = "$U(θ)′$" if steps.model.kind == "AB" else "$H$"
    if steps.structure.constraints:
        matrix += ", formed with all the restrictions among the rows of $R$,"
    text = (
        f"Write column $i$ of {matrix} as $V_i θ + v_i$. For its {counted(count, 'column')} to be independent, any "
        "$k$ of the matrices $[V_i | v_i]$ must together have rank $k$ or more (Bacchiocchi and Lucchetti "
        f"2016, Theorem {4 if steps.model.kind == 'AB' else 2})."
    )
    blocks: list[Block] = [Paragraph(prose(text))]
    if count <= 3 and steps.V and not steps.structure.constraints:
        blocks += matrices(*((f"V_{k + 1}", V) for k, V in enumerate(steps.V)))
    if steps.subset_ranks:
        blocks.append(subset_table(steps.subset_ranks))
    line = rado_line(verdict)
    if not verdict["rado"]["holds"] and len(verdict["rado"]["violating"]) <= _MOST_LISTED:
        violating = [formula(f"V_{{{k}}}") for k in verdict["rado"]["violating"]]
        line += [" The minimal violating set is ", *listing(violating), "."]
    if steps.structure_condition is not None:
        outcome = "holds" if steps.structure_condition else "fails"
        line.append(f" Lucchetti's (2006) structure condition {outcome}; it is necessary but not sufficient.")
    return [*blocks, Paragraph(line)]


def subset_table(ranks: list[tuple[tuple[int, ...], int]]) -> Table:
    """Every subset if there are few; otherwise one of lowest rank for each size."""
    caption = "Ranks of all subsets"
    if len(ranks) > 15:
        sizes = sorted({len(subset) for subset, _ in ranks})
        caption = f"The lowest rank among the {len(ranks)} subsets, for each size"
        ranks = [min((entry for entry in ranks if len(entry[0]) == size), key=lambda entry: entry[1]) for size in sizes]
    rows: list[list[Text]] = []
    for subset, rank in ranks:
        name = formula(" | ".join(f"V_{k + 1}" for k in subset))
        rows.append([name, str(rank), str(len(subset)), "yes" if rank >= len(subset) else "no"])
    return Table(caption, ["subset", "rank", "needed", "met"], rows)


def _combination(steps: Steps, verdict: Record) -> list[Block]:
    combination = verdict["m_combination"]
    if combination is None or not combination["columns"]:
        return []
    theorem = 5 if steps.model.kind == "AB" else 3
    text = (
        "Let $M_i$ collect the coefficients of the $i$-th parameter. The rank condition holds almost everywhere if "
        f"and only if some combination $M = λ_1 M_1 + λ_2 M_2 + …$ has full column rank (Theorem {theorem})."
    )
    text += " The constant part has weight 1. " if combination["has_constant"] else " "
    if combination["weights"] is None:
        text += f"None has: the highest rank is {combination['rank']} of {combination['columns']}."
        return [Paragraph(prose(text))]
    blocks: list[Block] = [Paragraph([*prose(text), *combination_line(verdict)])]
    if combination["columns"] <= 15 and steps.M:
        weights = [combination["weights"].get(name, 0) for name in steps.structure.parameters] + [1]
        blocks += matrices(("M", sum((w * M for w, M in zip(weights, steps.M)), sympy.zeros(*steps.M[0].shape))))
    return blocks


def _locus(steps: Steps) -> list[Block]:
    matrix, blocks = steps.rank_matrix, list[Block]()
    if matrix is None:
        return []
    if len(matrix.rows) > matrix.width:
        blocks.append(Paragraph("The matrix is tall, so it loses rank only where all its maximal minors vanish."))
    elif steps.determinant is None:
        return [Paragraph(f"The determinant {_LEFT_OUT}")]
    else:
        shown, notes = product(f"det {matrix.name}", steps.determinant)
        blocks += [Formula(shown), *([Paragraph(notes)] if notes else [])]
    locus, letters = steps.singular_locus, [letter for letter in steps.structure.letters if letter]
    if locus is None:
        return [*blocks, Paragraph(f"The singular locus {_LEFT_OUT}")]
    given = f"{' and '.join(f'${letter}$' for letter in letters)} {'are' if len(letters) > 1 else 'is'} invertible"
    if not locus:
        return [*blocks, Paragraph(prose(f"The model is locally identified wherever {given}."))]
    cases: list[Text] = [
        [vanishing(group[0])] if len(group) == 1 else ["at once ", *listing([vanishing(p) for p in group], 8)]
        for group in locus
    ]
    ending = f", given that {given}."
    if steps.fails_only_where_singular:
        either = " or ".join(f"${letter}$" for letter in letters)
        ending = f". There {either} is singular too, so no admissible point fails."
    return [*blocks, Paragraph(["The model is locally identified unless ", *joined(cases, "; or "), *prose(ending)])]


def _null(steps: Steps) -> list[Block]:
    if steps.matrix_name is None:
        return []
    vector, label = steps.null_vector, "U(θ)′" if steps.matrix_name == "U" else steps.matrix_name
    if vector is None:
        return [Paragraph(f"The null vector {_LEFT_OUT}")]
    scope = "at that point" if steps.long_run_condition else "for all parameter values"
    blocks: list[Block] = [Paragraph(prose(f"Multiplying out confirms that ${label} x = 0$ {scope}, with"))]
    if vector.rows <= _MOST_LISTED and sum(math(entry).width + 2 for entry in vector) < 90:
        blocks += matrices(("x′", vector.T))
    else:
        for (k, _), entry in sorted(vector.todok().items())[:_MOST_LISTED]:
            shown, notes = product(f"x_{{{k + 1}}}", entry)
            blocks += [Formula(shown), *([Paragraph(notes)] if notes else [])]
        left = len(vector.todok()) - _MOST_LISTED
        blocks.append(Paragraph(f"and {left} more non-zero entries." if left > 0 else "and zeros elsewhere."))
    if steps.rotation is None:
        return blocks
    if steps.rotation.is_zero_matrix:
        return [*blocks, Paragraph("It rotates no shock: the parameters change, and the impact matrix stays as it is.")]
    text = (
        "It stands for this rotation: to first order, the impact matrix $P(I + εW)$ meets the restrictions and "
        "gives the same $Σ$."
    )
    return [*blocks, Paragraph(prose(text)), *matrices(("W", steps.rotation))]
