"""The explorer's controls for external instruments: which shocks each instrument may move with."""

from typing import Any

from ...model import Model
from .interface import Controls


class InstrumentControls(Controls):
    """The page sets the whole table `instruments` at once, so they need no edit of their own."""

    def board_entries(self, model: Model) -> dict[str, Any]:
        return {"instruments": model.instruments}
