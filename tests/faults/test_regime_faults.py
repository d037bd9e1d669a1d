"""Volatility regimes together with the diagnostics, with signs, with targets and with nested tests."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import svarid
from regime_tests import constructed, simulated
from svarid import Diagnostics, Model, ModelError, SvaridWarning
from svarid.analysis.estimation.reduced_fit import fit_reduced_form
from witnesses import assert_close

VARIABLES, SHOCKS = ["x", "pi", "i"], ["d", "s", "m"]
SLOPES, ROOTS, KEYS = constructed(160, [6, 4, 2])  # i is independent of x and pi
LATE_RISE = Model(C="cholesky", variables=VARIABLES, shocks=SHOCKS, **KEYS)


def diagnostics_of(values, model=LATE_RISE):
    stage = fit_reduced_form(model, values)
    return Diagnostics(stage, stage.reduced)


def two_regimes(first, second, seed=0, rows=400):
    """A VAR(1) whose impact matrix changes in the middle."""
    roots = np.repeat(np.array([first, second], dtype=float), rows // 2, axis=0)
    values = simulated(0.5 * np.eye(len(first)), roots, np.random.default_rng(seed))
    return pd.DataFrame(values, columns=VARIABLES[: len(first)])


def test_grangers_test_holds_its_level():
    generator = np.random.default_rng(0)
    samples = [simulated(SLOPES, ROOTS, generator) for _ in range(60)]
    tests = [diagnostics_of(values).granger("pi", "i") for values in samples]
    for pvalues in np.array([(test.pvalue, test.pvalue_adjusted) for test in tests]).T:
        assert (pvalues < 0.05).mean() <= 0.1
        assert 0.35 < (pvalues < 0.5).mean() < 0.65


def test_grangers_test_is_weighted_least_squares_where_all_variances_change_alike():
    slopes, roots, keys = constructed(3000, [5, 5, 5], rows=4000)
    values = simulated(slopes, roots, np.random.default_rng(1))
    regressors = np.column_stack([values[1:-1], values[:-2], np.ones(3998)])
    weighted = sm.WLS(values[2:, 0], regressors, weights=1 / roots[2:, 0, 0] ** 2).fit()
    test = diagnostics_of(values, LATE_RISE.replace(**keys)).granger("pi", "x")
    assert test.statistic == pytest.approx(weighted.f_test(np.eye(7)[[1, 4]]).fvalue, rel=0.08)


def test_a_criterion_finds_the_true_order():
    generator = np.random.default_rng(0)
    stages = [fit_reduced_form(LATE_RISE.replace(lags="aic"), simulated(SLOPES, ROOTS, generator)) for _ in range(20)]
    orders = [stage.reduced.lags for stage in stages]
    assert orders.count(1) >= 17
    assert [Diagnostics(stage, stage.reduced).lag_order()["aic"].idxmin() for stage in stages] == orders


def test_the_break_tests_allow_for_the_declared_breaks_and_still_find_others():
    generator = np.random.default_rng(0)
    samples = [simulated(SLOPES, ROOTS, generator) for _ in range(12)]
    pvalues = np.array([[test.pvalue for test in diagnostics_of(values).break_test(reps=39)] for values in samples])
    assert (pvalues <= 0.05).sum(axis=0).max() <= 2
    undeclared = ROOTS.copy()
    undeclared[:70] *= 0.4
    in_all, in_coefficients = diagnostics_of(simulated(SLOPES, undeclared, generator)).break_test(reps=39)
    assert in_all.pvalue < 0.05 < in_coefficients.pvalue and abs(int(in_all.date.removeprefix("row ")) - 71) < 10


def test_a_correlation_that_changes_sign_is_instantaneous_causality():
    data = two_regimes([[1, 0], [0.6, 1]], [[1, 0], [-0.6, 1]])
    test = diagnostics_of(data, Model(C="* *; * *", lags=1, regimes={"breaks": [201]})).instantaneous("x")
    assert test.df == 2 and test.pvalue_adjusted < 1e-6


def test_the_rank_tests_allow_for_the_regimes():
    """Where nothing changes, the simulated critical values are the table's. A sharp fall in volatility raises them."""
    model = Model(C="cholesky", lags=1, rank=0, variables=VARIABLES, deterministic=["restricted constant"])
    shocks = np.random.default_rng(0).standard_normal((400, 3))
    falling = np.where(np.arange(400)[:, None] < 60, 8 * shocks, shocks)
    table = fit_reduced_form(model, shocks.cumsum(axis=0)).rank_tests.trace.critical_values
    with_regimes = model.replace(regimes={"breaks": [61]})
    assert_close(
        fit_reduced_form(with_regimes, shocks.cumsum(axis=0)).rank_tests.trace.critical_values[0], table[0], 0.08
    )
    assert (
        fit_reduced_form(with_regimes, falling.cumsum(axis=0)).rank_tests.trace.critical_values[0, 1]
        > 1.5 * table[0, 1]
    )


def test_a_sign_that_fails_in_a_later_regime_is_refused():
    regimes = {"breaks": [201], "changing": ["C[2,1]"]}
    data = two_regimes([[1, 0], [0.5, 1]], [[1, 0], [-0.5, 1]])
    with pytest.raises(ModelError, match=r"breaks: .* > 0 in regime 2"):
        svarid.fit(Model(C="+ 0; + +", regimes=regimes, lags=1), data)
    result = svarid.fit(Model(C="+ 0; * +", regimes=regimes, lags=1), data)
    assert result.irf(0, regime=2).values[0, 1, 0] == pytest.approx(-0.5, abs=0.15)


@pytest.mark.parametrize(("pattern", "direction"), [("* 0; * *", 1), ("+ 0; * -", -1)])
def test_a_shock_whose_cells_all_change_has_its_direction_in_every_regime(pattern, direction):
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

    def warns(second, seed):
        result = svarid.fit(model, two_regimes(impact, second, seed))
        assert set(result.variance_tests) == {("d", "m"), ("s", "m")}
        return any("can't tell apart d and m" in warning for warning in result.warnings)

    assert sum(warns(impact, seed) for seed in range(2)) == 2
    assert not warns(impact * [1, 1, 2], 0)


def test_changing_cells_that_do_not_change_identify_nothing():
    regimes = {"breaks": [201], "changing": ["C[1,1]", "C[2,2]"], "constant": ["e1", "e2"]}
    with pytest.warns(SvaridWarning, match="may be the same in all of them"):
        svarid.fit(
            Model(C="* *; * *", regimes=regimes, lags=1), two_regimes([[1, 0.3], [0.5, 1]], [[1, 0.3], [0.5, 1]])
        )


@pytest.mark.parametrize(
    ("keys", "reason"),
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
def test_fits_that_cannot_be_compared_get_the_true_reason(keys, reason):
    values = simulated(SLOPES, ROOTS, np.random.default_rng(0))
    with pytest.raises(ModelError, match=reason):
        svarid.lr_test(svarid.fit(LATE_RISE, values), svarid.fit(LATE_RISE, values, **keys))


def test_constant_shocks_give_the_test_of_the_regimes_themselves():
    values = simulated(SLOPES, ROOTS, np.random.default_rng(0))
    volatile, without = svarid.fit(LATE_RISE, values), svarid.fit(LATE_RISE, values, regimes={})
    test = svarid.lr_test(volatile, svarid.fit(LATE_RISE, values, regimes={**LATE_RISE.regimes, "constant": SHOCKS}))
    assert (test.df, test.statistic) == (3, pytest.approx(2 * (volatile.log_likelihood - without.log_likelihood)))
