"""Parsing a file of R with the package rdata, while its size is counted.

The file is a tree of *nodes*, each of which starts with an integer whose last byte is its type. A vector's length
follows, so it can be counted before its values are read. R stores some vectors compactly (as ALTREP): 1:n is just its
length, start and step. Those are counted too, and are expanded only after the whole file has passed the limit.

A whole workspace also has nodes that rdata doesn't know, such as raw bytes. They hold no data, and are passed over.
"""

import struct
import warnings
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from rdata import parser
from rdata.parser import RObject, RObjectInfo, RObjectType
from rdata.parser._xdr import ParserXDR

from ..size import CELLS_PER_OBJECT, FileSize

# Types of node, by R's numbers for them.
_VECTORS = {10, 13, 14, 15, 16}  # logical, integer, real, complex and text
_LISTS = {19, 20}
_PAIR, _STRING, _WEAK_REFERENCE, _RAW = 2, 9, 23, 24
_NAMED_ENVIRONMENTS = {247, 248}  # such as an attached package, which is stored by its name
_MARKERS = {250, 252}  # the base namespace and the unbound value, which have no content
_BYTECODE_PARTS = {2, 6, 21, 239, 240, 243, 244}  # inside a compiled function, rdata reads their type in advance
_HAS_ATTRIBUTES = 1 << 9


class Sequence(NamedTuple):
    """The values of a compact vector such as 1:n, before they are expanded."""

    length: int
    start: float
    step: float

    def expanded(self) -> np.ndarray:
        """All the values, as floats."""
        return self.start + self.step * np.arange(self.length, dtype=float)


class NumbersAsText(NamedTuple):
    """The values of a compact vector of text, such as as.character(1:n), for which R stores the numbers."""

    numbers: RObject


def parsed_objects(content: bytes, default_name: str, size: FileSize) -> dict[str, RObject]:
    """The objects of a file by name. The one object of an .rds file has none, and is given the `default_name`."""
    compact_forms = _compact_forms(size)
    with warnings.catch_warnings(action="ignore"):
        if content.startswith(b"RDA"):  # saved with ascii = TRUE, so that each value has a line
            size.add_cells(content.count(b"\n"))
            return pairs_in(parser.parse_data(content, altrep_constructor_dict=compact_forms, extension=".rda").object)

        start = content.index(b"X\n") + 2
        stream = _CountingParser(memoryview(content)[start:], compact_forms, size)
        stream.parse_extra_info(stream.parse_versions())
        if content.startswith(b"RDX"):
            return stream.parse_workspace()
        return {default_name: stream.parse_R_object([])}


def pairs_in(node: RObject | None) -> dict[str, RObject]:
    """The members of a list of pairs by their names. R stores a workspace, and each object's attributes, as one."""
    members = {}
    while node is not None and node.info.type == RObjectType.LIST:
        member, rest = node.value
        members[_symbol_name(node.tag)] = member
        node = rest
    return members


def decoded(string: RObject) -> str | None:
    """One of R's strings, or None for NA. A string that states no encoding is UTF-8 if it can be, or else Western."""
    if string.value is None:
        return None
    try:
        return string.value.decode("cp1252" if string.info.gp & parser.CharFlags.LATIN1 else "utf-8")
    except UnicodeDecodeError:
        return string.value.decode("cp1252", "replace")


def _symbol_name(symbol: Any) -> str:
    """The name in a symbol. After its first use, R stores only a reference to it."""
    if symbol is None:
        return ""
    return decoded((symbol.referenced_object or symbol).value) or ""


def _info(node_type: RObjectType) -> RObjectInfo:
    """The description of a node of a given type that has no attributes."""
    return RObjectInfo(node_type, object=False, attributes=False, tag=False, gp=0, reference=0)


def _compact_forms(size: FileSize) -> dict[bytes, Any]:
    """The functions that rdata is to call for each class of compact vector. They count it, and expand nothing."""

    def sequence(state: RObject) -> tuple[RObjectInfo, Sequence]:
        """A sequence such as 1:n, whose `state` has its length, start and step."""
        length, start, step = state.value
        size.add_cells(int(length))
        return _info(RObjectType.REAL), Sequence(int(length), start, step)

    def numbers_as_text(state: RObject) -> tuple[RObjectInfo, NumbersAsText]:
        """Text whose `state` starts with the numbers that it spells."""
        numbers = state.value[0]
        length = numbers.value.length if isinstance(numbers.value, Sequence) else len(numbers.value)
        size.add_cells(CELLS_PER_OBJECT * length)
        return _info(RObjectType.STR), NumbersAsText(numbers)

    def unknown(state: RObject) -> tuple[RObjectInfo, None]:
        """A vector that only the package which wrote it can expand."""
        return _info(RObjectType.ANY), None

    forms: dict[bytes, Any] = defaultdict(lambda: unknown, parser.DEFAULT_ALTREP_MAP)
    forms.update({b"compact_intseq": sequence, b"compact_realseq": sequence, b"deferred_string": numbers_as_text})
    forms[b"wrap_list"] = forms[b"wrap_real"]  # every wrapper holds the plain vector first
    return forms


class _CountingParser(ParserXDR):
    """rdata's parser of R's usual binary format, which looks at each node before it is read, to count it."""

    def __init__(self, data: memoryview, compact_forms: dict[bytes, Any], size: FileSize) -> None:
        """Start at the first byte after the file's signature. What is read is counted in `size`."""
        super().__init__(data, expand_altrep=True, altrep_constructor_dict=compact_forms)
        self._size = size
        self._strings: dict[tuple[int, bytes | None], RObject] = {}

    def parse_workspace(self) -> dict[str, RObject]:
        """The objects of an .RData file by name. They are read in a loop, as rdata's recursion fails on many."""
        references: list[RObject] = []
        objects = {}
        while self.parse_int() & 0xFF == _PAIR:
            name = _symbol_name(self.parse_R_object(references))
            objects[name] = self.parse_R_object(references)
        return objects

    def parse_R_object(self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None) -> Any:
        """The next node. The arguments are rdata's: the nodes that may be referred to, and the state of bytecode."""
        if info_int in _BYTECODE_PARTS:
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        position = self.file.tell()
        flags, length = struct.unpack(">ii", self.file.read(8).ljust(8, b"\0"))
        self.file.seek(position)

        node_type = flags & 0xFF
        if node_type in _VECTORS:
            self._size.add_cells(length)
        elif node_type in _LISTS:
            self._size.add_cells(CELLS_PER_OBJECT * length)
        elif node_type in {_RAW, _WEAK_REFERENCE} | _NAMED_ENVIRONMENTS | _MARKERS:
            return self._passed_over(reference_list)
        node = super().parse_R_object(reference_list, bytecode_rep_list)
        return self._shared(node) if node_type == _STRING else node

    def parse_int(self) -> int:
        """The next integer. It is a ValueError if the file has ended."""
        data = self.file.read(4)
        if len(data) < 4:
            raise ValueError("it is cut short")
        return int.from_bytes(data, "big", signed=True)

    def _shared(self, string: RObject) -> RObject:
        """The first node that had the same string, so that a column which repeats a few labels takes little memory."""
        key = (string.info.gp, string.value)
        if key not in self._strings:
            self._size.add_cells(CELLS_PER_OBJECT)
            self._strings[key] = string
        return self._strings[key]

    def _passed_over(self, references: list[RObject]) -> RObject:
        """Read past a node of a type that rdata doesn't know, and return an empty one in its place."""
        flags = self.parse_int()
        node_type = flags & 0xFF
        node = RObject(_info(RObjectType.RAW if node_type == _RAW else RObjectType.ENV), None, None)
        if node_type == _RAW:
            self.file.read(max(self.parse_int(), 0))
        elif node_type in _NAMED_ENVIRONMENTS:
            self.parse_int()  # always 0
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
        if node_type == _WEAK_REFERENCE or node_type in _NAMED_ENVIRONMENTS:
            references.append(node)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return node
