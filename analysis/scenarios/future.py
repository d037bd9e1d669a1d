"""Reading what a forecast takes as given: conditions on variables, paths of shocks, and the exogenous series.

All come as paths by name. A path is a list that starts at the first step, a dict or a dated Series that names its
periods, or one number. Conditions and shocks may leave any step free, and must end within the horizon. An exogenous
series needs a value for every step, and may run on past the horizon. Conditions and exogenous series are in the units
of the forecast (units.py). The outcome is an `Outlook`, which holds the `Scenario` of arrays for numeric/inference.

Throughout, `extended` is the sample with a row added for each step of the forecast, which gives the steps their dates.
"""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...data.sample import Sample
from ...data.terms import future_terms
from ...model import DataError, ModelError, limits
from ...model.errors import counted, shortened
from ...model.syntax.values import is_period, listed
from ...numeric.batches import BoolArray, FloatArray
from ...numeric.inference.forecasts import Scenario
from ..dynamics.labels import Labels, known_shocks, position
from ..estimation.record import Fit
from .units import ForecastUnits

_MARKS_OF_A_FREE_STEP = ("", "*", "na", "nan", "none", ".")
_NO_EFFECT = 1e-7  # as a share of what all shocks together do to a value: less than this is no way to move it


class Outlook(NamedTuple):
    """What a user has said about the future, checked: as the arithmetic needs it, and as it was said."""

    scenario: Scenario
    extended: Sample
    units: ForecastUnits
    conditions: FloatArray
    """(step, variable): the conditions in the forecast's units, with NaN where there is none."""
    exogenous: FloatArray
    """(step, series): the future of the exogenous series, in the forecast's units."""

    def in_units(self, linear: FloatArray) -> FloatArray:
        """Return linear values (step, variable) that meet the conditions in the forecast's units.

        The conditioned cells get the very numbers that the user gave, and not their images after a logarithm and back.
        """
        return np.where(np.isnan(self.conditions), self.units.from_linear(linear), self.conditions)

    def bounds(self, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the bounds of a band of linear values in the forecast's units. A negative factor swaps them."""
        first = self.in_units(lower)
        second = self.in_units(upper)
        return np.minimum(first, second), np.maximum(first, second)


def read_outlook(fit: Fit, horizon: int, given: Mapping[str, Any]) -> Outlook:
    """Check the `conditions`, `shocks`, `shock_paths`, `exogenous` and `levels` that are `given` to a forecast.

    The Scenario holds the conditions, the given shocks, which shocks may meet the conditions, and the future values of
    the deterministic and exogenous regressors (`terms`). The `restricted` ones are inside a VECM's relations.
    """
    reduced = fit.reduced_form
    settings = fit.stage.settings
    sample = fit.stage.sample
    assert sample is not None
    units = ForecastUnits.of(sample, levels=bool(given.get("levels")))
    dated = sample.with_future_rows(horizon)
    exogenous = _exogenous_values(given.get("exogenous"), settings.exogenous, dated, horizon, units)
    extended = sample.with_future_rows(horizon, units.exogenous_regressors(exogenous, dated))
    conditions = _table_of_paths(given.get("conditions"), "conditions", fit.variables, "variable", extended, horizon)
    if given.get("shocks") is not None and np.isnan(conditions).all():
        raise ModelError("`shocks` names those that meet the conditions, but there are none. Give `conditions`.")
    scenario = Scenario(
        reduced=reduced,
        usable=_usable_shocks(fit, given.get("shocks")),
        terms=future_terms(extended, settings, reduced.series.term_names, horizon),
        restricted=future_terms(extended, settings, reduced.series.restricted_names, horizon),
        conditions=units.linear_conditions(conditions, extended),
        given_shocks=_given_shocks(fit, given.get("shock_paths"), extended, horizon),
        summed=units.summed,
    )
    limits.check_array(4 * scenario.working_floats, "The forecast", "Shorten the horizon, or give fewer conditions.")
    _require_attainable_conditions(scenario, fit, extended)
    return Outlook(scenario, extended, units, conditions, exogenous)


def lone_number_warnings(conditions: Any, horizon: int) -> tuple[str, ...]:
    """A warning for each condition that is one number.

    It holds for the first step alone, which may surprise, as one number for an exogenous series holds for all steps.
    """
    if conditions is None or horizon == 1:
        return ()
    other_steps = f"{counted(horizon - 1, 'step')} {'is' if horizon == 2 else 'are'}"
    return tuple(
        f"The condition on {name} is one number, so it holds for the first step only, and the other "
        f"{other_steps} free. To hold it for all steps, write "
        f"{{{name!r}: [{value:g}] * {horizon}}}, or list it {horizon} times. For the first alone, write [{value:g}]."
        for name, value in conditions.items()
        if isinstance(value, Real) and np.isfinite(float(value))
    )


def _usable_shocks(fit: Fit, shocks: Labels) -> BoolArray:
    """For each shock, whether it may be used to meet the conditions: those that the user named, or else all."""
    n = fit.model.n
    if shocks is None:
        return np.ones(n, dtype=bool)
    return np.isin(range(n), known_shocks(shocks, fit.shock_names, fit.scheme.solution.lost))


def _given_shocks(fit: Fit, shock_paths: Any, extended: Sample, horizon: int) -> FloatArray:
    """The user's `shock_paths` as (step, shock), with nan where a shock is free. A lost shock can't be given a path."""
    table = _table_of_paths(shock_paths, "shock_paths", fit.shock_names, "shock", extended, horizon)
    for shock in fit.scheme.solution.lost:
        if not np.isnan(table[:, shock]).all():
            raise ModelError(
                f"shock_paths: the shock {fit.shock_names[shock]} is not identified, so its effects are unknown. Give "
                "the path of another, add restrictions, or state the scenario in `conditions` on the variables."
            )
    return table


def _exogenous_values(
    given: Any, names: Sequence[str], extended: Sample, horizon: int, units: ForecastUnits
) -> FloatArray:
    """The future values of the exogenous series in `names`, as (step, series), without which there is no forecast.

    A missing value raises a DataError that names the series and the first period that it lacks.
    """
    if given is not None and not names:
        raise ModelError("Future values were given, but the model has no exogenous series. Leave `exogenous` out.")
    paths = _exogenous_by_name(given, names)
    future = _table_of_paths(paths, "exogenous", names, "exogenous series", extended, horizon, may_run_on=True)
    for name, column in zip(names, future.T):
        is_missing = np.isnan(column)
        if is_missing.any():
            when = extended.when(int(is_missing.argmax()) - horizon)  # the date of a row, counted from the end
            unit = ""
            if name in extended.transforms:
                transform = extended.transforms[name]
                unit = f", {'before' if units.levels else 'after'} its transform ({transform})"
            raise DataError(
                f"The forecast needs the exogenous series {name} from {when} on, and svarid doesn't guess it. Give "
                f"{counted(horizon, 'value')}{unit}: exogenous = {{{name!r}: [...]}}, or --future {name}=1,2,..."
            )
    return future


def _exogenous_by_name(given: Any, names: Sequence[str]) -> Any:
    """Bring the argument `exogenous` into one form, a path for each name, whichever way the user gave it.

    An array has a column for each of the `names`, in order. A Series stands for the only exogenous series. A DataFrame
    loses its other columns. A dict is returned as it is.
    """
    if given is None:
        return None
    if not _has_keys(given):
        try:
            table = np.array(given, dtype=object).reshape(len(listed(given)), -1)
            return dict(zip(names, table.T, strict=True))
        except ValueError:
            raise ModelError(f"exogenous needs a column for each of {', '.join(names)}, or a dict by name.") from None
    if _is_series(given) and len(names) == 1:
        return {names[0]: given}
    if hasattr(given, "columns"):
        return given[[name for name in given.columns if name in names]]
    return given


def _has_keys(given: Any) -> bool:
    """Whether the user's argument labels its values, as a mapping, a DataFrame or a Series does, and a list doesn't."""
    return hasattr(type(given), "keys")


def _is_series(given: Any) -> bool:
    """Whether the user's argument is a pandas Series, which has keys like a dict of paths, but is a single path."""
    return _has_keys(given) and hasattr(given, "tolist")


def _table_of_paths(
    given: Any, key: str, names: Sequence[str], noun: str, extended: Sample, horizon: int, may_run_on: bool = False
) -> FloatArray:
    """The user's paths by name as an array (step, name), with nan where nothing is said.

    Messages call the argument `key`, and one of its names a `noun`. With `may_run_on`, values past the horizon are
    dropped; otherwise they are an error.
    """
    table = np.full((horizon, len(names)), np.nan)
    if given is None:
        return table
    if not _has_keys(given) or _is_series(given):
        raise ModelError(f"{key} must give values by name, as in {{{names[0]!r}: [1.0, 1.5]}}, not {shortened(given)}.")
    for name, path in given.items():
        column = position(name, names, noun)
        place = f"{key} of {name}"
        for step, value in _steps_and_values(path, place, extended, horizon, may_run_on):
            if _leaves_the_step_free(value):
                continue
            if not _is_usable_number(value):
                raise ModelError(
                    f"{place}: {shortened(value)} is not a finite number. Leave a step free with None or nan."
                )
            if step < horizon:
                table[step, column] = value
            elif not may_run_on:
                raise ModelError(f"{place}: step {step + 1} is past the horizon of {horizon}. Raise the horizon.")
    return table


def _leaves_the_step_free(value: Any) -> bool:
    """Whether a value in a path says nothing of its step: it is None, nan, or a mark such as "*" or "na"."""
    if isinstance(value, str):
        return value.strip().lower() in _MARKS_OF_A_FREE_STEP
    return value is None or value != value  # only nan differs from itself


def _is_usable_number(value: Any) -> bool:
    """Whether a value in a path is a real number, not a bool, that is finite and within the limit on magnitudes."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return abs(float(value)) < 10**limits.MAGNITUDE


def _steps_and_values(path: Any, place: str, extended: Sample, horizon: int, may_run_on: bool) -> list[tuple[int, Any]]:
    """One path as pairs of a forecast step, counted from 0, and its value, so that they can be put in a table.

    A list runs from the first step, while a dict or a dated Series names its periods. `may_run_on` is for exogenous
    series: one number then holds for all steps, and periods outside the forecast are passed over. Errors begin with
    `place`, as in "conditions of gdp".
    """
    is_dated_series = hasattr(getattr(path, "index", None), "year")
    if not (isinstance(path, Mapping) or is_dated_series):
        values = listed(path)
        if may_run_on and isinstance(path, Real):
            values = values * horizon
        return list(enumerate(values))
    steps_and_values = []
    for period, value in path.items():
        if not is_period(period):
            raise ModelError(f"{place}: {shortened(period)} is not a period. Write it as {extended.when(-horizon)}.")
        is_in_period = extended.rows_in(str(period), place)[-horizon:]
        steps = np.flatnonzero(is_in_period).tolist()  # a year holds several quarters
        if not (steps or may_run_on):
            span = f"{extended.when(-horizon)} to {extended.when(-1)}"
            raise ModelError(f"{place}: {period} is outside the forecast, {span}. Correct it, or raise the horizon.")
        steps_and_values += [(step, value) for step in steps]
    return steps_and_values


def _require_attainable_conditions(scenario: Scenario, fit: Fit, extended: Sample) -> None:
    """Raise a ModelError for the first condition that the usable shocks can't meet, given the conditions before it.

    The usable shocks are those that the user allows to meet the conditions. Each condition has a row of the effects
    that their future values have on it. All conditions can be met if these rows are linearly independent. In their QR
    decomposition, the k-th diagonal entry of R is the length of the part of row k that the earlier rows don't span.
    """
    steps, variables = scenario.cells  # those of each condition
    if not len(steps):
        return
    latest_impact = fit.scheme.solution.roots[-1]  # the impact matrix; with volatility regimes, that of the last
    effects = scenario.effects(scenario.reduced.slopes[None], latest_impact[None])[0]  # (condition, step, shock)
    total_effects = np.linalg.norm(effects, axis=(1, 2))
    rows = (effects * scenario.may_adjust).reshape(len(steps), -1) / total_effects[:, None]
    new_parts = np.abs(np.diagonal(np.linalg.qr(rows.T, mode="r")))
    is_attainable = new_parts > _NO_EFFECT
    if is_attainable.all():
        return
    k = int(is_attainable.argmin())
    names = ", ".join(name for name, is_usable in zip(fit.shock_names, scenario.usable) if is_usable)
    horizon = len(scenario.conditions)
    condition = f"{fit.variables[variables[k]]} in {extended.when(steps[k] - horizon)}"
    cause = "are taken up by earlier conditions"
    if np.linalg.norm(rows[k]) <= _NO_EFFECT:
        cause = "have no effect on it by then"
    remedy = "Drop it, or name more `shocks`."
    if (scenario.usable & ~scenario.is_free).any():
        cause += ", at the steps that `shock_paths` leaves free"
        remedy = "Drop it, or free some of the shocks' steps with None."
    raise ModelError(f"The condition on {condition} can't be met: the shocks ({names}) {cause}. {remedy}")
