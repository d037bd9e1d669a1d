"""The size of an .xlsx workbook, which is measured in its XML before the library openpyxl reads any cell.

A workbook keeps each distinct text once, among its *shared strings*, and a cell holds only the string's number.
openpyxl loads all the shared strings at the start, and fills each row with empty cells up to its last value.
"""

import re
import zipfile

from .size import CELLS_PER_OBJECT, FileSize

_SHORT_TEXT = 200  # bytes; shared strings up to this length are too short to matter, however often they are used
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")
_ROOT = re.compile(rb"<(\w+:|)(?:sst|worksheet)\b")
_MARKUP = re.compile(rb"<[^<>]*>")
_STRING_NUMBER = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>\s*(\d+)""")
_FAR_CELL = re.compile(rb""" r=["']([A-Z]{3})(\d+)""")  # from column AAA on, which is the 703rd


def measure_xlsx(archive: zipfile.ZipFile, size: FileSize) -> None:
    """Count the cells of all the sheets, the shared strings, and the characters that the cells take from those."""
    names = [name for name in archive.namelist() if name.endswith(".xml")]
    long_strings: dict[int, int] = {}
    for name in names:
        if "sharedstrings" in name.lower():
            long_strings |= _long_strings(archive.read(name), size)

    for name in names:
        if "worksheets/" in name:
            xml = archive.read(name)
            size.add_cells(max(_tag_count(xml, b"c"), _far_cell_count(xml)))
            if long_strings:
                for number in _STRING_NUMBER.finditer(xml):
                    size.add_text(long_strings.get(int(number[1]), 0))


def _tag_count(xml: bytes, name: bytes) -> int:
    """The number of elements with this name, after the prefix, such as x:, that some programs give to all."""
    root = _ROOT.search(xml)
    prefix = root[1] if root else b""
    return sum(xml.count(b"<" + prefix + name + ending) for ending in (b" ", b">", b"/"))


def _long_strings(xml: bytes, size: FileSize) -> dict[int, int]:
    """Count the shared strings, and return the length of each long one by its number."""
    size.add_cells(CELLS_PER_OBJECT * _tag_count(xml, b"si"))
    starts = [match.start() for match in _SHARED_STRING.finditer(xml)]
    lengths = {}
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], len(xml)])):
        if end - start > _SHORT_TEXT:
            markup = sum(tag.end() - tag.start() for tag in _MARKUP.finditer(xml, start, end))
            lengths[number] = end - start - markup
    size.add_text(sum(lengths.values()))
    return lengths


def _far_cell_count(xml: bytes) -> int:
    """The number of cells, with the empty ones, in the rows of a sheet that reach far to the right."""
    widths = {}
    for match in _FAR_CELL.finditer(xml):
        first, second, third = (letter - ord("A") + 1 for letter in match[1])
        widths[match[2]] = 26 * 26 * first + 26 * second + third
    return sum(widths.values())
