"""From the model's expressions and from exact matrices to sympy, whose objects a derivation hands to the user.

A symbol is made directly from each parameter's name. No text is parsed, so a name such as `gamma` or `E` stays a
symbol.

An exact matrix holds rational numbers or balls. A ball is a tiny interval that is sure to hold a real number.
"""

from collections.abc import Mapping
from typing import Any

import sympy

from ...model import Expression
from ...model.syntax.pattern import Grid
from ..algebra.fields import Matrix, Scalar, is_zero
from ..algebra.polynomials import sympy_rational

_BALL_DIGITS = 6


def to_sympy(cell: Expression) -> sympy.Expr:
    """A cell's formula, a ratio of polynomials in the parameters, as a sympy expression in their names."""
    return cell.evaluate({name: sympy.Symbol(name) for name in cell.names}, sympy.Rational)


def grid_to_sympy(grid: Grid) -> sympy.Matrix:
    """A pattern such as A or B, with a formula in each cell, as a sympy matrix in the parameters' names."""
    return sympy.Matrix([[to_sympy(cell) for cell in row] for row in grid])


def exact_to_sympy(matrix: Matrix) -> sympy.Matrix:
    """A matrix of rational numbers, exactly, or a matrix of balls, to six digits, as a sympy matrix."""
    return sympy.Matrix(matrix.nrows(), matrix.ncols(), [_number_to_sympy(entry) for entry in matrix.entries()])


def sparse_to_sympy(height: int, width: int, entries: Mapping[tuple[int, int], Any]) -> sympy.Matrix:
    """The sympy matrix with these entries, by (row, column), and zeros elsewhere."""
    matrix = sympy.zeros(height, width)
    for place, value in entries.items():
        matrix[place] = value
    return matrix


def _number_to_sympy(number: Scalar) -> sympy.Expr | int:
    """A rational number as it is; a ball as its midpoint, or as 0 if it holds zero."""
    if hasattr(number, "q"):  # only a rational number has a denominator
        return sympy_rational(number)
    return 0 if is_zero(number) else sympy.Float(float(number), _BALL_DIGITS)
