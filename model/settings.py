"""The table [var] of a model file: where the data are, and which reduced form to fit.

`VarSettings` holds the table, checked and frozen. Each key has a reader in `READERS`, which takes the user's value and
the key, and returns the value in one hashable form or raises a ModelError. The readers for the reduced form are here,
and those for data files are in `syntax/data_settings.py`.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from . import limits
from .errors import ModelError, shortened, suggestion
from .series.definitions import read_series
from .syntax.data_settings import READING_READERS, read_data_files
from .syntax.pattern import Grid, read_numbers, read_pattern
from .syntax.values import Pairs, listed, read_choice, read_names, read_periods, read_span

_CRITERIA = ("aic", "bic", "hq", "fpe")
_OTHER_NAMES_OF_CRITERIA = {"sc": "bic", "hqic": "hq"}
_DETERMINISTIC = ("constant", "trend", "quadratic trend", "seasonal", "restricted constant", "restricted trend")
_MOST_RESTRICTED_TERMS = 2  # β may have a row for a constant and one for a trend
_MOST_OBSERVATIONS = 10**12  # behind a given covariance matrix; large enough to stand for a population
_TRANSFORM = re.compile(
    r"(?:(?P<factor>[-+]?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]{1,2})?) ?\* ?)?(?P<operation>log|diff|dlog|level)"
)
_LARGEST_FACTOR = 1e100  # of a transform; the bound on every number in a model


@dataclass(frozen=True)
class Transform:
    """How a column of the data becomes a variable of the VAR: factor × operation(column)."""

    column: str
    operation: str
    """One of log, diff, dlog (the difference of the log) and level."""
    factor: float = 1.0

    @property
    def is_difference(self) -> bool:
        """Whether the column is differenced, so that its first period is lost."""
        return self.operation in ("diff", "dlog")

    def __str__(self) -> str:
        """The transform as a model file has it, such as "100*dlog"."""
        return self.operation if self.factor == 1 else f"{self.factor:.15g}*{self.operation}"


@dataclass(frozen=True)
class VarSettings:
    """The keys of [var], checked. docs/model-file.md describes each in full. None means that a key was not given."""

    data: str | tuple[str | Pairs, ...] | None = None
    """A file, or several to join. One of several may be a table with reading keys of its own."""
    lags: int | str | None = None
    """The lag order in levels, or the criterion that chooses it."""
    max_lags: int | None = None
    """The highest order that a criterion may choose."""
    deterministic: tuple[str, ...] = ("constant",)
    transform: tuple[Transform, ...] = ()
    exogenous: tuple[str, ...] = ()
    """Columns that are regressors and have no equation."""
    dummies: tuple[str, ...] = ()
    """Periods that each get an impulse dummy."""
    sample: tuple[str, ...] = ()
    """The first and the last period. An empty text leaves that end open."""
    frequency: int | None = None
    """The number of periods in a year."""
    rank: int | str | None = None
    """The cointegrating rank of a VECM, or "auto"."""
    beta: Grid | None = None
    """The pattern of the cointegrating vectors, (variable or restricted term, relation)."""
    sigma: str = "ml"
    """The divisor of the residuals' covariance matrix: "ml" for T, or "dof" for the degrees of freedom."""
    covariance: tuple[tuple[float, ...], ...] | None = None
    """A covariance matrix of residuals, to fit in place of data."""
    nobs: int | None = None
    """The number of observations behind `covariance`."""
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
    """The lags that a list such as [1, 2, 4] leaves out. `lags` is then the largest in the list."""
    block_exogenous: tuple[str | int, ...] = ()
    """Variables, by name or by number from 1, whose equations hold no lags of the others."""
    alpha: Grid | None = None
    """The pattern of the loadings, (variable, relation)."""
    exogenous_lags: int = 0
    steps: tuple[str, ...] = ()
    """Periods from each of which a step dummy is 1."""
    instrument_sample: tuple[str, ...] = ()
    method: str | None = None
    standard_errors: str | None = None
    flags: tuple[str, ...] = ()
    transpose: bool | None = None
    where: Pairs = Pairs()  # noqa: RUF009 (it is a tuple)
    rename: Pairs = Pairs()  # noqa: RUF009
    aggregate: str | None = None
    cells: str | None = None
    """The block of a sheet or a text file that holds the numbers, such as "B7:H300"."""
    series: Pairs = Pairs()  # noqa: RUF009
    """The table [var.series]: the name and the formula of each series that is made from the data's columns."""

    @property
    def restricted_terms(self) -> tuple[str, ...]:
        """The deterministic terms that stand inside the cointegrating relations: "constant", "trend" or both.

        The user lists them in `deterministic` as "restricted constant" or "restricted trend". Each adds a row to the
        cointegrating vectors β, after those of the variables.
        """
        return tuple(term.split()[1] for term in self.deterministic if term.startswith("restricted"))

    @property
    def named_periods(self) -> tuple[str, ...]:
        """Every period or range that these settings use to choose rows, as the user wrote it."""
        return (*self.sample, *self.instrument_sample, *self.dummies, *self.steps)

    def updated(self, changes: Mapping[str, Any]) -> "VarSettings":
        """These settings with `changes` checked and put in. A value of None changes nothing.

        A list of `lags` such as [1, 2, 4] is stored as the order 4 and the `skipped_lags` (3,).
        """
        checked = {}
        for key, value in changes.items():
            if key not in READERS:
                raise ModelError(f"[var] has no setting {shortened(key)}. {suggestion(key, READERS)}")
            if value is not None:
                checked[key] = READERS[key](value, key)
        if isinstance(checked.get("lags"), tuple):
            kept_lags = checked["lags"]
            checked["lags"] = max(kept_lags)
            checked["skipped_lags"] = tuple(lag for lag in range(1, max(kept_lags)) if lag not in kept_lags)
        elif "lags" in checked:
            checked["skipped_lags"] = ()
        return replace(self, **checked) if checked else self


def _is_word(value: Any) -> bool:
    """Whether a value is a word such as "aic" or "auto", and not a number, which the command line gives as text too."""
    return isinstance(value, str) and not value.strip(" -").isdigit()


def _read_lags(value: Any, key: str) -> int | str | tuple[int, ...]:
    """Read `lags`: an order, the name of a criterion, or the lags to keep, as a list or as text such as "1,2,4"."""
    if isinstance(value, str) and "," in value:
        value = value.strip("[] ").split(",")
    is_array = getattr(value, "shape", ()) != ()
    if isinstance(value, list | tuple | range) or is_array:
        kept_lags = tuple(limits.whole_number(lag, f"each of {key}", 1, limits.LAGS) for lag in listed(value))
        if not kept_lags or len(set(kept_lags)) < len(kept_lags):
            raise ModelError(f"{key} must list each lag once, as in [1, 2, 4], not {shortened(value)}.")
        return kept_lags
    if _is_word(value):
        criterion = value.lower()
        return read_choice(_OTHER_NAMES_OF_CRITERIA.get(criterion, criterion), key, _CRITERIA)
    return limits.whole_number(value, key, 0, limits.LAGS)


def _read_deterministic(value: Any, key: str) -> tuple[str, ...]:
    """Read the deterministic terms, and return them in a fixed order. The word "none" adds no term."""
    terms = set()
    for word in listed(value):
        if str(word).lower() == "quadratic":
            word = "quadratic trend"
        terms.add(read_choice(word, key, (*_DETERMINISTIC, "none")))
    if "quadratic trend" in terms:
        terms.add("trend")  # or the fit would depend on where time is counted from
    for term in ("constant", "trend"):
        if {term, f"restricted {term}"} <= terms:
            raise ModelError(f"{key} has both {term} and restricted {term}. Keep one.")
    return tuple(term for term in _DETERMINISTIC if term in terms)


def _read_transforms(value: Any, key: str) -> tuple[Transform, ...]:
    """Read the table `transform`, which gives a text such as "100*dlog" for each of some columns."""
    if not isinstance(value, Mapping):
        raise ModelError(f'{key} must be a table, as in {{ gdp = "100*dlog" }}, not {shortened(value)}.')
    transforms = []
    for column, text in value.items():
        match = _TRANSFORM.fullmatch(" ".join(text.lower().split())) if isinstance(text, str) else None
        if not match or not 0 < abs(float(match["factor"] or 1)) < _LARGEST_FACTOR:
            raise ModelError(
                f"{key} of {column} is {shortened(text)}. Write log, diff, dlog or level, "
                'with a factor if you wish: "100*dlog".'
            )
        transforms.append(Transform(str(column), match["operation"], float(match["factor"] or 1)))
    return tuple(transforms)


def _read_series(value: Any, key: str) -> Pairs:
    """Read the table [var.series], in which a setting of [var] that was written too far down is pointed out."""
    return read_series(value, key, READERS)


def _read_rank(value: Any, key: str) -> int | str:
    """Read the cointegrating rank: a whole number, or "auto" to let the data choose it."""
    if _is_word(value):
        return read_choice(value, key, ("auto",))
    return limits.whole_number(value, key, 0, limits.VARIABLES)


def _read_block(value: Any, key: str) -> tuple[str | int, ...]:
    """Read `block_exogenous`: the variables whose equations hold no lags of the others, as names or as numbers.

    Only their types are checked here. The model looks them up later.
    """
    variables = listed(value)
    if not all(isinstance(variable, str | int) and not isinstance(variable, bool) for variable in variables):
        raise ModelError(f'{key} must list variables, as in ["oil"], not {shortened(value)}.')
    return tuple(variable.strip() if isinstance(variable, str) else variable for variable in variables)


def _read_alpha_or_beta(value: Any, key: str) -> Grid:
    """Read the pattern of α or of β, whose cells must be linear. A flat list of numbers is one column."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    entries = listed(value)
    is_flat = not any(isinstance(entry, list | tuple | str) for entry in entries)
    if is_flat:
        value = [[entry] for entry in entries]
    grid = read_pattern(value, key, limits.VARIABLES + _MOST_RESTRICTED_TERMS)
    for row in grid:
        for cell in row:
            if not cell.is_linear:
                raise ModelError(f"{key} has the cell {cell}, which is not linear. Write cells such as 0, *, b or 1-b.")
    return grid


def _read_covariance(value: Any, key: str) -> tuple[tuple[float, ...], ...]:
    """Read a matrix of numbers as rows of floats. The fit checks later that it is a covariance matrix."""
    return tuple(tuple(float(cell.constant) for cell in row) for row in read_numbers(value, key))


# The message for an unknown key lists the keys in this order.
READERS: dict[str, Callable[[Any, str], Any]] = {
    "data": read_data_files,
    **{key: READING_READERS[key] for key in ("flags", "transpose", "where", "rename", "aggregate")},
    "lags": _read_lags,
    "max_lags": partial(limits.whole_number, lowest=1, highest=limits.LAGS),
    "deterministic": _read_deterministic,
    "series": _read_series,
    "transform": _read_transforms,
    "exogenous": read_names,
    "dummies": read_periods,
    "sample": read_span,
    "frequency": READING_READERS["frequency"],
    "rank": _read_rank,
    "alpha": _read_alpha_or_beta,
    "beta": _read_alpha_or_beta,
    "block_exogenous": _read_block,
    "exogenous_lags": partial(limits.whole_number, lowest=0, highest=limits.LAGS),
    "steps": read_periods,
    "instrument_sample": read_span,
    "method": partial(read_choice, choices=("fiml", "joint", "2sls", "arw")),
    "standard_errors": partial(read_choice, choices=("information", "sandwich")),
    "sigma": partial(read_choice, choices=("ml", "dof")),
    "covariance": _read_covariance,
    **READING_READERS,  # the keys that are not above
    "nobs": partial(limits.whole_number, lowest=1, highest=_MOST_OBSERVATIONS),
}
