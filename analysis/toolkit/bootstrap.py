"""The public bootstrap: one set of draws, from which bands for everything are read."""

from dataclasses import replace

from ...model import ModelError, limits
from ...model.arguments import public
from ...numeric.inference.bootstrap import Plan, bootstrap
from ...numeric.inference.workers import runner
from ...numeric.reduced.resampling import default_block_length
from ..estimation.record import Fit
from ..estimation.warnings import warn
from .bootstrap_record import BootstrapOptions, BootstrapRecord
from .paths import Paths, point_paths


class Bootstrap(BootstrapRecord):
    """Draws of A, B and the responses, as `Result.bootstrap` returns them.

    Attributes
    ----------
    A, B, impact
        Each has the arrays `se`, `lower` and `upper`.
    failed : int
        Replications that found no maximum, and are in no band.

    Examples
    --------
    >>> draws = svarid.fit("examples/demand.toml").bootstrap(8, reps=100)
    >>> draws.B.lower.shape, draws.failed
    ((4, 4), 0)
    """

    @public
    def irf(self, cumulative: bool = False) -> Paths:
        """The responses, with bands from these draws.

        Parameters
        ----------
        cumulative : bool
            Whether to give their running sums.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").bootstrap(8, reps=100).irf().upper.shape
        (9, 4, 4)
        """
        return self.paths("cumulative" if cumulative else "irf", len(self.draws.responses) - 1)

    def fevd(self) -> Paths:
        """The variance shares, with bands from these draws."""
        return self.paths("fevd", max(len(self.draws.responses) - 2, 0))

    def paths(self, kind: str, last: int) -> Paths:
        """What `irf` and `fevd` give, for a `kind` of `Paths` and the index of its `last` horizon."""
        found, point = self._bands(kind, last, self.options.interval), point_paths(self.result, kind, last)
        point = replace(point, warnings=self.warnings)
        return replace(point, **vars(found), level=self.level, bands=self.bands, conventions=str(self), bootstrap=self)


def run_bootstrap(fit: Fit, horizon: int, level: float, options: BootstrapOptions, calibrated: bool) -> Bootstrap:
    if calibrated and options.interval == "hall":
        raise ModelError('Calibrated bands have no Hall form. Leave out `interval`, or set it to "sup-t".')
    reduced, block = fit.first_form, 1
    if options.resampling == "block":
        wanted = default_block_length(reduced.nobs) if options.block_length is None else options.block_length
        block = limits.whole_number(wanted, "block_length", 1, reduced.nobs // 2)
    choices = (bool(options.bias_correction), bool(options.fixed_beta), calibrated)
    plan = Plan(options.reps, options.seed, options.resampling, block, *choices)
    with runner(options.jobs, options.scheduler, options.progress) as run:
        draws = bootstrap(reduced, fit.scheme, horizon, plan, run)
    found = Bootstrap(fit, options, level, block, draws)
    warn(found.warnings)
    return found
