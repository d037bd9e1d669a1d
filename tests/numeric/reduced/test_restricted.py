"""Zeros on the lags, patterns for α and β, and joint estimates, against the likelihood written out in full.

The witness knows nothing of svarid's methods. It packs all free coefficients into one vector x, and hands minus the
Gaussian log-likelihood to a general optimiser. X holds the regressors and Y the targets.
"""

import numpy as np
import pytest
from restricted_forms import DESIGNS, RATES, study
from scipy import optimize

import svarid
from svarid import Model
from witnesses import ROOT, assert_close, differences, growth, shared_json

GRETL = shared_json(ROOT / "tests/peers/gretl/restricted-vecms.json")["cases"]
US = svarid.us_macro()[1:]
POLICY_DATA = US[["infl", "unemp", "tbilrate"]]


def lags_and_constant(values, lags):
    """Return the regressors of a VAR: the first lag of every variable, then the second, and at last a constant."""
    values = np.asarray(values)
    by_lag = [values[lags - lag : -lag] for lag in range(1, lags + 1)]
    return np.hstack([*by_lag, np.ones((len(values) - lags, 1))])


def least_squares(X, Y):
    """Return the coefficients of Y on X, with a row for each equation."""
    return np.linalg.lstsq(X, Y, rcond=None)[0].T


def filled(mask, values):
    """Return the array that has these values where the mask is true, and zeros elsewhere."""
    matrix = np.zeros(mask.shape, dtype=values.dtype)
    matrix[mask] = values
    return matrix


def minus_log_likelihood(residuals, impact=None):
    """Return it for the covariance impact·impact′, or else for the residuals' own. Complex steps pass through it."""
    T, n = residuals.shape
    observed = residuals.T @ residuals / T
    sigma = observed if impact is None else impact @ impact.T
    return T / 2 * (np.log(np.linalg.det(sigma)) + np.trace(np.linalg.solve(sigma, observed)) + n * np.log(2 * np.pi))


def gradient_of(function):
    """Return the function's derivative by complex steps, which is exact to rounding."""

    def gradient(x):
        return np.array([function(x + 1e-30j * step).imag * 1e30 for step in np.eye(len(x))])

    return gradient


def minimum(function, start):
    """Return where the function is least: by a general optimiser, and then by Newton steps for the last digits."""
    gradient = gradient_of(function)
    x = optimize.minimize(function, start, jac=gradient, method="BFGS", options={"gtol": 1e-3}).x
    for _ in range(3):
        x = x - np.linalg.solve(differences(gradient, x), gradient(x))
    return x


def test_a_list_of_lags_is_least_squares_on_those():
    model = Model(C="cholesky", variables=["infl", "unemp", "tbilrate"])
    result = svarid.fit(model, POLICY_DATA, lags=[1, 2, 4], sigma="dof")

    third_lag = [6, 7, 8]
    X = np.delete(lags_and_constant(POLICY_DATA, 4), third_lag, axis=1)
    Y = POLICY_DATA.to_numpy()[4:]
    coefficients = least_squares(X, Y)
    residuals = Y - X @ coefficients.T
    sigma = residuals.T @ residuals / (len(X) - 10)  # nine lags and a constant
    errors = np.sqrt(np.outer(sigma.diagonal(), np.linalg.inv(X.T @ X).diagonal()))
    reduced = result.reduced_form
    for ours, expected in ((reduced.coefficients, coefficients), (reduced.standard_errors, errors)):
        assert_close(np.delete(ours, third_lag, axis=1), expected, 1e-9)
        assert not ours[:, third_lag].any()

    all_lags = svarid.fit(result.model, POLICY_DATA, lags=4)
    test = svarid.lr_test(all_lags, result)
    assert test.df == 9
    assert test.statistic == pytest.approx(2 * (all_lags.log_likelihood - result.log_likelihood))
    assert test.statistic == pytest.approx(result.reduced_form_test.statistic)
    assert test.pvalue_adjusted == pytest.approx(result.reduced_form_test.pvalue_adjusted)


def test_an_exogenous_block_is_two_conditional_regressions_and_its_zeros_are_exact():
    """The likelihood splits into inflation on its own lags, and the rest on all lags and on inflation's residual."""
    result = svarid.fit(Model(C="* 0 0; * * 0; * * *"), POLICY_DATA, lags=2, block_exogenous=["infl"])

    X = lags_and_constant(POLICY_DATA, 2)
    Y = POLICY_DATA.to_numpy()[2:]
    is_inflation_or_constant = np.arange(7) % 3 == 0
    inflation_equation = filled(is_inflation_or_constant, least_squares(X[:, is_inflation_or_constant], Y[:, 0]))
    inflation_residual = Y[:, 0] - X @ inflation_equation
    other_equations = least_squares(np.column_stack([X, inflation_residual]), Y[:, 1:])[:, :-1]
    assert_close(result.reduced_form.coefficients, np.vstack([inflation_equation, other_equations]), 1e-9)

    # Inflation never responds to the other shocks, in any kind of band, while the others respond to its shock.
    for options in ({"bands": "delta"}, {"bands": "calibrated"}, {"bands": "bootstrap", "bias_correction": True}):
        irf = result.irf(8, reps=40, **options)
        for array in (irf.values, irf.se, irf.lower, irf.upper):
            assert not array[:, 0, 1:].any()
        assert (irf.se[:, 1:, 0] > 0).all()

    zeros_by_restrictions = Model(
        A="1 * *; * 1 *; * * 1", B="diagonal", restrictions=["impact[1, 2:3] = 0", "impact[2,3] = 0"]
    )
    irf = svarid.fit(zeros_by_restrictions, POLICY_DATA, lags=2, block_exogenous=["infl"]).irf(8)
    assert not irf.values[:, 0, 1:].any()
    assert not irf.se[:, 0, 1:].any()


@pytest.mark.parametrize("pattern", ["* 0 0; * * 0; * * *", "* 0 0; * * 0; 0 * *", "* 0 *; * * 0; 0 0 *"])
def test_any_zeros_reach_the_maximum_of_the_full_likelihood(pattern):
    """Each equation lacks a regressor that the others have, so their regressors are not nested."""
    zeros = ["lag[1, 3, :] = 0", "lag[2, 1, 1] = 0", "lag[3, 2, 1:2] = 0"]
    result = svarid.fit(Model(C=pattern, restrictions=zeros), POLICY_DATA, lags=2)

    X = lags_and_constant(POLICY_DATA, 2)
    Y = POLICY_DATA.to_numpy()[2:]
    free_coefficients = np.ones((3, 7), dtype=bool)
    free_coefficients[0, [2, 5]] = free_coefficients[1, 0] = free_coefficients[2, [1, 4]] = False
    count = free_coefficients.sum()
    free_impacts = np.array([row.split() for row in pattern.split(";")]) == "*"

    def unpacked(x):
        return filled(free_coefficients, x[:count]), filled(free_impacts, x[count:])

    def loss(x):
        coefficients, impact = unpacked(x)
        return minus_log_likelihood(Y - X @ coefficients.T, impact)

    best = minimum(loss, start=np.append(least_squares(X, Y)[free_coefficients], np.eye(3)[free_impacts]))
    coefficients, impact = unpacked(best)
    assert_close(result.reduced_form.coefficients, coefficients, 1e-7)
    assert_close(result.B, impact * np.sign(impact.diagonal()), 1e-7)
    assert result.log_likelihood == pytest.approx(-loss(best), abs=1e-7)

    is_free = free_coefficients.ravel()
    information = np.kron(np.linalg.inv(result.fitted_sigma), X.T @ X)[np.ix_(is_free, is_free)]
    errors = np.linalg.inv(information).diagonal() ** 0.5
    assert_close(result.coefficients_se, filled(free_coefficients, errors), 1e-8)


@pytest.mark.parametrize("name", GRETL)
def test_alpha_and_beta_agree_with_gretl(name):
    settings = {key: value for key, value in GRETL[name].items() if key not in ("values", "algorithm")}
    result = svarid.fit(Model(C="cholesky", **settings, sigma="dof"), RATES)

    gretl = GRETL[name]["values"]
    assert -1e-8 < result.log_likelihood - gretl["log_likelihood"] < 1e-4  # ours may be slightly higher, never lower
    assert result.reduced_form_df == gretl["df"]
    tolerance = 5e-3 if name == "a loading identifies beta" else 1e-4
    assert_close(result.beta, gretl["beta"], tolerance)
    assert_close(result.alpha, gretl["alpha"], tolerance * 2)
    if gretl["df"]:  # otherwise β needs α's pattern, whose error gretl leaves out
        assert_close(result.beta_se, gretl["beta_se"], 1e-3)
        lost_likelihood = gretl["unrestricted_log_likelihood"] - gretl["log_likelihood"]
        assert result.reduced_form_test.statistic == pytest.approx(2 * lost_likelihood, abs=1e-5)


def test_a_vecm_with_all_kinds_of_restriction_reaches_the_maximum_of_the_full_likelihood():
    rates = RATES.to_numpy()[:, :3]
    levels = rates - rates.mean(axis=0)
    restrictions = ["beta[2,1] + beta[3,1] = -1", "alpha[1,1] = 2*alpha[2,1] + 0.01", "lag[3, 1, 1] = 0"]
    model = Model(C="cholesky", shocks=["first", "second", "third"], rank=1, lags=2, restrictions=restrictions)
    result = svarid.fit(model, levels)

    changes = np.diff(levels, axis=0)
    free_short_run = np.ones((3, 4), dtype=bool)  # Γ₁ and the constant
    free_short_run[2, 0] = False

    def unpacked(x):
        beta = np.array([1, x[0], -1 - x[0]])
        alpha = np.array([2 * x[1] + 0.01, x[1], x[2]])
        return beta, alpha, filled(free_short_run, x[3:])

    def loss(x):
        beta, alpha, short_run = unpacked(x)
        correction = np.outer(levels[1:-1] @ beta, alpha)
        return minus_log_likelihood(changes[1:] - correction - lags_and_constant(changes, 1) @ short_run.T)

    best = minimum(loss, start=np.append([-0.5, 0, 0.1], np.zeros(11)))
    beta, alpha, short_run = unpacked(best)
    assert_close(result.beta[:, 0], beta, 1e-7)
    assert_close(result.reduced_form.coefficients, np.column_stack([alpha, short_run]), 1e-7)
    assert result.log_likelihood == pytest.approx(-loss(best), abs=1e-7)
    assert result.reduced_form_test.df == 3


def test_a_normalisation_that_leads_through_infinity_gives_the_same_fit():
    """gretl's switching runs off along beta[3,1] in the first, and stops at a statistic of 13.1."""
    model = Model(C="cholesky", variables=list(RATES), alpha="* *; * *; * *; 0 0", lags=3)
    on_first_rate = svarid.fit(model, RATES, beta="1 1; 0 -1; * 0; 0 *")
    on_third_rate = svarid.fit(model, RATES, beta="* 1; 0 -1; 1 0; 0 *")
    assert_close(on_first_rate.irf(8).se, on_third_rate.irf(8).se, 0.02)
    assert_close(on_first_rate.alpha @ on_first_rate.beta.T, on_third_rate.alpha @ on_third_rate.beta.T, 1e-7)


def test_where_beta_needs_alpha_the_errors_are_those_of_the_whole_information():
    """The information is the sum over t of J(t)′Σ⁻¹J(t), where J(t) is the derivative of the fitted values."""
    model = Model(C="cholesky", variables=list(RATES)[:3], alpha="* *; * *; 0 *", beta="1 *; 0 1; * *", lags=1)
    result = svarid.fit(model, RATES)

    lagged_rates = RATES.to_numpy()[:-1, :3]
    levels = lagged_rates - lagged_rates.mean(axis=0)  # partials out the constant
    free_beta = (result.beta != 0) & (result.beta != 1)
    free_alpha = result.alpha != 0

    def fitted_values(x):
        beta = np.eye(3, 2) + filled(free_beta, x[:3])
        alpha = filled(free_alpha, x[3:])
        return levels @ beta @ alpha.T

    J = differences(fitted_values, np.append(result.beta[free_beta], result.alpha[free_alpha]))
    information = np.einsum("tia,ij,tjb->ab", J, np.linalg.inv(result.sigma), J)
    errors = np.append(result.beta_se[free_beta], result.alpha_se[free_alpha])
    np.testing.assert_allclose(errors, np.linalg.inv(information).diagonal() ** 0.5, rtol=1e-4)


def test_nested_vecms_are_tested_by_their_ranks_and_others_are_refused():
    def fit(**keys):
        return svarid.fit(Model(C="cholesky", variables=list(RATES), lags=2, rank=2, **keys), RATES)

    free = fit()
    one_spread = fit(beta="1 0; -1 1; 0 *; 0 *")
    two_spreads = fit(beta="1 1; -1 0; 0 -1; 0 0")
    weakly_exogenous = fit(beta="1 0; -1 1; 0 *; 0 *", restrictions=["alpha[tbilrate, :] = 0"])
    nested_pairs = [
        (free, one_spread, 2),
        (two_spreads, one_spread, 2),  # the narrower model may come first
        (free, two_spreads, 4),
        (one_spread, weakly_exogenous, 2),
    ]
    for first, second, df in nested_pairs:
        test = svarid.lr_test(first, second)
        assert test.df == df
        assert test.statistic == pytest.approx(2 * abs(first.log_likelihood - second.log_likelihood))

    for not_nested in (fit(beta="1 0; 0 0; 0 1; 0 0"), fit(alpha="0 0; 0 0; * *; * *")):
        with pytest.raises(svarid.ModelError, match="not nested"):
            svarid.lr_test(one_spread, not_nested)


def gaussian_information(by_mean, by_impact, impact):
    """Return the information matrix of Gaussian rows whose covariance is PP′, where P is the `impact`.

    `by_mean` (T, n, parameter) is the derivative of their means, and `by_impact` (n, n, parameter) is that of P.
    """
    whitening = np.linalg.inv(impact)
    mean_changes = np.einsum("ij,tja->tia", whitening, by_mean)
    impact_changes = np.einsum("ij,jka->ika", whitening, by_impact)
    covariance_changes = impact_changes + impact_changes.transpose(1, 0, 2)
    from_means = np.einsum("tia,tib->ab", mean_changes, mean_changes)
    from_covariance = len(by_mean) / 2 * np.einsum("ija,ijb->ab", covariance_changes, covariance_changes)
    return from_means + from_covariance


@pytest.mark.parametrize("zeros", [[], ["lag[infl, tbilrate, 2] = 0"]], ids=["free lags", "a zero"])
def test_joint_estimates_and_errors_are_those_of_the_full_likelihood(zeros):
    """The witness solves the long-run zero for the impact's lower left cell, and so needs no constraint."""
    variables = ["tbilrate", "infl"]
    model = Model(C="* 0; * *", long_run="* *; 0 *", variables=variables, lags=4, restrictions=zeros)
    with pytest.warns(svarid.SvaridWarning, match="far from the joint maximum"):
        two_stage = svarid.fit(model, US)
    result = svarid.fit(model, US, method="joint")
    if not zeros:
        assert two_stage.B[1, 0] == pytest.approx(-0.343, abs=5e-4)
        assert result.B[1, 0] == pytest.approx(0.674, abs=5e-4)

    X = lags_and_constant(US[variables], 4)
    Y = US[variables].to_numpy()[4:]
    free_coefficients = np.ones((2, 9), dtype=bool)
    free_coefficients[1, 2] = not zeros

    def coefficients_at(x):
        return filled(free_coefficients, x[2:])

    def impact_at(x):
        sum_of_lags = coefficients_at(x)[:, :8].reshape(2, 4, 2).sum(axis=1)
        xi = np.linalg.inv(np.eye(2) - sum_of_lags)
        return np.array([[x[0], 0], [-xi[1, 0] / xi[1, 1] * x[0], x[1]]])

    def means_at(x):
        return X @ coefficients_at(x).T

    def loss(x):
        return minus_log_likelihood(Y - means_at(x), impact_at(x))

    best = minimum(loss, start=np.append([1, 2], least_squares(X, Y)[free_coefficients]))
    assert_close(result.B, impact_at(best), 1e-7)
    assert_close(result.reduced_form.coefficients, coefficients_at(best), 1e-6)
    assert result.log_likelihood == pytest.approx(-loss(best), abs=1e-7)
    assert result.lr_stat == pytest.approx(two_stage.joint_lr_stat, abs=1e-7)

    by_impact = differences(impact_at, best)
    covariance = np.linalg.inv(gaussian_information(differences(means_at, best), by_impact, impact_at(best)))
    assert_close(result.B_se, np.einsum("ija,ab,ijb->ij", by_impact, covariance, by_impact) ** 0.5, 1e-6)
    assert_close(result.coefficients_se, filled(free_coefficients, covariance.diagonal()[2:] ** 0.5), 1e-6)

    # The replications are joint estimates too, so the band is not near the negative two-stage one.
    bootstrap = result.bootstrap(2, reps=60)
    assert bootstrap.B.lower[1, 0] > 0.3
    assert not bootstrap.failed
    assert len(result.warnings) <= 1


def test_joint_estimates_of_a_larger_model_are_found_a_few_directions_at_a_time():
    """At a constrained maximum the restrictions hold, and the gradient is a combination of theirs."""
    data = growth().join(US[["infl", "unemp"]])
    model = Model(C="cholesky", variables=list(data), lags=2, restrictions=["long_run[4:5, 2] = 0"])
    result = svarid.fit(model, data, method="joint")

    X = lags_and_constant(data, 2)
    Y = data.to_numpy()[2:]
    lower_triangle = np.tri(5, dtype=bool)

    def unpacked(x):
        return x[:55].reshape(5, 11), filled(lower_triangle, x[55:])

    def loss(x):
        coefficients, impact = unpacked(x)
        return minus_log_likelihood(Y - X @ coefficients.T, impact)

    def restricted_long_run(x):
        coefficients, impact = unpacked(x)
        sum_of_lags = coefficients[:, :10].reshape(5, 2, 5).sum(axis=1)
        return np.linalg.solve(np.eye(5) - sum_of_lags, impact)[3:, 1]

    estimate = np.append(result.reduced_form.coefficients, result.B[lower_triangle])
    np.testing.assert_allclose(restricted_long_run(estimate), 0, rtol=0, atol=1e-9)
    gradient = gradient_of(loss)(estimate)
    restriction_gradients = gradient_of(restricted_long_run)(estimate)
    multipliers = np.linalg.lstsq(restriction_gradients, gradient, rcond=None)[0]
    assert np.abs(gradient - restriction_gradients @ multipliers).max() < 1e-4
    assert result.log_likelihood == pytest.approx(-loss(estimate), abs=1e-8)


def test_true_zeros_are_seldom_rejected_and_bands_hold():
    """In simulated samples, the adjusted test at 5% and the calibrated 90% bands keep near their levels."""
    simulation = study(*DESIGNS["exogenous block in levels"], samples=100, banded=50, reps=99)
    _, adjusted_rejection_rate = simulation["reduced form"]
    assert 0.01 <= adjusted_rejection_rate <= 0.1
    assert 0.85 < simulation["calibrated"].mean() < 0.95
