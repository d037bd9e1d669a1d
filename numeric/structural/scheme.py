"""What a way of identifying shocks must give. Responses, bands and reports need nothing else of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..batches import FloatArray
from ..reduced.refitting import ReducedForms
from ..reduced.var import ReducedChanges, ReducedForm

Anchor = tuple[str, int, int]  # "A", "B" or "impact", row, column

EXACT_FIT = 1e-9  # a loss below this reproduces Σ̂, to the precision of the search
SINGULAR, NEARLY_SINGULAR = 1e-12, 1e-5  # of `conditioning`: no standard errors; unreliable ones


@dataclass(frozen=True)
class Structures:
    """θ, A, B and P = A⁻¹B in the data's units, or changes of them. Each array starts with a batch axis."""

    theta: FloatArray
    A: FloatArray
    B: FloatArray
    impact: FloatArray
    coefficients: FloatArray | None = None
    """The reduced form's dynamic coefficients, where they were estimated together with these."""
    regimes: FloatArray | None = None
    """For each regime, if there are several: the impact of shocks of one standard deviation, their variances, and θ."""
    variances: FloatArray | None = None
    thetas: FloatArray | None = None
    gamma: FloatArray | None = None
    """The fitted covariances of the residuals with any instruments."""

    def in_regime(self, regime: int) -> FloatArray:
        return self.impact if self.regimes is None else self.regimes[:, regime]


@dataclass(frozen=True)
class Solution:
    """The point estimate, in the data's units."""

    theta: FloatArray
    A: FloatArray
    B: FloatArray
    impact: FloatArray
    loss: float
    """The log-likelihood that the restrictions cost, per observation."""
    method: str
    is_fiml: bool
    uses_lags: bool
    """Whether the impact depends on the lag coefficients, and not on Σ alone."""
    conditioning: float
    """The smallest eigenvalue of the information matrix, scaled to a unit diagonal."""
    anchors: tuple[Anchor, ...] = ()
    """The cells that were made positive, for want of a sign from the user."""
    lost: tuple[int, ...] = ()
    """The shocks that are not identified. Their columns only complete Σ."""
    coefficients: FloatArray | None = None
    """As in Structures. The `loss` is then that of Σ at these coefficients."""
    regimes: FloatArray | None = None
    variances: FloatArray | None = None
    thetas: FloatArray | None = None
    gamma: FloatArray | None = None
    tested: FloatArray | None = None
    """Where the `loss` is half an efficient distance: what each row adds to the restrictions' gaps."""
    beta: FloatArray | None = None
    """A VECM's, if it was estimated together with the structure. The `coefficients` are then for this β."""

    @property
    def roots(self) -> FloatArray:
        """Of the fitted covariance in each regime."""
        return self.impact[None] if self.regimes is None else self.regimes


@dataclass(frozen=True)
class Maximum:
    """Of the likelihood over the structure and the lag coefficients together."""

    loss: float
    scheme: "Scheme"
    coefficients: FloatArray


class Scheme(Protocol):
    """A scheme that has been fitted to one reduced form."""

    @property
    def solution(self) -> Solution: ...

    @property
    def working_floats(self) -> int:
        """About how much memory `solve` takes for each reduced form."""

    def solve(self, forms: ReducedForms, generator: np.random.Generator) -> tuple[Structures, int]:
        """The same shocks, signed alike, in other reduced forms, with nan where none are found.

        Also how many are only the best fit of a just-identified model that has no solution there.
        """

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        """The sampling error for given lag coefficients, as independent directions, `size` at a time."""

    def influence(self, reduced: ReducedForm, rows: slice) -> Structures:
        """T times what each of these rows adds to that error, whatever their distribution."""

    def follow(self, changes: ReducedChanges) -> Structures:
        """The derivatives along changes of the lag coefficients and of β."""

    def maximum(self, form: ReducedForms) -> Maximum | None:
        """For the LR test, in a batch of one; None if it isn't found."""

    def losses(self, forms: ReducedForms, generator: np.random.Generator) -> FloatArray:
        """Roughly the loss at that maximum, in each of many reduced forms; not finite where there is none."""

    def refitted(self, reduced: ReducedForm, generator: np.random.Generator) -> "Scheme | None":
        """The scheme fitted to another sample, with the same shocks; None if it can't be."""
