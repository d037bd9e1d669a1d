"""Numbers as they are written in a cell: decimal commas, thousands separators, signs, and marks for a missing value.

A *flag* is a letter or an asterisk after a number, which says that it is provisional or estimated, as in "2.5 p". One
cell may not show its decimal mark: 1,234 is either a thousand or a little over one. So `is_number` accepts both marks,
and `decimal_evidence` collects what a whole column shows.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..dates.spellings import MONTHS, read_date

_MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "---", "–", "—", ":", "?"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "nd", "n.d.", "null", "none", "<na>", "missing"}
    | {"#n/a", "#n/a n/a", "#na", "#nv", "#n/d", "#value!", "#div/0!", "#num!", "#ref!", "#null!"}  # of spreadsheets
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # of Stata
)
# Further marks: a row of dots or dashes; Eurostat's colon with a reason, as in ": c"; the US agencies' (NA) or (D) for
# a value that is withheld; and a letter in brackets, such as [x].
_MISSING_PATTERN = re.compile(r"\.{4,}|-{4,}|: ?@?[a-zA-Z]{1,3}|\((NA|D|X|S)\)|\[[a-z]\]")
# The ends of "2.5 p", "2.5 E", "2.5(r)", "2.5 [e]" and "2.5*". The bare letters are those that agencies use. They leave
# out magnitudes such as k, m and bn, since dropping one of those would change the value.
_FLAG = re.compile(r"(?<=\d)( (?!bn)[bcdefnprsuz]{1,3}| [BEFPR]| ?\([a-zA-Z]{1,2}\)| ?\[[a-zA-Z]{1,2}\]| ?\*{1,3})$")
# A currency sign before a number, as in -$2.5, which keeps its sign in group 1; or one or a per cent sign after it.
_UNIT_SIGN = re.compile(r"^([-+]?)\s*[$€£¥]?\s*|\s*[%$€£¥]$")
# A currency beside a number, as in 1.10 USD or R$ 2,50. Only real codes count, since MIO or BLN would be a magnitude.
_CURRENCIES = (
    "USD|EUR|JPY|GBP|CHF|CAD|AUD|NZD|CNY|HKD|SGD|KRW|INR|IDR|MYR|PHP|THB|TWD|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|RUB|"
    "UAH|TRY|ILS|ZAR|BRL|MXN|ARS|CLP|COP|PEN|XDR"
)
_CURRENCY_CODE = re.compile(rf"(?<=\d) ?({_CURRENCIES})$|^({_CURRENCIES}|[A-Z]{{1,2}}\$) (?=-?\d+[.,]\d)")
# What may separate thousands whatever the decimal mark is, as in 1 234 or the Swiss 1'234.
_GROUPING = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_TO_PLAIN_MINUS = str.maketrans(dict.fromkeys("−–‐‑‒－", "-"))
# NFKC, for the full-width characters only. On all text it would also turn the footnote in 2.5² into a digit.
_TO_USUAL_WIDTH = {code: unicodedata.normalize("NFKC", chr(code)) for code in (0x3000, *range(0xFF01, 0xFF5F))}
_LONGEST_NUMBER = 400  # characters; the patterns are slow on more
_LONGEST_FLAG = 12  # characters at the end of a cell that are searched for one
_ENOUGH_EVIDENCE = 50  # cells that need one decimal mark, after which the rest of the column is not looked at


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """The pattern of a number with these two marks. With "." and "," it matches -1,234.5, .5, 1e-3 and 1D3."""
    western = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GROUPING}]\d{{3}})+"  # 1,234,567
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"  # 12,34,567, in lakhs and crores
    mantissa = rf"(?:{western}|{indian}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{mantissa})(?:[eEdD][-+]?\d+)?", re.ASCII)


_WITH_POINT = _number_pattern(".", ",")
_WITH_COMMA = _number_pattern(",", ".")
_PLAIN = re.compile(r"-?\d{1,30}(?:\.\d{0,30})?", re.ASCII)  # -12.5: most cells, which are spared the slower patterns


class DecimalEvidence(NamedTuple):
    """What the cells of a column show of its decimal mark."""

    points: int = 0
    """The count of cells that are numbers only with a decimal point, such as 2.5."""
    commas: int = 0
    """The count of cells that are numbers only with a decimal comma, such as 2,5."""
    first_ambiguous: int | None = None
    """The position of the first cell that is a different number with each mark, such as 1,234."""


def in_usual_width(cell: Any) -> Any:
    """A cell with its full-width digits and signs, as East Asian files have them, made the usual ones."""
    return cell.translate(_TO_USUAL_WIDTH) if isinstance(cell, str) and not cell.isascii() else cell


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for a missing value."""
    if not isinstance(cell, str):
        return cell is None
    cell = in_usual_width(cell)
    return cell.lower() in _MISSING_MARKS or bool(_MISSING_PATTERN.fullmatch(cell))


def is_number(cell: Any) -> bool:
    """Whether a cell is a number, or is text that reads as one with either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    if _PLAIN.fullmatch(cell):  # as -12.5: most cells, which are spared the slower patterns
        return True
    text = _bare_number(cell)  # without a flag, a currency sign and the like
    return len(text) < _LONGEST_NUMBER and bool(_WITH_POINT.fullmatch(text) or _WITH_COMMA.fullmatch(text))


def is_date(cell: Any) -> bool:
    """Whether a cell can only be a date. Plain numbers such as 1980 are found to be dates later, from their column."""
    return not is_number(cell) and read_date(cell) is not None


def flag_of(text: str) -> str:
    """The flag at the end of a number, with any space before it, such as " p" in "2.5 p"; or "" if there is none.

    The month in "1980 dec" is not a flag.
    """
    match = _FLAG.search(text[-_LONGEST_FLAG:])
    if match is None or match[1].strip() in MONTHS:
        return ""
    return match[1]


def currency_of(text: str) -> str:
    """The code of the currency before or after a number, such as "USD" in "1.10 USD"; or "" if there is none."""
    match = _CURRENCY_CODE.search(text[:_LONGEST_NUMBER])
    return match[0].strip() if match else ""


def decimal_evidence(column: Sequence[Any]) -> DecimalEvidence:
    """What a column shows of its decimal mark, from which the caller chooses "." or ",".

    It counts the cells that are numbers only with a decimal point, such as 2.5, and only with a decimal comma, such as
    2,5. It also gives the position of the first cell that could have either, such as 1,234.
    """
    points = 0
    commas = 0
    first_ambiguous = None
    for position, cell in enumerate(map(in_usual_width, column)):
        if not (isinstance(cell, str) and ("," in cell or "." in cell)):
            continue
        text = _bare_number(cell)
        if len(text) >= _LONGEST_NUMBER:
            continue
        reads_with_point = _WITH_POINT.fullmatch(text)
        reads_with_comma = _WITH_COMMA.fullmatch(text)
        if reads_with_point and reads_with_comma:
            if first_ambiguous is None:
                first_ambiguous = position
        elif reads_with_point:
            points += 1
        elif reads_with_comma:
            commas += 1
        if max(points, commas) > _ENOUGH_EVIDENCE:
            break
    return DecimalEvidence(points, commas, first_ambiguous)


def to_numbers(column: Sequence[Any], decimal: str) -> np.ndarray:
    """A column of cells as floats, read with this decimal mark, and with nan for missing values.

    If some cell is not a number, it is kept as it is, and the array is one of objects.
    """
    if decimal == ".":
        try:
            return np.array(column, dtype=float)  # much the fastest way, where every cell is plain
        except (TypeError, ValueError, OverflowError):
            pass
    pattern = _WITH_POINT if decimal == "." else _WITH_COMMA
    # Drop the thousands separators, make the decimal mark a point, and turn Fortran's exponent 1D3 into 1e3.
    to_python_spelling = str.maketrans(dict.fromkeys(_GROUPING + ",.") | {decimal: ".", "d": "e", "D": "e"})
    values = np.empty(len(column), dtype=object)
    for position, cell in enumerate(column):
        if is_missing(cell):
            cell = np.nan
        elif isinstance(cell, str) and len(cell) < _LONGEST_NUMBER:
            text = _bare_number(cell)
            if pattern.fullmatch(text):
                cell = float(text.translate(to_python_spelling))
        values[position] = cell
    if all(isinstance(value, int | float) for value in values):
        return values.astype(float)
    return values


def _bare_number(text: str) -> str:
    """A cell's text without what may surround a number: a flag, a currency or per cent sign, or a leading apostrophe.

    An accountant's brackets, as in (7), become a minus sign, and so does any kind of dash, even after the number.
    """
    if text[-1:].isdigit() and text[:1] in "0123456789" and text.isascii():  # nothing surrounds it
        return text
    text = in_usual_width(text)
    text = text.removesuffix(flag_of(text)).translate(_TO_PLAIN_MINUS).removeprefix("'")
    text = _CURRENCY_CODE.sub("", text)
    if (
        text[-1:] == "-" and text[:1].isdigit() and not re.fullmatch(r"[12]\d{3} ?-", text)
    ):  # "1980-" is a span of years
        text = "-" + text[:-1].rstrip()
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1]
    return _UNIT_SIGN.sub(r"\1", text) if len(text) < _LONGEST_NUMBER else text
