"""Matrices that carry labels, as a DataFrame or a pasted table does.

Labels win over positions: such a matrix is sorted into the model's order of variables or shocks before it is read.
pandas is not imported; its objects are recognised by their attribute `iloc`.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .pasted import read_table


class Labels(NamedTuple):
    """The labels of a matrix. An axis that has none has an empty sequence."""

    rows: Sequence[str]
    columns: Sequence[str]


def labels_of(matrix: Any) -> Labels:
    """The labels of a DataFrame, a Series or a pasted table, as text. Any other matrix has none."""
    if isinstance(matrix, str):
        if not re.search(r"[^\W\d]", matrix):  # most patterns hold no letter, and need not be parsed for this
            return Labels((), ())
        table = read_table(matrix)
        return Labels(table.row_labels, table.column_labels)
    if not hasattr(matrix, "iloc"):
        return Labels([], [])
    labels = [[str(label).strip() for label in axis] for axis in matrix.axes]
    is_series = len(labels) == 1
    return Labels(labels[0], [] if is_series else labels[1])


def in_order(matrix: Any, *choices: Sequence[str], cut: bool = False) -> Any:
    """Sort the rows and the columns of a labelled matrix into the model's order.

    Each of the `choices` is a list of names in order, such as the variables or the shocks. An axis is sorted by the
    first choice whose names are all among its labels, and stays as it is if there is none. Rows or columns with other
    labels come last, or are left out with `cut`. A pasted table that was sorted comes back as text without its labels,
    and a pandas object as a pandas object.
    """
    labels = labels_of(matrix)
    rows = _positions_in_order(labels.rows, choices, cut)
    columns = _positions_in_order(labels.columns, choices, cut)
    if not (rows or columns):
        return matrix
    if isinstance(matrix, str):
        cells = read_table(matrix).cells
        lines = []
        for i in rows or range(len(cells)):
            lines.append(",".join(cells[i][j] for j in columns or range(len(cells[i]))))
        return "\n".join(lines)
    selection = (rows or slice(None), columns or slice(None))
    return matrix.iloc[selection[: matrix.ndim]]


def _positions_in_order(labels: Sequence[str], choices: Sequence[Sequence[str]], cut: bool) -> list[int]:
    """The positions that sort one axis's `labels` into the model's order, or an empty list if they don't fit it.

    Each of the `choices` is a list of names, such as the variables or the shocks. The first one whose names are each a
    label exactly once gives the order. Other labels follow, unless they are to be `cut`.
    """
    for names in choices:
        if names and labels and all(labels.count(name) == 1 for name in names):
            positions = [labels.index(name) for name in names]
            if not cut:
                positions += [k for k, label in enumerate(labels) if label not in names]
            return positions
    return []
