"""Global identification in words, before data and with them."""

from .document import Block, Inline, Matrices, Paragraph, Record, Text, column_of_numbers, listing, number
from .notation import formula, prose

_GROUNDS = {
    "rank condition": "the rank condition of Rubio-Ramírez, Waggoner and Zha (2010) holds",
    "elimination": "its equations can be solved one block after another, each in one way",
    "count": "a complete count of its complex solutions at generic points gives one",
}


def global_lines(verdict: Record) -> list[Text]:
    found = verdict["global"]
    if found is None or not verdict["identified"]:
        return []
    if found["verdict"] == "unique":
        return [f"Globally unique, up to the shocks' signs: {_GROUNDS[found['ground']]}."]
    if found["verdict"] == "multiple":
        count, most = found["real_structures"], found["complex_structures"]
        limit = f", of at most {most}," if most and most > count else ""
        line: list[Inline] = [
            f"Not globally identified: {count} real structures{limit} can give the same covariance matrix, with "
            "different responses."
        ]
    else:
        line = prose(f"Global identification is undecided: {found['ground'].replace('Σ', '$Σ$')}.")
        line += [" --thorough raises the budget."] * (not found["thorough"])
    unique = [name for name, state in zip(verdict["shocks"], found["shocks"]) if state == "unique"]
    return [[*line, " Unique all the same: ", *listing(unique), "."] if unique else line]


def global_blocks(verdict: Record) -> list[Block]:
    blocks: list[Block] = [Paragraph(line) for line in global_lines(verdict)]
    witness = verdict["global"]["witness"] if blocks else None
    if witness is None or len(verdict["shocks"]) > 8:
        return blocks
    shown = [(f"P_{k + 1}", structure["impact"]) for k, structure in enumerate(witness["structures"])]
    items = []
    for label, matrix in shown:
        cells, n = column_of_numbers([value for row in matrix for value in row], 4), len(matrix)
        items.append((formula(label), [cells[i * n : (i + 1) * n] for i in range(n)]))
    gap: list[Inline] = [number(witness["residual"], 3)] if witness["residual"] else ["zero"]
    line = [
        *prose("These two impact matrices meet the restrictions. In rational arithmetic their $Σ$ differ by "),
        *gap,
        ".",
    ]
    return [*blocks, Paragraph(line), Matrices(items)]
