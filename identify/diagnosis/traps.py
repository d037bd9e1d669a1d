"""Models that are valid, but probably not what was meant."""

import re
from collections import Counter

from ...model import Model
from ...model.expression import ONE

_MARKS = {"x", "xx", "na", "n/a", "nan", "null", "none", "free", "missing", "inf", "yes", "no", "o", "_"}


def traps(model: Model) -> list[str]:
    note = model.structure.reduced.normalisation_note
    return [*_fixed_variances(model), *_marks_read_as_names(model), *([note] if note else [])]


def _fixed_variances(model: Model) -> list[str]:
    """An equation with a normalised coefficient and no free scale gives its shock a fixed variance."""
    structure = model.structure
    free = set(structure.parameters)
    stuck = []
    for i, (left, right) in enumerate(zip(structure.A, structure.B)):
        normalised = any(cell and not cell.names & free for cell in left)
        unscaled = right[i] == ONE if structure.kind == "C" else not any(cell.names & free for cell in right)
        if normalised and unscaled:
            stuck.append(i)
    if not stuck:
        return []
    a, b = structure.letters
    remedy = {
        "K": f"Free the diagonal of {a}, or add a diagonal B of free scales" + (" and call K A" if a == "K" else ""),
        "C": f"Free the diagonal of {b}",
        "AB": "Write those shocks with no coefficient" if model.terms == "equations" else "Free the diagonal of B",
    }[structure.kind]
    value = "1" if all(structure.B[i][i] == ONE for i in stuck) else "set values"
    shocks = ", ".join(model.shocks[i] for i in stuck)
    return [
        f"A fixed diagonal with no free scale fixes the shock variances at {value} in the units of the data "
        f"({shocks}). That is rarely meant, and makes the results depend on the units. {remedy}."
    ]


def _marks_read_as_names(model: Model) -> list[str]:
    """Other programs' marks for a free or a fixed cell are valid names here."""
    cells = [cell for grid in model.patterns.values() for row in grid for cell in row if cell.names]
    counts = Counter(re.sub("[()]", "", str(cell)) for cell in cells if "[" not in min(cell.names))
    warnings = []
    for text, count in counts.items():
        is_logical = text.lower() in ("true", "false") or (text in ("T", "F") and counts["T"] > 1)
        if text in model.known or not (is_logical or (count > 1 and (text == "E" or text.lower() in _MARKS))):
            continue
        reading = "is one parameter, so all cells that hold it are equal" if count > 1 else "is a free parameter"
        remedy = "For statsmodels' free cells, write *" if text == "E" else "For a free cell write *, and for a zero 0"
        warnings.append(f"{text} {reading}. {remedy}.")
    return warnings
