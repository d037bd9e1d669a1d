"""The rank condition of a model whose assumptions add moments, as a derivation shows it.

The papers' symbolic matrices know only one covariance matrix. With added moments, the derivation shows the Jacobian J
of `local/added_moments.py` instead, at one point in small whole numbers at which J has its generic rank.

External instruments and volatility regimes are the assumptions that add moments. J is the derivative of all the moments
by all the parameters. The model is locally identified if J has full column rank, and the deficiency is the rank that it
lacks. `verdict` is the result of that test at a random point.
"""

from dataclasses import dataclass

from ...model import Structure
from ..algebra.fields import Echelon, Matrix
from ..local.added_moments import CompletePoint, added_parameters
from ..local.derivatives import rotation_along
from ..local.generic import example_points
from ..local.reduced_point import Singular
from ..local.verdict import LocalVerdict
from .long_run_condition import LongRunCondition


@dataclass(frozen=True)
class AddedMomentsCondition(LongRunCondition):
    """The Jacobian at one point, with the values that the added parameters have there."""

    added_values: dict[str, Matrix]
    """For each of the model's assumptions that adds parameters, by its kind, the matrix of their values to print."""


def added_moments_condition(structure: Structure, verdict: LocalVerdict) -> AddedMomentsCondition:
    """The Jacobian of all the moments at a printable point where it has the deficiency of `verdict`.

    For a model that is not identified, it comes with a short null vector and the rotation that this stands for.
    """
    for point in example_points(structure, verdict):  # they never run out
        try:
            # The point with values for the added parameters too, such as the shocks' variances in later regimes.
            complete = CompletePoint.at(point)
        except Singular:
            continue
        matrix = complete.jacobian().dense(point.field)
        echelon = Echelon(matrix, point.field)
        # The dependent columns count the rank that J lacks. Small values of the added parameters can lower the rank by
        # chance, and the next point is then tried.
        if len(echelon.dependent) == verdict.deficiency:
            break
    null_vector = rotation = None
    if echelon.dependent:
        # An x with J·x = 0 and few non-zero entries. Along x, the impact matrix P changes by dP = P·W, for the rotation
        # W.
        direction = echelon.smallest_circuit()
        null_vector = point.field.from_columns([direction], matrix.ncols())
        rotation = rotation_along(point, direction)
    return AddedMomentsCondition(
        point=point,
        matrix=matrix,
        columns=(*structure.parameters, *added_parameters(structure)),
        symbolic=None,
        null_vector=null_vector,
        rotation=rotation,
        added_values={added.assumption.kind: added.matrices[0] for added in complete.added if added.matrices},
    )
