"""Impulse responses and variance decompositions, with their names and their bands.

The response of the variables h periods after the shocks is Θ_h = Φ_h·P, where Φ_h are the VAR's moving-average
coefficients and P is the impact matrix. A shock's share of a variable's forecast error variance is the running sum of
its squared responses, over that of all shocks (Lütkepohl 2005, section 2.2). `Paths` holds either. The functions below
it make one from a saved record, or from a fit and a view.

A view is the user's request. Its `impulses` say what the responses are to, such as the structural shocks. Its `measure`
says how they are scaled, which variables are cumulated, and whether shares are wanted. The shocks that are not
identified are called `lost`. With weak instruments a band may be an Anderson–Rubin confidence set, which can be
unbounded, and can have a gap: a stretch between its bounds that is not in the set.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model import DataError, ModelError
from ...model.arguments import public
from ...model.errors import plural
from ...model.limits import check_array
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult, wald
from ...numeric.inference.delta import EstimatedResponses
from ...numeric.inference.intervals import normal_bounds
from ...numeric.inference.uncertainty import Uncertainty
from ...report.document import Block, Paragraph, paragraphs
from ...report.formats.terminal import to_text
from ...report.shown import left_out_of_paths, narrowed
from ...report.text.results.paths import levels_of, nested_bounds, percentages, unit_words
from ...report.text.results.response_tables import response_blocks
from ..assumptions.registry import assumptions_of
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..json_values import plain
from .banded import Banded, Intervals, band_columns, band_record, named_ends
from .bootstrap_record import BootstrapRecord
from .combinations import Combination, ResponseAxes, distances_from, read_weights
from .labels import Labels, known_shocks, positions
from .shown import WAY_TO_ALL, chosen_shocks, shown_shocks, warnings_about
from .views import IN_DEVIATIONS, View

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

# The keys of `Paths.to_dict`, in order. Those of the bands stand before the last.
_TEXT_KEYS = ("kind", "impulse", "bands", "conventions")
_LIST_KEYS = ("variables", "shocks", "cumulated", "units", "sizes", "warnings")
_OTHER_KEYS = ("values", "se", "sets", "regime", "identified_set", "nonempty", "is_posterior", "effective_draws")
_LAST_KEYS = ("forecast_se", "unstable_share")

_NO_VARIANCE = 1e-10  # a combination whose standard error is this share of its size is fixed by the restrictions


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
    forecast_se : ndarray or None
        With variance shares, the standard error of each variable's forecast, whose square they divide up. It is
        indexed [step, variable], and leaves out the error in the estimates.
    intervals : dict
        The lower and upper bounds for each level. `level`, `lower` and `upper` are those of the widest.
    variables, shocks, horizons
        The labels of those axes.
    shown : tuple of int or None
        The positions of the shocks that `plot` and `print` show, such as the model's `targets`; None for all.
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
    unstable_share : float or None
        The share of the draws that `stable=True` dropped.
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
    estimated: EstimatedResponses | None = None
    """The point estimate with its asymptotic distribution; None in a saved result."""
    se: FloatArray | None = None
    intervals: Intervals = field(default_factory=dict)
    bands: str = "none"
    conventions: str = ""
    bootstrap: BootstrapRecord | None = None
    warnings: tuple[str, ...] = ()
    gaps_by_level: Mapping[float, FloatArray] = field(default_factory=dict)
    regime: int | None = None
    is_posterior: bool = False
    """Whether the values are posterior medians, and not a point estimate."""
    nonempty: float | None = None
    effective_draws: float | None = None
    set_source: Callable[[], dict[str, Any]] | None = None
    """The function that works out `identified_set`, where the shocks are only bounded."""
    shown: tuple[int, ...] | None = None
    forecast_se: FloatArray | None = None
    unstable_share: float | None = None

    @cached_property
    def identified_set(self) -> dict[str, Any] | None:
        """Under sign restrictions, the least and greatest value of each response, as a dict; otherwise None.

        They range over all the structures that fit equally well and meet the signs. That search is costly, so the paths
        hold only a function, `set_source`, which is called on first use.
        """
        return self.set_source() if self.set_source else None

    @property
    def gaps(self) -> FloatArray | None:
        """The ends of the gaps in the Anderson–Rubin sets of the highest level; None for other bands.

        The shape is (2, horizon, variable, shock), for the lower and the upper end, with NaN where a set has no gap.
        The bounds alone would overstate a set such as (−∞, −1] ∪ [2, ∞), whose gap is (−1, 2).
        """
        return self.gaps_by_level[max(self.gaps_by_level)] if self.gaps_by_level else None

    @property
    def sets(self) -> dict[str, Any] | None:
        """For each level of Anderson–Rubin sets, their gaps and which are unbounded; None for other bands.

        JSON needs these beside the bounds, as it has no infinity.
        """
        if not self.gaps_by_level:
            return None
        sets = {}
        for level, (gap_lower, gap_upper) in self.gaps_by_level.items():
            _, upper = self.intervals[level]
            sets[str(level)] = {"unbounded": np.isinf(upper), "gap_lower": gap_lower, "gap_upper": gap_upper}
        return sets

    @property
    def horizons(self) -> range:
        """The horizons along the first axis: from 0 for responses, and from 1 for variance shares."""
        first = 1 if self.kind == "fevd" else 0
        return range(first, first + len(self.values))

    @property
    def uncertainty(self) -> Uncertainty:
        """The asymptotic distribution of the fit's estimates, from which the delta method gives these paths' errors.

        Paths that were loaded from a saved folder, and posterior medians, have none, and raise an error.
        """
        return self._point_estimate().uncertainty

    def to_frame(self) -> pd.DataFrame:
        """The values, errors and bounds as a table, with one row for each horizon, variable and identified shock."""
        identified = known_shocks(None, self.shocks, self.lost)
        axes = [self.horizons, self.variables, [self.shocks[j] for j in identified]]
        index = pd.MultiIndex.from_product(axes, names=["horizon", "variable", "shock"])
        arrays = {"value": self.values, "se": self.se, **band_columns(self)}
        arrays |= {f"gap_{name}": ends for name, ends in named_ends(self.gaps_by_level).items()}
        if self.forecast_se is not None:  # it is the same in the rows of all shocks
            arrays["forecast_se"] = np.broadcast_to(self.forecast_se[..., None], self.values.shape)
        columns = {name: array[..., identified].ravel() for name, array in arrays.items() if array is not None}
        return pd.DataFrame(columns, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold."""
        record = {key: getattr(self, key) for key in (*_TEXT_KEYS, *_LIST_KEYS, *_OTHER_KEYS)}
        return plain(record | band_record(self) | {key: getattr(self, key) for key in _LAST_KEYS})

    @public
    def plot(self, variables: Labels = None, shocks: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw a grid of responses with their bands, or stacked variance shares.

        Parameters
        ----------
        variables, shocks : name, position or list of those, optional
            By default, all the variables and the shocks shown, which are any `targets`. "all" draws every shock.
        ax : Axes or array of Axes, optional
            One for each panel. By default a new figure is made.

        Examples
        --------
        >>> figure = svarid.fit("examples/demand.toml").irf(8).plot("realgdp", ["spending", "investment"])
        """
        from ...report.plots.responses import plot_responses, plot_shares

        rows = positions(variables, self.variables, "variable")
        columns = chosen_shocks(shocks, self.shocks, self.lost, self.shown)
        if self.kind == "fevd":
            return plot_shares(self.to_dict(), rows, columns, ax)
        return plot_responses([self.to_dict()], rows, columns, ax)

    def covariance(self) -> FloatArray:
        """The joint delta-method covariance of `values.ravel()`, across all horizons; NaN for unidentified shocks.

        With it a user can find the error of any function of several responses, for which `se` is not enough.
        """
        check_array(2 * self.values.size**2, "The joint covariance", "Shorten the horizon, or use wald().")
        covariance = self._point_estimate().covariance()
        is_unidentified = np.isnan(self.values).ravel()
        covariance[is_unidentified] = np.nan
        covariance[:, is_unidentified] = np.nan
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
        weights = read_weights(combinations, ResponseAxes(self.horizons, self.variables, self.shocks))
        shocks_used = np.flatnonzero(weights.any(axis=(0, 1, 2))).tolist()
        if shocks_used:
            known_shocks(shocks_used, self.shocks, self.lost)  # raises if one of them is not identified
        estimates = self.values.copy()
        estimates[..., list(self.lost)] = 0  # their NaN would spread, although they have no weight

        distances = distances_from(values, np.tensordot(weights, estimates, axes=3))
        covariance = self._point_estimate().covariance(weights)
        _require_variance(covariance, weights, estimates)
        return wald("Wald test", distances, covariance)

    def _point_estimate(self) -> EstimatedResponses:
        """Return the responses with their asymptotic distribution, which covariances and Wald tests need.

        Paths that were loaded from a saved folder, and posterior medians, have no such distribution, and raise an
        error.
        """
        if self.estimated is None:
            raise DataError("A saved result holds its bands, but not their covariances. Call refit(), and ask that.")
        if self.is_posterior:
            raise needs_point_error("a delta-method covariance")
        return self.estimated

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        """Show the tables in a notebook."""
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(self._blocks())

    def _blocks(self) -> list[Block]:
        """Return what is printed: warnings, the tables of the shocks shown, and notes on the others and the bands."""
        record = narrowed(self.to_dict(), self.shown)
        warnings = warnings_about(self.shown, self.warnings)
        blocks = [*paragraphs(warnings, "warning"), *response_blocks(record)]
        left_out = left_out_of_paths(record, WAY_TO_ALL, len(self.warnings) - len(warnings))
        if left_out:
            blocks.append(Paragraph(left_out))
        return [*blocks, Paragraph(self.conventions, "note")]


def _require_variance(covariance: FloatArray, weights: FloatArray, responses: FloatArray) -> None:
    """Raise a ModelError if the model's restrictions fix one of the combinations of responses that are to be tested.

    `weights` is (combination, horizon, variable, shock). Each standard error is compared with the size that the
    combination would have if every response in it were the largest of its variable, so that units don't matter.
    """
    weight_on_variable = np.abs(weights).sum(axis=(1, 3))
    largest_of_variable = np.abs(responses).max(axis=(0, 2))
    sizes = np.tensordot(weight_on_variable, largest_of_variable, axes=1)
    varies = np.sqrt(covariance.diagonal()) > _NO_VARIANCE * sizes
    if not varies.all():
        number = varies.argmin() + 1
        raise ModelError(f"Combination {number} has no variance: the restrictions fix it. Leave it out of the test.")


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def point_paths(fit: Fit, view: View) -> Paths:
    """Return the responses or variance shares that a view asks for, at the point estimate and with no bands."""
    estimated = view.estimated(fit)
    lost = view.lost(fit)
    values = estimated.values + 0.0  # a copy, in which -0.0 is 0.0
    values[..., list(lost)] = np.nan
    paths = Paths(values=values, lost=lost, estimated=estimated, warnings=view.warnings, **path_labels(fit, view))
    if not view.measure.shares:
        return paths
    # The responses to unidentified shocks are arbitrary, but their sum of squares is not, so they count here.
    return replace(paths, forecast_se=view.measure.forecast_errors(estimated.responses))


def with_delta_bands(paths: Paths, levels: Sequence[float]) -> Paths:
    """Return the point estimates `paths` with delta-method standard errors, and normal bands at each level."""
    assert paths.estimated is not None
    errors = paths.estimated.standard_errors()
    errors[..., list(paths.lost)] = np.nan
    are_shares = paths.kind == "fevd"
    intervals = {level: normal_bounds(paths.values, errors, level, are_shares) for level in levels}
    words = f"Bands are pointwise, at {percentages(levels)}, by the delta method."
    return replace(paths, se=errors, intervals=intervals, bands="delta", conventions=words)


def within_stated_signs(paths: Paths, fit: Fit, view: View) -> Paths:
    """Return the paths with their bands cut off at what the model's assumptions rule out.

    For example, the band of a response that is restricted to be positive should not reach below zero. Only the bands of
    structural responses are cut. If any is, a warning is issued, and is kept in the paths.
    """
    if not (paths.intervals and view.is_structural) or view.measure.shares:
        return paths
    for assumption in assumptions_of(fit.model):
        intervals, doubts = assumption.cut_bands(fit, view.measure, view.impulses, paths.values, paths.intervals)
        warn(doubts)
        paths = replace(paths, intervals=intervals, warnings=paths.warnings + doubts)
    return paths


def path_labels(fit: Fit, view: View) -> dict[str, Any]:
    """Return the fields of `Paths` that describe a view's numbers: their kind, names and units, and which are shown."""
    cumulated = tuple(fit.variables[i] for i in view.measure.cumulated)
    if view.measure.shares:
        kind = "fevd"
    elif cumulated == fit.variables:
        kind = "cumulative"
    else:
        kind = "irf"
    labels = {
        "kind": kind,
        "variables": fit.variables,
        "shocks": view.columns(fit),
        "impulse": view.impulses.kind,
        "cumulated": cumulated,
        "units": _unit_labels(fit, view),
        "sizes": _size_labels(fit, view),
        "regime": None,
        "shown": tuple(shown_shocks(fit)) if view.is_structural else None,
    }
    # An impulse of one standard deviation belongs to one volatility regime, if the model has those. That is labelled.
    if view.impulses.kind in IN_DEVIATIONS:
        for assumption in assumptions_of(fit.model):
            labels |= assumption.impulse_labels(view.impulses)
    return labels


def _unit_labels(fit: Fit, view: View) -> tuple[str, ...]:
    """Return the units of each variable's responses, such as "% growth", given its transform and any cumulating.

    Variance shares have no units, but those of a cumulated variable are marked as being of its level.
    """
    cumulated = view.measure.cumulated
    if view.measure.shares:
        return tuple("level" if i in cumulated else "" for i in range(len(fit.variables)))
    transforms = fit.stage.sample.transforms if fit.stage.sample else {}
    return tuple(unit_words(transforms.get(name), i in cumulated) for i, name in enumerate(fit.variables))


def _size_labels(fit: Fit, view: View) -> tuple[str, ...]:
    """Return each impulse's size in words, for headings; empty where it is not scaled.

    An impulse may be scaled to move a variable by so much on impact ("rate +0.25"), or be a multiple of its usual size,
    which is one standard deviation ("-2 s.d.") or one unit.
    """
    labels = [""] * len(view.columns(fit))
    for shock, variable, size in view.measure.scales:
        if variable is not None:
            labels[shock] = f"{fit.variables[variable]} {size:+g}"
        elif view.impulses.kind in IN_DEVIATIONS:
            labels[shock] = f"{size:+g} s.d."
        else:
            labels[shock] = f"{size:+g} {plural(abs(size), 'unit')}"
    return tuple(labels)


def stored_paths(record: Mapping[str, Any]) -> Paths:
    """Rebuild paths from the `record` that `Paths.to_dict` gave, to load a saved result. They have no covariances.

    JSON's nulls become NaN, and so mark the shocks that are not identified. Keys that older records lack get defaults.
    """
    values = np.array(record["values"], dtype=float)
    errors = None if record["se"] is None else np.array(record["se"], dtype=float)
    levels = sorted(levels_of(record), reverse=True)
    intervals = {level: (bounds[0], bounds[1]) for level, bounds in zip(levels, nested_bounds(record))}
    gaps_by_level = {
        float(level): np.array([sets["gap_lower"], sets["gap_upper"]], dtype=float)
        for level, sets in (record.get("sets") or {}).items()
    }
    fields: dict[str, Any] = {key: record[key] for key in _TEXT_KEYS}
    fields |= {key: tuple(record[key]) for key in _LIST_KEYS}
    if record.get("forecast_se") is not None:
        fields["forecast_se"] = np.array(record["forecast_se"], dtype=float)
    if record.get("identified_set"):
        fields["set_source"] = partial(dict, record["identified_set"])  # a function that returns the saved bounds
        fields["nonempty"] = record["nonempty"]
    return Paths(
        values=values,
        se=errors,
        intervals=intervals,
        lost=tuple(np.flatnonzero(np.isnan(values[0, 0])).tolist()),
        gaps_by_level=gaps_by_level,
        regime=record.get("regime"),
        shown=tuple(record["shown"]) if "shown" in record else None,
        is_posterior=bool(record.get("is_posterior")),
        effective_draws=record.get("effective_draws"),
        unstable_share=record.get("unstable_share"),
        **fields,
    )
