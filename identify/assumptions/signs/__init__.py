"""What signs can do before any data: which contradict each other, which add nothing, and which shocks they bound.

Signs are inequalities, so they add nothing to the rank condition. They are examined after the equalities have been.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:  # TRANSITIONAL sign_sets: use identify.assumptions.signs.{searches,confusable,sets}
    for module in ("searches", "confusable", "sets"):
        if name != module and hasattr(import_module(f"{__name__}.{module}"), name):
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(name)
