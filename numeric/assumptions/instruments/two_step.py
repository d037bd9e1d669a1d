"""The second step of minimum distance, for a model with external instruments and testable restrictions.

The misfit between the moments and their fitted values splits into a part that the parameters can *absorb*, and a
*tested* part that they can't. The efficient estimate takes off the first what the second predicts of it, and weighs the
second by the inverse of its own covariance, which is estimated from the rows and so is robust to heteroskedasticity.
That equals the usual optimal weights (Hansen 1982) to first order, but inverts a matrix only as large as the number of
testable restrictions. 2T times the loss that remains is the J statistic.
"""

from typing import NamedTuple

import numpy as np

from ....model import EstimationError
from ...batches import FloatArray, cholesky, inverse
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedForm
from ...scoring import constraint_directions
from ...structural.equalities import EqualityScheme
from ...structural.scaled_model import ScaledModel
from ...structural.search import search
from .distance import Distance

_ROWS_PER_RESTRICTION = 3  # with fewer, the covariance of the tested part is too noisy to weigh by


class EfficientWeights(NamedTuple):
    """What the first step's estimate gives the second."""

    mixing: FloatArray
    """(moment, moment): the first step's standardised moments times this are those of the efficient distance."""
    tested: FloatArray
    """(T, restriction): what each row adds to the tested part of the misfit, which has unit covariance."""


@np.errstate(all="ignore")
def efficient_weights(first: EqualityScheme, reduced: ReducedForm) -> EfficientWeights:
    """The weights that make the distance efficient, from the `first` step's estimate on this reduced form.

    With orthonormal bases U of the absorbed part and V of the tested part, and Ω for the covariance of the misfit, V is
    first scaled so that V′ΩV = I. The mixing is then [U − V·V′ΩU, V].
    """
    problem = first.problem
    assert isinstance(problem, Distance)
    T = reduced.nobs
    slopes = problem.slopes(first.theta[None])[0]
    errors = _errors_by_row(first, problem, slopes, reduced)  # Ω = errors′·errors / T

    if problem.binding:  # the parameters can move only along the constraints
        jacobian = problem.equations(first.theta[None])[1]
        slopes = constraint_directions(jacobian, problem.binding).tangent[0].T @ slopes
    unit_slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-12)
    basis = np.linalg.svd(unit_slopes)[2].T
    U = basis[:, : -problem.testable]
    V = basis[:, -problem.testable :]

    V = V @ inverse(cholesky((errors @ V).T @ (errors @ V) / T)).T
    if not np.isfinite(V).all() or _ROWS_PER_RESTRICTION * problem.testable > T:
        raise EstimationError(
            f"The sample is too short to weigh {problem.testable} testable restrictions. Drop some, or an instrument."
        )
    tested = errors @ V
    mixing = np.hstack([U - V @ tested.T @ errors @ U / T, V])
    return EfficientWeights(mixing, tested)


@np.errstate(all="ignore")
def minimise_again(first: EqualityScheme, reweighted_model: ScaledModel, form: ReducedBatch) -> EqualityScheme:
    """The minimum of the efficient distance, which the `reweighted_model` poses for a `form` that is a batch of one.

    The new weights can reverse the order of two local minima. So this is a whole search, and the `first` step's minima
    are only some of its starts.
    """
    guesses = [first.theta, *first.rivals, *first.runners_up]
    try:
        return search(reweighted_model, reweighted_model.problem(form), guesses, user_first=True)
    except EstimationError:
        raise EstimationError(
            "The efficient step of minimum distance found no minimum: the restrictions may be far from true, or an "
            "instrument too weak. Drop a restriction."
        ) from None


def _errors_by_row(first: EqualityScheme, problem: Distance, slopes: FloatArray, reduced: ReducedForm) -> FloatArray:
    """(T, moment): T times what each row adds to the misfit at the `first` estimate, less the mean over the rows.

    A row acts directly, and through the lag coefficients in two ways. They move the residuals, and so Γ̂. Under
    restrictions on the lags they also move θ, and so the fitted moments, whose derivatives are the `slopes`.
    """
    all_rows = slice(0, reduced.nobs)
    coefficient_changes = reduced.influences(reduced.roots_of_parts, all_rows)
    through_residuals = problem.moment_changes(coefficient_changes)
    through_restrictions = first.forced_changes(coefficient_changes) @ slopes
    errors = problem.row_errors(first.theta, reduced, all_rows)
    errors += reduced.nobs * (through_residuals - through_restrictions)
    return errors - errors.mean(axis=0)
