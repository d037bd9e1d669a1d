"""Shocks that can trade places.

Some assumptions tell the shocks apart, but give them no names: changes of volatility, for one, fix the columns of the
impact matrix P only up to their order. Zeros may then name some of the shocks. The others fall into groups within which
any order of the columns meets all the restrictions, and each such order is another structure with the same moments.

Such a model is not globally identified. It is A·u = B·e, with the free parameters θ and P = A⁻¹B. A θ is admissible if
it meets the restrictions and has invertible A and B. A point is such a θ in exact arithmetic, and a `Copy` is the point
of one volatility regime. The constraints are the restrictions on responses, the long run and P⁻¹.
"""

from collections.abc import Hashable, Sequence

from ...model import Structure
from ..algebra.fields import Field, SparseVector, accumulate, is_zero, random_solution
from ..assumptions.interface import Copy
from ..assumptions.registry import assumptions_of
from ..assumptions.response_restrictions import meets_constraints
from ..local.added_moments import CompletePoint
from ..local.generic import generic_point
from ..local.point import B_SIDE
from ..local.verdict import LocalVerdict


def exchangeable_shocks(structure: Structure, local: LocalVerdict) -> tuple[tuple[int, ...], ...]:
    """The groups of two or more locally identified shocks in which any order of the columns of P is admissible.

    They are sought only in a linear model with an assumption that leaves the order open. A shock joins a group if it
    can trade places with the group's first, since such swaps generate every order.
    """
    assumptions = assumptions_of(structure)
    if not structure.is_linear or not any(assumption.leaves_order_open() for assumption in assumptions):
        return ()
    point = generic_point(structure, Field())
    copies = CompletePoint.at(point).distinct_copies
    impact_columns = point.impact.transpose().tolist()
    inverse_rows = point.inverse.tolist()

    def profile(shock: int) -> Hashable:
        """What two shocks must share to be worth testing for a swap: their zeros, and what is assumed of them.

        The zeros are those of the shock's column of P and row of P⁻¹. An assumption may say, for example, whether its
        variance changes.
        """
        zeros = tuple(is_zero(entry) for entry in impact_columns[shock] + inverse_rows[shock])
        return zeros, tuple(assumption.says_of(shock) for assumption in assumptions)

    groups: list[list[int]] = []
    for shock, is_identified in enumerate(local.identified_shocks):
        if not is_identified:
            continue
        for group in groups:
            if profile(group[0]) == profile(shock) and _can_swap(copies, group[0], shock):
                group.append(shock)
                break
        else:
            groups.append([shock])
    return tuple(tuple(group) for group in groups if len(group) > 1)


def _can_swap(copies: Sequence[Copy], first: int, second: int) -> bool:
    """Whether some admissible θ gives, in every regime, the present impact matrix P with two columns swapped.

    With the permutation matrix Π, that asks for A(θ)·PΠ − B(θ) = 0, which is n² equations for each regime. P is held
    fixed, so they are linear in θ. First they are solved for all regimes together, as regimes may share parameters.
    Then a random solution is checked: it must have an invertible A, and meet the constraints.
    """
    structure = copies[0].point.structure
    field = copies[0].point.field
    n = structure.n
    order = list(range(n))
    order[first], order[second] = second, first
    permutation = field.unit_columns(order, n)

    # `copy.columns[k]` is the unknown that stands for θ_k in that regime. A shared parameter is one unknown in all.
    unknown_count = 1 + max((column for copy in copies for column in copy.columns), default=-1)
    # The system is columns·steps + residuals = 0, for steps from the present values of all copies' parameters.
    columns: list[SparseVector] = [{} for _ in range(unknown_count)]
    residuals = []
    for position, copy in enumerate(copies):
        point = copy.point
        swapped_impact = point.impact * permutation
        residuals += (point.A * swapped_impact - point.B).entries()
        for column, moved_cells in zip(copy.columns, point.cell_derivatives):
            for side, i, j, derivative in moved_cells:
                first_row = (position * n + i) * n  # the equations stand copy by copy, and row by row
                # A step in B[i, j] lowers entry (i, j) of A·PΠ − B. A step in A[i, j] adds row j of PΠ to row i.
                if side == B_SIDE:
                    changes = [(first_row + j, -derivative)]
                else:
                    changes = [(first_row + shock, derivative * swapped_impact[j, shock]) for shock in range(n)]
                accumulate(columns[column], changes)
    steps = random_solution(columns, residuals, field)
    if steps is None:
        return False

    for copy in copies:
        values = copy.point.values
        swapped = copy.point.with_values(
            {name: values[name] + steps[column] for name, column in zip(structure.parameters, copy.columns)}
        )
        if is_zero(swapped.A.det()) or not meets_constraints(swapped):
            return False
    return True
