"""Forecasts, conditions on them, and counterfactual histories."""

import numpy as np
import pandas as pd
import pytest
from recursive_model import MODEL, RESULT, by_finite_differences, moving_average
from scenario_coverage import study
from statsmodels.tsa.api import VAR, VECM

import svarid
from svarid import DataError, Model, ModelError
from witnesses import assert_close, growth

US, LEVELS = svarid.us_macro(), 100 * np.log(svarid.us_macro()[["realgdp", "realcons", "realinv"]])
RECURSIVE = Model(C="cholesky", variables=list(LEVELS))
PATH = {"tbilrate": [0.5, None, 1.0], "infl": [None, 2.0]}


def stacked(form, impact, horizon):
    """The path with no shocks, and M, written out."""
    rows, theta = list(form.series.values[-form.lags :]), moving_average(form, horizon) @ impact
    for _ in range(horizon):
        rows.append(form.coefficients @ np.append(rows[::-1][: form.lags], 1))
    M = np.block([[theta[h - s] * (h >= s) for s in range(horizon)] for h in range(horizon)])
    return np.ravel(rows[form.lags :]), M


def test_the_first_step_and_its_dates():
    forecast = RESULT.forecast(8)
    assert forecast.values[0] == pytest.approx([1.125, 2.340, 0.193], abs=5e-4)
    assert list(map(str, forecast.periods[[0, -1]])) == ["2009Q4", "2011Q3"] and "2009Q4" in str(forecast)


def test_a_var_agrees_with_statsmodels():
    data, future = growth().join(US[["unemp"]]), np.array([9.0, 8, 7, 7, 6])
    exogenous = np.column_stack([data["unemp"], data["unemp"].shift(1).fillna(0)])
    theirs = VAR(growth().to_numpy(), exogenous).fit(3, trend="ctt")
    keys = dict(lags=3, deterministic=["constant", "quadratic trend"], exogenous=["unemp"], exogenous_lags=1)
    result, ahead = (
        svarid.fit(RECURSIVE, data, **keys),
        np.column_stack([future, [data["unemp"].iloc[-1], *future[:-1]]]),
    )
    dated = pd.DataFrame({"unemp": [5.0, *future], "other": 1}, pd.period_range("2009Q3", periods=6, freq="Q"))
    for given in ({"unemp": future}, future, dated, dated["unemp"], [*future, 1]):
        assert_close(
            result.forecast(5, exogenous=given).values, theirs.forecast(growth().to_numpy()[-3:], 5, ahead), 1e-8
        )
    with pytest.raises(DataError, match="needs the exogenous series unemp from 2010Q2 on"):
        result.forecast(5, exogenous={"unemp": [9, 8]})


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(["constant"], "co"), (["restricted constant"], "ci"), (["constant", "restricted trend", "seasonal"], "coli")],
)
def test_a_vecm_agrees_with_statsmodels(ours, theirs):
    fitted = VECM(
        LEVELS.to_numpy(), k_ar_diff=2, coint_rank=1, deterministic=theirs, seasons=4 * ("seasonal" in ours)
    ).fit()
    result = svarid.fit(RECURSIVE, LEVELS, lags=3, rank=1, deterministic=ours)
    values, lower, _ = fitted.predict(6, alpha=0.1)
    forecast, simulated = result.forecast(6), result.forecast(6, "calibrated", reps=400)
    np.testing.assert_allclose(forecast.values, values, atol=1e-6)
    ratios = (forecast.values - forecast.lower) / (values - lower)
    assert ratios.min() > 1.02 and ratios.max() < 1.4  # theirs take the estimates as true
    np.testing.assert_allclose(simulated.se, forecast.se, rtol=0.2)
    assert (np.abs(simulated.lower + simulated.upper - 2 * values) < forecast.se).all()


@pytest.mark.parametrize(("conditions", "shocks"), [(None, None), (PATH, None), (PATH, ["demand", "policy"])])
def test_forecasts_and_their_errors_are_those_of_the_stacked_system(conditions, shocks):
    cells, targets = ([2, 4, 8], [0.5, 2, 1]) if conditions else ([], [])
    usable = np.tile([shocks is None, 1, 1], 4)

    def parts(form, impact):
        baseline, M = stacked(form, impact, 4)
        gain = np.linalg.pinv(M[cells] * usable)
        e = gain @ (targets - baseline[cells])
        return (baseline + M @ e).reshape(4, 3), e.reshape(4, 3), M - M @ gain @ M[cells]

    values, e, spread = parts(RESULT.reduced_form, RESULT.impact)
    forecast = RESULT.forecast(4, conditions=conditions, shocks=shocks)
    errors = by_finite_differences(RESULT, lambda form, impact: parts(form, impact)[0])
    assert_close(forecast.values, values, 1e-10)
    assert_close(forecast.se, np.sqrt(((spread**2).sum(axis=1).reshape(4, 3) + errors**2) * 198 / 185), 1e-6)
    if conditions:
        assert_close(forecast.shocks, e[:, usable[:3] > 0], 1e-10)
        assert (forecast.plausibility.statistic, forecast.plausibility.df) == (pytest.approx((e**2).sum()), 3)
        simulated = RESULT.forecast(4, "calibrated", conditions=conditions, shocks=shocks, reps=600)
        assert (simulated.lower[0, 2], simulated.upper[0, 2], forecast.se[0, 2]) == (0.5, 0.5, 0)
        np.testing.assert_allclose(simulated.se, forecast.se, rtol=0.2)


def test_conditions_met_by_all_shocks_need_no_identification():
    partial = svarid.fit(MODEL, C="* * 0; * * 0; * * *", targets=["policy"])
    first, second = (own.forecast(4, conditions={"tbilrate": {"2010Q1": 1.0}}) for own in (RESULT, partial))
    assert_close([second.values, second.se], [first.values, first.se], 1e-8)
    assert list(second.shocks) == ["policy"] and first.values[1, 2] == 1


def test_zeros_on_the_lags_hold_in_forecasts():
    result = svarid.fit(MODEL, block_exogenous=["realgdp"])
    assert np.array_equal(
        result.forecast(6, conditions=PATH, shocks=[1, 2]).values[:, 0], result.forecast(6).values[:, 0]
    )


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.bdate_range(end="2020-01-30", periods=202), ["2020-01-31", "2020-02-03"]),
        (pd.period_range(end="2019-12", periods=202, freq="M"), ["2020-01", "2020-02"]),
        (pd.period_range(end="2019", periods=202, freq="Y"), ["2020", "2021"]),
        (pd.RangeIndex(202), ["203", "204"]),
    ],
)
def test_dates_run_on(index, expected):
    assert svarid.fit(RECURSIVE, growth().set_axis(index), lags=1).forecast(2).to_dict()["periods"] == expected


def test_dummies_end_and_steps_go_on():
    result = svarid.fit(RECURSIVE, growth(), lags=0, steps=["1984Q1", "2008Q4:2009Q4"], dummies=["1980Q2"])
    assert_close(result.forecast(2).values, [[1, 0, 1, 1], [1, 0, 1, 0]] @ result.reduced_form.coefficients.T, 1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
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
def test_a_slip_is_named(keys, message):
    with pytest.raises(ModelError, match=message):
        RESULT.forecast(**keys)


def test_an_unlikely_path_is_warned_of():
    with pytest.warns(svarid.SvaridWarning, match="very unlikely"):
        RESULT.forecast(2, conditions={"tbilrate": [8]}, shocks="policy")


def test_a_counterfactual_is_the_model_run_without_those_shocks():
    history, reduced = RESULT.counterfactual("policy", since="1979Q4", until="1982"), RESULT.reduced_form
    shocks, rows = RESULT.shocks(), list(reduced.series.values[:4])
    shocks.loc["1979Q4":"1982Q4", "policy"] = 0
    for e in shocks.to_numpy():
        rows.append(reduced.coefficients @ np.append(rows[:-5:-1], 1) + RESULT.impact @ e)
    assert_close(history.values, rows[4:], 1e-10)
    assert_close(RESULT.counterfactual([0, 1, 2]).values, RESULT.historical_decomposition().baseline, 1e-10)
    with pytest.raises(DataError, match="outside the periods that have shocks"):
        RESULT.counterfactual("policy", since="1959Q3")


def test_bands_of_forecasts_and_of_scaled_responses_hold():
    found = study(RESULT, samples=150, drawn=0)
    assert all(0.85 < found[key].mean() < 0.94 for key in ("forecast, delta", "conditional, delta", "scaled, delta"))
