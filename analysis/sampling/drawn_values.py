"""The values of a statistic in a set of draws, and the bands that are read from them.

The *centre* is the statistic at the estimate, less any bias correction. The *truth* is its value in the process that a
bootstrap sampled. The *tally* of a calibrated bootstrap counts how often its inner draws fall below the truth, and
serves to correct the levels of the quantiles (numeric/inference/calibration.py).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numeric.batches import FloatArray
from ...numeric.inference.calibration import calibrated_bands, critical_score, narrowing_power
from ...numeric.inference.intervals import Bands, bootstrap_bands, quantiles, tail_probabilities
from ...numeric.inference.measures import Measure
from ...report.text.results.paths import percentages
from ..estimation.record import Fit
from .options import BootstrapOptions
from .wording import DrawCounts, bootstrap_conventions


@dataclass(frozen=True, kw_only=True, eq=False)
class DrawnValues:
    """A statistic in each draw that was kept, with all that its bands need."""

    fit: Fit
    bands: str
    """Where the draws come from: "bootstrap", "calibrated" or "posterior"."""
    options: BootstrapOptions
    values: FloatArray
    """(…, draw): the draws are last, where they sort quickly."""
    counts: DrawCounts
    effective: float
    """How many independent draws these are worth, which under a posterior allows for repeats."""
    source: str
    """Words that end a sentence, such as "1,000 replications of a residual bootstrap (seed 0); none failed."."""
    warnings: tuple[str, ...]
    """The reasons to doubt the draws. They have not been issued."""
    centre: FloatArray | None = None
    """The statistic at the estimate, with no axis for the draws. Only a bootstrap has it, and `truth`."""
    truth: FloatArray | None = None
    tally: FloatArray | None = None
    """(3, …): the sums of a calibrated bootstrap's inner draws."""

    @property
    def unstable_share(self) -> float | None:
        """The share of the draws that `stable=True` dropped for an unstable VAR; None without that option."""
        return self.counts.unstable_share if self.options.stable else None

    @property
    def median(self) -> FloatArray:
        """The median of each cell over the draws, which is what a posterior reports as the value."""
        return quantiles(self.values, [0.5])[0]

    def conventions(self, levels: Sequence[float]) -> str:
        """Say in a few sentences how the bands at these `levels` are made, as summaries and reports quote it."""
        if self.bands == "posterior":
            return f"Bands are pointwise quantiles at {percentages(levels)}, from {self.source}"
        return bootstrap_conventions(self.fit, self.bands, self.options, self.counts, levels)

    @np.errstate(all="ignore")  # a cell that is not defined is NaN throughout
    def band(self, level: float) -> Bands:
        """Return the standard errors and the band at one `level`, of the kind that the option `interval` names.

        The statistic's first axis is read as a path, such as the horizons from 0. A sup-t band holds along that axis,
        and a calibrated band is corrected as that of a response is. A statistic with no path should have a first axis
        of length 1. Posterior draws and simulations have no truth, and get plain quantiles.
        """
        if self.centre is None or self.truth is None:
            lower, upper = quantiles(self.values, tail_probabilities([level]))
            return Bands(self.values.std(axis=-1), lower, upper)

        shape = self.truth.shape
        grid = _as_three_axes(shape)
        draws = self.values.reshape(*grid, -1)
        truth = self.truth.reshape(*grid, 1)
        interval = self.options.interval
        if self.bands == "calibrated":
            # An empty tally stands for no shift and no spread.
            sums = np.zeros((3, *grid)) if self.tally is None else self.tally.reshape(3, *grid)
            z = critical_score(draws, Measure(), interval, level)
            band = calibrated_bands(draws, truth, sums, narrowing_power(self.fit.reduced_form), Measure(), z)
        else:
            band = bootstrap_bands(draws, self.centre.reshape(*grid, 1), truth, Measure(), interval, level)
        return Bands(band.se.reshape(shape), band.lower.reshape(shape), band.upper.reshape(shape))


def _as_three_axes(shape: tuple[int, ...]) -> tuple[int, int, int]:
    """Return a statistic's shape as (path, row, column), which are the axes of responses.

    Missing axes get the length 1, and any beyond the third are merged into the columns.
    """
    path, rows, *columns = (*shape, 1, 1)
    return path, rows, int(np.prod(columns))
