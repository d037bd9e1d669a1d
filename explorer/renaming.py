"""New names for a model's variables or shocks, wherever its file uses the old ones."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..model import Model, ModelError
from ..model.building.statement import BY_SHOCK

_NAME = r"\"[^\"]*\"|'[^']*'|[^\W\d][\w.]*"
_QUANTITY = re.compile(r"""(\w+)\[((?:"[^"]*"|'[^']*'|[^]"'])*)\]""")
_INDEX = re.compile(r"""(?:"[^"]*"|'[^']*'|[^,"'])+""")
_OF_SHOCKS = (*BY_SHOCK, "impact", "response", "cumulative")  # whose columns are shocks


def renamed(model: Model, keys: Mapping[str, Any], kind: str, names: Sequence[str]) -> Iterator[tuple[list[str], Any]]:
    """The keys that change, each with its new value. `kind` is "variables" or "shocks"."""
    if not all(names):
        raise ModelError("a name can't be empty. Type one.")
    new = dict(zip(getattr(model, kind), names))
    yield [kind], list(names)

    def lines(own: str | list[str]) -> list[str]:
        return [_in_line(line, model, kind, new) for line in ([own] if isinstance(own, str) else own)]

    for key in ("restrictions", "signs", "select"):
        if isinstance(keys.get(key), str | list):
            yield [key], lines(keys[key])
    if regimes := model.regimes:
        constant = [new[own] for own in regimes["constant"]] if kind == "shocks" else regimes["constant"]
        yield ["regimes"], {key: own for key, own in (regimes | {"constant": constant}).items() if own}
    if kind == "shocks":
        yield ["targets"], [new[own] for own in model.targets] if "targets" in keys else None
        yield ["instruments"], {name: [new[own] for own in shocks] for name, shocks in model.instruments.items()}
    else:
        # A transform suits its series, and so doesn't pass to the one that takes its place.
        kept = {own.column: str(own) for own in model.var.transform if own.column in names or own.column not in new}
        yield ["var", "transform"], kept
        yield ["var", "block_exogenous"], [new.get(own, own) for own in model.var.block_exogenous or ()]
    if isinstance(scale := keys.get("responses", {}).get("scale"), dict):
        shocks, variables = (new if kind == own else {} for own in ("shocks", "variables"))
        sizes = ([variables.get(own[0], own[0]), *own[1:]] if isinstance(own, list) else own for own in scale.values())
        yield ["responses", "scale"], dict(zip((shocks.get(own, own) for own in scale), sizes))


def _in_line(line: str, model: Model, kind: str, new: Mapping[str, str]) -> str:
    """A shock may share a variable's name, so the place of an index tells which it is."""

    def name(match: re.Match[str]) -> str:
        own = new.get(old := match[0].strip("\"'"), old)
        return match[0] if own == old else own if own.isidentifier() else f"'{own}'" if '"' in own else f'"{own}"'

    def quantity(match: re.Match[str]) -> str:
        by_shock = match[1] == "inverse" or (model.kind == "K" and match[1] in ("K", "A"))
        roles = ["shocks" if by_shock else "variables", "shocks" if match[1] in _OF_SHOCKS else "variables"]
        indices = _INDEX.findall(match[2])
        own = (re.sub(_NAME, name, index) if roles[k : k + 1] == [kind] else index for k, index in enumerate(indices))
        return f"{match[1]}[{','.join(own)}]"

    return _QUANTITY.sub(quantity, line)
