"""The maximum of the likelihood over the structure and the β of a VECM with regimes.

Under volatility regimes, the cointegrating vectors β are estimated by GLS, which weighs each regime by its covariance.
A structure with testable restrictions changes those covariances, and so the best β too. The two are therefore estimated
in turn. No restriction may involve the lags. θ holds the structure's free parameters, and a "scheme" is an estimate of
them.
"""

from dataclasses import replace

import numpy as np

from ....model import EstimationError
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedForm
from ...reduced.vecm import with_beta
from ...structural.equalities import EqualityScheme
from ...structural.estimation import fit_jointly
from ...structural.joint import joint_loss
from .beta import beta_given_covariances

_MOST_ROUNDS = 200
_SETTLED = 1e-13  # a round that gains less log-likelihood per observation is the last


def fit_jointly_with_beta(two_stage: EqualityScheme, reduced: ReducedForm) -> EqualityScheme:
    """The maximum of the likelihood over θ, the coefficients and β together, from a `two_stage` estimate.

    That estimate has fitted the structure to a given reduced form. In each round β is fitted by GLS to the covariances
    that the structure implies, and the structure and the other coefficients are fitted to that β. Both steps raise the
    likelihood. A whole search confirms the last round.
    """
    scheme = fit_jointly(two_stage, ReducedBatch.of(reduced))
    model = scheme.scaled_model
    previous_loss = np.inf
    for _ in range(_MOST_ROUNDS):
        roots = scheme.solution.roots
        beta = beta_given_covariances(reduced, roots @ roots.mT)
        if not np.isfinite(beta).all():
            break
        reduced = with_beta(reduced, beta)
        form = ReducedBatch.of(reduced)

        # The best θ and coefficients at this β, searched for from the present θ and not from other local optima.
        point = replace(scheme, runners_up=()).joint_point(form)
        # Minus the log-likelihood per observation: that of the reduced form, plus what the structure costs.
        loss = form.loss[0] + joint_loss(model, form, point)[0]
        if not np.isfinite(loss):
            break
        scheme = replace(scheme, theta=point.theta[0], problem=model.problem(point.forms))
        if previous_loss - loss < _SETTLED:
            return replace(fit_jointly(scheme, form), beta=beta)
        previous_loss = loss
    raise EstimationError(
        "No maximum of the likelihood over β and the structure together was found. A restriction may be far from "
        "true: relax one, or give `beta`."
    )
