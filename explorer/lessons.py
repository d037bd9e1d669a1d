"""The casebook in the explorer: a case to change, or an exercise whose answer stays on the server."""

from typing import Any

from ..analysis.checking.verdict import check
from ..casebook import NAMES, Case, case
from ..model import ModelError, loads
from ..model.limits import whole_number
from .documents import without_keys


def listed_cases() -> list[dict[str, Any]]:
    """The cases that the page offers: all but those that are only a set of matrices, and no model.

    Each has its number, by which an exercise goes, as a title would give its answer away.
    """
    listed = []
    for number, name in enumerate(NAMES, 1):
        offered = case(name)
        if not offered.V:
            listed.append({"number": number, "title": offered.title, "name": offered.name})
    return listed


def _numbered_case(number: int) -> Case:
    """The case with this number, counted from 1."""
    return case(NAMES[whole_number(number, "case", 1, len(NAMES)) - 1])


def case_text(number: int, exercise: bool) -> str:
    """The model file of a case, without its answer. For an exercise, the words that hint at the answer go too."""
    chosen = _numbered_case(number)
    if chosen.V:
        raise ModelError(
            f"{chosen.name} is a set of matrices, and no model. See it with `svarid casebook {chosen.name}`."
        )
    hints = ("title", "source", "description") if exercise else ()
    return without_keys(chosen.path.read_text(encoding="utf-8"), "case", *hints)


def judge_guess(text: str, number: int, guess: str) -> dict[str, Any]:
    """A remark on a student's guess at the status of the model `text`, and the lesson of the case with this number.

    An empty guess only asks for the answer. The guess is judged on the model as it now stands, but the lesson is given
    only if the model is still the one that the case set.
    """
    model = loads(text)
    chosen = _numbered_case(number)
    status = check(model).status
    remark = f"It is {status.replace('not-', 'not ')}."
    if guess:
        remark = f"Right. {remark}" if guess == status else f"No. {remark}"
    is_as_set = model.structure == loads(case_text(number, exercise=True)).structure
    lesson = f"{chosen.title}. {chosen.lesson} Source: {chosen.source}." if is_as_set else ""
    return {"remark": remark, "lesson": lesson}
