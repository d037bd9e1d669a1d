"""Why a model fails, what the structural conditions say, and how to mend it."""

from ...identify.diagnosis.repairs import LARGEST_MODEL
from ...model.errors import counted, plural
from ..assumptions.response_restrictions import failure_lines
from ..assumptions.signs.verdict import is_set
from ..document import Inline, Record, Text, joined, listing
from ..notation import equation, spoken
from .sources import has_added_moments, regime_repair_lines, source_causes


def cause_lines(verdict: Record) -> list[Text]:
    causes = verdict["causes"]
    if causes is None:
        return []
    if "singular" in causes:
        return failure_lines(verdict) if causes["singular"] == "long run" else [_singular(causes)]
    lines: list[Text] = [
        ["Shocks ", *listing(group), " can be rotated into each other: the restrictions don't tell them apart."]
        for group in causes["rotating"]
    ]
    if not (lines or causes["rescaled"]):
        lines = [
            "No shock can be rotated, but some parameters can change together and leave the impact matrix as it is."
        ]
    if has_added_moments(verdict):
        # With targets, the other shocks' rotations are no cause.
        wanted = [any(shock in verdict["targets"] for shock in group) for group in causes["rotating"]]
        lines = [line for line, is_wanted in zip(lines, wanted) if is_wanted] if wanted else lines
        return [*lines, *source_causes(verdict), *failure_lines(verdict)]
    lines += failure_lines(verdict)
    if 0 < len(causes["equations"]) < len(verdict["variables"]):
        lines.append(_block(causes, verdict))
    if not verdict["order"]["holds"]:
        return lines
    for key, noun in (("zero_covariances", "covariance"), ("zero_partial_covariances", "partial covariance")):
        if pairs := [f"{first} with {second}" for first, second in causes[key]]:
            wasted = f", which wastes {counted(len(pairs), 'moment')}."
            lines.append([f"The pattern forces to zero the {noun} of ", *listing(pairs, 8), wasted])
    for group in [own for own in causes["redundant"] if not {*own["restrictions"]} <= {*verdict["drops"]}][:3]:
        named = listing([spoken(line, verdict) for line in group["restrictions"]], 10)
        if len(group["restrictions"]) == group["spare"]:
            lines.append(["Redundant: ", *named, " stops no rotation."])
        else:
            size = len(group["restrictions"])
            lines.append(["Redundant: the restrictions ", *named, f" do the work of only {size - group['spare']}."])
    return lines


def _singular(causes: Record) -> Text:
    matrix, rows, columns = causes["singular"], causes["rows"], causes["columns"]
    if not rows:
        return f"The ties and fixed values in {matrix} make its determinant zero. Free one of those cells."
    if not columns:
        return f"Row {rows[0]} of {matrix} is all zeros. Free a cell in it."
    where = [f" of {matrix} are zero outside {plural(len(columns), 'column')} ", *listing(list(map(str, columns)))]
    return ["Rows ", *listing(list(map(str, rows))), *where, ". Free a cell in one of those rows."]


def _block(causes: Record, verdict: Record) -> Text:
    equations, variables, count = causes["equations"], causes["block_variables"], causes["block_parameters"]
    noun, verb = ("equations", "are") if len(equations) > 1 else ("equation", "is")
    line = [f"Only {noun} ", *listing(list(map(str, equations))), f" {verb} at fault"]
    if verdict["terms"] == "equations":
        line = [
            "Only the ",
            *listing([verdict["equation_names"][i - 1] for i in equations]),
            f" {noun} {verb} at fault",
        ]
    moments = len(variables) * (len(variables) + 1) // 2
    if len(variables) == len(equations) and count > moments and verdict["kind"] != "C":
        sizes = f"{counted(count, 'parameter')} for {counted(moments, 'covariance')}"
        return [*line, ": a block in ", *listing(variables), f" alone, with {sizes}."]
    return [*line, " (in ", *listing(variables), ")."]


def condition_lines(verdict: Record) -> list[Text]:
    """Rado's condition and the M-combination."""
    if verdict["at"] or verdict["status"] == "singular" or verdict["rado"] is None:
        return []
    if verdict["deficiency"] and len(verdict["targets"]) < len(verdict["shocks"]):
        return []  # they are about the whole model
    if is_set(verdict) and not verdict["rado"]["holds"]:
        return [["The equalities alone don't give a point. ", *rado_line(verdict)]]
    if not verdict["deficiency"]:
        return [["The Rado condition holds. ", *combination_line(verdict)]]
    return [rado_line(verdict), *filter(None, [combination_line(verdict)])]


def rado_line(verdict: Record) -> list[Inline]:
    rado, combination = verdict["rado"], verdict["m_combination"]
    if rado["holds"]:
        if not verdict["deficiency"] or (combination and combination["weights"] is not None):
            return ["The Rado condition holds."]
        lack = "the equalities don't give a point" if is_set(verdict) else "the model is not identified"
        return [f"The Rado condition holds, yet {lack}: that condition is necessary, not sufficient."]
    moves: list[Text] = [f"rotating {first} with {second}" for first, second in rado["rotations"]]
    for i, j in rado["equations"]:
        if verdict["terms"] == "equations":
            first, second = (f"the {verdict['equation_names'][k - 1]} equation" for k in (i, j))
        else:
            first, second = f"equation {i}" if i == j else str(i), f"equation {j}"
        moves.append(f"rescaling {first}" if i == j else f"adding {second} to {first}")
    if len(moves) == 1:
        return ["The Rado condition fails: no restriction resists ", *listing(moves), "."]
    ending = f") meet restrictions of rank only {rado['rank']}."
    return [f"The Rado condition fails: {len(moves)} moves (", *listing(moves, 10), ending]


def combination_line(verdict: Record) -> list[Inline]:
    combination = verdict["m_combination"]
    if combination is None or not combination["columns"]:
        return []
    if combination["weights"] is None:
        ranks = f"{combination['rank']} of {combination['columns']}"
        return [f"No M-combination has full rank: the best has {ranks}."] if verdict["rado"]["holds"] else []
    weights: list[Text] = [equation(f"{name} = {weight}") for name, weight in combination["weights"].items()]
    rest = " and the other weights 0" if len(weights) < verdict["free_parameters"] else ""
    chosen: list[Inline] = [*joined(weights), rest] if weights else ["all weights 0"]
    if len(weights) > 12:
        chosen = [f"{len(weights)} weights of at most {max(combination['weights'].values())} (see --json)"]
    return [f"The M-combination has full rank {combination['columns']} with ", *chosen, "."]


def repair_lines(verdict: Record) -> list[Text]:
    drops: list[Text] = [spoken(line, verdict) for line in verdict["drops"]]
    which = "any one of these" if drops[1:] else "this one"
    lines = [*_additions(verdict), *regime_repair_lines(verdict)]
    lead = f"Dropping {which} identifies it{' too' if lines else ''}: "
    return [*lines, [lead, *joined(drops[:6], "; "), "."]] if drops else lines


def _additions(verdict: Record) -> list[Text]:
    if verdict["status"] != "not-identified" or verdict["at"]:
        return []
    repairs = [[spoken(line, verdict) for line in repair] for repair in verdict["repairs"]]
    if len(verdict["variables"]) > LARGEST_MODEL:
        return [f"Repairs are not searched for beyond {LARGEST_MODEL} variables."]
    if not repairs:
        missing = f"No set of {counted(verdict['target_deficiency'], 'further zero')} that identifies it was found."
        return [] if verdict["drops"] or verdict["regime_repairs"] else [missing]
    lines: list[Text] = []
    if len(repairs[0]) == 1:
        lead = "Any one of these identifies it: " if len(repairs) > 1 else "This identifies it: "
        lines.append([lead, *joined(repairs, "; "), "."])
    else:
        for k, repair in enumerate(repairs[:4]):
            lead = f"Or these {len(repair)}: " if k else f"These {len(repair)} together identify it: "
            lines.append([lead, *listing(repair), "."])
    for move in verdict["moves"]:
        freed, added = (listing([spoken(line, verdict) for line in move[key]]) for key in ("free", "add"))
        zeros = "a zero" if len(move["free"]) == 1 else "zeros"
        lines.append(
            [
                f"Or move {zeros}: free ",
                *freed,
                ", and " if verdict["terms"] == "equations" else ", and set ",
                *added,
                ".",
            ]
        )
    return lines
