"""Sandwich errors, the covariance of A and B, the structural form's other coefficients, and further regressors."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tsa.api import VAR

import svarid
from svarid import Model
from witnesses import assert_close, growth, simulate

US = svarid.us_macro()
RECURSIVE = Model(A="1 0 0; * 1 0; * * 1", B="diagonal", variables=["realgdp", "realcons", "realinv"], lags=2)


@pytest.mark.parametrize(("errors", "cov_type"), [("information", "nonrobust"), ("sandwich", "HC0")])
def test_a_recursive_equation_has_the_errors_of_its_own_regression(errors, cov_type):
    """The witness is statsmodels' regression of investment on current GDP and consumption, the lags and the terms."""
    data = growth().join(US[["unemp"]])
    result = svarid.fit(
        RECURSIVE, data, exogenous=["unemp"], deterministic=["constant", "trend"], standard_errors=errors
    )
    values = data.to_numpy()
    current = values[2:, :2]
    lags = [values[1:-1, :3], values[:-2, :3]]
    terms = [np.ones(200), np.arange(3, 203), values[2:, 3]]
    regression = sm.OLS(values[2:, 2], np.column_stack([current, *lags, *terms])).fit(cov_type=cov_type)
    covariance = regression.cov_params()
    if errors == "information":
        covariance = covariance * regression.df_resid / 200  # svarid divides Σ by T

    estimates = [*-result.A[2, :2], *result.structural_lags[:, 2].ravel(), *result.structural_terms[2]]
    se = [*result.A_se[2, :2], *result.structural_lags_se[:, 2].ravel(), *result.structural_terms_se[2]]
    assert_close(estimates, regression.params, 1e-9)
    np.testing.assert_allclose(se, covariance.diagonal() ** 0.5, rtol=1e-7)
    places_in_vec_A = [2, 5]  # of A[3,1] and A[3,2]
    assert_close(result.AB_covariance[np.ix_(places_in_vec_A, places_in_vec_A)], covariance[:2, :2], 1e-7)
    assert_close(result.AB_covariance.diagonal()[9:] ** 0.5, result.B_se.ravel("F"), 1e-9)
    if errors == "sandwich":
        variance_se = (regression.resid**2).std() / 200**0.5
        assert result.B_se[2, 2] == pytest.approx(variance_se / (2 * result.B[2, 2]))
        assert result.terms == ("constant", "trend", "unemp")
        assert "sandwich" in result.summary(None)


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        (dict(A="1 0 0; 0 1 0; * * 1", B="diagonal", restrictions=["lag[1,2,1] = 0"]), "fiml"),
        (dict(A="1 0 0; * 1 *; 0 * 1", B="diagonal", restrictions=["A[2,3] = 0.2"]), "2sls"),
        (dict(C="* 0 0; * * 0; * * *", long_run="* * *; * * *; 0 * *"), "joint"),
    ],
)
def test_sandwich_errors_are_the_usual_ones_in_a_long_gaussian_sample(keys, method):
    slopes = np.diag([0.5, 0.3, 0.4])
    impact = np.array([[1, 0, 0], [0, 1, 0], [0, 0.5, 1]])
    if method == "2sls":
        impact = np.linalg.inv([[1, 0, 0], [1, 1, 0.2], [0, 0.5, 1]])
    data = simulate(slopes, impact, 20_000, np.random.default_rng(0))
    model = Model(**keys, lags=1)
    usual = svarid.fit(model, data, method=method, standard_errors="information")
    sandwich = svarid.fit(model, data, method=method, standard_errors="sandwich")
    np.testing.assert_allclose(sandwich.irf(3).se, usual.irf(3).se, rtol=0.06, atol=1e-9)


def test_sandwich_errors_match_the_spread_under_fat_tails():
    """The shocks are exponential. Gaussian errors would be half as large as the estimates' spread over the samples."""
    generator = np.random.default_rng(1)
    free_cells = np.tril_indices(2)
    estimates = []
    errors = []
    for _ in range(400):
        data = (generator.exponential(size=(1000, 2)) - 1) @ np.array([[1, 0.5], [0, 1]])
        result = svarid.fit(Model(C="* 0; * *", lags=0), data, standard_errors="sandwich")
        estimates.append(result.B[free_cells])
        errors.append(result.B_se[free_cells])
    np.testing.assert_allclose(np.mean(errors, axis=0), np.std(estimates, axis=0), rtol=0.13)


def test_a_quadratic_trend_and_steps_agree_with_statsmodels():
    data = growth()
    great_moderation = data.index >= "1984Q1"
    volcker_experiment = (data.index >= "1979Q4") & (data.index <= "1982Q3")
    steps = np.column_stack([great_moderation, volcker_experiment]).astype(float)
    peer = VAR(data.to_numpy(), steps).fit(2, trend="ctt")
    result = svarid.fit(
        RECURSIVE, data, deterministic=["constant", "quadratic trend"], steps=["1984Q1", "1979Q4:1982Q3"]
    )
    assert_close(result.reduced_form.coefficients[:, 6:], peer.params[:5].T, 1e-7)
    for step, message in (("1959Q3", "is 1 in every row"), ("2020Q1", "outside the sample")):
        with pytest.raises(svarid.DataError, match=message):
            svarid.fit(RECURSIVE, data, steps=[step])


@pytest.mark.parametrize(
    ("exogenous_lags", "late_start", "keys", "first_period"),
    [
        (2, 0, {}, "1959Q4"),  # they come from the rows that supply the VAR's own lags
        (1, 3, {}, "1960Q2"),
        (5, 0, {}, "1960Q3"),
        (5, 0, {"sample": ["1970Q1", ""]}, "1970Q3"),  # or from before the sample
        (1, 2, {"transform": {"unemp": "diff"}}, "1960Q2"),
    ],
)
def test_lags_of_exogenous_series_cost_only_the_rows_that_they_must(exogenous_lags, late_start, keys, first_period):
    """The witness is least squares on series that pandas has shifted. Unemployment may start some quarters late."""
    data = growth().join(US[["unemp"]][1 + late_start :])
    result = svarid.fit(RECURSIVE, data, exogenous=["unemp"], exogenous_lags=exogenous_lags, **keys)

    unemployment = data["unemp"].diff() if "transform" in keys else data["unemp"]
    constant = unemployment * 0 + 1
    columns = [growth().shift(1), growth().shift(2), constant]
    columns += [unemployment.shift(lag) for lag in range(exogenous_lags + 1)]
    regressors = np.column_stack([column[first_period:] for column in columns])
    expected = np.linalg.lstsq(regressors, growth()[first_period:], rcond=None)[0]
    assert str(result.shocks().index[0]) == first_period
    assert_close(result.reduced_form.coefficients, expected.T, 1e-9)
