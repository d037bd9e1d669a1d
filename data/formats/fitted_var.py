"""The data and the specification of a VAR or SVAR that statsmodels has fitted."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, ModelError, VarSettings


def from_statsmodels(fitted: Any, settings: VarSettings) -> tuple[pd.DataFrame, VarSettings]:
    """They stand in for the model's own settings."""
    if not hasattr(fitted, "endog_lagged"):
        raise DataError("Of statsmodels' results only a fitted VAR or SVAR can be used. Pass the data themselves.")
    lags, data = fitted.k_ar, fitted.model.data
    if settings.lags not in (None, lags) and isinstance(settings.lags, int):
        raise ModelError(f"lags is {settings.lags}, but the fitted VAR has {lags}. Drop `lags`, or pass the data.")
    values, regressors = _fitted_values(fitted), np.asarray(fitted.endog_lagged)
    named = isinstance(data.orig_endog, pd.DataFrame)
    frame = pd.DataFrame(values, data.row_labels, data.ynames) if named else pd.DataFrame(values)
    trends = len(fitted.trend.replace("n", "")) if hasattr(fitted, "trend") else fitted.k_trend
    extra = []
    if getattr(fitted, "exog", None) is not None:
        exog = np.array(fitted.exog, dtype=float).reshape(len(frame), -1)
        exog[lags:] = regressors[:, trends : trends + exog.shape[1]]
        extra = list(exog.T)
    if trends == 3 and extra:  # after them, where it has always stood
        extra.append(np.arange(1.0, len(frame) + 1) ** 2)
    exogenous = tuple(f"exog{k + 1}" if named else f"y{frame.shape[1] + k + 1}" for k in range(len(extra)))
    for name, column in zip(exogenous, extra):
        frame[name if named else frame.shape[1]] = column
    terms = ("constant", "trend", "quadratic trend")[: min(trends, 2) if extra else trends]
    settings = replace(settings, transform=(), dummies=(), sample=(), deterministic=terms)
    return frame, replace(settings, lags=lags, exogenous=exogenous, exogenous_lags=0, steps=())


def _fitted_values(fitted: Any) -> np.ndarray:
    """`endog` is a view of the user's data, who may have changed them since. The regressors are a copy."""
    lags, current = fitted.k_ar, np.array(fitted.endog, dtype=float)
    if not lags:
        return current
    regressors, coefficients, n = np.asarray(fitted.endog_lagged), np.asarray(fitted.params), current.shape[1]
    lagged = regressors[:, -n * lags :].reshape(-1, lags, n)
    earlier = np.vstack([lagged[0, ::-1], lagged[1:, 0]])
    # The last row is no regressor, but its residual is what makes the others orthogonal to the regressors.
    residuals, last = earlier[lags:] - regressors[:-1] @ coefficients, regressors[-1]
    basis = np.linalg.qr(regressors)[0]
    final = last @ coefficients - basis[-1] @ basis[:-1].T @ residuals / (basis[-1] @ basis[-1])
    is_unchanged = np.abs(final - current[-1]) <= 1e-5 * residuals.std(axis=0)
    return np.vstack([earlier, np.where(is_unchanged, current[-1], final)])
