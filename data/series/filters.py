"""The mathematics of the functions in [var.series] that reach over several periods.

Each takes a series x of shape (period,) on consecutive periods, with nan where it has no value, and returns an array of
the same shape. The caller has made sure that there are enough values.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def shifted(x: np.ndarray, k: int, filler: float = np.nan) -> np.ndarray:
    """The series x[t − k], with the `filler` where that period lies outside the data. A negative k gives a lead."""
    padded = np.pad(x, abs(k), constant_values=filler)
    start = abs(k) - k
    return padded[start : start + len(x)]


def trailing_windows(x: np.ndarray, k: int, filler: float = np.nan) -> np.ndarray:
    """A view (period, k) whose row t is x[t − k + 1], …, x[t], with the `filler` before the first period."""
    return sliding_window_view(np.pad(x, (k - 1, 0), constant_values=filler), k)


def detrended(x: np.ndarray, degree: int) -> np.ndarray:
    """The residuals of a least-squares regression of x[t] on 1, t, …, t^degree, over the periods that have a value.

    Legendre polynomials span the same trends as the powers of t, and are much better conditioned.
    """
    times = np.arange(len(x))
    has_value = ~np.isnan(x)
    trend = np.polynomial.Legendre.fit(times[has_value], x[has_value], degree)
    return x - trend(times)


def hp_cycle(x: np.ndarray, smoothing: float) -> np.ndarray:
    """The cycle x − τ of the Hodrick–Prescott filter, for a series whose missing values are all at its ends.

    The trend τ minimises Σ(x − τ)² + λ·Σ(Δ²τ)², where λ is the `smoothing`. With D the matrix of second differences,
    τ = (I + λD′D)⁻¹x. By Woodbury's identity the cycle is D′(I/λ + DD′)⁻¹Dx, in which the level of x cancels before any
    rounding. DD′ is a band matrix with the rows (1, −4, 6, −4, 1).
    """
    from scipy.linalg import solveh_banded

    has_value = ~np.isnan(x)
    second_differences = np.diff(x[has_value], 2)
    upper_bands = np.outer([1, -4, 6 + 1 / smoothing], np.ones(len(second_differences)))
    weights = solveh_banded(upper_bands, second_differences)
    cycle = np.full(len(x), np.nan)
    cycle[has_value] = np.convolve(weights, [1, -2, 1])  # the product with D′
    return cycle


def hamilton_regression(x: np.ndarray, h: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """The regressors x[t − h − p + 1], …, x[t − h] as (period, p), and a mask of the periods with them and x[t]."""
    regressors = trailing_windows(shifted(x, h), p)
    return regressors, ~np.isnan(x + regressors.sum(axis=1))


def hamilton_cycle(x: np.ndarray, h: int, p: int) -> np.ndarray:
    """Hamilton's (2018) cycle: the residuals of a regression of x[t] on a constant and x[t − h], …, x[t − h − p + 1].

    It is the error of a forecast made h periods earlier, so the first h + p − 1 periods have none.
    """
    regressors, is_complete = hamilton_regression(x, h, p)
    # Taking out the means stands in for the constant, and keeps a series with a high level well conditioned.
    past = regressors[is_complete] - regressors[is_complete].mean(axis=0)
    present = x[is_complete] - x[is_complete].mean()
    coefficients = np.linalg.lstsq(past, present)[0]
    cycle = np.full(len(x), np.nan)
    cycle[is_complete] = present - past @ coefficients
    return cycle
