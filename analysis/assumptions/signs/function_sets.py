"""The identified set of a user's function at the estimated reduced form, and the warnings about its divisors.

The set runs from the least to the greatest value of the function over all admissible structures. It is exact for a
linear function, or a ratio of two, of the one shock that signs confine to a cone. It is a single point for a function
that the equalities identify. Otherwise a search approximates it from inside.

An end is infinite where a divisor can vanish. Besides those that the user wrote, the divisors are the impacts by which
shocks are scaled, and the cells of P⁻¹ by which equations are normalised.
"""

from dataclasses import replace

import numpy as np

from ....identify.functions.divisors import normalising_coefficients
from ....model.functions.tree import Cell, Function, Node, written
from ....numeric.assumptions.signs.functions.exact import exact_range
from ....numeric.assumptions.signs.functions.rotated import (
    FunctionOfImpacts,
    FunctionRange,
    RotatedFunction,
    can_vanish,
    needs_equations,
    takes_both_signs,
    varies,
)
from ....numeric.assumptions.signs.functions.search import searched_range
from ....numeric.batches import BoolArray, FloatArray
from ....numeric.functions.matrices import ModelArrays
from ....numeric.functions.powers import powers_in_shock
from ....numeric.functions.values import Evaluator
from ....report.text.results.functions import horizon_words
from ...checking.functions import IDENTIFIED, function_status
from ...estimation.record import Fit
from ..cells.arrays import numeric_cells
from .failures import explaining_failures
from .identified_set import sign_scheme

_RARE = 0.025  # of the draws, as in one tail of a test at 5%
_REMEDY = "Add a sign that fixes the divisor's, or report the top and the divisor separately."


def function_of_impacts(fit: Fit, evaluator: Evaluator) -> FunctionOfImpacts:
    """Return the evaluator's function with all its divisors, ready to be computed from impact matrices."""
    function = evaluator.function
    structure = fit.model.structure
    divisors = [_of_divisor(evaluator, node) for node in evaluator.divisors()]
    unwritten: list[Node] = list(normalising_coefficients(function, structure))
    for shock, variable, _ in evaluator.scales:
        if variable is not None and powers_in_shock(function.tree, shock, through_kinks=True) != {0}:
            text = f"impact[{fit.variables[variable]}, {fit.shock_names[shock]}]"
            unwritten.append(Cell("impact", (variable,), (shock,), text=text))
    divisors += [Evaluator(Function("", node), evaluator.horizons) for node in unwritten]

    estimate = ModelArrays.of(fit.scheme.solution.as_batch(), fit.forms)
    distinct = {(divisor.function.tree, divisor.scales): divisor.with_zeros(estimate) for divisor in divisors}
    return FunctionOfImpacts(
        evaluator=evaluator,
        divisors=tuple(distinct.values()),
        divisor_places=tuple(each.places(each.function.tree, each.matrices(estimate)) for each in distinct.values()),
        cells=numeric_cells(structure) if needs_equations(evaluator) else None,
    )


def _of_divisor(evaluator: Evaluator, divisor: Node) -> Evaluator:
    """Return the evaluator of one divisor, without the scales that only multiply it, and so move none of its zeros."""
    scales = []
    for scale in evaluator.scales:
        powers = powers_in_shock(divisor, scale.shock)
        if powers is None or len(powers) > 1:
            scales.append(scale)
    return replace(evaluator, function=Function("", divisor), scales=tuple(scales), zeros=())


@np.errstate(all="ignore")
def function_range(fit: Fit, function: FunctionOfImpacts) -> FunctionRange:
    """Return the function's identified set at the estimated reduced form."""
    scheme = sign_scheme(fit, "The identified set")
    rotated = RotatedFunction(function, scheme.posterior.reduced_posterior.estimate, scheme.rows.root)
    if scheme.is_exact:
        exact = exact_range(rotated, scheme.sets, scheme.rows, scheme.spanning)
        if exact is not None:
            return exact
    with explaining_failures(fit.model, scheme.sets, scheme.rows):
        Q = scheme.rotations
    # The verdict is local, so a function that it calls identified may still differ between separate parts of the set.
    values = rotated.values(Q)
    if not varies(values).any() and function_status(fit.verdict, function.evaluator.function).status == IDENTIFIED:
        point = np.where(np.isfinite(values[0]), values[0], np.nan)
        return FunctionRange(np.array([point, point]), np.repeat(rotated.divisors(Q[:1]), 2, axis=0), is_exact=True)
    return searched_range(rotated, scheme.sets.rotator.restrictions, scheme.rows, Q)


def divisor_warnings(function: FunctionOfImpacts, at_estimate: FunctionRange, rarer_shares: FloatArray) -> list[str]:
    """Return a warning for each way in which each divisor may be zero, with the horizons at which it may.

    `rarer_shares` (member of a divisor, horizon) are the shares of the posterior draws that have the rarer sign.
    """
    is_open = np.isinf(at_estimate.bounds)  # (lower or upper, horizon)
    has_open_end = np.asarray(is_open.any(axis=0))
    warnings = []
    for number, divisor in enumerate(function.divisors):
        members = function.divisor_of_member == number
        bounds = at_estimate.divisor_bounds[:, members]
        crosses_zero = has_open_end & takes_both_signs(bounds).any(axis=0)
        reaches_zero = has_open_end & can_vanish(bounds).any(axis=0) & ~crosses_zero
        shares = rarer_shares[members].max(axis=0, initial=0)
        is_uncertain = (shares > _RARE) & ~crosses_zero
        subject = f"The divisor {written(divisor.function.tree)}"
        if crosses_zero.any():
            warnings.append(
                f"{subject} takes both signs within the identified set{_where(function, crosses_zero)}, so the "
                f"function has {_missing_bounds(is_open[:, crosses_zero])}. Its median, and any finite band, only "
                f"reflect the prior for the rotations. {_REMEDY}"
            )
        if reaches_zero.any():
            warnings.append(
                f"{subject} can be arbitrarily near zero within the identified set{_where(function, reaches_zero)}, "
                f"so the function has {_missing_bounds(is_open[:, reaches_zero])}. Only the prior for the rotations "
                "keeps a posterior band finite. To close the set, add a sign that bounds the ratio."
            )
        if is_uncertain.any():
            warnings.append(
                f"{subject} may be zero{_where(function, is_uncertain)}: it has its rarer sign in as many as "
                f"{shares[is_uncertain].max():.0%} of the posterior draws. So the function may take values of any "
                f"size. {_REMEDY}"
            )
    return warnings


def _where(function: FunctionOfImpacts, is_meant: BoolArray) -> str:
    """Return words such as " at h = 0 to 3" for the horizons that `is_meant` marks, or none if there is no h."""
    horizons = function.evaluator.horizons
    if horizons is None:
        return ""
    return f" at {horizon_words([h for h, is_marked in zip(horizons, is_meant) if is_marked])}"


def _missing_bounds(is_open: BoolArray) -> str:
    """Say which ends of the set are infinite at some of the horizons of `is_open` (lower or upper, horizon)."""
    if is_open.all():
        return "neither a lower nor an upper bound"
    lacks_lower, lacks_upper = (end.any() for end in is_open)
    if lacks_lower and lacks_upper:
        return "no bound on one side or on both"
    return "no lower bound" if lacks_lower else "no upper bound"
