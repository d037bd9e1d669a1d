"""All that one run asks for beyond the estimates: responses, shares, coverage, forecasts and tests.

`options` are the keywords of `Result.to_dict`, which are also the keys of the table [responses] and the flags of
`svarid run`. Bands can take minutes, so the options are checked, and the quick outputs computed, before them.
Each output is a *part* of the record `Dynamics`.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from ...model import ModelError, limits
from ...model.arguments import ARGUMENT_TYPES, is_flag
from ...model.errors import shortened, suggestion
from ...model.syntax.values import read_texts
from ...numeric.hypotheses import TestResult
from ..dynamics.auto_bands import wait_for_bands, with_fallback
from ..dynamics.banded import AUTO, BANDS_OF_RESPONSES, USUAL_LEVEL, read_bands
from ..dynamics.coverage import SAMPLES, Coverage, coverage
from ..dynamics.history import History, history
from ..dynamics.irf import banded_paths
from ..dynamics.paths import Paths
from ..dynamics.shown import shown_shocks
from ..dynamics.views import read_view, usual_bands
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..hypothesis_tests.wald import wald_test
from ..sampling.engine import DRAWN_BANDS
from ..scenarios.counterfactual import Counterfactual, counterfactual
from ..scenarios.forecast import Forecast, forecast
from ..unused_options import unused_by_a_run
from .named_functions import NamedFunctions, functions_of_run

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
    history: History | None = None
    functions: NamedFunctions | None = None
    unused_options: tuple[str, ...] = ()
    """Warnings of the options that had no effect on any of these."""
    shown_shocks: tuple[int, ...] = ()
    """The positions of the shocks that the run's summary and figures show."""

    @property
    def bands_used(self) -> set[str]:
        """The names of the methods, such as "delta", or "none", that the parts have for their bands."""
        responses = (self.irf, self.generalized_irf, self.reduced_form_irf, self.exogenous_irf)
        functions = self.functions.evaluations.values() if self.functions else ()
        parts = (*responses, *functions, self.forecast, self.counterfactual, self.history)
        return {part.bands for part in parts if part is not None}


def dynamics(fit: Fit, horizon: int | None, options: Mapping[str, Any]) -> Dynamics:
    """Compute all that the `options` ask for, up to this horizon, and warn of any option that had no effect.

    The outputs are impulse responses, variance shares, a study of the bands' coverage, forecasts, counterfactuals, the
    historical decomposition, Wald tests and the model's named functions.
    With a horizon of None, all are left out.
    """
    shown = shown_shocks(fit, options.get("shocks"))
    with wait_for_bands(fit, options.get("bands")):
        parts = _requested_parts(fit, horizon, options)
    unused = unused_by_a_run(fit, horizon, options, parts.bands_used)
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
    parts: dict[str, Any] = {}
    hypotheses = [] if options.get("wald") is None else read_texts(options["wald"], "wald")
    if hypotheses:
        parts["wald"] = wald_test(fit, hypotheses)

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

    if options.get("counterfactual") is not None:
        parts["counterfactual"] = _counterfactual(fit, bands, level, options)
    if options.get("forecast") is not None:
        parts["forecast"] = _forecast(fit, bands, level, options)
    if options.get("history") not in (None, False):
        parts["history"] = _history(fit, bands, level, options)
    if fit.model.functions:
        parts["functions"] = functions_of_run(fit, horizon, bands, level, options)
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


def _forecast(fit: Fit, bands: str | None, level: Any, options: Mapping[str, Any]) -> Forecast:
    """Compute the forecast that the options ask for, with the run's `bands`."""
    settings = forecast_table(options["forecast"])
    steps = settings.get("horizon", _USUAL_FORECAST_HORIZON)
    not_for_forecasts = dict.fromkeys(("interval", "shocks", "levels"))  # it has its own `shocks` and `levels`
    given = {**options, **not_for_forecasts, **settings}
    compute = partial(forecast, fit, steps, level=level, given=given)
    return with_fallback(fit, bands, options, compute, "the forecast")


def _counterfactual(fit: Fit, bands: str | None, level: Any, options: Mapping[str, Any]) -> Counterfactual:
    """Compute the counterfactual that the options ask for. It has the run's `bands` only if those come from draws.

    Delta bands of a history are slow in a large model, and a run with delta bands is meant to be quick.
    """
    settings = counterfactual_table(options["counterfactual"])
    takes_draws = read_bands(bands) in (AUTO, "robust", *DRAWN_BANDS)
    bands = settings.get("bands", _bands_of_history(bands) if takes_draws else None)
    shocks_and_span = (settings.get("without"), settings.get("since"), settings.get("until"))
    levels = bool(settings.get("levels"))
    compute = partial(counterfactual, fit, *shocks_and_span, level=level, levels=levels, options=options)
    return with_fallback(fit, bands, options, compute, "the counterfactual", substitute="none")


def _history(fit: Fit, bands: str | None, level: Any, options: Mapping[str, Any]) -> History:
    """Compute the historical decomposition that the options ask for, by default with the run's `bands`."""
    settings = history_table(options["history"])
    bands = settings.get("bands", _bands_of_history(bands))
    compute = partial(history, fit, level=level, levels=bool(settings.get("levels")), options=options)
    return with_fallback(fit, bands, options, compute, "the history", substitute="none")


def _bands_of_history(bands: str | None) -> str | None:
    """Return the run's `bands`, or "auto" in place of those that only responses have."""
    return AUTO if read_bands(bands) in BANDS_OF_RESPONSES else bands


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


def counterfactual_table(value: Any) -> dict[str, Any]:
    """The option `counterfactual` as a checked table of settings. Bare names stand for the shocks to take out."""
    return table_of(value, "counterfactual", "without", "since", "until", "bands", "levels")


def history_table(value: Any) -> dict[str, Any]:
    """The option `history` as a checked table of settings, which is empty for a bare True or False."""
    return {} if is_flag(value) else table_of(value, "history", "bands", "levels")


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
