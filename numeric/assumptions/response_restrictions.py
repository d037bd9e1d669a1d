"""Restrictions beyond the cells of A and B, as arrays; and as equations in θ once a reduced form is put in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batches import FloatArray, IntArray, inverse
from ..reduced.dynamics import impulse_responses
from ..reduced.long_run import bordered_inverse, core_map, core_of
from ..reduced.refitting import ReducedForms
from ..reduced.var import ReducedChanges
from .cells import Cells


@dataclass(frozen=True)
class Restrictions:
    """k equations, each a sum that must be zero: of these weights times ΞP, A·A(1), Aα, Θ_h, P⁻¹ and (θ, 1)."""

    long_run: FloatArray
    multipliers: FloatArray
    loadings: FloatArray
    responses: FloatArray
    """(k, horizon + 1, n, n)."""
    inverse: FloatArray
    affine: FloatArray
    rank: int
    """How many are independent, from the exact verdict."""

    @property
    def horizon(self) -> int:
        return self.responses.shape[1] - 1

    @cached_property
    def uses_core(self) -> bool:
        return bool(self.long_run.any() or self.multipliers.any() or self.loadings.any())

    @property
    def uses_lags(self) -> bool:
        return self.uses_core or self.horizon > 0

    def given(self, forms: ReducedForms) -> Constraints:
        count, n = forms.coefficients.shape[:2]
        on_impact, on_A = np.zeros((2, count, *self.inverse.shape))
        if self.uses_core:
            reduced = forms.long_run
            on_impact += reduced.xi.mT[:, None] @ self.long_run
            on_A += self.multipliers @ reduced.multipliers.mT[:, None] + self.loadings @ reduced.loadings.mT[:, None]
        moving_average = impulse_responses(forms.slopes, np.broadcast_to(np.eye(n), (count, n, n)), self.horizon)
        on_impact += moving_average.reshape(count, 1, -1, n).mT @ self.responses.reshape(len(self.affine), -1, n)
        on_inverse, affine = (np.broadcast_to(own, (count, *own.shape)) for own in (self.inverse, self.affine))
        return Constraints(on_impact, on_A, on_inverse, affine, self.rank)

    def changes(self, moved: ReducedChanges, A: FloatArray, impact: FloatArray) -> FloatArray:
        """(directions, k): how far changes of the reduced form violate the equations at a fixed A and P."""
        pairs = [(moved.slopes, self._by_slopes(moved.reduced.slopes[None], impact[None])[0])] if self.horizon else []
        if self.uses_core:
            own = moved.long_run
            pairs += [(own.xi @ impact, self.long_run), (A @ own.multipliers, self.multipliers)]
            pairs += [(A @ own.loadings, self.loadings)]
        return np.sum([np.tensordot(change, weights, ((1, 2), (1, 2))) for change, weights in pairs], axis=0)

    def by_coefficients(self, forms: ReducedForms, A: FloatArray, impact: FloatArray) -> FloatArray:
        """The derivatives (batch, k, n, regressors) of the equations, with β held."""
        (n, dynamic), beta = forms.coefficients.shape[1:], forms.beta
        total = np.zeros((len(impact), len(self.affine), n, dynamic))
        if self.uses_core:
            total += self._by_core(core_of(forms.coefficients, beta), beta, A, impact) @ core_map(n, dynamic, beta).T
        if self.horizon:
            own = self._by_slopes(forms.slopes, impact)
            # In a VECM A₁ = I + αβ′ + Γ₁, and A_i = Γ_i − Γ_(i−1).
            parts = [own] if beta is None else [own[..., :n] @ beta[:, None, :n], own[..., :-n] - own[..., n:]]
            total += np.concatenate(parts, axis=-1)
        return total

    def coefficient_map(self, forms: ReducedForms) -> FloatArray:
        """Independent combinations of an equation's coefficients, through which alone the equations see them."""
        (n, dynamic), beta = forms.coefficients.shape[1:], forms.beta
        core = core_map(n, dynamic, beta)
        first = min(core.shape[1] - n + self.horizon * n, dynamic)  # α and the first lags
        return np.hstack([np.eye(dynamic, first), core[:, : n if self.uses_core and first < dynamic else 0]])

    def _by_core(self, core: FloatArray, beta: FloatArray | None, A: FloatArray, impact: FloatArray) -> FloatArray:
        n, whole = core.shape[-2], bordered_inverse(core, beta)[:, None]
        slopes = -whole[..., :n, :n].mT @ self.long_run @ impact.mT[:, None] @ whole[..., :n].mT
        by_multipliers = A.mT[:, None] @ self.multipliers
        if beta is None:
            return slopes + by_multipliers
        slopes[..., n:] += A.mT[:, None] @ self.loadings - by_multipliers @ beta[:, None, :n]
        return slopes

    def _by_slopes(self, slopes: FloatArray, impact: FloatArray) -> FloatArray:
        """By the responses' recursion, run backwards."""
        n, responses = impact.shape[-1], impulse_responses(slopes, impact, self.horizon)
        weights = np.repeat(self.responses[None], len(impact), axis=0)
        total = np.zeros((len(impact), len(self.affine), *slopes.shape[1:]))
        for h in range(self.horizon, 0, -1):
            for lag in range(1, min(h, slopes.shape[2] // n) + 1):
                block = slice((lag - 1) * n, lag * n)
                total[..., block] += weights[:, :, h] @ responses[:, None, h - lag].mT
                weights[:, :, h - lag] += slopes[:, None, :, block].mT @ weights[:, :, h]
        return total


@dataclass(frozen=True)
class Constraints:
    """<on_impact, P> + <on_A, A> + <on_inverse, P⁻¹> + affine·(θ, 1) = 0; the arrays start with (batch, k)."""

    on_impact: FloatArray
    on_A: FloatArray
    on_inverse: FloatArray
    affine: FloatArray
    rank: int

    def take(self, rows: IntArray) -> Constraints:
        if len(self.affine) == 1:
            return self
        return Constraints(self.on_impact[rows], self.on_A[rows], self.on_inverse[rows], self.affine[rows], self.rank)

    def rescaled(self, deviations: FloatArray, equations: FloatArray, units: FloatArray) -> Constraints:
        """The same equations for the model of Cells.rescaled."""
        on_A, affine = self.on_A / (equations[:, None] * deviations), self.affine * np.append(units, 1)
        return Constraints(self.on_impact * deviations[:, None], on_A, self.on_inverse / deviations, affine, self.rank)

    def sizes(self) -> FloatArray:
        """(batch, k): the norm of each equation's weights."""
        squares = (self.on_impact**2 + self.on_A**2 + self.on_inverse**2).sum(axis=(-1, -2))
        return np.sqrt(squares + (self.affine**2).sum(axis=-1))

    def divided(self, sizes: FloatArray) -> Constraints:
        by = sizes[..., None, None]
        return Constraints(
            self.on_impact / by, self.on_A / by, self.on_inverse / by, self.affine / by[..., 0], self.rank
        )

    def are_linear(self, cells: Cells) -> bool:
        through_A, through_B = self.on_impact.any() and not cells.side.all(), self.on_inverse.any() and cells.side.any()
        return cells.is_linear and not (through_A or through_B)

    def evaluate(self, cells: Cells, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The equations' values (batch, k) and derivatives (batch, k, q); dP = A⁻¹(dB − dA·P), dK = B⁻¹(dA − dB·K)."""
        A, B = cells.matrices(theta)
        A_inverse = inverse(A)
        # Each pair has a row for each shock or equation.
        pairs = [(self.on_impact.mT, (A_inverse @ B).mT[:, None]), (self.on_A, A[:, None])]
        if has_inverse := self.on_inverse[0].any():
            B_inverse = inverse(B)[:, None]
            pairs.append((self.on_inverse, B_inverse @ A[:, None]))
        values = (self.affine[..., :-1] @ theta[..., None])[..., 0] + self.affine[..., -1]
        values = values + sum((weights * matrix).sum(axis=(-1, -2)) for weights, matrix in pairs)
        weights = [own for own, _ in pairs] if self.are_linear(cells) else self._across(pairs, values)
        by_B = A_inverse.mT[:, None] @ weights[0].mT
        by_A = weights[1] - by_B @ pairs[0][1]
        if has_inverse:
            direct = B_inverse.mT @ weights[2]
            by_A, by_B = by_A + direct, by_B - direct @ pairs[2][1].mT
        by_cell = np.stack([by_A, by_B], axis=2)[:, :, cells.side, cells.row, cells.column]
        return values, cells.chain(by_cell, theta) + self.affine[..., :-1]

    def _across(self, pairs: list[tuple[FloatArray, FloatArray]], values: FloatArray) -> list[FloatArray]:
        """The weights less their part along the shocks' scales, which is zero where the equations hold.

        Elsewhere a Newton step would meet a zero restriction by shrinking its shock away.
        """
        along = [(weights**2).sum(axis=-1, keepdims=True) * matrix for weights, matrix in pairs]
        sizes = (self.affine**2).sum(axis=-1) + sum(
            (own * pair[1]).sum(axis=(-1, -2)) for own, pair in zip(along, pairs)
        )
        share = np.where(self.affine.any(axis=-1), 0, values / sizes)[..., None, None]
        return [weights - share * own for (weights, _), own in zip(pairs, along)]
