"""The table [var.series] as a whole: which series it defines, and what each is made from.

The table is read from the top, like a script. A name in a formula means the series of exactly that name if one stands
above, and otherwise a column of the data. So `gdp = "log(gdp)"` replaces the column gdp from that line on. A name that
is defined only further down is refused, as a circle or as a slip of order, unless that later line reads a column of its
own name. Then the column is known to exist, and the earlier line means it too.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import ModelError, at_place, shortened
from ..syntax.values import Pairs, read_pairs
from .formula import Call, Name, Steps, parse_formula

Readers = Mapping[str, Callable[[Any, str], Any]]

_MOST_SERIES = 1_000  # ten for each variable of the largest model


@dataclass(frozen=True)
class Definition:
    """One line of [var.series]."""

    name: str
    formula: str
    steps: Steps
    columns: tuple[str, ...]
    """The columns of the data that the formula names, as it spells them."""
    earlier: tuple[str, ...]
    """The series above this one that the formula names."""

    @property
    def calls(self) -> list[Call]:
        """The formula's calls of functions, the innermost first."""
        return [step for step in self.steps if isinstance(step, Call)]


def read_series(value: Any, key: str, readers: Readers) -> Pairs:
    """Read [var.series] as pairs of a name and a formula, and check all that can be checked without data.

    `readers` has the reader of each key of [var]. In TOML, such a key falls into this table if it is written below it.
    """
    table = read_pairs(value, key, 'real_oil = "100*log(oil / cpi)"')
    if len(table) > _MOST_SERIES:
        raise ModelError(f"{key} has more than the limit of {_MOST_SERIES} formulas. Keep those that the model uses.")
    formulas = {}
    for name, formula in table:
        if name in formulas:
            raise ModelError(f"{key} defines {name} twice. Define it once.")
        if _is_stray_setting(name, formula, readers):
            raise ModelError(
                f"{name} is a setting of [var], but stands under [var.series]. Move it above that line; or, if it is "
                "a series, give it another name."
            )
        formulas[name] = _formula_text(name, formula)
    series = Pairs(formulas.items())
    _require_order(definitions_of(series))
    return series


def definitions_of(series: Pairs) -> list[Definition]:
    """Each line of the table, parsed, with the names in its formula sorted into columns and earlier series."""
    definitions: dict[str, Definition] = {}
    for name, formula in series:
        with at_place(f"series {name}"):
            steps = parse_formula(formula)
        names = dict.fromkeys(step.name for step in steps if isinstance(step, Name))
        columns = tuple(used for used in names if used not in definitions)
        earlier = tuple(used for used in names if used in definitions)
        definitions[name] = Definition(name, formula, steps, columns, earlier)
    return list(definitions.values())


def needed_for(names: Iterable[str], definitions: Sequence[Definition]) -> list[Definition]:
    """The definitions of the series among `names` and of all that those are made from, in the table's order."""
    needed = set(names)
    for definition in reversed(definitions):
        if definition.name in needed:
            needed.update(definition.earlier)
    return [definition for definition in definitions if definition.name in needed]


def _formula_text(name: str, formula: Any) -> str:
    """A formula on one line. Anything but text is refused."""
    if not isinstance(formula, str) or not formula.strip():
        raise ModelError(
            f'series {name} must be a formula in quotes, such as "log(gdp)", not {shortened(formula)}. '
            "If it is another key of the model, move it higher up in the file."
        )
    return " ".join(line.strip() for line in formula.strip().splitlines())


def _is_stray_setting(name: str, value: Any, readers: Readers) -> bool:
    """Whether a line is a setting of [var], such as lags = 4 or sigma = "dof", and not a series that bears its name.

    It is if the setting's reader accepts the value, unless that is a formula which computes something.
    """
    if name not in readers:
        return False
    try:
        readers[name](value, name)
    except ModelError:
        return False
    if name == "data" or not isinstance(value, str):  # a path such as "data/us.csv" would pass for a division
        return True
    try:
        return len(parse_formula(value)) == 1
    except ModelError:
        return True


def _require_order(definitions: Sequence[Definition]) -> None:
    """Refuse a formula that uses a series which is defined below it, and say so if the two form a circle."""
    # A line that reads a column of its own name shows that the data have that column.
    new_series = {line.name: line for line in definitions if line.name not in line.columns}
    for definition in definitions:
        for name in definition.columns:
            if name not in new_series:
                continue
            way_back = _way_between(name, definition.name, new_series)
            if way_back:
                circle = " → ".join([definition.name, *way_back])
                raise ModelError(
                    f"series {definition.name}: the definition is circular ({circle}). "
                    "Make one of these from the data's columns, or give it a name that no column has."
                )
            raise ModelError(
                f"series {definition.name}: it uses {name}, which is defined below it. Move {name} above it; "
                f"or, if you mean a column of the data, give the series {name} another name."
            )


def _way_between(start: str, goal: str, definitions: Mapping[str, Definition]) -> list[str]:
    """A shortest chain of series from `start` to `goal` in which each uses the next; or else an empty list."""
    ways = {start: [start]}
    reached = [start]
    for name in reached:  # a breadth-first search, so the list grows as it is read
        if name == goal:
            return ways[name]
        if name not in definitions:
            continue
        for used in (*definitions[name].earlier, *definitions[name].columns):
            if used not in ways:
                ways[used] = [*ways[name], used]
                reached.append(used)
    return []
