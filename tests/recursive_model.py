"""A recursive model in US growth, inflation and the bill rate, and plain second routes to its dynamics.

`RESULT` is a VAR(4) with a constant: 198 observations, and 13 regressors in each equation. Its impact matrix P is the
Cholesky factor of the residual covariance Σ. The functions here follow the textbook formulas directly, so that they can
be witnesses for the library's batched code.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

import svarid
from svarid import Model
from witnesses import differences

MODEL = Model(
    C="cholesky",
    variables=["realgdp", "infl", "tbilrate"],
    shocks=["supply", "demand", "policy"],
    lags=4,
    transform={"realgdp": "100*dlog"},
    data="svarid:us-macro",
)
RESULT = svarid.fit(MODEL)

# The positions of the variables and of the shocks in arrays.
REALGDP, INFL, TBILRATE = range(3)
SUPPLY, DEMAND, POLICY = range(3)

NOBS = 198
RESIDUAL_DF = 185  # the observations less the regressors of an equation


def by_finite_differences(result, function):
    """Return the delta method's standard errors of `function(reduced_form, impact)` in a fitted recursive C-model.

    The estimates are the VAR's coefficients, with covariance Σ ⊗ (Z′Z)⁻¹ for regressors Z, and the lower triangle of
    P, which is independent of them. With V the covariance of both and g the gradient of an entry of the function,
    taken by central differences, that entry's error is √(g′Vg).
    """
    reduced = result.reduced_form
    n = result.model.n
    rows, columns = np.tril_indices(n)
    coefficient_count = reduced.coefficients.size

    def function_at(estimates):
        coefficients = estimates[:coefficient_count].reshape(reduced.coefficients.shape)
        impact = np.zeros_like(result.impact)
        impact[rows, columns] = estimates[coefficient_count:]
        return function(replace(reduced, coefficients=coefficients), impact)

    gradients = differences(function_at, np.append(reduced.coefficients, result.impact[rows, columns]))

    coefficient_covariance = np.kron(result.sigma, np.linalg.inv(reduced.regressors.T @ reduced.regressors))
    # AB_covariance is that of (vec A, vec B), and B is P here.
    impact_positions = n**2 + columns * n + rows
    impact_covariance = result.AB_covariance[np.ix_(impact_positions, impact_positions)]
    covariance = block_diag(coefficient_covariance, impact_covariance)
    return np.sqrt(np.einsum("...a,ab,...b->...", gradients, covariance, gradients))


def moving_average(reduced, horizon):
    """Return Φ₀ … Φ_horizon of a reduced form, as (horizon + 1, n, n).

    Φ_h is the response to the residuals after h periods: the top left block of the companion matrix to the power h.
    """
    n = reduced.n
    shift_of_lags = np.eye(n * reduced.lags - n, n * reduced.lags)
    companion = np.vstack([reduced.slopes, shift_of_lags])
    return np.array([np.linalg.matrix_power(companion, h)[:n, :n] for h in range(horizon + 1)])
