"""The explorer's controls for regimes of volatility: their breaks, and the shocks whose variance is constant.

The explorer is the page in the browser on which a user edits a model. A *break* is the first period of a new regime.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

from tomlkit import TOMLDocument

from ...model import Model
from ..documents import set_key
from .interface import Controls

_COUNT = re.compile(r"\s*[0-9]\s*")  # one digit is a count of regimes; a longer number is a year or an observation


class RegimeControls(Controls):
    """A field for the breaks, and a box for each shock."""

    def board_entries(self, model: Model) -> dict[str, Any]:
        """The model's table `regimes`, or None if it has none, from which the page fills in these controls."""
        return {"regimes": model.regimes}

    def edits(self) -> dict[str, Callable[..., None]]:
        """The functions that change the model file, by the name that the page sends to the server for each.

        There is one, "regimes", which rewrites that table of the file.
        """
        return {"regimes": _edit_regimes}

    def parameters_named(self, model: Model) -> tuple[str, ...]:
        """The parameters that change between regimes. The editor must not overwrite their cells with numbers."""
        return tuple((model.regimes or {}).get("changing", ()))


def _edit_regimes(
    document: TOMLDocument, model: Model, breaks: str | None = None, constant: Sequence[str] | None = None
) -> None:
    """Write the user's input into the model file's table `regimes`. An argument that is None changes nothing.

    `breaks` is as the user typed it: dates, a count of regimes, or nothing, which removes the table. `constant` names
    the shocks whose variance doesn't change.
    """
    table = {key: value for key, value in (model.regimes or {}).items() if value}
    if breaks is not None:
        dates = breaks.replace(",", " ").split()
        if not dates:
            table = {}
        table.pop("count", None)
        table.pop("breaks", None)
        if _COUNT.fullmatch(breaks):
            table["count"] = int(breaks)
        else:
            table["breaks"] = dates
    if constant is not None:
        table["constant"] = list(constant)
    if table.get("breaks"):  # they imply the count
        table.pop("count", None)
    document.pop("regimes", None)  # it may be a [regimes] section, and is written back inline
    set_key(document, ["regimes"], {key: value for key, value in table.items() if value})
