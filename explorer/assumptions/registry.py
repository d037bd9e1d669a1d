"""The one list of the kinds of assumption that have controls of their own in the explorer."""

from .instruments import InstrumentControls
from .interface import Controls
from .regimes import RegimeControls

ROOMS: dict[str, Controls] = {"instruments": InstrumentControls(), "regimes": RegimeControls()}
