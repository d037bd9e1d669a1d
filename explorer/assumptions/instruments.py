"""The explorer's controls for external instruments: which shocks each instrument may move with.

The explorer is the page in the browser on which a user edits a model.
"""

from typing import Any

from ...model import Model
from .interface import Controls


class InstrumentControls(Controls):
    """The page sets the whole table `instruments` at once, so they need no edit of their own."""

    def board_entries(self, model: Model) -> dict[str, Any]:
        """The model's instruments, each with the shocks that it may move with, for the page to fill its controls."""
        return {"instruments": model.instruments}
