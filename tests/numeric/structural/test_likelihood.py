import numpy as np
import pytest

from svarid import Model
from svarid.analysis.estimation.equalities import numeric_cells
from svarid.numeric.structural.likelihood import Likelihood
from witnesses import differences, matrices_at

MODELS = [
    Model(K="* 0 *; * * 0; 0 * *"),
    Model(C="a 0 0; b c d; 0 d e"),
    Model(A="1 t 0; 0 1 *; 1-t 0 1", B="* 0 t; 0 * 0; 0 * *"),
    Model(A="1 0 0; a 1 0; a*b b/(1+a^2) 1", B="c 0 0; 0 c^2 0; 0 0 1/d"),
]


@pytest.fixture(params=MODELS, ids=["K", "C", "AB", "nonlinear"])
def case(request):
    generator = np.random.default_rng(1)
    root = generator.standard_normal((3, 6))
    problem = Likelihood(numeric_cells(request.param.structure), (root @ root.T / 6)[None])
    return request.param, problem, generator.uniform(0.4, 1.2, len(request.param.parameters))


def fitted_covariance(model, theta):
    impact = np.linalg.solve(*matrices_at(model, theta))
    return impact @ impact.T


def test_score_agrees_with_finite_differences(case):
    model, problem, theta = case

    def loss(at):
        fitted = fitted_covariance(model, at)
        return (np.linalg.slogdet(fitted)[1] + np.trace(np.linalg.solve(fitted, problem.sigma[0]))) / 2

    np.testing.assert_allclose(problem.derivatives(theta[None])[0][0], differences(loss, theta), rtol=1e-5, atol=1e-6)


def test_information_is_the_textbook_formula(case):
    model, problem, theta = case
    slopes = differences(lambda at: fitted_covariance(model, at).ravel(), theta)
    weight = np.linalg.inv(fitted_covariance(model, theta))
    expected = slopes.T @ np.kron(weight, weight) @ slopes / 2
    np.testing.assert_allclose(problem.derivatives(theta[None])[1][0], expected, rtol=1e-5, atol=1e-6)


def test_hessian_agrees_with_finite_differences(case):
    model, problem, theta = case
    hessian = problem.hessian(theta[None])
    assert (hessian is not None) == model.structure.is_linear
    if hessian is not None:
        expected = differences(lambda at: problem.derivatives(at[None])[0][0], theta)
        np.testing.assert_allclose(hessian[0], expected, rtol=1e-5, atol=1e-5)
