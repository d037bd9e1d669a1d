"""`Result.draws`, the option `stable`, the engine behind both, and the forecast's standard error."""

import json
import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import svarid
from svarid.analysis.sampling import drawn_estimates
from svarid.analysis.sampling.engine import drawn_values
from svarid.analysis.sampling.options import BootstrapOptions
from svarid.model import limits
from svarid.numeric.inference.impulses import Impulses

pytestmark = pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")

REPS = 60
VARIABLES = ["output", "prices"]
RECURSIVE = svarid.Model(C="* 0; * *", variables=VARIABLES, lags=1)


def simulated(slopes, nobs=80, seed=0):
    """Return a sample from a VAR(1) with these slopes and unit shocks, far from zero so that the constant matters."""
    generator = np.random.default_rng(seed)
    values = np.zeros((nobs, 2))
    for t in range(1, nobs):
        values[t] = slopes @ values[t - 1] + generator.standard_normal(2)
    return pd.DataFrame(values + np.array([50, -20]), columns=VARIABLES)


def largest_roots(slopes):
    """Return the largest modulus of the eigenvalues of each draw's companion matrix."""
    count, n, size = slopes.shape
    shift = np.broadcast_to(np.eye(size - n, size), (count, size - n, size))
    return np.abs(np.linalg.eigvals(np.concatenate([slopes, shift], axis=1))).max(axis=1)


@pytest.fixture(scope="module")
def fits():
    names = ("demand", "instrument", "regimes", "common-trend", "signs")
    return {name: svarid.fit(f"examples/{name}.toml") for name in names}


@pytest.fixture(scope="module")
def random_walks():
    return svarid.fit(RECURSIVE, simulated(np.eye(2)))


@pytest.mark.parametrize("name", ["demand", "instrument", "regimes", "common-trend", "signs"])
def test_quantiles_of_the_draws_are_the_bands_of_irf_and_fevd(fits, name):
    result = fits[name]
    draws = result.draws(REPS, seed=3)
    assert draws.bands == ("posterior" if name == "signs" else "bootstrap")
    for values, method in [(draws.responses(5), result.irf), (draws.shares(5), result.fevd)]:
        paths = method(5, draws.bands, 0.8, reps=REPS, seed=3)
        np.testing.assert_allclose(np.quantile(values, [0.1, 0.9], axis=0), [paths.lower, paths.upper], atol=1e-9)


@pytest.mark.parametrize("bands", ["bootstrap", "calibrated"])
def test_the_engine_gives_the_bands_of_irf_when_it_works_in_pieces(fits, bands):
    responses = partial(Impulses().responses, horizon=4)
    options = BootstrapOptions(reps=REPS, interval="sup-t")
    drawn = drawn_values(fits["demand"], responses, bands, options, working_floats=200_000)
    irf = fits["demand"].irf(4, bands, reps=REPS, interval="sup-t")
    np.testing.assert_allclose(drawn.band(0.9).upper, irf.upper, atol=1e-12)
    assert drawn.conventions([0.9]) == irf.conventions


def test_the_arrays_of_a_draw_belong_together(fits):
    draws = fits["regimes"].draws(REPS)
    np.testing.assert_allclose(draws.A @ draws.impact, draws.B, atol=1e-9)
    n = len(draws.variables)
    last_regime = draws.regime_impacts.shape[1]
    after_one_period = draws.slopes[..., :n] @ draws.regime_impacts[:, -1]
    np.testing.assert_allclose(draws.responses(1, regime=last_regime)[:, 1], after_one_period, atol=1e-9)
    np.testing.assert_allclose(draws.responses(400, cumulative=True)[:, -1], draws.long_run, atol=1e-6)


def test_a_posterior_has_parameters_although_only_impacts_are_drawn():
    model = svarid.Model(K="* *; * *", variables=VARIABLES, lags=1, signs=["impact[1,1] > 0", "impact[2,1] > 0"])
    draws = svarid.fit(model, simulated(np.eye(2) / 2)).draws(REPS)
    # In K u = e the first shock is K₁·u, and its covariance with u is its impact.
    np.testing.assert_allclose((draws.sigma @ draws.A[:, 0, :, None])[..., 0], draws.impact[..., 0], atol=1e-8)
    np.testing.assert_array_equal(draws.parameters[:, 0], draws.A[:, 0, 0])


@pytest.mark.parametrize("settings", [{}, {"rank": 1}, {"rank": 1, "deterministic": "restricted constant"}])
def test_each_draw_s_constant_fits_the_data_in_their_own_origin(settings):
    data = simulated(np.array([[0.9, 0.0], [0.5, 0.4]]), nobs=200)
    draws = svarid.fit(RECURSIVE, data, **settings).draws(REPS)
    constants = draws.term_coefficients.sum(axis=-1)  # there is one term, or none
    if draws.beta is not None:  # a restricted constant is a further row of β
        constants = constants + (draws.alpha @ draws.beta[:, 2:].mT).sum(axis=-1)
    mean_residuals = data[1:].mean().to_numpy() - draws.slopes @ data[:-1].mean().to_numpy() - constants
    assert np.abs(mean_residuals).max() < 0.5  # their standard error is about 0.07, and the means are 50 and −20


def test_unidentified_shocks_are_nan_and_arrays_are_read_only(fits):
    result = fits["instrument"]
    draws = result.draws(REPS)
    for array in (draws.impact, draws.responses(2)[:, 2], draws.long_run[:1]):
        assert (np.isnan(array) == np.isnan(result.impact)).all()
    with pytest.raises(ValueError, match="read-only"):
        draws.sigma[0] = 0
    assert json.loads(json.dumps(draws.to_dict()))["count"] == len(draws) == draws.effective == REPS


def test_large_draws_are_made_when_read_and_are_the_same(random_walks, monkeypatch):
    held = random_walks.draws(300, stable=True)
    monkeypatch.setattr(drawn_estimates, "HELD_FLOATS", 10)
    large = pickle.loads(pickle.dumps(random_walks.draws(300, stable=True)))
    assert held.is_held
    assert not large.is_held
    assert "chunks()" in repr(large)
    np.testing.assert_array_equal(np.concatenate([chunk.responses(3) for chunk in large.chunks()]), held.responses(3))
    np.testing.assert_array_equal(large.slopes, held.slopes)
    assert large.to_dict() == held.to_dict()


def test_an_array_above_the_limit_is_refused_with_the_way_to_read_it(random_walks, monkeypatch):
    draws = random_walks.draws(500)
    monkeypatch.setattr(limits, "ARRAY_BYTES", 8 * 300 * 21 * 4)
    with pytest.raises(svarid.ModelError, match=r"responses of 500 draws .* draws\.chunks\(\)"):
        draws.responses(20)
    assert [len(chunk.responses(20)) for chunk in draws.chunks()] == [250, 250]


def test_bands_without_draws_are_refused_with_a_remedy(fits):
    with pytest.raises(svarid.ModelError, match=r'gives no draws.*"calibrated"'):
        fits["demand"].draws(bands="delta")
    with pytest.raises(svarid.ModelError, match="posterior"):
        fits["signs"].draws(bands="bootstrap")
    with pytest.raises(svarid.ModelError, match=r'no posterior\. Set bands="calibrated"'):
        fits["demand"].draws(bands="posterior")
    assert fits["demand"].draws(REPS, "auto").bands == "calibrated"


@pytest.mark.parametrize("bands", ["bootstrap", "calibrated", "posterior"])
def test_stable_drops_just_the_draws_with_a_root_outside_the_unit_circle(fits, random_walks, bands):
    result = fits["signs"] if bands == "posterior" else random_walks
    every = result.draws(200, bands)
    stable = result.draws(200, bands, stable=True)
    is_stable = largest_roots(every.slopes) < 1
    assert 0 < is_stable.sum() < 200
    np.testing.assert_array_equal(stable.impact, every.impact[is_stable])

    irf = result.irf(3, bands, reps=200, stable=True)
    assert irf.to_dict()["unstable_share"] == stable.unstable_share == pytest.approx(1 - is_stable.mean())
    assert f"({stable.unstable_share:.1%})" in irf.conventions
    assert any("stable=True dropped" in text for text in irf.warnings) == (stable.unstable_share > 0.1)
    assert (stable.failed, every.unstable_share) == (0, None)


def test_the_unit_roots_of_a_vecm_do_not_make_it_unstable(fits):
    draws = fits["common-trend"].draws(REPS, stable=True)
    assert largest_roots(draws.slopes) == pytest.approx(1)
    assert draws.unstable_share == 0


def test_too_few_stable_draws_are_refused():
    explosive = svarid.fit(RECURSIVE, simulated(np.diag([1.08, 0.5])))
    with pytest.raises(svarid.EstimationError, match=r"leaves too few\. Leave out `stable`"):
        explosive.irf(3, "bootstrap", reps=REPS, stable=True)


def test_stable_says_that_it_does_nothing_for_delta_bands(fits):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits["demand"].irf(2, "delta", stable=True)
    assert any("`stable` has no effect" in str(warning.message) for warning in caught)


def test_the_forecast_s_standard_error_is_the_root_of_statsmodels_mse():
    data = simulated(np.array([[0.5, 0.2], [0.1, 0.7]]))
    peer = VAR(data).fit(2)
    result = svarid.fit(RECURSIVE, data, lags=2, sigma="dof")
    shares = result.fevd(6)
    np.testing.assert_allclose(shares.forecast_se, np.sqrt(np.diagonal(peer.mse(6), axis1=1, axis2=2)))
    assert (
        shares.to_frame().set_index(["horizon", "variable", "shock"]).forecast_se.iloc[-1] == shares.forecast_se[5, 1]
    )
    assert "Standard error of the forecast" in repr(shares)
    assert result.irf(2).forecast_se is None

    # The error in a running sum has the running sums of the moving-average coefficients.
    sums = peer.ma_rep(5).cumsum(axis=0)
    variances = (sums @ peer.sigma_u.to_numpy() @ sums.mT).cumsum(axis=0)[:, 0, 0]
    in_levels = result.fevd(6, cumulative=["output"]).forecast_se
    np.testing.assert_allclose(in_levels, np.column_stack([np.sqrt(variances), shares.forecast_se[:, 1]]))


def test_the_forecast_s_standard_error_counts_unidentified_shocks_and_follows_the_regime(fits):
    instrument = fits["instrument"]
    np.testing.assert_allclose(instrument.fevd(1, "none").forecast_se[0], np.sqrt(instrument.sigma.diagonal()))

    regimes = fits["regimes"]
    impact = regimes.irf(0, "none", regime=2).values[0]
    np.testing.assert_allclose(regimes.fevd(1, "none", regime=2).forecast_se[0], np.linalg.norm(impact, axis=1))

    signs = fits["signs"]
    deviations = np.sqrt(np.diagonal(signs.draws().sigma, axis1=1, axis2=2))
    np.testing.assert_allclose(signs.fevd(1).forecast_se[0], np.median(deviations, axis=0))
