"""The history that the model gives once some shocks are taken out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model import DataError, ModelError
from ...model.arguments import public
from ...numeric.batches import FloatArray
from ...numeric.reduced.dynamics import driven
from ...report.formats.terminal import to_text
from ...report.text.results.paths import unit_words
from ...report.text.results.scenarios import counterfactual_blocks
from ..dynamics.history import all_shocks, impacts_by_row, times_of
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
        """One row for each period and variable."""
        index = pd.MultiIndex.from_product([self.periods, self.variables], names=[self.periods.name, "variable"])
        return pd.DataFrame({"value": self.values.ravel(), "data": self.data.ravel()}, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold."""
        return plain(vars(self) | {"periods": list(map(str, self.periods)), "times": times_of(self.periods)})

    @public
    def plot(self, variables: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw both histories.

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
    reduced, sample = fit.reduced_form, fit.stage.sample
    assert sample is not None
    if without is None:
        raise ModelError("A counterfactual needs `without`, the shocks to take out. Name at least one.")
    chosen = sorted(set(known_shocks(without, fit.shock_names, fit.scheme.solution.lost)))
    ends = [0, reduced.nobs - 1]
    for side, (key, period) in enumerate((("since", since), ("until", until))):
        if period is not None:
            if not len(inside := np.flatnonzero(sample.positions(str(period), key)[reduced.lags :])):
                span = f"{sample.when(reduced.lags)} to {sample.when(-1)}"
                raise DataError(f"{key}: {period} is outside the periods that have shocks, {span}. Correct it.")
            ends[side] = inside[-side]
    if ends[1] < ends[0]:
        raise DataError(f"since is {since}, which is after {until}. Put the earlier period first.")
    shocks, rows = np.zeros_like(reduced.residuals), slice(ends[0], ends[1] + 1)
    shocks[rows, chosen] = all_shocks(fit)[rows, chosen]
    data = reduced.series.values[reduced.lags :].copy()
    values = data - driven(reduced.slopes, impacts_by_row(fit) @ shocks[..., None])[..., 0]
    units = tuple(unit_words(sample.transforms.get(name), False) for name in fit.variables)
    names, (first, last) = tuple(fit.shock_names[j] for j in chosen), (sample.when(reduced.lags + k) for k in ends)
    return Counterfactual(values, data, fit.variables, sample.index[reduced.lags :], units, names, first, last)
