"""Files of MATLAB's version 7.3, which are HDF5, and need the optional package h5py.

Each variable is a *node*: a dataset, or for a struct a group. Its attribute MATLAB_class says what it is. The axes of
every dataset are in reverse order, text is stored as UTF-16 codes, and a cell array holds references to other nodes.
In an array of structs, each field is such an array of references, with no class of its own.

HDF5 can also point into other files of the machine. MATLAB never writes such links, and they are never followed.
"""

import io
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ....model import DataError
from ...layouts.grid import check_cells
from ..size import CELLS_PER_OBJECT, FileSize
from .values import cell_array, unread

_NUMBER_CLASSES = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_READ_CLASSES = _NUMBER_CLASSES | {"char", "cell", "struct", "canonical empty", ""}


def is_hdf5(content: bytes) -> bool:
    """Whether a .mat file is of version 7.3. The text of its header may name another version, so it isn't asked."""
    return content.startswith(b"\x89HDF\r\n", 512)


def load_version73(content: bytes, size: FileSize) -> dict[str, Any]:
    """The variables of a file by name, as the plain values that values.py describes."""
    try:
        import h5py
    except ImportError:
        raise DataError(
            f"{size.source} is in MATLAB's version 7.3, which needs an extra. In svarid's folder, run: pip install "
            "\".[matlab]\". Or save it again in MATLAB, with save(name, '-v7')."
        ) from None

    with h5py.File(io.BytesIO(content), "r") as file:
        size.add_cells(_cell_count(file, 0, {}, size))
        return {name: _plain(node) for name, node in _fields(file).items()}


def _class_of(node: Any) -> str:
    """MATLAB's class of a node, or "" if it states none."""
    if "MATLAB_sparse" in node.attrs:
        return "sparse"
    matlab_class = node.attrs.get("MATLAB_class", "")
    return matlab_class.decode("latin1") if isinstance(matlab_class, bytes) else str(matlab_class)


def _is_group(node: Any) -> bool:
    """Whether a node is a group of other nodes, and not a dataset."""
    return hasattr(node, "keys")


def _fields(group: Any) -> dict[str, Any]:
    """The nodes in a struct or in the file, by name, in MATLAB's order if that is stated and otherwise alphabetical."""
    import h5py

    order = group.attrs.get("MATLAB_fields", ())
    if isinstance(order, h5py.Reference):  # as it is for very many fields
        order = ()
    stated = [letters.tobytes().decode("latin1") for letters in order]
    present = set(group)
    names = [name for name in dict.fromkeys([*stated, *group]) if name in present and not name.startswith("#")]
    if not all(isinstance(group.get(name, getlink=True), h5py.HardLink) for name in names):
        raise ValueError("it has links, which MATLAB never writes")
    return {name: group[name] for name in names}


def _members(dataset: Any) -> Iterator[Any]:
    """The nodes that an array of references points to, in the order in which they are stored."""
    file = dataset.file
    return (file[reference] for reference in np.ravel(dataset[()]))


def _cell_count(node: Any, depth: int, counts: dict[Any, int], size: FileSize) -> int:
    """The number of cells in a node and all that is inside it, found without loading any numbers.

    Many references may point to one node, which counts for each of them. `counts` has the nodes that were measured.
    """
    size.check_depth(depth)
    if node.id in counts:
        return counts[node.id]
    if _class_of(node) not in _READ_CLASSES:
        return 0

    members: Iterable[Any] = ()
    if _is_group(node):
        fields = _fields(node)
        members = fields.values()
        count = CELLS_PER_OBJECT * len(fields)
    else:
        if node.external or node.is_virtual:
            raise ValueError("it points to other files, which MATLAB never does")
        count = max(node.size, math.prod(node.chunks or ()))  # a chunk is unpacked whole
        if node.dtype == object:
            count *= CELLS_PER_OBJECT
            check_cells(count, size.source)
            members = _members(node)
    for member in members:
        count += _cell_count(member, depth + 1, counts, size)
        check_cells(count, size.source)
    counts[node.id] = count
    return count


def _plain(node: Any) -> Any:
    """A node as a plain value."""
    matlab_class = _class_of(node)
    if matlab_class not in _READ_CLASSES:
        return unread(matlab_class)
    if node.attrs.get("MATLAB_empty"):  # the dataset then holds the dimensions
        return np.empty((0, 0))
    if _is_group(node):
        return _plain_struct(node)
    if node.dtype == object:
        return cell_array([_plain(member) for member in _members(node)], node.shape).T
    if node.dtype.kind not in "fiub":
        return unread("complex numbers")
    array = np.atleast_2d(node[()]).T
    if matlab_class != "char":
        return array
    rows = array.reshape(len(array), -1)
    encoding, code_type = ("utf-32-le", "<u4") if array.itemsize == 4 else ("utf-16-le", "<u2")
    return np.array([row.astype(code_type).tobytes().decode(encoding, "replace") for row in rows])


def _plain_struct(group: Any) -> dict[str, Any] | list[dict[str, Any]]:
    """A struct as a dict, or an array of structs as a list of dicts."""
    nodes = _fields(group)
    values = {name: _plain(node) for name, node in nodes.items()}
    is_array = all(not _is_group(node) and node.dtype == object and not _class_of(node) for node in nodes.values())
    if not (nodes and is_array):
        return values
    structs = [dict(zip(values, members)) for members in zip(*(cells.flatten("F") for cells in values.values()))]
    return structs[0] if len(structs) == 1 else structs
