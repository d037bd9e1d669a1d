"""The methods of `Result` that hand out draws of the estimates."""

from typing import Any, Unpack

from ...model.arguments import public, with_defaults
from ...model.keys import BootstrapKeys, Level, Sizes
from ...model.syntax.values import read_choice
from ..dynamics.auto_bands import bootstrap_that_holds, resolved_bands
from ..dynamics.banded import read_levels
from ..dynamics.bootstrap import Bootstrap, run_bootstrap
from ..dynamics.views import read_view
from ..estimates import Estimates
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..sampling.drawn_estimates import DrawnEstimates, drawn_estimates
from ..sampling.options import bootstrap_options
from ..unused_options import unused_band_options


def _defaults_of_bootstrap(fit: Fit) -> dict[str, Any]:
    """Return the defaults of `bootstrap`: the model's [responses] without `bands`, which may not be a bootstrap."""
    return {key: value for key, value in fit.model.responses.items() if key != "bands"}


def _defaults_of_draws(fit: Fit) -> dict[str, Any]:
    """Return the defaults of `draws`: those of `bootstrap`, and the posterior where signs only bound the shocks."""
    return _defaults_of_bootstrap(fit) | {"bands": "posterior" if fit.is_set_identified else "bootstrap"}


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
        bands : {"bootstrap", "calibrated", "auto"}
            "auto" is "calibrated", unless an option asks for the plain bootstrap.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> draws = svarid.fit("examples/demand.toml").bootstrap(8, reps=100)
        >>> draws.A.se.shape, draws.fevd().upper.shape
        ((4, 4), (8, 4, 4))
        """
        view = read_view(self, horizon, {"scale": scale, "regime": regime})
        bands = read_choice(bands, "bands", ("bootstrap", "calibrated", "auto"))
        if bands == "auto":
            bands = bootstrap_that_holds(options)
        warn([*view.warnings, *unused_band_options(self, {**options, "bands": bands}, [bands])])
        calibrated = bands == "calibrated"
        return run_bootstrap(self, view, read_levels(level), bootstrap_options(self.model, options), calibrated)

    @with_defaults(_defaults_of_draws)
    @public
    def draws(
        self,
        reps: int | None = 1000,
        bands: str = "bootstrap",
        *,
        seed: int | None = None,
        resampling: str | None = None,
        block_length: int | None = None,
        bias_correction: bool | None = None,
        fixed_beta: bool | None = None,
        stable: bool | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: bool | None = None,
    ) -> DrawnEstimates:
        """The estimates in each draw of a bootstrap or a posterior, from which any statistic of yours can get a band.

        With the same options these are the draws behind the bands of `irf`.

        Parameters
        ----------
        reps : int
            How many draws are made. Those that fail, or that `stable` drops, are left out.
        bands : {"bootstrap", "calibrated", "posterior", "auto"}
            The kind of draws. Where signs only bound the shocks, the default is "posterior". "auto" is the posterior
            there, and otherwise "calibrated".
        seed, resampling, block_length, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            As in `irf`.

        Returns
        -------
        DrawnEstimates

        Examples
        --------
        >>> draws = svarid.fit("examples/demand.toml").draws(200)
        >>> draws.impact.shape, draws.responses(8).shape
        ((200, 4, 4), (200, 9, 4, 4))
        """
        options = {
            "reps": reps,
            "seed": seed,
            "resampling": resampling,
            "block_length": block_length,
            "bias_correction": bias_correction,
            "fixed_beta": fixed_beta,
            "stable": stable,
            "jobs": jobs,
            "scheduler": scheduler,
            "progress": progress,
        }
        bands = resolved_bands(self, bands, options)
        draws = drawn_estimates(self, bands, bootstrap_options(self.model, options))
        warn(unused_band_options(self, {**options, "bands": bands}, [bands]))
        return draws
