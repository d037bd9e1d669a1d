"""The restrictions that a verdict quotes or proposes, in the terms that the user wrote the model in.

The verdict says whether a model is identified, and proposes repairs: restrictions that would identify it. svarid writes
each restriction as a line with numbered cells, as in "A[2,1] = 0", and the JSON keeps those. A user who wrote names or
equations should read "A[prices,gdp] = 0" or "drop gdp from the prices equation". The verdict's key `wording` maps each
numbered line to the user's form, and the reports look their lines up in it.

`record` is the verdict as a dict. `model.terms` says how the model was written: "numbers", "names" or "equations".
"""

import re
from typing import Any

from ...model import Model

_CELL_AT_ZERO_OR_ONE = re.compile(r"(?P<matrix>[AB])\[(?P<row>\d+),(?P<column>\d+)\] = (?P<value>[01])")


def wording_keys(model: Model, record: dict[str, Any]) -> dict[str, Any]:
    """The keys that let a report speak in the user's terms, which `Verdict.to_dict` adds to its `record`."""
    return {"terms": model.terms, "equation_names": list(model.names.equations), "wording": _wording(model, record)}


def _wording(model: Model, record: dict[str, Any]) -> dict[str, str]:
    """Map each numbered line of the verdict to its form in the user's terms, leaving out those that read the same."""
    if model.terms == "numbers":
        return {}
    proposed_lines = _proposed_lines(record)
    wording = {}
    for line in _every_line(model, record, proposed_lines):
        named_line = model.in_own_terms(line)
        if named_line != line:
            wording[line] = named_line
    if model.terms == "equations":
        for line in proposed_lines:
            change = _as_a_change_of_an_equation(model, line)
            if change:
                wording[line] = f"{change} ({line})"
    return wording


def _proposed_lines(record: dict[str, Any]) -> list[str]:
    """The restrictions that the verdict proposes: those to add (`repairs`), and those to replace a zero (`moves`)."""
    repair_lines = [line for repair in record["repairs"] for line in repair]
    moved_lines = [line for move in record["moves"] for line in move["add"]]
    return repair_lines + moved_lines


def _every_line(model: Model, record: dict[str, Any], proposed_lines: list[str]) -> list[str]:
    """Every text that may need rewording: the verdict's lines and names, and the names of the free cells of A and B."""
    lines = [*record["parameters"], *record["drops"], *record["combinations"], *proposed_lines]
    if record["long_run_restrictions"]:
        lines += record["long_run_restrictions"]["implied"]
    if record["relations"]:
        for repair in record["relations"]["repairs"]:
            lines += repair
    if record["causes"]:
        for dependent_group in record["causes"].get("redundant", ()):
            lines += dependent_group["restrictions"]
    for move in record["moves"]:
        lines += move["free"]
    structure = model.structure
    # A cell is free if it holds the name of a parameter. `side` is 0 for A and 1 for B.
    lines += [structure.cell_name(side, i, j) for side, i, j, cell in structure.cells() if cell.names]
    return lines


def _as_a_change_of_an_equation(model: Model, line: str) -> str:
    """A line that fixes a cell of A or B at 0 or 1, in words such as "drop gdp from the prices equation".

    Any other line gives an empty text.
    """
    match = _CELL_AT_ZERO_OR_ONE.fullmatch(line)
    if not match:
        return ""
    row = int(match["row"]) - 1
    column = int(match["column"]) - 1
    equation = f"the {model.names.equations[row]} equation"
    term = model.variables[column] if match["matrix"] == "A" else f"e_{model.shocks[column]}"
    if match["value"] == "0":
        return f"drop {term} from {equation}"
    return f"give {term} a unit coefficient in {equation}"
