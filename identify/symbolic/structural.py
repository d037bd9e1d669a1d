"""The structural checks of one linear model: those that look at the restrictions alone, and at no parameter values.

They are all read from V(θ) of Bacchiocchi and Lucchetti (2016), which has a row for each restriction and a column for
each move that keeps Σ (see `rank_condition.py`). Its dependent columns are moves that no restriction stops, and give
the Rado condition. Its dependent rows are restrictions that say nothing new. The verdict itself comes from the
Jacobian; these checks explain it.

The model is A·u = B·e, with the free parameters θ, and its restrictions on cells read R·vec[A B] = d. A move rotates
two shocks, or in an AB-model adds one equation to another. Column i of V(θ) is V_i·θ + v_i, and the Rado condition asks
that any k of the V_i together have rank k or more. The constraints are the restrictions on responses and the long run.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...model import Structure
from ..algebra.fields import Echelon, Field, accumulate
from ..assumptions.response_restrictions import (
    are_linear_in_theta,
    cell_gradients,
    constraint_jacobian,
    involve_parameters,
)
from ..local.generic import generic_point
from ..local.implicit import Restriction, implicit_form
from ..local.reduced_point import Singular
from .rado import LARGEST_COMBINATION, LARGEST_RADO, Combination, Rado, m_combination, rado
from .rank_condition import CONSTANT, Move, RankCondition, build_condition, model_condition, moves_of

# Each check has its own random numbers, so that no result depends on which was asked for first.
_CONSTANTS_SEED = 1
_RADO_SEED = 2
_COMBINATION_SEED = 3
_DEPENDENCY_SEED = 4


@dataclass(frozen=True)
class Dependency:
    """A group of restrictions whose rows of V(θ) are linearly dependent."""

    restrictions: tuple[Restriction, ...]
    redundant_count: int
    """How many of them say nothing about rotations that the others don't."""


class _RowGroup(NamedTuple):
    """Rows of V(θ) that are tied together by some independent linear relations."""

    rows: set[int]
    relation_count: int


@dataclass(frozen=True)
class StructuralChecks:
    """The checks of one model. Each is worked out on first use."""

    structure: Structure
    identified: bool
    """Whether the Jacobian has shown every parameter to be locally identified."""

    @cached_property
    def is_linear(self) -> bool:
        """Whether the checks apply: there is one Σ, and every restriction is linear in the cells of A and B.

        A restriction on responses or the long run counts if it is linear for a given reduced form.
        """
        structure = self.structure
        return not structure.has_added_moments and are_linear_in_theta(structure) and not involve_parameters(structure)

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        """The move that each column of V(θ) stands for: to rotate two shocks, or to add one equation to another."""
        return moves_of(self.structure.kind, self.structure.n)

    @cached_property
    def restrictions(self) -> list[Restriction]:
        """The restrictions on the cells, as the rows of R·vec = d."""
        return implicit_form(self.structure)

    @cached_property
    def exact_V(self) -> RankCondition:
        """V(θ) for the restrictions on the cells, in exact fractions, as a derivation prints it."""
        return model_condition(self.structure, self.restrictions)

    @cached_property
    def V(self) -> RankCondition | None:
        """V(θ) for all the restrictions, modulo a large prime, where the checks can take exact ranks quickly.

        It is None where the model is not linear, is too large, or has constraints that no invertible A and B meet.
        """
        if not self.is_linear or len(self.moves) > LARGEST_RADO:
            return None
        if self.structure.constraints:
            return self._V_with_constraints()
        return self.exact_V.over(Field(_CONSTANTS_SEED))

    @cached_property
    def rado(self) -> Rado | None:
        """The Rado condition. It is necessary, so an identified model meets it with no work.

        If it fails, it names moves that too few restrictions stop. It is None where there is no V(θ).
        """
        if self.identified and self.is_linear:
            return Rado(holds=True)
        return None if self.V is None else rado(self.V, Field(_RADO_SEED))

    @cached_property
    def combination(self) -> Combination | None:
        """Small whole values of θ at which V(θ) has full rank: a proof of identification that can be checked by hand.

        Ones on the diagonal of A and B, and zeros elsewhere, are tried first. It is None for a model that is large, is
        not linear, or has constraints.
        """
        V = self._small_V_of_cells()
        if V is None:
            return None
        on_diagonal = frozenset(name for _, i, j, cell in self.structure.cells() if i == j for name in cell.names)
        return m_combination(V, Field(_COMBINATION_SEED), on_diagonal)

    @cached_property
    def dependencies(self) -> list[Dependency]:
        """The groups of restrictions whose rows of V(θ) are linearly dependent, the smallest group first.

        They explain why a model can fail although it has enough restrictions. Each circuit, or minimal kernel vector,
        of the transposed matrix is one linear relation among rows. Relations that share a row join one group.
        """
        V = self._small_V_of_cells()
        if V is None:
            return []
        field = Field(_DEPENDENCY_SEED)
        groups: list[_RowGroup] = []
        for circuit in Echelon(V.at_random(field).transpose(), field).circuits():
            touched = [group for group in groups if not group.rows.isdisjoint(circuit)]
            untouched = [group for group in groups if group.rows.isdisjoint(circuit)]
            rows = set(circuit).union(*(group.rows for group in touched))
            groups = [*untouched, _RowGroup(rows, 1 + sum(group.relation_count for group in touched))]
        groups.sort(key=lambda group: (len(group.rows), min(group.rows)))
        return [
            Dependency(tuple(self.restrictions[row] for row in sorted(group.rows)), group.relation_count)
            for group in groups
        ]

    def _small_V_of_cells(self) -> RankCondition | None:
        """V(θ), if the model restricts only cells and is small enough for the searches that take many ranks.

        Those are the searches of `combination` and `dependencies`. For any other model it is None.
        """
        if len(self.moves) > LARGEST_COMBINATION or self.structure.constraints:
            return None
        return self.V

    def _V_with_constraints(self) -> RankCondition | None:
        """V(θ) of a model with linear restrictions on responses or the long run; None if the model is singular.

        For a generic reduced form those constraints are further rows of R. They also leave θ fewer dimensions. So the
        cells are written anew, as one admissible point plus any combination of the directions that keep the
        constraints. Each direction takes the name of the parameter in which it has a unit step.
        """
        structure = self.structure
        field = Field()
        try:
            point = generic_point(structure, field)
        except Singular:
            return None
        matrices = (point.A, point.B)
        cells = {(side, i, j): {CONSTANT: matrices[side][i, j]} for side, i, j, _ in structure.cells()}
        echelon = Echelon(constraint_jacobian(point), field)
        for free_column in echelon.dependent:
            name = structure.parameters[free_column]
            for k, step in echelon.circuit(free_column).items():
                for side, i, j, derivative in point.cell_derivatives[k]:
                    accumulate(cells[side, i, j], [(name, step * derivative)])

        cell_rows = [
            {cell: field.number(weight) for cell, weight in restriction.weights.items()}
            for restriction in self.restrictions
        ]
        return build_condition(structure, cells, cell_rows + cell_gradients(point, structure.constraints))
