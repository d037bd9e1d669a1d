"""Delta-method errors of responses and variance shares (Giannini 1991, section 5; Lütkepohl 2005, 3.3).

The error of the estimates is written as a sum of independent *directions*: changes of the parameters, each of one
standard deviation. The variance of a response Θ_h is then the sum of its squared derivatives dΘ_h along them. Those
derivatives follow the recursion of the responses themselves, for a batch of directions at a time. So time is linear in
the horizon, and neither the Kronecker products nor the whole Jacobian is formed. A₁ … A_p are the lag matrices, or
`slopes`.

An *impulse* is a structural shock, a residual or an exogenous series, and its *input* is what it adds to the VAR's
equations in a period: for a shock, a column of the impact matrix P in period 0. A *measure* turns the responses into
the `values` that are reported: scaled, cumulated, or as variance shares. *Terms* are the deterministic and exogenous
regressors, Z holds all regressors, and Σ is the residual covariance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..batches import FloatArray
from ..complex_step import STEP, derivative
from ..reduced.var import ReducedForm
from .draws import Draws
from .impulses import Impulses
from .measures import Measure
from .uncertainty import Direction, Uncertainty

_WORKING_FLOATS = 2_000_000  # about the size of the arrays for one batch of directions
_LARGE = 30  # variables, from which a formula that is cubic in the horizon beats following n²p directions


def response_changes(
    slopes: FloatArray, responses: FloatArray, input_changes: FloatArray, slope_changes: FloatArray | None
) -> Iterator[FloatArray]:
    """Yield the derivatives dΘ_h of the responses for h = 0, 1, …, each as (variable, direction, shock).

    Differentiating the responses' recursion gives, with sums over the lags l = 1 … p,

        dΘ_h = Σ_l A_l·dΘ_(h−l) + Σ_l dA_l·Θ_(h−l) + the change in any input of period h.

    `slopes` is [A₁ … A_p], (n, n·p), and `responses` holds the Θ_h, as (horizon, variable, shock). `input_changes` is
    (direction, period, variable, shock). `slope_changes` holds [dA₁ … dA_p], as (direction, n, n·p), or is None if the
    lags don't move.
    """
    n, state_size = slopes.shape
    directions, input_periods, _, shocks = input_changes.shape
    lags = state_size // n
    lag_matrices = slopes.reshape(n, lags, n)
    if slope_changes is not None:
        slope_changes = slope_changes.transpose(1, 0, 2).reshape(n * directions, state_size)

    # The last p derivatives are large, so they stay in a ring, where slot h mod p holds dΘ_h. It is the small lag
    # matrices that are reordered to match.
    ring = np.zeros((max(lags, 1), n, directions * shocks))
    recent_responses = np.zeros((state_size + n, shocks))  # Θ_h, Θ_(h−1), … stacked
    change = input_changes[:, 0].transpose(1, 0, 2)
    for h, response in enumerate(responses):
        yield change
        ring[h % len(ring)] = change.reshape(n, -1)
        recent_responses[n:] = recent_responses[:-n]
        recent_responses[:n] = response
        # The next derivative is dΘ_(h+1). Slot s holds dΘ_(h+1−l), and so needs A_l, for l − 1 = (h − s) mod p.
        slopes_by_slot = lag_matrices[:, (h - np.arange(lags)) % len(ring)].reshape(n, state_size)
        change = slopes_by_slot @ ring[:lags].reshape(state_size, directions * shocks)  # Σ_l A_l·dΘ_(h+1−l)
        change = change.reshape(n, directions, shocks)
        if slope_changes is not None:
            # Σ_l dA_l·Θ_(h+1−l), for all directions in one product.
            change += (slope_changes @ recent_responses[:state_size]).reshape(n, directions, shocks)
        if h + 1 < input_periods:
            change += input_changes[:, h + 1].transpose(1, 0, 2)


@dataclass(frozen=True)
class EstimatedResponses:
    """A measure of the responses at h = 0 … `horizon`, at the point estimate, with its asymptotic distribution."""

    uncertainty: Uncertainty
    impulses: Impulses
    measure: Measure
    horizon: int

    @cached_property
    def responses(self) -> FloatArray:
        """The estimated responses Θ_h before the measure is applied, as (horizon + 1, variable, impulse).

        They are cached, since the recursion of the derivatives needs them for every batch of directions.
        """
        return self.impulses.responses(self._estimate, self.horizon)[0]

    @property
    def values(self) -> FloatArray:
        """The responses or variance shares that the measure asks for, as (horizon + 1, variable, impulse).

        These are the point estimates to which `standard_errors` and `covariance` belong.
        """
        return self.measure.of(self.responses)

    def standard_errors(self) -> FloatArray:
        """Return the standard error of each of the `values`: √(Σ d²), for its derivative d along each direction."""
        by_formula = self._has_formula  # in a large VAR, for the variance that is due to the lag coefficients
        variances = self._variances_from_lags() if by_formula else np.zeros_like(self.responses)
        for changes in self._changes_by_batch(with_lags=not by_formula):
            for variance, change in zip(variances, changes):
                variance += np.einsum("ikj,ikj->ij", change, change)
        return np.sqrt(variances)

    def covariance(self, weights: FloatArray | None = None) -> FloatArray:
        """Return the joint covariance of all `values`, flattened in C order, or of linear combinations of them.

        The `weights` of any combinations are (combination, horizon, variable, shock). Wald tests of several responses
        at once need this.
        """
        size = self.responses.size if weights is None else len(weights)
        covariance = np.zeros((size, size))
        for changes in self._changes_by_batch():
            jacobian = _jacobian_of_all(changes) if weights is None else _jacobian_of_combinations(changes, weights)
            covariance += jacobian @ jacobian.T
        return covariance

    @property
    def _reduced(self) -> ReducedForm:
        """The fitted reduced form. There always is one here, as responses need the lag coefficients."""
        assert self.uncertainty.reduced is not None
        return self.uncertainty.reduced

    @property
    def _estimate(self) -> Draws:
        """The point estimate as a batch of one draw, which is the form that `Impulses.responses` takes."""
        return Draws.at_estimate(self._reduced, self.uncertainty.scheme.solution)

    @property
    def _has_formula(self) -> bool:
        """Whether the variance due to the lag coefficients can come from a closed formula, and is quicker that way.

        The other way is to follow each of their n²p directions. The formula, in `_variances_from_lags`, needs lag
        coefficients whose error has the covariance (Z′Z)⁻¹ ⊗ Σ and leaves the impact alone, and a measure that is
        linear in the responses.
        """
        reduced = self._reduced
        is_least_squares = reduced.beta is None and not reduced.pattern and reduced.series.volatility.is_constant
        has_kronecker_covariance = is_least_squares and not self.uncertainty.sandwich
        leaves_impact_alone = not self.uncertainty.scheme.solution.uses_lags
        is_linear = self.impulses.kind == "structural" and not (self.measure.shares or self.measure.scales)
        # The formula's time is cubic in the horizon, so it pays only with many variables and a moderate horizon.
        is_quicker = reduced.lags > 0 and reduced.n >= _LARGE and 0 < self.horizon <= 5 * reduced.n
        return has_kronecker_covariance and leaves_impact_alone and is_linear and is_quicker

    def _variances_from_lags(self) -> FloatArray:
        """Return the part of each response's variance that is due to the lag coefficients, by a closed formula.

        Write A = [A₁ … A_p] for the lag matrices (not the structural A), and Φ_l for the response to the residuals at
        horizon l. The *state* x_k, (n·p, n), stacks Θ_k … Θ_(k−p+1), with zeros for negative horizons. Then
        dΘ_h = Σ_l Φ_l·dA·x_(h−1−l), over l = 0 … h − 1. The error dA has the covariance (Z′Z)⁻¹ ⊗ Σ, so cell (i, j) of
        Θ_h has the variance

            Σ_l Σ_m (Φ_l·Σ·Φ_m′)_ii · (x_(h−1−l)′·(Z′Z)⁻¹·x_(h−1−m))_jj.

        The first factor depends only on the variable i, and the second only on the shock j. Both are tabulated once for
        all pairs of horizons. For a cumulated variable, Φ_l is replaced by its running sum.
        """
        reduced = self._reduced
        horizon = self.horizon
        # Negative horizons index the zeros at the end.
        padded = np.concatenate([self.responses[:horizon], np.zeros((reduced.lags, reduced.n, reduced.n))])
        states = padded[np.arange(horizon)[:, None] - np.arange(reduced.lags)].reshape(horizon, -1, reduced.n)

        # Σ = PP′ and Φ_l·P = Θ_l, so Φ_l·Σ·Φ_m′ = Θ_l·Θ_m′.
        left_factors = Measure(self.measure.cumulated).of(self.responses[:horizon]).transpose(1, 0, 2)
        # `reduced.root` is a square root of (Z′Z)⁻¹, and its first rows belong to the lags.
        right_factors = (reduced.root[: reduced.dynamic].T @ states).transpose(2, 0, 1)
        by_variable = left_factors @ left_factors.mT  # (i, l, m): (Φ_l·Σ·Φ_m′)_ii
        by_shock = right_factors @ right_factors.mT  # (j, l, m): (x_l′·(Z′Z)⁻¹·x_m)_jj

        variances = np.zeros_like(self.responses)
        for h in range(1, horizon + 1):
            backwards = slice(h - 1, None, -1)  # h − 1 − l, for l = 0 … h − 1
            variances[h] = np.tensordot(by_variable[:, :h, :h], by_shock[:, backwards, backwards], ((1, 2), (1, 2)))
        return variances

    def _changes_by_batch(self, with_lags: bool = True) -> Iterator[Iterator[FloatArray]]:
        """For each batch of directions, yield the derivatives of the `values`, horizon by horizon.

        Each derivative is (variable, direction, shock). Without `with_lags`, the directions of the lag coefficients are
        left out, for a caller that has their variance from a formula.
        """
        reduced = self._reduced
        needs_terms = self.impulses.needs_terms
        batch_size = max(1, _WORKING_FLOATS // (reduced.n**2 * (reduced.lags + 4)))
        for direction in self.uncertainty.directions(batch_size, with_lags, needs_terms):
            if needs_terms and direction.reduced is None:
                continue  # the responses to an exogenous series don't depend on the structure
            slope_changes = direction.reduced.slopes if direction.reduced else None
            changes = response_changes(reduced.slopes, self.responses, self._input_changes(direction), slope_changes)
            yield self.measure.changes(self.responses, changes)

    def _input_changes(self, direction: Direction) -> FloatArray:
        """Return the derivatives of the impulses' inputs along a batch of directions, for the recursion of dΘ_h.

        They are (direction, period, variable, impulse). For structural shocks they are dP. Other inputs are functions
        of P or of the terms' coefficients, and are differentiated by the complex step: f′(x)·dx = Im f(x + iε·dx)/ε.
        """
        impact_changes = self.impulses.impact_of(direction.structures)
        if self.impulses.kind == "structural":
            return impact_changes[:, None]
        impact = self.impulses.impact_of(self.uncertainty.scheme.solution.as_batch())
        stepped_terms: np.ndarray | None = None
        if direction.reduced and self.impulses.needs_terms:
            stepped_terms = STEP * direction.reduced.terms  # the inputs are linear in these, so need no real part
        # STEP is iε, and `derivative` takes the imaginary part and divides it by ε.
        return derivative(self.impulses.inputs(impact + STEP * impact_changes, stepped_terms))


def _jacobian_of_all(changes: Iterator[FloatArray]) -> FloatArray:
    """Stack each horizon's derivatives (variable, direction, shock) as a matrix with a column for each direction.

    Its rows run over horizon, variable and shock. For this Jacobian J, JJ′ adds to the responses' joint covariance.
    """
    blocks = []
    for change in changes:
        variables, _, shocks = change.shape
        blocks.append(change.transpose(0, 2, 1).reshape(variables * shocks, -1))
    return np.concatenate(blocks)


def _jacobian_of_combinations(changes: Iterator[FloatArray], weights: FloatArray) -> FloatArray:
    """Return the derivatives (combination, direction) of weighted sums of the responses.

    `weights` is (combination, horizon, variable, shock), and each of `changes` is (variable, direction, shock). For
    this Jacobian J, JJ′ adds to the covariance of those sums, which a Wald test needs.
    """
    return np.asarray(sum(np.einsum("cij,ikj->ck", weights[:, h], change) for h, change in enumerate(changes)))
