"""Variables and shocks, as users choose them: by name, or by position from 0.

Each function turns such a choice into positions, or raises a ModelError that suggests the nearest name.
"""

from collections.abc import Sequence

from ...model import ModelError
from ...model.errors import suggestion
from ...model.limits import whole_number

Labels = str | int | Sequence[str | int] | None
"""A name, a position, a list of those, or None for all."""


def position(label: object, names: Sequence[str], noun: str) -> int:
    """Return the position among `names` of one name or position. `noun` says in an error what was being chosen."""
    if not isinstance(label, str):
        return whole_number(label, f"the {noun}", 0, len(names) - 1)
    if label not in names:
        raise ModelError(f"There is no {noun} {label!r}. {suggestion(label, names)}")
    return names.index(label)


def positions(labels: Labels, names: Sequence[str], noun: str) -> list[int]:
    """Return the positions among `names` of one label or of several, in the order given; or of all names, for None."""
    if labels is None:
        return list(range(len(names)))
    return [position(label, names, noun) for label in listed_labels(labels, noun)]


def listed_labels(labels: Labels, noun: str) -> list[object]:
    """Return one label or several as a list, which must not be empty. The labels themselves are not checked."""
    if labels is not None and hasattr(labels, "tolist"):  # an array, or a pandas Index
        labels = labels.tolist()
    chosen = labels if isinstance(labels, list | tuple | range) else [labels]
    if not chosen:
        raise ModelError(f"No {noun} was chosen. Name at least one.")
    return list(chosen)


def known_shocks(labels: Labels, names: Sequence[str], lost: Sequence[int]) -> list[int]:
    """Return the positions of the chosen shocks; or, for None, of all that are identified.

    `lost` are the positions of those that are not identified. To choose one of them is an error.
    """
    chosen = positions(labels, names, "shock")
    if labels is None:
        return [j for j in chosen if j not in lost]
    for j in chosen:
        if j in lost:
            raise ModelError(f"The shock {names[j]} is not identified. Choose another, or add restrictions.")
    return chosen
