"""The options of a bootstrap, and the record of one that has been run, from which its bands are read.

The record keeps three sets of values of A, B and the responses: the replications; the *centre*, which is the estimate,
less any bias correction; and the *truth*, which is the value in the process that was sampled. A calibrated bootstrap
also keeps *tallies*: sums with which its quantiles are corrected for the bias and spread of the estimates.

A *view* is a request for responses or variance shares. Its *measure* says which variables are cumulated, how the shocks
are scaled, and whether shares are wanted. A *blank* is NaN where a cell is not identified and zero elsewhere, so that
adding it hides such cells. A *kind* of assumption is a means of identification, such as "instruments".
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model import Model, ModelError, limits
from ...model.keys import BootstrapKeys
from ...model.reduced_restrictions import names_in
from ...model.syntax.values import read_choice
from ...numeric.batches import FloatArray
from ...numeric.inference.calibration import calibrated_bands, calibrated_shares, critical_score, narrowing_power
from ...numeric.inference.intervals import INTERVALS, Bands, bootstrap_bands, without_completion
from ...numeric.inference.measures import Measure
from ...numeric.inference.replications import ReplicationChunk, Replications
from ...numeric.reduced.resampling import RESAMPLING
from ...report.text.results.paths import percentages
from ..assumptions.registry import ROOMS, assumptions_of
from ..assumptions.signs.stated_signs import cut_matrix
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings
from ..json_values import plain
from .views import View

_INTERVAL_NAMES = {"percentile": "pointwise percentile", "hall": "pointwise Hall", "sup-t": "simultaneous (sup-t)"}
_ALL_CORES = -1  # as a number of `jobs`


@dataclass(frozen=True)
class BootstrapOptions:
    """The options of bands that are made from draws. `Result.irf` describes each."""

    reps: int = 1000
    seed: int = 0
    resampling: str = "residual"
    block_length: int | None = None
    interval: str = "percentile"
    bias_correction: bool = False
    fixed_beta: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    progress: bool | None = None

    @staticmethod
    def read(given: Mapping[str, Any], has_instruments: bool = False) -> "BootstrapOptions":
        """Pick the bootstrap's options out of `given`, and check them. Instruments make block resampling the default.

        svarid itself calls `read_options`; this form is kept for programs written for earlier releases.
        """
        return read_options(given, ["instruments"] if has_instruments else [])


def read_options(given: Mapping[str, Any], kinds: Iterable[str]) -> BootstrapOptions:
    """Pick the options of a bootstrap or a posterior out of `given`, and check them. None stands for the default.

    `kinds` names the model's kinds of assumption, which may have their own default for `resampling`, or refuse one.
    Instruments, for example, are resampled in blocks, and refuse the wild bootstrap.
    """
    stated = {key: given[key] for key in BootstrapKeys.__annotations__ if given.get(key) is not None}
    options = BootstrapOptions(**stated)
    reps = limits.whole_number(options.reps, "reps", 2, limits.REPLICATIONS)
    seed = limits.whole_number(options.seed, "seed", 0, limits.SEED)
    jobs = options.jobs
    if jobs not in (None, _ALL_CORES):
        jobs = limits.whole_number(jobs, "jobs", 1, limits.JOBS)
    resampling = _read_resampling(given.get("resampling"), kinds)
    if options.block_length is not None and resampling != "block":
        raise ModelError('block_length belongs to the moving-block bootstrap. Set resampling to "block".')
    interval = read_choice(options.interval, "interval", INTERVALS)
    return replace(options, reps=reps, seed=seed, jobs=jobs, resampling=resampling, interval=interval)


def bootstrap_options(model: Model, given: Mapping[str, Any]) -> BootstrapOptions:
    """Pick the options of a bootstrap or a posterior out of `given`, checked, with defaults that suit the model."""
    return read_options(given, [assumption.kind for assumption in model.structure.assumptions])


def _read_resampling(given: Any, kinds: Iterable[str]) -> str:
    """Return how residuals are to be drawn ("residual", "wild" or "block"): as `given`, or else by the model's default.

    Raises ModelError for a way that is unknown, or that an assumption makes invalid, as instruments do "wild".
    """
    assumptions = [ROOMS[kind]() for kind in kinds]  # for each kind, the object that knows its rules
    usual = BootstrapOptions.resampling
    for assumption in assumptions:
        usual = assumption.usual_resampling or usual
    resampling = read_choice(usual if given is None else given, "resampling", RESAMPLING)
    for assumption in assumptions:
        assumption.check_resampling(resampling)
    return resampling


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
        doubts = tuple(band_warnings(self.result, self.bands))  # `result` is the fit, and `bands` the method's name
        if not self.failed:
            return doubts
        failures = f"{self.failed} of {self.options.reps} bootstrap replications failed, and are left out of the bands."
        return (failures, *doubts)

    @property
    def failed(self) -> int:
        """The number of replications whose structure could not be estimated or whose responses overflowed.

        They are left out of every band, so the user is warned of them.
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
        }
        return plain(record)

    def __str__(self) -> str:
        """Say in a few sentences how the bands were made, as summaries and reports quote it."""
        draws = self.draws
        interval = _INTERVAL_NAMES[self.options.interval]
        if self._is_calibrated:
            interval = "calibrated " + interval.removesuffix(" percentile")
        words = f"Bands are {interval} intervals at {percentages(self._levels)}, from {self._replication_words()}"
        words += f"; {draws.failed} failed and are left out." if draws.failed else "; none failed."
        if draws.inexact:
            words += f" In {draws.inexact} the model had no exact solution, and its best fit is used."
        if self._is_calibrated:
            words += " They allow for the estimates' bias, so they need not be centred on them, nor contain them."
        return words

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

    def _replication_words(self) -> str:
        """Return words such as "1,000 replications of a residual bootstrap (seed 0), with bias correction"."""
        options = self.options
        model = self.result.model
        kind = f"moving-block (length {self.block_length})" if options.resampling == "block" else options.resampling
        words = f"{options.reps:,} replications of a {kind} bootstrap (seed {options.seed})"
        words += "".join(assumption.resampling_words for assumption in assumptions_of(model))
        if options.bias_correction and not self._is_calibrated:
            words += ", with bias correction"
        if self.result.rank:  # a VECM with cointegrating vectors β
            # β is known if the model states it, with no parameter in it.
            is_known = model.structure.beta and not names_in(model.structure.beta)
            words += ", with β fixed" if options.fixed_beta or is_known else ", with β re-estimated"
        return words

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
