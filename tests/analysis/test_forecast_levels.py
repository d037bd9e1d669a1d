"""Forecasts in the data's own units, and scenarios from given paths of shocks.

The model has one variable under each kind of transform. Its sample ends in 2007Q4, before the data do. Arrays of
forecasts are (step, variable).
"""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import svarid
from svarid import DataError, Model, ModelError
from svarid.analysis.scenarios.future import read_outlook
from witnesses import assert_close

US = svarid.us_macro()
VARIABLES = ["realgdp", "cpi", "unemp", "tbilrate"]
GDP, CPI, UNEMP, RATE = range(4)
SHOCKS = ["output", "prices", "labour", "policy"]
TRANSFORM = {"realgdp": "400*dlog", "cpi": "100*log", "unemp": "diff", "tbilrate": "0.01*level"}
MODEL = Model(C="cholesky", variables=VARIABLES, shocks=SHOCKS, lags=2, sample=["1960Q1", "2007Q4"], sigma="dof")
RESULT = svarid.fit(MODEL, US, transform=TRANSFORM)
LAST = US.loc["2007Q4", VARIABLES].to_numpy()


def undone(paths):
    """Return paths (…, step, variable) of the transformed series in the data's units."""
    gdp = LAST[GDP] * np.exp(paths[..., GDP].cumsum(axis=-1) / 400)
    unemployment = LAST[UNEMP] + paths[..., UNEMP].cumsum(axis=-1)
    return np.stack([gdp, np.exp(paths[..., CPI] / 100), unemployment, 100 * paths[..., RATE]], axis=-1)


def stacked_responses(horizon, summed=()):
    """Return M, whose block (t, s) is the response at step t to the shocks of step s, with some variables summed."""
    responses = RESULT.irf(horizon, bands="none", cumulative=list(summed) or False).values
    return np.block([[responses[t - s] * (t >= s) for s in range(horizon)] for t in range(horizon)])


def shock_errors(horizon, **scenario):
    """Return the errors (step, variable) that the future shocks alone give the forecast's linear values."""
    return np.sqrt(read_outlook(RESULT, horizon, scenario).scenario.shock_variances(RESULT.impact))


def test_levels_are_statsmodels_forecast_with_the_transforms_undone():
    data = US.loc[:"2007Q4"]
    series = [400 * np.log(data.realgdp).diff(), 100 * np.log(data.cpi), data.unemp.diff(), data.tbilrate / 100]
    rows = pd.concat(series, axis=1).loc["1960Q1":].to_numpy()

    forecast = RESULT.forecast(8, levels=True)

    assert_close(forecast.values, undone(VAR(rows).fit(2).forecast(rows, 8)), 1e-6)
    assert_close(forecast.past, data[VARIABLES].tail(24))
    assert forecast.units == ("", "", "", "")
    assert "in the data's own units" in repr(forecast)
    assert "(realgdp, cpi), the forecast is a median" in forecast.conventions


def test_a_series_in_logs_is_not_labelled_as_per_cent():
    assert RESULT.forecast(2).units == ("400*dlog", "100*log", "change", "0.01*level")


def test_the_delta_band_of_a_level_matches_a_simulation_of_shocks_and_coefficients():
    """The simulation draws statsmodels' coefficients from their normal distribution, and then Gaussian shocks."""
    generator = np.random.default_rng(0)
    rows = RESULT.reduced_form.series.values
    peer = VAR(rows).fit(2)
    count = 20_000
    regressors_root = np.linalg.cholesky(np.linalg.inv(peer.endog_lagged.T @ peer.endog_lagged))
    root = np.linalg.cholesky(peer.sigma_u)
    coefficients = peer.params + regressors_root @ generator.standard_normal((count, 9, 4)) @ root.T
    path = [np.tile(row, (count, 1)) for row in rows[-2:]]
    for _ in range(4):
        regressors = np.column_stack([np.ones(count), path[-1], path[-2]])
        residuals = generator.standard_normal((count, 4)) @ root.T
        path.append(np.einsum("dk,dkv->dv", regressors, coefficients) + residuals)
    futures = undone(np.stack(path[2:], axis=1))

    forecast = RESULT.forecast(4, levels=True)

    assert np.allclose(forecast.se, futures.std(axis=0), rtol=0.025)
    assert (
        np.abs([forecast.lower, forecast.upper] - np.quantile(futures, [0.05, 0.95], axis=0)) < 0.06 * forecast.se
    ).all()


@pytest.mark.parametrize("bands", ["bootstrap", "calibrated"])
def test_simulated_bands_in_levels_come_from_the_same_futures(bands):
    plain = RESULT.forecast(6, bands, reps=400)
    in_levels = RESULT.forecast(6, bands, reps=400, levels=True)

    assert_close(in_levels.lower[0], undone(plain.lower)[0], 1e-6)
    assert_close(in_levels.upper[:, [CPI, RATE]], undone(plain.upper)[:, [CPI, RATE]], 1e-6)
    assert in_levels.upper[-1, GDP] < undone(plain.upper)[-1, GDP]  # high growth at every step is rarer than at one
    assert np.allclose(in_levels.se, RESULT.forecast(6, levels=True).se, rtol=0.2)


def test_a_condition_on_a_level_is_one_on_the_sum_of_the_changes():
    M = stacked_responses(4, summed=["realgdp", "unemp"])
    row = M[4 * 3 + GDP]
    baseline = RESULT.forecast(4, levels=True).values
    shocks = row * 400 * np.log(13_500 / baseline[3, GDP]) / (row @ row)
    variances = np.diag(M @ M.T) - (M @ row) ** 2 / (row @ row)
    scenario = {"levels": True, "conditions": {"realgdp": {"2008Q4": 13_500}}}

    forecast = RESULT.forecast(4, **scenario)

    assert_close(forecast.shocks.to_numpy().ravel(), shocks)
    assert_close(forecast.values[:, UNEMP], baseline[:, UNEMP] + (M @ shocks)[UNEMP::4])
    assert_close(forecast.baseline, baseline)
    assert_close(shock_errors(4, **scenario).ravel() ** 2, variances)
    for banded in (forecast, RESULT.forecast(4, "bootstrap", reps=50, **scenario)):
        assert banded.values[3, GDP] == banded.lower[3, GDP] == banded.upper[3, GDP] == 13_500
        assert banded.se[3, GDP] == 0 < banded.se[2, GDP]


def test_a_negative_factor_changes_no_forecast_in_levels():
    turned = svarid.fit(MODEL, US, transform=TRANSFORM | {"realgdp": "-2*dlog", "unemp": "-3*diff"})
    forecast = turned.forecast(4, levels=True)
    expected = RESULT.forecast(4, levels=True)
    assert_close([forecast.lower, forecast.upper, forecast.se], [expected.lower, expected.upper, expected.se], 1e-5)


def test_a_level_with_no_logarithm_is_refused():
    with pytest.raises(ModelError, match=r"conditions of realgdp, 2008Q2: -1 is not positive.*last value is 13391"):
        RESULT.forecast(4, levels=True, conditions={"realgdp": [None, -1]})


def test_exogenous_series_are_given_in_the_units_of_the_forecast():
    result = svarid.fit(MODEL, US, transform=TRANSFORM | {"m1": "100*dlog"}, exogenous=["m1"], exogenous_lags=1)
    money = US.loc["2007Q4", "m1"] * np.exp(np.cumsum([1, 3, -2]) / 100)

    forecast = result.forecast(3, levels=True, exogenous={"m1": money})

    assert_close(forecast.values, undone(result.forecast(3, exogenous={"m1": [1, 3, -2]}).values), 1e-6)
    assert_close(forecast.exogenous["m1"], money)
    with pytest.raises(DataError, match="before its transform"):
        result.forecast(3, levels=True)


def test_a_formula_is_not_undone():
    model = Model(C="cholesky", variables=["growth", "tbilrate"], lags=1)
    result = svarid.fit(model, US, series={"growth": "100*diff(log(realgdp))"})
    with pytest.warns(UserWarning, match="`levels` has no effect"):
        forecast = result.forecast(2, levels=True)
    assert_close(forecast.values, result.forecast(2).values)
    assert "(growth) is in the units of its formula" in forecast.conventions


def test_the_levels_of_the_responses_are_not_those_of_the_forecast():
    plain = RESULT.forecast(2).values
    for setting, expected in [("levels = true", plain), ("forecast = { levels = true }", undone(plain))]:
        model = svarid.loads(f"{svarid.dumps(MODEL)}\n[responses]\n{setting}")
        assert_close(svarid.fit(model, US, transform=TRANSFORM).forecast(2).values, expected, 1e-6)
    assert_close(RESULT.to_dict(2, levels=True, forecast=2)["forecast"]["values"], plain)


def test_given_shocks_add_their_impulse_responses_and_no_variance():
    M = stacked_responses(4)
    shocks = np.zeros((4, 4))
    shocks[:3, RATE] = [1, 1, 0]
    is_free = np.ones((4, 4), dtype=bool)
    is_free[:3, RATE] = False

    forecast = RESULT.forecast(4, shock_paths={"policy": [1, 1, 0]})

    assert_close((forecast.values - forecast.baseline).ravel(), M @ shocks.ravel())
    assert_close(forecast.baseline, RESULT.forecast(4).values)
    assert_close(shock_errors(4, shock_paths={"policy": [1, 1, 0]}).ravel() ** 2, M**2 @ is_free.ravel())
    assert forecast.shocks["policy"].tolist() == [1, 1, 0, 0]
    assert forecast.plausibility is None
    assert "without the shocks" in repr(forecast)


def test_with_every_shock_given_only_the_error_of_the_estimates_is_left():
    zeros = {shock: [0, 0] for shock in SHOCKS}
    delta = RESULT.forecast(2, shock_paths=zeros)
    assert_close(delta.se**2, RESULT.forecast(2).se ** 2 - shock_errors(2) ** 2)
    assert np.allclose(RESULT.forecast(2, "bootstrap", shock_paths=zeros, reps=400).se[0], delta.se[0], rtol=0.25)


def test_conditions_are_met_by_the_shocks_that_are_left_free():
    M = stacked_responses(3, summed=["realgdp", "unemp"])
    given = np.zeros((3, 4))
    given[0, RATE] = 2
    given[1, GDP] = -1
    is_free = given.ravel() == 0
    may_adjust = is_free & np.tile([False, False, True, True], 3)
    row = M[4 * 2 + UNEMP]
    baseline = RESULT.forecast(3, levels=True).values
    direction = row * may_adjust / (row**2 @ may_adjust)
    added = direction * (5.5 - baseline[2, UNEMP] - row @ given.ravel())
    errors = (M - np.outer(M @ direction, row)) * is_free
    scenario = {
        "levels": True,
        "conditions": {"unemp": [None, None, 5.5]},
        "shocks": ["labour", "policy"],
        "shock_paths": {"policy": [2], "output": {"2008Q2": -1}},
    }

    forecast = RESULT.forecast(3, **scenario)

    assert_close(forecast.shocks, (given + added.reshape(3, 4))[:, [GDP, UNEMP, RATE]])
    assert_close(forecast.plausibility.statistic, added @ added)
    assert_close(shock_errors(3, **scenario).ravel() ** 2, (errors**2).sum(axis=1))
    assert forecast.named_shocks == ("labour", "policy")


def test_a_given_shock_cannot_also_meet_a_condition():
    with pytest.raises(ModelError, match=r"tbilrate in 2008Q1 can't be met.*`shock_paths` leaves free"):
        RESULT.forecast(2, conditions={"tbilrate": [0.03]}, shocks="policy", shock_paths={"policy": [1]})


def test_a_lost_shock_has_no_path():
    with pytest.raises(ModelError, match="the shock first is not identified"):
        svarid.fit("examples/policy.toml").forecast(2, shock_paths={"first": [1]})


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("example", ["instrument", "common-trend", "regimes", "signs"])
def test_one_given_shock_moves_the_forecast_by_its_impulse_response(example):
    """With regimes that is the response in the last one, and under signs it is the posterior median."""
    result = svarid.fit(f"examples/{example}.toml")
    regime = {"regime": len(result.variances)} if example == "regimes" else {}
    responses = result.irf(3, bands="none", cumulative=False, levels=False, scale=1, **regime)
    shock = next(j for j in range(len(responses.shocks)) if j not in responses.lost)

    forecast = result.forecast(4, bands="none", shock_paths={responses.shocks[shock]: [1]})

    assert_close(forecast.values - forecast.baseline, responses.values[:, :, shock])
