"""Figures, drawn from the same records as the text. Importing this package imports matplotlib.

matplotlib can't be imported while MPLBACKEND names a backend that is absent, though files need no backend. So that
variable is hidden during the import, and is applied afterwards if it can be.
"""

import os
import sys
from contextlib import suppress

_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
finally:
    if _backend:
        os.environ["MPLBACKEND"] = _backend
if _backend:
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
