"""The table [responses]: what a model's results show, unless an argument or a flag says otherwise."""

import copy
from collections.abc import Mapping
from typing import Any

from .arguments import KINDS
from .errors import ModelError, shortened, suggestion
from .keys import ResponseKeys

# These concern the machine, and a file that is passed round must not name a cluster.
_NOT_IN_A_FILE = {"jobs", "scheduler", "progress"}
RESPONSE_KEYS = ("horizon", *(key for key in ResponseKeys.__annotations__ if key not in _NOT_IN_A_FILE))


def read_responses(table: Any) -> dict[str, Any]:
    """The keys and their types are checked here. Names and ranges are checked where they are used."""
    if not isinstance(table, Mapping):
        raise ModelError(f"responses must be a table that starts with [responses], not {shortened(table)}.")
    for key, value in table.items():
        if key not in RESPONSE_KEYS:
            hint = (
                f"Give it as an argument, or as --{key}." if key in _NOT_IN_A_FILE else suggestion(key, RESPONSE_KEYS)
            )
            raise ModelError(f"[responses] has no setting {shortened(key)}. {hint}")
        if value is not None and not KINDS[key].admits(value):
            raise ModelError(f"[responses] {key} must be {KINDS[key].words}, not {shortened(value)}.")
    return {key: copy.deepcopy(value) for key, value in table.items() if value is not None}
