"""How a data file was read."""

from ...model.errors import counted
from ..document import Block, Paragraph, Record, Table, Text


def data_blocks(data: Record) -> list[Block]:
    dates = f"{data['spacing']}, {data['start']} to {data['end']}" if data["start"] else "with no dates"
    rows: list[list[Text]] = []
    for column in data["columns"]:
        facts = [column["name"], str(column["values"]), str(column["gaps"]), column["first"], column["last"]]
        rows.append([*(fact or "-" for fact in facts), _value(column["first_value"]), _value(column["last_value"])])
    return [
        Paragraph(f"{data['source']}: {counted(data['rows'], 'row')} of {len(rows)} series, {dates}.", "lead"),
        *(Paragraph(note, "detail") for note in data["notes"]),
        Table("", ["column", "values", "gaps", "from", "to", "first value", "last value"], rows),
        *(Paragraph(warning, "warning") for warning in data["warnings"]),
    ]


def _value(value: float | None) -> str:
    return "-" if value is None else f"{value:.9g}"
