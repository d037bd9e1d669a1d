"""The second step of minimum distance, for a model with external instruments and testable restrictions.

The moments are the residual covariances, and the residuals' covariances Γ̂ with the instruments. The first step fits
them with fixed weights. The misfit between the moments and their fitted values splits into a part that the parameters
can *absorb*, and a *tested* part that they can't. The efficient estimate takes off the absorbed part what the tested
part predicts of it, and weighs the tested part by the inverse of its own covariance, which is estimated from the rows
and so is robust to heteroskedasticity. That equals the usual optimal weights (Hansen 1982) to first order, but inverts
a matrix only as large as the number of testable restrictions. 2T times the loss that remains is the J statistic of the
over-identifying restrictions.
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
    first scaled so that V′ΩV = I. The `mixing`, by which the second step multiplies the misfit, is then
    [U − V·V′ΩU, V]. `tested` is each row's share of the tested part, for the J test.
    """
    problem = first.problem
    assert isinstance(problem, Distance)
    T = reduced.nobs
    slopes = problem.slopes(first.theta[None])[0]
    errors = _errors_by_row(first, problem, slopes, reduced)  # Ω = errors′·errors / T

    if problem.binding:  # there are constraints, such as zeros on responses, and the parameters move only along them
        jacobian = problem.equations(first.theta[None])[1]
        slopes = constraint_directions(jacobian, problem.binding).tangent[0].T @ slopes
    unit_slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-12)
    basis = np.linalg.svd(unit_slopes)[2].T
    # The slopes span all but the last singular vectors, of which there is one for each testable restriction.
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
    """Minimise the efficient distance of the `reweighted_model`, for the real sample's reduced `form`.

    The new weights can reverse the order of two local minima. So this is a whole search, and the `first` step's minima
    are only some of its starts.
    """
    guesses = [first.theta, *first.rivals, *first.runners_up]  # its best, equally good and next best minima
    try:
        return search(reweighted_model, reweighted_model.problem(form), guesses, user_first=True)
    except EstimationError:
        raise EstimationError(
            "The efficient step of minimum distance found no minimum: the restrictions may be far from true, or an "
            "instrument too weak. Drop a restriction."
        ) from None


def _errors_by_row(first: EqualityScheme, problem: Distance, slopes: FloatArray, reduced: ReducedForm) -> FloatArray:
    """(T, moment): T times what each row adds to the misfit at the `first` estimate, less the mean over the rows.

    Their mean square is the misfit's covariance, from which the efficient weights are made. A row acts directly, and
    through the lag coefficients in two ways. They move the residuals, and so Γ̂. Where a restriction involves the lags,
    as a long-run one does, they also move the structural parameters, and so the fitted moments, whose derivatives are
    the `slopes`.
    """
    all_rows = slice(0, reduced.nobs)
    coefficient_changes = reduced.influences(reduced.roots_of_parts, all_rows)
    through_residuals = problem.moment_changes(coefficient_changes)
    through_restrictions = first.forced_changes(coefficient_changes) @ slopes
    errors = problem.row_errors(first.theta, reduced, all_rows)
    errors += reduced.nobs * (through_residuals - through_restrictions)
    return errors - errors.mean(axis=0)
