"""The moments and parameters that assumptions add to those of Σ and θ, and the Jacobian of them all.

θ holds the free parameters of A·u = B·e, and Σ is the residual covariance. Some assumptions bring further moments of
the data, and further parameters to explain them: external instruments add their covariances with the residuals, and
volatility regimes add a Σ for each later regime. Each assumption gives its own rows, and this module stacks them:

                      θ     added parameters
    Σ               [ ·           0 ]
    added moments   [ ·           · ]
    constraints     [ ·           · ]

The constraints are the restrictions on responses, the long run and P⁻¹. The kernel of this matrix holds the flat
directions: those in which the parameters can move with no change in any moment, and with every restriction kept.

The model is locally identified if there is no flat direction. A copy of the structure is A and B as they stand in one
volatility regime. A model without regimes has a single copy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...model import Structure
from ..algebra.fields import Field, Matrix, SparseVector
from ..assumptions.interface import Assumption, Copy, RowBlock
from ..assumptions.registry import assumptions_of
from .point import Point


def added_parameters(structure: Structure) -> list[str]:
    """The names of the parameters that the model's assumptions add after θ, in the order of the Jacobian's columns."""
    return [name for assumption in assumptions_of(structure) for name in assumption.added_parameters()]


def moment_count(structure: Structure) -> int:
    """How many distinct moments the model must explain: the n(n + 1)/2 of Σ, and those that assumptions add.

    The order condition and the number of testable restrictions are counted against it.
    """
    return sum(assumption.moment_count() for assumption in assumptions_of(structure))


class SparseJacobian(NamedTuple):
    """The derivatives of all moments, and below them those of all constraints, by θ and the added parameters."""

    columns: list[SparseVector]
    """One for each parameter."""
    height: int
    independent_constraints: int
    """The rank of the constraints' rows alone."""

    def dense(self, field: Field) -> Matrix:
        """The Jacobian as a dense matrix, height × parameters, so that its rank and its kernel can be taken."""
        return field.from_columns(self.columns, self.height)


class AddedValues(NamedTuple):
    """Random values for the parameters that one assumption adds."""

    assumption: Assumption
    first_column: int
    """The column of the Jacobian at which those parameters begin."""
    matrices: list[Matrix]


@dataclass(frozen=True)
class CompletePoint:
    """A value of θ together with random values of all the parameters that the assumptions add."""

    copies: list[Copy]
    """The copies of the structure. The first is the point that was completed, and most models have no other."""
    added: list[AddedValues]
    """One entry for each assumption, in the order of the registry."""
    width: int
    """The number of all parameters."""

    @staticmethod
    def at(point: Point, assumptions: Sequence[Assumption] | None = None) -> "CompletePoint":
        """Give a value of θ random values of the added parameters too, so that the whole Jacobian can be taken there.

        `assumptions` are those whose parameters are added; by default, all of the model's.

        Raises `Singular` if a further copy of the structure has a singular A or B.
        """
        if assumptions is None:
            assumptions = assumptions_of(point.structure)
        copies = [Copy.first(point)]
        added = []
        next_column = len(point.structure.parameters)
        for assumption in assumptions:
            copies += assumption.further_copies(point, next_column)
            added.append(AddedValues(assumption, next_column, assumption.random_values(copies)))
            next_column += len(assumption.added_parameters())
        return CompletePoint(copies, added, next_column)

    @property
    def distinct_copies(self) -> list[Copy]:
        """The copies with an impact matrix of their own: the first, and those of regimes in which A or B changes.

        Only these need to be looked at to see which shocks a flat direction moves.
        """
        return [copy for copy in self.copies if not copy.is_repeat]

    def jacobian(self) -> SparseJacobian:
        """The Jacobian at this point: every assumption's rows for its moments, and below them the constraints' rows.

        The rank of the constraints' rows comes with it, since each independent constraint removes one free parameter.
        """
        field = self.copies[0].point.field
        moment_blocks: list[RowBlock] = []
        constraint_blocks: list[RowBlock] = []
        for assumption, first_column, matrices in self.added:
            moment_blocks += assumption.moment_rows(self.copies, matrices, first_column)
            constraint_blocks += assumption.constraint_rows(self.copies)
        independent_constraints = 0
        if constraint_blocks:
            constraint_columns, constraint_height = _stacked(constraint_blocks, self.width)
            independent_constraints = field.rank(field.from_columns(constraint_columns, constraint_height))
        columns, height = _stacked(moment_blocks + constraint_blocks, self.width)
        return SparseJacobian(columns, height, independent_constraints)


def _stacked(blocks: Sequence[RowBlock], width: int) -> tuple[list[SparseVector], int]:
    """The `width` sparse columns, and the height, of the matrix that has these blocks of rows one below another.

    This is how the assumptions' rows become one Jacobian. A sparse column maps a row's position to its entry.
    """
    top, *lower_blocks = blocks
    # The top block needs no shift and is not copied. In a large model it is usually the only one.
    columns = [top.columns.get(k, {}) for k in range(width)]
    height = top.height
    for block in lower_blocks:
        for k, entries in block.columns.items():
            columns[k] = columns[k] | {height + row: value for row, value in entries.items()}
        height += block.height
    return columns, height
