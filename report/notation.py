"""Users' names, and the papers' symbols, as mathematics.

Every formula is kept both as LaTeX and as plain text (`Math`). svarid's own formulas are typed as plain text with
Unicode symbols, and their LaTeX is made from that. A user's names are set as a reader would write them: `a21` with a
subscript, and `lambda` as a Greek letter.
"""

import re
import unicodedata
from collections.abc import Sequence

from .document import Block, Inline, Math, Paragraph, Record

# The Greek letters that LaTeX has a command for. The others look like Latin ones.
_GREEK_COMMANDS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK_VARIANTS = {"ς": "varsigma", "ϑ": "vartheta", "ϕ": "phi", "ϵ": "epsilon", "ε": "varepsilon", "µ": "mu"}


def _greek_letter(command: str) -> str:
    """The character that a LaTeX command such as `alpha` or `Gamma` prints."""
    case = "SMALL" if command.islower() else "CAPITAL"
    name = command.upper().replace("LAMBDA", "LAMDA")  # as Unicode spells it
    return unicodedata.lookup(f"GREEK {case} LETTER {name}")


GREEK = {_greek_letter(command): command for command in _GREEK_COMMANDS.split()} | _GREEK_VARIANTS
"""The name of the LaTeX command for each Greek character."""

_MATRIX_SYMBOLS = {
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

# A parameter, or a cell such as B[1,2] or response[1,2,4], inside an equation.
_NAME = r"[^\W\d]\w*(?:\[\d+,\d+(?:,\d+)?\])?"


def formula(text: str) -> Math:
    """One of svarid's own formulas, from the text that a terminal shows. Braces of a subscript are for LaTeX only.

    For example, "V_{12} θ" is "V_12 θ" in a terminal, and has a command for the Greek letter in LaTeX.
    """
    tex = text
    for sign, command in _OPERATORS.items():
        tex = tex.replace(sign, command)
    tex = "".join(f"\\{GREEK[character]} " if character in GREEK else character for character in tex)
    return Math(tex, re.sub(r"_\{(\w+)\}", r"_\1", text))


def prose(text: str) -> list[Inline]:
    """One of svarid's own sentences, in which formulas stand between dollar signs, as inline parts.

    It is never for users' text, which may hold dollar signs of its own.
    """
    pieces = enumerate(text.split("$"))  # those at odd positions are the formulas
    return [formula(piece) if position % 2 else piece for position, piece in pieces if piece]


def symbol(name: str) -> Math:
    """A user's name as mathematics: a21 as a₂₁, lambda as λ, B[1,2] as B₁₂."""
    return Math(name_in_tex(name), name)


def name_in_tex(name: str) -> str:
    """The LaTeX for a parameter or a cell. What follows an underscore, or else any final digits, is a subscript."""
    if name == "*":
        return r"\ast"
    cell = re.fullmatch(r"(\w+)\[(\d+),(\d+)(?:,(\d+))?\]", name)
    if cell:
        return _cell_in_tex(*cell.groups())
    subscripted = re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"(.*?[^0-9])([0-9]+)", name)
    if not subscripted:
        return _word_in_tex(name)
    stem, suffix = subscripted.groups()
    subscript = ",".join(_word_in_tex(word) for word in suffix.split("_"))
    return f"{_word_in_tex(stem)}_{{{subscript}}}"


def _cell_in_tex(matrix: str, row: str, column: str, horizon: str | None) -> str:
    """The LaTeX for a cell: B_{12} for B[1,2], with any horizon in brackets after it.

    A comma parts the indices only if one of them has several digits.
    """
    letter = _MATRIX_SYMBOLS.get(matrix) or _word_in_tex(matrix)
    indices = f"{row},{column}" if len(row + column) > 2 else row + column
    tex = f"{letter}_{{{indices}}}"
    return f"{tex}({horizon})" if horizon else tex


def _word_in_tex(word: str) -> str:
    """The LaTeX for a name with no subscript. Several letters are set as one word, and not as a product."""
    if word in GREEK.values():
        return f"\\{word} "
    if word.isascii() and word.isalnum():
        return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"
    return "{" + "".join(_letter_in_tex(letter) for letter in word) + "}"


def _letter_in_tex(letter: str) -> str:
    """The LaTeX for one character of a name in a formula. Anything but a letter or a digit becomes an underscore."""
    if letter in GREEK:
        return f"\\{GREEK[letter]} "
    if not letter.isalnum():
        return r"\_"
    return letter if letter.isascii() else rf"\text{{{letter}}}"


def equation(line: str) -> Math:
    """A restriction as svarid writes it, such as `C[1,3] - 2*C[3,1] = 0`, as mathematics."""
    tex = re.sub(_NAME, lambda name: f"{{{name_in_tex(name[0])}}}", line)
    tex = re.sub(r"\^(\d+)", r"^{\1}", tex)  # a power of several digits needs braces
    return Math(tex.replace("*", r"\,"), line)


def in_user_terms(line: str, verdict: Record) -> Inline:
    """A restriction or a parameter in the terms that the user wrote the model in, for a line of advice or a table.

    svarid writes cells with numbers, as in `A[3,1] = 0`. `verdict` is the outcome of the check of identification, as a
    dict. If the user wrote names or equations, its `wording` translates the line, as into "drop gdp from the rate
    equation". Otherwise the line is set as a formula.
    """
    return verdict["wording"].get(line) or equation(line)


def equation_blocks(lines: Sequence[str]) -> list[Block]:
    """A paragraph for each of a model's equations. A name in quotes may hold anything, so its line stays plain text."""
    blocks: list[Block] = []
    for line in lines:
        has_quotes = '"' in line or "'" in line
        blocks.append(Paragraph([line if has_quotes else equation(line)], "detail"))
    return blocks


def model_equation(A_letter: str, B_letter: str) -> str:
    """A u = B e in the user's letters, such as "K u = e". The letter of an identity matrix is empty."""
    left = f"{A_letter} u".strip()
    right = f"{B_letter} e".strip()
    return f"{left} = {right}"
