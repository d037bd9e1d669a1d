"""The table in a file of R. Nothing in the file is ever run."""

import struct
from importlib.util import find_spec

from ....model import DataError, VarSettings
from ...table import Table
from ..size import FileSize
from ..workspace.choice import table_from_workspace

# A workspace of R's format 2 with x = c(1.5, 2.5): the versions, a pair with the symbol x, its numbers, and the end.
_KNOWN_FILE = b"RDX2\nX\n" + struct.pack(
    ">3i4ic2i2di", 2, 0x40000, 0x20300, 0x402, 1, 0x40009, 1, b"x", 14, 2, 1.5, 2.5, 254
)


def read_r(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in an .RData file, which has named objects, or in an .rds file, which has one."""
    if find_spec("rdata") is None:
        raise DataError(f'{source} is from R, which needs an extra. In svarid\'s folder, run: pip install ".[r]"')
    if not _reads_known_file():
        raise DataError(
            f"{source} is from R, but svarid can't work with the installed version of the package rdata. Update "
            'svarid, or run: pip install "rdata==1.1.*"'
        )
    from .objects import variables_in
    from .parsing import parsed_objects

    size = FileSize(source)
    objects = parsed_objects(content, source.partition(".")[0], size)
    return table_from_workspace(variables_in(objects, size), source, settings)


def _reads_known_file() -> bool:
    """Whether a file with known contents is read and counted rightly.

    parsing.py builds on parts of rdata that are not public. If they change, the user's file must not get the blame.
    """
    size = FileSize("")
    try:
        from .objects import variables_in
        from .parsing import parsed_objects

        (variable,) = variables_in(parsed_objects(_KNOWN_FILE, "", size), size)
        return variable.name == "x" and list(variable.value) == [1.5, 2.5] and size.cell_count >= 2
    except Exception:  # a part that is gone or has changed may raise anything
        return False
