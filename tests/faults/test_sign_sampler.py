"""The draws under signs check themselves, and what is made of them says what it is.

Signs only bound the responses, so a fit is a set of posterior draws. The sampler weights its candidates and repeats the
heavy ones, which makes the effective number of draws smaller than their count. These tests hold that number, the
proposals for narrow sets, the solver behind the bounds, and the warnings where any of them falls short.
"""

import json
import tracemalloc
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.optimize

import narrow_signs
import svarid
from svarid import Model, ModelError, SvaridWarning
from svarid.numeric.assumptions.instruments.series import gamma_of
from svarid.numeric.assumptions.signs.projections import nonnegative_weights
from svarid.numeric.assumptions.signs.proposals import fitted_sites, proposed
from svarid.numeric.assumptions.signs.rotations import Rotator
from svarid.numeric.parallel.runner import runner
from witnesses import ROOT, SHARED, assert_close, needs_shared, run, simulate

NAMES = {"variables": ["x", "pi", "i"], "shocks": ["d", "s", "m"]}
IMPACT = np.array([[1, 0.3, -0.2], [0.5, -0.8, -0.4], [0.4, 0.1, 0.7]])
POLICY_SIGNS = ["impact[i, m] > 0", "impact[pi, m] < 0"]
SHARED_INSTRUMENTS = {"z": ["d", "m"], "w": ["d", "m"]}
EXAMPLE = ROOT / "examples" / "signs.toml"


def on_one_line(text):
    """Return the text with single spaces between its words, so that a phrase is found wherever the lines break."""
    return " ".join(str(text).split())


def kish_size(impacts):
    """Return Kish's effective sample size of the draws, (Σc)²/Σc², where c counts the copies of each distinct draw."""
    _, copies = np.unique(impacts.reshape(len(impacts), -1), axis=0, return_counts=True)
    return copies.sum() ** 2 / (copies**2).sum()


@pytest.fixture(scope="module")
def economy():
    """A VAR(1) of 400 periods, with two instruments that both move with the shocks d and m."""
    generator = np.random.default_rng(0)
    values = simulate(0.5 * np.eye(3), IMPACT, 401, generator)
    residuals = values[1:] - 0.5 * values[:-1]
    shocks = np.linalg.solve(IMPACT, residuals.T).T
    instruments = shocks[:, [0, 2]] @ [[1, 0.2], [0.3, 1]] + generator.standard_normal((400, 2))
    return pd.DataFrame(np.hstack([values[1:], instruments]), columns=[*NAMES["variables"], "z", "w"])


@pytest.fixture(scope="module")
def policy(economy):
    """The economy's fit with two signs that bound the policy shock m."""
    return svarid.fit(Model(**NAMES, signs=POLICY_SIGNS, lags=1), economy)


@needs_shared
def test_kilian_and_murphys_posterior_is_that_of_separate_code():
    """Only about one rotation in ten million meets these signs."""
    result = svarid.fit(SHARED / "shelf" / "kilian_murphy2014.toml")
    quantiles, log_share = narrow_signs.references()
    assert np.log10(result.acceptance) == pytest.approx(log_share["values"], abs=log_share["tolerance"])
    assert narrow_signs.largest_gap(result.irf(12, level=0.68)) < quantiles["tolerance"]
    assert result.effective_draws == pytest.approx(kish_size(result.scheme.draws.impact))
    assert result.effective_share > 0.5


@pytest.mark.parametrize("sharpness", [0, 1e13])
def test_proposals_find_a_narrow_cone_from_any_start(sharpness):
    """The cone is half of a wedge with a tiny angle, so it holds a share of angle/4π of the sphere."""
    angle = 1e-5
    wedge = np.array([[[0, 1, 0], [np.sin(angle), -np.cos(angle), 0], [0, 0, 1]]])
    start = np.array([np.full((1, 3), sharpness), np.full((1, 3), np.sqrt(sharpness))])
    sites = fitted_sites(wedge, start, is_wanted=np.array([True]))
    vectors, weights = proposed(wedge, sites, 20_000, np.random.default_rng(0))
    is_inside = (wedge @ vectors > 0).all(axis=1)
    assert (weights * is_inside).mean() == pytest.approx(angle / (4 * np.pi), rel=0.05)


def test_the_effective_size_counts_repeats_in_every_output(policy):
    size = kish_size(policy.scheme.draws.impact)
    assert size < 1000
    assert policy.effective_draws == pytest.approx(size)
    assert policy.effective_share == pytest.approx(size / 1000)
    record = policy.to_dict(2, reps=300, seed=1)
    assert record["effective_draws"] == pytest.approx(size)
    assert 150 < record["irf_effective_draws"] <= 300
    assert f"effective sample size of {record['irf_effective_draws']:.0f}." in record["conventions"]["bands"]
    assert f"effective sample size of {size:.0f}." in policy.forecast(2).conventions


def test_a_sampler_with_many_repeats_goes_on_until_it_has_few(policy):
    """With a twentieth of the weight that is worth one draw, the sampler makes twenty times the copies of each."""
    posterior = policy.scheme.posterior
    hasty = replace(posterior, unit=posterior.unit / 20, rate=posterior.rate * 20)
    assert kish_size(hasty.chunk(seed=0, number=0, count=250).impact) < 30
    with runner(1, None, False) as run_chunks:
        assert kish_size(hasty.draws(reps=250, seed=0, run=run_chunks).impact) >= 125


def test_a_sampler_that_reaches_its_budget_warns_on_every_route(monkeypatch, economy):
    monkeypatch.setattr(Rotator, "budget", 0.1)
    with pytest.warns(SvaridWarning, match="effective sample size of only"):
        result = svarid.fit(Model(**NAMES, signs=POLICY_SIGNS, lags=1), economy)
    assert result.effective_draws == pytest.approx(kish_size(result.scheme.draws.impact))
    assert result.effective_share < 0.2
    assert sum("effective sample" in warning for warning in result.to_dict(2)["warnings"]) == 1
    for route in (result.irf, result.fevd, result.forecast):
        with pytest.warns(SvaridWarning, match="The 200 posterior draws have an effective sample size of only"):
            assert "repeats" in route(2, reps=200).warnings[-1]


def test_robust_bands_warn_where_their_sets_rest_on_few_rotations(monkeypatch, economy):
    monkeypatch.setattr("svarid.numeric.assumptions.signs.robust.ROTATIONS", 5)
    result = svarid.fit(Model(**NAMES, signs=[*POLICY_SIGNS, "impact[:, d] > 0"], lags=1), economy)
    with pytest.warns(SvaridWarning, match="fewer than 50 admissible rotations"):
        assert "regions are too narrow" in result.irf(0, "robust", reps=10).conventions


def test_the_posterior_does_not_depend_on_the_basis_of_the_instruments(economy):
    """The instruments identify the shock s exactly, so the delta method is a witness of its posterior errors."""
    model = Model(**NAMES, instruments=SHARED_INSTRUMENTS, signs=POLICY_SIGNS, targets=["s", "m"], lags=1)
    original = svarid.fit(model, economy).irf(0, reps=4000)
    mixed = svarid.fit(model, economy.assign(w=economy.z + 0.2 * economy.w)).irf(0, reps=4000)
    assert_close([mixed.lower, mixed.upper], [original.lower, original.upper], 0.03)

    without_signs = svarid.fit(Model(**NAMES, instruments=SHARED_INSTRUMENTS, targets=["s"], lags=1), economy)
    assert mixed.se[0, :, 1] == pytest.approx(without_signs.impact_se[:, 1], rel=0.15)


@pytest.mark.parametrize(("first_of_w", "correlation"), [(0, np.sqrt(0.5)), (100, 100 / np.sqrt(200 * 300)), (200, 0)])
def test_instruments_errors_are_correlated_over_the_dates_that_they_share(economy, first_of_w, correlation):
    """Both are almost the same noise, so the correlation is (shared dates) / √(dates of z · dates of w)."""
    noise = 1000 * np.random.default_rng(1).standard_normal(400)
    dates = np.arange(400)
    z = (economy.z + noise).where(dates < 200)
    w = (economy.w + noise).where(dates >= first_of_w)
    data = economy.assign(z=z, w=w)
    model = Model(**NAMES, instruments=SHARED_INSTRUMENTS, signs=POLICY_SIGNS, targets=["m"], lags=1)
    reduced_posterior = svarid.fit(model, data).scheme.posterior.reduced_posterior
    gamma = gamma_of(reduced_posterior.draw(4000, np.random.default_rng(0)))
    with_z, with_w = gamma[:, 0].T  # the draws of the first residual's covariance with each instrument
    assert np.corrcoef(with_z, with_w)[0, 1] == pytest.approx(correlation, abs=0.07)


def stopping_short(columns, target, maxiter):
    """Stand in for an `nnls` that sets only the steepest weight, and claims that nothing is left over."""
    gradient = target @ columns
    weights = np.zeros(len(gradient))
    weights[gradient.argmax()] = max(gradient.max(), 0)
    return weights, 0.0


def giving_up(columns, target, maxiter):
    """Stand in for an `nnls` that doesn't converge."""
    raise RuntimeError("Maximum number of iterations reached.")


@pytest.mark.parametrize("solver", [stopping_short, giving_up])
def test_bounds_are_right_even_if_the_least_squares_solver_fails(monkeypatch, solver):
    signs = ["response[realgdp:cpi, 1, 0:5] >= 0"]
    transform = {"realgdp": "100*log", "cpi": "100*log"}
    model = Model(variables=["realgdp", "cpi", "tbilrate"], signs=signs, lags=4, transform=transform)
    expected = svarid.fit(model, svarid.us_macro()).identified_set(8)
    monkeypatch.setattr(scipy.optimize, "nnls", solver)
    bounds = svarid.fit(model, svarid.us_macro()).identified_set(8)
    assert bounds.lower[:6, :2, 0].min() == pytest.approx(0, abs=1e-9)
    assert_close([bounds.lower, bounds.upper], [expected.lower, expected.upper], 1e-8)


def test_the_second_solver_agrees_with_bounded_least_squares(monkeypatch):
    """The witness is scipy's BVLS. A repeated column leaves the weights open, so the fitted values are compared."""
    monkeypatch.setattr(scipy.optimize, "nnls", giving_up)
    generator = np.random.default_rng(0)
    for _ in range(30):
        columns = generator.standard_normal((5, 12)) + 2 * generator.standard_normal((5, 1))
        columns[:, -1] = columns[:, 0]
        target = generator.standard_normal(5)
        peers_weights = scipy.optimize.lsq_linear(columns, target, (0, np.inf), "bvls", tol=1e-14).x
        (weights,) = nonnegative_weights(columns, target[None])
        assert columns @ weights == pytest.approx(columns @ peers_weights, abs=1e-7)


def test_a_scale_by_an_impact_of_either_sign_is_warned_of(policy):
    impacts = policy.identified_set(0)
    assert impacts.lower[0, 0, 2] < 0 < impacts.upper[0, 0, 2]
    robust_irf = partial(policy.irf, bands="robust", reps=5)
    for route in (policy.irf, policy.identified_set, robust_irf):
        with pytest.warns(SvaridWarning, match="impact of m on x .* may be zero"):
            assert "may be zero" in on_one_line(repr(route(2, scale={"m": ["x", 1]})))
        with warnings.catch_warnings(action="error", category=SvaridWarning):
            route(2, scale={"m": ["i", 1]})
    assert "may be zero" in policy.to_dict(2, scale={"m": ["x", 1]})["warnings"][-1]


def test_medians_of_shares_say_why_they_do_not_sum_to_one(economy):
    result = svarid.fit(Model(**NAMES, C="+ + *; + - -; + * +", lags=1), economy)
    shares = result.fevd(4)
    reason = "medians, each taken by itself, so they need not sum to 100%"
    assert shares.values.sum(axis=2).min() < 0.95
    for text in (repr(shares), result.summary(1), shares.plot().get_suptitle()):
        assert reason in on_one_line(text)
    recursive = svarid.fit(Model(**NAMES, C="cholesky", lags=1), economy)
    assert reason not in on_one_line(repr(recursive.fevd(4)))


@pytest.mark.parametrize("option", [{"standard_errors": "sandwich"}, {"start": {"B": np.eye(3)}}])
def test_options_of_the_fit_that_have_no_effect_say_so(policy, economy, option):
    (name,) = option
    with pytest.warns(SvaridWarning, match=f"{name}.* has no effect"):
        result = svarid.fit(policy.model, economy, **option)
    assert name in result.to_dict(None)["warnings"][0]
    assert name in result.summary(None)
    np.testing.assert_array_equal(result.impact, policy.impact)


@pytest.mark.parametrize("option", [{"method": "2sls"}, {"method": "joint"}, {"select": ["C[1,1] > 0"]}])
def test_options_that_need_a_point_are_refused(policy, economy, option):
    with pytest.raises(ModelError, match=r"signs only bound.* Leave .*out"):
        svarid.fit(policy.model, economy, **option)


def test_robust_bands_that_do_not_exist_are_not_passed_over_in_silence(policy):
    for route, bands_instead in ((policy.forecast, "posterior"), (policy.fevd, "none")):
        with pytest.warns(SvaridWarning, match='bands="robust" has no effect'):
            assert route(2, "robust").bands == bands_instead
    options = ["--standard-errors", "sandwich", "--bands", "robust", "--reps", 5, "--forecast", 2, "--horizon", 1]
    printed = on_one_line(run("run", EXAMPLE, *options).stdout)
    assert '"sandwich" has no effect' in printed
    assert '"robust" has no effect on a forecast' in printed


def test_a_folder_without_the_newer_keys_opens(policy, tmp_path):
    record = policy.to_dict(2)
    del record["effective_draws"]
    del record["irf_effective_draws"]
    del record["identification"]["set"]["unfinished"]
    (tmp_path / "result.json").write_text(json.dumps(record), encoding="utf-8")
    saved = svarid.load_result(tmp_path)
    assert saved.effective_draws is None
    assert "need not sum" in on_one_line(repr(saved.fevd))


def test_long_conditional_forecasts_are_made_in_chunks(monkeypatch, policy):
    conditions = {"i": [0.0] * 80}
    tracemalloc.start()
    in_chunks = policy.forecast(80, conditions=conditions, reps=300)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 40e6  # at once, one copy of the conditions' rows takes 300·80·80·3 floats, or 46 MB
    monkeypatch.setattr("svarid.numeric.inference.forecasts._WORKING_FLOATS", 10**9)
    at_once = policy.forecast(80, conditions=conditions, reps=300)
    assert_close(in_chunks.upper, at_once.upper, 1e-10)
