"""The blocks that every summary and report is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

Record = dict[str, Any]  # what a to_dict() returns


@dataclass(frozen=True)
class Math:
    """A formula, in LaTeX and as plain text."""

    tex: str
    text: str

    @property
    def width(self) -> int:
        """Roughly how many characters wide it is once typeset, with a fraction stacked."""
        return max(1 + 3 * sum(c not in "*[],^_ " for c in part) // 4 for part in self.text.split("/"))


Inline = str | Math
Text = Inline | Sequence[Inline]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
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


def matrix_width(rows: Sequence[Sequence[Math]]) -> int:
    """In characters once typeset, with the gaps between its columns."""
    return sum(2 + max(cell.width for cell in column) for column in zip(*rows))


@dataclass(frozen=True)
class Table:
    caption: Text
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    labels: int = 1
    """How many columns hold labels, set to the left; the rest hold numbers."""
    name: str = ""
    """What a report cites it by; by default, the first words of its caption."""


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[[], Any]


@dataclass(frozen=True)
class PageBreak:
    pass


Block = Heading | Paragraph | Formula | Matrices | Table | Figure | PageBreak


def parts(text: Text) -> Sequence[Inline]:
    return [text] if isinstance(text, str | Math) else text


def joined(items: Sequence[Text], separator: str = ", ", last: str | None = None) -> list[Inline]:
    """a, b and c."""
    result: list[Inline] = []
    for k, item in enumerate(items):
        result += [last if last and k == len(items) - 1 else separator] if k else []
        result += parts(item)
    return result


def listing(items: Sequence[Text], most: int = 24) -> list[Inline]:
    """Items joined by commas and `and`, with a count in place of the end of a long list."""
    shown = list(items) if len(items) <= most else [*items[: most - 4], f"{len(items) - most + 4} more"]
    return joined(shown, last=" and ")


def known_columns(paths: Record) -> list[int]:
    """The shocks that are identified. The others have no values."""
    return [j for j, value in enumerate(paths["values"][0][0]) if value is not None]


def shown_horizons(first: int, last: int) -> list[int]:
    """The few that a table has room for."""
    return [h for h in (0, 1, 2, 4, 8, 12, 20, 40) if first <= h < last] + [last]


def number(value: float | None, digits: int = 4) -> Math:
    """A number to `digits` significant digits; a dash where there is none."""
    if value is None or not math.isfinite(value):
        return Math(r"\text{--}", "-")
    if value == 0:
        return Math("0", "0")
    if 1e-4 <= abs(value) < 1e6:
        return fixed(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
    mantissa, exponent = f"{value:.{digits - 2}e}".split("e")
    return Math(rf"{mantissa} \times 10^{{{int(exponent)}}}", f"{mantissa}e{exponent}")


def fixed(value: float | None, decimals: int) -> Math:
    if value is None or not math.isfinite(value):
        return number(None)
    text = f"{value:z.{decimals}f}"
    return Math(text, text)


def column_of_numbers(values: Sequence[float | None], digits: int = 4) -> list[Math]:
    """Numbers with the same decimals, so that they line up and rounding noise reads as zero."""
    largest = max((abs(value) for value in values if value is not None and math.isfinite(value)), default=0)
    if not 1e-4 <= largest < 1e6:
        return [number(0 if value is not None and abs(value) < 1e-10 * largest else value, digits) for value in values]
    return [fixed(value, max(0, digits - 1 - max(math.floor(math.log10(largest)), -9))) for value in values]
