"""Warnings for options that were given and can have no effect.

No option may be ignored in silence. Most of these calls have always been accepted, and their answers are right, so
they get a warning and not an error. `jobs`, `scheduler` and `progress` never change a result, and are left alone.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ..model import Model
from .dynamics.views import IN_DEVIATIONS, read_bands, read_levels, usual_bands
from .estimation.record import Fit

_BOOTSTRAPS = {"bootstrap", "calibrated"}
_POSTERIORS = {"posterior", "robust"}
_OF_DRAWS = ("reps", "seed")
_OF_THE_BOOTSTRAP = ("resampling", "block_length", "interval", "bias_correction", "fixed_beta")
_OF_RESPONSES = ("bands", "level", *_OF_DRAWS, *_OF_THE_BOOTSTRAP, "cumulative", "levels", "scale", "regime", "samples")
_ADDITIONS = ("coverage", "generalized_irf", "reduced_form_irf", "exogenous_irf", "forecast", "counterfactual", "wald")
_OF_DATA = (
    *("lags", "max_lags", "deterministic", "transform", "exogenous", "exogenous_lags", "dummies", "steps", "sample"),
    *("frequency", "sigma", "block_exogenous", "alpha", "beta", "rank"),
)
_USUAL_LEVELS = (0.9,)


def no_effect(names: Iterable[str], reason: str) -> str:
    *others, last = (f"`{name}`" for name in names)
    subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
    return f"{subject} no effect: {reason}."


def unused_band_options(
    fit: Fit, options: Mapping[str, Any], bands: Collection[str], has_medians: bool = False
) -> list[str]:
    """`bands` are the kinds that were made with these options. Posterior medians take draws even with no bands."""
    given, made = _given(fit, options), set(bands)
    if options.get("coverage"):  # its samples take the seed, whatever the bands
        given.discard("seed")
    rules: list[tuple[Sequence[str], str]] = []
    if not (has_medians or made & (_BOOTSTRAPS | _POSTERIORS)):
        remedy = 'bands="posterior"' if fit.is_set_identified else 'bands="calibrated" or "bootstrap"'
        cause = "there are no bands" if made <= {"none"} else f"{min(made - {'none'})} bands take no draws"
        rules.append(((*_OF_DRAWS, *_OF_THE_BOOTSTRAP), f"{cause}. For bands from draws, set {remedy}"))
    elif not made & _BOOTSTRAPS:
        rules.append((_OF_THE_BOOTSTRAP, "these draws come from the posterior, and not from a bootstrap"))
    else:
        if "bootstrap" not in made:
            rules.append((["bias_correction"], "calibrated bands have a correction of their own"))
        vectors = fit.first_form.beta_pattern
        if vectors is None or not vectors.count:
            rules.append((["fixed_beta"], "this model has no cointegrating vectors to estimate"))
    if made <= {"none"} and "level" in given and read_levels(options["level"]) != _USUAL_LEVELS:
        rules.append((["level"], "there are no bands"))
    return _texts(rules, given)


def unused_by_one_output(fit: Fit, options: Mapping[str, Any], bands: str, impulse: str | None = None) -> list[str]:
    """For responses to one kind of `impulse`, or for a forecast, whose result has these `bands`."""
    texts = unused_band_options(fit, options, [bands], fit.is_set_identified and impulse == "structural")
    asked = read_bands(options.get("bands", bands))
    says_so_itself = asked == "robust" and impulse in (None, "structural")
    if not says_so_itself and asked not in (bands, usual_bands(fit), fit.model.responses.get("bands")):
        instead = "there are no bands" if bands == "none" else f"the bands are {bands} bands"
        texts.append(no_effect([f'bands="{asked}"'], f"this output has no such bands, so {instead}"))
    asks_for_a_regime = options.get("regime") not in (None, 1, fit.model.responses.get("regime"))
    if asks_for_a_regime and impulse not in (None, *IN_DEVIATIONS):
        texts.append(no_effect(["regime"], "the responses to one unit are the same in every regime"))
    return texts


def unused_by_a_run(fit: Fit, horizon: int | None, options: Mapping[str, Any], bands: Collection[str]) -> list[str]:
    """For a summary, a report or a saved folder, whose parts have these `bands`."""
    given = _given(fit, options)
    if horizon is not None and fit.stage.reduced is not None:
        rules = [] if options.get("coverage") else [(["samples"], "it belongs to `coverage`, which is off")]
        return unused_band_options(fit, options, bands, fit.is_set_identified) + _texts(rules, given)
    given -= {key for key in given if key in fit.model.responses and _is_same(options[key], fit.model.responses[key])}
    if "level" in given and read_levels(options["level"]) == _USUAL_LEVELS:
        given.remove("level")
    if "bands" in given and read_bands(options["bands"]) in ("none", usual_bands(fit)):
        given.remove("bands")
    if horizon is None:
        return _texts([((*_OF_RESPONSES, *_ADDITIONS), "a horizon of None leaves out all but the estimates")], given)
    return _texts([(_OF_RESPONSES, "a covariance matrix has no responses. Fit the model to the data")], given)


def unused_without_estimates(model: Model, options: Mapping[str, Any]) -> list[str]:
    """For a report that holds only the proof."""
    usual = {"level": _USUAL_LEVELS[0], **model.responses}
    given = {key for key, value in options.items() if _is_set(value) and not _is_same(value, usual.get(key))}
    names = (*_OF_RESPONSES, *_ADDITIONS)
    return _texts([(names, "nothing was estimated, so the report holds only the proof. Give the data")], given)


def unused_by_all(fits: Sequence[Fit], options: Mapping[str, Any]) -> list[str]:
    """Where several fits share the options: those that none of them can use."""
    by_fit = [
        unused_band_options(fit, options, [read_bands(options.get("bands", usual_bands(fit)))], fit.is_set_identified)
        for fit in fits
    ]
    return by_fit[0] if by_fit and all(by_fit) else []


def unused_settings(fit: Fit, keywords: Mapping[str, Any]) -> tuple[str, ...]:
    """Warnings for a fit, from the `keywords` that it was called with."""
    settings, point, structure = fit.model.var, fit.scheme.solution, fit.model.structure
    given = {key for key, value in keywords.items() if value is not None}
    if fit.stage.reduced is None:
        # A rank is part of the verdict.
        names = [name for name in _OF_DATA if name != "rank" or not structure.uses_lags]
        rules = [(names, "a covariance matrix was given in place of data")]
    else:
        rules = [(["nobs"], "the data give the number of observations")]
    if not fit.is_set_identified and point.method != "scoring":
        rules.append((["start"], "this model is solved by a formula, with no search"))
    texts = _texts(rules, given)
    if keywords.get("method") == "joint" and not (fit.is_set_identified or (fit.is_joint and point.uses_lags)):
        reason = "no testable restriction involves the lags, so the usual estimates are the joint ones"
        if point.tested is not None:
            reason = "a model with instruments is fitted by minimum distance"
        texts.append(no_effect(['method="joint"'], reason))
    if structure.instruments and not fit.is_set_identified and settings.standard_errors == "information":
        texts.append(no_effect(['standard_errors="information"'], "with instruments they are always sandwich errors"))
    return tuple(texts)


def _given(fit: Fit, options: Mapping[str, Any]) -> set[str]:
    """The options that are set. Those that a model file states for its own bands don't count under other bands."""
    given = {key for key, value in options.items() if _is_set(value)}
    stated = fit.model.responses
    if read_bands(options.get("bands", usual_bands(fit))) != read_bands(stated.get("bands", usual_bands(fit))):
        given -= {key for key in given & stated.keys() if key != "bands" and _is_same(options[key], stated[key])}
    return given


def _is_set(value: Any) -> bool:
    return value is not None and value is not False


def _is_same(first: Any, second: Any) -> bool:
    return first is second or repr(first) == repr(second)


def _texts(rules: Iterable[tuple[Sequence[str], str]], given: Collection[str]) -> list[str]:
    """One warning for each rule, (options, reason), of whose options any was given."""
    unused = [([name for name in names if name in given], reason) for names, reason in rules]
    return [no_effect(names, reason) for names, reason in unused if names]
