"""Users' text as LaTeX that prints it as typed, in any font encoding, with plain pdflatex."""

import re
import unicodedata

from ..notation import GREEK

_TYPEWRITER = {c: rf"{{\ttfamily\char{ord(c)}}}" for c in '_~^"'}  # the classic roman font lacks these
_CHARACTERS = (
    {c: "\\" + c for c in "%&#{}"}
    | _TYPEWRITER
    | {"$": r"{\char36}", "\\": r"\textbackslash{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"`": r"{\ttfamily\char18}", "[": "{[}", "]": "{]}", "*": "{*}", "\N{NO-BREAK SPACE}": "~"}
    | {"–": "--{}", "—": "---{}", "‘": "`{}", "’": "'{}", "“": "``", "”": "''", "¿": "?`", "¡": "!`", "…": r"\dots{}"}
    | {
        c: f"\\{name}{{}}"
        for c, name in zip(
            "ßæÆœŒøØłŁı§¶£€¥©®",
            "ss ae AE oe OE o O l L i S P pounds texteuro textyen copyright textregistered".split(),  # noqa: SIM905
        )
    }
    | {c: rf"{{\fontencoding{{T1}}\selectfont {c}}}" for c in "ðÐþÞđĐŋŊąĄęĘįĮųŲ«»„"}
    | {c: rf"\ensuremath{{\{name}}}" for c, name in GREEK.items()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"))
    | {
        c: rf"\ensuremath{{{command}}}"
        for c, command in {
            "×": r"\times", "−": "-", "→": r"\to", "←": r"\leftarrow", "±": r"\pm", "·": r"\cdot", "°": r"^\circ",
            "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "′": "'", "⁻": "^-",
            "∆": r"\Delta", "÷": r"\div",
        }.items()
    }
)  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327", "`'^~=u.\"rHvdcc")
)
_LONGEST_WORD = 24


def escape(text: str) -> str:
    """A character that pdflatex has no font for is written as its code point, as in [U+4E2D]."""
    pieces, run = [], 0
    text = unicodedata.normalize("NFC", re.sub(r"[ \t\r\n]+", " ", text))
    for character, following in zip(text, text[1:] + " "):
        run = 0 if character in " -" and character != following else run + 1
        piece = _character(character)
        if character == following and character in "-',":
            piece += "{}"  # a pair would become a ligature
        pieces.append(piece + r"\allowbreak{}" if run > _LONGEST_WORD else piece)
    return "".join(pieces)


def _character(character: str) -> str:
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character.isascii():
        return character if character.isprintable() else ""
    shape = unicodedata.decomposition(character)
    plain = unicodedata.normalize("NFKD", character)
    if shape.startswith(("<super>", "<sub>")):
        return rf"\text{'super' if shape.startswith('<super>') else 'sub'}script{{{escape(plain)}}}"
    if plain != character and all(mark in _ACCENTS for mark in plain[1:]):
        result = _character(plain[0])
        for mark in plain[1:]:
            result = f"\\{_ACCENTS[mark]}{{{result}}}"
        return result
    return escape(plain) if plain.isascii() else f"{{[}}U+{ord(character):04X}{{]}}"
