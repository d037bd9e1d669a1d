"""The options of a bootstrap, and the record of one that has been run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from ...model import ModelError, limits
from ...model.settings import read_choice
from ...numeric.batches import FloatArray
from ...numeric.inference.bootstrap import Draws
from ...numeric.inference.intervals import INTERVALS, Bands, bands
from ...numeric.reduced.resampling import RESAMPLING
from ..estimation.record import Fit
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
    def failed(self) -> int:
        """Replications that found no maximum, and are in no band."""
        return self.draws.failed

    @property
    def A(self) -> Bands:
        return self._pointwise(self.draws.A, self.draws.truth.A)

    @property
    def B(self) -> Bands:
        return self._pointwise(self.draws.B, self.draws.truth.B)

    @property
    def impact(self) -> Bands:
        return self._pointwise(self.draws.responses[0], self.draws.truth.responses[0])

    def to_dict(self) -> dict[str, Any]:
        """The options, the counts and the bands of A and B, as values that JSON can hold."""
        keys = ("reps", "seed", "resampling", "interval", "bias_correction", "fixed_beta")
        record = {key: getattr(self.options, key) for key in keys}
        record |= {"block_length": self.block_length, "failed": self.failed, "inexact": self.draws.inexact}
        return plain(record | {"A": vars(self.A), "B": vars(self.B)})

    def __str__(self) -> str:
        options, draws = self.options, self.draws
        kind = f"moving-block (length {self.block_length})" if options.resampling == "block" else options.resampling
        words = f"Bands are {_INTERVAL_NAMES[options.interval]} intervals at {100 * self.level:g}%, "
        words += f"from {options.reps:,} replications of a {kind} bootstrap (seed {options.seed})"
        if options.bias_correction:
            words += ", with bias correction"
        if self.result.rank:
            words += f", with β {'fixed' if options.fixed_beta or self.result.stage.settings.beta else 're-estimated'}"
        words += f"; {draws.failed} failed and are left out." if draws.failed else "; none failed."
        if draws.inexact:
            words += f" In {draws.inexact} the model had no exact solution, and its best fit is used."
        return words

    def __repr__(self) -> str:
        return f"<Bootstrap: {self}>"

    def _pointwise(self, draws: FloatArray, truth: FloatArray) -> Bands:
        found = bands(draws[None], truth[None], "irf", self.options.interval.replace("sup-t", "percentile"), self.level)
        return Bands(found.se[0], found.lower[0], found.upper[0])
