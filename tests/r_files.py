"""Writing R's files for tests, by the section "Serialization Formats" of the manual R Internals.

Each function gives the bytes of one node. Attributes are keyword arguments, with _ for the dot and `class_` for class.
"""

import gzip
import struct

import numpy as np


def integers(*numbers):
    """Integers in R's byte order."""
    return struct.pack(f">{len(numbers)}i", *numbers)


NULL = integers(254)
GLOBAL_ENVIRONMENT = integers(253)
BASE_NAMESPACE = integers(250)
HEADER = b"X\n" + integers(3, 0x40400, 0x30500, 5) + b"UTF-8"


def string(text):
    """One string in UTF-8."""
    return integers(9 | 8 << 12, len(text.encode())) + text.encode()


def symbol(name):
    """A name."""
    return integers(1) + string(name)


def pairs(members):
    """A list of pairs, which is how a workspace and an object's attributes are stored."""
    return b"".join(integers(2 | 1 << 10) + symbol(name) + node for name, node in members.items()) + NULL


def node(node_type, body, attributes):
    """A node of any type, with its attributes, which are nodes or lists of strings or numbers."""
    if not attributes:
        return integers(node_type) + body
    named = {name.rstrip("_").replace("_", "."): value for name, value in attributes.items()}
    nodes = {name: value if isinstance(value, bytes) else vector(value) for name, value in named.items()}
    return integers(node_type | 1 << 9) + body + pairs(nodes)


def vector(values, **attributes):
    """A vector of text, integers or floats. A matrix gets its `dim`."""
    values = np.asarray(values)
    if values.ndim == 2:
        attributes["dim"] = values.shape
    values = values.ravel(order="F")
    if values.dtype.kind in "UO":
        return node(16, integers(len(values)) + b"".join(map(string, values)), attributes)
    node_type, dtype = (13, ">i4") if values.dtype.kind == "i" else (14, ">f8")
    return node(node_type, integers(len(values)) + values.astype(dtype).tobytes(), attributes)


def r_list(members, **attributes):
    """A list of nodes."""
    return node(19, integers(len(members)) + b"".join(members), attributes)


def frame(**columns):
    """A data frame of nodes."""
    return r_list(list(columns.values()), names=list(columns), class_=["data.frame"])


def ts(values, start, frequency, **attributes):
    """A ts."""
    end = start + (len(values) - 1) / frequency
    return vector(values, tsp=[float(start), end, frequency], class_=["ts"], **attributes)


def column_names(names):
    """The attribute dimnames of a matrix that has names only for its columns."""
    return r_list([NULL, vector(list(names))])


def one_to(length):
    """The sequence 1:length, in R's compact form."""
    description = [symbol("compact_intseq"), symbol("base"), vector([13])]
    return integers(238) + b"".join(integers(2) + part for part in description) + NULL + vector([length, 1.0, 1]) + NULL


def save(path, **objects):
    """Write an .RData file."""
    path.write_bytes(gzip.compress(b"RDX3\n" + HEADER + pairs(objects)))
    return path


def save_rds(path, only):
    """Write an .rds file."""
    path.write_bytes(gzip.compress(HEADER + only))
    return path
