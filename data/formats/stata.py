"""Stata's .dta files, which pandas reads.

Stata stores a date as a number, and only the column's display format, such as %tq, says so. It stores a country as a
number too, with *value labels* that give each code its text. But a real series may have value labels as well, as a
dummy for recessions has. So labels replace the codes only in columns that say which series a row belongs to.
"""

import io
import re
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ...model import DataError, VarSettings
from ...model.settings import Pairs
from ..layouts.find_dates import with_dates
from ..layouts.grid import check_cells
from ..shapes.labels import label_columns, label_text
from ..table import Table, folded
from .frames import table_from_frame, undated_table

# A format of dates, with the letter of their unit: %tq, %-tq aligned left, %tqCCYY!Qq with details, or the older %q.
_DATE_FORMAT = re.compile(r"%-?(?:t([cCdwmqhy])|([dwmqhy]))")
_WEEKS_IN_YEAR = 52

ValueLabels = dict[str, dict[str, str]]
"""For each column that has value labels, the label of each code. Codes are written as text, such as "2"."""


def read_stata(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a .dta file. One that runs over several years of Stata's weeks is left undated, with a note.

    Stata gives every year just 52 weeks, the first of which starts on 1 January. As calendar weeks they would have
    gaps. So days that are evenly spaced stand in for them while the rows are sorted and a panel is spread out.
    """
    frame, value_labels = _frame_and_labels(content, source)
    for name, dates in frame.select_dtypes("datetime").items():
        weeks = _stata_weeks(dates)
        if weeks is None:
            continue
        if settings.dates is False or (isinstance(settings.dates, str) and folded(settings.dates) != folded(name)):
            frame = frame.drop(columns=name)
            continue
        frame[name] = dates.min() + pd.to_timedelta(7 * (weeks - weeks.min()), unit="D")
        table = _labelled_table(frame, value_labels, source, replace(settings, dates=str(name)))
        return _without_stand_ins(table, dates.min(), int(weeks.min()))
    return _labelled_table(frame, value_labels, source, settings)


def _stata_weeks(dates: pd.Series) -> pd.Series | None:
    """The count 52·year + week of each date, or None unless they are Stata's weeks of several years."""
    weeks, days_into_week = divmod(dates.dt.day_of_year - 1, 7)
    are_weeks = not days_into_week.any() and weeks.any() and weeks.max() < _WEEKS_IN_YEAR
    return _WEEKS_IN_YEAR * dates.dt.year + weeks if are_weeks and dates.dt.year.nunique() > 1 else None


def _without_stand_ins(table: Table, first_day: pd.Timestamp, first_week: int) -> Table:
    """The table undated, once its weeks are known to be evenly spaced. `first_day` stands in for `first_week`."""
    assert table.periods is not None
    weeks = first_week + (table.periods.end_time - first_day).days.to_numpy() // 7
    labels = [f"{week // _WEEKS_IN_YEAR}w{week % _WEEKS_IN_YEAR + 1}" for week in weeks]
    steps = np.diff(weeks)
    flaws = np.flatnonzero(steps != steps[steps > 0].min(initial=_WEEKS_IN_YEAR))
    if len(flaws):
        k = flaws[0]
        raise DataError(
            f"{table.source}: {labels[k + 1]} follows {labels[k]}. Give each week one row, or set dates = false "
            "to take the rows as they are."
        )
    note = f"No calendar has Stata's 52-week years, so the rows, from {labels[0]}, are undated."
    return replace(table, periods=None, date_column="").with_notes(note)


def _labelled_table(frame: pd.DataFrame, value_labels: ValueLabels, source: str, settings: VarSettings) -> Table:
    """The table of a file's columns, in which value labels name the units of a panel."""
    identifiers = _identifying_labels(frame, value_labels, source, settings)
    for name, labels in identifiers.items():
        codes = frame[name].map(label_text)
        frame[name] = codes.map(labels).fillna(codes).astype(object)
    table = table_from_frame(frame, source, replace(settings, where=_where_by_label(settings.where, identifiers)))
    return _with_codes_as_aliases(table, identifiers)


def _frame_and_labels(content: bytes, source: str) -> tuple[pd.DataFrame, ValueLabels]:
    """The columns of a file, with its dates converted and its codes as they are; and the labels of those codes.

    pandas has no public way to the display formats, or to the set of labels that each column uses. A version
    that keeps them elsewhere is refused, since dates would otherwise be taken for series.
    """
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader, warnings.catch_warnings(action="ignore"):
        names = list(reader.variable_labels())  # this reads the header
        if not all(hasattr(reader, part) for part in ("_nobs", "_fmtlist", "_lbllist")):
            raise _unfit_pandas(source)
        check_cells(reader._nobs * len(names), source)
        reader._fmtlist = [_plain_format(display_format) for display_format in reader._fmtlist]
        date_names = [name for name, form in zip(names, reader._fmtlist) if _DATE_FORMAT.match(form)]
        set_names = list(reader._lbllist)
        frame = reader.read(convert_categoricals=False)
        label_sets = reader.value_labels()
    if any(frame[name].dtype.kind in "fiu" and frame[name].notna().any() for name in date_names):
        raise _unfit_pandas(source)

    value_labels = {}
    for name, set_name in zip(names, set_names):
        if label_sets.get(set_name) and frame[name].dtype.kind in "fiu":
            uses = Counter(label_sets[set_name].values())
            # Two codes with one label must stay two series.
            value_labels[name] = {
                str(code): label.strip() if uses[label] == 1 else f"{label.strip()} {code}"
                for code, label in label_sets[set_name].items()
            }
    return frame, value_labels


def _unfit_pandas(source: str) -> DataError:
    """The error for a version of pandas whose reader of Stata's files lacks the parts that are needed."""
    return DataError(
        f"{source} is from Stata, whose dates and labels svarid can't read with pandas {pd.__version__}. Update "
        'svarid, run pip install "pandas==3.1.*", or write a CSV file with Stata\'s `export delimited`.'
    )


def _plain_format(display_format: str) -> str:
    """A format of dates in the spelling that pandas knows, such as %tq. Any other format is returned as it is."""
    match = _DATE_FORMAT.match(display_format)
    if not match:
        return display_format
    return f"%t{(match[1] or match[2]).lower()}"  # %tC counts leap seconds, which changes no day


def _identifying_labels(
    frame: pd.DataFrame, value_labels: ValueLabels, source: str, settings: VarSettings
) -> ValueLabels:
    """The value labels of the columns that say which series a row belongs to, and so are not series themselves.

    Those are the columns that the setting `where` names, and those that never change within one unit of a panel. Most
    of their codes must have a label, which a series with a label only for "not available" has not.
    """
    asked_for = {folded(key) for key, _ in settings.where}
    identifiers = {name: labels for name, labels in value_labels.items() if folded(name) in asked_for}
    mostly_labelled = [name for name, labels in value_labels.items() if _is_mostly_labelled(frame[name], labels)]
    if not mostly_labelled:
        return identifiers
    try:
        table = with_dates(undated_table(frame, source), replace(settings, where=Pairs()))
    except DataError:  # the fault is reported later, if it is in the rows that `where` keeps
        return identifiers

    labelled_positions = [k for k, name in enumerate(table.names) if name in mostly_labelled]
    units = _units_of_panel(table, [*label_columns(table), *labelled_positions])
    for k in labelled_positions:
        if _split_by(units, table.columns[k]).max() == units.max():
            identifiers[table.names[k]] = value_labels[table.names[k]]
    return identifiers


def _is_mostly_labelled(column: pd.Series, labels: dict[str, str]) -> bool:
    """Whether at least half of the distinct values in a column have a label."""
    codes = column.dropna().unique()
    labelled_count = sum(label_text(code) in labels for code in codes)
    return 2 * labelled_count >= len(codes) > 0


def _units_of_panel(table: Table, positions: list[int]) -> np.ndarray:
    """The number of each row's unit, such as its country, counted from 0. It is all 0 if no period is repeated.

    The rows are split by the columns at `positions`, each time by the one that tells most rows of a period apart, until
    that helps no more. Among equals, the column that makes the fewest units is taken.
    """
    units = np.zeros(len(table.rows), dtype=np.int64)
    if table.periods is None:
        return units
    periods = table.periods.asi8
    while True:
        splits = [units, *(_split_by(units, table.columns[k]) for k in positions)]
        best = max(splits, key=lambda split: (_split_by(split, periods).max(), -split.max()))
        if best is units:
            return units
        units = best


def _split_by(groups: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The number of each row's group, counted from 0, after the `groups` are split further by a column's values."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return pd.factorize(groups * len(distinct) + codes)[0]


def _where_by_label(where: Pairs, identifiers: ValueLabels) -> Pairs:
    """The setting `where` with each code replaced by its label, unless it is a label itself."""
    labels_by_key = {folded(name): labels for name, labels in identifiers.items()}
    pairs = []
    for key, wanted in where:
        labels = labels_by_key.get(folded(key), {})
        pairs.append((key, tuple(text if text in labels.values() else labels.get(text, text) for text in wanted)))
    return Pairs(pairs)


def _with_codes_as_aliases(table: Table, identifiers: ValueLabels) -> Table:
    """The table of a panel in which a series such as "US gdp" also answers to its code, as in "2 gdp"."""
    aliases = [
        (code + name.removeprefix(label), name)
        for labels in identifiers.values()
        for code, label in labels.items()
        for name in table.names
        if name == label or name.startswith(f"{label} ")
    ]
    return replace(table, aliases=(*table.aliases, *aliases))
