"""A matrix as text: typed, or pasted from a spreadsheet, R, Stata, MATLAB, Python or LaTeX."""

import re

from .parser import plain

_ASSIGNMENT = re.compile(r"^(?:mat(?:rix)?\s+(?:define\s+|input\s+)?)?\w+\s*(?:=|<-)\s*")
_DECORATION = re.compile(r"\\(?:begin|end)\{\w*matrix\}|\[,\d+\]|^\s*\[\d+,\]|^\s*\w+\[\d+,\d+\][ \t]*$", re.MULTILINE)
_R_MATRIX = re.compile(r"matrix\(\s*(?:data\s*=\s*)?c\(([^()]*)\)\s*,([^()]*)\)")
_NUMBERED = re.compile(r"[crCRV]\d+")


def text_rows(text: str) -> list[list[str]]:
    """Rows end at a newline or `;`. Cells are split by commas where a row has any, else by spaces."""
    return labelled_rows(text)[0]


def labelled_rows(text: str) -> tuple[list[list[str]], list[str], list[str]]:
    """The rows, and any labels of the rows and of the columns."""
    text = plain(text)
    if re.search(r"[][(\\&=<]", text):
        text = _unwrapped(_ASSIGNMENT.sub("", _DECORATION.sub("", text).strip()))
    lines = [line for line in re.split(r"[;\n\r]", text) if line.strip()]
    return _without_labels([_cells(line.strip()) for line in lines], bool(lines) and lines[0].startswith("\t"))


def _unwrapped(text: str) -> str:
    """Another program's brackets and row ends, as ours."""
    if match := _R_MATRIX.fullmatch(text):
        return _r_matrix([cell.strip() for cell in match[1].split(",")], match[2]) or text
    if match := re.fullmatch(r"rbind\((.*)\)", text, re.DOTALL):
        return ";".join(row.replace("\n", " ") for row in re.findall(r"c\(([^()]*)\)", match[1]))
    text = re.sub(r"^(?:np\.)?(?:array|Matrix)\((.*)\)$", r"\1", text, flags=re.DOTALL).replace("np.nan", "nan")
    if "\\" in text and text.startswith("(") and text.endswith(")"):
        text = text[1:-1].replace("///", "").replace("\n", " ")
    if text.startswith("[") and not re.search(r"\w\[", text):
        text = re.sub(r"\]\s*,?", ";", text).replace("[", "")
    return re.sub(r"\\+", ";", text).replace("&", ",")


def _r_matrix(cells: list[str], arguments: str) -> str:
    """R fills a matrix column by column, unless told otherwise."""
    size = re.search(r"(ncol\s*=\s*)?([1-9]\d{0,3})", arguments)
    if not size or len(cells) % int(size[2]):
        return ""
    height = len(cells) // int(size[2]) if size[1] else int(size[2])
    width = len(cells) // height
    by_row = re.search(r"\bT(RUE)?\b", arguments)
    return ";".join(",".join(cells[i * width : (i + 1) * width] if by_row else cells[i::height]) for i in range(height))


def _cells(line: str) -> list[str]:
    if "\t" in line and not re.search(r"(?<!\d),|,(?!\d)", line):  # a spreadsheet's row, with decimal commas
        line = line.replace(",", ".")
    cells = line.removesuffix(",").split(",") if "," in line else line.split()
    return [cell.strip().strip("\"'") for cell in cells]


def _without_labels(rows: list[list[str]], has_corner: bool) -> tuple[list[list[str]], list[str], list[str]]:
    """Less a header and row names, where those can't be a row that is one cell short."""
    header, *body = rows or [[]]
    if not body or any(len(row) != len(header) + 1 for row in body):
        return rows, [], []
    labels = [row[0] for row in body]
    are_names = all(re.fullmatch(r"[^\W\d][\w.]*", label) and label != "NA" for label in header + labels)
    if are_names and (has_corner or sorted(header) == sorted(labels) or all(map(_NUMBERED.fullmatch, labels))):
        return [row[1:] for row in body], labels, header
    return rows, [], []
