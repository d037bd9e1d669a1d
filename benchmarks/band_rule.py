"""Does the warning about delta and plain bootstrap bands come when it should? python benchmarks/band_rule.py [designs]

Each design is a recursive VAR in random bundled series, lags and dates, with 300 samples of 90% delta bands for
h = 0 … 16. A response counts until it has died away to a twentieth of its peak.
"""

import sys
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

import svarid
from real_designs import LEVELS, SIX, recursive


def main(count: int = 120) -> None:
    warnings.simplefilter("ignore")
    generator, found = np.random.default_rng(0), {True: [], False: []}
    series = SIX.join(LEVELS, rsuffix=" level").to_numpy()
    for _ in range(count):
        n, lags = generator.choice([2, 2, 3, 3, 4, 6]), int(generator.choice([1, 1, 2, 2, 4, 8]))
        # Half of the small designs keep to the four series that are not persistent.
        pool = [0, 1, 2, 3] if n <= 4 and generator.random() < 0.5 else [0, 1, 3, 4, 5, 8]
        columns = generator.choice(pool, n, replace=False)
        result = svarid.fit(recursive(n, lags=lags), series[-generator.choice([100, 150, 200, 200]) :, columns])
        coverage, irf = result.coverage(16), result.irf(16)
        to_come = np.maximum.accumulate(np.abs(irf.values[::-1]))[::-1]
        rates = coverage.values[coverage.free & (to_come > to_come[0] / 20)]
        found[bool(irf.warnings)].append((rates.mean(), rates.min()))
    for warned, rates in found.items():
        means, worst = 100 * np.transpose(rates)
        print(
            f"{'warned' if warned else 'not warned'}: {len(rates)} designs; mean coverage {means.min():.0f} to "
            f"{means.max():.0f}%; worst cell {worst.min():.0f} to {worst.max():.0f}%, under 75% in {(worst < 75).sum()}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
