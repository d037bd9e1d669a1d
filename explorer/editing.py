"""The edits that the explorer's page can make to the text of a model file. They keep its comments and its order.

The page asks for an edit as a record such as {"do": "cell", "key": "C", "row": 0, "column": 1}. Each kind of edit is a
function that changes a TOML `document` in place. It is also given the `model` as it was before the edit, and the rest
of the record as keywords. A *pattern* is a matrix of cells, as in C = "* 0; * *", which the page shows as a grid. A *
is a free cell, and + or - a free cell with a sign restriction. A parsed cell's `names` are the free parameters in it. A
*line* is one entry of the lists `restrictions` or `signs`, such as "C[1,2] = 0". A *repair* is a change that svarid
suggests so that the model becomes identified.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from threading import Lock
from typing import Any, NamedTuple

from tomlkit import TOMLDocument

from ..model import Model, ModelError, loads
from ..model.building.statement import BY_SHOCK, MATRICES
from ..model.errors import shortened
from ..model.limits import whole_number
from ..model.model import as_stated
from ..model.syntax.data_settings import READING_KEYS
from ..model.syntax.pattern import cell_name, cell_place, read_pattern
from ..model.writing import dumps
from .assumptions.registry import ROOMS
from .board import LARGEST_GRID, cell_signs, cell_texts
from .documents import lines_of, open_document, set_key, write_pattern
from .renaming import renamed_keys, shock_keys

_FIXED_CELL = re.compile(r"(\w+\[\d+,\d+\]) = ([01])")  # C[1,2] = 0
_INEQUALITY = re.compile("[<>≤≥]")
_COMPARISONS = {"+": "> 0", "-": "< 0"}


class _Cell(NamedTuple):
    """A place in one of a model's patterns. The row and the column count from 0."""

    key: str
    row: int
    column: int

    @classmethod
    def named(cls, name: str) -> "_Cell":
        """The place of the cell with a name such as C[1,2], whose indices count from 1."""
        return cls(name.partition("[")[0], *cell_place(name))


class Editor:
    """Applies edits. It keeps its last outcome parsed, as the next edit nearly always starts from that."""

    def __init__(self) -> None:
        """Start with an empty cache of the last edit's outcome: its parsed document and its model, under its text."""
        self._lock = Lock()
        self._last: dict[str, tuple[TOMLDocument, Model]] = {}

    def apply(self, text: str, edit: Mapping[str, Any]) -> tuple[str, Model]:
        """The text of a model file after an edit, and the model that it then states. A bad edit is a ModelError."""
        arguments = {key: value for key, value in edit.items() if key != "do"}
        with self._lock:
            # `_last` has the previous edit's outcome under its text, which saves parsing it again. It is taken out, so
            # that an edit that fails leaves no half-changed document behind.
            document, model = self._last.pop(text) if text in self._last else open_document(text)
            _EDITS[edit["do"]](document, model, **arguments)
            edited_text = document.as_string()
            edited_model = loads(edited_text)
            self._last = {edited_text: (document, edited_model)}
        return edited_text, edited_model


def new_text(kind: str, n: int) -> str:
    """The text of a new model file in n variables, for the `kind` "K", "C" or "AB".

    All cells are free, except that in an AB-model A has a unit diagonal and B is diagonal. With two or more variables
    the model is therefore not identified, and the user adds restrictions on the page.
    """
    n = whole_number(n, "the number of variables", 1, LARGEST_GRID)

    def pattern(diagonal: str, others: str) -> list[list[str]]:
        """An n × n pattern with one text, such as "1" or "*", on its diagonal and another in all other cells."""
        return [[diagonal if i == j else others for j in range(n)] for i in range(n)]

    keys: Any = {"A": pattern("1", "*"), "B": pattern("*", "0")} if kind == "AB" else {kind: pattern("*", "*")}
    return dumps(Model(**keys))


def _edit_setting(document: TOMLDocument, model: Model, path: Sequence[str], value: Any) -> None:
    """Set the key at a path such as ["var", "lags"]. None or an empty value removes it.

    It takes the `model` only because every edit does.
    """
    set_key(document, path, value)


def _edit_cell(document: TOMLDocument, model: Model, key: str, row: int, column: int, text: str | None = None) -> None:
    """Write what the user typed into a cell of a pattern. With no text, a zero becomes free and any other cell zero."""
    _write_cells(document, model, {_Cell(key, row, column): text})


def _write_cells(document: TOMLDocument, model: Model, changes: Mapping[_Cell, str | None]) -> None:
    """Write the `changes`, a text for each cell, into the patterns. None toggles a cell between zero and free.

    A model file allows + and - only in the patterns whose columns are shocks (B, C and long_run). In any other, such as
    A, the cell is written as *, and its sign as a line of `signs`.
    """
    _convert_to_patterns(document, model)
    grids = {cell.key: cell_texts(model, cell.key) for cell in changes}
    for (key, i, j), text in changes.items():
        if text is not None:
            grids[key][i][j] = _checked_cell_text(text)
        else:
            grids[key][i][j] = "*" if grids[key][i][j] == "0" else "0"
    _lift_blocks_if_overruled(document, model, changes, grids)

    # The signs that these grids show are taken out of the lines, and then written anew from the grids.
    shown_in_grids = [line for line, sign in cell_signs(model).items() if _Cell.named(sign.cell).key in grids]
    signs = [line for line in lines_of(document, "signs") if line not in shown_in_grids]
    for key, rows in grids.items():
        if key not in BY_SHOCK:
            signs += _take_out_signs(key, rows)
        write_pattern(document, key, rows)
    if signs != lines_of(document, "signs"):
        set_key(document, ["signs"], signs)


def _lift_blocks_if_overruled(
    document: TOMLDocument, model: Model, changed: Iterable[_Cell], grids: Mapping[str, list[list[str]]]
) -> None:
    """Replace `blocks` by its single zeros if an edit frees one of those, since the key would make it zero again.

    `grids` are the patterns after the edit, in which the `changed` cells have their new texts. The variables and the
    targets, which the blocks may have implied, are written out.
    """
    zeros = as_stated(model).patterns.blocks.zeros
    freed = {cell for cell in changed if cell.key in MATRICES and grids[cell.key][cell.row][cell.column] != "0"}
    was_zero = {cell for cell in freed if not model.patterns[cell.key][cell.row][cell.column]}
    if all((cell.row, cell.column) not in zeros for cell in was_zero):
        return
    del document["blocks"]
    document["variables"] = list(model.variables)
    if model.states("shocks"):
        document["shocks"] = list(model.shocks)
    if model.chooses_targets and model.structure.targets:
        document["targets"] = list(model.targets)
    # The zeros that the patterns don't show themselves become lines.
    matrices = [key for key in MATRICES if key in model.patterns]
    cells = [_Cell(key, i, j) for key in matrices for i, j in zeros if model.patterns[key][i][j]]
    lines = [model.in_own_terms(f"{cell_name(*cell)} = 0") for cell in cells if cell not in freed]
    set_key(document, ["restrictions"], [*lines_of(document, "restrictions"), *lines])


def _take_out_signs(key: str, rows: list[list[str]]) -> list[str]:
    """Replace each + and - in the rows of a pattern by *, and return them as lines, such as "A[2,1] < 0".

    A model file allows no signs inside a pattern such as A or K, so they must go in the list `signs`.
    """
    lines = []
    for i, row in enumerate(rows):
        for j, text in enumerate(row):
            if text in _COMPARISONS:
                lines.append(f"{cell_name(key, i, j)} {_COMPARISONS[text]}")
                row[j] = "*"
    return lines


def _convert_to_patterns(document: TOMLDocument, model: Model) -> None:
    """Rewrite a model as patterns, so that single cells can be edited. One that is stated so already is left alone.

    The other ways to state it are as equations, and as linear restrictions R·vec = d on the vectorised matrices.
    """
    if "equations" in document:
        del document["equations"]
        document["variables"] = list(model.variables)
        for path, value in shock_keys(model, model.shocks):
            set_key(document, path, value)
    elif any(isinstance(document.get(key), dict) for key in MATRICES):
        document.pop("AB", None)
        # Writing the model out turns the rows of R into lines of `restrictions`.
        set_key(document, ["restrictions"], list(loads(dumps(model)).restrictions))
    else:
        return
    for key in MATRICES:
        if key in model.patterns:
            document.pop(key, None)
            write_pattern(document, key, cell_texts(model, key))


def _checked_cell_text(typed: str) -> str:
    """What the user typed for one cell, as a pattern holds it: with no spaces, and * for any mark of a free cell.

    It is a ModelError if the text is not one valid cell, or if it refers to another cell by its place.
    """
    if typed.strip() in ("+", "-", "−"):
        return typed.strip().replace("−", "-")
    try:
        ((cell,),) = read_pattern([[typed]], "cell")
    except ModelError as error:
        _, _, cause = str(error).partition(": ")  # before the colon is the place in this made-up 1 × 1 pattern
        raise ModelError(cause or str(error)) from None
    # A free cell with no name is parsed as a parameter called by its place, here cell[1,1].
    if "[" not in str(cell):
        return "".join(typed.split())
    if cell.names != {cell_name("cell", 0, 0)}:
        raise ModelError(f"{shortened(typed)} names another cell. Give both cells one name, to tie them.")
    return "*"


def _apply_repair(document: TOMLDocument, model: Model, add: Sequence[str], free: Sequence[str] = ()) -> None:
    """Apply a repair that the user has clicked: make the cells named in `free` free, and `add` some restrictions.

    A restriction such as C[1,2] = 0 is written into its cell if that can be done. Any other becomes a line.
    """
    changes: dict[_Cell, str | None] = {_Cell.named(name): "*" for name in free}
    lines = []
    for line in add:
        fixed = _FIXED_CELL.fullmatch(line)
        if fixed and _can_overwrite(model, _Cell.named(fixed[1])):
            changes[_Cell.named(fixed[1])] = fixed[2]
        else:
            lines.append(model.in_own_terms(line))  # with names for its indices, if the model uses names
    if changes:
        _write_cells(document, model, changes)
    if lines:
        set_key(document, ["restrictions"], [*lines_of(document, "restrictions"), *lines])


def _can_overwrite(model: Model, place: _Cell) -> bool:
    """Whether a repair may write a number straight into this cell, without removing a parameter that is used elsewhere.

    The cell must hold just one parameter, which no other cell, restriction, sign or other key of the model refers to.
    """
    if place.key not in model.patterns:
        return False
    names = model.patterns[place.key][place.row][place.column].names
    cells = [cell for pattern in model.patterns.values() for row in pattern for cell in row]
    if len(names) != 1 or sum(bool(cell.names & names) for cell in cells) != 1:
        return False
    (name,) = names
    mentions = [*model.restrictions, *model.signs, *model.known]
    for controls in ROOMS.values():  # other assumptions may name parameters too
        mentions += controls.parameters_named(model)
    return not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", " ".join(mentions))


def _edit_lines(document: TOMLDocument, model: Model, add: str = "", remove: str = "") -> None:
    """Add a line, to `signs` if it is an inequality and otherwise to `restrictions`; or remove one from either."""
    key_to_add_to = "signs" if _INEQUALITY.search(add) else "restrictions"
    for key in ("restrictions", "signs"):
        lines = [line for line in lines_of(document, key) if line.strip() != remove]
        if add and key == key_to_add_to:
            lines.append(add)
        set_key(document, [key], lines)


def _show_long_run(document: TOMLDocument, model: Model, shown: bool) -> None:
    """Switch the page's grid of long-run effects on, as a pattern that is all free, or off, by removing its pattern."""
    if shown:
        write_pattern(document, "long_run", [["*"] * model.n] * model.n)
    else:
        document.pop("long_run", None)


def _rename(document: TOMLDocument, model: Model, kind: str, names: Sequence[str]) -> None:
    """Give the "variables" or the "shocks" (the `kind`) new names, in every key that uses the old ones."""
    _convert_to_patterns(document, model)
    for path, value in renamed_keys(model, document.unwrap(), kind, [name.strip() for name in names]):
        if len(path) == 1 and isinstance(value, dict):
            document.pop(path[0], None)  # it may be a section, and is written back inline
        set_key(document, path, value)


def _use_data(document: TOMLDocument, model: Model, name: str, columns: Sequence[str]) -> None:
    """Make the model use the data file `name`, which the user has chosen on the page, and which has these columns.

    A variable that the file lacks is renamed to the file's first unused column. The settings that belonged to the
    earlier data are removed: a given covariance matrix, and those for reading another file, such as its sheet.
    """
    in_use = (*model.variables, *model.structure.data_columns)
    unused = [column for column in columns if column not in in_use]
    if len(unused) < sum(variable not in columns for variable in model.variables):
        raise ModelError(f"{name} has {len(columns)} series, and the model {model.n} variables. Start a smaller model.")
    names = [variable if variable in columns else unused.pop(0) for variable in model.variables]
    if names != list(model.variables) or not model.states("variables"):
        _rename(document, model, "variables", names)

    obsolete = ["covariance", "nobs"]
    if name != model.var.data:
        obsolete += READING_KEYS
    for key in obsolete:
        set_key(document, ["var", key], None)
    set_key(document, ["var", "data"], name)


_EDITS: dict[str, Callable[..., None]] = {
    "cell": _edit_cell,
    "data": _use_data,
    "line": _edit_lines,
    "long_run": _show_long_run,
    "rename": _rename,
    "repair": _apply_repair,
    "set": _edit_setting,
    **{name: edit for room in ROOMS.values() for name, edit in room.edits().items()},
}
