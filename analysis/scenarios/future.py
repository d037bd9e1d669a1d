"""What the user says of the future: conditions on the variables, and the values of exogenous series."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...data.terms import future_terms
from ...model import DataError, ModelError, limits
from ...model.errors import counted, shortened
from ...model.settings import is_period, listed
from ...numeric.batches import FloatArray
from ...numeric.inference.forecasts import Scenario
from ..dynamics.labels import Labels, known_shocks, position
from ..estimation.record import Fit

_BLANKS = ("", "*", "na", "nan", "none", ".")
_NO_EFFECT = 1e-7  # of what all shocks do to a cell: less than this is no way to move it


def read_scenario(fit: Fit, horizon: int, conditions: Any, shocks: Labels, exogenous: Any) -> tuple[Scenario, Sample]:
    """Also the sample, extended by the horizon."""
    reduced, settings, sample, n = fit.reduced_form, fit.stage.settings, fit.stage.sample, fit.model.n
    assert sample is not None
    future = _exogenous(exogenous, settings.exogenous, sample.extended(horizon), horizon)
    whole = sample.extended(horizon, future)
    paths = _by_name(conditions, "conditions", fit.variables, "variable", whole, horizon)
    if shocks is not None and np.isnan(paths).all():
        raise ModelError("`shocks` names those that meet the conditions, but there are none. Give `conditions`.")
    usable = np.isin(
        range(n), range(n) if shocks is None else known_shocks(shocks, fit.shock_names, fit.scheme.solution.lost)
    )
    names = (reduced.series.term_names, reduced.series.restricted_names)
    terms, restricted = (future_terms(whole, settings, own, horizon) for own in names)
    scenario = Scenario(reduced, terms, restricted, paths, usable)
    limits.check_array(4 * scenario.working_floats, "The forecast", "Shorten the horizon, or give fewer conditions.")
    _require_a_way(scenario, fit, whole)
    return scenario, whole


def lone_number_warnings(conditions: Any, horizon: int) -> tuple[str, ...]:
    """One number as a condition is for the first step alone, unlike one number for an exogenous series."""
    if conditions is None or horizon == 1:
        return ()
    return tuple(
        f"The condition on {name} is one number, so it holds for the first step only, and the other "
        f"{counted(horizon - 1, 'step')} {'is' if horizon == 2 else 'are'} free. To hold it for all steps, write "
        f"{{{name!r}: [{value:g}] * {horizon}}}, or list it {horizon} times. For the first alone, write [{value:g}]."
        for name, value in conditions.items()
        if isinstance(value, Real) and np.isfinite(float(value))
    )


def _exogenous(given: Any, names: Sequence[str], whole: Sample, horizon: int) -> FloatArray:
    if given is not None and not names:
        raise ModelError("Future values were given, but the model has no exogenous series. Leave `exogenous` out.")
    if given is not None and not hasattr(type(given), "keys"):
        try:
            given = dict(zip(names, np.array(given, dtype=object).reshape(len(listed(given)), -1).T, strict=True))
        except ValueError:
            raise ModelError(f"exogenous needs a column for each of {', '.join(names)}, or a dict by name.") from None
    elif hasattr(given, "tolist") and len(names) == 1:  # a Series
        given = {names[0]: given}
    elif hasattr(given, "columns"):
        given = given[[name for name in given.columns if name in names]]
    future = _by_name(given, "exogenous", names, "exogenous series", whole, horizon, may_run_on=True)
    for name, column in zip(names, future.T):
        if np.isnan(column).any():
            when = whole.when(int(np.isnan(column).argmax()) - horizon)
            unit = f", after its transform ({whole.transforms[name]})" if name in whole.transforms else ""
            raise DataError(
                f"The forecast needs the exogenous series {name} from {when} on, and svarid doesn't guess it. Give "
                f"{counted(horizon, 'value')}{unit}: exogenous = {{{name!r}: [...]}}, or --future {name}=1,2,..."
            )
    return future


def _by_name(
    given: Any, key: str, names: Sequence[str], noun: str, whole: Sample, horizon: int, may_run_on: bool = False
) -> FloatArray:
    """(step, name), with nan where nothing is said."""
    table = np.full((horizon, len(names)), np.nan)
    if given is not None and (not hasattr(type(given), "keys") or hasattr(given, "tolist")):
        raise ModelError(f"{key} must give values by name, as in {{{names[0]!r}: [1.0, 1.5]}}, not {shortened(given)}.")
    for name, path in () if given is None else given.items():
        column, place = position(name, names, noun), f"{key} of {name}"
        for step, value in _steps(path, place, whole, horizon, may_run_on):
            if value is None or (isinstance(value, str) and value.strip().lower() in _BLANKS) or value != value:
                continue
            if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < 10**limits.MAGNITUDE:
                raise ModelError(
                    f"{place}: {shortened(value)} is not a finite number. Leave a step free with None or nan."
                )
            if step >= horizon and not may_run_on:
                raise ModelError(f"{place}: step {step + 1} is past the horizon of {horizon}. Raise the horizon.")
            table[step : step + 1, column] = value
    return table


def _steps(path: Any, place: str, whole: Sample, horizon: int, may_run_on: bool) -> list[tuple[int, Any]]:
    """A list runs from the first step. A dict, or a dated Series, names its periods."""
    is_dated = hasattr(getattr(path, "index", None), "year")
    if not (isinstance(path, Mapping) or is_dated):
        values = listed(path)
        return list(enumerate(values * horizon if may_run_on and isinstance(path, Real) else values))
    found = []
    for period, value in path.items():
        if not is_period(period):
            raise ModelError(f"{place}: {shortened(period)} is not a period. Write it as {whole.when(-horizon)}.")
        steps = np.flatnonzero(whole.positions(str(period), place)[-horizon:]).tolist()
        if not (steps or may_run_on):
            span = f"{whole.when(-horizon)} to {whole.when(-1)}"
            raise ModelError(f"{place}: {period} is outside the forecast, {span}. Correct it, or raise the horizon.")
        found += [(step, value) for step in steps]
    return found


def _require_a_way(scenario: Scenario, fit: Fit, whole: Sample) -> None:
    """Each condition must be within reach of the usable shocks, given those before it."""
    (steps, variables), horizon = scenario.cells, len(scenario.conditions)
    if not len(steps):
        return
    rows = scenario.effects(scenario.reduced.slopes[None], fit.scheme.solution.roots[-1][None])[0]
    used = (rows * scenario.usable).reshape(len(steps), -1) / np.linalg.norm(rows, axis=(1, 2))[:, None]
    if (reach := np.abs(np.diagonal(np.linalg.qr(used.T, mode="r")))).min() > _NO_EFFECT:
        return
    k = int((~(reach > _NO_EFFECT)).argmax())
    names = ", ".join(name for name, is_usable in zip(fit.shock_names, scenario.usable) if is_usable)
    cell = f"{fit.variables[variables[k]]} in {whole.when(steps[k] - horizon)}"
    cause = (
        "have no effect on it by then"
        if np.linalg.norm(used[k]) <= _NO_EFFECT
        else "are taken up by earlier conditions"
    )
    raise ModelError(
        f"The condition on {cell} can't be met: the shocks ({names}) {cause}. Drop it, or name more `shocks`."
    )
