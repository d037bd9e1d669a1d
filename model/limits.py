"""Bounds on input, far above real use, so that a slip is refused before it exhausts the machine."""

import re
from numbers import Integral

from .errors import ModelError, shortened

VARIABLES = 100
LAGS = 200
HORIZON = 5_000
REPLICATIONS = 1_000_000
LEVELS = 20  # of bands in one result
SAMPLES = 100_000
JOBS = 256
SEED = 2**63
RESTRICTED_HORIZON = 200
RANGE = 2_000  # restrictions that one line may stand for
SIGNS = 10_000  # inequalities in all, with each member of a range counted
EXPRESSION_LENGTH = 2_000
NESTING = 30
EXPONENT = 20
DEGREE = 60
TERMS = 2_000
MAGNITUDE = 100  # numbers lie within 1e-100 and 1e100
NUMBER_BITS = 4_000
MODEL_FILE_BYTES = 10 * 2**20
DATA_FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 500 * 2**20
CELLS = 30_000_000
ARRAY_BYTES = 4 * 2**30


def whole_number(value: object, name: str, lowest: int, highest: int) -> int:
    """`value` as an int within bounds, or a ModelError that names the setting."""
    if isinstance(value, str) and re.fullmatch(r"\s*-?[0-9]{1,18}\s*", value):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ModelError(f"{name} must be a whole number, not {shortened(value)}.")
    if not lowest <= int(value) <= highest:
        raise ModelError(f"{name} is {shortened(int(value))}; it must be from {lowest} to the limit of {highest}.")
    return int(value)


def check_array(floats: int, what: str, remedy: str) -> None:
    """Refuse an array of this many floats before it is allocated."""
    if 8 * floats > ARRAY_BYTES:
        raise ModelError(
            f"{what} would take {8 * floats / 2**30:.1f} GB, above the limit of {ARRAY_BYTES >> 30} GB. {remedy}"
        )
