"""The history that the model gives once some shocks are taken out.

The estimated shocks are set to zero over a span of the sample, and the coefficients and all other shocks stay as they
were. numeric/inference/histories.py computes the series that result. Here the user's names and dates are read, and the
answer at the point estimate is labelled.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.sample import Sample
from ...model import DataError, ModelError
from ...model.arguments import public
from ...numeric.batches import FloatArray, IntArray
from ...numeric.inference.draws import Draws
from ...numeric.inference.histories import path_without_shocks
from ...report.formats.terminal import to_text
from ...report.text.results.paths import unit_words
from ...report.text.results.scenarios import counterfactual_blocks
from ..dynamics.history import times_of
from ..dynamics.labels import Labels, known_shocks, positions
from ..estimation.record import Fit
from ..json_values import plain

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure


@dataclass(frozen=True, repr=False, eq=False)
class Counterfactual:
    """The series as they would have been without some shocks, as `Result.counterfactual` returns them.

    Attributes
    ----------
    values, data : ndarray
        Indexed [period, variable], over the estimation sample: without those shocks, and as it was.
    without, since, until
        The shocks, and the first and last period in which they are set to zero.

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

    def to_frame(self) -> pd.DataFrame:
        """The counterfactual `value` and the observed `data`, in a table with one row for each period and variable."""
        index = pd.MultiIndex.from_product([self.periods, self.variables], names=[self.periods.name, "variable"])
        return pd.DataFrame({"value": self.values.ravel(), "data": self.data.ravel()}, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold."""
        dates = {"periods": [str(period) for period in self.periods], "times": times_of(self.periods)}
        return plain(vars(self) | dates)

    @public
    def plot(self, variables: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw the observed series together with the counterfactual ones.

        Parameters
        ----------
        variables, ax
            As in `Paths.plot`, with one Axes for each variable.

        Examples
        --------
        >>> figure = svarid.fit("examples/policy.toml").counterfactual("policy").plot("tbilrate")
        """
        from ...report.plots.scenarios import plot_counterfactual

        return plot_counterfactual(self.to_dict(), positions(variables, self.variables, "variable"), ax)

    def __repr__(self) -> str:
        return to_text(counterfactual_blocks(self.to_dict()))


def counterfactual(fit: Fit, without: Labels, since: Any = None, until: Any = None) -> Counterfactual:
    """Return the series as they would have been with the shocks in `without` set to zero from `since` to `until`.

    Both ends are included, and default to those of the estimation sample.
    """
    reduced = fit.reduced_form
    lags = reduced.lags
    sample = fit.stage.sample
    assert sample is not None
    if without is None:
        raise ModelError("A counterfactual needs `without`, the shocks to take out. Name at least one.")
    # To name a shock that is not identified (`lost`) is an error.
    removed = sorted(set(known_shocks(without, fit.shock_names, fit.scheme.solution.lost)))
    first = 0 if since is None else _residual_rows(sample, lags, since, "since")[0]
    last = reduced.nobs - 1 if until is None else _residual_rows(sample, lags, until, "until")[-1]
    if last < first:
        raise DataError(f"since is {since}, which is after {until}. Put the earlier period first.")

    estimate = Draws.at_estimate(reduced, fit.scheme.solution)  # the point estimate, as a batch of one draw
    (values,) = path_without_shocks(estimate, reduced, removed, slice(first, last + 1))
    return Counterfactual(
        values=values,
        data=reduced.series.values[lags:].copy(),
        variables=fit.variables,
        periods=sample.index[lags:],
        units=tuple(unit_words(sample.transforms.get(name), is_cumulated=False) for name in fit.variables),
        without=tuple(fit.shock_names[j] for j in removed),
        since=sample.when(lags + first),
        until=sample.when(lags + last),
    )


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
