"""Forecasts, with their dates and their bands, and optionally under conditions or given paths of shocks.

A condition fixes a future value of a variable, and the future shocks are chosen so that it is met. A shock path fixes
future shocks themselves. future.py reads both from the user's arguments into an `Outlook`, whose `Scenario` computes
the future in numeric/inference/forecasts.py. That gives *linear* values, which units.py turns into the data's own
units if `levels` asks for those. forecast_bands.py makes the bands, whose levels are called `coverages` here.

The point forecast is the future at the point estimate, when every shock that is not given or needed is zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model import EstimationError, limits
from ...model.arguments import public
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult
from ...numeric.inference.draws import Draws
from ...numeric.inference.forecasts import Scenario
from ...report.formats.terminal import to_text
from ...report.text.results.scenarios import forecast_blocks, series_units
from ..dynamics.auto_bands import resolved_bands
from ..dynamics.banded import (
    BOOTSTRAP_BANDS,
    POSTERIOR_BANDS,
    Banded,
    Intervals,
    band_columns,
    band_record,
    read_levels,
)
from ..dynamics.history import times_of
from ..dynamics.labels import Labels, known_shocks, positions
from ..estimation.record import Fit
from ..estimation.warnings import joint_band_warnings, shock_band_warnings, warn
from ..json_values import plain
from ..sampling.options import BootstrapOptions, bootstrap_options
from .forecast_bands import ForecastBands, bootstrap_bands, normal_bands, posterior_bands
from .future import Outlook, lone_number_warnings, read_outlook

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

_PAST_ROWS = 20  # that a chart shows before the forecast, or three horizons if that is more
_IMPLAUSIBLE = 0.01  # conditions whose shocks have a smaller p-value get a warning
_NO_ROBUST_BANDS = (
    'bands="robust" has no effect on a forecast, which has no robust bands: these are posterior bands, and rest on '
    'the prior for the rotations. Ask for bands="posterior".'
)
_NOTHING_TO_UNDO = (
    "`levels` has no effect: a forecast in levels undoes `transform`, and this model has none. To have a logarithm or "
    "a difference undone, state it in `transform`, and not in the data or in [var.series]."
)


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Banded):
    """Forecasts, as `Result.forecast` returns them.

    Attributes
    ----------
    values, se, lower, upper : ndarray
        Indexed [step − 1, variable]. Without bands the last three are None. `se` is the standard deviation of the
        future value, from the shocks and the estimates together. Where a logarithm is undone, `values` is a median.
    levels : bool
        Whether all that is said of the series is in the data's own units, and not as they enter the VAR.
    intervals : dict
        The lower and upper bounds for each level.
    periods : Index
        The dates, or the numbers of the observations.
    past : DataFrame
        The last rows of the sample.
    conditions : ndarray
        The values that were imposed, with NaN elsewhere.
    shock_paths : dict
        The shocks that were given, by name, with NaN where they are free.
    baseline : ndarray
        The forecast with neither conditions nor given shocks.
    shocks : DataFrame or None
        The identified shocks that were given or that the conditions take, in standard deviations.
    plausibility : TestResult or None
        The sum of squares of those that the conditions take, which would be χ² if they came about by chance.
    unstable_share : float or None
        The share of the draws that `stable=True` dropped.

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
    levels: bool = False
    shock_paths: dict[str, FloatArray] = field(default_factory=dict)
    unstable_share: float | None = None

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
            "levels": self.levels,
            "conditions": self.conditions,
            "shock_paths": self.shock_paths,
            "baseline": self.baseline,
            "exogenous": self.exogenous,
            "named_shocks": self.named_shocks,
            "bands": self.bands,
            "unstable_share": self.unstable_share,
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

    def _repr_html_(self) -> str:
        """Show the tables in a notebook."""
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(forecast_blocks(self.to_dict()))


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def forecast(fit: Fit, horizon: int, bands: str | None, level: Any, given: Mapping[str, Any]) -> Forecast:
    """Return the forecast for `horizon` steps with the `bands` that were asked for, and issue its warnings.

    `given` holds any `conditions`, the `shocks` that may meet them, `shock_paths`, future `exogenous` values, `levels`,
    and the options of the draws. A model that is set-identified by sign restrictions gets posterior bands, or none.
    """
    horizon = limits.whole_number(horizon, "the forecast's horizon", 1, limits.HORIZON)
    bands = resolved_bands(fit, bands, given)
    coverages = read_levels(level)
    options = bootstrap_options(fit.model, given)
    outlook = read_outlook(fit, horizon, given)

    is_posterior = bands in POSTERIOR_BANDS or (fit.is_set_identified and bands != "none")
    needs_medians = fit.is_set_identified and not outlook.scenario.is_free.all()
    if is_posterior or needs_medians:
        result = _posterior_forecast(fit, outlook, bands, coverages, options)
    else:
        result = _estimated_forecast(fit, outlook, bands, coverages, options)

    warnings = result.warnings + lone_number_warnings(given.get("conditions"), horizon)
    if result.intervals:
        warnings += _doubts_about_shocks(fit, outlook.scenario)
    if outlook.units.levels and outlook.units.undoes_nothing:
        warnings += (_NOTHING_TO_UNDO,)
    warn(warnings)
    return replace(result, warnings=warnings)


def _doubts_about_shocks(fit: Fit, scenario: Scenario) -> tuple[str, ...]:
    """Return why the bands may not hold, given the shocks that have paths or that are named to meet the conditions.

    A forecast with no such shocks needs only the reduced form, so it doesn't matter how well any shock is identified.
    """
    given = np.flatnonzero(np.any(~scenario.is_free, axis=0)).tolist()
    doubts = shock_band_warnings(fit, given)
    if scenario.condition_count and not scenario.usable.all():
        doubts += joint_band_warnings(fit, np.flatnonzero(scenario.usable).tolist())
    return tuple(dict.fromkeys(doubts))


def _estimated_forecast(
    fit: Fit, outlook: Outlook, bands: str, coverages: tuple[float, ...], options: BootstrapOptions
) -> Forecast:
    """Return the forecast at the point estimate, with bands by a bootstrap or by the delta method, or with none."""
    linear = outlook.scenario.paths(_estimate(fit)).values[0]
    point = _point_forecast(fit, outlook, linear)
    if bands == "none":
        return point
    if bands in BOOTSTRAP_BANDS:
        return _with_bands(point, bootstrap_bands(fit, outlook, bands, coverages, options))
    # A forecast has no Anderson–Rubin sets, so delta bands stand in for those.
    return _with_bands(point, normal_bands(fit, outlook, linear, coverages))


def _posterior_forecast(
    fit: Fit, outlook: Outlook, bands: str, coverages: tuple[float, ...], options: BootstrapOptions
) -> Forecast:
    """Return the forecast of a model whose shocks signs only bound, with posterior bands or with none.

    The fit's point is just one admissible structure, and another would give a shock other effects. So the effect of any
    given shocks is its posterior median, as an impulse response is.
    """
    banded, median_effect = posterior_bands(fit, outlook, bands, coverages, options)
    scenario = outlook.scenario
    estimate = _estimate(fit)
    without_effect = scenario.paths(estimate).values[0] - scenario.effect_of_given_shocks(estimate)[0]
    result = _with_bands(_point_forecast(fit, outlook, without_effect + median_effect), banded)
    if bands == "none":
        return replace(result, se=None, intervals={}, bands="none")
    if bands == "robust":
        return replace(result, warnings=(*result.warnings, _NO_ROBUST_BANDS))
    return result


def _estimate(fit: Fit) -> Draws:
    """Return the fit's point estimate as a chunk of one draw."""
    return Draws.at_estimate(fit.reduced_form, fit.scheme.solution)


def _point_forecast(fit: Fit, outlook: Outlook, linear: FloatArray) -> Forecast:
    """Return the forecast that has these `linear` values (step, variable), with its labels but with no bands yet."""
    scenario = outlook.scenario
    units = outlook.units
    horizon = len(linear)
    values = outlook.in_units(linear)
    if not np.isfinite(values).all():
        raise EstimationError(
            "The forecast overflows: the model, or the way to the conditions, explodes. Shorten it, and check the size "
            "of any conditions and given shocks."
        )
    dates = outlook.extended.index
    data = pd.DataFrame(units.observed, dates[:-horizon], fit.variables)
    transforms = {} if units.levels else outlook.extended.transforms
    shock_paths = zip(fit.shock_names, scenario.given_shocks.T)
    point = Forecast(
        values=values,
        variables=fit.variables,
        periods=dates[-horizon:],
        units=tuple(series_units(transforms.get(name)) for name in fit.variables),
        past=data[-max(_PAST_ROWS, 3 * horizon) :],
        conditions=outlook.conditions,
        baseline=units.from_linear(scenario.unconditional().paths(_estimate(fit)).values[0]),
        exogenous=dict(zip(fit.stage.settings.exogenous, outlook.exogenous.T)),
        conventions=" ".join(_notes_on_units(outlook) + _notes_on_given_shocks(fit, scenario)),
        levels=units.levels,
        shock_paths={name: path for name, path in shock_paths if not np.isnan(path).all()},
    )
    if not (scenario.condition_count or point.shock_paths):
        return point
    return _with_shocks(point, fit, scenario)


def _notes_on_units(outlook: Outlook) -> list[str]:
    """Return the sentences that say what a forecast in levels is of; none for a forecast that is not in levels."""
    units = outlook.units
    if not units.levels:
        return []
    notes = []
    if units.logged:
        notes.append(f"Where a logarithm is undone ({', '.join(units.logged)}), the forecast is a median, not a mean.")
    made = outlook.extended.made
    made_names = [name for name, _ in made.formulas if name in outlook.extended.whole.names] if made else []
    if made_names:
        notes.append(
            f"A series made by [var.series] ({', '.join(made_names)}) is in the units of its formula, which is not "
            "undone."
        )
    return notes


def _notes_on_given_shocks(fit: Fit, scenario: Scenario) -> list[str]:
    """Return the sentences that say how any given shocks are sized, and what becomes of the other shocks."""
    if scenario.is_free.all():
        return []
    notes = ["The given shocks are fixed, and all others stay random."]
    if len(fit.scheme.solution.roots) > 1:
        notes.append("A standard deviation is that of the last regime.")
    if fit.is_set_identified:
        notes.append("The effect of the given shocks is its pointwise posterior median.")
    return notes


def _with_shocks(point: Forecast, fit: Fit, scenario: Scenario) -> Forecast:
    """Add to the forecast the shocks that are given or that its conditions take, and a test of the latter's size.

    If the conditions came about by chance, the sum of squares of the shocks that they take would be χ², with one degree
    of freedom for each condition. A small p-value gets a warning. Only identified shocks are shown.
    """
    shocks = scenario.paths(_estimate(fit)).shocks[0] + 0.0  # adding zero turns −0.0 into 0.0
    identified = known_shocks(None, fit.shock_names, fit.scheme.solution.lost)
    is_given = np.any(~scenario.is_free, axis=0)
    is_used = scenario.usable & (scenario.condition_count > 0)
    shown = [j for j in identified if is_given[j] or is_used[j]]
    point = replace(point, shocks=pd.DataFrame(shocks[:, shown], point.periods, [fit.shock_names[j] for j in shown]))
    if not scenario.condition_count:
        return point

    test = TestResult("Plausibility", float((shocks**2 * scenario.is_free).sum()), scenario.condition_count)
    doubt = (
        f"The conditions take shocks that the data make very unlikely (p = {test.pvalue:.1g}). The model may not hold "
        "for such a path."
    )
    return replace(
        point,
        named_shocks=() if is_used.all() else tuple(fit.shock_names[j] for j in identified if is_used[j]),
        plausibility=test,
        warnings=(doubt,) if test.pvalue < _IMPLAUSIBLE else (),
    )


def _with_bands(point: Forecast, bands: ForecastBands) -> Forecast:
    """Return the point forecast with these bands, and with their words and warnings after its own."""
    return replace(
        point,
        se=bands.se,
        intervals=bands.intervals,
        bands=bands.name,
        unstable_share=bands.unstable_share,
        conventions=f"{point.conventions} {bands.words}".lstrip(),
        warnings=point.warnings + bands.warnings,
    )
