"""The questions that the exact verdict asks of each of a model's assumptions.

The model is A·u = B·e, with the free parameters θ in A and B, the impact matrix P = A⁻¹B, and Σ = PP′. Shared code
never tests which kinds of assumption a model has. It goes through them, and asks each one

- what it adds to the rank condition: moments, parameters, and their rows of the Jacobian;
- what it asks of a rotation, since every other structure with the same Σ is P·Q for an orthogonal Q;
- what it does for the order of the shocks, and whether signs can be used beside it;
- how a model that fails could be repaired.

Every method of `Assumption` adds nothing by default, so a room overrides only those that concern it.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, NamedTuple

from ...model import Expression, Structure
from ..algebra.fields import Matrix, Scalar, SparseVector
from ..local.point import Point


class Copy(NamedTuple):
    """The matrices A and B as they stand in one part of the sample. Most models have a single copy."""

    point: Point
    columns: Sequence[int]
    """For each parameter of θ, the column of the Jacobian that stands for it in this copy."""
    is_repeat: bool = False
    """True for a later copy that shares every parameter with the first, and so has the same impact matrix."""

    @staticmethod
    def first(point: Point) -> "Copy":
        """The copy whose parameters are θ itself, in the first columns of the Jacobian."""
        return Copy(point, range(len(point.structure.parameters)))

    def placed(self, by_theta: Sequence[SparseVector]) -> dict[int, SparseVector]:
        """Derivatives by this copy's θ, each under the column of the Jacobian that it belongs in."""
        return dict(zip(self.columns, by_theta))


class RowBlock(NamedTuple):
    """Some consecutive rows of the Jacobian."""

    height: int
    columns: Mapping[int, SparseVector]
    """The block's part of each column that it touches, by the column's position. Rows count from the block's first."""


class RotationZero(NamedTuple):
    """The condition c·q = 0 on one column q of the orthogonal Q, which P·Q must meet to be admissible."""

    shock: int
    row: list[Scalar]
    """c, of length n."""


class Plausibility(IntEnum):
    """How readily a user would accept a further restriction. Repairs are sought among the more plausible first."""

    USUAL = 0
    """A zero off the diagonal, or a missing normalisation."""
    UNUSUAL = 1
    """A zero on the diagonal."""
    LAST_RESORT = 2
    """An arbitrary value for a parameter."""


@dataclass(frozen=True)
class Candidate:
    """A restriction that a repair may add to a model."""

    line: str
    """As it would stand in `restrictions`, such as `C[1,3] = 0`."""
    equation: Expression
    """The expression that it sets to zero."""
    plausibility: Plausibility
    above_diagonal: bool = True
    """False for a zero on or below the diagonal. Sets that keep to one triangle are tried first."""

    @staticmethod
    def zero(name: str, value: Expression, row: int, column: int) -> "Candidate":
        """The restriction that the cell with this name, value and place in its matrix is zero."""
        plausibility = Plausibility.UNUSUAL if row == column else Plausibility.USUAL
        return Candidate(f"{name} = 0", value, plausibility, above_diagonal=row < column)


class Amendment(NamedTuple):
    """A single change to an assumption itself, as opposed to a further restriction."""

    action: str
    """A word for what is done. Each room has its own."""
    subject: int | str | None
    """The shock, by its position, or the parameter, by its name, that it is done to; None if neither."""


class Assumption:
    """One kind of assumption in one model."""

    kind: ClassVar[str]
    """The name of the kind, which is its key in the registry and the name of its room in every layer."""
    adds_moments: ClassVar[bool] = False
    """Whether the kind brings moments of the data beyond those of one Σ."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    # The rank condition. `local/added_moments.py` puts these answers together.

    def moment_count(self) -> int:
        """How many distinct moments of the data the assumption explains."""
        return 0

    def added_parameters(self) -> list[str]:
        """The names of the parameters that it adds after θ, in the order of their columns in the Jacobian."""
        return []

    def further_copies(self, point: Point, first_column: int) -> list[Copy]:
        """Random copies of the structure for later parts of the sample, given the `point` of the first part.

        The assumption's added parameters begin at `first_column` of the Jacobian. It may raise `Singular`.
        """
        return []

    def random_values(self, copies: Sequence[Copy]) -> list[Matrix]:
        """Random values for its added parameters, but for those in a copy. A derivation prints the first matrix."""
        return []

    def moment_rows(self, copies: Sequence[Copy], values: Sequence[Matrix], first_column: int) -> list[RowBlock]:
        """The derivatives of its moments, `moment_count` rows in all, by θ and by the added parameters.

        `values` are its `random_values`, and its added parameters begin at `first_column`. The rows may be multiplied
        by any invertible matrix, since only the kernel matters.
        """
        return []

    def constraint_rows(self, copies: Sequence[Copy]) -> list[RowBlock]:
        """The derivatives of its equality restrictions, where those could not be solved into the cells of A and B."""
        return []

    # Rotations.

    def zero_count(self) -> int:
        """At most how many zeros it puts on the rotations. A large model with few of them can take a shortcut."""
        return 0

    def rotation_zeros(self, point: Point) -> list[RotationZero]:
        """Conditions c·q = 0, each on one column of Q, that hold whenever P·Q meets the assumption.

        P is the impact matrix at `point`. What can't be put in this form is left out. That admits more rotations, so a
        proof that a shock is unique stays a proof.
        """
        return []

    def possible_mixtures(self, zeros: Sequence[Matrix]) -> list[set[int]] | None:
        """For each column of Q, the shocks that it may be non-zero for; None if the assumption rules out none.

        The rows of `zeros[j]` are the `rotation_zeros` of all the model's assumptions on column j.
        """
        return None

    # The order of the shocks.

    def says_of(self, shock: int) -> Hashable:
        """What the assumption says of one shock by its position. Two shocks can trade places only if this is equal."""
        return None

    def leaves_order_open(self) -> bool:
        """Whether it can tell shocks apart without saying which is which, so that some may trade places."""
        return False

    def fixes_all_but_order(self) -> bool:
        """Whether it alone determines the columns of P, up to their order and their signs."""
        return False

    # Use beside signs.

    def allows_sign_bounds(self) -> bool:
        """Whether signs can bound the shocks that it leaves open. That needs one Σ, whose root is rotated."""
        return True

    def involves_more_than_sigma(self) -> bool:
        """Whether a testable restriction of the model may, through this assumption, bear on anything but Σ."""
        return self.adds_moments

    # Repairs.

    def repair_candidates(self) -> list[Candidate]:
        """Further restrictions of this kind that might identify the model, the likeliest first."""
        return []

    def reserved_parameters(self) -> Sequence[str]:
        """The parameters that no further restriction may touch, because that would amend this assumption."""
        return ()

    def amendments(self) -> dict[Amendment, Structure]:
        """Single changes to the assumption that might identify the model, each with the structure that it gives."""
        return {}
