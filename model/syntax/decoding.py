"""Bytes to text, for model files and data files alike."""

import codecs
import re

from ..errors import ModelError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1252", "cp932", "gbk", "cp949"]


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain newlines, and the legacy code page if one had to be guessed."""
    encoding, guess = encoding or _declared(content), None
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ModelError(
                f"the text is not valid {encoding} ({error}). Save the file as UTF-8, or set `encoding`."
            ) from None
        guess = _code_page(content)
        text = content.decode(guess, errors="replace")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return re.sub("[\ufeff\u200b\u200e\u200f\u2060]", "", text).rstrip("\x1a\0"), guess


def _declared(content: bytes) -> str | None:
    """By a byte-order mark, or by the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4 and min(even, odd) < len(content[:400]) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(content: bytes) -> str:
    """A few scattered accents give a detector too little to go on, and are nearly always Western."""
    if words := [line for line in content[:4000].splitlines() if re.search(rb"[\x80-\xff]{3}", line)]:
        if alphabet := _alphabet(b"\n".join(words)):
            return alphabet
        from charset_normalizer import from_bytes

        if best := from_bytes(b"\n".join(words), cp_isolation=_CODE_PAGES).best():
            return str(best.encoding)
    return "cp1252"


def _alphabet(content: bytes) -> str | None:
    """Greek or Cyrillic, if the bytes spell whole words of it. On a few words a detector takes them for East Asian."""
    for page, letters in (("cp1253", "Ά-ώ"), ("cp1251", "Ѐ-џҐґ")):
        text = content.decode(page, errors="replace")
        words = re.findall(r"\w*[^\0-\x7f]\w*", text)
        if not all(
            re.fullmatch(rf"[{letters}\d_]+", own) and (own.isupper() or own[1:] == own[1:].lower()) for own in words
        ):
            continue
        # A Greek word in small letters has one accent, and its own form of a last sigma.
        small = [own for own in words if len(own) > 3 and not own.isupper()]
        if page == "cp1251" or (small and all(len(re.findall("[Ά-Ώά-ίό-ώ]|σ$|ς.", own)) == 1 for own in small)):
            return page
    return None
