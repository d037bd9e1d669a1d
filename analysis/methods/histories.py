"""The methods of `Result` that look back over the sample: its shocks, their contributions, and counterfactuals."""

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

from ...model.arguments import public, with_defaults
from ...model.keys import BootstrapKeys, Level
from ..dynamics.history import History, history, structural_shocks
from ..dynamics.labels import Labels
from ..estimates import Estimates
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..scenarios.counterfactual import Counterfactual, counterfactual
from ..unused_options import unused_band_options


def _defaults_of_histories(fit: Fit) -> dict[str, Any]:
    """Return the defaults that a history takes from the model file's [responses]: `level`, and how draws are made.

    The `bands`, `levels` and `interval` there are meant for impulse responses, and don't carry over.
    """
    keys = {"level", *BootstrapKeys.__annotations__} - {"interval"}
    return {key: value for key, value in fit.model.responses.items() if key in keys}


def _warn_of_unused(fit: Fit, options: Mapping[str, Any], bands: str) -> None:
    """Warn of the `options` that the `bands` of a history had no use for, except those that the model file gave."""
    defaults = _defaults_of_histories(fit)
    given = {key: value for key, value in options.items() if value is not defaults.get(key)}
    warn(unused_band_options(fit, given, [bands]))


class HistoryMethods(Estimates):
    """The part of `Result` that explains the sample by the shocks."""

    def shocks(self) -> pd.DataFrame:
        """The identified structural shocks e = P⁻¹u, from the impact matrix P and the residuals u, for each period."""
        return structural_shocks(self)

    @with_defaults(_defaults_of_histories)
    @public
    def historical_decomposition(
        self, bands: str | None = None, level: Level = 0.9, *, levels: bool = False, **options: Unpack[BootstrapKeys]
    ) -> History:
        """What each shock contributed to each variable, period by period.

        Parameters
        ----------
        bands : str, optional
            "calibrated", "bootstrap", "delta", "posterior" or "auto", as in `irf`; by default, none. The data are taken
            as given, and each draw of the estimates is applied to them.
        level : float or list of floats
            As in `irf`.
        levels : bool
            Whether to cumulate the variables that `transform` differenced. Under "100*dlog" the parts then add up to
            100 times the logarithm of the data, and the starting level is in the baseline.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the draws, as in `irf`. A "sup-t" band holds in all periods at once.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").historical_decomposition("calibrated", reps=100).lower.shape
        (198, 4, 4)
        """
        decomposition = history(self, bands, level, levels, options)
        _warn_of_unused(self, {**options, "level": level}, decomposition.bands)
        return decomposition

    @with_defaults(_defaults_of_histories)
    @public
    def counterfactual(
        self,
        without: Labels,
        *,
        since: str | int | pd.Period | None = None,
        until: str | int | pd.Period | None = None,
        bands: str | None = None,
        level: Level = 0.9,
        levels: bool = False,
        **options: Unpack[BootstrapKeys],
    ) -> Counterfactual:
        """The history that the model gives if some shocks had been zero.

        Parameters
        ----------
        without : name or list of names
            The shocks. Any that are not identified can be taken out only all together, for which "other" is short.
        since, until : period, optional
            The first and the last in which they are zero; by default, the whole sample.
        bands, level, levels
            As in `historical_decomposition`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the draws, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/policy.toml").counterfactual("policy", since="1979Q4", until="1982Q4").until
        '1982Q4'
        """
        path = counterfactual(self, without, since, until, bands, level, levels, options)
        _warn_of_unused(self, {**options, "level": level}, path.bands)
        return path
