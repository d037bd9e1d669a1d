"""A model evaluated exactly at one value of its parameters.

The model is A·u = B·e, where u is the reduced-form residual and e the structural shock. The cells of A and B are
functions of the free parameters θ. P = A⁻¹B is the impact matrix, and Σ = PP′ the covariance that the model implies.
A `Point` holds values of θ in some `Field`: integers modulo a prime, rational numbers, or balls around real numbers.
Every exact verdict is a rank that is taken at such a point.

A ball is a tiny interval that is sure to hold the true number. A cell's side is 0 in A, and 1 in B. A constant is a
name that the user declared to be fixed; if it has no value, it gets a random one like a parameter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ...model import Structure
from ...model.syntax.pattern import Grid
from ..algebra.fields import Field, Matrix, Scalar, is_zero
from .reduced_point import ReducedPoint, Singular

# The `side` of a cell says on which side of A·u = B·e it stands.
A_SIDE = 0
B_SIDE = 1

Cell = tuple[int, int, int]
"""The side, the row and the column of a cell."""

CellDerivative = tuple[int, int, int, Scalar]
"""The side, the row and the column of a cell, and its derivative by one parameter."""


@dataclass(frozen=True)
class Point:
    """A model with a value for each of its parameters. The matrices are n × n, and are worked out on first use."""

    structure: Structure
    field: Field
    values: Mapping[str, Scalar]
    """The value of each free parameter, and of each constant that the user fixed without giving its value."""
    reduced: ReducedPoint | None = None
    """The reduced form, which is needed only by restrictions on responses, the long run or P⁻¹."""

    @cached_property
    def A(self) -> Matrix:
        """A of A·u = B·e at this point, n × n."""
        return self._evaluate(self.structure.A)

    @cached_property
    def B(self) -> Matrix:
        """B of A·u = B·e at this point, n × n."""
        return self._evaluate(self.structure.B)

    @cached_property
    def impact(self) -> Matrix:
        """P = A⁻¹B, with a row for each variable and a column for each shock."""
        return self.A.inv() * self.B

    @cached_property
    def inverse(self) -> Matrix:
        """P⁻¹ = B⁻¹A, which gives the shocks from the residuals: a row for each shock, a column for each variable."""
        return self.B.inv() * self.A

    @property
    def sigma(self) -> Matrix:
        """Σ = PP′, the residual covariance that the model implies at this point."""
        return self.impact * self.impact.transpose()

    @cached_property
    def cell_derivatives(self) -> list[list[CellDerivative]]:
        """For each free parameter, in the order of θ, the cells that hold it, each with its derivative at this point.

        This is ∂vec[A B]/∂θ′ in sparse form. In a linear model it is the matrix S of vec[A B] = S·θ + s. An entry is
        (side, row, column, derivative). Every Jacobian by θ is built from these by the chain rule.
        """
        by_parameter: dict[str, list[CellDerivative]] = {name: [] for name in self.structure.parameters}
        number = self.field.number
        for side, i, j, cell in self.structure.cells():
            for name in cell.names:
                if name not in by_parameter:  # a constant
                    continue
                if cell.is_linear:
                    derivative = number(cell.numerator[(name,)])
                else:
                    derivative = cell.derivative(name).evaluate(self.values, number)
                by_parameter[name].append((side, i, j, derivative))
        return list(by_parameter.values())

    def with_values(self, new_values: Mapping[str, Scalar]) -> "Point":
        """The point at which the named parameters have new values, and all else is as it is here.

        A solve uses it to move θ onto the restrictions.
        """
        return replace(self, values={**self.values, **new_values})

    def require_invertible(self) -> "Point":
        """Return the point itself if both A and B are invertible. Otherwise raise `Singular`, naming the matrix.

        P and P⁻¹ exist only at such a point.
        """
        for letter, matrix in (("A", self.A), ("B", self.B)):
            if is_zero(matrix.det()):
                raise Singular(letter)
        return self

    def _evaluate(self, grid: Grid) -> Matrix:
        """The matrix that a pattern gives at these values. Zero cells, the most in a large model, are skipped."""
        columns = [
            {i: cell.evaluate(self.values, self.field.number) for i, cell in enumerate(column) if cell.numerator}
            for column in zip(*grid)
        ]
        return self.field.from_columns(columns, len(grid))


def random_values(structure: Structure, field: Field) -> dict[str, Scalar]:
    """A random value for each constant that lacks one, and for each free parameter.

    A rank that is taken at random values is, almost surely, the rank at almost every point.
    """
    return {name: field.random() for name in (*structure.constants, *structure.parameters)}


def random_point(structure: Structure, field: Field) -> Point:
    """A point with random θ. It meets the restrictions on the cells, but not those on responses or the long run.

    Raises `Singular` if A or B is not invertible there.
    """
    return Point(structure, field, random_values(structure, field)).require_invertible()
