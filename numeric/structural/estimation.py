"""FIML for A and B: a closed form where there is one, and otherwise a search."""

from dataclasses import replace

import numpy as np

from ...model import EstimationError, ModelError
from ..batches import FloatArray
from ..reduced.refitting import ReducedForms
from ..reduced.var import ReducedForm
from ..reduced.vecm import beta_given_covariances, with_beta
from .equalities import Estimate
from .estimator import Estimator, Formula, Problem
from .formulas.closed_form import closed_form
from .formulas.equationwise import Equationwise, TiedEquationwise
from .joint import joint_loss
from .likelihood import Likelihood
from .search import SAME_HEIGHT, search

_RESTARTS = 4
_BETA_ROUNDS = 200
_SETTLED = 1e-13  # the gain of a round, per observation


@np.errstate(all="ignore")
def estimate(estimator: Estimator, problem: Problem, start: FloatArray | None = None, method: str = "") -> Estimate:
    """The global maximum of the likelihood for one Σ̂; or, for `method` "2sls", Fackler's estimator.

    `start` is rescaled.
    """
    cells, is_plain = estimator.cells, isinstance(problem, Likelihood) and not (problem.binding or estimator.cells.flat)
    triangular: Formula | None = Equationwise.detect(cells) or TiedEquationwise.detect(cells) if is_plain else None
    if method == "2sls":
        if not triangular:
            raise ModelError(
                'method "2sls" needs a quasi-triangular model: a diagonal B, a linear A, no other restrictions, '
                'and an order of the equations in which the k-th has at most k - 1 new parameters. Use "fiml".'
            )
        if found := closed_form(estimator, problem, triangular, method):
            return found
        raise EstimationError('2SLS failed: its instruments are collinear for these data. Try method "fiml".')
    formula = triangular if triangular and triangular.is_fiml else estimator.formula(problem)
    if formula and (found := closed_form(estimator, problem, formula, "closed form")):
        return found
    guesses: list[FloatArray] = [] if start is None else [start]
    if triangular:
        guesses.append(triangular.solve(problem)[0])
    return search(estimator, problem, guesses, start is not None)


def jointly(two_stage: Estimate, form: ReducedForms) -> Estimate:
    """The maximum over θ and the reduced form's coefficients together."""
    found, estimator = two_stage, two_stage.estimator
    for _ in range(_RESTARTS):
        theta, moved = found.peak(form)
        if not np.isfinite(theta).all():
            break
        # At the joint maximum θ is the usual estimate, given those coefficients. A search there may find a higher one.
        problem = estimator.problem(moved)
        found = estimate(estimator, problem, theta[0])
        if found.loss > problem.loss(theta)[0] - 10 * SAME_HEIGHT:
            return replace(found, coefficients=moved.coefficients[0]).in_order(moved)
    raise EstimationError(
        "No maximum of the likelihood over the lags and the structure together was found. A restriction may be far "
        "from true: relax one, or leave out `method` for the two-stage estimates of a long-run model."
    )


def jointly_with_beta(two_stage: Estimate, reduced: ReducedForm) -> Estimate:
    """The maximum over θ, the coefficients and β of a VECM with regimes, where no restriction involves the lags.

    β is fitted by GLS to the covariances that the structure implies, and the structure to that β, in turn. Each step
    raises the likelihood.
    """
    estimate = jointly(two_stage, ReducedForms.of(reduced))
    previous_loss = np.inf
    for _ in range(_BETA_ROUNDS):
        roots = estimate.solution.roots
        beta = beta_given_covariances(reduced, roots @ roots.mT)
        if not np.isfinite(beta).all():
            break
        reduced = with_beta(reduced, beta)
        form = ReducedForms.of(reduced)
        theta, moved = replace(estimate, lower_peaks=()).peak(form)
        loss = form.spread[0] + joint_loss(estimate.estimator, form, moved, theta)[0]
        if not np.isfinite(loss):
            break
        estimate = replace(estimate, theta=theta[0], problem=estimate.estimator.problem(moved))
        if previous_loss - loss < _SETTLED:
            return replace(jointly(estimate, form), beta=beta)
        previous_loss = loss
    raise EstimationError(
        "No maximum of the likelihood over β and the structure together was found. A restriction may be far from "
        "true: relax one, or give `beta`."
    )


fit_structure = estimate
