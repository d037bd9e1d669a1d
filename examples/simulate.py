"""Where do the simulated series of the examples come from?

Two examples need data that the bundled US series can't give: a small open economy, and a policy shock with an
instrument. Each set is 200 quarters of a seeded Gaussian VAR that meets its example's assumptions.

    python examples/simulate.py

It prints nothing, and writes small-open-economy.csv and instrument.csv beside this file.
"""

from pathlib import Path

import numpy as np
import pandas as pd

QUARTERS = 200
BURN_IN = 100  # rows that are dropped, so that the series forget their start


def simulated(slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return the series y(t) = A₁y(t−1) + … + Aₚy(t−p) + u(t), whose first p rows are the residuals themselves.

    `slopes` is (lag, equation, variable). The residuals and the series are (row, variable).
    """
    values = residuals.copy()
    for t in range(len(slopes), len(values)):
        values[t] += sum(slope @ values[t - lag] for lag, slope in enumerate(slopes, 1))
    return values


def write_series(file_name: str, columns: list[str], values: np.ndarray) -> None:
    """Write series (row, column) as a quarterly CSV file beside this one, without their rows of burn-in."""
    quarters = pd.period_range("1975Q1", periods=QUARTERS, freq="Q", name="quarter")
    frame = pd.DataFrame(values[BURN_IN:], index=quarters, columns=columns)
    table = frame.to_csv(float_format="%.3f", lineterminator="\n")
    Path(__file__).with_name(file_name).write_text("# Simulated by simulate.py. These are not real data.\n" + table)


def write_small_open_economy() -> None:
    """Write a VAR(2) in two world series and three domestic ones. The domestic series never move the world's."""
    first_lag = [
        [0.8, -0.1, 0, 0, 0],
        [0.2, 0.8, 0, 0, 0],
        [0.3, -0.1, 0.6, 0, -0.15],
        [0.05, 0, 0.2, 0.6, -0.05],
        [0, 0.2, 0.15, 0.2, 0.6],
    ]
    second_lag = np.diag([-0.1, -0.05, 0.1, 0.1, 0.05])
    impact = [
        [0.6, 0, 0, 0, 0],
        [0.1, 0.3, 0, 0, 0],
        [0.25, 0, 0.6, 0, 0],
        [0, 0, 0.1, 0.5, 0],
        [0, 0.15, 0.1, 0.1, 0.35],
    ]
    means = np.array([0, 3, 0, 2.5, 4])
    shocks = np.random.default_rng(1).standard_normal((BURN_IN + QUARTERS, 5))
    values = simulated(np.array([first_lag, second_lag]), shocks @ np.transpose(impact)) + means
    write_series("small-open-economy.csv", ["world_gap", "world_rate", "gap", "inflation", "rate"], values)


def write_instrument() -> None:
    """Write a VAR(1) in three series, and a surprise that is an instrument for its third shock.

    The surprise is that shock plus noise. It starts ten years late, and is zero in a quarter of the periods.
    """
    first_lag = [[0.75, 0, -0.2], [0.15, 0.65, -0.1], [0.15, 0.2, 0.7]]
    impact = [[0.6, -0.2, -0.15], [0.2, 0.5, -0.05], [0.2, 0.15, 0.4]]
    means = np.array([0, 2.5, 4])
    generator = np.random.default_rng(2)
    shocks = generator.standard_normal((BURN_IN + QUARTERS, 3))
    values = simulated(np.array([first_lag]), shocks @ np.transpose(impact)) + means

    noise = generator.standard_normal(len(shocks))
    surprise = 0.1 * (shocks[:, 2] + noise)
    surprise[generator.random(len(shocks)) < 0.25] = 0
    surprise[: BURN_IN + 40] = np.nan
    write_series("instrument.csv", ["gap", "inflation", "rate", "surprise"], np.column_stack([values, surprise]))


if __name__ == "__main__":
    write_small_open_economy()
    write_instrument()
