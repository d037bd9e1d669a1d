"""The questions that the shared code of a fit asks each kind of assumption.

A kind of assumption, such as instruments or regimes, has a room: a subclass of `Assumption` that overrides the answers
in which it differs. The answers here add nothing and refuse nothing. A room holds no state, and is given the model or
the fit with each question. The questions stand in the order of a fit: data, estimation, tests, responses, and output.

Most are put to the kinds that a model states. Those marked "asked of every kind" are put to all rooms, so that a room
can refuse an option that makes no sense without it.
"""

from collections.abc import Callable, Mapping, Sequence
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
        """Return the columns of the data that this assumption needs beside the VAR's."""
        return ()

    def columns_named_by_keys(self, model: Model, keys: Mapping[str, Any]) -> list[str]:
        """Return the names of those columns, if the `keys` given to `fit` override the model's. Asked of every kind."""
        return []

    def divide_for_lag_choice(self, model: Model, series: Series, sample: Sample) -> Series:
        """Return the series with any periods that have a covariance of their own, before the lags are known."""
        return series

    def divide_sample(self, model: Model, series: Series, sample: Sample, lags: int) -> Series:
        """Return the series with any periods that have a covariance of their own, or raise if one is unusable."""
        return series

    def add_series(self, model: Model, series: Series, sample: Sample, lags: int, settings: VarSettings) -> Series:
        """Return the series with this assumption's own beside them, or raise if those can't serve.

        It is asked once the sample has been divided.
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
        """Return the settings of the fit that this assumption left without effect."""
        return []

    def why_not_joint(self, fit: Fit) -> str:
        """Return the reason why this assumption leaves method="joint" without effect; empty if it doesn't."""
        return ""

    def part_words(self, part: int) -> str:
        """Return words such as " in regime 2" for a part of a sample that this assumption divides, counted from 0."""
        return ""

    # Tests

    def distance_test(self, fit: Fit) -> DistanceTest | None:
        """Return the test of over-identification, if this assumption made it one of a distance."""
        return None

    def check_lr_test(self) -> None:
        """Raise if a model with this assumption can't be compared with another by their likelihoods."""

    def why_not_comparable(self, first: Series, second: Series) -> str:
        """Return why fits to these two series can't be nested, with the remedy; empty if they can."""
        return ""

    def rank_test_words(self) -> str:
        """Return where the critical values of the rank tests come from, if this assumption replaces the tables."""
        return ""

    # Responses and their bands

    response_options: tuple[str, ...] = ()
    """The options of `irf` and its like that belong to this kind."""
    usual_resampling: str | None = None
    """How the bootstrap draws residuals by default, if not singly."""
    resampling_words = ""
    """What the description of a bootstrap must add for this assumption."""

    def check_resampling(self, resampling: str) -> None:
        """Raise if this way of drawing residuals is not valid under this assumption."""

    def fitted_moments(self, fit: Fit) -> tuple[ExternalMoments, ...]:
        """Return the moments of this assumption's own series that the fitted structure implies, to simulate from."""
        return ()

    def choose_impulses(self, model: Model, impulses: Impulses, options: Mapping[str, Any]) -> Impulses:
        """Return the impulses as this kind's `response_options` choose them. Asked of every kind."""
        return impulses

    def impulse_labels(self, impulses: Impulses) -> dict[str, Any]:
        """Return the fields of `Paths` that say which impulses of one standard deviation were chosen."""
        return {}

    def unused_by_unit_impulses(self, model: Model, options: Mapping[str, Any]) -> list[Unused]:
        """Return the given options that don't change the responses to one unit. Asked of every kind."""
        return []

    def scales_for_bands(self, fit: Fit, bands: str, scales: tuple[Scale, ...]) -> tuple[Scale, ...] | None:
        """Return the sizes of the shocks that these bands need, if they are this kind's and need any.

        `scales` are those that the user asked for. Asked of every kind.
        """
        return None

    def scale_warnings(self, fit: Fit, variable: int, shock: int) -> list[str]:
        """Return warnings for a shock that is only bounded, and is scaled by its impact on this variable."""
        return []

    def cut_bands(
        self, fit: Fit, measure: Measure, impulses: Impulses, responses: FloatArray, intervals: Intervals
    ) -> tuple[Intervals, tuple[str, ...]]:
        """Return the bands of structural `responses` without what this assumption rules out; and any warnings."""
        return intervals, ()

    # Output

    record_keys: tuple[str, ...] = ()
    """The keys that this kind has in a result's JSON, in order. They are null for a model that doesn't state it."""

    def record(self, fit: Fit, scaled_by: VariableOfShock) -> dict[str, Any]:
        """Return the values of the `record_keys`, for a run whose responses scale some shocks by variables."""
        return {}

    def warnings(self, fit: Fit, scaled_by: VariableOfShock) -> FitWarnings:
        """Return the warnings about this assumption, for a run whose responses scale some shocks by variables."""
        return FitWarnings()
