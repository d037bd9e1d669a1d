"""Two real structures with the same Σ, verified in rational arithmetic to forty digits.

A second structure that a search finds in floating point could be an artefact of rounding. So it is refined by Newton's
method against the exact Σ of the first. The steps are computed in floating point, but the misfit is evaluated exactly,
and each step gains about a dozen digits. Only a true solution goes on converging so far.

Such a pair, a witness, proves that the model A·u = B·e is not globally identified. The constraints are the restrictions
on responses and the long run. Of the reduced form, Ξ is the long-run multiplier, A(1) = I − A₁ − … − A_p, and α holds a
VECM's loadings.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...model.quantities import LONG_RUN_PATTERNS
from ..assumptions.response_restrictions import constraint_values
from ..local.moments import Moments, floats
from ..local.point import Point
from ..local.reduced_point import Singular

_PRECISION = 1e-40
_NO_SOLUTION = 1e-5  # a misfit that refining won't cure
_MOST_STEPS = 10  # a true solution needs about four


@dataclass(frozen=True)
class Witness:
    """Two admissible points with one reduced form and the same Σ, whose impact matrices differ by more than signs."""

    first: Point
    second: Point
    residual: float
    """The largest difference between their correlation matrices, or the largest violation of a constraint."""

    def to_dict(self) -> dict[str, object]:
        """The common Σ and reduced form, and both structures, in plain numbers with which a reader can check them."""
        return {
            "sigma": floats(self.first.sigma).tolist(),
            "structures": [_structure_record(self.first), _structure_record(self.second)],
            "reduced_form": _reduced_form_record(self.first),
            "residual": self.residual,
        }


def verified_witness(point: Point, moments: Moments, theta: np.ndarray) -> Witness | None:
    """Refine a floating-point θ until it reproduces the exact Σ of `point`, and pair the two; None if that fails.

    `point` holds the first structure in rational numbers, and `moments` holds its Σ and reduced form in floating point.
    The misfit m(θ) lists the lower triangle of Σ(θ) − Σ, with entry (i, j) divided by √(Σ_ii·Σ_jj), and then the
    constraints' values. Each Gauss–Newton step is −J⁺·m, for the pseudo-inverse J⁺ of ∂m/∂θ′. The steps are added up as
    exact fractions, so θ can hold more digits than a float.
    """
    field = point.field
    structure = point.structure
    sigma = point.sigma
    deviations = moments.deviations
    lower_triangle = np.tril_indices(structure.n)

    values = {name: field.number(0) for name in structure.parameters}
    step = theta  # the first step leads from zero to the solution in floating point
    for _ in range(_MOST_STEPS):
        values = {name: values[name] + field.number(Fraction(change)) for name, change in zip(values, step.tolist())}
        second = point.with_values(values)
        try:
            sigma_difference = second.require_invertible().sigma - sigma
        except (Singular, ZeroDivisionError):
            return None
        correlation_differences = (floats(sigma_difference) / np.outer(deviations, deviations))[lower_triangle]
        violations = [float(value) for value in constraint_values(second, structure.constraints)]
        misfit = np.append(correlation_differences, violations)

        residual = float(np.abs(misfit).max())
        if residual < _PRECISION:
            return Witness(point, second, residual)
        if residual > _NO_SOLUTION:
            return None
        # `derivatives` takes a batch of θ, here a batch of one.
        jacobian = moments.derivatives(np.array([[float(value) for value in values.values()]]))[0]
        step = -np.linalg.lstsq(jacobian, misfit, rcond=1e-10)[0]
    return None


def _structure_record(point: Point) -> dict[str, object]:
    """One of a witness's two structures as lists and floats, for the JSON output: A, B, A⁻¹B and the parameters."""
    return {
        "A": floats(point.A).tolist(),
        "B": floats(point.B).tolist(),
        "impact": floats(point.impact).tolist(),
        "parameters": {name: float(value) for name, value in point.values.items()},
    }


def _reduced_form_record(point: Point) -> dict[str, object] | None:
    """A point's Ξ, A(1) and α as lists, with its lag matrices if responses are restricted; None if no lags matter.

    It goes into a witness's JSON output, so that the constraints can be checked for both structures.
    """
    reduced = point.reduced
    if reduced is None or not point.structure.uses_lags:
        return None
    record = {key: floats(getattr(reduced, key)).tolist() for key in LONG_RUN_PATTERNS}
    record["slopes"] = [floats(slope).tolist() for slope in reduced.slopes] if reduced.sampler.has_horizons else None
    return record
