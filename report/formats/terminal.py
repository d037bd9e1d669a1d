"""Blocks as plain text, for a terminal or a text file.

Paragraphs are wrapped, the columns of tables and matrices are aligned with spaces, and a table that is too wide is
split into groups of columns. Figures are left out.

A *block* is a heading, a paragraph, a formula, a table or a like part of a document. A *text* inside it is a string, a
formula (`Math`), or a sequence of those *parts*.
"""

import re
import textwrap
from collections.abc import Iterable, Sequence

from ..document import Block, Formula, Heading, Inline, Math, Matrices, Paragraph, Table, Text, parts

_WIDTH = 100  # characters
_TABLE_WIDTH = 110  # a little overrun reads better than a split
_SHORT_FORMULA = 40  # one of fewer characters is not broken across lines
_NO_BREAK = "\N{NO-BREAK SPACE}"
_MATRIX_SEPARATOR = "    "

# By the style of a paragraph: what stands before its first line, and before each later one.
_INDENTS = {"detail": ("  ", "    "), "warning": ("Warning: ", "  ")}


def plain(text: Text) -> str:
    """A text as one string, with its formulas in their plain form."""
    return "".join(part if isinstance(part, str) else part.text for part in parts(text))


def to_text(blocks: Iterable[Block]) -> str:
    """The blocks as lines of text. A blank line parts them, except after a heading and before a line of detail."""
    lines: list[str] = []
    for block in blocks:
        block_lines = _lines_of(block)
        is_detail = isinstance(block, Paragraph) and block.style == "detail"
        if block_lines and lines and not is_detail and not _is_underline(lines[-1]):
            lines.append("")
        lines += block_lines
    return "\n".join(_printable(line) for line in lines)


def _is_underline(line: str) -> bool:
    """Whether the line is the row of = or - under a heading, after which no blank line is needed."""
    return set(line) <= {"=", "-"}


def _printable(line: str) -> str:
    """The line without control characters, with which a user's title could drive the terminal."""
    with_plain_spaces = re.sub(r"\s", " ", line.rstrip())
    return "".join(filter(str.isprintable, with_plain_spaces))


def _lines_of(block: Block) -> list[str]:
    """The lines of one block. A figure and a page break have none."""
    match block:
        case Heading(text, level):
            underline = "-" if level > 1 else "="
            return [text, underline * min(len(text), _WIDTH)]
        case Paragraph(text, style):
            return _wrapped(text, *_INDENTS.get(style, ("", "")))
        case Formula(math):
            return textwrap.wrap(math.text, _WIDTH, initial_indent="    ", subsequent_indent="        ")
        case Matrices(items):
            return _side_by_side([_matrix_lines(label, rows) for label, rows in items])
        case Table():
            return _table_lines(block)
    return []


def _wrapped(text: Text, first_indent: str = "", later_indent: str = "") -> list[str]:
    """A text broken into lines at its spaces, though never inside a short formula."""
    unbreakable = plain([_kept_together(part) for part in parts(text)])
    wrapper = textwrap.TextWrapper(_WIDTH, first_indent, later_indent, break_long_words=False, break_on_hyphens=False)
    return [line.replace(_NO_BREAK, " ") for line in wrapper.wrap(unbreakable)]


def _kept_together(part: Inline) -> Inline:
    """A part of a text, ready for wrapping: a short formula gets no-break spaces, and anything else is unchanged."""
    if isinstance(part, Math) and len(part.text) < _SHORT_FORMULA:
        return part.text.replace(" ", _NO_BREAK)
    return part


def _aligned(rows: Sequence[Sequence[str]], labels: int) -> list[str]:
    """Rows of cells as lines. The first `labels` columns are set to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    justifiers = [str.ljust] * labels + [str.rjust] * (len(widths) - labels)
    return ["  ".join(justify(cell, width) for justify, cell, width in zip(justifiers, row, widths)) for row in rows]


def _table_lines(table: Table) -> list[str]:
    """A table's caption, and then its header and rows once for each group of columns that fits the width."""
    rows = [[plain(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) + 2 for column in zip(*rows)]
    lines = _wrapped(table.caption)
    for columns in column_groups(widths, table.labels, _TABLE_WIDTH):
        cells = [[row[k] for k in columns] for row in rows]
        lines += ["  " + line for line in _aligned(cells, table.labels)]
    return lines


def column_groups(widths: Sequence[int], labels: int, room: int) -> list[list[int]]:
    """The positions of a table's columns, in groups whose `widths` sum to at most `room`.

    Every group starts with the first `labels` columns again, and takes at least one other, however wide.

    A table that is too wide for the page is printed once for each group.
    """
    groups = [list(range(labels))]
    for column in range(labels, len(widths)):
        has_values = len(groups[-1]) > labels
        if has_values and sum(widths[k] for k in groups[-1]) + widths[column] > room:
            groups.append(list(range(labels)))
        groups[-1].append(column)
    return groups


def _matrix_lines(label: Math, rows: Sequence[Sequence[Math]]) -> list[str]:
    """A matrix as lines of equal length, each in brackets, with `label =` before the middle one."""
    body = _aligned([[cell.text for cell in row] for row in rows], labels=0) or [""]
    lead = f"{label.text} = "
    margins = [" " * len(lead)] * len(body)
    margins[(len(body) - 1) // 2] = lead
    return [f"{margin}[ {line} ]" for margin, line in zip(margins, body)]


def _side_by_side(matrices: Sequence[list[str]]) -> list[str]:
    """Several matrices, each given as its lines of text, laid out together as one list of lines.

    A matrix stands beside the one before it if it has the same height and fits the width, and otherwise below.
    """
    finished: list[str] = []
    current: list[str] = []
    for matrix in matrices:
        if current:
            is_too_wide = len(current[0]) + len(_MATRIX_SEPARATOR) + len(matrix[0]) > _WIDTH
            if is_too_wide or len(current) != len(matrix):
                finished += [*current, ""]
                current = []
        left_parts = current or [""] * len(matrix)
        current = [left + _MATRIX_SEPARATOR + right for left, right in zip(left_parts, matrix)]
    return finished + current
