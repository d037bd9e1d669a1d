"""The flags for volatility regimes: periods between known dates, in which the shocks have different variances.

Four flags together give the table `regimes` of a model file, one for each of its keys. A fifth chooses the regime whose
responses are shown.
"""

from typing import Any

import click

from ...model import Model
from .common import stacked, take

regime_options = stacked(
    click.option("--break", "breaks", metavar="PERIOD", multiple=True, help="The first period of a new regime."),
    click.option("--regimes", "count", metavar="N", type=int, help="How many there are; enough for a check."),
    click.option("--constant", metavar="SHOCK", multiple=True, help="One whose variance is the same in all regimes."),
    click.option("--changing", metavar="CELL", multiple=True, help='One that differs by regime, such as "C[1,3]".'),
)
shown_regime_option = click.option(
    "--regime", metavar="R", type=int, help="The regime whose shocks are shown.  [default: 1]"
)


def gather_regimes(options: dict[str, Any], model: Model | None) -> None:
    """Replace the flags for regimes in a command's `options` by the one key `regimes`, which a Model takes.

    The key is None if no such flag was given. What the flags leave out stays as the `model` has it. But the dates of
    the `breaks` and the `count` of regimes must agree, so a flag for either one discards the model's values of both.
    """
    flags = take(options, "breaks", "count", "constant", "changing")
    if not flags:
        options["regimes"] = None
        return
    table = dict(model.regimes or {}) if model else {}
    if "breaks" in flags or "count" in flags:
        table.pop("breaks", None)
        table.pop("count", None)
    options["regimes"] = table | flags
