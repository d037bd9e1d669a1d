"""The public bootstrap: one set of draws, from which bands for everything are read."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .numeric.bands import INTERVALS, Bands, bands
from .numeric.bootstrap import Draws, Plan, bootstrap
from .numeric.resampling import SCHEMES, default_block_length
from .paths import Paths, checked_level
from .records import plain
from .spec import ModelError, SvaridWarning, limits
from .spec.errors import suggestion
from .spec.settings import read_choice
from .workers import runner

if TYPE_CHECKING:
    from .result import Result


@dataclass(frozen=True)
class BootstrapOptions:
    """docs/bootstrap.md describes each."""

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
    def read(given: dict[str, Any]) -> BootstrapOptions:
        known = BootstrapOptions.__dataclass_fields__
        for key in given.keys() - known.keys():
            raise ModelError(f"There is no option {key!r}. {suggestion(key, known)}")
        options = BootstrapOptions(**{key: value for key, value in given.items() if value is not None})
        options = replace(
            options,
            reps=limits.whole_number(options.reps, "reps", 2, limits.REPLICATIONS),
            seed=limits.whole_number(options.seed, "seed", 0, 2**63),
            jobs=options.jobs
            if options.jobs in (None, -1)
            else limits.whole_number(options.jobs, "jobs", 1, limits.JOBS),
        )
        resampling = read_choice(options.resampling, "resampling", SCHEMES)
        if options.block_length is not None and resampling != "block":
            raise ModelError('block_length belongs to the moving-block bootstrap. Set resampling to "block".')
        return replace(options, resampling=resampling, interval=read_choice(options.interval, "interval", INTERVALS))


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap:
    """Draws of A, B and the responses. `A`, `B` and `impact` each have `se`, `lower` and `upper`."""

    result: Result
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

    def irf(self, cumulative: bool = False) -> Paths:
        return self.paths("cumulative" if cumulative else "irf", len(self.draws.responses) - 1)

    def fevd(self) -> Paths:
        return self.paths("fevd", max(len(self.draws.responses) - 2, 0))

    def paths(self, kind: str, last: int) -> Paths:
        draws = self.draws
        found = bands(
            draws.responses[: last + 1], draws.truth.responses[: last + 1], kind, self.options.interval, self.level
        )
        return replace(
            self.result.point_paths(kind, last),
            **vars(found),
            level=self.level,
            bands="bootstrap",
            conventions=str(self),
            bootstrap=self,
        )

    def to_dict(self) -> dict[str, Any]:
        keys = ("reps", "seed", "resampling", "interval", "bias_correction", "fixed_beta")
        record = {key: getattr(self.options, key) for key in keys}
        record |= {"block_length": self.block_length, "failed": self.failed, "inexact": self.draws.inexact}
        return plain(record | {"A": vars(self.A), "B": vars(self.B)})

    def __str__(self) -> str:
        options, draws = self.options, self.draws
        kind = {"percentile": "pointwise percentile", "hall": "pointwise Hall", "sup-t": "simultaneous (sup-t)"}[
            options.interval
        ]
        scheme = f"moving-block (length {self.block_length})" if options.resampling == "block" else options.resampling
        words = (
            f"Bands are {kind} intervals at {100 * self.level:g}%, from {options.reps:,} replications of a {scheme} "
        )
        words += f"bootstrap (seed {options.seed}){', with bias correction' * options.bias_correction}"
        if self.result.rank:
            words += f", with β {'fixed' if options.fixed_beta or self.result.stage.settings.beta else 're-estimated'}"
        words += f"; {draws.failed} failed and are left out." if draws.failed else "; none failed."
        return words + f" In {draws.inexact} the model had no exact solution, and its best fit is used." * bool(
            draws.inexact
        )

    def __repr__(self) -> str:
        return f"<Bootstrap: {self}>"

    def _pointwise(self, draws: Any, truth: Any) -> Bands:
        interval = self.options.interval.replace("sup-t", "percentile")
        found = bands(draws[None], truth[None], "irf", interval, self.level)
        return Bands(found.se[0], found.lower[0], found.upper[0])


def run_bootstrap(result: Result, horizon: int, level: float, given: dict[str, Any]) -> Bootstrap:
    options, level, reduced = BootstrapOptions.read(given), checked_level(level), result.reduced_form
    block = 1
    if options.resampling == "block":
        wanted = default_block_length(reduced.nobs) if options.block_length is None else options.block_length
        block = limits.whole_number(wanted, "block_length", 1, reduced.nobs // 2)
    beta = reduced.beta if options.fixed_beta else result.stage.given_beta
    plan = Plan(options.reps, options.seed, options.resampling, block, bool(options.bias_correction), beta)
    with runner(options.jobs, options.scheduler, options.progress) as run:
        draws = bootstrap(reduced, result.estimate, result.restrictions, horizon, plan, run)
    if draws.failed:
        warnings.warn(
            f"{draws.failed} of {options.reps} bootstrap replications failed, and are left out.",
            SvaridWarning,
            stacklevel=3,
        )
    return Bootstrap(result, options, level, block, draws)
