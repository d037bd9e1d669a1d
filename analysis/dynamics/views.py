"""Which responses the user asks for: to what, of what size, and with which variables cumulated.

A `View` is that request, read and checked once. Its `Impulses` say what sets the responses off: the structural shocks,
the residuals, or exogenous series. Its `Measure` says what is read off them: for which sizes of shock, with which
variables summed over the horizons, and whether as shares of the forecast error variance. The point estimate, its
derivative and every draw then go through the same view.

A fit's `scheme` is its way of getting the shocks from the reduced form. A fit is set-identified if sign restrictions
only bound its shocks. [responses] is the table of a model file that holds default options.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from ...model import ModelError, limits
from ...model.arguments import is_flag
from ...model.errors import shortened
from ...model.syntax.values import listed
from ...numeric.batches import FloatArray
from ...numeric.inference.delta import EstimatedResponses
from ...numeric.inference.impulses import Impulses
from ...numeric.inference.measures import Measure, Scale
from ...numeric.structural.formulas.cholesky import Cholesky
from ..assumptions.registry import assumptions_of, every_kind
from ..estimation.record import Fit
from .auto_bands import bands_of_assumptions
from .banded import AUTO, read_bands
from .labels import known_shocks, position, positions
from .shown import AboutShocks

IN_DEVIATIONS = ("structural", "generalized")  # the impulses whose size is one standard deviation, and not one unit
_NO_IMPACT = 1e-8  # an impact that is this share of the variable's largest is a zero of the model
_SIGNIFICANT = 1.96  # the t-ratio of a two-sided test at 5%
_MOST_NAMED = 10  # variables in one message
_NOTHING_DIFFERENCED = (
    "`levels` cumulates what `transform` differenced, and that is nothing. Name any differences in `cumulative`."
)


@dataclass(frozen=True)
class View:
    """A checked request for responses or variance shares."""

    last: int
    """The index of the last horizon. Responses start at h = 0, and variance shares at h = 1."""
    measure: Measure
    impulses: Impulses = field(default_factory=Impulses)
    warnings: tuple[str, ...] = ()
    """Doubts about the request itself, such as a scale by an impact that may be zero."""

    @property
    def is_structural(self) -> bool:
        """Whether the responses are to the structural shocks, and so depend on the identification."""
        return self.impulses.kind == "structural"

    def estimated(self, fit: Fit) -> EstimatedResponses:
        """Return this view of a fit's responses, with their asymptotic distribution. Both are computed on first use.

        Impulses other than the structural shocks need only the residual covariance, so its Cholesky factor stands in
        for the scheme. The fit's own scheme is kept if it estimated the lag coefficients anew (`is_joint`), or if the
        covariance changes between volatility regimes.
        """
        uncertainty = replace(fit.uncertainty, reduced=fit.reduced_form)
        covariance_changes = any(assumption.changes_covariance for assumption in assumptions_of(fit.model))
        if not (self.is_structural or fit.is_joint or covariance_changes):
            uncertainty = replace(uncertainty, scheme=Cholesky(fit.sigma))
        return EstimatedResponses(uncertainty, self.impulses, self.measure, self.last)

    def columns(self, fit: Fit) -> tuple[str, ...]:
        """Return the impulses' names, which label the responses' last axis: shocks, variables or exogenous series."""
        if self.impulses.kind == "exogenous":
            return fit.stage.settings.exogenous
        return fit.shock_names if self.is_structural else fit.variables

    def lost(self, fit: Fit) -> tuple[int, ...]:
        """Return the positions of the impulses that are not identified, whose responses are arbitrary and shown as NaN.

        Only structural shocks can be among them, since residuals and exogenous series need no identification.
        """
        return fit.scheme.solution.lost if self.is_structural else ()


def usual_bands(fit: Fit) -> str:
    """Return the bands that a program gets by default: "posterior" if the fit is set-identified, or else "delta"."""
    return "posterior" if fit.is_set_identified else "delta"


def stated_responses(fit: Fit) -> dict[str, Any]:
    """Return the defaults of `irf` and like methods: the model's [responses], with the usual bands if it has none."""
    return {"bands": usual_bands(fit), **fit.model.responses}


def responses_for_reading(fit: Fit) -> dict[str, Any]:
    """Return the defaults of what a person reads, such as a summary: the model's [responses], or else bands="auto"."""
    return {"bands": AUTO, **fit.model.responses}


def view_of_kind(fit: Fit, kind: str, last: int) -> View:
    """Return the view for a `kind` of result, "irf", "cumulative" or "fevd", up to the horizon with index `last`.

    The shocks are structural and not scaled. It serves the released methods that take a kind in place of options.
    """
    cumulated = tuple(range(fit.model.n)) if kind == "cumulative" else ()
    return View(last, Measure(cumulated, shares=kind == "fevd"))


def read_view(
    fit: Fit, horizon: Any, options: Mapping[str, Any], impulse: str = "structural", shares: bool = False
) -> View:
    """Check a user's request for responses to one kind of `impulse`, or for variance `shares`, and return it as a view.

    The `options` that count are `cumulative`, `levels` and `scale`; those of an identifying assumption, such as
    `regime`; and `bands`, since Anderson–Rubin sets need shocks that are scaled by an impact. Variance shares don't
    depend on the sizes of the shocks.
    """
    first_horizon = 1 if shares else 0
    last = limits.whole_number(horizon, "horizon", first_horizon, limits.HORIZON) - first_horizon
    cumulated = _cumulated_variables(fit, options.get("cumulative"), bool(options.get("levels")))
    # `levels` has no effect if nothing was differenced. A VECM gets no warning, as its responses are of levels anyway.
    levels_is_idle = options.get("levels") and not cumulated and fit.rank is None
    warnings = (_NOTHING_DIFFERENCED,) if levels_is_idle else ()
    impulses = _impulses(fit, impulse)
    for kind in every_kind():  # each kind of assumption reads its own options, such as `regime`
        impulses = kind.choose_impulses(fit.model, impulses, options)

    unscaled = View(last, Measure(cumulated, shares), impulses, warnings)
    if shares:
        return unscaled
    scaled = unscaled if options.get("scale") is None else _scaled(fit, unscaled, options["scale"])
    if unscaled.is_structural and not fit.is_set_identified:
        scales = _scales_for_bands(fit, scaled.measure.scales, options)
        if scales is not None:  # such bands hold even if a scaling impact may be zero, so they drop that warning
            return replace(unscaled, measure=replace(unscaled.measure, scales=scales))
    return scaled


def _scales_for_bands(fit: Fit, scales: tuple[Scale, ...], options: Mapping[str, Any]) -> tuple[Scale, ...] | None:
    """Return the shocks' sizes that the bands in `options` need in place of the user's `scales`, or None if any do."""
    bands = read_bands(options.get("bands"))
    if bands == AUTO:
        chosen = bands_of_assumptions(fit, options, scales)
        return None if chosen is None else chosen.scales
    for kind in every_kind():
        needed_scales = kind.scales_for_bands(fit, bands, scales)
        if needed_scales is not None:
            return needed_scales
    return None


def _impulses(fit: Fit, kind: str) -> Impulses:
    """Return the `Impulses` of this kind: "structural", "generalized", "reduced" or "exogenous".

    Exogenous impulses need the columns of their series among the VAR's deterministic and exogenous regressors (the
    terms), as (lag, series). Those series come last: all at lag 0, then all at lag 1, and so on.
    """
    if kind != "exogenous":
        return Impulses(kind)
    settings = fit.stage.settings
    term_count = len(fit.reduced_form.series.term_names)
    if not settings.exogenous:
        raise ModelError("This model has no exogenous series to respond to. List one in `exogenous`.")
    lag_count = settings.exogenous_lags + 1
    first_term = term_count - len(settings.exogenous) * lag_count
    return Impulses(kind, np.arange(first_term, term_count).reshape(lag_count, -1))


def _cumulated_variables(fit: Fit, cumulative: Any, levels: bool) -> tuple[int, ...]:
    """Return the sorted positions of the variables whose responses are to be running sums.

    `cumulative` is True for all, or lists some. `levels` adds those that the model's `transform` differenced.
    """
    cumulated: set[int] = set()
    if is_flag(cumulative):
        if cumulative:
            cumulated.update(range(fit.model.n))
    elif cumulative is not None and len(listed(cumulative)):
        cumulated.update(positions(cumulative, fit.variables, "variable"))
    if levels and fit.stage.sample:
        transforms = fit.stage.sample.transforms
        for i, name in enumerate(fit.variables):
            if transforms.get(name, "").endswith(("diff", "dlog")):
                cumulated.add(i)
    return tuple(sorted(cumulated))


def _scaled(fit: Fit, view: View, scale: Any) -> View:
    """Return the view with the sizes of impulse that a user's `scale` asks for, and with any warnings about those.

    `scale` maps impulses to their sizes. A number is one size for all, and "unit" gives each a unit impact on the
    variable in its own position.
    """
    names = view.columns(fit)
    lost = view.lost(fit)  # the shocks that are not identified, which can't be scaled
    if isinstance(scale, Mapping):
        size_of_impulse = scale
    elif scale != "unit":  # one size for all the identified impulses
        size_of_impulse = dict.fromkeys(known_shocks(None, names, lost), scale)
    elif view.impulses.kind == "exogenous":  # these are of one unit already
        return view
    else:
        size_of_impulse = {j: (j, 1) for j in known_shocks(None, names, lost)}  # impulse j moves variable j by 1

    scale_of_impulse: dict[int, Scale] = {}
    for label, size in size_of_impulse.items():
        (j,) = known_shocks(position(label, names, _noun(view)), names, lost)
        scale_of_impulse[j] = _read_scale(j, names[j], size, fit.variables)
    scales = tuple(scale_of_impulse.values())
    warnings = (*view.warnings, *_check_scaling_impacts(fit, view, scales))
    return replace(view, measure=replace(view.measure, scales=scales), warnings=warnings)


def _noun(view: View) -> str:
    """Return the word by which messages call the view's impulses."""
    return "shock" if view.is_structural else "impulse"


def _check_scaling_impacts(fit: Fit, view: View, scales: Sequence[Scale]) -> list[str]:
    """Check the impacts that these scales divide by.

    Raise if one is zero, and return a warning for each that may be zero. A shock that is to move variable i by a given
    amount has all its responses divided by its impact on i. If that impact is not significant at 5%, the ratio is
    unreliable.
    """
    divisors = [(scale.variable, scale.shock) for scale in scales if scale.variable is not None]
    if not divisors:
        return []
    on_impact = replace(view, last=0, measure=Measure()).estimated(fit)
    impact = on_impact.values[0]
    errors = on_impact.standard_errors()[0]
    warnings: list[str] = []
    for i, j in divisors:
        _require_impact(fit, view, impact, i, j)
        if fit.is_set_identified and view.is_structural:  # there are no standard errors
            for assumption in assumptions_of(fit.model):
                warnings += [AboutShocks(text, [j]) for text in assumption.scale_warnings(fit, i, j)]
        elif abs(impact[i, j]) < _SIGNIFICANT * errors[i, j]:
            t_ratio = impact[i, j] / errors[i, j]
            text = (
                f"The impact of {view.columns(fit)[j]} on {fit.variables[i]} is not significant (t = {t_ratio:.1f}), "
                "so responses that are scaled by it, and their bands, are unreliable. Scale by another variable."
            )
            warnings.append(AboutShocks(text, [j]))
    return warnings


def _require_impact(fit: Fit, view: View, impact: FloatArray, variable: int, impulse: int) -> None:
    """Raise a ModelError if the impulse has no impact on the `variable`, since scaling would then divide by zero.

    The message names the variables that the impulse does move. `impact` is (variable, impulse).
    """
    moves = np.abs(impact[:, impulse]) > _NO_IMPACT * np.abs(impact).max(axis=1)
    if not moves[variable]:
        moved = ", ".join(fit.variables[i] for i in np.flatnonzero(moves)[:_MOST_NAMED])
        raise ModelError(
            f"scale: the {_noun(view)} {view.columns(fit)[impulse]} can't move {fit.variables[variable]} on impact: "
            f"the model makes that zero. Scale it by one that it moves: {moved or 'there is none'}."
        )


def _read_scale(shock: int, name: str, size: Any, variables: Sequence[str]) -> Scale:
    """Read the `size` that a user gave in `scale` to the shock with this position and name.

    It is a variable and its move on impact, as in ("rate", 0.25); a variable alone, which then moves by 1; or a number,
    which multiplies the shock's usual size.
    """
    parts: list[Any] = [size, 1] if isinstance(size, str) else listed(size)
    if len(parts) not in (1, 2) or not _is_usable_size(parts[-1]):
        raise ModelError(
            f"scale of {name} is {shortened(size)}. Give a variable and its move on impact, as in "
            f'["{variables[-1]}", 0.25], or a multiple of its usual size; neither may be zero.'
        )
    variable = position(parts[0], variables, "variable") if len(parts) == 2 else None
    return Scale(shock, variable, float(parts[-1]))


def _is_usable_size(size: Any) -> bool:
    """Say whether a value can be a shock's size: a real number, not zero, and within the limit on magnitudes."""
    if isinstance(size, bool) or not isinstance(size, Real):
        return False
    return 0 < abs(size) < 10**limits.MAGNITUDE  # type: ignore[operator]
