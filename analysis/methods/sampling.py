"""The methods of `Result` that hand out draws of the estimates."""

from typing import Any, Unpack

from ...model.arguments import public, with_defaults
from ...model.keys import BootstrapKeys, Level, Sizes
from ...model.syntax.values import read_choice
from ..dynamics.banded import read_bands, read_levels
from ..dynamics.bootstrap import Bootstrap, run_bootstrap
from ..dynamics.bootstrap_record import bootstrap_options
from ..dynamics.views import read_view
from ..estimates import Estimates
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..unused_options import unused_band_options


def _defaults_of_bootstrap(fit: Fit) -> dict[str, Any]:
    """Return the defaults of `bootstrap`: the model's [responses] without `bands`, which may not be a bootstrap."""
    return {key: value for key, value in fit.model.responses.items() if key != "bands"}


class SamplingMethods(Estimates):
    """The part of `Result` that gives draws."""

    @with_defaults(_defaults_of_bootstrap)
    @public
    def bootstrap(
        self,
        horizon: int = 20,
        level: Level = 0.9,
        *,
        bands: str = "bootstrap",
        scale: Sizes | None = None,
        regime: int | None = None,
        **options: Unpack[BootstrapKeys],
    ) -> Bootstrap:
        """One set of draws, which gives bands for A, B, the responses and the variance shares.

        Parameters
        ----------
        horizon, level, scale, regime
            As in `irf`.
        bands : {"bootstrap", "calibrated"}
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> draws = svarid.fit("examples/demand.toml").bootstrap(8, reps=100)
        >>> draws.A.se.shape, draws.fevd().upper.shape
        ((4, 4), (8, 4, 4))
        """
        view = read_view(self, horizon, {"scale": scale, "regime": regime})
        calibrated = read_choice(bands, "bands", ("bootstrap", "calibrated")) == "calibrated"
        warn([*view.warnings, *unused_band_options(self, {**options, "bands": bands}, [read_bands(bands)])])
        return run_bootstrap(self, view, read_levels(level), bootstrap_options(self.model, options), calibrated)
