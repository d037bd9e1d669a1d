"""What a user states: patterns, restrictions, settings and the model file; and the errors.

`syntax/` reads text into exact cells, `assumptions/` has a file for each kind of identifying assumption, and
`building/` solves them into the `Structure` that the other layers read. Everything here is exact, and nothing imports
numpy, pandas or sympy.
"""

from .errors import DataError, EstimationError, ModelError, NotIdentified, ReportError, SvaridError, SvaridWarning
from .expression import Expression
from .model import Model
from .model_file import load, loads
from .settings import VarSettings
from .structure import Structure
