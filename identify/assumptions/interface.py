"""The questions that the exact verdict asks of each of a model's assumptions.

The model is A·u = B·e, with the free parameters θ in A and B, the impact matrix P = A⁻¹B, and Σ = PP′. Shared code
never tests which kinds of assumption a model has. It goes through them, and asks each one

- what it adds to the rank condition: moments, parameters, and their rows of the Jacobian;
- what it asks of a rotation, since every other structure with the same Σ is P·Q for an orthogonal Q;
- what it does for the order of the shocks, and whether signs can be used beside it;
- how a model that fails could be repaired.

The kinds are the cells of A and B, restrictions on responses, external instruments, volatility regimes, and signs. Each
has a subclass of `Assumption`, whose methods add nothing by default, so it overrides only those that concern it.

The verdict says whether the model is identified, by the rank of the Jacobian of all its moments at a random point. A
copy of the structure is A and B in one volatility regime; a model without regimes has a single copy.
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
        """The copy for the first or only regime. Its parameters are θ itself, in the first columns of the Jacobian."""
        return Copy(point, range(len(point.structure.parameters)))

    def placed(self, by_theta: Sequence[SparseVector]) -> dict[int, SparseVector]:
        """Derivatives by this copy's θ, each under the column of the Jacobian that it belongs in.

        `self.columns[k]` is the column for θ_k. A parameter that all regimes share has one column, and one that changes
        has a column for each regime.
        """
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
        """The candidate repair that sets to zero the cell with this name, formula (`value`), row and column.

        A zero on the diagonal is marked as less plausible, so it is tried later.
        """
        plausibility = Plausibility.UNUSUAL if row == column else Plausibility.USUAL
        return Candidate(f"{name} = 0", value, plausibility, above_diagonal=row < column)


class Amendment(NamedTuple):
    """A single change to an assumption itself, as opposed to a further restriction."""

    action: str
    """A word for what is done. Each kind of assumption has its own."""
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
        """How many distinct moments of the data the assumption explains; by default none.

        The cells explain the n(n + 1)/2 of Σ, and instruments their covariances with the residuals. The sum over all
        assumptions, less the rank, is the number of testable restrictions.
        """
        return 0

    def added_parameters(self) -> list[str]:
        """The names of the parameters that the assumption adds after θ, in the order of the Jacobian's columns.

        By default there are none. Regimes, for example, add the shocks' variances in each later regime.
        """
        return []

    def further_copies(self, point: Point, first_column: int) -> list[Copy]:
        """A and B for each later part of the sample, given the `point` of the first part; by default there is none.

        Regimes override it, with random values for the parameters that change, so that the Jacobian can be taken in
        each regime. The assumption's added parameters begin at `first_column` of the Jacobian. It may raise `Singular`.
        """
        return []

    def random_values(self, copies: Sequence[Copy]) -> list[Matrix]:
        """Random values for the assumption's added parameters, at which the Jacobian is taken; by default none.

        Instruments give their covariances with the shocks, and regimes the shocks' variances. Parameters of A and B
        that change have their values in `copies` already. `moment_rows` gets the matrices back, and a derivation prints
        the first.
        """
        return []

    def moment_rows(self, copies: Sequence[Copy], values: Sequence[Matrix], first_column: int) -> list[RowBlock]:
        """The assumption's rows of the Jacobian: the derivatives of its moments by θ and by the added parameters.

        By default there are none. An override gives `moment_count` rows in all.

        `values` are its `random_values`, and its added parameters begin at `first_column`. The rows may be multiplied
        by any invertible matrix, since only the kernel matters.
        """
        return []

    def constraint_rows(self, copies: Sequence[Copy]) -> list[RowBlock]:
        """The Jacobian's rows for equality restrictions that could not be solved into the cells; by default none.

        Restrictions on responses and the long run override it, with their derivatives by θ in each copy.
        """
        return []

    # Rotations.

    def zero_count(self) -> int:
        """At most how many conditions c·q = 0 the assumption puts on the columns q of Q.

        If a large model has few in all, it is judged from those conditions, which is far quicker than by the Jacobian.
        That shortcut never sees `moment_rows`. So by default a kind that adds moments counts as n², which rules the
        shortcut out, and it may count fewer only if its `rotation_zeros` say all that it asks. Other kinds count
        none.
        """
        return self.structure.n**2 if self.adds_moments else 0

    def rotation_zeros(self, point: Point) -> list[RotationZero]:
        """Conditions c·q = 0, each on one column of Q, that hold whenever P·Q meets the assumption.

        P is the impact matrix at `point`. What can't be put in this form is left out. That admits more rotations, so a
        proof that a shock is unique stays a proof. By default there are no conditions. An override gives each as a
        shock and its row c.
        """
        return []

    def possible_mixtures(self, zeros: Sequence[Matrix]) -> list[set[int]] | None:
        """For each column of Q, the shocks that it may be non-zero for; by default None, which rules out nothing.

        Regimes override it, since shocks whose variances change differently can't be mixed. The proof of global
        identification starts from these sets. The rows c of `zeros[j]` are the conditions c·q = 0 of all the model's
        assumptions on column j.
        """
        return None

    # The order of the shocks.

    def says_of(self, shock: int) -> Hashable:
        """What the assumption says of one shock, as a value to compare; by default None, the same for every shock.

        Instruments, for example, say which of them may move with the shock. Two shocks can trade places, or be confused
        under signs, only if their values are equal.
        """
        return None

    def leaves_order_open(self) -> bool:
        """Whether the assumption can tell shocks apart without saying which is which; by default it can't.

        Regimes can: swapping two columns of P, with those shocks' variances, keeps every regime's Σ. The test of global
        identification then looks for such swaps, as each that meets the restrictions is a second structure.
        """
        return False

    def fixes_all_but_order(self) -> bool:
        """Whether the assumption alone determines the columns of P, up to their order and signs; by default not.

        Regimes may. The global verdict can then say that the rival structures are only reorderings of the shocks.
        """
        return False

    # Use beside signs.

    def allows_sign_bounds(self) -> bool:
        """Whether sign restrictions can bound the shocks that the assumption leaves unidentified; by default yes.

        The bounds come from rotating a root of one Σ. So regimes, which have several, answer no.
        """
        return True

    def involves_more_than_sigma(self) -> bool:
        """Whether over-identifying restrictions may, through this assumption, restrict anything but Σ.

        By default that is so if it adds moments, as instruments do. Restrictions on responses override it, as they may
        restrict the lags. Signs can't bound the shocks of such an over-identified model.
        """
        return self.adds_moments

    # Repairs.

    def repair_candidates(self) -> list[Candidate]:
        """Further restrictions of this kind that might identify a model that fails, the likeliest first.

        By default there are none. The cells, for example, propose zeros. The search for repairs verifies each one.
        """
        return []

    def reserved_parameters(self) -> Sequence[str]:
        """The parameters that the search for repairs must not restrict; by default none.

        Regimes name their changing parameters, since to fix one is to change the assumption itself.
        """
        return ()

    def amendments(self) -> dict[Amendment, Structure]:
        """Single changes to the assumption itself that might identify the model, each with the model that it gives.

        By default there are none. Regimes, for example, propose one more regime. The search for repairs verifies each.
        """
        return {}
