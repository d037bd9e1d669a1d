"""The range of a function and the probability of a statement, for every crossing in which signs only bound a shock."""

import numpy as np
import pytest

import svarid

from .readings import BY_CHANCE, HORIZON, POLICY, Reading

OUTPUT_FALLS = "response[output, policy, h] < 0"


def readings(case):
    """Return the range of a function and the probability of a statement, by name. A point estimate has neither."""
    if not case.result.is_set_identified:
        return {}
    ends = case.result.evaluate("cumulative[rate, policy, h] - impact[rate, policy]", HORIZON, "none").identified_set
    # Adding 1 makes the tolerance a share of 1, and not of a probability that may be near zero.
    chances = 1 + case.result.probability(OUTPUT_FALLS, HORIZON).to_numpy()
    return {
        "range of a function": Reading(np.array([ends["lower"], ends["upper"]]) / case.unit("rate"), 1e-3),
        "probability of a statement": Reading(chances, BY_CHANCE / 2),
    }


def a_function_has_the_set_of_its_response(case):
    """A bare response has the range that `identified_set` gives it, and a search finds that range too."""
    if not case.result.is_set_identified:
        return
    bounds = case.result.identified_set(1)
    expected = np.array([bounds.lower, bounds.upper])[:, 1, case.variables.index("output"), POLICY]
    for function in ("response[output, policy, 1]", "max(response[output, policy, 1:1])"):
        ends = case.result.evaluate(function, bands="none").identified_set
        assert np.allclose([ends["lower"], ends["upper"]], expected, atol=1e-3 * np.abs(expected).max()), function


def a_stated_sign_is_certain_or_there_is_no_posterior(case):
    """Under signs, a stated one has the probability 1. A point estimate refuses the question."""
    if case.result.is_set_identified:
        assert case.result.probability("response[rate, policy, 0:1] >= 0") == 1, "the probability of a stated sign"
    else:
        with pytest.raises(svarid.ModelError, match="no posterior"):
            case.result.probability(OUTPUT_FALLS)


PROPERTIES = (a_function_has_the_set_of_its_response, a_stated_sign_is_certain_or_there_is_no_posterior)
