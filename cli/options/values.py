"""Reading the values of flags that hold more than one word or number, such as `--scale policy=rate:0.25`.

Each `read_` function is a callback for click. It gets the context, the flag, and the flag's text, or one text for each
time that it was given. It returns the value as a model file would have it, or None if the flag was not given.
"""

import re
from collections.abc import Sequence
from typing import Any

import click

_SCALE_EXAMPLE = "policy=rate:0.25, policy=-2 or unit"


def read_list(_context: click.Context, _flag: click.Parameter, text: str | None) -> list[str] | None:
    """The names in a text such as a,b,c, as `--variables` and `--shocks` take them."""
    return None if text is None else text.split(",")


def read_lists(_context: click.Context, _flag: click.Parameter, text: str | None) -> list[list[str]] | None:
    """The lists of names in a text such as "a,b; c", as `--blocks` takes them."""
    return None if text is None else [names.split(",") for names in text.split(";")]


def read_point(_context: click.Context, _flag: click.Parameter, text: str | None) -> dict[str, str] | None:
    """The value of each parameter, still as text, from `--at a=1,B[1,2]=0.5`: the point at which to check a model."""
    if text is None:
        return None
    assignments = [part for part in re.split(r",(?![^\[]*\])", text) if part.strip()]  # not at a comma in [1,2]
    if not all("=" in assignment for assignment in assignments):
        raise click.BadParameter("write each value as name=number, as in a=1,B[1,2]=0.5")
    return dict(_split_assignments(assignments, at_first=True))


def read_levels(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> list[float] | None:
    """The confidence levels of the bands, from texts of `--level` that each hold one or several, such as 0.68,0.9."""
    return [_number(part, example="0.9, or 0.68,0.9") for text in texts for part in text.split(",")] or None


def read_scales(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> Any:
    """The sizes of the shocks whose responses are shown, from `--scale`, as the model file's key `scale` has them.

    Each text is SHOCK=VARIABLE:SIZE for a shock's impact on a variable, or SHOCK=NUMBER in standard deviations. Or
    there is one text for all shocks: a number of standard deviations, `unit` for unit impacts, or `none`, which undoes
    the model file's sizes.
    """
    if len(texts) == 1 and "=" not in texts[0]:
        if texts[0] == "unit":
            return "unit"
        if texts[0] == "none":
            return {}
        return _number(texts[0], _SCALE_EXAMPLE)
    sizes: dict[str, Any] = {}
    for shock, text in named_texts(texts, _SCALE_EXAMPLE):
        variable, _, size = text.replace(",", ":").rpartition(":")
        if variable:
            sizes[shock] = [variable.strip(), _number(size, _SCALE_EXAMPLE)]
        else:
            sizes[shock] = _number_or_text(size)
    return sizes or None


def read_paths(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any] | None:
    """The future values of each named series in a forecast, from texts such as rate=1,,2.

    A blank becomes "", and stands for a step at which no value is given.
    """
    paths = {}
    for name, text in named_texts(texts, example="rate=1,1,,2"):
        paths[name] = [_number_or_text(step) for step in text.split(",")]
    return paths or None


def read_conditions(context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any] | None:
    """The path of each variable that a forecast is conditioned on, from texts such as rate=1,,2.

    NAME=1 stays one number, and not a list of one. A lone number could mean the first step or all steps, and the
    forecast must see it as such to tell the user how it is read.
    """
    paths = read_paths(context, flag, texts) or {}
    return {name: path[0] if len(path) == 1 else path for name, path in paths.items()} or None


def read_labels(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]] | None:
    """For each column of a data file, the labels of the rows to keep, from `--where COLUMN=LABEL`.

    A label may itself hold commas and = signs.
    """
    labels: dict[str, list[str]] = {}
    for column, label in named_texts(texts, example="geo=DE", at_first=True):
        labels.setdefault(column, []).append(label)
    return labels or None


def read_titles(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, str] | None:
    """For each short name that the model uses, the title of its column in the data file, from `--rename NAME=TITLE`."""
    return dict(named_texts(texts, example='gdp="Real GDP"', at_first=True)) or None


def named_texts(texts: Sequence[str], example: str, at_first: bool = False) -> list[tuple[str, str]]:
    """Split each text NAME=VALUE of a flag into a pair. A text without = is refused, with the `example` as a guide.

    By default a text is split at its last =, so that the name may hold an = sign. With `at_first` it is split at its
    first, so that the value may hold one.
    """
    if not all("=" in text for text in texts):
        raise click.BadParameter(f"write it as in {example}")
    return _split_assignments(texts, at_first)


def _split_assignments(texts: Sequence[str], at_first: bool) -> list[tuple[str, str]]:
    """The name, without spaces at its ends, and the value of each NAME=VALUE, split at its first or its last =."""
    pairs = []
    for text in texts:
        name, _, value = text.partition("=") if at_first else text.rpartition("=")
        pairs.append((name.strip(), value))
    return pairs


def _number_or_text(text: str) -> float | str:
    """The number that a text spells, also with a typographic minus; or else the text without spaces at its ends."""
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return text.strip()


def _number(text: str, example: str) -> float:
    """The number that a text spells. Any other text is refused by showing the `example`."""
    number = _number_or_text(text)
    if isinstance(number, str):
        raise click.BadParameter(f"{text!r} is not a number; write it as in {example}")
    return number
