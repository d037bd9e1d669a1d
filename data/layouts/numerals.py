"""Numbers as they are written: decimal commas, thousands separators, signs, and marks for a missing value."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..dates.spellings import MONTHS, read_stamp

MISSING = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "---", "–", "—", ":", "?"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "nd", "n.d.", "null", "none"}
    | {"<na>", "missing", "#n/a", "#n/a n/a", "#na", "#nv", "#n/d", "#value!", "#div/0!", "#num!", "#ref!", "#null!"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
_GROUPING = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_MARK = re.compile(r"\.{4,}|-{4,}|: ?@?[a-zA-Z]{1,3}|\((NA|D|X|S)\)|\[[a-z]\]")
# The letters are those that agencies use, and leave out magnitudes such as k, m and bn.
_FLAG = re.compile(r"(?<=\d)( (?!bn)[bcdefnprsuz]{1,3}| [BEFPR]| ?\([a-zA-Z]{1,2}\)| ?\[[a-zA-Z]{1,2}\]| ?\*{1,3})$")
_LONGEST = 400  # characters of a number; the patterns are slow on more
_ENOUGH_EVIDENCE = 50  # cells
_MINUS = str.maketrans(dict.fromkeys("−–‐‑‒－", "-"))


def _form(decimal: str, group: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?:[{group}{_GROUPING}]\d{{3}})+"
    grouped = rf"{western}|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # or in lakhs and crores
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_PLAIN = re.compile(r"-?\d{1,30}(?:\.\d{0,30})?", re.ASCII)  # most cells, which are spared those slower patterns


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and (cell.lower() in MISSING or bool(_MARK.fullmatch(cell))))


def is_date(cell: Any) -> bool:
    """Dates that are written as plain numbers are found later, from their whole column."""
    return not is_number(cell) and read_stamp(cell) is not None


def flag_of(text: str) -> str:
    """What follows a number to say that it is provisional, estimated or the like."""
    return own[1] if (own := _FLAG.search(text[-12:])) and own[1].strip() not in MONTHS else ""


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    if _PLAIN.fullmatch(cell):
        return True
    text = _bare(cell)
    return len(text) < _LONGEST and any(form.fullmatch(text) for form in _FORMS.values())


def decimal_evidence(column: Sequence[Any]) -> tuple[int, int, int | None]:
    """How many cells need a decimal point, how many a comma, and the first that reads differently by each."""
    points, commas, doubtful = 0, 0, None
    for position, cell in enumerate(column):
        if isinstance(cell, str) and ("," in cell or "." in cell):
            text = _bare(cell)
            by_point, by_comma = (len(text) < _LONGEST and bool(form.fullmatch(text)) for form in _FORMS.values())
            if by_point != by_comma:
                points, commas = (points + 1, commas) if by_point else (points, commas + 1)
            elif by_point and doubtful is None:
                doubtful = position
            if max(points, commas) > _ENOUGH_EVIDENCE:
                break
    return points, commas, doubtful


def to_numbers(column: Sequence[Any], decimal: str) -> np.ndarray:
    """Floats, with nan for missing values; or objects, if some cell is not a number and is kept as it is."""
    if decimal == ".":
        try:
            return np.array(column, dtype=float)
        except (TypeError, ValueError, OverflowError):
            pass
    form, plain = _FORMS[decimal], str.maketrans(dict.fromkeys(_GROUPING + ",.") | {decimal: ".", "d": "e", "D": "e"})
    values = np.empty(len(column), dtype=object)
    for position, cell in enumerate(column):
        if is_missing(cell):
            cell = np.nan
        elif isinstance(cell, str) and len(cell) < _LONGEST and form.fullmatch(text := _bare(cell)):
            cell = float(text.translate(plain))
        values[position] = cell
    return values.astype(float) if all(isinstance(value, int | float) for value in values) else values


def _bare(text: str) -> str:
    """Without a flag, a currency or per cent sign, and with an accountant's brackets as a minus."""
    if text[-1:].isdigit() and text[:1] in "0123456789" and text.isascii():
        return text
    text = text.removesuffix(flag_of(text)).translate(_MINUS).removeprefix("'")
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1]
    return re.sub(r"^([-+]?)\s*[$€£¥]?\s*|\s*[%$€£¥]$", r"\1", text) if len(text) < _LONGEST else text
