"""The names of months and quarters, where they stand alone as the labels of rows or columns.

spellings.py knows the months of six languages, in dates such as "Jan 1980". More are known here, since a whole run of
labels must agree before any of them counts, and so a word that is a month by chance does no harm.
"""

import re
from typing import Any
from unicodedata import normalize

from .spellings import MONTHS, ROMAN_QUARTERS, without_accents

_FURTHER_NAMES = (
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",  # Russian
    "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад грудень",  # Ukrainian
    "януари февруари март април май юни юли август септември октомври ноември декември",  # Bulgarian
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",  # Polish
    "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",  # Czech
    "januari februari maart april mei juni juli augustus september oktober november december",  # Dutch
    "januari februari maret april mei juni juli agustus september oktober november desember",  # Indonesian
    "januar februar marts april maj juni juli augusti september oktober november desember",  # Scandinavian
    "január február március április május június július augusztus szeptember október november december",  # Hungarian
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",  # Romanian
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",  # Turkish  # noqa: RUF001
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",  # Chinese
    "i ii iii iv v vi vii viii ix x xi xii",  # as in much of central Europe
    (  # Finnish
        "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu marraskuu joulukuu"
    ),
    (  # Greek
        "ιανουάριος φεβρουάριος μάρτιος απρίλιος μάιος ιούνιος ιούλιος αύγουστος σεπτέμβριος οκτώβριος νοέμβριος "
        "δεκέμβριος"
    ),
)
# The later entries win, so a whole name goes before another that is cut to the same letters.
_FURTHER_MONTHS = {
    name[:length]: number
    for length in (3, 4, None)
    for names in _FURTHER_NAMES
    for number, name in enumerate(names.split(), 1)
}
_NUMBERED_MONTH = re.compile(r"(?:m|month |tháng )?(\d\d?) ?[月월]?份?")  # 7, M07 or 7月
_QUARTER_WORD = re.compile(r"\b(q|qtr|quart\w*|t|trim\w*|kv\w*|kw\w*|кв\w*)\b|四半期|季度|분기")
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")


def pieces_of(label: Any) -> list[str]:
    """The words and the numbers in a label, in lower case: "Q1, 1980" gives q, 1 and 1980."""
    return _WORD_OR_NUMBER.findall(normalize("NFKC", str(label)).lower().removesuffix(".0"))


def month_named(word: str) -> int:
    """The number of the month that a word in lower case names, whole or cut to three or four letters; or else 0."""
    return _FURTHER_MONTHS.get(word) or MONTHS.get(without_accents(word), 0)


def month_in(label: Any) -> int:
    """The number of the month that a label such as "июль", "Jul. 1)" or "7月" stands for; or else 0."""
    pieces = pieces_of(label)
    numbered = _NUMBERED_MONTH.fullmatch(" ".join(pieces).replace("m ", "m"))
    if numbered:
        return int(numbered[1])
    return month_named(pieces[0]) if pieces else 0


def quarter_in(label: Any) -> int:
    """The number of the quarter that a label such as "III квартал" or "Trim. 3" stands for; or else 0."""
    pieces = pieces_of(label)
    if not _QUARTER_WORD.search(" ".join(pieces)):
        return 0
    numbers = (int(piece[:4]) if piece.isdecimal() else ROMAN_QUARTERS.get(piece, 0) for piece in pieces)
    return next(filter(None, numbers), 0)
