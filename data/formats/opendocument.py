"""The XML of an .ods workbook, which is measured and mended before the library calamine reads its cells.

One tag can stand for a million repeated cells, or for a million spaces, and calamine would unfold them all.
"""

import io
import re
import zipfile

from .size import FileSize

_CELL_WEIGHT = 6  # calamine holds several copies of every cell at once, and ends the process if memory runs out
_USUAL_TAG_BYTES = 200  # of a cell with a style, a type and a value
_ATTRIBUTES = rb"""(?:[^<>"']++|"[^"]*+"|'[^']*+')*+"""
# The opening tag of a sheet, a row or a cell; and its attribute number-rows-repeated="900".
_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])" + _ATTRIBUTES + rb">")
_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?(\d+)""")
_STRING_VALUE = re.compile(rb"""string-value\s*=\s*("[^"]*+"|'[^']*+')""")
_SPACES = re.compile(rb"""text:c\s*=\s*["']\+?(\d+)""")  # <text:s text:c="5"/> is five spaces
# A cell that shows an error, such as #N/A, #DIV/0! or Err:502. A column that is too narrow shows ###, which is none.
_ERROR_CELL = re.compile(
    rb"(<table:table-cell\s" + _ATTRIBUTES + rb")>\s*<text:p>(?:#[^#<\d\s][^<]{0,20}|Err:\d+)</text:p>"
)
_STORED_ZERO = re.compile(rb"""\soffice:value\s*=\s*["']0(\.0*)?["']""")
_VALUE_TYPE = re.compile(rb"""office:value-type\s*=\s*["']\w+["']""")


def measure_ods(xml: bytes, size: FileSize) -> None:
    """Count the cells that the values of all sheets span, and the characters of their text.

    Empty cells after the last value cost nothing, and don't count.
    """
    row = column = 0  # how far the tags have reached
    height = width = 0  # how far the values of this sheet have
    row_repeats = 1
    for match in _TAG.finditer(xml):
        tag = match[0]
        repeats = _REPEATS.search(tag)
        count = int(repeats[1]) if repeats else 1
        if match[1] == b"table":
            row = height = width = 0
        elif match[1] == b"table-row":
            row += count
            row_repeats = count
            column = 0
        else:
            column += count
            has_content = b"value" in tag or b"formula" in tag or not tag.endswith(b"/>")
            if column and has_content:
                counted = height * width
                height = row
                width = max(width, column)
                size.add_cells(_CELL_WEIGHT * (height * width - counted))
                size.add_text(row_repeats * count * _text_length(xml, match))


def _text_length(xml: bytes, cell: re.Match[bytes]) -> int:
    """About how many characters are kept of the cell whose opening tag is `cell`: its text, or a long formula."""
    tag = cell[0]
    length = max(len(tag) - _USUAL_TAG_BYTES, 0)
    if stated := _STRING_VALUE.search(tag):
        return max(length, len(stated[1]))
    if tag.endswith(b"/>") or b"office:value=" in tag:  # the text of a number is not read
        return length
    body = xml[cell.end() : xml.find(b"</table:" + cell[1], cell.end())]
    return length + len(body) + sum(map(int, _SPACES.findall(body)))


def with_errors_as_missing(content: bytes, xml: bytes) -> bytes:
    """The workbook with #N/A, which marks a missing value, in each cell that shows an error but stores the number 0.

    Older programs write errors so. `xml` is the workbook's content.xml.
    """
    if b"<text:p>#" not in xml and b"<text:p>Err:" not in xml:
        return content
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as original, zipfile.ZipFile(mended, "w") as archive:
        for name in original.namelist():
            archive.writestr(name, _ERROR_CELL.sub(_as_missing, xml) if name == "content.xml" else original.read(name))
    return mended.getvalue()


def _as_missing(cell: re.Match[bytes]) -> bytes:
    """The start of a cell that shows an error, rewritten as the text #N/A if it stores 0."""
    tag, zero_count = _STORED_ZERO.subn(b"", cell[1])
    if not zero_count:
        return cell[0]
    return _VALUE_TYPE.sub(b'office:value-type="string"', tag) + b"><text:p>#N/A</text:p>"
