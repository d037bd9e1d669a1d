"""The history that the model gives once some shocks are taken out.

The estimated shocks are set to zero over a span of the sample, and the coefficients and all other shocks stay as they
were. numeric/inference/histories.py computes the series that result. Here the user's names and dates are read, and the
answer at the point estimate is labelled. The data are known, so a band is the data less the band of what those shocks
contributed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.sample import Sample
from ...model import DataError, ModelError
from ...model.arguments import public
from ...numeric.batches import FloatArray, IntArray
from ...numeric.inference.draws import Draws
from ...numeric.inference.histories import Contributions, Source
from ...report.formats.terminal import to_text
from ...report.text.results.histories import counterfactual_blocks
from ...report.text.results.scenarios import series_units
from ..dynamics.banded import USUAL_LEVEL, Banded, Intervals, band_columns, band_record
from ..dynamics.explained_series import explained_series
from ..dynamics.history import times_of
from ..dynamics.history_bands import contribution_bands
from ..dynamics.labels import Labels, listed_labels, position, positions
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..json_values import plain

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

_OTHER = "other"  # the name of all the unidentified shocks together, as in `History.other`


@dataclass(frozen=True, repr=False, eq=False)
class Counterfactual(Banded):
    """The series as they would have been without some shocks, as `Result.counterfactual` returns them.

    Attributes
    ----------
    values, data : ndarray
        Indexed [period, variable], over the estimation sample: without those shocks, and as it was.
    without, since, until
        The shocks, and the first and last period in which they are set to zero.
    se, lower, upper : ndarray or None
        Indexed like `values`: the standard errors and the widest band. `intervals` has the bounds for each level.
    median : ndarray or None
        The pointwise medians, with posterior bands. `values` are those of one admissible structure.
    unstable_share : float or None
        The share of the draws that `stable=True` dropped.
    cumulated, units : tuple of str
        The variables that `levels=True` turned into levels, and the units of each variable.

    Examples
    --------
    >>> svarid.fit("examples/policy.toml").counterfactual("policy", since="1979Q4").values.shape
    (188, 4)
    """

    values: FloatArray
    data: FloatArray
    variables: tuple[str, ...]
    periods: pd.Index
    units: tuple[str, ...]
    without: tuple[str, ...]
    since: str
    until: str
    se: FloatArray | None = None
    intervals: Intervals = field(default_factory=dict)
    median: FloatArray | None = None
    bands: str = "none"
    cumulated: tuple[str, ...] = ()
    conventions: str = ""
    warnings: tuple[str, ...] = ()
    unstable_share: float | None = None

    def to_frame(self) -> pd.DataFrame:
        """The counterfactual `value`, the observed `data` and any bands, with a row for each period and variable."""
        index = pd.MultiIndex.from_product([self.periods, self.variables], names=[self.periods.name, "variable"])
        arrays = {"value": self.values, "data": self.data, "se": self.se, "median": self.median, **band_columns(self)}
        columns = {name: array.ravel() for name, array in arrays.items() if array is not None}
        return pd.DataFrame(columns, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold.

        The keys for the bands, `cumulated`, `conventions` and `warnings` are there only with bands or in levels.
        """
        keys = ("values", "data", "variables", "periods", "units", "without", "since", "until")
        record = {key: getattr(self, key) for key in keys}
        record |= {"periods": [str(period) for period in self.periods], "times": times_of(self.periods)}
        if self.intervals or self.cumulated:
            further_keys = ("se", "median", "bands", "cumulated", "conventions", "warnings", "unstable_share")
            record |= {key: getattr(self, key) for key in further_keys} | band_record(self)
        return plain(record)

    @public
    def plot(self, variables: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw the observed series together with the counterfactual ones, and any bands.

        Parameters
        ----------
        variables, ax
            As in `Paths.plot`, with one Axes for each variable.

        Examples
        --------
        >>> figure = svarid.fit("examples/policy.toml").counterfactual("policy").plot("tbilrate")
        """
        from ...report.plots.history import plot_counterfactual

        return plot_counterfactual(self.to_dict(), positions(variables, self.variables, "variable"), ax)

    def __repr__(self) -> str:
        return to_text(counterfactual_blocks(self.to_dict()))

    def _repr_html_(self) -> str:
        """Show the table in a notebook."""
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(counterfactual_blocks(self.to_dict()))


def counterfactual(
    fit: Fit,
    without: Labels,
    since: Any = None,
    until: Any = None,
    bands: str | None = None,
    level: Any = USUAL_LEVEL,
    levels: bool = False,
    options: Mapping[str, Any] | None = None,
) -> Counterfactual:
    """Return the series as they would have been with the shocks in `without` set to zero from `since` to `until`.

    Both ends are included, and default to those of the estimation sample. `levels` undoes the differences of the
    model's `transform`, and `options` holds any options of the draws for the `bands`. Any warnings are issued.
    """
    reduced = fit.reduced_form
    lags = reduced.lags
    sample = fit.stage.sample
    assert sample is not None
    removed = _removed_shocks(fit, without)
    first = 0 if since is None else _residual_rows(sample, lags, since, "since")[0]
    last = reduced.nobs - 1 if until is None else _residual_rows(sample, lags, until, "until")[-1]
    if last < first:
        raise DataError(f"since is {since}, which is after {until}. Put the earlier period first.")

    estimate = Draws.at_estimate(reduced, fit.scheme.solution)  # the point estimate, as a batch of one draw
    series = explained_series(fit, levels)
    source = Source(shocks=tuple(removed), span=(int(first), int(last) + 1))
    contributions = Contributions(reduced, (source,), series.cumulated)
    (effects,) = contributions(estimate)
    banded = contribution_bands(fit, contributions, effects, bands, level, options or {})

    def data_less(effect: FloatArray) -> FloatArray:
        """Return the data less an `effect` (period, variable, source) of the one source."""
        return series.data - effect[..., 0]

    # The more the shocks contributed, the lower the path without them, so the ends of each band change places.
    intervals = {level: (data_less(upper), data_less(lower)) for level, (lower, upper) in banded.intervals.items()}
    warnings = series.warnings + banded.warnings
    warn(warnings)
    transforms = sample.transforms
    return Counterfactual(
        values=data_less(effects),
        data=series.data,
        variables=fit.variables,
        periods=sample.index[lags:],
        units=tuple(series_units(transforms.get(name), i in series.cumulated) for i, name in enumerate(fit.variables)),
        without=tuple(fit.shock_names[j] for j in removed),
        since=sample.when(lags + first),
        until=sample.when(lags + last),
        se=None if banded.se is None else banded.se[..., 0],
        intervals=intervals,
        median=None if banded.median is None else data_less(banded.median),
        bands=banded.bands,
        cumulated=tuple(fit.variables[i] for i in series.cumulated),
        conventions=f"{series.conventions} {banded.conventions}".strip(),
        warnings=warnings,
        unstable_share=banded.unstable_share,
    )


def _removed_shocks(fit: Fit, without: Labels) -> list[int]:
    """Return the positions of the shocks that the user takes out. "other" stands for all those that aren't identified.

    Those can be taken out only all together. Their joint part is known, as it is what the identified shocks leave of
    the residuals. A shock of the model that is called "other" keeps that name.
    """
    if without is None:
        raise ModelError("A counterfactual needs `without`, the shocks to take out. Name at least one.")
    names = fit.shock_names
    lost = set(fit.scheme.solution.lost)
    removed: set[int] = set()
    for label in listed_labels(without, "shock"):
        if not isinstance(label, str) or label != _OTHER or _OTHER in names:
            removed.add(position(label, names, "shock"))
        elif lost:
            removed |= lost
        else:
            raise ModelError(
                f'"{_OTHER}" stands for the shocks that are not identified, and this model has none. Choose among '
                f"{', '.join(names)}."
            )
    if removed & lost and not lost <= removed:
        short_name = "" if _OTHER in names else f', or "{_OTHER}" for short'
        raise ModelError(
            f"The shock {names[min(removed & lost)]} is not identified. Take out all the unidentified shocks together "
            f"({', '.join(names[j] for j in sorted(lost))}{short_name}), choose an identified one, or add restrictions."
        )
    return sorted(removed)


def _residual_rows(sample: Sample, lags: int, period: Any, key: str) -> IntArray:
    """Return the rows of the residuals that lie in the user's `period`, which may be several, as in a year of quarters.

    They mark where the shocks begin or cease to be zero. The first `lags` rows of the sample have no residuals. If no
    row is left, a DataError is raised that names the option `key`, "since" or "until".
    """
    rows = np.flatnonzero(sample.rows_in(str(period), key)[lags:])
    if not len(rows):
        span = f"{sample.when(lags)} to {sample.when(-1)}"
        raise DataError(f"{key}: {period} is outside the periods that have shocks, {span}. Correct it.")
    return rows
