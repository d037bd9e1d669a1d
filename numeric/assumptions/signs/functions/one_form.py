"""Responses and variance shares of many structures that have the same reduced form.

A search asks for a few cells at thousands of impact matrices P. With the moving-average matrices Φ_h of the one reduced
form, no recursion is needed for each. Let φ_h be row i of Φ_h, and let p be column j of P. Then for variable i and
shock j,

    response at h = φ_h·p,    share h steps ahead = p′M_h·p / trace(M_h·Σ),    where M_h = Σ_(k<h) φ_k′φ_k.
"""

from functools import cached_property

import numpy as np

from .....model.functions.tree import RESPONSE_KINDS
from ....batches import FloatArray
from ....functions.matrices import Matrices, ModelArrays
from ....functions.values import Evaluator
from ....reduced.dynamics import impulse_responses


class OneFormMatrices(Matrices):
    """The matrices of a batch of structures with one reduced form. Only the responses that are named are computed."""

    def __init__(self, arrays: ModelArrays, evaluator: Evaluator) -> None:
        """Prepare the cells that the `evaluator` needs, for estimates whose `forms` is a batch of one."""
        super().__init__(arrays, evaluator.last_response, scales=evaluator.scales, zeros=evaluator.zeros)

    def members(self, kind: str, rows: tuple[int, ...], columns: tuple[int, ...], times: range) -> np.ndarray:
        """Return some cells of a matrix as (batch, member), by row, then column, then time."""
        if kind not in RESPONSE_KINDS or times.start < 0 or not times:
            return super().members(kind, rows, columns, times)
        if kind == "share":
            impact = self.arrays.impact.mT[:, columns]  # (batch, shock, n)
            factors = (impact[..., :, None] * impact[..., None, :]).reshape(*impact.shape[:2], -1)  # the cells of pp′
            weights = self._share_weights
        else:
            factors = self.whole("impact")[:, 0].mT[:, columns]
            weights = self._running_sums if kind == "cumulative" else self._moving_average
        block = np.tensordot(factors, weights[times.start : times.stop, rows], axes=(2, 2)).transpose(0, 3, 1, 2)
        for zero in self.zeros:
            if zero.kind == kind and zero.time in times and zero.row in rows and zero.column in columns:
                block[:, rows.index(zero.row), columns.index(zero.column), times.index(zero.time)] = 0
        return block.reshape(len(block), -1)

    @cached_property
    def _moving_average(self) -> FloatArray:
        """The matrices Φ_h, as (horizon, variable, n)."""
        return impulse_responses(self._slopes[0], np.eye(self.arrays.impact.shape[1]), self.last)

    @cached_property
    def _running_sums(self) -> FloatArray:
        """The sums Φ_0 + … + Φ_h, as (horizon, variable, n)."""
        return self._moving_average.cumsum(axis=0)

    @cached_property
    def _share_weights(self) -> FloatArray:
        """The cells of M_h / trace(M_h·Σ), as (steps ahead, variable, n²). They are NaN at 0 steps."""
        phi = self._moving_average
        M = (phi[..., :, None] * phi[..., None, :]).cumsum(axis=0).reshape(*phi.shape[:2], -1)
        impact = self.arrays.impact[0]
        variances = M @ (impact @ impact.T).ravel()
        return np.pad(M / variances[..., None], [(1, 0), (0, 0), (0, 0)], constant_values=np.nan)
