"""The VAR in levels against statsmodels, and the kinds of input that it can be fitted to."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import svarid
from svarid import DataError, Model
from witnesses import assert_close, growth, simulate

RECURSIVE = Model(C="* 0 0; * * 0; * * *")


def test_all_kinds_of_regressor_agree_with_statsmodels():
    frame = growth().assign(rate=svarid.us_macro()["tbilrate"])
    result = svarid.fit(
        RECURSIVE,
        frame,
        lags=2,
        deterministic=["constant", "trend", "seasonal"],
        dummies=["1975Q2"],
        exogenous=["rate"],
        sigma="dof",
    )

    seasons = [frame.index.quarter == quarter for quarter in (1, 2, 3)]
    exogenous = np.column_stack([*seasons, frame.index == "1975Q2", frame["rate"]])
    peer = VAR(growth().to_numpy(), exog=exogenous).fit(2, trend="ct")
    assert_close(result.sigma, peer.sigma_u, 1e-10)
    assert_close(result.reduced_form.slopes, np.hstack(peer.coefs), 1e-10)
    # The six lags are our first regressors, and statsmodels' last.
    assert_close(result.reduced_form.standard_errors[:, :6], peer.stderr[-6:].T, 1e-10)
    assert result.log_likelihood == pytest.approx(peer.llf)


@pytest.mark.parametrize(("ours", "theirs"), [("aic", "aic"), ("bic", "bic"), ("hq", "hqic"), ("fpe", "fpe")])
def test_lag_choice_agrees_with_statsmodels(ours, theirs):
    frame = svarid.us_macro()[["unemp", "infl", "tbilrate"]]
    result = svarid.fit(RECURSIVE, frame, lags=ours, max_lags=8)
    peer = VAR(frame.to_numpy()).select_order(8)
    assert result.lags == peer.selected_orders[theirs]

    criteria = result.stage.criteria[ours]
    if ours == "fpe":  # which is kept as its logarithm
        criteria = np.exp(criteria)
    assert_close(criteria, peer.ics[theirs][1:], 1e-10)  # statsmodels begins at order 0


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("as_array", [False, True])
def test_a_fitted_statsmodels_var_is_taken_as_it_is(trend, as_array):
    data = growth().to_numpy() if as_array else growth()
    peer = VAR(data, exog=np.sin(np.arange(len(data)))).fit(2, trend=trend)
    result = svarid.fit(RECURSIVE, peer, sigma="dof")
    assert_close(result.irf(6).values, peer.irf(6).orth_irfs, 1e-8)


def test_every_kind_of_input_gives_one_result(tmp_path):
    frame = growth()
    csv_file = tmp_path / "data.csv"
    frame.to_csv(csv_file)
    with_dates_in_a_column = pd.read_csv(csv_file)
    newest_first = frame[::-1]

    expected = svarid.fit(RECURSIVE, frame, lags=2)
    for data in (frame.to_numpy(), csv_file, with_dates_in_a_column, frame.to_timestamp(), newest_first):
        assert_close(svarid.fit(RECURSIVE, data, lags=2).impact, expected.impact, 1e-12)

    from_covariance = svarid.fit(RECURSIVE, covariance=expected.sigma, nobs=expected.nobs)
    assert_close(from_covariance.B_se, expected.B_se, 1e-12)
    assert from_covariance.to_dict()["irf"] is None
    with pytest.raises(DataError, match="no dynamics"):
        from_covariance.irf()


def test_transform_and_sample_do_what_pandas_does():
    names = ["realgdp", "realcons", "realinv"]
    model = RECURSIVE.replace(
        variables=names, transform=dict.fromkeys(names, "100*dlog"), sample=["1965Q1", "1999"], lags=2
    )
    result = svarid.fit(model, svarid.us_macro())

    prepared_by_hand = svarid.fit(RECURSIVE, growth().loc["1965Q1":"1999Q4"], lags=2)
    assert result.nobs == prepared_by_hand.nobs == 138
    assert_close(result.sigma, prepared_by_hand.sigma, 1e-10)


def test_an_unstable_var_is_warned_of():
    explosive = simulate(slopes=1.03 * np.eye(3), impact=np.eye(3), rows=100, generator=np.random.default_rng(0))
    with pytest.warns(svarid.SvaridWarning, match="unstable"):
        assert svarid.fit(RECURSIVE, explosive, lags=1).long_run is None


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
        svarid.fit(RECURSIVE, covariance=sigma, nobs=50)
