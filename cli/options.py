"""The flags that several commands share."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import click

from ..model import Model, limits
from ..model.keys import BootstrapKeys
from ..model.settings import READING
from . import values

VERDICT_KEYS = ("targets", "signs", "lags", "block_exogenous", "instruments", "regimes")
_FIT_KEYS = ("method", "standard_errors", "exogenous_lags", "instrument_sample", "thorough")
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def stacked(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


_BANDS = ("delta", "calibrated", "bootstrap", "anderson-rubin", "posterior", "robust", "none")
_BANDS_HELP = (
    "Calibrated bands hold their level best.  [default: delta, or bootstrap with one of its options; "
    "posterior where signs only bound the shocks]"
)
_SCALE_HELP = "A shock's size: policy=rate:0.25 for its impact, policy=-2 in deviations; or unit, for all."
_LEVEL_HELP = "The coverage that the bands aim at; several, as in 0.68,0.9, are nested.  [default: 0.9]"
_IV_HELP = "An instrument, and the shock that it moves with; or several, as in z=a,b."
_WHERE_HELP = "The rows to keep of a long file or a panel; repeat it for more."
_PATH_HELP = "The path of a variable in the forecast; a blank leaves a step free."
_FUTURE_HELP = "The future values of an exogenous series."
_METHOD_HELP = (
    "The estimator; joint also moves the lags for long-run restrictions, and arw weighs draws.  [default: fiml]"
)
_ERRORS_HELP = "Sandwich errors allow for shocks that aren't Gaussian.  [default: information]"
json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON and nothing else.")
thorough_option = click.option("--thorough", is_flag=True, help="Work much longer on global identification.")
fragment_option = click.option("--fragment", is_flag=True, help="Write a piece to \\input, with no preamble.")
choice_options = stacked(
    click.option("--target", "targets", metavar="SHOCK", multiple=True, help="A shock that must be identified."),
    click.option("--sign", "signs", metavar="INEQUALITY", multiple=True, help='Such as "impact[gdp, demand] > 0".'),
)
source_options = stacked(
    click.option(
        "--instrument", "instruments", metavar="COLUMN=SHOCK", multiple=True, callback=values.lists, help=_IV_HELP
    ),
    click.option("--break", "breaks", metavar="PERIOD", multiple=True, help="The first period of a new regime."),
    click.option("--regimes", "count", metavar="N", type=int, help="How many there are; enough for a check."),
    click.option("--constant", metavar="SHOCK", multiple=True, help="One whose variance is the same in all regimes."),
    click.option("--changing", metavar="CELL", multiple=True, help='One that differs by regime, such as "C[1,3]".'),
)
reduced_form_options = stacked(
    click.option("--lags", metavar="P", help="The lag order; a list such as 1,2,4; or aic, bic, hq or fpe."),
    click.option("--block-exogenous", metavar="VARIABLE", multiple=True, help="One that no other's lags affect."),
)

reading_options = stacked(
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or by number from 1."),
    click.option("--separator", metavar="MARK", help='Between cells: one character, "tab" or "space".'),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="Such as cp1250."),
    click.option("--header", metavar="ROW", type=int, help="The row of the names; 0 if there is none."),
    click.option("--dates", metavar="COLUMN", help="The column of dates; false to ignore them."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Day or month first."),
    click.option("--first-period", metavar="PERIOD", help="Dates undated rows, as in 1973M02."),
    click.option("--missing", metavar="MARK", multiple=True, help="A further mark for a missing value, such as -999."),
    click.option("--flag", "flags", metavar="MARK", multiple=True, help="A further mark that may follow a number."),
    click.option("--transpose/--no-transpose", default=None, help="Whether the series run along the rows."),
    click.option("--where", metavar="COLUMN=LABEL", multiple=True, callback=values.labels, help=_WHERE_HELP),
    click.option("--rename", metavar="NAME=TITLE", multiple=True, callback=values.names, help="A column's short name."),
    click.option("--aggregate", type=click.Choice(["mean", "last", "sum"]), help="How to lower a frequency."),
    click.option("--frequency", metavar="N", type=int, help="The periods in a year to keep, or to aggregate to."),
)
full_option = click.option("--full", "--diagnostics", is_flag=True, default=None, help="Show every table.")
view_options = stacked(
    click.option("--horizon", metavar="H", type=int, help="The last horizon of the responses.  [default: 20]"),
    click.option("--scale", metavar="SIZE", multiple=True, callback=values.scales, help=_SCALE_HELP),
    click.option("--regime", metavar="R", type=int, help="The regime whose shocks are shown.  [default: 1]"),
    click.option("--levels/--no-levels", default=None, help="Cumulate what `transform` differenced."),
    click.option("--cumulate", metavar="VARIABLE", multiple=True, help="Cumulate this variable, in shares too."),
    click.option("--cumulative/--no-cumulative", default=None, help="Cumulate all responses, and no shares."),
    click.option("--bands", type=click.Choice(_BANDS), help=_BANDS_HELP),
    click.option("--level", metavar="RATE", multiple=True, callback=values.levels, help=_LEVEL_HELP),
    click.option("--reps", metavar="N", type=int, help="Replications, or posterior draws.  [default: 1000]"),
    click.option("--seed", metavar="S", type=int, help="The bootstrap's seed.  [default: 0]"),
    click.option("--resampling", type=click.Choice(["residual", "wild", "block"]), help="How residuals are drawn."),
    click.option("--block-length", metavar="N", type=int, help="For block resampling."),
    click.option("--interval", type=click.Choice(["percentile", "hall", "sup-t"]), help="The kind of bootstrap band."),
    click.option("--bias-correction", is_flag=True, default=None, help="Kilian's bootstrap after bootstrap."),
    click.option("--fixed-beta", is_flag=True, default=None, help="Don't re-estimate the cointegrating vectors."),
    click.option("--jobs", metavar="N", type=int, help="Processes for the bootstrap; -1 for all cores."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the bootstrap on this Dask cluster."),
)
scenario_options = stacked(
    click.option("--generalized-irf", "--generalized", is_flag=True, default=None, help="Add generalised responses."),
    click.option("--reduced-form-irf", is_flag=True, default=None, help="Add the responses to unit residuals."),
    click.option("--exogenous-irf", is_flag=True, default=None, help="Add the responses to the exogenous series."),
    click.option("--forecast", metavar="STEPS", type=int, help="Forecast so many periods."),
    click.option(
        "--condition", "conditions", metavar="NAME=1,,2", multiple=True, callback=values.conditions, help=_PATH_HELP
    ),
    click.option("--using", "shocks", metavar="SHOCK", multiple=True, help="One that may meet the conditions."),
    click.option("--future", "exogenous", metavar="NAME=1,2", multiple=True, callback=values.paths, help=_FUTURE_HELP),
    click.option("--without", metavar="SHOCK", multiple=True, help="Add the history without this shock."),
    click.option("--since", metavar="PERIOD", help="The first period from which it is taken out."),
    click.option("--until", metavar="PERIOD", help="The last."),
    click.option("--wald", metavar="EQUATION", multiple=True, help='Test this, as in "a = b"; several jointly.'),
    click.option("--coverage", is_flag=True, default=None, help="Simulate from the fit: how often do the bands cover?"),
    click.option("--samples", metavar="N", type=int, help="Simulated samples for --coverage.  [default: 300]"),
)
estimation_options = stacked(
    click.option(
        "--data", metavar="FILE", multiple=True, help="A data file, in place of the model's; repeat it to join."
    ),
    reduced_form_options,
    click.option("--exogenous-lags", metavar="Q", type=int, help="Lags of the exogenous series."),
    click.option("--method", type=click.Choice(["fiml", "joint", "2sls", "arw"]), help=_METHOD_HELP),
    click.option("--standard-errors", type=click.Choice(["information", "sandwich"]), help=_ERRORS_HELP),
    view_options,
    scenario_options,
    full_option,
    click.option("--select", metavar="CHOICE", multiple=True, help='Among equal fits: a number, or "B[1,2] > 0".'),
    choice_options,
    source_options,
    click.option("--instrument-sample", nargs=2, metavar="FIRST LAST", help='Its periods; "" leaves an end open.'),
    thorough_option,
    reading_options,
)


def gather_regimes(options: dict[str, Any], model: Model | None) -> None:
    """Turn their four flags into the key `regimes`. Those that are left out stay as the model has them."""
    flags = given({key: options.pop(key) for key in ("breaks", "count", "constant", "changing")})
    stated = (model and model.regimes) or {}
    if flags.keys() & {"breaks", "count"}:
        stated = {key: own for key, own in stated.items() if key not in ("breaks", "count")}
    options["regimes"] = stated | flags if flags else None


def fit_keys(options: dict[str, Any], model: Model) -> dict[str, Any]:
    """Take those for the fit out of the options of a run."""
    gather_regimes(options, model)
    keys = given({key: options.pop(key) for key in (*READING, *VERDICT_KEYS, *_FIT_KEYS)})
    if choice := options.pop("select"):
        keys["select"] = int(choice[0]) if re.fullmatch("[0-9]{1,6}", " ".join(choice)) else choice
    return keys


def response_keys(options: dict[str, Any], model: Model | None, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The model's [responses] with the other flags put in, checked before any work."""
    from ..analysis.dynamics.bootstrap_record import BootstrapOptions
    from ..analysis.dynamics.views import read_levels
    from ..analysis.outputs.requested import forecast_table, table_of

    flags, defaults = given(options), model.responses if model else {}
    if "cumulate" in flags:
        flags["cumulative"] = flags.pop("cumulate")
    if "samples" in flags:
        flags["coverage"] = bool(limits.whole_number(flags["samples"], "samples", 2, limits.SAMPLES))
    own: dict[str, Any] = {key: flags.pop(key) for key in ("conditions", "shocks", "exogenous") if key in flags}
    if own := own | ({"horizon": flags["forecast"]} if "forecast" in flags else {}):
        flags["forecast"] = forecast_table(defaults.get("forecast", {})) | own
    if own := {key: flags.pop(key) for key in ("without", "since", "until") if key in flags}:
        flags["counterfactual"] = (
            table_of(defaults.get("counterfactual", {}), "counterfactual", "without", "since", "until") | own
        )
    asks_for_draws = flags.keys() & BootstrapKeys.__annotations__.keys() - {"seed", "jobs"}
    keys = {"horizon": 20, "level": 0.9, **defaults, **flags}
    if asks_for_draws and "bands" not in keys and not (model and _is_set_identified(model, changes)):
        keys["bands"] = "bootstrap"
    limits.whole_number(keys["horizon"], "horizon", 0, limits.HORIZON)
    read_levels(keys["level"])
    BootstrapOptions.read(keys, bool((model and model.instruments) or "instruments" in changes))
    return keys


def _is_set_identified(model: Model, changes: Mapping[str, Any]) -> bool:
    from ..analysis.assumptions.signs.verdict import SET
    from ..analysis.checking.verdict import check

    stated = {key: changes[key] for key in VERDICT_KEYS if key in changes}
    return bool(model.signs or "signs" in stated) and check(model.with_settings(stated)).status == SET


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value not in (None, ())}


def print_json(record: Any) -> None:
    click.echo(json.dumps(record, allow_nan=False))
