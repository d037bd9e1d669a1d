"""Calibrated bands, and the study of how often a band holds the truth."""

import json

import numpy as np
import pytest
from scipy import stats

import svarid
from band_coverage import study
from inference import DESIGNS as SMALL_DESIGNS
from real_designs import DESIGNS, GROWTH, LEVELS, SIX, recursive, truth
from svarid import Model
from svarid.numeric.inference.calibration import shift_and_spread, tally
from svarid.numeric.inference.volatility_clustering import block_shortfall
from witnesses import ROOT, assert_close, run, simulate

EXAMPLE = ROOT / "examples" / "supply-and-demand.toml"


def gaussian_twin(model, data):
    """Fit the model to a Gaussian sample, as long as the data, from the process that it estimates in the data."""
    process = truth(model, data)
    sample = simulate(process.reduced_form.slopes, process.impact, len(data), np.random.default_rng(0))
    return svarid.fit(model, sample)


@pytest.mark.parametrize("is_upper_triangular", [False, True])
def test_a_recursive_shocks_own_impact_gets_its_exact_chi_square_interval(is_upper_triangular):
    """T·p̂²/p² is χ² on T − k degrees of freedom, where k counts 25 regressors and the variables ordered earlier."""
    is_free = np.tri(6).T if is_upper_triangular else np.tri(6)
    earlier_variables = is_free.sum(axis=1) - 1
    result = gaussian_twin(Model(C=np.where(is_free, np.nan, 0), lags=4), SIX)
    band = result.bootstrap(0, bands="calibrated", reps=1500).impact
    relative_ends = np.array([band.lower.diagonal(), band.upper.diagonal()]) / result.impact.diagonal()
    exact = np.sqrt(result.nobs / stats.chi2.ppf([[0.95], [0.05]], result.nobs - 25 - earlier_variables))
    assert_close(relative_ends, exact, 0.025)


@pytest.mark.parametrize("resampling", ["residual", "wild", "block"])
def test_the_plain_bootstrap_does_not_double_the_divisors_bias(resampling):
    """With 49 regressors, the divisor T makes the impacts too small by √((T − 49)/T). Hall's interval undoes that."""
    result = gaussian_twin(recursive(6, lags=8), SIX)
    unbiasing_factor = np.sqrt(result.nobs / (result.nobs - 49))

    def midpoints_over_estimates(**options):
        band = result.irf(0, "bootstrap", reps=150, resampling=resampling, **options)
        return (band.lower[0] + band.upper[0]).diagonal() / 2 / result.impact.diagonal()

    assert_close(midpoints_over_estimates(), np.ones(6), 0.07)
    assert_close(midpoints_over_estimates(interval="sup-t"), np.ones(6), 1e-9)
    assert_close(midpoints_over_estimates(interval="hall"), np.full(6, unbiasing_factor), 0.07)


@pytest.mark.parametrize("name", ["US levels, 3 series, 4 lags", "VECM, rank 1, recursive"])
def test_calibrated_bands_hold_their_level_in_real_designs(name):
    coverage = study(truth(*DESIGNS[name]), 50, reps=149)
    for band in ("90", "cumulated", "shares", "A, B"):
        assert 0.8 < coverage[band].mean() < 0.96, band
    assert 0.6 < coverage["68"].mean() < 0.76
    assert coverage["percentile"].mean() < coverage["90"].mean() - 0.03


@pytest.mark.parametrize("design", SMALL_DESIGNS.values(), ids=SMALL_DESIGNS)
def test_in_a_long_sample_calibrated_bands_are_the_delta_methods(design):
    result = svarid.fit(design.model, design.sample(3000, np.random.default_rng(0)))
    calibrated = result.irf(4, "calibrated", reps=500)
    half_width = 1.645 * result.irf(4).se
    distances = [calibrated.lower - calibrated.values, calibrated.upper - calibrated.values]
    assert_close(distances, [-half_width, half_width], 0.3)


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
    calibrated = result.irf(2, "calibrated", reps=251)
    se = result.irf(2).se
    midpoints = (calibrated.upper + calibrated.lower) / 2
    assert (np.abs(midpoints - calibrated.values) <= 3 * se + 1e-9).all()
    assert (calibrated.upper - calibrated.lower >= 2 * se - 1e-9).all()


def test_a_simultaneous_band_holds_whole_paths():
    result = svarid.fit(recursive(3), GROWTH, lags=1)
    band = result.irf(3, "calibrated", reps=800, interval="sup-t")
    draws = band.bootstrap.draws.responses
    is_inside = (band.lower[..., None] - 1e-12 <= draws) & (draws <= band.upper[..., None] + 1e-12)
    assert_close(is_inside.all(axis=0).mean(axis=-1), np.full((3, 3), 0.9), 0.04)
    with pytest.raises(svarid.ModelError, match="no Hall form"):
        result.irf(3, "calibrated", interval="hall")


def test_the_tally_recovers_a_known_miscalibration():
    """A standard normal draw less a score falls below zero with the chance u = Φ(score)."""
    generator = np.random.default_rng(0)
    scores = 0.3 + 0.8 * generator.standard_normal(200_000)
    inner_draws = [generator.standard_normal(len(scores)) - scores for _ in range(2)]
    assert shift_and_spread(tally(inner_draws, np.zeros(1))) == pytest.approx((0.3, 0.8), abs=0.03)


@pytest.mark.parametrize("a", [0, 0.08])
def test_the_shortfall_of_blocks_is_that_of_a_simulation(a):
    """The witness is 3,000 GARCH(1,1) series with the persistence 0.9, each after a burn-in of its own length."""
    generator = np.random.default_rng(0)
    T = 200
    series_count = 3000
    block_length = 20
    shocks = generator.standard_normal((2 * T, series_count))
    variances = np.ones(series_count)
    for row in shocks:
        row *= np.sqrt(variances)
        variances = 0.1 + a * row**2 + (0.9 - a) * variances

    squares = shocks[T:] ** 2
    true_deviation = squares.mean(axis=0).std()
    block_means = squares.reshape(-1, block_length, series_count).mean(axis=1)
    deviation_by_blocks = np.sqrt((block_means.var(axis=0) * block_length / T).mean())
    shortfall = block_shortfall(shocks[T:, :300], block_length)
    assert shortfall == pytest.approx(true_deviation / deviation_by_blocks, rel=0.06)


def test_doubtful_bands_come_with_one_line_that_names_the_remedy():
    many_lags = svarid.fit(recursive(3), GROWTH, lags=8)
    persistent = svarid.fit(recursive(3), LEVELS, lags=1)
    for result, bands, cause in ((many_lags, "delta", "25 regressors"), (persistent, "bootstrap", "a root of 0.99")):
        with pytest.warns(svarid.SvaridWarning, match=f"{cause}.* calibrated") as caught:
            irf = result.irf(2, bands, reps=20)
        assert caught[0].filename == __file__
        assert irf.warnings[0] in result.to_dict(0, bands=bands, reps=20)["warnings"]
        assert str(irf).startswith("Warning: With")
        assert not result.irf(2, "calibrated", reps=20).warnings
    assert not svarid.fit(recursive(3), GROWTH, lags=1).irf(2).warnings


def test_coverage_of_the_delta_band_is_what_the_chi_square_distribution_says():
    """A recursive shock's own impact has the band p̂·(1 ± z/√(2T)), and T·p̂²/p² is χ²."""
    result = svarid.fit(recursive(3), GROWTH, lags=8)
    coverage = result.coverage(1, samples=400)
    T = result.nobs
    covered_statistics = T / (1 + np.array([[-1.645], [1.645]]) / np.sqrt(2 * T)) ** 2
    below_largest, below_smallest = stats.chi2.cdf(covered_statistics, T - 25 - np.arange(3))
    np.testing.assert_allclose(coverage.values[0].diagonal(), below_largest - below_smallest, atol=0.06)

    assert (coverage.free[0] == np.tri(3)).all()
    assert coverage.values[0, 0, 1] == 1  # a restricted zero is always covered
    assert len(coverage.to_frame()) == 15
    assert f"{coverage.worst:.0%}" in str(coverage)
    plotted = coverage.plot("realinv", 0).axes[0].lines[0].get_ydata()
    assert_close(plotted, coverage.values[:, 2, 0], 0)


def test_coverage_follows_the_shocks_and_depends_only_on_its_seed():
    """A rule of positive diagonals would flip the first shock in half of these samples."""
    data = simulate(np.zeros((2, 2)), [[0.01, 1], [1, 0]], 300, np.random.default_rng(0))
    result = svarid.fit(Model(C="* *; * 0"), data, lags=1)
    coverage = result.coverage(1, samples=60, errors="residual")
    assert coverage.worst > 0.75
    assert (coverage.values == result.coverage(1, samples=60, errors="residual").values).all()
    assert result.coverage(2, "calibrated", samples=4, reps=20, shares=True).to_dict()["horizons"] == [1, 2]


def test_the_command_line_gives_calibrated_bands_and_their_coverage():
    flags = ["--horizon", 2, "--bands", "calibrated", "--reps", 30, "--coverage", "--samples", 6]
    record = json.loads(run("run", EXAMPLE, *flags, "--json").stdout)
    assert record["bootstrap"]["calibrated"]
    assert np.shape(record["coverage"]["values"]) == (3, 2, 2)
    assert "90% calibrated bands held the true responses" in run("run", EXAMPLE, *flags).stdout
