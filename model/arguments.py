"""The one gate through which the arguments of every public function pass. It checks their types."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from numbers import Complex, Integral, Real
from typing import Any, NamedTuple, ParamSpec, TypeVar, get_args

from .errors import ModelError, shortened, suggestion
from .keys import ModelKeys
from .syntax.values import is_period

P = ParamSpec("P")
T = TypeVar("T")

# Of forwarded keys. For every other it is None.
_DEFAULTS = {"bands": "delta", "level": 0.9, "cumulative": False}
_FLAG_KEYS = "coverage exogenous_irf full generalized_irf levels reduced_form_irf"
_DEFAULTS |= dict.fromkeys(_FLAG_KEYS.split(), False)
_DEEPEST = 5


class Kind(NamedTuple):
    words: str
    admits: Callable[[Any], bool]


def _leaves(value: Any, depth: int = 0) -> Iterator[Any]:
    """What stands in nested lists, arrays and the values of mappings."""
    if isinstance(value, Mapping | type):
        value = list(value.values()) if isinstance(value, Mapping) else object()
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range) and depth < _DEEPEST:
        for item in value:
            yield from _leaves(item, depth + 1)
    else:
        yield value


def is_flag(value: Any) -> bool:
    value = value.item() if getattr(value, "shape", None) == () else value
    return isinstance(value, int) and value in (0, 1)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral | str) and not isinstance(value, bool)


def _are_labels(value: Any) -> bool:
    return not isinstance(value, Mapping) and all(map(_is_whole, _leaves(value)))


def _are_names(value: Any) -> bool:
    return not isinstance(value, Mapping) and all(isinstance(leaf, str) for leaf in _leaves(value))


def _is_table(value: Any) -> bool:
    return hasattr(type(value), "items")


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and isinstance(name := os.fspath(value), str) and "\0" not in name


def _are_real(value: Any) -> bool:
    return not isinstance(value, str | bytes | bool) and not any(
        isinstance(leaf, Complex) and not isinstance(leaf, Real) for leaf in _leaves(value)
    )


def _is_a(*classes: str) -> Callable[[Any], bool]:
    """By name, as these classes are defined in the layers above."""
    return lambda value: any(c.__name__ in classes and c.__module__.startswith("svarid.") for c in type(value).__mro__)


def _is_model(value: Any) -> bool:
    return _is_a("Model")(value) or _is_path(value)


_ARGUMENT_TYPES = {
    f"adjusted bias_correction exercises fixed_beta fragment progress shares small_sample thorough {_FLAG_KEYS}": Kind(
        "True or False", is_flag
    ),
    "cumulative": Kind(
        "True, False or a list of variables", lambda v: is_flag(v) or (_are_labels(v) and not isinstance(v, Integral))
    ),
    "scale": Kind(
        'a dict such as {"policy": ("rate", 0.25)}, a number or "unit"',
        lambda value: isinstance(value, Mapping | Real) or (isinstance(value, str) and value == "unit"),
    ),
    "conditions": Kind('a dict such as {"rate": [1.0, 1.5]}', _is_table),
    "forecast": Kind("a number of steps, or a table", lambda value: _is_whole(value) or isinstance(value, Mapping)),
    "counterfactual": Kind("shocks, or a table", lambda value: _are_labels(value) or isinstance(value, Mapping)),
    "shock table": Kind("a name or a position", _is_whole),
    "sections": Kind("a list of names", _are_names),
    "results": Kind("a list or a dict of results", lambda value: isinstance(value, list | tuple | Mapping)),
    "block_length horizon jobs regime reps samples seed": Kind("a whole number", _is_whole),
    "errors function interval kind name resampling scheduler side text": Kind(
        "text", lambda value: isinstance(value, str)
    ),
    "bands": Kind('text, such as "calibrated"', lambda value: isinstance(value, str) or value is False),
    "level": Kind(
        "a number between 0 and 1, as in 0.9, or a list of those",
        lambda value: all(isinstance(leaf, Real) for leaf in _leaves(value)),
    ),
    "folder path": Kind("a path", _is_path),
    "read_data.path": Kind(
        "a path, or a list of them", lambda value: _is_path(value) or isinstance(value, list | tuple)
    ),
    "model": Kind("a Model or the path of a model file", _is_model),
    "subject": Kind(
        "a Model, its path, a Result, a Verdict or a Derivation",
        lambda value: _is_model(value) or _is_a("Result", "Verdict", "Derivation")(value),
    ),
    "first second": Kind("a Result: fit both models first", _is_a("Fit")),
    "at": Kind('a dict of values, as in {"a": 1}', _is_table),
    "start values": Kind("real numbers", _are_real),
    "combinations": Kind("cells, dicts from cells to real weights, or real arrays", _are_real),
    "names": Kind("a list of names", lambda value: hasattr(type(value), "__iter__") and not isinstance(value, bytes)),
    "lines wald": Kind(
        'equations as text, such as "B[1,2] = 0"', lambda v: all(isinstance(x, str) for x in _leaves(v))
    ),
    "cause effect variable without": Kind("names or positions", _are_labels),
    "date since until": Kind('a period, such as "1980Q1"', is_period),
    "ax": Kind(
        "matplotlib Axes, or a list or an array of them",
        lambda value: not isinstance(value, Mapping) and all(hasattr(leaf, "spines") for leaf in _leaves(value)),
    ),
    # The keys of a model file have their own readers, which serve the file and the keyword alike.
    " ".join([*ModelKeys.__annotations__, "R d S s"]): Kind("", lambda _: True),
}
ARGUMENT_TYPES = {name: kind for names, kind in _ARGUMENT_TYPES.items() for name in names.split()}
KINDS = ARGUMENT_TYPES  # TRANSITIONAL KINDS: use model.arguments.ARGUMENT_TYPES


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Answer a wrong type or a misspelt keyword with a ModelError, and spell `**options: Unpack[Keys]` out for help().

    A name means the same in every function, so it alone tells the type. None passes where there is a default.
    """
    signature = inspect.signature(function)
    parameters = [*signature.parameters.values()]
    if parameters[-1].kind is inspect.Parameter.VAR_KEYWORD:
        keys = get_args(parameters.pop().annotation)[0].__annotations__
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters += [inspect.Parameter(key, kind, default=_DEFAULTS.get(key), annotation=keys[key]) for key in keys]
    order = [parameter.name for parameter in parameters]
    kinds = {
        name: ARGUMENT_TYPES.get(f"{function.__name__}.{name}") or ARGUMENT_TYPES[name]
        for name in order
        if name not in ("self", "cls")
    }
    optional = {parameter.name for parameter in parameters if parameter.default is not parameter.empty}

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> T:
        if unknown := [key for key in keywords if key not in kinds]:
            raise ModelError(f"unknown key {shortened(unknown[0])}. {suggestion(unknown[0], kinds)}")
        for name, value in (*zip(order, arguments), *keywords.items()):
            if name in kinds and not (value is None and name in optional) and not kinds[name].admits(value):
                raise ModelError(f"{name} must be {kinds[name].words}, not {shortened(value)}.")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = signature.replace(parameters=parameters)
    return checked


def with_defaults(
    source: Callable[[Any], Mapping[str, Any]], read: Callable[[Any], Any] = lambda first: first
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Take the arguments that a caller leaves out from the model file.

    `source` gets them from the first argument. If that must be `read` for it, the function is given what was read.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        names = list(inspect.signature(function).parameters)

        @wraps(function)
        def filled(*arguments: Any, **keywords: Any) -> T:
            if not arguments and names[0] in keywords:
                arguments = (keywords.pop(names[0]),)
            arguments = (*map(read, arguments[:1]), *arguments[1:])
            first = arguments[0] if arguments else None
            defaults = {key: own for key, own in source(first).items() if key in names[len(arguments) :]}
            return function(*arguments, **defaults | keywords)

        return filled

    return decorate
