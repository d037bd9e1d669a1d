"""How often a band holds the truth, in samples from the user's own fitted model."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model import DataError, EstimationError, ModelError, SvaridWarning, limits
from ...model.arguments import public
from ...model.settings import read_choice
from ...numeric.assumptions.signs.scheme import no_point
from ...numeric.batches import BoolArray, FloatArray
from ...numeric.inference.intervals import FIXED
from ...numeric.parallel.runner import runner
from ...numeric.reduced.resampling import World, default_block_length, world_of
from ...report.formats.terminal import to_text
from ...report.text.results.coverage import coverage_blocks
from ..estimation.record import Fit
from ..json_values import plain
from .bootstrap_record import BootstrapOptions
from .irf import banded_paths
from .labels import Labels, known_shocks, positions
from .paths import Paths
from .views import ANDERSON_RUBIN, View, read_bands, read_levels

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

SAMPLES = 300
_CHUNK = 5  # samples in one task
_REPS = 299  # by default, as every sample has a bootstrap of its own
_ROUNDING = 1e-7  # of the largest in its row: how closely a search meets a restriction


@dataclass(frozen=True, repr=False, eq=False)
class Coverage:
    """How often each band held the truth in simulated samples, as `Result.coverage` returns it.

    Attributes
    ----------
    values : ndarray
        Shares of the samples, indexed [horizon, variable, shock]. A cell that the restrictions fix has 1.
    free : ndarray of bool
        The cells that the restrictions don't fix.
    mean, worst : float
        Over those cells.
    widths : ndarray
        The median width of each band.
    samples, failed : int
        How many were drawn, and how many of those could not be fitted and are left out.

    Examples
    --------
    >>> found = svarid.fit("examples/supply-and-demand.toml").coverage(4, samples=20)
    >>> found.values.shape, 0 < found.mean < 1
    ((5, 2, 2), True)
    """

    values: FloatArray
    free: BoolArray
    widths: FloatArray
    truth: Paths
    bands: str
    level: float
    errors: str
    samples: int
    failed: int

    @property
    def mean(self) -> float:
        return float(self.values[self.free].mean()) if self.free.any() else 1.0

    @property
    def worst(self) -> float:
        return float(np.nanmin(self.values))

    def to_frame(self) -> pd.DataFrame:
        """One row for each horizon, variable and shock that the restrictions don't fix."""
        labels = self.truth.to_frame()[["horizon", "variable", "shock"]]
        free = np.delete(self.free, self.truth.lost, axis=2).ravel()
        return labels[free].assign(coverage=self.values[self.free], width=self.widths[self.free]).reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        """The arrays, their labels and their summary, as values that JSON can hold."""
        record = {key: getattr(self.truth, key) for key in ("kind", "variables", "shocks", "units", "sizes", "impulse")}
        keys = ("level", "bands", "values", "free", "widths", "mean", "worst", "errors", "samples", "failed")
        return plain(record | {"horizons": list(self.truth.horizons)} | {key: getattr(self, key) for key in keys})

    @public
    def plot(self, variables: Labels = None, shocks: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw each cell's coverage by horizon, against the range that chance alone would give.

        Parameters
        ----------
        variables, shocks, ax
            As in `Paths.plot`.

        Examples
        --------
        >>> figure = svarid.fit("examples/supply-and-demand.toml").coverage(4, samples=20).plot("unemp")
        """
        from ...report.plots.responses import plot_coverage

        rows = positions(variables, self.truth.variables, "variable")
        return plot_coverage(self.to_dict(), rows, known_shocks(shocks, self.truth.shocks, self.truth.lost), ax)

    def __repr__(self) -> str:
        return to_text(coverage_blocks(self.to_dict()))


@dataclass(frozen=True)
class _Study:
    """All that a worker needs. A sample depends only on the seed and on its number."""

    fit: Fit
    world: World
    view: View
    bands: str
    level: float
    options: BootstrapOptions

    def bounds(self, number: int, count: int) -> list[FloatArray]:
        found = []
        for sample in range(number * _CHUNK, number * _CHUNK + count):
            generator = np.random.default_rng([self.options.seed, 2, sample])
            options = vars(self.options) | {"seed": int(generator.integers(limits.SEED))}
            with suppress(DataError, EstimationError), warnings.catch_warnings(action="ignore", category=SvaridWarning):
                values, instruments = self.world.draw(1, generator)
                stage = self.fit.stage.refitted(values[0], None if instruments is None else instruments[0])
                assert stage.reduced is not None
                if scheme := self.fit.scheme.refitted(stage.reduced, generator):
                    other = replace(self.fit, stage=stage, scheme=scheme)
                    (paths,) = banded_paths(other, [self.view], self.bands, self.level, options)
                    found.append(np.array([paths.lower, paths.upper, *(() if paths.gaps is None else paths.gaps)]))
        return found


def coverage(
    fit: Fit,
    view: View,
    bands: str | None,
    levels: Any,
    samples: int,
    errors: str,
    given: Mapping[str, Any],
) -> Coverage:
    samples, options = (
        limits.whole_number(samples, "samples", 2, limits.SAMPLES),
        BootstrapOptions.read(given, bool(fit.model.instruments)),
    )
    if fit.is_set_identified:
        raise no_point("a coverage study")
    errors, bands = read_choice(errors, "errors", ("gaussian", "residual", "block")), read_bands(bands)
    if bands == "none" or (bands == ANDERSON_RUBIN and view.measure.shares):
        raise ModelError('Coverage is that of a band. Set bands to "delta", "calibrated" or "bootstrap".')
    level = read_levels(levels)[0]
    (truth,), reduced = banded_paths(fit, [view], "none", level, {}), fit.reduced_form
    limits.check_array(5 * samples * truth.values.size, "The simulated bands", "Lower the samples or the horizon.")
    world = world_of(reduced, np.zeros(reduced.n), errors, default_block_length(reduced.nobs))
    inner = replace(options, reps=given.get("reps") or _REPS, jobs=1, scheduler=None, progress=False)
    study = _Study(fit, world.with_covariance(_roots(fit), fit.scheme.solution.gamma), view, bands, level, inner)
    chunks = [(number, min(_CHUNK, samples - first)) for number, first in enumerate(range(0, samples, _CHUNK))]
    with runner(options.jobs, options.scheduler, options.progress, "Coverage", "samples") as run:
        bounds = np.array([own for chunk in run(study.bounds, chunks) for own in chunk])
    if 2 * len(bounds) < samples:
        raise EstimationError(f"{samples - len(bounds)} of {samples} simulated samples could not be fitted.")
    lower, upper, scale = bounds[:, 0], bounds[:, 1], np.nanmax(np.abs(truth.values), axis=2, keepdims=True)
    if truth.lost:  # a variable may respond to none of the identified shocks at first
        scale = np.maximum(scale, scale.max(axis=0))
    inside = (lower <= truth.values + FIXED * scale) & (truth.values - FIXED * scale <= upper)
    if bands == ANDERSON_RUBIN:
        inside &= ~((bounds[:, 2] < truth.values) & (truth.values < bounds[:, 3]))
    held, lengths = inside.mean(axis=0), np.where(np.isnan(upper), 0, upper - lower)  # an empty set has none
    free = ~(lengths.max(axis=0) <= _ROUNDING * scale) & np.isfinite(fit.blanks.impact)
    widths, rates = np.median(lengths, axis=0) + fit.blanks.impact, np.where(free, held, 1) + fit.blanks.impact
    return Coverage(rates, free, widths, truth, bands, level, errors, samples, samples - len(bounds))


def _roots(fit: Fit) -> FloatArray:
    """Of the fitted covariances, and free of any columns that only complete them."""
    roots = fit.scheme.solution.roots
    return np.linalg.cholesky(roots @ roots.mT) if fit.scheme.solution.lost else roots
