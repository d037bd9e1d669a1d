"""Keeping a frozen record frozen: a caller who changes what it hands out must not change its later answers.

`frozen=True` stops only the rebinding of a field. An array or a list in a field or in a cache can still be changed in
place. So a small value is handed out as a copy, and an array that svarid itself reads all the time is read-only.
"""

import copy
from dataclasses import fields
from functools import cached_property
from typing import Any, TypeVar

Value = TypeVar("Value", covariant=True)


class cached_copy(cached_property[Value]):
    """A `cached_property` that is computed once, and gives a deep copy on each use."""

    def __get__(self, instance: Any, owner: Any = None) -> Value:  # type: ignore[override]
        """Return a copy of the cached value; or, when asked of the class, the property itself."""
        value: Value = super().__get__(instance, owner)
        return value if instance is None else copy.deepcopy(value)

    def __set__(self, instance: Any, value: Any) -> None:
        """Refuse to set the property. As this method exists, Python calls `__get__` even if the cache is filled."""
        raise AttributeError(f"{self.attrname} can't be set")


class cached_read_only(cached_property[Value]):
    """A `cached_property` whose array can't be written to."""

    def __get__(self, instance: Any, owner: Any = None) -> Value:  # type: ignore[override]
        """Compute the value, and cache a read-only view of it. Later uses find that view without coming here."""
        value: Value = _read_only(super().__get__(instance, owner))
        if instance is not None:
            vars(instance)[self.attrname] = value
        return value


def make_arrays_read_only(record: Any) -> None:
    """Replace each array among the fields of a frozen dataclass by a read-only view. Call it in `__post_init__`.

    The arrays that the record was given stay writable for their owners.
    """
    for field in fields(record):
        object.__setattr__(record, field.name, _read_only(getattr(record, field.name)))


def _read_only(value: Any) -> Any:
    """Return a read-only view of an array, and anything else as it is.

    An array is known by its `ndim`, so that numpy need not be imported: `svarid check` does without it.
    """
    if not getattr(value, "ndim", 0):  # no array, or a numpy scalar
        return value
    view = value.view()
    view.flags.writeable = False
    return view
