"""The parameters θ and the matrices A and B that belong to an admissible impact matrix.

The samplers of signs find only the impact matrix P = A⁻¹B. The rest of a structure is solved for where it is needed.
"""

import numpy as np

from ...batches import FloatArray
from ...structural.optimisation.starts import nearest_parameters
from ...structural.scheme import Structures
from ..cells import Cells


def structures_with(cells: Cells, impact: FloatArray) -> Structures:
    """Return the structures with A(θ)·P = B(θ), for each impact matrix P of `impact` (batch, n, n).

    They are solved for in units where each residual of the first has a standard deviation of 1.
    """
    residual_sds = np.linalg.norm(impact[0], axis=1, keepdims=True)
    standardised_cells, _, units = cells.rescaled(residual_sds[:, 0])
    theta: FloatArray = np.zeros((len(impact), cells.count))
    for _ in range(2):  # the second pass starts from the first one's answer, and refines it
        theta = nearest_parameters(standardised_cells, impact / residual_sds, theta)
    A, B = cells.matrices(theta * units)
    return Structures(theta=theta * units, A=A, B=B, impact=impact)
