"""Estimates under equality restrictions, against other programs and against structures that are known."""

import numpy as np
import pytest
from scipy import stats

import svarid
from random_models import identified_models, true_matrices
from svarid import Model
from witnesses import PEERS, REFERENCE, assert_close, fit_reference, growth, matrices_at, needs_shared

PEER_CASES = [name for name, case in REFERENCE.items() if "model" in case]
KEYS_WITH_A_COLUMN_FOR_EACH_SHOCK = ("B", "impact", "long_run", "irf")


@needs_shared
def test_the_peers_estimates_on_other_data_are_among_the_cases():
    assert len(PEER_CASES) > len(PEERS)


@pytest.mark.parametrize("name", PEER_CASES)
def test_peers_estimates_are_reproduced(name):
    """The witness is the stored output of another program, which each case names."""
    result = fit_reference(name)
    record = result.to_dict(horizon=12)
    expected = REFERENCE[name]["expected"]
    if "cumulative_irf" in expected:
        cumulated = result.irf(12, cumulative=True)
        record |= {"cumulative_irf": cumulated.values, "cumulative_irf_se": cumulated.se}

    # The directions of the shocks may differ only where a zero on the diagonal leaves the usual rule open.
    expected_impact = np.array(expected["irf"][0])
    signs = np.sign((expected_impact * result.impact).sum(axis=0))
    assert (signs > 0).all() or np.diag(expected_impact).min() == 0
    for key, expected_value in expected.items():
        value = record[key] * signs if key in KEYS_WITH_A_COLUMN_FOR_EACH_SHOCK else record[key]
        assert_close(value, expected_value)


def test_random_models_reach_an_exact_fit_at_any_scale():
    generator = np.random.default_rng(5)
    for model in identified_models(generator, range(2, 7), 60):
        scales = 10 ** generator.uniform(-4, 4, (model.n, 1))
        true_impact = scales * np.linalg.solve(*true_matrices(generator, model))
        result = svarid.fit(model, covariance=true_impact @ true_impact.T, nobs=100)

        # Two roots of one covariance differ by an orthogonal matrix.
        rotation = np.linalg.solve(true_impact, np.linalg.solve(result.A, result.B))
        np.testing.assert_allclose(rotation @ rotation.T, np.eye(model.n), atol=1e-5, err_msg=repr(model))


@pytest.mark.parametrize(
    ("patterns", "true_theta"),
    [
        ({"A": "1 0 0; a 1 0; a*b b 1", "B": "c 0 0; 0 d 0; 0 0 e"}, [300, -2e-3, 1e-3, 2, 0.03]),
        ({"A": "1 0 0; t 1 0; u 0 1", "B": "a 0 0; 0 b t; 0 0 c"}, [-0.4, 0.3, 1, 2, 0.5]),
        ({"C": "1/a 0; b/a c^2+c"}, [200, 3, 2]),
        ({"C": "* 0 0; * * 0; * 1 *"}, [2, -1, -3, -0.5, 0.7]),
    ],
)
def test_tied_and_nonlinear_models_recover_their_impact(patterns, true_theta):
    model = Model(**patterns)
    true_impact = np.linalg.solve(*matrices_at(model, true_theta))
    result = svarid.fit(model, covariance=true_impact @ true_impact.T, nobs=100)
    np.testing.assert_allclose(np.abs(result.impact), np.abs(true_impact), rtol=1e-6, atol=1e-12)


def test_a_model_with_nothing_free_is_evaluated_and_tested():
    """The witness is scipy's normal density, on 40 copies of two points whose second moment is exactly Σ̂."""
    sigma = np.array([[1.2, -0.4], [-0.4, 1.5]])
    result = svarid.fit(Model(A="1 0; 0.5 1"), covariance=sigma, nobs=80)
    points = np.sqrt(2) * np.linalg.cholesky(sigma).T

    def log_likelihood(covariance):
        return 40 * stats.multivariate_normal(cov=covariance).logpdf(points).sum()

    restricted = log_likelihood([[1, -0.5], [-0.5, 1.25]])
    assert result.log_likelihood == pytest.approx(restricted)
    assert result.lr_stat == pytest.approx(2 * (log_likelihood(sigma) - restricted))
    assert result.lr_df == 3
    assert result.lr_pvalue == pytest.approx(stats.chi2.sf(result.lr_stat, 3))
    assert "Nothing is free" in str(result)


def test_signs_follow_the_diagonal_unless_a_restriction_fixes_them():
    impact = np.array([[2.0, 0], [1, 1]])
    result = svarid.fit(Model(C="* 0; -1 *"), covariance=impact @ impact.T, nobs=50)
    assert_close(result.B, [[-2, 0], [-1, 1]])
    assert "restrictions fix the other signs" in result.conventions["signs"]


def test_start_values_choose_among_equal_maxima():
    """Example 1 of Giannini (1991) has two exact solutions for this Σ."""
    model = Model(K="* 0 *; * * 0; 0 * *")
    sigma = np.array([[3, -1, -1], [-1, 2, 0], [-1, 0, 1]]) / 3
    first_solution = np.array([[1, 0, 2], [1, 1, 0], [0, 1, 1]])
    second_solution = np.sqrt([[4 / 3, 0, 3], [2 / 3, 3 / 2, 0], [0, 1 / 2, 2]])

    for K in (first_solution, second_solution):
        result = svarid.fit(model, covariance=sigma, nobs=50, start={"K": K + 0.01})
        assert_close(result.A, K)
    with pytest.raises(svarid.ModelError, match="no free parameter"):
        svarid.fit(model, covariance=sigma, nobs=50, start={"k": 1})


def test_a_likelihood_without_a_maximum_raises():
    """Σ₁₂ = b/a is zero only at a = ∞."""
    with pytest.raises(svarid.EstimationError, match="starts"):
        svarid.fit(Model(C="b 0; 1/a c"), covariance=np.eye(2), nobs=50)


def test_a_nearly_singular_information_matrix_is_warned_of():
    """This model, Example 2 of Giannini (1991), loses its identification where the two diagonal cells are equal."""
    K = np.array([[1, -0.5], [0.5, 1.001]])
    with pytest.warns(svarid.SvaridWarning, match="nearly singular"):
        svarid.fit(Model(K="a -b; b c"), covariance=np.linalg.inv(K.T @ K), nobs=100, start={"K": K})


def test_structural_lags_are_a_times_the_reduced_ones():
    from statsmodels.tsa.api import VAR

    result = svarid.fit(Model(A="1 0 0; * 1 0; * * 1", B="* 0 0; 0 * 0; 0 0 *"), growth(), lags=2)
    reduced_lags = VAR(growth().to_numpy()).fit(2).coefs
    assert_close(result.structural_lags, result.A @ reduced_lags, 1e-10)
