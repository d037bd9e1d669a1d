"""Restrictions on responses, the long run and the inverse impact matrix P⁻¹, converted to arrays for the estimator.

In the exact model each is a constraint: an `Expression` that must be zero. It is linear in the parameters and in
*quantities*, such as long_run[1,2] (see model/quantities.py). As arrays it is a set of weights on the cells of each
kind of matrix (see numeric/assumptions/response_restrictions.py).
"""

from collections.abc import Sequence

import numpy as np

from ....identify.algebra.fields import Field
from ....identify.assumptions.response_restrictions import binding_constraints
from ....identify.local.generic import generic_point
from ....model import Expression, Structure
from ....model.quantities import quantities_in, quantity_of
from ....numeric.assumptions.response_restrictions import Restrictions


def numeric_restrictions(structure: Structure, independent: int) -> Restrictions | None:
    """Return the model's constraints as arrays for the estimator, without those that hold whatever the parameters.

    `independent` is the number of independent constraints, as the identification check found. If it is 0, the result is
    None.
    """
    if not independent:
        return None
    # A constraint is binding if it restricts the parameters at all, which is judged at a random point.
    constraints = binding_constraints(generic_point(structure, Field()))
    return restriction_arrays(structure, constraints, independent)


def restriction_arrays(structure: Structure, constraints: Sequence[Expression], independent: int) -> Restrictions:
    """Write each constraint as weights on the cells of the matrices that it names, so that arrays can evaluate it.

    `affine` holds the weights on the parameters, and then the constant. `independent` is the rank of the constraints.

    An impact is the response at horizon 0. A cumulative response puts its weight on every horizon up to its own.
    """
    n = structure.n
    count = len(constraints)
    last_horizon = max(quantity.horizon for quantity in quantities_in(constraints))
    on_matrices = {
        "long_run": np.zeros((count, n, n)),
        "multipliers": np.zeros((count, n, n)),
        "loadings": np.zeros((count, n, structure.rank or 0)),
        "inverse": np.zeros((count, n, n)),
    }
    on_responses = np.zeros((count, last_horizon + 1, n, n))
    affine = np.zeros((count, len(structure.parameters) + 1))

    for k, constraint in enumerate(constraints):
        for term, coefficient in constraint.numerator.items():
            if not term:  # the constant
                affine[k, -1] = coefficient
                continue
            quantity = quantity_of(term[0])
            if quantity is None:  # the name is a parameter's
                affine[k, structure.parameters.index(term[0])] = coefficient
            elif quantity.kind in on_matrices:
                on_matrices[quantity.kind][k, quantity.row, quantity.column] += float(coefficient)
            else:
                first_horizon = 0 if quantity.kind == "cumulative" else quantity.horizon
                horizons = slice(first_horizon, quantity.horizon + 1)
                on_responses[k, horizons, quantity.row, quantity.column] += float(coefficient)
    return Restrictions(**on_matrices, responses=on_responses, affine=affine, rank=independent)
