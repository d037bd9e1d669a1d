import numpy as np
import pytest
from scipy import stats

from svarid.numeric.batches import cholesky
from svarid.numeric.powers import inverse_root, powers_vanish
from svarid.numeric.reduced.dynamics import Recursion
from svarid.numeric.reduced.least_squares import lag_moments
from svarid.numeric.tails import f_tail, gamma_tail
from witnesses import assert_close

SHAPES = [(1, 0, 9), (1, 3, 50), (2, 1, 13), (5, 4, 23), (3, 12, 15), (26, 2, 7)]


@pytest.mark.parametrize(("n", "lags", "T"), SHAPES)
def test_lag_moments_are_those_of_the_regressors(n, lags, T):
    generator = np.random.default_rng(0)
    samples, explained = generator.standard_normal((3, lags + T, n)), generator.standard_normal((3, 2, n * (lags + 1)))
    Z = np.concatenate([samples[:, lags - lag : lags - lag + T] for lag in range(lags + 1)], axis=2)
    assert_close(lag_moments(samples, lags, explained), Z.mT @ Z - explained.mT @ explained, 1e-12)


@pytest.mark.parametrize(("n", "lags", "T"), SHAPES)
def test_several_steps_at_once_are_the_steps_one_by_one(n, lags, T):
    generator = np.random.default_rng(0)
    slopes, inputs = (
        generator.standard_normal((n, n * lags)) / (2 + n * lags),
        generator.standard_normal((3, lags + T, n)),
    )
    path = inputs.copy()
    for t in range(lags, lags + T):
        path[:, t] += path[:, t - lags : t][:, ::-1].reshape(3, -1) @ slopes.T
    assert_close(Recursion.of(slopes).filled(inputs), path, 1e-12)


def test_the_inverse_root_is_that_of_the_eigenvectors_and_a_bad_member_spoils_only_itself():
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((5, 12, 12)))[0]
    values = np.array([np.ones(12), *(np.geomspace(1e3, least, 12) for least in (100, 1, 1e-4)), np.arange(-1, 11.0)])
    found = inverse_root((vectors * values[:, None]) @ vectors.mT)
    assert_close((found[:4] @ vectors[:4]) * np.sqrt(values[:4, None]), vectors[:4], 1e-6)
    assert np.isnan(found[4]).all()


def test_only_matrices_with_small_roots_are_said_to_vanish():
    matrices = np.random.default_rng(0).standard_normal((500, 6, 6)) / 2.5
    largest, vanish = np.abs(np.linalg.eigvals(matrices)).max(axis=1), powers_vanish(matrices)
    assert vanish[largest < 0.99].all() and not vanish[largest >= 1].any() and 100 < vanish.sum() < 400


def test_singular_members_of_a_long_stack_are_found():
    signs = np.where(np.arange(300) % 37, 1.0, -1.0)
    assert np.array_equal(np.isnan(cholesky(signs[:, None, None] * np.eye(2))[:, 0, 0]), signs < 0)


@pytest.mark.parametrize("df", [1, 4, 36, 700, 3_000_000])
def test_tails_agree_with_scipy(df):
    for ratio in (-1, 0, 1e-6, 0.9, 1, 1.3, 8, np.inf, np.nan):
        assert gamma_tail(df / 2, ratio * df / 2) == pytest.approx(stats.chi2.sf(ratio * df, df), 1e-7, 1e-300, True)
        for spare in (0, 3, 180, 900_000) if df < 1000 else ():
            assert f_tail(df, spare, ratio) == pytest.approx(stats.f.sf(ratio, df, spare), 1e-7, 1e-300, True)
