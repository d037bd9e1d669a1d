"""The structural checks of one linear model: those that look at the restrictions alone, and at no parameter values.

The model is A·u = B·e, with the free parameters θ. Its restrictions on the cells of A and B read R·vec[A B] = d, or
equally vec[A B] = S·θ + s. Its "constraints" are any further restrictions, on responses or the long run.

A "move" is a small change of A and B that keeps Σ: it rotates two shocks, or in an AB-model adds one equation to
another. The matrix V(θ) of Bacchiocchi and Lucchetti (2016) has a row for each restriction and a column for each move,
and holds the change in R·vec[A B] under that move (see `rank_condition.py`). Its entries are linear in θ, so column i
is V_i·θ + v_i, for a constant matrix V_i (restrictions × parameters) and a constant vector v_i.

Dependent columns of V(θ) combine into a move that keeps every restriction. Identification rules that out, and so needs
the Rado condition: any k of the [V_i, v_i], side by side, have rank k or more. Dependent rows are restrictions that say
nothing new. These checks explain the verdict on identification, which itself comes from the Jacobian of Σ.

Ranks are exact, as they are taken in a `Field`: the whole numbers modulo a large prime, with a seed for random ones.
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
        """The restrictions on the cells, as the rows of R·vec = d.

        They are also the rows of V(θ), and are how a derivation or a diagnosis names a restriction, such as C[1,2] = 0.
        """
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

        If it fails, it names moves that too few restrictions stop. It is None if it would have to be tested and there
        is no V(θ), as for a nonlinear model.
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

        They explain why a model can fail although it has enough restrictions. First, at a random θ, find a basis of the
        relations y′·V(θ) = 0, each among a minimal set of rows. Then merge the relations that share a row into one
        group. A group has one redundant restriction for each of its relations.
        """
        V = self._small_V_of_cells()
        if V is None:
            return []
        field = Field(_DEPENDENCY_SEED)
        groups: list[_RowGroup] = []
        # A circuit is one such y, as {row: non-zero weight}.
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
        """V(θ) under linear constraints on responses or the long run; None if no invertible A and B meet them.

        Once the reduced form is fixed, each of these constraints is linear in the cells. For example, a zero long-run
        effect in a C-model is Σ_k Ξ[i, k]·B[k, j] = 0, with the long-run multiplier Ξ. So it is one more row of R. But
        V(θ) is meaningful only at a θ that meets the constraints, so θ is rewritten in fewer parameters t.

        First draw a random reduced form, and a θ₀ that meets the constraints. With J for the constraints' Jacobian by
        θ, and the columns of N for a basis of the kernel of J, all the solutions are θ = θ₀ + N·t. Then the cells are

            vec[A B] = vec[A₀ B₀] + S·N·t,   where A₀ and B₀ are the matrices at θ₀.

        Last, build V from these cells and the longer R. It is a function of t, whose entries keep names from θ.
        """
        structure = self.structure
        field = Field()
        try:
            # θ₀ and the reduced form, in numbers modulo the prime.
            point = generic_point(structure, field)
        except Singular:
            return None
        matrices = (point.A, point.B)
        # Each cell is {name in t: coefficient}, and starts as its value in A₀ (side 0) or B₀ (side 1).
        cells = {(side, i, j): {CONSTANT: matrices[side][i, j]} for side, i, j, _ in structure.cells()}
        # Row reduction of J solves for some parameters. The others, its `dependent` columns, stay free and make up t.
        echelon = Echelon(constraint_jacobian(point), field)
        for free_column in echelon.dependent:
            name = structure.parameters[free_column]
            # The column of N for this parameter: the kernel vector that is 1 for it, and 0 for the rest of t.
            for k, step in echelon.circuit(free_column).items():
                # Add column k of S, which is ∂vec[A B]/∂θ_k, times that vector's entry k.
                for side, i, j, derivative in point.cell_derivatives[k]:
                    accumulate(cells[side, i, j], [(name, step * derivative)])

        # The rows of R, as weights by cell: the restrictions on cells, and then the constraints' gradients.
        cell_rows = [
            {cell: field.number(weight) for cell, weight in restriction.weights.items()}
            for restriction in self.restrictions
        ]
        return build_condition(structure, cells, cell_rows + cell_gradients(point, structure.constraints))
