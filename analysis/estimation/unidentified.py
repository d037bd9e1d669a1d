"""Hiding the values that a partly identified model doesn't determine.

An estimator always gives whole matrices A, B and P = A⁻¹B, because the fitted covariance PP′ needs every column. But
the columns of the shocks that are not identified (the `lost` shocks) are arbitrary: others would give the same PP′. A
user sees NaN in their place, and in place of the cells and the parameters θ that depend on them.
"""

import numpy as np

from ...model import Structure
from ...numeric.batches import FloatArray
from ...numeric.structural.scheme import Solution, Structures
from ..checking.verdict import Verdict


def nan_where_unidentified(
    structure: Structure, verdict: Verdict, solution: Solution, is_set_identified: bool
) -> Structures:
    """Return arrays shaped like θ, A, B and P, with NaN for each value that is not identified, and zero elsewhere.

    Adding them to estimates or standard errors hides those values. The `verdict`, the outcome of the identification
    check, lists the cells and parameters that are not identified. In a set-identified model those lists are not used,
    because they include the shocks that sign restrictions bound, for which one admissible value is shown.
    """
    local = verdict.local
    lost = list(solution.lost)
    A, B, impact = np.zeros((3, structure.n, structure.n))

    impact[:, lost] = np.nan
    if structure.kind == "K":
        A[lost] = np.nan  # in K u = e a shock is a row
    else:
        B[:, lost] = np.nan

    if not is_set_identified:
        for side, i, j in local.unidentified_cells:  # `side` is 0 for A, and 1 for B
            (A, B)[side][i, j] = np.nan
    elif structure.kind == "AB":  # each equation has one shock, and is lost with it
        has_lost_shock = [any(row[j] for j in lost) for row in structure.B]
        A[has_lost_shock] = np.nan

    theta = np.zeros(len(solution.theta))
    if local.deficiency:  # some parameters are not identified
        unidentified = () if is_set_identified else local.unidentified_parameters
        shown = _parameters_in_shown_cells(structure, A, B)
        theta[[name in unidentified or name not in shown for name in structure.parameters]] = np.nan
    return Structures(theta, A, B, impact)


def _parameters_in_shown_cells(structure: Structure, A_mask: FloatArray, B_mask: FloatArray) -> set[str]:
    """Return the names of the parameters in the cells of A and B that the user sees, whose mask is zero and not NaN.

    Any other parameter stands only in hidden cells, and so is hidden too.
    """
    masks = (A_mask, B_mask)
    return {name for side, i, j, cell in structure.cells() if masks[side][i, j] == 0 for name in cell.names}
