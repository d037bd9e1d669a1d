"""Labels that name a month or a quarter without its year, such as "Jul", "7月", "июль" or "3. Quartal".

One label proves little: "mar" may be a series, and II a month or a quarter. So labels are judged together, and count as
*parts* of a year only if one spelling gives every month, or every quarter, among them.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ..dates.spellings import MONTHS
from ..table import folded

# The months in further languages than dates are read in, without accents. Each is judged alone, since they disagree:
# listopad is November in Polish and October in Croatian.
_MONTHS_BY_LANGUAGE = {
    "Bulgarian": "януари февруари март април маи юни юли август септември октомври ноември декември",
    "Chinese": "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
    "Croatian": "sijecanj veljaca ozujak travanj svibanj lipanj srpanj kolovoz rujan listopad studeni prosinac",
    "Czech": "leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec",
    "Hungarian": "januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december",
    "Indonesian": "januari februari maret april mei juni juli agustus september oktober november desember",
    "Polish": "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "Romanian": "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "Russian": "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
    "Turkish": "ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik",
    "Ukrainian": "січень лютии березень квітень травень червень липень серпень вересень жовтень листопад грудень",
}
_ROMAN_NUMERALS = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
_NUMBERED_MONTH = re.compile(r"m?(\d\d?) ?[月월]?")  # 7, M07 or 7月
_QUARTER_WORD = r"(?:q|qtr|quart\w*|t|trim\w*|k|kv|kw|k[vw]a+rta+l|кв|квартал|季度?|四半期|분기)"
_QUARTER_NUMBER = r"0?([1-4]|i{1,3}|iv)"
# Q1, Qtr 1 or T1; or else 1Q, 1st quarter, 1. Quartal, I квартал or 第1季度; or else I alone
_NUMBERED_QUARTER = re.compile(
    rf"{_QUARTER_WORD}\.? ?{_QUARTER_NUMBER}"
    rf"|第?{_QUARTER_NUMBER}(?:st|nd|rd|th|er?|o)?\.? ?{_QUARTER_WORD}"
    r"|(i{1,3}|iv)"
)
_BEYOND_QUARTERS = re.compile(r"q ?5|v")  # as in a table of quintiles, or of regions with Roman numbers
_SHORTEST_ABBREVIATION = 3


class Parts(NamedTuple):
    """The months or the quarters that some labels name."""

    kind: str
    """Either "month" or "quarter"."""
    numbers: list[int]
    """For each label, the number of its month or quarter, counted from 1; or 0 if it is none, as "Total" is."""

    @property
    def per_year(self) -> int:
        """How many such parts a year has."""
        return 12 if self.kind == "month" else 4


def parts_of_year(labels: Sequence[str]) -> Parts | None:
    """The months that the labels name, if all twelve are among them; or else the quarters, if all four are; or None."""
    plain_labels = [_plain(label) for label in labels]
    for number_of in _spellings_of_months():
        months = [number_of(label) for label in plain_labels]
        if set(months) - {0} == set(range(1, 13)):
            return Parts("month", months)

    quarters = [_quarter_number(label) for label in plain_labels]
    if set(quarters) - {0} == {1, 2, 3, 4} and not any(map(_BEYOND_QUARTERS.fullmatch, plain_labels)):
        return Parts("quarter", quarters)
    return None


def _plain(label: str) -> str:
    """A label in lower case, without accents or a closing full stop, so that "Févr." becomes "fevr"."""
    letters = unicodedata.normalize("NFD", folded(label).replace("\N{LATIN SMALL LETTER DOTLESS I}", "i"))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", unaccented).rstrip(".")


def _spellings_of_months() -> Iterator[Callable[[str], int]]:
    """For each way of writing the months, a function that gives the number of a plain label's month, or 0."""
    yield _usual_month_number
    yield _roman_number
    for names in _MONTHS_BY_LANGUAGE.values():
        yield partial(_number_among, names.split())


def _usual_month_number(label: str) -> int:
    """The number of a month that is written as in dates, such as "jul" or "m07"; or 0."""
    match = _NUMBERED_MONTH.fullmatch(label)
    return int(match[1]) if match else MONTHS.get(label, 0)


def _roman_number(label: str) -> int:
    """The value of a Roman numeral up to xii, or 0 for any other label."""
    return _ROMAN_NUMERALS.index(label) + 1 if label in _ROMAN_NUMERALS else 0


def _number_among(month_names: list[str], label: str) -> int:
    """The number of the first of a language's months whose name is the label, or begins with it; or 0."""
    if len(label) < _SHORTEST_ABBREVIATION and label not in month_names:
        return 0
    return next((number for number, name in enumerate(month_names, 1) if name.startswith(label)), 0)


def _quarter_number(label: str) -> int:
    """The number of the quarter that a plain label, such as "q3" or "iii", stands for; or 0."""
    match = _NUMBERED_QUARTER.fullmatch(label)
    if not match:
        return 0
    numeral = next(filter(None, match.groups()))
    return _roman_number(numeral) or int(numeral)
