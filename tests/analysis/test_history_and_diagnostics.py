"""The historical decomposition, the diagnostics of the reduced form, 2SLS, and the LR test between nested models.

The witnesses are the R package vars, statsmodels, simulations, and sums that must come out right.
"""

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
EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))


def expected_shock_variances(result):
    """Return each shock's variance over the whole sample: 1, or the average of its variances in the regimes."""
    if result.variances is None:
        return np.ones(result.model.n)
    regime_shares = np.bincount(result.reduced_form.regime_of_rows) / result.nobs
    return regime_shares @ result.variances


def assert_same_test(test, peer_test):
    """Assert that one of svarid's tests has the degrees of freedom, statistic and p-value in a reference file."""
    assert test.to_dict()["df"] == peer_test["df"]
    assert test.statistic == pytest.approx(peer_test["statistic"], rel=1e-7)
    assert test.pvalue == pytest.approx(peer_test["p_value"], abs=1e-8)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_the_historical_decomposition_sums_to_the_data(example):
    # The sums need every shock, so an example that identifies only some is made recursive.
    changes = {}
    if not all(svarid.check(example).identified_shocks):
        changes = {"C": "cholesky", "signs": [], "instruments": {}}
    result = svarid.fit(example, dummies=["1980Q2"], **changes)
    history = result.historical_decomposition()
    shocks = result.shocks()
    assert_close(history.baseline + history.values.sum(axis=2), history.data, 1e-10)
    assert_close(history.to_frame().sum(axis=1), history.data.ravel(), 1e-10)

    # A shock's contribution in period 9 is the sum over h of the response at horizon h times the shock h periods ago.
    responses = result.irf(9, scale=None).values
    latest_shocks_first = shocks.iloc[9::-1]
    assert_close(history.values[9], np.einsum("hij,hj->ij", responses, latest_shocks_first), 1e-10)

    assert_close((shocks**2).mean(), expected_shock_variances(result), 1e-7)
    assert str(shocks.index[0]) == result.to_dict(None)["reduced_form"]["first"]


@needs_shared
def test_diagnostics_agree_with_vars():
    """The witness is the R package vars 1.6-1, on its Canadian data."""
    peer = REFERENCE["reduced-form-canada"]["expected"]
    canada = SHARED / "data" / "canada.csv"
    model = Model(C=np.where(np.tri(4), np.nan, 0))  # NaN marks a free cell
    result = svarid.fit(model, canada, lags=2, sigma="dof")
    assert_close(result.reduced_form.coefficients, peer["var"]["coefficients"])
    assert_close(result.reduced_form.standard_errors, peer["var"]["coefficients_se"])
    assert_close(result.reduced_form.root_moduli, peer["var"]["root_moduli"])

    diagnostics = result.diagnostics
    assert_same_test(diagnostics.portmanteau(16, adjusted=False), peer["serial"]["PT.asymptotic"])
    assert_same_test(diagnostics.portmanteau(16), peer["serial"]["PT.adjusted"])
    assert_same_test(diagnostics.serial_lm(5), peer["serial"]["BG"])
    assert_same_test(diagnostics.serial_lm(5, small_sample=True), peer["serial"]["ES"])
    assert_same_test(diagnostics.arch(5), peer["arch"]["multivariate"])

    jarque_bera, skewness, kurtosis = diagnostics.normality()
    assert_same_test(jarque_bera, peer["normality"]["jb"])
    assert_same_test(skewness, peer["normality"]["skewness"])
    assert_same_test(kurtosis, peer["normality"]["kurtosis"])

    for variable in result.variables:
        assert_same_test(diagnostics.normality(variable)[0], peer["normality"]["univariate"][variable])
        assert_same_test(diagnostics.arch(16, variable), peer["arch"]["univariate"][variable])
    for causality in peer["causality"]:
        assert_same_test(diagnostics.granger(causality["cause"]), causality["granger"])
        assert_same_test(diagnostics.instantaneous(causality["cause"]), causality["instantaneous"])

    with_trend = svarid.fit(model, canada, lags=2, deterministic=["constant", "trend"])
    criteria = with_trend.diagnostics.lag_order(8)
    peer_criteria = peer["lag_selection"]["criteria"]
    assert_close(criteria["aic"], peer_criteria["aic"])
    assert_close(criteria["hq"], peer_criteria["hq"])
    assert_close(criteria["bic"], peer_criteria["sc"])
    assert_close(criteria["fpe"], peer_criteria["fpe"])


def test_diagnostics_agree_with_statsmodels():
    var_diagnostics = svarid.fit(CHOLESKY, growth(), lags=2).diagnostics
    peer_var = VAR(growth()).fit(2)
    assert var_diagnostics.portmanteau(12).pvalue == pytest.approx(peer_var.test_whiteness(12, adjusted=True).pvalue)
    assert var_diagnostics.normality()[0].statistic == pytest.approx(peer_var.test_normality().test_statistic)
    peer_granger = peer_var.test_causality(caused="realinv", causing="realcons")
    assert var_diagnostics.granger("realcons", "realinv").statistic == pytest.approx(peer_granger.test_statistic)

    levels = growth().cumsum()
    vecm_diagnostics = svarid.fit(CHOLESKY, levels, lags=3, rank=1).diagnostics
    peer_vecm = VECM(levels, k_ar_diff=2, deterministic="co").fit()
    assert vecm_diagnostics.portmanteau(12, adjusted=False).pvalue == pytest.approx(peer_vecm.test_whiteness(12).pvalue)

    # In a VECM, Granger's test is made in levels, with one more lag that is not tested.
    regressors = VAR(levels).fit(4).endog_lagged  # the constant, and then the three variables at each lag
    regression = OLS(levels["realinv"].to_numpy()[4:], regressors).fit()
    first_three_lags_of_realcons = np.eye(13)[[2, 5, 8]]
    expected = regression.f_test(first_three_lags_of_realcons).fvalue
    assert vecm_diagnostics.granger("realcons", "realinv").statistic == pytest.approx(expected)


def test_the_break_statistic_is_that_of_separate_fits():
    """The witness is the likelihood ratio of statsmodels' VARs for the whole sample and for its two parts."""
    data = growth()
    whole = VAR(data.to_numpy()).fit(2)
    early = VAR(data[:"1983Q4"].to_numpy()).fit(2)
    late = VAR(data["1983Q3":].to_numpy()).fit(2)  # its first two rows serve only as lags

    diagnostics = svarid.fit(CHOLESKY, data, lags=2).diagnostics
    in_all_parameters = diagnostics.break_test("1984Q1")[0]
    assert in_all_parameters.statistic == pytest.approx(2 * (early.llf + late.llf - whole.llf))
    with pytest.raises(svarid.DataError, match="too short"):
        diagnostics.break_test("1960Q1")


def test_the_break_test_has_size_and_power():
    """In simulated samples without a break the p-values are uniform, and a shift in the mean is found and dated."""
    generator = np.random.default_rng(0)
    model = Model(C="* 0; * *", lags=1)
    samples = [simulate(slopes=0.5 * np.eye(2), impact=np.eye(2), rows=80, generator=generator) for _ in range(100)]
    pvalues = []
    for sample in samples:
        tests = svarid.fit(model, sample).diagnostics.break_test(reps=39)
        pvalues.append([test.pvalue for test in tests])
    for pvalues_of_one_test in np.transpose(pvalues):
        assert stats.kstest(pvalues_of_one_test, "uniform").pvalue > 0.01

    shifted = samples[0].copy()
    shifted[40:] += 6  # from row 41 on, as rows count from 1
    in_all_parameters = svarid.fit(model, shifted).diagnostics.break_test()[0]
    row_of_break = int(in_all_parameters.date.split()[-1])
    assert in_all_parameters.pvalue < 0.02
    assert abs(row_of_break - 41) <= 2


def test_2sls_is_instrumental_variables_on_the_earlier_shocks():
    """The witness is statsmodels' IV2SLS of consumption on output, with spending and investment as instruments."""
    result = svarid.fit(DEMAND, method="2sls")
    spending, investment, output, consumption = result.reduced_form.residuals.T
    peer = IV2SLS(consumption, output[:, None], np.column_stack([spending, investment])).fit()
    assert -result.A[3, 2] == pytest.approx(peer.params[0])
    assert result.A_se[3, 2] == pytest.approx(peer.bse[0], rel=0.02)

    # The estimate is not the maximum of the likelihood, so it has no LR test.
    assert result.lr_stat is None
    assert result.log_likelihood < svarid.fit(DEMAND).log_likelihood

    cycle = Model(K="* 0 *; * * 0; 0 * *")
    with pytest.raises(svarid.ModelError, match="quasi-triangular"):
        svarid.fit(cycle, growth(), method="2sls")


@pytest.mark.parametrize(
    "model", [Model(K="* 0 0; 0 * *; * * *"), Model(A="1 0 0; a 1 1-a; b c 1+a", B="* 0 0; 0 -s 0; 0 0 *")]
)
def test_2sls_is_fiml_when_just_identified(model):
    """An estimate that reproduces Σ exactly is at the maximum of the likelihood."""
    result = svarid.fit(model, growth(), lags=2, method="2sls")
    assert_close(result.impact @ result.impact.T, result.sigma, 1e-12)


def test_the_lr_test_between_nested_models():
    general = svarid.fit(DEMAND)
    restricted = svarid.fit(DEMAND.restrict("c_gdp = 0"))
    test = svarid.lr_test(restricted, general)
    assert test.statistic == pytest.approx(2 * (general.log_likelihood - restricted.log_likelihood))
    assert test.df == 1
    # In large samples, the test of one zero is the square of its t-ratio.
    t_ratio = general.to_frame().loc["c_gdp", "t"]
    assert test.statistic == pytest.approx(t_ratio**2, rel=0.2)

    with_other_zeros = svarid.fit(DEMAND.replace(A="1 0 0 0; * 1 0 0; 0 * 1 0; 0 0 * 1"))
    with pytest.raises(svarid.ModelError, match="not nested"):
        svarid.lr_test(general, with_other_zeros)
    with_other_lags = svarid.fit(DEMAND, lags=2)
    with pytest.raises(svarid.ModelError, match="different reduced forms"):
        svarid.lr_test(general, with_other_lags)


def test_results_survive_pickling_after_use():
    result = svarid.fit(DEMAND)
    derivation = svarid.derive(DEMAND)
    for original in (result, result.verdict, derivation):
        printed = str(original)  # this fills its cached properties, which must pickle too
        restored = pickle.loads(pickle.dumps(original))
        assert str(restored) == printed
