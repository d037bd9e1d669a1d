"""The hooks by which each kind of identifying assumption takes part in a fit.

Each kind, such as external instruments, volatility regimes or signs, has a subclass of `Assumption`, called its room.
The methods here are the defaults, which add nothing and refuse nothing. A subclass overrides those that concern it. It
holds no state, and is given the model or the fit with each call. The hooks stand in the order of a fit: data,
estimation, tests, responses, and output.

Most hooks are called only for the kinds that a model uses. Those marked "asked of every kind" are called for all, so
that a kind can refuse an option that makes no sense without it.

`Series` holds the arrays that the VAR is fitted to, and `Sample` the dated table that they come from. `Impulses` says
what the responses are to, and `Measure` how they are scaled and cumulated. `scaled_by` maps each shock whose responses
are scaled by its impact on a variable to that variable.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from ...data.choose_columns import FurtherColumn
from ...data.sample import Sample
from ...model import Model, VarSettings
from ...numeric.assumptions.external_interface import ExternalMoments
from ...numeric.batches import FloatArray
from ...numeric.inference.impulses import Impulses
from ...numeric.inference.measures import Measure, Scale
from ...numeric.reduced.series import Series
from ..dynamics.banded import Intervals
from ..estimation.record import Fit

VariableOfShock = Mapping[int, int]
"""For some shocks, the position of the variable by which each is signed or scaled."""


class Unused(NamedTuple):
    """Options that can have no effect, and why not."""

    names: Sequence[str]
    reason: str


class OwnBands(NamedTuple):
    """The bands that an assumption chooses for bands="auto", where a bootstrap would not hold its level."""

    name: str
    scales: tuple[Scale, ...] | None = None
    """The sizes of the shocks that these bands need, in place of the user's; None if any sizes will do."""
    reason: str = ""
    """Sentences for the note under a table or a figure, on why these were chosen and what that changes."""


class DistanceTest(NamedTuple):
    """The test of over-identification after efficient minimum distance, which takes the place of the LR test."""

    statistic: float
    small_sample_pvalue: Callable[[], float]
    """Computes the p-value by resampling, which takes a moment."""


class FitWarnings(NamedTuple):
    """An assumption's warnings about a fit, by topic. The topic decides where they stand among all the warnings."""

    strength: Sequence[str] = ()
    """The data give the assumption too little power to identify the shocks."""
    stability: Sequence[str] = ()
    """The roots of the VAR make the assumption unreliable."""
    estimates: Sequence[str] = ()
    """The estimates may not be the ones that the user means."""
    sampler: Sequence[str] = ()
    """The draws from a posterior are too few, or leave an option unused."""
    data: Sequence[str] = ()
    """The assumption's own columns of data look wrong."""


class Assumption:
    """A kind of assumption that asks nothing of the data and adds nothing to a result."""

    # The data

    def further_columns(self, model: Model) -> tuple[FurtherColumn, ...]:
        """Return the columns to read from the data beside the variables, such as instruments. By default, none."""
        return ()

    def columns_named_by_keys(self, model: Model, keys: Mapping[str, Any]) -> list[str]:
        """Return the names of this kind's own columns, so that they are not taken for variables. By default, none.

        `keys` are the keyword arguments of `fit`, which override the model's settings. Asked of every kind.
        """
        return []

    def divide_for_lag_choice(self, model: Model, series: Series, sample: Sample) -> Series:
        """Return the series on which an information criterion chooses the lag order. By default they are unchanged.

        Regimes mark their breaks in them, so that the criterion allows for a residual covariance in each regime.
        """
        return series

    def divide_sample(self, model: Model, series: Series, sample: Sample, lags: int) -> Series:
        """Return the series split into periods with their own residual covariances. By default they are unchanged.

        Regimes mark their breaks here, before the VAR is estimated, and raise if a regime is unusable with these lags.
        """
        return series

    def add_series(self, model: Model, series: Series, sample: Sample, lags: int, settings: VarSettings) -> Series:
        """Return the series with this assumption's own data attached. By default they are unchanged.

        Instruments attach their values, and raise if those are unusable. This is called after `divide_sample`.
        """
        return series

    # Estimation

    needs_minimum_distance = False
    """Whether the structure is fitted by minimum distance, with sandwich errors, and not by maximum likelihood."""
    changes_covariance = False
    """Whether the residual covariance changes over the sample, so that all impulses need the structure."""
    settles_order = False
    """Whether it identifies shocks only up to their order, which a stated rule then settles."""

    def unused_settings(self, fit: Fit) -> list[Unused]:
        """Return the settings that have no effect under this assumption, for a warning. By default, none.

        With instruments, for example, standard errors can't come from the information matrix.
        """
        return []

    def why_not_joint(self, fit: Fit) -> str:
        """Return why this assumption leaves method="joint" without effect, for a warning. By default, no reason.

        That method maximises the likelihood over the lags and the structure together. Instruments have no likelihood.
        """
        return ""

    def part_words(self, part: int) -> str:
        """Return words such as " in regime 2", for a message about the period `part` of the sample, counted from 0.

        The default is empty, for an assumption that doesn't split the sample.
        """
        return ""

    # Tests

    def distance_test(self, fit: Fit) -> DistanceTest | None:
        """Return a test of over-identification to replace the LR test, such as Hansen's J test for instruments.

        The default is None, which keeps the LR test.
        """
        return None

    def check_lr_test(self) -> None:
        """Raise if this assumption rules out an LR test of nested models, as instruments do. The default allows it."""

    def why_not_comparable(self, first: Series, second: Series) -> str:
        """Return why fits to these two series can't be compared by an LR test, with the remedy.

        Regimes object if the two have different breaks. The default is empty, for no objection.
        """
        return ""

    def rank_test_words(self) -> str:
        """Return a sentence on the source of the critical values of Johansen's rank tests, to print with them.

        Regimes simulate their own values. The default is empty, and means that the usual tables apply.
        """
        return ""

    # Responses and their bands

    response_options: tuple[str, ...] = ()
    """The options of `irf` and its like that belong to this kind."""
    usual_resampling: str | None = None
    """How the bootstrap draws residuals by default, if not singly."""
    resampling_words = ""
    """What the description of a bootstrap must add for this assumption."""

    def check_resampling(self, resampling: str) -> None:
        """Raise if this bootstrap is invalid here, as the wild one is with instruments. The default allows all."""

    def fitted_moments(self, fit: Fit) -> tuple[ExternalMoments, ...]:
        """Return the fitted moments of this assumption's own series, from which a coverage study simulates them.

        Instruments give their covariances with the residuals. The default is none.
        """
        return ()

    def choose_impulses(self, model: Model, impulses: Impulses, options: Mapping[str, Any]) -> Impulses:
        """Apply this kind's own options of `irf` to the impulses, and return them. By default they are unchanged.

        For example, `regime=2` asks for shocks of the sizes that they have in that regime. Asked of every kind.
        """
        return impulses

    def impulse_labels(self, impulses: Impulses) -> dict[str, Any]:
        """Return the labels that this kind adds to a table of responses, such as {"regime": 2}. By default, none.

        They become fields of `Paths`, and record which standard deviations the impulses have.
        """
        return {}

    def unused_by_unit_impulses(self, model: Model, options: Mapping[str, Any]) -> list[Unused]:
        """Return this kind's options that have no effect on responses to an impulse of one unit, for a warning.

        An example is `regime`, which only sets the size of one standard deviation. The default is none. Asked of every
        kind.
        """
        return []

    def bands_that_hold(self, fit: Fit, scales: tuple[Scale, ...] | None) -> OwnBands | None:
        """Return the bands that bands="auto" stands for, if no bootstrap holds here. By default, None.

        `scales` are the sizes that the user gave to the shocks. They are None for an output that is not a response to
        shocks of a stated size, such as a forecast.
        """
        return None

    def why_bands_may_fail(self, fit: Fit, shocks: Collection[int]) -> list[str]:
        """Return why the bands of an output that depends on these `shocks` may not hold. By default, no reason.

        Each reason is a warning with its remedy. It concerns delta bands and all bands from draws, but not sets that
        allow for the cause, as Anderson–Rubin sets allow for a weak instrument.
        """
        return []

    def scales_for_bands(self, fit: Fit, bands: str, scales: tuple[Scale, ...]) -> tuple[Scale, ...] | None:
        """Return the shocks' sizes to use in place of the user's `scales`, if these `bands` need particular ones.

        Anderson–Rubin sets, for example, need a stated impact on one variable. The default is None, which keeps the
        user's. Asked of every kind.
        """
        return None

    def scale_warnings(self, fit: Fit, variable: int, shock: int) -> list[str]:
        """Return warnings about scaling a set-identified shock by its impact on this variable. By default, none.

        Sign restrictions warn if that impact, by which the responses are divided, may be zero.
        """
        return []

    def cut_bands(
        self, fit: Fit, measure: Measure, impulses: Impulses, responses: FloatArray, intervals: Intervals
    ) -> tuple[Intervals, tuple[str, ...]]:
        """Return the bands of structural `responses` less the values that this assumption rules out, and any warnings.

        Sign restrictions cut a band off where it would break a sign. The default leaves the `intervals` as they are.
        """
        return intervals, ()

    # Output

    record_keys: tuple[str, ...] = ()
    """The keys that this kind has in a result's JSON, in order. They are null for a model that doesn't state it."""

    def record(self, fit: Fit, scaled_by: VariableOfShock) -> dict[str, Any]:
        """Return what this assumption adds to the result's JSON, under its `record_keys`. By default, nothing."""
        return {}

    def warnings(self, fit: Fit, scaled_by: VariableOfShock) -> FitWarnings:
        """Return this assumption's warnings about a fit, such as of weak instruments. By default, none."""
        return FitWarnings()
