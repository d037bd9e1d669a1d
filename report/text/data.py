"""How a data file was read, as `svarid data` prints it.

`data` is the record of a file's overview: its dates, the notes and warnings of the reader, any columns of labels, and
for each column of numbers its count of values and its first and last one.
"""

from collections.abc import Sequence

import numpy as np

from ...model.errors import counted
from ..document import Block, Paragraph, Record, Table, Text, paragraphs

# What fits a terminal.
_MOST_SERIES = 200
_MOST_LABELS = 8
_LABELS_WIDTH = 60  # characters
_SKETCH_WIDTH = 40

_BARS = "▁▂▃▄▅▆▇█"


def data_blocks(data: Record, series: Sequence[np.ndarray] | None = None) -> list[Block]:
    """The overview of a data file. If the values of its `series` are given, each is also drawn in characters."""
    dates = f"{data['spacing']}, {data['start']} to {data['end']}" if data["start"] else "with no dates"
    size = f"{counted(data['rows'], 'row')} of {len(data['columns'])} series"
    blocks: list[Block] = [
        Paragraph(f"{data['source']}: {size}, {dates}.", "lead"),
        *paragraphs(data["notes"], "detail"),
    ]

    if data["labels"]:
        rows = [[name, str(len(labels)), _first_labels(labels)] for name, labels in data["labels"].items()]
        blocks.append(Table("Labels, for `where`", ["column", "count", "values"], rows, labels=3))

    shown = data["columns"][:_MOST_SERIES]
    caption = f"The first {_MOST_SERIES} series; --json lists all" if len(shown) < len(data["columns"]) else ""
    header = ["column", "values", "gaps", "from", "to", "first value", "last value"]
    blocks.append(Table(caption, header, [_column_row(column) for column in shown]))
    if series is not None:
        sketches = [[column["name"], _sketch(values)] for column, values in zip(shown, series)]
        blocks.append(Table("", ["column", dates], sketches, labels=2))
    return blocks + paragraphs(data["warnings"], "warning")


def _column_row(column: Record) -> list[Text]:
    """The row of one series in the overview: its name, counts of values and gaps, and first and last date and value.

    A dash stands for each fact that the series lacks.
    """
    facts = [column["name"], str(column["values"]), str(column["gaps"]), column["first"], column["last"]]
    ends = [column["first_value"], column["last_value"]]
    return [*(fact or "-" for fact in facts), *("-" if value is None else f"{value:.9g}" for value in ends)]


def _first_labels(labels: list[str]) -> str:
    """The values of a column of labels, such as countries, as one cell of a table; cut short if many or long."""
    text = ", ".join(labels[:_MOST_LABELS])
    if len(labels) <= _MOST_LABELS and len(text) < _LABELS_WIDTH:
        return text
    dots = " ..."
    return text[: _LABELS_WIDTH - len(dots)] + dots


def _sketch(values: np.ndarray) -> str:
    """A series as one line of bars, each as high as the mean of a stretch of its values. An empty stretch is a dot.

    It lets the user see in a terminal whether the series was read correctly.
    """
    stretches = np.array_split(values, min(_SKETCH_WIDTH, len(values)))
    observed = [stretch[np.isfinite(stretch)] for stretch in stretches]
    means = np.array([stretch.mean() if len(stretch) else np.nan for stretch in observed])
    lowest = np.fmin.reduce(means)
    span = np.fmax.reduce(means) - lowest
    heights = (means - lowest) / (span or 1) * (len(_BARS) - 1)
    return "".join("·" if np.isnan(height) else _BARS[round(height)] for height in heights)
