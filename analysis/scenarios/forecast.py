"""Forecasts, with their dates and their bands, and optionally under conditions on the future.

A condition fixes a future value of a variable, and the future shocks are chosen so that it is met. A `Scenario` holds
the conditions, the shocks that may be used to meet them, and the future deterministic and exogenous regressors.
future.py reads it from the user's arguments, and numeric/inference/forecasts.py computes the future under it.

The point forecast is that of the point estimate. Its bands allow for the future shocks and for the error of the
estimates: by a normal approximation, or as quantiles of futures that are each simulated from their own bootstrap or
posterior draw. `levels` are the bands' coverages, such as 0.9.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.sample import Sample
from ...model import EstimationError, ModelError, limits
from ...model.arguments import public
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult
from ...numeric.inference.draws import Draws
from ...numeric.inference.forecasts import Scenario, bootstrap_futures, gaussian_futures
from ...numeric.inference.intervals import normal_bounds, quantiles, tail_probabilities
from ...report.formats.terminal import to_text
from ...report.text.results.paths import percentages, unit_words
from ...report.text.results.scenarios import forecast_blocks
from ..assumptions.signs.bands import effective_size_words, posterior_draws
from ..assumptions.signs.identified_set import sign_scheme
from ..assumptions.signs.warnings import sampler_warnings
from ..dynamics.banded import ANDERSON_RUBIN, Banded, Intervals, band_columns, band_record, read_bands, read_levels
from ..dynamics.bootstrap import bootstrap_sampler
from ..dynamics.bootstrap_record import BootstrapOptions, bootstrap_options
from ..dynamics.history import times_of
from ..dynamics.labels import Labels, known_shocks, positions
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..json_values import plain
from .future import lone_number_warnings, read_scenario

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

_PAST_ROWS = 20  # that a chart shows before the forecast, or three horizons if that is more
_IMPLAUSIBLE = 0.01  # conditions whose shocks have a smaller p-value get a warning
_NO_ROBUST_BANDS = (
    'bands="robust" has no effect on a forecast, which has no robust bands: these are posterior bands, and rest on '
    'the prior for the rotations. Ask for bands="posterior".'
)


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Banded):
    """Forecasts of the series as they enter the VAR, as `Result.forecast` returns them.

    Attributes
    ----------
    values, se, lower, upper : ndarray
        Indexed [step − 1, variable]. Without bands the last three are None.
    intervals : dict
        The lower and upper bounds for each level.
    periods : Index
        The dates, or the numbers of the observations.
    conditions, baseline : ndarray
        What was imposed, with NaN elsewhere; and the forecast without it.
    shocks : DataFrame or None
        The identified shocks that the conditions take, in standard deviations.
    plausibility : TestResult or None
        Their sum of squares, which would be χ² if the conditions came about by chance.

    Examples
    --------
    >>> forecast = svarid.fit("examples/policy.toml").forecast(4, conditions={"tbilrate": [3, 3]}, shocks=["policy"])
    >>> str(forecast.periods[0]), forecast.values.shape, forecast.plausibility.df
    ('2008Q1', (4, 4), 2)
    """

    values: FloatArray
    variables: tuple[str, ...]
    periods: pd.Index
    units: tuple[str, ...]
    past: pd.DataFrame
    conditions: FloatArray
    baseline: FloatArray
    exogenous: dict[str, FloatArray]
    shocks: pd.DataFrame | None = None
    named_shocks: tuple[str, ...] = ()
    plausibility: TestResult | None = None
    se: FloatArray | None = None
    intervals: Intervals = field(default_factory=dict)
    bands: str = "none"
    conventions: str = ""
    warnings: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The forecasts with any standard errors and bounds, in a table with one row for each period and variable."""
        index = pd.MultiIndex.from_product([self.periods, self.variables], names=[self.periods.name, "variable"])
        arrays = {"value": self.values, "se": self.se, **band_columns(self)}
        columns = {name: array.ravel() for name, array in arrays.items() if array is not None}
        return pd.DataFrame(columns, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold."""
        # `past` holds the last rows of the data, which a chart shows before the forecast's `periods`.
        times = times_of(self.past.index.append(self.periods))  # positions on a chart's time axis
        past_rows = len(self.past)
        shocks = None
        if self.shocks is not None:
            shocks = {name: series.to_numpy() for name, series in self.shocks.items()}
        record = {
            "values": self.values,
            "se": self.se,
            "variables": self.variables,
            "units": self.units,
            "conditions": self.conditions,
            "baseline": self.baseline,
            "exogenous": self.exogenous,
            "named_shocks": self.named_shocks,
            "bands": self.bands,
            "conventions": self.conventions,
            "warnings": self.warnings,
            **band_record(self),
            "periods": [str(period) for period in self.periods],
            "times": times[past_rows:],
            "past": {"times": times[:past_rows], "values": self.past.to_numpy()},
            "shocks": shocks,
            "plausibility": None if self.plausibility is None else self.plausibility.to_dict(),
        }
        return plain(record)

    @public
    def plot(self, variables: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw a fan chart after the last of the data.

        Parameters
        ----------
        variables, ax
            As in `Paths.plot`, with one Axes for each variable.

        Examples
        --------
        >>> figure = svarid.fit("examples/policy.toml").forecast(8, level=[0.5, 0.7, 0.9]).plot("infl")
        """
        from ...report.plots.scenarios import plot_forecast

        return plot_forecast(self.to_dict(), positions(variables, self.variables, "variable"), ax)

    def __repr__(self) -> str:
        return to_text(forecast_blocks(self.to_dict()))


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def forecast(fit: Fit, horizon: int, bands: str | None, level: Any, given: Mapping[str, Any]) -> Forecast:
    """Return the forecast for `horizon` steps with the `bands` that were asked for, and issue its warnings.

    `given` holds any `conditions`, the `shocks` that may meet them, future `exogenous` values, and the options of the
    draws. A model that is set-identified by sign restrictions gets posterior bands, or none.
    """
    horizon = limits.whole_number(horizon, "the forecast's horizon", 1, limits.HORIZON)
    bands = read_bands(bands)
    levels = read_levels(level)
    options = bootstrap_options(fit.model, given)
    conditions = given.get("conditions")
    scenario, sample = read_scenario(fit, horizon, conditions, given.get("shocks"), given.get("exogenous"))
    point = _point_forecast(fit, scenario, sample)
    if not np.isfinite(point.values).all():
        raise EstimationError("The forecast overflows: the model, or the way to the conditions, explodes. Shorten it.")

    if bands == "none":
        result = point
    elif bands in ("posterior", "robust") or fit.is_set_identified:
        result = _with_posterior_bands(point, fit, scenario, levels, options, bands)
    elif bands in ("delta", ANDERSON_RUBIN):  # a forecast has no Anderson–Rubin sets, so delta bands stand in
        result = _with_normal_bands(point, fit, scenario, levels)
    else:
        result = _with_bootstrap_bands(point, fit, scenario, levels, options, bands)
    result = replace(result, warnings=result.warnings + lone_number_warnings(conditions, horizon))
    warn(result.warnings)
    return result


def _point_forecast(fit: Fit, scenario: Scenario, sample: Sample) -> Forecast:
    """Return the forecast at the point estimate, to which bands are added later.

    Its `baseline` is the forecast without the conditions. `sample` has a row for each future step after those of the
    data, which gives the steps their dates.
    """
    horizon = len(scenario.conditions)
    estimate = Draws.at_estimate(scenario.reduced, fit.scheme.solution)  # a batch of one draw
    future = scenario.paths(estimate)
    no_conditions = replace(scenario, conditions=np.full_like(scenario.conditions, np.nan))
    data = pd.DataFrame(sample.values, sample.index, fit.variables)[:-horizon]
    exogenous_columns = zip(fit.stage.settings.exogenous, sample.table.columns[sample.n :])
    point = Forecast(
        values=future.values[0],
        variables=fit.variables,
        periods=sample.index[-horizon:],
        units=tuple(unit_words(sample.transforms.get(name), is_cumulated=False) for name in fit.variables),
        past=data[-max(_PAST_ROWS, 3 * horizon) :],
        conditions=scenario.conditions,
        baseline=no_conditions.paths(estimate).values[0],
        exogenous={name: column[-horizon:] for name, column in exogenous_columns},
    )
    if not scenario.condition_count:
        return point
    return _with_shocks_of_conditions(point, fit, scenario, future.shocks[0])


def _with_shocks_of_conditions(point: Forecast, fit: Fit, scenario: Scenario, shocks: FloatArray) -> Forecast:
    """Add to the forecast the `shocks` (step, shock) that are needed to meet its conditions, and a test of their size.

    If the conditions came about by chance, the shocks' sum of squares would be χ², with one degree of freedom for each
    condition. A small p-value gets a warning. Only the shocks that are identified and may be used are shown.
    """
    identified = known_shocks(None, fit.shock_names, fit.scheme.solution.lost)
    shown = [j for j in identified if scenario.usable[j]]
    names = [fit.shock_names[j] for j in shown]
    test = TestResult("Plausibility", float((shocks**2).sum()), scenario.condition_count)
    doubt = (
        f"The conditions take shocks that the data make very unlikely (p = {test.pvalue:.1g}). The model may not hold "
        "for such a path."
    )
    return replace(
        point,
        shocks=pd.DataFrame(shocks[:, shown] + 0.0, point.periods, names),  # adding zero turns −0.0 into 0.0
        named_shocks=() if scenario.usable.all() else tuple(names),
        plausibility=test,
        warnings=(doubt,) if test.pvalue < _IMPLAUSIBLE else (),
    )


def _with_normal_bands(point: Forecast, fit: Fit, scenario: Scenario, levels: tuple[float, ...]) -> Forecast:
    """Add normal bands, whose variance is that of the future shocks plus that of the estimates by the delta method.

    The variances are rescaled as if the residual covariance had the unbiased divisor T − k, for T observations and k
    regressors, whichever divisor the fit used.
    """
    reduced = scenario.reduced
    latest_impact = fit.scheme.solution.roots[-1]  # the impact matrix; with volatility regimes, that of the last
    variances = scenario.shock_variances(latest_impact) + scenario.estimation_errors(fit.uncertainty) ** 2
    se = np.sqrt(variances * reduced.divisor / reduced.spare)  # `spare` is T − k
    words = f"Bands are at {percentages(levels)}, for Gaussian shocks, with the estimates' errors by the delta method."
    intervals = {level: normal_bounds(point.values, se, level) for level in levels}
    return replace(point, se=se, intervals=intervals, bands="delta", conventions=words)


def _with_bootstrap_bands(
    point: Forecast, fit: Fit, scenario: Scenario, levels: tuple[float, ...], options: BootstrapOptions, bands: str
) -> Forecast:
    """Add "bootstrap" or "calibrated" `bands`.

    Each replication of the estimates gets one future, with resampled shocks.
    """
    if options.interval != "percentile":
        raise ModelError("A forecast's bands are percentiles of simulated futures. Leave out `interval`.")
    _check_memory(point, options.reps)
    with bootstrap_sampler(fit, fit.scheme, options, calibrated=bands == "calibrated") as (sampler, run):
        futures = bootstrap_futures(scenario, sampler, options.reps, run)
    return _with_quantiles(point, futures, levels, options, bands)


def _with_posterior_bands(
    point: Forecast, fit: Fit, scenario: Scenario, levels: tuple[float, ...], options: BootstrapOptions, bands: str
) -> Forecast:
    """Add the bands of a model that is set-identified by sign restrictions, as quantiles of simulated futures.

    Each future has its own posterior draw of a structure that meets the signs, and its own Gaussian shocks.
    """
    _check_memory(point, options.reps)
    generator = np.random.default_rng([options.seed, 2])  # the 2 picks a stream of this seed for the futures
    draws = posterior_draws(fit, bands, options)
    # The posterior draws lack the deterministic and exogenous coefficients, which a forecast needs.
    draws = sign_scheme(fit, bands).posterior.with_terms(draws, generator)
    banded = _with_quantiles(point, gaussian_futures(scenario, draws, generator), levels, options, "posterior")
    warnings = banded.warnings + sampler_warnings(draws)
    if bands == "robust":
        warnings += (_NO_ROBUST_BANDS,)
    return replace(banded, conventions=f"{banded.conventions} {effective_size_words(draws)}", warnings=warnings)


def _check_memory(point: Forecast, reps: int) -> None:
    """Raise an error if three arrays of `reps` simulated futures, for the futures and working copies, are too large."""
    limits.check_array(3 * reps * point.values.size, "The simulated futures", "Lower reps or the horizon.")


def _with_quantiles(
    point: Forecast, futures: FloatArray, levels: tuple[float, ...], options: BootstrapOptions, bands: str
) -> Forecast:
    """Add bands that are quantiles of the simulated `futures` (step, variable, draw), and a warning if any failed."""
    ends = quantiles(futures, tail_probabilities(levels))  # the lower and the upper end of each level in turn
    warnings = point.warnings
    failed = options.reps - futures.shape[-1]
    if failed:
        warnings += (f"{failed} of {options.reps} simulated futures failed, and are left out of the bands.",)
    words = (
        f"Bands are at {percentages(levels)}, from {options.reps:,} futures (seed {options.seed}), "
        f"each simulated from its own {bands} draw of the estimates."
    )
    return replace(
        point,
        # Subtracting the first draw changes no variance, but gives exactly zero where a condition fixes the value.
        se=(futures - futures[..., :1]).std(axis=-1, ddof=1),
        intervals=dict(zip(levels, zip(ends[::2], ends[1::2]))),
        bands=bands,
        conventions=words,
        warnings=warnings,
    )
