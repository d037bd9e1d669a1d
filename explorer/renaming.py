"""Renaming a model's variables or shocks on the explorer's page, wherever its file uses the old names.

The *axis* is "variables" or "shocks": the list that is renamed. A shock may share a variable's name, so a line such as
impact[tax, tax] > 0 can't be searched as plain text. The place of each index tells which of the two it is. A *quantity*
is a term with indices, such as impact[gdp, tax] or A[2,1], and `new_names` maps each old name to its new one.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ..model import Model, ModelError
from ..model.building.shock_names import all_shock_names
from ..model.building.statement import BY_SHOCK
from ..model.model import as_stated
from ..model.syntax.values import listed
from ..model.writing import renamed_assumption_keys

# Each of these steps over quoted names, which may hold commas and brackets.
_NAME = re.compile(r"\"[^\"]*\"|'[^']*'|[^\W\d][\w.]*")  # gdp, or "real gdp"
_QUANTITY = re.compile(r"""(\w+)\s*\[((?:"[^"]*"|'[^']*'|[^]"'])*)\]""")  # impact[gdp, tax]: its name and indices
_INDEX = re.compile(r"""(?:"[^"]*"|'[^']*'|[^,"'])+""")  # what stands between two commas there
_COLUMNS_ARE_SHOCKS = (*BY_SHOCK, "impact", "P", "response", "cumulative", "share")


def renamed_keys(
    model: Model, keys: Mapping[str, Any], axis: str, names: Sequence[str]
) -> Iterator[tuple[list[str], Any]]:
    """Yield each key of the model file that must be rewritten when the variables or shocks get these `names`.

    Each comes as its path, such as ["var", "transform"], and its new value. `keys` is the parsed file.
    """
    if not all(names):
        raise ModelError("a name can't be empty. Type one.")
    if len(names) != model.n:
        raise ModelError(f"the model has {model.n} {axis}. Give a name to each.")
    new_names = dict(zip(getattr(model, axis), names))
    if axis == "shocks":
        yield from shock_keys(model, names)
    else:
        yield ["variables"], list(names)
        yield ["blocks"], _renamed_blocks(model, new_names)

    for key in ("restrictions", "signs", "select"):
        lines = keys.get(key)
        if isinstance(lines, str):
            lines = [lines]
        if isinstance(lines, list):
            yield [key], [_renamed_line(line, model, axis, new_names) for line in lines]
    for name, text in model.functions.items():
        yield ["functions", name], _renamed_line(text, model, axis, new_names)
    for key, table in renamed_assumption_keys(model, axis, new_names).items():
        yield [key], table

    if axis == "variables":
        # A new name means another column of the data, which the old column's transform may not suit. So it is dropped.
        replaced = new_names.keys() - set(names)
        kept = [transform for transform in model.var.transform if transform.column not in replaced]
        yield ["var", "transform"], {transform.column: str(transform) for transform in kept}
        yield ["var", "block_exogenous"], [new_names.get(name, name) for name in model.var.block_exogenous or ()]

    scale = keys.get("responses", {}).get("scale")
    if isinstance(scale, dict):
        yield ["responses", "scale"], _renamed_scale(scale, axis, new_names)
    shown = keys.get("responses", {}).get("shocks")
    if axis == "shocks" and shown is not None:
        yield ["responses", "shocks"], [new_names.get(shock, shock) for shock in listed(shown)]


def shock_keys(model: Model, names: Sequence[str]) -> Iterator[tuple[list[str], Any]]:
    """Yield the keys `shocks` and `targets` that give all the shocks these `names`, and keep the model's targets.

    A file that names only some shocks keeps its short list if the others have their default names. Otherwise all are
    listed. A whole list doesn't choose the targets as a short one does, so `targets` is then written too.
    """
    named_shocks = as_stated(model).patterns.named_shocks
    short_list = {j: names[j] for j in named_shocks}
    stays_short = bool(short_list) and all_shock_names(short_list, model.n, model.variables) == tuple(names)
    yield ["shocks"], list(short_list.values() if stays_short else names)
    if model.states("targets") or (named_shocks and not stays_short):
        yield ["targets"], [names[j] for j in model.structure.targets]


def _renamed_blocks(model: Model, new_names: Mapping[str, str]) -> list[list[str]]:
    """The key `blocks` under the variables' new names. Each block keeps its positions, as a pattern keeps its zeros."""
    return [[new_names[variable] for variable in block] for block in model.blocks]


def _renamed_scale(scale: dict[str, Any], axis: str, new_names: Mapping[str, str]) -> dict[str, Any]:
    """The setting `scale`, which sets the size of each shock in the responses, under the new names.

    It maps each shock's name to a number, or to a list [variable, size].
    """
    if axis == "shocks":
        return {new_names.get(shock, shock): size for shock, size in scale.items()}
    renamed = dict(scale)
    for shock, size in scale.items():
        if isinstance(size, list):
            variable, *rest = size
            renamed[shock] = [new_names.get(variable, variable), *rest]
    return renamed


def _renamed_line(line: str, model: Model, axis: str, new_names: Mapping[str, str]) -> str:
    """A restriction, sign or function, such as "impact[gdp, tax] > 0", with new names in the indices on `axis`."""

    def renamed_quantity(match: re.Match[str]) -> str:
        """One matched quantity, such as impact[gdp, tax], with the new names."""
        quantity = match[1]
        indices = _INDEX.findall(match[2])
        for k, index_axis in enumerate(_index_axes(quantity, model)[: len(indices)]):
            if index_axis == axis:
                indices[k] = _NAME.sub(partial(_renamed_name, new_names), indices[k])
        return f"{quantity}[{','.join(indices)}]"

    return _QUANTITY.sub(renamed_quantity, line)


def _index_axes(quantity: str, model: Model) -> tuple[str, str]:
    """What the first two indices of a quantity, such as `impact` or `A`, run over: "variables" or "shocks".

    The rows of the inverse of the impact matrix are shocks, and so are those of K in a K-model, Ku = e.
    """
    rows_are_shocks = quantity == "inverse" or (model.kind == "K" and quantity in ("K", "A"))
    rows = "shocks" if rows_are_shocks else "variables"
    columns = "shocks" if quantity in _COLUMNS_ARE_SHOCKS else "variables"
    return rows, columns


def _renamed_name(new_names: Mapping[str, str], match: re.Match[str]) -> str:
    """The new spelling of a name that was matched in a line, in quotes if it needs them."""
    old = match[0].strip("\"'")
    new = new_names.get(old, old)
    if new == old:
        return match[0]
    if new.isidentifier():
        return new
    return f"'{new}'" if '"' in new else f'"{new}"'
