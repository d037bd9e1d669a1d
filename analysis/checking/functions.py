"""Whether a function that the user wrote, such as "a^2 + b^2" or "impact[gdp, policy]", is identified.

A function of the parameters can be identified in a model that is not. It is so if it stays constant along every
direction in which the parameters can move without changing the moments. `identify` decides that; this file reads the
user's text for it.
"""

from ...identify.diagnosis import functions
from ...identify.local.generic import judge
from ...identify.local.verdict import LocalVerdict
from ...model import Expression, Model, ModelError
from ...model.building.vocabulary import Vocabulary
from ...model.errors import at_place, shortened


def is_identified_function(model: Model, text: str, generic_verdict: LocalVerdict | None) -> bool:
    """Whether the function in `text` is locally identified, at almost all parameter values.

    `generic_verdict` is the model's verdict at almost all values, if the caller has it. Nothing is identified in a
    singular model, which has no rank.
    """
    with at_place(f"function ({shortened(text)})"):
        expressions = _in_free_parameters(model, text)
        try:
            local = generic_verdict or judge(model.structure)
            if local.rank is None:
                return False
            return functions.is_identified(model.structure, expressions, model.var.lags)
        except ZeroDivisionError:
            raise ModelError("it divides by something that the restrictions make zero. Correct it.") from None


def _in_free_parameters(model: Model, text: str) -> list[Expression]:
    """The expressions in `text`, one for each member of a range, with solved parameters and constants put in."""
    structure = model.structure
    known_values = {name: value for name, value in model.known.items() if value is not None}
    replacements = {**structure.solved, **known_values}
    allowed_names = frozenset({*structure.parameters, *replacements, *model.known})
    vocabulary = Vocabulary(structure, model.names, allowed_names)
    return [expression.substitute(replacements) for expression in vocabulary.functions(text)]
