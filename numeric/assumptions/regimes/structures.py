"""What volatility regimes add to an estimated structure.

In regime r the residual covariance is Σ_r = P_r·Λ_r·P_r′. The diagonal matrix Λ_r holds the shocks' variances, and is
the identity in the first regime. The impact matrix P_r differs between regimes only if some parameters change. Code
that knows nothing of regimes, such as that of historical decompositions, asks for these by "part", its word for a run
of rows with one covariance.
"""

from dataclasses import dataclass

from ...batches import FloatArray
from ...structural.scheme import Addition


@dataclass(frozen=True)
class RegimeStructures(Addition):
    """The structure of each regime, in the data's units. Within a `Structures`, each array starts with a batch axis."""

    impacts: FloatArray
    """(regime, n, n): P_r·Λ_r^½, the impacts of shocks of one standard deviation."""
    variances: FloatArray
    """(regime, shock): the diagonal of each Λ_r."""
    thetas: FloatArray
    """(regime, q): the parameters of each regime. There is a single row if no parameter changes."""

    @property
    def impacts_by_part(self) -> FloatArray:
        """(regime, n, n): P_r·Λ_r^½, the impacts of shocks of one standard deviation in each regime.

        Any record that is added to a structure is asked for this, and by default gives None. Forecasts, for example,
        take the last regime's impacts from it.
        """
        return self.impacts

    @property
    def variances_by_part(self) -> FloatArray:
        """(regime, shock): the shocks' variances in each regime, relative to the first.

        These are the diagonals of Λ_r. A shock of one standard deviation has the impact P_r·Λ_r^½, and historical
        decompositions divide that by Λ_r^½, so that a change in volatility shows in the shocks.
        """
        return self.variances
