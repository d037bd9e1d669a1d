"""What the user is told about the series of [var.series]: how each was made, which use the future, and likely slips."""

from collections.abc import Sequence

from ...model.series.definitions import Definition
from ...model.series.formula import Call
from ...model.series.functions import FUNCTIONS
from ...model.settings import Transform
from ..table import Table, folded
from .evaluation import with_defaults

_FROM_ALL_ROWS = ("mean", "detrend", "hp_cycle", "hamilton_cycle", "cumsum")


def recipe_notes(definitions: Sequence[Definition], per_year: int | None) -> list[str]:
    """A sentence for each series, with its formula and any defaults that the frequency of the data settled."""
    notes = []
    for definition in definitions:
        defaults = dict.fromkeys(words for call in definition.calls for words in _defaults_taken(call, per_year))
        ending = f", with {' and '.join(defaults)}" if defaults else ""
        notes.append(f"Made the series {definition.name} = {definition.formula}{ending}.")
    return notes


def _defaults_taken(call: Call, per_year: int | None) -> list[str]:
    """The numbers of a call that the user left to the frequency of the data, each as in "lambda = 1600"."""
    numbers = zip(FUNCTIONS[call.function], call.numbers, with_defaults(call, per_year))
    return [f"{argument.name} = {taken:g}" for argument, given, taken in numbers if given is None]


def reach_notes(definitions: Sequence[Definition], table: Table) -> list[str]:
    """For a model with a `sample`, a sentence that names the functions which also used the rows outside it, if any."""
    functions: dict[str, None] = {}
    for definition in definitions:
        for call in definition.calls:
            if call.function in _FROM_ALL_ROWS and not _is_kept_to_sample(call, definition):
                functions[call.function] = None
    if not functions:
        return []
    extent = f"{table.when(0)} to {table.when(-1)}"
    return [f"The rows for {_in_words(list(functions))} are all those of the data, {extent}, and not only the sample."]


def _is_kept_to_sample(call: Call, definition: Definition) -> bool:
    """Whether a call's series is in_sample(...) itself. The last step of an argument stands just before its call."""
    argument = definition.steps[definition.steps.index(call) - 1]
    return isinstance(argument, Call) and argument.function == "in_sample"


def future_warnings(definitions: Sequence[Definition]) -> list[str]:
    """A warning of one line for the series that a two-sided filter enters, and another for those that a lead enters.

    A series counts if it is made from one that counts. A VAR takes its residuals for news, which they are not if the
    variables already hold later values.
    """
    filtered: list[str] = []
    leading: list[str] = []
    for definition in definitions:
        has_filter = any(call.function == "hp_cycle" for call in definition.calls)
        has_lead = any(call.function == "lag" and (call.numbers[0] or 0) < 0 for call in definition.calls)
        if has_filter or set(definition.earlier) & set(filtered):
            filtered.append(definition.name)
        if has_lead or set(definition.earlier) & set(leading):
            leading.append(definition.name)
    warnings = []
    if filtered:
        warnings.append(
            f"hp_cycle is a two-sided filter, so {_subject(filtered)} the future; hamilton_cycle is one-sided."
        )
    if leading:
        warnings.append(f"A negative lag is a lead, so {_subject(leading)} the future.")
    return warnings


def near_miss_warnings(unused: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """A warning for each unused series whose name differs only in its letter case from a column that the model uses."""
    return [
        f"The model uses the column {name} as it was read. For the series {series}, use exactly that spelling."
        for series in unused
        for name in wanted
        if folded(name) == folded(series)
    ]


def idle_transform_warnings(
    transforms: Sequence[Transform], ingredients: Sequence[str], wanted: Sequence[str]
) -> list[str]:
    """A warning for each transform of a column that only the formulas read, since they see it untransformed.

    `ingredients` are the columns that the formulas read, and `wanted` those that the model uses.
    """
    only_in_formulas = set(map(folded, ingredients)) - set(map(folded, wanted))
    return [
        f"The transform of {transform.column} has no effect: series are made before any transform. Put it in the "
        "formula."
        for transform in transforms
        if folded(transform.column) in only_in_formulas
    ]


def _subject(names: Sequence[str]) -> str:
    """The series with their verb: "gap uses", or "gap, hours and wage use"."""
    verb = "uses" if len(names) == 1 else "use"
    return f"{_in_words(names)} {verb}"


def _in_words(names: Sequence[str]) -> str:
    """Names as a sentence lists them: "gap, hours and wage"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
