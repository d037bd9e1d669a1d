"""Which responses the user asks for: to what, of what size, and with which variables cumulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from ...model import ModelError, limits
from ...model.arguments import is_flag
from ...model.errors import shortened
from ...model.settings import listed, read_choice
from ...numeric.batches import IntArray
from ...numeric.inference.delta import Estimated
from ...numeric.inference.impulses import Impulses
from ...numeric.inference.measures import Measure, Scale
from ...numeric.structural.formulas.cholesky import Cholesky
from ..assumptions.signs.warnings import divisor_warnings
from ..estimation.record import Fit
from .labels import known_shocks, position, positions

ANDERSON_RUBIN = "anderson-rubin"
BANDS = ("delta", "calibrated", "bootstrap", ANDERSON_RUBIN, "posterior", "robust", "none")
IN_DEVIATIONS = ("structural", "generalized")  # impulses whose size is a standard deviation, and so differs by regime
_NO_IMPACT = 1e-8  # of the variable's largest: an impact this small is a zero of the model
_SIGNIFICANT = 1.96


@dataclass(frozen=True)
class View:
    last: int
    """The index of the last horizon."""
    measure: Measure
    impulses: Impulses = field(default_factory=Impulses)
    warnings: tuple[str, ...] = ()

    @property
    def is_structural(self) -> bool:
        return self.impulses.kind == "structural"

    def estimated(self, fit: Fit) -> Estimated:
        """Only structural responses need the scheme, unless it has moved the lags or has regimes."""
        uncertainty = replace(fit.uncertainty, reduced=fit.reduced_form)
        if not (self.is_structural or fit.is_joint or fit.model.structure.regimes):
            uncertainty = replace(uncertainty, scheme=Cholesky(fit.sigma))
        return Estimated(uncertainty, self.impulses, self.measure, self.last)

    def columns(self, fit: Fit) -> tuple[str, ...]:
        if self.impulses.kind == "exogenous":
            return fit.stage.settings.exogenous
        return fit.shock_names if self.is_structural else fit.variables

    def lost(self, fit: Fit) -> tuple[int, ...]:
        return fit.scheme.solution.lost if self.is_structural else ()


def view_of_kind(fit: Fit, kind: str, last: int) -> View:
    """For a `kind` of Paths."""
    return View(last, Measure(tuple(range(fit.model.n)) if kind == "cumulative" else (), kind == "fevd"))


def read_view(
    fit: Fit, horizon: Any, options: Mapping[str, Any], impulse: str = "structural", shares: bool = False
) -> View:
    """From the options `cumulative`, `levels`, `regime` and, but for shares, `scale` and the `bands` that need one."""
    first = 1 if shares else 0
    last = limits.whole_number(horizon, "horizon", first, limits.HORIZON) - first
    cumulated, warnings = _cumulated(fit, options.get("cumulative"), bool(options.get("levels")))
    impulses = replace(_impulses(fit, impulse), regime=_regime(fit, options.get("regime")))
    view = View(last, Measure(cumulated, shares), impulses, warnings)
    if shares:
        return view
    scaled = view if options.get("scale") is None else _scaled(fit, view, options["scale"])
    if view.is_structural and not fit.is_set_identified and read_bands(options.get("bands")) == ANDERSON_RUBIN:
        return replace(view, measure=replace(view.measure, scales=_for_anderson_rubin(fit, scaled.measure.scales)))
    return scaled


def read_bands(bands: str | None) -> str:
    return read_choice("none" if bands is None or bands is False else bands, "bands", BANDS)


def usual_bands(fit: Fit) -> str:
    return "posterior" if fit.is_set_identified else "delta"


def stated_responses(fit: Fit) -> dict[str, Any]:
    """The defaults of the options: the model's [responses], and the bands that suit it."""
    return {"bands": usual_bands(fit), **fit.model.responses}


def own_instruments(fit: Fit) -> dict[int, IntArray]:
    """For each shock that has any, those that move with it alone."""
    targets = [own.shocks for own in fit.model.structure.instruments]
    return {own[0]: np.flatnonzero([other == own for other in targets]) for own in targets if len(own) == 1}


def read_levels(level: Any) -> tuple[float, ...]:
    """The widest first."""
    if not (levels := listed(level)) or not all(isinstance(own, Real) and 0 < float(own) < 1 for own in levels):
        raise ModelError(f"level is {shortened(level)}; it must lie between 0 and 1, as in 0.9 for 90% bands.")
    if len(levels) > limits.LEVELS:
        raise ModelError(f"level lists {len(levels)} bands, beyond the limit of {limits.LEVELS}. List fewer.")
    return tuple(sorted(set(map(float, levels)), reverse=True))


def _regime(fit: Fit, regime: Any) -> int:
    if regime not in (None, 1) and not fit.model.structure.regimes:
        raise ModelError(f"regime is {shortened(regime)}, but the model has no `regimes`. Leave it out.")
    return limits.whole_number(1 if regime is None else regime, "regime", 1, fit.model.structure.regime_count) - 1


def _for_anderson_rubin(fit: Fit, scales: tuple[Scale, ...]) -> tuple[Scale, ...]:
    """The sets are for a given impact on a variable. Where none is given it is 1, on that of the first stage."""
    if not (shocks := own_instruments(fit)):
        raise ModelError(
            "Anderson–Rubin sets need a shock with an instrument that moves with it alone, and this model has none. "
            'Use bands="delta" or "calibrated".'
        )
    found = {j: Scale(j, fit.leads.get(j, j), 1.0) for j in shocks}
    for own in scales:
        if own.shock in shocks and own.variable is None:
            name = fit.shock_names[own.shock]
            raise ModelError(
                f"scale: a weak instrument leaves the standard deviation of {name} open, so Anderson–Rubin sets need a "
                f'move of a variable, as in {name} = ["{fit.variables[own.shock]}", 1].'
            )
        found[own.shock] = own
    return tuple(found.values())


def _impulses(fit: Fit, kind: str) -> Impulses:
    if kind != "exogenous":
        return Impulses(kind)
    settings, terms = fit.stage.settings, len(fit.reduced_form.series.term_names)
    if not settings.exogenous:
        raise ModelError("This model has no exogenous series to respond to. List one in `exogenous`.")
    count = len(settings.exogenous) * (settings.exogenous_lags + 1)
    return Impulses(kind, np.arange(terms - count, terms).reshape(settings.exogenous_lags + 1, -1))


def _cumulated(fit: Fit, cumulative: Any, levels: bool) -> tuple[tuple[int, ...], tuple[str, ...]]:
    if cumulative is None or is_flag(cumulative):
        chosen = set(range(fit.model.n) if cumulative else ())
    else:
        chosen = set(positions(cumulative, fit.variables, "variable") if len(listed(cumulative)) else ())
    transforms = fit.stage.sample.transforms if fit.stage.sample and levels else {}
    differenced = {i for i, name in enumerate(fit.variables) if transforms.get(name, "").endswith(("diff", "dlog"))}
    idle = "`levels` cumulates what `transform` differenced, and that is nothing. Name any differences in `cumulative`."
    is_idle = levels and not (differenced or chosen) and fit.rank is None
    return tuple(sorted(chosen | differenced)), (idle,) if is_idle else ()


def _scaled(fit: Fit, view: View, scale: Any) -> View:
    columns, lost = view.columns(fit), view.lost(fit)
    noun = "shock" if view.is_structural else "impulse"
    if not isinstance(scale, Mapping):
        if scale == "unit" and view.impulses.kind == "exogenous":
            return view
        scale = {j: (j, 1) if scale == "unit" else scale for j in known_shocks(None, columns, lost)}
    scales: dict[int, Scale] = {}
    for key, value in scale.items():
        (j,) = known_shocks(position(key, columns, noun), columns, lost)
        scales[j] = _scale(j, columns[j], value, fit.variables)
    warnings = list(view.warnings)
    if anchored := [own for own in scales.values() if own.variable is not None]:
        on_impact = replace(view, last=0, measure=Measure()).estimated(fit)
        impact, errors = on_impact.values[0], on_impact.standard_errors()[0]
    for j, i, _ in anchored:
        assert i is not None
        if not abs(impact[i, j]) > _NO_IMPACT * np.abs(impact[i]).max():
            movable = [name for name, row in zip(fit.variables, impact) if abs(row[j]) > _NO_IMPACT * np.abs(row).max()]
            raise ModelError(
                f"scale: the {noun} {columns[j]} can't move {fit.variables[i]} on impact: the model makes that "
                f"zero. Scale it by one that it moves: {', '.join(movable[:10]) or 'there is none'}."
            )
        if fit.is_set_identified and view.is_structural:
            warnings += divisor_warnings(fit, i, j)
        elif abs(impact[i, j]) < _SIGNIFICANT * errors[i, j]:
            t = impact[i, j] / errors[i, j]
            warnings.append(
                f"The impact of {columns[j]} on {fit.variables[i]} is not significant (t = {t:.1f}), "
                "so responses that are scaled by it, and their bands, are unreliable. Scale by another variable."
            )
    return replace(view, measure=replace(view.measure, scales=tuple(scales.values())), warnings=tuple(warnings))


def _scale(shock: int, name: str, value: Any, variables: Sequence[str]) -> Scale:
    parts: list[Any] = [value, 1] if isinstance(value, str) else listed(value)
    if not (len(parts) in (1, 2) and _is_size(parts[-1])):
        raise ModelError(
            f"scale of {name} is {shortened(value)}. Give a variable and its move on impact, as in "
            f'["{variables[-1]}", 0.25], or a multiple of its usual size; neither may be zero.'
        )
    return Scale(shock, position(parts[0], variables, "variable") if parts[1:] else None, float(parts[-1]))


def _is_size(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < abs(value) < 10**limits.MAGNITUDE  # type: ignore[operator]
