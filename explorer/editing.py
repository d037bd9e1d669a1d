"""Changes to the text of a model file, which keep its comments and its order."""

import re
from collections.abc import Callable, Mapping, Sequence
from threading import Lock
from typing import Any

import tomlkit
from tomlkit import TOMLDocument
from tomlkit.exceptions import TOMLKitError

from ..model import Model, ModelError, loads
from ..model.building.statement import BY_SHOCK, MATRICES
from ..model.errors import shortened
from ..model.limits import whole_number
from ..model.settings import READING
from ..model.syntax.pattern import cell_name, cell_place, read_pattern
from ..model.writing import aligned_rows, dumps
from .board import LARGEST_GRID, cell_signs, cell_texts
from .renaming import renamed

_FIXED_CELL = re.compile(r"(\w+)(\[\d+,\d+\]) = ([01])")


class Editor:
    """It keeps its last outcome, as the next edit nearly always starts from that."""

    def __init__(self) -> None:
        self._lock, self._last = Lock(), dict[str, tuple[TOMLDocument, Model]]()

    def apply(self, text: str, edit: Mapping[str, Any]) -> tuple[str, Model]:
        arguments = {key: value for key, value in edit.items() if key != "do"}
        with self._lock:
            document, model = self._last.pop(text) if text in self._last else _opened(text)
            _EDITS[edit["do"]](document, model, **arguments)
            text = document.as_string()
            self._last = {text: (document, model := loads(text))}
        return text, model


def new_text(kind: str, n: int) -> str:
    """With every link free, so that there is something to repair."""
    n = whole_number(n, "the number of variables", 1, LARGEST_GRID)

    def pattern(diagonal: str, others: str) -> list[list[str]]:
        return [[diagonal if i == j else others for j in range(n)] for i in range(n)]

    keys: Any = {"A": pattern("1", "*"), "B": pattern("*", "0")} if kind == "AB" else {kind: pattern("*", "*")}
    return dumps(Model(**keys))


def without(text: str, *keys: str) -> str:
    document = _opened(text)[0]
    for key in keys:
        document.pop(key, None)
    return document.as_string().strip() + "\n"


def _opened(text: str) -> tuple[TOMLDocument, Model]:
    model = loads(text)
    try:
        return tomlkit.parse(text), model
    except TOMLKitError:  # svarid also reads curly quotes
        return tomlkit.parse(dumps(model)), model


def _set(document: TOMLDocument, model: Model, path: Sequence[str], value: Any) -> None:
    """Nothing, or an empty list, removes the key."""
    *outer, key = path
    if outer == ["var"]:
        document.pop(key, None)  # it may also stand above its table
    table = document.setdefault(outer[0], tomlkit.table()) if outer else document
    if value in (None, "", [], {}):
        table.pop(key, None)
    else:
        table[key] = _item(value)
    if outer and not table:
        del document[outer[0]]


def _item(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table


def _lines(document: TOMLDocument, key: str) -> list[str]:
    own = document[key].unwrap() if key in document else []
    return [own] if isinstance(own, str) else list(own)


def _write_pattern(document: TOMLDocument, key: str, rows: list[list[str]]) -> None:
    document[key] = tomlkit.value(f'"""\n{aligned_rows(rows)}\n"""')


def _as_patterns(document: TOMLDocument, model: Model) -> None:
    """Equations and the forms R·vec = d give way to the matrices that the grids show."""
    if "equations" in document:
        del document["equations"]
        document.update(variables=list(model.variables), shocks=list(model.shocks))
    elif any(isinstance(document.get(key), dict) for key in MATRICES):
        document.pop("AB", None)
        _set(document, model, ["restrictions"], list(loads(dumps(model)).restrictions))
    else:
        return
    for key in filter(model.patterns.__contains__, MATRICES):
        document.pop(key, None)
        _write_pattern(document, key, cell_texts(model, key))


def _cell(document: TOMLDocument, model: Model, key: str, row: int, column: int, text: str | None = None) -> None:
    """With no text, a zero becomes free and anything else zero."""
    _write_cells(document, model, {(key, row, column): text})


def _write_cells(document: TOMLDocument, model: Model, changes: Mapping[tuple[str, int, int], str | None]) -> None:
    _as_patterns(document, model)
    grids = {key: cell_texts(model, key) for key, _, _ in changes}
    for (key, i, j), text in changes.items():
        grids[key][i][j] = ("*" if grids[key][i][j] == "0" else "0") if text is None else _one_cell(text)
    shown = [line for line, (name, _) in cell_signs(model).items() if name.partition("[")[0] in grids]
    signs = [line for line in _lines(document, "signs") if line not in shown]
    for key, rows in grids.items():
        for i, row in enumerate(rows):
            for j in (j for j, text in enumerate(row) if text in ("+", "-") and key not in BY_SHOCK):
                signs.append(f"{cell_name(key, i, j)} {'>' if row[j] == '+' else '<'} 0")
                row[j] = "*"
        _write_pattern(document, key, rows)
    if signs != _lines(document, "signs"):
        _set(document, model, ["signs"], signs)


def _one_cell(typed: str) -> str:
    if typed.strip() in ("+", "-", "−"):
        return typed.strip().replace("−", "-")
    try:
        ((cell,),) = read_pattern([[typed]], "cell")
    except ModelError as error:
        raise ModelError(str(error).partition(": ")[2] or str(error)) from None
    if "[" in str(cell) and cell.names != {cell_name("cell", 0, 0)}:
        raise ModelError(f"{shortened(typed)} names another cell. Give both cells one name, to tie them.")
    return "*" if "[" in str(cell) else "".join(typed.split())


def _repair(document: TOMLDocument, model: Model, add: Sequence[str], free: Sequence[str] = ()) -> None:
    """A line goes into its cell, unless the cell's name is needed elsewhere."""
    changes: dict[tuple[str, int, int], str | None] = {
        (name.partition("[")[0], *cell_place(name)): "*" for name in free
    }
    lines = []
    for line in add:
        match = _FIXED_CELL.fullmatch(line)
        if match and match[1] in model.patterns and _stands_alone(model, match[1], *cell_place(match[2])):
            changes[match[1], *cell_place(match[2])] = match[3]
        else:
            lines.append(model.in_own_terms(line))
    if changes:
        _write_cells(document, model, changes)
    if lines:
        _set(document, model, ["restrictions"], [*_lines(document, "restrictions"), *lines])


def _stands_alone(model: Model, key: str, i: int, j: int) -> bool:
    names = model.patterns[key][i][j].names
    uses = sum(bool(cell.names & names) for grid in model.patterns.values() for row in grid for cell in row)
    lines = " ".join([*model.restrictions, *model.signs, *model.known, *(model.regimes or {}).get("changing", ())])
    return uses == len(names) == 1 and not any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", lines) for name in names)


def _line(document: TOMLDocument, model: Model, add: str = "", remove: str = "") -> None:
    for key in ("restrictions", "signs"):
        lines = [line for line in _lines(document, key) if line.strip() != remove]
        lines += [add] if add and bool(re.search("[<>≤≥]", add)) == (key == "signs") else []
        _set(document, model, [key], lines)


def _long_run(document: TOMLDocument, model: Model, shown: bool) -> None:
    if shown:
        _write_pattern(document, "long_run", [["*"] * model.n] * model.n)
    else:
        document.pop("long_run", None)


def _regimes(
    document: TOMLDocument, model: Model, breaks: str | None = None, constant: Sequence[str] | None = None
) -> None:
    """`breaks` is as typed: dates, or a count of regimes. A number up to 9 is a count."""
    keys = {key: own for key, own in (model.regimes or {}).items() if own}
    if breaks is not None:
        dates = breaks.replace(",", " ").split()
        keys = {key: own for key, own in keys.items() if dates and key not in ("count", "breaks")}
        keys |= {"count": int(breaks)} if re.fullmatch(r"\s*[0-9]\s*", breaks) else {"breaks": dates}
    if constant is not None:
        keys["constant"] = list(constant)
    if keys.get("breaks"):
        keys.pop("count", None)
    document.pop("regimes", None)
    _set(document, model, ["regimes"], {key: own for key, own in keys.items() if own})


def _rename(document: TOMLDocument, model: Model, kind: str, names: Sequence[str]) -> None:
    _as_patterns(document, model)
    for path, value in renamed(model, document.unwrap(), kind, [name.strip() for name in names]):
        if len(path) == 1 and isinstance(value, dict):
            document.pop(path[0], None)
        _set(document, model, path, value)


def _data(document: TOMLDocument, model: Model, name: str, columns: Sequence[str]) -> None:
    """Variables that the file lacks take its first unused columns. The settings for reading another file go."""
    spare = [own for own in columns if own not in (*model.variables, *model.instruments)]
    if len(spare) < sum(own not in columns for own in model.variables):
        raise ModelError(f"{name} has {len(columns)} series, and the model {model.n} variables. Start a smaller model.")
    names = [own if own in columns else spare.pop(0) for own in model.variables]
    if names != list(model.variables) or not model.states("variables"):
        _rename(document, model, "variables", names)
    for key in ("covariance", "nobs", *(READING if name != model.var.data else ())):
        _set(document, model, ["var", key], None)
    _set(document, model, ["var", "data"], name)


_EDITS: dict[str, Callable[..., None]] = {
    "cell": _cell,
    "data": _data,
    "line": _line,
    "long_run": _long_run,
    "regimes": _regimes,
    "rename": _rename,
    "repair": _repair,
    "set": _set,
}
