"""Impulse responses and variance decompositions, with their names and their bands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .numeric import delta
from .numeric.batches import FloatArray
from .numeric.hypotheses import TestResult, wald
from .numeric.uncertainty import Uncertainty
from .records import plain
from .report.document import Paragraph
from .report.estimates_text import path_blocks
from .report.terminal import to_text
from .spec import ModelError
from .spec.errors import shortened, suggestion
from .spec.limits import check_array, whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .bootstrapping import Bootstrap


@dataclass(frozen=True, repr=False, eq=False)
class Paths:
    """Arrays indexed [horizon, variable, shock]. Responses start at h = 0, variance shares at h = 1."""

    kind: str
    """`irf`, `cumulative` or `fevd`."""
    values: FloatArray
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    uncertainty: Uncertainty = field(repr=False)
    se: FloatArray | None = None
    lower: FloatArray | None = None
    upper: FloatArray | None = None
    level: float | None = None
    bands: str = "none"
    conventions: str = ""
    bootstrap: Bootstrap | None = None
    """The draws behind bootstrap bands, with the count of those that `failed`."""

    @property
    def horizons(self) -> range:
        first = int(self.kind == "fevd")
        return range(first, first + len(self.values))

    def to_frame(self) -> pd.DataFrame:
        """One row for each horizon, variable and shock."""
        index = pd.MultiIndex.from_product(
            [self.horizons, self.variables, self.shocks], names=["horizon", "variable", "shock"]
        )
        arrays = {"value": self.values, "se": self.se, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame({key: a.ravel() for key, a in arrays.items() if a is not None}, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        keys = (
            "kind",
            "variables",
            "shocks",
            "values",
            "se",
            "lower",
            "upper",
            "level",
            "bands",
            "conventions",
        )
        return plain({key: getattr(self, key) for key in keys})

    def plot(self, variables: Any = None, shocks: Any = None, ax: Any = None) -> Figure:
        """A grid of responses with their bands, or stacked variance shares.

        `variables` and `shocks` choose by name or position. `ax` holds one Axes for each panel.
        """
        from .report.dynamics_plots import plot_responses, plot_shares

        rows, columns = positions(variables, self.variables, "variable"), positions(shocks, self.shocks, "shock")
        if self.kind == "fevd":
            return plot_shares(self.to_dict(), rows, columns, ax)
        return plot_responses([self.to_dict()], rows, columns, ax)

    def covariance(self) -> FloatArray:
        """The joint delta-method covariance of `values.ravel()`, across all horizons."""
        check_array(2 * self.values.size**2, "The joint covariance", "Shorten the horizon, or use wald().")
        return delta.covariance(self.uncertainty, len(self.values) - 1, self.kind)

    def wald(self, combinations: Any, values: Any = 0.0) -> TestResult:
        """Test that linear combinations of the responses equal `values`.

        A combination is a cell `(horizon, variable, shock)`, by names or positions; a dict from cells to
        weights; or an array of weights shaped like `self.values`. Give one, or a list to test jointly.
        """
        weights = self._weights(combinations)
        try:
            gaps = np.tensordot(weights, self.values, 3) - np.broadcast_to(np.array(values, dtype=float), len(weights))
        except (TypeError, ValueError):
            raise ModelError(f"values must be one number, or {len(weights)}: one for each combination.") from None
        covariance = delta.covariance(self.uncertainty, len(self.values) - 1, self.kind, weights)
        sizes = np.tensordot(np.abs(weights).sum(axis=(1, 3)), np.abs(self.values).max(axis=(0, 2)), 1)
        for k in np.flatnonzero(~(np.sqrt(covariance.diagonal()) > 1e-10 * sizes)):
            raise ModelError(f"Combination {k + 1} has no variance: the restrictions fix it. Leave it out of the test.")
        return wald("Wald test", gaps, covariance)

    def _weights(self, combinations: Any) -> FloatArray:
        if isinstance(combinations, Mapping | tuple):
            combinations = [combinations]
        if isinstance(combinations, list) and combinations and isinstance(combinations[0], Mapping | tuple):
            weights = np.zeros((len(combinations), *self.values.shape))
            for row, combination in zip(weights, combinations):
                for cell, weight in (combination if isinstance(combination, Mapping) else {combination: 1}).items():
                    row[self._position(cell)] += weight
            return weights
        try:
            weights = np.array(combinations, dtype=float)
            if weights.shape[-3:] != self.values.shape and weights.shape[-1] != self.values.size:
                raise ValueError
            return weights.reshape(-1, *self.values.shape)
        except (TypeError, ValueError, IndexError):
            raise ModelError(
                f"Give cells such as (4, {self.variables[0]!r}, {self.shocks[0]!r}), dicts from cells to weights, "
                f"or arrays of shape {self.values.shape}."
            ) from None

    def _position(self, cell: Any) -> tuple[int, int, int]:
        if not isinstance(cell, tuple) or len(cell) != 3:
            raise ModelError(f"{shortened(cell)} is not a cell. Write (horizon, variable, shock).")
        horizon = whole_number(cell[0], "the horizon", self.horizons[0], self.horizons[-1]) - self.horizons[0]
        return horizon, position(cell[1], self.variables, "variable"), position(cell[2], self.shocks, "shock")

    def __str__(self) -> str:
        return f"{to_text(path_blocks(self.to_dict()))}\n{self.conventions}".rstrip()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from .report.web_page import to_html_fragment

        return to_html_fragment([*path_blocks(self.to_dict()), Paragraph(self.conventions, "note")])


def positions(items: Any, names: Sequence[str], noun: str) -> list[int]:
    """The places of one item or several; of all, for None."""
    chosen = names if items is None else items if isinstance(items, list | tuple | range) else [items]
    if not chosen:
        raise ModelError(f"No {noun} was chosen. Name at least one.")
    return [position(item, names, noun) for item in chosen]


def position(item: Any, names: Sequence[str], noun: str) -> int:
    """The place of a variable or shock, given by name or by its index from 0."""
    if not isinstance(item, str):
        return whole_number(item, f"the {noun}", 0, len(names) - 1)
    if item not in names:
        raise ModelError(f"There is no {noun} {item!r}. {suggestion(item, names)}")
    return names.index(item)


def checked_level(level: Any) -> float:
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ModelError(f"level is {shortened(level)}; it must lie between 0 and 1, as in 0.9 for 90% bands.")
    return float(level)
