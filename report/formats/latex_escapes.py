"""Users' text as LaTeX that prints it as typed, in any font encoding, with plain pdflatex.

A title or a name may hold any character. Those that mean something to TeX are escaped, letters with accents are built
from their parts, and Greek letters and signs are borrowed from mathematics. The source that results is nearly all
ASCII.
"""

import re
import unicodedata

from ..notation import GREEK

# fmt: off
_SPECIAL = {
    "%": r"\%", "&": r"\&", "#": r"\#", "{": r"\{", "}": r"\}", "$": r"{\char36}", "\\": r"\textbackslash{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"{\ttfamily\char18}",
    "\N{NO-BREAK SPACE}": "~",
    # At the start of a table's row, these would be read as part of the \\ before them.
    "[": "{[}", "]": "{]}", "*": "{*}",
}
_PUNCTUATION = {
    "–": "--{}", "—": "---{}", "‘": "`{}", "’": "'{}", "“": "``", "”": "''", "¿": "?`", "¡": "!`", "…": r"\dots{}",
}
_TEXT_COMMANDS = {
    "ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i",
    "§": "S", "¶": "P", "£": "pounds", "€": "texteuro", "¥": "textyen", "©": "copyright", "®": "textregistered",
}
_MATH_SIGNS = {
    "×": r"\times", "−": "-", "→": r"\to", "←": r"\leftarrow", "±": r"\pm", "·": r"\cdot", "°": r"^\circ",
    "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "′": "'", "⁻": "^-",
    "∆": r"\Delta", "÷": r"\div",
}
# fmt: on
_ONLY_IN_TYPEWRITER = '_~^"'  # the classic roman font lacks these
_ONLY_IN_T1 = "ðÐþÞđĐŋŊąĄęĘįĮųŲ«»„"
_GREEK_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"))

_CHARACTERS = {
    **_SPECIAL,
    **_PUNCTUATION,
    **_GREEK_LIKE_LATIN,
    **{character: rf"{{\ttfamily\char{ord(character)}}}" for character in _ONLY_IN_TYPEWRITER},
    **{character: rf"{{\fontencoding{{T1}}\selectfont {character}}}" for character in _ONLY_IN_T1},
    **{character: rf"\{command}{{}}" for character, command in _TEXT_COMMANDS.items()},
    **{character: rf"\ensuremath{{\{command}}}" for character, command in GREEK.items()},
    **{character: rf"\ensuremath{{{tex}}}" for character, tex in _MATH_SIGNS.items()},
}

# The name of the command that puts each accent on a letter.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING COMMA BELOW}": "c",
    "\N{COMBINING CEDILLA}": "c",
}
_LONGEST_WORD = 24  # characters; past that a word may break anywhere, so that it doesn't run off the line


def escape(text: str) -> str:
    """LaTeX that prints the text as it is, but with each run of white space as one space.

    A character that pdflatex has no font for is written as its code point, as in [U+4E2D].
    """
    text = unicodedata.normalize("NFC", re.sub(r"[ \t\r\n]+", " ", text))
    pieces = []
    word_length = 0
    for character, following in zip(text, text[1:] + " "):
        is_doubled = character == following
        may_break_here = character in " -" and not is_doubled
        word_length = 0 if may_break_here else word_length + 1
        piece = _character(character)
        if is_doubled and character in "-',":
            piece += "{}"  # a pair would become a ligature
        if word_length > _LONGEST_WORD:
            piece += r"\allowbreak{}"
        pieces.append(piece)
    return "".join(pieces)


def _character(character: str) -> str:
    """The LaTeX for one character: from the table, or else from the simpler characters that Unicode makes it of."""
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character.isascii():
        return character if character.isprintable() else ""

    decomposed = unicodedata.normalize("NFKD", character)
    how_it_is_composed = unicodedata.decomposition(character)
    if how_it_is_composed.startswith("<super>"):
        return rf"\textsuperscript{{{escape(decomposed)}}}"
    if how_it_is_composed.startswith("<sub>"):
        return rf"\textsubscript{{{escape(decomposed)}}}"

    letter = decomposed[0]
    accents = decomposed[1:]
    if decomposed != character and all(accent in _ACCENTS for accent in accents):
        tex = _character(letter)
        for accent in accents:
            tex = f"\\{_ACCENTS[accent]}{{{tex}}}"
        return tex
    if decomposed.isascii():  # a ligature, such as ﬁ
        return escape(decomposed)
    return f"{{[}}U+{ord(character):04X}{{]}}"
