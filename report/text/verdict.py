"""A verdict in words: the answer, the evidence, then the remedy, in the user's own names."""

from ...model.errors import counted, plural
from ..document import Block, Paragraph, Record, Text, joined, listing
from ..notation import symbol
from .causes import cause_lines, condition_lines, repair_lines
from .long_run import counting_lines
from .uniqueness import global_lines


def headline(verdict: Record) -> str:
    order, status = verdict["order"], verdict["status"]
    count = f"{order['given']} given, {order['needed']} needed"
    if status == "singular" and verdict["at"]:
        return "Singular at this point: a matrix that must be invertible is not."
    if status == "singular":
        return "Singular: no admissible parameter values give invertible matrices, so the model is not identified."
    where = " at this point" if verdict["at"] else ""
    if status == "not-identified":
        short = f"Not identified{where}: {counted(verdict['deficiency'], 'restriction')} short"
        return f"{short}, although the count is met ({count})." if order["holds"] else f"{short} ({count})."
    parameters = counted(verdict["free_parameters"], "free parameter")
    sizes = f"{parameters} for {counted(order['moments'], 'distinct covariance')}"
    if status == "just-identified":
        return f"Just-identified{where}: {sizes}."
    return f"Over-identified{where}: {sizes}, with {counted(verdict['overidentifying'], 'testable restriction')}."


def verdict_blocks(verdict: Record) -> list[Block]:
    details = [*counting_lines(verdict), *cause_lines(verdict), *lost_lines(verdict), *condition_lines(verdict)]
    details += [*repair_lines(verdict), certainty(verdict), *global_lines(verdict)]
    return [
        Paragraph(headline(verdict), "lead"),
        *(Paragraph(detail, "detail") for detail in details),
        *(Paragraph(warning, "warning") for warning in verdict["warnings"]),
    ]


def lost_lines(verdict: Record) -> list[Text]:
    if verdict["status"] != "not-identified":
        return []
    lost = set(verdict["unidentified_parameters"])
    lines: list[Text] = []
    for lead, wanted in (("Identified: ", True), ("Not identified: ", False)):
        shocks = [name for name, known in zip(verdict["shocks"], verdict["identified_shocks"]) if known == wanted]
        names = [symbol(name) for name in verdict["parameters"] if (name not in lost) == wanted]
        groups = [[plural(len(shocks), "shock") + " ", *listing(shocks)] if shocks else [], listing(names)]
        if any(groups):
            lines.append([lead, *joined(list(filter(None, groups)), "; "), "."])
    return lines


def certainty(verdict: Record) -> str:
    if verdict["at"]:
        return "The rank at this point was computed in rational arithmetic, with no rounding."
    if verdict["identified"]:
        return "The rank is full in exact arithmetic, which proves local identification almost everywhere."
    return (
        "Computed in exact arithmetic; the chance that this verdict is wrong is below "
        f"{verdict['error_bound'] * 1.05:.1e}."
    )
