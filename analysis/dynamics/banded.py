"""Bands at several levels of coverage: how a user asks for them, and how responses and forecasts hold them.

A band's level is the share of samples in which it should hold the truth, such as 0.9. Several levels give nested
bands, which are kept with the widest first.
"""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from ...model import ModelError, limits
from ...model.errors import shortened
from ...model.syntax.values import listed, read_choice
from ...numeric.batches import FloatArray

Intervals = Mapping[float, tuple[FloatArray, FloatArray]]
"""The lower and the upper bounds of a band, for each level."""

AUTO = "auto"  # stands for the band that holds for the fit, which auto_bands.py chooses
ANDERSON_RUBIN = "anderson-rubin"
BOOTSTRAP_BANDS = ("calibrated", "bootstrap")
POSTERIOR_BANDS = ("posterior", "robust")
BANDS_OF_RESPONSES = (ANDERSON_RUBIN, "robust")  # a history has neither
BANDS = (AUTO, "delta", *BOOTSTRAP_BANDS, ANDERSON_RUBIN, *POSTERIOR_BANDS, "none")
USUAL_LEVEL = 0.9


def read_bands(bands: str | None) -> str:
    """Return the name in `BANDS` that a user's `bands` stands for, or raise. None and False mean "none"."""
    if bands is None or bands is False:
        return "none"
    return read_choice(bands, "bands", BANDS)


def read_levels(level: Any) -> tuple[float, ...]:
    """Return the distinct levels in a user's `level`, which is a number or a list, with the widest first; or raise."""
    levels = listed(level)
    if not levels or not all(isinstance(number, Real) and 0 < float(number) < 1 for number in levels):
        raise ModelError(f"level is {shortened(level)}; it must lie between 0 and 1, as in 0.9 for 90% bands.")
    if len(levels) > limits.LEVELS:
        raise ModelError(f"level lists {len(levels)} bands, beyond the limit of {limits.LEVELS}. List fewer.")
    return tuple(sorted(set(map(float, levels)), reverse=True))


class Banded:
    """The base of responses and forecasts, which gives direct access to the widest of their `intervals`."""

    intervals: Intervals

    @property
    def level(self) -> float | None:
        """The coverage of the widest band, which is the largest key of `intervals`; None without bands."""
        return max(self.intervals, default=None)

    @property
    def lower(self) -> FloatArray | None:
        """The lower bounds of the widest band; None without bands."""
        return self.intervals[max(self.intervals)][0] if self.intervals else None  # it maps level to (lower, upper)

    @property
    def upper(self) -> FloatArray | None:
        """The upper bounds of the widest band; None without bands."""
        return self.intervals[max(self.intervals)][1] if self.intervals else None  # it maps level to (lower, upper)


def band_columns(banded: Banded) -> dict[str, FloatArray]:
    """Return the bounds of all the bands as named columns for `to_frame`: lower, upper, lower_68 and so on."""
    return named_ends(banded.intervals)


def named_ends(ends_by_level: Mapping[float, Iterable[FloatArray]]) -> dict[str, FloatArray]:
    """Name each level's lower and upper ends as columns of a table.

    Those of the widest level are "lower" and "upper". The others add their level in percent, as in "lower_68".
    """
    columns = {}
    for level, (lower, upper) in ends_by_level.items():
        suffix = "" if level == max(ends_by_level) else f"_{100 * level:g}"
        columns[f"lower{suffix}"] = lower
        columns[f"upper{suffix}"] = upper
    return columns


def band_record(banded: Banded) -> dict[str, Any]:
    """Return the widest band's level and bounds for JSON, and under `intervals` those of each of several levels."""
    by_level = {str(level): {"lower": lower, "upper": upper} for level, (lower, upper) in banded.intervals.items()}
    return {
        "level": banded.level,
        "lower": banded.lower,
        "upper": banded.upper,
        "intervals": by_level if len(by_level) > 1 else None,
    }
