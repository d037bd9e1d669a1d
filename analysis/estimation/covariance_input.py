"""A residual covariance matrix in place of data.

The residual covariance Σ̂ and the number of observations T are all that restrictions on A and B need, so a published
matrix can be fitted without its series. Such a fit has no lag coefficients, and therefore no responses beyond the
impact.
"""

import numpy as np

from ...model import DataError, Model, Structure
from ...model.quantities import quantities_in
from ...numeric.batches import FloatArray
from ..assumptions.registry import NEED_RESIDUALS
from .reduced_record import ReducedFit

# Both are for the correlation matrix, so that units don't matter.
_ROUNDING = 1e-8  # the most by which it may differ from its transpose
_COLLINEAR = 1e-13  # the least that its smallest eigenvalue may be


def reduced_fit_of_covariance(model: Model) -> ReducedFit:
    """Take the model's `covariance` and `nobs` as its reduced form, or raise a DataError if they are unusable."""
    settings = model.var
    n = model.n
    if model.structure.has_added_moments:  # as with instruments or volatility regimes, which need more than one Σ̂
        raise DataError(NEED_RESIDUALS)
    sigma = np.array(settings.covariance)
    if sigma.shape != (n, n):
        raise DataError(f"covariance is {sigma.shape[0]} × {sigma.shape[1]}, but the model is {n} × {n}. Correct it.")
    if settings.nobs is None:
        raise DataError("covariance needs nobs, the number of observations behind it. Add it.")
    if settings.nobs < n:
        raise DataError(f"nobs is {settings.nobs}: too few observations for a covariance of {n} variables.")
    _require_symmetric_positive_definite(sigma)
    if _needs_lags(model.structure):
        raise DataError(
            "The long run and responses need the lag coefficients, which a covariance lacks. Give the data."
        )
    return ReducedFit(model.variables, (sigma + sigma.T) / 2, settings.nobs, settings)


def _require_symmetric_positive_definite(sigma: FloatArray) -> None:
    """Raise a DataError unless the square matrix `sigma` is symmetric, up to rounding, and positive definite."""
    variances = sigma.diagonal()
    if (variances <= 0).any():
        raise DataError("covariance is not positive definite: a variance is not above zero. Check its diagonal.")
    correlation = sigma / np.sqrt(np.outer(variances, variances))
    asymmetry = np.abs(correlation - correlation.T)
    i, j = np.unravel_index(asymmetry.argmax(), sigma.shape)
    if asymmetry[i, j] > _ROUNDING:
        raise DataError(f"covariance is not symmetric: [{i + 1},{j + 1}] differs from [{j + 1},{i + 1}]. Correct one.")
    if np.linalg.eigvalsh(correlation)[0] < _COLLINEAR:
        raise DataError("covariance is not positive definite. Check its entries, and drop any collinear series.")


def _needs_lags(structure: Structure) -> bool:
    """Say whether any restriction or sign needs the lag coefficients, which a covariance matrix can't give."""
    signed_quantities = quantities_in(sign.expression for sign in structure.signs)
    return any(quantity.uses_lags for quantity in [*structure.quantities, *signed_quantities])
