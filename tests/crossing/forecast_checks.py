"""Forecasts in the data's own units and under given shocks, for every crossing of a scheme with a reduced form.

A case's variables have no transform. So the check of levels fits the case's model a second time, to data that give the
case's own series once they are transformed.
"""

import numpy as np

import svarid

from .readings import BY_CHANCE, HORIZON, POLICY, REPS, VARIABLE, Reading, future_of, in_standard_terms

TIGHTENING = {"policy": [1, None, -0.5]}


def readings(case):
    """Return the forecast under a path of the policy shock, and its errors, by name."""
    forecast = case.result.forecast(HORIZON, shock_paths=TIGHTENING, **future_of(case))
    effect = Reading(in_standard_terms(case, forecast.values - forecast.baseline, VARIABLE))
    errors = Reading(in_standard_terms(case, forecast.se, VARIABLE))
    if case.result.is_set_identified:
        effect = effect._replace(tolerance=BY_CHANCE)
        errors = errors._replace(tolerance=BY_CHANCE)
    return {"effect of given shocks": effect, "errors under given shocks": errors}


def a_given_shock_moves_the_forecast_by_its_response(case):
    """One policy shock adds its impulse response to the baseline: that of the last regime, or the posterior median."""
    last_regime = {"regime": case.scheme.regime_numbers[-1]} if case.scheme.has_regimes else {}
    responses = case.result.irf(HORIZON - 1, "none", **last_regime).values[..., POLICY]
    forecast = case.result.forecast(HORIZON, "none", shock_paths={"policy": [1]}, **future_of(case))
    assert np.allclose(forecast.values - forecast.baseline, responses), "the effect of a given shock"


def a_forecast_in_levels_undoes_the_transforms(case):
    """Levels are the forecast with its transforms undone, and a condition on a level fixes the sum of the changes."""
    data = case.data
    data["output"] = np.exp(data["output"].cumsum() / 400)
    result = svarid.fit(case.model, data, transform={"output": "400*dlog"})
    output = case.variables.index("output")
    last = data["output"].iloc[-1]
    target = last * 1.04
    given = future_of(case)

    growth = result.forecast(HORIZON, "none", **given).values[:, output]
    in_levels = result.forecast(HORIZON, "none", levels=True, **given).values[:, output]
    assert np.allclose(in_levels, last * np.exp(growth.cumsum() / 400)), "the level of output"

    given |= {"shock_paths": TIGHTENING, "conditions": {"output": [None, target]}}
    held = result.forecast(HORIZON, "auto", levels=True, reps=REPS, **given)
    assert held.lower[1, output] == held.upper[1, output] == target, "the condition on the level"
    assert held.lower[0, output] < held.upper[0, output], "the step before the condition, which is free"


PROPERTIES = (a_given_shock_moves_the_forecast_by_its_response, a_forecast_in_levels_undoes_the_transforms)
