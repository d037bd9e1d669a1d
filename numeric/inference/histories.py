"""The shocks of the real sample, and what each contributed to the data, for a chunk of draws.

A draw's coefficients leave residuals u(t) in the real data, and its shocks are e(t) = P⁻¹u(t), where P is its impact
matrix. Its responses at horizon h are Θ_h. The data are then a *baseline*, which the first rows and the deterministic
and exogenous terms would have given with no shocks, plus the contribution Σ_h Θ_h[:, j]·e_j(t − h) of each shock j.
That is the historical decomposition.

Every function takes `Draws` that have their terms' coefficients, and the `reduced` form that was fitted to the data.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray
from ..reduced.dynamics import path_from_first_rows, paths_from_inputs
from ..reduced.series import lagged
from ..reduced.var import ReducedForm
from .draws import Draws


class Decomposition(NamedTuple):
    """The historical decomposition of each draw. The baseline and the contributions sum to the data."""

    contributions: FloatArray
    """(draw, period, variable, shock)."""
    baseline: FloatArray
    """(draw, period, variable)."""


def sample_shocks(draws: Draws, reduced: ReducedForm) -> FloatArray:
    """Return each draw's shocks e(t) = P⁻¹u(t) as (draw, period, shock), including any that are not identified."""
    return _shocks(_impacts_by_period(draws, reduced), _residuals(draws, reduced))


def decomposition(draws: Draws, reduced: ReducedForm, unidentified: Sequence[int] = ()) -> Decomposition:
    """Return each draw's historical decomposition, with NaN for the contributions of the `unidentified` shocks.

    Shock j's contribution is the path that the lags make of the inputs P[:, j]·e_j(t), starting from zero.
    """
    n = reduced.n
    lags = reduced.lags
    values = reduced.series.values
    slopes = draws.forms.slopes
    residuals = _residuals(draws, reduced)
    impacts = _impacts_by_period(draws, reduced)

    nan_if_unidentified = np.zeros(n)
    nan_if_unidentified[list(unidentified)] = np.nan
    # Column j is P[:, j]·e_j(t), so the inputs are (draw, period, variable, shock).
    inputs = (impacts + nan_if_unidentified) * _shocks(impacts, residuals)[:, :, None]
    contributions = path_from_first_rows(slopes, np.zeros((lags, n, n)), inputs)

    drift = values[lags:] - lagged(values, lags) @ slopes.mT - residuals  # what the terms add in each period
    baseline = path_from_first_rows(slopes, values[:lags, :, None], drift[..., None])
    return Decomposition(contributions[:, lags:], baseline[:, lags:, :, 0])


def path_without_shocks(draws: Draws, reduced: ReducedForm, shocks: list[int], periods: slice) -> FloatArray:
    """Return the series (draw, period, variable) as they would have been with these `shocks` zero in these `periods`.

    The model is linear, so they are the data less the path that those shocks alone lead to. This is the counterfactual
    that a user can ask for.
    """
    impacts = _impacts_by_period(draws, reduced)
    all_shocks = _shocks(impacts, _residuals(draws, reduced))
    removed = np.zeros(all_shocks.shape)
    removed[:, periods, shocks] = all_shocks[:, periods, shocks]
    effects = paths_from_inputs(draws.forms.slopes, impacts @ removed[..., None])[..., 0]
    return reduced.series.values[reduced.lags :] - effects


def _residuals(draws: Draws, reduced: ReducedForm) -> FloatArray:
    """Return the residuals (draw, period, variable) that each draw's coefficients leave in the real data.

    They are the estimate's residuals, less the regressors times the draw's difference from the estimate. That loses no
    digits to trending data, and gives the estimate exactly its own residuals.
    """
    assert draws.terms is not None
    series = reduced.series
    lags = reduced.lags
    # The lags in levels, and any deterministic or exogenous terms inside a VECM's cointegrating relations.
    regressors = np.hstack([lagged(series.values, lags), series.restricted[lags:]])
    through_lags = regressors @ (draws.forms.in_levels - reduced.in_levels).mT
    through_terms = series.terms[lags:] @ (draws.terms - reduced.terms).mT
    # A VAR for the data less a centre c has the further constant c − A₁c − … − A_p·c in the data themselves.
    centre = np.broadcast_to(draws.centre, reduced.n)
    through_centre = centre - draws.forms.slopes @ np.tile(centre, lags)
    return reduced.residuals - through_lags - through_terms - through_centre[:, None]


def _impacts_by_period(draws: Draws, reduced: ReducedForm) -> FloatArray:
    """Return each draw's P in each period, as (draw, period, variable, shock), or with one period that stands for all.

    P differs between periods only under volatility regimes, here called parts. The shocks then keep the scale of the
    first regime, so that their changes in variance show in the shocks and not in P.
    """
    for addition in draws.structures.added:  # further estimates, of which only the regimes' have these two arrays
        impacts = addition.impacts_by_part
        variances = addition.variances_by_part
        if impacts is not None and variances is not None:
            # Regime r has the impacts P_r·Λ_r^½, for the shocks' variances Λ_r. Each period gets the P_r of its regime.
            return (impacts / np.sqrt(variances)[:, :, None])[:, reduced.series.part_of_rows(reduced.lags)]
    return draws.impact[:, None]


def _shocks(impacts: FloatArray, residuals: FloatArray) -> FloatArray:
    """Solve P·e = u for the shocks (draw, period, shock). A draw that failed has NaN in P, and so in its shocks."""
    return np.linalg.solve(impacts, residuals[..., None])[..., 0]
