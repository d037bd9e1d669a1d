"""A part of the hand-over to `numeric`."""

from ..estimation.equalities import restriction_arrays  # noqa: F401
