"""Models that are valid, but probably not what was meant."""

from ...model import Model
from ...model.expression import ONE


def traps(model: Model) -> list[str]:
    return [*_fixed_variances(model), *_tied_letter_e(model)]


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
        "AB": "Free the diagonal of B",
    }[structure.kind]
    value = "1" if all(structure.B[i][i] == ONE for i in stuck) else "set values"
    shocks = ", ".join(model.shocks[i] for i in stuck)
    return [
        f"A fixed diagonal with no free scale fixes the shock variances at {value} in the units of the data "
        f"({shocks}). That is rarely meant, and makes the results depend on the units. {remedy}."
    ]


def _tied_letter_e(model: Model) -> list[str]:
    grids = model.patterns.values()
    if sum("E" in cell.names for grid in grids for row in grid for cell in row) < 2:
        return []
    return ["E is one parameter, so all cells that hold it are equal. For statsmodels' free cells, write *."]
