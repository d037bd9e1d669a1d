"""The one gate through which the arguments of every public function pass. It checks their types.

An argument's name means the same in every function, so the name alone tells its type. `ARGUMENT_TYPES` gives, for each
name, a test and the words for what is wanted, and the decorator `public` applies them. Ranges, and the names of
variables, are checked later by the code that uses them. numpy, pandas and matplotlib are not imported: their objects
are recognised by their attributes.
"""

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

_FLAG_ARGUMENTS = "adjusted bias_correction exercises fixed_beta fragment progress shares small_sample stable thorough"
_FLAG_KEYS = "coverage exogenous_irf full generalized_irf levels reduced_form_irf"
# The defaults that a signature shows for the keys that a function passes on. For every other key it is None.
_SHOWN_DEFAULTS = {"bands": "delta", "level": 0.9, "cumulative": False} | dict.fromkeys(_FLAG_KEYS.split(), False)
_DEEPEST_NESTING = 5  # more than any argument needs; it ends the walk through a list that holds itself


class ArgumentType(NamedTuple):
    """What the value of an argument may be."""

    words: str
    """How a message describes it, after "must be"."""
    admits: Callable[[Any], bool]
    """The test of a value."""


def _leaves(value: Any, depth: int = 0) -> Iterator[Any]:
    """Yield the single values inside nested lists, arrays, frames and mappings. Any other value yields itself.

    The tests of types use it to look at every member of an argument, however the argument is nested.
    """
    if isinstance(value, Mapping):
        value = list(value.values())
    elif isinstance(value, type):
        value = object()  # a class such as DataFrame has the methods below, but they can't be called on it
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range) and depth < _DEEPEST_NESTING:
        for member in value:
            yield from _leaves(member, depth + 1)
    else:
        yield value


def is_flag(value: Any) -> bool:
    """Whether a value can serve as an on/off argument: True or False, or 1 or 0, of Python or of numpy."""
    if getattr(value, "shape", None) == ():  # a scalar of numpy
        value = value.item()
    return isinstance(value, int) and value in (0, 1)


def _is_text(value: Any) -> bool:
    """Whether a value is one string, as an argument such as `resampling` must be."""
    return isinstance(value, str)


def _is_whole_or_text(value: Any) -> bool:
    """Whether a value is an integer or a string, such as a shock's position or its name. True and False are not."""
    return isinstance(value, Integral | str) and not isinstance(value, bool)


def _are_labels(value: Any) -> bool:
    """Whether a value can pick out variables or shocks: a name or a position, or a list of those."""
    return not isinstance(value, Mapping) and all(map(_is_whole_or_text, _leaves(value)))


def _are_texts(value: Any) -> bool:
    """Whether a value is a string, or holds only strings, as the equations of a Wald test do."""
    return all(map(_is_text, _leaves(value)))


def _are_names(value: Any) -> bool:
    """Whether a value is a string or a list of strings, such as the sections of a report. A mapping is not."""
    return not isinstance(value, Mapping) and _are_texts(value)


def _is_collection(value: Any) -> bool:
    """Whether a value can be looped over, as a list of names must be. Bytes don't count."""
    return hasattr(type(value), "__iter__") and not isinstance(value, bytes)


def _is_table(value: Any) -> bool:
    """Whether a value has keys with values, as a dict, a Series and a DataFrame do."""
    return hasattr(type(value), "items")


def _is_path(value: Any) -> bool:
    """Whether a value can name a file: text or a path object, but not bytes, and without a null character."""
    if not isinstance(value, str | os.PathLike):
        return False
    name = os.fspath(value)
    return isinstance(name, str) and "\0" not in name


def _is_path_or_list(value: Any) -> bool:
    """Whether a value can name one data file, or is a list. The members of a list are checked when it is read."""
    return _is_path(value) or isinstance(value, list | tuple)


def _is_list_or_mapping(value: Any) -> bool:
    """Whether a value is a list, a tuple or a mapping, as the results to be compared must be."""
    return isinstance(value, list | tuple | Mapping)


def _are_levels(value: Any) -> bool:
    """Whether a value can be the confidence levels of bands: a real number, or a list of them."""
    return all(isinstance(leaf, Real) for leaf in _leaves(value))


def _could_be_real(value: Any) -> bool:
    """Whether a value passes a first check for real numbers: it is no text or bool, and holds no complex number.

    It serves arguments of many forms, such as starting values, so the function that takes one checks the rest.
    """
    if isinstance(value, str | bytes | bool):
        return False
    return not any(isinstance(leaf, Complex) and not isinstance(leaf, Real) for leaf in _leaves(value))


def _are_axes(value: Any) -> bool:
    """Whether a value is one of matplotlib's Axes, known by its attribute `spines`, or a list or an array of them."""
    return not isinstance(value, Mapping) and all(hasattr(leaf, "spines") for leaf in _leaves(value))


def _is_instance(value: Any, *class_names: str) -> bool:
    """Whether a value is an instance of one of svarid's classes with these names, or of a subclass.

    The classes are matched by name because they import this module, which therefore can't import them.
    """
    return any(cls.__name__ in class_names and cls.__module__.startswith("svarid.") for cls in type(value).__mro__)


def _is_model(value: Any) -> bool:
    """Whether a value is a Model, or can be the path of a model file."""
    return _is_instance(value, "Model") or _is_path(value)


def _is_result(value: Any) -> bool:
    """Whether a value is an estimated model: a `Result`, or any other instance of its base class `Fit`."""
    return _is_instance(value, "Fit")


def _is_subject_of_report(value: Any) -> bool:
    """Whether a report can be written on a value: a model or its path, a fit, or a check of identification."""
    return _is_model(value) or _is_instance(value, "Result", "Verdict", "Derivation")


def _is_cumulative(value: Any) -> bool:
    """Whether a value says which responses to cumulate: a flag for all or none, or variables, but no bare number."""
    return is_flag(value) or (_are_labels(value) and not isinstance(value, Integral))


def _is_scale(value: Any) -> bool:
    """Whether a value can give the sizes of the shocks: a mapping by shock, one number for all, or "unit"."""
    return isinstance(value, Mapping | Real) or (isinstance(value, str) and value == "unit")


def _is_bands(value: Any) -> bool:
    """Whether a value can choose the bands of the responses: the name of a method, or False for no bands."""
    return isinstance(value, str) or value is False


def _is_forecast(value: Any) -> bool:
    """Whether a value can ask for a forecast: a number of steps, which may be text, or a table of settings."""
    return _is_whole_or_text(value) or isinstance(value, Mapping)


def _is_counterfactual(value: Any) -> bool:
    """Whether a value can ask for a counterfactual history: the shocks to take out, or a table of settings."""
    return _are_labels(value) or isinstance(value, Mapping)


def _is_history(value: Any) -> bool:
    """Whether a value can ask for a historical decomposition: true or false, or a table of settings."""
    return is_flag(value) or isinstance(value, Mapping)


def _is_anything(value: Any) -> bool:
    """Admit every value. This is the test for a key of a model file, which is checked when the model is read."""
    return True


# Each key lists the names of the arguments that have that type. `function.name` holds for one function alone.
_TYPES_BY_NAMES = {
    f"{_FLAG_ARGUMENTS} {_FLAG_KEYS}": ArgumentType("True or False", is_flag),
    "cumulative": ArgumentType("True, False or a list of variables", _is_cumulative),
    "scale": ArgumentType('a dict such as {"policy": ("rate", 0.25)}, a number or "unit"', _is_scale),
    "conditions": ArgumentType('a dict such as {"rate": [1.0, 1.5]}', _is_table),
    "shock_paths": ArgumentType('a dict such as {"policy": [1, 1, 0]}', _is_table),
    "forecast": ArgumentType("a number of steps, or a table", _is_forecast),
    "counterfactual": ArgumentType("shocks, or a table", _is_counterfactual),
    "history": ArgumentType("true, false or a table", _is_history),
    "shock table": ArgumentType("a name or a position", _is_whole_or_text),
    "sections": ArgumentType("a list of names", _are_names),
    "results": ArgumentType("a list or a dict of results", _is_list_or_mapping),
    "block_length chunk_size horizon jobs regime reps samples seed": ArgumentType("a whole number", _is_whole_or_text),
    "errors function interval kind name resampling scheduler side statement text": ArgumentType("text", _is_text),
    "bands": ArgumentType('text, such as "calibrated"', _is_bands),
    "level": ArgumentType("a number between 0 and 1, as in 0.9, or a list of those", _are_levels),
    "folder path": ArgumentType("a path", _is_path),
    "read_data.path": ArgumentType("a path, or a list of them", _is_path_or_list),
    "model": ArgumentType("a Model or the path of a model file", _is_model),
    "subject": ArgumentType("a Model, its path, a Result, a Verdict or a Derivation", _is_subject_of_report),
    "first second": ArgumentType("a Result: fit both models first", _is_result),
    "at": ArgumentType('a dict of values, as in {"a": 1}', _is_table),
    "start values": ArgumentType("real numbers", _could_be_real),
    "combinations": ArgumentType("cells, dicts from cells to real weights, or real arrays", _could_be_real),
    "names": ArgumentType("a list of names", _is_collection),
    "lines wald": ArgumentType('equations as text, such as "B[1,2] = 0"', _are_texts),
    "cause effect variable without": ArgumentType("names or positions", _are_labels),
    "date since until": ArgumentType('a period, such as "1980Q1"', is_period),
    "ax": ArgumentType("matplotlib Axes, or a list or an array of them", _are_axes),
    # The keys of a model file have their own readers, which serve the file and the keyword alike.
    " ".join([*ModelKeys.__annotations__, "R d S s"]): ArgumentType("", _is_anything),
}
ARGUMENT_TYPES = {name: argument_type for names, argument_type in _TYPES_BY_NAMES.items() for name in names.split()}


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a public function so that a wrong type or a misspelt keyword gets a ModelError that names the argument.

    None passes wherever there is a default. The signature of the result spells out `**options: Unpack[Keys]`, so that
    help() shows each key. An argument whose name has no entry in ARGUMENT_TYPES fails at once, on import.
    """
    signature = inspect.signature(function)
    parameters = _spelt_out_parameters(signature)
    names = [parameter.name for parameter in parameters]
    optional = {parameter.name for parameter in parameters if parameter.default is not parameter.empty}
    types = {
        name: ARGUMENT_TYPES.get(f"{function.__name__}.{name}") or ARGUMENT_TYPES[name]
        for name in names
        if name not in ("self", "cls")
    }

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> T:
        """Call the function, after refusing any unknown keyword and any argument that fails the test for its name."""
        for key in keywords:
            if key not in types:
                raise ModelError(f"unknown key {shortened(key)}. {suggestion(key, types)}")
        for name, value in (*zip(names, arguments), *keywords.items()):
            asks_for_default = value is None and name in optional
            if name in types and not asks_for_default and not types[name].admits(value):
                raise ModelError(f"{name} must be {types[name].words}, not {shortened(value)}.")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = signature.replace(parameters=parameters)
    return checked


def _spelt_out_parameters(signature: inspect.Signature) -> list[inspect.Parameter]:
    """The parameters of a signature, with one keyword-only parameter for each key of any `**options: Unpack[Keys]`.

    `Keys` is a TypedDict. Listing its keys lets help() show them, and lets `public` refuse a misspelt one.
    """
    parameters = list(signature.parameters.values())
    if parameters[-1].kind is not inspect.Parameter.VAR_KEYWORD:
        return parameters
    (typed_dict,) = get_args(parameters.pop().annotation)
    for key, annotation in typed_dict.__annotations__.items():
        default = _SHOWN_DEFAULTS.get(key)
        parameters.append(
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    return parameters


def with_defaults(
    source: Callable[[Any], Mapping[str, Any]], read: Callable[[Any], Any] | None = None
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Decorate a function so that the arguments that a caller leaves out are taken from the model file.

    `source` is called with the function's first argument, such as a model or a result, and returns the defaults by
    name. If `read` is given, the first argument goes through it beforehand, and the function gets what was read. So a
    model that is given by its path is loaded only once.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        """Wrap the function so that each call takes its missing arguments from `source`."""
        names = list(inspect.signature(function).parameters)

        @wraps(function)
        def filled(*arguments: Any, **keywords: Any) -> T:
            """Call the function with the model file's defaults for the arguments that the caller left out.

            The first argument, such as a model or a result, goes through `read` if there is one. `source` then gives
            the defaults from it.
            """
            if not arguments and names[0] in keywords:
                arguments = (keywords.pop(names[0]),)
            if arguments and read is not None:
                arguments = (read(arguments[0]), *arguments[1:])
            first = arguments[0] if arguments else None
            not_given_by_position = names[len(arguments) :]
            defaults = {name: value for name, value in source(first).items() if name in not_given_by_position}
            return function(*arguments, **(defaults | keywords))

        return filled

    return decorate
