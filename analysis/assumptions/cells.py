"""A part of the hand-over to `numeric`."""

from ..estimation.equalities import numeric_cells  # noqa: F401
