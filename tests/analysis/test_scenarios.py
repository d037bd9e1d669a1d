"""Forecasts, conditions on them, and counterfactual histories.

Most tests use the recursive model of tests/recursive_model.py, whose data end in 2009Q3. Arrays of forecasts are
(step, variable). In a condition, None leaves a step free.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from recursive_model import (
    MODEL,
    NOBS,
    REALGDP,
    RESIDUAL_DF,
    RESULT,
    TBILRATE,
    by_finite_differences,
    moving_average,
)
from scenario_coverage import study
from statsmodels.tsa.api import VAR, VECM

import svarid
from svarid import DataError, Model, ModelError
from witnesses import assert_close, growth

US = svarid.us_macro()
LEVELS = 100 * np.log(US[["realgdp", "realcons", "realinv"]])
RECURSIVE = Model(C="cholesky", variables=["realgdp", "realcons", "realinv"])

CONDITIONS = {"tbilrate": [0.5, None, 1.0], "infl": [None, 2.0]}
# The same conditions, by their positions in a path that is stacked step by step: 3·step + variable.
STACKED_CONDITIONS = {2: 0.5, 4: 2.0, 8: 1.0}


class StackedForecast(NamedTuple):
    """A forecast of `RESULT`'s three variables, worked out from the stacked system."""

    values: np.ndarray
    """(step, variable): the expected path."""
    shocks: np.ndarray
    """(step, shock): the smallest shocks that meet the conditions."""
    shock_variances: np.ndarray
    """(step, variable): the variance that future shocks leave around the path, if the estimates are true."""


def next_without_shocks(reduced, rows):
    """Return the row that follows `rows` in a VAR with a constant, if no shock occurs."""
    latest_first = rows[::-1][: reduced.lags]
    return reduced.coefficients @ np.append(latest_first, 1)


def stacked_system(reduced, impact, horizon):
    """Return b and M in y = b + Me, where y and e stack the variables and the shocks of the next `horizon` steps.

    So b is the path with no shocks, and block (h, s) of M is the response at step h to the shocks of step s.
    """
    rows = list(reduced.series.values[-reduced.lags :])
    for _ in range(horizon):
        rows.append(next_without_shocks(reduced, rows))
    baseline = np.ravel(rows[reduced.lags :])

    responses = moving_average(reduced, horizon) @ impact
    n = reduced.n
    M = np.zeros((horizon, n, horizon, n))
    for h in range(horizon):
        for s in range(h + 1):
            M[h, :, s, :] = responses[h - s]
    return baseline, M.reshape(horizon * n, horizon * n)


def stacked_forecast(reduced, impact, horizon, conditions, is_usable):
    """Return the forecast that meets the stacked `conditions` with those shocks for which `is_usable` is true.

    Let R be the rows of M that have conditions, and G the pseudo-inverse of R with its unusable columns set to zero.
    The shocks are G times the conditions' distance from b. Further shocks move the path by M − MGR, as the usable
    ones must undo their effect on the conditions.
    """
    baseline, M = stacked_system(reduced, impact, horizon)
    positions = list(conditions)
    R = M[positions]
    G = np.linalg.pinv(R * np.tile(is_usable, horizon))
    shocks = G @ (list(conditions.values()) - baseline[positions])
    effects_of_further_shocks = M - M @ G @ R
    return StackedForecast(
        values=(baseline + M @ shocks).reshape(horizon, -1),
        shocks=shocks.reshape(horizon, -1),
        shock_variances=(effects_of_further_shocks**2).sum(axis=1).reshape(horizon, -1),
    )


def test_the_first_step_and_its_dates():
    forecast = RESULT.forecast(8)
    assert forecast.values[0] == pytest.approx([1.125, 2.340, 0.193], abs=5e-4)
    assert str(forecast.periods[0]) == "2009Q4"
    assert str(forecast.periods[-1]) == "2011Q3"
    assert "2009Q4" in str(forecast)


def test_a_var_agrees_with_statsmodels():
    data = growth().join(US[["unemp"]])
    future_unemp = np.array([9.0, 8, 7, 7, 6])
    result = svarid.fit(
        RECURSIVE, data, lags=3, deterministic=["constant", "quadratic trend"], exogenous=["unemp"], exogenous_lags=1
    )

    # statsmodels takes the lag of the exogenous series as a second series.
    past_exogenous = np.column_stack([data["unemp"], data["unemp"].shift(1).fillna(0)])
    future_exogenous = np.column_stack([future_unemp, [data["unemp"].iloc[-1], *future_unemp[:-1]]])
    peer = VAR(growth().to_numpy(), past_exogenous).fit(3, trend="ctt")
    expected = peer.forecast(growth().to_numpy()[-3:], 5, future_exogenous)

    # The future can be given in many forms. Dates, columns and steps that the forecast doesn't need are ignored.
    dated = pd.DataFrame({"unemp": [5.0, *future_unemp], "other": 1}, pd.period_range("2009Q3", periods=6, freq="Q"))
    for future in ({"unemp": future_unemp}, future_unemp, dated, dated["unemp"], [*future_unemp, 1]):
        assert_close(result.forecast(5, exogenous=future).values, expected, 1e-8)

    with pytest.raises(DataError, match="needs the exogenous series unemp from 2010Q2 on"):
        result.forecast(5, exogenous={"unemp": [9, 8]})


@pytest.mark.parametrize(
    ("terms", "peer_terms"),
    [(["constant"], "co"), (["restricted constant"], "ci"), (["constant", "restricted trend", "seasonal"], "coli")],
)
def test_a_vecm_agrees_with_statsmodels(terms, peer_terms):
    seasons = 4 if "seasonal" in terms else 0
    peer = VECM(LEVELS.to_numpy(), k_ar_diff=2, coint_rank=1, deterministic=peer_terms, seasons=seasons).fit()
    peer_values, peer_lower, _ = peer.predict(6, alpha=0.1)
    result = svarid.fit(RECURSIVE, LEVELS, lags=3, rank=1, deterministic=terms)
    forecast = result.forecast(6)
    np.testing.assert_allclose(forecast.values, peer_values, atol=1e-6)

    # statsmodels takes the estimates as true, and so its bands are somewhat narrower.
    width_ratios = (forecast.values - forecast.lower) / (peer_values - peer_lower)
    assert width_ratios.min() > 1.02
    assert width_ratios.max() < 1.4

    simulated = result.forecast(6, "calibrated", reps=400)
    np.testing.assert_allclose(simulated.se, forecast.se, rtol=0.2)
    middle_of_band = (simulated.lower + simulated.upper) / 2
    assert (np.abs(middle_of_band - peer_values) < forecast.se / 2).all()


@pytest.mark.parametrize(
    ("conditions", "shocks"), [(None, None), (CONDITIONS, None), (CONDITIONS, ["demand", "policy"])]
)
def test_forecasts_and_their_errors_are_those_of_the_stacked_system(conditions, shocks):
    """The witness is `stacked_forecast`, with finite differences for the error that comes from the estimates."""
    stacked_conditions = STACKED_CONDITIONS if conditions else {}
    is_usable = np.array([shocks is None or name in shocks for name in MODEL.shocks])

    def expected_path(reduced, impact):
        return stacked_forecast(reduced, impact, 4, stacked_conditions, is_usable).values

    expected = stacked_forecast(RESULT.reduced_form, RESULT.impact, 4, stacked_conditions, is_usable)
    estimation_errors = by_finite_differences(RESULT, expected_path)
    variances = (expected.shock_variances + estimation_errors**2) * NOBS / RESIDUAL_DF

    forecast = RESULT.forecast(4, conditions=conditions, shocks=shocks)
    assert_close(forecast.values, expected.values, 1e-10)
    assert_close(forecast.se, np.sqrt(variances), 1e-6)
    if conditions:
        assert_close(forecast.shocks, expected.shocks[:, is_usable], 1e-10)
        assert forecast.plausibility.statistic == pytest.approx((expected.shocks**2).sum())
        assert forecast.plausibility.df == 3

        # A value that a condition sets has no band.
        simulated = RESULT.forecast(4, "calibrated", conditions=conditions, shocks=shocks, reps=600)
        assert simulated.lower[0, TBILRATE] == 0.5
        assert simulated.upper[0, TBILRATE] == 0.5
        assert forecast.se[0, TBILRATE] == 0
        np.testing.assert_allclose(simulated.se, forecast.se, rtol=0.2)


def test_conditions_met_by_all_shocks_need_no_identification():
    conditions = {"tbilrate": {"2010Q1": 1.0}}
    only_policy = svarid.fit(MODEL, C="* * 0; * * 0; * * *", targets=["policy"])
    expected = RESULT.forecast(4, conditions=conditions)
    forecast = only_policy.forecast(4, conditions=conditions)
    assert_close([forecast.values, forecast.se], [expected.values, expected.se], 1e-8)
    assert list(forecast.shocks) == ["policy"]
    assert expected.values[1, TBILRATE] == 1


def test_zeros_on_the_lags_hold_in_forecasts():
    """The last two shocks never reach a first variable that is block exogenous, whatever conditions they meet."""
    result = svarid.fit(MODEL, block_exogenous=["realgdp"])
    conditional = result.forecast(6, conditions=CONDITIONS, shocks=[1, 2])
    unconditional = result.forecast(6)
    assert np.array_equal(conditional.values[:, REALGDP], unconditional.values[:, REALGDP])


@pytest.mark.parametrize(
    ("index", "next_periods"),
    [
        (pd.bdate_range(end="2020-01-30", periods=202), ["2020-01-31", "2020-02-03"]),  # over a weekend
        (pd.period_range(end="2019-12", periods=202, freq="M"), ["2020-01", "2020-02"]),
        (pd.period_range(end="2019", periods=202, freq="Y"), ["2020", "2021"]),
        (pd.RangeIndex(202), ["203", "204"]),  # rows count from 1
    ],
)
def test_dates_run_on(index, next_periods):
    result = svarid.fit(RECURSIVE, growth().set_axis(index), lags=1)
    assert result.forecast(2).to_dict()["periods"] == next_periods


def test_dummies_end_and_steps_go_on():
    """Without lags, the forecast is the deterministic terms times their coefficients."""
    result = svarid.fit(RECURSIVE, growth(), lags=0, steps=["1984Q1", "2008Q4:2009Q4"], dummies=["1980Q2"])
    # The columns are the constant, the dummy, the step without an end, and the step that ends in 2009Q4.
    terms_in_2009q4 = [1, 0, 1, 1]
    terms_in_2010q1 = [1, 0, 1, 0]
    expected = [terms_in_2009q4, terms_in_2010q1] @ result.reduced_form.coefficients.T
    assert_close(result.forecast(2).values, expected, 1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(conditions={"realgdp": [1]}, shocks="policy"), "realgdp in 2009Q4 can't be met.*no effect on it"),
        (dict(conditions={"infl": [1], "tbilrate": [1]}, shocks="demand"), "taken up by earlier conditions"),
        (dict(conditions={"rate": [1]}), "no variable 'rate'"),
        (dict(conditions={"infl": [1] * 9}), "past the horizon of 8"),
        (dict(conditions={"infl": {"2009Q1": 1}}), "outside the forecast"),
        (dict(conditions={"infl": ["high"]}), "not a finite number"),
        (dict(shocks="policy"), "there are none"),
        (dict(exogenous={"oil": [1]}), "no exogenous series"),
        (dict(horizon=10**5), "limit"),
    ],
)
def test_a_slip_is_named(arguments, message):
    with pytest.raises(ModelError, match=message):
        RESULT.forecast(**arguments)


def test_an_unlikely_path_is_warned_of():
    with pytest.warns(svarid.SvaridWarning, match="very unlikely"):
        RESULT.forecast(2, conditions={"tbilrate": [8]}, shocks="policy")


def test_a_counterfactual_is_the_model_run_without_those_shocks():
    """The witness runs the VAR one period at a time from its first four rows, with those shocks set to zero."""
    counterfactual = RESULT.counterfactual("policy", since="1979Q4", until="1982")
    reduced = RESULT.reduced_form
    shocks = RESULT.shocks()
    shocks.loc["1979Q4":"1982Q4", "policy"] = 0
    rows = list(reduced.series.values[:4])
    for current_shocks in shocks.to_numpy():
        rows.append(next_without_shocks(reduced, rows) + RESULT.impact @ current_shocks)
    assert_close(counterfactual.values, rows[4:], 1e-10)

    without_any_shock = RESULT.counterfactual([0, 1, 2])
    assert_close(without_any_shock.values, RESULT.historical_decomposition().baseline, 1e-10)

    with pytest.raises(DataError, match="outside the periods that have shocks"):
        RESULT.counterfactual("policy", since="1959Q3")


def test_bands_of_forecasts_and_of_scaled_responses_hold():
    """In samples that are simulated from the fitted model, the 90% bands hold the truth about 90% of the time."""
    coverage_rates = study(RESULT, samples=150, drawn=0)
    for kind in ("forecast, delta", "conditional, delta", "scaled, delta"):
        assert 0.85 < coverage_rates[kind].mean() < 0.94
