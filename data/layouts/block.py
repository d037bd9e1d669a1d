"""The table in a block of cells that the user names, as in cells = "B7:H300".

Nothing is searched for: each line of the block is a period, and each position a series (see lines.py). Only opening
lines of words are names. What lies outside the block gives no numbers, but the headings above it name the series, and
the labels beside it date the periods where they can be read. A note tells the user each of those things.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import dropwhile, takewhile
from typing import Any

import numpy as np

from ...model import DataError, VarSettings
from ...model.errors import counted, shortened
from ...model.syntax.cell_ranges import CellRange, column_letters
from ..advice import USERS_PERIOD, Refusal, Remedy
from ..dates.periods import count_flaws, period_text, unit
from ..label_order import Break, break_in
from ..shapes.labels import label_text
from ..table import Table
from .find_dates import dated_from, with_dates
from .grid import Grid, NoTable, cell_at, check_cells
from .header_rows import column_names, is_unit, names_in_row, ranked_header_rows
from .lines import Lines, lines_of
from .numerals import is_date, is_missing, is_number
from .period_labels import (
    LabelledPeriods,
    is_label_column,
    look_like_periods,
    looks_like_a_period,
    may_be_consecutive,
    periods_in,
    year_in,
)
from .read_numbers import with_numbers

_POSITIONS_SEARCHED = 200  # before the block, for labels
_MOST_LABEL_COLUMNS = 4
_HEADINGS_SEARCHED = 20  # lines at the top of the grid, for periods that head the series


def block_table(grid: Grid, block: CellRange, settings: VarSettings) -> Table:
    """The table in a block of a grid, with its names, its numbers and any dates."""
    lines = lines_of(grid, are_columns=bool(settings.transpose))
    numbers, positions = extent(lines, block, grid.source)
    check_cells(len(numbers) * len(positions), grid.source)
    cells_read = lines.block(numbers[0], numbers[-1], positions)
    notes = [*grid.notes, f"Read the cells {cells_read}."]
    if (block.bottom or 0) > (cells_read.bottom or 0) or (block.right or 0) > (cells_read.right or 0):
        notes[-1] = f"Read the cells {cells_read}, since the file ends before {block} does."

    name_lines = _opening_names(lines, numbers, positions, settings)
    below_names = range(name_lines[-1] + 1, numbers.stop) if name_lines else numbers
    periods = _period_lines(lines, below_names, positions, follow_names=bool(name_lines))
    filled = [k for k in positions if any(cell != "" for cell in lines.at(k, periods))]
    if not filled:
        raise NoTable(f"{grid.source}: the cells {block} hold no numbers. Correct `cells`, or `sheet`.")
    if len(periods) < len(below_names):
        notes.append(f"Skipped {counted(len(below_names) - len(periods), f'blank {lines.word}')} in the block.")
    subheadings = subheadings_among(lines, periods, positions)
    if subheadings:
        periods = [number for number in periods if number not in subheadings]
        listed = shortened(", ".join(map(lines.name, subheadings)))[1:-1]
        notes.append(f"Skipped what only stands between consecutive periods: {listed}.")
    if len(filled) < len(positions):
        empty = ", ".join(lines.series_name(k) for k in positions if k not in filled)
        notes.append(f"Left out the series that have no cells at all: {shortened(empty)[1:-1]}.")

    table = Table(
        source=grid.source,
        names=tuple(map(lines.series_name, filled)),
        columns=tuple(np.array(lines.at(k, periods), dtype=object) for k in filled),
        rows=np.array(periods),
        named=False,
        notes=tuple(notes),
        row_word=lines.word,
        day_offset=grid.day_offset,
        is_block=True,
    )
    headings = name_lines
    if all(_holds_units(lines.cells[number][positions.start : positions.stop]) for number in name_lines):
        headings = sorted({*_headings_before(lines, numbers[0], filled, settings.header), *name_lines})
    table = _named(table, grid, lines, headings, filled)
    table = with_dates(table, settings)
    if table.periods is not None:
        table = table.with_notes(f"The dates are those of {table.date_column}, inside the block.")
    elif settings.dates is not False and len(table.rows) == len(periods):
        labels = labels_beside(lines, periods, positions.start)
        table = _dated_by_labels(table, labels, lines, settings)
        if not any(map(look_like_periods, labels)) and not look_like_periods(table.columns[0]):
            table = _doubting_direction(table, lines, periods[0], filled)
    return with_numbers(table, grid.separator, settings)


def extent(lines: Lines, block: CellRange, source: str) -> tuple[range, range]:
    """The numbers of a block's lines, and its positions in them. Both stop where the file does."""
    last_line = max(lines.cells, default=0)
    longest = max(map(len, lines.cells.values()), default=0)
    height, width = (longest, last_line) if lines.are_columns else (last_line, longest)
    if block.top > height or block.left > width:
        raise NoTable(
            f"{source}: the cells {block} lie outside the file, which ends at row {height} and column "
            f"{column_letters(width) or 'A'}. Correct `cells`."
        )
    rows = range(block.top, min(block.bottom or height, height) + 1)
    columns = range(block.left, min(block.right or width, width) + 1)
    numbers, series = (columns, rows) if lines.are_columns else (rows, columns)
    return numbers, range(series.start - 1, series.stop - 1)


def labels_beside(lines: Lines, numbers: list[int], first_position: int) -> list[list[Any]]:
    """The columns of labels that stand before a position in these lines: the nearest few, from left to right."""
    before = (lines.at(k, numbers) for k in range(min(first_position, _POSITIONS_SEARCHED)))
    return [column for column in before if is_label_column(column)][-_MOST_LABEL_COLUMNS:]


def subheadings_among(lines: Lines, numbers: list[int], positions: range) -> list[int]:
    """The lines of a block that only interrupt it, as "Forecasts" does, or the names at the top of each printed page.

    They count as such only if the labels of the other lines are consecutive periods, so that no date is shifted.
    """
    headings = [number for number in numbers[1:-1] if number in lines.cells and is_heading(lines, number, numbers[0])]
    if not headings:
        return []
    headings = sorted({*headings, *(number for number in numbers if number not in lines.cells)})  # and blank lines
    others = sorted(set(numbers) - set(headings))
    labelled = periods_in(labels_beside(lines, others, positions.start) or [lines.at(positions.start, others)])
    return headings if labelled and labelled.is_certain and not count_flaws(labelled.periods) else []


def is_heading(lines: Lines, number: int, first: int) -> bool:
    """Whether a line has no numbers or periods, and either has one cell or repeats a line above the line `first`."""
    cells = lines.cells[number]
    if any(is_number(cell) or looks_like_a_period(cell) for cell in cells):
        return False
    is_alone = sum(cell != "" for cell in cells) == 1
    return is_alone or any(cells == lines.cells.get(earlier) for earlier in range(max(first - 20, 1), first))


def _doubting_direction(table: Table, lines: Lines, first: int, positions: list[int]) -> Table:
    """A block's table, with a doubt if periods head its series, which shows that it was read the wrong way round.

    `first` is the number of its first line, and `positions` are those of its series.
    """
    lines_before = [number for number in lines.cells if number < first]
    for number in lines_before[:_HEADINGS_SEARCHED]:
        headings = [cell_at(lines.cells[number], k) for k in positions]
        if len(headings) < 4 or not look_like_periods(headings):
            continue
        cause = (
            f"{table.source}, {lines.name(number)}: the headings {shown_labels([headings])} and so on look like "
            f"periods, but each {lines.word} of `cells` was read as a period."
        )
        remedy = Remedy({"transpose": not lines.are_columns}, "If the headings are the periods")
        otherwise = "Check `transpose`, which is true if each row is a series, and check `first_period`."
        return table.with_doubt(Refusal(cause, remedy, otherwise=otherwise))
    return table


def shown_labels(labels: list[list[Any]]) -> str:
    """The labels of the first three lines, quoted for a message."""
    first_lines = list(zip(*labels))[:3]
    return ", ".join(shortened(" ".join(filter(None, map(label_text, line))), 30) for line in first_lines)


def _holds_names(cells: list[Any]) -> bool:
    """Whether cells are names: some are words, and none is a number, a date, or a number with text after it."""
    filled = [cell for cell in cells if not is_missing(cell)]
    has_value = any(is_number(cell) or is_date(cell) for cell in filled)
    return not has_value and not all(re.match(r"[-+]?\d[\d.,]* ?\D{0,8}$", str(cell)) for cell in filled)


def _holds_units(cells: list[Any]) -> bool:
    """Whether cells only state units, such as "per cent", so that the names must be looked for above them."""
    return all(is_missing(cell) or is_unit(str(cell)) for cell in cells)


def _opening_names(lines: Lines, numbers: range, positions: range, settings: VarSettings) -> list[int]:
    """The lines of names with which a block opens: those of words, or all up to the one that `header` gives."""
    if settings.header == 0:
        return []
    if settings.header is not None and settings.header in numbers:
        if any(number in lines.cells for number in range(numbers.start, settings.header)):
            raise DataError(f"`header` is {settings.header}, which is inside `cells`. Start the block there, or below.")
        return [settings.header] if settings.header in lines.cells else []
    declared_missing = {mark.lower() for mark in settings.missing}
    name_lines: list[int] = []
    for number in filter(lines.cells.__contains__, numbers):
        cells = lines.cells[number][positions.start : positions.stop]
        if not name_lines and all(cell == "" for cell in cells):  # a title to the left of the block
            continue
        if not _holds_names([cell for cell in cells if str(cell).lower() not in declared_missing]):
            break
        if any(map(is_date, lines.cells[number][: positions.start])):  # a period, with words for missing values
            break
        name_lines.append(number)
    return name_lines


def _period_lines(lines: Lines, numbers: range, positions: range, follow_names: bool) -> list[int]:
    """The lines of a block that are periods.

    A blank line is a period whose values are missing, so that the later ones keep their dates. But it is only spacing
    if it comes straight after the names, or if all the other lines have a label and it has none.
    """
    written = [number for number in numbers if number in lines.cells]
    first_cells = (lines.cells[number][: positions.start + 1] for number in written)
    are_labelled = all(any(cell != "" for cell in cells[:-1]) or is_date(cells[-1]) for cells in first_cells)
    if are_labelled:
        return written
    return list(range(written[0], numbers.stop) if follow_names else numbers)


def _headings_before(lines: Lines, first: int, positions: list[int], header: int | None) -> list[int]:
    """The lines that may name a block which starts at line `first`: `header`, or the nearest run of lines of words."""
    if header:
        if header not in lines.cells or header > first:
            raise DataError(
                f"header is {header}, but {lines.name(header)} is empty or comes after `cells`. Correct it."
            )
        return [header]
    if header == 0:
        return []
    earlier = {
        number: [cell_at(cells, k) for k in positions] for number, cells in lines.cells.items() if number < first
    }
    nearest_first = [number for number in reversed(earlier) if any(cell != "" for cell in earlier[number])]
    from_words = dropwhile(lambda number: not _holds_names(earlier[number]), nearest_first)
    return sorted(takewhile(lambda number: _holds_names(earlier[number]), from_words))


def _named(table: Table, grid: Grid, lines: Lines, headings: list[int], positions: list[int]) -> Table:
    """A table whose series have their letters as names, with the names in the lines `headings` put in their place.

    The letters remain as aliases, and stand in for a name that is empty. A repeated name gets its letter added.
    """
    letters = table.names
    first_line = lines.cells[next(number for number in table.rows if number in lines.cells)]
    top = replace(grid, rows=[*(lines.cells[number] for number in headings), first_line])
    if lines.are_columns:
        top = replace(top, separator=None)
    ranked = ranked_header_rows(top, len(headings), None, positions) if len(headings) != 1 else [0]
    headers = {k: names_in_row(top, k, len(headings)) for k in ranked}
    names, aliases = column_names(headers, positions, dict(zip(positions, map(tuple, table.columns))))
    if not any(names.values()):
        example = f'rename = {{ gdp = "{letters[0]}" }}'
        return table.with_notes(
            f"The series are called {shortened(', '.join(letters))[1:-1]}. Name them as in {example}."
        )

    counts = Counter(names.values())
    for k, letter in zip(positions, letters):
        if not names[k] or counts[names[k]] > 1:
            names[k] = f"{names[k]} {letter}".strip()
    further_names = [*zip(letters, names.values()), *((alias, names[k]) for alias, k in aliases)]
    table = replace(table, names=tuple(names.values()), aliases=tuple(further_names), named=True)
    other_name = "the number of its row" if lines.are_columns else "its letter"
    table = table.with_notes(
        f"The names are from {lines.name(headings[ranked[0]])}. A series also answers to {other_name}."
    )
    series_word = "row" if lines.are_columns else "column"
    clashes = [
        f"{name} is {series_word} {letter}"
        for letter, name in zip(letters, table.names)
        if name != letter and name in letters
    ]
    if not clashes:
        return table
    return table.with_notes(f"A heading that could also mean another {series_word} wins: {', '.join(clashes[:10])}.")


def _dated_by_labels(table: Table, labels: list[list[Any]], lines: Lines, settings: VarSettings) -> Table:
    """A block's table with the periods that the labels beside it show, unless the user has given `first_period`.

    If they disagree with that setting, or look like periods and can't be read, the table gets a doubt.
    """
    if table.day_offset:  # its counts of days start in 1904, and are read only inside the block
        labels = [column for column in labels if not is_number(column[0]) or year_in(column[0])]
    labelled = periods_in(labels, settings.date_order)
    place = f"{table.source}, {lines.name(table.rows[0])}"
    odd_one = None if labelled else _odd_label(labels)
    if odd_one is not None:
        position, label = odd_one
        cause = (
            f"{table.source}, {lines.name(table.rows[position])}: {shortened(label)} is no period, but is in `cells`."
        )
        otherwise = "It is read as an observation, and the labels then give no dates. Leave it out of the block."
        table = table.with_doubt_on_dates(Refusal(cause, otherwise=otherwise))
    if settings.first_period:
        stated = dated_from(table, settings.first_period).periods
        if labelled is None:
            doubt = contradiction(labels, table.place) if any(map(look_like_periods, labels)) else None
            return table if doubt is None else table.with_doubt_on_dates(doubt)
        if labelled.periods.equals(stated):
            return table
        span = f"{period_text(labelled.periods, 0)} to {period_text(labelled.periods, -1)}"
        cause = f"{place}: the labels beside the cells run from {span}, which is not how `first_period` dates them."
        return table.with_doubt(Refusal(cause, otherwise="Leave it out, unless the labels are wrong."))
    if labelled and labelled.is_certain:
        dated = replace(table.take_rows(labelled.rows), periods=labelled.periods)
        between = [lines.name(number) for number in np.delete(table.rows, labelled.rows)]
        if between:
            dated = dated.with_notes(
                f"Skipped the years' own headings or totals: {shortened(', '.join(between))[1:-1]}."
            )
        return dated.with_notes(f"The dates are from the labels {shown_labels(labels)} and so on.").oldest_first()
    if not any(map(look_like_periods, labels)):
        return table
    return table.with_doubt_on_dates(undated_doubt(place, labels, {}))


def _odd_label(labels: list[list[Any]]) -> tuple[int, str] | None:
    """The position and the text of the first word, such as "Total", among labels that are mostly dates; or None."""
    for column in labels:
        if 4 * sum(map(is_date, column)) > 3 * len(column):
            words = ((k, str(cell)) for k, cell in enumerate(column) if cell != "" and not looks_like_a_period(cell))
            return next(words, None)
    return None


def contradiction(labels: list[Any], place_of: Callable[[int], str]) -> Refusal | None:
    """The doubt about rows that `first_period` dates although their labels are not consecutive; or None.

    `place_of(position)` gives the words that locate a row in the file.
    """
    first_break = break_in(labels)
    if first_break is None:
        return None
    cause = (
        f"{place_of(first_break.position)}: {_break_in_words(labels, first_break)}, but `first_period` dates the "
        "observations as consecutive periods, oldest first."
    )
    return Refusal(cause, otherwise="Give one row for each period, in that order, or write the dates as 1980Q1.")


def _break_in_words(labels: list[Any], first_break: Break) -> str:
    """A break in labels, as a clause: the labels skip a period, where '62:1' follows '60:4'."""
    earlier, later = (
        shown_labels([column[position : position + 1] for column in labels])
        for position in (first_break.position - 1, first_break.position)
    )
    return f"the labels {first_break.fault}, where {later} follows {earlier}"


def undated_doubt(
    place: str, labels: list[Any], needed: dict[str, Any], condition: str = "", were_reversed: bool = False
) -> Refusal:
    """The doubt about labels that look like periods but gave no dates, with the `first_period` that may date them.

    `needed` are further settings that the remedy needs, such as `cells`. The first period is given only if the labels
    show it, and is otherwise left to the user.
    """
    evidence = "look like periods" if any(map(look_like_periods, labels)) else "are headed as dates"
    cause = f"{place}: {shown_labels(labels)} and so on {evidence}, but were not read as dates."
    order = "were put in rising order" if were_reversed else "in the order given"
    cause += f" The observations are undated, and {order}"
    first_break = break_in(labels) if any(map(look_like_periods, labels)) else None
    cause += f", although {_break_in_words(labels, first_break)}." if first_break else "."
    otherwise = "Write them as 1980Q1 or 1980-01, with one row for each period."
    return Refusal(cause, *dating_remedies(labels, periods_in(labels), needed, condition), otherwise=otherwise)


def dating_remedies(
    labels: list[Any], labelled: LabelledPeriods | None, needed: dict[str, Any], condition: str
) -> list[Remedy]:
    """The remedy that dates rows by `first_period`, or none if they are not consecutive years, quarters or months.

    `labelled` has the periods that their `labels` show, if they show any.
    """
    condition = condition or "If they are consecutive periods, oldest first"
    if labelled is None:
        are_candidates = may_be_consecutive(labels) and break_in(labels) is None
        return [Remedy({**needed, "first_period": USERS_PERIOD}, condition)] if are_candidates else []
    if (
        len(labelled.rows) < len(labels[0])
        or (np.diff(labelled.periods.asi8) != 1).any()
        or unit(labelled.periods) in "WD"
    ):
        return []
    return [Remedy({**needed, "first_period": period_text(labelled.periods, 0)}, condition)]
