"""Which of the user's inequalities each structure of a batch meets.

Where equalities identify the shocks, stated signs only choose their directions and their order, or choose among a few
structures that fit equally well. An inequality may hold parameters, cells of A and B, and *quantities*: cells of M·P,
of A·M or of P⁻¹, where P is the impact matrix and the *factor* M comes from the reduced form. For a response, M is a
moving-average matrix. svarid adds some inequalities of its own, which have no `line` of the user's text.
"""

from dataclasses import dataclass

import numpy as np

from ....model import Structure
from ....model.assumptions.signs import Sign
from ....model.quantities import LONG_RUN_PATTERNS, Quantity, by_factor, quantities_in
from ....model.syntax.pattern import cell_place
from ...batches import BoolArray, FloatArray, inverse
from ...reduced.dynamics import impulse_responses
from ...reduced.reduced_batch import ReducedBatch
from ...structural.scheme import Structures

_ZERO = 1e-8  # beside the largest in its row, a cell this small is a zero and has no sign
_TIE_BREAKING_WEIGHT = 1e-3  # so small that no number of unstated signs outweighs a stated one


@dataclass(frozen=True)
class Conditions:
    """Inequalities that can be evaluated on a batch of structures."""

    signs: tuple[Sign, ...]
    structure: Structure
    """The exact model, which gives the names in the inequalities their meaning."""

    @np.errstate(all="ignore")
    def met(self, structures: Structures, forms: ReducedBatch) -> BoolArray:
        """(batch, sign): whether each structure, with its reduced form, meets each inequality.

        Each of the `signs` is an expression that must be > 0 if it is strict, and otherwise ≥ 0. A shock is negated or
        moved if more of them then hold.
        """
        values = self._named_values(structures, forms)
        zeros = np.zeros(len(structures.A))  # gives a constant expression the batch's shape
        columns = []
        for sign in self.signs:
            left_side = sign.expression.evaluate(values, np.float64) + zeros
            columns.append(left_side > 0 if sign.is_strict else left_side >= 0)
        return np.column_stack(columns)

    def scores(self, structures: Structures, forms: ReducedBatch) -> FloatArray:
        """(batch,): how many inequalities each structure meets, by which the shocks' signs and order are chosen.

        Those that the user didn't state only break ties.
        """
        return self.met(structures, forms) @ self.weights

    @property
    def weights(self) -> FloatArray:
        """(sign,): what each inequality counts for in a score: 1 if the user stated it, and otherwise very little.

        So the inequalities that svarid added only break ties between choices that meet equally many of the user's.
        """
        return np.array([1 if sign.line else _TIE_BREAKING_WEIGHT for sign in self.signs])

    def _named_values(self, structures: Structures, forms: ReducedBatch) -> dict[str, FloatArray]:
        """The values (batch,) of the names that the inequalities may hold: parameters, cells and quantities."""
        expressions = [sign.expression for sign in self.signs]
        names = {name for expression in expressions for name in expression.names}
        parameters = dict(zip(self.structure.parameters, structures.theta.T))

        values = dict(parameters)
        for name, expression in self.structure.solved.items():  # parameters that a restriction has eliminated
            if name in names:
                values[name] = expression.evaluate(parameters, float)
        for name in names:
            if name.startswith(("A[", "B[")):
                matrices = structures.A if name[0] == "A" else structures.B
                values[name] = matrices[:, *cell_place(name)]

        quantities = quantities_in(expressions)
        by_key = {key: _matrix_of(quantity, structures, forms) for key, quantity in by_factor(quantities).items()}
        for quantity in quantities:
            values[quantity.name] = by_key[quantity.factor][:, quantity.row, quantity.column]
        return values


def factor_of(quantity: Quantity, forms: ReducedBatch) -> FloatArray:
    """The factor M (batch, n, ·) of each reduced form, such that the quantity is a cell of M·P or of A·M.

    For the long run it is the matrix Ξ of the residuals' long-run effects, A(1) = I − A₁ − … − A_p, or a VECM's
    loadings α. For a response it is a moving-average matrix, or a sum of them. For the impact and for its inverse it is
    the identity.
    """
    if quantity.kind in LONG_RUN_PATTERNS:
        attribute = "xi" if quantity.kind == "long_run" else quantity.kind
        return getattr(forms.long_run, attribute)
    count, n = forms.coefficients.shape[:2]
    identities = np.broadcast_to(np.eye(n), (count, n, n))
    moving_average = impulse_responses(forms.slopes, identities, quantity.horizon)
    if quantity.kind == "cumulative":
        return moving_average.sum(axis=1)
    return moving_average[:, -1]


def _matrix_of(quantity: Quantity, structures: Structures, forms: ReducedBatch) -> FloatArray:
    """The whole matrix (batch, n, ·) of which the quantity is a cell: A·M, P⁻¹ or M·P."""
    if quantity.side == "A":
        return structures.A @ factor_of(quantity, forms)
    if quantity.side == "K":  # P⁻¹ has the variables in its columns, so it is transposed for the test of rounding
        return _without_rounding(inverse(structures.impact).mT).mT
    return _without_rounding(factor_of(quantity, forms) @ structures.impact)


def _without_rounding(matrices: FloatArray) -> FloatArray:
    """The matrices (batch, variable, shock), with zeros for cells that are tiny beside the largest in their row.

    Otherwise the rounding error of a restricted zero would decide whether it meets a sign.
    """
    largest = np.abs(matrices).max(axis=2, keepdims=True)
    return np.where(np.abs(matrices) < _ZERO * largest, 0, matrices)
