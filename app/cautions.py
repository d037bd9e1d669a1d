"""What a reader must know before trusting an estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .numeric.uncertainty import NEARLY_SINGULAR, SINGULAR

if TYPE_CHECKING:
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
        return [
            "This is not an exact fit. The model is just-identified, but no real solution was found for this "
            "covariance matrix, so the data contradict it. What follows is the best fit, with a log-likelihood "
            f"gap of {result.likelihood_gap:.4g} to the reduced form. The information matrix is singular there, "
            "so the usual standard errors don't exist. Change a restriction."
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
    if reduced is None or not reduced.lags or reduced.root_moduli[0] < 1:
        return []
    return [
        f"The VAR is unstable: its largest root has modulus {reduced.root_moduli[0]:.4f}, so responses don't die "
        "out and their bands are unreliable. Difference the trending series, or set `rank` for a VECM."
    ]
