"""Plain values for JSON."""

import math
from typing import Any


def plain(value: Any) -> Any:
    """Lists, dicts, strings and finite numbers only: nan and infinity become None."""
    if hasattr(value, "tolist"):
        if value.dtype.kind == "f" and value.size and math.isfinite(abs(value).max()):
            return (value + 0.0).tolist()  # adding zero turns -0.0 into 0.0
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
