"""Variables and shocks, as users choose them: by name, or by position from 0."""

from collections.abc import Sequence

from ...model import ModelError
from ...model.errors import suggestion
from ...model.limits import whole_number

Labels = str | int | Sequence[str | int] | None


def positions(items: Labels, names: Sequence[str], noun: str) -> list[int]:
    """The places of one item or several; of all, for None."""
    if items is None:
        return list(range(len(names)))
    items = items.tolist() if hasattr(items, "tolist") else items
    chosen = items if isinstance(items, list | tuple | range) else [items]
    if not chosen:
        raise ModelError(f"No {noun} was chosen. Name at least one.")
    return [position(item, names, noun) for item in chosen]


def known_shocks(items: Labels, names: Sequence[str], lost: Sequence[int]) -> list[int]:
    """By default, all that are identified."""
    chosen = positions(items, names, "shock")
    if items is not None and (refused := [j for j in chosen if j in lost]):
        raise ModelError(f"The shock {names[refused[0]]} is not identified. Choose another, or add restrictions.")
    return [j for j in chosen if j not in lost]


def position(item: object, names: Sequence[str], noun: str) -> int:
    if not isinstance(item, str):
        return whole_number(item, f"the {noun}", 0, len(names) - 1)
    if item not in names:
        raise ModelError(f"There is no {noun} {item!r}. {suggestion(item, names)}")
    return names.index(item)
