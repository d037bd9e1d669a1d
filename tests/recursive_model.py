"""A recursive model in US growth, inflation and the bill rate, and plain second routes to its dynamics."""

from dataclasses import replace

import numpy as np

import svarid
from svarid import Model
from witnesses import differences

KEYS = dict(variables=["realgdp", "infl", "tbilrate"], shocks=["supply", "demand", "policy"], lags=4)
MODEL = Model(C="cholesky", **KEYS, transform={"realgdp": "100*dlog"}, data="svarid:us-macro")
RESULT = svarid.fit(MODEL)


def by_finite_differences(result, function):
    """The errors of function(result), from the covariances of the coefficients and of the lower triangle of P."""
    reduced, (rows, columns) = result.reduced_form, np.tril_indices(result.model.n)
    size = reduced.coefficients.size

    def moved(x):
        form = replace(reduced, coefficients=x[:size].reshape(reduced.coefficients.shape))
        impact = np.zeros_like(result.impact)
        impact[rows, columns] = x[size:]
        return function(form, impact)

    slopes = differences(moved, np.append(reduced.coefficients, result.impact[rows, columns]))
    places = result.model.n**2 + columns * result.model.n + rows
    covariance = np.zeros((slopes.shape[-1],) * 2)
    covariance[:size, :size] = np.kron(result.sigma, np.linalg.inv(reduced.regressors.T @ reduced.regressors))
    covariance[size:, size:] = result.AB_covariance[np.ix_(places, places)]
    return np.sqrt(np.einsum("...a,ab,...b->...", slopes, covariance, slopes))


def moving_average(form, horizon):
    n = form.n
    companion = np.vstack([form.slopes, np.eye(n * form.lags - n, n * form.lags)])
    return np.array([np.linalg.matrix_power(companion, h)[:n, :n] for h in range(horizon + 1)])
