"""What the explorer asks of a kind of assumption that has controls of its own. The page draws them in page/KIND.js."""

from collections.abc import Callable
from typing import Any

from ...model import Model


class Controls:
    """The server's side of one kind's controls. By default each method adds nothing.

    Every kind is asked about every model, since the page offers the controls before the model has such an assumption.
    """

    def board_entries(self, model: Model) -> dict[str, Any]:
        """What the page needs in order to draw the controls, as plain values by key."""
        return {}

    def edits(self) -> dict[str, Callable[..., None]]:
        """The edits that the controls can ask for, by name. Each takes the TOML document, the model and keywords."""
        return {}

    def parameters_named(self, model: Model) -> tuple[str, ...]:
        """The parameters that the assumption refers to by name, whose cells a repair must therefore not overwrite."""
        return ()
