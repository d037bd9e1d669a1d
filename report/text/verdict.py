"""A verdict in words: the answer, the evidence, then the remedy, in the user's own names.

A *verdict* is the outcome of checking whether a model is identified, as the dict of `Verdict.to_dict()`. The check
compares the number of free parameters with the `rank` of the Jacobian of the moments, which are the covariances that
the model must match. The difference, `deficiency`, is the number of restrictions that are lacking. The *targets* are
the shocks that the user needs to have identified, and `target_deficiency` is the number that they lack. The `status` is
"singular" if no invertible A and B, in A u = B e, meet the restrictions. docs/notation.md lists all the keys.

A verdict usually holds for almost all parameter values, but the user may ask about one point. `regular` is false if the
rank at that point is lower than at almost all others. Each kind of assumption that the model makes, such as instruments
or signs, adds its own lines. A *block* is a paragraph, a table or a like part of a document.
"""

from ...identify.local.reduced_point import CONSTRAINTS
from ...model.errors import counted, plural
from ..assumptions.registry import assumptions_adding_moments, assumptions_in
from ..document import Block, Paragraph, Record, Text, first_few, joined, listing, paragraphs
from ..notation import in_user_terms
from .causes import cause_lines, repair_lines
from .reduced_restrictions import fails_on_beta, relation_lines, verdict_on_shocks
from .status import (
    bounded_targets,
    has_fewer_targets_than_shocks,
    is_for_one_point,
    is_set_identified,
    lacks_restrictions,
)
from .uniqueness import global_lines

_MOST_COMBINATIONS = 4  # the JSON output has them all
_ROUNDING_MARGIN = 1.05  # so that a bound that is printed to two digits is still a bound


def verdict_blocks(verdict: Record) -> list[Block]:
    """What `svarid check` prints: the headline, the lines of evidence and of remedy, and any warnings."""
    if fails_on_beta(verdict):
        return [*relation_blocks(verdict), *verdict_blocks(verdict_on_shocks(verdict))]
    details = [
        *counting_lines(verdict),
        *cause_lines(verdict),
        *identified_part_lines(verdict),
        *(line for assumption in assumptions_in(verdict) for line in assumption.condition_lines(verdict)),
        *set_lines(verdict),
        *repair_lines(verdict),
        *family_lines(verdict),
        certainty_line(verdict),
        *global_lines(verdict),
        *relation_lines(verdict),
        *function_lines(verdict),
    ]
    return [
        Paragraph(headline(verdict), "lead"),
        *paragraphs(details, "detail"),
        *paragraphs(verdict["warnings"], "warning"),
    ]


def function_lines(verdict: Record) -> list[Text]:
    """The verdict on the table [functions]: a line for those that are identified, and one for each other function."""
    statuses = verdict.get("functions", {})
    identified = [name for name, status in statuses.items() if status == "identified"]
    where = " at almost all parameter values" if is_for_one_point(verdict) else ""
    lines: list[Text] = []
    if len(identified) == 1:
        lines.append(f"The function {identified[0]} is identified{where}.")
    elif identified:
        lines.append(f"These functions are identified{where}: {', '.join(identified)}.")
    for name, status in statuses.items():
        if status != "identified":
            lines.append(f"The function {name} is {status}{where}. {verdict['function_notes'][name]}")
    return lines


def relation_blocks(verdict: Record) -> list[Block]:
    """For a VECM whose cointegrating vectors β are not identified: a headline that says so, the causes and remedies.

    The last paragraph leads into the verdict on the shocks, which the caller puts after these blocks.
    """
    return [
        Paragraph(headline(verdict), "lead"),
        *paragraphs(relation_lines(verdict), "detail"),
        Paragraph("Once that is mended, the shocks stand thus."),
    ]


def headline(verdict: Record) -> str:
    """The verdict in one sentence, with which every check, summary and report opens.

    An example is "Just-identified: 6 free parameters for 6 distinct covariances." It needs only the keys of
    `Verdict.local_facts()`, which are quick to compute.
    """
    if fails_on_beta(verdict):
        lacking = counted(verdict["relations"]["deficiency"], "restriction")
        return f"Not identified: the cointegrating relations are {lacking} short."
    search_found_no_point = verdict["proof"] == "search"  # none that meets the restrictions
    if verdict["status"] == "singular" or search_found_no_point:
        return _singular_headline(verdict)
    if verdict["status"] == "not-identified":
        return _failure_headline(verdict)
    if is_set_identified(verdict):
        bounded = ", ".join(bounded_targets(verdict))
        return f"Set-identified: the signs bound {bounded}, which the equalities leave open."
    if verdict["status"] == "partly-identified":
        return _partial_headline(verdict)
    return _success_headline(verdict)


def _singular_headline(verdict: Record) -> str:
    """The headline for restrictions that no invertible A and B meet. It claims no more than is known.

    That may hold only at the user's point; or a numerical search may have found no such matrices, which is no proof; or
    it may hold for almost all lag coefficients, if the fault is in restrictions that involve those; or it holds always.
    """
    if verdict["status"] == "singular" and is_for_one_point(verdict):
        return "Singular at this point: a matrix that must be invertible is not."
    if verdict["proof"] == "search":
        return "Singular: no invertible matrices that meet these restrictions were found."
    if verdict["singular_cause"] == CONSTRAINTS and verdict["uses_lags"]:
        return "Singular: for a general reduced form, no invertible matrices meet these restrictions."
    return "Singular: no admissible parameter values give invertible matrices, so the model is not identified."


def _failure_headline(verdict: Record) -> str:
    """The headline for a model that is not identified: how many restrictions it lacks, and whether the count is met.

    The count is the order condition. An example is "Not identified: 1 restriction short (2 given, 3 needed)."
    """
    if not verdict["regular"]:  # the rank is lower at the user's point than at almost all others
        ranks = f"rank {verdict['rank']} of {verdict['free_parameters']}"
        return f"The rank condition fails at this point ({ranks}), so the usual standard errors and tests fail there."
    opening = f"Not identified{_at_this_point(verdict)}"
    if has_fewer_targets_than_shocks(verdict):
        return (
            f"{opening}: {counted(verdict['target_deficiency'], 'restriction')} short for the {_target_words(verdict)}."
        )

    order = verdict["order"]
    if assumptions_adding_moments(verdict):
        count = f"{counted(verdict['free_parameters'], 'free parameter')}, {counted(order['moments'], 'covariance')}"
    else:
        count = f"{order['given']} given, {order['needed']} needed"
    although = ", although the count is met" if order["holds"] else ""
    return f"{opening}: {counted(verdict['deficiency'], 'restriction')} short{although} ({count})."


def _partial_headline(verdict: Record) -> str:
    """The headline for a model whose targets are identified while other shocks are not.

    An example is "Partly identified: the restrictions and the instrument identify the target policy."
    """
    names = ["restrictions"]
    names += [assumption.name_in_headline(verdict) for assumption in assumptions_adding_moments(verdict)]
    means = names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
    text = f"Partly identified{_at_this_point(verdict)}: the {means} identify the {_target_words(verdict)}"
    if verdict["overidentifying"]:
        text += f", with {counted(verdict['overidentifying'], 'testable restriction')}"
    return text + "."


def _success_headline(verdict: Record) -> str:
    """The headline for a just- or over-identified model, which sets its free parameters against its moments.

    An example is "Just-identified: 6 free parameters for 6 distinct covariances." Restrictions beyond the cells of A
    and B, such as long-run zeros, are counted apart: "9 parameters, less 3 further restrictions, for …".
    """
    parameters = counted(verdict["free_parameters"], "free parameter")
    further_count = verdict["parameter_count"] - verdict["free_parameters"]
    if further_count:
        parameters = f"{verdict['parameter_count']} parameters, less {counted(further_count, 'further restriction')},"
    sizes = f"{parameters} for {counted(verdict['order']['moments'], 'distinct covariance')}"
    if verdict["status"] == "just-identified":
        return f"Just-identified{_at_this_point(verdict)}: {sizes}."
    testable = counted(verdict["overidentifying"], "testable restriction")
    return f"Over-identified{_at_this_point(verdict)}: {sizes}, with {testable}."


def _at_this_point(verdict: Record) -> str:
    """The words " at this point" for a headline, if the user asked about one point; otherwise nothing."""
    return " at this point" if is_for_one_point(verdict) else ""


def _target_words(verdict: Record) -> str:
    """The targets as a headline names them, such as "targets supply, demand"."""
    return f"{plural(len(verdict['targets']), 'target')} {', '.join(verdict['targets'])}"


def counting_lines(verdict: Record) -> list[Text]:
    """How each of the model's assumptions enters the count of moments, parameters and restrictions.

    An example is "The 2 regimes add 6 covariances, at the cost of 3 variances."
    """
    return [line for assumption in assumptions_in(verdict) for line in assumption.counting_lines(verdict)]


def set_lines(verdict: Record) -> list[Text]:
    """The lines on sign restrictions: how they bound the shocks that the equalities don't identify.

    Every assumption of the model is asked, and those that are not inequalities give no lines.
    """
    return [line for assumption in assumptions_in(verdict) for line in assumption.set_lines(verdict)]


def identified_part_lines(verdict: Record) -> list[Text]:
    """For a model that lacks restrictions: the shocks and parameters that are identified, and those that are not.

    A last line gives functions of the unidentified parameters that are identified all the same.
    """
    if not lacks_restrictions(verdict) or is_set_identified(verdict):
        return []
    leads = {True: "Identified: ", False: "Not identified: "}
    if not verdict["regular"]:  # at such a point a short rank doesn't prove that anything is unidentified
        leads = {True: "Pinned down to first order: ", False: "Free to move to first order: "}

    lines: list[Text] = []
    for are_identified, lead in leads.items():
        groups = _shocks_and_parameters(verdict, are_identified)
        if groups:
            lines.append([lead, *joined(groups, "; "), "."])
    combinations = [in_user_terms(line, verdict) for line in verdict["combinations"]]
    if combinations:
        lines.append(["Identified all the same: ", *first_few(combinations, _MOST_COMBINATIONS), "."])
    return lines


def _shocks_and_parameters(verdict: Record, are_identified: bool) -> list[Text]:
    """A list of the shocks, and one of the parameters, that are identified; or else of those that are not.

    An empty list is left out. So are the parameters if the targets are identified, since the model then passes.

    The lists follow "Identified: " or "Not identified: " in a verdict, as in "shocks supply and demand; a and b".
    """
    groups: list[Text] = []
    shocks = [shock for shock, state in zip(verdict["shocks"], verdict["identified_shocks"]) if state == are_identified]
    if shocks:
        groups.append([plural(len(shocks), "shock") + " ", *listing(shocks)])
    unidentified = set(verdict["unidentified_parameters"])
    parameters = [name for name in verdict["parameters"] if (name not in unidentified) == are_identified]
    if parameters and not verdict["identified"]:
        groups.append(listing([in_user_terms(name, verdict) for name in parameters]))
    return groups


def family_lines(verdict: Record) -> list[Text]:
    """A line for nonlinear restrictions whose solutions fall into several separate families; otherwise no line.

    The families may differ in their number of free parameters and in their rank. The line lists those, and says that
    the verdict is for the family of highest rank.
    """
    families = verdict["families"]
    if not families:
        return []
    sizes = [f"{counted(family['free_parameters'], 'free parameter')} of rank {family['rank']}" for family in families]
    fact = ["The restrictions have several families of solutions. Those found have ", *listing(sizes, 8), "."]
    return [[*fact, " The verdict and the estimates are for the highest rank. A further restriction may choose one."]]


def certainty_line(verdict: Record) -> str:
    """A sentence on how the rank was computed, and so on whether the verdict is proved or might be wrong.

    The verdict's `proof` says how a random point that meets the restrictions was found: "exact" with no rounding,
    "balls" numerically with proved error bounds, or "search" if none was found. A full rank at one point proves it full
    almost everywhere. A short rank could come from an unlucky point, and `error_bound` bounds the chance of that.
    """
    if verdict["status"] == "not-identified" and not verdict["regular"]:
        return (
            "The rank, computed with no rounding, is lower here than nearby. That doesn't prove the point "
            "unidentified: it may be a repeated root, and the only solution."
        )
    if is_for_one_point(verdict):
        return "The rank at this point was computed in rational arithmetic, with no rounding."
    if verdict["proof"] == "search":
        return "That is the outcome of a numerical search from many starts, and not a proof."
    if verdict["proof"] == "balls":
        opening = "No admissible point could be drawn exactly, so one was solved for to 120 digits. Ball arithmetic "
        if lacks_restrictions(verdict):
            return opening + "proves that the rank is no lower; that it is no higher holds to that precision."
        return opening + "proves that the rank is full there."
    if not lacks_restrictions(verdict) and verdict["status"] != "singular":
        return "The rank is full in exact arithmetic, which proves local identification almost everywhere."
    bound = verdict["error_bound"] * _ROUNDING_MARGIN
    return f"Computed in exact arithmetic; the chance that this verdict is wrong is below {bound:.1e}."
