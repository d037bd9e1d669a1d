"""What must hold of the draws, of `stable` and of the forecast's standard error in every crossing."""

import numpy as np

from .readings import HORIZON, REPS, VARIABLE, Reading, in_standard_terms


def readings(case):
    """Return the standard error of the forecast. Under signs it is a median of random draws, and is left out."""
    if case.result.is_set_identified:
        return {}
    errors = case.result.fevd(HORIZON, "none").forecast_se
    return {"forecast's standard error": Reading(in_standard_terms(case, errors, VARIABLE))}


def the_draws_are_those_behind_the_bands(case):
    """With only stable draws kept, their shares have the quantiles that `fevd` gives, and the same share is dropped."""
    draws = case.result.draws(REPS, stable=True)
    shares = case.result.fevd(HORIZON, draws.bands, 0.8, reps=REPS, stable=True)
    quantiles = np.quantile(draws.shares(HORIZON), [0.1, 0.9], axis=0)
    np.testing.assert_allclose(quantiles, [shares.lower, shares.upper], atol=1e-8)
    assert draws.unstable_share == shares.unstable_share

    # In each draw A·P = B, wherever all that enters a cell is identified.
    misfit = draws.A @ draws.impact - draws.B
    assert np.abs(np.nan_to_num(misfit)).max() < 1e-6


PROPERTIES = (the_draws_are_those_behind_the_bands,)
