"""Files of MATLAB's versions 4 to 7, which scipy loads once their size has been checked.

From version 5 on, a file is a header and then one *element* for each variable, which may be compressed. An element has
a *tag*, with its type and its length in bytes, and then its data. The data of an *array* are further elements: its
class, its dimensions, its name, and then its numbers or, for a struct or a cell array, the arrays inside it. scipy
lists the dimensions only of the outermost arrays, so the tags are followed here to count the cells of all.
"""

import io
import math
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from ...layouts.grid import UNPACKING_PIECE_BYTES
from ..size import CELLS_PER_OBJECT, FileSize
from ..workspace.variables import Unread
from .values import cell_array, unread

_HEADER_BYTES = 128
_TAG_BYTES = 8
_ARRAY, _COMPRESSED = 14, 15  # types of element
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17  # classes of array
_UNREAD_CLASSES = {_SPARSE: "sparse", _FUNCTION: "function_handle"}


def load_version7(content: bytes, size: FileSize) -> dict[str, Any]:
    """The variables of a file by name, as the plain values that values.py describes."""
    from scipy.io import loadmat, whosmat

    skipped: dict[str, Unread] = {}
    if content.startswith(b"MATLAB"):
        content, skipped = _measured(content, size)
    else:  # version 4 has no header, no compression and no structs
        size.add_cells(sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))))
    with warnings.catch_warnings(action="ignore"):
        loaded = loadmat(io.BytesIO(content))
    # scipy adds entries of its own, such as __header__.
    return {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")} | skipped


def _plain(value: Any) -> Any:
    """One of scipy's values as a plain value."""
    from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

    if isinstance(value, MatlabOpaque):
        matlab_class = value.flat[0][2]  # after the name and the system of classes
        return unread(matlab_class.decode("latin1") if isinstance(matlab_class, bytes) else "object")
    if isinstance(value, MatlabObject):
        return unread(value.classname)
    if isinstance(value, MatlabFunction):
        return unread("function_handle")
    if not isinstance(value, np.ndarray):
        return unread("sparse") if hasattr(value, "toarray") else {}  # scipy gives None for a struct with no fields
    if value.dtype.names:
        structs = [{field: _plain(record[field]) for field in value.dtype.names} for record in value.flatten("F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype == object:
        return cell_array([_plain(member) for member in value.flat], value.shape)
    return value


def _measured(content: bytes, size: FileSize) -> tuple[bytes, dict[str, Unread]]:
    """Count a file's cells and bytes. Return the file with only the variables that can be read, and the others."""
    byte_order = "<" if content[126:128] == b"IM" else ">"
    kept = [content[:_HEADER_BYTES]]
    skipped = {}
    position = _HEADER_BYTES
    while position + _TAG_BYTES <= len(content):
        element_type, length = struct.unpack_from(f"{byte_order}II", content, position)
        element = content[position : position + _TAG_BYTES + length]
        position += len(element)
        size.add_cells(CELLS_PER_OBJECT)

        stream = _Elements(element, element_type == _COMPRESSED, byte_order, size)
        name, unread_class = stream.measure_variable()
        if unread_class:
            skipped[name] = unread(unread_class)
        elif name:  # the array with no name has the contents of objects, in a format that is not public
            kept.append(element)
    return b"".join(kept), skipped


class _Elements:
    """The elements of one variable, read once from start to end. They are unpacked in pieces, and never held whole."""

    def __init__(self, element: bytes, is_compressed: bool, byte_order: str, size: FileSize) -> None:
        """Start at the variable's first tag. What is read is counted in `size`."""
        self._unpacker = zlib.decompressobj()
        self._packed = element[_TAG_BYTES:] if is_compressed else b""
        self._piece = io.BytesIO(b"" if is_compressed else element)
        self._position = 0
        self._byte_order = byte_order
        self._size = size

    def measure_variable(self) -> tuple[str, str]:
        """Count the variable's cells. Return its name, and its class if that is one which is not read, or else ""."""
        _, length, _ = self._tag()
        ends = [self._position + length]  # where each array that is open ends, the outermost first
        name, unread_class = self._measure_array()
        if unread_class or not name:
            return name, unread_class

        while ends:
            if self._position + _TAG_BYTES > ends[-1]:
                ends.pop()
                continue
            element_type, length, small_data = self._tag()
            self._size.add_cells(1)  # so that a run of empty elements comes to an end
            if element_type == _ARRAY and length:
                ends.append(self._position + length)
                self._size.check_depth(len(ends))
                self._measure_array()
            elif small_data is None:
                self._skip(length + -length % 8)
        return name, ""

    def _measure_array(self) -> tuple[str, str]:
        """Read the start of an array, and count its own cells. Return its name, and its class if that is not read."""
        array_class = self._integers()[0] & 0xFF
        if array_class == _OPAQUE:  # such as a string or a table, which states no dimensions
            name, _, matlab_class = self._text(), self._text(), self._text()
            return name, matlab_class
        count = math.prod(self._integers())
        name = self._text()
        unread_class = self._text() if array_class == _OBJECT else _UNREAD_CLASSES.get(array_class, "")

        if array_class in (_STRUCT, _OBJECT):
            bytes_per_field = max(self._integers()[0], 1)
            count *= max(len(self._data()) // bytes_per_field, 1)
        if array_class in (_CELL, _STRUCT, _OBJECT):
            count *= CELLS_PER_OBJECT
        if array_class != _SPARSE:
            self._size.add_cells(count)
        return name, unread_class

    def _tag(self) -> tuple[int, int, bytes | None]:
        """The next element's type and length; and its data if they are in the tag, as up to four bytes may be."""
        tag = self._read(_TAG_BYTES)
        element_type, length = struct.unpack(f"{self._byte_order}II", tag)
        small_length = element_type >> 16
        if small_length:
            return element_type & 0xFFFF, small_length, tag[4 : 4 + small_length]
        return element_type, length, None

    def _data(self) -> bytes:
        """The data of the next element, which is one of the short ones that describe an array."""
        _, length, small_data = self._tag()
        if small_data is not None:
            return small_data
        if length > UNPACKING_PIECE_BYTES:
            raise ValueError("the description of a variable is too long")
        return self._read(length + -length % 8)[:length]  # elements are padded to a multiple of 8 bytes

    def _integers(self) -> list[int]:
        """The next element as unsigned integers."""
        return np.frombuffer(self._data(), f"{self._byte_order}u4").tolist()

    def _text(self) -> str:
        """The next element as text."""
        return self._data().decode("latin1")

    def _read(self, length: int) -> bytes:
        """The next `length` bytes. It is a ValueError if there are fewer."""
        data = self._piece.read(length)
        while len(data) < length:
            if not self._unpack_piece():
                raise ValueError("a variable is cut short")
            data += self._piece.read(length - len(data))
        self._position += length
        return data

    def _skip(self, length: int) -> None:
        """Pass over the next `length` bytes. The last few may be absent, since not every writer pads its last array."""
        self._position += length
        length -= len(self._piece.read(length))
        while length > 0 and self._unpack_piece():
            length -= len(self._piece.read(length))

    def _unpack_piece(self) -> bool:
        """Unpack and count the next piece of a compressed variable. Return whether there was one."""
        piece = self._unpacker.decompress(self._packed, UNPACKING_PIECE_BYTES)
        self._packed = self._unpacker.unconsumed_tail
        self._size.add_unpacked(len(piece))
        self._piece = io.BytesIO(piece)
        return bool(piece)
