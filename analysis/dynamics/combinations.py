"""Linear combinations of responses, as a user writes them for a Wald test.

A combination is a cell (horizon, variable, shock), a dict from such cells to their weights, or an array with a weight
for every response. All come to the same: an array of weights with the shape of the responses.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...model import ModelError
from ...model.errors import shortened
from ...model.limits import whole_number
from ...model.syntax.pattern import read_number
from ...numeric.batches import FloatArray
from .labels import position

Cell = tuple[int, str | int, str | int]
Combination = Cell | Mapping[Cell, float] | FloatArray


class ResponseAxes(NamedTuple):
    """The labels along the three axes of an array of responses."""

    horizons: range
    variables: tuple[str, ...]
    shocks: tuple[str, ...]

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of the responses, (horizon, variable, shock), which an array of weights must have too."""
        return len(self.horizons), len(self.variables), len(self.shocks)


def read_weights(combinations: Any, axes: ResponseAxes) -> FloatArray:
    """Return the weights of one combination, or of a list of them, as (combination, horizon, variable, shock)."""
    if isinstance(combinations, Mapping | tuple):
        combinations = [combinations]
    if isinstance(combinations, list) and combinations and isinstance(combinations[0], Mapping | tuple):
        return np.array([_weights_of_cells(combination, axes) for combination in combinations])
    return _weights_of_arrays(combinations, axes)


def _weights_of_cells(combination: Any, axes: ResponseAxes) -> FloatArray:
    """Return the array of weights for a dict from cells to weights, or for a single cell, whose weight is 1."""
    weight_of_cell = combination if isinstance(combination, Mapping) else {combination: 1}
    weights = np.zeros(axes.shape)
    for cell, weight in weight_of_cell.items():
        weights[_index_of(cell, axes)] += float(read_number(weight, f"the weight of {cell}").constant)  # it may be text
    return weights


def _index_of(cell: Any, axes: ResponseAxes) -> tuple[int, int, int]:
    """Return the array index of a cell (horizon, variable, shock), whose last two are names or positions."""
    if not isinstance(cell, tuple) or len(cell) != 3:
        raise ModelError(f"{shortened(cell)} is not a cell. Write (horizon, variable, shock).")
    horizon, variable, shock = cell
    first_horizon = axes.horizons[0]
    h = whole_number(horizon, "the horizon", first_horizon, axes.horizons[-1]) - first_horizon
    return h, position(variable, axes.variables, "variable"), position(shock, axes.shocks, "shock")


def _weights_of_arrays(arrays: Any, axes: ResponseAxes) -> FloatArray:
    """Stack one or several arrays of weights, each shaped like the responses or flattened; or raise a ModelError."""
    try:
        weights = np.array(arrays, dtype=float)
        if weights.shape[-3:] != axes.shape and weights.shape[-1] != np.prod(axes.shape):
            raise ValueError
        return weights.reshape(-1, *axes.shape)
    except (TypeError, ValueError, IndexError):
        raise ModelError(
            f"Give cells such as (4, {axes.variables[0]!r}, {axes.shocks[0]!r}), dicts from cells to weights, "
            f"or arrays of shape {axes.shape}."
        ) from None


def distances_from(values: Any, combined: FloatArray) -> FloatArray:
    """Return the `combined` responses less their `values` under the null, for the Wald test to compare with zero.

    `values` is one number for all combinations, or one for each. Anything else, or a difference that isn't finite, is a
    ModelError.
    """
    try:
        distances = combined - np.broadcast_to(np.array(values, dtype=float), len(combined))
        if not np.isfinite(distances).all():
            raise ValueError
    except (TypeError, ValueError):
        raise ModelError(f"values must be one number, or {len(combined)}: one for each combination.") from None
    return distances
