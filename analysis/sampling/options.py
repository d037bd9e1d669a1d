"""The options of a bootstrap or a posterior: their defaults, and how they are checked.

A *kind* of assumption is a means of identification, such as "instruments". A kind may have its own way of resampling
the residuals, or may rule one out.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...model import Model, ModelError, limits
from ...model.keys import BootstrapKeys
from ...model.syntax.values import read_choice
from ...numeric.inference.intervals import INTERVALS
from ...numeric.reduced.resampling import RESAMPLING
from ..assumptions.registry import ROOMS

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
    stable: bool = False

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
