import numpy as np
import pytest
from scipy import linalg, stats
from statsmodels.tsa.api import VAR

import svarid
from svarid import Model
from witnesses import assert_close, differences, growth, matrices_at, simulate

OVER = Model(A="1 0 0; * 1 0; 0 0 1", B="* 0 *; 0 * 0; 0 0 *")


def test_recursive_errors_agree_with_statsmodels():
    peer = VAR(growth().to_numpy()).fit(3).irf(10)
    result = svarid.fit(Model(C="* 0 0; * * 0; * * *"), growth(), lags=3, sigma="dof")
    assert_close(result.irf(10).se, peer.stderr(orth=True), 1e-9)
    assert_close(result.irf(10, cumulative=True).se, peer.cum_effect_stderr(orth=True), 1e-9)


@pytest.mark.parametrize("kind", ["irf", "cumulative", "fevd"])
def test_joint_covariance_agrees_with_finite_differences(kind):
    result = svarid.fit(OVER, growth(), lags=2)
    reduced, theta = result.reduced_form, result.to_frame()["estimate"].to_numpy()

    def impact(at):
        return np.linalg.solve(*matrices_at(OVER, at))

    def paths(at):
        companion = np.vstack([at[5:].reshape(3, 6), np.eye(3, 6)])
        responses = np.array([np.linalg.matrix_power(companion, h)[:3, :3] @ impact(at[:5]) for h in range(6)])
        shares = (responses**2).cumsum(0) / (responses**2).cumsum(0).sum(-1, keepdims=True)
        return {"irf": responses, "cumulative": responses.cumsum(0), "fevd": shares}[kind].ravel()

    fitted = result.impact @ result.impact.T
    moments = differences(lambda at: (impact(at) @ impact(at).T).ravel(), theta)
    information = result.nobs / 2 * moments.T @ np.linalg.inv(np.kron(fitted, fitted)) @ moments
    lags = np.kron(fitted, np.linalg.inv(reduced.regressors.T @ reduced.regressors)[:6, :6])
    jacobian = differences(paths, np.concatenate([theta, reduced.slopes.ravel()]))
    expected = jacobian @ linalg.block_diag(np.linalg.inv(information), lags) @ jacobian.T
    found = result.fevd(6) if kind == "fevd" else result.irf(5, cumulative=kind == "cumulative")
    assert_close(found.covariance(), expected, 1e-6)
    assert_close(found.se.ravel(), np.sqrt(expected.diagonal()), 1e-6)


def test_wald_test_of_one_response_is_its_t_test():
    irf = svarid.fit(OVER, growth(), lags=2).irf(4)
    test = irf.wald((2, "realinv", "e2"), 0.1)
    assert test.pvalue == pytest.approx(2 * stats.norm.sf(abs(irf.values[2, 2, 1] - 0.1) / irf.se[2, 2, 1]))
    assert irf.wald([(2, 2, 1), {(2, 2, 1): 2}]).df == 1
    with pytest.raises(svarid.ModelError, match="restrictions fix it"):
        irf.wald((0, 0, 1))


def test_wald_test_has_its_size():
    generator, model = np.random.default_rng(0), Model(C="* 0; * *")
    combinations = [{(1, 1, 0): 1, (0, 1, 0): -0.4}, (1, 0, 1)]
    pvalues = [
        svarid.fit(model, simulate([[0.5, 0.2], [0, 0.4]], [[1, 0], [0.5, 1]], 300, generator), lags=1)
        .irf(1, "none")
        .wald(combinations, [0, 0.2])
        .pvalue
        for _ in range(300)
    ]
    assert 0.02 < np.mean(np.array(pvalues) < 0.05) < 0.09


def test_no_lags_leave_only_the_impact():
    irf = svarid.fit(OVER, growth(), lags=0).irf(2)
    assert irf.values[0].any() and not irf.values[1:].any() and not irf.se[1:].any()


@pytest.mark.parametrize("cumulative", [False, ["y2", "y3"]])
def test_the_formula_for_large_models_gives_the_errors_of_the_recursion(cumulative, monkeypatch):
    data = simulate(0.5 * np.eye(3) + 0.1, np.tri(3), 150, np.random.default_rng(0))
    result = svarid.fit(svarid.Model(C="* 0 0; * * 0; 0 * *"), data, lags=3, deterministic=["constant", "trend"])
    by_recursion = result.irf(9, cumulative=cumulative)
    monkeypatch.setattr("svarid.numeric.inference.delta._LARGE", 3)
    by_formula = result.irf(9, cumulative=cumulative)
    assert by_formula.estimated._has_formula
    np.testing.assert_allclose(by_formula.se, by_recursion.se, rtol=1e-10)
