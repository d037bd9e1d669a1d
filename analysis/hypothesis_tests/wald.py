"""Wald tests of equations in the parameters and quantities of a fit, such as "impact[2,1] = 0".

The equations are g(x) = 0, where x holds the values that they name. With G = ∂g/∂x′ and V the asymptotic covariance of
the estimate x̂, the delta method gives g(x̂) the covariance G·V·G′, and with ⁺ for the pseudo-inverse the statistic is

    W = g(x̂)′·(G·V·G′)⁺·g(x̂).

It is χ², with as many degrees of freedom as there are independent equations. The "discrepancies" are the values g(x̂).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model import Expression, ModelError
from ...model.building.vocabulary import Vocabulary, condition_vocabulary, names_of
from ...model.errors import at_place, shortened
from ...numeric.assumptions.signs.scheme import needs_point_error
from ...numeric.batches import FloatArray
from ...numeric.hypotheses import TestResult, wald
from ..estimation.record import Fit
from .named_estimates import derivatives_of, estimate_of, is_cell_of_a_or_b

_NO_VARIANCE = 1e-8  # a standard error below this share of an equation's terms is only rounding
_CONTRADICTION = 1e-6  # in standard errors
_DIRECTIONS_AT_A_TIME = 128


class _Equation(NamedTuple):
    """One equation g_k(x) = 0 of a test, with the user's line that it came from."""

    place: str
    """How a message refers to the user's line."""
    expression: Expression
    """What the equation says is zero."""


def wald_test(fit: Fit, lines: Sequence[str]) -> TestResult:
    """The joint Wald test of the equations in `lines`. An equation that can't be tested gets a ModelError."""
    if not lines:
        raise ModelError('There is nothing to test. Give an equation, as in result.wald("impact[2,1] = 0").')
    if fit.is_set_identified:
        raise needs_point_error("a Wald test")
    equations = _read_equations(fit, lines)
    names = sorted({name for equation in equations for name in equation.expression.names})
    with at_place("wald"):
        estimates = [estimate_of(fit, name) for name in names]
    values = {name: estimate.value for name, estimate in zip(names, estimates)}
    discrepancies, jacobian = _linearised(equations, values)
    covariance = _covariance(fit, names, jacobian)

    # The scale of each equation's terms, beside which a standard error may be only rounding.
    term_sizes = np.abs(jacobian) @ [estimate.size for estimate in estimates]
    _require_variance(equations, covariance, term_sizes)
    if all(equation.expression.is_linear for equation in equations):
        _require_no_contradiction(discrepancies, covariance)
    return wald(f"Wald test of {'; '.join(lines)}", discrepancies, covariance)


def _read_equations(fit: Fit, lines: Sequence[str]) -> list[_Equation]:
    """Parse the user's lines into the equations g(x) = 0.

    A line with a range, as in "response[1,2,1:4] = 0", gives several. A parameter that the model's restrictions solve
    for is replaced by its solution in the free parameters.
    """
    vocabulary = _vocabulary(fit, lines)
    # A cell of A or B keeps its name even where a restriction solves for it, as the fit has its value.
    solved = {name: value for name, value in fit.model.structure.solved.items() if not is_cell_of_a_or_b(name)}
    equations = []
    for line in lines:
        place = f"wald ({shortened(line)})"
        with at_place(place):
            for stated in vocabulary.equations(line):
                expression = stated.substitute(solved)
                if not expression.names:
                    raise ModelError("it holds nothing that is estimated. Leave it out of the test.")
                equations.append(_Equation(place, expression))
    return equations


def _vocabulary(fit: Fit, lines: Sequence[str]) -> Vocabulary:
    """The names that the parser accepts in the lines: those of the model, and the coefficients of the reduced form.

    If the model names no variables, the lines may call them by the data's column names. But if any line uses one of the
    model's default names, those hold instead.
    """
    model = fit.model
    names = model.names
    uses_model_names = any(variable in line for variable in model.variables for line in lines)
    if not model.states("variables") and not uses_model_names:
        names = names_of(model.structure, fit.variables, model.shocks, names.terms)
    # The data may have chosen the cointegrating rank.
    structure = replace(model.structure, rank=fit.rank)
    names = replace(names, rank=fit.rank or 0)
    return replace(condition_vocabulary(structure, names), reads_reduced_form=True)


def _linearised(equations: list[_Equation], values: dict[str, float]) -> tuple[FloatArray, FloatArray]:
    """The discrepancies g(x̂), as (equation,), and their Jacobian G, as (equation, name), at the estimates `values`."""
    discrepancies = np.zeros(len(equations))
    jacobian = np.zeros((len(equations), len(values)))
    for k, (place, expression) in enumerate(equations):
        with at_place(place), np.errstate(all="ignore"):
            if np.isnan([values[name] for name in expression.names]).any():
                raise ModelError("it bears on something that is not identified. Test only what is.")
            discrepancies[k] = expression.evaluate(values, np.float64)
            jacobian[k] = [expression.derivative(name).evaluate(values, np.float64) for name in values]
            if not np.isfinite([discrepancies[k], *jacobian[k]]).all():
                raise ModelError("it divides by something that is zero. Correct it.")
    return discrepancies, jacobian


def _covariance(fit: Fit, names: list[str], jacobian: FloatArray) -> FloatArray:
    """G·V·G′, the covariance of the discrepancies, where G is the `jacobian` with respect to the values in `names`.

    V is never formed. The sampling error comes as independent components ("directions") of unit variance. With d the
    change of x̂ along one of them, V = Σ d·d′, so the covariance is the sum of (G·d)(G·d)′.
    """
    # A test of reported coefficients must agree with their reported errors.
    are_coefficients = all(name.startswith(("alpha[", "beta[", "lag[")) for name in names)
    uncertainty = fit.coefficient_uncertainty if are_coefficients else fit.uncertainty
    covariance = np.zeros((len(jacobian), len(jacobian)))
    for direction in uncertainty.directions(_DIRECTIONS_AT_A_TIME):
        discrepancy_changes = jacobian @ derivatives_of(fit, names, direction)
        covariance += discrepancy_changes @ discrepancy_changes.T
    if np.isnan(covariance).any():
        raise ModelError("This fit has no standard errors, and so no Wald test. See its warnings.")
    return covariance


def _require_variance(equations: list[_Equation], covariance: FloatArray, term_sizes: FloatArray) -> None:
    """Raise a ModelError for an equation whose value the model's restrictions fix, so that there is nothing to test.

    Its standard error is then only rounding, beside the scale of its terms in `term_sizes`.
    """
    standard_errors = np.sqrt(covariance.diagonal())
    for equation, standard_error, size in zip(equations, standard_errors, term_sizes):
        if standard_error <= _NO_VARIANCE * size:
            raise ModelError(
                f"{equation.place}: it has no variance, as the restrictions fix it. Leave it out of the test."
            )


def _require_no_contradiction(discrepancies: FloatArray, covariance: FloatArray) -> None:
    """Refuse linear equations that can't all hold, such as "a = 1" with "a = 2".

    Equations that depend on each other have a singular covariance. They agree only if the discrepancies lie in its
    column space. Otherwise the pseudo-inverse in the statistic would drop the contradiction in silence.
    """
    standard_errors = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(standard_errors, standard_errors)
    t_ratios = discrepancies / standard_errors
    projection = correlation @ np.linalg.pinv(correlation, rcond=1e-10, hermitian=True)  # onto the column space
    outside = t_ratios - projection @ t_ratios
    if np.abs(outside).max() > _CONTRADICTION * (1 + np.abs(t_ratios).max()):
        raise ModelError("wald: the equations contradict each other, or the model's restrictions. Remove one.")
