"""Every structure that fits the data equally well, and the choice among them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .identify.target import Target
from .identify.uniqueness import UNIQUE
from .numeric.batches import FloatArray
from .numeric.estimation import EXACT_FIT, SAME_HEIGHT, distinct_structures, preference
from .numeric.scoring import climb
from .paths import positions
from .spec import ModelError
from .spec.errors import counted
from .spec.selection import read_condition

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .result import Result


class Equivalents(list["Result"]):
    """Results with the same likelihood, those with the largest own-shock variance shares first."""

    complete: bool
    """Whether the list is known to hold every real structure."""
    position: int
    """Where the result that was asked stands in it."""

    def plot(
        self, horizon: int = 20, variables: Any = None, shocks: Any = None, ax: Any = None, cumulative: bool = False
    ) -> Figure:
        """Their responses side by side, with the first one's band."""
        from .report.dynamics_plots import plot_responses

        paths = [r.irf(horizon, "none" if k else "delta", cumulative=cumulative).to_dict() for k, r in enumerate(self)]
        rows, columns = (
            positions(variables, self[0].variables, "variable"),
            positions(shocks, self[0].shock_names, "shock"),
        )
        return plot_responses(paths, rows, columns, ax)


def real_structures(result: Result, sigma: FloatArray) -> tuple[FloatArray, bool]:
    """Rescaled θ of the real structures that reproduce `sigma`, and whether all complex ones were found."""
    from .identify.homotopy import OverBudget

    verdict, units = result.verdict.global_verdict, result.estimate.estimator.units
    if verdict and verdict.solver:
        reduced = {}
        if result.model.structure.constraints:
            long_run = result.reduced_form.long_run
            reduced = {
                "long_run": long_run.xi[0],
                "multipliers": long_run.multipliers[0],
                "loadings": long_run.loadings[0],
            }
        with suppress(OverBudget):
            found = verdict.solver.solve(Target(result.model.structure, sigma, np.abs(units), reduced))
            return found.real / units, found.complete and len(found.every) == verdict.complex_structures
    return np.zeros((0, len(units))), False


def equivalents(result: Result) -> Equivalents:
    estimate, verdict = result.estimate, result.verdict.global_verdict
    thetas, complete = np.array([estimate.theta, *estimate.rivals]), False
    if result.exact_fit is not False and verdict and verdict.verdict == UNIQUE:
        thetas, complete = thetas[:1], True
    elif result.exact_fit is not False and estimate.is_fiml:
        solved, complete = real_structures(result, result.impact @ result.impact.T)
        run = climb(estimate.problem, solved)
        polished = np.where(run.converged[:, None], run.theta, solved)[run.loss < estimate.loss + 10 * SAME_HEIGHT]
        thetas = np.vstack([thetas, polished])
        thetas = thetas[distinct_structures(estimate.estimator.cells, thetas)]
        complete = complete and len(thetas) == len(solved)
    order = sorted(range(len(thetas)), key=lambda k: preference(estimate.estimator.cells, thetas[k]))
    found = Equivalents(result if k == 0 else at_structure(result, thetas, k) for k in order)
    found.complete, found.position = complete, order.index(0)
    return found


def at_structure(result: Result, thetas: FloatArray, k: int) -> Result:
    estimate = result.estimate
    signed = [estimate.estimator.signs.normalise(estimate.estimator.cells, theta) for theta in thetas]
    theta, anchors = signed.pop(k)
    loss = max(float(estimate.problem.loss(theta[None])[0]), 0)
    moved = replace(
        estimate, theta=theta, loss=loss, anchors=tuple(anchors), rivals=tuple(other for other, _ in signed)
    )
    return replace(result, estimate=moved)


def exactly_if_possible(result: Result) -> Result:
    """Where the search found no exact fit of a just-identified model, ask the complete solver."""
    solved, complete = real_structures(result, result.sigma)
    run = climb(result.estimate.problem, solved)
    exact = sorted(
        run.theta[run.loss < EXACT_FIT], key=lambda theta: preference(result.estimate.estimator.cells, theta)
    )
    return (
        at_structure(result, np.array(exact), 0)
        if exact
        else replace(result, proved_unsolvable=complete and not len(solved))
    )


def selected(result: Result) -> Result:
    """The structure that the model's `select` asks for."""
    choice, found = result.model.select, result.equivalent()
    total = counted(len(found), "structure")
    if isinstance(choice, int):
        if choice >= len(found):
            raise ModelError(f"select is {choice}, but these data give {total}, counted from 0. Lower it.")
        return found[choice]
    for candidate in found:
        if meets(candidate):
            return candidate
    raise ModelError(
        f"select: of the {total} that fit, none has {' and '.join(choice)}. {result.conventions['signs']} "
        "Leave `select` out to see them all."
    )


def meets(result: Result) -> bool:
    """Whether a result meets its model's conditions."""
    structure, estimate, lines = result.model.structure, result.estimate, result.model.select
    values: dict[str, Any] = dict(zip(structure.parameters, estimate.theta * estimate.estimator.units))
    values |= {name: tied.evaluate(values, float) for name, tied in structure.solved.items()}
    for key in ("A", "B", "impact", "long_run"):
        matrix = np.full_like(result.A, np.nan) if getattr(result, key) is None else getattr(result, key)
        values |= {f"{key}[{i + 1},{j + 1}]": value for (i, j), value in np.ndenumerate(matrix)}
    with np.errstate(all="ignore"):
        return not isinstance(lines, int) and all(
            read_condition(line, structure).evaluate(values, np.float64) > 0 for line in lines
        )
