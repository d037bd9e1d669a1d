"""The estimated shocks, and what each contributed to the data: the historical decomposition.

numeric/inference/histories.py computes both for any draws. Here they are taken at the point estimate and given their
dates and names. Shocks that are not identified have no contributions of their own, and are shown together. The
baseline is the path that the variables would have taken with no shocks, so the data are the baseline plus all the
contributions.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model.arguments import public
from ...model.limits import check_array
from ...numeric.batches import FloatArray
from ...numeric.inference.draws import Draws
from ...numeric.inference.histories import decomposition, sample_shocks
from ...report.shown import OTHER_SHOCKS, left_out_words, with_others_together
from ..estimation.record import Fit
from ..json_values import plain
from .labels import Labels, known_shocks, positions
from .shown import WAY_TO_ALL, chosen_shocks, shown_shocks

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

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each period and variable, and a column for each shock and the baseline.

        Rows sum to the data.
        """
        return self._table(*self._named_contributions())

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
        """The arrays and their labels, as values that JSON can hold. Shocks that aren't identified are taken as one."""
        periods = self.shocks.index
        names, contributions = self._named_contributions()
        record = {
            "values": contributions,
            "baseline": self.baseline,
            "data": self.data,
            "series": self.shocks.to_numpy(),
            "variables": self.variables,
            "shocks": names,
            "periods": [str(period) for period in periods],
            "times": times_of(periods),
        }
        return plain(record)

    def __repr__(self) -> str:
        shown = self._chosen(None)
        names, contributions = with_others_together(self.to_dict(), shown)
        text = f"Historical decomposition\n{self._table(names, contributions)}"
        left_out_count = len(self.shocks.columns) - len(shown)
        if left_out_count:
            text += "\n" + left_out_words(names[: len(shown)], left_out_count, WAY_TO_ALL)
        return text

    def _chosen(self, shocks: Labels) -> list[int]:
        """Return the positions among the identified shocks of those that the user chose, or else of those shown."""
        return chosen_shocks(shocks, list(self.shocks.columns), lost=(), usual=self.shown)

    def _table(self, names: list[str], contributions: FloatArray) -> pd.DataFrame:
        """Return the `contributions` (period, variable, part) under their `names`, with a column for the baseline."""
        periods = self.shocks.index
        index = pd.MultiIndex.from_product([periods, self.variables], names=[periods.name, "variable"])
        columns = np.concatenate([contributions, self.baseline[..., None]], axis=2)
        return pd.DataFrame(columns.reshape(len(index), -1), index, [*names, "baseline"])

    def _named_contributions(self) -> tuple[list[str], FloatArray]:
        """Return the names of the shocks and their contributions (period, variable, shock), with no NaN left.

        The shocks that are not identified become one, "other shocks", which contributes the data less the baseline
        and the identified contributions. So the parts in a table or a chart still add up to the data.
        """
        names = list(self.shocks.columns)  # `shocks` has a column for each identified shock
        if len(names) == len(self.variables):
            return names, self.values
        identified = self.values[..., ~np.isnan(self.values[0, 0])]  # the others are NaN in every period
        remainder = self.data - self.baseline - identified.sum(axis=2)
        return [*names, OTHER_SHOCKS], np.dstack([identified, remainder])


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


def history(fit: Fit) -> History:
    """Return the historical decomposition of the estimation sample, at the point estimate."""
    reduced = fit.reduced_form
    solution = fit.scheme.solution
    shocks = structural_shocks(fit)
    data = reduced.series.values
    check_array(3 * len(data) * reduced.n**2, "The historical decomposition", "Shorten the sample.")
    # The point estimate goes in as a batch of one draw. `lost` are the shocks that are not identified.
    decomposed = decomposition(Draws.at_estimate(reduced, solution), reduced, solution.lost)
    return History(
        values=decomposed.contributions[0],
        baseline=decomposed.baseline[0],
        data=data[reduced.lags :].copy(),
        shocks=shocks,
        variables=fit.variables,
        shown=tuple(shocks.columns.get_loc(fit.shock_names[j]) for j in shown_shocks(fit)),
    )
