"""Zeros on the lags, patterns for α and β, and joint estimates, against the likelihood written out in full."""

import numpy as np
import pytest
from restricted_forms import DESIGNS, RATES, study
from scipy import optimize

import svarid
from svarid import Model
from witnesses import ROOT, assert_close, differences, growth, shared_json

GRETL = shared_json(ROOT / "tests/peers/gretl/restricted-vecms.json")["cases"]
US = svarid.us_macro()[1:]
THREE = US[["infl", "unemp", "tbilrate"]]
CYCLE = ["lag[1, 3, :] = 0", "lag[2, 1, 1] = 0", "lag[3, 2, 1:2] = 0"]


def lags_of(values, lags):
    values = np.asarray(values)
    return np.hstack([*(values[lags - k : -k] for k in range(1, lags + 1)), np.ones((len(values) - lags, 1))])


def least_squares(X, Y):
    return np.linalg.lstsq(X, Y, rcond=None)[0].T


def filled(mask, values):
    matrix = np.zeros(mask.shape, dtype=values.dtype)
    matrix[mask] = values
    return matrix


def loss(residuals, impact=None):
    """Minus the Gaussian log-likelihood, less its constant. It takes complex steps."""
    T, n = residuals.shape
    own = residuals.T @ residuals / T
    sigma = own if impact is None else impact @ impact.T
    return T / 2 * (np.log(np.linalg.det(sigma)) + np.trace(np.linalg.solve(sigma, own)) + n * np.log(2 * np.pi))


def gradient_of(function):
    return lambda x: np.array([function(x + 1e-30j * step).imag * 1e30 for step in np.eye(len(x))])


def minimum(function, start):
    """By a general optimiser, and then Newton steps for the last digits."""
    gradient = gradient_of(function)
    x = optimize.minimize(function, start, jac=gradient, method="BFGS", options={"gtol": 1e-3}).x
    for _ in range(3):
        x = x - np.linalg.solve(differences(gradient, x), gradient(x))
    return x


def test_a_list_of_lags_is_least_squares_on_those():
    result = svarid.fit(Model(C="cholesky", variables=list(THREE)), THREE, lags=[1, 2, 4], sigma="dof")
    X, Y = np.delete(lags_of(THREE, 4), [6, 7, 8], axis=1), THREE.to_numpy()[4:]
    reduced, expected = result.reduced_form, least_squares(X, Y)
    sigma = (Y - X @ expected.T).T @ (Y - X @ expected.T) / (len(X) - 10)
    errors = np.sqrt(np.outer(sigma.diagonal(), np.linalg.inv(X.T @ X).diagonal()))
    for found, own in ((reduced.coefficients, expected), (reduced.standard_errors, errors)):
        assert_close(np.delete(found, [6, 7, 8], axis=1), own, 1e-9)
        assert not found[:, 6:9].any()
    free = svarid.fit(result.model, THREE, lags=4)
    test = svarid.lr_test(free, result)
    assert (test.df, test.statistic) == (9, pytest.approx(2 * (free.log_likelihood - result.log_likelihood)))
    assert (test.statistic, test.pvalue_adjusted) == pytest.approx(
        (result.reduced_form_test.statistic, result.reduced_form_test.pvalue_adjusted)
    )


def test_an_exogenous_block_is_two_conditional_regressions_and_its_zeros_are_exact():
    result = svarid.fit(Model(C="* 0 0; * * 0; * * *"), THREE, lags=2, block_exogenous=["infl"])
    X, Y = lags_of(THREE, 2), THREE.to_numpy()[2:]
    own = filled(np.arange(7) % 3 == 0, least_squares(X[:, ::3], Y[:, 0]))
    rest = least_squares(np.column_stack([X, Y[:, 0] - X @ own]), Y[:, 1:])[:, :-1]
    assert_close(result.reduced_form.coefficients, np.vstack([own, rest]), 1e-9)
    for options in ({"bands": "delta"}, {"bands": "calibrated"}, {"bands": "bootstrap", "bias_correction": True}):
        irf = result.irf(8, reps=40, **options)
        assert not np.array([irf.values, irf.se, irf.lower, irf.upper])[:, :, 0, 1:].any()
        assert (irf.se[:, 1:, 0] > 0).all()
    mixed = Model(A="1 * *; * 1 *; * * 1", B="diagonal", restrictions=["impact[1, 2:3] = 0", "impact[2,3] = 0"])
    irf = svarid.fit(mixed, THREE, lags=2, block_exogenous=["infl"]).irf(8)
    assert not np.array([irf.values, irf.se])[:, :, 0, 1:].any()


@pytest.mark.parametrize("pattern", ["* 0 0; * * 0; * * *", "* 0 0; * * 0; 0 * *", "* 0 *; * * 0; 0 0 *"])
def test_any_zeros_reach_the_maximum_of_the_full_likelihood(pattern):
    result = svarid.fit(Model(C=pattern, restrictions=CYCLE), THREE, lags=2)
    X, Y, moving = lags_of(THREE, 2), THREE.to_numpy()[2:], np.ones((3, 7), dtype=bool)
    moving[[0, 0, 1, 2, 2], [2, 5, 0, 1, 4]] = False
    cells = np.array([row.split() for row in pattern.split(";")]) == "*"

    def full(x):
        return loss(Y - X @ filled(moving, x[:16]).T, filled(cells, x[16:]))

    x = minimum(full, np.append(least_squares(X, Y)[moving], np.eye(3)[cells]))
    assert_close(result.reduced_form.coefficients, filled(moving, x[:16]), 1e-7)
    assert_close(result.B, filled(cells, x[16:]) * np.sign(filled(cells, x[16:]).diagonal()), 1e-7)
    assert result.log_likelihood == pytest.approx(-full(x), abs=1e-7)
    information = np.kron(np.linalg.inv(result.fitted_sigma), X.T @ X)[np.ix_(moving.ravel(), moving.ravel())]
    assert_close(result.coefficients_se, filled(moving, np.linalg.inv(information).diagonal() ** 0.5), 1e-8)


@pytest.mark.parametrize("name", GRETL)
def test_alpha_and_beta_agree_with_gretl(name):
    settings = {key: own for key, own in GRETL[name].items() if key not in ("values", "algorithm")}
    result, expected = svarid.fit(Model(C="cholesky", **settings, sigma="dof"), RATES), GRETL[name]["values"]
    assert -1e-8 < result.log_likelihood - expected["log_likelihood"] < 1e-4
    assert result.reduced_form_df == expected["df"]
    tolerance = 5e-3 if name == "a loading identifies beta" else 1e-4
    assert_close(result.beta, expected["beta"], tolerance)
    assert_close(result.alpha, expected["alpha"], tolerance * 2)
    if expected["df"]:  # otherwise β needs α's pattern, whose error gretl leaves out
        assert_close(result.beta_se, expected["beta_se"], 1e-3)
        lost = expected["unrestricted_log_likelihood"] - expected["log_likelihood"]
        assert result.reduced_form_test.statistic == pytest.approx(2 * lost, abs=1e-5)


def test_a_vecm_with_all_kinds_of_restriction_reaches_the_maximum_of_the_full_likelihood():
    data = RATES.to_numpy()[:, :3] - RATES.to_numpy()[:, :3].mean(axis=0)
    lines = ["beta[2,1] + beta[3,1] = -1", "alpha[1,1] = 2*alpha[2,1] + 0.01", "lag[3, 1, 1] = 0"]
    result = svarid.fit(Model(C="cholesky", shocks=list("abc"), rank=1, lags=2, restrictions=lines), data)
    changes, moving = np.diff(data, axis=0), np.arange(12).reshape(3, 4) != 8

    def parts(x):
        return np.array([1, x[0], -1 - x[0]]), np.array([2 * x[1] + 0.01, x[1], x[2]]), filled(moving, x[3:])

    def full(x):
        beta, alpha, short = parts(x)
        return loss(changes[1:] - np.outer(data[1:-1] @ beta, alpha) - lags_of(changes, 1) @ short.T)

    beta, alpha, short = parts(x := minimum(full, np.append([-0.5, 0, 0.1], np.zeros(11))))
    assert_close(result.beta[:, 0], beta, 1e-7)
    assert_close(result.reduced_form.coefficients, np.column_stack([alpha, short]), 1e-7)
    assert (result.log_likelihood, result.reduced_form_test.df) == (pytest.approx(-full(x), abs=1e-7), 3)


def test_a_normalisation_that_leads_through_infinity_gives_the_same_fit():
    """gretl's switching runs off along beta[3,1] in the first, and stops at a statistic of 13.1."""
    model = Model(C="cholesky", variables=list(RATES), alpha="* *; * *; * *; 0 0", lags=3)
    first, second = (svarid.fit(model, RATES, beta=own) for own in ("1 1; 0 -1; * 0; 0 *", "* 1; 0 -1; 1 0; 0 *"))
    assert_close(first.irf(8).se, second.irf(8).se, 0.02)
    assert_close(first.alpha @ first.beta.T, second.alpha @ second.beta.T, 1e-7)


def test_where_beta_needs_alpha_the_errors_are_those_of_the_whole_information():
    model = Model(C="cholesky", variables=list(RATES)[:3], alpha="* *; * *; 0 *", beta="1 *; 0 1; * *", lags=1)
    result = svarid.fit(model, RATES)
    levels = RATES.to_numpy()[:-1, :3] - RATES.to_numpy()[:-1, :3].mean(axis=0)
    free = (result.beta != 0) & (result.beta != 1)

    def fitted(x):
        return levels @ (np.eye(3, 2) + filled(free, x[:3])) @ filled(result.alpha != 0, x[3:]).T

    slopes = differences(fitted, np.append(result.beta[free], result.alpha[result.alpha != 0]))
    information = np.einsum("tia,ij,tjb->ab", slopes, np.linalg.inv(result.sigma), slopes)
    found = np.append(result.beta_se[free], result.alpha_se[result.alpha != 0])
    np.testing.assert_allclose(found, np.linalg.inv(information).diagonal() ** 0.5, rtol=1e-4)


def test_nested_vecms_are_tested_by_their_ranks_and_others_are_refused():
    def fit(**keys):
        return svarid.fit(Model(C="cholesky", variables=list(RATES), lags=2, rank=2, **keys), RATES)

    free, one, both = fit(), fit(beta="1 0; -1 1; 0 *; 0 *"), fit(beta="1 1; -1 0; 0 -1; 0 0")
    weak = fit(beta="1 0; -1 1; 0 *; 0 *", restrictions=["alpha[tbilrate, :] = 0"])
    for wide, narrow, df in ((free, one, 2), (both, one, 2), (free, both, 4), (one, weak, 2)):
        test = svarid.lr_test(wide, narrow)
        assert (test.df, test.statistic) == (df, pytest.approx(2 * abs(wide.log_likelihood - narrow.log_likelihood)))
    for other in (fit(beta="1 0; 0 0; 0 1; 0 0"), fit(alpha="0 0; 0 0; * *; * *")):
        with pytest.raises(svarid.ModelError, match="not nested"):
            svarid.lr_test(one, other)


@pytest.mark.parametrize("zeros", [[], ["lag[infl, tbilrate, 2] = 0"]], ids=["free lags", "a zero"])
def test_joint_estimates_and_errors_are_those_of_the_full_likelihood(zeros):
    model = Model(C="* 0; * *", long_run="* *; 0 *", variables=["tbilrate", "infl"], lags=4, restrictions=zeros)
    with pytest.warns(svarid.SvaridWarning, match="far from the joint maximum"):
        two_stage = svarid.fit(model, US)
    result = svarid.fit(model, US, method="joint")
    if not zeros:
        assert (two_stage.B[1, 0], result.B[1, 0]) == pytest.approx((-0.343, 0.674), abs=5e-4)
    X, Y, moving = (
        lags_of(US[list(model.variables)], 4),
        US[list(model.variables)].to_numpy()[4:],
        np.ones((2, 9), bool),
    )
    moving[1, 2] = not zeros

    def parts(x):
        coefficients = filled(moving, x[2:])
        xi = np.linalg.inv(np.eye(2) - coefficients[:, :8].reshape(2, 4, 2).sum(axis=1))
        return coefficients, np.array([[x[0], 0], [-xi[1, 0] / xi[1, 1] * x[0], x[1]]])

    def full(x):
        return loss(Y - X @ parts(x)[0].T, parts(x)[1])

    coefficients, impact = parts(x := minimum(full, np.append([1, 2], least_squares(X, Y)[moving])))
    assert_close(result.B, impact, 1e-7)
    assert_close(result.reduced_form.coefficients, coefficients, 1e-6)
    assert (result.log_likelihood, result.lr_stat) == pytest.approx((-full(x), two_stage.joint_lr_stat), abs=1e-7)
    means = np.einsum("ij,tja->tia", np.linalg.inv(impact), differences(lambda x: X @ parts(x)[0].T, x))
    turns = np.einsum("ij,jka->ika", np.linalg.inv(impact), by_impact := differences(lambda x: parts(x)[1], x))
    turns = turns + turns.transpose(1, 0, 2)
    information = np.einsum("tia,tib->ab", means, means) + len(Y) / 2 * np.einsum("ija,ijb->ab", turns, turns)
    covariance = np.linalg.inv(information)
    assert_close(result.B_se, np.einsum("ija,ab,ijb->ij", by_impact, covariance, by_impact) ** 0.5, 1e-6)
    assert_close(result.coefficients_se, filled(moving, covariance.diagonal()[2:] ** 0.5), 1e-6)
    draws = result.bootstrap(2, reps=60)
    assert draws.B.lower[1, 0] > 0.3 and not draws.failed and not result.warnings[1:]


def test_joint_estimates_of_a_larger_model_are_found_a_few_directions_at_a_time():
    data = growth().join(US[["infl", "unemp"]])
    model = Model(C="cholesky", variables=list(data), lags=2, restrictions=["long_run[4:5, 2] = 0"])
    result = svarid.fit(model, data, method="joint")
    X, Y, cells = lags_of(data, 2), data.to_numpy()[2:], np.tri(5, dtype=bool)

    def full(x):
        return loss(Y - X @ x[:55].reshape(5, 11).T, filled(cells, x[55:]))

    def zeros(x):
        total = x[:55].reshape(5, 11)[:, :10].reshape(5, 2, 5).sum(axis=1)
        return np.linalg.solve(np.eye(5) - total, filled(cells, x[55:]))[3:, 1]

    x = np.append(result.reduced_form.coefficients, result.B[cells])
    gradient, normals = gradient_of(full)(x), gradient_of(zeros)(x)
    assert_close([*zeros(x), 1], [0, 0, 1], 1e-9)
    assert np.abs(gradient - normals @ np.linalg.lstsq(normals, gradient, rcond=None)[0]).max() < 1e-4
    assert result.log_likelihood == pytest.approx(-full(x), abs=1e-8)


def test_true_zeros_are_seldom_rejected_and_bands_hold():
    found = study(*DESIGNS["exogenous block in levels"], samples=100, banded=50, reps=99)
    assert 0.01 <= found["reduced form"][1] <= 0.1 and 0.85 < found["calibrated"].mean() < 0.95
