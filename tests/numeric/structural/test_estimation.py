import numpy as np
import pytest
from scipy import stats

import svarid
from random_models import identified_models, true_matrices
from svarid import Model
from witnesses import PEERS, REFERENCE, assert_close, fit_reference, growth, matrices_at, needs_shared

CASES = [name for name, case in REFERENCE.items() if "model" in case]


@needs_shared
def test_the_peers_estimates_on_other_data_are_among_the_cases():
    assert len(CASES) > len(PEERS)


@pytest.mark.parametrize("name", CASES)
def test_peers_estimates_are_reproduced(name):
    result = fit_reference(name)
    record, expected = result.to_dict(horizon=12), dict(REFERENCE[name]["expected"])
    if "cumulative_irf" in expected:
        cumulated = result.irf(12, cumulative=True)
        record |= {"cumulative_irf": cumulated.values, "cumulative_irf_se": cumulated.se}
    signs = np.sign((np.array(expected["irf"][0]) * result.impact).sum(axis=0))
    assert (signs > 0).all() or np.diag(expected["irf"][0]).min() == 0
    for key, value in expected.items():
        assert_close(record[key] * signs if key in ("B", "impact", "long_run", "irf") else record[key], value)


def test_random_models_reach_an_exact_fit_at_any_scale():
    generator = np.random.default_rng(5)
    for model in identified_models(generator, range(2, 7), 60):
        impact = 10 ** generator.uniform(-4, 4, (model.n, 1)) * np.linalg.solve(*true_matrices(generator, model))
        result = svarid.fit(model, covariance=impact @ impact.T, nobs=100)
        rotation = np.linalg.solve(impact, np.linalg.solve(result.A, result.B))
        np.testing.assert_allclose(rotation @ rotation.T, np.eye(model.n), atol=1e-5, err_msg=repr(model))


@pytest.mark.parametrize(
    ("keys", "theta"),
    [
        ({"A": "1 0 0; a 1 0; a*b b 1", "B": "c 0 0; 0 d 0; 0 0 e"}, [300, -2e-3, 1e-3, 2, 0.03]),
        ({"A": "1 0 0; t 1 0; u 0 1", "B": "a 0 0; 0 b t; 0 0 c"}, [-0.4, 0.3, 1, 2, 0.5]),
        ({"C": "1/a 0; b/a c^2+c"}, [200, 3, 2]),
        ({"C": "* 0 0; * * 0; * 1 *"}, [2, -1, -3, -0.5, 0.7]),
    ],
)
def test_tied_and_nonlinear_models_recover_their_impact(keys, theta):
    model = Model(**keys)
    impact = np.linalg.solve(*matrices_at(model, theta))
    result = svarid.fit(model, covariance=impact @ impact.T, nobs=100)
    np.testing.assert_allclose(np.abs(result.impact), np.abs(impact), rtol=1e-6, atol=1e-12)


def test_a_model_with_nothing_free_is_evaluated_and_tested():
    sigma = np.array([[1.2, -0.4], [-0.4, 1.5]])
    result = svarid.fit(Model(A="1 0; 0.5 1"), covariance=sigma, nobs=80)
    points = np.sqrt(2) * np.linalg.cholesky(sigma).T  # two points with exactly this second moment

    def likelihood(covariance):
        return 40 * stats.multivariate_normal(cov=covariance).logpdf(points).sum()

    restricted = likelihood([[1, -0.5], [-0.5, 1.25]])
    assert result.log_likelihood == pytest.approx(restricted)
    assert (result.lr_stat, result.lr_df) == (pytest.approx(2 * (likelihood(sigma) - restricted)), 3)
    assert result.lr_pvalue == pytest.approx(stats.chi2.sf(result.lr_stat, 3))
    assert "Nothing is free" in str(result)


def test_signs_follow_the_diagonal_unless_a_restriction_fixes_them():
    impact = np.array([[2.0, 0], [1, 1]])
    fixed = svarid.fit(Model(C="* 0; -1 *"), covariance=impact @ impact.T, nobs=50)
    assert_close(fixed.B, [[-2, 0], [-1, 1]])
    assert "restrictions fix the other signs" in fixed.conventions["signs"]


def test_start_values_choose_among_equal_maxima():
    model, sigma = Model(K="* 0 *; * * 0; 0 * *"), np.array([[3, -1, -1], [-1, 2, 0], [-1, 0, 1]]) / 3
    for K in ([[1, 0, 2], [1, 1, 0], [0, 1, 1]], np.sqrt([[4 / 3, 0, 3], [2 / 3, 3 / 2, 0], [0, 1 / 2, 2]])):
        assert_close(svarid.fit(model, covariance=sigma, nobs=50, start={"K": np.array(K) + 0.01}).A, K)
    with pytest.raises(svarid.ModelError, match="no free parameter"):
        svarid.fit(model, covariance=sigma, nobs=50, start={"k": 1})


def test_a_likelihood_without_a_maximum_raises():
    # Σ₁₂ = 0 needs a = ∞.
    with pytest.raises(svarid.EstimationError, match="starts"):
        svarid.fit(Model(C="b 0; 1/a c"), covariance=np.eye(2), nobs=50)


def test_a_nearly_singular_information_matrix_is_warned_of():
    K = np.array([[1, -0.5], [0.5, 1.001]])
    with pytest.warns(svarid.SvaridWarning, match="nearly singular"):
        svarid.fit(Model(K="a -b; b c"), covariance=np.linalg.inv(K.T @ K), nobs=100, start={"K": K})


def test_structural_lags_are_a_times_the_reduced_ones():
    from statsmodels.tsa.api import VAR

    result = svarid.fit(Model(A="1 0 0; * 1 0; * * 1", B="* 0 0; 0 * 0; 0 0 *"), growth(), lags=2)
    assert_close(result.structural_lags, result.A @ VAR(growth().to_numpy()).fit(2).coefs, 1e-10)
