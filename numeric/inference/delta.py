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
        variances = np.zeros_like(self.responses)
        for changes in self._chunks():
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

    def _chunks(self) -> Iterator[Iterator[FloatArray]]:
        reduced, impact = self.uncertainty.reduced, self.uncertainty.scheme.solution.roots[self.impulses.regime]
        assert reduced is not None
        size, uses_terms = (
            max(1, _WORKING_FLOATS // (reduced.n**2 * (reduced.lags + 4))),
            self.impulses.columns is not None,
        )
        for own, lags in self.uncertainty.directions(size, terms=uses_terms):
            if uses_terms and lags is None:
                continue
            by_inputs = own.in_regime(self.impulses.regime)[:, None]
            if self.impulses.kind != "structural":
                terms: np.ndarray | None = STEP * lags.terms if lags and uses_terms else None
                by_inputs = derivative(self.impulses.inputs(impact + STEP * by_inputs[:, 0], terms))
            changes = response_changes(reduced.slopes, self.responses, by_inputs, lags.slopes if lags else None)
            yield self.measure.changes(self.responses, changes)
