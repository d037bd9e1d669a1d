"""All the flags of the commands that estimate a model, `svarid run` and `svarid report`.

They are of two sorts. Some change the model or how it is fitted, and `fit_keys` takes those out. The rest say what is
shown, and go to `response_keys` in `responses.py`.
"""

import re
from typing import Any

import click

from ...model import Model
from ...model.syntax.data_settings import READING_KEYS
from .common import full_option, shown_option, stacked, take, thorough_option
from .functions import function_keys, function_option
from .reading import reading_options
from .registry import ASSUMPTION_FIT_KEYS, assumption_fit_options, assumption_options, gather_assumptions
from .responses import scenario_options, view_options
from .verdict import VERDICT_KEYS, reduced_form_options

_FIT_KEYS = ("method", "standard_errors", "exogenous_lags", *ASSUMPTION_FIT_KEYS, "thorough")

estimation_options = stacked(
    click.option(
        "--data", metavar="FILE", multiple=True, help="A data file, in place of the model's; repeat it to join."
    ),
    reduced_form_options,
    click.option("--exogenous-lags", metavar="Q", type=int, help="Lags of the exogenous series."),
    click.option(
        "--method",
        type=click.Choice(["fiml", "joint", "2sls", "arw"]),
        help="The estimator; joint also moves the lags for long-run restrictions, and arw weighs draws.  "
        "[default: fiml]",
    ),
    click.option(
        "--standard-errors",
        type=click.Choice(["information", "sandwich"]),
        help="Sandwich errors allow for shocks that aren't Gaussian.  [default: information]",
    ),
    view_options,
    function_option,
    scenario_options,
    full_option,
    shown_option,
    click.option("--select", metavar="CHOICE", multiple=True, help='Among equal fits: a number, or "B[1,2] > 0".'),
    assumption_options,
    assumption_fit_options,
    thorough_option,
    reading_options,
)


def fit_keys(options: dict[str, Any], model: Model) -> dict[str, Any]:
    """Remove from a command's `options` those that concern the fit, and return the given ones as keywords for `fit`.

    The flags that say what is shown stay in `options`. The `model` supplies what the flags leave out of a table, such
    as that of volatility regimes.
    """
    gather_assumptions(options, model)
    keys = take(options, *READING_KEYS, *VERDICT_KEYS, *_FIT_KEYS) | function_keys(options, model)
    # `--select` picks among structures that fit equally well: by one position, or by inequalities.
    choices = options.pop("select")
    if choices:
        is_one_number = re.fullmatch("[0-9]{1,6}", " ".join(choices))
        keys["select"] = int(choices[0]) if is_one_number else choices
    return keys
