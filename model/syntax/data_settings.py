"""The keys of [var] that name the data files and say how they are read.

Each key has a reader, which takes the user's value and the key, and returns the value checked and hashable. No file is
opened here. Where `data` lists several files, each may have its own values for the reading keys.
"""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .. import limits
from ..errors import ModelError, shortened, suggestion
from .cell_ranges import read_cell_range
from .values import Pairs, listed, read_choice, read_names, read_pairs, read_switch, read_text

_MOST_PERIODS_IN_A_YEAR = 366  # daily data
_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}


def read_data_files(value: Any, key: str) -> str | tuple[str | Pairs, ...]:
    """Read `data`: the name of one file, or a list of files to join.

    In a list, a file may be a table, with its name under `file` and with reading keys of its own.
    """
    if not isinstance(value, list | tuple) or not value:
        return _read_path(value, key)
    return tuple(_read_listed_file(entry, key) for entry in value)


def _read_listed_file(entry: Any, key: str) -> str | Pairs:
    """One member of a list of data files: a name, or a table that starts with `file` and has its settings checked."""
    if not isinstance(entry, Mapping | Pairs):
        return _read_path(entry, f"each file of {key}")
    settings = dict(entry.items())
    name = _read_path(settings.pop("file", None), f"each file of {key}")
    for setting in settings:
        if setting not in READING_KEYS:
            raise ModelError(f"{key}: {name} has no setting {shortened(setting)}. {suggestion(setting, READING_KEYS)}")
    checked = [(setting, READING_READERS[setting](value, setting)) for setting, value in settings.items()]
    return Pairs([("file", name), *checked])


def _read_path(value: Any, key: str) -> str:
    """The name of a file as text, from a string or a path object."""
    if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
        raise ModelError(f"{key} must be the name of a file, in quotes, not {shortened(value)}.")
    return os.fspath(value)


def _read_separator(value: Any, key: str) -> str:
    """The one character between the cells of a text file, given as itself or by a word such as "tab"."""
    mark = _SEPARATOR_WORDS.get(value, value) if isinstance(value, str) else ""
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r\0':
        raise ModelError(f'{key} must be one character, such as ";", or "tab" or "space", not {shortened(value)}.')
    return mark


def _read_header(value: Any, key: str) -> int:
    """The row that holds the names of the columns, counted from 1. Both 0 and False say that there is none."""
    return limits.whole_number(0 if value is False else value, key, 0, limits.CELLS)


def _read_cells(value: Any, key: str) -> str:
    """The block of a sheet or a text file that holds the numbers, such as "B7:H300", in its standard spelling."""
    return str(read_cell_range(value, key))


def _read_dates(value: Any, key: str) -> str | bool:
    """The column that holds the dates, or False to ignore them. The command line gives that as the text "false"."""
    if value is False or (isinstance(value, str) and value == "false"):
        return False
    return read_text(value, key)


def _read_missing(value: Any, key: str) -> tuple[str, ...]:
    """Further marks for a missing value, as text. A mark may be given as a number, such as -999."""
    return tuple(repr(mark) if isinstance(mark, float) else read_text(mark, key) for mark in listed(value))


def _read_where(value: Any, key: str) -> Pairs:
    """Read `where`: for each of some columns, the labels of the rows to keep, such as one country's in a panel."""
    filters = []
    for column, labels in read_pairs(value, key, 'geo = "DE"'):
        labels = listed(labels) or [""]  # so that an empty list is refused as an empty text is
        filters.append((column, tuple(read_text(label, f"{key}: {column}") for label in labels)))
    return Pairs(filters)


def _read_rename(value: Any, key: str) -> Pairs:
    """Read `rename`: for each short name that the model uses, the title of that column in the data file."""
    return Pairs((name, read_text(title, key)) for name, title in read_pairs(value, key, 'gdp = "Real GDP"'))


READING_READERS: dict[str, Callable[[Any, str], Any]] = {
    "sheet": read_text,
    "separator": _read_separator,
    "decimal": partial(read_choice, choices=(".", ",")),
    "encoding": read_text,
    "cells": _read_cells,
    "header": _read_header,
    "dates": _read_dates,
    "date_order": partial(read_choice, choices=("dmy", "mdy")),
    "first_period": read_text,
    "missing": _read_missing,
    "flags": read_names,
    "transpose": read_switch,
    "where": _read_where,
    "rename": _read_rename,
    "aggregate": partial(read_choice, choices=("mean", "last", "sum")),
    "frequency": partial(limits.whole_number, lowest=1, highest=_MOST_PERIODS_IN_A_YEAR),
}
READING_KEYS: tuple[str, ...] = tuple(READING_READERS)
