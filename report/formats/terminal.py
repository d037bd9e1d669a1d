"""Blocks as plain text."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from ..document import Block, Formula, Heading, Math, Matrices, Paragraph, Table, Text, parts

WIDTH = 100
_SHORT = 40  # characters
_TIE = "\N{NO-BREAK SPACE}"


def plain(text: Text) -> str:
    return "".join(part if isinstance(part, str) else part.text for part in parts(text))


def to_text(blocks: Iterable[Block]) -> str:
    lines: list[str] = []
    for block in blocks:
        new = _lines(block)
        attached = isinstance(block, Paragraph) and block.style == "detail"
        if new and lines and not attached and not set(lines[-1]) <= set("=-"):
            lines.append("")
        lines += new
    # Control characters in a user's title could drive the terminal.
    return "\n".join("".join(filter(str.isprintable, re.sub(r"\s", " ", line.rstrip()))) for line in lines)


def _lines(block: Block) -> list[str]:
    match block:
        case Heading(text, level):
            return [text, ("-" if level > 1 else "=") * min(len(text), WIDTH)]
        case Paragraph(text, style):
            first, rest = {"detail": ("  ", "    "), "warning": ("Warning: ", "  ")}.get(style, ("", ""))
            return _wrapped(text, first, rest)
        case Formula(math):
            return textwrap.wrap(math.text, WIDTH, initial_indent="    ", subsequent_indent="        ")
        case Matrices(items):
            texts = [_matrix(label.text, [[cell.text for cell in row] for row in rows]) for label, rows in items]
            return _side_by_side(texts)
        case Table():
            return _table(block)
    return []


def _wrapped(text: Text, first: str = "", rest: str = "") -> list[str]:
    """A short formula is not broken across lines."""
    tied = [p.text.replace(" ", _TIE) if isinstance(p, Math) and len(p.text) < _SHORT else p for p in parts(text)]
    wrapper = textwrap.TextWrapper(WIDTH, first, rest, break_long_words=False, break_on_hyphens=False)
    return [line.replace(_TIE, " ") for line in wrapper.wrap(plain(tied))]


def _aligned(rows: Sequence[Sequence[str]], labels: int) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    sides = [str.ljust] * labels + [str.rjust] * len(widths)
    return ["  ".join(justify(cell, width) for justify, cell, width in zip(sides, row, widths)) for row in rows]


def _table(table: Table) -> list[str]:
    rows = [[plain(cell) for cell in row] for row in (table.header, *table.rows)]
    lines = _wrapped(table.caption)
    for panel in panels([max(map(len, column)) + 2 for column in zip(*rows)], table.labels, WIDTH + 10):
        lines += ["  " + line for line in _aligned([[row[k] for k in panel] for row in rows], table.labels)]
    return lines


def panels(widths: Sequence[int], labels: int, room: int) -> list[list[int]]:
    """The columns of a wide table in groups that fit, each with the label columns again."""
    groups = [list(range(labels))]
    for k in range(labels, len(widths)):
        if len(groups[-1]) > labels and sum(widths[j] for j in groups[-1]) + widths[k] > room:
            groups.append(list(range(labels)))
        groups[-1].append(k)
    return groups


def _matrix(label: str, rows: Sequence[Sequence[str]]) -> list[str]:
    body = _aligned(rows, 0) or [""]
    lead = f"{label} = "
    return [(lead if k == (len(body) - 1) // 2 else " " * len(lead)) + f"[ {line} ]" for k, line in enumerate(body)]


def _side_by_side(matrices: Sequence[list[str]]) -> list[str]:
    lines: list[str] = []
    row: list[str] = []
    for matrix in matrices:
        if row and (len(row) != len(matrix) or len(row[0]) + len(matrix[0]) + 4 > WIDTH):
            lines, row = [*lines, *row, ""], []
        row = [f"{left}    {right}" for left, right in zip(row or [""] * len(matrix), matrix)]
    return lines + row
