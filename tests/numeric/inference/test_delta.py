"""Delta-method errors of responses and variance shares, and the Wald tests that rest on them."""

import numpy as np
import pytest
from scipy import linalg, stats
from statsmodels.tsa.api import VAR

import svarid
from svarid import Model
from witnesses import assert_close, differences, growth, matrices_at, simulate

OVER_IDENTIFIED = Model(A="1 0 0; * 1 0; 0 0 1", B="* 0 *; 0 * 0; 0 0 *")


def test_recursive_errors_agree_with_statsmodels():
    peer = VAR(growth().to_numpy()).fit(3).irf(10)
    result = svarid.fit(Model(C="* 0 0; * * 0; * * *"), growth(), lags=3, sigma="dof")
    assert_close(result.irf(10).se, peer.stderr(orth=True), 1e-9)
    assert_close(result.irf(10, cumulative=True).se, peer.cum_effect_stderr(orth=True), 1e-9)


@pytest.mark.parametrize("kind", ["irf", "cumulative", "fevd"])
def test_joint_covariance_agrees_with_finite_differences(kind):
    """The witness is J·V·J′, with a numerical Jacobian J and the textbook covariance V of θ and of the lags."""
    result = svarid.fit(OVER_IDENTIFIED, growth(), lags=2)
    reduced = result.reduced_form
    theta = result.to_frame()["estimate"].to_numpy()

    def impact_at(theta):
        return np.linalg.solve(*matrices_at(OVER_IDENTIFIED, theta))

    def sigma_at(theta):
        return (impact_at(theta) @ impact_at(theta).T).ravel()

    def values_at(parameters):
        theta, slopes = np.split(parameters, [5])
        companion = np.vstack([slopes.reshape(3, 6), np.eye(3, 6)])
        responses = np.array([np.linalg.matrix_power(companion, h)[:3, :3] @ impact_at(theta) for h in range(6)])
        squares = (responses**2).cumsum(axis=0)
        shares = squares / squares.sum(axis=-1, keepdims=True)
        return {"irf": responses, "cumulative": responses.cumsum(axis=0), "fevd": shares}[kind].ravel()

    sigma = result.impact @ result.impact.T
    sigma_jacobian = differences(sigma_at, theta)
    information = result.nobs / 2 * sigma_jacobian.T @ np.linalg.inv(np.kron(sigma, sigma)) @ sigma_jacobian
    slopes_covariance = np.kron(sigma, np.linalg.inv(reduced.regressors.T @ reduced.regressors)[:6, :6])
    jacobian = differences(values_at, np.concatenate([theta, reduced.slopes.ravel()]))
    expected = jacobian @ linalg.block_diag(np.linalg.inv(information), slopes_covariance) @ jacobian.T

    paths = result.fevd(6) if kind == "fevd" else result.irf(5, cumulative=kind == "cumulative")
    assert_close(paths.covariance(), expected, 1e-6)
    assert_close(paths.se.ravel(), np.sqrt(expected.diagonal()), 1e-6)


def test_wald_test_of_one_response_is_its_t_test():
    irf = svarid.fit(OVER_IDENTIFIED, growth(), lags=2).irf(4)
    t = (irf.values[2, 2, 1] - 0.1) / irf.se[2, 2, 1]
    assert irf.wald((2, "realinv", "e2"), 0.1).pvalue == pytest.approx(2 * stats.norm.sf(abs(t)))
    assert irf.wald([(2, 2, 1), {(2, 2, 1): 2}]).df == 1  # the second hypothesis only doubles the first
    with pytest.raises(svarid.ModelError, match="restrictions fix it"):
        irf.wald((0, 0, 1))


def test_wald_test_has_its_size():
    """Both hypotheses are true: the second variable's response decays by 0.4, and the other cell is 0.2."""
    generator = np.random.default_rng(0)
    model = Model(C="* 0; * *")
    combinations = [{(1, 1, 0): 1, (0, 1, 0): -0.4}, (1, 0, 1)]
    rejections = []
    for _ in range(300):
        data = simulate([[0.5, 0.2], [0, 0.4]], [[1, 0], [0.5, 1]], 300, generator)
        irf = svarid.fit(model, data, lags=1).irf(1, "none")
        rejections.append(irf.wald(combinations, [0, 0.2]).pvalue < 0.05)
    assert 0.02 < np.mean(rejections) < 0.09


def test_no_lags_leave_only_the_impact():
    irf = svarid.fit(OVER_IDENTIFIED, growth(), lags=0).irf(2)
    assert irf.values[0].any()
    assert not irf.values[1:].any()
    assert not irf.se[1:].any()


@pytest.mark.parametrize("cumulative", [False, ["y2", "y3"]])
def test_the_formula_for_large_models_gives_the_errors_of_the_recursion(cumulative, monkeypatch):
    data = simulate(0.5 * np.eye(3) + 0.1, np.tri(3), 150, np.random.default_rng(0))
    result = svarid.fit(Model(C="* 0 0; * * 0; 0 * *"), data, lags=3, deterministic=["constant", "trend"])
    by_recursion = result.irf(9, cumulative=cumulative)
    monkeypatch.setattr("svarid.numeric.inference.delta._LARGE", 3)
    by_formula = result.irf(9, cumulative=cumulative)
    assert by_formula.estimated._has_formula
    np.testing.assert_allclose(by_formula.se, by_recursion.se, rtol=1e-10)
