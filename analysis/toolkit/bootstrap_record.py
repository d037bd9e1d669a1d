"""The options of a bootstrap, and the record of one that has been run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np

from ...model import ModelError, limits
from ...model.reduced import names_in
from ...model.settings import read_choice
from ...numeric.batches import FloatArray
from ...numeric.inference.bootstrap import Draws
from ...numeric.inference.calibration import calibrated_bands, calibrated_shares, narrowing_power, normal_score
from ...numeric.inference.intervals import INTERVALS, Bands, bands, without_completion
from ...numeric.reduced.resampling import RESAMPLING
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings
from ..json_values import plain

_INTERVAL_NAMES = {"percentile": "pointwise percentile", "hall": "pointwise Hall", "sup-t": "simultaneous (sup-t)"}


class BootstrapKeys(TypedDict, total=False):
    reps: int | None
    seed: int | None
    resampling: str | None
    block_length: int | None
    interval: str | None
    bias_correction: bool | None
    fixed_beta: bool | None
    jobs: int | None
    scheduler: str | None
    progress: bool | None


class ResponseKeys(BootstrapKeys, total=False):
    bands: str | None
    level: float
    cumulative: bool
    coverage: bool
    samples: int | None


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
    def read(given: Mapping[str, Any]) -> "BootstrapOptions":
        """Those of the `given` values that are options, checked. None stands for the default."""
        own = BootstrapOptions(**{k: given[k] for k in BootstrapKeys.__annotations__ if given.get(k) is not None})
        reps = limits.whole_number(own.reps, "reps", 2, limits.REPLICATIONS)
        seed = limits.whole_number(own.seed, "seed", 0, limits.SEED)
        jobs = own.jobs if own.jobs in (None, -1) else limits.whole_number(own.jobs, "jobs", 1, limits.JOBS)
        resampling = read_choice(own.resampling, "resampling", RESAMPLING)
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
        return self._of_matrix("irf")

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
        words = f"Bands are {name} intervals at {100 * self.level:g}%, "
        words += f"from {options.reps:,} replications of a {kind} bootstrap (seed {options.seed})"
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

    def _bands(self, key: str, last: int, interval: str) -> Bands:
        """Of "A", "B" or a kind of Paths, up to the index `last` of the horizon."""
        kind, chunks = "irf" if key in "AB" else key, (self.draws, self.draws.centre, self.draws.truth)
        arrays = [getattr(c, key)[None] if key in "AB" else c.responses[: last + 1] for c in chunks]
        blanks = getattr(self.result.blanks, key if key in "AB" else "impact")
        if np.isnan(blanks).any():
            arrays = [without_completion(array, np.isnan(blanks), kind) for array in arrays]
        found = self._of_draws(key, kind, interval, *arrays)
        return Bands(found.se + blanks, found.lower + blanks, found.upper + blanks)

    def _of_draws(self, key: str, kind: str, interval: str, *arrays: FloatArray) -> Bands:
        draws, centre, truth = arrays
        if self.bands == "bootstrap":
            return bands(draws, centre, truth, kind, interval, self.level)
        z, power = (
            normal_score(draws, kind, interval, self.level),
            narrowing_power(self.result.reduced_form),
        )
        if kind == "fevd":
            return calibrated_shares(draws, z)
        return calibrated_bands(draws, truth, self.draws.tallies[key], power, kind, z)

    def _of_matrix(self, key: str) -> Bands:
        found = self._bands(key, 0, self.options.interval.replace("sup-t", "percentile"))
        return Bands(found.se[0], found.lower[0], found.upper[0])
