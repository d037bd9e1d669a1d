"""Delta-method errors of responses and variance shares (Giannini 1991, section 5).

The derivatives follow the recursion of the responses themselves, a chunk of directions at a time. So
time is linear in the horizon, and neither the Kronecker products nor the whole Jacobian is formed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batches import FloatArray
from .impulses import STEP, Impulses, derivative
from .measures import Measure
from .uncertainty import Uncertainty

_WORKING_FLOATS = 2_000_000
_LARGE = 30  # variables, from which a formula that is cubic in the horizon beats following n²p directions


def response_changes(
    slopes: FloatArray, responses: FloatArray, by_inputs: FloatArray, by_slopes: FloatArray | None
) -> Iterator[FloatArray]:
    """dΘ_h = Σ A_l·dΘ_(h−l) + Σ dA_l·Θ_(h−l) + any input's change, for h = 0, 1, …, as (variable, direction, shock)."""
    (n, size), (count, steps, _, m) = slopes.shape, by_inputs.shape
    lags, change = size // n, by_inputs[:, 0].transpose(1, 0, 2)
    recent = np.zeros((max(lags, 1), n, count * m))  # a ring: slot h mod p holds dΘ_h
    state = np.zeros((size + n, m))
    moved = None if by_slopes is None else by_slopes.transpose(1, 0, 2).reshape(n * count, size)
    by_lag = slopes.reshape(n, lags, n)
    for h, response in enumerate(responses):
        yield change
        recent[h % len(recent)] = change.reshape(n, -1)
        state[n:], state[:n] = state[:-n], response
        weights = by_lag[:, (h - np.arange(lags)) % len(recent)].reshape(n, size)
        change = (weights @ recent[:lags].reshape(size, count * m)).reshape(n, count, m)
        if moved is not None:
            change += (moved @ state[:size]).reshape(n, count, m)
        if h + 1 < steps:
            change += by_inputs[:, h + 1].transpose(1, 0, 2)


@dataclass(frozen=True)
class Estimated:
    """A measure of the responses at h = 0 … `horizon`, with its asymptotic distribution."""

    uncertainty: Uncertainty
    impulses: Impulses
    measure: Measure
    horizon: int

    @cached_property
    def responses(self) -> FloatArray:
        reduced, impact = self.uncertainty.reduced, self.uncertainty.scheme.solution.roots[self.impulses.regime]
        assert reduced is not None
        return self.impulses.responses(reduced.slopes, impact[None], reduced.terms[None], self.horizon)[0]

    @property
    def values(self) -> FloatArray:
        return self.measure.of(self.responses)

    def standard_errors(self) -> FloatArray:
        by_formula = self._has_formula
        variances = self._variances_from_lags() if by_formula else np.zeros_like(self.responses)
        for changes in self._chunks(lags=not by_formula):
            for variance, change in zip(variances, changes):
                variance += np.einsum("ikj,ikj->ij", change, change)
        return np.sqrt(variances)

    def covariance(self, weights: FloatArray | None = None) -> FloatArray:
        """The joint covariance of all values in C order, or of the combinations `weights` (k, h, n, n)."""
        size = self.responses.size if weights is None else len(weights)
        total = np.zeros((size, size))
        for changes in self._chunks():
            if weights is None:
                rows = np.concatenate([change.transpose(0, 2, 1).reshape(change[:, 0].size, -1) for change in changes])
            else:
                rows = np.asarray(sum(np.einsum("cij,ikj->ck", weights[:, h], d) for h, d in enumerate(changes)))
            total += rows @ rows.T
        return total

    @property
    def _has_formula(self) -> bool:
        """Whether the lags' error has the covariance (Z′Z)⁻¹ ⊗ Σ, leaves the impact alone, and has many directions."""
        own, reduced, measure = self.uncertainty, self.uncertainty.reduced, self.measure
        assert reduced is not None
        is_plain = reduced.beta is None and not (reduced.pattern or reduced.series.breaks or own.sandwich)
        is_apart = reduced.lags > 0 and not own.scheme.solution.uses_lags
        is_linear = self.impulses.kind == "structural" and not (measure.shares or measure.scales)
        return is_plain and is_apart and is_linear and reduced.n >= _LARGE and 0 < self.horizon <= 5 * reduced.n

    def _variances_from_lags(self) -> FloatArray:
        """dΘ_h = Σ Φ_l·dA·x_(h−1−l), where x_k stacks Θ_k … Θ_(k−p+1). A cell's variance sums over pairs of l."""
        reduced, steps = self.uncertainty.reduced, self.horizon
        assert reduced is not None
        padded = np.concatenate([self.responses[:steps], np.zeros((reduced.lags, reduced.n, reduced.n))])
        states = padded[np.arange(steps)[:, None] - np.arange(reduced.lags)].reshape(steps, -1, reduced.n)
        # Φ_l times a root of Σ is the response Θ_l itself.
        left = Measure(self.measure.cumulated).of(self.responses[:steps]).transpose(1, 0, 2)
        right = (reduced.root[: reduced.dynamic].T @ states).transpose(2, 0, 1)
        by_row, by_shock, variances = left @ left.mT, right @ right.mT, np.zeros_like(self.responses)
        for h in range(1, steps + 1):
            variances[h] = np.tensordot(by_row[:, :h, :h], by_shock[:, h - 1 :: -1, h - 1 :: -1], ((1, 2), (1, 2)))
        return variances

    def _chunks(self, lags: bool = True) -> Iterator[Iterator[FloatArray]]:
        reduced, impact = self.uncertainty.reduced, self.uncertainty.scheme.solution.roots[self.impulses.regime]
        assert reduced is not None
        size, uses_terms = (
            max(1, _WORKING_FLOATS // (reduced.n**2 * (reduced.lags + 4))),
            self.impulses.columns is not None,
        )
        for own, moved in self.uncertainty.directions(size, lags, uses_terms):
            if uses_terms and moved is None:
                continue
            by_inputs = own.in_regime(self.impulses.regime)[:, None]
            if self.impulses.kind != "structural":
                terms: np.ndarray | None = STEP * moved.terms if moved and uses_terms else None
                by_inputs = derivative(self.impulses.inputs(impact + STEP * by_inputs[:, 0], terms))
            changes = response_changes(reduced.slopes, self.responses, by_inputs, moved.slopes if moved else None)
            yield self.measure.changes(self.responses, changes)
