"""The numbers and names by which a report's tables, figures and equations are cited."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..model import ReportError
from .document import Block, Figure, Formula, Heading, Matrices, Table
from .formats.terminal import plain

_FILLERS = {"a", "an", "the", "of", "to", "in", "at", "on", "by", "which", "has", "all", "one", "each", "for"}


class Label(NamedTuple):
    kind: str
    """`tab`, `fig`, `eq` or `sec`."""
    number: int
    name: str
    """It comes from the content, so it stays as it is when other parts come and go."""

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.name}"


def labelled(blocks: Iterable[Block]) -> list[tuple[Block, Label | None]]:
    numbers, uses, found = Counter[str](), Counter[tuple[str, str]](), list[tuple[Block, Label | None]]()
    for block in blocks:
        label = None
        if own := _kind_and_name(block):
            kind, name = own
            numbers[kind] += 1
            uses[own] += 1
            label = Label(kind, numbers[kind], name if uses[own] == 1 else f"{name}--{uses[own]}")
        found.append((block, label))
    return found


def find_table(blocks: Iterable[Block], wanted: str | int) -> tuple[Table, Label]:
    """By its number, its name, or a start that only one name has."""
    tables = [(block, label) for block, label in labelled(blocks) if isinstance(block, Table) and label]
    text = str(wanted).lower()
    found = [own for own in tables if text in (str(own[1].number), own[1].name)]
    found = found or [own for own in tables if own[1].name.startswith(text)]
    if len(found) != 1:
        names = ", ".join(f"{label.number} {label.name}" for _, label in found or tables)
        remedy = f"Choose a number or a name: {names}." if names else "It has none: give the model data."
        raise ReportError(f"The report has {'several tables' if found else 'no table'} {wanted!r}. {remedy}")
    return found[0]


def _kind_and_name(block: Block) -> tuple[str, str] | None:
    match block:
        case Table():
            return "tab", block.name or _slug(plain(block.caption), "table")
        case Figure():
            return "fig", block.name.replace("_", "-")
        case Matrices(items):
            return "eq", _slug(items[0][0].text, "matrix")
        case Formula(math):
            return "eq", _slug(math.text.partition("=")[0], "formula")
        case Heading(text):
            return "sec", _slug(text, "section")
    return None


def _slug(text: str, fallback: str) -> str:
    words = re.findall(r"[a-z0-9]+", re.split(r"[,:]| \(", text.lower())[0])
    return "-".join(([word for word in words if word not in _FILLERS] or words)[:2]) or fallback
