"""The user's `start`: starting values of the likelihood search, read as the free parameters θ in the data's units.

It may be a sequence with a number for each free parameter, a mapping or a labelled series from some of their names to
numbers, or a mapping from the letters A, B, K and C to whole matrices. The search adds starts of its own in any case.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...model import Model, ModelError
from ...model.errors import suggestion
from ...model.syntax.labelled import in_order, labels_of
from ...numeric.assumptions.cells import Cells
from ...numeric.batches import FloatArray

Start = Mapping[str, float | FloatArray | Sequence[Sequence[float]]] | Sequence[float] | FloatArray

_UNNAMED_START = 0.1  # for a parameter that a mapping leaves out, as in other programs
_SIDE_OF_LETTER = {"A": 0, "B": 1, "K": 0, "C": 1}  # K takes the place of A, and C that of B
_NONLINEAR_STEPS = 20  # of Gauss–Newton; a linear model needs one


def start_values(model: Model, variables: Sequence[str], cells: Cells, start: Any) -> FloatArray:
    """The vector θ that the user's `start` stands for. Raises ModelError if it can't be read, or is not finite.

    `variables` are the names of the data's variables, by which a labelled matrix is put in order.
    """
    names = model.parameters
    is_series_by_name = getattr(start, "ndim", 0) == 1 and not set(names).isdisjoint(labels_of(start)[0])
    if is_series_by_name:
        start = dict(start)
    if isinstance(start, Mapping):
        _require_known_keys(start, tuple(_SIDE_OF_LETTER) if _holds_matrices(start) else names)

    with suppress(TypeError, ValueError):  # from anything that is not numbers of the right shape
        if not isinstance(start, Mapping):
            theta = np.array(start, dtype=float).reshape(len(names))
        elif _holds_matrices(start):
            matrices = {letter: in_order(matrix, variables, model.shocks) for letter, matrix in start.items()}
            theta = _nearest_to_matrices(cells, matrices)
        else:
            theta = np.array([start.get(name, _UNNAMED_START) for name in names], dtype=float)
        if np.isfinite(theta).all():
            return theta
    raise ModelError(
        f"start must give finite numbers: one for each of {', '.join(names)}, in that order or by name; "
        f'or {model.n} × {model.n} matrices, as in {{"A": ..., "B": ...}}.'
    )


def _holds_matrices(start: Mapping[str, Any]) -> bool:
    """Whether `start` gives matrices, and not numbers by parameter: all its values are iterable, and none is text."""
    return all(np.iterable(value) and type(value) is not str for value in start.values())


def _require_known_keys(start: Mapping[str, Any], allowed: tuple[str, ...]) -> None:
    """Raise ModelError for the first key of `start` that is not `allowed`, and suggest one that is."""
    for name in start:
        if name not in allowed:
            raise ModelError(f"start: there is no free parameter {name!r}. {suggestion(name, allowed)}")


def _nearest_to_matrices(cells: Cells, matrices: Mapping[str, object]) -> FloatArray:
    """The θ at which the free cells of A and B come nearest to the user's `matrices`, by Gauss–Newton steps.

    `cells` gives those free cells as functions of θ. The matrices are keyed by their letters, and one that is not given
    is taken to be the identity.
    """
    A_and_B = np.stack([np.eye(cells.n)] * 2)
    for letter, matrix in matrices.items():
        A_and_B[_SIDE_OF_LETTER[letter]] = np.array(matrix, dtype=float).reshape(cells.n, cells.n)
    wanted = A_and_B[cells.side, cells.row, cells.column]  # `side` is 0 for a cell of A, and 1 for one of B

    theta = np.full((1, cells.count), 0.5)  # not 0, where a product of parameters has no slope
    for _ in range(1 if cells.is_linear else _NONLINEAR_STEPS):
        shortfall = wanted - cells.values(theta)[0]
        jacobian = cells.jacobian(theta).reshape(len(shortfall), -1)
        theta = theta + np.linalg.lstsq(jacobian, shortfall, rcond=None)[0]
    return theta[0]
