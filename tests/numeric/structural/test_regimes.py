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

IMPACT = np.array([[1, 0, 0.3], [0.5, 1, -0.4], [-0.6, 0.2, 0.8]])
SLOPES = np.array([[0.5, 0.1, 0], [0.2, 0.4, -0.1], [0, 0.2, 0.6]])
NAMES = {"variables": ["y", "p", "r"], "shocks": ["a", "b", "c"], "lags": 1}
TWO, THREE = (Model(C="free", **NAMES, regimes={"breaks": breaks}) for breaks in ([151], [151, 301]))
VARIANCES = [[1, 1, 1], [6, 1, 0.15], [1, 4, 2]]


def simulated(seed, variances=VARIANCES[:2], each=150, slopes=SLOPES, change=0):
    """`change` is that of C[r, a] after the first regime."""
    generator = np.random.default_rng(seed)
    shocks = generator.standard_normal((each * len(variances), 3)) * np.sqrt(variances).repeat(each, axis=0)
    values = shocks @ IMPACT.T
    values[each:, 2] += change * shocks[each:, 0]
    for t in range(1, len(values)):
        values[t] += slopes @ values[t - 1]
    return pd.DataFrame(values, columns=[*"ypr"]).assign(z=shocks[:, 0] + generator.standard_normal(len(values)))


@needs_shared
def test_svars_and_its_recheck():
    case = shared_json("schemes/hetero-svars-usa.json")
    model = Model(C="free", variables=case["variables"], regimes={"breaks": ["1979Q3"]}, lags=6)
    result, values = svarid.fit(model, SHARED / "schemes" / case["data"]), case["values"]["unrestricted"]
    wanted = values["numpy_converged"]
    assert result.log_likelihood == pytest.approx(wanted["loglik"], abs=1e-6)
    for ours, key in ((result.B, "B"), (result.variances[1], "Lambda")):
        assert_close(ours, wanted[key], 5e-7)
    for ours, key in ((result.B_se, "B_se"), (result.variances_se[1], "Lambda_se")):
        assert_close(ours, wanted[key], 1e-5)
    assert [test.statistic for test in result.variance_tests.values()] == pytest.approx(wanted["wald_12_13_23"], 1e-5)
    assert_close(result.irf(20, "none").values, values["svars_run"]["irf"], 1e-4)
    assert result.warnings[0].startswith("These data can't tell apart e1 and e2 (p = 0.10):")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"C": "* 0 *; * * *; * * *", "regimes": {"breaks": [151, 301], "changing": ["C[r, a]"]}},
        {"restrictions": ["lag[y, r, 1] = 0", "inverse[b, r] = 0"]},
        {"restrictions": ["long_run[y, c] = 0"], "method": "joint"},
    ],
    ids=["free", "a zero and a changing cell", "a zero on a lag", "the long run"],
)
def test_three_regimes_agree_with_a_general_optimiser(keys):
    data = simulated(0, VARIANCES)[[*"ypr"]].to_numpy()
    result, regime = svarid.fit(THREE, data, **keys), np.arange(1, 450) // 150
    X, lines = np.column_stack([data[:-1], np.ones(449)]), " ".join(keys.get("restrictions", ()))

    def parts(x):
        impacts = np.tile(x[12:21].reshape(3, 3), (3, 1, 1))
        impacts[1:, 2, 0] += x[27:]
        return x[:12].reshape(3, 4), impacts, np.vstack([np.ones(3), np.exp(x[21:27]).reshape(2, 3)])

    def loss(x):
        coefficients, impacts, variances = parts(x)
        roots = impacts * np.sqrt(variances)[:, None]
        shocks = np.linalg.inv(roots)[regime] @ (data[1:] - X @ coefficients.T)[..., None]
        return (shocks**2).sum() / 898 + np.linalg.slogdet(roots)[1][regime].mean() + 1.5 * np.log(2 * np.pi)

    def equations(x):
        coefficients, impacts, _ = parts(x)
        found = [impacts[0, 0, 1]] if "C" in keys else list(x[27:])
        found += [coefficients[0, 2], np.linalg.inv(impacts[0])[1, 2]] if "lag" in lines else []
        return found + ([np.linalg.solve(np.eye(3) - coefficients[:, :3], impacts[0])[0, 2]] if "long" in lines else [])

    start = np.concatenate([np.c_[SLOPES, np.zeros(3)].ravel(), result.impact.ravel() + 0.05, np.zeros(8)])
    options = {"ftol": 1e-14, "maxiter": 500}
    best = minimize(loss, start, method="SLSQP", constraints={"type": "eq", "fun": equations}, options=options)
    coefficients, impacts, variances = parts(best.x)
    assert result.log_likelihood == pytest.approx(-449 * best.fun, abs=1e-6)
    assert_close(result.reduced_form.coefficients, coefficients, 1e-4)
    assert_close(result.variances, variances, 1e-4)
    assert_close(result.irf(0, "none", regime=3).values[0], impacts[2] * np.sqrt(variances[2]), 1e-4)
    assert result.lr_stat == pytest.approx(2 * (result.first_form.log_likelihood + 449 * best.fun), abs=1e-5)


@pytest.mark.parametrize(
    "form", [{"C": "free"}, {"A": "1 * 0; * 1 *; * 0 1", "B": "* 0 0; 0 * 0; 0 * *"}], ids=["C", "AB"]
)
def test_the_derivatives_of_the_likelihood(form):
    cell = f"{next(iter(form))}[3,1]"
    model = Model(**form, **NAMES, regimes={"breaks": [151, 301], "changing": [cell]})
    problem = svarid.fit(model, simulated(0, VARIANCES, change=1.5)).estimate.problem
    x = np.random.default_rng(0).uniform(0.3, 0.9, problem.layout.size)
    assert_close(problem.derivatives(x[None])[0][0], differences(lambda own: problem.loss(own[None])[0], x), 1e-6)
    assert_close(problem.hessian(x[None])[0], differences(lambda own: problem.derivatives(own[None])[0][0], x), 1e-6)


def test_the_rule_orders_the_shocks_and_signs_override_it():
    data = simulated(1, each=150)
    plain = svarid.fit(TWO, data)
    assert np.abs(plain.impact - IMPACT).max() < 0.3 and not plain.warnings
    found = plain.equivalent()
    assert len(found) == 6 and found.complete and found.only_order and found.position == 0
    signed = svarid.fit(TWO, data, signs=["impact[y, c] > 0", "impact[p, c] > 0", "impact[r, c] < 0"])
    assert_close(signed.impact[:, 2], plain.impact[:, 0], 1e-9)
    assert signed.variances[1, 2] == pytest.approx(plain.variances[1, 0])
    assert_close(svarid.fit(TWO, data, select=5).impact, found[5].impact, 1e-9)


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        (TWO, {}),
        (TWO, {"standard_errors": "sandwich", "C": "* 0 *; * * *; * * *"}),
        (TWO, {"instruments": {"z": "a"}}),
        (TWO, {"rank": 2, "lags": 2}),
        (TWO.replace(C=None, A="1 * *; * 1 *; * * 1", B="diagonal"), {}),
    ],
    ids=["free", "over-identified", "with an instrument", "cointegrated", "AB"],
)
def test_errors_are_the_spread_of_draws_that_keep_their_order(model, keys):
    slopes = np.array([[1, 0, 0], [0.3, 0.5, 0], [0, 0.2, 0.4]]) if "rank" in keys else SLOPES
    result = svarid.fit(model, simulated(2, each=400, slopes=slopes), regimes={"breaks": [401]}, **keys)
    delta, drawn = (result.irf(2, bands, regime=2, reps=400, resampling="residual") for bands in ("delta", "bootstrap"))
    free = delta.se > 1e-9
    assert drawn.se[free] / delta.se[free] == pytest.approx(1, abs=0.22)
    assert "within regimes" in drawn.conventions and not drawn.bootstrap.failed


def test_calibrated_bands_hold_in_each_regime():
    result = svarid.fit(TWO, simulated(3))
    assert result.coverage(2, "calibrated", samples=40, reps=99, regime=2).mean == pytest.approx(0.9, abs=0.06)


def test_restrictions_are_tested_by_lr():
    data = simulated(4)
    free, true, false = (svarid.fit(TWO, data, C=C) for C in ("free", "* 0 *; * * *; * * *", "cholesky"))
    assert (true.lr_df, false.lr_df) == (1, 3) and true.lr_pvalue_adjusted > 0.05 > 1e-4 > false.lr_pvalue_adjusted
    test = svarid.lr_test(true, false)
    assert (test.df, test.statistic) == (2, pytest.approx(2 * (true.log_likelihood - false.log_likelihood)))
    assert svarid.lr_test(free, true).statistic == pytest.approx(true.lr_stat)
    with pytest.raises(ModelError, match="different reduced forms"):
        svarid.lr_test(free, svarid.fit(TWO, data, C="cholesky", regimes={"breaks": [100]}))


def test_a_pair_is_warned_of_only_where_the_regimes_must_separate_it():
    data = simulated(5, [[1, 1, 1], [3, 3, 0.3]])
    result = svarid.fit(TWO, data)
    assert list(result.variance_tests) == [("a", "b"), ("a", "c"), ("b", "c")]
    assert re.match(r"These data can't tell apart a and b \(p = 0\.\d\d\):", result.warnings[0])
    assert not svarid.fit(TWO, data, C="cholesky").warnings


def test_constant_variances_leave_one_target():
    model = TWO.replace(regimes={"breaks": [151], "constant": ["b", "c"]}, targets=["a"])
    result = svarid.fit(model, simulated(6, [[1, 1, 1], [9, 1, 1]]))
    assert np.abs(result.impact[:, 0] - IMPACT[:, 0]).max() < 3 * result.impact_se[:, 0].max()
    assert np.isnan(result.variances[:, 1:]).all() and result.lr_df == 3 and result.lr_pvalue_adjusted > 0.05


def test_history_forecasts_and_saved_results_follow_the_regimes(tmp_path):
    model = THREE.replace(regimes={"breaks": [151, 301], "changing": ["C[r, a]"]})
    result = svarid.fit(model, simulated(7, VARIANCES, change=1.5), sample=[1, 440], C="* 0 *; * * *; * * *")
    past, last = result.historical_decomposition(), result.irf(0, "none", regime=3).values[0]
    assert_close(past.baseline + past.values.sum(axis=2), past.data, 1e-9)
    assert_close(result.counterfactual(["a", "b", "c"]).values, past.baseline, 1e-9)
    assert (result.shocks().loc[151:300] ** 2).mean().to_numpy() == pytest.approx(result.variances[1], rel=1e-3)
    for bands in ("delta", "calibrated"):
        assert result.forecast(1, bands, reps=200).se[0] == pytest.approx(np.linalg.norm(last, axis=1), rel=0.15)
    assert_close(result.fevd(1, regime=3).values[0], last**2 / (last**2).sum(axis=1, keepdims=True), 1e-9)
    assert_close(result.generalized_irf(0, regime=3).values[0].diagonal(), np.linalg.norm(last, axis=1), 1e-9)
    result.save(tmp_path, 1, regime=3)
    saved = svarid.load_result(tmp_path)
    assert saved.irf.regime == 3 and "The parameters that change" in saved.summary()
    assert_close(saved.refit().irf().values, saved.irf.values, 1e-7)
    assert [own["nobs"] for own in saved.regimes] == [149, 150, 140]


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
        svarid.fit(TWO, simulated(0), regimes={"breaks": breaks})


def test_a_count_alone_and_a_wrong_regime_are_refused():
    with pytest.raises(ModelError, match="only a count"):
        svarid.fit(TWO, simulated(0), regimes={"count": 2})
    with pytest.raises(ModelError, match="regime"):
        svarid.fit(TWO, simulated(0)).irf(regime=3)
