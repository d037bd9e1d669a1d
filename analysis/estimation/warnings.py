"""What a reader must know before trusting an estimate."""

import inspect
import warnings
from collections.abc import Iterable

import numpy as np

from ...data.instruments import instrument_warnings
from ...model import SvaridWarning
from ...model.errors import counted
from ...numeric.batches import inverse
from ...numeric.structural.scheme import NEARLY_SINGULAR, SINGULAR
from ..assumptions.instruments.relevance import Leads, Relevance, relevance_of, weakness_warnings
from ..assumptions.regimes.variance_tests import regime_warnings
from ..assumptions.signs.warnings import sign_fit_warnings
from .record import Fit

_SIGNIFICANT = 1.96
_VANISHING = 1e-6
_FAR_APART = 0.25  # of a residual's deviation
_DICKEY_FULLER = 14  # that test can't tell a root within about 14/T of 1 from a unit root
# Set by benchmarks/band_rule.py: the bias of a shock's scale in standard errors, a root, and T times its gap to 1.
_TOLERABLE_BIAS, _LARGE_ROOT, _SAFE_GAP = 0.6, 0.8, 25


def warn(texts: Iterable[str]) -> None:
    """Issue them from the user's own line, however deep in svarid this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("svarid.", "numpy.")):
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(text, SvaridWarning, stacklevel=level)


def fit_warnings(fit: Fit, leads: Leads | None = None) -> list[str]:
    """`leads` are the variables that sign or scale the shocks in one run, if not those that the model states."""
    sample = fit.stage.sample
    return [
        *(_instruments(fit, fit.leads if leads is None else leads) if fit.model.structure.instruments else ()),
        *(regime_warnings(fit.model, fit.reduced_form, fit.variance_tests) if fit.variance_tests is not None else ()),
        *_information(fit),
        *_stability(fit),
        *_weak_anchors(fit),
        *_far_from_joint(fit),
        *fit.verdict.warnings,
        *fit.unused_settings,
        *sign_fit_warnings(fit),
        *(sample.warnings if sample else ()),
        *(instrument_warnings(sample) if sample and sample.instruments else ()),
    ]


def band_warnings(fit: Fit, bands: str) -> tuple[str, ...]:
    """Where the worst cell of a 90% delta or plain bootstrap band is likely to cover under about 75%."""
    reduced = fit.reduced_form
    regressors, root = reduced.nobs - reduced.spare, reduced.root_moduli.max(initial=0)
    causes = []
    # The last shock's scale is too small by about this many of its standard errors.
    if (reduced.divisor - reduced.spare + reduced.n - 1) / np.sqrt(2 * reduced.nobs) > _TOLERABLE_BIAS:
        causes.append(f"{counted(regressors, 'regressor')} for {reduced.nobs} observations")
    if root > _LARGE_ROOT and reduced.nobs * (1 - root) < _SAFE_GAP:
        causes.append(f"a root of {root:.3f}")
    if not causes or bands not in ("delta", "bootstrap"):
        return ()
    return (f"With {' and '.join(causes)}, {bands} bands can cover far too seldom. Use calibrated bands.",)


def relevance_given(fit: Fit, leads: Leads) -> dict[str, Relevance]:
    """The instruments' first stages in a run that signs or scales the shocks by the variables in `leads`."""
    if leads == fit.leads or not fit.model.structure.instruments:
        return fit.relevance or {}
    return relevance_of(fit.model, fit.reduced_form, leads)


def _instruments(fit: Fit, leads: Leads) -> list[str]:
    """Instruments that are weak, and those that move against a shock whose direction nobody chose."""
    model, point, relevance = fit.model, fit.scheme.solution, relevance_given(fit, leads)
    texts = weakness_warnings(model, fit.reduced_form, relevance, leads)
    if point.gamma is None:
        return texts
    instruments = model.structure.instruments
    covariances = np.linalg.solve(point.impact, point.gamma[:, : len(instruments)])  # of the shocks with them
    signed_by_rule = {i if name == "A" else j for name, i, j in point.anchors}
    for shock in sorted(signed_by_rule - leads.keys()):
        strong = [k for k, z in enumerate(instruments) if z.shocks == (shock,) and not relevance[z.name].weak]
        if not strong or (covariances[shock, strong] > 0).any():
            continue
        moves = point.impact[:, shock] / np.sqrt(fit.sigma.diagonal())
        i = int(np.abs(moves).argmax())
        line = model.names.named(f"impact[{i + 1},{shock + 1}] {'>' if moves[i] < 0 else '<'} 0")
        texts.append(
            f"The shock {model.shocks[shock]} has the opposite direction to its instrument: it is negatively "
            f"correlated with {' and '.join(instruments[k].name for k in strong)}, because the usual sign rule chose "
            f"its direction. To turn it round, add signs = ['{line}']."
        )
    return texts


def _information(fit: Fit) -> list[str]:
    conditioning = fit.scheme.solution.conditioning
    if fit.exact_fit is False:
        lack = "it has no real solution" if fit.proved_unsolvable else "no real solution was found"
        return [
            f"This is not an exact fit. The model is {fit.verdict.status}, but {lack} for this covariance matrix. What "
            f"follows is the best fit, with a log-likelihood gap of {fit.likelihood_gap:.4g} to the reduced form. "
            "The information matrix is singular there, so the usual standard errors don't exist. Change a restriction."
        ]
    if conditioning >= NEARLY_SINGULAR:
        return []
    if cells := _vanishing(fit):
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


def _vanishing(fit: Fit) -> list[str]:
    """The fixed cells of A that are as nothing beside the free ones of their equation."""
    sizes, structure = np.abs(fit.scheme.solution.A) * np.sqrt(fit.sigma.diagonal()), fit.model.structure
    return [
        fit.model.in_own_terms(structure.cell_name(0, i, j))
        for i, j in np.argwhere(sizes < _VANISHING * sizes.max(axis=1, keepdims=True)).tolist()
        if structure.A[i][j] and not structure.A[i][j].names and structure.A[i][sizes[i].argmax()].names
    ]


def _weak_anchors(fit: Fit) -> list[str]:
    """A cell that may as well be zero gives its shock a direction by chance."""
    solution, letters, weak = fit.scheme.solution, fit.model.structure.letters, []
    with np.errstate(all="ignore"):
        inverses = {name: inverse(getattr(solution, name)) for name in {anchor[0] for anchor in solution.anchors}}
    for name, i, j in solution.anchors:
        value = getattr(solution, name)[i, j]
        # A factor of the determinant is a scale, which is never near zero. That spares most fits their errors here.
        if (
            abs(value * inverses[name][j, i] - 1) > 1e-9
            and (t := value / getattr(fit, f"{name}_se")[i, j]) < _SIGNIFICANT
        ):
            letter = dict(zip("AB", letters)).get(name) or name
            weak.append((fit.model.in_own_terms(f"{letter}[{i + 1},{j + 1}]"), t, i if name == "A" else j))
    if not weak:
        return []
    cells, shock = ", ".join(f"{cell} (t = {t:.1f})" for cell, t, _ in weak), weak[0][2]
    errors = fit.impact_se[:, shock]
    clearest = np.nan_to_num(np.abs(fit.impact[:, shock]) / np.where(errors > 0, errors, np.inf)).argmax()
    example = fit.model.names.named(f"impact[{clearest + 1},{shock + 1}] > 0")
    if fit.restricts_long_run:
        example = fit.model.names.named(f"long_run[{shock + 1},{shock + 1}] > 0")
    return [
        f"A shock's direction is set by a cell that is not significant, and may be the opposite of what you mean: "
        f"{cells}. Choose it with `signs`, by an effect that is clear, in the form signs = ['{example}']."
    ]


def _far_from_joint(fit: Fit) -> list[str]:
    """The test of over-identification is made at the joint maximum, and says little of estimates far from it."""
    if (maximum := fit.joint_maximum) is None:
        return []
    own, joint = fit.impact, maximum.scheme.solution.impact
    joint = joint * np.where(np.linalg.solve(fit.scheme.solution.impact, joint).diagonal() < 0, -1, 1)
    gaps = np.nan_to_num(np.abs(joint - own)) / np.sqrt(fit.sigma.diagonal())[:, None]
    i, j = np.unravel_index(gaps.argmax(), gaps.shape)
    if gaps[i, j] < _FAR_APART:
        return []
    return [
        f"These two-stage estimates are far from the joint maximum, at which the restrictions are tested: the impact "
        f"of {fit.shock_names[j]} on {fit.variables[i]} is {own[i, j]:.3g} here and {joint[i, j]:.3g} there. "
        'Use method="joint", or --method joint.'
    ]


def _stability(fit: Fit) -> list[str]:
    reduced = fit.any_form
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
    if is_var and fit.restricts_long_run and distance < np.clip(_DICKEY_FULLER / reduced.nobs, 0.02, 0.1):
        found.append(
            f"A(1) is nearly singular: a root lies {distance:.3f} from 1, so the long-run restrictions rest on "
            "multipliers that are very poorly estimated. Consider differencing the persistent series, or a VECM."
        )
    return found
