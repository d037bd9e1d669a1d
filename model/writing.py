"""A Model as the text of a model file."""

import os
from typing import Any

from .arguments import public
from .building.statement import MATRICES, read_statement
from .model import Model, stated_keys
from .model_file import load
from .settings import VarSettings
from .syntax.pattern import Grid, cell_name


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

    model = model if isinstance(model, Model) else load(model)
    keys: dict[str, Any] = {key: text for key in ("title", "description", "source") if (text := getattr(model, key))}
    if model.states("variables") or model.variables[0] != "y1":
        keys["variables"] = list(model.variables)
    if model.states("shocks"):
        keys["shocks"] = list(model.shocks)
    given, ties = stated_keys(model), list[str]()
    if "equations" in given:
        keys["equations"] = given["equations"] if isinstance(given["equations"], str) else list(given["equations"])
    for key, grid in model.patterns.items():
        if not (key in MATRICES and "equations" in given):
            keys[key] = _pattern(grid, key, ties)
    ties += [f"{row} = 0" for _, row in read_statement(given).implicit]
    keys |= {"known": _known(model, ties), "restrictions": [*ties, *model.restrictions], "signs": list(model.signs)}
    keys["targets"] = list(model.targets) if model.states("targets") else []
    keys["select"] = model.select if isinstance(model.select, int) else list(model.select)
    keys |= {"instruments": model.instruments, "regimes": {k: own for k, own in (model.regimes or {}).items() if own}}
    keys |= {"var": _settings(model.var), "responses": _plain(model.responses)}
    return tomli_w.dumps({key: own for key, own in keys.items() if own not in ([], {})}, multiline_strings=True)


def _pattern(grid: Grid, key: str, ties: list[str]) -> str:
    """A cell that holds another's name can't be written in a pattern, and becomes one of the `ties`."""
    rows = [[str(cell).replace(" ", "") for cell in row] for row in grid]
    for i, row in enumerate(rows):
        for j, text in enumerate(row):
            if "[" in text:
                row[j] = "*"
                ties += [f"{cell_name(key, i, j)} = {text}"] if text != cell_name(key, i, j) else []
    return aligned_rows(rows)


def aligned_rows(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(" ".join(map(str.rjust, row, widths)) for row in rows)


def _known(model: Model, ties: list[str]) -> Any:
    """TOML has no null, so beside names with no value those with one are written as restrictions."""
    if None not in model.known.values():
        return {name: str(value) for name, value in model.known.items()}
    ties[:0] = [f"{name} = {value}" for name, value in model.known.items() if value is not None]
    return [name for name, value in model.known.items() if value is None]


def _settings(settings: VarSettings) -> dict[str, Any]:
    found = {key: own for key, own in vars(settings).items() if own != getattr(VarSettings, key)}
    if skipped := found.pop("skipped_lags", ()):
        found["lags"] = [lag for lag in range(1, found["lags"] + 1) if lag not in skipped]
    if "transform" in found:
        found["transform"] = {own.column: str(own) for own in settings.transform}
    return _plain(found | {key: _pattern(found[key], key, []) for key in ("alpha", "beta") if key in found})


def _plain(value: Any) -> Any:
    """With lists for arrays, and nan for None."""
    if hasattr(value, "items") and not hasattr(value, "tolist"):
        return {str(key): _plain(own) for key, own in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return float("nan") if value is None else value
