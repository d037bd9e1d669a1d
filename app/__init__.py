"""Structural VARs: exact identification before any data, then estimation.

Names that need numpy, pandas or sympy are imported on first use, so that a check starts quickly.
"""

import os
import sys

# `python -m svarid` puts the current folder first on the import path, where a user's random.py would stand in for
# the standard library's. This file runs before __main__.py, so the folder is taken off here, ahead of any import.
# While Python looks for the module, argv[0] is "-m", and the module's name is the word before the user's arguments.
if sys.argv[:1] == ["-m"] and not sys.flags.safe_path:
    _is_the_command = sys.orig_argv[-len(sys.argv)] in ("svarid", "-msvarid")
    _is_installed_there = os.path.dirname(__file__) == os.path.join(sys.path[0], "svarid")
    if _is_the_command and not _is_installed_there:
        del sys.path[0]

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import casebook
from .analysis.checking.verdict import Verdict, check
from .model import (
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
from .model.writing import dumps

if TYPE_CHECKING:
    from .analysis.assumptions.signs.identified_set import IdentifiedSet
    from .analysis.checking.derivation import Derivation, derive
    from .analysis.dynamics.bootstrap import Bootstrap
    from .analysis.dynamics.compare import compare
    from .analysis.dynamics.coverage import Coverage
    from .analysis.dynamics.history import History
    from .analysis.dynamics.paths import Paths
    from .analysis.estimation.equivalence import Equivalents
    from .analysis.fitting import fit
    from .analysis.functions.record import Evaluation
    from .analysis.hypothesis_tests.diagnostics import Diagnostics
    from .analysis.hypothesis_tests.nested_models import lr_test
    from .analysis.loading import read_data, us_macro
    from .analysis.reports import write_casebook, write_report
    from .analysis.result import Result
    from .analysis.sampling.draw_arrays import DrawArrays
    from .analysis.sampling.drawn_estimates import DrawnEstimates
    from .analysis.saved import SavedResult, load_result
    from .analysis.scenarios.counterfactual import Counterfactual
    from .analysis.scenarios.forecast import Forecast

__version__ = "0.2.0"

# For each name that is imported on first use, its module under analysis/.
_LAZY = {
    "Bootstrap": "dynamics.bootstrap",
    "compare": "dynamics.compare",
    "Counterfactual": "scenarios.counterfactual",
    "Coverage": "dynamics.coverage",
    "IdentifiedSet": "assumptions.signs.identified_set",
    "Derivation": "checking.derivation",
    "derive": "checking.derivation",
    "Diagnostics": "hypothesis_tests.diagnostics",
    "DrawArrays": "sampling.draw_arrays",
    "DrawnEstimates": "sampling.drawn_estimates",
    "Equivalents": "estimation.equivalence",
    "Evaluation": "functions.record",
    "fit": "fitting",
    "Forecast": "scenarios.forecast",
    "History": "dynamics.history",
    "load_result": "saved",
    "lr_test": "hypothesis_tests.nested_models",
    "Paths": "dynamics.paths",
    "read_data": "loading",
    "Result": "result",
    "SavedResult": "saved",
    "us_macro": "loading",
    "write_casebook": "reports",
    "write_report": "reports",
}

__all__ = [
    "Bootstrap",
    "Counterfactual",
    "Coverage",
    "DataError",
    "Derivation",
    "Diagnostics",
    "DrawArrays",
    "DrawnEstimates",
    "Equivalents",
    "EstimationError",
    "Evaluation",
    "Forecast",
    "History",
    "IdentifiedSet",
    "Model",
    "ModelError",
    "NotIdentified",
    "Paths",
    "ReportError",
    "Result",
    "SavedResult",
    "SvaridError",
    "SvaridWarning",
    "Verdict",
    "casebook",
    "check",
    "compare",
    "derive",
    "dumps",
    "fit",
    "load",
    "load_result",
    "loads",
    "lr_test",
    "read_data",
    "us_macro",
    "write_casebook",
    "write_report",
]


def __getattr__(name: str) -> Any:
    """Import a public name that needs numpy, pandas or sympy, when it is first asked for."""
    if name not in _LAZY:
        raise AttributeError(f"module 'svarid' has no attribute {name!r}")
    module = import_module(f".analysis.{_LAZY[name]}", __name__)
    globals()[name] = getattr(module, name)  # later uses then find it without this function
    return globals()[name]


def __dir__() -> list[str]:
    """The public names, for completion in a notebook, whether or not they have been imported yet."""
    return [*__all__, "__version__"]
