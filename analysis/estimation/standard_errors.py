"""Asymptotic standard errors of the estimates in a fit, by the delta method.

`Fit.uncertainty` writes the sampling error as a sum of independent components with unit variance, called directions.
The variance of a smooth function of the estimates is then the sum of its squared derivatives along those directions.
The functions here apply that to A, B and P = A⁻¹B, to the reduced form's coefficients, and to the structural equations
A y_t = A·A₁ y_(t−1) + … + A·A_p y_(t−p) + terms + B e_t. The terms are the deterministic and exogenous regressors.

`Fit.blanks` is NaN for a value that is not identified, and zero elsewhere. Adding it gives such a value NaN for its
standard error.
"""

import numpy as np

from ...model.limits import check_array
from ...numeric.batches import FloatArray
from ...numeric.reduced.var import ReducedChanges
from ...numeric.structural.scheme import Structures
from .record import Fit, once_per_fit

DIRECTIONS_AT_A_TIME = 256  # bounds the memory, as a large model has n²p directions


def matrix_errors(fit: Fit, name: str) -> FloatArray:
    """Return the standard errors of the estimate with this name: "theta", "A", "B" or "impact"."""
    errors: FloatArray = getattr(fit.uncertainty.standard_errors, name)
    return errors + getattr(fit.blanks, name)


def long_run_errors(fit: Fit) -> FloatArray | None:
    """Return the standard errors of the shocks' long-run effects; None if the fit has none, as in an unstable VAR."""
    if fit.long_run is None:
        return None
    return fit.uncertainty.long_run_errors + fit.blanks.impact


def covariance_of_A_and_B(fit: Fit) -> FloatArray:
    """Return the (2n², 2n²) asymptotic covariance of vec[A B], which stacks the columns of A and then those of B.

    It is Σ_d v_d v_d′, where v_d is the change of vec[A B] along direction d of the sampling error.
    """
    n = fit.model.n
    check_array(8 * n**4, "The covariance of vec[A B]", "Use A_se and B_se, or result.wald.")
    covariance = np.zeros((2 * n * n, 2 * n * n))
    # The error of the lag coefficients matters only if restrictions involve them, as long-run ones do.
    for changes, _ in fit.uncertainty.directions(DIRECTIONS_AT_A_TIME, fit.scheme.solution.uses_lags):
        vectors = np.concatenate([changes.A.mT, changes.B.mT], axis=1).reshape(len(changes.A), -1)
        covariance += vectors.T @ vectors
    blanks = np.concatenate([fit.blanks.A.T, fit.blanks.B.T]).ravel()
    return covariance + blanks + blanks[:, None]


@once_per_fit
def coefficient_errors(fit: Fit) -> FloatArray:
    """Return the standard errors of the reduced form's coefficients, as (equation, regressor).

    They are the reduced form's usual errors, except in three cases that need the delta method: the coefficients were
    estimated together with the structure, sandwich errors are wanted, or β is identified only by the pattern of α.
    """
    reduced = fit.reduced_form
    beta_needs_alpha = reduced.beta_pattern is not None and reduced.beta_pattern.needs_alpha
    if fit.is_joint or fit.sandwich or beta_needs_alpha:
        # The derivative of the coefficients is just their own change, which `whole` gives for all regressors.
        return fit.coefficient_uncertainty.errors_of(lambda _, changes: changes.whole)
    return reduced.standard_errors


def structural_lag_errors(fit: Fit) -> FloatArray:
    """Return the standard errors of the structural lag coefficients [A·A₁ … A·A_p], as (n, n·p)."""
    lag_columns = fit.reduced_form.slopes.shape[1]
    return _structural_coefficient_errors(fit)[:, :lag_columns].copy()


def structural_term_errors(fit: Fit) -> FloatArray:
    """Return the standard errors of A times the deterministic and exogenous coefficients, as (equation, term)."""
    lag_columns = fit.reduced_form.slopes.shape[1]
    return _structural_coefficient_errors(fit)[:, lag_columns:].copy()


@once_per_fit
def _structural_coefficient_errors(fit: Fit) -> FloatArray:
    """Return the standard errors of A·C, where C = [A₁ … A_p, terms] holds the reduced form's coefficients in levels.

    The derivative is d(A·C) = dA·C + A·dC. An equation with an unidentified cell in A is NaN throughout.
    """
    reduced = fit.reduced_form
    A = fit.scheme.solution.A
    coefficients = np.hstack([reduced.slopes, reduced.terms])

    def derivative(structure_changes: Structures, reduced_changes: ReducedChanges) -> FloatArray:
        """Return dA·C + A·dC along each direction of the sampling error, as (direction, equation, regressor)."""
        coefficient_changes = np.concatenate([reduced_changes.slopes, reduced_changes.terms], axis=2)
        return structure_changes.A @ coefficients + A @ coefficient_changes

    return fit.uncertainty.errors_of(derivative) + fit.blanks.A.sum(axis=1, keepdims=True)
