"""The functions that a formula of [var.series] may call, and the numbers that each takes after its series.

Every function takes one series first. Its further arguments are plain numbers, such as the k of lag(x, k), so they can
be checked before there are any data.
"""

from collections.abc import Mapping
from typing import NamedTuple

from .. import limits
from ..errors import ModelError, suggestion

_HIGHEST_DEGREE = 10  # of a trend
_LARGEST_NUMBER = 10.0**limits.MAGNITUDE
_SMALLEST_SMOOTHING = 1e-6
_LARGEST_SMOOTHING = 1e12  # daily data take about 1e11
# What other programs call these functions.
_OTHER_NAMES = {
    **{"ln": "log", "d": "diff", "l": "lag", "shift": "lag", "ma": "moving_average", "movav": "moving_average"},
    **{"hp": "hp_cycle", "hpfilter": "hp_cycle", "hamilton": "hamilton_cycle", "fillna": "fill_missing"},
}
_WRITTEN_OTHERWISE = {"lead": "lag(x, -1)", "dlog": "diff(log(x))", "demean": "x - mean(x)"}


class Argument(NamedTuple):
    """A number that a function takes after its series."""

    name: str
    lowest: float
    highest: float
    default: int | None = None
    """None if the argument must be given, or if its default depends on the frequency of the data."""
    is_required: bool = False
    is_whole: bool = True


FUNCTIONS: dict[str, tuple[Argument, ...]] = {
    "log": (),
    "exp": (),
    "sqrt": (),
    "abs": (),
    "diff": (Argument("k", 1, limits.HORIZON, default=1),),
    "lag": (Argument("k", -limits.HORIZON, limits.HORIZON, default=1),),
    "cumsum": (),
    "mean": (),
    "moving_average": (Argument("k", 1, limits.HORIZON, is_required=True),),
    "detrend": (Argument("degree", 0, _HIGHEST_DEGREE, default=1),),
    "hp_cycle": (Argument("lambda", _SMALLEST_SMOOTHING, _LARGEST_SMOOTHING, is_whole=False),),
    "hamilton_cycle": (Argument("h", 1, limits.HORIZON), Argument("p", 1, limits.LAGS)),
    "fill_missing": (Argument("value", -_LARGEST_NUMBER, _LARGEST_NUMBER, default=0, is_whole=False),),
    "in_sample": (),
}


def usage(function: str) -> str:
    """How a function is called, as in "hamilton_cycle(x, h, p)"."""
    names = ["x", *(argument.name for argument in FUNCTIONS[function])]
    return f"{function}({', '.join(names)})"


def known_function(name: str) -> str:
    """The function that a name means, in any letter case. An unknown name is a ModelError that offers a known one."""
    function = name.lower()
    if function in FUNCTIONS:
        return function
    if function in _WRITTEN_OTHERWISE:
        advice = f"Write {_WRITTEN_OTHERWISE[function]}."
    else:
        advice = suggestion(_OTHER_NAMES.get(function, function), FUNCTIONS)
    raise ModelError(f"there is no function {name}. {advice}")


def checked_arguments(function: str, given: Mapping[str, float]) -> tuple[float | None, ...]:
    """The numbers of one call in the function's order, from those that were `given` by name, and with the defaults.

    None stands for a default that the frequency of the data will settle.
    """
    numbers: list[float | None] = []
    for argument in FUNCTIONS[function]:
        if argument.name in given:
            numbers.append(_checked_number(function, argument, given[argument.name]))
        elif argument.is_required:
            raise ModelError(f"{usage(function)} lacks its {argument.name}. Add it, as in {function}(x, 4).")
        else:
            numbers.append(argument.default)
    return tuple(numbers)


def _checked_number(function: str, argument: Argument, number: float) -> float:
    """One argument of a call, as an int if it must be whole. A number outside its range is a ModelError."""
    is_in_range = argument.lowest <= number <= argument.highest
    if not is_in_range or (argument.is_whole and not number.is_integer()):
        kind = "a whole number" if argument.is_whole else "a number"
        raise ModelError(
            f"the {argument.name} of {usage(function)} is {number:g}. It must be {kind} from {argument.lowest:g} to "
            f"the limit of {argument.highest:g}."
        )
    return int(number) if argument.is_whole else number
