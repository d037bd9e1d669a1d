"""How a data file was read."""

from collections.abc import Sequence

import numpy as np

from ...model.errors import counted
from ..document import Block, Paragraph, Record, Table, Text

_MOST_SERIES, _MOST_LABELS = 200, 8
_BARS, _WIDTH = "▁▂▃▄▅▆▇█", 40


def data_blocks(data: Record, series: Sequence[np.ndarray] | None = None) -> list[Block]:
    """Any `series` are drawn in characters."""
    dates = f"{data['spacing']}, {data['start']} to {data['end']}" if data["start"] else "with no dates"
    rows: list[list[Text]] = []
    for column in (shown := data["columns"][:_MOST_SERIES]):
        facts = [column["name"], str(column["values"]), str(column["gaps"]), column["first"], column["last"]]
        rows.append([*(fact or "-" for fact in facts), _value(column["first_value"]), _value(column["last_value"])])
    blocks: list[Block] = [
        Paragraph(
            f"{data['source']}: {counted(data['rows'], 'row')} of {len(data['columns'])} series, {dates}.", "lead"
        ),
        *(Paragraph(note, "detail") for note in data["notes"]),
    ]
    if labels := [[name, str(len(own)), _some(own)] for name, own in data["labels"].items()]:
        blocks.append(Table("Labels, for `where`", ["column", "count", "values"], [list(row) for row in labels], 3))
    caption = f"The first {_MOST_SERIES} series; --json lists all" if len(shown) < len(data["columns"]) else ""
    blocks.append(Table(caption, ["column", "values", "gaps", "from", "to", "first value", "last value"], rows))
    if series is not None:
        blocks.append(
            Table("", ["column", dates], [[own["name"], _sketch(values)] for own, values in zip(shown, series)], 2)
        )
    return blocks + [Paragraph(warning, "warning") for warning in data["warnings"]]


def _some(labels: list[str]) -> str:
    words = ", ".join(labels[:_MOST_LABELS])
    return words if len(labels) <= _MOST_LABELS and len(words) < 60 else f"{words[:56]} ..."


def _sketch(values: np.ndarray) -> str:
    parts = [own[np.isfinite(own)] for own in np.array_split(values, min(_WIDTH, len(values)))]
    means = np.array([own.mean() if len(own) else np.nan for own in parts])
    lowest, highest = np.fmin.reduce(means), np.fmax.reduce(means)
    heights = (means - lowest) / (highest - lowest or 1) * (len(_BARS) - 1)
    return "".join("·" if np.isnan(own) else _BARS[round(own)] for own in heights)


def _value(value: float | None) -> str:
    return "-" if value is None else f"{value:.9g}"
