"""Structural VARs: exact identification before any data, then estimation.

This folder holds the public names, the hand-over from `identify` to `numeric`, and the command line.
Names that need numpy, pandas or sympy are imported on first use, so that a check starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import casebook
from .spec import (
    DataError,
    EstimationError,
    Model,
    ModelError,
    NotIdentified,
    ReportError,
    SvaridError,
    SvaridWarning,
    load,
    loads,
)
from .verdict import Verdict, check

if TYPE_CHECKING:
    from .bootstrapping import Bootstrap
    from .comparison import lr_test
    from .derivation import Derivation, derive
    from .diagnostics import Diagnostics
    from .equivalence import Equivalents
    from .fitting import fit
    from .history import History
    from .loading import read_data, us_macro
    from .paths import Paths
    from .reports import write_casebook, write_report
    from .result import Result

__version__ = "0.1.0"

_LAZY = {
    "Derivation": "derivation",
    "derive": "derivation",
    "Paths": "paths",
    "Equivalents": "equivalence",
    "Bootstrap": "bootstrapping",
    "Diagnostics": "diagnostics",
    "History": "history",
    "lr_test": "comparison",
    "write_casebook": "reports",
    "write_report": "reports",
    "Result": "result",
    "fit": "fitting",
    "read_data": "loading",
    "us_macro": "loading",
}

__all__ = [
    "Bootstrap",
    "DataError",
    "Derivation",
    "Diagnostics",
    "Equivalents",
    "EstimationError",
    "History",
    "Model",
    "ModelError",
    "NotIdentified",
    "Paths",
    "ReportError",
    "Result",
    "SvaridError",
    "SvaridWarning",
    "Verdict",
    "casebook",
    "check",
    "derive",
    "fit",
    "load",
    "loads",
    "lr_test",
    "read_data",
    "us_macro",
    "write_casebook",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'svarid' has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
