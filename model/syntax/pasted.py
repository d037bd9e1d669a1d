"""A matrix as text: typed, or pasted from a spreadsheet, R, Stata, MATLAB, Python or LaTeX.

In svarid's own form, rows end at a newline or a semicolon, and the cells of a row are separated by commas if it has any
and otherwise by spaces. What another program writes is first rewritten into that form. The cells stay text here.
"""

import re
from typing import NamedTuple

from .parser import with_keyboard_signs

# The start of an assignment: `A =`, R's `A <-`, or Stata's `matrix define A =`.
_ASSIGNMENT = re.compile(r"^(?:mat(?:rix)?\s+(?:define\s+|input\s+)?)?\w+\s*(?:=|<-)\s*")
# What surrounds a printed matrix: LaTeX's \begin{bmatrix}, R's [,1] and [1,], and Stata's title line A[3,3].
_DECORATION = re.compile(r"\\(?:begin|end)\{\w*matrix\}|\[,\d+\]|^\s*\[\d+,\]|^\s*\w+\[\d+,\d+\][ \t]*$", re.MULTILINE)
_R_MATRIX = re.compile(r"matrix\(\s*(?:data\s*=\s*)?c\((?P<cells>[^()]*)\)\s*,(?P<arguments>[^()]*)\)")
_DEFAULT_LABEL = re.compile(r"[crCRV]\d+")  # such as Stata's r1 and c1, or R's V1


class TextTable(NamedTuple):
    """A matrix split into cells of text. Its lists of labels are empty if it had none."""

    cells: list[list[str]]
    row_labels: list[str]
    column_labels: list[str]


def read_table(text: str) -> TextTable:
    """Split the text of a matrix into rows of cells, and take off any labels. The rows may differ in length."""
    text = with_keyboard_signs(text)
    is_from_a_program = re.search(r"[][(\\&=<]", text)
    if is_from_a_program:
        text = _DECORATION.sub("", text).strip()
        text = _in_own_form(_ASSIGNMENT.sub("", text))
    lines = [line for line in re.split(r"[;\n\r]", text) if line.strip()]
    has_empty_corner = bool(lines) and lines[0].startswith("\t")  # as above a spreadsheet's row labels
    return _split_off_labels([_split_row(line.strip()) for line in lines], has_empty_corner)


def _in_own_form(text: str) -> str:
    """Rewrite another program's matrix in svarid's form: with semicolons between the rows, and without brackets."""
    r_matrix = _R_MATRIX.fullmatch(text)
    if r_matrix:
        cells = [cell.strip() for cell in r_matrix["cells"].split(",")]
        return _rows_of_r_matrix(cells, r_matrix["arguments"]) or text
    r_rows = re.fullmatch(r"rbind\((.*)\)", text, re.DOTALL)
    if r_rows:
        return ";".join(row.replace("\n", " ") for row in re.findall(r"c\(([^()]*)\)", r_rows[1]))

    # numpy's array(...) and sympy's Matrix(...)
    text = re.sub(r"^(?:np\.)?(?:array|Matrix)\((.*)\)$", r"\1", text, flags=re.DOTALL).replace("np.nan", "nan")
    # Stata's (1, 0 \ ., 1), in which /// continues a line
    if "\\" in text and text.startswith("(") and text.endswith(")"):
        text = text[1:-1].replace("///", "").replace("\n", " ")
    # Python's nested lists and MATLAB's [1 0; 0 1], unless a bracket belongs to a cell's name
    if text.startswith("[") and not re.search(r"\w\[", text):
        text = re.sub(r"\]\s*,?", ";", text).replace("[", "")
    # Stata and LaTeX end a row with backslashes, and LaTeX has & between cells.
    return re.sub(r"\\+", ";", text).replace("&", ",")


def _rows_of_r_matrix(cells: list[str], arguments: str) -> str:
    """The rows of R's `matrix(c(cells), arguments)`, joined by semicolons; or "" if it has no size that fits.

    The first number among the arguments counts the rows, unless it is `ncol`. R fills a matrix column by column,
    unless `byrow` is TRUE.
    """
    size = re.search(r"(?P<ncol>ncol\s*=\s*)?(?P<count>[1-9]\d{0,3})", arguments)
    if not size or len(cells) % int(size["count"]):
        return ""
    height = len(cells) // int(size["count"]) if size["ncol"] else int(size["count"])
    width = len(cells) // height
    is_by_row = re.search(r"\bT(RUE)?\b", arguments)
    if is_by_row:
        rows = [cells[i * width : (i + 1) * width] for i in range(height)]
    else:
        rows = [cells[i::height] for i in range(height)]
    return ";".join(",".join(row) for row in rows)


def _split_row(line: str) -> list[str]:
    """The cells of one row, without quotes: split at commas if the row has any, and otherwise at spaces."""
    if "\t" in line and not re.search(r"(?<!\d),|,(?!\d)", line):  # a spreadsheet's row, with decimal commas
        line = line.replace(",", ".")
    cells = line.removesuffix(",").split(",") if "," in line else line.split()
    return [cell.strip().strip("\"'") for cell in cells]


def _split_off_labels(rows: list[list[str]], has_empty_corner: bool) -> TextTable:
    """Take the header and the names of the rows off a table, if it clearly has them.

    A header is one cell shorter than the other rows, but so is a first row from which the user dropped a cell by
    mistake. So the labels must all be names, and there must be a further sign: an empty corner, as a spreadsheet gives;
    the same names on both axes; or a program's default names for the rows.
    """
    unlabelled = TextTable(rows, [], [])
    if len(rows) < 2:
        return unlabelled
    header, *body = rows
    if any(len(row) != len(header) + 1 for row in body):
        return unlabelled
    row_labels = [row[0] for row in body]
    if not all(re.fullmatch(r"[^\W\d][\w.]*", label) and label != "NA" for label in header + row_labels):
        return unlabelled
    if has_empty_corner or sorted(header) == sorted(row_labels) or all(map(_DEFAULT_LABEL.fullmatch, row_labels)):
        return TextTable([row[1:] for row in body], row_labels, header)
    return unlabelled
