"""Writing a grid of exact cells back as a pattern: on one line, as a block for a model file, or as an HTML table.

A free cell is a parameter that is named after its place, such as `C[1,2]`. A pattern can't hold such a name, so every
cell with one is written as *. If the cell was more than its own name, `ties_in` gives the restriction that says so.
"""

from collections.abc import Sequence

from ..expression import Expression
from .pattern import Grid, cell_name


def pattern_line(grid: Grid) -> str:
    """A grid as one would type it on one line, such as `* 0; a 1`."""
    return "; ".join(" ".join(map(_cell_text, row)) for row in grid)


def pattern_block(grid: Grid) -> str:
    """A grid as a pattern with one line for each row, and with its columns aligned."""
    return aligned_rows([[_cell_text(cell) for cell in row] for row in grid])


def aligned_rows(rows: list[list[str]]) -> str:
    """Rows of words as lines of text, with each column aligned on the right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(" ".join(map(str.rjust, row, widths)) for row in rows)


def ties_in(grid: Grid, matrix: str) -> list[str]:
    """The restrictions, such as "B[1,2] = 2*B[1,1]", that must be written beside the pattern of `matrix`.

    There is one for each cell whose value refers to a cell by name and is not just the cell's own name. The pattern
    shows only * there, so the link would otherwise be lost.
    """
    ties = []
    for i, row in enumerate(grid):
        for j, cell in enumerate(row):
            text = str(cell).replace(" ", "")
            if "[" in text and text != cell_name(matrix, i, j):
                ties.append(f"{cell_name(matrix, i, j)} = {text}")
    return ties


def pattern_table(grid: Grid, matrix: str, row_names: Sequence[str], column_names: Sequence[str]) -> str:
    """A grid as a labelled HTML table for a notebook, with the name of the `matrix` in its corner."""
    header = _html_row("th", [matrix, *column_names])
    body = "".join(_html_row("td", [name, *map(_cell_text, row)]) for name, row in zip(row_names, grid))
    return f'<table style="display:inline-table;margin-right:2em">{header}{body}</table>'


def _html_row(tag: str, texts: Sequence[str]) -> str:
    """One row of an HTML table, with each text escaped and set in the `tag` th or td."""
    from html import escape

    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"


def _cell_text(cell: Expression) -> str:
    """One cell as a pattern shows it: its value without spaces, or * if that holds a cell's name, such as C[1,2]."""
    text = str(cell)
    return "*" if "[" in text else text.replace(" ", "")
