"""The casebook in the explorer, which is svarid's page in the browser.

The *casebook* is a collection of example models, each with a lesson on identification. A user can open a *case* to
change it, or as an *exercise*: the student guesses whether it is identified, and the answer stays on the server.
"""

from typing import Any

from ..analysis.checking.verdict import check
from ..casebook import NAMES, Case, case
from ..model import ModelError, loads
from ..model.limits import whole_number
from .documents import without_keys


def listed_cases() -> list[dict[str, Any]]:
    """The number, title and name of each case that the page offers. A case that states no model is left out.

    An exercise is shown by its number, since its title would give the answer away.
    """
    listed = []
    for number, name in enumerate(NAMES, 1):
        offered = case(name)
        states_a_model = not offered.V  # V holds the bare matrices of a case that only illustrates the Rado condition
        if states_a_model:
            listed.append({"number": number, "title": offered.title, "name": offered.name})
    return listed


def _numbered_case(number: int) -> Case:
    """The case that the page asks for by its number, counted from 1. A number out of range is a ModelError."""
    return case(NAMES[whole_number(number, "case", 1, len(NAMES)) - 1])


def case_text(number: int, exercise: bool) -> str:
    """The model file of a case, without its answer. For an exercise, the words that hint at the answer go too."""
    chosen = _numbered_case(number)
    if chosen.V:  # it has only the matrices V_i of the Rado condition
        raise ModelError(
            f"{chosen.name} is a set of matrices, and no model. See it with `svarid casebook {chosen.name}`."
        )
    hints = ("title", "source", "description") if exercise else ()
    return without_keys(chosen.path.read_text(encoding="utf-8"), "case", *hints)  # the table [case] has the answer


def judge_guess(text: str, number: int, guess: str) -> dict[str, Any]:
    """Mark a student's guess, such as "just-identified", for the model `text`, and give the lesson of case `number`.

    An empty guess only asks for the answer. The student may have edited the model. The guess is judged on the model as
    it now stands, but the lesson is given only if its restrictions are still those of the case.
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
