"""The second step of minimum distance, for an instrumented model with testable restrictions.

The gaps between the moments and their fitted values split into a part that the parameters can take up, and one that
they can't. The efficient estimate takes off the first what the second predicts of it, and weighs the second by its
own robust covariance. That equals the usual optimal weights to first order, but inverts a matrix only as large as
the number of restrictions.
"""

from dataclasses import replace

import numpy as np

from ....model import EstimationError
from ...batches import cholesky, inverse
from ...reduced.refitting import ReducedForms
from ...reduced.var import ReducedForm
from ...scoring import split_directions
from ...structural.added_moments.estimator import MomentEstimator
from ...structural.added_moments.problems import MomentProblem
from ...structural.equalities import Estimate
from ...structural.search import search

_ROWS_EACH = 3  # that are needed to weigh a restriction


@np.errstate(all="ignore")
def efficiently(first: Estimate, reduced: ReducedForm) -> Estimate:
    estimator, problem, theta, every = first.estimator, first.problem, first.theta, slice(0, reduced.nobs)
    assert isinstance(estimator, MomentEstimator) and isinstance(problem, MomentProblem) and estimator.metric
    slopes, changes, T = problem.slopes(theta[None])[0], reduced.influences(reduced.roots_of_parts, every), reduced.nobs
    # What each row adds to the gaps: by itself, through the residuals, and through any restrictions on the lags.
    errors = estimator.moment_errors(problem, theta, reduced, every)
    errors += T * (estimator.moment_changes(problem, theta, changes) - first.forced(changes) @ slopes)
    if problem.binding:
        slopes = split_directions(problem.equations(theta[None])[1], problem.binding)[0][0].T @ slopes
    basis = np.linalg.svd(slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-12))[2].T
    taken_up, tested = basis[:, : -problem.spare], basis[:, -problem.spare :]
    errors = errors - errors.mean(axis=0)
    tested = tested @ inverse(cholesky((errors @ tested).T @ (errors @ tested) / T)).T
    if not np.isfinite(tested).all() or _ROWS_EACH * problem.spare > T:
        raise EstimationError(
            f"The sample is too short to weigh {problem.spare} testable restrictions. Drop some, or an instrument."
        )
    mixing = np.hstack([taken_up - tested @ (errors @ tested).T @ errors @ taken_up / T, tested])
    estimator = replace(estimator, metric=replace(estimator.metric, mixing=mixing))
    weighted = estimator.problem(ReducedForms.of(reduced))
    # The new weights can reverse the order of two minima, so the first step's are only some of the starts.
    guesses = [theta, *first.rivals, *first.lower_peaks]
    try:
        second = search(estimator, weighted, guesses, user_first=True)
    except EstimationError:
        raise EstimationError(
            "The efficient step of minimum distance found no minimum: the restrictions may be far from true, or an "
            "instrument too weak. Drop a restriction."
        ) from None
    return replace(second, tested=errors @ tested)
