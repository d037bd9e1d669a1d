"""A model evaluated exactly at one value of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ...model import Structure
from ...model.syntax.pattern import Grid
from ..algebra.fields import Field, Matrix, Scalar, is_zero
from .reduced_point import ReducedPoint, Singular

Slope = tuple[int, int, int, Scalar]  # 0 for A or 1 for B, row, column, ∂cell/∂parameter


@dataclass(frozen=True)
class Point:
    structure: Structure
    field: Field
    values: Mapping[str, Scalar]
    reduced: ReducedPoint | None = None

    @cached_property
    def A(self) -> Matrix:
        return self._evaluate(self.structure.A)

    @cached_property
    def B(self) -> Matrix:
        return self._evaluate(self.structure.B)

    @cached_property
    def impact(self) -> Matrix:
        return self.A.inv() * self.B

    @cached_property
    def inverse(self) -> Matrix:
        return self.B.inv() * self.A

    @property
    def sigma(self) -> Matrix:
        return self.impact * self.impact.transpose()

    @cached_property
    def slopes(self) -> list[list[Slope]]:
        """For each free parameter, the cells that it moves."""
        found: dict[str, list[Slope]] = {name: [] for name in self.structure.parameters}
        number = self.field.number
        for side, i, j, cell in self.structure.cells():
            for name in cell.names:
                if name in found:
                    slope = cell.numerator[(name,)] if cell.is_linear else None
                    value = number(slope) if slope else cell.derivative(name).evaluate(self.values, number)
                    found[name].append((side, i, j, value))
        return list(found.values())

    def require_invertible(self) -> "Point":
        for letter, matrix in (("A", self.A), ("B", self.B)):
            if is_zero(matrix.det()):
                raise Singular(letter)
        return self

    def _evaluate(self, grid: Grid) -> Matrix:
        columns = [
            {i: cell.evaluate(self.values, self.field.number) for i, cell in enumerate(column) if cell.numerator}
            for column in zip(*grid)
        ]
        return self.field.from_columns(columns, len(grid))


def random_values(structure: Structure, field: Field) -> dict[str, Scalar]:
    return {name: field.random() for name in (*structure.constants, *structure.parameters)}
