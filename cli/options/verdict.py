"""The flags that can change the verdict, which is the answer to whether a model is identified.

They are the flags of the identifying assumptions, such as `--sign`, and the two here that restrict the reduced form.
"""

from collections.abc import Mapping
from typing import Any

import click

from .common import stacked
from .registry import ASSUMPTION_KEYS

VERDICT_KEYS = (*ASSUMPTION_KEYS, "lags", "block_exogenous")

reduced_form_options = stacked(
    click.option("--lags", metavar="P", help="The lag order; a list such as 1,2,4; or aic, bic, hq or fpe."),
    click.option("--block-exogenous", metavar="VARIABLE", multiple=True, help="One that no other's lags affect."),
)


def verdict_keys(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the flags' `changes` to a model that can affect its verdict, and so must precede a check."""
    return {key: changes[key] for key in (*VERDICT_KEYS, "functions") if key in changes}
