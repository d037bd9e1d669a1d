"""The VECM, Johansen's rank tests and long-run restrictions, against statsmodels, gretl, urca and simulations."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa import coint_tables
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

import svarid
from inference import DESIGNS, study
from svarid import Model
from svarid.numeric.reduced.rank_tests import rank_tests
from svarid.numeric.reduced.reduced_batch import ReducedBatch
from svarid.numeric.structural.joint_likelihood import JointLikelihood
from witnesses import REFERENCE, SHARED, assert_close, differences, fit_reference, growth, needs_shared

LEVELS = 100 * np.log(svarid.us_macro()[["realgdp", "realcons", "realinv"]])
CHOLESKY = Model(C="* 0 0; * * 0; * * *")

# statsmodels' codes for the deterministic terms, and ours.
TERMS = {
    "n": [],
    "ci": ["restricted constant"],
    "co": ["constant"],
    "coli": ["constant", "restricted trend"],
    "colo": ["constant", "trend"],
    "cili": ["restricted constant", "restricted trend"],
    "li": ["restricted trend"],
}


@pytest.mark.parametrize("code", TERMS)
@pytest.mark.parametrize(("rank", "lags", "has_seasons_and_exogenous"), [(1, 3, False), (2, 2, True), (2, 1, False)])
def test_the_vecm_agrees_with_statsmodels(code, rank, lags, has_seasons_and_exogenous):
    peer_settings = {"k_ar_diff": lags - 1, "coint_rank": rank, "deterministic": code}
    if has_seasons_and_exogenous:
        wave = np.sin(np.arange(len(LEVELS)))[:, None]
        peer = VECM(LEVELS.to_numpy(), wave, seasons=4, **peer_settings).fit()
        terms = [*TERMS[code], "seasonal"]
        data = LEVELS.assign(wave=wave)
        result = svarid.fit(CHOLESKY, data, lags=lags, rank=rank, deterministic=terms, exogenous=["wave"])
    else:
        peer = VECM(LEVELS.to_numpy(), **peer_settings).fit()
        result = svarid.fit(CHOLESKY, LEVELS, lags=lags, rank=rank, deterministic=TERMS[code], exogenous=[])

    assert_close(result.alpha, peer.alpha)
    assert_close(result.beta[:3], peer.beta)
    assert_close(result.sigma, peer.sigma_u)
    assert_close(result.alpha_se, peer.stderr_alpha)
    # statsmodels 0.15 puts these in the wrong cells when the rank is 2 and a term is restricted, so they are sorted.
    peer_beta_se = np.append(peer.stderr_beta, peer.stderr_det_coef_coint)
    assert_close(np.sort(result.beta_se, axis=None), np.sort(peer_beta_se))
    assert_close(result.reduced_form.slopes, np.hstack(peer.var_rep))
    assert_close(result.irf(8).values, peer.orth_ma_rep(8))
    assert_close(result.log_likelihood, peer.llf)


def test_beta_errors_and_p_values_agree_with_gretl_2022c():
    result = svarid.fit(CHOLESKY, LEVELS, lags=2, rank=2, deterministic=["restricted constant"])
    to_gretls_divisor = np.sqrt(201 / 195)
    gretl_beta_se = [[0.032822, 0.031738], [22.810, 22.057]]
    np.testing.assert_allclose(result.beta_se[2:] * to_gretls_divisor, gretl_beta_se, rtol=1e-4)
    np.testing.assert_allclose(result.rank_tests.trace.pvalues, [0, 0.1121, 0.2770], atol=0.012)

    trending = svarid.fit(CHOLESKY, LEVELS, lags=2, rank=2, deterministic=["constant", "restricted trend"])
    np.testing.assert_allclose(trending.rank_tests.max_eigen.pvalues, [0.3041, 0.7124, 0.7380], atol=0.012)


def test_xi_is_the_limit_of_the_responses():
    result = svarid.fit(CHOLESKY, LEVELS, lags=3, rank=1)
    assert_close(result.long_run, result.irf(3000, "none").values[-1], 1e-8)
    assert_close(result.long_run_se, result.irf(3000).se[-1], 1e-6)


def test_ranks_0_and_n_are_vars():
    """At rank 0 a VECM is a VAR in differences with one lag less, and at full rank it is the VAR in levels."""
    rank_0 = svarid.fit(CHOLESKY, LEVELS, lags=3, rank=0)
    in_differences = svarid.fit(CHOLESKY, growth(), lags=2)
    assert_close(rank_0.irf(6).se, in_differences.irf(6, cumulative=True).se, 1e-8)
    assert "rank 0" in str(rank_0)

    full_rank = svarid.fit(CHOLESKY, LEVELS, lags=3, rank=3)
    in_levels = svarid.fit(CHOLESKY, LEVELS, lags=3)
    assert_close(full_rank.irf(6).se, in_levels.irf(6).se, 1e-7)
    assert "rank 3" in str(full_rank)


def test_a_given_beta_is_kept_and_its_constant_estimated():
    free = svarid.fit(CHOLESKY, LEVELS, lags=2, rank=2, deterministic=["restricted constant"])
    given = svarid.fit(CHOLESKY, LEVELS, lags=2, beta=free.beta[:3], deterministic=["restricted constant"])
    assert_close(given.beta, free.beta, 1e-7)
    assert not given.beta_se[:3].any()
    assert given.beta_se[3].all()  # the constant's row


@pytest.mark.parametrize(("trend_degree", "terms"), [(-1, ()), (0, ("constant",)), (1, ("constant", "trend"))])
def test_critical_values_agree_with_mackinnon_haug_and_michelis(trend_degree, terms):
    """statsmodels has their tables, by the number of common trends."""
    tests = rank_tests(eigenvalues=np.full(12, 0.1), nobs=100, deterministic=terms)
    for test, table in ((tests.trace, coint_tables.c_sjt), (tests.max_eigen, coint_tables.c_sja)):
        published = [table(12 - rank, trend_degree) for rank in range(12)]
        np.testing.assert_allclose(test.critical_values, published, rtol=0.03)


def test_p_values_are_chi_square_with_one_drifting_trend():
    nobs = 100
    for statistic in (0.5, 2.0, 3.84, 8.0, 14.0):
        eigenvalue = 1 - np.exp(-statistic / nobs)
        pvalue = rank_tests(np.array([eigenvalue]), nobs, ("constant",)).trace.pvalues[0]
        tolerance = 0.25 if statistic > 9 else 0.05  # the simulated table is less exact far in the tail
        assert pvalue == pytest.approx(stats.chi2.sf(statistic, 1), rel=tolerance)


def test_the_rank_is_chosen_by_the_trace_test():
    result = svarid.fit(CHOLESKY, LEVELS, lags=3, rank="auto")
    peer = coint_johansen(LEVELS, det_order=0, k_ar_diff=2)
    assert_close(result.rank_tests.trace.statistics, peer.lr1)
    is_accepted_at_5_per_cent = peer.lr1 < peer.cvt[:, 1]
    assert result.rank == np.argmax(is_accepted_at_5_per_cent)

    of_rank_1 = DESIGNS["VECM, over-identified"]
    sample = of_rank_1.sample(400, np.random.default_rng(1))
    assert svarid.fit(of_rank_1.model, sample, rank="auto").rank == 1


@needs_shared
def test_johansens_statistics_agree_with_urca():
    recursive = Model(C=np.where(np.tri(4), np.nan, 0))
    for peer in REFERENCE["reduced-form-canada"]["expected"]["johansen"]:
        result = svarid.fit(
            recursive, SHARED / "data/canada.csv", rank=1, lags=peer["lags"], deterministic=peer["deterministic"]
        )
        tests = result.rank_tests
        assert_close(tests.trace.statistics, peer["trace"])
        assert_close(tests.max_eigen.statistics, peer["max_eigen"])
        if peer["ecdet"] != "none":  # there urca's tables are for data without drift
            np.testing.assert_allclose(tests.trace.critical_values, peer["trace_critical_10_5_1"], rtol=0.05)


@needs_shared
def test_the_joint_test_on_the_published_examples():
    """The published statistic holds Ξ at its estimate, and so is too large. The summary puts the valid one first."""
    canada = fit_reference("svec-over-canada")
    assert canada.lr_stat == pytest.approx(6.0745, abs=1e-3)
    assert canada.joint_lr_stat == pytest.approx(1.738, abs=1e-3)
    summary = str(canada)
    assert summary.index("Joint LR") < summary.index("two-stage figure")

    assert fit_reference("mixed-over-bq-gretl").joint_lr_stat == pytest.approx(0.0351, abs=1e-4)
    (only_warning,) = fit_reference("bq-two-vars").warnings
    assert "`signs`" in only_warning


@pytest.mark.parametrize(
    ("keys", "data"),
    [
        ({"K": "* * *; * * 0; * * *", "long_run": "* 0 0; * 0 0; * 0 0", "loadings": "0 0; * *; * *"}, LEVELS),
        ({"A": "1 * 0; * 1 0; * * 1", "B": "* 0 0; 0 * 0; 0 0 *", "multipliers": "* 0 *; * * *; * 0.1 *"}, growth()),
        ({"K": "* * 0; * * *; * 0 *", "multipliers": "* * 0; * * *; * * *", "rank": 1}, LEVELS),
    ],
)
def test_the_joint_derivatives_agree_with_finite_differences(keys, data):
    """The joint likelihood's parameters are θ, followed by shifts of the lag coefficients from their estimates."""
    result = svarid.fit(Model(**keys), data, lags=2)
    problem = JointLikelihood.of(result.estimate.scaled_model, ReducedBatch.of(result.reduced_form))
    theta = result.estimate.theta
    shifts = 0.01 * np.random.default_rng(0).standard_normal(3 * problem.to_coefficients.shape[1])
    shifted = np.append(theta, shifts)
    estimate = np.append(theta, np.zeros_like(shifts))

    def loss(point):
        return problem.loss(point[None])[0]

    def violations(point):
        return problem.equations(point[None])[0][0]

    def jacobian(point):
        return problem.equations(point[None])[1][0]

    gradient = problem.derivatives(shifted[None])[0][0]
    assert_close(gradient, differences(loss, shifted))
    # The equations' derivatives by θ are exact only where they hold. Elsewhere those by the shifts are compared.
    assert_close(jacobian(shifted)[:, len(theta) :], differences(violations, shifted)[:, len(theta) :])
    assert_close(jacobian(estimate), differences(violations, estimate))


def test_every_way_to_write_blanchard_quah_gives_the_closed_form():
    """The impact matrix is Ξ⁻¹ times the Cholesky factor of ΞΣΞ′, up to the signs of the shocks."""
    data = growth("realgdp", "realinv")
    recursive = svarid.fit(Model(C="* 0; * *"), data, lags=2)
    long_run_covariance = recursive.long_run @ recursive.long_run.T
    closed_form = np.linalg.solve(recursive.xi, np.linalg.cholesky(long_run_covariance))

    models = [
        Model(B="* *; * *", long_run="* 0; * *"),
        Model(K="* *; * *", long_run="* 0; * *"),
        Model(K="* *; * *", multipliers="* 0; * *"),
        Model(A="1 *; * 1", B="* 0; 0 *", long_run="* 0; * *"),
        Model(A="1 a; b+1 1", B="c^3 0; 0 d", long_run="* 0; * *"),
    ]
    results = [svarid.fit(model, data, lags=2) for model in models]
    for result in results:
        assert_close(np.abs(result.impact), np.abs(closed_form), 1e-7)
        assert_close(result.irf(6).se, results[0].irf(6).se, 1e-6)


def test_a_long_run_value_is_met():
    result = svarid.fit(Model(B="* *; * *", long_run="* 0.3; * *"), growth("realgdp", "realinv"), lags=2)
    assert result.long_run[0, 1] == pytest.approx(0.3)
    assert result.exact_fit
    assert result.long_run_se[0, 1] < 1e-9


@pytest.mark.parametrize("name", ["long run, over-identified", "VECM, over-identified"])
def test_errors_match_the_true_spread_and_the_joint_test_has_its_size(name):
    """Over 250 simulated samples, a ratio is a mean standard error over the standard deviation of its estimate."""
    simulation = study(DESIGNS[name], 250)
    assert simulation["lowest ratio"] > 0.85
    assert simulation["highest ratio"] < 1.15
    assert 0.02 <= simulation["joint test"] <= 0.09  # its rate of rejection at the 5% level
    assert not simulation["joint failures"]


def test_a_nearly_singular_long_run_is_warned_of():
    trending = LEVELS[["realgdp", "realcons"]]
    with pytest.warns(svarid.SvaridWarning, match="differencing .* or a VECM"):
        svarid.fit(Model(B="* *; * *", long_run="* 0; * *"), trending, lags=2)
