"""The estimate and the derivatives of anything that a user can name in a Wald test.

The model is A u = B e, with free parameters θ and impact matrix P = A⁻¹B. A name is a parameter, such as `a`; a cell of
A or B; a quantity, such as `impact[1,2]`, `response[1,2,4]` or `long_run[1,2]`; or a coefficient of the reduced form,
such as `lag[1,2,3]`, `alpha[1,1]` or `beta[2,1]`. Its indices count from 1.

The delta method needs the derivatives along each direction, which is one independent component of the estimates'
sampling error. They are taken by a complex step, through the formulas that give the values of users' functions
(numeric/functions/matrices.py).
"""

from typing import NamedTuple

import numpy as np

from ...model import ModelError
from ...model.quantities import quantity_of
from ...numeric.batches import FloatArray
from ...numeric.complex_step import derivative
from ...numeric.functions.matrices import Matrices, ModelArrays
from ...numeric.inference.uncertainty import Direction
from ..estimation.record import Fit


class NamedEstimate(NamedTuple):
    """The estimate of a named value, with a scale by which the Wald test can tell a standard error from rounding."""

    value: float
    """It is nan if the named value is not identified."""
    size: float
    """The largest absolute value in its row of its matrix, against which a standard error counts as zero or not."""


class _InRow(NamedTuple):
    """A named value in a batch of estimates, which may be complex."""

    value: np.ndarray
    """(batch,)."""
    row: np.ndarray
    """(batch, column): the row of the matrix that holds the value. For a parameter it is the value."""


def is_cell_of_a_or_b(name: str) -> bool:
    """Whether `name` is written as a cell of A or B, as `A[2,1]` is. Its value is then read from that matrix."""
    return name.startswith(("A[", "B["))


def estimate_of(fit: Fit, name: str) -> NamedEstimate:
    """The value that `name` has at the fit's estimates. Raises a ModelError if the fit has no such value."""
    value, row = _looked_up(fit, name, _estimates(fit))
    return NamedEstimate(float(value[0] + _nan_if_unidentified(fit, name)), float(np.abs(row).max()))


def derivatives_of(fit: Fit, names: list[str], direction: Direction) -> FloatArray:
    """The derivatives of the values in `names` along a batch of directions, as (name, direction)."""
    stepped = _estimates(fit).stepped(direction)
    count = len(stepped.impact)
    # A coefficient has a single value if these directions move only the structure.
    return np.array([np.broadcast_to(derivative(_looked_up(fit, name, stepped).value), count) for name in names])


def _estimates(fit: Fit) -> ModelArrays:
    """The fit's estimates, as a batch of one."""
    return ModelArrays.of(fit.scheme.solution.as_batch(), fit.forms)


def _is_parameter(fit: Fit, name: str) -> bool:
    """Whether `name` is to be looked up in θ, and not in a matrix.

    A name with no brackets is. So is a free cell of a K-model (K u = e) or a C-model (u = C e), such as `C[2,1]`.
    """
    if "[" not in name:
        return True
    return not is_cell_of_a_or_b(name) and name in fit.model.parameters


def _indices(name: str) -> tuple[int, ...]:
    """The indices in a name's brackets, counted from 0 as arrays are: `impact[2,1]` gives (1, 0)."""
    in_brackets = name.partition("[")[2].removesuffix("]")
    return tuple(int(index) - 1 for index in in_brackets.split(","))


def _nan_if_unidentified(fit: Fit, name: str) -> float:
    """nan if the value `name` is not identified, and otherwise 0, so that adding it hides what must not be tested."""
    blanks = fit.blanks  # θ, A, B and P, with nan where they are not identified and 0 elsewhere
    if _is_parameter(fit, name):
        return blanks.theta[fit.model.parameters.index(name)]
    if is_cell_of_a_or_b(name):
        matrix = blanks.A if name.startswith("A") else blanks.B
        return matrix[_indices(name)]
    quantity = quantity_of(name)
    if quantity is None:  # a coefficient of the reduced form
        return 0.0
    if quantity.side == "A":  # A times a matrix of the reduced form: it needs a whole row of A
        return blanks.A[quantity.row].sum()
    # A response to a shock is in that shock's column, as in P. In P⁻¹ a shock has a row.
    shock = quantity.column if quantity.side == "P" else quantity.row
    return blanks.impact[0, shock]


def _looked_up(fit: Fit, name: str, arrays: ModelArrays) -> _InRow:
    """The value `name` in a batch of estimates, with the row of the matrix that holds it."""
    if _is_parameter(fit, name):
        value = arrays.theta[:, fit.model.parameters.index(name)]
        return _InRow(value, value)
    kind = name.partition("[")[0]
    i, j, *third_index = _indices(name)
    horizon_or_lag = third_index[0] + 1 if third_index else 0  # as the user wrote it: `_indices` took 1 off
    _require_matrix(fit, kind, horizon_or_lag)
    matrix = Matrices(arrays, last=horizon_or_lag).whole(kind)[:, horizon_or_lag]
    _, rows, columns = matrix.shape
    if not (0 <= i < rows and 0 <= j < columns):
        raise ModelError(f"{name} is outside {kind}, which is {rows} × {columns}.")
    return _InRow(matrix[:, i, j], matrix[:, i])


def _require_matrix(fit: Fit, kind: str, lag: int) -> None:
    """Raise an error if the fit has no matrix called `kind`, or if that is "lag" and it has no such `lag`."""
    if kind in ("A", "B", "impact", "inverse"):
        return
    form = fit.reduced_form  # raises for a fit to a covariance matrix
    lag_count = (form.dynamic - (fit.rank or 0)) // form.n
    if kind == "long_run" and fit.long_run is None:
        raise ModelError("the VAR is unstable, and has no long run. Test a response instead.")
    if kind == "lag" and not 0 < lag <= lag_count:
        raise ModelError(f"lag must have a number from 1 to {lag_count}, or a range of them.")
    if kind in ("alpha", "beta") and form.beta is None:
        raise ModelError(f"{kind} belongs to a VECM, and this is a VAR. Set `rank`.")
