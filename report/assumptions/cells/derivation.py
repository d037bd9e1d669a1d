"""The steps of a derivation, the printed argument on identification, that concern the cells of A and B.

The model is A u = B e, with free parameters θ. A K-model is K u = e, and a C-model is u = C e. Linear restrictions on
the cells are written as R·vec = d, or as vec = S·θ + s, where vec stacks the columns of K, of C or of [A B]. The model
is locally identified where its *rank matrix*, called H, Q or U(θ)′, has full column rank (Giannini 1991; Bacchiocchi
and Lucchetti 2016). Each column holds the effect on the restrictions of one *move*, a small change that keeps the
residual covariance, such as a rotation of two shocks. The columns of D̃ span the vec of the skew-symmetric matrices.

Column i of the rank matrix is V_i·θ + v_i. The *Rado condition* asks that any k of the [V_i | v_i], side by side, have
rank k or more. That is necessary for k independent columns, but not sufficient. Collected by parameter instead, the
matrix is the sum of θ_j·M_j. An *M-combination* is that sum with numbers, or *weights*, for θ. One of full column rank
exists if and only if the model is identified almost everywhere.

`steps` holds these matrices as sympy objects. `verdict` is the outcome of the check, as a dict, whose `deficiency` is
the number of columns less the rank. This file only chooses what to show, and words it.
"""

import sympy

from ....identify.symbolic.conversion import grid_to_sympy
from ....identify.symbolic.derivation import Steps
from ....model import Model
from ....model.errors import counted
from ...document import Block, Paragraph, Record, Table, Text, joined, listing
from ...notation import equation, equation_blocks, formula, model_equation, prose, symbol
from ...text.algebra import LARGEST_SIDE, LEFT_OUT, lettered, matrices, rank_matrix_label
from ...text.status import restricts_only_the_long_run
from .verdict import combination_line, rado_line

SubsetRanks = list[tuple[tuple[int, ...], int]]
"""Subsets of the V_i, counted from 0, each with the rank of its matrices side by side."""

_DEFINITIONS = {
    "K": "$H = R(K′ ⊗ I)D̃$ (Giannini 1991, section 2)",
    "C": "$H = R(I ⊗ C)D̃$ (Giannini 1991, section 3)",
    "Q": "$Q = R_b(B′ ⊗ BB′)[D̃ | −((A′)⁻¹ ⊗ (BB′)⁻¹)S_a]$ (Giannini 1991, section 4, with $A$ transposed)",
    "U": "$U(θ)′$, the effect of $dA = GA$ and $dB = GB + BW$ on the restrictions "
    "(Bacchiocchi and Lucchetti 2016, section 4)",
    "J": "the Jacobian $J = ∂vech Σ/∂θ′$ (Rothenberg's condition, as used by Fackler 1988)",
}

# Beyond these sizes a matrix or a list no longer helps a reader who follows the argument by hand.
_MOST_VARIABLES_FOR_R = 3
_MOST_V_MATRICES = 3
_MOST_VIOLATING = 12
_MOST_SUBSETS = 15  # all those of four columns
_MOST_COLUMNS_OF_M = 15


def statement_blocks(model: Model) -> list[Block]:
    """The opening of a derivation: the model's equation, variables, shocks and matrices, and any `restrictions`."""
    structure = model.structure
    article = "An" if model.kind == "AB" else "A"
    line = prose(f"{article} {model.kind}-model, ${model_equation(*structure.letters)}$, in the residuals $u$ of ")
    line += [*listing(model.variables), *prose(" and the uncorrelated unit shocks $e$: "), *listing(model.shocks), "."]
    if structure.constants:
        line += [" Fixed at a known value: ", *listing([symbol(name) for name in structure.constants]), "."]

    grids = lettered(structure.letters, structure.A, structure.B)
    blocks: list[Block] = [Paragraph(line), *matrices(*((letter, grid_to_sympy(grid)) for letter, grid in grids))]
    if model.terms == "equations":  # `terms` says how the user wrote the model: in equations, names or numbers
        blocks += equation_blocks(model.equations.splitlines())

    matrices_say_it_all = model.terms == "numbers" and restricts_only_the_long_run(structure)
    if model.restrictions and not matrices_say_it_all:
        blocks.append(Paragraph(["Restrictions: ", *joined(model.restrictions, "; "), "."]))
    return blocks


def restriction_blocks(steps: Steps) -> list[Block]:
    """The rows of R·vec = d and the free parameters θ; and for a small K- or C-model the matrices themselves."""
    structure = steps.structure
    theta = listing([symbol(name) for name in structure.parameters], 40) or ["empty"]
    if not structure.is_linear:  # then there is no R or S
        return [Paragraph([*prose("The cells are nonlinear, $vec [A B] = f(θ)$, where $θ$ is "), *theta, "."])]

    vec = "vec [A B]" if structure.kind == "AB" else f"vec {''.join(structure.letters)}"
    rows = listing([equation(row.text(structure)) for row in steps.checks.restrictions], 40)
    if not rows:
        return [Paragraph(prose(f"Every cell is free: $θ = {vec}$."))]

    blocks: list[Block] = [
        Paragraph([*prose(f"The rows of $R·{vec} = d$ are, in order: "), *rows, "."]),
        Paragraph([*prose(f"Equivalently ${vec} = S θ + s$, where $θ$ is "), *theta, "."]),
    ]
    is_small = structure.n <= _MOST_VARIABLES_FOR_R and structure.kind != "AB"
    if is_small and not structure.constraints:  # R would lack the restrictions on responses and on the long run
        blocks += matrices(("R", steps.R), ("d", steps.d))
        blocks += matrices(("S", steps.S), ("s", steps.s), ("D̃", steps.D_tilde))
    return blocks


def rank_condition_blocks(steps: Steps, verdict: Record) -> list[Block]:
    """The definition of the matrix that must have full column rank, the matrix if it fits a page, and its rank."""
    name = steps.matrix_name
    matrix = steps.rank_matrix
    if name is None or matrix is None:
        return [Paragraph(f"The symbolic rank matrix {LEFT_OUT}")]

    # H is defined in one way for a K-model and in another for a C-model.
    definition = _DEFINITIONS[steps.model.kind if name == "H" else name]
    text = "At a regular point, the model is locally identified if and only if this matrix has full column rank: "
    text += f"{definition}."
    if name in ("H", "Q"):
        text += " The columns of $D̃$ are the rotations of two shocks: (2, 1), (3, 1) and so on."
    blocks: list[Block] = [Paragraph(prose(text))]

    label = rank_matrix_label(name)
    height = len(matrix.rows)
    if max(height, matrix.width) > LARGEST_SIDE or steps.matrix is None:
        blocks.append(Paragraph([formula(label), f" is {height} × {matrix.width}: too large to print here."]))
    else:
        blocks += matrices((label, steps.matrix))
    rank = matrix.width - verdict["deficiency"]
    return [*blocks, Paragraph(f"Its rank is {rank} of {matrix.width}, for almost all parameter values.")]


def rado_blocks(steps: Steps, verdict: Record) -> list[Block]:
    """The Rado condition (Bacchiocchi and Lucchetti 2016, Theorems 2 and 4): its statement, its ranks and its outcome.

    The list is empty where the condition doesn't apply, as under nonlinear restrictions.
    """
    if verdict["rado"] is None or not steps.checks.moves:
        return []
    column_count = len(steps.checks.moves)
    is_ab_model = steps.model.kind == "AB"
    matrix = "$U(θ)′$" if is_ab_model else "$H$"
    if steps.structure.constraints:
        matrix += ", formed with all the restrictions among the rows of $R$,"
    theorem = 4 if is_ab_model else 2
    text = (
        f"Write column $i$ of {matrix} as $V_i θ + v_i$. For its {counted(column_count, 'column')} to be independent, "
        "any $k$ of the matrices $[V_i | v_i]$ must together have rank $k$ or more (Bacchiocchi and Lucchetti "
        f"2016, Theorem {theorem})."
    )
    blocks: list[Block] = [Paragraph(prose(text))]
    if column_count <= _MOST_V_MATRICES and steps.V and not steps.structure.constraints:
        blocks += matrices(*((f"V_{k + 1}", V) for k, V in enumerate(steps.V)))
    if steps.subset_ranks:
        blocks.append(subset_table(steps.subset_ranks))
    return [*blocks, _rado_outcome(steps, verdict)]


def _rado_outcome(steps: Steps, verdict: Record) -> Paragraph:
    """The paragraph that ends the section on the Rado condition: whether it holds, and any V_i that violate it.

    It adds the outcome of Lucchetti's (2006) earlier "structure condition", that no one mix of moves keeps the
    restrictions at every θ, where that was worked out.
    """
    rado = verdict["rado"]
    line = rado_line(verdict)
    if not rado["holds"] and len(rado["violating"]) <= _MOST_VIOLATING:
        violating = [formula(f"V_{{{number}}}") for number in rado["violating"]]
        line += [" The minimal violating set is ", *listing(violating), "."]
    if steps.structure_condition is not None:
        outcome = "holds" if steps.structure_condition else "fails"
        line.append(f" Lucchetti's (2006) structure condition {outcome}; it is necessary but not sufficient.")
    return Paragraph(line)


def subset_table(ranks: SubsetRanks) -> Table:
    """A table of the rank that each subset of the V_i has, against the rank that the Rado condition needs.

    If there are many subsets, it shows only one of lowest rank for each size.
    """
    caption = "Ranks of all subsets"
    if len(ranks) > _MOST_SUBSETS:
        caption = f"The lowest rank among the {len(ranks)} subsets, for each size"
        ranks = _lowest_for_each_size(ranks)
    rows: list[list[Text]] = []
    for subset, rank in ranks:
        name = formula(" | ".join(f"V_{k + 1}" for k in subset))
        is_met = "yes" if rank >= len(subset) else "no"
        rows.append([name, str(rank), str(len(subset)), is_met])
    return Table(caption, ["subset", "rank", "needed", "met"], rows)


def _lowest_for_each_size(ranks: SubsetRanks) -> SubsetRanks:
    """For each size of subset, from the smallest, the first subset that has the lowest rank.

    The Rado condition holds for all subsets of a size if it holds for that one, so a long table needs no others.
    """
    lowest: dict[int, tuple[tuple[int, ...], int]] = {}
    for subset, rank in ranks:
        size = len(subset)
        if size not in lowest or rank < lowest[size][1]:
            lowest[size] = (subset, rank)
    return [lowest[size] for size in sorted(lowest)]


def combination_blocks(steps: Steps, verdict: Record) -> list[Block]:
    """The M-combination (Bacchiocchi and Lucchetti 2016, Theorems 3 and 5): its statement and its outcome.

    If some weights λ give M = λ₁M₁ + λ₂M₂ + … full column rank, they are stated, and a small M is shown.
    """
    combination = verdict["m_combination"]
    if combination is None or not combination["columns"]:
        return []
    theorem = 5 if steps.model.kind == "AB" else 3
    text = (
        "Let $M_i$ collect the coefficients of the $i$-th parameter. The rank condition holds almost everywhere if "
        f"and only if some combination $M = λ_1 M_1 + λ_2 M_2 + …$ has full column rank (Theorem {theorem}). "
    )
    if combination["has_constant"]:
        text += "The constant part has weight 1. "
    if combination["weights"] is None:
        text += f"None has: the highest rank is {combination['rank']} of {combination['columns']}."
        return [Paragraph(prose(text))]

    blocks: list[Block] = [Paragraph([*prose(text), *combination_line(verdict)])]
    if combination["columns"] <= _MOST_COLUMNS_OF_M and steps.M:
        weights = [combination["weights"].get(name, 0) for name in steps.structure.parameters]
        weights.append(1)  # for the constant part, which comes last if there is one
        terms = (weight * M_i for weight, M_i in zip(weights, steps.M))
        blocks += matrices(("M", sum(terms, sympy.zeros(*steps.M[0].shape))))
    return blocks
