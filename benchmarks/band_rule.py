"""Does the warning about delta and plain bootstrap bands come when those bands cover too seldom?

Each design is a recursive VAR in a random choice of the bundled series, with random lags and a random length. The
coverage of its 90% delta bands for h = 0 … 16 is simulated in 300 samples. A response counts until it has died away to
a twentieth of its peak.

    python benchmarks/band_rule.py [designs]

It prints one line for the designs that get the warning and one for the others. Each has the range of the designs' mean
coverage, the range of their worst cells, and the number whose worst cell is under 75%.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import svarid
from real_designs import LEVELS, SIX, recursive

HORIZON = 16
SERIES = SIX.join(LEVELS, rsuffix=" level").to_numpy()
# Columns of SERIES: the three growth rates and inflation, and a choice that includes persistent series.
NOT_PERSISTENT = [0, 1, 2, 3]
SOME_PERSISTENT = [0, 1, 3, 4, 5, 8]


class Coverage(NamedTuple):
    """The rates of coverage of one design, over the responses that count."""

    mean: float
    worst: float


def random_fit(generator: np.random.Generator) -> svarid.Result:
    """Return a recursive VAR that is fitted to the latest rows of some of the series, all chosen at random."""
    n = generator.choice([2, 2, 3, 3, 4, 6])
    lags = int(generator.choice([1, 1, 2, 2, 4, 8]))
    # Half of the small designs keep to the four series that are not persistent.
    avoids_persistence = n <= len(NOT_PERSISTENT) and generator.random() < 0.5
    candidates = NOT_PERSISTENT if avoids_persistence else SOME_PERSISTENT
    columns = generator.choice(candidates, n, replace=False)
    rows = generator.choice([100, 150, 200, 200])
    return svarid.fit(recursive(n, lags=lags), SERIES[-rows:, columns])


def is_alive(responses: np.ndarray) -> np.ndarray:
    """Return where a response (horizon, variable, shock) exceeds a twentieth of its peak, then or later."""
    largest_to_come = np.maximum.accumulate(np.abs(responses[::-1]))[::-1]
    peak = largest_to_come[0]
    return largest_to_come > peak / 20


def print_summary(label: str, designs: list[Coverage]) -> None:
    """Print the range of coverage in a group of designs."""
    means, worst = 100 * np.transpose(designs)
    print(
        f"{label}: {len(designs)} designs; mean coverage {means.min():.0f} to {means.max():.0f}%; "
        f"worst cell {worst.min():.0f} to {worst.max():.0f}%, under 75% in {(worst < 75).sum()}"
    )


def main(count: int = 120) -> None:
    warnings.simplefilter("ignore")
    generator = np.random.default_rng(0)
    warned = []
    not_warned = []
    for _ in range(count):
        result = random_fit(generator)
        coverage = result.coverage(HORIZON)
        irf = result.irf(HORIZON)
        rates = coverage.values[coverage.free & is_alive(irf.values)]
        group = warned if irf.warnings else not_warned
        group.append(Coverage(rates.mean(), rates.min()))
    print_summary("warned", warned)
    print_summary("not warned", not_warned)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
