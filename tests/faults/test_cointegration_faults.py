"""A VECM's answers depend on αβ′ alone, and β maximises the likelihood that the model has."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigh, null_space
from scipy.optimize import minimize

import svarid
from svarid import Model, ModelError, SvaridWarning
from witnesses import SHARED, assert_close, differences, needs_shared

US = 100 * np.log(svarid.us_macro()[["realgdp", "realcons", "realinv"]])
US_WITH_RATE = US.join(svarid.us_macro()["tbilrate"])


def residuals_on(regressors, targets):
    return targets - regressors @ np.linalg.lstsq(regressors, targets, rcond=None)[0]


def cointegrated(seed, rows=200, deviations=(3, 0.5, 1.5)):
    """x − pi is stationary, and from the middle on the shocks have these standard deviations."""
    shocks = np.random.default_rng(seed).standard_normal((rows, 3))
    shocks[rows // 2 :] *= deviations
    errors = shocks @ np.array([[1, 0, 0], [0.5, 1, 0], [0.2, -0.4, 1]]).T
    values = np.zeros((rows, 3))
    for t in range(1, rows):
        values[t] = values[t - 1] + np.array([-0.2, 0.2, 0.1]) * (values[t - 1, 0] - values[t - 1, 1]) + errors[t]
    return pd.DataFrame(values, columns=["x", "pi", "i"])


@needs_shared
def test_delta_errors_are_the_same_for_every_normalisation():
    model = Model(C="cholesky", variables=["x", "pi", "i"], lags=3, rank=2)
    patterns = ["1 0; 0 1; * *", "1 0; * *; 0 1", "* *; 1 0; 0 1"]
    first, *others = (svarid.fit(model, SHARED / "data" / "svars_usa.csv", beta=beta) for beta in patterns)
    for other in others:
        assert_close(other.irf(20).se, first.irf(20).se)
        assert_close(other.long_run_se, first.long_run_se)
        assert_close(other.forecast(8).se, first.forecast(8).se)


def test_delta_errors_are_those_of_the_whole_information_matrix():
    """Of α and β together, with derivatives by finite differences."""
    data = cointegrated(0, deviations=1)
    result = svarid.fit(Model(C="cholesky", variables=["x", "pi", "i"], lags=1, rank=1, deterministic=[]), data)
    estimate, earlier = np.r_[result.alpha[:, 0], result.beta[1:, 0]], data.to_numpy()[:-1]

    def product(parameters):
        return np.outer(parameters[:3], [1, *parameters[3:]])

    whitening = np.linalg.inv(np.linalg.cholesky(result.sigma))
    slopes = differences(lambda parameters: (whitening @ product(parameters) @ earlier.T).ravel(), estimate)
    response = differences(lambda parameters: np.linalg.matrix_power(np.eye(3) + product(parameters), 6), estimate)
    variances = np.einsum("ijk,kl,ijl->ij", response, np.linalg.inv(slopes.T @ slopes), response)
    assert_close(result.reduced_form_irf(6).se[6], np.sqrt(variances))


def test_a_wald_test_of_a_coefficient_agrees_with_its_reported_error():
    result = svarid.fit(Model(C="cholesky", variables=list(US), lags=2, rank=1), US)
    assert result.wald("beta[2,1] = 0").statistic == pytest.approx((result.beta[1, 0] / result.beta_se[1, 0]) ** 2)
    assert result.wald("alpha[3,1] = 0").statistic == pytest.approx((result.alpha / result.alpha_se)[2, 0] ** 2)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [1, 3, 0, 2]])
@pytest.mark.parametrize("units", [[1, 1, 1, 1], [0.01, 100, 1, 1000]])
def test_weak_exogeneity_has_its_closed_form_in_any_order_and_units(order, units):
    """Johansen's test: the reduced-rank regression of the other changes, given that of consumption."""
    values = US_WITH_RATE.to_numpy()
    changes = np.diff(values, axis=0)
    levels = np.column_stack([values[1:-1], np.ones(len(values) - 2)])

    def fit_of_two_relations(targets, given):
        left, right = residuals_on(given, targets), residuals_on(given, levels)
        correlations = np.linalg.svd(np.linalg.qr(left)[0].T @ np.linalg.qr(right)[0], compute_uv=False)
        return np.log1p(-(correlations[:2] ** 2)).sum()

    free = fit_of_two_relations(changes[1:], changes[:-1])
    restricted = fit_of_two_relations(changes[1:, [0, 2, 3]], np.column_stack([changes[:-1], changes[1:, 1]]))
    data = (US_WITH_RATE * units).iloc[:, order]
    model = Model(C="cholesky", variables=list(data), lags=2, rank=2, deterministic=["restricted constant"])
    result = svarid.fit(model.restrict("alpha[realcons, :] = 0"), data)
    statistic = 2 * (svarid.fit(model, data).log_likelihood - result.log_likelihood)
    assert statistic == pytest.approx(len(levels) * (restricted - free)) == pytest.approx(53.480, abs=1e-3)


@pytest.mark.parametrize("pattern", ["free", "cholesky"])
def test_beta_maximises_the_likelihood_under_regimes(pattern):
    """A general optimiser over all the parameters gains nothing from the estimate, and ends no higher from the truth."""
    data = cointegrated(1)
    model = Model(C=pattern, variables=["x", "pi", "i"], lags=1, rank=1, regimes={"breaks": [101]})
    result = svarid.fit(model, data)
    values = data.to_numpy()
    is_free = np.ones((3, 3), bool) if pattern == "free" else np.tri(3, dtype=bool)

    def minus_log_likelihood(parameters):
        alpha, beta, constant, logarithms, cells = np.split(parameters, [3, 5, 8, 11])
        impact = np.zeros((3, 3))
        impact[is_free] = cells
        residuals = np.diff(values, axis=0) - np.outer(values[:-1] @ [1, *beta], alpha) - constant
        variances = np.where(np.arange(1, 200)[:, None] < 100, 1, np.exp(logarithms))
        by_shock = np.linalg.solve(impact, residuals.T).T ** 2 / variances + np.log(2 * np.pi * variances)
        return by_shock.sum() / 2 + 199 * np.linalg.slogdet(impact)[1]

    parts = [result.alpha[:, 0], result.beta[1:, 0], result.reduced_form.terms[:, 0], np.log(result.variances[1])]
    estimate = np.concatenate([*parts, result.impact[is_free]])
    assert minus_log_likelihood(estimate) == pytest.approx(-result.log_likelihood, abs=1e-7)
    start = estimate.copy()
    start[3:5] = [-1, 0]
    assert minimize(minus_log_likelihood, start).fun == pytest.approx(-result.log_likelihood, abs=1e-5)


def test_the_true_beta_never_fits_better_than_a_free_one_under_regimes():
    model = Model(C="free", variables=["x", "pi", "i"], lags=1, rank=1, regimes={"breaks": [101]})
    statistics = []
    for seed in range(10):
        free, true = (svarid.fit(model, cointegrated(seed), beta=beta) for beta in (None, "1; -1; 0"))
        statistics.append(2 * (free.log_likelihood - true.log_likelihood))
    assert min(statistics) > 0
    assert 1 < np.mean(statistics) < 3.5  # χ²(2)


def test_the_errors_of_beta_under_regimes_are_the_spread_of_the_bootstrap():
    model = Model(C="free", variables=["x", "pi", "i"], lags=1, rank=1, regimes={"breaks": [751]})
    result = svarid.fit(model, cointegrated(2, 1500))
    ratios = result.reduced_form_irf(12, "bootstrap", reps=200).se[1:] / result.reduced_form_irf(12).se[1:]
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert np.abs(np.log(ratios)).max() < np.log(1.6)


def test_a_negative_statistic_is_not_clipped_in_silence():
    """β is held while a structure is fitted. With one that is far from true, another β can then fit better."""
    model = Model(C="* 0 0; 0 * 0; 0 0 *", variables=list(US), lags=2, rank=1)
    free = svarid.fit(model, US)
    nearby = (svarid.fit(model, US, beta=[1, free.beta[1, 0] + step, free.beta[2, 0]]) for step in (-0.002, 0.002))
    better = max(nearby, key=lambda result: result.log_likelihood)
    with pytest.warns(SvaridWarning, match="LR statistic is negative, -.*β is estimated first"):
        assert svarid.lr_test(free, better).statistic == 0


def test_a_variable_can_be_left_out_of_the_relations_wherever_it_stands():
    """Johansen's test of β = Hφ."""
    values = US.to_numpy()
    changes = np.diff(values, axis=0)
    given = np.column_stack([changes[:-1], np.ones(len(changes) - 1)])
    left, right = residuals_on(given, changes[1:]), residuals_on(given, values[1:-1])

    def largest_eigenvalue(H):
        levels = right @ H
        return eigh(levels.T @ (levels - residuals_on(left, levels)), levels.T @ levels)[0][-1]

    expected = len(left) * np.log(
        (1 - largest_eigenvalue(null_space([[1, 0, 0]]))) / (1 - largest_eigenvalue(np.eye(3)))
    )
    for variables in (["realgdp", "realcons", "realinv"], ["realinv", "realcons", "realgdp"]):
        model = Model(C="cholesky", variables=variables, lags=2, rank=1, restrictions=["beta[realgdp, :] = 0"])
        test = svarid.fit(model, US).reduced_form_test
        assert (test.df, test.statistic) == (1, pytest.approx(expected, abs=1e-7))
        assert not svarid.check(model).warnings


@pytest.mark.parametrize(
    ("rank", "line", "imposed"),
    [
        (1, "beta[realcons, 1] = 1", "beta[realgdp, 1] = 1"),
        (2, "beta[realinv, 1] = 0", "beta[realcons, 1] = 0"),
        (2, "alpha[realinv, 1] = 0", "beta[realgdp, 2] = 0"),
    ],
)
def test_a_line_that_rests_on_the_usual_normalisation_is_told_so(rank, line, imposed):
    model = Model(C="cholesky", variables=list(US), lags=2, rank=rank, restrictions=[line])
    (warning,) = svarid.check(model).warnings
    assert imposed in warning and "`beta`" in warning.replace("beta =", "`beta`")
    assert warning in svarid.fit(model, US).warnings


def test_the_advice_normalises_instead():
    model = Model(C="cholesky", variables=list(US), lags=2, rank=1, restrictions=["beta[realcons, 1] = 1"])
    assert 'beta = "*; 1; *"' in svarid.check(model).warnings[0]
    assert svarid.fit(model, US, beta="*; 1; *").reduced_form_test is None
    with pytest.raises(ModelError, match=r'usual normalisation.*beta = "2; \*; \*"'):
        model.replace(restrictions=["beta[realgdp, 1] = 2"])
