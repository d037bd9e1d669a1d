"""Forecasts, with their dates, their bands, and the shocks that any conditions take."""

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
from ...numeric.inference.forecasts import (
    Processes,
    Scenario,
    estimation_errors,
    fitted_process,
    gaussian_futures,
    simulated_futures,
)
from ...numeric.inference.intervals import normal_bounds, quantiles
from ...report.formats.terminal import to_text
from ...report.text.results.paths import percentages, unit_words
from ...report.text.results.scenarios import forecast_blocks
from ..assumptions.signs.bands import effective_size_words, posterior_draws
from ..assumptions.signs.identified_set import sign_scheme
from ..assumptions.signs.warnings import sampler_warnings
from ..dynamics.banded import Banded, Intervals, band_columns, band_record
from ..dynamics.bootstrap import sampling
from ..dynamics.bootstrap_record import BootstrapOptions
from ..dynamics.history import times_of
from ..dynamics.labels import Labels, known_shocks, positions
from ..dynamics.views import ANDERSON_RUBIN, read_bands, read_levels
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..json_values import plain
from .future import lone_number_warnings, read_scenario

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

_PAST = 20  # rows that a chart shows before the forecast, or three horizons if that is more
_IMPLAUSIBLE = 0.01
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
        """One row for each period and variable."""
        index = pd.MultiIndex.from_product([self.periods, self.variables], names=[self.periods.name, "variable"])
        arrays = {"value": self.values, "se": self.se, **band_columns(self)}
        return pd.DataFrame({key: own.ravel() for key, own in arrays.items() if own is not None}, index).reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The arrays and their labels, as values that JSON can hold."""
        keys = ("values", "se", "variables", "units", "conditions", "baseline", "exogenous", "named_shocks", "bands")
        record = {key: getattr(self, key) for key in (*keys, "conventions", "warnings")} | band_record(self)
        times, past = times_of(self.past.index.append(self.periods)), len(self.past)
        record |= {"periods": list(map(str, self.periods)), "times": times[past:]}
        record["past"] = {"times": times[:past], "values": self.past.to_numpy()}
        record["shocks"] = None if self.shocks is None else {name: own.to_numpy() for name, own in self.shocks.items()}
        return plain(record | {"plausibility": self.plausibility and self.plausibility.to_dict()})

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


@np.errstate(all="ignore")
def forecast(fit: Fit, horizon: int, bands: str | None, level: Any, given: Mapping[str, Any]) -> Forecast:
    """`given` holds any `conditions`, `shocks` and `exogenous`, and the bootstrap's options."""
    horizon = limits.whole_number(horizon, "the forecast's horizon", 1, limits.HORIZON)
    bands, levels, options = (
        read_bands(bands),
        read_levels(level),
        BootstrapOptions.read(given, bool(fit.model.instruments)),
    )
    scenario, whole = read_scenario(fit, horizon, given.get("conditions"), given.get("shocks"), given.get("exogenous"))
    found = _point(fit, scenario, whole)
    if not np.isfinite(found.values).all():
        raise EstimationError("The forecast overflows: the model, or the way to the conditions, explodes. Shorten it.")
    if bands in ("posterior", "robust") or (fit.is_set_identified and bands != "none"):
        found = _with_posterior_bands(found, fit, scenario, levels, options, bands)
    elif bands in ("delta", ANDERSON_RUBIN):
        found = _with_normal_bands(found, fit, scenario, levels)
    elif bands != "none":
        found = _with_simulated_bands(found, fit, scenario, levels, options, bands)
    found = replace(found, warnings=found.warnings + lone_number_warnings(given.get("conditions"), horizon))
    warn(found.warnings)
    return found


def _point(fit: Fit, scenario: Scenario, whole: Sample) -> Forecast:
    horizon, index = len(scenario.conditions), whole.index
    process = fitted_process(scenario.reduced, fit.scheme.solution.roots[-1])
    (values,), (shocks,) = scenario.paths(process)
    baseline = replace(scenario, conditions=np.full_like(values, np.nan)).paths(process)[0][0]
    past = pd.DataFrame(whole.values, index, fit.variables)[:-horizon][-max(_PAST, 3 * horizon) :]
    units = tuple(unit_words(whole.transforms.get(name), False) for name in fit.variables)
    future = {name: own[-horizon:] for name, own in zip(fit.stage.settings.exogenous, whole.table.columns[whole.n :])}
    found = Forecast(values, fit.variables, index[-horizon:], units, past, scenario.conditions, baseline, future)
    if not (count := len(scenario.cells[0])):
        return found
    shown = [j for j in known_shocks(None, fit.shock_names, fit.scheme.solution.lost) if scenario.usable[j]]
    names, test = [fit.shock_names[j] for j in shown], TestResult("Plausibility", float((shocks**2).sum()), count)
    doubt = (
        f"The conditions take shocks that the data make very unlikely (p = {test.pvalue:.1g}). The model may not hold "
        "for such a path."
    )
    return replace(
        found,
        shocks=pd.DataFrame(shocks[:, shown] + 0.0, found.periods, names),
        named_shocks=() if scenario.usable.all() else tuple(names),
        plausibility=test,
        warnings=(doubt,) if test.pvalue < _IMPLAUSIBLE else (),
    )


def _with_normal_bands(found: Forecast, fit: Fit, scenario: Scenario, levels: tuple[float, ...]) -> Forecast:
    """Σ̂ and the errors that are made of it get the divisor T − k, whichever the fit has."""
    reduced = scenario.reduced
    variances = (
        scenario.shock_variances(fit.scheme.solution.roots[-1]) + estimation_errors(scenario, fit.uncertainty) ** 2
    )
    se = np.sqrt(variances * reduced.divisor / reduced.spare)
    words = f"Bands are at {percentages(levels)}, for Gaussian shocks, with the estimates' errors by the delta method."
    intervals = {level: normal_bounds(found.values, se, level) for level in levels}
    return replace(found, se=se, intervals=intervals, bands="delta", conventions=words)


def _with_simulated_bands(
    found: Forecast, fit: Fit, scenario: Scenario, levels: tuple[float, ...], options: BootstrapOptions, bands: str
) -> Forecast:
    if options.interval != "percentile":
        raise ModelError("A forecast's bands are percentiles of simulated futures. Leave out `interval`.")
    limits.check_array(3 * options.reps * found.values.size, "The simulated futures", "Lower reps or the horizon.")
    with sampling(fit, fit.scheme, options, bands == "calibrated") as (sampler, run):
        futures = simulated_futures(scenario, sampler, options.reps, run)
    return _with_quantiles(found, futures, levels, options, bands)


def _with_posterior_bands(
    found: Forecast, fit: Fit, scenario: Scenario, levels: tuple[float, ...], options: BootstrapOptions, bands: str
) -> Forecast:
    """Each future has one admissible structure, and Gaussian shocks."""
    limits.check_array(3 * options.reps * found.values.size, "The simulated futures", "Lower reps or the horizon.")
    draws, generator = posterior_draws(fit, bands, options), np.random.default_rng([options.seed, 2])
    terms = sign_scheme(fit, bands).posterior.source.terms(draws.forms, generator)
    futures = gaussian_futures(scenario, Processes(draws.forms.in_levels, terms, draws.impact), generator)
    banded = _with_quantiles(found, futures, levels, options, "posterior")
    doubts = sampler_warnings(draws) + ((_NO_ROBUST_BANDS,) if bands == "robust" else ())
    conventions = f"{banded.conventions} {effective_size_words(draws)}"
    return replace(banded, conventions=conventions, warnings=banded.warnings + doubts)


def _with_quantiles(
    found: Forecast, futures: FloatArray, levels: tuple[float, ...], options: BootstrapOptions, bands: str
) -> Forecast:
    bounds = quantiles(futures, [(1 + side * level) / 2 for level in levels for side in (-1, 1)])
    failed = options.reps - futures.shape[-1]
    lost = f"{failed} of {options.reps} simulated futures failed, and are left out of the bands."
    return replace(
        found,
        se=(futures - futures[..., :1]).std(axis=-1, ddof=1),
        intervals=dict(zip(levels, zip(bounds[::2], bounds[1::2]))),
        bands=bands,
        conventions=f"Bands are at {percentages(levels)}, from {options.reps:,} futures (seed {options.seed}), "
        f"each simulated from its own {bands} draw of the estimates.",
        warnings=found.warnings + ((lost,) if failed else ()),
    )
