"""Matrices that carry labels, as a DataFrame or a pasted table does. Labels win over positions."""

import re
from collections.abc import Sequence
from typing import Any

from .pasted import labelled_rows

Names = Sequence[str]


def labels_of(matrix: Any) -> tuple[Names, Names]:
    """Those of the rows and of the columns; empty where there are none."""
    if isinstance(matrix, str):
        return labelled_rows(matrix)[1:] if re.search(r"[^\W\d]", matrix) else ((), ())  # most hold no letter
    axes = [*matrix.axes, ()] if hasattr(matrix, "iloc") else [(), ()]
    rows, columns = ([str(label).strip() for label in axis] for axis in axes[:2])
    return rows, columns


def in_order(matrix: Any, *choices: Names, cut: bool = False) -> Any:
    """The matrix with each axis in the order of the first of `choices` whose names it holds.

    Other labels follow those, or are left out with `cut`.
    """
    rows, columns = (_order(labels, choices, cut) for labels in labels_of(matrix))
    if not (rows or columns):
        return matrix
    if isinstance(matrix, str):
        cells = labelled_rows(matrix)[0]
        return "\n".join(
            ",".join(cells[i][j] for j in columns or range(len(cells[i]))) for i in rows or range(len(cells))
        )
    return matrix.iloc[(rows or slice(None), columns or slice(None))[: matrix.ndim]]


def _order(labels: Names, choices: Sequence[Names], cut: bool) -> list[int]:
    for names in choices:
        if names and labels and all(labels.count(name) == 1 for name in names):
            others = [] if cut else [k for k, label in enumerate(labels) if label not in names]
            return [*map(labels.index, names), *others]
    return []
