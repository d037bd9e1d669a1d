"""A VECM's answers depend on αβ′ alone, and β maximises the likelihood that the model has.

The model is Δyₜ = αβ′yₜ₋₁ + Γ₁Δyₜ₋₁ + … + uₜ. Only the product αβ′ is identified, so the normalisation of β must change
no response and no standard error. The witnesses are Johansen's closed forms, finite differences and a general
optimiser.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigh, null_space
from scipy.optimize import minimize

import svarid
from svarid import Model, ModelError, SvaridWarning
from witnesses import SHARED, assert_close, differences, needs_shared

US_VARIABLES = ["realgdp", "realcons", "realinv"]
US = 100 * np.log(svarid.us_macro()[US_VARIABLES])
US_WITH_RATE = US.join(svarid.us_macro()["tbilrate"])
VARIABLES = ["x", "pi", "i"]


def residuals_on(regressors, targets):
    """Return what least squares on the `regressors` leaves of the `targets`."""
    coefficients = np.linalg.lstsq(regressors, targets, rcond=None)[0]
    return targets - regressors @ coefficients


def cointegrated(seed, rows=200, deviations=(3, 0.5, 1.5)):
    """Simulate a VECM in which x − pi is stationary. From the middle on, its shocks have these standard deviations."""
    alpha = np.array([-0.2, 0.2, 0.1])
    impact = np.array([[1, 0, 0], [0.5, 1, 0], [0.2, -0.4, 1]])
    shocks = np.random.default_rng(seed).standard_normal((rows, 3))
    shocks[rows // 2 :] *= deviations
    errors = shocks @ impact.T
    values = np.zeros((rows, 3))
    for t in range(1, rows):
        disequilibrium = values[t - 1, 0] - values[t - 1, 1]
        values[t] = values[t - 1] + alpha * disequilibrium + errors[t]
    return pd.DataFrame(values, columns=VARIABLES)


@needs_shared
def test_delta_errors_are_the_same_for_every_normalisation():
    model = Model(C="cholesky", variables=VARIABLES, lags=3, rank=2)
    data = SHARED / "data" / "svars_usa.csv"
    usual = svarid.fit(model, data, beta="1 0; 0 1; * *")
    for beta in ("1 0; * *; 0 1", "* *; 1 0; 0 1"):
        renormalised = svarid.fit(model, data, beta=beta)
        assert_close(renormalised.irf(20).se, usual.irf(20).se)
        assert_close(renormalised.long_run_se, usual.long_run_se)
        assert_close(renormalised.forecast(8).se, usual.forecast(8).se)


def test_delta_errors_are_those_of_the_whole_information_matrix():
    """The witness is the delta method for α and β together, with derivatives by finite differences."""
    data = cointegrated(0, deviations=1)
    result = svarid.fit(Model(C="cholesky", variables=VARIABLES, lags=1, rank=1, deterministic=[]), data)
    estimate = np.concatenate([result.alpha[:, 0], result.beta[1:, 0]])
    lagged_levels = data.to_numpy()[:-1]
    whitening = np.linalg.inv(np.linalg.cholesky(result.sigma))

    def alpha_beta(parameters):
        return np.outer(parameters[:3], [1, *parameters[3:]])

    def whitened_fitted_changes(parameters):
        return (whitening @ alpha_beta(parameters) @ lagged_levels.T).ravel()

    def responses_at_six(parameters):
        return np.linalg.matrix_power(np.eye(3) + alpha_beta(parameters), 6)

    jacobian = differences(whitened_fitted_changes, estimate)
    covariance = np.linalg.inv(jacobian.T @ jacobian)
    gradients = differences(responses_at_six, estimate)
    variances = np.einsum("ijk,kl,ijl->ij", gradients, covariance, gradients)
    assert_close(result.reduced_form_irf(6).se[6], np.sqrt(variances))


def test_a_wald_test_of_a_coefficient_agrees_with_its_reported_error():
    result = svarid.fit(Model(C="cholesky", variables=US_VARIABLES, lags=2, rank=1), US)
    t_of_beta = result.beta[1, 0] / result.beta_se[1, 0]
    t_of_alpha = result.alpha[2, 0] / result.alpha_se[2, 0]
    assert result.wald("beta[2,1] = 0").statistic == pytest.approx(t_of_beta**2)
    assert result.wald("alpha[3,1] = 0").statistic == pytest.approx(t_of_alpha**2)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 2, 1, 0], [1, 3, 0, 2]])
@pytest.mark.parametrize("units", [[1, 1, 1, 1], [0.01, 100, 1, 1000]])
def test_weak_exogeneity_has_its_closed_form_in_any_order_and_units(order, units):
    """The witness is Johansen's test: the reduced-rank regression of the other changes, given that of consumption."""
    values = US_WITH_RATE.to_numpy()
    all_changes = np.diff(values, axis=0)
    changes = all_changes[1:]
    lagged_changes = all_changes[:-1]
    nobs = len(changes)
    levels = np.column_stack([values[1:-1], np.ones(nobs)])

    def log_unexplained_share(targets, given):
        """Return Σ log(1 − ρ²) over the two largest canonical correlations ρ of the targets with the levels."""
        basis_of_targets = np.linalg.qr(residuals_on(given, targets)).Q
        basis_of_levels = np.linalg.qr(residuals_on(given, levels)).Q
        correlations = np.linalg.svd(basis_of_targets.T @ basis_of_levels, compute_uv=False)
        return np.log1p(-(correlations[:2] ** 2)).sum()

    with_consumption = np.column_stack([lagged_changes, changes[:, 1]])
    restricted_share = log_unexplained_share(changes[:, [0, 2, 3]], given=with_consumption)
    free_share = log_unexplained_share(changes, given=lagged_changes)
    expected = nobs * (restricted_share - free_share)

    data = (US_WITH_RATE * units).iloc[:, order]
    model = Model(C="cholesky", variables=list(data), lags=2, rank=2, deterministic=["restricted constant"])
    restricted = svarid.fit(model.restrict("alpha[realcons, :] = 0"), data)
    free = svarid.fit(model, data)
    statistic = 2 * (free.log_likelihood - restricted.log_likelihood)
    assert statistic == pytest.approx(expected) == pytest.approx(53.480, abs=1e-3)


@pytest.mark.parametrize(
    ("pattern", "is_free"),
    [("free", np.ones((3, 3), dtype=bool)), ("cholesky", np.tri(3, dtype=bool))],
    ids=["free", "cholesky"],
)
def test_beta_maximises_the_likelihood_under_regimes(pattern, is_free):
    """A general optimiser over all the parameters, started at the true β, ends at the same likelihood."""
    data = cointegrated(1)
    model = Model(C=pattern, variables=VARIABLES, lags=1, rank=1, regimes={"breaks": [101]})
    result = svarid.fit(model, data)
    values = data.to_numpy()
    nobs = len(values) - 1
    is_before_break = np.arange(1, len(values))[:, None] < 100

    def minus_log_likelihood(parameters):
        """The parameters are α, the free rows of β, the constant, the shocks' later log variances and the impacts."""
        alpha, beta, constant, log_variances, free_impacts = np.split(parameters, [3, 5, 8, 11])
        impact = np.zeros((3, 3))
        impact[is_free] = free_impacts
        residuals = np.diff(values, axis=0) - np.outer(values[:-1] @ [1, *beta], alpha) - constant
        shocks = np.linalg.solve(impact, residuals.T).T
        variances = np.where(is_before_break, 1, np.exp(log_variances))
        by_shock = shocks**2 / variances + np.log(2 * np.pi * variances)
        return by_shock.sum() / 2 + nobs * np.linalg.slogdet(impact).logabsdet

    estimate = np.concatenate(
        [
            result.alpha[:, 0],
            result.beta[1:, 0],
            result.reduced_form.terms[:, 0],
            np.log(result.variances[1]),
            result.impact[is_free],
        ]
    )
    assert minus_log_likelihood(estimate) == pytest.approx(-result.log_likelihood, abs=1e-7)
    with_true_beta = estimate.copy()
    with_true_beta[3:5] = [-1, 0]
    assert minimize(minus_log_likelihood, with_true_beta).fun == pytest.approx(-result.log_likelihood, abs=1e-5)


def test_the_true_beta_never_fits_better_than_a_free_one_under_regimes():
    model = Model(C="free", variables=VARIABLES, lags=1, rank=1, regimes={"breaks": [101]})
    statistics = []
    for seed in range(10):
        data = cointegrated(seed)
        free = svarid.fit(model, data, beta=None)
        true = svarid.fit(model, data, beta="1; -1; 0")
        statistics.append(2 * (free.log_likelihood - true.log_likelihood))
    assert min(statistics) > 0
    assert 1 < np.mean(statistics) < 3.5  # the mean of a χ²(2) is 2


def test_the_errors_of_beta_under_regimes_are_the_spread_of_the_bootstrap():
    model = Model(C="free", variables=VARIABLES, lags=1, rank=1, regimes={"breaks": [751]})
    result = svarid.fit(model, cointegrated(2, rows=1500))
    bootstrap_errors = result.reduced_form_irf(12, "bootstrap", reps=200).se[1:]
    delta_errors = result.reduced_form_irf(12).se[1:]
    ratios = bootstrap_errors / delta_errors
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert np.abs(np.log(ratios)).max() < np.log(1.6)


def test_a_negative_statistic_is_not_clipped_in_silence():
    """β is held while a structure is fitted. With a structure that is far from true, another β can then fit better."""
    model = Model(C="* 0 0; 0 * 0; 0 0 *", variables=US_VARIABLES, lags=2, rank=1)
    free = svarid.fit(model, US)
    nearby = [svarid.fit(model, US, beta=[1, free.beta[1, 0] + step, free.beta[2, 0]]) for step in (-0.002, 0.002)]
    better = max(nearby, key=lambda result: result.log_likelihood)
    with pytest.warns(SvaridWarning, match="LR statistic is negative, -.*β is estimated first"):
        assert svarid.lr_test(free, better).statistic == 0


def test_a_variable_can_be_left_out_of_the_relations_wherever_it_stands():
    """The witness is Johansen's test of β = Hφ: T·log((1 − λ under H) / (1 − λ)), for the largest eigenvalues λ."""
    values = US.to_numpy()
    all_changes = np.diff(values, axis=0)
    nobs = len(all_changes) - 1
    short_run_regressors = np.column_stack([all_changes[:-1], np.ones(nobs)])
    changes = residuals_on(short_run_regressors, all_changes[1:])
    levels = residuals_on(short_run_regressors, values[1:-1])

    def largest_eigenvalue(H):
        """Return the largest squared canonical correlation of the changes with the combinations H of the levels."""
        combinations = levels @ H
        explained = combinations - residuals_on(changes, combinations)
        eigenvalues, _ = eigh(combinations.T @ explained, combinations.T @ combinations)
        return eigenvalues[-1]

    without_gdp = largest_eigenvalue(null_space([[1, 0, 0]]))
    unrestricted = largest_eigenvalue(np.eye(3))
    expected = nobs * np.log((1 - without_gdp) / (1 - unrestricted))
    for variables in (["realgdp", "realcons", "realinv"], ["realinv", "realcons", "realgdp"]):
        model = Model(C="cholesky", variables=variables, lags=2, rank=1, restrictions=["beta[realgdp, :] = 0"])
        test = svarid.fit(model, US).reduced_form_test
        assert test.df == 1
        assert test.statistic == pytest.approx(expected, abs=1e-7)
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
    model = Model(C="cholesky", variables=US_VARIABLES, lags=2, rank=rank, restrictions=[line])
    (warning,) = svarid.check(model).warnings
    assert imposed in warning
    assert "`beta`" in warning or "beta =" in warning  # the key that gives another normalisation
    assert warning in svarid.fit(model, US).warnings


def test_the_advice_normalises_instead():
    model = Model(C="cholesky", variables=US_VARIABLES, lags=2, rank=1, restrictions=["beta[realcons, 1] = 1"])
    assert 'beta = "*; 1; *"' in svarid.check(model).warnings[0]
    assert svarid.fit(model, US, beta="*; 1; *").reduced_form_test is None
    with pytest.raises(ModelError, match=r'usual normalisation.*beta = "2; \*; \*"'):
        model.replace(restrictions=["beta[realgdp, 1] = 2"])
