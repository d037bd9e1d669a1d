"""The flags that several commands share."""

import json
import re
from collections.abc import Callable
from typing import Any

import click

from ..model import limits
from ..model.settings import READING

VERDICT_KEYS = ("targets", "signs", "lags", "block_exogenous")
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def stacked(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


_BANDS_HELP = "Calibrated bands hold their level best.  [default: delta, or bootstrap with one of its options]"

_METHOD_HELP = "The estimator; joint also moves the lags to fit long-run restrictions.  [default: fiml]"
_ERRORS_HELP = "Sandwich errors allow for shocks that aren't Gaussian.  [default: information]"
json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON and nothing else.")
thorough_option = click.option("--thorough", is_flag=True, help="Work much longer on global identification.")
fragment_option = click.option("--fragment", is_flag=True, help="Write a piece to \\input, with no preamble.")
choice_options = stacked(
    click.option("--target", "targets", metavar="SHOCK", multiple=True, help="A shock that must be identified."),
    click.option("--sign", "signs", metavar="INEQUALITY", multiple=True, help='Such as "impact[gdp, demand] > 0".'),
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
)
estimation_options = stacked(
    click.option("--data", metavar="FILE", help="A data file, in place of the model's own."),
    reduced_form_options,
    click.option("--exogenous-lags", metavar="Q", type=int, help="Lags of the exogenous series."),
    click.option("--horizon", metavar="H", default=20, show_default=True, help="The last horizon of the responses."),
    click.option("--cumulative", is_flag=True, help="Cumulate the responses."),
    click.option("--bands", type=click.Choice(["delta", "calibrated", "bootstrap", "none"]), help=_BANDS_HELP),
    click.option("--level", default=0.9, show_default=True, help="The coverage that the bands aim at."),
    click.option("--coverage", is_flag=True, help="Simulate from the fit, and show how often the bands do cover."),
    click.option("--samples", metavar="N", type=int, help="Simulated samples for --coverage.  [default: 300]"),
    click.option("--method", type=click.Choice(["fiml", "joint", "2sls"]), default="fiml", help=_METHOD_HELP),
    click.option("--standard-errors", type=click.Choice(["information", "sandwich"]), help=_ERRORS_HELP),
    click.option("--reps", metavar="N", type=int, help="Bootstrap replications.  [default: 1000]"),
    click.option("--seed", metavar="S", type=int, help="The bootstrap's seed.  [default: 0]"),
    click.option("--resampling", type=click.Choice(["residual", "wild", "block"]), help="How residuals are drawn."),
    click.option("--block-length", metavar="N", type=int, help="For block resampling."),
    click.option("--interval", type=click.Choice(["percentile", "hall", "sup-t"]), help="The kind of bootstrap band."),
    click.option("--bias-correction", is_flag=True, default=None, help="Kilian's bootstrap after bootstrap."),
    click.option("--fixed-beta", is_flag=True, default=None, help="Don't re-estimate the cointegrating vectors."),
    click.option("--jobs", metavar="N", type=int, help="Processes for the bootstrap; -1 for all cores."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the bootstrap on this Dask cluster."),
    click.option("--select", metavar="CHOICE", multiple=True, help='Among equal fits: a number, or "B[1,2] > 0".'),
    choice_options,
    thorough_option,
    reading_options,
)


def fit_keys(options: dict[str, Any]) -> dict[str, Any]:
    """Check the options of a run before any work, and take out those for the fit."""
    from ..analysis.toolkit.bootstrap_record import BootstrapKeys, BootstrapOptions
    from ..analysis.toolkit.paths import checked_level

    limits.whole_number(options["horizon"], "horizon", 0, limits.HORIZON)
    checked_level(options["level"])
    BootstrapOptions.read(options)
    if options["samples"] is not None:
        options["coverage"] = bool(limits.whole_number(options["samples"], "samples", 2, limits.SAMPLES))
    asked = given(options).keys() & BootstrapKeys.__annotations__
    options["bands"] = options["bands"] or ("bootstrap" if asked - {"seed", "jobs"} else "delta")
    keys = {key: options.pop(key) for key in ("method", "thorough")}
    keys |= given({key: options.pop(key) for key in (*READING, *VERDICT_KEYS, "exogenous_lags", "standard_errors")})
    if choice := options.pop("select"):
        keys["select"] = int(choice[0]) if re.fullmatch("[0-9]{1,6}", " ".join(choice)) else choice
    return keys


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value not in (None, ())}


def print_json(record: Any) -> None:
    click.echo(json.dumps(record, allow_nan=False))
