"""Reading what a forecast takes as given: conditions that fix future values of variables, and exogenous series.

Both come as paths by name. A path is a list that starts at the first step, a dict or a dated Series that names its
periods, or one number. Conditions may leave any step free, and must end within the horizon. An exogenous series needs a
value for every step, and may run on past the horizon. The outcome is a `Scenario` of arrays for numeric/inference.

Throughout, `extended` is the sample with a row added for each step of the forecast, which gives the steps their dates.
"""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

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

_MARKS_OF_A_FREE_STEP = ("", "*", "na", "nan", "none", ".")
_NO_EFFECT = 1e-7  # as a share of what all shocks together do to a value: less than this is no way to move it


def read_scenario(fit: Fit, horizon: int, conditions: Any, shocks: Labels, exogenous: Any) -> tuple[Scenario, Sample]:
    """The arguments of `Result.forecast` as a checked Scenario, and the sample extended by the horizon.

    The Scenario holds the conditions, which shocks may be used to meet them, and the future values of the deterministic
    and exogenous regressors (`terms`). The `restricted_terms` are those inside a VECM's cointegrating relations.
    """
    reduced = fit.reduced_form
    settings = fit.stage.settings
    sample = fit.stage.sample
    assert sample is not None
    exogenous_values = _exogenous_values(exogenous, settings.exogenous, sample.with_future_rows(horizon), horizon)
    extended = sample.with_future_rows(horizon, exogenous_values)
    condition_values = _table_of_paths(conditions, "conditions", fit.variables, "variable", extended, horizon)
    if shocks is not None and np.isnan(condition_values).all():
        raise ModelError("`shocks` names those that meet the conditions, but there are none. Give `conditions`.")
    usable = _usable_shocks(fit, shocks)
    terms = future_terms(extended, settings, reduced.series.term_names, horizon)
    restricted_terms = future_terms(extended, settings, reduced.series.restricted_names, horizon)
    scenario = Scenario(reduced, terms, restricted_terms, condition_values, usable)
    limits.check_array(4 * scenario.working_floats, "The forecast", "Shorten the horizon, or give fewer conditions.")
    _require_attainable_conditions(scenario, fit, extended)
    return scenario, extended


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


def _exogenous_values(given: Any, names: Sequence[str], extended: Sample, horizon: int) -> FloatArray:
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
            unit = f", after its transform ({extended.transforms[name]})" if name in extended.transforms else ""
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
    rows = (effects * scenario.usable).reshape(len(steps), -1) / total_effects[:, None]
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
    raise ModelError(
        f"The condition on {condition} can't be met: the shocks ({names}) {cause}. Drop it, or name more `shocks`."
    )
