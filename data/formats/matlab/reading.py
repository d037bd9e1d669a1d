"""The table in a .mat file of any version. Its size is checked before anything is loaded, and nothing in it is run."""

from ....model import VarSettings
from ...table import Table
from ..size import FileSize
from ..workspace.choice import table_from_workspace
from .values import variables_in
from .version7 import load_version7
from .version73 import is_hdf5, load_version73


def read_mat(content: bytes, source: str, settings: VarSettings) -> Table:
    """The table in a MATLAB file: the variable that the setting `sheet` names, or else the likeliest."""
    load = load_version73 if is_hdf5(content) else load_version7
    return table_from_workspace(variables_in(load(content, FileSize(source))), source, settings)
