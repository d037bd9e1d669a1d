"""Global identification in words.

A locally identified model may still have several isolated *structures*, or values of A and B, with the same residual
covariance matrix Σ. `verdict` is the outcome of the check of identification, as a dict, and `facts` is always its entry
`global`. There the key "verdict" says whether the structure is "unique", "multiple" or "undecided", and `ground` says
why. The same three words are used for each of the `shocks`, and for the `targets`, which are the shocks that the user
needs. For "multiple" there may be a *witness*: two structures that meet the restrictions and give the same Σ.
"""

from ..assumptions.registry import assumptions_adding_moments, assumptions_in
from ..document import Block, Inline, Math, Matrices, Paragraph, Record, Text, fixed, listing, number, paragraphs
from ..notation import formula, prose
from .status import is_set_identified, lacks_restrictions

_GROUNDS = {
    "rank condition": "the rank condition of Rubio-Ramírez, Waggoner and Zha (2010) holds",
    "elimination": "its equations can be solved one block after another, each in one way",
    "count": "a complete count of its complex solutions at generic points gives one",
}
_OF_TARGETS = {
    "unique": f"Each target is globally unique almost everywhere, up to its sign: {_GROUNDS['rank condition']}.",
    "multiple": "A target is not globally identified: structures with the same covariance matrix can differ in it.",
    "undecided": "Whether the targets are globally identified is undecided.",
}
# For each kind of model, the matrices of a witness that are shown, and what the user calls them.
_WITNESS_LETTERS = {"K": {"A": "K"}, "C": {"B": "C"}, "AB": {"A": "A", "B": "B"}}
_MOST_VARIABLES_IN_A_WITNESS = 8  # larger matrices don't fit a page


def global_lines(verdict: Record) -> list[Text]:
    """What is known of global identification, for a model whose targets are locally identified at a point.

    An example is "Globally unique almost everywhere, up to the shocks' signs: …". Any other model gets no lines. If an
    assumption leaves an ambiguity of its own, as volatility regimes do with the shocks' order, only that is said.
    """
    facts = verdict["global"]
    if facts is None or not verdict["identified"] or is_set_identified(verdict):
        return []
    ambiguities = [line for assumption in assumptions_in(verdict) for line in assumption.uniqueness_lines(verdict)]
    if ambiguities:
        return ambiguities
    if verdict["status"] == "partly-identified":
        return [_OF_TARGETS[facts["targets"]]]
    if facts["verdict"] == "unique":
        return [f"Globally unique almost everywhere, up to the shocks' signs: {_GROUNDS[facts['ground']]}."]

    line: list[Inline]
    if facts["verdict"] == "multiple":
        line = [_multiplicity_sentences(facts)]
    else:
        line = prose(f"Global identification is undecided: {facts['ground'].replace('Σ', '$Σ$')}.")
        more_effort_may_help = not facts["thorough"] and not assumptions_adding_moments(verdict)
        line.append(" --thorough raises the budget." if more_effort_may_help else "")
    unique_shocks = [shock for shock, state in zip(verdict["shocks"], facts["shocks"]) if state == "unique"]
    if unique_shocks:
        line += [" Unique all the same: ", *listing(unique_shocks), "."]
    return [line]


def _multiplicity_sentences(facts: Record) -> str:
    """How many real structures can give the same covariance matrix, and whether they differ only in the shocks' order.

    The number of complex solutions, where it is known, is the most that there can be.
    """
    real_count = facts["real_structures"]
    complex_count = facts["complex_structures"]
    limit = f", of at most {complex_count}," if complex_count and complex_count > real_count else ""
    text = f"Not globally identified: {real_count} real structures{limit} can give the same covariance matrix"
    if not facts["only_order"]:
        return f"{text}, with different responses."
    may_be_more = bool(limit) or not complex_count
    subject = "Those found" if may_be_more else "They"
    return f"{text}. {subject} differ only in the order of the shocks."


def global_blocks(verdict: Record) -> list[Block]:
    """The section of a derivation on global identification: its lines, and the two structures of any witness."""
    blocks = paragraphs(global_lines(verdict))
    if not blocks or lacks_restrictions(verdict):
        return blocks
    witness = verdict["global"]["witness"]
    if witness is None or len(verdict["shocks"]) > _MOST_VARIABLES_IN_A_WITNESS:
        return blocks

    # Ball arithmetic is numerical, with proved error bounds. The witness's `residual` is the gap between the two Σ.
    arithmetic = "rational" if verdict["proof"] == "exact" else "ball"
    line = prose(f"These two structures meet the restrictions. In {arithmetic} arithmetic their $Σ$ differ by ")
    difference = number(witness["residual"], 3) if witness["residual"] else "zero"
    blocks.append(Paragraph([*line, difference, "."]))
    for key, letter in _WITNESS_LETTERS[verdict["kind"]].items():
        structures = enumerate(witness["structures"], 1)
        blocks.append(Matrices([(formula(f"{letter}_{k}"), _cells(structure[key])) for k, structure in structures]))
    return blocks


def _cells(matrix: list[list[float]]) -> list[list[Math]]:
    """The entries of a witness's matrix for print: to four decimals, or with none if they are whole numbers."""
    return [[fixed(value, 4 if value % 1 else 0) for value in row] for row in matrix]
