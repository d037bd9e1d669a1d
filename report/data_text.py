"""How a data file was read."""

from ..spec.errors import counted
from .document import Block, Paragraph, Record, Table, Text


def data_blocks(data: Record) -> list[Block]:
    dates = f"{data['spacing']}, {data['start']} to {data['end']}" if data["start"] else "with no dates"
    rows: list[list[Text]] = [
        [
            c["name"],
            str(c["values"]),
            str(c["gaps"]),
            c["first"] or "-",
            c["last"] or "-",
            *(_value(c[f"{end}_value"]) for end in ("first", "last")),
        ]
        for c in data["columns"]
    ]
    return [
        Paragraph(f"{data['source']}: {counted(data['rows'], 'row')} of {len(rows)} series, {dates}.", "lead"),
        *(Paragraph(note, "detail") for note in data["notes"]),
        Table("", ["column", "values", "gaps", "from", "to", "first value", "last value"], rows),
        *(Paragraph(warning, "warning") for warning in data["warnings"]),
    ]


def _value(value: float | None) -> str:
    return "-" if value is None else f"{value:.9g}"
