"""The ways in which a single date is written.

Statistical agencies and spreadsheets write the first quarter of 1980 as 1980Q1, 1980:1, I/1980, Jan 1980, 1/1/1980,
1980.0 and more. One cell can leave its meaning open: 1980:1 may be a quarter or a month, and 1/2/1980 may have the
day or the month first. So this module only takes the numbers out of a cell, as a `WrittenDate`, and says what kind of
spelling they came from. parsing.py settles the rest from the whole column.
"""

import re
import unicodedata
from datetime import date, timedelta
from typing import Any, NamedTuple


class WrittenDate(NamedTuple):
    """The numbers in one written date. Their meaning depends on `kind`:

    | kind      | example    | year     | first            | second           |
    | "half"    | 1980H2     | 1980     | the half-year    |                  |
    | "quarter" | 1980Q2     | 1980     | the quarter      |                  |
    | "month"   | Feb 1980   | 1980     | the month        |                  |
    | "part"    | 1980:2     | 1980     | quarter or month |                  |
    | "day"     | 1980-02-03 | 1980     | the month        | the day          |
    | "either"  | 2/3/1980   | 1980     | month or day     | the other of them|
    | "number"  | 198002     | 198002.0 |                  |                  |

    A year that was written with two digits stays below 100.
    """

    kind: str
    year: float
    first: int = 0
    second: int = 0

    @property
    def is_year(self) -> bool:
        """Whether the date is a year alone, such as 1980, as in annual data.

        A plain number has the `kind` "number", and is held whole in `year`, so the range tells 1980 from 198001 or
        1980.25. Callers use this to read an annual frequency from a single date, such as the setting `first_period`.
        """
        return self.kind == "number" and self.year in range(1000, 3000)


# In English, German, French, Spanish, Italian, Portuguese, Dutch and the Scandinavian languages, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mars marzo marco mrz maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # it begins both juin and juillet
}
"""The number of each month, by its name in lower case, whole or cut to three or four letters."""

ROMAN_QUARTERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

_LONGEST_DATE = 40  # characters; a date with a time and a zone is shorter
_TO_HYPHENS = str.maketrans("–年月日", "----")  # an en dash; and year, month and day, as in 1980年1月
# A date and a remark on it: 1990 [YR1990] from the World Bank, or 2024Q1 (p) or 2024* for a provisional figure.
# A footnote's mark, as in 2024/01 /p1, 2024/01 p/ or 2024Q1 2), must follow a space.
_DATE_AND_REMARK = re.compile(r"(.*\d.*?) ?(\[yr\w+\]|[(\[][a-z]{1,2}[)\]]|\*|(?<= )(?:/[a-z]\d?|[a-z]\d?/|\d\)))")
# Russian words are put into English, since letters that are not Latin are dropped. A month is known by its stem.
_RUSSIAN_WORDS = {
    "янв": "jan", "фев": "feb", "мар": "mar", "апр": "apr", "май": "may", "мая": "may", "июн": "jun", "июл": "jul",
    "авг": "aug", "сен": "sep", "окт": "oct", "ноя": "nov", "дек": "dec", "кв": "quarter",
}  # fmt: skip
_RUSSIAN_WORD = re.compile(rf"(?<![а-я])({'|'.join(_RUSSIAN_WORDS)})[а-я]*")

# The pieces of the spellings, which are matched in lower case.
_YEAR = r"(?P<year>[12]\d{3})"  # 1980
_ANY_YEAR = r"'?(?P<year>[12]\d{3}|\d\d)"  # 1980, 80 or '80
_SPACER = r"[-/:._, ]*"  # what may stand between two pieces
_MONTH = r"(?P<name>[a-z]{3,10})"  # a word, which is then looked up in MONTHS
_ROMAN = r"(?P<name>i{1,3}|iv)"
_DAY = r"(?P<second>\d\d?)(?:st|nd|rd|th)?"  # 3, 03 or 3rd
_QUARTER_WORD = r"(?:q|qtr|quarter|t|k)"  # t is for trimestre, and k for kvartal
_ORDINAL = r"(?:st|nd|rd|th|er?|o|\.o?)?"  # as in 1st, 1er, 2e, 1º or 1.
_WHOLE_QUARTER_WORD = r"(?:quarter|quartal|trimestre|trim|kwartaal|kvartal)"
# A time of day, which is ignored: " 16:00", " 4:00 pm" or "t00:00:00+01:00".
_TIME = r"(?:[t ]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?"

# The first that matches is taken, so those that name their frequency come before those that leave it open.
_SPELLINGS = [
    (kind, re.compile(pattern, re.ASCII))
    for kind, pattern in (
        # 1980Q1, 80-Q01, 1980 T1
        ("quarter", rf"{_ANY_YEAR}{_SPACER}{_QUARTER_WORD}{_SPACER}0?(?P<first>[1-4])"),
        # Q1 1980
        ("quarter", rf"{_QUARTER_WORD} ?(?P<first>[1-4]){_SPACER}{_ANY_YEAR}"),
        # 1Q80, 1st quarter 1980, 1. Quartal 1980
        ("quarter", rf"(?P<first>[1-4]){_ORDINAL} ?(?:q|qtr|t|{_WHOLE_QUARTER_WORD}){_SPACER}(?:de )?{_ANY_YEAR}"),
        # 1980 1Q, 1980 1st quarter
        ("quarter", rf"{_YEAR}{_SPACER}(?P<first>[1-4]){_ORDINAL} ?(?:q|{_WHOLE_QUARTER_WORD})"),
        # 1980 1/4 or 1980.1/4, for the first of four
        ("quarter", rf"{_YEAR}[. ] ?(?P<first>[1-4])/4"),
        # 1980:IV, 1980 QIV
        ("quarter", rf"{_YEAR}{_SPACER}q?{_ROMAN}"),
        # IV/1980, IV trimestre 1980
        ("quarter", rf"{_ROMAN}(?: {_WHOLE_QUARTER_WORD})?{_SPACER}{_YEAR}"),
        # 1980H1, and 1980-S1 for a semester
        ("half", rf"{_YEAR}{_SPACER}[hs]0?(?P<first>[12])"),
        # 1980-W05
        ("week", rf"{_YEAR}{_SPACER}w(?P<first>0[1-9]|[1-4]\d|5[0-3])"),
        # 1980M01
        ("month", rf"{_YEAR}{_SPACER}m(?P<first>\d\d?)"),
        # M01 1980
        ("month", rf"m(?P<first>\d\d?)[-/:._ ]+{_YEAR}"),
        # 1980-01-31: after a year, the month always comes before the day
        ("day", rf"{_YEAR}[-/. ](?P<first>\d\d?)[-/. ](?P<second>\d\d?)\.?{_TIME}"),
        # 1/31/80, 31.01.1980
        ("either", rf"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}"),
        # Jan 1980, Jan-80, enero de 1980
        ("month", rf"{_MONTH}{_SPACER}(?:de )?{_ANY_YEAR}"),
        # 1980 JAN, 80-Jan.
        ("month", rf"{_ANY_YEAR}{_SPACER}{_MONTH}\.?"),
        # 31jan1980, 31st January 1980
        ("day", rf"{_DAY}{_SPACER}{_MONTH}{_SPACER}{_ANY_YEAR}{_TIME}"),
        # Jan 31, 1980
        ("day", rf"{_MONTH}{_SPACER}{_DAY}[-/, ]+{_ANY_YEAR}{_TIME}"),
        # 1980 Jan 31
        ("day", rf"{_YEAR}{_SPACER}{_MONTH}{_SPACER}{_DAY}"),
        # 1980:1, 1980-01, 1980(1), and the fiscal year 1980/81
        ("part", rf"{_YEAR} ?[-/:_ (] ?(?P<first>\d\d?)\)?"),
        # 01/1980
        ("part", rf"(?P<first>\d\d?)[-/:.]{_YEAR}"),
        # 1980, 1980.25, 198001, 19800131, or a count of days such as 29251
        ("number", r"(?P<year>\d{4,8}(?:[.,]\d+)?)"),
    )
]


def read_date(cell: Any) -> WrittenDate | None:
    """The date in a cell, or None if it holds none. The cell may be text, a number or a date object.

    Any number with four to eight digits before its decimal mark passes here: only its column can tell if it is a date.
    """
    if isinstance(cell, date):
        is_missing = cell != cell  # pandas' NaT
        return None if is_missing else WrittenDate("day", cell.year, cell.month, cell.day)

    text = str(cell).strip().lower()
    if not text.isascii():
        text = _RUSSIAN_WORD.sub(lambda word: _RUSSIAN_WORDS[word[1]], text)
        text = without_accents(text.translate(_TO_HYPHENS).rstrip("-"))
    if len(text) > _LONGEST_DATE:
        return None

    for kind, spelling in _SPELLINGS:
        match = spelling.fullmatch(text)
        if match:
            written = _from_pieces(kind, match.groupdict())
            if written is not None:
                return written

    remarked = _DATE_AND_REMARK.fullmatch(text)  # such as "2024Q1 (p)", which is read without its remark
    return read_date(remarked[1]) if remarked else None


def without_accents(text: str) -> str:
    """The text in ASCII, so that the names of months can be looked up: février becomes fevrier.

    Characters with no Latin base are dropped.
    """
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _from_pieces(kind: str, pieces: dict[str, str]) -> WrittenDate | None:
    """The `WrittenDate` for a cell that matched a pattern of this `kind`, or None if its word is not a month's name.

    `pieces` are the pattern's named groups: `year`; either `first`, the number of the half-year, quarter, month or
    week, or `name`, a month's name or a Roman quarter; and perhaps `second`, the day. A week is one of ISO 8601, and is
    returned as its last day, a Sunday.
    """
    if kind == "number":
        return WrittenDate(kind, float(pieces["year"].replace(",", ".")))
    year = int(pieces["year"])
    if kind == "week":
        first_sunday = date.fromisocalendar(year, 1, 7)
        return read_date(first_sunday + timedelta(weeks=int(pieces["first"]) - 1))
    if "name" in pieces:
        numbers_by_name = ROMAN_QUARTERS if kind == "quarter" else MONTHS
        first = numbers_by_name.get(pieces["name"])
        if first is None:
            return None
    else:
        first = int(pieces["first"])
    return WrittenDate(kind, year, first, int(pieces.get("second", 0)))
