"""The estimated shocks, and what each contributed to the data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model.arguments import public
from ...model.limits import check_array
from ...numeric.batches import FloatArray
from ...numeric.reduced.dynamics import propagated
from ..estimation.record import Fit
from ..json_values import plain
from .labels import Labels, known_shocks, positions

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure


@dataclass(frozen=True, repr=False, eq=False)
class History:
    """The historical decomposition: data[t, i] = baseline[t, i] + Σ_j values[t, i, j].

    Attributes
    ----------
    values : ndarray
        Indexed [period, variable, shock], over the estimation sample; NaN for a shock that is not identified.
    baseline, data : ndarray
        The path with no shocks, from the first rows and the deterministic and exogenous terms; and the series.
    shocks : DataFrame
        The estimated shocks that are identified.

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

    def to_frame(self) -> pd.DataFrame:
        """A row for each period and variable; the columns, the shocks and the baseline, sum to the data."""
        periods = self.shocks.index
        index = pd.MultiIndex.from_product([periods, self.variables], names=[periods.name, "variable"])
        names, values = self._parts()
        parts = np.concatenate([values, self.baseline[..., None]], axis=2)
        return pd.DataFrame(parts.reshape(len(index), -1), index, [*names, "baseline"])

    @public
    def plot(self, variables: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw the stacked contributions, and the data less the baseline.

        Parameters
        ----------
        variables, ax
            As in `Paths.plot`, with one Axes for each variable.

        Examples
        --------
        >>> figure = svarid.fit("examples/demand.toml").historical_decomposition().plot("realgdp")
        """
        from ...report.plots.history import plot_contributions

        return plot_contributions(self.to_dict(), positions(variables, self.variables, "variable"), ax)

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

        return plot_shocks(self.to_dict(), positions(shocks, list(self.shocks.columns), "shock"), ax)

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold. Shocks that aren't identified are taken as one."""
        index, (names, values) = self.shocks.index, self._parts()
        arrays = {"values": values, "baseline": self.baseline, "data": self.data, "series": self.shocks.to_numpy()}
        labels = {"variables": self.variables, "shocks": names, "periods": list(map(str, index))}
        return plain(arrays | labels | {"times": times_of(index)})

    def __repr__(self) -> str:
        return f"Historical decomposition\n{self.to_frame()}"

    def _parts(self) -> tuple[list[str], FloatArray]:
        names = list(self.shocks.columns)
        if len(names) == len(self.variables):
            return names, self.values
        known = self.values[..., ~np.isnan(self.values[0, 0])]
        return [*names, "other shocks"], np.dstack([known, self.data - self.baseline - known.sum(axis=2)])


def times_of(index: pd.Index) -> FloatArray:
    """For an axis: years with their fractions, or the numbers of the observations."""
    is_dated = isinstance(index, pd.PeriodIndex)
    return np.asarray(index.year + (index.asfreq("D", "start").day_of_year - 1) / 366 if is_dated else index, float)


def structural_shocks(fit: Fit) -> pd.DataFrame:
    reduced, sample = fit.reduced_form, fit.stage.sample
    assert sample is not None
    known = known_shocks(None, fit.shock_names, fit.scheme.solution.lost)
    return pd.DataFrame(all_shocks(fit)[:, known], sample.index[reduced.lags :], [fit.shock_names[j] for j in known])


def all_shocks(fit: Fit) -> FloatArray:
    """With any that only complete Σ."""
    return np.linalg.solve(impacts_by_row(fit), fit.reduced_form.residuals[..., None])[..., 0]


def impacts_by_row(fit: Fit) -> FloatArray:
    """P in each period, or once for all. Shocks keep the scale of the first regime, and so show their volatility."""
    point = fit.scheme.solution
    if point.variances is None:
        return point.impact
    return (point.roots / np.sqrt(point.variances)[:, None])[fit.reduced_form.regime_of_rows]


def history(fit: Fit) -> History:
    reduced, shocks = fit.reduced_form, structural_shocks(fit)
    n, lags, values = reduced.n, reduced.lags, reduced.series.values
    check_array(3 * len(values) * n * n, "The historical decomposition", "Shorten the sample.")
    effects = (impacts_by_row(fit) + fit.blanks.impact) * all_shocks(fit)[:, None]
    parts = propagated(reduced.slopes, np.zeros((lags, n, n)), effects)
    baseline = propagated(reduced.slopes, values[:lags, :, None], reduced.drift[..., None])
    return History(parts[lags:], baseline[lags:, :, 0], values[lags:].copy(), shocks, fit.variables)
