"""The casebook in the explorer: a case to change, or an exercise whose answer stays on the server."""

from typing import Any

from ..analysis.checking.verdict import check
from ..casebook import NAMES, Case, case
from ..model import ModelError, loads
from ..model.limits import whole_number
from .editing import without


def listed_cases() -> list[dict[str, Any]]:
    """An exercise goes by its number, as a title would give its answer away."""
    cases = ((number, case(name)) for number, name in enumerate(NAMES, 1))
    return [{"number": number, "title": own.title, "name": own.name} for number, own in cases if not own.V]


def _numbered(number: int) -> Case:
    return case(NAMES[whole_number(number, "case", 1, len(NAMES)) - 1])


def case_text(number: int, exercise: bool) -> str:
    found = _numbered(number)
    if found.V:
        raise ModelError(
            f"{found.name} is a set of matrices, and no model. See it with `svarid casebook {found.name}`."
        )
    return without(found.path.read_text(encoding="utf-8"), "case", *(("title", "source", "description") * exercise))


def marked(text: str, number: int, guess: str) -> dict[str, Any]:
    """The guess is judged on the model as it now stands. The lesson is only for the case as it was set."""
    model, found = loads(text), _numbered(number)
    status = check(model).status
    opening = "" if not guess else "Right. " if guess == status else "No. "
    is_as_set = model.structure == loads(case_text(number, True)).structure
    lesson = f"{found.title}. {found.lesson} Source: {found.source}." if is_as_set else ""
    return {"remark": f"{opening}It is {status.replace('not-', 'not ')}.", "lesson": lesson}
