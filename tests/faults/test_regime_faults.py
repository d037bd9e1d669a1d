"""Volatility regimes together with the diagnostics, with signs, with targets and with nested tests.

The usual diagnostics assume one covariance in the whole sample, and reject too often when it changes. The witnesses are
simulations, in which the truth is known. Most use a VAR(1) of 200 rows whose volatility rises sharply in the last 40.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import svarid
from regime_tests import constructed, simulated
from svarid import Diagnostics, Model, ModelError, SvaridWarning
from svarid.analysis.estimation.reduced_fit import fit_reduced_form
from witnesses import assert_close

VARIABLES = ["x", "pi", "i"]
SHOCKS = ["d", "s", "m"]
# The true slopes, each row's impact matrix, and the model's lags and break. Here i is independent of x and pi.
SLOPES, IMPACTS, LAGS_AND_BREAK = constructed(160, [6, 4, 2])
LATE_RISE = Model(C="cholesky", variables=VARIABLES, shocks=SHOCKS, **LAGS_AND_BREAK)


def late_rise_samples(count, generator):
    """Return `count` samples of the process that `LATE_RISE` describes."""
    return [simulated(SLOPES, IMPACTS, generator) for _ in range(count)]


def diagnostics_of(values, model=LATE_RISE):
    """Return the diagnostics of the model's reduced form, without the cost of fitting its structure."""
    reduced_fit = fit_reduced_form(model, values)
    return Diagnostics(reduced_fit, reduced_fit.reduced)


def two_regimes(first_impact, second_impact, seed=0, rows=400):
    """Simulate a VAR(1) whose impact matrix changes in the middle."""
    n = len(first_impact)
    impacts = np.repeat(np.array([first_impact, second_impact], dtype=float), rows // 2, axis=0)
    values = simulated(0.5 * np.eye(n), impacts, np.random.default_rng(seed))
    return pd.DataFrame(values, columns=VARIABLES[:n])


def test_grangers_test_holds_its_level():
    samples = late_rise_samples(60, np.random.default_rng(0))
    tests = [diagnostics_of(values).granger("pi", "i") for values in samples]
    asymptotic = np.array([test.pvalue for test in tests])
    adjusted = np.array([test.pvalue_adjusted for test in tests])
    for pvalues in (asymptotic, adjusted):
        assert (pvalues < 0.05).mean() <= 0.1
        assert 0.35 < (pvalues < 0.5).mean() < 0.65


def test_grangers_test_is_weighted_least_squares_where_all_variances_change_alike():
    """The witness is the F test of statsmodels, with the true weights."""
    slopes, impacts, lags_and_break = constructed(3000, [5, 5, 5], rows=4000)
    values = simulated(slopes, impacts, np.random.default_rng(1))
    regressors = np.column_stack([values[1:-1], values[:-2], np.ones(3998)])
    weighted = sm.WLS(values[2:, 0], regressors, weights=1 / impacts[2:, 0, 0] ** 2).fit()
    both_lags_of_pi = np.eye(7)[[1, 4]]
    test = diagnostics_of(values, LATE_RISE.replace(**lags_and_break)).granger("pi", "x")
    assert test.statistic == pytest.approx(weighted.f_test(both_lags_of_pi).fvalue, rel=0.08)


def test_a_criterion_finds_the_true_order():
    model = LATE_RISE.replace(lags="aic")
    reduced_fits = [fit_reduced_form(model, values) for values in late_rise_samples(20, np.random.default_rng(0))]
    orders = [reduced_fit.reduced.lags for reduced_fit in reduced_fits]
    assert orders.count(1) >= 17
    tables = [Diagnostics(reduced_fit, reduced_fit.reduced).lag_order() for reduced_fit in reduced_fits]
    assert [table["aic"].idxmin() for table in tables] == orders


def test_the_break_tests_allow_for_the_declared_breaks_and_still_find_others():
    generator = np.random.default_rng(0)
    pvalues = []  # (sample, test)
    for values in late_rise_samples(12, generator):
        tests = diagnostics_of(values).break_test(reps=39)
        pvalues.append([test.pvalue for test in tests])
    rejections = (np.array(pvalues) <= 0.05).sum(axis=0)
    assert rejections.max() <= 2

    with_undeclared_break = IMPACTS.copy()
    with_undeclared_break[:70] *= 0.4
    values = simulated(SLOPES, with_undeclared_break, generator)
    in_all_parameters, in_coefficients = diagnostics_of(values).break_test(reps=39)
    assert in_all_parameters.pvalue < 0.05 < in_coefficients.pvalue
    break_row = int(in_all_parameters.date.removeprefix("row "))
    assert abs(break_row - 71) < 10


def test_a_correlation_that_changes_sign_is_instantaneous_causality():
    """Over the whole sample the two correlations cancel."""
    data = two_regimes([[1, 0], [0.6, 1]], [[1, 0], [-0.6, 1]])
    model = Model(C="* *; * *", lags=1, regimes={"breaks": [201]})
    test = diagnostics_of(data, model).instantaneous("x")
    assert test.df == 2
    assert test.pvalue_adjusted < 1e-6


def test_the_rank_tests_allow_for_the_regimes():
    """Where nothing changes, the simulated critical values are the table's. A sharp fall in volatility raises them."""
    plain = Model(C="cholesky", lags=1, rank=0, variables=VARIABLES, deterministic=["restricted constant"])
    with_regimes = plain.replace(regimes={"breaks": [61]})
    steady_shocks = np.random.default_rng(0).standard_normal((400, 3))
    falling_shocks = steady_shocks.copy()
    falling_shocks[:60] *= 8

    def critical_values(model, shocks):
        """Return the trace test's values at 10, 5 and 1 per cent for a rank of zero, in these shocks' random walks."""
        return fit_reduced_form(model, shocks.cumsum(axis=0)).rank_tests.trace.critical_values[0]

    table = critical_values(plain, steady_shocks)
    assert_close(critical_values(with_regimes, steady_shocks), table, 0.08)
    assert critical_values(with_regimes, falling_shocks)[1] > 1.5 * table[1]


def test_a_sign_that_fails_in_a_later_regime_is_refused():
    regimes = {"breaks": [201], "changing": ["C[2,1]"]}
    data = two_regimes([[1, 0], [0.5, 1]], [[1, 0], [-0.5, 1]])
    with pytest.raises(ModelError, match=r"breaks: .* > 0 in regime 2"):
        svarid.fit(Model(C="+ 0; + +", regimes=regimes, lags=1), data)
    result = svarid.fit(Model(C="+ 0; * +", regimes=regimes, lags=1), data)
    assert result.irf(0, regime=2).values[0, 1, 0] == pytest.approx(-0.5, abs=0.15)


@pytest.mark.parametrize(("pattern", "direction"), [("* 0; * *", 1), ("+ 0; * -", -1)])
def test_a_shock_whose_cells_all_change_has_its_direction_in_every_regime(pattern, direction):
    """Each regime's impact matrix is then its own Cholesky factor. Draws of both directions would widen the band."""
    regimes = {"breaks": [201], "changing": ["C[1,1]", "C[2,1]", "C[2,2]"], "constant": ["e1", "e2"]}
    for seed in range(3):
        data = two_regimes([[1, 0], [0.5, 1]], [[0.3, 0], [-1.5, 2]], seed)
        result = svarid.fit(Model(C=pattern, regimes=regimes, lags=1), data)
        expected = np.linalg.cholesky(result.reduced_form.covariances[1]) * [1, direction]
        irf = result.irf(0, "bootstrap", reps=40, regime=2)
        assert_close(irf.values[0], expected)
        assert np.abs(irf.upper - irf.lower).max() < 1


def test_a_target_whose_variance_does_not_change_cannot_be_told_from_the_constant_shocks():
    regimes = {"breaks": [201], "constant": ["d", "s"]}
    model = Model(C="free", variables=VARIABLES, shocks=SHOCKS, targets=["m"], regimes=regimes, lags=1)
    impact = np.array([[1, 0, 0.3], [0.5, 1, -0.2], [0.2, 0.3, 1]])

    def is_warned_of(second_impact, seed):
        result = svarid.fit(model, two_regimes(impact, second_impact, seed))
        assert set(result.variance_tests) == {("d", "m"), ("s", "m")}
        return any("can't tell apart d and m" in warning for warning in result.warnings)

    assert is_warned_of(impact, seed=0)
    assert is_warned_of(impact, seed=1)
    assert not is_warned_of(impact * [1, 1, 2], seed=0)


def test_changing_cells_that_do_not_change_identify_nothing():
    regimes = {"breaks": [201], "changing": ["C[1,1]", "C[2,2]"], "constant": ["e1", "e2"]}
    impact = [[1, 0.3], [0.5, 1]]
    with pytest.warns(SvaridWarning, match="may be the same in all of them"):
        svarid.fit(Model(C="* *; * *", regimes=regimes, lags=1), two_regimes(impact, impact))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"regimes": {}}, "one has regimes, and the other has none.*`constant`"),
        ({"regimes": {"breaks": [100]}}, "different breaks"),
        ({"lags": 1}, "one has 2 lags, and the other 1"),
        ({"rank": 1}, "one is a VAR, and the other a VECM of rank 1"),
        ({"deterministic": ["constant", "trend"]}, "other regressors of one are constant, and"),
        ({"sample": [5, ""]}, "198 observations, and the other 194"),
        ({"sigma": "dof"}, "same `sigma`"),
    ],
)
def test_fits_that_cannot_be_compared_get_the_true_reason(changes, reason):
    values = simulated(SLOPES, IMPACTS, np.random.default_rng(0))
    with pytest.raises(ModelError, match=reason):
        svarid.lr_test(svarid.fit(LATE_RISE, values), svarid.fit(LATE_RISE, values, **changes))


def test_constant_shocks_give_the_test_of_the_regimes_themselves():
    """A model whose shocks are all constant has the likelihood of the same model without regimes."""
    values = simulated(SLOPES, IMPACTS, np.random.default_rng(0))
    volatile = svarid.fit(LATE_RISE, values)
    all_constant = svarid.fit(LATE_RISE, values, regimes={**LATE_RISE.regimes, "constant": SHOCKS})
    without_regimes = svarid.fit(LATE_RISE, values, regimes={})
    test = svarid.lr_test(volatile, all_constant)
    assert test.df == 3
    assert test.statistic == pytest.approx(2 * (volatile.log_likelihood - without_regimes.log_likelihood))
