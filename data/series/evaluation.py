"""Following the steps of a formula, period by period.

In each period a series has a number, is *missing*, or has a *fault*. It is missing where an input is missing, as in the
first period of a difference. It has a fault where its inputs exist but it can't be computed, as with the logarithm of
−3. A fault is not raised at once, since it may lie in a period that the model never uses. It is handed on to every
value that depends on it, and becomes a DataError only if one of those is needed.

A `slot` is a period's position on the timeline.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...model import DataError, limits
from ...model.errors import counted
from ...model.series.definitions import Definition
from ...model.series.formula import Call, Name, Number, Operation
from ...model.series.functions import usage
from ..advice import located
from ..table import Table, is_text
from ..transforms import LARGEST_VALUE
from . import filters
from .timeline import Timeline

NO_FAULT = -1

WITHIN_A_PERIOD: dict[str, np.ufunc] = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}
_OPERATIONS: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TOO_LARGE = f"a value is infinite, or beyond the limit of {LARGEST_VALUE:g}"
_QUARTERLY_SMOOTHING = 1600


class Values(NamedTuple):
    """A series, or a part of a formula. Both arrays have one entry for each period."""

    numbers: np.ndarray
    """They are nan where the series is missing or has a fault."""
    faults: np.ndarray
    """The position of each period's fault in the evaluator's list, or NO_FAULT."""

    @property
    def is_missing(self) -> np.ndarray:
        """A mask of the periods that have neither a number nor a fault."""
        return np.isnan(self.numbers) & (self.faults == NO_FAULT)


@dataclass(frozen=True)
class Fault:
    """Why a value could not be computed."""

    series: str
    """The series in whose formula it arose."""
    slot: int
    problem: str
    spread_by: str = ""
    """A function, such as mean, that carried it to other periods, so that no choice of `sample` avoids it."""
    text_column: int | None = None
    """The position of a column, if the fault is stray text in it."""

    def error(self, timeline: Timeline) -> DataError:
        """The error to raise if the value is needed. It names the series, the date, the cause and the remedy."""
        if self.text_column is not None:
            try:  # the table's own error knows which setting would read the text
                timeline.row_at(self.slot).numbers(self.text_column)
            except DataError as error:
                return located(error, f"series {self.series}")
        if self.spread_by:
            remedy = (
                f"Correct the data or the formula. Or, since {self.spread_by} also uses the rows outside `sample`, "
                f"choose a `sample` without that period and write {self.spread_by}(in_sample(...))."
            )
        else:
            remedy = "Correct the data or the formula, or choose a `sample` that doesn't need that period."
        return DataError(f"{timeline.place(self.slot)}, series {self.series}: {self.problem}. {remedy}")


def with_defaults(call: Call, per_year: int | None) -> tuple[float, ...]:
    """A call's numbers, with the defaults for data that have `per_year` periods in a year.

    The λ of hp_cycle is 1600·(per_year / 4)⁴, as Ravn and Uhlig (2002) advise. The h and p of hamilton_cycle are two
    years and one year. If the frequency is needed and unknown, that is a DataError.
    """
    given = tuple(number for number in call.numbers if number is not None)
    if len(given) == len(call.numbers):
        return given
    if per_year is None:
        raise DataError(
            f"{call.function} has defaults only for yearly to monthly data, or undated data with a `frequency`. "
            f"Give all the numbers of {usage(call.function)}."
        )
    defaults: dict[str, list[float]] = {
        "hp_cycle": [_QUARTERLY_SMOOTHING * (per_year / 4) ** 4],
        "hamilton_cycle": [2 * per_year, per_year],
    }
    return tuple(number or default for number, default in zip(call.numbers, defaults[call.function]))


def readable_numbers(table: Table, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Column k as floats, with nan for stray text; and a mask of the rows that hold such text.

    A column that is mostly text is a DataError at once.
    """
    column = table.columns[k]
    if column.dtype != object or is_text(column):
        return table.numbers(k), np.zeros(len(column), dtype=bool)
    is_stray_text = np.array([isinstance(cell, str) for cell in column])
    cells = np.where(is_stray_text, np.nan, column)
    return replace(table.take_columns([k]), columns=(cells,)).numbers(0), is_stray_text


class Evaluator:
    """The series that have been computed so far from one table, and the list of their faults."""

    def __init__(self, timeline: Timeline, in_sample: np.ndarray, per_year: int | None) -> None:
        """Start with no series. `in_sample` marks the slots within the setting `sample`."""
        self.timeline = timeline
        self.in_sample = in_sample
        self.per_year = per_year
        self.series: dict[str, Values] = {}
        self.faults: list[Fault] = []
        self._name = ""  # of the series that is being computed

    @np.errstate(all="ignore")  # every result that is not finite becomes a fault
    def add(self, definition: Definition) -> None:
        """Compute one series, whose formula may use those that were added before it."""
        self._name = definition.name
        stack: list[Values] = []
        for step in definition.steps:
            match step:
                case Number(value):
                    stack.append(self._sound(np.full(self.timeline.length, value)))
                case Name(name) if name in definition.earlier:
                    stack.append(self.series[name])
                case Name(name):
                    stack.append(self._column(name))
                case Operation(operator):
                    right = stack.pop()
                    stack.append(self._combined(operator, stack.pop(), right))
                case Call():
                    stack.append(self._applied(step, stack.pop()))
        self.series[definition.name] = stack.pop()

    def _sound(self, numbers: np.ndarray) -> Values:
        """These numbers, with no faults."""
        return Values(numbers, np.full(len(numbers), NO_FAULT))

    def _flagged(
        self, values: Values, is_bad: np.ndarray, problem: Callable[[int], str], text_column: int | None = None
    ) -> Values:
        """The values with a fault in each slot that `is_bad` and has none yet. `problem(slot)` words it.

        `text_column` is the position of the table's column, if the fault is stray text in it.
        """
        slots = np.flatnonzero(is_bad & (values.faults == NO_FAULT))
        faults = values.faults.copy()
        faults[slots] = len(self.faults) + np.arange(len(slots))
        self.faults += [Fault(self._name, slot, problem(slot), text_column=text_column) for slot in slots.tolist()]
        return Values(np.where(faults == NO_FAULT, values.numbers, np.nan), faults)

    def _column(self, name: str) -> Values:
        """A column of the table. Stray text and infinite values in it are faults."""
        table = self.timeline.table
        k = table.find(name)
        numbers, is_stray_text = readable_numbers(table, k)
        values = self._sound(self.timeline.spread(numbers, np.nan))
        text_slots = self.timeline.spread(is_stray_text, False)
        values = self._flagged(values, text_slots, lambda _: f"{name} holds text", text_column=k)
        return self._flagged(values, np.abs(values.numbers) > LARGEST_VALUE, lambda _: f"in {name}, {_TOO_LARGE}")

    def _combined(self, operator: str, left: Values, right: Values) -> Values:
        """The result of + - * / or ^. Where either side is missing it is missing, whatever the other side holds."""
        is_missing = left.is_missing | right.is_missing
        numbers = np.where(is_missing, np.nan, _OPERATIONS[operator](left.numbers, right.numbers))
        faults = np.where(is_missing, NO_FAULT, np.maximum(left.faults, right.faults))

        def problem(slot: int) -> str:
            """The words for an operation that gave no usable number in this slot."""
            first = left.numbers[slot]
            second = right.numbers[slot]
            if operator == "/" and second == 0:
                return f"there is a division by zero ({first:g} / 0)"
            if operator == "^" and first <= 0:
                return f"{first:g} to the power {second:g} is not a finite real number"
            return _TOO_LARGE

        is_usable = np.abs(numbers) <= LARGEST_VALUE
        return self._flagged(Values(numbers, faults), ~is_missing & ~is_usable, problem)

    def _applied(self, call: Call, x: Values) -> Values:
        """The result of a function of the series x."""
        if call.function in WITHIN_A_PERIOD:
            return self._within_a_period(call, x)
        numbers = with_defaults(call, self.per_year)
        match call.function:
            case "in_sample":
                return Values(np.where(self.in_sample, x.numbers, np.nan), np.where(self.in_sample, x.faults, NO_FAULT))
            case "fill_missing":
                return Values(np.where(x.is_missing & self.timeline.has_row, numbers[0], x.numbers), x.faults)
            case "lag":
                return _lagged(x, int(numbers[0]))
            case "diff":
                return self._combined("-", x, _lagged(x, int(numbers[0])))
            case "moving_average":
                return _moving_average(x, int(numbers[0]))
            case "cumsum":
                return self._running_sum(call, x)
        return self._from_all_periods(call, numbers, x)

    def _within_a_period(self, call: Call, x: Values) -> Values:
        """The logarithm, exponential, square root or absolute value of x."""
        numbers = WITHIN_A_PERIOD[call.function](x.numbers)
        reasons = {
            "log": "is not positive, so it has no logarithm",
            "sqrt": "is negative, so it has no square root",
            "exp": "is too large for exp",
        }

        def problem(slot: int) -> str:
            """The words for an argument that the function can't take."""
            return f"{call.operand} is {x.numbers[slot]:g}, which {reasons[call.function]}"

        is_usable = np.abs(numbers) <= LARGEST_VALUE
        return self._flagged(Values(numbers, x.faults), ~x.is_missing & ~is_usable, problem)

    def _running_sum(self, call: Call, x: Values) -> Values:
        """The sum of x from its first value on. After a gap or a fault the sum is unknown, so that is handed on."""
        x = self._with_gaps_flagged(call, x)
        numbers = np.where(np.isnan(x.numbers), np.nan, np.nancumsum(x.numbers))
        return self._spread(call, x, Values(numbers, x.faults), only_forwards=True)

    def _from_all_periods(self, call: Call, numbers: tuple[float, ...], x: Values) -> Values:
        """The mean of x, or its deviation from a trend. Each value depends on all of x, and so on any fault in it."""
        if call.function == "hp_cycle":
            x = self._with_gaps_flagged(call, x)
        if (x.faults != NO_FAULT).any():
            return self._spread(call, x, x, only_forwards=False)

        count = int((~x.is_missing).sum())
        if call.function == "mean":
            _require_values(call, count, 1)
            return self._sound(np.full(len(x.numbers), np.nanmean(x.numbers)))
        if call.function == "detrend":
            degree = int(numbers[0])
            _require_values(call, count, degree + 2)
            return self._sound(filters.detrended(x.numbers, degree))
        if call.function == "hp_cycle":
            _require_values(call, count, 4)
            return self._sound(filters.hp_cycle(x.numbers, numbers[0]))
        h, p = map(int, numbers)
        limits.check_array(len(x.numbers) * p, "The regressors of hamilton_cycle", "Lower its p.")
        _, is_complete = filters.hamilton_regression(x.numbers, h, p)
        _require_values(call, int(is_complete.sum()), p + 2, " with all their lags")
        return self._sound(filters.hamilton_cycle(x.numbers, h, p))

    def _with_gaps_flagged(self, call: Call, x: Values) -> Values:
        """The series with a fault in each missing period between its first value and its last."""
        is_present = ~x.is_missing
        has_begun = np.logical_or.accumulate(is_present)
        goes_on = np.logical_or.accumulate(is_present[::-1])[::-1]
        problem = f"{call.operand} is missing, and {call.function} needs an unbroken run of values"
        return self._flagged(x, x.is_missing & has_begun & goes_on, lambda _: problem)

    def _spread(self, call: Call, x: Values, result: Values, only_forwards: bool) -> Values:
        """The `result` of a call, with the first fault of its argument x carried to all periods that depend on it.

        Those are the later periods if `only_forwards`, and otherwise all. Where x is missing, the result stays missing.
        """
        faulty_slots = np.flatnonzero(x.faults != NO_FAULT)
        if not len(faulty_slots):
            return result
        first = faulty_slots[0]
        is_reached = ~x.is_missing | (call.function == "mean")
        if only_forwards:
            is_reached[:first] = False
        self.faults.append(replace(self.faults[x.faults[first]], spread_by=call.function))
        faults = np.where(is_reached, len(self.faults) - 1, NO_FAULT)
        return Values(np.where(is_reached, np.nan, result.numbers), faults)


def _lagged(x: Values, k: int) -> Values:
    """The series k periods earlier, with its faults."""
    return Values(filters.shifted(x.numbers, k), filters.shifted(x.faults, k, NO_FAULT))


def _moving_average(x: Values, k: int) -> Values:
    """The mean of x in each period and the k − 1 before it. It is missing if any of those is."""
    is_missing = filters.trailing_windows(x.is_missing, k, True).any(axis=1)
    faults = filters.trailing_windows(x.faults, k, NO_FAULT).max(axis=1)
    return Values(filters.trailing_windows(x.numbers, k).mean(axis=1), np.where(is_missing, NO_FAULT, faults))


def _require_values(call: Call, count: int, fewest: int, which: str = "") -> None:
    """Raise a DataError if a function has too few values to be computed. `which` may say what values count."""
    if count < fewest:
        raise DataError(
            f"{call.function} needs at least {counted(fewest, 'value')} of {call.operand}{which}, and there are "
            f"{count}. Check the data and the function's numbers."
        )
