"""The public bootstrap: one set of replications, from which the bands of responses, shares, A and B are all read.

`run_bootstrap` checks the request and runs the replications of numeric/inference/. The `Bootstrap` that it returns
keeps their responses to shocks of one standard deviation, so it can give bands for any *view* of them without drawing
again. A view says which variables are cumulated, how the shocks are scaled, and whether shares are wanted.

Plain bands are quantiles of the replications. Calibrated bands correct those for the bias and the spread of the
estimates in a short sample. A fit's `scheme` is its way of getting the shocks from a reduced form, which each
replication repeats.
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
from ..sampling.options import BootstrapOptions
from .bootstrap_record import BootstrapRecord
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
    unstable_share : float or None
        The share of the replications that `stable=True` dropped.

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
        """Return what `irf` or `fevd` gives. svarid itself doesn't call this; it is kept for released programs.

        `kind` is "irf", "cumulative" or "fevd", and `last` is the index of the last horizon, counted from 0.
        """
        return self.viewed(view_of_kind(self.result, kind, last))

    def viewed(self, view: View) -> Paths:
        """Return the responses or shares that the view asks for, with bands from these draws.

        What the responses are to (`impulses`) and the sizes of the shocks (`scales`) are taken from `self.view`, the
        request that the draws were made for, whatever this view says. The bands are cut off where they would break a
        stated sign restriction.
        """
        scales = () if view.measure.shares else self.view.measure.scales
        view = replace(view, measure=replace(view.measure, scales=scales), impulses=self.view.impulses)
        bands_by_level = self.banded(view)
        distinct_warnings = dict.fromkeys(self.view.warnings + view.warnings + self.warnings)
        paths = replace(
            point_paths(self.result, view),
            se=bands_by_level[self.level].se,  # the same at every level
            intervals={level: (bands.lower, bands.upper) for level, bands in bands_by_level.items()},
            bands=self.bands,
            conventions=str(self),
            warnings=tuple(distinct_warnings),
            bootstrap=self,
            unstable_share=self.unstable_share,
        )
        return within_stated_signs(paths, self.result, view)


def run_bootstrap(
    fit: Fit, view: View, levels: tuple[float, ...], options: BootstrapOptions, calibrated: bool
) -> Bootstrap:
    """Run a plain or a `calibrated` bootstrap of the responses in `view`, and issue its warnings.

    `levels` are the coverages of the bands, the widest first. Shocks that sign restrictions only bound have no point
    estimate to bootstrap, and raise an error.
    """
    if fit.is_set_identified and view.is_structural:
        raise needs_point_error("the bootstrap")
    check_interval(options, calibrated)
    matrices_each = view.last + 3  # the responses at each horizon from 0, and A and B
    floats = options.reps * matrices_each * fit.model.n * max(fit.model.n, len(view.columns(fit)))
    limits.check_array(floats, "The bootstrap draws", "Lower the replications or the horizon.")

    # Responses to anything but the structural shocks need no identification, so a Cholesky scheme may stand in.
    scheme = view.estimated(fit).uncertainty.scheme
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


def check_interval(options: BootstrapOptions, calibrated: bool) -> None:
    """Raise ModelError if the options ask for Hall's interval from a `calibrated` bootstrap, which has none."""
    if calibrated and options.interval == "hall":
        raise ModelError('Calibrated bands have no Hall form. Leave out `interval`, or set it to "sup-t".')


@contextmanager
def bootstrap_sampler(
    fit: Fit, scheme: Scheme, options: BootstrapOptions, calibrated: bool
) -> Iterator[tuple[Sampler, Runner]]:
    """Set up a bootstrap, for responses or forecasts: give its sampler, and the runner that spreads the work.

    The sampler simulates samples from the fit's reduced form, and estimates each again by the `scheme`. The runner
    shares batches of such draws among worker processes, which are stopped when the context ends.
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
        stable=bool(options.stable),
    )
    with runner(options.jobs, options.scheduler, options.progress) as run:
        yield Sampler.of(reduced, scheme, plan, run), run


def _block_length(options: BootstrapOptions, nobs: int) -> int:
    """Return how many consecutive residuals a moving-block bootstrap draws at a time; 1 for other bootstraps.

    A length above half the `nobs` observations is an error.
    """
    if options.resampling != "block":
        return 1
    wanted = default_block_length(nobs) if options.block_length is None else options.block_length
    return limits.whole_number(wanted, "block_length", 1, nobs // 2)
