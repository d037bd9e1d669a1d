"""The flags of all the identifying assumptions, in the groups that the commands take.

This is the one file of the command line that lists the kinds of assumption: signs, external instruments and volatility
regimes. Restrictions on cells and on responses are not here: only `svarid check` takes them as flags, in place of a
model file.
"""

from typing import Any

import click

from ...model import Model
from .common import stacked
from .instruments import instrument_option, instrument_sample_option
from .regimes import gather_regimes, regime_options, shown_regime_option

# The flags that state assumptions, and the keys of a model file that they give once they are gathered.
assumption_options = stacked(
    click.option("--target", "targets", metavar="SHOCK", multiple=True, help="A shock that must be identified."),
    click.option("--sign", "signs", metavar="INEQUALITY", multiple=True, help='Such as "impact[gdp, demand] > 0".'),
    instrument_option,
    regime_options,
)
ASSUMPTION_KEYS = ("targets", "signs", "instruments", "regimes")

# The flags that an assumption adds to a fit, and their keys of [var].
assumption_fit_options = stacked(instrument_sample_option)
ASSUMPTION_FIT_KEYS = ("instrument_sample",)

# The flags that an assumption adds to the choice of responses.
assumption_view_options = stacked(shown_regime_option)


def gather_assumptions(options: dict[str, Any], model: Model | None) -> None:
    """Where several flags in a command's `options` give one key of the model file, replace them by that key.

    `options` is changed in place, so that it can be passed on to a Model. Only the regimes have several flags. The
    `model`, if there is one, supplies what the flags leave out.
    """
    gather_regimes(options, model)
