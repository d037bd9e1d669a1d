"""Whether a function that the user wrote, such as "a^2 + b^2" or "impact[gdp, policy]", is identified.

A function of the parameters can be identified in a model that is not. It is so if it stays constant along every
direction in which the parameters can move without changing the moments, such as the residual covariance. `identify`
decides that; this file reads the user's text for it, on behalf of `Verdict.identifies`.
"""

from ...identify.diagnosis import functions
from ...identify.local.generic import judge
from ...identify.local.verdict import LocalVerdict
from ...model import Expression, Model, ModelError
from ...model.building.vocabulary import Vocabulary
from ...model.errors import at_place, shortened


def is_identified_function(model: Model, text: str, generic_verdict: LocalVerdict | None) -> bool:
    """Whether the function in `text` is locally identified, at almost all parameter values.

    `generic_verdict` is the outcome of the model's rank condition at almost all values. It is worked out here if the
    caller doesn't have it. The answer is False for a singular model, in which no invertible A and B meet the
    restrictions.
    """
    with at_place(f"function ({shortened(text)})"):
        expressions = _in_free_parameters(model, text)
        try:
            local = generic_verdict or judge(model.structure)
            if local.rank is None:  # a singular model
                return False
            return functions.is_identified(model.structure, expressions, model.var.lags)
        except ZeroDivisionError:
            raise ModelError("it divides by something that the restrictions make zero. Correct it.") from None


def _in_free_parameters(model: Model, text: str) -> list[Expression]:
    """Parse `text` into exact expressions, written in the free parameters so that they can be differentiated.

    A parameter that a restriction solves for is replaced by its solution, and a known constant by its value. A text
    with a range of indices, such as "response[1,2,0:4]", gives one expression for each index.
    """
    structure = model.structure
    known_values = {name: value for name, value in model.known.items() if value is not None}
    replacements = {**structure.solved, **known_values}
    allowed_names = frozenset({*structure.parameters, *replacements, *model.known})
    vocabulary = Vocabulary(structure, model.names, allowed_names)
    return [expression.substitute(replacements) for expression in vocabulary.functions(text)]
