"""The matrices whose cells a user can name in a function or in a Wald test, for a batch of estimates.

The model is A u = B e, with free parameters θ and impact matrix P = A⁻¹B. With Φ_h for the reduced form's
moving-average matrices and Ξ for its long-run multiplier, the matrices are these:

    impact        P                         long_run      Ξ·P
    inverse       P⁻¹                       multipliers   A·A(1), where A(1) = I − A₁ − … − A_p
    response      Θ_h = Φ_h·P               loadings      A·α, for a VECM's α
    cumulative    Θ_0 + … + Θ_h             lag, alpha and beta: the reduced form's coefficients
    share         each shock's part of the forecast error variance, h steps ahead (Lütkepohl 2005, 2.2)

A batch holds draws, or the estimates after a *complex step* along each of some directions (complex_step.py). All the
formulas are plain arithmetic, so the same code gives values and derivatives. A *part* is a stretch of the sample with
one residual covariance. A batch of one reduced form may go with many structures.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import inverse
from ..complex_step import STEP
from ..inference.measures import Scale
from ..inference.uncertainty import Direction
from ..reduced.dynamics import impulse_responses
from ..reduced.long_run import LongRun
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedChanges
from ..structural.scheme import Structures

PROPORTIONAL_TO_SHOCK = ("impact", "response", "cumulative", "long_run")  # a shock of twice the size doubles these
OF_REDUCED_FORM = ("lag", "alpha", "beta")


@dataclass(frozen=True, eq=False)
class SteppedForms:
    """A fitted reduced form after a complex step along each of its `changes`, with the members of a `ReducedBatch`."""

    changes: ReducedChanges

    @property
    def coefficients(self) -> np.ndarray:
        """The dynamic coefficients, as (direction, n, k): [A₁ … A_p] in a VAR, and [α Γ₁ … Γ_(p−1)] in a VECM."""
        reduced = self.changes.reduced
        return reduced.coefficients[:, : reduced.dynamic] + STEP * self.changes.coefficients

    @property
    def beta(self) -> np.ndarray | None:
        """The cointegrating vectors of a VECM, as (direction, row, relation); None in a VAR."""
        beta = self.changes.reduced.beta
        return None if beta is None else beta + STEP * self.changes.beta

    @property
    def slopes(self) -> np.ndarray:
        """The lag matrices [A₁ … A_p] of the model in levels, as (direction, n, n·p)."""
        return self.changes.reduced.slopes + STEP * self.changes.slopes

    @property
    def long_run(self) -> LongRun:
        """The long-run multiplier Ξ, the lag polynomial A(1) and the loadings α, for each direction."""
        estimate = self.changes.reduced.long_run
        change = self.changes.long_run
        return LongRun(
            xi=estimate.xi + STEP * change.xi,
            multipliers=estimate.multipliers + STEP * change.multipliers,
            loadings=estimate.loadings + STEP * change.loadings,
        )


class ModelArrays(NamedTuple):
    """A batch of estimates, real or complex, from which all the matrices follow. Each array has the batch first."""

    theta: np.ndarray
    A: np.ndarray
    B: np.ndarray
    impact: np.ndarray
    """P, for shocks of one standard deviation in the part of the sample that was asked for."""
    forms: ReducedBatch | SteppedForms

    @staticmethod
    def of(structures: Structures, forms: ReducedBatch, part: int = 0) -> ModelArrays:
        """Gather the arrays of some structures and their reduced forms, with the impacts in one `part`."""
        return ModelArrays(structures.theta, structures.A, structures.B, structures.impact_in(part), forms)

    def stepped(self, direction: Direction, part: int = 0) -> ModelArrays:
        """Return the point estimate, which these arrays hold, after a complex step along a batch of directions."""
        changes = direction.structures
        return ModelArrays(
            theta=self.theta + STEP * changes.theta,
            A=self.A + STEP * changes.A,
            B=self.B + STEP * changes.B,
            impact=self.impact + STEP * changes.impact_in(part),
            forms=self.forms if direction.reduced is None else SteppedForms(direction.reduced),
        )


class FixedZero(NamedTuple):
    """A cell that the restrictions make zero, and that the arithmetic leaves with a rounding error."""

    kind: str
    row: int
    column: int
    time: int
    """Its horizon, or 0 in a matrix that has none."""
    rounding: float
    """The largest error that counts as rounding."""


class Matrices:
    """The matrices of a batch of estimates. Each is computed when it is first asked for."""

    def __init__(
        self,
        arrays: ModelArrays,
        last: int = 0,
        shocks: tuple[int, ...] | None = None,
        scales: tuple[Scale, ...] = (),
        zeros: tuple[FixedZero, ...] = (),
    ) -> None:
        """Prepare responses up to the horizon `last` to these `shocks`, or to all, of the sizes in `scales`.

        The cells in `zeros` are made exactly zero, so that a division by one of them shows.
        """
        self.arrays = arrays
        self.last = last
        self.shocks = list(range(arrays.impact.shape[-1]) if shocks is None else shocks)
        self.scales = scales
        self.zeros = zeros
        self.computed: dict[str, np.ndarray] = {}

    def whole(self, kind: str) -> np.ndarray:
        """Return the matrix called `kind`, as (batch, time, row, column).

        The time is the horizon of a response or a share, or the number of a lag. Other matrices have only time 0.
        Responses and their running sums have a column for each of `shocks`, and all other matrices are whole.
        """
        if kind not in self.computed:
            self.computed[kind] = self._with_exact_zeros(kind, self._compute(kind))
        return self.computed[kind]

    def members(self, kind: str, rows: tuple[int, ...], columns: tuple[int, ...], times: range) -> np.ndarray:
        """Return some cells of a matrix as (batch, member), by row, then column, then time.

        A response at a negative horizon comes before its shock, and is zero.
        """
        matrix = self.whole(kind)
        block = matrix[:, max(times.start, 0) : max(times.stop, 0)]
        block = block.take(rows, axis=2).take(self._places(kind, columns), axis=3)
        times_before_shock = len(times) - block.shape[1]
        if times_before_shock:
            block = np.pad(block, [(0, 0), (times_before_shock, 0), (0, 0), (0, 0)])
        return block.transpose(0, 2, 3, 1).reshape(len(block), -1)

    def _places(self, kind: str, columns: tuple[int, ...]) -> list[int]:
        """Return where these columns stand in `whole(kind)`, which for responses has only some of the shocks."""
        if kind in ("response", "cumulative"):
            return [self.shocks.index(shock) for shock in columns]
        return list(columns)

    def _with_exact_zeros(self, kind: str, matrix: np.ndarray) -> np.ndarray:
        """Return the matrix with its cells in `zeros` set to zero. A derivative that is more than rounding is kept."""
        zeros = [zero for zero in self.zeros if zero.kind == kind]
        if zeros:
            matrix = matrix.copy()
        for _, row, column, time, rounding in zeros:
            (place,) = self._places(kind, (column,))
            cell = matrix[:, time, row, place]  # a view
            cell -= cell.real  # this keeps the NaN of a draw that failed
            cell *= np.abs(cell) > rounding * abs(STEP)
        return matrix

    def _compute(self, kind: str) -> np.ndarray:
        """Compute the matrix called `kind` by its formula, as (batch, time, row, column)."""
        if kind == "response":
            return impulse_responses(self._slopes, self._scaled_impact[..., self.shocks], self.last)
        if kind == "cumulative":
            return self.whole("response").cumsum(axis=1)
        if kind == "share":
            return variance_shares(impulse_responses(self._slopes, self.arrays.impact, self.last))
        if kind == "lag":
            return self._lag_matrices()
        return self._without_time(kind)[:, None]

    def _without_time(self, kind: str) -> np.ndarray:
        """Compute a matrix that has no horizon and no lag, as (batch, row, column)."""
        arrays = self.arrays
        forms = arrays.forms
        match kind:
            case "A" | "B":
                return np.asarray(getattr(arrays, kind))
            case "impact":
                return self._scaled_impact
            case "inverse":
                return inverse(self._scaled_impact)
            case "long_run":
                return forms.long_run.xi @ self._scaled_impact
            case "multipliers" | "loadings":
                return np.asarray(arrays.A @ getattr(forms.long_run, kind))
        beta = forms.beta
        assert beta is not None
        return beta if kind == "beta" else forms.coefficients[..., : beta.shape[-1]]

    def _lag_matrices(self) -> np.ndarray:
        """Return the coefficients of each lag, which in a VECM are those of the differences. Lag 0 holds zeros.

        The dynamic coefficients stand side by side: α first, in a VECM, and then an n × n matrix for each lag.
        """
        forms = self.arrays.forms
        rank = 0 if forms.beta is None else forms.beta.shape[-1]
        side_by_side = forms.coefficients[..., rank:]
        count, n, width = side_by_side.shape
        by_lag = side_by_side.reshape(count, n, width // n, n).swapaxes(1, 2)
        return np.pad(by_lag, [(0, 0), (1, 0), (0, 0), (0, 0)])

    @cached_property
    def _slopes(self) -> np.ndarray:
        """The lag matrices in levels. They are left out if only impacts are needed, which saves computing them."""
        if self.last == 0:
            return np.zeros((1, self.arrays.impact.shape[1], 0))
        return self.arrays.forms.slopes

    @cached_property
    def _scaled_impact(self) -> np.ndarray:
        """P, with each column multiplied so that its shock has the size in `scales`. Each draw uses its own impact."""
        impact = self.arrays.impact
        if self.scales:
            impact = impact.copy()
        for shock, variable, size in self.scales:
            divisor = 1 if variable is None else impact[:, [variable], shock]
            impact[..., shock] = impact[..., shock] / divisor * size
        return impact


def variance_shares(responses: np.ndarray) -> np.ndarray:
    """Return the shocks' shares in the forecast error variance, from the responses (batch, horizon, variable, shock).

    The share of shock j in variable i, h steps ahead, is s_ij / Σ_k s_ik, where s_ij sums the squared responses at the
    horizons 0 to h − 1 (Lütkepohl 2005, 2.2). The result is indexed by the steps, so it has one more time than the
    responses. A forecast 0 steps ahead has no error, and its shares are NaN.
    """
    squares = np.cumsum(responses * responses, axis=1)
    shares = squares / squares.sum(axis=-1, keepdims=True)
    return np.pad(shares, [(0, 0), (1, 0), (0, 0), (0, 0)], constant_values=np.nan)
