"""The regressions of the residuals on each instrument."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...batches import BoolArray, FloatArray, IntArray, solve
from ...reduced.var import ReducedForm
from .covariances import Covariances

_CHUNK = 256


class FirstStages(NamedTuple):
    """The statistics are (variable, instrument)."""

    F: FloatArray
    robust_F: FloatArray
    wald: FloatArray
    nobs: IntArray


class ShockStage(NamedTuple):
    """The first stage of the mixture of residuals and the mixture of instruments that are most correlated."""

    robust_F: float
    wald: float
    df: int
    """If the instruments are irrelevant, both statistics are at most about χ² with so many degrees of freedom."""


@np.errstate(all="ignore")
def first_stages(reduced: ReducedForm) -> FirstStages:
    """Of each residual on each instrument."""
    return _first_stages(Covariances(reduced, _instruments(reduced)), np.eye(reduced.n))


@np.errstate(all="ignore")
def shock_stage(reduced: ReducedForm, columns: Sequence[int]) -> ShockStage:
    """How strongly these instruments move with their shock as a whole, whichever variables it moves.

    With one instrument the mixture of residuals is Γ′Σ⁻¹u, which is the estimated shock itself.
    """
    instruments, residuals, dates = _on_their_dates(reduced, columns)
    (z_basis, z_root), (u_basis, u_root) = np.linalg.qr(instruments), np.linalg.qr(residuals)
    z_axes, _, u_axes = np.linalg.svd(z_basis.T @ u_basis)
    mixture = np.full((reduced.nobs, 1), np.nan)
    mixture[dates] = z_basis @ z_axes[:, :1]
    stages = _first_stages(Covariances(reduced, mixture), solve(u_root, u_axes[:1].T).T)
    return ShockStage(float(stages.robust_F[0, 0]), float(stages.wald[0, 0]), reduced.n * len(z_root))


def weakest_combination(reduced: ReducedForm, variables: Sequence[int], columns: Sequence[int], shocks: int) -> float:
    """Cragg and Donald's statistic: the F of the least well explained of so many combinations of these residuals.

    With more residuals than `shocks`, the best combinations are chosen, and what that choice gains by chance is taken
    off: one for each further degree of freedom of the test of their rank.
    """
    instruments, residuals, _ = _on_their_dates(reduced, columns)
    crossed = np.linalg.qr(instruments)[0].T @ np.linalg.qr(residuals[:, list(variables)])[0]
    share = np.linalg.svd(crossed, compute_uv=False)[shocks - 1] ** 2
    statistic = share / max(1 - share, 1e-16) * (len(instruments) - len(columns) - 1)
    by_chance = (len(variables) - shocks) * (len(columns) - shocks + 1)
    return float(max(statistic - by_chance, 0) / len(columns))


def _first_stages(moments: Covariances, mixtures: FloatArray) -> FirstStages:
    """Of the `mixtures` (count, n) of the residuals."""
    reduced, by_instrument = moments.reduced, []
    for column in moments.instruments.T:
        dates = ~np.isnan(column)
        u, z = reduced.residuals[dates] @ mixtures.T, column[dates, None]
        u, z = u - u.mean(axis=0), z - z.mean()
        crossed, squares = (z * u).sum(axis=0), (z**2).sum()
        left = (u - z * crossed / squares) ** 2
        usual = crossed**2 / squares / left.sum(axis=0) * (len(z) - 2)
        by_instrument.append([usual, crossed**2 / (z**2 * left).sum(axis=0)])
    F, robust = np.moveaxis(np.array(by_instrument), 0, -1)
    errors = (mixtures @ moments.errors(slice(first, first + _CHUNK))[0] for first in range(0, reduced.nobs, _CHUNK))
    wald = (mixtures @ moments.gamma) ** 2 / sum((chunk**2).sum(axis=0) for chunk in errors)
    return FirstStages(F, robust, wald, (~np.isnan(moments.instruments)).sum(axis=0))


def _on_their_dates(reduced: ReducedForm, columns: Sequence[int]) -> tuple[FloatArray, FloatArray, BoolArray]:
    """These instruments and the residuals, centred, on the dates that any of them has. A gap counts as the mean."""
    instruments = _instruments(reduced)[:, list(columns)]
    dates = np.asarray(~np.isnan(instruments).all(axis=1))
    residuals = reduced.residuals[dates]
    centred = np.nan_to_num(instruments - np.nanmean(instruments, axis=0))[dates]
    return centred, residuals - residuals.mean(axis=0), dates


def _instruments(reduced: ReducedForm) -> FloatArray:
    assert reduced.series.instruments is not None
    return reduced.series.instruments[reduced.lags :]
