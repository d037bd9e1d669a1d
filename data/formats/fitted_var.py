"""The data and the specification of a VAR or SVAR that statsmodels has fitted, so that svarid can fit it again.

In statsmodels' results `endog` is (row, variable), and `endog_lagged` is the matrix of regressors X: the trends, then
the exogenous series, then the lags, the latest first. `params` holds the coefficients B. `k_ar` is the number of lags.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, ModelError, VarSettings

_UNCHANGED = 1e-5  # of a residual's deviation: a value this close to the recovered one is the one that was fitted


def from_statsmodels(fitted: Any, settings: VarSettings) -> tuple[pd.DataFrame, VarSettings]:
    """The data of a VAR that statsmodels has fitted, and settings under which svarid fits the same reduced form.

    The frame has the variables and then any exogenous series. The settings take that fit's lags and deterministic
    terms, and lose any transforms, dummies and sample of their own.
    """
    if not hasattr(fitted, "endog_lagged"):
        raise DataError("Of statsmodels' results only a fitted VAR or SVAR can be used. Pass the data themselves.")
    lags = fitted.k_ar
    if isinstance(settings.lags, int) and settings.lags != lags:
        raise ModelError(f"lags is {settings.lags}, but the fitted VAR has {lags}. Drop `lags`, or pass the data.")

    data = fitted.model.data
    values = _values_as_fitted(fitted)
    is_named = isinstance(data.orig_endog, pd.DataFrame)
    frame = pd.DataFrame(values, data.row_labels, data.ynames) if is_named else pd.DataFrame(values)

    # The trend is "n", "c", "ct" or "ctt", with a letter for each term.
    trend_count = len(fitted.trend.replace("n", "")) if hasattr(fitted, "trend") else fitted.k_trend
    exogenous_columns = _exogenous_as_fitted(fitted, trend_count, len(frame))
    if trend_count == 3 and exogenous_columns:
        # Earlier releases of svarid put the squared trend after the exogenous series. Passing it as one more of those
        # series keeps that order of the coefficients.
        exogenous_columns.append(np.arange(1.0, len(frame) + 1) ** 2)
        trend_count = 2

    exogenous_names = []
    for number, column in enumerate(exogenous_columns, 1):
        position = frame.shape[1]
        name = f"exog{number}" if is_named else f"y{position + 1}"
        frame[name if is_named else position] = column
        exogenous_names.append(name)

    return frame, replace(
        settings,
        lags=lags,
        deterministic=("constant", "trend", "quadratic trend")[:trend_count],
        exogenous=tuple(exogenous_names),
        exogenous_lags=0,
        transform=(),
        dummies=(),
        steps=(),
        sample=(),
    )


def _exogenous_as_fitted(fitted: Any, trend_count: int, row_count: int) -> list[np.ndarray]:
    """The exogenous series of statsmodels' fit, as a list of columns, with the values that they had when it was fitted.

    The user may have changed `fitted.exog` since then. So the rows that entered the fit are taken from the regressors,
    which are a copy, and in which they follow the `trend_count` deterministic terms.
    """
    if getattr(fitted, "exog", None) is None:
        return []
    exogenous = np.array(fitted.exog, dtype=float).reshape(row_count, -1)
    regressors = np.asarray(fitted.endog_lagged)
    exogenous[fitted.k_ar :] = regressors[:, trend_count : trend_count + exogenous.shape[1]]
    return list(exogenous.T)


def _values_as_fitted(fitted: Any) -> np.ndarray:
    """The VAR's variables as they were when statsmodels fitted them, as an array (row, variable).

    `endog` shares memory with the user's data, which may have changed. The regressors X are a copy, and hold every
    row but the last, as lags. The last row is x_T'B + u_T, and its residual follows from the others, because least
    squares makes them orthogonal to X. With X = QR, and q_t the rows of Q, that is Σ q_t u_t' = 0, and so

        u_T' = −q_T' Σ_{t<T} q_t u_t' / (q_T' q_T).
    """
    lags = fitted.k_ar
    current = np.array(fitted.endog, dtype=float)
    if not lags:
        return current
    n = current.shape[1]
    X = np.asarray(fitted.endog_lagged)
    B = np.asarray(fitted.params)
    lagged = X[:, -n * lags :].reshape(-1, lags, n)  # (row, lag, variable)
    all_but_last = np.vstack([lagged[0, ::-1], lagged[1:, 0]])

    residuals = all_but_last[lags:] - X[:-1] @ B
    Q = np.linalg.qr(X)[0]
    recovered = X[-1] @ B - Q[-1] @ Q[:-1].T @ residuals / (Q[-1] @ Q[-1])
    # The user's own number has no rounding error, so it is preferred where it agrees.
    is_unchanged = np.abs(recovered - current[-1]) <= _UNCHANGED * residuals.std(axis=0)
    return np.vstack([all_but_last, np.where(is_unchanged, current[-1], recovered)])
