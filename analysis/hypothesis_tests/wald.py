"""Wald tests of equations in the parameters and quantities of a fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model import Expression, ModelError
from ...model.building.choices import conditions_of
from ...model.building.vocabulary import at_place, names_of
from ...model.errors import shortened
from ...model.quantities import quantity_of
from ...numeric.assumptions.signs.scheme import no_point
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult, wald
from ...numeric.inference.impulses import STEP, derivative
from ...numeric.reduced.dynamics import impulse_responses
from ...numeric.reduced.var import ReducedChanges
from ...numeric.structural.scheme import Structures
from ..estimation.record import Fit

_FIXED = 1e-8  # of an equation's terms: with a smaller error it is fixed by the restrictions
_CONTRADICTION = 1e-6  # in standard errors
_CHUNK = 128


def wald_test(fit: Fit, lines: Sequence[str]) -> TestResult:
    if not lines:
        raise ModelError('There is nothing to test. Give an equation, as in result.wald("impact[2,1] = 0").')
    if fit.is_set_identified:
        raise no_point("a Wald test")
    equations = _read(fit, lines)
    names = sorted({name for _, own in equations for name in own.names})
    values, sizes = (dict(zip(names, column)) for column in zip(*(_at_the_estimate(fit, name) for name in names)))
    gaps, slopes = np.zeros(len(equations)), np.zeros((len(equations), len(names)))
    for k, (place, equation) in enumerate(equations):
        with at_place(place), np.errstate(all="ignore"):
            if np.isnan([values[name] for name in equation.names]).any():
                raise ModelError("it bears on something that is not identified. Test only what is.")
            gaps[k] = equation.evaluate(values, np.float64)
            slopes[k] = [equation.derivative(name).evaluate(values, np.float64) for name in names]
            if not np.isfinite([gaps[k], *slopes[k]]).all():
                raise ModelError("it divides by something that is zero. Correct it.")
    covariance = np.zeros((len(equations), len(equations)))
    # A test of reported coefficients must agree with their reported errors.
    are_coefficients = all(name.startswith(("alpha[", "beta[", "lag[")) for name in names)
    uncertainty = fit.coefficient_uncertainty if are_coefficients else fit.uncertainty
    for own, changes in uncertainty.directions(_CHUNK):
        rows = slopes @ np.array([derivative(_cells(fit, name, own, changes)[1]) for name in names])
        covariance += rows @ rows.T
    if np.isnan(covariance).any():
        raise ModelError("This fit has no standard errors, and so no Wald test. See its warnings.")
    deviations = np.sqrt(covariance.diagonal())
    for (place, _), deviation, size in zip(equations, deviations, np.abs(slopes) @ list(sizes.values())):
        if deviation <= _FIXED * size:
            raise ModelError(f"{place}: it has no variance, as the restrictions fix it. Leave it out of the test.")
    correlation, scores = covariance / np.outer(deviations, deviations), gaps / deviations
    missed = scores - correlation @ np.linalg.pinv(correlation, 1e-10, hermitian=True) @ scores
    if all(own.is_linear for _, own in equations) and np.abs(missed).max() > _CONTRADICTION * (
        1 + np.abs(scores).max()
    ):
        raise ModelError("wald: the equations contradict each other, or the model's restrictions. Remove one.")
    return wald(f"Wald test of {'; '.join(lines)}", gaps, covariance)


def _read(fit: Fit, lines: Sequence[str]) -> list[tuple[str, Expression]]:
    """Each with its place, in free parameters, cells and quantities."""
    model, structure, found = fit.model, fit.model.structure, []
    names = model.names
    if not model.states("variables") and not any(name in line for name in model.variables for line in lines):
        names = names_of(structure, fit.variables, model.shocks, names.terms)
    structure, names = replace(structure, rank=fit.rank), replace(names, rank=fit.rank or 0)
    vocabulary = replace(conditions_of(structure, names), reads_reduced_form=True)
    for line in lines:
        with at_place(place := f"wald ({shortened(line)})"):
            for equation in vocabulary.equations(line):
                solved = {name: own for name, own in structure.solved.items() if name[:2] not in ("A[", "B[")}
                if not (equation := equation.substitute(solved)).names:
                    raise ModelError("it holds nothing that is estimated. Leave it out of the test.")
                found.append((place, equation))
    return found


def _at_the_estimate(fit: Fit, name: str) -> tuple[float, float]:
    """Its value, which is NaN if it isn't identified; and the largest in its row."""
    with at_place("wald"):
        row, value = _cells(fit, name, Structures(*(own[None] for own in _zeros(fit))), None)
    blanks, quantity = fit.blanks, quantity_of(name)
    if "[" not in name or (name[:2] not in ("A[", "B[") and name in fit.model.parameters):
        blank = blanks.theta[fit.model.parameters.index(name)]
    elif quantity:
        shock = {"P": quantity.column, "K": quantity.row}.get(quantity.side)
        blank = blanks.A[quantity.row].sum() if shock is None else blanks.impact[0, shock]
    else:
        blank = getattr(blanks, name[0])[_indices(name)] if name[:2] in ("A[", "B[") else 0
    return float(value.real[0] + blank), float(np.abs(row.real).max())


def _zeros(fit: Fit) -> list[FloatArray]:
    point = fit.scheme.solution
    return [np.zeros_like(own) for own in (point.theta, point.A, point.B, point.impact)]


def _indices(name: str) -> tuple[int, ...]:
    return tuple(int(index) - 1 for index in name.partition("[")[2][:-1].split(","))


def _cells(fit: Fit, name: str, own: Structures, changes: ReducedChanges | None) -> tuple[np.ndarray, np.ndarray]:
    """The named value's row and the value itself, a complex step along each direction."""
    point, kind = fit.scheme.solution, name.partition("[")[0]
    if "[" not in name or (kind not in ("A", "B") and name in fit.model.parameters):
        value = (point.theta + STEP * own.theta)[:, fit.model.parameters.index(name)]
        return value, value
    i, j, *later = _indices(name)
    matrix = _matrix(fit, kind, later[0] + 1 if later else 0, own, changes)
    if i >= matrix.shape[1] or j >= matrix.shape[2] or min(i, j) < 0:
        raise ModelError(f"{name} is outside {kind}, which is {matrix.shape[1]} × {matrix.shape[2]}.")
    return matrix[:, i], matrix[:, i, j]


def _matrix(fit: Fit, kind: str, step: int, own: Structures, changes: ReducedChanges | None) -> np.ndarray:
    point = fit.scheme.solution
    A, impact = point.A + STEP * own.A, point.impact + STEP * own.impact
    if kind in ("A", "B", "impact", "inverse"):
        return np.linalg.inv(impact) if kind == "inverse" else {"A": A, "B": point.B + STEP * own.B}.get(kind, impact)
    reduced, n, rank = fit.reduced_form, fit.model.n, fit.rank or 0
    changes = changes or ReducedChanges.of(reduced, np.zeros((len(A), n, reduced.dynamic)))
    if kind in ("response", "cumulative"):
        responses = impulse_responses(reduced.slopes + STEP * changes.slopes, impact, step)
        return responses.sum(axis=1) if kind == "cumulative" else responses[:, -1]
    if kind in ("long_run", "multipliers", "loadings"):
        if kind == "long_run" and fit.long_run is None:
            raise ModelError("the VAR is unstable, and has no long run. Test a response instead.")
        key = kind.replace("long_run", "xi")
        factor = getattr(reduced.long_run, key) + STEP * getattr(changes.long_run, key)
        return factor @ impact if kind == "long_run" else A @ factor
    coefficients = reduced.coefficients[:, : reduced.dynamic] + STEP * changes.coefficients
    if kind == "lag":
        if not 0 < step <= (reduced.dynamic - rank) // n:
            raise ModelError(f"lag must have a number from 1 to {(reduced.dynamic - rank) // n}, or a range of them.")
        return coefficients[..., rank + (step - 1) * n : rank + step * n]
    if reduced.beta is None:
        raise ModelError(f"{kind} belongs to a VECM, and this is a VAR. Set `rank`.")
    return coefficients[..., :rank] if kind == "alpha" else reduced.beta + STEP * changes.beta
