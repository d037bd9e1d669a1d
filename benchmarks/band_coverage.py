"""How often bands hold the truth in designs fitted to real data: python benchmarks/band_coverage.py [samples]

Rates are in per cent, as the mean and then the worst of the cells at h = 0 … 16 that the model doesn't fix.
A width is the median, over cells and samples, of the band's width over the percentile band's.
"""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

import svarid
from real_designs import DESIGNS, print_rows, sample, truth

HORIZON, REPS = 16, 499


def study(true: svarid.Result, samples: int, garch: bool = False, reps: int = REPS) -> dict[str, np.ndarray]:
    """For each band, the rate of each free cell; and under "width", the relative widths."""
    generator, found = np.random.default_rng(20), defaultdict(list)
    responses, shares = true.irf(HORIZON, "none").values, true.fevd(HORIZON, "none").values
    free = np.abs(responses) > 1e-9 * np.abs(responses).max(axis=2, keepdims=True)
    for seed in range(samples):
        result = svarid.fit(true.model, sample(true, generator, garch))
        signs = np.sign(np.linalg.solve(true.impact, result.impact).diagonal())
        options = {"reps": reps, "seed": seed, "resampling": "block" if garch else "residual"}
        draws = result.bootstrap(HORIZON, bands="calibrated", **options)
        irf, plain = draws.irf(), result.irf(HORIZON, "bootstrap", **options | {"reps": 199})
        tried = {
            "delta": (result.irf(HORIZON), responses * signs, free),
            "percentile": (plain, responses * signs, free),
            "90": (irf, responses * signs, free),
            "68": (replace(draws, level=0.68).irf(), responses * signs, free),
        }
        if not garch:
            tried["cumulated"] = (draws.irf(True), responses.cumsum(axis=0) * signs, free)
            tried["shares"] = (draws.fevd(), shares, (shares > 1e-18) & (shares < 1 - 1e-12))
        for name, (band, value, cells) in tried.items():
            found[name].append(((band.lower <= value) & (value <= band.upper))[cells])
        matrices = ((draws.A, true.A, true.A_se), (draws.B, true.B * signs, true.B_se))
        found["A, B"].append(np.hstack([((b.lower <= x) & (x <= b.upper))[se > 1e-9] for b, x, se in matrices]))
        found["width"].append((irf.upper - irf.lower)[free] / (plain.upper - plain.lower)[free])
    return {name: np.median(own) if name == "width" else np.mean(own, axis=0) for name, own in found.items()}


def row(name: str, columns: list[str], samples: int, garch: bool) -> list[str] | None:
    if (true := truth(*DESIGNS[name])) is None:
        return None
    found = study(true, samples, garch)
    rates = {key: f"{100 * own.mean():.1f}, {100 * own.min():.0f}" for key, own in found.items()}
    return [name, *(f"{found[key]:.2f}" if key == "width" else rates[key] for key in columns)]


def main(samples: int = 500) -> None:
    usual = ["delta", "percentile", "90", "68", "width"]
    for title, columns, garch in (("Gaussian", [*usual, "cumulated", "shares", "A, B"], False), ("GARCH", usual, True)):
        print(f"\n{title} errors")
        print_rows(["design", *columns], row, [(name, columns, samples, garch) for name in DESIGNS])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
