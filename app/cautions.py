"""What a reader must know before trusting an estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .equivalence import meets
from .numeric.uncertainty import NEARLY_SINGULAR, SINGULAR

if TYPE_CHECKING:
    from .equivalence import Equivalents
    from .result import Result


def cautions(result: Result) -> list[str]:
    sample = result.stage.sample
    return [
        *_fit(result),
        *_stability(result),
        *result.verdict.warnings,
        *(sample.warnings if sample else ()),
    ]


def _fit(result: Result) -> list[str]:
    conditioning = result.uncertainty.conditioning
    if result.exact_fit is False:
        lack = "it has no real solution" if result.proved_unsolvable else "no real solution was found"
        return [
            f"This is not an exact fit. The model is just-identified, but {lack} for this covariance matrix. What "
            f"follows is the best fit, with a log-likelihood gap of {result.likelihood_gap:.4g} to the reduced form. "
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


def _stability(result: Result) -> list[str]:
    reduced = result.stage.reduced
    if reduced is None or not len(reduced.roots):
        return []
    is_var, found = reduced.rank is None, []
    remedy = "Difference the trending series, or set `rank` for a VECM." if is_var else "Check the rank and the lags."
    if reduced.root_moduli[0] >= 1:
        found.append(
            f"The {'VAR' if is_var else 'VECM'} is unstable: its largest root has modulus "
            f"{reduced.root_moduli[0]:.4f}, "
            f"so responses don't settle and their bands are unreliable. {remedy}"
        )
    # A Dickey–Fuller test can't tell a root within about 14/T of 1 from a unit root.
    distance = np.abs(reduced.roots - 1).min()
    if is_var and result.restrictions and distance < np.clip(14 / reduced.nobs, 0.02, 0.1):
        found.append(
            f"A(1) is nearly singular: a root lies {distance:.3f} from 1, so the long-run restrictions rest on "
            "multipliers that are very poorly estimated. Consider differencing the persistent series, or a VECM."
        )
    return found


def several_structures(result: Result, found: Equivalents | None) -> list[str]:
    """From the full list; or without it, from what the search met on its way."""
    choice = result.model.select
    if found is None:
        if not result.estimate.rivals or choice != ():
            return []
        return ["Several structures fit these data equally well. See result.equivalent(), and choose with `select`."]
    if len(found) == 1:
        return []
    opening = (
        f"{'' if found.complete else 'At least '}{len(found)} equivalent structures fit these data equally well, with "
        f"different responses: the model is not globally identified. This is structure {found.position}, counted from 0"
    )
    if choice == ():
        return [f'{opening}. Choose one with `select`, by its number or by signs, as in select = ["B[1,2] > 0"].']
    matching = 1 if isinstance(choice, int) else sum(map(meets, found))
    return [f"{opening}; `select` " + ("singles out one." if matching == 1 else f"still leaves {matching}.")]
