"""Bytes to text, for model files and data files alike.

Users' files come from many programs and locales. An encoding that is stated wins, then one that the bytes declare, then
UTF-8. If none of those serves, the file is in a legacy code page of Windows, and that has to be guessed.

A UTF-8 file may hold a few *stray bytes*, where a word was typed in or pasted by a program that writes Windows' Western
code page. Only those bytes are read in that code page, since reading the whole file in it would garble every other
accent.
"""

import codecs
import re
from itertools import islice
from typing import NamedTuple

from ..errors import ModelError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_GREEK = "cp1253"
_CYRILLIC = "cp1251"
_CODE_PAGES = [_CYRILLIC, _GREEK, _WESTERN, "cp932", "gbk", "cp949"]  # the last are Japanese, Chinese and Korean
_BYTES_TO_SPOT_UTF16 = 400  # any stretch of such a file shows its zeros
_BYTES_TO_GUESS_FROM = 4000  # the words of a data file are in its first lines
_RUNS_JUDGED = 100_000  # of bytes beyond ASCII, to keep a large file fast
_STRAY_BYTES_KEPT = 20
_USUAL_CHARACTER = re.compile("[\u00a0-\u017f\u2000-\u22ff]")  # a Latin letter, a punctuation mark or a sign such as €
# Python's "surrogateescape" decodes a stray byte b as the character 0xDC00 + b. This table gives its Western letter.
_ESCAPES_TO_WESTERN = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, errors="replace") for byte in range(128, 256)}
_INVISIBLE_MARKS = "[\ufeff\u200b\u200e\u200f\u2060]"  # of byte order, zero width and direction


class StrayByte(NamedTuple):
    """The place of a byte in a UTF-8 file that is not UTF-8."""

    line_number: int
    """Counted from 1."""
    line: str
    """The decoded text of that line."""
    position: int
    """In the line, counted from 0."""


class Guess(NamedTuple):
    """What had to be guessed in decoding a file, so that the reader of a data file can say so."""

    code_page: str | None = None
    """The legacy code page of the whole file, if it is not Unicode."""
    stray_bytes: tuple[StrayByte, ...] = ()
    """The first few bytes of a UTF-8 file that were read as Western letters."""


def decode(content: bytes, encoding: str | None = None) -> tuple[str, Guess]:
    """Return the text of a file, and what had to be guessed about it. `encoding` is one that the user stated.

    The text has plain newlines, no invisible marks, and no end-of-file padding.
    """
    known_encoding = encoding or _declared_encoding(content)
    try:
        return _tidied(content.decode(known_encoding or "utf-8")), Guess()
    except (UnicodeError, LookupError) as error:
        if encoding or known_encoding not in (None, "utf-8-sig"):
            raise ModelError(
                f"the text is not valid {known_encoding} ({error}). Save the file as UTF-8, or set `encoding`."
            ) from None

    if known_encoding or _is_mostly_utf8(content):
        text = _tidied(content.decode("utf-8", errors="surrogateescape"))
        return text.translate(_ESCAPES_TO_WESTERN), Guess(stray_bytes=_stray_bytes(text))
    code_page = _guess_code_page(content)
    return _tidied(content.decode(code_page, errors="replace")), Guess(code_page)


def _tidied(text: str) -> str:
    """The text with plain newlines, and without invisible marks or the padding that old programs put at its end."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(_INVISIBLE_MARKS, "", text)
    return text.rstrip("\x1a\0")


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether a file that is not valid UTF-8 is so but for some stray bytes, and is not in a legacy code page.

    Each run of bytes beyond ASCII is a witness. One that is valid UTF-8 speaks for it, unless it is a single unusual
    character, as the Western bytes of ß“ happen to be. An invalid run of several bytes speaks strongly against it,
    since the words of other scripts are such runs. A lone byte is what a stray letter looks like, and counts for
    little.
    """
    evidence = 0.0
    for match in islice(re.finditer(rb"[\x80-\xff]+", content), _RUNS_JUDGED):
        run = match[0]
        try:
            characters = run.decode("utf-8")
        except UnicodeError:
            evidence -= 0.1 if len(run) == 1 else len(run)
            continue
        if len(characters) > 1 or _USUAL_CHARACTER.fullmatch(characters):
            evidence += len(run) / 2
    return evidence > 0


def _stray_bytes(text: str) -> tuple[StrayByte, ...]:
    """The places of the first few stray bytes in a text, in which Python's "surrogateescape" has marked them."""
    stray_bytes = []
    for match in islice(re.finditer("[\udc80-\udcff]", text), _STRAY_BYTES_KEPT):
        line_start = text.rfind("\n", 0, match.start()) + 1
        line = text[line_start:].partition("\n")[0].translate(_ESCAPES_TO_WESTERN)
        line_number = text.count("\n", 0, line_start) + 1
        stray_bytes.append(StrayByte(line_number, line, match.start() - line_start))
    return tuple(stray_bytes)


def _declared_encoding(content: bytes) -> str | None:
    """The Unicode encoding that a file shows by a byte-order mark, or UTF-16 by its zero bytes; or None.

    In UTF-16 every ASCII character has one zero byte, so the zeros are many, and nearly all at odd or at even places.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:_BYTES_TO_SPOT_UTF16]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    # Zeros fill over half of the places of one parity, and under a tenth of the others.
    if max(even_zeros, odd_zeros) > len(start) / 4 and min(even_zeros, odd_zeros) < len(start) / 20:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _guess_code_page(content: bytes) -> str:
    """The likeliest legacy code page of a file that is not Unicode.

    Only lines with three bytes beyond ASCII in a row are used. A few scattered accents give a detector too little to
    go on, and are nearly always Western.
    """
    lines = [line for line in content[:_BYTES_TO_GUESS_FROM].splitlines() if re.search(rb"[\x80-\xff]{3}", line)]
    if not lines:
        return _WESTERN
    foreign_text = b"\n".join(lines)
    # These two are tried first because, on a few words, the detector takes them for East Asian.
    if _is_greek(foreign_text):
        return _GREEK
    if _words_in_alphabet(foreign_text, _CYRILLIC, letters="Ѐ-џҐґ") is not None:
        return _CYRILLIC

    from charset_normalizer import from_bytes

    best = from_bytes(foreign_text, cp_isolation=_CODE_PAGES).best()
    return str(best.encoding) if best else _WESTERN


def _is_greek(content: bytes) -> bool:
    """Whether the bytes spell Greek words in the Greek code page, which is then guessed to be the file's.

    Cyrillic bytes give Greek letters there too. But a Greek word in small letters has exactly one accent, and its sigma
    is ς at the end and σ elsewhere. So each word of over three letters, unless it is in capitals, must have exactly one
    match of a pattern that finds both accented letters and misplaced sigmas.
    """
    words = _words_in_alphabet(content, _GREEK, "Ά-ώ") or []
    long_words = [word for word in words if len(word) > 3 and not word.isupper()]
    return bool(long_words) and all(len(re.findall("[Ά-Ώά-ίό-ώ]|σ$|ς.", word)) == 1 for word in long_words)


def _words_in_alphabet(content: bytes, code_page: str, letters: str) -> list[str] | None:
    """Try a code page: return the words beyond ASCII that the bytes spell in it, or None if any is not plausible.

    A plausible word has only `letters` (a range for a regular expression), digits and underscores. It is either all in
    capitals, or has no capital after its first letter.
    """
    words = re.findall(r"\w*[^\0-\x7f]\w*", content.decode(code_page, errors="replace"))
    for word in words:
        has_usual_case = word.isupper() or word[1:] == word[1:].lower()
        if not (re.fullmatch(rf"[{letters}\d_]+", word) and has_usual_case):
            return None
    return words
