"""The sign normalisation of the shocks, in a model with volatility regimes or external instruments.

A *flip* negates some shocks or equations and leaves the fit as it is. It is held as a row of booleans, its *marks*, of
which the first n are for the shocks. Here the parameter vector x holds the free parameters θ of A and B, in one
*version* for each regime if they change, followed by added ones. A flip acts on every version. It may also change the
signs of added parameters, such as the shock's covariances with the instruments.
"""

from dataclasses import dataclass

import numpy as np

from ...assumptions.cells import Cells
from ...batches import BoolArray, FloatArray
from ..sign_rules import SignRule
from .parameter_map import ParameterMap


@dataclass(frozen=True, kw_only=True)
class MomentSignRule(SignRule):
    """A `SignRule` whose flips act on the whole of x."""

    parameters: ParameterMap

    def flipped(self, cells: Cells, theta: FloatArray, marks: BoolArray) -> FloatArray:
        """A batch of whole vectors x after a flip. `marks` is one flip for all, or has a row for each member."""
        shock_signs = np.where(marks[..., : self.n], -1.0, 1.0)
        flipped = self.parameters.with_blocks_flipped(theta, shock_signs)  # changes only the added parameters
        # Flip each version of θ. The first comes last, and so sets the parameters that the versions share.
        for positions in self.parameters.positions[::-1]:
            flipped[:, positions] = super().flipped(cells, theta[:, positions], marks)
        return flipped
