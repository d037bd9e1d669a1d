import json

import numpy as np
import pytest
from scipy import stats

import svarid
from band_coverage import study
from inference import DESIGNS as SMALL
from real_designs import DESIGNS, GROWTH, LEVELS, SIX, recursive, truth
from svarid import Model
from svarid.numeric.inference.calibration import shift_and_spread, tally
from svarid.numeric.inference.volatility_clustering import block_shortfall
from witnesses import ROOT, assert_close, run, simulate

EXAMPLE = ROOT / "examples" / "supply-and-demand.toml"


def gaussian_twin(model, data):
    true = truth(model, data)
    return svarid.fit(model, simulate(true.reduced_form.slopes, true.impact, len(data), np.random.default_rng(0)))


@pytest.mark.parametrize("flipped", [False, True])
def test_a_recursive_shocks_own_impact_gets_its_exact_chi_square_interval(flipped):
    pattern = np.where(np.tri(6).T if flipped else np.tri(6), np.nan, 0)
    result = gaussian_twin(Model(C=pattern, lags=4), SIX)
    band, earlier = result.bootstrap(0, bands="calibrated", reps=1500).impact, np.arange(6)[:: -1 if flipped else 1]
    exact = np.sqrt(result.nobs / stats.chi2.ppf([[0.95], [0.05]], result.nobs - 25 - earlier))
    assert_close(np.array([band.lower.diagonal(), band.upper.diagonal()]) / result.impact.diagonal(), exact, 0.025)


@pytest.mark.parametrize("resampling", ["residual", "wild", "block"])
def test_the_plain_bootstrap_no_longer_doubles_the_divisors_bias(resampling):
    result = gaussian_twin(recursive(6, lags=8), SIX)
    own, unbiased = result.impact.diagonal(), np.sqrt(result.nobs / (result.nobs - 49))

    def middle(**options):
        band = result.irf(0, "bootstrap", reps=150, resampling=resampling, **options)
        return (band.lower[0] + band.upper[0]).diagonal() / 2 / own

    assert_close(middle(), np.ones(6), 0.07)
    assert_close(middle(interval="sup-t"), np.ones(6), 1e-9)
    assert_close(middle(interval="hall"), np.full(6, unbiased), 0.07)


@pytest.mark.parametrize("name", ["US levels, 3 series, 4 lags", "VECM, rank 1, recursive"])
def test_calibrated_bands_hold_their_level_in_real_designs(name):
    found = study(truth(*DESIGNS[name]), 50, reps=149)
    assert all(0.8 < found[key].mean() < 0.96 for key in ("90", "cumulated", "shares", "A, B"))
    assert 0.6 < found["68"].mean() < 0.76 and found["percentile"].mean() < found["90"].mean() - 0.03


@pytest.mark.parametrize("design", SMALL.values(), ids=SMALL)
def test_in_a_long_sample_calibrated_bands_are_the_delta_methods(design):
    result = svarid.fit(design.model, design.sample(3000, np.random.default_rng(0)))
    found, expected = result.irf(4, "calibrated", reps=500), result.irf(4)
    assert_close(
        [found.lower - found.values, found.upper - found.values], [-1.645 * expected.se, 1.645 * expected.se], 0.3
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"lags": 0},
        {"lags": 2, "rank": 0},
        {"lags": 1, "rank": 3},
        {"lags": 2, "deterministic": [], "sigma": "dof"},
        {"lags": 2, "rank": 2, "deterministic": ["constant", "restricted trend", "seasonal"], "dummies": ["1980Q2"]},
        {"lags": 2, "beta": [1, -1, 0], "deterministic": ["restricted constant"]},
        {"lags": 2, "beta": [1, -1, 0, -40], "deterministic": ["restricted constant"]},
    ],
)
def test_every_reduced_form_gets_bands_near_the_delta_methods(settings):
    result = svarid.fit(recursive(3), LEVELS if settings["lags"] else GROWTH, **settings)
    found, expected = result.irf(2, "calibrated", reps=251), result.irf(2)
    assert (np.abs((found.upper + found.lower) / 2 - found.values) <= 3 * expected.se + 1e-9).all()
    assert (found.upper - found.lower >= 2 * expected.se - 1e-9).all()


def test_a_simultaneous_band_holds_whole_paths():
    result = svarid.fit(recursive(3), GROWTH, lags=1)
    band = result.irf(3, "calibrated", reps=800, interval="sup-t")
    draws = band.bootstrap.draws.responses
    inside = (band.lower[..., None] - 1e-12 <= draws) & (draws <= band.upper[..., None] + 1e-12)
    assert_close(inside.all(axis=0).mean(axis=-1), np.full((3, 3), 0.9), 0.04)
    with pytest.raises(svarid.ModelError, match="no Hall form"):
        result.irf(3, "calibrated", interval="hall")


def test_the_tally_recovers_a_known_miscalibration():
    generator = np.random.default_rng(0)
    errors = 0.3 + 0.8 * generator.standard_normal(200_000)  # u = Φ(error)
    inner = [generator.standard_normal(len(errors)) - errors for _ in range(2)]
    assert shift_and_spread(tally(inner, np.zeros(1))) == pytest.approx((0.3, 0.8), abs=0.03)


@pytest.mark.parametrize("a", [0, 0.08])
def test_the_shortfall_of_blocks_is_that_of_a_simulation(a):
    generator, (T, count, length) = np.random.default_rng(0), (200, 3000, 20)
    shocks, variances = generator.standard_normal((2 * T, count)), np.ones(count)
    for row in shocks:
        row *= np.sqrt(variances)
        variances = 0.1 + a * row**2 + (0.9 - a) * variances
    squares = shocks[T:] ** 2
    in_blocks = (squares.reshape(-1, length, count).mean(axis=1).var(axis=0) * length / T).mean()
    found = block_shortfall(shocks[T:, :300], length)
    assert found == pytest.approx(squares.mean(axis=0).std() / np.sqrt(in_blocks), rel=0.06)


def test_doubtful_bands_come_with_one_line_that_names_the_remedy():
    many, persistent = svarid.fit(recursive(3), GROWTH, lags=8), svarid.fit(recursive(3), LEVELS, lags=1)
    for result, bands, cause in ((many, "delta", "25 regressors"), (persistent, "bootstrap", "a root of 0.99")):
        with pytest.warns(svarid.SvaridWarning, match=f"{cause}.* calibrated") as caught:
            irf = result.irf(2, bands, reps=20)
        assert caught[0].filename == __file__ and irf.warnings[0] in result.to_dict(0, bands=bands, reps=20)["warnings"]
        assert str(irf).startswith("Warning: With") and not result.irf(2, "calibrated", reps=20).warnings
    assert not svarid.fit(recursive(3), GROWTH, lags=1).irf(2).warnings


def test_coverage_of_the_delta_band_is_what_the_chi_square_distribution_says():
    result = svarid.fit(recursive(3), GROWTH, lags=8)
    found, T = result.coverage(1, samples=400), result.nobs
    # The band is p·(1 ± z/√2T), and T·p² over its true value is χ².
    ends = T / (1 + np.array([[-1.645], [1.645]]) / np.sqrt(2 * T)) ** 2
    exact = -np.diff(stats.chi2.cdf(ends, T - 25 - np.arange(3)), axis=0)[0]
    np.testing.assert_allclose(found.values[0].diagonal(), exact, atol=0.06)
    assert (found.free[0] == np.tri(3)).all() and found.values[0, 0, 1] == 1 and len(found.to_frame()) == 15
    assert f"{found.worst:.0%}" in str(found)
    assert_close(found.plot("realinv", 0).axes[0].lines[0].get_ydata(), found.values[:, 2, 0], 0)


def test_coverage_follows_the_shocks_and_depends_only_on_its_seed():
    # A rule of positive diagonals would flip the first shock in half of these samples.
    data = simulate(np.zeros((2, 2)), [[0.01, 1], [1, 0]], 300, np.random.default_rng(0))
    result = svarid.fit(Model(C="* *; * 0"), data, lags=1)
    found = result.coverage(1, samples=60, errors="residual")
    assert found.worst > 0.75 and (found.values == result.coverage(1, samples=60, errors="residual").values).all()
    assert result.coverage(2, "calibrated", samples=4, reps=20, shares=True).to_dict()["horizons"] == [1, 2]


def test_the_command_line_gives_calibrated_bands_and_their_coverage():
    flags = ["--horizon", 2, "--bands", "calibrated", "--reps", 30, "--coverage", "--samples", 6]
    record = json.loads(run("run", EXAMPLE, *flags, "--json").stdout)
    assert record["bootstrap"]["calibrated"] and np.shape(record["coverage"]["values"]) == (3, 2, 2)
    assert "90% calibrated bands held the true responses" in run("run", EXAMPLE, *flags).stdout
