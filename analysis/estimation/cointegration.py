"""The estimates of a VECM's cointegrating relations, and their standard errors.

In a VECM of rank r, Δy_t = αβ′y_(t−1) + lagged differences + terms + u_t. The columns of β are the cointegrating
vectors, and the loadings α say how each variable adjusts to them (Lütkepohl 2005, section 3.1). Every function here
returns a new array, or None for a VAR.
"""

import numpy as np

from ...numeric.batches import FloatArray
from ...numeric.reduced.beta.errors import beta_directions
from .record import Fit
from .standard_errors import DIRECTIONS_AT_A_TIME, coefficient_errors


def loadings(fit: Fit) -> FloatArray | None:
    """Return α, as (variable, relation). It is the first r columns of the coefficients, those of β′y_(t−1)."""
    if fit.rank is None:
        return None
    return fit.reduced_form.coefficients[:, : fit.rank].copy()


def loading_errors(fit: Fit) -> FloatArray | None:
    """Return the standard errors of α, as (variable, relation): the first columns of those of all the coefficients."""
    if fit.rank is None:
        return None
    return coefficient_errors(fit)[:, : fit.rank].copy()


def cointegrating_vectors(fit: Fit) -> FloatArray | None:
    """Return β, with a column for each relation, and any restricted deterministic terms in the last rows."""
    if fit.rank is None:
        return None
    return np.array(fit.reduced_form.beta)


def cointegrating_vector_errors(fit: Fit) -> FloatArray | None:
    """Return the standard errors of β, which are zero in the cells that are fixed or normalised.

    β's sampling error is written as a sum of independent components ("directions") of one standard deviation each. A
    cell's variance is then the sum of its squared changes along them.
    """
    beta = cointegrating_vectors(fit)
    if beta is None:
        return None
    variances = np.zeros_like(beta)
    # `holds_alpha` leaves out how α moves with β, which is not needed here.
    for changes in beta_directions(fit.reduced_form, DIRECTIONS_AT_A_TIME, holds_alpha=True):
        variances = variances + (changes.beta**2).sum(axis=0)
    return np.sqrt(variances)
