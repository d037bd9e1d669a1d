"""The table in a file of R. Nothing in the file is ever run."""

from importlib.util import find_spec

from ....model import DataError, VarSettings
from ...table import Table
from ..size import FileSize
from ..workspace.choice import table_from_workspace


def read_r(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in an .RData file, which has named objects, or in an .rds file, which has one."""
    if find_spec("rdata") is None:
        raise DataError(f'{source} is from R, which needs an extra. In svarid\'s folder, run: pip install ".[r]"')
    from .objects import variables_in
    from .parsing import parsed_objects

    size = FileSize(source)
    objects = parsed_objects(content, source.partition(".")[0], size)
    return table_from_workspace(variables_in(objects, size), source, settings)
