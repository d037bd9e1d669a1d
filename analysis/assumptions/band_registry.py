"""The bands that only one kind of assumption has, by the name that a user gives as `bands`.

They stand apart from registry.py because they are made of `Paths`, which itself asks the rooms there. Each is called
for any model whose user asks for it, and raises an error with the remedy if the model lacks what it needs.
"""

from collections.abc import Callable, Sequence

from ..dynamics.banded import ANDERSON_RUBIN
from ..dynamics.paths import Paths
from ..dynamics.views import View
from ..estimation.record import Fit
from ..functions.bands import FunctionBands
from ..functions.request import Request
from ..sampling.options import BootstrapOptions
from .instruments.anderson_rubin import anderson_rubin_paths
from .instruments.functions import anderson_rubin_of_function
from .signs.bands import posterior_paths

BandMaker = Callable[[Fit, Sequence[View], str, Sequence[float], BootstrapOptions], list[Paths]]
"""From a fit, views, the name of the bands, their levels and the options of draws, it makes each view's paths."""

BAND_MAKERS: dict[str, BandMaker] = {
    ANDERSON_RUBIN: anderson_rubin_paths,
    "posterior": posterior_paths,
    "robust": posterior_paths,
}

FUNCTION_SETS: dict[str, Callable[[Request, Sequence[float], bool], FunctionBands]] = {
    ANDERSON_RUBIN: anderson_rubin_of_function,
}
"""The confidence sets that only some functions have. Each maker takes a function, the levels, and whether the user
asked for these sets by name. For a function with no such set it gives no intervals, and any warning that says so."""
