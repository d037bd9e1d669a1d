"""Does the sampler find the right posterior where only one rotation in ten million meets the signs?

The model is Kilian and Murphy's (2014) oil market. Its admissible share of rotations, and the posterior of the oil
price's responses under several seeds, are compared with those of separate code. The model, its data and those figures
can't be distributed, and are read from ../shared.

    python benchmarks/narrow_signs.py [seeds]

It prints the time of the fit and the admissible share. For each seed it prints the effective number of draws, the
largest difference from the reference and the time. The exit code is 1 if any figure is outside its tolerance.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

import svarid

SHELF = Path(__file__).resolve().parents[2] / "shared" / "shelf"
MONTHS = [0, 4, 12]  # the horizons of the reference
NAMED_SHOCKS = 3  # the first shocks, which have signs


def references() -> list[dict]:
    """Return the separate code's quantiles of the price's responses, and log₁₀ of the admissible share.

    Each is a dict with its "values" and its "tolerance".
    """
    expected = json.loads((SHELF / "expected.json").read_text(encoding="utf-8"))
    return expected["kilian_murphy2014"]


def largest_gap(irf: svarid.Paths) -> float:
    """Return the largest difference between the reference and the quantiles of the oil price's responses.

    `irf` must have 68% bands, so that their ends and its values are the 16%, 84% and 50% quantiles.
    """
    reference, _ = references()
    price = irf.variables.index("rpo")
    quantiles = np.array([irf.lower, irf.values, irf.upper])[:, MONTHS, price, :NAMED_SHOCKS]
    return float(np.abs(quantiles - reference["values"]).max())


def main(seeds: int = 3) -> None:
    quantiles, log_share = references()
    started = time.process_time()
    result = svarid.fit(SHELF / "kilian_murphy2014.toml")
    print(f"fit: {time.process_time() - started:.1f} s")
    print(f"admissible share: {result.acceptance:.3g}, against {10 ** log_share['values']:.3g}")
    is_right = abs(np.log10(result.acceptance) - log_share["values"]) < log_share["tolerance"]

    for seed in range(seeds):
        started = time.process_time()
        irf = result.irf(max(MONTHS), level=0.68, seed=seed)
        difference = largest_gap(irf)
        is_right &= difference < quantiles["tolerance"]
        print(
            f"seed {seed}: {irf.effective_draws:.0f} effective draws; the largest gap is {difference:.2f}, "
            f"of {quantiles['tolerance']} allowed; {time.process_time() - started:.1f} s",
            flush=True,
        )
    sys.exit(0 if is_right else 1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
