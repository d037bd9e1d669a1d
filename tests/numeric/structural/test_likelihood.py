"""The derivatives of the likelihood, against finite differences of the textbook formulas."""

import numpy as np
import pytest

from svarid import Model
from svarid.analysis.assumptions.cells.arrays import numeric_cells
from svarid.numeric.structural.likelihood import Likelihood
from witnesses import differences, matrices_at

MODELS = {
    "K": Model(K="* 0 *; * * 0; 0 * *"),
    "C": Model(C="a 0 0; b c d; 0 d e"),
    "AB": Model(A="1 t 0; 0 1 *; 1-t 0 1", B="* 0 t; 0 * 0; 0 * *"),
    "nonlinear": Model(A="1 0 0; a 1 0; a*b b/(1+a^2) 1", B="c 0 0; 0 c^2 0; 0 0 1/d"),
}


@pytest.fixture(params=MODELS)
def case(request):
    """A model, its likelihood for a random Σ̂, and a random θ that is far from the maximum."""
    model = MODELS[request.param]
    generator = np.random.default_rng(1)
    residuals = generator.standard_normal((3, 6))
    sigma = residuals @ residuals.T / 6
    likelihood = Likelihood(numeric_cells(model.structure), sigma[None])
    theta = generator.uniform(0.4, 1.2, len(model.parameters))
    return model, likelihood, theta


def fitted_covariance(model, theta):
    A, B = matrices_at(model, theta)
    impact = np.linalg.solve(A, B)
    return impact @ impact.T


def test_score_agrees_with_finite_differences(case):
    model, likelihood, theta = case

    def minus_log_likelihood(point):
        fitted = fitted_covariance(model, point)
        return (np.linalg.slogdet(fitted)[1] + np.trace(np.linalg.solve(fitted, likelihood.sigma[0]))) / 2

    gradient, _ = likelihood.derivatives(theta[None])
    np.testing.assert_allclose(gradient[0], differences(minus_log_likelihood, theta), rtol=1e-5, atol=1e-6)


def test_information_is_the_textbook_formula(case):
    """The information of a Gaussian covariance model is ½·J′(Σ⁻¹ ⊗ Σ⁻¹)J, where J = ∂vec Σ/∂θ."""
    model, likelihood, theta = case
    jacobian = differences(lambda point: fitted_covariance(model, point).ravel(), theta)
    precision = np.linalg.inv(fitted_covariance(model, theta))
    expected = jacobian.T @ np.kron(precision, precision) @ jacobian / 2

    _, information = likelihood.derivatives(theta[None])
    np.testing.assert_allclose(information[0], expected, rtol=1e-5, atol=1e-6)


def test_hessian_agrees_with_finite_differences(case):
    model, likelihood, theta = case

    def gradient(point):
        return likelihood.derivatives(point[None])[0][0]

    hessian = likelihood.hessian(theta[None])
    assert (hessian is not None) == model.structure.is_linear
    if hessian is not None:
        np.testing.assert_allclose(hessian[0], differences(gradient, theta), rtol=1e-5, atol=1e-5)
