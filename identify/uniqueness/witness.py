"""Two real structures with the same Σ, verified in rational arithmetic to forty digits."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...model.quantities import LONG_RUN_PATTERNS
from ..assumptions.response_restrictions import constraint_values
from ..local.moments import Moments, floats
from ..local.point import Point
from ..local.reduced_point import Singular

_PRECISION = 1e-40
_NO_SOLUTION = 1e-5  # a misfit that refining won't cure


@dataclass(frozen=True)
class Witness:
    first: Point
    second: Point
    residual: float
    """The largest gap between their correlation matrices, or in a constraint."""

    def to_dict(self) -> dict[str, object]:
        structures = [
            {"A": floats(p.A).tolist(), "B": floats(p.B).tolist(), "impact": floats(p.impact).tolist()}
            | {"parameters": {name: float(value) for name, value in p.values.items()}}
            for p in (self.first, self.second)
        ]
        reduced, own = None, self.first.reduced
        if own and self.first.structure.uses_lags:
            reduced = {key: floats(getattr(own, key)).tolist() for key in LONG_RUN_PATTERNS}
            reduced["slopes"] = [floats(slope).tolist() for slope in own.slopes] if own.trends.has_horizons else None
        sigma = floats(self.first.sigma).tolist()
        return {"sigma": sigma, "structures": structures, "reduced_form": reduced, "residual": self.residual}


def verified(point: Point, moments: Moments, theta: np.ndarray) -> Witness | None:
    """Refine a floating-point solution against the exact Σ of `point`; None if that doesn't converge."""
    field, names, sigma = point.field, point.structure.parameters, point.sigma
    deviations, lower = np.sqrt(moments.sigma.diagonal()), np.tril_indices(point.structure.n)
    values, step = {name: field.number(0) for name in names}, theta
    for _ in range(10):
        values = {name: values[name] + field.number(Fraction(change)) for name, change in zip(names, step.tolist())}
        other = replace(point, values={**point.values, **values})
        try:
            gap = other.require_invertible().sigma - sigma
        except (Singular, ZeroDivisionError):
            return None
        correlations = (floats(gap) / np.outer(deviations, deviations))[lower]
        misfit = np.append(
            correlations, [float(value) for value in constraint_values(other, point.structure.constraints)]
        )
        if np.abs(misfit).max() < _PRECISION:
            return Witness(point, other, float(np.abs(misfit).max()))
        if np.abs(misfit).max() > _NO_SOLUTION:
            return None
        slopes = moments.slopes(np.array([[float(value) for value in values.values()]]))[0]
        step = -np.linalg.lstsq(slopes, misfit, rcond=1e-10)[0]
    return None
