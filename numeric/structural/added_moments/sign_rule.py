"""The rule for the shocks' directions, where the parameters x hold more than one θ.

Flipping a shock flips it in every version of θ. It may also change the signs of added parameters, such as the shock's
covariances with other series. The terms are those of sign_rules.py and parameter_map.py.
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
        flipped = self.parameters.with_blocks_flipped(theta, shock_signs)
        for positions in self.parameters.positions[::-1]:  # the first has the last word on the shared parameters
            flipped[:, positions] = super().flipped(cells, theta[:, positions], marks)
        return flipped
