"""Bands at several levels, as responses and forecasts hold them."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...numeric.batches import FloatArray

Intervals = Mapping[float, tuple[FloatArray, FloatArray]]


class Banded:
    """`level`, `lower` and `upper` are those of the widest band; None without bands."""

    intervals: Intervals

    @property
    def level(self) -> float | None:
        return max(self.intervals, default=None)

    @property
    def lower(self) -> FloatArray | None:
        return self.intervals[max(self.intervals)][0] if self.intervals else None

    @property
    def upper(self) -> FloatArray | None:
        return self.intervals[max(self.intervals)][1] if self.intervals else None


def band_columns(banded: Banded) -> dict[str, FloatArray]:
    return named_ends(banded.intervals)


def named_ends(by_level: Mapping[float, Iterable[FloatArray]]) -> dict[str, FloatArray]:
    """For a table: lower and upper, and then lower_68 and so on for the narrower bands."""
    return {
        f"{side}{'' if level == max(by_level) else f'_{100 * level:g}'}": bound
        for level, bounds in by_level.items()
        for side, bound in zip(("lower", "upper"), bounds)
    }


def band_record(banded: Banded) -> dict[str, Any]:
    """For JSON. The key `intervals` is null unless there are several."""
    several = {str(level): {"lower": lower, "upper": upper} for level, (lower, upper) in banded.intervals.items()}
    record = {"level": banded.level, "lower": banded.lower, "upper": banded.upper}
    return record | {"intervals": several if len(several) > 1 else None}
