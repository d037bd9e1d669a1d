"""Users' functions, for every crossing of a scheme with a reduced form."""

import numpy as np

import svarid

from .features import SHOCKS
from .readings import BY_CHANCE, HORIZON, REPS, Reading

OUTPUT_PER_POINT = "cumulative[output, policy, h] / impact[rate, policy]"


def readings(case):
    """Return a ratio of responses and its standard errors, with any change of units undone."""
    ratio = case.result.evaluate(OUTPUT_PER_POINT, HORIZON)
    per_unit = case.unit("rate") / case.unit("output")
    if case.result.is_set_identified:  # the draws of a ratio have long tails, so only their medians can be compared
        return {"a ratio of responses": Reading(ratio.values * per_unit, BY_CHANCE)}
    return {"a ratio of responses": Reading(ratio.values * per_unit), "its errors": Reading(ratio.se * per_unit)}


def a_function_of_one_response_has_its_band(case):
    """In the last regime, one response gets the values and the bands of `irf`, with and without draws."""
    result = case.result
    last_regime = {"regime": case.scheme.regime_numbers[-1]} if case.scheme.has_regimes else {}
    drawn = {"bands": "posterior" if result.is_set_identified else "calibrated", "reps": REPS}
    place = (slice(None), case.variables.index("output"), case.shocks.index("policy"))
    for options in (last_regime, last_regime | drawn):
        responses = result.irf(HORIZON, **options)
        function = result.evaluate("response[output, policy, h]", HORIZON, **options)
        for member in ("values", "lower", "upper"):
            expected = getattr(responses, member)[place]
            np.testing.assert_allclose(getattr(function, member), expected, atol=1e-8, err_msg=member)


def the_verdict_on_a_function_foretells_the_fit(case):
    """Before any data, a named response is called lost just where the fit has no impacts for its shock."""
    functions = {shock: f"response[rate, {shock}, 1]" for shock in SHOCKS}
    statuses = svarid.check(case.model.replace(functions=functions)).functions
    for shock, impacts in zip(case.shocks, case.result.impact.T):
        assert (statuses[shock] == "lost") == np.isnan(impacts).all(), shock
    assert (statuses["policy"] == "bounded") == case.result.is_set_identified


PROPERTIES = (a_function_of_one_response_has_its_band, the_verdict_on_a_function_foretells_the_fit)
