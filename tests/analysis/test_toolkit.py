import pickle

import numpy as np
import pytest
from scipy import stats
from statsmodels.api import OLS
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

import svarid
from svarid import Model
from witnesses import REFERENCE, ROOT, SHARED, assert_close, growth, needs_shared, simulate

CHOLESKY = Model(C="* 0 0; * * 0; * * *")
DEMAND = svarid.load(ROOT / "examples" / "demand.toml")


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_the_historical_decomposition_sums_to_the_data(example):
    completed = (
        {} if all(svarid.check(example).identified_shocks) else {"C": "cholesky", "signs": [], "instruments": {}}
    )
    result = svarid.fit(example, dummies=["1980Q2"], **completed)
    history, shocks = result.historical_decomposition(), result.shocks()
    assert_close(history.baseline + history.values.sum(axis=2), history.data, 1e-10)
    assert_close(history.to_frame().sum(axis=1), history.data.ravel(), 1e-10)
    assert_close(
        history.values[9], np.einsum("hij,hj->ij", result.irf(9, scale=None).values, shocks.iloc[9::-1]), 1e-10
    )
    shares = (
        [1]
        if result.variances is None
        else np.bincount(result.reduced_form.regime_of_rows) / result.nobs @ result.variances
    )
    assert_close((shocks**2).mean(), np.ones(result.model.n) * shares, 1e-7)
    assert str(shocks.index[0]) == result.to_dict(None)["reduced_form"]["first"]


def assert_same_test(ours, theirs):
    assert ours.to_dict()["df"] == theirs["df"]
    assert ours.statistic == pytest.approx(theirs["statistic"], rel=1e-7)
    assert ours.pvalue == pytest.approx(theirs["p_value"], abs=1e-8)


@needs_shared
def test_diagnostics_agree_with_vars():
    peer, model = REFERENCE["reduced-form-canada"]["expected"], Model(C=np.where(np.tri(4), np.nan, 0))
    result = svarid.fit(model, SHARED / "data/canada.csv", lags=2, sigma="dof")
    checks = result.diagnostics
    assert_close(result.reduced_form.coefficients, peer["var"]["coefficients"])
    assert_close(result.reduced_form.standard_errors, peer["var"]["coefficients_se"])
    assert_close(result.reduced_form.root_moduli, peer["var"]["root_moduli"])
    serial = [checks.portmanteau(16, False), checks.portmanteau(16), checks.serial_lm(5), checks.serial_lm(5, True)]
    pairs = [*zip(serial, peer["serial"].values()), (checks.arch(5), peer["arch"]["multivariate"])]
    pairs += zip(checks.normality(), (peer["normality"][key] for key in ("jb", "skewness", "kurtosis")))
    for name in result.variables:
        pairs += [
            (checks.normality(name)[0], peer["normality"]["univariate"][name]),
            (checks.arch(16, name), peer["arch"]["univariate"][name]),
        ]
    for entry in peer["causality"]:
        pairs += [
            (checks.granger(entry["cause"]), entry["granger"]),
            (checks.instantaneous(entry["cause"]), entry["instantaneous"]),
        ]
    for ours, theirs in pairs:
        assert_same_test(ours, theirs)
    table = svarid.fit(
        model, SHARED / "data/canada.csv", lags=2, deterministic=["constant", "trend"]
    ).diagnostics.lag_order(8)
    for ours, theirs in (("aic", "aic"), ("hq", "hq"), ("bic", "sc"), ("fpe", "fpe")):
        assert_close(table[ours], peer["lag_selection"]["criteria"][theirs])


def test_diagnostics_agree_with_statsmodels():
    checks, peer = svarid.fit(CHOLESKY, growth(), lags=2).diagnostics, VAR(growth()).fit(2)
    assert checks.portmanteau(12).pvalue == pytest.approx(peer.test_whiteness(12, adjusted=True).pvalue)
    assert checks.normality()[0].statistic == pytest.approx(peer.test_normality().test_statistic)
    assert checks.granger("realcons", "realinv").statistic == pytest.approx(
        peer.test_causality("realinv", "realcons").test_statistic
    )
    levels = growth().cumsum()
    checks, peer = (
        svarid.fit(CHOLESKY, levels, lags=3, rank=1).diagnostics,
        VECM(levels, k_ar_diff=2, deterministic="co").fit(),
    )
    assert checks.portmanteau(12, False).pvalue == pytest.approx(peer.test_whiteness(12).pvalue)
    augmented = OLS(levels["realinv"].to_numpy()[4:], VAR(levels).fit(4).endog_lagged).fit()
    assert checks.granger("realcons", "realinv").statistic == pytest.approx(
        augmented.f_test(np.eye(13)[[2, 5, 8]]).fvalue
    )


def test_the_break_statistic_is_that_of_separate_fits():
    whole, early, late = (VAR(part.to_numpy()).fit(2) for part in (growth(), growth()[:"1983Q4"], growth()["1983Q3":]))
    checks = svarid.fit(CHOLESKY, growth(), lags=2).diagnostics
    assert checks.break_test("1984Q1")[0].statistic == pytest.approx(2 * (early.llf + late.llf - whole.llf))
    with pytest.raises(svarid.DataError, match="too short"):
        checks.break_test("1960Q1")


def test_the_break_test_has_size_and_power():
    generator, model = np.random.default_rng(0), Model(C="* 0; * *", lags=1)
    samples = [simulate(0.5 * np.eye(2), np.eye(2), 80, generator) for _ in range(100)]
    pvalues = np.array([[t.pvalue for t in svarid.fit(model, y).diagnostics.break_test(reps=39)] for y in samples])
    assert all(stats.kstest(column, "uniform").pvalue > 0.01 for column in pvalues.T)
    found = svarid.fit(model, samples[0] + 6 * (np.arange(80) >= 40)[:, None]).diagnostics.break_test()[0]
    assert found.pvalue < 0.02 and abs(int(found.date.split()[-1]) - 41) <= 2


def test_2sls_is_instrumental_variables_on_the_earlier_shocks():
    result = svarid.fit(DEMAND, method="2sls")
    u = result.reduced_form.residuals
    peer = IV2SLS(u[:, 3], u[:, [2]], u[:, :2]).fit()
    assert -result.A[3, 2] == pytest.approx(peer.params[0])
    assert result.A_se[3, 2] == pytest.approx(peer.bse[0], rel=0.02)
    assert result.lr_stat is None and result.log_likelihood < svarid.fit(DEMAND).log_likelihood
    with pytest.raises(svarid.ModelError, match="quasi-triangular"):
        svarid.fit(Model(K="* 0 *; * * 0; 0 * *"), growth(), method="2sls")


@pytest.mark.parametrize(
    "model", [Model(K="* 0 0; 0 * *; * * *"), Model(A="1 0 0; a 1 1-a; b c 1+a", B="* 0 0; 0 -s 0; 0 0 *")]
)
def test_2sls_is_fiml_when_just_identified(model):
    direct = svarid.fit(model, growth(), lags=2, method="2sls")
    assert_close(direct.impact @ direct.impact.T, direct.sigma, 1e-12)


def test_the_lr_test_between_nested_models():
    general, restricted = svarid.fit(DEMAND), svarid.fit(DEMAND.restrict("c_gdp = 0"))
    test = svarid.lr_test(restricted, general)
    assert (test.statistic, test.df) == (pytest.approx(2 * (general.log_likelihood - restricted.log_likelihood)), 1)
    assert test.statistic == pytest.approx(general.to_frame().loc["c_gdp", "t"] ** 2, rel=0.2)
    with pytest.raises(svarid.ModelError, match="not nested"):
        svarid.lr_test(general, svarid.fit(DEMAND.replace(A="1 0 0 0; * 1 0 0; 0 * 1 0; 0 0 * 1")))
    with pytest.raises(svarid.ModelError, match="different reduced forms"):
        svarid.lr_test(general, svarid.fit(DEMAND, lags=2))


def test_results_survive_pickling_after_use():
    result, steps = svarid.fit(DEMAND), svarid.derive(DEMAND)
    for used in (result, result.verdict, steps):
        printed = str(used)
        assert str(pickle.loads(pickle.dumps(used))) == printed
