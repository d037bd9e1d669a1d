"""The regressions of the residuals on each instrument."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, IntArray
from ..reduced.instruments import Covariances
from ..reduced.var import ReducedForm

_CHUNK = 256


class FirstStages(NamedTuple):
    """The statistics are (variable, instrument)."""

    F: FloatArray
    robust_F: FloatArray
    wald: FloatArray
    nobs: IntArray


@np.errstate(all="ignore")
def first_stages(reduced: ReducedForm) -> FirstStages:
    moments, found = Covariances(reduced, _instruments(reduced)), []
    for column in moments.instruments.T:
        u, z = (own[~np.isnan(column)] for own in (reduced.residuals, column[:, None]))
        u, z = u - u.mean(axis=0), z - z.mean()
        crossed, squares = (z * u).sum(axis=0), (z**2).sum()
        left = (u - z * crossed / squares) ** 2
        found.append([crossed**2 / squares / left.sum(axis=0) * (len(z) - 2), crossed**2 / (z**2 * left).sum(axis=0)])
    errors = (moments.errors(slice(first, first + _CHUNK))[0] for first in range(0, reduced.nobs, _CHUNK))
    F, robust = np.moveaxis(np.array(found), 0, -1)
    wald = moments.gamma**2 / sum((own**2).sum(axis=0) for own in errors)
    return FirstStages(F, robust, wald, (~np.isnan(moments.instruments)).sum(axis=0))


def weakest_combination(reduced: ReducedForm, variables: Sequence[int], columns: Sequence[int]) -> float:
    """Cragg and Donald's statistic: the least F of any combination of these residuals. A gap counts as the mean."""
    z = _instruments(reduced)[:, list(columns)]
    dates = ~np.isnan(z).all(axis=1)
    z, u = np.nan_to_num(z - np.nanmean(z, axis=0))[dates], reduced.residuals[dates][:, list(variables)]
    least = np.linalg.svd(np.linalg.qr(z)[0].T @ np.linalg.qr(u - u.mean(axis=0))[0], compute_uv=False)[-1] ** 2
    return float(least / max(1 - least, 1e-16) * (len(z) - len(columns) - 1) / len(columns))


def _instruments(reduced: ReducedForm) -> FloatArray:
    assert reduced.series.instruments is not None
    return reduced.series.instruments[reduced.lags :]
