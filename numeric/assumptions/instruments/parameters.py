"""The parameters that external instruments add to θ.

θ holds the free parameters of A and B. With the residuals u, the impact matrix P and the shocks e, u = Pe. So the
covariances of the residuals with the instruments are Γ = PΦ, where Φ (shock, instrument) holds those of the shocks with
the instruments (Mertens and Ravn 2013; Stock and Watson 2018). An instrument is assumed to be uncorrelated with all but
its own shocks, which puts zeros in Φ. The other cells, its *relevance*, are the added parameters. If P changes between
volatility regimes, each regime has its own "version" of P, and its own columns of Γ and of Φ. Otherwise there is one
version. `versions` says which goes with each column.

The estimator works on one vector x of length `size`, with θ first. The free cells of Φ are a block of it, at `span`,
and `matrix(x)` is Φ.
"""

from dataclasses import dataclass

import numpy as np

from ...batches import BoolArray, FloatArray, IntArray, inverse
from ...structural.added_moments.parameter_map import AddedParameters, ParameterMap


@dataclass(frozen=True, eq=False)
class ShockCovariances(AddedParameters):
    """The block of x whose matrix (shock, column) is Φ."""

    versions: IntArray
    """(column,): the version of P that each column of Φ and of Γ goes with."""

    def gamma(self, x: FloatArray, impacts: FloatArray) -> FloatArray:
        """(batch, n, column): the fitted Γ = PΦ, from the `impacts` P (batch, version, n, n) that x has.

        Each column uses its own version of P. The estimator chooses x to bring this close to the sample's Γ̂.
        """
        return np.einsum("bcij,bjc->bic", impacts[:, self.versions], self.matrix(x))

    def gamma_derivatives(self, x: FloatArray, impacts: FloatArray, impact_derivatives: FloatArray) -> FloatArray:
        """(batch, size, n, column): the derivatives of Γ = PΦ by x, given P and its derivatives.

        By θ they are dP·Φ. By the cell (j, c) of Φ, they are column j of P in column c. The search for the minimum
        distance needs them.
        """
        derivatives = np.einsum("bqcij,bjc->bqic", impact_derivatives[:, :, self.versions], self.matrix(x))
        shock, column = np.nonzero(self.is_free)  # j and c of each free cell
        entries = np.arange(self.span.start, self.span.stop)  # the places of those cells in x
        derivatives[:, entries, :, column] = impacts[:, self.versions[column], :, shock]
        return derivatives

    def fitted_to_gamma(self, impacts: FloatArray, gamma: FloatArray) -> FloatArray:
        """The free cells (batch, ·) of Φ = P⁻¹Γ̂, for P (batch, version, n, n) and Γ̂ (batch, n, column).

        A closed form or a search's start gives only θ, and these values fill in Φ's block of x. `is_free` marks the
        cells of Φ that are not restricted to zero.
        """
        K = inverse(impacts)[:, self.versions]  # (batch, column, n, n): the P⁻¹ that goes with each column
        phi = (K @ gamma.mT[..., None])[..., 0].mT  # column c of Φ is its own P⁻¹ times column c of Γ̂
        return phi[:, self.is_free]

    def reordered(self, x: FloatArray, orders: IntArray) -> FloatArray:
        """The free cells of Φ once shock `orders[b, j]` of each x has moved to place j, and its row with it.

        Shocks that can trade places are sorted after the fit, and Φ must follow them.
        """
        return np.take_along_axis(self.matrix(x), orders[..., None], axis=1)[:, self.is_free]

    def flipped(self, x: FloatArray, signs: FloatArray, version: int | None) -> FloatArray:
        """The free cells of Φ once the shocks are multiplied by `signs` (..., n) of ±1, which negates rows of Φ.

        The sign normalisation needs this to leave Γ = PΦ as it is. With a `version`, only that regime's columns change.
        """
        factors = signs[..., None]
        if version is not None:
            factors = np.where(self.versions == version, factors, 1)
        return (self.matrix(x) * factors)[:, self.is_free]


def with_instruments(parameters: ParameterMap, is_relevant: BoolArray) -> ParameterMap:
    """The map of x, lengthened by a block for the free cells of Φ, with a set of columns for each version of P.

    `is_relevant` (shock, instrument) marks each instrument's own shocks.
    """
    version_count = parameters.version_count
    block = ShockCovariances(
        first=parameters.size,
        is_free=np.tile(is_relevant, version_count),
        versions=np.arange(version_count).repeat(is_relevant.shape[1]),
    )
    return parameters.with_block(block)
