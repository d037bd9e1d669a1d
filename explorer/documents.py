"""A model file as a TOML document, whose keys can be changed while its comments and its order are kept.

The explorer, svarid's page in the browser, edits the user's model file in this way after each click.
"""

from collections.abc import Sequence
from typing import Any

import tomlkit
from tomlkit import TOMLDocument
from tomlkit.exceptions import TOMLKitError

from ..model import Model, loads
from ..model.syntax.pattern_text import aligned_rows
from ..model.writing import dumps


def open_document(text: str) -> tuple[TOMLDocument, Model]:
    """The text of a model file as a document, and the model that it states."""
    model = loads(text)
    try:
        return tomlkit.parse(text), model
    except TOMLKitError:  # svarid also reads text that is not quite TOML, such as that with curly quotes
        return tomlkit.parse(dumps(model)), model


def without_keys(text: str, *keys: str) -> str:
    """The text of a model file without these keys or tables.

    It removes the answer from an example of the casebook before a student sees it.
    """
    document, _ = open_document(text)
    for key in keys:
        document.pop(key, None)
    return document.as_string().strip() + "\n"


def set_key(document: TOMLDocument, path: Sequence[str], value: Any) -> None:
    """Set the key at a path such as ["targets"] or ["var", "lags"]. A dict is written as an inline table.

    None or an empty value removes the key, and its section too if that is then empty.
    """
    *section, key = path
    if section == ["var"]:
        document.pop(key, None)  # a key of [var] may also stand above that section
    table = document.setdefault(section[0], tomlkit.table()) if section else document
    if value in (None, "", [], {}):
        table.pop(key, None)
    elif isinstance(value, dict):
        inline = tomlkit.inline_table()
        inline.update(value)
        table[key] = inline
    else:
        table[key] = value
    if section and not table:
        del document[section[0]]


def lines_of(document: TOMLDocument, key: str) -> list[str]:
    """The lines under a key such as `restrictions`, which may be absent, one string, or a list."""
    if key not in document:
        return []
    value = document[key].unwrap()
    return [value] if isinstance(value, str) else list(value)


def write_pattern(document: TOMLDocument, key: str, rows: list[list[str]]) -> None:
    """Write a matrix of cells, such as * or 0, under a key such as "C", as a string with one row on each line."""
    document[key] = tomlkit.value(f'"""\n{aligned_rows(rows)}\n"""')
