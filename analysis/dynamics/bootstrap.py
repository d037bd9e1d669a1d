"""The public bootstrap: one set of draws, from which bands for everything are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...model import ModelError, limits
from ...model.arguments import public
from ...model.keys import Cumulated
from ...numeric.assumptions.signs.scheme import no_point
from ...numeric.inference.bootstrap import Plan, Sampler, bootstrap
from ...numeric.parallel.runner import Runner, runner
from ...numeric.reduced.resampling import default_block_length
from ...numeric.structural.scheme import Scheme
from ..estimation.record import Fit
from ..estimation.warnings import warn
from .bootstrap_record import BootstrapOptions, BootstrapRecord
from .paths import Paths, point_paths, within_stated_signs
from .views import View, read_view, view_of_kind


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
    def irf(self, cumulative: Cumulated = False, *, levels: bool = False) -> Paths:
        """The responses, with bands from these draws.

        Parameters
        ----------
        cumulative, levels
            As in `Result.irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").bootstrap(8, reps=100).irf().upper.shape
        (9, 4, 4)
        """
        return self.viewed(read_view(self.result, self.view.last, {"cumulative": cumulative, "levels": levels}))

    @public
    def fevd(self, cumulative: Cumulated = False, *, levels: bool = False) -> Paths:
        """The variance shares, with bands from these draws.

        Parameters
        ----------
        cumulative, levels
            As in `Result.fevd`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").bootstrap(8, reps=100).fevd(levels=True).upper.shape
        (8, 4, 4)
        """
        options = {"cumulative": cumulative, "levels": levels}
        return self.viewed(read_view(self.result, max(self.view.last, 1), options, shares=True))

    def paths(self, kind: str, last: int) -> Paths:
        """What `irf` and `fevd` give, for a `kind` of `Paths` and the index of its `last` horizon."""
        return self.viewed(view_of_kind(self.result, kind, last))

    def viewed(self, view: View) -> Paths:
        """For the impulses that these draws were made for, and their sizes."""
        scales = () if view.measure.shares else self.view.measure.scales
        view = replace(view, measure=replace(view.measure, scales=scales), impulses=self.view.impulses)
        found, point = self.banded(view), point_paths(self.result, view)
        intervals = {level: (own.lower, own.upper) for level, own in found.items()}
        point = replace(point, warnings=tuple(dict.fromkeys(self.view.warnings + view.warnings + self.warnings)))
        paths = replace(
            point, se=found[self.level].se, intervals=intervals, bands=self.bands, conventions=str(self), bootstrap=self
        )
        return within_stated_signs(paths, self.result, view)


def run_bootstrap(
    fit: Fit, view: View, levels: tuple[float, ...], options: BootstrapOptions, calibrated: bool
) -> Bootstrap:
    """`levels` has the widest first."""
    if fit.is_set_identified and view.is_structural:
        raise no_point("the bootstrap")
    if calibrated and options.interval == "hall":
        raise ModelError('Calibrated bands have no Hall form. Leave out `interval`, or set it to "sup-t".')
    floats = options.reps * (view.last + 3) * fit.model.n * max(fit.model.n, len(view.columns(fit)))
    limits.check_array(floats, "The bootstrap draws", "Lower the replications or the horizon.")
    with sampling(fit, view.estimated(fit).uncertainty.scheme, options, calibrated) as (sampler, run):
        draws = bootstrap(sampler, view.impulses, view.last, view.measure.scales, options.reps, run)
    found = Bootstrap(fit, options, levels[0], sampler.world.block_length, draws, view, levels[1:])
    warn(found.warnings)
    return found


@contextmanager
def sampling(fit: Fit, scheme: Scheme, options: BootstrapOptions, calibrated: bool) -> Iterator[tuple[Sampler, Runner]]:
    reduced, block = fit.first_form, 1
    if options.resampling == "block":
        wanted = default_block_length(reduced.nobs) if options.block_length is None else options.block_length
        block = limits.whole_number(wanted, "block_length", 1, reduced.nobs // 2)
    choices = (bool(options.bias_correction), bool(options.fixed_beta), calibrated)
    with runner(options.jobs, options.scheduler, options.progress) as run:
        yield (
            Sampler.of(reduced, scheme, Plan(options.reps, options.seed, options.resampling, block, *choices), run),
            run,
        )
