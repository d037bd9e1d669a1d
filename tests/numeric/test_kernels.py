"""The quick batched kernels, each against the plain way to the same numbers."""

import numpy as np
import pytest
from scipy import stats

from svarid.numeric.batches import cholesky
from svarid.numeric.powers import inverse_root, powers_vanish
from svarid.numeric.reduced.dynamics import Recursion, path_from_first_rows
from svarid.numeric.reduced.least_squares import lag_moments
from svarid.numeric.tails import f_tail, gamma_tail
from witnesses import assert_close

# Variables, lags and observations. They include no lags, hardly more rows than lags, and a very wide model.
SIZES = [(1, 0, 9), (1, 3, 50), (2, 1, 13), (5, 4, 23), (3, 12, 15), (26, 2, 7)]
BATCH = 3


@pytest.mark.parametrize(("n", "lags", "T"), SIZES)
def test_lag_moments_are_those_of_the_regressors(n, lags, T):
    generator = np.random.default_rng(0)
    samples = generator.standard_normal((BATCH, lags + T, n))
    explained = generator.standard_normal((BATCH, 2, n * (lags + 1)))

    Z = np.concatenate([samples[:, lags - lag : lags - lag + T] for lag in range(lags + 1)], axis=2)
    assert_close(lag_moments(samples, lags, explained), Z.mT @ Z - explained.mT @ explained, 1e-12)


@pytest.mark.parametrize(("n", "lags", "T"), SIZES)
def test_several_steps_at_once_are_the_steps_one_by_one(n, lags, T):
    generator = np.random.default_rng(0)
    slopes = generator.standard_normal((n, n * lags)) / (2 + n * lags)  # small enough not to explode
    inputs = generator.standard_normal((BATCH, lags + T, n))

    path = inputs.copy()
    for t in range(lags, lags + T):
        newest_first = path[:, t - lags : t][:, ::-1].reshape(BATCH, -1)
        path[:, t] += newest_first @ slopes.T
    assert_close(Recursion.of(slopes).filled(inputs), path, 1e-12)


def test_the_paths_of_a_batch_of_vars_are_those_of_each_alone():
    generator = np.random.default_rng(0)
    slopes = generator.standard_normal((BATCH, 2, 6)) / 8
    shared_first_rows = generator.standard_normal((3, 2, 4))
    inputs = generator.standard_normal((BATCH, 10, 2, 4))

    one_by_one = [path_from_first_rows(slopes[i], shared_first_rows, inputs[i]) for i in range(BATCH)]
    assert_close(path_from_first_rows(slopes, shared_first_rows, inputs), one_by_one, 1e-12)


def test_the_inverse_root_is_that_of_the_eigenvectors_and_a_bad_member_spoils_only_itself():
    """If M has the eigenvector v with the eigenvalue λ, then M^(−1/2)·v·√λ = v."""
    eigenvectors = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 12, 12)))[0]
    ever_worse_conditioned = [np.geomspace(1e3, least, 12) for least in (100, 1, 1e-4)]
    indefinite = np.arange(-1, 11.0)
    eigenvalues = np.array([np.ones(12), *ever_worse_conditioned, indefinite])

    roots = inverse_root((eigenvectors * eigenvalues[:, None]) @ eigenvectors.mT)
    assert_close((roots[:4] @ eigenvectors[:4]) * np.sqrt(eigenvalues[:4, None]), eigenvectors[:4], 1e-6)
    assert np.isnan(roots[4]).all()


def test_only_matrices_with_small_roots_are_said_to_vanish():
    matrices = np.random.default_rng(0).standard_normal((500, 6, 6)) / 2.5
    largest_modulus = np.abs(np.linalg.eigvals(matrices)).max(axis=1)

    vanishes = powers_vanish(matrices)
    assert vanishes[largest_modulus < 0.99].all()
    assert not vanishes[largest_modulus >= 1].any()
    assert 100 < vanishes.sum() < 400  # so both kinds were tried


def test_singular_members_of_a_long_stack_are_found():
    is_negative = np.arange(300) % 37 == 0
    matrices = np.where(is_negative, -1.0, 1.0)[:, None, None] * np.eye(2)
    assert np.array_equal(np.isnan(cholesky(matrices)[:, 0, 0]), is_negative)


@pytest.mark.parametrize("df", [1, 4, 36, 700, 3_000_000])
def test_tails_agree_with_scipy(df):
    def near(expected):
        return pytest.approx(expected, rel=1e-7, abs=1e-300, nan_ok=True)

    denominator_dfs = (0, 3, 180, 900_000) if df < 1000 else ()
    for ratio in (-1, 0, 1e-6, 0.9, 1, 1.3, 8, np.inf, np.nan):  # an F statistic, or a χ² over its df
        assert gamma_tail(df / 2, ratio * df / 2) == near(stats.chi2.sf(ratio * df, df))
        for denominator_df in denominator_dfs:
            assert f_tail(df, denominator_df, ratio) == near(stats.f.sf(ratio, df, denominator_df))
