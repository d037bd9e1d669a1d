"""The plain bootstrap: its samples and refits, its intervals, and how it is run."""

import contextlib
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import joblib
import numpy as np
import pytest

import svarid
from inference import DESIGNS, Design
from svarid import Model
from svarid.numeric.reduced.dynamics import Recursion
from svarid.numeric.reduced.refitting import Refitter
from svarid.numeric.reduced.resampling import DataGeneratingProcess, draw_residuals
from witnesses import ROOT, assert_close, growth, run, simulate

DEMAND = ROOT / "examples" / "demand.toml"
LEVELS = 100 * np.log(svarid.us_macro()[["realgdp", "realcons", "realinv"]])
CHOLESKY = Model(C="* 0 0; * * 0; * * *")
STUDIES = {
    "short-run": Design(
        Model(A="1 0 0; * 1 *; 0 * 1", B="* 0 0; 0 * 0; 0 0 *", lags=1),
        np.array([[0.7, 0.1, 0], [0.2, 0.6, 0.1], [0, 0.2, 0.5]]),
        np.linalg.inv([[1, 0, 0], [-0.8, 1, 0.3], [0, -0.5, 1]]),
    ),
    "long-run": DESIGNS["long run, just-identified"],
    "cointegrated": DESIGNS["VECM, over-identified"],
}


@pytest.mark.parametrize(
    "settings",
    [
        {"lags": 0},
        {"lags": 3, "deterministic": []},
        {"lags": 2, "deterministic": ["constant", "trend", "seasonal"], "dummies": ["1980Q2"], "sigma": "dof"},
        {"lags": 1, "rank": 1},
        {"lags": 2, "rank": 0},
        {"lags": 3, "rank": 2, "deterministic": ["constant", "restricted trend"]},
        {"lags": 2, "beta": [1, -1, 0], "deterministic": ["restricted constant"]},
        {"lags": 2, "beta": [1, -1, 0, -20], "deterministic": ["restricted constant"]},
    ],
)
def test_the_batched_refit_is_the_plain_fit(settings):
    """The witness is `svarid.fit`, given the second artificial sample as its data."""
    reduced = svarid.fit(CHOLESKY, LEVELS, **settings).reduced_form
    refitter = Refitter.of(reduced)
    dgp = DataGeneratingProcess.of(reduced, refitter.centre, "residual", 1)
    samples = dgp.simulate(2, np.random.default_rng(0))
    refits = refitter.fit(samples)

    dated_sample = LEVELS * 0 + samples.values[1] + refitter.centre
    plain = svarid.fit(CHOLESKY, dated_sample, **settings).reduced_form
    assert_close(refits.sigma[1], plain.sigma, 1e-6)
    np.testing.assert_allclose(refits.coefficients[1], plain.coefficients[:, : plain.dynamic], atol=1e-6)


def test_the_residuals_in_their_own_order_give_back_the_data():
    reduced = svarid.fit(CHOLESKY, LEVELS, lags=3, rank=1, deterministic=["constant", "restricted trend"]).reduced_form
    centre = LEVELS.mean().to_numpy()
    dgp = DataGeneratingProcess.of(reduced, centre, "residual", 1)
    uninflated_residuals = dgp.residuals * np.sqrt(reduced.spare / reduced.nobs)
    first_rows_and_inputs = np.vstack([dgp.first_rows, dgp.drift + uninflated_residuals])
    (path,) = Recursion.of(dgp.slopes).filled(first_rows_and_inputs[None])
    assert_close(path + centre, LEVELS, 1e-10)


@pytest.mark.parametrize("resampling", ["residual", "wild", "block"])
def test_draws_have_the_residuals_moments(resampling):
    generator = np.random.default_rng(0)
    residuals = generator.standard_normal((100, 2)) @ [[1, 0.5], [0, 1]]
    residuals -= residuals.mean(axis=0)
    draws = draw_residuals(residuals, 4000, resampling, 5, generator)
    assert np.abs(draws.mean(axis=1)).max() < 0.15
    assert_close(np.cov(draws.reshape(-1, 2).T), residuals.T @ residuals / 100, 0.04)


@pytest.mark.parametrize("name", STUDIES)
def test_in_a_long_sample_the_bootstrap_agrees_with_the_delta_method(name):
    design = STUDIES[name]
    result = svarid.fit(design.model, design.sample(3000, np.random.default_rng(0)))
    bootstrap = result.bootstrap(4, reps=600)
    assert bootstrap.failed == 0
    for by_bootstrap, by_delta in (
        (bootstrap.irf(), result.irf(4)),
        (bootstrap.irf(True), result.irf(4, cumulative=True)),
        (bootstrap.fevd(), result.fevd(4)),
    ):
        assert_close(by_bootstrap.se, by_delta.se, 0.12)
        assert_close(by_bootstrap.upper - by_bootstrap.lower, by_delta.upper - by_delta.lower, 0.15)
    assert_close(bootstrap.B.se, result.B_se, 0.12)


def test_bands_cover_about_as_often_as_they_say():
    """Hall's 90% interval should hold each true response in 90% of the samples, and the sup-t band each whole path."""
    design = STUDIES["long-run"]
    generator = np.random.default_rng(0)
    true_responses = np.array([np.linalg.matrix_power(design.slopes, h) @ design.impact for h in range(9)])
    is_inside = {"hall": [], "sup-t": []}
    for seed in range(120):
        result = svarid.fit(design.model, design.sample(200, generator))
        for interval, outcomes in is_inside.items():
            irf = result.irf(8, "bootstrap", reps=199, seed=seed, interval=interval)
            outcomes.append((irf.lower <= true_responses) & (true_responses <= irf.upper))
    assert 0.8 < np.mean(is_inside["hall"]) < 0.96
    assert 0.8 < np.all(is_inside["sup-t"], axis=1).mean() < 0.96


def test_the_intervals_are_those_of_their_definitions():
    result = svarid.fit(CHOLESKY, growth(), lags=2)
    percentile = result.irf(6, "bootstrap", reps=400, interval="percentile")
    hall = result.irf(6, "bootstrap", reps=400, interval="hall")
    sup_t = result.irf(6, "bootstrap", reps=400, interval="sup-t")
    estimate = percentile.values
    draws = percentile.bootstrap.draws.responses
    assert_close([percentile.lower, percentile.upper], np.quantile(draws, [0.05, 0.95], axis=-1), 1e-12)

    truth = estimate * np.sqrt(200 / 193)  # the process that is sampled has the divisor T − k
    assert_close(hall.lower, estimate + truth - percentile.upper, 1e-9)

    # A draw's error from that truth, added to the estimate, must be inside at every horizon for 90% of the draws.
    recentred = draws + (estimate - truth)[..., None]
    is_inside = (sup_t.lower[..., None] - 1e-12 <= recentred) & (recentred <= sup_t.upper[..., None] + 1e-12)
    assert_close(is_inside.all(axis=0).mean(axis=-1), np.full((3, 3), 0.9), 0.01)


def test_bias_correction_removes_kendalls_bias():
    """In an AR(1) with a constant, least squares understates the slope ρ by about (1 + 3ρ)/T (Kendall 1954)."""
    data = simulate([[0.8]], [[1.0]], 80, np.random.default_rng(3))
    result = svarid.fit(Model(C="*"), data, lags=1)
    slope = result.reduced_form.slopes[0, 0]
    sampled_responses = result.bootstrap(1, bias_correction=True).draws.truth.responses
    corrected_slope = (sampled_responses[1] / sampled_responses[0]).item()
    assert corrected_slope - slope == pytest.approx((1 + 3 * slope) / 79, rel=0.25)


def test_another_solution_does_not_widen_a_band():
    """Both K solve Giannini's first example for the same Σ. Draws that jumped between them would have large errors."""
    first_solution = np.array([[1, 0, 2], [1, 1, 0], [0, 1, 1]])
    second_solution = np.sqrt([[4 / 3, 0, 3], [2 / 3, 3 / 2, 0], [0, 1 / 2, 2]])
    for K in (first_solution, second_solution):
        shocks = np.linalg.qr(np.random.default_rng(0).standard_normal((20_000, 3)))[0] * 20_000**0.5
        result = svarid.fit(Model(K="* 0 *; * * 0; 0 * *"), shocks @ np.linalg.inv(K).T, lags=0, start={"K": K})
        assert_close(result.bootstrap(0, reps=300).A.se, result.A_se, 0.3)


def test_a_sign_does_not_widen_a_band():
    """The diagonal is nearly zero here, so a rule of positive diagonals would flip half of the draws."""
    data = simulate(np.zeros((2, 2)), [[0.01, 1], [1, 0]], 300, np.random.default_rng(0))
    result = svarid.fit(Model(C="* *; * 0"), data, lags=1)
    assert result.bootstrap(0, reps=300).B.se.max() < 0.1


def test_failed_replications_are_counted_and_reported():
    data = simulate(np.zeros((2, 2)), [[1, 0], [0.05, 1]], 200, np.random.default_rng(4))
    result = svarid.fit(Model(C="b 0; 1/a^2 c"), data, lags=0)  # no maximum where the covariance is negative
    with pytest.warns(svarid.SvaridWarning, match="replications failed"):
        record = result.to_dict(1, bands="bootstrap", reps=60)
    failed = record["bootstrap"]["failed"]
    assert 0 < failed < 30
    assert f"{failed} failed" in record["conventions"]["bands"]


def test_a_seed_gives_the_same_bands_whatever_the_workers():
    distributed = pytest.importorskip("distributed")
    result = svarid.fit(DEMAND)

    def lower_band(seed=7, **workers):
        return result.irf(4, "bootstrap", reps=600, seed=seed, **workers).lower.tolist()

    in_one_process = lower_band()
    assert lower_band(jobs=2) == in_one_process
    assert lower_band(seed=8) != in_one_process
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster:
        assert lower_band(scheduler=cluster.scheduler_address) == in_one_process
        with distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
            assert lower_band() == in_one_process
            tasks_by_worker = client.run(lambda dask_worker: dask_worker.state.executed_count)
            assert sum(tasks_by_worker.values()) >= 2


def test_working_memory_does_not_grow_with_the_replications():
    result = svarid.fit(CHOLESKY, growth(), lags=2)

    def peak_beyond_the_draws(reps):
        tracemalloc.start()
        draws = result.bootstrap(20, reps=reps).irf().bootstrap.draws
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak - draws.responses.nbytes - 2 * draws.A.nbytes

    peak_beyond_the_draws(500)  # the first run also imports modules and fills caches
    for_few = peak_beyond_the_draws(500)
    assert peak_beyond_the_draws(5000) < 1.2 * for_few


def test_the_command_line_runs_a_bootstrap():
    flags = ["--reps", 50, "--resampling", "block", "--interval", "hall", "--bias-correction"]
    printed = " ".join(run("run", DEMAND, *flags).stdout.split())
    assert "50 replications of a moving-block" in printed
    assert "by the bootstrap" in printed
    assert run("run", DEMAND, "--reps", 10**7).exit_code == 2


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_long_run_shows_progress_and_stops_cleanly(tmp_path, jobs):
    """The command runs on a terminal, and gets Ctrl-C as soon as it shows its progress."""
    screen, terminal = os.openpty()
    flags = ["--bands", "bootstrap", "--reps", "400000", "--horizon", "1", "--jobs", jobs, "--out", tmp_path / "out"]
    process = subprocess.Popen(
        [sys.executable, "-m", "svarid", "run", DEMAND, *flags],
        stdout=terminal,
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = b""
    is_interrupted = False
    os.set_blocking(screen, False)
    for _ in range(1200):
        time.sleep(0.05)
        with contextlib.suppress(BlockingIOError):
            shown += os.read(screen, 10**6)
        if process.poll() is not None:
            break
        if b"replications" in shown and not is_interrupted:
            os.killpg(process.pid, signal.SIGINT)
            is_interrupted = True
    process.kill()
    assert process.wait() == 130, shown
    assert b"of 400,000 replications" in shown
    assert b"Traceback" not in shown
    assert not (tmp_path / "out").exists()
