"""The method of `Result` that looks ahead: forecasts, with or without conditions or given shocks."""

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from ...model.arguments import public, with_defaults
from ...model.keys import BootstrapKeys, Level
from ..dynamics.labels import Labels
from ..dynamics.views import stated_responses
from ..estimates import Estimates
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..outputs.requested import forecast_table
from ..scenarios.forecast import Forecast, forecast
from ..unused_options import unused_by_one_output


def _defaults_of_forecast(fit: Fit) -> dict[str, Any]:
    """Return the defaults of `forecast`: those in the model file's [responses], and over them [responses.forecast].

    The `horizon` and `interval` that are meant for impulse responses don't carry over. The horizon is reset to 8, as in
    the signature of `forecast`, and None for `interval` means the usual percentile interval. Nor does `shocks`,
    which says there what is shown, and here what may meet the conditions. Nor does `levels`, which there cumulates the
    responses.
    """
    stated_forecast = forecast_table(fit.model.responses.get("forecast", {}))
    not_carried_over = {"horizon": 8, "interval": None, "shocks": None, "levels": False}
    return {**stated_responses(fit), **not_carried_over, **stated_forecast}


class ForecastMethods(Estimates):
    """The part of `Result` that makes forecasts."""

    @with_defaults(_defaults_of_forecast)
    @public
    def forecast(
        self,
        horizon: int = 8,
        bands: str | None = "delta",
        level: Level = 0.9,
        *,
        conditions: Mapping[str, object] | pd.DataFrame | None = None,
        shocks: Labels = None,
        exogenous: Mapping[str, object] | pd.DataFrame | ArrayLike | None = None,
        levels: bool = False,
        shock_paths: Mapping[str, object] | pd.DataFrame | None = None,
        **options: Unpack[BootstrapKeys],
    ) -> Forecast:
        """Forecasts and scenarios, with bands that allow for the future shocks and for the estimates' errors.

        Parameters
        ----------
        horizon : int
            The number of steps.
        bands, level
            As in `irf`. Both bootstraps simulate the future, and so don't take its shocks as Gaussian.
        conditions : dict, optional
            Paths by variable: a list from the first step, with None where it is free; or a dict by period.
        shocks : name or list of names, optional
            Those that may meet the conditions; by default, all.
        exogenous : dict or DataFrame, optional
            The future of each exogenous series. One number holds it at that value.
        levels : bool
            Whether to undo `transform`, so that the forecasts, `conditions` and `exogenous` are in the data's own
            units. By default they are as the series enter the VAR.
        shock_paths : dict, optional
            Paths by shock, in standard deviations, written like `conditions`. These shocks are fixed, and the others
            stay random.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> result = svarid.fit("examples/policy.toml")
        >>> result.forecast(4, conditions={"tbilrate": [3.0, 3.0]}, shocks=["policy"]).values[:2, 2].tolist()
        [3.0, 3.0]
        >>> tightening = result.forecast(8, levels=True, shock_paths={"policy": [1, 1, 0]})
        >>> bool(tightening.values[-1, 0] < tightening.baseline[-1, 0])  # the level of GDP after two years
        True
        """
        scenario = {"conditions": conditions, "shocks": shocks, "shock_paths": shock_paths, "exogenous": exogenous}
        future = forecast(self, horizon, bands, level, {**options, **scenario, "levels": levels})
        # Given shocks are impulses, whose effects under signs are medians of draws even with no bands.
        impulse = "structural" if future.shock_paths else None
        warn(unused_by_one_output(self, {**options, "bands": bands, "level": level}, future.bands, impulse))
        return future
