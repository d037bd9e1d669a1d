"""The blocks that every summary and report is made of, and the ways to write lists and numbers in them.

A document is a list of blocks: headings, paragraphs, formulas, tables and figures. It says nothing of how it is set, so
the same list can be printed in a terminal, or written as LaTeX or HTML (`formats/`). The text inside a block is a
sequence of *inline* parts. Each part is a plain string, which a format escapes, or a `Math`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

Record = dict[str, Any]
"""What a `to_dict()` returns: plain values, with None for a number that is missing or infinite."""

# Numbers of these sizes are written in full. Smaller and larger ones get a power of ten.
_SMALLEST_IN_FULL = 1e-4
_LARGEST_IN_FULL = 1e6

ROUNDING = 1e-10
"""A value that is this small beside its neighbours is taken for rounding noise."""

_USUAL_HORIZONS = (0, 1, 2, 4, 8, 12, 20, 40)


@dataclass(frozen=True)
class Math:
    """A formula, in LaTeX and as plain text."""

    tex: str
    text: str

    @property
    def width(self) -> int:
        """Roughly how many characters wide the formula is once typeset.

        It decides whether a matrix or a vector fits the page. It is estimated from `text`, the formula's plain form,
        such as "B[1,2]/a". A fraction is stacked, so only its wider part counts. Characters such as * and [ take no
        room in print, and the rest are about three quarters as wide, since many are subscripts.
        """
        printed_counts = [sum(character not in "*[],^_ " for character in part) for part in self.text.split("/")]
        return 1 + 3 * max(printed_counts) // 4


Inline = str | Math
Text = Inline | Sequence[Inline]


@dataclass(frozen=True)
class Heading:
    """The title of a section. Level 1 is the highest."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """Running text, with any formulas inside it."""

    text: Text
    style: str = ""
    """`lead` for a verdict, `detail` for the lines under it, `warning`, or `note` for small print."""


@dataclass(frozen=True)
class Formula:
    """A formula on a line of its own."""

    math: Math


@dataclass(frozen=True)
class Matrices:
    """Labelled matrices side by side."""

    items: Sequence[tuple[Math, Sequence[Sequence[Math]]]]
    """The label and the rows of each matrix."""


@dataclass(frozen=True)
class Table:
    """Rows of cells under a header. A last part "*" in a cell is a mark of significance, and " " is room for one."""

    caption: Text
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    labels: int = 1
    """How many columns hold labels, set to the left; the rest hold numbers."""
    name: str = ""
    """What a report cites it by; by default, the first words of its caption."""


@dataclass(frozen=True)
class Figure:
    """A picture, which is drawn only when a format needs it."""

    name: str
    """The stem of its file's name, and what a report cites it by."""
    caption: str
    draw: Callable[[], Any]
    """Returns a new matplotlib figure."""


@dataclass(frozen=True)
class PageBreak:
    """The start of a new page, in formats that have pages."""


Block = Heading | Paragraph | Formula | Matrices | Table | Figure | PageBreak


class Section(NamedTuple):
    """A title and the blocks under it."""

    title: str
    blocks: list[Block]


def with_headings(sections: Iterable[Section], level: int) -> list[Block]:
    """The blocks of the sections in one list, each section under a heading of this level. Empty ones are left out."""
    blocks: list[Block] = []
    for section in sections:
        if section.blocks:
            blocks += [Heading(section.title, level), *section.blocks]
    return blocks


def paragraphs(lines: Iterable[Text], style: str = "") -> list[Block]:
    """A paragraph for each line, in a `style` such as "detail" (indented), "warning" or "note" (small print)."""
    return [Paragraph(line, style) for line in lines]


def matrix_width(rows: Sequence[Sequence[Math]]) -> int:
    """Roughly how many characters wide a matrix is once typeset, with two of space for each column.

    It decides whether a matrix fits the page, or must be scaled or left out.
    """
    return sum(2 + max(cell.width for cell in column) for column in zip(*rows))


def parts(text: Text) -> Sequence[Inline]:
    """A text as a sequence of strings and formulas, so that callers needn't ask whether it is one part or several."""
    return [text] if isinstance(text, str | Math) else text


def joined(items: Sequence[Text], separator: str = ", ", last: str | None = None) -> list[Inline]:
    """The items as one text, with `separator` between them; or `last`, if it is given, before the final item.

    It is `str.join` for texts that may hold formulas.
    """
    text: list[Inline] = []
    for position, item in enumerate(items):
        if position > 0:
            is_final = position == len(items) - 1
            text.append(last if last and is_final else separator)
        text += parts(item)
    return text


def listing(items: Sequence[Text], most: int = 24) -> list[Inline]:
    """The items as "a, b and c". A list of more than `most` ends in a count instead, as in "a, b and 7 more"."""
    if len(items) > most:
        shown_count = most - 4  # so that the count never stands for only one or two
        items = [*items[:shown_count], f"{len(items) - shown_count} more"]
    return joined(items, last=" and ")


def first_few(items: Sequence[Text], most: int) -> list[Inline]:
    """A list such as "a; b; and 3 more": the first `most` items, and then a count of any others.

    The semicolons suit items that may hold commas, such as restrictions on B[1,2].
    """
    others = f"; and {len(items) - most} more" if len(items) > most else ""
    return [*joined(items[:most], "; "), others]


def known_columns(paths: Record) -> list[int]:
    """The positions of the identified shocks, which are the only ones that tables and plots can show.

    `paths` is a record of responses or variance shares. Its `values` are by (horizon, variable, shock), with None for a
    shock that is not identified.
    """
    first_row = paths["values"][0][0]
    return [shock for shock, value in enumerate(first_row) if value is not None]


def shown_horizons(first: int, last: int) -> list[int]:
    """The few horizons from `first` to `last` that a table has room for, such as 0, 1, 2, 4, 8 and always `last`."""
    return [horizon for horizon in _USUAL_HORIZONS if first <= horizon < last] + [last]


def number(value: float | None, digits: int = 4) -> Math:
    """A number to `digits` significant digits, or one fewer if it needs a power of ten. A missing number is a dash."""
    if value is None or not math.isfinite(value):
        return Math(r"\text{--}", "-")
    if value == 0:
        return Math("0", "0")
    if _SMALLEST_IN_FULL <= abs(value) < _LARGEST_IN_FULL:
        return fixed(value, _decimals_for(abs(value), digits))
    mantissa, exponent = f"{value:.{digits - 2}e}".split("e")
    return Math(rf"{mantissa} \times 10^{{{int(exponent)}}}", f"{mantissa}e{exponent}")


def fixed(value: float | None, decimals: int) -> Math:
    """A number with this many decimals, and no minus sign if it rounds to zero. A missing number is a dash."""
    if value is None or not math.isfinite(value):
        return number(None)
    text = f"{value:z.{decimals}f}"
    return Math(text, text)


def column_of_numbers(values: Sequence[float | None], digits: int = 4) -> list[Math]:
    """Numbers with the same decimals, so that they line up and rounding noise reads as zero.

    The largest gets `digits` significant digits. If it needs a power of ten, each number is written by itself.
    """
    largest = max((abs(value) for value in values if value is not None and math.isfinite(value)), default=0)
    if _SMALLEST_IN_FULL <= largest < _LARGEST_IN_FULL:
        decimals = _decimals_for(largest, digits)
        return [fixed(value, decimals) for value in values]
    return [number(without_noise(value, largest), digits) for value in values]


def without_noise(value: float | None, largest: float) -> float | None:
    """The value, or 0 if it is only rounding noise beside the `largest` of its neighbours.

    So a restricted zero that was computed as 1e-17 is printed as 0.
    """
    if value is not None and abs(value) < ROUNDING * largest:
        return 0
    return value


def _decimals_for(size: float, digits: int) -> int:
    """How many decimals show a positive number of this `size` to `digits` significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(size)))
