"""The estimation of equality restrictions, from the first step to the last.

The first step, `fit_structure`, fits θ to the moments of the estimated reduced form: by a closed form where there is
one, and otherwise by a search. For a plain model that is full-information maximum likelihood (FIML), as in Giannini
(1991, sections 2 to 4). If the model has testable restrictions, `second_step` may then improve on it, by moving the lag
coefficients too, or by a method that belongs to its assumptions, such as efficient minimum distance for external
instruments.

θ holds the free parameters of A u = B e, *rescaled* for variables whose residuals have variance 1. A *problem* is the
loss to minimise over θ, for a batch of reduced forms. A *scheme* is the fitted model that these functions return.
"""

from dataclasses import replace

import numpy as np

from ...model import EstimationError, ModelError
from ..batches import FloatArray
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedForm
from .added_moments.model import AddedMomentsModel
from .equalities import EqualityScheme
from .formulas.closed_form import closed_form
from .formulas.equationwise import Equationwise, TiedEquationwise
from .likelihood import Likelihood
from .scaled_model import Formula, Problem, ScaledModel
from .search import SAME_LOSS, search

_RESTARTS = 4  # of the joint search, each from a better θ than the last one found


@np.errstate(all="ignore")
def fit_structure(
    scaled_model: ScaledModel, problem: Problem, start: FloatArray | None = None, method: str = ""
) -> EqualityScheme:
    """Estimate θ for one reduced form: the optimum of the `problem`, or Fackler's (1988) 2SLS if `method` is "2sls".

    A closed form is tried first. Otherwise the search begins with the rescaled `start`, if there is one, and with the
    2SLS estimate, if the model has one.
    """
    equationwise = _equationwise_formula(scaled_model, problem)
    if method == "2sls":
        return _two_stage_least_squares(scaled_model, problem, equationwise)

    formula = equationwise if equationwise and equationwise.is_fiml else scaled_model.formula(problem)
    if formula:
        scheme = closed_form(scaled_model, problem, formula, "closed form")
        if scheme:
            return scheme

    guesses = []
    if start is not None:
        guesses.append(start)
    if equationwise:
        guesses.append(equationwise.solve(problem)[0])
    return search(scaled_model, problem, guesses, user_first=start is not None)


def second_step(first: EqualityScheme, reduced: ReducedForm, form: ReducedBatch, method: str) -> EqualityScheme:
    """The final estimate of an over-identified model, from its `first` one. `form` is `reduced` as a batch of one.

    An assumption with a second step of its own, such as external instruments, takes it. Otherwise θ and the lag
    coefficients are estimated together in two cases: if a restriction involves the lags and `method` is "joint", or if
    none does and the coefficients are fitted by GLS, whose weights depend on θ. In any other case `first` is final.
    """
    model = first.scaled_model
    if isinstance(model, AddedMomentsModel):
        for assumption in model.assumptions:
            second = assumption.second_step(first, reduced)
            if second is not None:
                return second
    is_joint = (method == "joint") if model.uses_lags else form.weighs_equations  # the latter means GLS
    if first.is_fiml and is_joint:
        return fit_jointly(first, ReducedBatch.of(reduced))
    return first


def fit_jointly(two_stage: EqualityScheme, form: ReducedBatch) -> EqualityScheme:
    """The maximum of the likelihood over θ and the coefficients of `form` together, from a `two_stage` estimate.

    At the joint maximum, θ is the usual estimate given those coefficients. So a whole search is run there, and if it
    finds a better θ, the joint search begins again from that.
    """
    model = two_stage.scaled_model
    scheme = two_stage
    for _ in range(_RESTARTS):
        theta, moved = scheme.joint_point(form)
        if not np.isfinite(theta).all():
            break
        problem = model.problem(moved)
        scheme = fit_structure(model, problem, theta[0])
        found_nothing_better = scheme.loss > problem.loss(theta)[0] - 10 * SAME_LOSS  # with a margin for rounding
        if found_nothing_better:
            return replace(scheme, coefficients=moved.coefficients[0]).in_order(moved)
    raise EstimationError(
        "No maximum of the likelihood over the lags and the structure together was found. A restriction may be far "
        "from true: relax one, or leave out `method` for the two-stage estimates of a long-run model."
    )


def _equationwise_formula(scaled_model: ScaledModel, problem: Problem) -> Formula | None:
    """The formula that estimates the model one equation at a time by 2SLS; None if the model doesn't allow that.

    The model must be quasi-triangular: B is diagonal, and in some order the k-th equation has at most k − 1 new
    parameters, so that the earlier shocks can serve in its first stage. The result is the estimate, or a start for a
    search.
    """
    cells = scaled_model.cells
    if not isinstance(problem, Likelihood) or problem.binding or cells.flat:
        return None  # there are moments beyond Σ, constraints beyond the cells, or parameters that aren't identified
    return Equationwise.detect(cells) or TiedEquationwise.detect(cells)


def _two_stage_least_squares(scaled_model: ScaledModel, problem: Problem, formula: Formula | None) -> EqualityScheme:
    """The estimate by recursive 2SLS that the user asked for. It is an error if the model has no such `formula`."""
    if not formula:
        raise ModelError(
            'method "2sls" needs a quasi-triangular model: a diagonal B, a linear A, no other restrictions, '
            'and an order of the equations in which the k-th has at most k - 1 new parameters. Use "fiml".'
        )
    scheme = closed_form(scaled_model, problem, formula, "2sls")
    if not scheme:
        raise EstimationError('2SLS failed: its instruments are collinear for these data. Try method "fiml".')
    return scheme
