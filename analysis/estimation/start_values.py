"""A part of the hand-over to `numeric`."""

from .equalities import Start  # noqa: F401
