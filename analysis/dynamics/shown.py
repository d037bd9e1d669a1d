"""The choice of the shocks that summaries, figures and reports show.

The first of these decides: the argument `shocks` of the call; the key `shocks` in the model file's table [responses];
the targets, if the user chose them; and otherwise all the shocks that are identified. Targets that only follow from
signs or instruments don't count, since a sign that turns one shock round says nothing of the user's interest in others.

The choice changes no array, frame or CSV file. report/shown.py applies it to what a person reads. For that it must know
which shocks a parameter or a warning concerns, and this file works that out too. The model is A u = B e, and the shocks
that are not identified are called `lost`.
"""

from collections.abc import Iterable, Sequence
from typing import Self

from ...model import Model
from ...model.errors import at_place
from ...model.syntax.values import listed
from ...report.shown import concerns
from ..estimation.record import Fit
from .labels import Labels, known_shocks

ALL = "all"  # the value of `shocks` that asks for every identified shock
WAY_TO_ALL = 'For all, use to_frame() or plot(shocks="all").'  # what a printed object advises


def chosen_shocks(labels: Labels, names: Sequence[str], lost: Sequence[int], usual: Sequence[int] | None) -> list[int]:
    """Return the positions of the shocks to show for a user's `shocks`, which is given here as `labels`.

    None stands for the `usual` ones, or for all if those are None too. The word "all" stands for every identified
    shock, unless a shock has that name. An unknown shock, or one that is not identified, is a ModelError.
    """
    if labels is None and usual is not None:
        return list(usual)
    if asks_for_all(labels, names):
        labels = None
    return known_shocks(labels, names, lost)


def asks_for_all(labels: Labels, names: Sequence[str]) -> bool:
    """Say whether a user's `shocks` is the word "all", alone or in a list, and none of the `names` is that word."""
    return ALL not in names and any(isinstance(label, str) and label == ALL for label in listed(labels))


def shown_shocks(fit: Fit, labels: Labels = None) -> list[int]:
    """Return the positions of the shocks that a fit shows, each once and in the model's order.

    `labels` is the `shocks` of the call, if it has any.
    """
    model = fit.model
    lost = fit.scheme.solution.lost
    if labels is None:
        labels = model.responses.get("shocks")
    targets = [j for j in model.structure.targets if j not in lost] if model.chooses_targets else []
    with at_place("shocks to show"):
        return sorted(set(chosen_shocks(labels, fit.shock_names, lost, usual=targets or None)))


def parameter_shocks(model: Model) -> dict[str, list[int]]:
    """Return, for each parameter that stands in a cell of A or B, the positions of the shocks that it belongs to.

    A cell of B belongs to the shock of its column. A cell of A belongs to each shock that enters its equation, which in
    a K-model is the shock of its row.
    """
    structure = model.structure
    shocks_in_equation = [{j for j, cell in enumerate(row) if cell} for row in structure.B]
    shocks_of: dict[str, set[int]] = {}
    for side, row, column, cell in structure.cells():
        is_in_B = side == 1
        for name in cell.names:
            shocks_of.setdefault(name, set()).update({column} if is_in_B else shocks_in_equation[row])
    return {name: sorted(shocks_of[name]) for name in model.parameters if name in shocks_of}


class AboutShocks(str):
    """The text of a warning that concerns only some shocks, and so is left out wherever none of them is shown.

    It is a string in every other way, so it travels with the warnings that concern the whole model.
    """

    shocks: tuple[int, ...]

    def __new__(cls, text: str, shocks: Iterable[int] = ()) -> Self:
        """Mark the `text` as being about the `shocks` at these positions."""
        warning = super().__new__(cls, text)
        warning.shocks = tuple(sorted({int(shock) for shock in shocks}))
        return warning


def warning_shocks(warnings: Iterable[str]) -> dict[str, tuple[int, ...]]:
    """Return the positions of the shocks that each warning concerns, by its text. General warnings have no entry."""
    return {str(text): text.shocks for text in warnings if isinstance(text, AboutShocks)}


def warnings_about(shown: Sequence[int] | None, warnings: Sequence[str]) -> list[str]:
    """Return the warnings that concern the whole model or one of the `shown` shocks. None shows all the shocks."""
    shocks_of = warning_shocks(warnings)
    return [text for text in warnings if shown is None or concerns(shocks_of.get(text), shown)]
