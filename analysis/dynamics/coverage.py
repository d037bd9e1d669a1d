"""How often a band holds the truth, in samples from the user's own fitted model.

The level of a band is promised only for large samples. A coverage study measures it for the sample at hand, by Monte
Carlo. It takes the fitted model as the truth, simulates samples of the same length from it, and estimates each with its
bands. The coverage of a response is the share of those samples whose band holds its true value.

A cell is one response: a horizon, a variable and a shock. It is free unless the restrictions fix it, as they do a zero
on impact. A view is a checked request for responses or variance shares, and `Paths` holds those with their bands. An
Anderson–Rubin set, for weak instruments, may have a gap: a stretch between its bounds that is not in the set.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...model import DataError, EstimationError, ModelError, SvaridWarning, limits
from ...model.arguments import public
from ...model.syntax.values import read_choice
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.batches import BoolArray, FloatArray
from ...numeric.inference.intervals import FIXED
from ...numeric.parallel.runner import runner
from ...numeric.reduced.resampling import DataGeneratingProcess, default_block_length
from ...report.document import Paragraph
from ...report.formats.terminal import to_text
from ...report.shown import left_out_of_paths, narrowed
from ...report.text.results.coverage import coverage_blocks
from ..assumptions.registry import assumptions_of
from ..estimation.record import Fit
from ..json_values import plain
from ..sampling.options import BootstrapOptions, bootstrap_options
from .auto_bands import resolved_bands
from .banded import ANDERSON_RUBIN, read_levels
from .irf import banded_paths
from .labels import Labels, positions
from .paths import Paths
from .shown import WAY_TO_ALL, chosen_shocks
from .views import View

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

SAMPLES = 300  # by default, which gives each rate to about three points
_SAMPLES_PER_TASK = 5
_REPS = 299  # by default; few, as every sample has a bootstrap of its own
_STREAM = 2  # tells the random numbers of a study from those of a bootstrap with the same seed
_ROUNDING = 1e-7  # how closely a search meets a restriction, as a share of the variable's largest response

_KEYS_OF_TRUTH = ("kind", "variables", "shocks", "units", "sizes", "impulse")
_KEYS_OF_STUDY = ("level", "bands", "values", "free", "widths", "mean", "worst", "errors", "samples", "failed")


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
    >>> study = svarid.fit("examples/supply-and-demand.toml").coverage(4, samples=20)
    >>> study.values.shape, 0 < study.mean < 1
    ((5, 2, 2), True)
    """

    values: FloatArray
    free: BoolArray
    widths: FloatArray
    truth: Paths
    """The responses or shares of the fitted model, from which the samples were simulated."""
    bands: str
    """The kind of band that was tried."""
    level: float
    """The coverage that it claims."""
    errors: str
    """How the samples' errors were drawn: "gaussian", "residual" or "block"."""
    samples: int
    failed: int

    @property
    def mean(self) -> float:
        """The mean coverage of the free cells, to compare with the bands' nominal level; 1 if no cell is free.

        Fixed cells are left out, since their bands always hold the truth and would flatter the mean.
        """
        return float(self.values[self.free].mean()) if self.free.any() else 1.0

    @property
    def worst(self) -> float:
        """The lowest coverage of any cell, since a good mean can hide a band that fails.

        `values` holds each cell's coverage, with NaN for the shocks that are not identified, which are left out.
        """
        return float(np.nanmin(self.values))

    def to_frame(self) -> pd.DataFrame:
        """The coverage and the median width, in a row for each horizon, variable and shock that is not fixed."""
        # `truth` is the Paths of the fitted model, and its `lost` are the shocks that are not identified.
        labels = self.truth.to_frame()[["horizon", "variable", "shock"]]
        is_free_row = np.delete(self.free, self.truth.lost, axis=2).ravel()  # unidentified shocks have no rows
        table = labels[is_free_row].assign(coverage=self.values[self.free], width=self.widths[self.free])
        return table.reset_index(drop=True)

    def to_dict(self) -> dict[str, Any]:
        """The arrays, their labels and their summary, as values that JSON can hold."""
        record = {key: getattr(self.truth, key) for key in _KEYS_OF_TRUTH}
        record["horizons"] = list(self.truth.horizons)
        record |= {key: getattr(self, key) for key in _KEYS_OF_STUDY}
        return plain(record)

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
        columns = chosen_shocks(shocks, self.truth.shocks, self.truth.lost, self.truth.shown)
        return plot_coverage(self.to_dict(), rows, columns, ax)

    def __repr__(self) -> str:
        record = narrowed(self.to_dict(), self.truth.shown)
        blocks = coverage_blocks(record)
        left_out = left_out_of_paths(record, WAY_TO_ALL)
        if left_out:
            blocks.append(Paragraph(left_out))
        return to_text(blocks)


@dataclass(frozen=True)
class _Study:
    """All that a worker process needs to simulate samples and compute their bands."""

    fit: Fit
    dgp: DataGeneratingProcess
    view: View
    bands: str
    level: float
    options: BootstrapOptions
    """Those of the bootstrap within each sample. Its seed is that of the whole study."""

    def bands_of_samples(self, first: int, count: int) -> list[FloatArray]:
        """Return the bands of `count` samples from number `first` on, leaving out those that can't be fitted.

        Each array is (end, horizon, variable, shock). The ends are the lower and the upper bound, and then those of
        the gap if the band is an Anderson–Rubin set. This is one task of a worker process.
        """
        bands = []
        for number in range(first, first + count):
            try:
                with warnings.catch_warnings(action="ignore", category=SvaridWarning):
                    paths = self._paths_of_sample(number)
            except (DataError, EstimationError):
                continue
            if paths is not None:
                gap_ends = () if paths.gaps is None else paths.gaps
                bands.append(np.array([paths.lower, paths.upper, *gap_ends]))
        return bands

    def _paths_of_sample(self, number: int) -> Paths | None:
        """Simulate one sample, fit the model to it, and return its banded paths; None if no structure is found.

        The sample depends only on the study's seed and on its `number`, and so not on how the work is shared out.
        """
        generator = np.random.default_rng([self.options.seed, _STREAM, number])
        # The bootstrap within this sample gets a seed of its own.
        options = vars(self.options) | {"seed": int(generator.integers(limits.SEED))}
        stage = self.fit.stage.refitted(self.dgp.simulate(1, generator))  # the reduced form of one new sample
        assert stage.reduced is not None
        scheme = self.fit.scheme.refitted(stage.reduced, generator)  # and its structure
        if scheme is None:
            return None
        refit = replace(self.fit, stage=stage, scheme=scheme)
        (paths,) = banded_paths(refit, [self.view], self.bands, self.level, options)
        return paths


def coverage(
    fit: Fit, view: View, bands: str | None, levels: Any, samples: int, errors: str, given: Mapping[str, Any]
) -> Coverage:
    """Run a coverage study of these `bands` for the responses or shares of a view, at the widest of the `levels`.

    So many `samples` are simulated, with `errors` that are Gaussian or are drawn from the residuals. `given` holds the
    user's options for the bootstrap within each sample, and for the workers that share out the samples.
    """
    samples = limits.whole_number(samples, "samples", 2, limits.SAMPLES)
    options = bootstrap_options(fit.model, given)
    if fit.is_set_identified:
        raise needs_point_error("a coverage study")
    errors = read_choice(errors, "errors", ("gaussian", "residual", "block"))
    bands = resolved_bands(fit, bands, given, view.measure.scales)
    if bands == "none" or (bands == ANDERSON_RUBIN and view.measure.shares):
        raise ModelError('Coverage is that of a band. Set bands to "delta", "calibrated" or "bootstrap".')
    level = read_levels(levels)[0]
    (truth,) = banded_paths(fit, [view], "none", level, options={})
    limits.check_array(5 * samples * truth.values.size, "The simulated bands", "Lower the samples or the horizon.")

    within_sample = replace(options, reps=given.get("reps") or _REPS, jobs=1, scheduler=None, progress=False)
    study = _Study(fit, _fitted_process(fit, errors), view, bands, level, within_sample)
    tasks = [(first, min(_SAMPLES_PER_TASK, samples - first)) for first in range(0, samples, _SAMPLES_PER_TASK)]
    with runner(options.jobs, options.scheduler, options.progress, "Coverage", "samples") as run:
        ends = np.array([band for task_bands in run(study.bands_of_samples, tasks) for band in task_bands])
    failed = samples - len(ends)
    if 2 * failed > samples:  # more than half
        raise EstimationError(f"{failed} of {samples} simulated samples could not be fitted.")

    tally = _tally(ends, truth, fit.blanks.impact)
    return Coverage(
        values=tally.rates,
        free=tally.is_free,
        widths=tally.median_widths,
        truth=truth,
        bands=bands,
        level=level,
        errors=errors,
        samples=samples,
        failed=failed,
    )


def _fitted_process(fit: Fit, errors: str) -> DataGeneratingProcess:
    """Return the process that simulates samples in which the fitted structure is exactly true.

    Its residuals are drawn as `errors` says, and get the covariance PP′ that the impact matrix P implies, in place of
    the sample's. Likewise any instruments get their fitted covariances with the residuals. If some shocks are not
    identified, the Cholesky factor of PP′ replaces P, so that the samples don't depend on those shocks' arbitrary
    columns.
    """
    reduced = fit.reduced_form
    centre = np.zeros(reduced.n)  # nothing is subtracted from the simulated data
    dgp = DataGeneratingProcess.of(reduced, centre, errors, default_block_length(reduced.nobs))
    roots = fit.scheme.solution.roots  # P, or one P for each volatility regime
    if fit.scheme.solution.lost:
        roots = np.linalg.cholesky(roots @ roots.mT)
    added_moments = [moments for assumption in assumptions_of(fit.model) for moments in assumption.fitted_moments(fit)]
    return dgp.with_moments(roots, tuple(added_moments))


class _Tally(NamedTuple):
    """What the samples show of each band. All are (horizon, variable, shock)."""

    rates: FloatArray
    is_free: BoolArray
    median_widths: FloatArray


def _tally(ends: FloatArray, truth: Paths, blanks: FloatArray) -> _Tally:
    """Count how often each band held the `truth`, and measure its width.

    `ends` is (sample, end, horizon, variable, shock): the lower and upper bounds, then those of any gap between them.
    A cell whose band never has a width is fixed by the restrictions, and gets the rate 1. `blanks` is NaN for the
    shocks that are not identified.
    """
    lower = ends[:, 0]
    upper = ends[:, 1]
    sizes = np.nanmax(
        np.abs(truth.values), axis=2, keepdims=True
    )  # each variable's largest response, to judge rounding by
    if truth.lost:  # a variable may respond to none of the identified shocks at first
        sizes = np.maximum(sizes, sizes.max(axis=0))

    # A band may miss the truth by rounding, which is the tiny share FIXED of that size.
    holds_truth = (lower <= truth.values + FIXED * sizes) & (truth.values - FIXED * sizes <= upper)
    has_gaps = ends.shape[1] > 2
    if has_gaps:
        holds_truth &= ~((ends[:, 2] < truth.values) & (truth.values < ends[:, 3]))

    widths = np.where(np.isnan(upper), 0, upper - lower)  # an empty set has none
    is_fixed = widths.max(axis=0) <= _ROUNDING * sizes
    is_free = ~is_fixed & np.isfinite(blanks)
    rates = np.where(is_free, holds_truth.mean(axis=0), 1) + blanks
    return _Tally(rates, is_free, np.median(widths, axis=0) + blanks)
