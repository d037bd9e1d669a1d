"""The parts, the levels and the bands of a history, for every crossing of a scheme with a reduced form."""

import numpy as np

import svarid

from .readings import POLICY, REPS, SHOCK, VARIABLE, Reading, in_standard_terms


def readings(case):
    """Return the exogenous series' part in history, and the errors of the shocks' parts, by name."""
    if case.result.is_set_identified:
        return {}
    history = case.result.historical_decomposition("delta")
    by_name = {"errors of the history": Reading(in_standard_terms(case, history.se, VARIABLE, SHOCK), 1e-4)}
    if case.form.has_oil:
        by_name["exogenous part of history"] = Reading(in_standard_terms(case, history.exogenous, VARIABLE))
    return by_name


def a_history_in_levels_adds_up_to_the_data(case):
    """The model is fitted again, to data that give the case's own series once they are differenced."""
    data = case.data
    data["output"] = data["output"].cumsum()
    history = svarid.fit(case.model, data, transform={"output": "diff"}).historical_decomposition(levels=True)
    total = history.baseline + history.other + np.nansum(history.values, axis=2)
    observed = data[list(case.variables)].to_numpy()[-len(total) :]
    assert np.allclose(total, observed, atol=1e-8 * np.abs(observed).max()), "the sum of the parts"
    assert history.exogenous.any() == case.form.has_oil, "the part of the exogenous series"


def a_counterfactual_has_the_band_of_the_shock_that_it_takes_out(case):
    """Both come from the same draws. Plain quantiles keep this check quick."""
    bands = "posterior" if case.result.is_set_identified else "bootstrap"
    history = case.result.historical_decomposition(bands, reps=REPS)
    without_policy = case.result.counterfactual("policy", bands=bands, reps=REPS)
    assert np.allclose(history.data - without_policy.lower, history.upper[..., POLICY]), "the band without policy"


PROPERTIES = (a_history_in_levels_adds_up_to_the_data, a_counterfactual_has_the_band_of_the_shock_that_it_takes_out)
