"""Reading the table [var] for one model.

The settings may come as a table, as keyword arguments of `Model`, or both. Three of them are matrices with a row for
each variable: α, β and a covariance matrix. If those carry labels, as a DataFrame does, they are put in the order of
the model's variables.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import ModelError, shortened
from ..keys import KEYS
from ..settings import VarSettings
from ..syntax.labelled import in_order, labels_of


def read_var_table(var: Any, keywords: Mapping[str, Any], variables: Sequence[str]) -> VarSettings:
    """The checked settings of a model: those of `var`, overridden by the `keywords` that were given to `Model`.

    `var` is a table, earlier settings or None. `variables` gives the order for labelled matrices, and may be empty.
    """
    if not isinstance(var, Mapping | VarSettings | None):
        raise ModelError(f"var must be a table of settings that starts with [var], not {shortened(var)}.")
    if isinstance(var, VarSettings):
        earlier = var
        changes = dict(keywords)
    else:
        earlier = VarSettings()
        changes = {**(var or {}), **keywords}
    for key, value in changes.items():
        if key in KEYS and key != "responses":
            raise ModelError(f"{key} stands under [var]. Move it above that line.")
        if key in ("alpha", "beta"):
            changes[key] = in_order(value, variables)
        if key == "covariance":
            # If the variables don't settle the order, the rows follow the columns.
            changes[key] = in_order(value, variables, labels_of(value).columns, cut=True)
    return earlier.updated(changes)
