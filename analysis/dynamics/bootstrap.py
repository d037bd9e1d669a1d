"""The public bootstrap: one set of replications, from which the bands of responses, shares, A and B are all read.

`run_bootstrap` checks the request and runs the replications of numeric/inference/. The `Bootstrap` that it returns
keeps their responses to shocks of one standard deviation, so it can give bands for any *view* of them without drawing
again. A view says which variables are cumulated, how the shocks are scaled, and whether shares are wanted.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...model import ModelError, limits
from ...model.arguments import public
from ...model.keys import Cumulated
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.inference.bootstrap import Plan, Sampler
from ...numeric.inference.replications import replicate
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
        options = {"cumulative": cumulative, "levels": levels}
        return self.viewed(read_view(self.result, self.view.last, options))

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
        horizon = max(self.view.last, 1)  # shares start one step ahead
        return self.viewed(read_view(self.result, horizon, options, shares=True))

    def paths(self, kind: str, last: int) -> Paths:
        """Return what `irf` or `fevd` gives, for a `kind` of `Paths` and the index of its `last` horizon."""
        return self.viewed(view_of_kind(self.result, kind, last))

    def viewed(self, view: View) -> Paths:
        """Return the responses or shares that the view asks for, with bands from these draws.

        The impulses and the sizes of the shocks are those that the draws were made for, whatever the view says.
        """
        scales = () if view.measure.shares else self.view.measure.scales
        view = replace(view, measure=replace(view.measure, scales=scales), impulses=self.view.impulses)
        bands_by_level = self.banded(view)
        distinct_warnings = dict.fromkeys(self.view.warnings + view.warnings + self.warnings)
        paths = replace(
            point_paths(self.result, view),
            se=bands_by_level[self.level].se,
            intervals={level: (bands.lower, bands.upper) for level, bands in bands_by_level.items()},
            bands=self.bands,
            conventions=str(self),
            warnings=tuple(distinct_warnings),
            bootstrap=self,
        )
        return within_stated_signs(paths, self.result, view)


def run_bootstrap(
    fit: Fit, view: View, levels: tuple[float, ...], options: BootstrapOptions, calibrated: bool
) -> Bootstrap:
    """Run a plain or a `calibrated` bootstrap of the responses in `view`, and issue its warnings.

    `levels` are those of the bands, the widest first. A model that signs only bound has no point to resample from.
    """
    if fit.is_set_identified and view.is_structural:
        raise needs_point_error("the bootstrap")
    if calibrated and options.interval == "hall":
        raise ModelError('Calibrated bands have no Hall form. Leave out `interval`, or set it to "sup-t".')
    matrices_each = view.last + 3  # the responses at each horizon from 0, and A and B
    floats = options.reps * matrices_each * fit.model.n * max(fit.model.n, len(view.columns(fit)))
    limits.check_array(floats, "The bootstrap draws", "Lower the replications or the horizon.")

    scheme = view.estimated(fit).uncertainty.scheme  # for impulses that aren't structural it may be a simpler one
    with bootstrap_sampler(fit, scheme, options, calibrated) as (sampler, run):
        replications = replicate(sampler, view.impulses, view.last, view.measure.scales, options.reps, run)
    bootstrap = Bootstrap(
        result=fit,
        options=options,
        level=levels[0],
        block_length=sampler.dgp.block_length,
        draws=replications,
        view=view,
        narrower=levels[1:],
    )
    warn(bootstrap.warnings)
    return bootstrap


@contextmanager
def bootstrap_sampler(
    fit: Fit, scheme: Scheme, options: BootstrapOptions, calibrated: bool
) -> Iterator[tuple[Sampler, Runner]]:
    """Give the sampler of a fit's bootstrap draws, and the runner that shares its chunks among the workers.

    The workers are stopped when the context ends.
    """
    reduced = fit.first_form
    plan = Plan(
        reps=options.reps,
        seed=options.seed,
        resampling=options.resampling,
        block_length=_block_length(options, reduced.nobs),
        bias_correction=bool(options.bias_correction),
        fixed_beta=bool(options.fixed_beta),
        calibrated=calibrated,
    )
    with runner(options.jobs, options.scheduler, options.progress) as run:
        yield Sampler.of(reduced, scheme, plan, run), run


def _block_length(options: BootstrapOptions, nobs: int) -> int:
    """Return the length of the resampled blocks, which may be at most half the sample. It is 1 if there are none."""
    if options.resampling != "block":
        return 1
    wanted = default_block_length(nobs) if options.block_length is None else options.block_length
    return limits.whole_number(wanted, "block_length", 1, nobs // 2)
