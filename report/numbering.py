"""The numbers and names by which a report's tables, figures, equations and sections are cited.

Each kind is numbered from 1. A name is made from the first words of a caption or a title, so it stays as it is when
other parts of the report come and go. A paper can cite it with `\\ref`, and `--table` can choose a table by it.

A report is a list of *blocks*, such as headings, paragraphs and tables. A block's *label* is its kind ("tab", "fig",
"eq" or "sec"), its number and its name.
"""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..model import ReportError
from .document import Block, Figure, Formula, Heading, Matrices, Table
from .formats.terminal import plain

_FILLER_WORDS = {"a", "an", "the", "of", "to", "in", "at", "on", "by", "which", "has", "all", "one", "each", "for"}
_WORDS_IN_A_NAME = 2


class Label(NamedTuple):
    """How one block is cited."""

    kind: str
    """`tab`, `fig`, `eq` or `sec`."""
    number: int
    """Its place among the blocks of its kind, from 1."""
    name: str
    """No other block of its kind has it."""

    @property
    def key(self) -> str:
        """The block's id in an HTML page, such as "tab:impact", so that links like those of the contents reach it."""
        return f"{self.kind}:{self.name}"


def labelled(blocks: Iterable[Block]) -> list[tuple[Block, Label | None]]:
    """Each block with its label, or with None if it is never cited. A name that recurs gets "--2", "--3" and so on."""
    count_of_kind = Counter[str]()
    count_of_name = Counter[tuple[str, str]]()
    pairs: list[tuple[Block, Label | None]] = []
    for block in blocks:
        kind_and_name = _kind_and_name(block)
        if kind_and_name is None:
            pairs.append((block, None))
            continue
        kind, name = kind_and_name
        count_of_kind[kind] += 1
        count_of_name[kind_and_name] += 1
        if count_of_name[kind_and_name] > 1:
            name += f"--{count_of_name[kind_and_name]}"
        pairs.append((block, Label(kind, count_of_kind[kind], name)))
    return pairs


def find_table(blocks: Iterable[Block], wanted: str | int) -> tuple[Table, Label]:
    """The table that the user asked for by its number, by its name, or by a start that only one name has.

    If none or several match, a ReportError lists those to choose from.
    """
    tables = [(block, label) for block, label in labelled(blocks) if isinstance(block, Table) and label]
    text = str(wanted).lower()
    matches = [(table, label) for table, label in tables if text in (str(label.number), label.name)]
    if not matches:
        matches = [(table, label) for table, label in tables if label.name.startswith(text)]
    if len(matches) == 1:
        return matches[0]

    fault = "several tables" if matches else "no table"
    choices = ", ".join(f"{label.number} {label.name}" for _, label in matches or tables)
    remedy = f"Choose a number or a name: {choices}." if choices else "It has none: give the model data."
    raise ReportError(f"The report has {fault} {wanted!r}. {remedy}")


def _kind_and_name(block: Block) -> tuple[str, str] | None:
    """The kind of a block's label, and the name that its content gives it; None for a block that is never cited."""
    match block:
        case Table():
            return "tab", block.name or _name_from(plain(block.caption), "table")
        case Figure():
            return "fig", block.name.replace("_", "-")
        case Matrices(items):
            first_label, _ = items[0]
            return "eq", _name_from(first_label.text, "matrix")
        case Formula(math):
            left_side = math.text.partition("=")[0]
            return "eq", _name_from(left_side, "formula")
        case Heading(text):
            return "sec", _name_from(text, "section")
    return None


def _name_from(text: str, fallback: str) -> str:
    """A name to cite a block by, such as "rank-condition" for the title "The rank condition".

    It is the first words before any comma, colon or bracket, without fillers such as "the"; or `fallback` if none.
    """
    opening = re.split(r"[,:]| \(", text.lower())[0]
    words = re.findall(r"[a-z0-9]+", opening)
    telling_words = [word for word in words if word not in _FILLER_WORDS] or words
    return "-".join(telling_words[:_WORDS_IN_A_NAME]) or fallback
