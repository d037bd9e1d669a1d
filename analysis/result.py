"""The public result: a thin face over the record of a fit."""

import copy
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self, Unpack

import pandas as pd
from numpy.typing import ArrayLike

from ..model.arguments import public, with_defaults
from ..model.keys import BootstrapKeys, Cumulated, Level, ResponseKeys, Sizes, UnitKeys
from ..model.settings import read_choice, read_texts
from ..numeric.hypotheses import TestResult
from ..report.formats.terminal import to_text
from ..report.text.results.estimates import summary_blocks
from .assumptions.signs.identified_set import IdentifiedSet, identified_set
from .dynamics.bootstrap import Bootstrap, run_bootstrap
from .dynamics.bootstrap_record import BootstrapOptions
from .dynamics.coverage import SAMPLES, Coverage, coverage
from .dynamics.history import History, history, structural_shocks
from .dynamics.irf import banded_paths
from .dynamics.labels import Labels
from .dynamics.paths import Paths, point_paths
from .dynamics.views import View, read_bands, read_levels, read_view, stated_responses, view_of_kind
from .estimation.equivalence import Equivalents, equivalence_warnings, equivalents, estimate_of
from .estimation.record import Fit
from .estimation.warnings import fit_warnings, warn
from .hypothesis_tests.diagnostics import Diagnostics
from .hypothesis_tests.wald import wald_test
from .outputs.folder import save_result
from .outputs.requested import dynamics, for_shares, forecast_table
from .outputs.result_record import parameter_rows, result_record
from .scenarios.counterfactual import Counterfactual, counterfactual
from .scenarios.forecast import Forecast, forecast
from .unused_options import no_effect, unused_band_options, unused_by_one_output

# Arguments that are left out come from the model's [responses]. Its `scale` is that of the structural shocks.
_stated = with_defaults(stated_responses)
_stated_for_shares = with_defaults(lambda fit: for_shares(stated_responses(fit)))
_stated_but_scale = with_defaults(lambda fit: {**stated_responses(fit), "scale": None})
_stated_forecast = with_defaults(
    lambda fit: {
        **stated_responses(fit),
        "horizon": 8,
        "interval": None,
        **forecast_table(fit.model.responses.get("forecast", {})),
    }
)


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
    relevance : dict or None
        For each instrument, its first stage: `F`, `robust_F`, `wald`, `nobs`, and whether it is `weak`.
    variances, variances_se : ndarray or None
        Of the shocks, indexed [regime, shock]. `A`, `B` and `impact` are those of the first regime.
    variance_tests : dict or None
        For each pair of shocks' names, the test that their variances change in the same proportion.
    acceptance, effective_share, effective_draws : float or None
        Where signs only bound the shocks: the share of rotations that meet them; and the effective size of the fit's
        1,000 draws, with repeats counted against it, as a share and as a number.
        `A`, `B` and `impact` are then one admissible structure, the nearest to the median, and have no errors.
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

    @_stated
    @public
    def irf(
        self,
        horizon: int = 20,
        bands: str | None = "delta",
        level: Level = 0.9,
        *,
        cumulative: Cumulated = False,
        **options: Unpack[UnitKeys],
    ) -> Paths:
        """Responses to the structural shocks. Arguments that are left out come from the model's [responses].

        Parameters
        ----------
        horizon : int
            The last horizon; the first is 0.
        bands : {"delta", "calibrated", "bootstrap", "anderson-rubin", "posterior", "robust", "none"}
            "calibrated" is the bootstrap band that holds its level with many lags or persistent series, where
            the delta method and the plain bootstrap don't. The arguments from `reps` on concern both bootstraps.
            "anderson-rubin" holds for weak instruments, and is for a given impact on a variable: by default, 1.
            Where signs only bound the shocks the values are posterior medians, and the default is "posterior".
            "robust" doesn't rest on the prior for the rotations.
        level : float or list of float
            Their coverage. Several give nested bands.
        cumulative : bool or list of variables
            Whether to give running sums, which are the levels of differenced variables; or of which.
        levels : bool
            Whether to cumulate the variables that `transform` differenced.
        scale : dict, number or "unit", optional
            By default each shock is of one standard deviation. {"policy": ("rate", 0.25)} makes that one move that
            variable by so much on impact, and {"policy": -2} counts standard deviations. A number does so for all, and
            "unit" gives each a unit impact on the variable in its own position.
        regime : int, default 1
            The regime whose shocks they are, of the sizes that they have there.
        reps, seed : int, default 1000 and 0
            A seed gives the same bands whatever the workers.
        resampling : {"residual", "wild", "block"}, optional
            How residuals are drawn: by default singly, or in blocks together with any instruments.
        block_length : int, optional
            For "block".
        interval : {"percentile", "hall", "sup-t"}, default "percentile"
            A sup-t band holds each response's whole path at once.
        bias_correction : bool, default False
            Kilian's bootstrap after bootstrap. Calibrated bands have their own correction.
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
        return self._responses("structural", horizon, bands, level, {**options, "cumulative": cumulative})

    @_stated
    @public
    def identified_set(
        self, horizon: int = 20, *, cumulative: Cumulated = False, levels: bool = False, scale: Sizes | None = None
    ) -> IdentifiedSet:
        """Where signs only bound the shocks: the least and the greatest of each response, at the estimate.

        Parameters
        ----------
        horizon, cumulative, levels, scale
            As in `irf`.

        Examples
        --------
        >>> found = svarid.fit("examples/signs.toml").identified_set(4)
        >>> bool(found.lower[4, 0, 0] < 0 < found.upper[4, 0, 0])
        True
        """
        return identified_set(
            self, read_view(self, horizon, {"cumulative": cumulative, "levels": levels, "scale": scale})
        )

    @_stated_but_scale
    @public
    def generalized_irf(
        self,
        horizon: int = 20,
        bands: str | None = "delta",
        level: Level = 0.9,
        *,
        cumulative: Cumulated = False,
        **options: Unpack[UnitKeys],
    ) -> Paths:
        """Pesaran and Shin's responses: to each residual, of one standard deviation, with the others as Σ̂ predicts.

        They need no identification, and the last axis holds the variables.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            As in `irf`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").generalized_irf(8).shocks
        ('realgdp', 'unemp')
        """
        return self._responses("generalized", horizon, bands, level, {**options, "cumulative": cumulative})

    @_stated_but_scale
    @public
    def reduced_form_irf(
        self,
        horizon: int = 20,
        bands: str | None = "delta",
        level: Level = 0.9,
        *,
        cumulative: Cumulated = False,
        **options: Unpack[UnitKeys],
    ) -> Paths:
        """The moving-average coefficients: responses to a unit in each residual alone.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            As in `irf`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").reduced_form_irf(8).values[0].tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        return self._responses("reduced", horizon, bands, level, {**options, "cumulative": cumulative})

    @_stated_but_scale
    @public
    def exogenous_irf(
        self,
        horizon: int = 20,
        bands: str | None = "delta",
        level: Level = 0.9,
        *,
        cumulative: Cumulated = False,
        **options: Unpack[UnitKeys],
    ) -> Paths:
        """Responses to a unit rise in each exogenous series, for one period. Their sums answer a lasting rise.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            As in `irf`, but a number in `scale` counts the series' units.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml", exogenous=["tbilrate"], exogenous_lags=1).exogenous_irf(8).values.shape
        (9, 4, 1)
        """
        return self._responses("exogenous", horizon, bands, level, {**options, "cumulative": cumulative})

    @_stated_for_shares
    @public
    def fevd(
        self,
        horizon: int = 20,
        bands: str | None = "delta",
        level: Level = 0.9,
        *,
        cumulative: Cumulated = False,
        levels: bool = False,
        regime: int | None = None,
        **options: Unpack[BootstrapKeys],
    ) -> Paths:
        """Shares of the forecast error variance due to each shock.

        Parameters
        ----------
        horizon : int
            The most steps ahead; the fewest is 1.
        bands, level, cumulative, levels, regime
            As in `irf`. A cumulated variable gets the shares of its level.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").fevd(8).values[-1].sum(axis=1).round(9)
        array([1., 1., 1., 1.])
        """
        view = read_view(self, horizon, {"cumulative": cumulative, "levels": levels, "regime": regime}, shares=True)
        return self._banded(view, bands, level, options)

    @_stated_forecast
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
        **options: Unpack[BootstrapKeys],
    ) -> Forecast:
        """Forecasts of the series as they enter the VAR, with bands that allow for the estimates' errors.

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
            The future of each exogenous series, after any transform. One number holds it at that value.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> result = svarid.fit("examples/policy.toml")
        >>> result.forecast(4, conditions={"tbilrate": [3.0, 3.0]}, shocks=["policy"]).values[:2, 2].tolist()
        [3.0, 3.0]
        """
        given = {"conditions": conditions, "shocks": shocks, "exogenous": exogenous}
        future = forecast(self, horizon, bands, level, {**options, **given})
        warn(unused_by_one_output(self, {**options, "bands": bands, "level": level}, future.bands))
        return future

    @public
    def counterfactual(
        self, without: Labels, *, since: str | int | pd.Period | None = None, until: str | int | pd.Period | None = None
    ) -> Counterfactual:
        """The history that the model gives if some shocks had been zero.

        Parameters
        ----------
        without : name or list of names
            The shocks.
        since, until : period, optional
            The first and the last in which they are zero; by default, the whole sample.

        Examples
        --------
        >>> svarid.fit("examples/policy.toml").counterfactual("policy", since="1979Q4", until="1982Q4").until
        '1982Q4'
        """
        return counterfactual(self, without, since, until)

    @public
    def wald(self, *lines: str | Sequence[str]) -> TestResult:
        """Test equations jointly, by the delta method.

        Parameters
        ----------
        *lines : str or list of str
            In the terms of `restrictions`: parameters, cells, responses, lag, alpha and beta. They may be nonlinear.

        Examples
        --------
        >>> svarid.fit("examples/policy.toml").wald("response[realgdp, policy, 1:4] = 0").df
        4
        """
        return wald_test(self, [line for item in lines for line in read_texts(item, "wald")])

    @with_defaults(lambda fit: {key: own for key, own in fit.model.responses.items() if key != "bands"})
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
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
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
        return run_bootstrap(
            self, view, read_levels(level), BootstrapOptions.read(options, bool(self.model.instruments)), calibrated
        )

    @with_defaults(lambda fit: {key: own for key, own in fit.model.responses.items() if key not in ("horizon", "reps")})
    @public
    def coverage(
        self,
        horizon: int = 12,
        bands: str = "delta",
        level: Level = 0.9,
        *,
        samples: int = SAMPLES,
        cumulative: Cumulated = False,
        shares: bool = False,
        errors: str = "gaussian",
        **options: Unpack[UnitKeys],
    ) -> Coverage:
        """Simulate samples from this fit, estimate each, and count how often its bands hold the truth.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            The band to be tried, as in `irf`; of several levels, the widest.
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
        view = read_view(self, horizon, {**options, "cumulative": cumulative, "bands": bands}, shares=bool(shares))
        study = coverage(self, view, bands, level, samples, errors, options)
        warn(unused_band_options(self, {**options, "bands": bands, "coverage": True}, [study.bands]))
        if shares and options.get("scale") not in (None, self.model.responses.get("scale")):
            warn([no_effect(["scale"], "variance shares don't depend on the sizes of the shocks")])
        return study

    @_stated
    @public
    def dynamics(
        self,
        horizon: int | None = 20,
        bands: str | None = "delta",
        level: Level = 0.9,
        cumulative: Cumulated = False,
        **options: Unpack[UnitKeys],
    ) -> tuple[Paths | None, Paths | None]:
        """The responses and the variance shares, from the same draws; each is None where it doesn't apply.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            As in `to_dict`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> irf, fevd = svarid.fit("examples/demand.toml").dynamics(8)
        """
        return dynamics(self, horizon, {"bands": bands, "level": level, "cumulative": cumulative, **options})[:2]

    def point_paths(self, kind: str, last: int) -> Paths:
        """What `irf` and `fevd` give without bands, for a `kind` of `Paths` and the index of its `last` horizon."""
        return point_paths(self, view_of_kind(self, kind, last))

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

    @_stated
    @public
    def to_dict(self, horizon: int | None = 20, **options: Unpack[ResponseKeys]) -> dict[str, Any]:
        """Everything, as values that JSON can hold: what `svarid run --json` prints.

        Parameters
        ----------
        horizon : int or None
            None leaves out all but the estimates.
        coverage, samples : bool and int
            Whether to add the `coverage` of the responses' bands, and from how many samples.
        bands, level, cumulative, levels, scale, regime
            As in `irf`. `levels`, or a list in `cumulative`, applies to the variance shares too.
        generalized_irf, reduced_form_irf, exogenous_irf : bool
            Whether to add those responses.
        forecast, counterfactual : optional
            The first argument of that method, or a dict of its own arguments.
        wald : list of str, optional
            Equations to test jointly.
        full : bool
            Whether a summary shows the tables of diagnostics, and tables of any length.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").to_dict(8)["lr_df"]
        2
        """
        return result_record(self, self._equivalents, dynamics(self, horizon, options))

    @_stated
    @public
    def summary(self, horizon: int | None = 20, **options: Unpack[ResponseKeys]) -> str:
        """What `svarid run` prints.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, coverage, samples, forecast, counterfactual, wald, full
        regime, generalized_irf, reduced_form_irf, exogenous_irf
            As in `to_dict`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> "LR test" in svarid.fit("examples/demand.toml").summary(8)
        True
        """
        return to_text(summary_blocks(self.to_dict(horizon, **options), bool(options.get("full"))))

    @_stated
    @public
    def save(self, folder: str | os.PathLike[str], horizon: int = 20, **options: Unpack[ResponseKeys]) -> list[Path]:
        """Write the tables, the JSON and the plots, as `svarid run --out` does, and return the files.

        The model and the sample are written too, so that the folder repeats the run. `load_result` opens it.

        Parameters
        ----------
        folder : str or path
            It is made if need be.
        horizon, bands, level, cumulative, levels, scale, coverage, samples, forecast, counterfactual, wald, full
        regime, generalized_irf, reduced_form_irf, exogenous_irf
            As in `to_dict`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").save("results", 8)[0].name
        'parameters.csv'
        """
        parts = dynamics(self, horizon, options)
        record = result_record(self, self._equivalents, parts)
        return save_result(self, Path(folder), parts, record, {**options, "horizon": horizon})

    def __str__(self) -> str:
        return self.summary(None)

    def _repr_html_(self) -> str:
        from ..report.formats.web_page import to_html_fragment

        return to_html_fragment(summary_blocks(self.to_dict(None)))

    def __repr__(self) -> str:
        return f"<Result {self.model.kind}-model of {', '.join(self.variables)}; {self.nobs} observations>"

    def _responses(self, impulse: str, horizon: int, bands: str | None, level: Level, options: dict[str, Any]) -> Paths:
        view = read_view(self, horizon, {**options, "bands": bands}, impulse)
        return self._banded(view, bands, level, options)

    def _banded(self, view: View, bands: str | None, level: Level, options: Mapping[str, Any]) -> Paths:
        (paths,) = banded_paths(self, [view], bands, level, options)
        warn(unused_by_one_output(self, {**options, "bands": bands, "level": level}, paths.bands, paths.impulse))
        return paths

    @cached_property
    def _equivalents(self) -> Equivalents[Self]:
        return equivalents(self)
