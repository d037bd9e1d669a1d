"""Estimating A u = B e under equality restrictions: the hand-over from the exact model to the estimator in `numeric`.

The verdict is the outcome of the exact identification check. `numeric` works on arrays and never sees a verdict. So
what the check has found is written here into a `ScaledModel`, the model as arrays in units in which each residual has
variance 1: which shocks are identified, how many restrictions are independent or testable, and which shocks can trade
places. The cells of A and B and the other restrictions become arrays in analysis/assumptions/.

θ holds the free parameters, and P = A⁻¹B is the impact matrix. `stage` is the fitted reduced form.
"""

from dataclasses import replace

import numpy as np

from ...identify.algebra.fields import Field, is_zero
from ...identify.local.generic import generic_point
from ...identify.uniqueness.ordering import exchangeable_shocks
from ...model import Structure
from ...model.sign_flips import sign_flips, with_cells_as_parameters
from ...numeric.assumptions.cells import Cells
from ...numeric.assumptions.registry import kinds_with_added_moments
from ...numeric.assumptions.signs.conditions import Conditions
from ...numeric.batches import BoolArray
from ...numeric.structural.added_moments.model import AddedMomentsModel
from ...numeric.structural.equalities import EqualityScheme
from ...numeric.structural.estimation import fit_structure, second_step
from ...numeric.structural.scaled_model import ScaledModel
from ...numeric.structural.sign_rules import SignRule
from ..assumptions.response_restrictions.arrays import numeric_restrictions
from ..checking.verdict import Verdict
from .reduced_record import ReducedFit
from .start_values import Start, start_values


def estimate_equalities(
    verdict: Verdict, cells: Cells, stage: ReducedFit, start: Start | None, method: str
) -> EqualityScheme:
    """Estimate the verdict's model on the reduced form in `stage`. `cells` gives its A and B as functions of θ.

    `start` and `method` are the user's options of `fit`. An over-identified model that was fitted to data may get a
    second step, such as efficient weights for instruments, or a joint estimate with the lag coefficients.
    """
    scaled_model = _scaled_model(verdict, cells, stage)
    problem = scaled_model.problem(stage.forms)
    first_guess = None
    if start is not None:
        first_guess = scaled_model.start_at(start_values(verdict.model, stage.variables, cells, start), problem)
    # `in_order` gives the shocks the order and the signs that the user's sign restrictions ask for.
    scheme = fit_structure(scaled_model, problem, first_guess, method).in_order(stage.forms)
    if stage.reduced and verdict.overidentifying:
        return second_step(scheme, stage.reduced, stage.forms, method)
    return scheme


def _scaled_model(verdict: Verdict, cells: Cells, stage: ReducedFit) -> ScaledModel:
    """The verdict's model in the form that the estimator takes: as arrays, rescaled for the residuals of `stage`."""
    structure = verdict.model.structure
    restrictions = numeric_restrictions(structure, verdict.local.independent_constraints)
    if verdict.deficiency:  # only some shocks are identified; θ can move in `flat` directions with no change in fit
        lost = tuple(shock for shock, is_identified in enumerate(verdict.identified_shocks) if not is_identified)
        cells = replace(cells, lost=lost, flat=verdict.deficiency)
    model = ScaledModel.of(cells, _sign_rule(structure), restrictions, stage.sigma)

    signs_of_identified_shocks = tuple(sign for sign in structure.signs if sign.shocks.isdisjoint(cells.lost))
    if signs_of_identified_shocks:
        model = replace(model, conditions=Conditions(signs_of_identified_shocks, structure))
    if stage.reduced and stage.reduced.pattern:  # the lag coefficients or α are restricted
        model = replace(model, impact_zeros=_impact_zeros(structure))
    if not structure.has_added_moments:  # moments beyond one Σ, as instruments and volatility regimes have
        return model

    assert stage.reduced is not None
    model = replace(model, exchangeable=exchangeable_shocks(structure, verdict.local))
    kinds = kinds_with_added_moments(structure)
    return AddedMomentsModel.around(model, structure, kinds, verdict.overidentifying or 0, stage.reduced)


def _sign_rule(structure: Structure) -> SignRule:
    """The rule that normalises the sign of each shock, which the likelihood leaves open.

    It is built from the changes of sign in A and B that the restrictions allow. A cell such as 1 − a is not negated by
    negating a. In such a model the changes are found by treating the cells themselves as the parameters.
    """
    in_flippable_terms, marked_cells = with_cells_as_parameters(structure) or (structure, None)
    return SignRule.of(sign_flips(in_flippable_terms), structure.n, len(structure.parameters), marked_cells)


def _impact_zeros(structure: Structure) -> BoolArray:
    """(n, n): the cells of P that the restrictions make zero at every θ, found in exact arithmetic at a random θ.

    The estimator keeps these free of rounding error, because zeros on the lags can carry them to every horizon.
    """
    impact = generic_point(structure, Field()).impact.tolist()
    return np.array([[is_zero(cell) for cell in row] for row in impact])
