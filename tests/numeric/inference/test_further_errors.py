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


@pytest.mark.parametrize(("errors", "kind"), [("information", "nonrobust"), ("sandwich", "HC0")])
def test_a_recursive_equation_has_the_errors_of_its_own_regression(errors, kind):
    data = growth().join(US[["unemp"]])
    result = svarid.fit(
        RECURSIVE, data, exogenous=["unemp"], deterministic=["constant", "trend"], standard_errors=errors
    )
    values = data.to_numpy()
    X = np.column_stack(
        [values[2:, :2], values[1:-1, :3], values[:-2, :3], np.ones(200), np.arange(3, 203), values[2:, 3]]
    )
    own = sm.OLS(values[2:, 2], X).fit(cov_type=kind)
    covariance = own.cov_params() * (1 if kind == "HC0" else own.df_resid / 200)
    assert_close(
        [*-result.A[2, :2], *result.structural_lags[:, 2].ravel(), *result.structural_terms[2]], own.params, 1e-9
    )
    found = [*result.A_se[2, :2], *result.structural_lags_se[:, 2].ravel(), *result.structural_terms_se[2]]
    np.testing.assert_allclose(found, covariance.diagonal() ** 0.5, rtol=1e-7)
    assert_close(result.AB_covariance[np.ix_([2, 5], [2, 5])], covariance[:2, :2], 1e-7)
    assert_close(result.AB_covariance.diagonal()[9:] ** 0.5, result.B_se.ravel("F"), 1e-9)
    if errors == "sandwich":
        assert result.B_se[2, 2] == pytest.approx((own.resid**2).std() / (2 * result.B[2, 2] * 200**0.5))
        assert result.terms == ("constant", "trend", "unemp") and "sandwich" in result.summary(None)


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        (dict(A="1 0 0; 0 1 0; * * 1", B="diagonal", restrictions=["lag[1,2,1] = 0"]), "fiml"),
        (dict(A="1 0 0; * 1 *; 0 * 1", B="diagonal", restrictions=["A[2,3] = 0.2"]), "2sls"),
        (dict(C="* 0 0; * * 0; * * *", long_run="* * *; * * *; 0 * *"), "joint"),
    ],
)
def test_sandwich_errors_are_the_usual_ones_in_a_long_gaussian_sample(keys, method):
    slopes, impact = np.diag([0.5, 0.3, 0.4]), np.array([[1, 0, 0], [0, 1, 0], [0, 0.5, 1]])
    if method == "2sls":
        impact = np.linalg.inv([[1, 0, 0], [1, 1, 0.2], [0, 0.5, 1]])
    data = simulate(slopes, impact, 20_000, np.random.default_rng(0))
    usual, robust = (
        svarid.fit(Model(**keys, lags=1), data, method=method, standard_errors=own)
        for own in ("information", "sandwich")
    )
    np.testing.assert_allclose(robust.irf(3).se, usual.irf(3).se, rtol=0.06, atol=1e-9)


def test_sandwich_errors_match_the_spread_under_fat_tails():
    generator, found = np.random.default_rng(1), []
    for _ in range(400):
        data = (generator.exponential(size=(1000, 2)) - 1) @ np.array([[1, 0.5], [0, 1]])
        result = svarid.fit(Model(C="* 0; * *", lags=0), data, standard_errors="sandwich")
        found.append([result.B[np.tril_indices(2)], result.B_se[np.tril_indices(2)]])
    np.testing.assert_allclose(np.mean(found, axis=0)[1], np.std(found, axis=0)[0], rtol=0.13)  # Gaussian ones: half


def test_a_quadratic_trend_and_steps_agree_with_statsmodels():
    data = growth()
    steps = np.column_stack([data.index >= "1984Q1", (data.index >= "1979Q4") & (data.index <= "1982Q3")])
    theirs = VAR(data.to_numpy(), steps.astype(float)).fit(2, trend="ctt")
    result = svarid.fit(
        RECURSIVE, data, deterministic=["constant", "quadratic trend"], steps=["1984Q1", "1979Q4:1982Q3"]
    )
    assert_close(result.reduced_form.coefficients[:, 6:], theirs.params[:5].T, 1e-7)
    for step, message in (("1959Q3", "is 1 in every row"), ("2020Q1", "outside the sample")):
        with pytest.raises(svarid.DataError, match=message):
            svarid.fit(RECURSIVE, data, steps=[step])


@pytest.mark.parametrize(
    ("lags", "late", "keys", "first"),
    [
        (2, 0, {}, "1959Q4"),  # they come from the rows that supply the VAR's own lags
        (1, 3, {}, "1960Q2"),
        (5, 0, {}, "1960Q3"),
        (5, 0, {"sample": ["1970Q1", ""]}, "1970Q3"),  # or from before the sample
        (1, 2, {"transform": {"unemp": "diff"}}, "1960Q2"),
    ],
)
def test_lags_of_exogenous_series_cost_only_the_rows_that_they_must(lags, late, keys, first):
    data = growth().join(US[["unemp"]][1 + late :])
    result = svarid.fit(RECURSIVE, data, exogenous=["unemp"], exogenous_lags=lags, **keys)
    own = data["unemp"].diff() if "transform" in keys else data["unemp"]
    X = [growth().shift(1), growth().shift(2), own * 0 + 1, *(own.shift(lag) for lag in range(lags + 1))]
    expected = np.linalg.lstsq(np.column_stack([part[first:] for part in X]), growth()[first:], rcond=None)[0]
    assert str(result.shocks().index[0]) == first
    assert_close(result.reduced_form.coefficients, expected.T, 1e-9)
