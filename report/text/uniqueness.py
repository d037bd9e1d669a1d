"""Global identification in words, before data and with them."""

from ..assumptions.signs.verdict import is_set
from ..document import Block, Inline, Math, Matrices, Paragraph, Record, Text, fixed, listing, number
from ..notation import formula, prose
from .sources import has_added_moments, order_lines

_GROUNDS = {
    "rank condition": "the rank condition of Rubio-Ramírez, Waggoner and Zha (2010) holds",
    "elimination": "its equations can be solved one block after another, each in one way",
    "count": "a complete count of its complex solutions at generic points gives one",
}

_TARGETS = {
    "unique": f"Each target is globally unique almost everywhere, up to its sign: {_GROUNDS['rank condition']}.",
    "multiple": "A target is not globally identified: structures with the same covariance matrix can differ in it.",
    "undecided": "Whether the targets are globally identified is undecided.",
}


def global_lines(verdict: Record) -> list[Text]:
    found = verdict["global"]
    if found is None or not verdict["identified"] or is_set(verdict):
        return []
    if found["exchangeable"]:
        return order_lines(found)
    if verdict["status"] == "partly-identified":
        return [_TARGETS[found["targets"]]]
    if found["verdict"] == "unique":
        return [f"Globally unique almost everywhere, up to the shocks' signs: {_GROUNDS[found['ground']]}."]
    if found["verdict"] == "multiple":
        count, most = found["real_structures"], found["complex_structures"]
        limit = f", of at most {most}," if most and most > count else ""
        effect = ", with different responses."
        if found["only_order"]:
            effect = f". {'Those found' if limit or not most else 'They'} differ only in the order of the shocks."
        line: list[Inline] = [
            f"Not globally identified: {count} real structures{limit} can give the same covariance matrix{effect}"
        ]
    else:
        line = prose(f"Global identification is undecided: {found['ground'].replace('Σ', '$Σ$')}.")
        line.append("" if found["thorough"] or has_added_moments(verdict) else " --thorough raises the budget.")
    unique = [name for name, state in zip(verdict["shocks"], found["shocks"]) if state == "unique"]
    return [[*line, " Unique all the same: ", *listing(unique), "."] if unique else line]


def global_blocks(verdict: Record) -> list[Block]:
    blocks: list[Block] = [Paragraph(line) for line in global_lines(verdict)]
    witness = verdict["global"]["witness"] if blocks and not verdict["deficiency"] else None
    if witness is None or len(verdict["shocks"]) > 8:
        return blocks
    letters = {"K": {"A": "K"}, "C": {"B": "C"}, "AB": {"A": "A", "B": "B"}}[verdict["kind"]]
    pairs = [
        Matrices([(formula(f"{letter}_{k}"), _cells(own[key])) for k, own in enumerate(witness["structures"], 1)])
        for key, letter in letters.items()
    ]
    arithmetic = "rational" if verdict["proof"] == "exact" else "ball"
    line = prose(f"These two structures meet the restrictions. In {arithmetic} arithmetic their $Σ$ differ by ")
    return [*blocks, Paragraph([*line, number(witness["residual"], 3) if witness["residual"] else "zero", "."]), *pairs]


def _cells(matrix: list[list[float]]) -> list[list[Math]]:
    return [[fixed(value, 4 if value % 1 else 0) for value in row] for row in matrix]
