"""The structural checks of one linear model, each worked out on first use."""

from dataclasses import dataclass
from functools import cached_property

from ...model import Structure
from ..algebra.fields import Echelon, Field, accumulate
from ..assumptions.response_restrictions import are_linear, cell_gradients, constraint_columns
from ..local.generic import generic_point
from ..local.implicit import Restriction, implicit_form
from ..local.reduced_point import Singular
from .rado import LARGEST_COMBINATION, LARGEST_RADO, Combination, Rado, m_combination, rado
from .rank_condition import CONSTANT, Move, RankCondition, build_condition, model_condition, moves_of


@dataclass(frozen=True)
class Dependency:
    """Restrictions of which `spare` say nothing about rotations that the others don't."""

    restrictions: tuple[Restriction, ...]
    spare: int


@dataclass(frozen=True)
class StructuralChecks:
    structure: Structure
    identified: bool

    @cached_property
    def is_linear(self) -> bool:
        """Whether every restriction is linear in the cells of A and B, for a given reduced form."""
        if self.structure.has_added_moments:  # the structural conditions know only one Σ
            return False
        free = set(self.structure.parameters)
        return are_linear(self.structure) and not any(c.names & free for c in self.structure.constraints)

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        return moves_of(self.structure.kind, self.structure.n)

    @cached_property
    def restrictions(self) -> list[Restriction]:
        return implicit_form(self.structure)

    @cached_property
    def exact_V(self) -> RankCondition:
        return model_condition(self.structure, self.restrictions)

    @cached_property
    def V(self) -> RankCondition | None:
        """Modulo the prime; None where the model is not linear, or too large."""
        if not self.is_linear or len(self.moves) > LARGEST_RADO:
            return None
        if self.structure.constraints:
            return self._long_run_V()
        return self.exact_V.over(Field(1))

    @cached_property
    def rado(self) -> Rado | None:
        if self.identified and self.is_linear:
            return Rado(True)
        return rado(self.V, Field(2)) if self.V else None

    @cached_property
    def combination(self) -> Combination | None:
        if len(self.moves) > LARGEST_COMBINATION or self.V is None or self.structure.constraints:
            return None
        diagonal = frozenset(name for _, i, j, cell in self.structure.cells() if i == j for name in cell.names)
        return m_combination(self.V, Field(3), diagonal)

    @cached_property
    def dependencies(self) -> list[Dependency]:
        """The groups of linearly dependent rows of V(θ), smallest first."""
        if len(self.moves) > LARGEST_COMBINATION or self.V is None or self.structure.constraints:
            return []
        field = Field(4)
        echelon = Echelon(self.V.at_random(field).transpose(), field)
        groups: list[tuple[set[int], int]] = []
        for circuit in map(set, map(echelon.circuit, echelon.dependent)):
            touched = [group for group in groups if group[0] & circuit]
            groups = [group for group in groups if not group[0] & circuit]
            groups.append((circuit.union(*(rows for rows, _ in touched)), 1 + sum(spare for _, spare in touched)))
        groups.sort(key=lambda group: (len(group[0]), min(group[0])))
        return [Dependency(tuple(self.restrictions[k] for k in sorted(rows)), spare) for rows, spare in groups]

    def _long_run_V(self) -> RankCondition | None:
        """For a generic reduced form the long-run restrictions are more rows of R, and θ has fewer dimensions."""
        structure, field = self.structure, Field()
        try:
            point = generic_point(structure, field)
        except Singular:
            return None
        cells = {(side, i, j): {CONSTANT: (point.A, point.B)[side][i, j]} for side, i, j, _ in structure.cells()}
        slopes = field.from_columns(constraint_columns(point, structure.constraints), len(structure.constraints))
        echelon = Echelon(slopes, field)
        for column in echelon.dependent:
            for k, step in echelon.circuit(column).items():
                for side, i, j, slope in point.slopes[k]:
                    accumulate(cells[side, i, j], [(structure.parameters[column], step * slope)])
        rows = [{cell: field.number(w) for cell, w in r.weights.items()} for r in self.restrictions]
        rows += [dict(gradient) for gradient in cell_gradients(point, structure.constraints)]
        return build_condition(structure, cells, rows, structure.parameters)
