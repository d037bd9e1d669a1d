"""The ways in which one date is written. What a spelling leaves open, its column decides."""

import re
import unicodedata
from datetime import date, timedelta
from typing import Any, NamedTuple


class Stamp(NamedTuple):
    """The numbers in a date, and their meaning.

    kind: `half`, `quarter` and `month` have (year, part); `part` has a part that may be either; `day` has
    (year, month, day); `either` has the day and month in unknown order; `number` has only a value.
    """

    kind: str
    year: float
    first: int = 0
    second: int = 0


_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro",
    "february februar fevrier febrero febbraio fevereiro",
    "march marz mars marzo marco mrz",
    "april avril abril aprile",
    "may mai mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

_SIGNS = str.maketrans("–年月日", "----")
_REMARK = re.compile(r"(.*\d.*?) ?(\[yr\w+\]|[(\[][a-z]{1,2}[)\]]|\*)")  # as in 1990 [YR1990], or 2024Q1 (p)
_YEAR, _ANY_YEAR = r"(?P<y>[12]\d{3})", r"'?(?P<y>[12]\d{3}|\d\d)"
_GAP, _NAME = r"[-/:._, ]*", r"(?P<name>[a-z]{3,10})"
_DAY = r"(?P<b>\d\d?)(?:st|nd|rd|th)?"
_TIME = r"(?:[t ]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?"
_SPELLINGS = [
    (kind, re.compile(pattern, re.ASCII))
    for kind, pattern in (
        ("quarter", rf"{_ANY_YEAR}{_GAP}(?:q|qtr|quarter|t|k){_GAP}0?(?P<a>[1-4])"),
        ("quarter", rf"(?:q|qtr|quarter|t|k) ?(?P<a>[1-4]){_GAP}{_ANY_YEAR}"),
        ("quarter", rf"(?P<a>[1-4])(?:st|nd|rd|th|\.)? ?(?:q|qtr|quarter|quartal|t){_GAP}{_ANY_YEAR}"),
        ("quarter", rf"{_YEAR}{_GAP}(?P<a>[1-4])q"),
        ("quarter", rf"{_YEAR}{_GAP}q?(?P<name>i{{1,3}}|iv)"),
        ("quarter", rf"(?P<name>i{{1,3}}|iv){_GAP}{_YEAR}"),
        ("half", rf"{_YEAR}{_GAP}[hs]0?(?P<a>[12])"),
        ("week", rf"{_YEAR}{_GAP}w(?P<a>0[1-9]|[1-4]\d|5[0-3])"),
        ("month", rf"{_YEAR}{_GAP}m(?P<a>\d\d?)"),
        ("month", rf"m(?P<a>\d\d?)[-/:._ ]+{_YEAR}"),
        ("day", rf"{_YEAR}[-/. ](?P<a>\d\d?)[-/. ](?P<b>\d\d?)\.?{_TIME}"),
        ("either", rf"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}"),
        ("month", rf"{_NAME}{_GAP}{_ANY_YEAR}"),
        ("month", rf"{_ANY_YEAR}{_GAP}{_NAME}\.?"),
        ("day", rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_TIME}"),
        ("day", rf"{_NAME}{_GAP}{_DAY}[-/, ]+{_ANY_YEAR}{_TIME}"),
        ("day", rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}"),
        ("part", rf"{_YEAR} ?[-/:_ (] ?(?P<a>\d\d?)\)?"),
        ("part", rf"(?P<a>\d\d?)[-/:.]{_YEAR}"),
        ("number", r"(?P<y>\d{4,8}(?:[.,]\d+)?)"),
    )
]


def read_stamp(label: Any) -> Stamp | None:
    """The date in a cell, or None if it holds none."""
    if isinstance(label, date):
        return Stamp("day", label.year, label.month, label.day) if label == label else None
    text = str(label).strip().lower()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text.translate(_SIGNS).rstrip("-")).encode("ascii", "ignore").decode()
    if len(text) > 40:
        return None
    for kind, spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            parts = match.groupdict()
            if kind == "number":
                return Stamp(kind, float(parts["y"].replace(",", ".")))
            first = (ROMAN if kind == "quarter" else MONTHS).get(parts["name"]) if "name" in parts else int(parts["a"])
            if kind == "week":  # of ISO 8601, by its last day
                start = date.fromisocalendar(int(parts["y"]), 1, 7)
                return read_stamp(start + timedelta(weeks=int(parts["a"]) - 1))
            if first is not None:
                return Stamp(kind, int(parts["y"]), first, int(parts.get("b", 0)))
    return read_stamp(remark[1]) if (remark := _REMARK.fullmatch(text)) else None
