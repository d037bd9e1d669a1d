"""Which of the user's inequalities each structure of a batch meets."""

from dataclasses import dataclass

import numpy as np

from ....model import Structure
from ....model.quantities import LONG_RUN_PATTERNS, Quantity, by_factor, quantities_in
from ....model.structure import Sign
from ....model.syntax.pattern import cell_place
from ...batches import BoolArray, FloatArray, inverse
from ...reduced.dynamics import impulse_responses
from ...reduced.refitting import ReducedForms
from ...structural.scheme import Structures

_ZERO = 1e-8  # beside the largest in its row, a cell this small is a zero and has no sign


@dataclass(frozen=True)
class Conditions:
    signs: tuple[Sign, ...]
    structure: Structure

    @np.errstate(all="ignore")
    def met(self, found: Structures, forms: ReducedForms) -> BoolArray:
        """(batch, signs)."""
        expressions = [sign.expression for sign in self.signs]
        values = dict(zip(self.structure.parameters, found.theta.T))
        names = {name for expression in expressions for name in expression.names}
        values |= {name: own.evaluate(values, float) for name, own in self.structure.solved.items() if name in names}
        for name in (name for name in names if name[:2] in ("A[", "B[")):
            values[name] = getattr(found, name[0])[:, *cell_place(name)]
        quantities = quantities_in(expressions)
        matrices = {key: _whole(own, found, forms) for key, own in by_factor(quantities).items()}
        values |= {own.name: matrices[own.factor][:, own.row, own.column] for own in quantities}
        columns = [own.evaluate(values, np.float64) + np.zeros(len(found.A)) for own in expressions]
        return np.column_stack(
            [value > 0 if sign.is_strict else value >= 0 for sign, value in zip(self.signs, columns)]
        )

    def scores(self, found: Structures, forms: ReducedForms) -> FloatArray:
        """How many are met. Those that the user didn't state only break ties."""
        return self.met(found, forms) @ self.weights

    @property
    def weights(self) -> FloatArray:
        return np.array([1 if sign.line else 1e-3 for sign in self.signs])


def factor_of(quantity: Quantity, forms: ReducedForms) -> FloatArray:
    """M in M·P or A·M, for each reduced form; the identity for `impact` and `inverse`."""
    if quantity.kind in LONG_RUN_PATTERNS:
        return getattr(forms.long_run, quantity.kind.replace("long_run", "xi"))
    count, n = forms.coefficients.shape[:2]
    responses = impulse_responses(forms.slopes, np.broadcast_to(np.eye(n), (count, n, n)), quantity.horizon)
    return responses.sum(axis=1) if quantity.kind == "cumulative" else responses[:, -1]


def _whole(quantity: Quantity, found: Structures, forms: ReducedForms) -> FloatArray:
    if quantity.side == "A":
        return found.A @ factor_of(quantity, forms)
    matrix = inverse(found.impact).mT if quantity.side == "K" else factor_of(quantity, forms) @ found.impact
    matrix = np.where(np.abs(matrix) < _ZERO * np.abs(matrix).max(axis=2, keepdims=True), 0, matrix)
    return matrix.mT if quantity.side == "K" else matrix
