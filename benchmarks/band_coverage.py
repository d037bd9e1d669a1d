"""How often 90% bands hold the true response: python benchmarks/band_coverage.py [samples]

Samples have 200 observations, and each bootstrap 499 replications. Pointwise bands are averaged over the
responses at h = 0 … 8 that the model doesn't fix. A sup-t band counts only if it holds the whole path.
"""

import sys
import warnings

import numpy as np

import svarid
from inference import DESIGNS, Design

SHORT_RUN = Design(
    svarid.Model(A="1 0 0; * 1 *; 0 * 1", B="* 0 0; 0 * 0; 0 0 *", lags=1),
    np.array([[0.7, 0.1, 0], [0.2, 0.6, 0.1], [0, 0.2, 0.5]]),
    np.linalg.inv([[1, 0, 0], [-0.8, 1, 0.3], [0, -0.5, 1]]),
)
STUDIES = {
    "short-run": SHORT_RUN,
    "long-run": DESIGNS["long run, just-identified"],
    "cointegrated": DESIGNS["VECM, over-identified"],
}
METHODS = {
    "delta method": {"bands": "delta"},
    "percentile": {},
    "Hall": {"interval": "hall"},
    "percentile, bias-corrected": {"bias_correction": True},
    "percentile, wild": {"resampling": "wild"},
    "percentile, moving-block": {"resampling": "block"},
    "sup-t, whole path": {"interval": "sup-t"},
}


def coverage(design: Design, samples: int, methods: dict[str, dict], reps: int = 499) -> dict[str, float]:
    generator, hits = np.random.default_rng(0), {name: [] for name in methods}
    truth = np.array([np.linalg.matrix_power(design.slopes, h) @ design.impact for h in range(9)])
    for seed in range(samples):
        result = svarid.fit(design.model, design.sample(200, generator))
        for name, options in methods.items():
            irf = result.irf(8, **{"bands": "bootstrap", "reps": reps, "seed": seed} | options)
            inside = (irf.lower - 1e-9 <= truth) & (truth <= irf.upper + 1e-9)
            hits[name].append(inside.all(axis=0).mean() if "sup-t" in name else inside[irf.se > 1e-9].mean())
    return {name: float(np.mean(found)) for name, found in hits.items()}


def main(samples: int = 300) -> None:
    warnings.simplefilter("ignore")
    found = {name: coverage(design, samples, METHODS) for name, design in STUDIES.items()}
    print("| band | " + " | ".join(found) + " |")
    for method in METHODS:
        print(f"| {method} | " + " | ".join(f"{shares[method]:.0%}" for shares in found.values()) + " |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
