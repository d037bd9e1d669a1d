"""How strong the instruments are: the "first stage", which is the regression of a residual on an instrument.

Each regression has a constant, and uses the dates that its instrument has. Its slope is tested in three ways. The usual
F assumes homoskedastic errors, and the robust F doesn't. The Wald statistic of Montiel Olea, Stock and Watson (2021)
also allows for the residuals being estimated. Γ is the matrix of the residuals' covariances with the instruments. The
VAR has n residuals, and a "combination" of them is a weighted sum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...batches import BoolArray, FloatArray, IntArray, solve
from ...reduced.var import ReducedForm
from .covariances import InstrumentCovariances
from .series import instruments_of

_ROWS_AT_A_TIME = 256  # each row's error holds a change of all the coefficients, so this keeps the memory small
_LEAST_UNEXPLAINED = 1e-16  # keeps the F of a perfect fit finite


class FirstStages(NamedTuple):
    """The first stage of each residual on each instrument. The statistics are (variable, instrument)."""

    F: FloatArray
    robust_F: FloatArray
    wald: FloatArray
    nobs: IntArray
    """(instrument,): the number of dates that each has."""


class ShockStage(NamedTuple):
    """The first stage of the combination of residuals and the combination of instruments that are most correlated."""

    robust_F: float
    wald: float
    df: int
    """If the instruments are irrelevant, both statistics are at most about χ² with so many degrees of freedom."""


class _OnSharedDates(NamedTuple):
    """Some instruments and the residuals, both centred, on the dates at which any of those instruments has a value."""

    instruments: FloatArray
    residuals: FloatArray
    dates: BoolArray
    """(T,): which of the residuals' rows those are."""


@np.errstate(all="ignore")
def first_stages(reduced: ReducedForm) -> FirstStages:
    """Regress each residual on each instrument, and return the F, robust F and Wald statistics of their strength."""
    each_residual_alone = np.eye(reduced.n)
    return _first_stages(InstrumentCovariances(reduced, _instruments(reduced)), each_residual_alone)


@np.errstate(all="ignore")
def shock_stage(reduced: ReducedForm, columns: Sequence[int]) -> ShockStage:
    """Measure how strongly the instruments in these `columns` move with their shock, whichever variables that moves.

    First a canonical correlation analysis finds the combination of those instruments and the combination of the
    residuals that are most correlated. Then the second is regressed on the first. With one instrument the combination
    of residuals is a multiple of Γ′Σ⁻¹u, which is the estimated shock itself. The degrees of freedom are n for each
    instrument, since the combinations were chosen to fit best.
    """
    shared = _on_shared_dates(reduced, columns)
    # With the QR decompositions Z = Q_z·R_z of the instruments and U = Q_u·R_u of the residuals, the singular values of
    # Q_z′Q_u are the canonical correlations. With a and b for the first left and right singular vectors, the best pair
    # is Q_z·a and Q_u·b = U·R_u⁻¹b.
    instrument_basis, instrument_root = np.linalg.qr(shared.instruments)
    residual_basis, residual_root = np.linalg.qr(shared.residuals)
    instrument_axes, _, residual_axes = np.linalg.svd(instrument_basis.T @ residual_basis)

    best_instrument = np.full((reduced.nobs, 1), np.nan)
    best_instrument[shared.dates] = instrument_basis @ instrument_axes[:, :1]  # Q_z·a
    best_combination = solve(residual_root, residual_axes[:1].T).T  # R_u⁻¹b, as (1, n)
    stages = _first_stages(InstrumentCovariances(reduced, best_instrument), best_combination)
    return ShockStage(float(stages.robust_F[0, 0]), float(stages.wald[0, 0]), df=reduced.n * len(instrument_root))


def weakest_combination(reduced: ReducedForm, variables: Sequence[int], columns: Sequence[int], shocks: int) -> float:
    """Return the statistic of Cragg and Donald (1993), for instruments that are to identify several `shocks` together.

    A small value warns that the instruments can't tell those shocks apart, even if each is strong. To identify
    s = `shocks` shocks, the k instruments in these `columns` must have s non-zero canonical correlations with the
    residuals of the v `variables`. With ρ for the s-th largest of those correlations, and m dates,

        F = [ρ²/(1 − ρ²)·(m − k − 1) − (v − s)(k − s + 1)] / k,    or 0 if that is negative.

    If v = s, this is the F of the combination of residuals that the instruments explain least. If v > s, the best s
    combinations are chosen, and the second term takes off what that choice gains by chance. It is the degrees of
    freedom of the test for rank s − 1, (v − s + 1)(k − s + 1), less their number at v = s.
    """
    shared = _on_shared_dates(reduced, columns)
    instrument_basis = np.linalg.qr(shared.instruments)[0]
    residual_basis = np.linalg.qr(shared.residuals[:, list(variables)])[0]
    # The canonical correlations, the largest first, are the singular values of the product of orthonormal bases.
    correlations = np.linalg.svd(instrument_basis.T @ residual_basis, compute_uv=False)
    explained = correlations[shocks - 1] ** 2  # ρ²

    k = len(columns)
    statistic = explained / max(1 - explained, _LEAST_UNEXPLAINED) * (len(shared.instruments) - k - 1)
    by_chance = (len(variables) - shocks) * (k - shocks + 1)
    return float(max(statistic - by_chance, 0) / k)


def _first_stages(covariances: InstrumentCovariances, combinations: FloatArray) -> FirstStages:
    """Regress each of these `combinations` (count, n) of the residuals on each instrument of the `covariances`.

    The F, robust F and Wald statistics are each (count, instrument). A regression uses the dates that its instrument
    has.
    """
    residuals = covariances.reduced.residuals
    by_instrument = []
    for instrument in covariances.instruments.T:
        dates = ~np.isnan(instrument)
        by_instrument.append(_f_statistics(residuals[dates] @ combinations.T, instrument[dates, None]))
    F, robust_F = np.moveaxis(np.array(by_instrument), 0, -1)
    return FirstStages(
        F=F,
        robust_F=robust_F,
        wald=_wald_statistics(covariances, combinations),
        nobs=(~np.isnan(covariances.instruments)).sum(axis=0),
    )


def _f_statistics(targets: FloatArray, instrument: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the usual and the robust F of the slope, for each of the `targets` (m, count) on the `instrument` (m, 1).

    With a target u and the instrument z both centred, and the regression's errors e = u − z·(z′u)/(z′z),

        usual F = (m − 2)·(z′u)² / (z′z·e′e),    robust F = (z′u)² / (the sum of z(t)²·e(t)²).
    """
    u = targets - targets.mean(axis=0)
    z = instrument - instrument.mean()
    zu = (z * u).sum(axis=0)
    zz = (z**2).sum()
    squared_errors = (u - z * zu / zz) ** 2
    usual = zu**2 / zz / squared_errors.sum(axis=0) * (len(z) - 2)
    robust = zu**2 / (z**2 * squared_errors).sum(axis=0)
    return usual, robust


def _wald_statistics(covariances: InstrumentCovariances, combinations: FloatArray) -> FloatArray:
    """Return the Wald statistic (c′γ)²/var(c′γ) for each combination c and each column γ of Γ, as (count, k).

    The rows c of `combinations` (count, n) are weights on the residuals. The variance is the sum over the observations
    t of (c′d_t)², where d_t is what observation t adds to the error of γ, directly and through the VAR's coefficients.
    """
    variances: FloatArray | float = 0.0
    for first in range(0, covariances.reduced.nobs, _ROWS_AT_A_TIME):
        errors = combinations @ covariances.errors(slice(first, first + _ROWS_AT_A_TIME)).gamma
        variances = variances + (errors**2).sum(axis=0)
    return (combinations @ covariances.gamma) ** 2 / variances


def _on_shared_dates(reduced: ReducedForm, columns: Sequence[int]) -> _OnSharedDates:
    """Return the instruments in these `columns` and the residuals, centred, on the dates that any of them has.

    An instrument that is missing at such a date counts as being at its mean. Canonical correlations between the two
    need such a common set of rows.
    """
    instruments = _instruments(reduced)[:, list(columns)]
    dates = np.asarray(~np.isnan(instruments).all(axis=1))
    centred = np.nan_to_num(instruments - np.nanmean(instruments, axis=0))[dates]
    residuals = reduced.residuals[dates]
    return _OnSharedDates(instruments=centred, residuals=residuals - residuals.mean(axis=0), dates=dates)


def _instruments(reduced: ReducedForm) -> FloatArray:
    """Return the instruments in the residuals' rows, as (T, instrument), with nan where one has no value.

    Each is one column for the whole sample, even if the estimator splits it by volatility regime.
    """
    instruments = instruments_of(reduced.series)
    assert instruments is not None
    return instruments.values[reduced.lags :]
