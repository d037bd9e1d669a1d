"""The estimate and the derivatives of anything that a user can name in a Wald test.

The model is A u = B e, with free parameters θ and impact matrix P = A⁻¹B. A name is a parameter, such as `a`; a cell of
A or B; a quantity, such as `impact[1,2]`, `response[1,2,4]` or `long_run[1,2]`; or a coefficient of the reduced form,
such as `lag[1,2,3]`, `alpha[1,1]` or `beta[2,1]`. Its indices count from 1.

The delta method needs the derivatives along each direction, which is one independent component of the estimates'
sampling error. `structural` holds the changes of θ, A, B and P along a batch of directions, and `reduced` those of the
reduced form.

Derivatives are taken by a complex step. Each matrix is evaluated at the estimates plus STEP times their change, where
STEP is a tiny imaginary number. The real part of this "stepped" value is then the estimate, and the imaginary part
holds the derivative along that direction. So one formula serves for both.
"""

from typing import NamedTuple

import numpy as np

from ...model import ModelError
from ...model.quantities import quantity_of
from ...numeric.batches import FloatArray
from ...numeric.complex_step import STEP, derivative
from ...numeric.reduced.dynamics import impulse_responses
from ...numeric.reduced.var import ReducedChanges
from ...numeric.structural.scheme import Structures
from ..estimation.record import Fit


class NamedEstimate(NamedTuple):
    """The estimate of a named value, with a scale by which the Wald test can tell a standard error from rounding."""

    value: float
    """It is nan if the named value is not identified."""
    size: float
    """The largest absolute value in its row of its matrix, against which a standard error counts as zero or not."""


class _Stepped(NamedTuple):
    """Complex values, one for each direction of change."""

    value: np.ndarray
    """(direction,)."""
    row: np.ndarray
    """(direction, column): the row of the matrix that holds the value. For a parameter it is the value."""


def is_cell_of_a_or_b(name: str) -> bool:
    """Whether `name` is written as a cell of A or B, as `A[2,1]` is. Its value is then read from that matrix."""
    return name.startswith(("A[", "B["))


def estimate_of(fit: Fit, name: str) -> NamedEstimate:
    """The value that `name` has at the fit's estimates. Raises a ModelError if the fit has no such value.

    It is the real part of a complex step of length zero, so that it comes from the same formula as the derivatives.
    """
    solution = fit.scheme.solution
    arrays = (solution.theta, solution.A, solution.B, solution.impact)
    no_change = Structures(*[np.zeros_like(array)[None] for array in arrays])
    stepped = _stepped(fit, name, no_change, reduced=None)
    value = stepped.value.real[0] + _nan_if_unidentified(fit, name)
    return NamedEstimate(float(value), float(np.abs(stepped.row.real).max()))


def derivatives_of(fit: Fit, name: str, structural: Structures, reduced: ReducedChanges | None) -> FloatArray:
    """The derivative of the value `name` along each direction in which the structure and the reduced form change."""
    return derivative(_stepped(fit, name, structural, reduced).value)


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


def _stepped(fit: Fit, name: str, structural: Structures, reduced: ReducedChanges | None) -> _Stepped:
    """The value `name` after a complex step along each direction, with the row of the matrix that holds it.

    If `reduced` is None, the reduced form stays at its estimate.
    """
    if _is_parameter(fit, name):
        theta = fit.scheme.solution.theta + STEP * structural.theta
        value = theta[:, fit.model.parameters.index(name)]
        return _Stepped(value, value)
    kind = name.partition("[")[0]
    i, j, *third_index = _indices(name)
    horizon_or_lag = third_index[0] + 1 if third_index else 0  # as the user wrote it: `_indices` took 1 off
    matrix = _stepped_matrix(fit, kind, horizon_or_lag, structural, reduced)
    _, rows, columns = matrix.shape
    if not (0 <= i < rows and 0 <= j < columns):
        raise ModelError(f"{name} is outside {kind}, which is {rows} × {columns}.")
    return _Stepped(matrix[:, i, j], matrix[:, i])


def _stepped_matrix(
    fit: Fit, kind: str, horizon_or_lag: int, structural: Structures, reduced: ReducedChanges | None
) -> np.ndarray:
    """The matrix called `kind`, such as "impact" or "response", as (direction, row, column) after a complex step.

    With Φ_h the reduced form's moving-average matrices, a response is Φ_h·P. With Ξ its long-run multiplier, the long
    run is Ξ·P. The "multipliers" are A·A(1), where A(1) = I − A₁ − … − A_p is the lag polynomial at 1. The "loadings"
    are A·α, for a VECM's α. The "inverse" is P⁻¹.
    """
    solution = fit.scheme.solution
    A = solution.A + STEP * structural.A
    impact = solution.impact + STEP * structural.impact
    if kind == "A":
        return A
    if kind == "B":
        return solution.B + STEP * structural.B
    if kind == "impact":
        return impact
    if kind == "inverse":
        return np.linalg.inv(impact)

    form = fit.reduced_form
    changes = reduced or ReducedChanges.of(form, np.zeros((len(A), form.n, form.dynamic)))  # or no change
    if kind in ("response", "cumulative"):
        responses = impulse_responses(form.slopes + STEP * changes.slopes, impact, horizon_or_lag)
        return responses.sum(axis=1) if kind == "cumulative" else responses[:, -1]
    if kind == "long_run":
        if fit.long_run is None:
            raise ModelError("the VAR is unstable, and has no long run. Test a response instead.")
        return (form.long_run.xi + STEP * changes.long_run.xi) @ impact
    if kind in ("multipliers", "loadings"):
        return A @ (getattr(form.long_run, kind) + STEP * getattr(changes.long_run, kind))
    return _stepped_coefficients(fit, kind, horizon_or_lag, changes)


def _stepped_coefficients(fit: Fit, kind: str, lag: int, changes: ReducedChanges) -> np.ndarray:
    """The reduced form's matrix "lag" (at `lag`), "alpha" or "beta", after a complex step along each change.

    The dynamic coefficients stand side by side: α first, in a VECM, and then an n × n matrix for each lag.
    """
    form = fit.reduced_form
    n = form.n
    rank = fit.rank or 0
    coefficients = form.coefficients[:, : form.dynamic] + STEP * changes.coefficients
    if kind == "lag":
        lag_count = (form.dynamic - rank) // n
        if not 0 < lag <= lag_count:
            raise ModelError(f"lag must have a number from 1 to {lag_count}, or a range of them.")
        first_column = rank + (lag - 1) * n
        return coefficients[..., first_column : first_column + n]
    if form.beta is None:
        raise ModelError(f"{kind} belongs to a VECM, and this is a VAR. Set `rank`.")
    if kind == "alpha":
        return coefficients[..., :rank]
    return form.beta + STEP * changes.beta
