"""The public result: a thin face over the record of a fit."""

import copy
import os
from functools import cached_property
from pathlib import Path
from typing import Any, Self, Unpack

import pandas as pd

from ..model import ModelError, limits
from ..model.arguments import public
from ..model.settings import read_choice
from ..report.formats.terminal import to_text
from ..report.text.results.estimates import summary_blocks
from .estimation.record import Fit
from .estimation.warnings import fit_warnings
from .outputs.dynamics import dynamics
from .outputs.folder import save_result
from .outputs.result_record import parameter_rows, result_record
from .toolkit.bootstrap import Bootstrap, run_bootstrap
from .toolkit.bootstrap_record import BootstrapKeys, BootstrapOptions, ResponseKeys
from .toolkit.coverage import SAMPLES, Coverage, coverage
from .toolkit.diagnostics import Diagnostics
from .toolkit.equivalence import Equivalents, equivalence_warnings, equivalents, estimate_of
from .toolkit.history import History, history, structural_shocks
from .toolkit.irf import banded_paths
from .toolkit.paths import Paths, checked_level, point_paths


class Result(Fit):
    """An estimated structural VAR, as `fit` returns it. K-models report K as `A`, and C-models report C as `B`.

    Attributes
    ----------
    A, B, impact, sigma : ndarray
        A u = B e, the impact matrix P = A⁻¹B, and the unrestricted residual covariance.
    A_se, B_se, impact_se : ndarray
        Their asymptotic standard errors.
    long_run, long_run_se, xi : ndarray or None
        ΞP, its errors, and Ξ.
    rank, alpha, beta, alpha_se, beta_se, rank_tests
        Those of a VECM; None in a VAR.
    structural_lags, structural_terms, terms : ndarray, ndarray and tuple
        The other coefficients of A y = … + B e, and the terms' names. The first two have errors, as `..._se`.
    AB_covariance : ndarray
        That of vec[A B].
    reduced_form_test : TestResult or None
        The LR test of any restrictions on the lags, α and β.
    log_likelihood, lr_stat, lr_df, lr_pvalue, joint_lr_stat, joint_lr_pvalue
        The tests of over-identification; the joint one is the valid one under long-run restrictions.
    lr_pvalue_adjusted : float or None
        The p-value of the valid test that holds its level at this sample size. The others are asymptotic.
    variables, shock_names, nobs, lags, model, verdict, reduced_form
        What was estimated.
    warnings : list of str
        What a reader must know before trusting the estimates.

    Examples
    --------
    >>> result = svarid.fit("examples/demand.toml")
    >>> result.impact.shape, result.lr_df
    ((4, 4), 2)
    """

    # Inner parts that released programs may use.
    estimate = property(estimate_of)
    cells = property(lambda self: self.estimate.estimator.original)
    restrictions = property(lambda self: self.estimate.estimator.restrictions)

    @cached_property
    def immediate_warnings(self) -> tuple[str, ...]:
        """The warnings that need no search for equivalent structures."""
        return (*fit_warnings(self), *equivalence_warnings(self, None))

    @property
    def warnings(self) -> list[str]:
        return [*fit_warnings(self), *equivalence_warnings(self, self._equivalents)]

    @property
    def diagnostics(self) -> Diagnostics:
        """Residual, causality and break tests, and the lag-order table."""
        return Diagnostics(self.stage, self.reduced_form)

    @public
    def irf(
        self,
        horizon: int = 20,
        bands: str | None = "delta",
        level: float = 0.9,
        *,
        cumulative: bool = False,
        **options: Unpack[BootstrapKeys],
    ) -> Paths:
        """Responses to shocks of one standard deviation.

        Parameters
        ----------
        horizon : int
            The last horizon; the first is 0.
        bands : {"delta", "calibrated", "bootstrap", "none"}
            "calibrated" is the bootstrap band that holds its level with many lags or persistent series, where
            the delta method and the plain bootstrap don't. The arguments from `reps` on concern both bootstraps.
        level : float
            Their coverage.
        cumulative : bool
            Whether to give running sums, which are the levels of differenced variables.
        reps, seed : int, default 1000 and 0
            A seed gives the same bands whatever the workers.
        resampling : {"residual", "wild", "block"}, default "residual"
            How residuals are drawn.
        block_length : int, optional
            For "block".
        interval : {"percentile", "hall", "sup-t"}, default "percentile"
            A sup-t band holds each response's whole path at once.
        bias_correction : bool, default False
            Kilian's bootstrap after bootstrap. Calibrated bands have their own correction, and ignore this.
        fixed_beta : bool, default False
            In a VECM, whether β stays at its estimate.
        jobs : int, optional
            Processes; -1 for all cores.
        scheduler : str, optional
            The address of a Dask scheduler.
        progress : bool, optional
            Whether to show progress; by default, on a terminal.

        Returns
        -------
        Paths

        Examples
        --------
        >>> irf = svarid.fit("examples/demand.toml").irf(8, "calibrated", reps=200, cumulative=True)
        >>> irf.lower.shape
        (9, 4, 4)
        """
        return banded_paths(self, {"cumulative" if cumulative else "irf": horizon}, bands, level, options)[0]

    @public
    def fevd(
        self, horizon: int = 20, bands: str | None = "delta", level: float = 0.9, **options: Unpack[BootstrapKeys]
    ) -> Paths:
        """Shares of the forecast error variance due to each shock.

        Parameters
        ----------
        horizon : int
            The most steps ahead; the fewest is 1.
        bands, level
            As in `irf`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").fevd(8).values[-1].sum(axis=1).round(9)
        array([1., 1., 1., 1.])
        """
        return banded_paths(self, {"fevd": horizon}, bands, level, options)[0]

    @public
    def bootstrap(
        self, horizon: int = 20, level: float = 0.9, *, bands: str = "bootstrap", **options: Unpack[BootstrapKeys]
    ) -> Bootstrap:
        """One set of draws, which gives bands for A, B, the responses and the variance shares.

        Parameters
        ----------
        horizon, level
            As in `irf`.
        bands : {"bootstrap", "calibrated"}
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> draws = svarid.fit("examples/demand.toml").bootstrap(8, reps=100)
        >>> draws.A.se.shape, draws.fevd().upper.shape
        ((4, 4), (8, 4, 4))
        """
        horizon = limits.whole_number(horizon, "horizon", 0, limits.HORIZON)
        calibrated = read_choice(bands, "bands", ("bootstrap", "calibrated")) == "calibrated"
        return run_bootstrap(self, horizon, checked_level(level), BootstrapOptions.read(options), calibrated)

    @public
    def coverage(
        self,
        horizon: int = 12,
        bands: str = "delta",
        level: float = 0.9,
        *,
        samples: int = SAMPLES,
        cumulative: bool = False,
        shares: bool = False,
        errors: str = "gaussian",
        **options: Unpack[BootstrapKeys],
    ) -> Coverage:
        """Simulate samples from this fit, estimate each, and count how often its bands hold the truth.

        Parameters
        ----------
        horizon, bands, level, cumulative
            The band to be tried, as in `irf`.
        samples : int
            With 300, each rate is good to about three points.
        shares : bool
            Whether to try the bands of the variance shares, and not those of the responses.
        errors : {"gaussian", "residual", "block"}
            The samples' errors: normal, or drawn from the residuals singly or in blocks.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            As in `irf`, but `reps` is 299 by default. The workers share out the samples.

        Returns
        -------
        Coverage

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").coverage(4, "calibrated", samples=10, reps=99).values.shape
        (5, 2, 2)
        """
        if shares and cumulative:
            raise ModelError("Variance shares are not cumulated. Set `shares` or `cumulative`, not both.")
        wanted = {"fevd": horizon} if shares else {"cumulative" if cumulative else "irf": horizon}
        return coverage(self, wanted, bands, level, samples, errors, options)

    @public
    def dynamics(
        self,
        horizon: int | None = 20,
        bands: str | None = "delta",
        level: float = 0.9,
        cumulative: bool = False,
        **options: Unpack[BootstrapKeys],
    ) -> tuple[Paths | None, Paths | None]:
        """The responses and the variance shares, from the same draws; each is None where it doesn't apply.

        Parameters
        ----------
        horizon, bands, level, cumulative
            As in `irf`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> irf, fevd = svarid.fit("examples/demand.toml").dynamics(8)
        """
        return dynamics(self, horizon, {"bands": bands, "level": level, "cumulative": cumulative, **options})[:2]

    def point_paths(self, kind: str, last: int) -> Paths:
        """What `irf` and `fevd` give without bands, for a `kind` of `Paths` and the index of its `last` horizon."""
        return point_paths(self, kind, last)

    def equivalent(self) -> Equivalents[Self]:
        """Every real structure with the same likelihood, this one included; `.complete` says if that is proved."""
        return copy.copy(self._equivalents)

    def shocks(self) -> pd.DataFrame:
        """e = P⁻¹u, for each period of the sample."""
        return structural_shocks(self)

    def historical_decomposition(self) -> History:
        """What each shock contributed to each variable, period by period."""
        return history(self)

    def to_frame(self) -> pd.DataFrame:
        """The parameters with their standard errors, t-ratios and p-values."""
        return (
            pd.DataFrame(parameter_rows(self), columns=["name", "estimate", "se", "t", "pvalue"])
            .set_index("name")
            .dropna(subset="estimate")
        )

    @public
    def to_dict(self, horizon: int | None = 20, **options: Unpack[ResponseKeys]) -> dict[str, Any]:
        """Everything, as values that JSON can hold: what `svarid run --json` prints.

        Parameters
        ----------
        horizon : int or None
            None leaves out the dynamics and the diagnostics.
        coverage, samples : bool and int
            Whether to add the `coverage` of the responses' bands, and from how many samples.
        bands, level, cumulative
            As in `irf`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").to_dict(8)["lr_df"]
        2
        """
        return result_record(self, self._equivalents, dynamics(self, horizon, options))

    @public
    def summary(self, horizon: int | None = 20, **options: Unpack[ResponseKeys]) -> str:
        """What `svarid run` prints.

        Parameters
        ----------
        horizon, bands, level, cumulative, coverage, samples
            As in `to_dict`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> "LR test" in svarid.fit("examples/demand.toml").summary(8)
        True
        """
        return to_text(summary_blocks(self.to_dict(horizon, **options)))

    @public
    def save(self, folder: str | os.PathLike[str], horizon: int = 20, **options: Unpack[ResponseKeys]) -> list[Path]:
        """Write the tables, the JSON and the plots, as `svarid run --out` does, and return the files.

        Parameters
        ----------
        folder : str or path
            It is made if need be.
        horizon, bands, level, cumulative, coverage, samples
            As in `to_dict`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").save("results", 8)[0].name
        'parameters.csv'
        """
        parts = dynamics(self, horizon, options)
        return save_result(self, Path(folder), parts, result_record(self, self._equivalents, parts))

    def __str__(self) -> str:
        return self.summary(None)

    def _repr_html_(self) -> str:
        from ..report.formats.web_page import to_html_fragment

        return to_html_fragment(summary_blocks(self.to_dict(None)))

    def __repr__(self) -> str:
        return f"<Result {self.model.kind}-model of {', '.join(self.variables)}; {self.nobs} observations>"

    @cached_property
    def _equivalents(self) -> Equivalents[Self]:
        return equivalents(self)
