"""What a reader must know before trusting an estimate or its bands.

A doubtful result is returned with warnings, each a few sentences that give the finding, the evidence and the remedy.
This file has those that any fit can get, and puts them in order with those that belong to one identifying
assumption, such as weak instruments. The structural model is A u = B e.
"""

import inspect
import warnings
from collections.abc import Collection, Iterable

import numpy as np

from ...model import SvaridWarning
from ...model.errors import counted
from ...numeric.structural.scheme import NEARLY_SINGULAR, SINGULAR
from ..assumptions.interface import VariableOfShock
from ..assumptions.registry import assumptions_of
from ..hypothesis_tests.overidentification import likelihood_gap
from .record import Fit

_VANISHING = 1e-6  # a coefficient that is this share of the largest in its equation counts as zero
# The rule for doubtful bands, which benchmarks/band_rule.py sets:
_TOLERABLE_BIAS = 0.6  # of a shock's estimated scale, in its standard errors
_LARGE_ROOT = 0.8  # a smaller root does no harm, whatever T
_SAFE_DISTANCE = 25  # T·(1 − root), above which even a large root does no harm
_EXPLOSIVE_DISTANCE = 3  # T·(root − 1), which the estimate of a unit root hardly ever exceeds


def warn(texts: Iterable[str]) -> None:
    """Issue each text as a SvaridWarning that points at the user's own line, however deep in svarid the call is."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(("svarid.", "numpy.")):
        frame = frame.f_back
        level += 1
    for text in texts:
        warnings.warn(text, SvaridWarning, stacklevel=level)


def fit_warnings(fit: Fit, scaled_by: VariableOfShock) -> list[str]:
    """Return the warnings about a fit, in the order in which they are shown, with weak identification first.

    `scaled_by` maps a shock to the variable whose impact sets its size in this run's responses, beyond what the model
    states. It matters since an instrument, for example, may be strong for one such variable and weak for another.
    """
    by_assumption = [assumption.warnings(fit, scaled_by) for assumption in assumptions_of(fit.model)]
    sample = fit.stage.sample
    return [
        *(text for topics in by_assumption for text in topics.strength),
        *_information_warnings(fit),
        *_instability_warnings(fit),
        *(text for topics in by_assumption for text in topics.stability),
        *(text for topics in by_assumption for text in topics.estimates),
        *fit.verdict.warnings,
        *fit.unused_settings,
        *(text for topics in by_assumption for text in topics.sampler),
        *(sample.warnings if sample else ()),
        *(text for topics in by_assumption for text in topics.data),
    ]


def band_warnings(fit: Fit, bands: str) -> tuple[str, ...]:
    """Return a warning if a 90% delta or plain bootstrap band is likely to cover under about 75% for some response.

    That has two causes. Many regressors for the sample bias the shocks' standard deviations downwards, and a root near
    1 biases the lag coefficients. The thresholds come from simulations. Other `bands` get no warning.
    """
    reduced = fit.reduced_form
    causes = []

    # The last shock's scale is too small by about this many of its standard errors. `spare` is T − k, for k regressors.
    scale_bias = (reduced.divisor - reduced.spare + reduced.n - 1) / np.sqrt(2 * reduced.nobs)
    if scale_bias > _TOLERABLE_BIAS:
        regressors = reduced.nobs - reduced.spare
        causes.append(f"{counted(regressors, 'regressor')} for {reduced.nobs} observations")

    largest_root = reduced.root_moduli.max(initial=0)
    if largest_root > _LARGE_ROOT and reduced.nobs * (1 - largest_root) < _SAFE_DISTANCE:
        causes.append(f"a root of {largest_root:.3f}")

    if not causes or bands not in ("delta", "bootstrap"):
        return ()
    remedy = 'Use calibrated bands, or let bands="auto" (--bands auto) choose.'
    return (f"With {' and '.join(causes)}, {bands} bands can cover far too seldom. {remedy}",)


def shock_band_warnings(fit: Fit, shocks: Collection[int]) -> tuple[str, ...]:
    """Return why the bands of an output that depends on the `shocks` at these positions may not hold, if they may not.

    The model's assumptions give the reasons, such as a weak instrument. They apply to delta bands and bands from draws.
    """
    if not shocks:
        return ()
    return tuple(text for room in assumptions_of(fit.model) for text in room.why_bands_may_fail(fit, shocks))


def joint_band_warnings(fit: Fit, shocks: Collection[int]) -> tuple[str, ...]:
    """Return the `shock_band_warnings` of an output that depends on these `shocks` only through their joint part.

    That part is also the residuals less the part of the remaining shocks. So a doubt counts only if it touches both.
    """
    doubts = shock_band_warnings(fit, shocks)
    remaining = [j for j in range(fit.model.n) if j not in shocks] if doubts else []
    doubts_of_remaining = shock_band_warnings(fit, remaining)
    return tuple(text for text in doubts if text in doubts_of_remaining)


def _information_warnings(fit: Fit) -> list[str]:
    """Warn if the information matrix is singular or nearly so at the estimate, and give the likeliest cause.

    A just-identified model may have no exact solution, an equation may be normalised on a coefficient that the data
    put at zero, or the data may identify the model only weakly.
    """
    if fit.exact_fit is False:
        lack = "it has no real solution" if fit.proved_unsolvable else "no real solution was found"
        return [
            f"This is not an exact fit. The model is {fit.verdict.status}, but {lack} for this covariance matrix. What "
            f"follows is the best fit, with a log-likelihood gap of {likelihood_gap(fit):.4g} to the reduced form. "
            "The information matrix is singular there, so the usual standard errors don't exist. Change a restriction."
        ]
    conditioning = fit.scheme.solution.conditioning
    if conditioning >= NEARLY_SINGULAR:
        return []
    cells = _vanishing_fixed_cells(fit)
    if cells:
        return [
            f"The information matrix is nearly singular, as the likelihood is highest where {', '.join(cells)} is 0 "
            "and not at its fixed value. The other coefficients of that equation have no finite estimates, and those "
            "shown are only very large. Normalise another coefficient."
        ]
    consequence = "there are no standard errors" if conditioning < SINGULAR else "standard errors are unreliable"
    return [
        f"The information matrix is nearly singular at the estimate (smallest scaled eigenvalue {conditioning:.1e}). "
        f"These data identify the model only weakly, and {consequence}. `svarid check --explain` shows where "
        "identification fails."
    ]


def _vanishing_fixed_cells(fit: Fit) -> list[str]:
    """Name the cells of A on which an equation is normalised, although the data put that coefficient at zero.

    Such a cell is fixed at a value other than zero, but is negligible beside a free cell in its row, whose estimate has
    run off towards infinity. That explains a nearly singular information matrix. Each coefficient is multiplied by its
    residual's standard deviation, so that units don't matter.
    """
    structure = fit.model.structure
    sizes = np.abs(fit.scheme.solution.A) * np.sqrt(fit.sigma.diagonal())
    is_negligible = sizes < _VANISHING * sizes.max(axis=1, keepdims=True)
    names = []
    for i, j in np.argwhere(is_negligible).tolist():
        cell = structure.A[i][j]
        largest_cell = structure.A[i][sizes[i].argmax()]
        is_fixed_nonzero = bool(cell) and not cell.names  # `names` are the parameters in a cell
        is_largest_free = bool(largest_cell.names)
        if is_fixed_nonzero and is_largest_free:
            names.append(fit.model.in_own_terms(structure.cell_name(0, i, j)))  # the 0 stands for A
    return names


def _instability_warnings(fit: Fit) -> list[str]:
    """Warn if the reduced form has a root on or outside the unit circle, beyond the unit roots that a VECM imposes.

    A root just above 1 is what a unit root often gives. Calibrated and posterior bands are made for such persistent
    series, and `band_warnings` speaks of the others. So only a clearly explosive root casts doubt on every band.
    """
    reduced = fit.any_form
    if reduced is None or not len(reduced.roots):  # a fit to a covariance matrix, or no roots to judge
        return []
    largest_root = reduced.root_moduli[0]
    if largest_root < 1:
        return []
    if reduced.rank is None:
        name = "VAR"
        remedy = "Difference the trending series, or set `rank` for a VECM."
    else:
        name = "VECM"
        remedy = "Check the rank and the lags."
    consequence = "responses don't settle"
    if reduced.nobs * (largest_root - 1) > _EXPLOSIVE_DISTANCE:
        consequence += " and their bands are unreliable"
    return [f"The {name} is unstable: its largest root has modulus {largest_root:.4f}, so {consequence}. {remedy}"]
