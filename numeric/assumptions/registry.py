"""The kinds of assumption that add moments to the structural estimator. This is the one shared file that lists them.

They bring moments beyond one residual covariance: volatility regimes a covariance for each regime, and instruments
their covariances with the residuals. `ROOMS` maps the name of each kind to the class that estimates with it.
"""

from ...model import Structure
from .instruments.estimation import InstrumentsInEstimator
from .interface import Assumption
from .regimes.estimation import RegimesInEstimator

# The order matters. Regimes fix the versions of θ, for each of which the instruments have their own covariances.
# The instruments' distance covers the regimes' moments too, so it comes later and replaces their likelihood.
ROOMS: dict[str, type[Assumption]] = {
    "regimes": RegimesInEstimator,
    "instruments": InstrumentsInEstimator,
}


def kinds_with_added_moments(structure: Structure) -> list[type[Assumption]]:
    """The classes of those of a model's assumptions that add moments, in the order of `ROOMS`.

    The list is empty for a model that is estimated from the residual covariance alone.
    """
    stated = {assumption.kind for assumption in structure.assumptions}
    return [room for kind, room in ROOMS.items() if kind in stated]
