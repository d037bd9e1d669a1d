"""The draws under signs check themselves, and what is made of them says what it is."""

import json
import tracemalloc
import warnings
from dataclasses import replace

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
EXAMPLE = ROOT / "examples" / "signs.toml"


def words(text):
    return " ".join(str(text).split())


def kish_size(impacts):
    copies = np.unique(impacts.reshape(len(impacts), -1), axis=0, return_counts=True)[1]
    return copies.sum() ** 2 / (copies**2).sum()


@pytest.fixture(scope="module")
def economy():
    """400 periods, with two instruments that both move with the shocks d and m."""
    generator = np.random.default_rng(0)
    values = simulate(0.5 * np.eye(3), IMPACT, 401, generator)
    shocks = np.linalg.solve(IMPACT, (values[1:] - 0.5 * values[:-1]).T).T
    instruments = shocks[:, [0, 2]] @ [[1, 0.2], [0.3, 1]] + generator.standard_normal((400, 2))
    return pd.DataFrame(np.hstack([values[1:], instruments]), columns=[*NAMES["variables"], "z", "w"])


@pytest.fixture(scope="module")
def policy(economy):
    return svarid.fit(Model(**NAMES, signs=POLICY_SIGNS, lags=1), economy)


@needs_shared
def test_kilian_and_murphys_posterior_is_that_of_separate_code():
    result = svarid.fit(SHARED / "shelf" / "kilian_murphy2014.toml")
    quantiles, share = narrow_signs.references()
    assert np.log10(result.acceptance) == pytest.approx(share["values"], abs=share["tolerance"])
    assert narrow_signs.largest_gap(result.irf(12, level=0.68)) < quantiles["tolerance"]
    assert (
        result.effective_draws == pytest.approx(kish_size(result.scheme.draws.impact)) and result.effective_share > 0.5
    )


@pytest.mark.parametrize("sharpness", [0, 1e13])
def test_proposals_find_a_narrow_cone_from_any_start(sharpness):
    angle, generator = 1e-5, np.random.default_rng(0)
    wedge = np.array([[[0, 1, 0], [np.sin(angle), -np.cos(angle), 0], [0, 0, 1]]])
    start = np.array([np.full((1, 3), sharpness), np.full((1, 3), np.sqrt(sharpness))])
    vectors, weights = proposed(wedge, fitted_sites(wedge, start, np.array([True])), 20_000, generator)
    assert (weights * (wedge @ vectors > 0).all(axis=1)).mean() == pytest.approx(angle / (4 * np.pi), rel=0.05)


def test_the_effective_size_counts_repeats_in_every_output(policy):
    size = kish_size(policy.scheme.draws.impact)
    assert size < 1000 and (policy.effective_draws, policy.effective_share) == pytest.approx((size, size / 1000))
    record = policy.to_dict(2, reps=300, seed=1)
    assert record["effective_draws"] == pytest.approx(size) and 150 < record["irf_effective_draws"] <= 300
    assert f"effective sample size of {record['irf_effective_draws']:.0f}." in record["conventions"]["bands"]
    assert f"effective sample size of {size:.0f}." in policy.forecast(2).conventions


def test_a_sampler_with_many_repeats_goes_on_until_it_has_few(policy):
    posterior = policy.scheme.posterior
    hasty = replace(posterior, unit=posterior.unit / 20, rate=posterior.rate * 20)
    assert kish_size(hasty.chunk(0, 0, 250).impact) < 30
    with runner(1, None, False) as run_chunks:
        assert kish_size(hasty.draws(250, 0, run_chunks).impact) >= 125


def test_a_sampler_that_reaches_its_budget_warns_on_every_route(monkeypatch, economy):
    monkeypatch.setattr(Rotator, "budget", 0.1)
    with pytest.warns(SvaridWarning, match="effective sample size of only"):
        result = svarid.fit(Model(**NAMES, signs=POLICY_SIGNS, lags=1), economy)
    assert (
        result.effective_draws == pytest.approx(kish_size(result.scheme.draws.impact)) and result.effective_share < 0.2
    )
    assert sum("effective sample" in text for text in result.to_dict(2)["warnings"]) == 1
    for route in (result.irf, result.fevd, result.forecast):
        with pytest.warns(SvaridWarning, match="The 200 posterior draws have an effective sample size of only"):
            assert "repeats" in route(2, reps=200).warnings[-1]


def test_robust_bands_warn_where_their_sets_rest_on_few_rotations(monkeypatch, economy):
    monkeypatch.setattr("svarid.numeric.assumptions.signs.robust.ROTATIONS", 5)
    result = svarid.fit(Model(**NAMES, signs=[*POLICY_SIGNS, "impact[:, d] > 0"], lags=1), economy)
    with pytest.warns(SvaridWarning, match="fewer than 50 admissible rotations"):
        assert "regions are too narrow" in result.irf(0, "robust", reps=10).conventions


def test_the_posterior_does_not_depend_on_the_basis_of_the_instruments(economy):
    instruments = {"z": ["d", "m"], "w": ["d", "m"]}
    model = Model(**NAMES, instruments=instruments, signs=POLICY_SIGNS, targets=["s", "m"], lags=1)
    first, second = (
        svarid.fit(model, data).irf(0, reps=4000) for data in (economy, economy.assign(w=economy.z + 0.2 * economy.w))
    )
    assert_close([second.lower, second.upper], [first.lower, first.upper], 0.03)
    by_the_delta_method = svarid.fit(Model(**NAMES, instruments=instruments, targets=["s"], lags=1), economy).impact_se
    assert second.se[0, :, 1] == pytest.approx(by_the_delta_method[:, 1], rel=0.15)


@pytest.mark.parametrize(("first_of_w", "correlation"), [(0, np.sqrt(0.5)), (100, 100 / np.sqrt(200 * 300)), (200, 0)])
def test_instruments_errors_are_correlated_over_the_dates_that_they_share(economy, first_of_w, correlation):
    noise, dates = 1000 * np.random.default_rng(1).standard_normal(400), np.arange(400)
    data = economy.assign(z=(economy.z + noise).where(dates < 200), w=(economy.w + noise).where(dates >= first_of_w))
    model = Model(**NAMES, instruments={"z": ["d", "m"], "w": ["d", "m"]}, signs=POLICY_SIGNS, targets=["m"], lags=1)
    reduced_posterior = svarid.fit(model, data).scheme.posterior.reduced_posterior
    gamma = gamma_of(reduced_posterior.draw(4000, np.random.default_rng(0)))
    assert np.corrcoef(gamma[:, 0].T)[0, 1] == pytest.approx(correlation, abs=0.07)


def stopping_short(columns, target, maxiter):
    """Only the steepest weight, and a claim that nothing is left over."""
    gradient = target @ columns
    return np.eye(len(gradient))[gradient.argmax()] * max(gradient.max(), 0), 0.0


def giving_up(columns, target, maxiter):
    raise RuntimeError("Maximum number of iterations reached.")


@pytest.mark.parametrize("solver", [stopping_short, giving_up])
def test_bounds_are_right_even_if_the_least_squares_solver_fails(monkeypatch, solver):
    signs = ["response[realgdp:cpi, 1, 0:5] >= 0"]
    transform = {"realgdp": "100*log", "cpi": "100*log"}
    model = Model(variables=["realgdp", "cpi", "tbilrate"], signs=signs, lags=4, transform=transform)
    right = svarid.fit(model, svarid.us_macro()).identified_set(8)
    monkeypatch.setattr(scipy.optimize, "nnls", solver)
    bounds = svarid.fit(model, svarid.us_macro()).identified_set(8)
    assert bounds.lower[:6, :2, 0].min() == pytest.approx(0, abs=1e-9)
    assert_close([bounds.lower, bounds.upper], [right.lower, right.upper], 1e-8)


def test_the_second_solver_agrees_with_bounded_least_squares(monkeypatch):
    monkeypatch.setattr(scipy.optimize, "nnls", giving_up)
    generator = np.random.default_rng(0)
    for _ in range(30):
        columns = generator.standard_normal((5, 12)) + 2 * generator.standard_normal((5, 1))
        columns[:, -1], target = columns[:, 0], generator.standard_normal(5)
        peer = scipy.optimize.lsq_linear(columns, target, (0, np.inf), "bvls", tol=1e-14).x
        assert columns @ nonnegative_weights(columns, target[None])[0] == pytest.approx(columns @ peer, abs=1e-7)


def test_a_scale_by_an_impact_of_either_sign_is_warned_of(policy):
    impacts = policy.identified_set(0)
    assert impacts.lower[0, 0, 2] < 0 < impacts.upper[0, 0, 2]
    routes = [policy.irf, policy.identified_set, lambda *arguments, **keys: policy.irf(2, "robust", reps=5, **keys)]
    for route in routes:
        with pytest.warns(SvaridWarning, match="impact of m on x .* may be zero"):
            assert "may be zero" in words(repr(route(2, scale={"m": ["x", 1]})))
        with warnings.catch_warnings(action="error", category=SvaridWarning):
            route(2, scale={"m": ["i", 1]})
    assert "may be zero" in policy.to_dict(2, scale={"m": ["x", 1]})["warnings"][-1]


def test_medians_of_shares_say_why_they_do_not_sum_to_one(economy):
    result = svarid.fit(Model(**NAMES, C="+ + *; + - -; + * +", lags=1), economy)
    shares, reason = result.fevd(4), "medians, each taken by itself, so they need not sum to 100%"
    assert shares.values.sum(axis=2).min() < 0.95
    for text in (repr(shares), result.summary(1), shares.plot().get_suptitle()):
        assert reason in words(text)
    assert reason not in words(repr(svarid.fit(Model(**NAMES, C="cholesky", lags=1), economy).fevd(4)))


@pytest.mark.parametrize("option", [{"standard_errors": "sandwich"}, {"start": {"B": np.eye(3)}}])
def test_options_of_the_fit_that_have_no_effect_say_so(policy, economy, option):
    (name,) = option
    with pytest.warns(SvaridWarning, match=f"{name}.* has no effect"):
        result = svarid.fit(policy.model, economy, **option)
    assert name in result.to_dict(None)["warnings"][0] and name in result.summary(None)
    np.testing.assert_array_equal(result.impact, policy.impact)


@pytest.mark.parametrize("option", [{"method": "2sls"}, {"method": "joint"}, {"select": ["C[1,1] > 0"]}])
def test_options_that_need_a_point_are_refused(policy, economy, option):
    with pytest.raises(ModelError, match=r"signs only bound.* Leave .*out"):
        svarid.fit(policy.model, economy, **option)


def test_robust_bands_that_do_not_exist_are_not_passed_over_in_silence(policy):
    for route, bands in ((policy.forecast, "posterior"), (policy.fevd, "none")):
        with pytest.warns(SvaridWarning, match='bands="robust" has no effect'):
            assert route(2, "robust").bands == bands
    options = ["--standard-errors", "sandwich", "--bands", "robust", "--reps", 5, "--forecast", 2, "--horizon", 1]
    printed = words(run("run", EXAMPLE, *options).stdout)
    assert '"sandwich" has no effect' in printed and '"robust" has no effect on a forecast' in printed


def test_a_folder_without_the_newer_keys_opens(policy, tmp_path):
    record = policy.to_dict(2)
    del record["effective_draws"], record["irf_effective_draws"], record["identification"]["set"]["unfinished"]
    (tmp_path / "result.json").write_text(json.dumps(record), encoding="utf-8")
    saved = svarid.load_result(tmp_path)
    assert saved.effective_draws is None and "need not sum" in words(repr(saved.fevd))


def test_long_conditional_forecasts_are_made_in_chunks(monkeypatch, policy):
    conditions = {"i": [0.0] * 80}
    tracemalloc.start()
    forecast = policy.forecast(80, conditions=conditions, reps=300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # at once, one copy of the conditions' rows takes 300·80·80·3 floats, or 46 MB
    monkeypatch.setattr("svarid.numeric.inference.forecasts._WORKING_FLOATS", 10**9)
    assert_close(forecast.upper, policy.forecast(80, conditions=conditions, reps=300).upper, 1e-10)
