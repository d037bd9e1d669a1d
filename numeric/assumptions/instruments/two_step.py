"""The second step of minimum distance, for a model with external instruments and testable restrictions.

The moments are the residual covariances, and the residuals' covariances Γ̂ with the instruments. The first step fits
them with fixed weights. The misfit e is the vector of the moments less their fitted values, under those weights. It
splits into an *absorbed* part U′e, along the directions U in which the parameters can move the fitted moments, and a
*tested* part V′e, along the directions V orthogonal to those.

The efficient distance replaces the absorbed part by its residual from a regression on the tested part, and weighs the
tested part by the inverse of its own covariance. The covariances are estimated from the rows of the sample, and so are
robust to heteroskedasticity. That equals the usual optimal weights (Hansen 1982) to first order, but inverts a matrix
only as large as the number of testable restrictions. 2T times the loss that remains is the J statistic of the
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
    """(T, restriction): T times what each row adds to the tested part V′e. These rows have unit covariance."""


@np.errstate(all="ignore")
def efficient_weights(first: EqualityScheme, reduced: ReducedForm) -> EfficientWeights:
    """The weights that make the distance efficient, from the `first` step's estimate on this reduced form.

    First the covariance Ω of √T·e is estimated from the rows. Then a singular value decomposition of the derivatives of
    the fitted moments gives orthonormal bases U and V, and V is rescaled so that V′ΩV = I. The regression of U′e on V′e
    then has the coefficients U′ΩV, and the second step minimises

        |U′e − U′ΩV·V′e|² + |V′e|² = |e′·mixing|²,    with mixing = [U − V·V′ΩU, V].
    """
    problem = first.problem
    assert isinstance(problem, Distance)
    T = reduced.nobs
    slopes = problem.slopes(first.theta[None])[0]  # (parameter, moment): the derivatives of the fitted moments
    errors = _errors_by_row(first, problem, slopes, reduced)  # Ω = errors′·errors / T

    if problem.binding:  # there are constraints, such as zeros on responses, and the parameters move only along them
        jacobian = problem.equations(first.theta[None])[1]
        slopes = constraint_directions(jacobian, problem.binding).tangent[0].T @ slopes
    # Rows of unit length span the same space, whatever the units of the parameters.
    unit_slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-12)
    basis = np.linalg.svd(unit_slopes)[2].T
    # The slopes span all but the last singular vectors, of which there is one for each testable restriction.
    U = basis[:, : -problem.testable]
    V = basis[:, -problem.testable :]

    V = V @ inverse(cholesky((errors @ V).T @ (errors @ V) / T)).T  # now V′ΩV = I
    if not np.isfinite(V).all() or _ROWS_PER_RESTRICTION * problem.testable > T:
        raise EstimationError(
            f"The sample is too short to weigh {problem.testable} testable restrictions. Drop some, or an instrument."
        )
    tested = errors @ V
    mixing = np.hstack([U - V @ tested.T @ errors @ U / T, V])  # tested′·errors / T is V′Ω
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

    The mean outer product of these rows is Ω, the covariance of √T·e. A row adds to the misfit in three ways. It enters
    the sample moments directly. It moves the VAR's coefficients, hence the residuals, and so Γ̂. And if a restriction
    involves the lags, as a long-run one does, that move of the coefficients forces a move dx of the structural
    parameters. The fitted moments then move by dx·`slopes`, which is subtracted.
    """
    all_rows = slice(0, reduced.nobs)
    coefficient_changes = reduced.influences(reduced.roots_of_parts, all_rows)
    through_residuals = problem.moment_changes(coefficient_changes)
    through_restrictions = first.forced_changes(coefficient_changes) @ slopes
    errors = problem.row_errors(first.theta, reduced, all_rows)
    errors += reduced.nobs * (through_residuals - through_restrictions)
    return errors - errors.mean(axis=0)
