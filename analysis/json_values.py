"""Plain values for JSON, which has no arrays, no tuples, and no nan or infinity."""

import math
from typing import Any


def plain(value: Any) -> Any:
    """A copy of `value` that JSON can hold, for the `to_dict` methods.

    Arrays and tuples become lists, and nan and infinity become None.
    """
    if hasattr(value, "tolist"):  # a numpy array or scalar
        is_finite_floats = value.dtype.kind == "f" and value.size and math.isfinite(abs(value).max())
        if is_finite_floats:  # a quick way, as no member needs a look of its own
            return (value + 0.0).tolist()  # adding zero turns -0.0 into 0.0
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [plain(member) for member in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
