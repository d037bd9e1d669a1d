import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import svarid
from svarid import DataError, Model
from witnesses import assert_close, growth, simulate

MODEL = Model(C="* 0 0; * * 0; * * *")


def test_all_kinds_of_regressor_agree_with_statsmodels():
    frame = growth().assign(rate=svarid.us_macro()["tbilrate"])
    result = svarid.fit(
        MODEL,
        frame,
        lags=2,
        deterministic=["constant", "trend", "seasonal"],
        dummies=["1975Q2"],
        exogenous=["rate"],
        sigma="dof",
    )
    extra = np.column_stack([*(frame.index.quarter == q for q in (1, 2, 3)), frame.index == "1975Q2", frame["rate"]])
    peer = VAR(growth().to_numpy(), exog=extra).fit(2, trend="ct")
    assert_close(result.sigma, peer.sigma_u, 1e-10)
    assert_close(result.reduced_form.slopes, np.hstack(peer.coefs), 1e-10)
    assert_close(result.reduced_form.standard_errors[:, :6], peer.stderr[-6:].T, 1e-10)
    assert result.log_likelihood == pytest.approx(peer.llf)


@pytest.mark.parametrize(("ours", "theirs"), [("aic", "aic"), ("bic", "bic"), ("hq", "hqic"), ("fpe", "fpe")])
def test_lag_choice_agrees_with_statsmodels(ours, theirs):
    frame = svarid.us_macro()[["unemp", "infl", "tbilrate"]]
    result, peer = svarid.fit(MODEL, frame, lags=ours, max_lags=8), VAR(frame.to_numpy()).select_order(8)
    assert result.lags == peer.selected_orders[theirs]
    criteria = result.stage.criteria[ours]
    assert_close(np.exp(criteria) if ours == "fpe" else criteria, peer.ics[theirs][1:], 1e-10)


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("as_array", [False, True])
def test_a_fitted_statsmodels_var_is_taken_as_it_is(trend, as_array):
    data = growth().to_numpy() if as_array else growth()
    peer = VAR(data, exog=np.sin(np.arange(len(data)))).fit(2, trend=trend)
    assert_close(svarid.fit(MODEL, peer, sigma="dof").irf(6).values, peer.irf(6).orth_irfs, 1e-8)


def test_every_kind_of_input_gives_one_result(tmp_path):
    frame = growth()
    frame.to_csv(tmp_path / "data.csv")
    expected = svarid.fit(MODEL, frame, lags=2)
    for data in (
        frame.to_numpy(),
        tmp_path / "data.csv",
        pd.read_csv(tmp_path / "data.csv"),
        frame.to_timestamp(),
        frame[::-1],
    ):
        assert_close(svarid.fit(MODEL, data, lags=2).impact, expected.impact, 1e-12)
    alone = svarid.fit(MODEL, covariance=expected.sigma, nobs=expected.nobs)
    assert_close(alone.B_se, expected.B_se, 1e-12)
    assert alone.to_dict()["irf"] is None
    with pytest.raises(DataError, match="no dynamics"):
        alone.irf()


def test_transform_and_sample_do_what_pandas_does():
    names = ["realgdp", "realcons", "realinv"]
    model = MODEL.replace(
        variables=names, transform=dict.fromkeys(names, "100*dlog"), sample=["1965Q1", "1999"], lags=2
    )
    expected = svarid.fit(MODEL, growth().loc["1965Q1":"1999Q4"], lags=2)
    result = svarid.fit(model, svarid.us_macro())
    assert result.nobs == expected.nobs == 138
    assert_close(result.sigma, expected.sigma, 1e-10)


def test_an_unstable_var_is_warned_of():
    data = simulate(1.03 * np.eye(3), np.eye(3), 100, np.random.default_rng(0))
    with pytest.warns(svarid.SvaridWarning, match="unstable"):
        assert svarid.fit(MODEL, data, lags=1).long_run is None


@pytest.mark.parametrize(
    ("sigma", "message"),
    [
        (np.eye(2), "2 × 2"),
        (np.ones((3, 3)), "positive definite"),
        (np.tril(np.ones((3, 3))), "symmetric"),
        (np.full((3, 3), np.nan), "number"),
    ],
)
def test_a_bad_covariance_is_refused(sigma, message):
    with pytest.raises(DataError, match=message):
        svarid.fit(MODEL, covariance=sigma, nobs=50)
