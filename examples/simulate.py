"""Makes the simulated series of the examples: python examples/simulate.py"""

from pathlib import Path

import numpy as np
import pandas as pd

BURNT = 100


def simulated(slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """`slopes` is (lag, equation, variable)."""
    values = residuals.copy()
    for t in range(len(slopes), len(values)):
        values[t] += sum(slope @ values[t - lag] for lag, slope in enumerate(slopes, 1))
    return values


def write(name: str, columns: dict[str, np.ndarray]) -> None:
    frame = pd.DataFrame(columns)[BURNT:]
    frame.index = pd.period_range("1975Q1", periods=len(frame), freq="Q", name="quarter")
    table = frame.to_csv(float_format="%.3f", lineterminator="\n")
    Path(__file__).with_name(name).write_text("# Simulated by simulate.py. These are not real data.\n" + table)


def small_open_economy() -> None:
    first = [
        [0.8, -0.1, 0, 0, 0],
        [0.2, 0.8, 0, 0, 0],
        [0.3, -0.1, 0.6, 0, -0.15],
        [0.05, 0, 0.2, 0.6, -0.05],
        [0, 0.2, 0.15, 0.2, 0.6],
    ]
    second = np.diag([-0.1, -0.05, 0.1, 0.1, 0.05])
    impact = [
        [0.6, 0, 0, 0, 0],
        [0.1, 0.3, 0, 0, 0],
        [0.25, 0, 0.6, 0, 0],
        [0, 0, 0.1, 0.5, 0],
        [0, 0.15, 0.1, 0.1, 0.35],
    ]
    shocks = np.random.default_rng(1).standard_normal((BURNT + 200, 5))
    values = simulated(np.array([first, second]), shocks @ np.transpose(impact)) + np.array([0, 3, 0, 2.5, 4])
    write("small-open-economy.csv", dict(zip(["world_gap", "world_rate", "gap", "inflation", "rate"], values.T)))


def instrument() -> None:
    """The surprise is the third shock plus noise. It starts late, and is zero in a quarter of the periods."""
    slopes = [[0.75, 0, -0.2], [0.15, 0.65, -0.1], [0.15, 0.2, 0.7]]
    impact = [[0.6, -0.2, -0.15], [0.2, 0.5, -0.05], [0.2, 0.15, 0.4]]
    generator = np.random.default_rng(2)
    shocks = generator.standard_normal((BURNT + 200, 3))
    values = simulated(np.array([slopes]), shocks @ np.transpose(impact)) + np.array([0, 2.5, 4])
    surprise = 0.1 * (shocks[:, 2] + generator.standard_normal(len(shocks)))
    surprise[generator.random(len(shocks)) < 0.25], surprise[: BURNT + 40] = 0, np.nan
    write("instrument.csv", dict(zip(["gap", "inflation", "rate", "surprise"], [*values.T, surprise])))


if __name__ == "__main__":
    small_open_economy()
    instrument()
