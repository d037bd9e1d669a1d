"""Warnings for models that are valid, but probably not what was meant.

Two slips are common among people who come from other programs. One is to put ones on the diagonal and leave no free
scale, which fixes the variances of the shocks. The other is to mark free cells with a word such as NA, which svarid
reads as the name of a parameter.

The model is A·u = B·e, with shocks e of unit variance. A K-model has B = I, and a C-model has A = I.
"""

import re
from collections import Counter

from ...model import Model, Structure
from ...model.expression import ONE

# What other programs and papers write in a free or a fixed cell, in lower case.
_PLACEHOLDERS = {"x", "xx", "na", "n/a", "nan", "null", "none", "free", "missing", "inf", "yes", "no", "o", "_"}
_STATSMODELS_FREE_CELL = "E"


def traps(model: Model) -> list[str]:
    """A warning for each feature of a model that is probably unintended.

    Besides the two slips above, it passes on any note about the normalisation of a VECM's cointegrating vectors.
    """
    warnings = [*_fixed_variance_warnings(model), *_placeholder_warnings(model)]
    if note := model.structure.reduced.normalisation_note:
        warnings.append(note)
    return warnings


def _fixed_variance_warnings(model: Model) -> list[str]:
    """A warning, with its remedy, if the variances of some shocks are fixed in the units of the data."""
    structure = model.structure
    equations = _equations_without_scale(structure)
    if not equations:
        return []
    value = "1" if all(structure.B[i][i] == ONE for i in equations) else "set values"
    shocks = ", ".join(model.shocks[i] for i in equations)
    return [
        f"A fixed diagonal with no free scale fixes the shock variances at {value} in the units of the data "
        f"({shocks}). That is rarely meant, and makes the results depend on the units. {_scale_remedy(model)}."
    ]


def _equations_without_scale(structure: Structure) -> list[int]:
    """The equations of A·u = B·e with a fixed non-zero coefficient in A, and no free scale for their shock in B.

    Nothing in such an equation can absorb the size of its shock, so the shock's variance is fixed in the units of the
    data. In a C-model, that is taken to be so only where the diagonal cell of B is 1.
    """
    free = set(structure.parameters)
    equations = []
    for i, (A_row, B_row) in enumerate(zip(structure.A, structure.B)):
        is_normalised = any(cell and not cell.names & free for cell in A_row)
        has_free_scale = B_row[i] != ONE if structure.kind == "C" else any(cell.names & free for cell in B_row)
        if is_normalised and not has_free_scale:
            equations.append(i)
    return equations


def _scale_remedy(model: Model) -> str:
    """How to give the shocks free scales, in the letters and the terms that the model was written in.

    It is the last sentence of the warning about fixed variances. `model.terms` says whether the user wrote equations.
    """
    structure = model.structure
    A_letter, B_letter = structure.letters
    if structure.kind == "C":
        return f"Free the diagonal of {B_letter}"
    if structure.kind == "K":
        renaming = " and call K A" if A_letter == "K" else ""
        return f"Free the diagonal of {A_letter}, or add a diagonal B of free scales{renaming}"
    if model.terms == "equations":
        return "Write those shocks with no coefficient"
    return "Free the diagonal of B"


def _placeholder_warnings(model: Model) -> list[str]:
    """A warning for each parameter whose name looks like another program's mark for a free or a fixed cell.

    svarid reads a repeated NA, for example, as one parameter, which forces all those cells to be equal.
    """
    cells = [cell for grid in model.patterns.values() for row in grid for cell in row if cell.names]
    # A cell that was written as * has a parameter that is named after its place, such as C[1,2].
    named_cells = [cell for cell in cells if "[" not in min(cell.names)]
    counts = Counter(re.sub("[()]", "", str(cell)) for cell in named_cells)
    warnings = []
    for text, count in counts.items():
        if text in model.known or not _looks_like_placeholder(text, counts):
            continue
        reading = "is one parameter, so all cells that hold it are equal" if count > 1 else "is a free parameter"
        if text == _STATSMODELS_FREE_CELL:
            remedy = "For statsmodels' free cells, write *"
        else:
            remedy = "For a free cell write *, and for a zero 0"
        warnings.append(f"{text} {reading}. {remedy}.")
    return warnings


def _looks_like_placeholder(text: str, counts: Counter[str]) -> bool:
    """Whether a cell's text is probably another program's mark for a free or a fixed cell, and not a name.

    `counts` says how many cells hold each text. "true" and "false" are always marks, and so are R's T and F if T is
    repeated. Any other known mark, such as NA, counts only if it is repeated, since a single one may be a name.
    """
    if text.lower() in ("true", "false"):
        return True
    if text in ("T", "F"):
        return counts["T"] > 1
    return counts[text] > 1 and (text == _STATSMODELS_FREE_CELL or text.lower() in _PLACEHOLDERS)
