"""The hand-over of equality restrictions: from the exact model to the arrays that `numeric` works on."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...identify.algebra.fields import Field, is_zero
from ...identify.assumptions.response_restrictions import binding_constraints
from ...identify.local.generic import generic_point
from ...identify.uniqueness.judge import exchangeable_shocks
from ...model import Expression, Model, ModelError, Structure
from ...model.errors import suggestion
from ...model.expression import Monomial, Polynomial
from ...model.quantities import quantities_in, quantity_of
from ...model.sign_flips import in_cells, sign_flips
from ...model.syntax.labelled import in_order, labels_of
from ...numeric.assumptions.cells import Cells
from ...numeric.assumptions.instruments.two_step import efficiently
from ...numeric.assumptions.response_restrictions import Restrictions
from ...numeric.assumptions.signs.conditions import Conditions
from ...numeric.batches import FloatArray
from ...numeric.reduced.refitting import ReducedForms
from ...numeric.structural.added_moments.estimator import MomentEstimator
from ...numeric.structural.added_moments.parameter_map import ParameterMap
from ...numeric.structural.equalities import Estimate
from ...numeric.structural.estimation import estimate, jointly, jointly_with_beta
from ...numeric.structural.estimator import Estimator
from ...numeric.structural.sign_rules import Signs
from ..checking.verdict import Verdict
from .reduced_fit import ReducedFit

Start = Mapping[str, float | FloatArray | Sequence[Sequence[float]]] | Sequence[float] | FloatArray

_UNNAMED_START = 0.1  # as in other programs


def estimate_equalities(
    verdict: Verdict, cells: Cells, stage: ReducedFit, start: Start | None, method: str
) -> Estimate:
    structure = verdict.model.structure
    restrictions = numeric_restrictions(structure, verdict.local.long_run_restrictions)
    plain, places = in_cells(structure) or (structure, None)
    signs = Signs.of(sign_flips(plain), structure.n, cells.count, places)
    if verdict.deficiency:
        lost = tuple(j for j, is_known in enumerate(verdict.identified_shocks) if not is_known)
        cells = replace(cells, lost=lost, flat=verdict.deficiency)
    estimator = Estimator.of(cells, signs, restrictions, stage.sigma)
    if usable := tuple(sign for sign in structure.signs if sign.shocks.isdisjoint(cells.lost)):
        estimator = replace(estimator, conditions=Conditions(usable, structure))
    if stage.reduced and stage.reduced.pattern:
        impact = generic_point(structure, Field()).impact.tolist()
        estimator = replace(estimator, zeros=np.array([list(map(is_zero, row)) for row in impact]))
    if structure.has_added_moments:
        estimator = _extended(estimator, verdict, stage)
    problem = estimator.problem(stage.forms)
    first = None if start is None else estimator.start_at(_start_values(verdict.model, stage, cells, start), problem)
    found = estimate(estimator, problem, first, method).in_order(stage.forms)
    if stage.reduced and verdict.overidentifying and structure.instruments:
        return efficiently(found, stage.reduced).in_order(stage.forms)
    if not (stage.reduced and verdict.overidentifying and found.is_fiml):
        return found
    beta_is_estimated = bool(stage.reduced.beta_pattern and stage.reduced.beta_pattern.count)
    if structure.regimes and beta_is_estimated and not estimator.uses_lags:
        return jointly_with_beta(found, stage.reduced)
    is_joint = method == "joint" if estimator.uses_lags else stage.forms.weighs_equations
    return jointly(found, ReducedForms.of(stage.reduced)) if is_joint else found


def _extended(plain: Estimator, verdict: Verdict, stage: ReducedFit) -> MomentEstimator:
    structure = verdict.model.structure
    assert stage.reduced is not None
    relevant = np.array([[j in own.shocks for own in structure.instruments] for j in range(structure.n)], dtype=bool)
    changing = list(map(structure.parameters.index, structure.changing))
    layout = ParameterMap.of(plain.cells, structure.regime_count, changing, structure.volatile, relevant)
    groups = exchangeable_shocks(structure, verdict.local)
    return MomentEstimator.around(plain, layout, verdict.overidentifying or 0, groups, stage.reduced)


def numeric_cells(structure: Structure) -> Cells:
    if structure.constants:
        names = ", ".join(structure.constants)
        raise ModelError(
            f"known gives no value for {names}. That is enough for a check, but to estimate, "
            f"write known = {{ {structure.constants[0]} = 1.5 }} with the value that you mean."
        )
    count, grids = len(structure.parameters), (structure.A, structure.B)
    fixed = np.array([[[0 if c.names else float(c.constant) for c in row] for row in grid] for grid in grids], float)
    moving = [entry for entry in structure.cells() if entry[3].names]
    cells: list[Expression] = [entry[3] for entry in moving]
    terms: dict[Monomial, int] = {(name,): k for k, name in enumerate(structure.parameters)} | {(): count}
    if not structure.is_linear:
        for cell in cells:
            for term in (*cell.numerator, *cell.denominator):
                terms.setdefault(term, len(terms))
    degree = max(1, *map(len, terms))
    factors = np.array([[terms[(name,)] for name in term] + [count] * (degree - len(term)) for term in terms])

    def coefficients(polynomials: list[Polynomial]) -> np.ndarray:
        table = np.zeros((len(polynomials), len(terms)))
        for row, polynomial in zip(table, polynomials):
            for term, coefficient in polynomial.items():
                row[terms[term]] = coefficient
        return table

    side, row, column = np.array([entry[:3] for entry in moving], dtype=int).reshape(-1, 3).T
    rational = not all(cell.is_polynomial for cell in cells)
    denominators = coefficients([cell.denominator for cell in cells]) if rational else None
    return Cells(fixed, side, row, column, count, factors, coefficients([c.numerator for c in cells]), denominators)


def numeric_restrictions(structure: Structure, independent: int) -> Restrictions | None:
    """The constraints, of which the verdict found this many to be independent."""
    if not independent:
        return None
    return restriction_arrays(structure, binding_constraints(generic_point(structure, Field())), independent)


def restriction_arrays(structure: Structure, constraints: Sequence[Expression], independent: int) -> Restrictions:
    n = structure.n
    horizon = max(quantity.horizon for quantity in quantities_in(constraints))
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("long_run", "multipliers", "inverse"), (n, n))
    shapes |= {"loadings": (n, structure.rank or 0), "responses": (horizon + 1, n, n)}
    weights = {key: np.zeros((len(constraints), *shape)) for key, shape in shapes.items()}
    affine = np.zeros((len(constraints), len(structure.parameters) + 1))
    for k, constraint in enumerate(constraints):
        for term, coefficient in constraint.numerator.items():
            if term and (own := quantity_of(term[0])):
                horizons = slice(0 if own.kind == "cumulative" else own.horizon, own.horizon + 1)
                target = weights[own.kind][k] if own.kind in weights else weights["responses"][k, horizons]
                target[..., own.row, own.column] += float(coefficient)
            else:
                affine[k, structure.parameters.index(term[0]) if term else -1] = coefficient
    return Restrictions(**weights, affine=affine, rank=independent)


def _start_values(model: Model, stage: ReducedFit, cells: Cells, start: Any) -> FloatArray:
    names, n = model.parameters, model.n
    if getattr(start, "ndim", 0) == 1 and {*labels_of(start)[0]} & {*names}:
        start = dict(start)
    are_matrices = isinstance(start, Mapping) and all(np.iterable(m) and type(m) is not str for m in start.values())
    allowed = tuple("ABKC") if are_matrices else names
    if isinstance(start, Mapping) and (unknown := [name for name in start if name not in allowed]):
        raise ModelError(f"start: there is no free parameter {unknown[0]!r}. {suggestion(unknown[0], allowed)}")
    with suppress(TypeError, ValueError):
        if not isinstance(start, Mapping):
            theta = np.array(start, dtype=float).reshape(len(names))
        elif are_matrices:
            theta = _nearest(cells, {key: in_order(own, stage.variables, model.shocks) for key, own in start.items()})
        else:
            theta = np.array([start.get(name, _UNNAMED_START) for name in names], dtype=float)
        if np.isfinite(theta).all():
            return theta
    raise ModelError(
        f"start must give finite numbers: one for each of {', '.join(names)}, in that order or by name; "
        f'or {n} × {n} matrices, as in {{"A": ..., "B": ...}}.'
    )


def _nearest(cells: Cells, matrices: Mapping[str, object]) -> FloatArray:
    """θ whose cells come nearest to those of the matrices, by Gauss–Newton steps."""
    both = np.stack([np.eye(cells.n)] * 2)
    for letter, matrix in matrices.items():
        both[1 if letter in "BC" else 0] = np.array(matrix, dtype=float).reshape(cells.n, cells.n)
    theta = np.full((1, cells.count), 0.5)
    for _ in range(1 if cells.is_linear else 20):
        gap = both[cells.side, cells.row, cells.column] - cells.values(theta)[0]
        theta = theta + np.linalg.lstsq(cells.jacobian(theta).reshape(len(gap), -1), gap, rcond=None)[0]
    return theta[0]
