"""The one gate through which the arguments of every public function pass."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar, get_args

from .errors import ModelError, shortened, suggestion

P = ParamSpec("P")
T = TypeVar("T")

# Of forwarded keys. For every other it is None.
_DEFAULTS = {"bands": "delta", "level": 0.9, "cumulative": False, "coverage": False}


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Answer a misspelt keyword with a ModelError, and spell `**options: Unpack[Keys]` out for help()."""
    signature = inspect.signature(function)
    parameters = [*signature.parameters.values()]
    if parameters[-1].kind is inspect.Parameter.VAR_KEYWORD:
        keys = get_args(parameters.pop().annotation)[0].__annotations__
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters += [inspect.Parameter(key, kind, default=_DEFAULTS.get(key), annotation=keys[key]) for key in keys]
    names = [parameter.name for parameter in parameters if parameter.name not in ("self", "cls")]

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> T:
        if unknown := [key for key in keywords if key not in names]:
            raise ModelError(f"unknown key {shortened(unknown[0])}. {suggestion(unknown[0], names)}")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = signature.replace(parameters=parameters)
    return checked
