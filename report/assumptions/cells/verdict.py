"""What a verdict says of the patterns of A and B in A u = B e: where they fail, and what two conditions show.

A *verdict* is the outcome of checking whether a model is identified, as a dict. Its `causes` say why a model fails, and
its `terms` whether the user wrote the model as "equations", with names, or with numbers.

The conditions are those of Bacchiocchi and Lucchetti (2016), and depend only on the restrictions. A *move* is a small
change that leaves the residual covariance Σ as it is: a rotation of two shocks or, in an AB-model, the addition of one
equation to another. Take the matrix with a column for each move, which holds that move's effect on the restrictions.
The model is locally identified where this matrix has full column rank, as every mix of moves then breaks a restriction.
The matrix is linear in the free parameters θ: it is θ₁M₁ + θ₂M₂ + …, plus any constant.

The *Rado condition* (their Theorems 2 and 4) asks that any k columns, as θ varies, span k dimensions or more.
Loosely, any k moves must meet at least k independent restrictions. That is necessary, but not sufficient. An
*M-combination* (Theorems 3 and 5) is the matrix with numbers, called *weights*, in place of θ. One of full column rank
exists if and only if the model is identified almost everywhere.
"""

from ....model.errors import counted, plural
from ...document import Inline, Record, Text, joined, listing
from ...notation import equation, in_user_terms
from ...text.status import has_fewer_targets_than_shocks, is_for_one_point, is_set_identified, lacks_restrictions

# Longer lists would bury the verdict. The JSON output has them whole.
_MOST_REDUNDANT_GROUPS = 3
_MOST_WEIGHTS = 12

_FORCED_ZEROS = {"zero_covariances": "covariance", "zero_partial_covariances": "partial covariance"}


def singular_pattern_line(causes: Record) -> Text:
    """Why A or B is singular at all parameter values, and the remedy, as in "Row 2 of B is all zeros. Free a cell…".

    `causes["singular"]` names the matrix. `causes` also has any `rows` whose non-zero cells all lie in a smaller number
    of `columns`. Without such rows the zeros are not to blame, but fixed values or cells that are tied to each other.
    """
    matrix = causes["singular"]
    rows = [str(row) for row in causes["rows"]]
    columns = [str(column) for column in causes["columns"]]
    if not rows:
        return f"The ties and fixed values in {matrix} make its determinant zero. Free one of those cells."
    if not columns:
        return f"Row {rows[0]} of {matrix} is all zeros. Free a cell in it."
    fault = f" of {matrix} are zero outside {plural(len(columns), 'column')} "
    return ["Rows ", *listing(rows), fault, *listing(columns), ". Free a cell in one of those rows."]


def faulty_equation_lines(verdict: Record) -> list[Text]:
    """A line that names the equations with unidentified parameters, unless those are none or all of the equations.

    An example is "Only equations 2 and 3 are at fault (in output, prices and rate)." If k such equations hold only k
    variables, they are a closed block. If that block has more parameters than its k(k + 1)/2 covariances, the line
    gives both counts.
    """
    causes = verdict["causes"]
    equations = causes["equations"]  # counted from 1
    if not 0 < len(equations) < len(verdict["variables"]):
        return []
    noun = plural(len(equations), "equation")
    verb = "are" if len(equations) > 1 else "is"
    if verdict["terms"] == "equations":
        names = [verdict["equation_names"][number - 1] for number in equations]
        opening = ["Only the ", *listing(names), f" {noun} {verb} at fault"]
    else:
        opening = [f"Only {noun} ", *listing([str(number) for number in equations]), f" {verb} at fault"]

    variables = causes["block_variables"]
    parameter_count = causes["block_parameters"]
    moment_count = len(variables) * (len(variables) + 1) // 2
    is_closed_block = len(variables) == len(equations) and verdict["kind"] != "C"
    if is_closed_block and parameter_count > moment_count:
        sizes = f"{counted(parameter_count, 'parameter')} for {counted(moment_count, 'covariance')}"
        return [[*opening, ": a block in ", *listing(variables), f" alone, with {sizes}."]]
    return [[*opening, " (in ", *listing(variables), ")."]]


def waste_lines(verdict: Record) -> list[Text]:
    """Lines on why a model fails although it has enough restrictions for the order condition.

    The pattern may force an entry of Σ or of Σ⁻¹ to zero, and that moment then says nothing of the parameters. Or some
    restrictions may be redundant, as they stop only the moves that others stop already.
    """
    causes = verdict["causes"]
    lines: list[Text] = []
    for key, noun in _FORCED_ZEROS.items():
        pairs = [f"{first} with {second}" for first, second in causes[key]]
        if pairs:
            cost = f", which wastes {counted(len(pairs), 'moment')}."
            lines.append([f"The pattern forces to zero the {noun} of ", *listing(pairs, 8), cost])

    # A group is left out if the repairs already name all of its restrictions as ones to drop.
    groups = [group for group in causes["redundant"] if not set(group["restrictions"]) <= set(verdict["drops"])]
    return lines + [_redundancy_line(group, verdict) for group in groups[:_MOST_REDUNDANT_GROUPS]]


def _redundancy_line(group: Record, verdict: Record) -> Text:
    """A line on a group of linearly dependent `restrictions`, of which the number `spare` add nothing to the rest.

    It reads "Redundant: the restrictions … do the work of only 2", and shows why their count misleads.
    """
    restrictions = listing([in_user_terms(line, verdict) for line in group["restrictions"]], 10)
    useful_count = len(group["restrictions"]) - group["spare"]
    if useful_count == 0:
        return ["Redundant: ", *restrictions, " stops no rotation."]
    return ["Redundant: the restrictions ", *restrictions, f" do the work of only {useful_count}."]


def structural_condition_lines(verdict: Record) -> list[Text]:
    """The outcomes of the Rado condition and of the M-combination, where they bear on the verdict.

    An example is "The Rado condition holds. The M-combination has full rank 3 with …". There are no lines for a verdict
    on one point, for a model whose A or B is never invertible, or where the conditions don't apply.
    """
    if is_for_one_point(verdict) or verdict["status"] == "singular" or verdict["rado"] is None:
        return []
    if lacks_restrictions(verdict) and has_fewer_targets_than_shocks(verdict):
        return []  # the conditions are about the whole model, but only some shocks need to be identified
    if is_set_identified(verdict) and not verdict["rado"]["holds"]:
        return [["The equalities alone don't give a point. ", *rado_line(verdict)]]
    if not lacks_restrictions(verdict):
        return [["The Rado condition holds. ", *combination_line(verdict)]]
    return [line for line in (rado_line(verdict), combination_line(verdict)) if line]


def rado_line(verdict: Record) -> list[Inline]:
    """A sentence on whether the Rado condition holds, which names the moves that too few restrictions resist.

    An example is "The Rado condition fails: no restriction resists rotating supply with demand." If the condition holds
    and yet the model is not identified, the sentence says that it is only necessary.
    """
    rado = verdict["rado"]
    if rado["holds"]:
        combination = verdict["m_combination"]
        has_full_combination = combination and combination["weights"] is not None
        if not lacks_restrictions(verdict) or has_full_combination:
            return ["The Rado condition holds."]
        lack = "the equalities don't give a point" if is_set_identified(verdict) else "the model is not identified"
        return [f"The Rado condition holds, yet {lack}: that condition is necessary, not sufficient."]

    moves = [f"rotating {first} with {second}" for first, second in rado["rotations"]]
    moves += [_equation_move(changed, added, verdict) for changed, added in rado["equations"]]
    if len(moves) == 1:
        return ["The Rado condition fails: no restriction resists ", *listing(moves), "."]
    ending = f") meet restrictions of rank only {rado['rank']}."
    return [f"The Rado condition fails: {len(moves)} moves (", *listing(moves, 10), ending]


def _equation_move(changed: int, added: int, verdict: Record) -> str:
    """Words for the move that adds a multiple of equation `added` to equation `changed`, both counted from 1.

    An example is "adding equation 2 to 1". To add an equation to itself is to rescale it.
    """
    if verdict["terms"] == "equations":
        names = verdict["equation_names"]
        if changed == added:
            return f"rescaling the {names[changed - 1]} equation"
        return f"adding the {names[added - 1]} equation to the {names[changed - 1]} equation"
    if changed == added:
        return f"rescaling equation {changed}"
    return f"adding equation {added} to {changed}"


def combination_line(verdict: Record) -> list[Inline]:
    """A sentence that gives weights at which the M-combination has full rank, or says that there are none.

    An example is "The M-combination has full rank 3 with a = 1, b = 1 and the other weights 0." With those weights the
    user can check identification by hand. The sentence is empty if there is no such check, or if the failure of the
    Rado condition has already said that no weights will do.
    """
    combination = verdict["m_combination"]
    if combination is None or not combination["columns"]:
        return []
    weights = combination["weights"]  # only those that are not zero
    if weights is None:
        if not verdict["rado"]["holds"]:
            return []
        return [f"No M-combination has full rank: the best has {combination['rank']} of {combination['columns']}."]

    stated: list[Inline]
    if not weights:
        stated = ["all weights 0"]
    elif len(weights) > _MOST_WEIGHTS:
        stated = [f"{len(weights)} weights of at most {max(weights.values())} (see --json)"]
    else:
        equations = [equation(f"{name} = {weight}") for name, weight in weights.items()]
        rest = " and the other weights 0" if len(weights) < verdict["free_parameters"] else ""
        stated = [*joined(equations), rest]
    return [f"The M-combination has full rank {combination['columns']} with ", *stated, "."]
