"""Writing a Model back as the text of a model file.

Each kind of identifying assumption, such as signs or external instruments, has a class in `ROOMS` that writes its own
keys. This module adds the keys that they share, such as the names, the lines of `restrictions` and the table [var], and
puts all in order. The text reads back as an equal model.
"""

import os
from collections.abc import Mapping
from typing import Any

from .arguments import public
from .assumptions.cells import known_as_lines
from .assumptions.interface import StatedModel
from .assumptions.registry import ROOMS
from .building.statement import MATRICES
from .keys import KEYS
from .model import Model, as_stated
from .model_file import load
from .settings import VarSettings
from .syntax.pattern_text import pattern_block, ties_in


@public
def dumps(model: Model | str | os.PathLike[str]) -> str:
    """Write a model as the text of a model file, which `loads` reads back.

    Parameters
    ----------
    model : Model or path

    Examples
    --------
    >>> print(svarid.dumps(svarid.Model(C="a 0; * a", lags=2)))
    C = \"\"\"
    a 0
    * a\"\"\"
    <BLANKLINE>
    [var]
    lags = 2
    <BLANKLINE>
    """
    import tomli_w

    if not isinstance(model, Model):
        model = load(model)
    keys = _shared_keys(model)
    for room in ROOMS.values():
        keys |= room.file_keys(as_stated(model), model.structure)
    in_file_order = {key: keys[key] for key in KEYS if key in keys and keys[key] not in ([], {})}
    return tomli_w.dumps(in_file_order, multiline_strings=True)


def renamed_assumption_keys(model: Model, axis: str, new: Mapping[str, str]) -> dict[str, Any]:
    """The tables of a model file, such as `instruments`, rewritten for when the explorer renames variables or shocks.

    `axis` is "variables" or "shocks", and `new` maps each old name to the new one. An empty table means that the key
    should not be in the file. Lines of text, such as restrictions, are left to the caller.
    """
    keys: dict[str, Any] = {}
    for room in reversed(ROOMS.values()):  # the order in which an edited file gets the tables
        keys |= room.renamed_keys(as_stated(model), model.structure, axis, new)
    return keys


def _shared_keys(model: Model) -> dict[str, Any]:
    """The keys of a model's file that belong to no single kind of assumption. Defaults are left out or empty."""
    keys: dict[str, Any] = {
        key: getattr(model, key) for key in ("title", "description", "source") if getattr(model, key)
    }
    if model.states("variables") or model.variables[0] != "y1":  # y1, y2, … are the default names
        keys["variables"] = list(model.variables)
    if model.states("shocks"):
        named_shocks = as_stated(model).patterns.named_shocks or range(model.n)
        keys["shocks"] = [model.shocks[j] for j in named_shocks]
    if model.states("targets"):
        keys["targets"] = list(model.targets)
    keys["restrictions"] = _restriction_lines(as_stated(model))
    keys["select"] = model.select if isinstance(model.select, int) else list(model.select)
    keys["var"] = _var_table(model.var)
    keys["responses"] = _for_toml(model.responses)
    keys["functions"] = dict(model.functions)
    return keys


def _restriction_lines(stated: StatedModel) -> list[str]:
    """The lines of `restrictions` for a model file: first those that stand in for other keys, and then the user's.

    Three things can't be written under their own keys, and become lines: the values of known constants where some other
    constant has none, a cell that refers to another cell by name, and the rows of R·vec = d.
    """
    lines = known_as_lines(stated)
    for key, grid in stated.patterns.grids.items():
        is_written_as_equations = key in MATRICES and "equations" in stated.keys
        if not is_written_as_equations:
            lines += ties_in(grid, key)
    lines += [f"{expression} = 0" for _, expression in stated.patterns.implicit]
    return [*lines, *stated.restrictions]


def _var_table(settings: VarSettings) -> dict[str, Any]:
    """The table [var] as a user would write it, with only the settings that differ from their defaults."""
    table = {key: value for key, value in vars(settings).items() if value != getattr(VarSettings, key)}
    # Lags with gaps are stored as an order and the lags left out, but are written as one list, such as [1, 2, 4].
    skipped_lags = table.pop("skipped_lags", ())
    if skipped_lags:
        table["lags"] = [lag for lag in range(1, table["lags"] + 1) if lag not in skipped_lags]
    if "transform" in table:
        table["transform"] = {transform.column: str(transform) for transform in settings.transform}
    for key in ("alpha", "beta"):
        if key in table:
            table[key] = pattern_block(table[key])
    return _for_toml(table)


def _for_toml(value: Any) -> Any:
    """A nested value in the types that TOML has: dicts for tables, lists for arrays and tuples, and nan for None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "items"):
        return {str(key): _for_toml(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [_for_toml(entry) for entry in value]
    return float("nan") if value is None else value
