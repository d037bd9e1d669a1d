"""Reading `instruments` and `regimes`, which add moments to those of one covariance matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .. import limits
from ..errors import ModelError, shortened, suggestion
from ..settings import READERS, VarSettings, listed, read_texts
from ..structure import Instrument, Regimes, Structure
from ..syntax.indices import Names
from .vocabulary import Vocabulary, at_place, read_shocks

_REGIME_KEYS = ("breaks", "count", "constant", "changing")


def with_sources(
    structure: Structure, names: Names, settings: VarSettings, instruments: Any, regimes: Any
) -> Structure:
    if instruments is not None:
        with at_place("instruments"):
            structure = replace(structure, instruments=_instruments(instruments, names, settings))
    if settings.instrument_sample and not structure.instruments:
        raise ModelError("instrument_sample is set, but there are no `instruments`. Name one, or remove it.")
    if regimes is not None:
        with at_place("regimes"):
            structure = replace(structure, regimes=_regimes(regimes, structure, names))
    return structure


def _instruments(given: Any, names: Names, settings: VarSettings) -> tuple[Instrument, ...]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name.strip() for name in given):
        raise ModelError(f'write a column and its shock, as in {{ surprise = "policy" }}, not {shortened(given)}.')
    if len(given) > limits.VARIABLES:
        raise ModelError(f"there are more than the limit of {limits.VARIABLES}. Use fewer.")
    found = []
    for name, shocks in given.items():
        for key, own in (("variables", names.variables), ("exogenous", settings.exogenous)):
            if name.strip() in own:
                raise ModelError(
                    f"{name} is also in `{key}`. An instrument stays outside the VAR, so take it out of one of them."
                )
        with at_place(name):
            found.append(Instrument(name.strip(), read_shocks(shocks, names)))
    return tuple(found)


def _regimes(given: Any, structure: Structure, names: Names) -> Regimes | None:
    table = dict(given) if isinstance(given, Mapping) else {"breaks": given}
    if unknown := [key for key in table if key not in _REGIME_KEYS]:
        raise ModelError(f"there is no setting {shortened(unknown[0])}. {suggestion(unknown[0], _REGIME_KEYS)}")
    if not table:
        return None
    breaks = READERS["steps"](table["breaks"], "breaks") if table.get("breaks") is not None else ()
    if not (breaks or table.get("count")) or "" in breaks:
        raise ModelError('give the first period of each new regime, as in breaks = ["1979Q3"]; or count, for a check.')
    count = limits.whole_number(table.get("count") or len(breaks) + 1, "count", 2, limits.REGIMES)
    if breaks and count != len(breaks) + 1:
        raise ModelError(f"count is {count}, but the breaks make {len(breaks) + 1} regimes. Leave `count` out.")
    with at_place("constant"):
        is_empty = table.get("constant") is None or not listed(table["constant"])
        constant = () if is_empty else read_shocks(table["constant"], names)
    changing = _changing(read_texts(table.get("changing", ()), "changing"), structure, names)
    return Regimes(count, breaks, frozenset(constant), changing)


def _changing(lines: tuple[str, ...], structure: Structure, names: Names) -> tuple[str, ...]:
    """The parameters in those cells. One that is tied to other cells changes in them too."""
    vocabulary, found = Vocabulary(structure, names, frozenset({*structure.parameters, *structure.solved})), set[str]()
    for line in lines:
        with at_place(f"changing ({shortened(line)})"):
            is_impact = structure.kind == "C" and line.strip().startswith("impact")
            cells = vocabulary.functions(line.replace("impact", "C", 1) if is_impact else line)
            own = {name for cell in cells for name in cell.substitute(structure.solved).names} - {*structure.constants}
            if not own <= {*structure.parameters}:
                raise ModelError("only cells of the model's own matrices, or its parameters, can change.")
            if not own:
                raise ModelError("the restrictions fix it, in every regime. Free the cell, or leave it out here.")
            found |= own
    return tuple(name for name in structure.parameters if name in found)
