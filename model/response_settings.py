"""The table [responses] of a model file: what its results show, unless an argument or a flag says otherwise.

Its keys are the arguments of `Result.irf` and `Result.to_dict`, and have the same types.
"""

import copy
from collections.abc import Mapping
from typing import Any

from .arguments import ARGUMENT_TYPES
from .errors import ModelError, shortened, suggestion
from .keys import ResponseKeys

# These concern the machine, and a file that is passed round must not name a cluster.
_NOT_IN_A_FILE = {"jobs", "scheduler", "progress"}
RESPONSE_KEYS = ("horizon", *(key for key in ResponseKeys.__annotations__ if key not in _NOT_IN_A_FILE))


def read_responses(table: Any) -> dict[str, Any]:
    """A copy of the table [responses], without any None, once its keys and the types of its values are checked.

    Names of variables and the ranges of numbers are checked later, where the values are used.
    """
    if not isinstance(table, Mapping):
        raise ModelError(f"responses must be a table that starts with [responses], not {shortened(table)}.")
    for key, value in table.items():
        if key in _NOT_IN_A_FILE:
            raise ModelError(f"[responses] has no setting {shortened(key)}. Give it as an argument, or as --{key}.")
        if key not in RESPONSE_KEYS:
            raise ModelError(f"[responses] has no setting {shortened(key)}. {suggestion(key, RESPONSE_KEYS)}")
        if value is not None and not ARGUMENT_TYPES[key].admits(value):
            raise ModelError(f"[responses] {key} must be {ARGUMENT_TYPES[key].words}, not {shortened(value)}.")
    return {key: copy.deepcopy(value) for key, value in table.items() if value is not None}
