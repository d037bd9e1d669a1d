"""The public result of a fit, and its methods.

`Result` is the user's interface to `Fit`, the record of an estimated model A u = B e, and most of this file is its
manual. Each method reads the user's arguments into a set of options or a `View`, which is a checked request for
responses or variance shares. It then calls a function of the `Fit`, and warns of any option that had no effect. The
attributes are in estimates.py, and the methods on functions, draws, histories and forecasts are in methods/.
Equivalent structures are other solutions (A, B) with the same likelihood.

Two decorators stand on most methods. `public` checks the types of the arguments. `with_defaults` takes those that the
caller left out from the [responses] table of the model file, through a function such as the `_defaults_of_…` below.
"""

import copy
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self, Unpack

import pandas as pd

from ..model.arguments import public, with_defaults
from ..model.keys import BootstrapKeys, Cumulated, Level, ResponseKeys, Sizes, UnitKeys
from ..numeric.assumptions.cells import Cells
from ..numeric.assumptions.response_restrictions import Restrictions
from ..numeric.structural.equalities import EqualityScheme
from ..report.formats.terminal import to_text
from ..report.text.results.summary import summary_blocks
from .assumptions.signs.identified_set import IdentifiedSet, identified_set
from .dynamics.coverage import SAMPLES, Coverage, coverage
from .dynamics.irf import banded_paths
from .dynamics.paths import Paths, point_paths
from .dynamics.views import View, read_view, responses_for_reading, stated_responses, view_of_kind
from .estimation.equivalence import Equivalents, equality_scheme, equivalents
from .estimation.record import Fit
from .estimation.selection import equivalence_warnings, rival_warnings
from .estimation.warnings import fit_warnings, warn
from .hypothesis_tests.diagnostics import Diagnostics
from .methods.forecasts import ForecastMethods
from .methods.functions import FunctionMethods
from .methods.histories import HistoryMethods
from .methods.sampling import SamplingMethods
from .outputs.folder import save_result
from .outputs.requested import dynamics, for_shares
from .outputs.result_record import parameter_rows, result_record
from .unused_options import no_effect, unused_band_options, unused_by_one_output


def _defaults_of_shares(fit: Fit) -> Mapping[str, Any]:
    """Return the defaults of `fevd`: the model's [responses], less `cumulative = true`.

    That setting cumulates only the impulse responses, whereas a list of variables there applies to the shares too.
    """
    return for_shares(stated_responses(fit))


def _defaults_of_other_impulses(fit: Fit) -> dict[str, Any]:
    """Return the defaults of generalized, reduced-form and exogenous responses.

    They are the model's [responses] without `scale`, which gives the sizes of the structural shocks only.
    """
    return {**stated_responses(fit), "scale": None}


def _defaults_of_coverage(fit: Fit) -> dict[str, Any]:
    """Return the defaults of `coverage`: the model's [responses] less `horizon` and `reps`.

    A coverage study computes bands in each of hundreds of simulated samples, so it has smaller defaults for these two.
    """
    return {key: value for key, value in fit.model.responses.items() if key not in ("horizon", "reps")}


class Result(FunctionMethods, SamplingMethods, HistoryMethods, ForecastMethods):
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
        The cointegrating rank of a VECM, its α and β with their errors, and Johansen's tests; None in a VAR.
    structural_lags, structural_terms, terms : ndarray, ndarray and tuple
        The other coefficients of A y = … + B e, and the terms' names. The first two have errors, as `..._se`.
    AB_covariance : ndarray
        The asymptotic covariance of vec[A B].
    reduced_form_test : TestResult or None
        The LR test of any restrictions on the lags, α and β.
    log_likelihood, lr_stat, lr_df, lr_pvalue, joint_lr_stat, joint_lr_pvalue
        The tests of over-identification; the joint one is the valid one under long-run restrictions.
    lr_pvalue_adjusted : float or None
        The p-value of the valid test that holds its level at this sample size. The others are asymptotic.
    relevance : dict or None
        For each instrument, its first stage: `F`, `robust_F`, `wald`, `nobs`, and whether it is `weak`.
    variances, variances_se : ndarray or None
        The shocks' variances, indexed [regime, shock]. `A`, `B` and `impact` are those of the first regime.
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

    @cached_property
    def immediate_warnings(self) -> tuple[str, ...]:
        """The warnings that `fit` issues at once: all that need no costly search for equivalent structures.

        `rival_warnings` tells only of such structures as the estimation met by chance. `scaled_by` is empty since no
        responses have been asked for yet, so no shock is scaled by its impact on a variable.
        """
        return (*fit_warnings(self, scaled_by={}), *rival_warnings(self))

    @property
    def warnings(self) -> list[str]:
        """All that a user must know before trusting the estimates, such as weak instruments or an unstable VAR.

        Unlike the warnings that `fit` issues, these include the outcome of the costly search for equivalent structures.
        """
        return [*fit_warnings(self, scaled_by={}), *equivalence_warnings(self, self._equivalents)]

    @property
    def diagnostics(self) -> Diagnostics:
        """Checks that the VAR is adequate, which identification takes for granted.

        They are tests of the residuals, of causality and of breaks, and a table of information criteria by lag order.
        """
        return Diagnostics(self.stage, self.reduced_form)

    @with_defaults(stated_responses)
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
        bands : {"delta", "auto", "calibrated", "bootstrap", "anderson-rubin", "posterior", "robust", "none"}
            "auto" is the band that holds for this fit: "calibrated", or "anderson-rubin" with a weak instrument, or
            "posterior" under signs. With `interval="hall"` or `bias_correction` it is "bootstrap".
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
        stable : bool, default False
            Whether to keep only the draws whose VAR is stable, apart from the unit roots that a VECM imposes.
        jobs : int, optional
            Processes; -1 for all cores.
        scheduler : str, optional
            The address of a Dask scheduler.
        progress : bool, optional
            Whether to show progress; by default, on a terminal, and anywhere if "auto" bands take over ten seconds.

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

    @with_defaults(stated_responses)
    @public
    def identified_set(
        self, horizon: int = 20, *, cumulative: Cumulated = False, levels: bool = False, scale: Sizes | None = None
    ) -> IdentifiedSet:
        """Where sign restrictions only bound the shocks: the range of each response, at the estimated reduced form.

        Parameters
        ----------
        horizon, cumulative, levels, scale
            As in `irf`.

        Examples
        --------
        >>> bounds = svarid.fit("examples/signs.toml").identified_set(4)
        >>> bool(bounds.lower[4, 0, 0] < 0 < bounds.upper[4, 0, 0])
        True
        """
        view = read_view(self, horizon, {"cumulative": cumulative, "levels": levels, "scale": scale})
        return identified_set(self, view)

    @with_defaults(_defaults_of_other_impulses)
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
        """Generalized responses (Pesaran and Shin 1998), which need no identification and no order of the variables.

        Residual j rises by one standard deviation, and the other residuals by what their covariances with it predict.
        After h periods the response is Φ_h·Σ[:, j] / √Σ[j, j], where Φ_h is the VAR's moving-average matrix and Σ is
        the residual covariance. In the returned Paths, `values[h, i, j]` is the response of variable i to the residual
        of variable j, so its `shocks` are the names of the variables.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            As in `irf`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").generalized_irf(8).shocks
        ('realgdp', 'unemp')
        """
        return self._responses("generalized", horizon, bands, level, {**options, "cumulative": cumulative})

    @with_defaults(_defaults_of_other_impulses)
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
        """The VAR's moving-average matrices Φ_h, which need no identification.

        In the returned Paths, `values[h, i, j]` is the response of variable i, after h periods, to a rise of 1 in the
        residual of variable j while the other residuals stay at zero.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            As in `irf`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").reduced_form_irf(8).values[0].tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        return self._responses("reduced", horizon, bands, level, {**options, "cumulative": cumulative})

    @with_defaults(_defaults_of_other_impulses)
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
        """Responses to a unit rise in each exogenous series, for one period.

        Their running sums, which `cumulative` gives, are the responses to a permanent rise.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, regime
            As in `irf`, but a number in `scale` counts the series' units.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml", exogenous=["tbilrate"], exogenous_lags=1).exogenous_irf(8).values.shape
        (9, 4, 1)
        """
        return self._responses("exogenous", horizon, bands, level, {**options, "cumulative": cumulative})

    @with_defaults(_defaults_of_shares)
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
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").fevd(8).values[-1].sum(axis=1).round(9)
        array([1., 1., 1., 1.])
        """
        view = read_view(self, horizon, {"cumulative": cumulative, "levels": levels, "regime": regime}, shares=True)
        return self._banded(view, bands, level, options)

    @with_defaults(_defaults_of_coverage)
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
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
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
        # "coverage" tells the check that the simulated samples use the seed, whatever the bands.
        warn(unused_band_options(self, {**options, "bands": bands, "coverage": True}, [study.bands]))
        if shares and options.get("scale") not in (None, self.model.responses.get("scale")):
            warn([no_effect(["scale"], "variance shares don't depend on the sizes of the shocks")])
        return study

    @with_defaults(stated_responses)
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
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> irf, fevd = svarid.fit("examples/demand.toml").dynamics(8)
        """
        outputs = dynamics(self, horizon, {"bands": bands, "level": level, "cumulative": cumulative, **options})
        return outputs.irf, outputs.fevd

    def point_paths(self, kind: str, last: int) -> Paths:
        """What `irf` or `fevd` gives without bands. svarid itself doesn't call this; it is kept for released programs.

        `kind` is "irf", "cumulative" or "fevd", and `last` is the index of the last horizon, counted from 0.
        """
        return point_paths(self, view_of_kind(self, kind, last))

    def equivalent(self) -> Equivalents[Self]:
        """A result for every structure (A, B) with the same likelihood, this one included.

        There are several if the model is identified locally but not globally. `.complete` says whether the list is
        proved to hold them all.
        """
        return copy.copy(self._equivalents)

    def to_frame(self) -> pd.DataFrame:
        """The parameters with their standard errors, t-ratios and p-values."""
        table = pd.DataFrame(parameter_rows(self), columns=["name", "estimate", "se", "t", "pvalue"])
        return table.set_index("name").dropna(subset="estimate")  # those that are not identified are NaN

    @with_defaults(stated_responses)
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
            The first argument of that method, or a dict of its own arguments. A counterfactual gets the run's bands if
            those come from draws, unless the dict has `bands`.
        history : bool or dict, optional
            Whether to add the historical decomposition with the run's bands; or a dict with its `bands` and `levels`.
        wald : list of str, optional
            Equations to test jointly.
        full : bool
            Whether a summary shows the tables of diagnostics, and tables of any length.
        shocks : name, position, list of those or "all", optional
            The shocks that a summary, a report and figures show; by default, any `targets`. The arrays have all.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").to_dict(8)["lr_df"]
        2
        """
        return result_record(self, self._equivalents, dynamics(self, horizon, options))

    @with_defaults(responses_for_reading)
    @public
    def summary(self, horizon: int | None = 20, **options: Unpack[ResponseKeys]) -> str:
        """What `svarid run` prints. The bands are by default "auto": those that hold their level for this fit.

        Parameters
        ----------
        horizon, bands, level, cumulative, levels, scale, coverage, samples, forecast, counterfactual, wald, full
        regime, generalized_irf, reduced_form_irf, exogenous_irf, history, shocks
            As in `to_dict`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> "LR test" in svarid.fit("examples/demand.toml").summary(8, reps=100)
        True
        """
        record = self.to_dict(horizon, **options)
        return to_text(summary_blocks(record, bool(options.get("full"))))

    @with_defaults(responses_for_reading)
    @public
    def save(self, folder: str | os.PathLike[str], horizon: int = 20, **options: Unpack[ResponseKeys]) -> list[Path]:
        """Write the tables, the JSON and the plots, as `svarid run --out` does, and return the files.

        The model and the sample are written too, so that the folder repeats the run. `load_result` opens it.
        The bands are by default "auto", as in `summary`.

        Parameters
        ----------
        folder : str or path
            It is made if need be.
        horizon, bands, level, cumulative, levels, scale, coverage, samples, forecast, counterfactual, wald, full
        regime, generalized_irf, reduced_form_irf, exogenous_irf, history, shocks
            As in `to_dict`.
        reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
            Those of the bootstrap, as in `irf`.

        Examples
        --------
        >>> svarid.fit("examples/supply-and-demand.toml").save("results", 8, reps=100)[0].name
        'parameters.csv'
        """
        outputs = dynamics(self, horizon, options)
        record = result_record(self, self._equivalents, outputs)
        settings = {**options, "horizon": horizon}
        if options.get("shocks") is not None:  # the saved model file names them, however they were given
            settings["shocks"] = [self.shock_names[j] for j in outputs.shown_shocks]
        return save_result(self, Path(folder), outputs, record, settings)

    # Inner parts that released programs may use. A set-identified result lacks them.

    @property
    def estimate(self) -> EqualityScheme:
        """The estimator's own record of the point estimate, with its parameters and the model that it solved.

        It is the field `scheme`, under the name that programs written for earlier releases use. If sign restrictions
        only bound the shocks, there is no point estimate, and this raises AttributeError.
        """
        return equality_scheme(self)

    @property
    def cells(self) -> Cells:
        """The map from the free parameters θ to the cells of A and B, as arrays in the data's units.

        The estimator works on a copy that is rescaled to unit residual variances; `original` is the map before that. It
        is kept here for programs written for earlier releases.
        """
        return self.estimate.scaled_model.original

    @property
    def restrictions(self) -> Restrictions | None:
        """Any restrictions on responses and on the long run, as the estimator's arrays.

        They are kept here for programs written for earlier releases.
        """
        return self.estimate.scaled_model.restrictions

    def __str__(self) -> str:
        return self.summary(horizon=None)

    def _repr_html_(self) -> str:
        """Show the estimates in a notebook."""
        from ..report.formats.web_page import to_html_fragment

        return to_html_fragment(summary_blocks(self.to_dict(horizon=None)))

    def __repr__(self) -> str:
        return f"<Result {self.model.kind}-model of {', '.join(self.variables)}; {self.nobs} observations>"

    def _responses(self, impulse: str, horizon: int, bands: str | None, level: Level, options: dict[str, Any]) -> Paths:
        """Return responses with their bands, for `irf` and its three siblings.

        `impulse` says what they are responses to: "structural", "generalized", "reduced" or "exogenous".
        """
        view = read_view(self, horizon, {**options, "bands": bands}, impulse)
        return self._banded(view, bands, level, options)

    def _banded(self, view: View, bands: str | None, level: Level, options: Mapping[str, Any]) -> Paths:
        """Return a view's responses or shares with their bands, and warn of the options that had no effect on them."""
        (paths,) = banded_paths(self, [view], bands, level, options)
        warn(unused_by_one_output(self, {**options, "bands": bands, "level": level}, paths.bands, paths.impulse))
        return paths

    @cached_property
    def _equivalents(self) -> Equivalents[Self]:
        """The structures that fit as well as this one. The search for them is costly, and is made at most once."""
        return equivalents(self)
