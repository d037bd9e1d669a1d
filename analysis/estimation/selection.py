"""The choice among structures that fit equally well, and the warnings where there is such a choice.

A locally identified model may have several solutions (A, B) with the same likelihood, which are called equivalent. The
data can't choose, so the user does, in two ways. The model's sign restrictions, `signs`, must hold in any structure
that is reported. Its `select` is either a structure's number in the list of `Result.equivalent()`, or a list of further
inequalities such as "B[1,2] > 0". It is () if the user gave none.
"""

from typing import Any

import numpy as np

from ...model import ModelError
from ...model.assumptions.signs import Sign
from ...model.building.vocabulary import condition_vocabulary
from ...model.errors import counted
from ...model.quantities import quantities_in
from ...numeric.assumptions.signs.conditions import Conditions
from ...report.text.results.structure import differing_shocks
from ..assumptions.registry import assumptions_of
from ..dynamics.shown import AboutShocks
from .equivalence import Equivalents, F, are_only_reordered, equality_scheme, equivalents
from .record import Fit


def selected(fit: F) -> F:
    """Return the fit at the first equivalent structure that meets the model's `signs` and `select`, or raise.

    The costly search for equivalent structures is left out if there is no `select`, and the fit meets its signs.
    """
    choice = fit.model.select
    if choice == () and not _broken_signs(fit):
        return fit
    structures = equivalents(fit)
    total = counted(len(structures), "structure")
    candidates: list[F] = structures
    if isinstance(choice, int):
        if choice >= len(structures):
            raise ModelError(f"select is {choice}, but these data give {total}, counted from 0. Lower it.")
        candidates = [structures[choice]]

    if all(map(_broken_signs, candidates)):
        fewest_broken = min(map(_broken_signs, candidates), key=len)
        where = "the estimate" if len(candidates) == 1 else f"each of the {total} that fit"
        raise ModelError(
            f"signs: {where} breaks a sign, whichever way its shocks are turned. At best it breaks: "
            f"{'; '.join(dict.fromkeys(fewest_broken))}. Signs only choose among what the equalities identify, so drop "
            "or correct that."
        )
    for candidate in candidates:
        if _meets_conditions(candidate):
            return candidate
    raise ModelError(
        f"select: of the {total} that fit, none has {' and '.join(_select_lines(fit))}. "
        f"{fit.scheme_conventions['signs']} Leave `select` out to see them all."
    )


def rival_warnings(fit: Fit) -> list[str]:
    """Return a warning if the search met several equally good structures, and the user gave no way to choose.

    Unlike the full list of equivalent structures, these `rivals` cost nothing, so `fit` can warn of them at once.
    """
    if fit.is_set_identified or _states_a_choice(fit) or not equality_scheme(fit).rivals:
        return []
    return ["Several structures fit these data equally well. See result.equivalent(), and choose with `select`."]


def equivalence_warnings(fit: Fit, structures: Equivalents[Any]) -> list[str]:
    """Warn if a fit is one of several equivalent `structures`, and say whether the user's conditions single it out.

    If the list is proved complete, the warning concerns only the shocks in which the structures differ.
    """
    if fit.is_set_identified or len(structures) == 1 or are_only_reordered(fit):
        return []
    text = _equivalence_words(fit, structures)
    if not structures.complete:
        return [text]
    impacts = np.array([structure.impact for structure in structures])
    return [AboutShocks(text, differing_shocks(impacts, fit.sigma))]


def _equivalence_words(fit: Fit, structures: Equivalents[Any]) -> str:
    """Write the warning that a fit is one of several equivalent `structures`."""
    at_least = "" if structures.complete else "At least "
    difference = "and differ only in the order of the shocks" if structures.only_order else "with different responses"
    opening = (
        f"{at_least}{len(structures)} equivalent structures fit these data equally well, {difference}: the model is "
        f"not globally identified here. This is structure {structures.position}, counted from 0"
    )
    if not _states_a_choice(fit):
        return f'{opening}. Choose one with `select`, by its number or by signs, as in select = ["B[1,2] > 0"].'
    choice = fit.model.select
    key = "signs" if choice == () else "select"
    matching = 1 if isinstance(choice, int) else sum(map(_meets_conditions, structures))
    outcome = "singles out one" if matching == 1 else f"still leaves {matching}"
    return f"{opening}; `{key}` {outcome}."


def _states_a_choice(fit: Fit) -> bool:
    """Say whether the user gave any way to choose among equivalent structures: a `select`, or sign restrictions."""
    return fit.model.select != () or bool(fit.model.signs)


def _select_lines(fit: Fit) -> tuple[str, ...]:
    """Return the inequalities in the model's `select`, as the user wrote them; none if `select` is a number."""
    return () if isinstance(fit.model.select, int) else fit.model.select


def _broken_signs(fit: Fit) -> list[str]:
    """Return the user's sign restrictions that the estimate doesn't meet, as they were written.

    With volatility regimes, each part of the sample has its own structure, and a sign must hold in each. A sign that
    holds in the first part but fails in a later one is returned with the name of that part.
    """
    scheme = equality_scheme(fit)
    conditions = scheme.scaled_model.conditions
    if conditions is None:
        return []
    is_met = scheme.scaled_model.signs_met(scheme.theta[None], fit.forms)[:, 0]  # (part, sign)
    lines = []
    for sign, is_met_by_part in zip(conditions.signs, is_met.T):
        # A sign with no `line` was not stated by the user: it is only the direction that an equation suggests.
        if not sign.line or is_met_by_part.all():
            continue
        part = int(is_met_by_part.argmin())  # the first in which it fails
        where = "".join(assumption.part_words(part) for assumption in assumptions_of(fit.model)) if part else ""
        lines.append(sign.line + where)
    return lines


def _meets_conditions(fit: Fit) -> bool:
    """Say whether a point estimate meets its model's `signs`, and the inequalities of its `select`.

    A fit to a covariance matrix has no lag coefficients, and so can't meet an inequality that needs them.
    """
    structure = fit.model.structure
    vocabulary = condition_vocabulary(structure, fit.model.names)
    inequalities = tuple(
        Sign(line, expression, is_strict, shocks=frozenset())
        for line in _select_lines(fit)
        for expression, is_strict in vocabulary.inequalities(line)
    )
    quantities = quantities_in(sign.expression for sign in inequalities)
    if fit.stage.reduced is None and any(quantity.uses_lags for quantity in quantities):
        return False
    if _broken_signs(fit):
        return False
    if not inequalities:
        return True
    scheme = equality_scheme(fit)
    estimates = scheme.scaled_model.structures(scheme.theta[None])
    return bool(Conditions(inequalities, structure).met(estimates, fit.forms).all())
