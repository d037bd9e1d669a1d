"""What a reader must know before trusting an estimate."""

import numpy as np

from ...numeric.structural.scheme import NEARLY_SINGULAR, SINGULAR
from .record import Fit

_DICKEY_FULLER = 14  # that test can't tell a root within about 14/T of 1 from a unit root


def fit_warnings(fit: Fit) -> list[str]:
    sample = fit.stage.sample
    return [*_information(fit), *_stability(fit), *fit.verdict.warnings, *(sample.warnings if sample else ())]


def _information(fit: Fit) -> list[str]:
    conditioning = fit.scheme.solution.conditioning
    if fit.exact_fit is False:
        lack = "it has no real solution" if fit.proved_unsolvable else "no real solution was found"
        return [
            f"This is not an exact fit. The model is just-identified, but {lack} for this covariance matrix. What "
            f"follows is the best fit, with a log-likelihood gap of {fit.likelihood_gap:.4g} to the reduced form. "
            "The information matrix is singular there, so the usual standard errors don't exist. Change a restriction."
        ]
    if conditioning >= NEARLY_SINGULAR:
        return []
    consequence = "there are no standard errors" if conditioning < SINGULAR else "standard errors are unreliable"
    return [
        f"The information matrix is nearly singular at the estimate (smallest scaled eigenvalue {conditioning:.1e}). "
        f"These data identify the model only weakly, and {consequence}. `svarid check --explain` shows where "
        "identification fails."
    ]


def _stability(fit: Fit) -> list[str]:
    reduced = fit.stage.reduced
    if reduced is None or not len(reduced.roots):
        return []
    is_var, found = reduced.rank is None, []
    remedy = "Difference the trending series, or set `rank` for a VECM." if is_var else "Check the rank and the lags."
    if (largest := reduced.root_moduli[0]) >= 1:
        found.append(
            f"The {'VAR' if is_var else 'VECM'} is unstable: its largest root has modulus {largest:.4f}, "
            f"so responses don't settle and their bands are unreliable. {remedy}"
        )
    distance = np.abs(reduced.roots - 1).min()
    if is_var and fit.scheme.solution.uses_lags and distance < np.clip(_DICKEY_FULLER / reduced.nobs, 0.02, 0.1):
        found.append(
            f"A(1) is nearly singular: a root lies {distance:.3f} from 1, so the long-run restrictions rest on "
            "multipliers that are very poorly estimated. Consider differencing the persistent series, or a VECM."
        )
    return found
