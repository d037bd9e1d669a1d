"""Users' names, and the papers' symbols, as mathematics."""

import re
import unicodedata
from collections.abc import Sequence

from .document import Block, Inline, Math, Paragraph, Record

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda "
    "mu nu xi pi rho sigma tau upsilon phi chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('MBD', 'MD')}"
    ): name
    for name in (_LOWER + " " + _UPPER).split()
} | {"ς": "varsigma", "ϑ": "vartheta", "ϕ": "phi", "ϵ": "epsilon", "ε": "varepsilon", "µ": "mu"}
_PATTERNS = {
    "impact": "P",
    "inverse": "(P^{-1})",
    "long_run": r"(\Xi P)",
    "multipliers": r"(A\,A(1))",
    "loadings": r"(A\alpha)",
}
_OPERATORS = {
    "′": "'", "⊗": r"\otimes ", "−": "-", "·": r"\cdot ", "×": r"\times ", "∂": r"\partial ", "≠": r"\neq ",
    "⁻¹": "^{-1}", "²": "^2", "D̃": r"\tilde{D}", "≥": r"\geq ", "≤": r"\leq ", "…": r"\dots ", "⊥": r"_\perp ",
    "[A B]": r"[A\;B]",
    "⁺": "^+", "vech ": r"\mathrm{vech}\,", "vec ": r"\mathrm{vec}\,", "vec(": r"\mathrm{vec}(", "det ": r"\det ",
}  # fmt: skip


def formula(text: str) -> Math:
    """One of our own formulas, typed as it should read in a terminal."""
    tex = text
    for sign, command in _OPERATORS.items():
        tex = tex.replace(sign, command)
    return Math("".join(f"\\{GREEK[c]} " if c in GREEK else c for c in tex), re.sub(r"_\{(\w+)\}", r"_\1", text))


def prose(text: str) -> list[Inline]:
    """One of our own sentences, with its formulas between dollar signs. Never for users' text."""
    return [formula(part) if k % 2 else part for k, part in enumerate(text.split("$")) if part]


def symbol(name: str) -> Math:
    """a21 as a₂₁, lambda as λ, B[1,2] as B₁₂."""
    return Math(name_in_tex(name), name)


def name_in_tex(name: str) -> str:
    if name == "*":
        return r"\ast"
    if match := re.fullmatch(r"(\w+)\[(\d+),(\d+)(?:,(\d+))?\]", name):
        matrix, row, column, horizon = match.groups()
        comma = "," if len(row + column) > 2 else ""
        return f"{_PATTERNS.get(matrix) or _word(matrix)}_{{{row}{comma}{column}}}" + (
            f"({horizon})" if horizon else ""
        )
    match = re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"(.*?[^0-9])([0-9]+)", name)
    return f"{_word(match[1])}_{{{','.join(map(_word, match[2].split('_')))}}}" if match else _word(name)


def _word(word: str) -> str:
    if word in GREEK.values():
        return "\\" + word + " "
    if word.isascii() and word.isalnum():
        return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"
    return "{" + "".join(map(_letter, word)) + "}"


def _letter(letter: str) -> str:
    if letter in GREEK:
        return f"\\{GREEK[letter]} "
    if not letter.isalnum():
        return r"\_"
    return letter if letter.isascii() else rf"\text{{{letter}}}"


def equation(line: str) -> Math:
    """A restriction as svarid writes it, such as `C[1,3] - 2*C[3,1] = 0`."""
    tex = re.sub(r"[^\W\d]\w*(?:\[\d+,\d+(?:,\d+)?\])?", lambda name: f"{{{name_in_tex(name[0])}}}", line)
    return Math(re.sub(r"\^(\d+)", r"^{\1}", tex).replace("*", r"\,"), line)


def spoken(line: str, verdict: Record) -> Inline:
    """A restriction or a parameter, in the terms that the model was written in."""
    return verdict["wording"].get(line) or equation(line)


def equation_blocks(lines: Sequence[str]) -> list[Block]:
    """A model's equations. A name in quotes may hold anything, so its line stays text."""
    return [Paragraph([line if re.search("[\"']", line) else equation(line)], "detail") for line in lines]


def model_equation(first: str, second: str) -> str:
    """A u = B e, in the user's letters."""
    return f"{first} u = {second} e".replace("  ", " ").strip()
