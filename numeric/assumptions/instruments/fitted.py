"""What external instruments add to a point estimate.

The covariances of the residuals with the instruments are Γ = PΦ, where Φ holds those of the shocks with the
instruments. The model is fitted to Σ̂ and Γ̂ by minimum distance.
"""

from dataclasses import dataclass
from typing import ClassVar

from ...batches import FloatArray
from ...structural.scheme import Addition


@dataclass(frozen=True)
class InstrumentFit(Addition):
    """The fitted moments of a model with instruments, and what the test of its restrictions needs."""

    gamma: FloatArray
    """(n, instrument): the fitted Γ = PΦ in the data's units, with columns for each regime if P changes."""
    tested: FloatArray | None = None
    """(T, restriction): T times what each row adds to the standardised misfit of each testable restriction.

    It is None if there is nothing to test. Otherwise the solution's loss is half an efficient distance, and 2T times
    that loss is the J statistic.
    """

    has_errors: ClassVar[bool] = False
