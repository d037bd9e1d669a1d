"""Estimates, errors and draws with volatility regimes."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import svarid
from svarid import DataError, Model, ModelError
from witnesses import SHARED, assert_close, differences, needs_shared, shared_json

pytestmark = pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")

# The variables are output y, prices p and a rate r. The shocks are a, b and c.
VARIABLES = ["y", "p", "r"]
NAMES_AND_LAGS = {"variables": VARIABLES, "shocks": ["a", "b", "c"], "lags": 1}
IMPACT = np.array([[1, 0, 0.3], [0.5, 1, -0.4], [-0.6, 0.2, 0.8]])
TRUE_ZERO = "* 0 *; * * *; * * *"
SLOPES = np.array([[0.5, 0.1, 0], [0.2, 0.4, -0.1], [0, 0.2, 0.6]])
SLOPES_WITH_A_UNIT_ROOT = np.array([[1, 0, 0], [0.3, 0.5, 0], [0, 0.2, 0.4]])
VARIANCES = [[1, 1, 1], [6, 1, 0.15], [1, 4, 2]]  # of the shocks, in each of three regimes

TWO_REGIMES = Model(C="free", **NAMES_AND_LAGS, regimes={"breaks": [151]})
THREE_REGIMES = Model(C="free", **NAMES_AND_LAGS, regimes={"breaks": [151, 301]})


def simulated(seed, variances=VARIANCES[:2], regime_length=150, slopes=SLOPES, change=0):
    """A VAR(1) with a regime for each row of `variances`, and an instrument z for the shock a.

    `change` is added to C[r, a] after the first regime.
    """
    generator = np.random.default_rng(seed)
    deviations = np.sqrt(variances).repeat(regime_length, axis=0)
    shocks = generator.standard_normal(deviations.shape) * deviations
    values = shocks @ IMPACT.T
    values[regime_length:, 2] += change * shocks[regime_length:, 0]
    for t in range(1, len(values)):
        values[t] += slopes @ values[t - 1]
    instrument = shocks[:, 0] + generator.standard_normal(len(values))
    return pd.DataFrame(values, columns=VARIABLES).assign(z=instrument)


@needs_shared
def test_svars_and_its_recheck():
    """The witnesses are R's svars on its own US data, and the same likelihood run to convergence with numpy."""
    case = shared_json("schemes/hetero-svars-usa.json")
    model = Model(C="free", variables=case["variables"], regimes={"breaks": ["1979Q3"]}, lags=6)
    result = svarid.fit(model, SHARED / "schemes" / case["data"])
    converged = case["values"]["unrestricted"]["numpy_converged"]
    svars = case["values"]["unrestricted"]["svars_run"]

    assert result.log_likelihood == pytest.approx(converged["loglik"], abs=1e-6)
    assert_close(result.B, converged["B"], 5e-7)
    assert_close(result.variances[1], converged["Lambda"], 5e-7)
    assert_close(result.B_se, converged["B_se"], 1e-5)
    assert_close(result.variances_se[1], converged["Lambda_se"], 1e-5)
    statistics = [test.statistic for test in result.variance_tests.values()]
    assert statistics == pytest.approx(converged["wald_12_13_23"], 1e-5)
    assert_close(result.irf(20, "none").values, svars["irf"], 1e-4)
    assert result.warnings[0].startswith("These data can't tell apart e1 and e2 (p = 0.10):")


def unpacked(x):
    """The VAR's coefficients, each regime's C and each regime's variances, from 29 parameters.

    Those are 12 coefficients, 9 cells of C, 6 logarithms of variances, and 2 later changes of C[r, a].
    """
    coefficients = x[:12].reshape(3, 4)
    impacts = np.tile(x[12:21].reshape(3, 3), (3, 1, 1))
    impacts[1:, 2, 0] += x[27:]
    variances = np.vstack([np.ones(3), np.exp(x[21:27]).reshape(2, 3)])
    return coefficients, impacts, variances


def no_cell_changes(x):
    return list(x[27:])


def zero_in_C(x):
    _, impacts, _ = unpacked(x)
    return [impacts[0, 0, 1]]


def zeros_on_a_lag_and_in_the_inverse(x):
    coefficients, impacts, _ = unpacked(x)
    return [*no_cell_changes(x), coefficients[0, 2], np.linalg.inv(impacts[0])[1, 2]]


def zero_in_the_long_run(x):
    coefficients, impacts, _ = unpacked(x)
    long_run = np.linalg.solve(np.eye(3) - coefficients[:, :3], impacts[0])
    return [*no_cell_changes(x), long_run[0, 2]]


@pytest.mark.parametrize(
    ("options", "equations"),
    [
        ({}, no_cell_changes),
        ({"C": TRUE_ZERO, "regimes": {"breaks": [151, 301], "changing": ["C[r, a]"]}}, zero_in_C),
        ({"restrictions": ["lag[y, r, 1] = 0", "inverse[b, r] = 0"]}, zeros_on_a_lag_and_in_the_inverse),
        ({"restrictions": ["long_run[y, c] = 0"], "method": "joint"}, zero_in_the_long_run),
    ],
    ids=["free", "a zero and a changing cell", "a zero on a lag", "the long run"],
)
def test_three_regimes_agree_with_a_general_optimiser(options, equations):
    """The witness is scipy's SLSQP on the whole Gaussian likelihood, with the restrictions as `equations`."""
    data = simulated(0, VARIANCES)[VARIABLES].to_numpy()
    result = svarid.fit(THREE_REGIMES, data, **options)
    T = 449
    regime_of_row = np.arange(1, 450) // 150
    regressors = np.column_stack([data[:-1], np.ones(T)])

    def minus_mean_log_likelihood(x):
        coefficients, impacts, variances = unpacked(x)
        roots = impacts * np.sqrt(variances)[:, None]
        residuals = data[1:] - regressors @ coefficients.T
        shocks = np.linalg.inv(roots)[regime_of_row] @ residuals[..., None]
        log_determinants = np.linalg.slogdet(roots)[1][regime_of_row]
        return (shocks**2).sum() / (2 * T) + log_determinants.mean() + 1.5 * np.log(2 * np.pi)

    true_coefficients = np.column_stack([SLOPES, np.zeros(3)])
    start = np.concatenate([true_coefficients.ravel(), result.impact.ravel() + 0.05, np.zeros(8)])
    best = minimize(
        minus_mean_log_likelihood,
        start,
        method="SLSQP",
        constraints={"type": "eq", "fun": equations},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    coefficients, impacts, variances = unpacked(best.x)
    log_likelihood = -T * best.fun

    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-6)
    assert_close(result.reduced_form.coefficients, coefficients, 1e-4)
    assert_close(result.variances, variances, 1e-4)
    assert_close(result.irf(0, "none", regime=3).values[0], impacts[2] * np.sqrt(variances[2]), 1e-4)
    assert result.lr_stat == pytest.approx(2 * (result.first_form.log_likelihood - log_likelihood), abs=1e-5)


@pytest.mark.parametrize(
    ("patterns", "changing_cell"),
    [({"C": "free"}, "C[3,1]"), ({"A": "1 * 0; * 1 *; * 0 1", "B": "* 0 0; 0 * 0; 0 * *"}, "A[3,1]")],
    ids=["C", "AB"],
)
def test_the_derivatives_of_the_likelihood_agree_with_finite_differences(patterns, changing_cell):
    model = Model(**patterns, **NAMES_AND_LAGS, regimes={"breaks": [151, 301], "changing": [changing_cell]})
    likelihood = svarid.fit(model, simulated(0, VARIANCES, change=1.5)).estimate.problem
    point = np.random.default_rng(0).uniform(0.3, 0.9, likelihood.parameters.size)

    def loss(x):
        return likelihood.loss(x[None])[0]

    def gradient(x):
        return likelihood.derivatives(x[None])[0][0]

    assert_close(gradient(point), differences(loss, point), 1e-6)
    assert_close(likelihood.hessian(point[None])[0], differences(gradient, point), 1e-6)


def test_the_rule_orders_the_shocks_and_signs_override_it():
    data = simulated(1)
    by_the_rule = svarid.fit(TWO_REGIMES, data)
    assert np.abs(by_the_rule.impact - IMPACT).max() < 0.3
    assert not by_the_rule.warnings

    all_orders = by_the_rule.equivalent()
    assert len(all_orders) == 6
    assert all_orders.complete and all_orders.only_order
    assert all_orders.position == 0
    assert_close(svarid.fit(TWO_REGIMES, data, select=5).impact, all_orders[5].impact, 1e-9)

    signs_of_the_first_column = ["impact[y, c] > 0", "impact[p, c] > 0", "impact[r, c] < 0"]
    by_signs = svarid.fit(TWO_REGIMES, data, signs=signs_of_the_first_column)
    assert_close(by_signs.impact[:, 2], by_the_rule.impact[:, 0], 1e-9)
    assert by_signs.variances[1, 2] == pytest.approx(by_the_rule.variances[1, 0])


@pytest.mark.parametrize(
    ("model", "slopes", "options"),
    [
        (TWO_REGIMES, SLOPES, {}),
        (TWO_REGIMES, SLOPES, {"standard_errors": "sandwich", "C": TRUE_ZERO}),
        (TWO_REGIMES, SLOPES, {"instruments": {"z": "a"}}),
        (TWO_REGIMES, SLOPES_WITH_A_UNIT_ROOT, {"rank": 2, "lags": 2}),
        (TWO_REGIMES.replace(C=None, A="1 * *; * 1 *; * * 1", B="diagonal"), SLOPES, {}),
    ],
    ids=["free", "over-identified", "with an instrument", "cointegrated", "AB"],
)
def test_errors_are_the_spread_of_draws_that_keep_their_order(model, slopes, options):
    data = simulated(2, regime_length=400, slopes=slopes)
    result = svarid.fit(model, data, regimes={"breaks": [401]}, **options)
    by_delta = result.irf(2, "delta", regime=2, reps=400, resampling="residual")
    by_bootstrap = result.irf(2, "bootstrap", regime=2, reps=400, resampling="residual")

    is_free = by_delta.se > 1e-9
    assert by_bootstrap.se[is_free] / by_delta.se[is_free] == pytest.approx(1, abs=0.22)
    assert "within regimes" in by_bootstrap.conventions
    assert not by_bootstrap.bootstrap.failed


def test_calibrated_bands_hold_in_each_regime():
    result = svarid.fit(TWO_REGIMES, simulated(3))
    coverage = result.coverage(2, "calibrated", samples=40, reps=99, regime=2)
    assert coverage.mean == pytest.approx(0.9, abs=0.06)


def test_restrictions_are_tested_by_lr():
    data = simulated(4)
    unrestricted = svarid.fit(TWO_REGIMES, data, C="free")
    true_zero = svarid.fit(TWO_REGIMES, data, C=TRUE_ZERO)
    false_zeros = svarid.fit(TWO_REGIMES, data, C="cholesky")
    assert (true_zero.lr_df, false_zeros.lr_df) == (1, 3)
    assert true_zero.lr_pvalue_adjusted > 0.05
    assert false_zeros.lr_pvalue_adjusted < 1e-4

    nested = svarid.lr_test(true_zero, false_zeros)
    assert nested.df == 2
    assert nested.statistic == pytest.approx(2 * (true_zero.log_likelihood - false_zeros.log_likelihood))
    assert svarid.lr_test(unrestricted, true_zero).statistic == pytest.approx(true_zero.lr_stat)

    with_another_break = svarid.fit(TWO_REGIMES, data, C="cholesky", regimes={"breaks": [100]})
    with pytest.raises(ModelError, match="different reduced forms"):
        svarid.lr_test(unrestricted, with_another_break)


def test_a_pair_is_warned_of_only_where_the_regimes_must_separate_it():
    data = simulated(5, variances=[[1, 1, 1], [3, 3, 0.3]])  # the variances of a and b change alike
    result = svarid.fit(TWO_REGIMES, data)
    assert list(result.variance_tests) == [("a", "b"), ("a", "c"), ("b", "c")]
    assert re.match(r"These data can't tell apart a and b \(p = 0\.\d\d\):", result.warnings[0])
    assert not svarid.fit(TWO_REGIMES, data, C="cholesky").warnings


def test_constant_variances_leave_one_target():
    model = TWO_REGIMES.replace(regimes={"breaks": [151], "constant": ["b", "c"]}, targets=["a"])
    result = svarid.fit(model, simulated(6, variances=[[1, 1, 1], [9, 1, 1]]))
    assert np.abs(result.impact[:, 0] - IMPACT[:, 0]).max() < 3 * result.impact_se[:, 0].max()
    assert np.isnan(result.variances[:, 1:]).all()
    assert result.lr_df == 3
    assert result.lr_pvalue_adjusted > 0.05


def test_history_forecasts_and_saved_results_follow_the_regimes(tmp_path):
    model = THREE_REGIMES.replace(regimes={"breaks": [151, 301], "changing": ["C[r, a]"]})
    result = svarid.fit(model, simulated(7, VARIANCES, change=1.5), sample=[1, 440], C=TRUE_ZERO)

    history = result.historical_decomposition()
    assert_close(history.baseline + history.values.sum(axis=2), history.data, 1e-9)
    assert_close(result.counterfactual(["a", "b", "c"]).values, history.baseline, 1e-9)
    shocks_in_second_regime = result.shocks().loc[151:300]
    assert (shocks_in_second_regime**2).mean().to_numpy() == pytest.approx(result.variances[1], rel=1e-3)

    # A forecast goes on in the last regime.
    last_impact = result.irf(0, "none", regime=3).values[0]
    last_deviations = np.linalg.norm(last_impact, axis=1)
    for bands in ("delta", "calibrated"):
        assert result.forecast(1, bands, reps=200).se[0] == pytest.approx(last_deviations, rel=0.15)
    assert_close(result.fevd(1, regime=3).values[0], (last_impact / last_deviations[:, None]) ** 2, 1e-9)
    assert_close(result.generalized_irf(0, regime=3).values[0].diagonal(), last_deviations, 1e-9)

    result.save(tmp_path, 1, regime=3, bands="delta")
    saved = svarid.load_result(tmp_path)
    assert saved.irf.regime == 3
    assert "The parameters that change" in saved.summary()
    assert_close(saved.refit().irf().values, saved.irf.values, 1e-7)
    assert [regime["nobs"] for regime in saved.regimes] == [149, 150, 140]


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ([1], "the break 1 is outside the sample, whose residuals run from 2 to 300"),
        ([2], "the break 2 is outside"),
        ([301], "the break 301 is outside"),
        ([295], r"regime 2 \(295 to 300\) has too few rows: 6, .* need 8"),
        ([200, 100], "100 is not after 200"),
        (["1979Q3"], "is a date, but the data have none"),
    ],
)
def test_bad_breaks_are_refused(breaks, message):
    with pytest.raises(DataError, match=message):
        svarid.fit(TWO_REGIMES, simulated(0), regimes={"breaks": breaks})


def test_a_count_alone_and_a_wrong_regime_are_refused():
    with pytest.raises(ModelError, match="only a count"):
        svarid.fit(TWO_REGIMES, simulated(0), regimes={"count": 2})
    with pytest.raises(ModelError, match="regime"):
        svarid.fit(TWO_REGIMES, simulated(0)).irf(regime=3)
