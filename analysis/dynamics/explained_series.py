"""The series that a history explains: as they enter the VAR, or with the differences of `transform` undone.

A transform turns a column x into k·Δx or k·Δlog x, for a factor k. The running sum of that series, from the value of
k·x or k·log x in the period before the estimation sample, is k·x or k·log x itself. That is its *level*. The factor
and the logarithm stay, since only then do the shocks' parts add up. So under "100*dlog" the level is 100·log x, and a
shock's part is in per cent of x.
"""

from dataclasses import dataclass

import numpy as np

from ...data.sample import Sample
from ...model.settings import Transform
from ...numeric.batches import FloatArray
from ...report.text.results.paths import unit_words
from ..estimation.record import Fit

_NOTHING_DIFFERENCED = "`levels` has no effect: it undoes the differences of `transform`, and this model has none."


@dataclass(frozen=True)
class ExplainedSeries:
    """The data over the estimation sample, in the units in which a history is asked for."""

    data: FloatArray
    """(period, variable)."""
    cumulated: tuple[int, ...]
    """The positions of the variables whose differences are undone."""
    starting_levels: FloatArray
    """The level of each of those in the period before the estimation sample."""
    units: tuple[str, ...]
    """The words for each variable's units."""
    conventions: str
    """A sentence that says which variables are levels, and in what units; empty if none was cumulated."""
    warnings: tuple[str, ...]

    def in_these_units(self, path: FloatArray) -> FloatArray:
        """Return a `path` (period, variable) of the VAR's series, with the cumulated variables as levels."""
        converted = path.copy()
        converted[:, self.cumulated] = self.starting_levels + path[:, self.cumulated].cumsum(axis=0)
        return converted


def explained_series(fit: Fit, levels: bool) -> ExplainedSeries:
    """Return the fit's data as they enter the VAR, or with `levels` the levels of those that were differenced."""
    reduced = fit.reduced_form
    sample = fit.stage.sample
    assert sample is not None
    differences = {transform.column: transform for transform in sample.applied if transform.is_difference}
    cumulated = tuple(i for i, name in enumerate(fit.variables) if levels and name in differences)

    data = reduced.series.values[reduced.lags :].copy()
    starting_levels = []
    formulas = []
    for i in cumulated:
        transform = differences[fit.variables[i]]
        level_path = _level_path(sample, reduced.lags, i, transform)
        formulas.append(_level_formula(transform))
        starting_levels.append(level_path[0])
        data[:, i] = level_path[1:]

    units = tuple(unit_words(sample.transforms.get(name), i in cumulated) for i, name in enumerate(fit.variables))
    # A VECM gets no warning, as its series are levels anyway.
    levels_is_idle = levels and not cumulated and fit.rank is None
    warnings = (_NOTHING_DIFFERENCED,) if levels_is_idle else ()
    conventions = f"Differences are undone, which gives the levels {', '.join(formulas)}." if cumulated else ""
    return ExplainedSeries(data, cumulated, np.array(starting_levels), units, conventions, warnings)


def _level_formula(transform: Transform) -> str:
    """Write the level of a differenced column, such as "100*log(gdp)" for the transform "100*dlog"."""
    series = f"log({transform.column})" if transform.operation == "dlog" else transform.column
    return series if transform.factor == 1 else f"{transform.factor:g}*{series}"


def _level_path(sample: Sample, lags: int, variable: int, transform: Transform) -> FloatArray:
    """Return k·x or k·log x for a differenced variable, from the period before the estimation sample to its end."""
    rows = sample.origin[lags:]  # their positions in `whole`, the table as it was read
    column = sample.whole.take_rows(np.insert(rows, 0, rows[0] - 1)).numbers(variable)
    if transform.operation == "dlog":
        column = np.log(column)
    return transform.factor * column
