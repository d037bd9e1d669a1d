"""The estimated shocks, and what each contributed to the data: the historical decomposition.

numeric/inference/histories.py computes both for any draws. Here they are taken at the point estimate, and given their
dates, their names and any bands (history_bands.py). Shocks that are not identified have no contributions of their own,
and are taken together as *other*. The *baseline* is the path that the variables would have taken with no shocks, so the
data are the baseline plus all the contributions. The exogenous series' path is a part of the baseline.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model.arguments import public
from ...model.limits import check_array
from ...numeric.batches import FloatArray
from ...numeric.inference.draws import Draws
from ...numeric.inference.histories import Contributions, Source, baseline_path, sample_shocks
from ...report.document import Paragraph
from ...report.formats.terminal import to_text
from ...report.shown import OTHER_SHOCKS, left_out_words, with_others_together
from ...report.text.results.histories import contribution_blocks
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..json_values import plain
from .banded import USUAL_LEVEL, Banded, Intervals, band_columns, band_record
from .explained_series import explained_series
from .history_bands import ContributionBands, contribution_bands
from .labels import Labels, known_shocks, positions
from .shown import WAY_TO_ALL, chosen_shocks, shown_shocks

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure


@dataclass(frozen=True, repr=False, eq=False)
class HistoryPart(Banded):
    """One part of a history, with any bands: its `values`, `se`, `lower`, `upper`, `intervals` and `median`."""

    values: FloatArray
    se: FloatArray | None
    intervals: Intervals
    median: FloatArray | None


@dataclass(frozen=True, repr=False, eq=False)
class History(Banded):
    """The historical decomposition: data = baseline + other + the sum of `values` over the identified shocks.

    Attributes
    ----------
    values : ndarray
        Indexed [period, variable, shock], over the estimation sample; NaN for a shock that is not identified.
    baseline, data : ndarray
        The path with no shocks, from the first rows and the deterministic and exogenous terms; and the series.
    other, exogenous : ndarray
        Indexed [period, variable]: the part of the unidentified shocks together, and the part of `baseline` that is due
        to the exogenous series and their lags. Each is zero if the model has none.
    se, lower, upper : ndarray or None
        Indexed like `values`: the standard errors and the widest band. `intervals` has the bounds for each level.
    median : ndarray or None
        The pointwise medians, with posterior bands. They don't add up to the data, as `values` do.
    parts : dict
        The bands of "other" and "exogenous", as in `parts["other"].lower`, indexed [period, variable].
    unstable_share : float or None
        The share of the draws that `stable=True` dropped.
    cumulated, units : tuple of str
        The variables that `levels=True` turned into levels, and the units of each variable.
    shocks : DataFrame
        The estimated shocks that are identified.
    shown : tuple of int or None
        The columns of `shocks` that the plots and `print` show, such as the model's `targets`; None for all.

    Examples
    --------
    >>> svarid.fit("examples/demand.toml").historical_decomposition().values.shape
    (198, 4, 4)
    """

    values: FloatArray
    baseline: FloatArray
    data: FloatArray
    shocks: pd.DataFrame
    variables: tuple[str, ...]
    shown: tuple[int, ...] | None = None
    parts: Mapping[str, HistoryPart] = field(default_factory=dict)
    se: FloatArray | None = None
    intervals: Intervals = field(default_factory=dict)
    median: FloatArray | None = None
    bands: str = "none"
    cumulated: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    conventions: str = ""
    warnings: tuple[str, ...] = ()
    unstable_share: float | None = None

    @property
    def other(self) -> FloatArray:
        """What the unidentified shocks contributed together, as [period, variable]; zero if there are none."""
        return self._path_of("other")

    @property
    def exogenous(self) -> FloatArray:
        """The part of `baseline` that is due to the exogenous series and their lags, as [period, variable]."""
        return self._path_of("exogenous")

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each period and variable, and a column for each shock and the baseline.

        Those columns sum to the data. Any bands follow, in columns such as "policy_lower" and "policy_upper".
        """
        table = self._table(self._names, self._with_other(self.values, self.other))
        if not self.intervals:
            return table
        together = self._identified_and_other()
        arrays = {"se": together.se, "median": together.median, **band_columns(together)}
        columns: dict[str, FloatArray] = {}
        for j, name in enumerate(self._names):
            columns |= {f"{name}_{key}": array[..., j].ravel() for key, array in arrays.items() if array is not None}
        return pd.concat([table, pd.DataFrame(columns, table.index)], axis=1)

    @public
    def plot(self, variables: Labels = None, ax: "AxesLike" = None, *, shocks: Labels = None) -> "Figure":
        """Draw the stacked contributions, and the data less the baseline.

        Parameters
        ----------
        variables, ax, shocks
            As in `Paths.plot`, with one Axes for each variable. The shocks that are not chosen are drawn as one.

        Examples
        --------
        >>> figure = svarid.fit("examples/demand.toml").historical_decomposition().plot("realgdp")
        """
        from ...report.plots.history import plot_contributions

        rows = positions(variables, self.variables, "variable")
        return plot_contributions(self.to_dict(), rows, self._chosen(shocks), ax)

    @public
    def plot_by_shock(self, variables: Labels = None, ax: "AxesLike" = None, *, shocks: Labels = None) -> "Figure":
        """Draw each shock's contribution in a panel of its own, with any bands.

        Parameters
        ----------
        variables, ax, shocks
            As in `Paths.plot`, but with a row of Axes for each shock and a column for each variable. The unidentified
            shocks share a last row, unless an identified shock is left out.

        Examples
        --------
        >>> figure = svarid.fit("examples/demand.toml").historical_decomposition("delta").plot_by_shock("realgdp")
        """
        from ...report.plots.history import plot_by_shock

        rows = positions(variables, self.variables, "variable")
        return plot_by_shock(self.to_dict(), rows, self._chosen(shocks), ax)

    @public
    def plot_shocks(self, shocks: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw the estimated shocks.

        Parameters
        ----------
        shocks, ax
            As in `Paths.plot`, with one Axes for each shock.

        Examples
        --------
        >>> figure = svarid.fit("examples/demand.toml").historical_decomposition().plot_shocks("spending")
        """
        from ...report.plots.history import plot_shocks

        return plot_shocks(self.to_dict(), self._chosen(shocks), ax)

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold. Shocks that aren't identified are taken as one.

        The keys for the bands, the units and the exogenous series' part are there only with bands or in levels.
        """
        periods = self.shocks.index
        record = {
            "values": self._with_other(self.values, self.other),
            "baseline": self.baseline,
            "data": self.data,
            "series": self.shocks.to_numpy(),
            "variables": self.variables,
            "shocks": self._names,
            "periods": [str(period) for period in periods],
            "times": times_of(periods),
        }
        if self.intervals or self.cumulated:
            together = self._identified_and_other()
            exogenous = self.parts["exogenous"]
            record |= {
                "se": together.se,
                "median": together.median,
                **band_record(together),
                "exogenous": {"values": exogenous.values, "se": exogenous.se, **band_record(exogenous)},
            }
            further_keys = ("bands", "cumulated", "units", "conventions", "warnings", "unstable_share")
            record |= {key: getattr(self, key) for key in further_keys}
        return plain(record)

    def __repr__(self) -> str:
        shown = self._chosen(None)
        record = self.to_dict()
        names, contributions = with_others_together(record, shown)
        if self.intervals:
            text = to_text(contribution_blocks(record, shown))
        else:
            text = f"Historical decomposition\n{self._table(names, contributions)}\n{self.conventions}".rstrip()
        left_out_count = len(self.shocks.columns) - len(shown)
        if left_out_count:
            text += "\n" + left_out_words(names[: len(shown)], left_out_count, WAY_TO_ALL)
        return text

    def _repr_html_(self) -> str:
        """Show in a notebook the largest contribution of each shock to each variable, with any band."""
        from ...report.formats.web_page import to_html_fragment

        shown = self._chosen(None)
        notes = {"units": self.units, "conventions": self.conventions, "warnings": self.warnings}
        blocks = contribution_blocks(self.to_dict() | notes, shown)
        left_out_count = len(self.shocks.columns) - len(shown)
        if left_out_count:
            blocks.append(Paragraph(left_out_words([self._names[j] for j in shown], left_out_count, WAY_TO_ALL)))
        return to_html_fragment(blocks)

    def _chosen(self, shocks: Labels) -> list[int]:
        """Return the positions among the identified shocks of those that the user chose, or else of those shown."""
        return chosen_shocks(shocks, list(self.shocks.columns), lost=(), usual=self.shown)

    def _table(self, names: list[str], contributions: FloatArray) -> pd.DataFrame:
        """Return the `contributions` (period, variable, part) under their `names`, with a column for the baseline."""
        periods = self.shocks.index
        index = pd.MultiIndex.from_product([periods, self.variables], names=[periods.name, "variable"])
        columns = np.concatenate([contributions, self.baseline[..., None]], axis=2)
        return pd.DataFrame(columns.reshape(len(index), -1), index, [*names, "baseline"])

    @property
    def _names(self) -> list[str]:
        """The names of the identified shocks, and then "other shocks" if some are not identified."""
        names = list(self.shocks.columns)  # `shocks` has a column for each identified shock
        return names if len(names) == len(self.variables) else [*names, OTHER_SHOCKS]

    def _path_of(self, name: str) -> FloatArray:
        """Return the path (period, variable) of one of the `parts`, or zeros if there is no such part."""
        return self.parts[name].values if name in self.parts else np.zeros_like(self.data)

    def _with_other(self, by_shock: FloatArray, other: FloatArray | None) -> FloatArray:
        """Return an array (period, variable, shock) with `other` in a last column, in place of the unidentified shocks.

        No NaN is left, and the parts in a table or a chart still add up to the data.
        """
        is_identified = ~np.isnan(self.values[0, 0])  # the others are NaN in every period
        if other is None or is_identified.all():
            return by_shock
        return np.dstack([by_shock[..., is_identified], other])

    def _identified_and_other(self) -> HistoryPart:
        """Return the contributions and their bands as (period, variable, part), with a part for each of `_names`."""
        other = self.parts["other"]
        intervals = {}
        for level, (lower, upper) in self.intervals.items():
            other_lower, other_upper = other.intervals[level]
            intervals[level] = (self._with_other(lower, other_lower), self._with_other(upper, other_upper))
        return HistoryPart(
            values=self._with_other(self.values, other.values),
            se=None if self.se is None else self._with_other(self.se, other.se),
            intervals=intervals,
            median=None if self.median is None else self._with_other(self.median, other.median),
        )


def times_of(index: pd.Index) -> FloatArray:
    """Return positions on a chart's time axis: years with their fractions for dates, or the observations' numbers."""
    if not isinstance(index, pd.PeriodIndex):
        return np.asarray(index, float)
    days_into_the_year = index.asfreq("D", "start").day_of_year - 1
    return np.asarray(index.year + days_into_the_year / 366, float)


def structural_shocks(fit: Fit) -> pd.DataFrame:
    """Return the estimated shocks that are identified, with a row for each period of the estimation sample."""
    reduced = fit.reduced_form
    sample = fit.stage.sample
    assert sample is not None
    identified = known_shocks(None, fit.shock_names, fit.scheme.solution.lost)
    # The routine takes a batch of draws, so the point estimate goes in as a batch of one.
    (shocks,) = sample_shocks(Draws.at_estimate(reduced, fit.scheme.solution), reduced)
    return pd.DataFrame(shocks[:, identified], sample.index[reduced.lags :], [fit.shock_names[j] for j in identified])


def history(
    fit: Fit,
    bands: str | None = None,
    level: Any = USUAL_LEVEL,
    levels: bool = False,
    options: Mapping[str, Any] | None = None,
) -> History:
    """Return the historical decomposition of the estimation sample, with any `bands`, and issue its warnings.

    `levels` undoes the differences of the model's `transform`, and `options` holds any options of the draws.
    """
    reduced = fit.reduced_form
    solution = fit.scheme.solution
    shocks = structural_shocks(fit)
    check_array(3 * len(reduced.series.values) * reduced.n**2, "The historical decomposition", "Shorten the sample.")
    series = explained_series(fit, levels)
    estimate = Draws.at_estimate(reduced, solution)  # the point estimate, as a batch of one draw

    # The sources are each identified shock, then any others together, and then any exogenous series together.
    identified = known_shocks(None, fit.shock_names, solution.lost)
    others = Source(shocks=tuple(solution.lost))
    exogenous = Source(terms=_exogenous_terms(fit))
    sources = [Source(shocks=(j,)) for j in identified]
    sources += [source for source in (others, exogenous) if source.shocks or source.terms]
    contributions = Contributions(reduced, tuple(sources), series.cumulated)
    (values,) = contributions(estimate)
    banded = contribution_bands(fit, contributions, values, bands, level, options or {})

    def by_shock(array: FloatArray) -> FloatArray:
        """Return an array (period, variable, source) as (period, variable, shock), with NaN for unidentified shocks."""
        spread_out = np.full((reduced.nobs, reduced.n, reduced.n), np.nan)
        spread_out[..., identified] = array[..., : len(identified)]
        return spread_out

    def part_of(source: Source) -> HistoryPart:
        """Return the path and the bands of one source. They are zero if the model has no such source."""
        if source in sources:
            return _part(values, banded, lambda array: array[..., sources.index(source)])
        return _part(values, banded, lambda array: np.zeros(array.shape[:2]))

    each_shock = _part(values, banded, by_shock)
    warnings = series.warnings + banded.warnings
    warn(warnings)
    return History(
        values=each_shock.values,
        baseline=series.in_these_units(baseline_path(estimate, reduced)[0]),
        data=series.data,
        shocks=shocks,
        variables=fit.variables,
        shown=tuple(shocks.columns.get_loc(fit.shock_names[j]) for j in shown_shocks(fit)),
        parts={"other": part_of(others), "exogenous": part_of(exogenous)},
        se=each_shock.se,
        intervals=each_shock.intervals,
        median=each_shock.median,
        bands=banded.bands,
        cumulated=tuple(fit.variables[i] for i in series.cumulated),
        units=series.units,
        conventions=f"{series.conventions} {banded.conventions}".strip(),
        warnings=warnings,
        unstable_share=banded.unstable_share,
    )


def _part(values: FloatArray, banded: ContributionBands, pick: Callable[[FloatArray], FloatArray]) -> HistoryPart:
    """Return what `pick` takes from the `values` (period, variable, source), and from each array of their bands."""
    return HistoryPart(
        values=pick(values),
        se=None if banded.se is None else pick(banded.se),
        intervals={level: (pick(lower), pick(upper)) for level, (lower, upper) in banded.intervals.items()},
        median=None if banded.median is None else pick(banded.median),
    )


def _exogenous_terms(fit: Fit) -> tuple[int, ...]:
    """Return the columns of the exogenous series and of their lags, which come last among the VAR's terms."""
    settings = fit.stage.settings
    term_count = len(fit.reduced_form.series.term_names)
    exogenous_count = len(settings.exogenous) * (settings.exogenous_lags + 1)
    return tuple(range(term_count - exogenous_count, term_count))
