"""The estimated shocks, and what each contributed to the data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .numeric.batches import FloatArray
from .numeric.dynamics import propagated
from .paths import positions
from .records import plain
from .spec.limits import check_array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .result import Result


@dataclass(frozen=True, repr=False, eq=False)
class History:
    """data[t, i] = baseline[t, i] + Σ_j values[t, i, j], over the estimation sample."""

    values: FloatArray
    """[period, variable, shock]."""
    baseline: FloatArray
    """The path with no shocks: from the first rows and the deterministic and exogenous terms."""
    data: FloatArray
    shocks: pd.DataFrame
    variables: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row for each period and variable; the columns, the shocks and the baseline, sum to the data."""
        index = pd.MultiIndex.from_product(
            [self.shocks.index, self.variables], names=[self.shocks.index.name, "variable"]
        )
        parts = np.concatenate([self.values, self.baseline[..., None]], axis=2)
        return pd.DataFrame(parts.reshape(len(index), -1), index, [*self.shocks.columns, "baseline"])

    def plot(self, variables: Any = None, ax: Any = None) -> Figure:
        """The stacked contributions, and the data less the baseline; `ax` holds one Axes for each variable."""
        from .report.history_plots import plot_contributions

        return plot_contributions(self.to_dict(), positions(variables, self.variables, "variable"), ax)

    def plot_shocks(self, shocks: Any = None, ax: Any = None) -> Figure:
        from .report.history_plots import plot_shocks

        return plot_shocks(self.to_dict(), positions(shocks, list(self.shocks.columns), "shock"), ax)

    def to_dict(self) -> dict[str, Any]:
        index = self.shocks.index
        dated = isinstance(index, pd.PeriodIndex)
        times = index.year + (index.asfreq("D", "start").day_of_year - 1) / 366 if dated else index
        arrays = {"values": self.values, "baseline": self.baseline, "data": self.data, "series": self.shocks.to_numpy()}
        labels = {"variables": self.variables, "shocks": list(self.shocks.columns), "periods": list(map(str, index))}
        return plain(arrays | labels | {"times": np.asarray(times, dtype=float)})

    def __repr__(self) -> str:
        return f"Historical decomposition\n{self.to_frame()}"


def structural_shocks(result: Result) -> pd.DataFrame:
    reduced, sample = result.reduced_form, result.stage.sample
    assert sample is not None
    periods = sample.table.periods
    index = pd.Index(sample.origin + 1, name="observation") if periods is None else periods.rename("date")
    values = np.linalg.solve(result.B, result.A @ reduced.residuals.T).T
    return pd.DataFrame(values, index[reduced.lags :], list(result.shock_names))


def history(result: Result) -> History:
    reduced, shocks = result.reduced_form, structural_shocks(result)
    n, lags, values = reduced.n, reduced.lags, reduced.series.values
    check_array(3 * len(values) * n * n, "The historical decomposition", "Shorten the sample.")
    parts = propagated(reduced.slopes, np.zeros((lags, n, n)), result.impact * shocks.to_numpy()[:, None])
    baseline = propagated(reduced.slopes, values[:lags, :, None], reduced.drift[..., None])
    return History(parts[lags:], baseline[lags:, :, 0], values[lags:].copy(), shocks, result.variables)
