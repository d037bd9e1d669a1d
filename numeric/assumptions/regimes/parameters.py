"""The parameters that volatility regimes add to θ, the free parameters of A and B.

In regime r the residual covariance is Σ_r = P_r·Λ_r·P_r′, where P_r is the impact matrix. The diagonal matrix Λ_r holds
the shocks' variances and is the identity in the first regime (Rigobon 2003; Lanne and Lütkepohl 2008). The added
parameters are the logarithms of the variances that are free to change. If some of θ may change too, each later regime
has its own values of those, and so its own "version" of θ and of P. Otherwise one version serves all regimes.

The estimator works on one vector x of length `size`: the first regime's θ, the later values of the parameters that
change, and then the log variances, at `span`. `matrix(x)` arranges those as (batch, regime, shock), with zeros where a
variance is 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...batches import FloatArray, IntArray, inverse
from ...structural.added_moments.parameter_map import AddedParameters, ParameterMap


@dataclass(frozen=True, eq=False)
class LogVariances(AddedParameters):
    """The block of x whose matrix (regime, shock) holds the logarithms of the shocks' variances."""

    def variances(self, x: FloatArray) -> FloatArray:
        """(batch, regime, shock): the shocks' variances at each x, which are the diagonal of each Λ_r.

        x holds their logarithms, so that the search can't make a variance negative.
        """
        return np.exp(self.matrix(x))

    def variance_changes(self, x: FloatArray, changes: FloatArray) -> FloatArray:
        """(direction, regime, shock): the derivatives of the variances at x (1, size) along `changes`: λ·d(ln λ).

        The delta method gets the standard errors of the variances λ from these.
        """
        return self.variances(x) * self.matrix(changes)

    def log_deviation_slopes(self, size: int) -> FloatArray:
        """(size, regime, shock): how each entry of x moves the logarithm of each standard deviation: by ½ or by 0.

        It is ½ where the entry is that shock's log variance in that regime. The likelihood's Hessian needs these.
        """
        return self.matrix(np.eye(size)) / 2

    def roots(self, x: FloatArray, impacts: FloatArray) -> FloatArray:
        """(batch, regime, n, n): P_r·Λ_r^½, a square root of each Σ_r, from the `impacts` P (batch, version, n, n).

        These are the impacts of shocks of one standard deviation, from which the estimator forms the fitted Σ_r.
        """
        return impacts * np.sqrt(self.variances(x))[:, :, None]

    def root_derivatives(self, x: FloatArray, impacts: FloatArray, derivatives: FloatArray) -> FloatArray:
        """(batch, size, regime, n, n): the derivatives of P_r·Λ_r^½ by x, given the `derivatives` of the `impacts` P.

        By θ they are dP_r·Λ_r^½. By ln λ_rj, the log variance of shock j in regime r, the derivative is half of column
        j of P_r·Λ_r^½, and zero in all other columns and regimes.
        """
        deviations = np.sqrt(self.variances(x))[:, :, None]
        root_derivatives = derivatives * deviations[:, None]
        regime, shock = np.nonzero(self.is_free)  # r and j of each free variance
        entries = np.arange(self.span.start, self.span.stop)  # the places of their logarithms in x
        root_derivatives[:, entries, regime, :, shock] = (impacts * deviations)[:, regime, :, shock] / 2
        return root_derivatives

    def fitted_to_covariances(self, parameters: ParameterMap, x: FloatArray, covariances: FloatArray) -> FloatArray:
        """The free log variances that best suit the P of x and the estimated `covariances` Σ̂_r.

        A regime's variances are the diagonal of P_r⁻¹·Σ̂_r·P_r⁻ᵀ, divided by the first regime's. A closed form or a
        search's start gives only θ, and these values fill in x's log variances, for the cells that `is_free` marks.
        """
        K = inverse(parameters.impacts(x))
        variances = ((K @ covariances) * K).sum(axis=3)  # the diagonal of K·Σ̂_r·K′
        return np.log(variances / variances[:, :1])[:, self.is_free]

    def reordered(self, x: FloatArray, orders: IntArray) -> FloatArray:
        """The free log variances once shock `orders[b, j]` of each x has moved to place j.

        Shocks that can trade places are sorted after the fit, and their variances must follow them.
        """
        variances = np.take_along_axis(self.variances(x), orders[:, None], axis=2)
        return np.log(variances)[:, self.is_free]


def with_regimes(
    parameters: ParameterMap, regime_count: int, changing: Sequence[int], volatile: Sequence[int]
) -> ParameterMap:
    """The map of x, lengthened by the regimes' parameters. It must hold only θ so far.

    `changing` has the indices in θ of the parameters that differ between regimes. `volatile` has the shocks whose
    variances do. The map's `positions` (version, q) then say where in x each version finds its q values of θ.
    """
    q = parameters.cells.count
    version_count = regime_count if changing else 1
    positions = np.tile(np.arange(q), (version_count, 1))
    later_values = q + np.arange((version_count - 1) * len(changing))
    positions[1:, changing] = later_values.reshape(version_count - 1, len(changing))
    parameters = replace(parameters, positions=positions, part_count=regime_count)

    is_later_regime = np.arange(regime_count) > 0
    is_volatile = np.isin(range(parameters.cells.n), volatile)
    return parameters.with_block(LogVariances(first=parameters.size, is_free=np.outer(is_later_regime, is_volatile)))
