"""A column of dates that mixes frequencies.

Some agencies put a series' annual, quarterly and monthly values in one column, dated 1995, 1995 Q1 and 1995 JAN. Only
the rows of one frequency are kept. A *frequency* is a number of periods in a year.
"""

import re
from dataclasses import replace

import numpy as np

from ...model import VarSettings
from ..advice import Refusal, Remedy
from ..dates.spellings import read_date
from ..shapes.labels import coded, label_text
from ..table import Table
from .numerals import is_date

# The US Bureau of Labor Statistics' code for a part of a year, which stands beside the year: M01, Q01, S01 or A01.
_PART_CODE = re.compile(r"([MQSA])(\d\d)")
# 199501, 1995M01 or 1995-01, with the month 13 or 00 for the whole year
_YEAR_AND_MONTH = re.compile(r"(?:1[6-9]|20)\d\d[-/:Mm]?(0\d|1[0-3])")
_FREQUENCY_OF_LETTER = {"M": 12, "Q": 4, "S": 2, "A": 1}
_FREQUENCY_OF_KIND = {"half": 2, "quarter": 4, "month": 12}
_UNKNOWN = 0


def at_one_frequency(table: Table, settings: VarSettings) -> Table:
    """The table with only the rows of one frequency, if its dates mix several. Any other table is left as it is.

    The setting `frequency` chooses the rows, and by default the highest frequency is kept. If the file lacks the
    frequency that was set, that is a DataError, unless `aggregate` is set: then the highest is kept, to be aggregated
    later.
    """
    for k, (name, column) in enumerate(zip(table.names, table.columns)):
        is_year = _whole_years(column)
        if is_year is not None:
            return _months_or_years(table, k, is_year, settings.frequency == 1 and not settings.aggregate)
        if not _may_hold_dates(column):
            continue
        codes, labels = coded(column)
        frequencies = np.array([_frequency_of(label) for label in labels])
        mixed = _frequencies_present(frequencies, labels)
        if len(mixed) < 2 or 10 * (frequencies == _UNKNOWN).sum() > len(frequencies):
            continue

        listed = ", ".join(map(str, mixed))
        kept = settings.frequency or mixed[-1]
        if kept not in mixed:
            if not settings.aggregate:
                raise Refusal(
                    f"{table.source}, column {name}: frequency is {kept}, but the file has {listed}.",
                    *(Remedy({"frequency": count}, f"For {count} a year") for count in mixed),
                    otherwise="Correct `frequency`.",
                )
            kept = mixed[-1]
        is_dropped = np.isin(frequencies, [frequency for frequency in mixed if frequency != kept])
        note = f"The file mixes {listed} periods a year, and those of {kept} were kept. Set `frequency` for others."
        return table.take_rows(~is_dropped[codes]).with_notes(note)
    return table


def _whole_years(column: np.ndarray) -> np.ndarray | None:
    """A mask of the cells such as 199513 or 199500, in a column of months such as 199501; or None if there are none.

    A month 13 or 00 stands for the whole year. That year must have its December, or no months at all, since otherwise
    the cell is more likely a typing error.
    """
    if not all(_YEAR_AND_MONTH.fullmatch(label_text(cell)) for cell in column[:: 1 + len(column) // 20]):
        return None
    codes, labels = coded(column)
    if not all(map(_YEAR_AND_MONTH.fullmatch, labels)):
        return None
    is_year = np.array([label.endswith(("13", "00")) for label in labels])
    years = np.array([label[:4] for label in labels])
    finished_years = {label[:4] for label in labels if label.endswith("12")}
    unfinished_years = set(years[~is_year]) - finished_years
    if not is_year.any() or is_year.all() or unfinished_years & set(years[is_year]):
        return None
    return is_year[codes]


def _months_or_years(table: Table, k: int, is_year: np.ndarray, keeps_years: bool) -> Table:
    """The table with only the months of column k, or with only the rows that the mask `is_year` marks as years."""
    kept = 1 if keeps_years else 12
    note = f"The file mixes 1, 12 periods a year, and those of {kept} were kept. Set `frequency` for others."
    if not keeps_years:
        return table.take_rows(~is_year).with_notes(note)
    years = np.array([label_text(cell)[:4] for cell in table.columns[k]], dtype=object)
    table = replace(table, columns=(*table.columns[:k], years, *table.columns[k + 1 :]))
    return table.take_rows(is_year).with_notes(note)


def _may_hold_dates(column: np.ndarray) -> bool:
    """Whether a column may be one of mixed dates: of some twenty cells, over a quarter are dates or codes such as M01.

    The share is low because bare years, such as 1995, count as numbers and not as dates.
    """
    if column.dtype != object:
        return False
    probes = column[:: 1 + len(column) // 20]
    date_count = sum(is_date(cell) or bool(_PART_CODE.fullmatch(str(cell))) for cell in probes)
    return 2 * date_count > len(probes) // 2


def _frequencies_present(frequencies: np.ndarray, labels: list[str]) -> list[int]:
    """The frequencies that a column of dates has, the lowest first, given that of each of its distinct `labels`.

    A frequency needs two different dates, since a single one is more likely a typing error. But in a column of codes
    such as M01, one is enough, since the US Bureau of Labor Statistics marks all its annual rows M13.
    """
    labels_needed = 1 if _PART_CODE.fullmatch(labels[0]) else 2
    distinct, counts = np.unique(frequencies, return_counts=True)
    return [int(value) for value, count in zip(distinct, counts) if value != _UNKNOWN and count >= labels_needed]


def _frequency_of(label: str) -> int:
    """The periods in a year that the spelling of one date shows, such as 4 for "1995 Q1"; or 0 if it shows none."""
    code = _PART_CODE.fullmatch(label)
    if code:
        frequency = _FREQUENCY_OF_LETTER[code[1]]
        return frequency if int(code[2]) <= frequency else 1  # a thirteenth month is the mean of the year
    written = read_date(label)
    if written is None:
        return _UNKNOWN
    if written.is_year:
        return 1
    if written.kind == "part" and "-" in label:  # 1995-01 is a month, while 1995:1 may be a quarter
        return 12
    return _FREQUENCY_OF_KIND.get(written.kind, _UNKNOWN)
