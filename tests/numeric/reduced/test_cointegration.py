import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa import coint_tables
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

import svarid
from inference import DESIGNS, study
from svarid import Model
from svarid.numeric.reduced.rank_tests import rank_tests
from svarid.numeric.reduced.refitting import ReducedForms
from svarid.numeric.structural.joint import joint_likelihood
from witnesses import REFERENCE, SHARED, assert_close, differences, fit_reference, growth, needs_shared

LEVELS = 100 * np.log(svarid.us_macro()[["realgdp", "realcons", "realinv"]])
CHOLESKY = Model(C="* 0 0; * * 0; * * *")
TERMS = {"co": "constant", "ci": "restricted constant", "lo": "trend", "li": "restricted trend"}


@pytest.mark.parametrize("code", ["n", "ci", "co", "coli", "colo", "cili", "li"])
@pytest.mark.parametrize(("rank", "lags", "extras"), [(1, 3, False), (2, 2, True), (2, 1, False)])
def test_the_vecm_agrees_with_statsmodels(code, rank, lags, extras):
    exogenous = np.sin(np.arange(len(LEVELS)))[:, None] if extras else None
    peer = VECM(
        LEVELS.to_numpy(), exogenous, k_ar_diff=lags - 1, coint_rank=rank, deterministic=code, seasons=4 * extras
    ).fit()
    terms = [term for key, term in TERMS.items() if key in (code[:2], code[2:])] + ["seasonal"] * extras
    frame = LEVELS.assign(x=exogenous) if extras else LEVELS
    result = svarid.fit(CHOLESKY, frame, lags=lags, rank=rank, deterministic=terms, exogenous=["x"] * extras)
    for ours, theirs in [
        (result.alpha, peer.alpha),
        (result.beta[:3], peer.beta),
        (result.sigma, peer.sigma_u),
        (result.alpha_se, peer.stderr_alpha),
        # statsmodels 0.15 puts these in the wrong cells when the rank is 2 and a term is restricted.
        (np.sort(result.beta_se, None), np.sort(np.append(peer.stderr_beta, peer.stderr_det_coef_coint))),
        (result.reduced_form.slopes, np.hstack(peer.var_rep)),
        (result.irf(8).values, peer.orth_ma_rep(8)),
        (result.log_likelihood, peer.llf),
    ]:
        assert_close(ours, theirs)


def test_beta_errors_and_p_values_agree_with_gretl_2022c():
    result = svarid.fit(CHOLESKY, LEVELS, lags=2, rank=2, deterministic=["restricted constant"])
    np.testing.assert_allclose(
        result.beta_se[2:] * np.sqrt(201 / 195), [[0.032822, 0.031738], [22.810, 22.057]], rtol=1e-4
    )
    np.testing.assert_allclose(result.rank_tests.trace.pvalues, [0, 0.1121, 0.2770], atol=0.012)
    trending = svarid.fit(CHOLESKY, LEVELS, lags=2, rank=2, deterministic=["constant", "restricted trend"])
    np.testing.assert_allclose(trending.rank_tests.max_eigen.pvalues, [0.3041, 0.7124, 0.7380], atol=0.012)


def test_xi_is_the_limit_of_the_responses():
    result = svarid.fit(CHOLESKY, LEVELS, lags=3, rank=1)
    assert_close(result.long_run, result.irf(3000, "none").values[-1], 1e-8)
    assert_close(result.long_run_se, result.irf(3000).se[-1], 1e-6)


def test_ranks_0_and_n_are_vars():
    differenced = svarid.fit(CHOLESKY, growth(), lags=2).irf(6, cumulative=True)
    zero, full = (svarid.fit(CHOLESKY, LEVELS, lags=3, rank=rank) for rank in (0, 3))
    assert_close(zero.irf(6).se, differenced.se, 1e-8)
    assert_close(full.irf(6).se, svarid.fit(CHOLESKY, LEVELS, lags=3).irf(6).se, 1e-7)
    assert "rank 0" in str(zero) and "rank 3" in str(full)


def test_a_given_beta_is_kept_and_its_constant_estimated():
    free = svarid.fit(CHOLESKY, LEVELS, lags=2, rank=2, deterministic=["restricted constant"])
    given = svarid.fit(CHOLESKY, LEVELS, lags=2, beta=free.beta[:3], deterministic=["restricted constant"])
    assert_close(given.beta, free.beta, 1e-7)
    assert not given.beta_se[:3].any() and given.beta_se[3].all()


@pytest.mark.parametrize(("order", "terms"), [(-1, ()), (0, ("constant",)), (1, ("constant", "trend"))])
def test_critical_values_agree_with_mackinnon_haug_and_michelis(order, terms):
    tests = rank_tests(np.full(12, 0.1), 100, terms)
    for test, table in ((tests.trace, coint_tables.c_sjt), (tests.max_eigen, coint_tables.c_sja)):
        np.testing.assert_allclose(test.critical_values, [table(12 - rank, order) for rank in range(12)], rtol=0.03)


def test_p_values_are_chi_square_with_one_drifting_trend():
    for statistic in (0.5, 2.0, 3.84, 8.0, 14.0):
        found = rank_tests(np.array([1 - np.exp(-statistic / 100)]), 100, ("constant",)).trace.pvalues[0]
        assert found == pytest.approx(stats.chi2.sf(statistic, 1), rel=0.25 if statistic > 9 else 0.05)


def test_the_rank_is_chosen_by_the_trace_test():
    result, peer = svarid.fit(CHOLESKY, LEVELS, lags=3, rank="auto"), coint_johansen(LEVELS, 0, 2)
    assert_close(result.rank_tests.trace.statistics, peer.lr1)
    assert result.rank == np.argmax(peer.lr1 < peer.cvt[:, 1])
    design = DESIGNS["VECM, over-identified"]
    assert svarid.fit(design.model, design.sample(400, np.random.default_rng(1)), rank="auto").rank == 1


@needs_shared
def test_johansens_statistics_agree_with_urca():
    for peer in REFERENCE["reduced-form-canada"]["expected"]["johansen"]:
        keys = {key: peer[key] for key in ("lags", "deterministic")}
        tests = svarid.fit(
            Model(C=np.where(np.tri(4), np.nan, 0)), SHARED / "data/canada.csv", rank=1, **keys
        ).rank_tests
        assert_close(tests.trace.statistics, peer["trace"])
        assert_close(tests.max_eigen.statistics, peer["max_eigen"])
        if peer["ecdet"] != "none":  # there urca's tables are for data without drift
            np.testing.assert_allclose(tests.trace.critical_values, peer["trace_critical_10_5_1"], rtol=0.05)


@needs_shared
def test_the_joint_test_on_the_published_examples():
    canada = fit_reference("svec-over-canada")
    assert (canada.lr_stat, canada.joint_lr_stat) == pytest.approx((6.0745, 1.738), abs=1e-3)
    assert str(canada).index("Joint LR") < str(canada).index("two-stage figure")
    assert fit_reference("mixed-over-bq-gretl").joint_lr_stat == pytest.approx(0.0351, abs=1e-4)
    assert ["`signs`" in text for text in fit_reference("bq-two-vars").warnings] == [True]


@pytest.mark.parametrize(
    ("keys", "data"),
    [
        ({"K": "* * *; * * 0; * * *", "long_run": "* 0 0; * 0 0; * 0 0", "loadings": "0 0; * *; * *"}, LEVELS),
        ({"A": "1 * 0; * 1 0; * * 1", "B": "* 0 0; 0 * 0; 0 0 *", "multipliers": "* 0 *; * * *; * 0.1 *"}, growth()),
        ({"K": "* * 0; * * *; * 0 *", "multipliers": "* * 0; * * *; * * *", "rank": 1}, LEVELS),
    ],
)
def test_the_joint_derivatives_agree_with_finite_differences(keys, data):
    result = svarid.fit(Model(**keys), data, lags=2)
    problem = joint_likelihood(result.estimate.estimator, ReducedForms.of(result.reduced_form))
    at = np.append(result.estimate.theta, 0.01 * np.random.default_rng(0).standard_normal(3 * problem.spread.shape[1]))
    assert_close(problem.derivatives(at[None])[0][0], differences(lambda x: problem.loss(x[None])[0], at))
    # The equations' derivatives by θ are exact only where they hold.
    count = len(result.estimate.theta)
    for point, first in ((at, count), (at * (np.arange(len(at)) < count), 0)):
        expected = differences(lambda x: problem.equations(x[None])[0][0], point)
        assert_close(problem.equations(point[None])[1][0][:, first:], expected[:, first:])


def test_every_way_to_write_blanchard_quah_gives_the_closed_form():
    data = growth("realgdp", "realinv")
    reduced = svarid.fit(Model(C="* 0; * *"), data, lags=2)
    expected = np.linalg.solve(reduced.xi, np.linalg.cholesky(reduced.long_run @ reduced.long_run.T))
    results = [
        svarid.fit(Model(**keys), data, lags=2)
        for keys in (
            {"B": "* *; * *", "long_run": "* 0; * *"},
            {"K": "* *; * *", "long_run": "* 0; * *"},
            {"K": "* *; * *", "multipliers": "* 0; * *"},
            {"A": "1 *; * 1", "B": "* 0; 0 *", "long_run": "* 0; * *"},
            {"A": "1 a; b+1 1", "B": "c^3 0; 0 d", "long_run": "* 0; * *"},
        )
    ]
    for result in results:
        assert_close(np.abs(result.impact), np.abs(expected), 1e-7)
        assert_close(result.irf(6).se, results[0].irf(6).se, 1e-6)


def test_a_long_run_value_is_met():
    result = svarid.fit(Model(B="* *; * *", long_run="* 0.3; * *"), growth("realgdp", "realinv"), lags=2)
    assert result.long_run[0, 1] == pytest.approx(0.3) and result.exact_fit
    assert result.long_run_se[0, 1] < 1e-9


@pytest.mark.parametrize("name", ["long run, over-identified", "VECM, over-identified"])
def test_errors_match_the_true_spread_and_the_joint_test_has_its_size(name):
    found = study(DESIGNS[name], 250)
    assert found["lowest ratio"] > 0.85 and found["highest ratio"] < 1.15
    assert 0.02 <= found["joint test"] <= 0.09 and not found["joint failures"]


def test_a_nearly_singular_long_run_is_warned_of():
    with pytest.warns(svarid.SvaridWarning, match="differencing .* or a VECM"):
        svarid.fit(Model(B="* *; * *", long_run="* 0; * *"), LEVELS.iloc[:, :2], lags=2)
