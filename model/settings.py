"""The [var] table: where the data are, and which reduced form to fit."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from math import isfinite
from numbers import Real
from typing import Any

from . import limits
from .errors import ModelError, shortened, suggestion
from .syntax.pattern import Grid, read_numbers, read_pattern

CRITERIA = ("aic", "bic", "hq", "fpe")
DETERMINISTIC = ("constant", "trend", "quadratic trend", "seasonal", "restricted constant", "restricted trend")
READING: tuple[str, ...] = (
    "sheet",
    "separator",
    "decimal",
    "encoding",
    "header",
    "dates",
    "date_order",
    "first_period",
    "missing",
)
READING += ("flags", "transpose", "where", "rename", "aggregate", "frequency")
_TRANSFORM = re.compile(r"(?:([-+]?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]{1,2})?) ?\* ?)?(log|diff|dlog|level)")


class Pairs(tuple[tuple[str, Any], ...]):
    """A table of settings that can be hashed."""

    def items(self) -> "Pairs":
        return self


@dataclass(frozen=True)
class Transform:
    """factor × operation(column)."""

    column: str
    operation: str
    factor: float = 1.0

    @property
    def is_difference(self) -> bool:
        return self.operation in ("diff", "dlog")

    def __str__(self) -> str:
        return self.operation if self.factor == 1 else f"{self.factor:.15g}*{self.operation}"


@dataclass(frozen=True)
class VarSettings:
    """The keys of [var], checked. docs/model-file.md describes each."""

    data: str | tuple[str | Pairs, ...] | None = None
    lags: int | str | None = None
    max_lags: int | None = None
    deterministic: tuple[str, ...] = ("constant",)
    transform: tuple[Transform, ...] = ()
    exogenous: tuple[str, ...] = ()
    dummies: tuple[str, ...] = ()
    sample: tuple[str, ...] = ()
    frequency: int | None = None
    rank: int | str | None = None
    beta: Grid | None = None
    sigma: str = "ml"
    covariance: tuple[tuple[float, ...], ...] | None = None
    nobs: int | None = None
    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    dates: str | bool | None = None
    date_order: str | None = None
    first_period: str | None = None
    missing: tuple[str, ...] = ()
    skipped_lags: tuple[int, ...] = ()
    """Those that a list of `lags` leaves out. `lags` is then its largest."""
    block_exogenous: tuple[str | int, ...] = ()
    alpha: Grid | None = None
    exogenous_lags: int = 0
    steps: tuple[str, ...] = ()
    instrument_sample: tuple[str, ...] = ()
    method: str | None = None
    standard_errors: str | None = None
    flags: tuple[str, ...] = ()
    transpose: bool | None = None
    where: Pairs = Pairs()  # noqa: RUF009 (it is a tuple)
    rename: Pairs = Pairs()  # noqa: RUF009
    aggregate: str | None = None

    @property
    def restricted_terms(self) -> tuple[str, ...]:
        """Those inside the cointegrating relations."""
        return tuple(term.split()[1] for term in self.deterministic if term.startswith("restricted"))

    def updated(self, changes: Mapping[str, Any]) -> "VarSettings":
        """These settings with `changes` checked and put in. A value of None changes nothing."""
        checked = {}
        for key, value in changes.items():
            if key not in READERS:
                raise ModelError(f"[var] has no setting {shortened(key)}. {suggestion(key, READERS)}")
            if value is not None:
                checked[key] = READERS[key](value, key)
        if isinstance(kept := checked.get("lags"), tuple):
            checked |= {"lags": max(kept), "skipped_lags": tuple(k for k in range(1, max(kept)) if k not in kept)}
        elif "lags" in checked:
            checked["skipped_lags"] = ()
        return replace(self, **checked) if checked else self


def read_names(value: Any, key: str) -> tuple[str, ...]:
    """A list of distinct names; one string stands for a list of one."""
    names = tuple(name.strip() for name in read_texts(value, key))
    if "" in names:
        raise ModelError(f"{key} holds an empty name. Fill it in.")
    if len(set(names)) < len(names):
        repeated = next(name for k, name in enumerate(names) if name in names[:k])
        raise ModelError(f"{key} lists {shortened(repeated)} twice. List each once.")
    return names


def read_texts(value: Any, key: str) -> tuple[str, ...]:
    items = listed(value)
    if not all(isinstance(item, str) for item in items):
        raise ModelError(f'{key} must be a list of texts in quotes, as in ["a", "b"], not {shortened(value)}.')
    return tuple(items)


def read_choice(value: Any, key: str, choices: tuple[str, ...]) -> str:
    word = " ".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else None
    if word is None or word not in choices:
        raise ModelError(f"{key} can't be {shortened(value)}. {suggestion(shortened(value).strip(chr(39)), choices)}")
    return word


def is_period(value: Any) -> bool:
    """Whether this can stand for a period: text, a number or a date."""
    is_date = isinstance(getattr(value, "year", None), int) or type(value).__name__ == "datetime64"
    return (
        is_date or isinstance(value, str) or (isinstance(value, Real) and type(value) is not bool and isfinite(value))
    )


def listed(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _path(value: Any, key: str) -> str:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
        raise ModelError(f"{key} must be the name of a file, in quotes, not {shortened(value)}.")
    return os.fspath(value)


def _sources(value: Any, key: str) -> str | tuple[str | Pairs, ...]:
    """A file; or a list of them, in which a table gives a `file` settings of its own."""
    if not isinstance(value, list | tuple) or not value:
        return _path(value, key)
    found: list[str | Pairs] = []
    for item in value:
        own = dict(item.items()) if isinstance(item, Mapping | Pairs) else {"file": item}
        name = _path(own.pop("file", None), f"each file of {key}")
        if unknown := [setting for setting in own if setting not in READING]:
            raise ModelError(f"{key}: {name} has no setting {shortened(unknown[0])}. {suggestion(unknown[0], READING)}")
        checked = [(setting, READERS[setting](stated, setting)) for setting, stated in own.items()]
        found.append(Pairs([("file", name), *checked]) if isinstance(item, Mapping | Pairs) else name)
    return tuple(found)


def _pairs(value: Any, key: str, example: str) -> Pairs:
    if not isinstance(value, Mapping | Pairs):
        raise ModelError(f"{key} must be a table, as in {{ {example} }}, not {shortened(value)}.")
    return Pairs((_text(name, key), own) for name, own in value.items())


def _where(value: Any, key: str) -> Pairs:
    pairs = _pairs(value, key, 'geo = "DE"')
    return Pairs((name, tuple(_text(label, f"{key}: {name}") for label in listed(own) or [""])) for name, own in pairs)


def _switch(value: Any, key: str) -> bool:
    if not isinstance(value, bool):
        raise ModelError(f"{key} must be true or false, not {shortened(value)}.")
    return value


def _lags(value: Any, key: str) -> int | str | tuple[int, ...]:
    if isinstance(value, str) and "," in value:
        value = value.strip("[] ").split(",")
    if isinstance(value, list | tuple | range) or getattr(value, "shape", ()) != ():
        kept = tuple(limits.whole_number(item, f"each of {key}", 1, limits.LAGS) for item in listed(value))
        if not kept or len(set(kept)) < len(kept):
            raise ModelError(f"{key} must list each lag once, as in [1, 2, 4], not {shortened(value)}.")
        return kept
    if isinstance(value, str) and not value.strip(" -").isdigit():
        word = value.lower()
        return read_choice({"sc": "bic", "hqic": "hq"}.get(word, word), key, CRITERIA)
    return limits.whole_number(value, key, 0, limits.LAGS)


def _deterministic(value: Any, key: str) -> tuple[str, ...]:
    words = ("quadratic trend" if str(item).lower() == "quadratic" else item for item in listed(value))
    terms = {read_choice(word, key, (*DETERMINISTIC, "none")) for word in words}
    if "quadratic trend" in terms:
        terms.add("trend")  # or the fit would depend on where time is counted from
    for term in ("constant", "trend"):
        if {term, f"restricted {term}"} <= terms:
            raise ModelError(f"{key} has both {term} and restricted {term}. Keep one.")
    return tuple(term for term in DETERMINISTIC if term in terms)


def _transform(value: Any, key: str) -> tuple[Transform, ...]:
    if not isinstance(value, Mapping):
        raise ModelError(f'{key} must be a table, as in {{ gdp = "100*dlog" }}, not {shortened(value)}.')
    transforms = []
    for column, text in value.items():
        match = _TRANSFORM.fullmatch(" ".join(text.lower().split())) if isinstance(text, str) else None
        if not match or not 0 < abs(float(match[1] or 1)) < 1e100:
            raise ModelError(
                f"{key} of {column} is {shortened(text)}. Write log, diff, dlog or level, "
                'with a factor if you wish: "100*dlog".'
            )
        transforms.append(Transform(str(column), match[2], float(match[1] or 1)))
    return tuple(transforms)


def _periods(value: Any, key: str) -> tuple[str, ...]:
    items = listed(value)
    if not all(item is None or is_period(item) for item in items):
        raise ModelError(f'{key} must list periods, as in ["1975Q2"], not {shortened(value)}.')
    return tuple("" if item is None else str(item).strip() for item in items)


def _sample(value: Any, key: str) -> tuple[str, ...]:
    ends = _periods(value, key)
    if len(ends) != 2:
        raise ModelError(f'{key} needs a first and a last period, as in ["1960Q1", "1997Q4"].')
    return ends


def _rank(value: Any, key: str) -> int | str:
    if isinstance(value, str) and not value.strip(" -").isdigit():
        return read_choice(value, key, ("auto",))
    return limits.whole_number(value, key, 0, limits.VARIABLES)


def _block(value: Any, key: str) -> tuple[str | int, ...]:
    items = listed(value)
    if not all(isinstance(item, str | int) and not isinstance(item, bool) for item in items):
        raise ModelError(f'{key} must list variables, as in ["oil"], not {shortened(value)}.')
    return tuple(item.strip() if isinstance(item, str) else item for item in items)


def _relations(value: Any, key: str) -> Grid:
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    items = listed(value)
    if not isinstance(value, str) and not any(isinstance(item, list | tuple | str) for item in items):
        value = [[item] for item in items]
    grid = read_pattern(value, key, limits.VARIABLES + 2)
    if curved := [cell for row in grid for cell in row if not cell.is_linear]:
        raise ModelError(f"{key} has the cell {curved[0]}, which is not linear. Write cells such as 0, *, b or 1-b.")
    return grid


def _covariance(value: Any, key: str) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(float(cell.constant) for cell in row) for row in read_numbers(value, key))


def _text(value: Any, key: str) -> str:
    if (
        isinstance(value, bool)
        or not isinstance(value, str | int | date)
        or "\0" in str(value)
        or not str(value).strip()
    ):
        raise ModelError(f"{key} must be text in quotes, not {shortened(value)}.")
    return str(value).strip()


def _separator(value: Any, key: str) -> str:
    words = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
    mark = words.get(value, value) if isinstance(value, str) else ""
    if len(mark) != 1 or mark.isalnum() or mark in '"\n\r\0':
        raise ModelError(f'{key} must be one character, such as ";", or "tab" or "space", not {shortened(value)}.')
    return mark


def _missing(value: Any, key: str) -> tuple[str, ...]:
    return tuple(repr(item) if isinstance(item, float) else _text(item, key) for item in listed(value))


READERS: dict[str, Callable[[Any, str], Any]] = {
    "data": _sources,
    "flags": read_names,
    "transpose": _switch,
    "where": _where,
    "rename": lambda value, key: Pairs((name, _text(own, key)) for name, own in _pairs(value, key, 'gdp = "Real GDP"')),
    "aggregate": lambda value, key: read_choice(value, key, ("mean", "last", "sum")),
    "lags": _lags,
    "max_lags": lambda value, key: limits.whole_number(value, key, 1, limits.LAGS),
    "deterministic": _deterministic,
    "transform": _transform,
    "exogenous": read_names,
    "dummies": _periods,
    "sample": _sample,
    "frequency": lambda value, key: limits.whole_number(value, key, 1, 366),
    "rank": _rank,
    "alpha": _relations,
    "beta": _relations,
    "block_exogenous": _block,
    "exogenous_lags": lambda value, key: limits.whole_number(value, key, 0, limits.LAGS),
    "steps": _periods,
    "instrument_sample": _sample,
    "method": lambda value, key: read_choice(value, key, ("fiml", "joint", "2sls", "arw")),
    "standard_errors": lambda value, key: read_choice(value, key, ("information", "sandwich")),
    "sigma": lambda value, key: read_choice(value, key, ("ml", "dof")),
    "covariance": _covariance,
    "sheet": _text,
    "separator": _separator,
    "decimal": lambda value, key: read_choice(value, key, (".", ",")),
    "encoding": _text,
    "header": lambda value, key: limits.whole_number(0 if value is False else value, key, 0, limits.CELLS),
    "dates": lambda value, key: (
        False if value is False or (isinstance(value, str) and value == "false") else _text(value, key)
    ),
    "date_order": lambda value, key: read_choice(value, key, ("dmy", "mdy")),
    "first_period": _text,
    "missing": _missing,
    "nobs": lambda value, key: limits.whole_number(value, key, 1, 10**12),
}
