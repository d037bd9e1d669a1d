"""The flags that say what a result shows, and how they are merged with the model file's table [responses].

`view_options` choose the responses and their bands. `scenario_options` add further results, such as a forecast or a
test. A flag wins over the model file, and the model file over the defaults.
"""

from collections.abc import Mapping
from typing import Any

import click

from ...model import Model, limits
from ...model.assumptions.registry import ROOMS
from ...model.keys import BootstrapKeys
from . import values
from .common import given, stacked, take
from .registry import assumption_view_options
from .verdict import verdict_keys

_DEFAULTS = {"horizon": 20, "level": 0.9}
# With --json, one of these flags asks for bootstrap bands. A seed or a number of processes is not such a request.
_ASKING_FOR_BOOTSTRAP = BootstrapKeys.__annotations__.keys() - {"seed", "jobs"}
_BANDS = ("auto", "delta", "calibrated", "bootstrap", "anderson-rubin", "posterior", "robust", "none")
_BANDS_HELP = (
    "Auto is the band that holds its level for the fit, and delta is quick.  [default: auto; with --json, delta, or "
    "bootstrap with one of its options, or posterior where signs only bound the shocks]"
)

view_options = stacked(
    click.option("--horizon", metavar="H", type=int, help="The last horizon of the responses.  [default: 20]"),
    click.option(
        "--scale",
        metavar="SIZE",
        multiple=True,
        callback=values.read_scales,
        help="A shock's size: policy=rate:0.25 for its impact, policy=-2 in deviations; or unit, for all.",
    ),
    assumption_view_options,
    click.option("--levels/--no-levels", default=None, help="Cumulate what `transform` differenced."),
    click.option("--cumulate", metavar="VARIABLE", multiple=True, help="Cumulate this variable, in shares too."),
    click.option("--cumulative/--no-cumulative", default=None, help="Cumulate all responses, and no shares."),
    click.option("--bands", type=click.Choice(_BANDS), help=_BANDS_HELP),
    click.option(
        "--level",
        metavar="RATE",
        multiple=True,
        callback=values.read_levels,
        help="The coverage that the bands aim at; several, as in 0.68,0.9, are nested.  [default: 0.9]",
    ),
    click.option("--reps", metavar="N", type=int, help="Replications, or posterior draws.  [default: 1000]"),
    click.option("--seed", metavar="S", type=int, help="The bootstrap's seed.  [default: 0]"),
    click.option("--resampling", type=click.Choice(["residual", "wild", "block"]), help="How residuals are drawn."),
    click.option("--block-length", metavar="N", type=int, help="For block resampling."),
    click.option("--interval", type=click.Choice(["percentile", "hall", "sup-t"]), help="The kind of bootstrap band."),
    click.option("--bias-correction", is_flag=True, default=None, help="Kilian's bootstrap after bootstrap."),
    click.option("--fixed-beta", is_flag=True, default=None, help="Don't re-estimate the cointegrating vectors."),
    click.option("--stable", is_flag=True, default=None, help="Keep only the draws whose VAR is stable."),
    click.option("--jobs", metavar="N", type=int, help="Processes for the bootstrap; -1 for all cores."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the bootstrap on this Dask cluster."),
)
scenario_options = stacked(
    click.option("--generalized-irf", "--generalized", is_flag=True, default=None, help="Add generalised responses."),
    click.option("--reduced-form-irf", is_flag=True, default=None, help="Add the responses to unit residuals."),
    click.option("--exogenous-irf", is_flag=True, default=None, help="Add the responses to the exogenous series."),
    click.option("--forecast", metavar="STEPS", type=int, help="Forecast so many periods."),
    click.option(
        "--condition",
        "conditions",
        metavar="NAME=1,,2",
        multiple=True,
        callback=values.read_conditions,
        help="The path of a variable in the forecast; a blank leaves a step free.",
    ),
    click.option("--using", "shocks", metavar="SHOCK", multiple=True, help="One that may meet the conditions."),
    click.option(
        "--shock-path",
        "shock_paths",
        metavar="SHOCK=1,,0",
        multiple=True,
        callback=values.read_paths,
        help="The path of a shock in the forecast, in standard deviations; a blank leaves a step free.",
    ),
    click.option(
        "--forecast-levels/--no-forecast-levels",
        default=None,
        help="Forecast in the data's own units, undoing `transform`.",
    ),
    click.option(
        "--future",
        "exogenous",
        metavar="NAME=1,2",
        multiple=True,
        callback=values.read_paths,
        help="The future values of an exogenous series.",
    ),
    click.option("--without", metavar="SHOCK", multiple=True, help="Add the history without this shock."),
    click.option("--since", metavar="PERIOD", help="The first period from which it is taken out."),
    click.option("--until", metavar="PERIOD", help="The last."),
    click.option("--history", is_flag=True, default=None, help="Add the historical decomposition, with bands."),
    click.option(
        "--history-levels/--no-history-levels",
        default=None,
        help="Undo the differences of `transform` in the history, and in the history without a shock.",
    ),
    click.option("--wald", metavar="EQUATION", multiple=True, help='Test this, as in "a = b"; several jointly.'),
    click.option("--coverage", is_flag=True, default=None, help="Simulate from the fit: how often do the bands cover?"),
    click.option("--samples", metavar="N", type=int, help="Simulated samples for --coverage.  [default: 300]"),
)


def response_keys(
    options: Mapping[str, Any], model: Model | None, changes: Mapping[str, Any], as_json: bool = False
) -> dict[str, Any]:
    """The settings for what a result shows: the defaults, then the model's [responses], then the flags in `options`.

    They are checked here, so that a mistake is refused before the model is estimated. `changes` are the keys of the
    model that other flags have changed. They may add an assumption, such as a sign, that changes which bands are
    possible. The default bands are "auto" for a person, and quick ones for a program, which reads the result `as_json`.
    """
    from ...analysis.dynamics.banded import read_levels
    from ...analysis.sampling.options import read_options

    in_file = model.responses if model else {}
    flags = _as_response_keys(given(options), in_file)
    keys = {**_DEFAULTS, **in_file, **flags}
    if not as_json:
        keys.setdefault("bands", "auto")
    asks_for_bootstrap = "bands" not in keys and not _ASKING_FOR_BOOTSTRAP.isdisjoint(flags)
    # In a set-identified model, flags such as --reps are for the draws from the posterior, and not for a bootstrap.
    if asks_for_bootstrap and not (model and _is_set_identified(model, changes)):
        keys["bands"] = "bootstrap"

    limits.whole_number(keys["horizon"], "horizon", 0, limits.HORIZON)
    read_levels(keys["level"])  # this and the next are called only for their checks
    read_options(keys, _kinds_of_assumption(model, changes))
    return keys


def _as_response_keys(flags: dict[str, Any], in_file: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the flags that were given into keys of [responses], in place, and return them.

    Most flags are keys already. Those of a forecast or of a history each go into one table, over what the
    model's own [responses], `in_file`, has in that table.
    """
    from ...analysis.outputs.requested import forecast_table

    if "cumulate" in flags:
        flags["cumulative"] = flags.pop("cumulate")
    if "samples" in flags:
        limits.whole_number(flags["samples"], "samples", 2, limits.SAMPLES)
        flags["coverage"] = True  # --samples sizes the study of the bands' coverage, and so asks for one

    forecast = take(flags, "conditions", "shocks", "exogenous", "shock_paths")
    if "forecast_levels" in flags:
        forecast["levels"] = flags.pop("forecast_levels")
    if "forecast" in flags:
        forecast["horizon"] = flags["forecast"]
    if forecast:
        flags["forecast"] = forecast_table(in_file.get("forecast", {})) | forecast
    if "shown" in flags:  # --shock gives the key `shocks`. Those of --using have gone to the forecast.
        flags["shocks"] = list(flags.pop("shown"))
    _gather_histories(flags, in_file)
    return flags


def _gather_histories(flags: dict[str, Any], in_file: Mapping[str, Any]) -> None:
    """Put the flags of a counterfactual and of a historical decomposition into their two tables, in place.

    `--history-levels` applies to whichever of the two the run has. If it has neither, that flag asks for the latter.
    """
    from ...analysis.outputs.requested import counterfactual_table, history_table

    levels = {"levels": flags.pop("history_levels")} if "history_levels" in flags else {}
    counterfactual = take(flags, "without", "since", "until")
    has_counterfactual = bool(counterfactual) or "counterfactual" in in_file
    if has_counterfactual and (counterfactual or levels):
        flags["counterfactual"] = counterfactual_table(in_file.get("counterfactual", {})) | counterfactual | levels

    has_history = flags.get("history") or in_file.get("history", False) is not False
    if has_history or (levels.get("levels") and not has_counterfactual):
        flags["history"] = history_table(in_file.get("history", True)) | levels or True


def _kinds_of_assumption(model: Model | None, changes: Mapping[str, Any]) -> list[str]:
    """The kinds of assumption, such as "instruments", that the model has or that the flags' `changes` add to it.

    The options of the bootstrap are checked against them, since a kind may rule out a way of resampling.
    """
    in_model = {assumption.kind for assumption in model.structure.assumptions} if model else set()
    return [kind for kind in ROOMS if kind in in_model or kind in changes]


def _is_set_identified(model: Model, changes: Mapping[str, Any]) -> bool:
    """Whether the model, with the flags' `changes`, is set-identified: its signs confine the shocks only to a set.

    Its bands then come from a posterior, and not from a bootstrap. The check of identification is run only if there are
    signs.
    """
    from ...analysis.assumptions.signs.verdict import SET_IDENTIFIED
    from ...analysis.checking.verdict import check

    if not (model.signs or "signs" in changes):
        return False
    return check(model.with_settings(verdict_keys(changes))).status == SET_IDENTIFIED
