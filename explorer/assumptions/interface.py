"""What the explorer, svarid's page in the browser, asks of an identifying assumption that has controls of its own.

External instruments and volatility regimes have such controls: fields and boxes beside the matrices. Each has a
subclass of `Controls` on the server, and a script in page/ that draws them.
"""

from collections.abc import Callable
from typing import Any

from ...model import Model


class Controls:
    """The server's side of one kind's controls. By default each method adds nothing.

    Every kind is asked about every model, since the page offers the controls before the model has such an assumption.
    """

    def board_entries(self, model: Model) -> dict[str, Any]:
        """The values by key that the page needs to draw these controls. By default there are none.

        An override gives the assumption as the model states it, such as its instruments. It is sent to the page after
        each edit.
        """
        return {}

    def edits(self) -> dict[str, Callable[..., None]]:
        """The functions, by name, by which these controls change the model file. By default there are none.

        Each takes the TOML document, which it changes in place, the model before the edit, and the page's keywords.
        """
        return {}

    def parameters_named(self, model: Model) -> tuple[str, ...]:
        """The parameters that this assumption refers to by name. By default there are none.

        Volatility regimes, for example, name the parameters that change between them. When the user accepts a suggested
        restriction, the editor won't overwrite the cell of such a parameter with a number, as the name would be lost.
        """
        return ()
