"""Bounds on input, and the two checks that apply them.

Each bound is far above real use. Its purpose is that a slip, such as a horizon of a million, is refused with a message
before it exhausts the machine.
"""

import re
from numbers import Integral

from .errors import ModelError, TooLarge, shortened

# The size of a model and of the work on it.
VARIABLES = 100
LAGS = 200
HORIZON = 5_000
REPLICATIONS = 1_000_000
LEVELS = 20  # of bands in one result
SAMPLES = 100_000  # simulated in a coverage study
JOBS = 256  # worker processes
SEED = 2**63

# Lines of restrictions and signs.
RESTRICTED_HORIZON = 200  # the latest response that a line may speak of
RANGE = 2_000  # restrictions that one line may stand for
SIGNS = 10_000  # inequalities in all, with each member of a range counted

# The arithmetic in one cell, or on one side of a line.
EXPRESSION_LENGTH = 2_000  # characters
NESTING = 30  # brackets, signs and powers inside each other
EXPONENT = 20
DEGREE = 60  # of a polynomial, once it is expanded
TERMS = 2_000  # in the product of two polynomials
MAGNITUDE = 100  # numbers lie within 1e-100 and 1e100
NUMBER_BITS = 4_000  # in the numerator or the denominator of an exact number

# Functions of a model, such as a multiplier.
FUNCTIONS = 200  # in the table [functions]
FUNCTION_SIZE = 5_000  # numbers, names, cells and operations, with the named functions written out
FUNCTION_DEPTH = 100  # operations that each wait for the one before
FUNCTION_RANGE = 20_000  # members of one cell

# Files and memory.
MODEL_FILE_BYTES = 10 * 2**20
DATA_FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 500 * 2**20  # of a compressed data file
CELLS = 30_000_000  # in a table of data, and in all the tables of one file
WORKSPACE_ROWS = 2_000_000  # of one variable of MATLAB or R
TEXT_CHARACTERS = 100_000_000  # in all the cells of a workbook
DATA_NESTING = 100  # structs, cells or lists inside each other
ARRAY_BYTES = 4 * 2**30

_BYTES_PER_FLOAT = 8


def whole_number(value: object, name: str, lowest: int, highest: int) -> int:
    """Check a setting such as a horizon, and return it as an int from `lowest` to `highest`.

    Any other `value` raises a ModelError that calls it `name`. Text such as "4" is taken too, as the command line gives
    that. True and False are not.
    """
    if isinstance(value, str) and re.fullmatch(r"\s*-?[0-9]{1,18}\s*", value):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ModelError(f"{name} must be a whole number, not {shortened(value)}.")
    number = int(value)
    if not lowest <= number <= highest:
        raise ModelError(f"{name} is {shortened(number)}; it must be from {lowest} to the limit of {highest}.")
    return number


def check_array(floats: int, what: str, remedy: str) -> None:
    """Refuse an array of so many `floats`, before it is allocated, if it is too large. The message calls it `what`.

    `what` and `remedy` are words such as "The responses" and "Shorten the horizon."
    """
    size = _BYTES_PER_FLOAT * floats
    if size > ARRAY_BYTES:
        raise TooLarge(f"{what} would take {size / 2**30:.1f} GB, above the limit of {ARRAY_BYTES >> 30} GB. {remedy}")
