"""The workloads beside tsecon and statsmodels, in one run on one thread: python benchmarks/speed.py [canada.csv]

It needs `pip install tsecon statsmodels`. gretl's SVAR add-on can't be installed with pip, so its times are
those of an earlier measurement, scaled by tsecon's time for W4 here over tsecon's time there. W1 to W3 use
the Canadian data of R's vars if the file is given or is in ../shared, and otherwise US data of that size.
"""

# ruff: noqa: E402 (the thread counts must be set before the libraries load)
import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[_variable] = "1"

import random
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import tsecon
from flint import nmod_mat
from statsmodels.tsa.api import SVAR

import svarid
from random_models import pattern

THEN = {"tsecon W4": 0.27, "gretl W1": 0.0020, "gretl W2": 0.62, "gretl W3": 0.41, "gretl W5": 6.8}
A, B = "1 0 0 0; * 1 0 0; * 0 1 0; * 0 * 1", "* 0 0 0; 0 * 0 0; 0 0 * 0; 0 0 0 *"
SVEC = {"B": "* * * *; * * * *; * * * *; * 0 * *", "long_run": "* 0 0 0; * * * 0; * * * 0; * * * 0"}
US = svarid.us_macro()
Job = Callable[[], object]


def seconds(*jobs: Job, rounds: int = 7) -> list[float]:
    """The least CPU time of each job. They take turns, so that a slow spell hits all alike."""
    times = np.empty((rounds + 1, len(jobs)))
    for row in times:
        for k, job in enumerate(jobs):
            started = time.process_time()
            job()
            row[k] = time.process_time() - started
    return list(times[1:].min(axis=0))


def peak_bytes(job: Job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def report(name: str, ours: float, theirs: float, peer: str, target: float) -> None:
    print(f"{name:44} {1000 * ours:8.2f} ms  {theirs / ours:6.1f} times as fast as {peer} (target {target})")


def four_series() -> pd.DataFrame:
    path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared/data/canada.csv"
    if path.exists():
        return svarid.read_data(path)
    print("Using US data in place of the Canadian.")
    levels = (100 * np.log(US[["realcons", "realgdp", "realdpi"]])).assign(unemp=US["unemp"])
    return levels.iloc[-84:].set_axis(["e", "prod", "rw", "U"], axis=1)


def workloads() -> None:
    frame = four_series()
    six = (100 * np.log(US[["realgdp", "realcons", "realinv"]]).diff()).join(US[["infl", "unemp", "tbilrate"]]).dropna()
    masks = [np.array([row.split() for row in text.replace("*", "E").split(";")]) for text in (A, B)]

    def fit() -> svarid.Result:
        result = svarid.fit(svarid.Model(A=A, B=B), frame, lags=2)
        assert result.A_se.any()
        return result

    def svec(fixed: bool) -> object:
        terms = ["constant", "restricted trend"]
        model = svarid.Model(**SVEC, variables=["prod", "e", "U", "rw"], rank=1, lags=3, deterministic=terms)
        return svarid.fit(model, frame).irf(20, "bootstrap", reps=500, fixed_beta=fixed)

    w4, peer = seconds(
        lambda: svarid.fit(svarid.Model(C=pattern(np.tri(6) > 0)), six, lags=4).irf(20, "bootstrap", reps=2000),
        lambda: tsecon.var_irf_bands(six.to_numpy(), lags=4, horizon=20, orth=True, method="bootstrap", n_boot=2000),
    )
    gretl = {name: value * peer / THEN["tsecon W4"] for name, value in THEN.items()}
    w1, theirs = seconds(
        lambda: [fit() for _ in range(20)],
        lambda: [SVAR(frame, "AB", A=masks[0].copy(), B=masks[1].copy()).fit(maxlags=2) for _ in range(20)],
    )
    w2, w3, w3_free = seconds(lambda: fit().irf(20, "bootstrap", reps=500), lambda: svec(True), lambda: svec(False))
    (w5,) = seconds(lambda: svarid.check(svarid.Model(C=pattern(np.tri(30) > 0))))
    report("W1 model, check and fit", w1 / 20, theirs / 20, "statsmodels", 8)
    report("W1", w1 / 20, gretl["gretl W1"], "gretl, scaled", 1)
    report("W2 AB-model, 500 replications", w2, gretl["gretl W2"], "gretl, scaled", 5)
    report("W3 SVECM, 500 replications, beta fixed", w3, gretl["gretl W3"], "gretl, scaled", 3)
    report("W3 with beta re-estimated", w3_free, gretl["gretl W3"], "gretl, scaled", 0)
    report("W4 recursive, 2,000 replications", w4, peer, "tsecon", 2.5)
    report("W5 exact check, n = 30", w5, gretl["gretl W5"], "gretl, scaled", 30)


def instrumented() -> None:
    if not (path := Path(__file__).resolve().parents[2] / "shared/data/gk2015.csv").exists():
        print("W12 needs Gertler and Karadi's data in ../shared.")
        return
    frame, names = svarid.read_data(path), ["gs1", "logcpi", "logip", "ebp"]
    frame.loc[:"1990-12", "ff4_tc"] = np.nan
    y, z = frame[names].to_numpy(), frame["ff4_tc"].to_numpy()

    def ours() -> object:
        result = svarid.fit(svarid.Model(C="free", variables=names, instruments={"ff4_tc": "e1"}), frame, lags=12)
        return result.irf(48, "bootstrap", 0.68, scale="unit", reps=2000)

    times = seconds(ours, lambda: tsecon.proxy_svar_bands(y, z, lags=12, horizon=48, n_boot=2000))
    report("W12 instrument, 2,000 moving-block draws", *times, "tsecon", 3)


def signs() -> None:
    if not (path := Path(__file__).resolve().parents[2] / "shared/data/uhlig2005.csv").exists():
        print("W13 and W14 need Uhlig's data in ../shared.")
        return
    frame = svarid.read_data(path)[["y", "yd", "p", "i", "rnb", "rt"]]
    lines = ["response[yd:p, 1, 0:5] <= 0", "response[i, 1, 0:5] >= 0", "response[rnb, 1, 0:5] <= 0"]
    narrow = [*lines, "impact[y:yd, 1] <= 0", "impact[y:yd, 1] >= -0.0015*impact[i, 1]"]
    theirs = [(v, 0, h, s) for h in range(6) for v, s in [(1, "-"), (2, "-"), (3, "+"), (4, "-")]]
    y, options = frame.to_numpy(), {"lags": 12, "horizon": 60, "lambda1": 1e3}

    def fit(signs: list[str]) -> svarid.Result:
        return svarid.fit(svarid.Model(variables=list(frame), signs=signs), frame, lags=12)

    jobs = [lambda: fit(lines).irf(60), lambda: fit(narrow).irf(60)]
    w13, rare, peer = seconds(*jobs, lambda: tsecon.sign_restricted_svar(y, theirs, n_draws=1000, **options), rounds=3)
    report("W13 signs, 1,000 posterior draws", w13, peer, "tsecon", 4)
    label, sizes = f"the same, accepting {fit(narrow).acceptance:.0e}", list(map(peak_bytes, jobs))
    print(f"{label:44} {1000 * rare:8.2f} ms  {rare / w13:6.1f} times W13 (10); memory {sizes[1] / sizes[0]:.1f}")
    result = fit(lines)
    w14, peer = seconds(
        lambda: result.irf(60, "robust", reps=100),
        lambda: tsecon.robust_svar_bounds(y, theirs, n_draws=1, **options),
        rounds=1,
    )
    report("W14 robust bounds, for each draw", w14 / 100, peer, "tsecon", 300)


def large_check() -> None:
    eye, (rows, columns) = np.eye(40, dtype=bool), np.indices((40, 40))
    ahead = (columns - rows) % 40
    free = (ahead > 0) & ((ahead < 20) | ((ahead == 20) & (rows < 20)))
    keys = {"A": pattern(free, eye.astype(int)), "B": pattern(eye)}
    assert svarid.check(svarid.Model(**keys)).status == "just-identified"
    prime, generator = 2**61 - 1, random.Random(0)
    bare = nmod_mat(820, 820, [generator.randrange(prime) for _ in range(820**2)], prime)
    ours, rank = seconds(lambda: svarid.check(svarid.Model(**keys)), bare.rank, rounds=3)
    print(
        f"{'W5 exact check, n = 40, non-recursive':44} {1000 * ours:8.2f} ms  {ours / rank:6.1f} times a bare "
        "rank (at most 5)"
    )


def scaling() -> None:
    generator = np.random.default_rng(0)
    data, model = generator.standard_normal((2000, 4)), svarid.Model(A=A, B=B, lags=2)

    def bootstrap(rows: int = 200, reps: int = 1000, horizon: int = 20) -> Job:
        return lambda: svarid.fit(model, data[:rows]).irf(horizon, "bootstrap", reps=reps)

    def delta(horizon: int) -> Job:
        return lambda: svarid.fit(model, data[:200]).dynamics(horizon)

    for name, small, large in (
        ("rows", bootstrap(), bootstrap(rows=2000)),
        ("replications", bootstrap(), bootstrap(reps=10_000)),
        ("horizon, bootstrap", bootstrap(), bootstrap(horizon=200)),
        ("horizon, delta method", delta(40), delta(400)),
    ):
        few, many = seconds(small, large, rounds=5)
        print(
            f"ten times the {name:30} {many / few:5.1f} times the time, "
            f"{peak_bytes(large) / peak_bytes(small):.1f} times the memory (at most 12)"
        )
    result = svarid.fit(svarid.Model(C=pattern(np.tri(20) > 0)), generator.standard_normal((600, 20)), lags=12)
    started = time.process_time()
    peak = peak_bytes(lambda: result.dynamics(40))
    print(
        f"delta bands, n = 20, 12 lags, h = 40: {peak / 2**20:.0f} MB (under 1,024), "
        f"{time.process_time() - started:.1f} s"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    workloads()
    instrumented()
    signs()
    large_check()
    scaling()
