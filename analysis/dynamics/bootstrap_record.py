"""The options of a bootstrap, and the record of one that has been run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model import ModelError, limits
from ...model.keys import BootstrapKeys
from ...model.reduced_restrictions import names_in
from ...model.settings import read_choice
from ...numeric.batches import FloatArray
from ...numeric.inference.bootstrap import Draws
from ...numeric.inference.calibration import calibrated_bands, calibrated_shares, narrowing_power, normal_score
from ...numeric.inference.intervals import INTERVALS, Bands, bands, without_completion
from ...numeric.inference.measures import Measure
from ...numeric.reduced.resampling import RESAMPLING
from ...report.text.results.paths import percentages
from ..assumptions.signs.stated_signs import cut_matrix
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings
from ..json_values import plain
from .views import View

_INTERVAL_NAMES = {"percentile": "pointwise percentile", "hall": "pointwise Hall", "sup-t": "simultaneous (sup-t)"}


@dataclass(frozen=True)
class BootstrapOptions:
    """`Result.irf` describes each."""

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
        """Those of the `given` values that are options, checked. None stands for the default."""
        own = BootstrapOptions(**{k: given[k] for k in BootstrapKeys.__annotations__ if given.get(k) is not None})
        reps = limits.whole_number(own.reps, "reps", 2, limits.REPLICATIONS)
        seed = limits.whole_number(own.seed, "seed", 0, limits.SEED)
        jobs = own.jobs if own.jobs in (None, -1) else limits.whole_number(own.jobs, "jobs", 1, limits.JOBS)
        usual = "block" if has_instruments else "residual"
        resampling = read_choice(usual if given.get("resampling") is None else own.resampling, "resampling", RESAMPLING)
        if has_instruments and resampling == "wild":
            raise ModelError(
                "The wild bootstrap is not valid with instruments: it only reweighs each residual and the instrument "
                "in its row, and so misstates the error in their covariance. Leave out `resampling`, for moving blocks."
            )
        if own.block_length is not None and resampling != "block":
            raise ModelError('block_length belongs to the moving-block bootstrap. Set resampling to "block".')
        interval = read_choice(own.interval, "interval", INTERVALS)
        return replace(own, reps=reps, seed=seed, jobs=jobs, resampling=resampling, interval=interval)


@dataclass(frozen=True, repr=False, eq=False)
class BootstrapRecord:
    result: Fit
    options: BootstrapOptions
    level: float
    block_length: int
    draws: Draws
    view: View
    narrower: tuple[float, ...] = ()
    """Any further levels."""

    @property
    def bands(self) -> str:
        return "calibrated" if self.draws.tallies else "bootstrap"

    @property
    def warnings(self) -> tuple[str, ...]:
        lost = f"{self.failed} of {self.options.reps} bootstrap replications failed, and are left out of the bands."
        return (*([lost] if self.failed else []), *band_warnings(self.result, self.bands))

    @property
    def failed(self) -> int:
        """Replications that found no maximum, and are in no band."""
        return self.draws.failed

    @property
    def A(self) -> Bands:
        return self._of_matrix("A")

    @property
    def B(self) -> Bands:
        return self._of_matrix("B")

    @property
    def impact(self) -> Bands:
        return self._of_matrix("impact")

    def to_dict(self) -> dict[str, Any]:
        """The options, the counts and the bands of A and B, as values that JSON can hold."""
        keys = ("reps", "seed", "resampling", "interval", "bias_correction", "fixed_beta")
        record = {key: getattr(self.options, key) for key in keys}
        record |= {"calibrated": self.bands == "calibrated"}
        record |= {"block_length": self.block_length, "failed": self.failed, "inexact": self.draws.inexact}
        return plain(record | {"A": vars(self.A), "B": vars(self.B)})

    def __str__(self) -> str:
        options, draws = self.options, self.draws
        kind = f"moving-block (length {self.block_length})" if options.resampling == "block" else options.resampling
        name = _INTERVAL_NAMES[options.interval]
        if self.bands == "calibrated":
            name = "calibrated " + name.removesuffix(" percentile")
        words = f"Bands are {name} intervals at {percentages([self.level, *self.narrower])}, "
        words += f"from {options.reps:,} replications of a {kind} bootstrap (seed {options.seed})"
        if self.result.model.structure.regimes:
            words += " within regimes"
        if options.bias_correction and self.bands != "calibrated":
            words += ", with bias correction"
        if self.result.rank:
            is_known = not names_in(self.result.model.structure.beta) and self.result.model.structure.beta
            words += f", with β {'fixed' if options.fixed_beta or is_known else 're-estimated'}"
        words += f"; {draws.failed} failed and are left out." if draws.failed else "; none failed."
        if draws.inexact:
            words += f" In {draws.inexact} the model had no exact solution, and its best fit is used."
        if self.bands == "calibrated":
            words += " They allow for the estimates' bias, so they need not be centred on them, nor contain them."
        return words

    def __repr__(self) -> str:
        return f"<Bootstrap: {self}>"

    def banded(self, view: View) -> dict[float, Bands]:
        """At each level."""
        measure, tallies = view.measure, self.draws.tallies
        arrays = [chunk.responses[: view.last + 1] for chunk in (self.draws, self.draws.centre, self.draws.truth)]
        blanks, sums = np.zeros(arrays[0].shape[1:3]), None
        blanks[:, list(view.lost(self.result))] = np.nan
        if np.isnan(blanks).any() and measure.shares:  # the sizes of what is lost don't add up, so the sums come first
            arrays = [np.stack(list(Measure(measure.cumulated).slabs(array))) for array in arrays]
            measure = Measure(shares=True)
        if tallies:
            is_cumulated = np.isin(range(len(blanks)), measure.cumulated)[:, None]
            sums = np.where(is_cumulated, tallies["cumulative"], tallies["irf"])
        levels = (self.level, *self.narrower)
        return {level: self._bands(arrays, blanks, sums, measure, self.options.interval, level) for level in levels}

    def _of_matrix(self, key: str) -> Bands:
        chunks, interval = (self.draws, self.draws.centre, self.draws.truth), self.options.interval
        arrays = [chunk.responses[:1] if key == "impact" else getattr(chunk, key)[None] for chunk in chunks]
        blanks, sums = getattr(self.result.blanks, key), self.draws.tallies.get(key)
        found = self._bands(arrays, blanks, sums, Measure(), interval.replace("sup-t", "percentile"), self.level)
        return Bands(found.se[0], *cut_matrix(self.result, key, (found.lower[0], found.upper[0])))

    def _bands(
        self,
        arrays: list[FloatArray],
        blanks: FloatArray,
        sums: FloatArray | None,
        measure: Measure,
        interval: str,
        level: float,
    ) -> Bands:
        """From the draws, the centre and the truth."""
        if np.isnan(blanks).any():
            arrays = [without_completion(array, np.isnan(blanks), measure) for array in arrays]
        draws, centre, truth = arrays
        if sums is None:
            found = bands(draws, centre, truth, measure, interval, level)
        elif measure.shares:
            found = calibrated_shares(draws, measure, normal_score(draws, measure, interval, level))
        else:
            z, power = normal_score(draws, measure, interval, level), narrowing_power(self.result.reduced_form)
            found = calibrated_bands(draws, truth, sums, power, measure, z)
        return Bands(found.se + blanks, found.lower + blanks, found.upper + blanks)
