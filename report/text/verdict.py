"""A verdict in words: the answer, the evidence, then the remedy, in the user's own names."""

from ...model.errors import counted, plural
from ..assumptions.response_restrictions import counting_lines, family_lines
from ..assumptions.signs.verdict import bounded_targets, is_set, set_lines
from ..document import Block, Paragraph, Record, Text, joined, listing
from ..notation import spoken
from .causes import cause_lines, condition_lines, repair_lines
from .reduced_restrictions import fails_on_beta, of_the_shocks, relation_lines
from .sources import has_added_moments, source_lines, source_names
from .uniqueness import global_lines

_MOST_COMBINATIONS = 4
_FIRST_ORDER = ("Pinned down to first order: ", "Free to move to first order: ")


def headline(verdict: Record) -> str:
    if fails_on_beta(verdict):
        short = counted(verdict["relations"]["deficiency"], "restriction")
        return f"Not identified: the cointegrating relations are {short} short."
    order, status = verdict["order"], verdict["status"]
    count = f"{order['given']} given, {order['needed']} needed"
    if has_added_moments(verdict):
        count = f"{counted(verdict['free_parameters'], 'free parameter')}, {counted(order['moments'], 'covariance')}"
    if status == "singular" and verdict["at"]:
        return "Singular at this point: a matrix that must be invertible is not."
    if verdict["proof"] == "search":
        return "Singular: no invertible matrices that meet these restrictions were found."
    if status == "singular" and verdict["singular_cause"] == "long run" and verdict["uses_lags"]:
        return "Singular: for a general reduced form, no invertible matrices meet these restrictions."
    if status == "singular":
        return "Singular: no admissible parameter values give invertible matrices, so the model is not identified."
    where = " at this point" if verdict["at"] else ""
    if status == "not-identified" and not verdict["regular"]:
        ranks = f"rank {verdict['rank']} of {verdict['free_parameters']}"
        return f"The rank condition fails at this point ({ranks}), so the usual standard errors and tests fail there."
    targets = f"{plural(len(verdict['targets']), 'target')} {', '.join(verdict['targets'])}"
    if is_set(verdict):
        return (
            f"Set-identified: the signs bound {', '.join(bounded_targets(verdict))}, which the equalities leave open."
        )
    if status == "partly-identified":
        testable = f", with {counted(spare, 'testable restriction')}" if (spare := verdict["overidentifying"]) else ""
        return f"Partly identified{where}: the {source_names(verdict)} identify the {targets}{testable}."
    if status == "not-identified" and len(verdict["targets"]) < len(verdict["shocks"]):
        return f"Not identified{where}: {counted(verdict['target_deficiency'], 'restriction')} short for the {targets}."
    if status == "not-identified":
        short = f"Not identified{where}: {counted(verdict['deficiency'], 'restriction')} short"
        return f"{short}, although the count is met ({count})." if order["holds"] else f"{short} ({count})."
    parameters = counted(verdict["free_parameters"], "free parameter")
    if taken := verdict["parameter_count"] - verdict["free_parameters"]:
        parameters = f"{verdict['parameter_count']} parameters, less {counted(taken, 'further restriction')},"
    sizes = f"{parameters} for {counted(order['moments'], 'distinct covariance')}"
    if status == "just-identified":
        return f"Just-identified{where}: {sizes}."
    return f"Over-identified{where}: {sizes}, with {counted(verdict['overidentifying'], 'testable restriction')}."


def verdict_blocks(verdict: Record) -> list[Block]:
    if fails_on_beta(verdict):
        return [*relation_blocks(verdict), *verdict_blocks(of_the_shocks(verdict))]
    details = [
        *source_lines(verdict),
        *counting_lines(verdict),
        *cause_lines(verdict),
        *lost_lines(verdict),
        *condition_lines(verdict),
        *set_lines(verdict),
    ]
    details += [*repair_lines(verdict), *family_lines(verdict), certainty(verdict), *global_lines(verdict)]
    return [
        Paragraph(headline(verdict), "lead"),
        *(Paragraph(detail, "detail") for detail in [*details, *relation_lines(verdict)]),
        *(Paragraph(warning, "warning") for warning in verdict["warnings"]),
    ]


def relation_blocks(verdict: Record) -> list[Block]:
    """Why β fails. The verdict on the shocks follows them."""
    details = (Paragraph(line, "detail") for line in relation_lines(verdict))
    return [Paragraph(headline(verdict), "lead"), *details, Paragraph("Once that is mended, the shocks stand thus.")]


def lost_lines(verdict: Record) -> list[Text]:
    if not verdict["deficiency"] or is_set(verdict):
        return []
    lost = set(verdict["unidentified_parameters"])
    lines: list[Text] = []
    leads = ("Identified: ", "Not identified: ") if verdict["regular"] else _FIRST_ORDER
    for lead, wanted in zip(leads, (True, False)):
        shocks = [name for name, known in zip(verdict["shocks"], verdict["identified_shocks"]) if known == wanted]
        names = [spoken(name, verdict) for name in verdict["parameters"] if (name not in lost) == wanted]
        names = [] if verdict["identified"] else names
        groups = [[plural(len(shocks), "shock") + " ", *listing(shocks)] if shocks else [], listing(names)]
        if any(groups):
            lines.append([lead, *joined(list(filter(None, groups)), "; "), "."])
    if found := [spoken(line, verdict) for line in verdict["combinations"]]:
        more = f"; and {len(found) - _MOST_COMBINATIONS} more" if len(found) > _MOST_COMBINATIONS else ""
        lines.append(["Identified all the same: ", *joined(found[:_MOST_COMBINATIONS], "; "), more, "."])
    return lines


def certainty(verdict: Record) -> str:
    if verdict["status"] == "not-identified" and not verdict["regular"]:
        return (
            "The rank, computed with no rounding, is lower here than nearby. That doesn't prove the point "
            "unidentified: it may be a repeated root, and the only solution."
        )
    if verdict["at"]:
        return "The rank at this point was computed in rational arithmetic, with no rounding."
    if verdict["proof"] == "search":
        return "That is the outcome of a numerical search from many starts, and not a proof."
    if verdict["proof"] == "balls":
        opening = "No admissible point could be drawn exactly, so one was solved for to 120 digits. Ball arithmetic "
        if verdict["deficiency"]:
            return opening + "proves that the rank is no lower; that it is no higher holds to that precision."
        return opening + "proves that the rank is full there."
    if not (verdict["deficiency"] or verdict["status"] == "singular"):
        return "The rank is full in exact arithmetic, which proves local identification almost everywhere."
    return (
        "Computed in exact arithmetic; the chance that this verdict is wrong is below "
        f"{verdict['error_bound'] * 1.05:.1e}."
    )
