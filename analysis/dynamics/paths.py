"""Impulse responses and variance decompositions, with their names and their bands."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model import DataError, ModelError
from ...model.arguments import public
from ...model.errors import plural, shortened
from ...model.limits import check_array, whole_number
from ...model.syntax.pattern import read_number
from ...numeric.assumptions.signs.scheme import no_point
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult, wald
from ...numeric.inference.delta import Estimated
from ...numeric.inference.uncertainty import Uncertainty
from ...report.document import Block, Paragraph
from ...report.formats.terminal import to_text
from ...report.text.results.estimates import response_blocks
from ...report.text.results.paths import levels_of, nested_bounds, unit_words
from ..assumptions.signs.stated_signs import cut_responses
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..json_values import plain
from .banded import Banded, Intervals, band_columns, band_record, named_ends
from .bootstrap_record import BootstrapRecord
from .labels import Labels, known_shocks, position, positions
from .views import IN_DEVIATIONS, View

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

Cell = tuple[int, str | int, str | int]
Combination = Cell | Mapping[Cell, float] | FloatArray

_WORDS = ("kind", "impulse", "bands", "conventions")
_LABELS = ("variables", "shocks", "cumulated", "units", "sizes", "warnings")
_FIXED = 1e-10  # of a combination's size: with a smaller error it is fixed by the restrictions


@dataclass(frozen=True, repr=False, eq=False)
class Paths(Banded):
    """Responses or variance shares, as `Result.irf` and `Result.fevd` return them.

    Attributes
    ----------
    kind : {"irf", "cumulative", "fevd"}
        Responses start at h = 0, and variance shares at h = 1. It is "cumulative" if every variable is cumulated.
    impulse : {"structural", "generalized", "reduced", "exogenous"}
        What the last axis holds.
    values, se, lower, upper : ndarray
        Indexed [horizon, variable, shock]. Without bands the last three are None.
    intervals : dict
        The lower and upper bounds for each level. `level`, `lower` and `upper` are those of the widest.
    variables, shocks, horizons
        The labels of those axes.
    cumulated, units, sizes : tuple of str
        The variables that are running sums; each variable's units, if not its own; each shock's size, if it is scaled.
    level, bands, conventions
        How the bands were made.
    gaps : ndarray or None
        For Anderson–Rubin sets, the lower and upper end of any stretch between the bounds that is not in the set;
        NaN where there is none. An unbounded set has ±inf for its bounds. `gaps_by_level` has those of each level.
    nonempty : float or None
        With robust bands, the posterior chance that the identified set is not empty.
    effective_draws : float or None
        For posterior medians, how many independent draws they are worth.
    regime : int or None
        The one whose shocks they are, from 1.
    bootstrap : Bootstrap or None
        The draws behind bootstrap bands, with the count of those that `failed`.
    warnings : tuple of str
        Reasons to doubt the bands.

    Examples
    --------
    >>> irf = svarid.fit("examples/demand.toml").irf(8)
    >>> irf.values.shape, irf.horizons
    ((9, 4, 4), range(0, 9))
    """

    kind: str
    values: FloatArray
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    impulse: str
    cumulated: tuple[str, ...]
    units: tuple[str, ...]
    sizes: tuple[str, ...]
    lost: tuple[int, ...]
    """The shocks that are not identified, whose columns are NaN."""
    estimated: Estimated | None = None
    """None in a saved result."""
    se: FloatArray | None = None
    intervals: Intervals = field(default_factory=dict)
    bands: str = "none"
    conventions: str = ""
    bootstrap: BootstrapRecord | None = None
    warnings: tuple[str, ...] = ()
    gaps_by_level: Mapping[float, FloatArray] = field(default_factory=dict)
    regime: int | None = None
    is_posterior: bool = False
    nonempty: float | None = None
    effective_draws: float | None = None
    set_source: Callable[[], dict[str, Any]] | None = None

    @cached_property
    def identified_set(self) -> dict[str, Any] | None:
        """As `IdentifiedSet.to_dict` has it. It is worked out on first use."""
        return self.set_source() if self.set_source else None

    @property
    def gaps(self) -> FloatArray | None:
        return self.gaps_by_level[max(self.gaps_by_level)] if self.gaps_by_level else None

    @property
    def sets(self) -> dict[str, Any] | None:
        """What JSON needs beside the bounds of Anderson–Rubin sets, as it has no infinity."""
        return {
            str(level): {"unbounded": np.isinf(self.intervals[level][1]), "gap_lower": gaps[0], "gap_upper": gaps[1]}
            for level, gaps in self.gaps_by_level.items()
        } or None

    @property
    def horizons(self) -> range:
        first = 1 if self.kind == "fevd" else 0
        return range(first, first + len(self.values))

    @property
    def uncertainty(self) -> Uncertainty:
        return self._derivatives().uncertainty

    def to_frame(self) -> pd.DataFrame:
        """One row for each horizon, variable and identified shock."""
        known = known_shocks(None, self.shocks, self.lost)
        axes = [self.horizons, self.variables, [self.shocks[j] for j in known]]
        index = pd.MultiIndex.from_product(axes, names=["horizon", "variable", "shock"])
        arrays = {"value": self.values, "se": self.se, **band_columns(self)}
        arrays |= {f"gap_{name}": own for name, own in named_ends(self.gaps_by_level).items()}
        columns = {key: array[..., known].ravel() for key, array in arrays.items() if array is not None}
        return pd.DataFrame(columns, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold."""
        keys: tuple[str, ...] = (*_WORDS, *_LABELS, "values", "se", "sets", "regime", "identified_set", "nonempty")
        keys += ("is_posterior", "effective_draws")
        return plain({key: getattr(self, key) for key in keys} | band_record(self))

    @public
    def plot(self, variables: Labels = None, shocks: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw a grid of responses with their bands, or stacked variance shares.

        Parameters
        ----------
        variables, shocks : name, position or list of those, optional
            By default, all.
        ax : Axes or array of Axes, optional
            One for each panel. By default a new figure is made.

        Examples
        --------
        >>> figure = svarid.fit("examples/demand.toml").irf(8).plot("realgdp", ["spending", "investment"])
        """
        from ...report.plots.responses import plot_responses, plot_shares

        rows, columns = positions(variables, self.variables, "variable"), known_shocks(shocks, self.shocks, self.lost)
        if self.kind == "fevd":
            return plot_shares(self.to_dict(), rows, columns, ax)
        return plot_responses([self.to_dict()], rows, columns, ax)

    def covariance(self) -> FloatArray:
        """The joint delta-method covariance of `values.ravel()`, across all horizons."""
        check_array(2 * self.values.size**2, "The joint covariance", "Shorten the horizon, or use wald().")
        covariance = self._derivatives().covariance()
        blank = np.isnan(self.values).ravel()
        covariance[blank] = covariance[:, blank] = np.nan
        return covariance

    @public
    def wald(
        self, combinations: Combination | Sequence[Combination], values: float | Sequence[float] = 0.0
    ) -> TestResult:
        """Test that linear combinations of the responses have given values, by the delta method.

        Parameters
        ----------
        combinations : tuple, dict, ndarray, or a list of those to test jointly
            A cell `(horizon, variable, shock)`, by names or positions; a dict from cells to weights; or an
            array of weights shaped like `self.values`.
        values : float or list of float
            One for all combinations, or one for each.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").irf(8).wald([(4, "realgdp", "spending"), (8, 2, 0)]).df
        2
        """
        weights, point = self._weights(combinations), self.values.copy()
        known_shocks(np.flatnonzero(weights.any(axis=(0, 1, 2))).tolist() or None, self.shocks, self.lost)
        point[..., list(self.lost)] = 0
        try:
            gaps = np.tensordot(weights, point, 3) - np.broadcast_to(np.array(values, dtype=float), len(weights))
            if not np.isfinite(gaps).all():
                raise ValueError
        except (TypeError, ValueError):
            raise ModelError(f"values must be one number, or {len(weights)}: one for each combination.") from None
        covariance = self._derivatives().covariance(weights)
        sizes = np.tensordot(np.abs(weights).sum(axis=(1, 3)), np.abs(point).max(axis=(0, 2)), 1)
        varies = np.sqrt(covariance.diagonal()) > _FIXED * sizes
        if not varies.all():
            k = varies.argmin()
            raise ModelError(f"Combination {k + 1} has no variance: the restrictions fix it. Leave it out of the test.")
        return wald("Wald test", gaps, covariance)

    def _derivatives(self) -> Estimated:
        if self.estimated is None:
            raise DataError("A saved result holds its bands, but not their covariances. Call refit(), and ask that.")
        if self.is_posterior:
            raise no_point("a delta-method covariance")
        return self.estimated

    def _weights(self, combinations: Any) -> FloatArray:
        if isinstance(combinations, Mapping | tuple):
            combinations = [combinations]
        if isinstance(combinations, list) and combinations and isinstance(combinations[0], Mapping | tuple):
            weights = np.zeros((len(combinations), *self.values.shape))
            for row, combination in zip(weights, combinations):
                for cell, weight in (combination if isinstance(combination, Mapping) else {combination: 1}).items():
                    row[self._position(cell)] += float(read_number(weight, f"the weight of {cell}").constant)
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

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(self._blocks())

    def _blocks(self) -> list[Block]:
        warnings = (Paragraph(text, "warning") for text in self.warnings)
        return [*warnings, *response_blocks(self.to_dict()), Paragraph(self.conventions, "note")]


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def point_paths(fit: Fit, view: View) -> Paths:
    estimated, lost = view.estimated(fit), view.lost(fit)
    values = estimated.values + 0.0
    values[..., list(lost)] = np.nan
    return Paths(values=values, lost=lost, estimated=estimated, warnings=view.warnings, **path_labels(fit, view))


def within_stated_signs(paths: Paths, fit: Fit, view: View) -> Paths:
    """With the bands of a point-identified model's responses cut off where they would break one of its signs."""
    if not (fit.model.structure.signs and paths.intervals and view.is_structural) or view.measure.shares:
        return paths
    intervals, doubts = cut_responses(fit, view.measure, view.impulses.regime, paths.values, paths.intervals)
    warn(doubts)
    return replace(paths, intervals=intervals, warnings=paths.warnings + doubts)


def path_labels(fit: Fit, view: View) -> dict[str, Any]:
    measure, columns, variables = view.measure, view.columns(fit), fit.variables
    sizes = [""] * len(columns)
    for j, i, size in measure.scales:
        counted_in = "s.d." if view.impulses.kind in IN_DEVIATIONS else plural(abs(size), "unit")
        sizes[j] = f"{size:+g} {counted_in}" if i is None else f"{variables[i]} {size:+g}"
    transforms = fit.stage.sample.transforms if fit.stage.sample else {}
    units = tuple(unit_words(transforms.get(name), i in measure.cumulated) for i, name in enumerate(variables))
    kind, cumulated = "irf", tuple(variables[i] for i in measure.cumulated)
    if measure.shares:
        kind, units = "fevd", tuple("level" if name in cumulated else "" for name in variables)
    elif cumulated == variables:
        kind = "cumulative"
    regime = view.impulses.regime + 1 if fit.model.structure.regimes and view.impulses.kind in IN_DEVIATIONS else None
    labels = {"kind": kind, "variables": variables, "shocks": columns, "impulse": view.impulses.kind}
    return labels | {"cumulated": cumulated, "units": units, "sizes": tuple(sizes), "regime": regime}


def stored_paths(record: Mapping[str, Any]) -> Paths:
    """From what `to_dict` gives."""
    values, se = (None if record[key] is None else np.array(record[key], dtype=float) for key in ("values", "se"))
    assert values is not None
    levels, sets = sorted(levels_of(record), reverse=True), record.get("sets") or {}
    intervals = {level: (own[0], own[1]) for level, own in zip(levels, nested_bounds(record))}
    gaps = {float(level): np.array([own["gap_lower"], own["gap_upper"]], dtype=float) for level, own in sets.items()}
    labels: dict[str, Any] = {key: record[key] for key in _WORDS} | {key: tuple(record[key]) for key in _LABELS}
    labels |= {"is_posterior": bool(record.get("is_posterior")), "effective_draws": record.get("effective_draws")}
    if found := record.get("identified_set"):
        labels |= {"set_source": partial(dict, found), "nonempty": record["nonempty"]}
    lost = tuple(np.flatnonzero(np.isnan(values[0, 0])).tolist())
    return Paths(
        values=values, se=se, intervals=intervals, lost=lost, gaps_by_level=gaps, regime=record.get("regime"), **labels
    )
