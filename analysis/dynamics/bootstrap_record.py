"""The record of a bootstrap that has been run, from which its bands are read.

The record keeps three sets of values of A, B and the responses: the replications; the *centre*, which is the estimate,
less any bias correction; and the *truth*, which is the value in the process that was sampled. A calibrated bootstrap
also keeps *tallies*: sums with which its quantiles are corrected for the bias and spread of the estimates.

A *view* is a request for responses or variance shares. Its *measure* says which variables are cumulated, how the shocks
are scaled, and whether shares are wanted. A *blank* is NaN where a cell is not identified and zero elsewhere, so that
adding it hides such cells.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numeric.batches import FloatArray
from ...numeric.inference.calibration import calibrated_bands, calibrated_shares, critical_score, narrowing_power
from ...numeric.inference.intervals import Bands, bootstrap_bands, without_completion
from ...numeric.inference.measures import Measure
from ...numeric.inference.replications import ReplicationChunk, Replications
from ..assumptions.signs.stated_signs import cut_matrix
from ..estimation.record import Fit
from ..json_values import plain
from ..sampling.options import BootstrapOptions
from ..sampling.wording import DrawCounts, bootstrap_conventions, bootstrap_warnings
from .views import View


@dataclass(frozen=True, repr=False, eq=False)
class BootstrapRecord:
    """A bootstrap that has been run. The public `Bootstrap` adds the methods that return `Paths`."""

    result: Fit
    options: BootstrapOptions
    level: float
    """The level of the widest bands."""
    block_length: int
    """The length of the blocks that were resampled, which is 1 if there were none."""
    draws: Replications
    view: View
    """The impulses, the sizes of the shocks and the horizon that the draws were made for."""
    narrower: tuple[float, ...] = ()
    """The levels of any further bands."""

    @property
    def bands(self) -> str:
        """The name of the method, as a user gives it in `bands`: "calibrated" or "bootstrap".

        Only a calibrated bootstrap keeps tallies with its replications (`draws`), so they tell the two apart.
        """
        return "calibrated" if self.draws.tallies else "bootstrap"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the bands: failed replications, or data too short or persistent for a plain bootstrap."""
        return bootstrap_warnings(self.result, self.bands, self._counts)

    @property
    def unstable_share(self) -> float | None:
        """The share of the replications that `stable=True` dropped for an unstable VAR; None without that option."""
        return self._counts.unstable_share if self.options.stable else None

    @property
    def failed(self) -> int:
        """The number of replications whose structure could not be estimated or whose responses overflowed.

        They are left out of every band, so the user is warned if they are over 1% of all.
        """
        return self.draws.failed

    @property
    def A(self) -> Bands:
        """The bootstrap standard errors and the widest band of each cell of A, in the model A u = B e."""
        return self._matrix_bands("A")

    @property
    def B(self) -> Bands:
        """The bootstrap standard errors and the widest band of each cell of B, in the model A u = B e."""
        return self._matrix_bands("B")

    @property
    def impact(self) -> Bands:
        """The standard errors and the widest band of each cell of the impact matrix."""
        return self._matrix_bands("impact")

    def to_dict(self) -> dict[str, Any]:
        """The options, the counts and the bands of A and B, as values that JSON can hold."""
        options = self.options
        record = {
            "reps": options.reps,
            "seed": options.seed,
            "resampling": options.resampling,
            "interval": options.interval,
            "bias_correction": options.bias_correction,
            "fixed_beta": options.fixed_beta,
            "calibrated": self._is_calibrated,
            "block_length": self.block_length,
            "failed": self.failed,
            "inexact": self.draws.inexact,  # replications in which a just-identified model had no exact solution
            "A": vars(self.A),
            "B": vars(self.B),
            "unstable_share": self.unstable_share,
        }
        return plain(record)

    def __str__(self) -> str:
        """Say in a few sentences how the bands were made, as summaries and reports quote it."""
        return bootstrap_conventions(self.result, self.bands, self.options, self._counts, self._levels)

    def __repr__(self) -> str:
        return f"<Bootstrap: {self}>"

    def banded(self, view: View) -> dict[float, Bands]:
        """Return the bands of the responses or shares that the view asks for, at each level."""
        measure = view.measure
        arrays = [chunk.responses[: view.last + 1] for chunk in self._draws_centre_and_truth]
        unidentified = list(view.lost(self.result))
        blanks = np.zeros(arrays[0].shape[1:3])  # (variable, shock)
        blanks[:, unidentified] = np.nan
        if unidentified and measure.shares:
            # Shares need only the sum of squares of the unidentified responses, so `_bands` replaces them by its root.
            # That root can't be cumulated, so any cumulating is done first.
            arrays = [Measure(measure.cumulated).of_draws(responses) for responses in arrays]
            measure = Measure(shares=True)
        tally = None
        if self._is_calibrated:  # a cumulated variable takes the tallies of the running sums
            is_cumulated = np.isin(range(len(blanks)), measure.cumulated)[:, None]
            tally = np.where(is_cumulated, self.draws.tallies["cumulative"], self.draws.tallies["irf"])
        interval = self.options.interval
        return {level: self._bands(arrays, blanks, tally, measure, interval, level) for level in self._levels}

    @property
    def _is_calibrated(self) -> bool:
        """Whether the bands are corrected by tallies, and are not plain quantiles of the replications."""
        return self.bands == "calibrated"

    @property
    def _levels(self) -> list[float]:
        """The coverages at which bands are made, such as 0.9 and 0.68: the widest (`level`), then the `narrower`."""
        return [self.level, *self.narrower]

    @property
    def _draws_centre_and_truth(self) -> tuple[ReplicationChunk, ...]:
        """The replications, the centre and the truth, in the order in which `_bands` takes them.

        They come together so that a caller can cut the same part, such as A or the first horizons, out of each.
        """
        return self.draws, self.draws.centre, self.draws.truth

    @property
    def _counts(self) -> DrawCounts:
        """What became of the replications, for the words and the warnings."""
        draws = self.draws
        return DrawCounts(self.options.reps, draws.failed, draws.unstable, draws.inexact, self.block_length)

    def _matrix_bands(self, name: str) -> Bands:
        """Return the widest bands of the matrix "A", "B" or "impact", cut off where they would break a stated sign.

        If the model restricts a cell to be positive, for example, its band doesn't reach below zero.
        """
        if name == "impact":  # the responses at horizon 0
            arrays = [chunk.responses[:1] for chunk in self._draws_centre_and_truth]
        else:
            arrays = [getattr(chunk, name)[None] for chunk in self._draws_centre_and_truth]
        # A matrix is like a response with one horizon, so it has no path for a simultaneous band to hold.
        interval = "percentile" if self.options.interval == "sup-t" else self.options.interval
        blanks = getattr(self.result.blanks, name)
        bands = self._bands(arrays, blanks, self.draws.tallies.get(name), Measure(), interval, self.level)
        lower, upper = cut_matrix(self.result, name, (bands.lower[0], bands.upper[0]))
        return Bands(bands.se[0], lower, upper)

    def _bands(
        self,
        arrays: list[FloatArray],
        blanks: FloatArray,
        tally: FloatArray | None,
        measure: Measure,
        interval: str,
        level: float,
    ) -> Bands:
        """Return the standard errors and the band at one `level`, with NaN where `blanks` (row, column) has it.

        `arrays` holds the replications, the centre and the truth, each as (horizon, row, column, draw), and the
        `measure` is applied to them. `interval` is "percentile", "hall" or "sup-t". The bands are calibrated if there
        is a `tally`.
        """
        is_unidentified = np.isnan(blanks)
        if is_unidentified.any():  # those cells are arbitrary, so each row keeps only the root of their sum of squares
            arrays = [without_completion(array, is_unidentified, measure) for array in arrays]
        draws, centre, truth = arrays
        if tally is None:
            bands = bootstrap_bands(draws, centre, truth, measure, interval, level)
        elif measure.shares:
            bands = calibrated_shares(draws, measure, critical_score(draws, measure, interval, level))
        else:
            z = critical_score(draws, measure, interval, level)  # the normal quantile of the band's upper end
            # The narrowing power says how far the band's width follows the spread that the tallies measured.
            bands = calibrated_bands(draws, truth, tally, narrowing_power(self.result.reduced_form), measure, z)
        return Bands(bands.se + blanks, bands.lower + blanks, bands.upper + blanks)
