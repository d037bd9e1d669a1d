"""The units of a forecast: those of the series as they enter the VAR or, with `levels`, those of the data.

A column x of the data enters the VAR as y = c·f(x), or as y = c·Δf(x), where c is a factor and f is the logarithm or
nothing. The arithmetic of forecasts works with the *linear* value z, which is y itself, or for a differenced series its
running sum from the end T of the sample. Then

    x = f⁻¹(z/c)   without a difference,        x = f⁻¹(f(x_T) + z/c)   with one.

Each step's x is a monotone function of that step's z alone. So a condition on x is a linear condition on y, and the
quantiles of x are those of z, mapped back.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.sample import Sample
from ...model import ModelError
from ...model.settings import Transform
from ...numeric.batches import BoolArray, FloatArray


@dataclass(frozen=True)
class _Undoing:
    """The map between one series' linear values z and its values x in the forecast's units."""

    transform: Transform
    """The transform that is undone."""
    last: float
    """The value x_T in the last period of the sample."""

    @property
    def is_logged(self) -> bool:
        """Whether the transform takes a logarithm, so that x is an exponential of z and is always positive."""
        return self.transform.operation in ("log", "dlog")

    def to_units(self, linear: FloatArray) -> FloatArray:
        """Return the values x that belong to these linear values z."""
        unscaled = linear / self.transform.factor
        if self.is_logged:
            growth = np.exp(unscaled)
            return self.last * growth if self.transform.is_difference else growth
        return self.last + unscaled if self.transform.is_difference else unscaled

    def to_linear(self, path: FloatArray, key: str, extended: Sample) -> FloatArray:
        """Return the linear values z of a future `path` (step,) of x, which the user gave in the argument `key`.

        A value that has no logarithm is a ModelError. `extended` is the sample with a row for each step, to date it.
        """
        start = self.last
        if self.is_logged:
            self._require_logarithms(path, key, extended)
            path = np.log(path)
            start = np.log(start)
        if self.transform.is_difference:
            path = path - start
        return self.transform.factor * path

    def standard_deviations(self, linear: FloatArray, errors: FloatArray) -> FloatArray:
        """Return the standard deviations of x, if z is normal with the means `linear` and the deviations `errors`.

        Under a logarithm x is lognormal. With its median m, and the variance v of its logarithm, its standard deviation
        is m·√(eᵛ·(eᵛ − 1)).
        """
        unscaled = errors / abs(self.transform.factor)
        if not self.is_logged:
            return unscaled
        variances = unscaled**2
        return self.to_units(linear) * np.sqrt(np.exp(variances) * np.expm1(variances))

    def _require_logarithms(self, path: FloatArray, key: str, extended: Sample) -> None:
        """Raise a ModelError that names the first value of a future `path` (step,) that is not positive."""
        has_no_logarithm = path <= 0
        if not has_no_logarithm.any():
            return
        step = int(has_no_logarithm.argmax())
        name = self.transform.column
        raise ModelError(
            f"{key} of {name}, {extended.when(step - len(path))}: {path[step]:g} is not positive, so it has no "
            f'logarithm for the transform "{self.transform}". With `levels`, give {name} in the units of the data, in '
            f"which its last value is {self.last:.6g}."
        )


@dataclass(frozen=True)
class ForecastUnits:
    """How the linear values of all a model's series are turned into the units of a forecast, and back."""

    levels: bool
    """Whether the forecast is in the data's own units. If not, no transform is undone."""
    variables: tuple[_Undoing, ...]
    exogenous: tuple[_Undoing, ...]
    observed: FloatArray
    """(row, variable): the sample in these units."""

    @staticmethod
    def of(sample: Sample, levels: bool) -> ForecastUnits:
        """Return the units of a forecast that starts where the `sample` ends, even if the data go on after it."""
        names = sample.whole.names  # the variables, and then the exogenous series
        table = sample.whole.take_rows(sample.origin) if levels else sample.table
        undone = {transform.column: transform for transform in sample.applied if levels}
        columns = [table.numbers(k) for k in range(len(names))]
        series = []
        for name, column in zip(names, columns):
            transform = undone.get(name, Transform(name, "level"))
            series.append(_Undoing(transform, last=float(column[-1])))
        n = sample.n
        return ForecastUnits(levels, tuple(series[:n]), tuple(series[n:]), np.column_stack(columns[:n]))

    @property
    def summed(self) -> BoolArray:
        """(variable,): whose linear values are running sums, because a difference is undone."""
        return np.array([variable.transform.is_difference for variable in self.variables])

    @property
    def logged(self) -> list[str]:
        """The names of the variables whose logarithm is undone, so that their forecasts are medians and not means."""
        return [variable.transform.column for variable in self.variables if variable.is_logged]

    @property
    def undoes_nothing(self) -> bool:
        """Whether these are the units in which the series enter the VAR."""
        return all(str(series.transform) == "level" for series in (*self.variables, *self.exogenous))

    def from_linear(self, linear: FloatArray) -> FloatArray:
        """Return the variables' linear values (step, variable, …) in these units."""
        return np.stack([variable.to_units(linear[:, i]) for i, variable in enumerate(self.variables)], axis=1)

    def standard_deviations(self, linear: FloatArray, errors: FloatArray) -> FloatArray:
        """Return the deviations (step, variable) in these units of normal linear values with these means and errors."""
        columns = [
            variable.standard_deviations(linear[:, i], errors[:, i]) for i, variable in enumerate(self.variables)
        ]
        return np.column_stack(columns)

    def linear_conditions(self, conditions: FloatArray, extended: Sample) -> FloatArray:
        """Return `conditions` (step, variable) in these units as linear values, with NaN where they have it.

        `extended` is the sample with a row for each step, which dates a value that has no logarithm.
        """
        paths = zip(self.variables, conditions.T)
        return np.column_stack([variable.to_linear(path, "conditions", extended) for variable, path in paths])

    def exogenous_regressors(self, future: FloatArray, extended: Sample) -> FloatArray:
        """Return the `future` (step, series) of the exogenous series, given in these units, as it enters the VAR.

        `extended` is the sample with a row for each step, which dates a value that has no logarithm.
        """
        regressors = np.empty_like(future)
        for k, series in enumerate(self.exogenous):
            linear = series.to_linear(future[:, k], "exogenous", extended)
            regressors[:, k] = np.diff(linear, prepend=0) if series.transform.is_difference else linear
        return regressors
