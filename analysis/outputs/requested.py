"""All that one run asks for beyond the estimates: responses, shares, coverage, forecasts and tests.

`options` are the keywords of `Result.to_dict`, which are also the keys of the table [responses] and the flags of
`svarid run`. Bands can take minutes, so the options are checked, and the quick outputs computed, before them.
Each output is a *part* of the record `Dynamics`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...model import ModelError, limits
from ...model.arguments import ARGUMENT_TYPES, is_flag
from ...model.errors import shortened, suggestion
from ...model.syntax.values import read_texts
from ...numeric.hypotheses import TestResult
from ..dynamics.auto_bands import wait_for_bands
from ..dynamics.banded import USUAL_LEVEL
from ..dynamics.coverage import SAMPLES, Coverage, coverage
from ..dynamics.irf import banded_paths
from ..dynamics.paths import Paths
from ..dynamics.shown import shown_shocks
from ..dynamics.views import read_view, usual_bands
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..hypothesis_tests.wald import wald_test
from ..scenarios.counterfactual import Counterfactual, counterfactual
from ..scenarios.forecast import Forecast, forecast
from ..unused_options import unused_by_a_run

OTHER_IMPULSES = {"generalized_irf": "generalized", "reduced_form_irf": "reduced", "exogenous_irf": "exogenous"}
"""The options that ask for responses to something other than the structural shocks, each with its sort of impulse."""

_USUAL_FORECAST_HORIZON = 8


class Dynamics(NamedTuple):
    """What a run computed beyond the estimates. Each part is named as in the JSON, and is None if absent."""

    irf: Paths | None = None
    fevd: Paths | None = None
    coverage: Coverage | None = None
    generalized_irf: Paths | None = None
    reduced_form_irf: Paths | None = None
    exogenous_irf: Paths | None = None
    forecast: Forecast | None = None
    counterfactual: Counterfactual | None = None
    wald: TestResult | None = None
    unused_options: tuple[str, ...] = ()
    """Warnings of the options that had no effect on any of these."""
    shown_shocks: tuple[int, ...] = ()
    """The positions of the shocks that the run's summary and figures show."""


def dynamics(fit: Fit, horizon: int | None, options: Mapping[str, Any]) -> Dynamics:
    """Compute all that the `options` ask for, up to this horizon, and warn of any option that had no effect.

    The outputs are impulse responses, variance shares, a study of the bands' coverage, forecasts, counterfactuals and
    Wald tests. With a horizon of None, all are left out.
    """
    shown = shown_shocks(fit, options.get("shocks"))
    with wait_for_bands(fit, options.get("bands")):
        parts = _requested_parts(fit, horizon, options)
    banded = (parts.irf, parts.generalized_irf, parts.reduced_form_irf, parts.exogenous_irf, parts.forecast)
    bands_used = {part.bands for part in banded if part is not None}  # names, such as "delta"
    unused = unused_by_a_run(fit, horizon, options, bands_used)
    warn(unused)
    return parts._replace(unused_options=tuple(unused), shown_shocks=tuple(shown))


def _requested_parts(fit: Fit, horizon: int | None, options: Mapping[str, Any]) -> Dynamics:
    """Compute the parts that the options ask for, in an order that finds a mistake before any slow work is done."""
    samples = SAMPLES if options.get("samples") is None else options["samples"]
    samples = limits.whole_number(samples, "samples", 2, limits.SAMPLES)
    if horizon is None:
        return Dynamics()
    bands = options.get("bands", usual_bands(fit))
    level = options.get("level", USUAL_LEVEL)
    parts = _parts_without_bands(fit, options)

    # A view says which responses are wanted. `scale` is for the structural shocks only.
    unscaled_options = {**options, "scale": None}
    other_views = {
        key: read_view(fit, horizon, unscaled_options, impulse)
        for key, impulse in OTHER_IMPULSES.items()
        if options.get(key)
    }
    # A fit to a covariance matrix has no responses. If an option needs them, reading the view says so.
    needs_responses = options.get("coverage") or options.get("scale") is not None
    structural_views = [read_view(fit, horizon, options)] if fit.stage.reduced or needs_responses else []

    if options.get("forecast") is not None:
        settings = forecast_table(options["forecast"])
        steps = settings.get("horizon", _USUAL_FORECAST_HORIZON)
        not_for_forecasts = dict.fromkeys(("interval", "shocks", "levels"))  # it has its own `shocks` and `levels`
        parts["forecast"] = forecast(fit, steps, bands, level, {**options, **not_for_forecasts, **settings})
    for key, view in other_views.items():
        (parts[key],) = banded_paths(fit, [view], bands, level, options)
    if options.get("coverage"):
        parts["coverage"] = coverage(fit, structural_views[0], bands, level, samples, "gaussian", options)
    if structural_views:
        if horizon:  # variance shares start at one step ahead
            structural_views.append(read_view(fit, horizon, for_shares(options), shares=True))
        # The responses and the shares take their bands from the same draws.
        parts.update(zip(("irf", "fevd"), banded_paths(fit, structural_views, bands, level, options)))
    return Dynamics(**parts)


def _parts_without_bands(fit: Fit, options: Mapping[str, Any]) -> dict[str, Any]:
    """Any Wald test and any counterfactual history that the options ask for, by their names in `Dynamics`."""
    parts: dict[str, Any] = {}
    if options.get("wald") is not None:
        hypotheses = read_texts(options["wald"], "wald")
        if hypotheses:
            parts["wald"] = wald_test(fit, hypotheses)
    if options.get("counterfactual") is not None:
        table = table_of(options["counterfactual"], "counterfactual", "without", "since", "until")
        parts["counterfactual"] = counterfactual(fit, table.get("without"), table.get("since"), table.get("until"))
    return parts


def for_shares(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """The options as they apply to variance shares.

    `cumulative=True` cumulates only the responses. A list of variables there cumulates their shares as well.
    """
    if is_flag(options.get("cumulative")):
        return {**options, "cumulative": False}
    return options


def forecast_table(value: Any) -> dict[str, Any]:
    """The option `forecast` as a checked table of settings. A bare number stands for its horizon."""
    return table_of(value, "forecast", "horizon", "conditions", "shocks", "exogenous", "levels", "shock_paths")


def table_of(value: Any, name: str, *keys: str) -> dict[str, Any]:
    """Return an option that takes several settings, such as `forecast`, as a checked dict.

    `name` is the option, and `keys` are the settings that it allows. A `value` that is not a mapping stands for the
    first key. An unknown key, or a setting of the wrong type, is a ModelError.
    """
    table = dict(value) if isinstance(value, Mapping) else {keys[0]: value}
    for key, setting in table.items():
        if key not in keys:
            raise ModelError(f"{name} has no setting {shortened(key)}. {suggestion(key, keys)}")
        expected = ARGUMENT_TYPES[key]
        if setting is not None and not expected.admits(setting):
            raise ModelError(f"{name}: {key} must be {expected.words}, not {shortened(setting)}.")
    return table
