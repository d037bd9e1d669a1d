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
from svarid.numeric.reduced.resampling import draw_residuals, world_of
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
    result = svarid.fit(CHOLESKY, LEVELS, **settings)
    refitter = Refitter.of(result.reduced_form)
    world = world_of(result.reduced_form, refitter.centre, "residual", 1)
    samples = world.samples(2, np.random.default_rng(0))
    refit = refitter.refit(samples)
    plain = svarid.fit(CHOLESKY, LEVELS * 0 + samples[1] + refitter.centre, **settings).reduced_form
    assert_close(refit.sigma[1], plain.sigma, 1e-6)
    np.testing.assert_allclose(refit.coefficients[1], plain.coefficients[:, : plain.dynamic], atol=1e-6)


def test_the_residuals_in_their_own_order_give_back_the_data():
    reduced = svarid.fit(CHOLESKY, LEVELS, lags=3, rank=1, deterministic=["constant", "restricted trend"]).reduced_form
    centre = LEVELS.mean().to_numpy()
    world = world_of(reduced, centre, "residual", 1)
    inputs = world.drift + world.residuals * np.sqrt(reduced.spare / reduced.nobs)
    assert_close(
        Recursion.of(world.slopes).filled(np.vstack([world.first_rows, inputs])[None])[0] + centre, LEVELS, 1e-10
    )


@pytest.mark.parametrize("scheme", ["residual", "wild", "block"])
def test_draws_have_the_residuals_moments(scheme):
    generator = np.random.default_rng(0)
    residuals = generator.standard_normal((100, 2)) @ [[1, 0.5], [0, 1]]
    residuals -= residuals.mean(axis=0)
    draws = draw_residuals(residuals, 4000, scheme, 5, generator)
    assert np.abs(draws.mean(axis=1)).max() < 0.15
    assert_close(np.cov(draws.reshape(-1, 2).T), residuals.T @ residuals / 100, 0.04)


@pytest.mark.parametrize("name", STUDIES)
def test_in_a_long_sample_the_bootstrap_agrees_with_the_delta_method(name):
    design = STUDIES[name]
    result = svarid.fit(design.model, design.sample(3000, np.random.default_rng(0)))
    draws = result.bootstrap(4, reps=600)
    assert draws.failed == 0
    for found, expected in (
        (draws.irf(), result.irf(4)),
        (draws.irf(True), result.irf(4, cumulative=True)),
        (draws.fevd(), result.fevd(4)),
    ):
        assert_close(found.se, expected.se, 0.12)
        assert_close(found.upper - found.lower, expected.upper - expected.lower, 0.15)
    assert_close(draws.B.se, result.B_se, 0.12)


def test_bands_cover_about_as_often_as_they_say():
    design, generator, hall, whole_path = STUDIES["long-run"], np.random.default_rng(0), [], []
    true = np.array([np.linalg.matrix_power(design.slopes, h) @ design.impact for h in range(9)])
    for seed in range(120):
        result = svarid.fit(design.model, design.sample(200, generator))
        for interval, inside in (("hall", hall), ("sup-t", whole_path)):
            irf = result.irf(8, "bootstrap", reps=199, seed=seed, interval=interval)
            inside.append((irf.lower <= true) & (true <= irf.upper))
    assert 0.8 < np.mean(hall) < 0.96 and 0.8 < np.all(whole_path, axis=1).mean() < 0.96


def test_the_intervals_are_those_of_their_definitions():
    result = svarid.fit(CHOLESKY, growth(), lags=2)
    plain, hall, together = (
        result.irf(6, "bootstrap", reps=400, interval=name) for name in ("percentile", "hall", "sup-t")
    )
    draws = plain.bootstrap.draws.responses
    assert_close([plain.lower, plain.upper], np.quantile(draws, [0.05, 0.95], axis=-1), 1e-12)
    # The world that is sampled has the divisor T − k. A draw's error from it, added to the estimate, must be inside.
    true = plain.values * np.sqrt(200 / 193)
    assert_close(hall.lower, plain.values + true - plain.upper, 1e-9)
    draws = draws + (plain.values - true)[..., None]
    inside = (together.lower[..., None] - 1e-12 <= draws) & (draws <= together.upper[..., None] + 1e-12)
    assert_close(inside.all(axis=0).mean(axis=-1), np.full((3, 3), 0.9), 0.01)


def test_bias_correction_removes_kendalls_bias():
    data = simulate([[0.8]], [[1.0]], 80, np.random.default_rng(3))
    result = svarid.fit(Model(C="*"), data, lags=1)
    slope, draws = result.reduced_form.slopes[0, 0], result.bootstrap(1, bias_correction=True).draws
    assert (draws.truth.responses[1] / draws.truth.responses[0]).item() - slope == pytest.approx(
        (1 + 3 * slope) / 79, rel=0.25
    )


def test_neither_a_sign_nor_another_solution_widens_a_band():
    for K in (np.array([[1, 0, 2], [1, 1, 0], [0, 1, 1]]), np.sqrt([[4 / 3, 0, 3], [2 / 3, 3 / 2, 0], [0, 1 / 2, 2]])):
        white = np.linalg.qr(np.random.default_rng(0).standard_normal((20_000, 3)))[0] * 20_000**0.5
        result = svarid.fit(Model(K="* 0 *; * * 0; 0 * *"), white @ np.linalg.inv(K).T, lags=0, start={"K": K})
        assert_close(result.bootstrap(0, reps=300).A.se, result.A_se, 0.3)
    # The diagonal is nearly zero here, so that a rule of positive diagonals would flip half of the draws.
    result = svarid.fit(
        Model(C="* *; * 0"), simulate(np.zeros((2, 2)), [[0.01, 1], [1, 0]], 300, np.random.default_rng(0)), lags=1
    )
    assert result.bootstrap(0, reps=300).B.se.max() < 0.1


def test_failed_replications_are_counted_and_reported():
    data = simulate(np.zeros((2, 2)), [[1, 0], [0.05, 1]], 200, np.random.default_rng(4))
    result = svarid.fit(Model(C="b 0; 1/a^2 c"), data, lags=0)  # no maximum where the covariance is negative
    with pytest.warns(svarid.SvaridWarning, match="replications failed"):
        record = result.to_dict(1, bands="bootstrap", reps=60)
    assert 0 < record["bootstrap"]["failed"] < 30
    assert f"{record['bootstrap']['failed']} failed" in record["conventions"]["bands"]


def test_a_seed_gives_the_same_bands_whatever_the_workers():
    distributed = pytest.importorskip("distributed")
    result = svarid.fit(DEMAND)

    def lower(**options):
        return result.irf(4, "bootstrap", reps=600, **{"seed": 7} | options).lower.tolist()

    expected = lower()
    assert lower(jobs=2) == expected != lower(seed=8)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert lower(scheduler=cluster.scheduler_address) == expected
        with distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
            assert lower() == expected
            assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 2


def test_working_memory_does_not_grow_with_the_replications():
    result, extra = svarid.fit(CHOLESKY, growth(), lags=2), []
    for reps in (500, 500, 5000):
        tracemalloc.start()
        draws = result.bootstrap(20, reps=reps).irf().bootstrap.draws
        extra.append(tracemalloc.get_traced_memory()[1] - draws.responses.nbytes - 2 * draws.A.nbytes)
        tracemalloc.stop()
    assert extra[2] < 1.2 * extra[1]


def test_the_command_line_runs_a_bootstrap():
    printed = " ".join(
        run(
            "run", DEMAND, "--reps", 50, "--resampling", "block", "--interval", "hall", "--bias-correction"
        ).stdout.split()
    )
    assert "50 replications of a moving-block" in printed and "by the bootstrap" in printed
    assert run("run", DEMAND, "--reps", 10**7).exit_code == 2


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_long_run_shows_progress_and_stops_cleanly(tmp_path, jobs):
    terminal, end = os.openpty()
    command = [
        sys.executable,
        "-m",
        "svarid",
        "run",
        DEMAND,
        "--reps",
        "400000",
        "--horizon",
        "1",
        "--jobs",
        jobs,
        "--out",
        tmp_path / "out",
    ]
    process = subprocess.Popen(
        command,
        stdout=end,
        stderr=end,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    seen = b""
    os.set_blocking(terminal, False)
    for _ in range(1200):
        time.sleep(0.05)
        with contextlib.suppress(BlockingIOError):
            seen += os.read(terminal, 10**6)
        if process.poll() is not None:
            break
        if b"replications" in seen and command:
            command = os.killpg(process.pid, signal.SIGINT)
    process.kill()
    assert (process.wait(), b"of 400,000 replications" in seen, b"Traceback" in seen) == (130, True, False), seen
    assert not (tmp_path / "out").exists()
