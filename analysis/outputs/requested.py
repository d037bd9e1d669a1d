"""All that one run asks for beyond the estimates: responses, shares, coverage, forecasts and tests."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...model import ModelError, limits
from ...model.arguments import KINDS, is_flag
from ...model.errors import shortened, suggestion
from ...model.settings import read_texts
from ...numeric.hypotheses import TestResult
from ..dynamics.coverage import SAMPLES, Coverage, coverage
from ..dynamics.irf import banded_paths
from ..dynamics.paths import Paths
from ..dynamics.views import read_view, usual_bands
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..hypothesis_tests.wald import wald_test
from ..scenarios.counterfactual import Counterfactual, counterfactual
from ..scenarios.forecast import Forecast, forecast
from ..unused_options import unused_by_a_run

OTHER_IMPULSES = {"generalized_irf": "generalized", "reduced_form_irf": "reduced", "exogenous_irf": "exogenous"}


class Dynamics(NamedTuple):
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


def dynamics(fit: Fit, horizon: int | None, options: Mapping[str, Any]) -> Dynamics:
    """`options` are the keys of ResponseKeys."""
    parts = _parts(fit, horizon, options)
    banded = (parts.irf, parts.generalized_irf, parts.reduced_form_irf, parts.exogenous_irf, parts.forecast)
    unused = unused_by_a_run(fit, horizon, options, {part.bands for part in banded if part is not None})
    warn(unused)
    return parts._replace(unused_options=tuple(unused))


def _parts(fit: Fit, horizon: int | None, options: Mapping[str, Any]) -> Dynamics:
    """What is quick to refuse comes first."""
    samples = SAMPLES if options.get("samples") is None else options["samples"]
    samples = limits.whole_number(samples, "samples", 2, limits.SAMPLES)
    if horizon is None:
        return Dynamics()
    bands, level, found = options.get("bands", usual_bands(fit)), options.get("level", 0.9), dict[str, Any]()
    if options.get("wald") is not None and (lines := read_texts(options["wald"], "wald")):
        found["wald"] = wald_test(fit, lines)
    if options.get("counterfactual") is not None:
        table = table_of(options["counterfactual"], "counterfactual", "without", "since", "until")
        found["counterfactual"] = counterfactual(fit, table.get("without"), table.get("since"), table.get("until"))
    unscaled = {**options, "scale": None}
    others = {key: read_view(fit, horizon, unscaled, own) for key, own in OTHER_IMPULSES.items() if options.get(key)}
    is_asked = options.get("coverage") or options.get("scale") is not None
    views = [read_view(fit, horizon, options)] if fit.stage.reduced or is_asked else []
    if options.get("forecast") is not None:
        table = forecast_table(options["forecast"])
        found["forecast"] = forecast(fit, table.get("horizon", 8), bands, level, {**options, "interval": None, **table})
    found |= {key: banded_paths(fit, [view], bands, level, options)[0] for key, view in others.items()}
    if options.get("coverage"):
        found["coverage"] = coverage(fit, views[0], bands, level, samples, "gaussian", options)
    if views and horizon:
        views.append(read_view(fit, horizon, for_shares(options), shares=True))
    return Dynamics(*(banded_paths(fit, views, bands, level, options) if views else ()), **found)


def for_shares(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Cumulating every response has always left the shares as they are. Naming the variables cumulates both."""
    return {**options, "cumulative": False} if is_flag(options.get("cumulative")) else options


def forecast_table(value: Any) -> dict[str, Any]:
    return table_of(value, "forecast", "horizon", "conditions", "shocks", "exogenous")


def table_of(value: Any, name: str, *keys: str) -> dict[str, Any]:
    """A table of these keys. Anything else stands for the first."""
    table = dict(value) if isinstance(value, Mapping) else {keys[0]: value}
    for key, own in table.items():
        if key not in keys:
            raise ModelError(f"{name} has no setting {shortened(key)}. {suggestion(key, keys)}")
        if own is not None and not KINDS[key].admits(own):
            raise ModelError(f"{name}: {key} must be {KINDS[key].words}, not {shortened(own)}.")
    return table
