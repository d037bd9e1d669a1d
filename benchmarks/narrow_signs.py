"""Kilian and Murphy's (2014) oil market, where one rotation in ten million meets the signs, under several seeds.

    python benchmarks/narrow_signs.py [seeds]

The posterior of the oil price's response and the admissible share are compared with those of separate code. The model,
its data and those figures can't be distributed, and are read from ../shared.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np

import svarid

SHELF = Path(__file__).resolve().parents[2] / "shared" / "shelf"
MONTHS = [0, 4, 12]


def references() -> list[dict]:
    """The quantiles of the price's response, and the logarithm of the admissible share, each with its tolerance."""
    return json.loads((SHELF / "expected.json").read_text(encoding="utf-8"))["kilian_murphy2014"]


def largest_gap(irf: svarid.Paths) -> float:
    """Between the 16%, 50% and 84% quantiles of the price's responses to the three shocks, and the reference."""
    price = irf.variables.index("rpo")
    quantiles = np.array([irf.lower, irf.values, irf.upper])[:, MONTHS, price, :3]
    return float(np.abs(quantiles - references()[0]["values"]).max())


def main(seeds: int = 3) -> None:
    quantiles, share = references()
    started = time.process_time()
    result = svarid.fit(SHELF / "kilian_murphy2014.toml")
    print(f"fit: {time.process_time() - started:.1f} s")
    print(f"admissible share: {result.acceptance:.3g}, against {10 ** share['values']:.3g}")
    is_right = abs(np.log10(result.acceptance) - share["values"]) < share["tolerance"]
    for seed in range(seeds):
        started = time.process_time()
        irf = result.irf(max(MONTHS), level=0.68, seed=seed)
        is_right &= largest_gap(irf) < quantiles["tolerance"]
        print(
            f"seed {seed}: {irf.effective_draws:.0f} effective draws; the largest gap is {largest_gap(irf):.2f}, "
            f"of {quantiles['tolerance']} allowed; {time.process_time() - started:.1f} s",
            flush=True,
        )
    sys.exit(0 if is_right else 1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
