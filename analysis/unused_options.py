"""Warnings for options that were given and can have no effect, such as `reps` with delta-method bands.

No option may be ignored in silence. Released versions accept most of these calls, and their answers are right, so they
get a warning and not an error. `jobs`, `scheduler` and `progress` never change a result, and are left alone.

Each `unused_…` function serves one type of call. It lists the options that such a call can't use, as `Unused` rules of
names and a reason. A rule becomes a warning if the user gave any of its names. The functions return the texts of the
warnings, and their callers issue them. [responses] is the table of the model file that holds defaults for the options.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ..model import Model
from .assumptions.interface import Unused
from .assumptions.registry import assumptions_of, every_kind
from .dynamics.banded import AUTO, BOOTSTRAP_BANDS, POSTERIOR_BANDS, USUAL_LEVEL, read_bands, read_levels
from .dynamics.views import IN_DEVIATIONS, usual_bands
from .estimation.record import Fit

_DRAW_OPTIONS = ("reps", "seed", "stable")
_BOOTSTRAP_OPTIONS = ("resampling", "block_length", "interval", "bias_correction", "fixed_beta")
_RESPONSE_OPTIONS = (
    *("bands", "level", *_DRAW_OPTIONS, *_BOOTSTRAP_OPTIONS, "cumulative", "levels", "scale"),
    *(name for kind in every_kind() for name in kind.response_options),
    "samples",
)
_FURTHER_OUTPUTS = (
    *("coverage", "generalized_irf", "reduced_form_irf", "exogenous_irf"),
    *("forecast", "counterfactual", "history", "wald"),
)
_DATA_SETTINGS = (
    *("lags", "max_lags", "deterministic", "transform", "exogenous", "exogenous_lags", "dummies", "steps", "sample"),
    *("frequency", "sigma", "block_exogenous", "alpha", "beta", "rank", "series"),
)


def no_effect(names: Iterable[str], reason: str) -> str:
    """Write the warning that one or more options have no effect, as in "`reps` and `seed` have no effect: reason."."""
    *others, last = [f"`{name}`" for name in names]
    subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
    return f"{subject} no effect: {reason}."


def unused_band_options(
    fit: Fit, options: Mapping[str, Any], bands: Collection[str], has_medians: bool = False
) -> list[str]:
    """Return warnings for the options of draws and bands that were given, but that the `bands` had no use for.

    `bands` names the methods that were used with these options, such as "delta" or "bootstrap". `has_medians` says that
    the responses are posterior medians, as under sign restrictions, which take draws even if there are no bands.
    """
    given = _given_options(fit, options)
    if options.get("coverage"):  # a coverage study simulates samples, and so uses the seed whatever the bands
        given.discard("seed")
    bands_made = set(bands) - {"none"}
    rules = _rules_for_draws(fit, bands_made, has_medians)
    if not bands_made and "level" in given and not _is_usual_level(options["level"]):
        rules.append(Unused(["level"], "there are no bands"))
    return _warnings(rules, given)


def _rules_for_draws(fit: Fit, bands_made: set[str], has_medians: bool) -> list[Unused]:
    """List the options of random draws that have no effect when only the `bands_made` are computed, with the reasons.

    A bootstrap uses nearly all of them, a posterior only `reps`, `seed` and `stable`, and other bands none.
    `has_medians` says that the responses are posterior medians, which take draws even if there are no bands.
    """
    if not bands_made.isdisjoint(BOOTSTRAP_BANDS):
        rules = []
        if "bootstrap" not in bands_made:
            rules.append(Unused(["bias_correction"], "calibrated bands have a correction of their own"))
        beta_pattern = fit.first_form.beta_pattern
        if beta_pattern is None or not beta_pattern.count:  # a VAR, or a β with no free parameter
            rules.append(Unused(["fixed_beta"], "this model has no cointegrating vectors to estimate"))
        return rules
    if has_medians or not bands_made.isdisjoint(POSTERIOR_BANDS):
        return [Unused(_BOOTSTRAP_OPTIONS, "these draws come from the posterior, and not from a bootstrap")]
    cause = f"{min(bands_made)} bands take no draws" if bands_made else "there are no bands"
    remedy = 'bands="posterior"' if fit.is_set_identified else 'bands="calibrated" or "bootstrap"'
    return [Unused((*_DRAW_OPTIONS, *_BOOTSTRAP_OPTIONS), f"{cause}. For bands from draws, set {remedy}")]


def unused_by_one_output(fit: Fit, options: Mapping[str, Any], bands: str, impulse: str | None = None) -> list[str]:
    """Return warnings for the options that one call of `irf`, `fevd`, `forecast` or the like didn't use.

    `impulse` says what the responses are to, such as "structural" shocks, and is None for a forecast. `bands` are those
    that the output got. If the caller asked for others, which it can't have, that is said too.
    """
    has_medians = fit.is_set_identified and impulse == "structural"
    warnings = unused_band_options(fit, options, [bands], has_medians)

    asked = read_bands(options.get("bands", bands))
    is_a_default = asked in (usual_bands(fit), fit.model.responses.get("bands"))
    is_a_default |= asked == AUTO and bands != "none"
    output_warns_itself = asked == "robust" and impulse in (None, "structural")
    if asked != bands and not is_a_default and not output_warns_itself:
        instead = "there are no bands" if bands == "none" else f"the bands are {bands} bands"
        warnings.append(no_effect([f'bands="{asked}"'], f"this output has no such bands, so {instead}"))

    # An impulse of one unit, unlike one of a standard deviation, is the same in every volatility regime.
    if impulse is not None and impulse not in IN_DEVIATIONS:
        for kind in every_kind():
            warnings += [no_effect(*rule) for rule in kind.unused_by_unit_impulses(fit.model, options)]
    return warnings


def unused_by_a_run(fit: Fit, horizon: int | None, options: Mapping[str, Any], bands: Collection[str]) -> list[str]:
    """Return warnings for the options that nothing in a summary, a report or a saved folder used.

    `bands` names the methods of all the bands that were made for it. There are no responses at all if the `horizon` is
    None, or if the fit is to a covariance matrix.
    """
    if horizon is None:
        rule = Unused((*_RESPONSE_OPTIONS, *_FURTHER_OUTPUTS), "a horizon of None leaves out all but the estimates")
        return _warnings([rule], _given_beyond_defaults(fit, options))
    if fit.stage.reduced is None:  # a fit to a covariance matrix
        used_by_functions = ("level", *_DRAW_OPTIONS) if fit.is_set_identified else ("level",)
        names = [name for name in _RESPONSE_OPTIONS if not (fit.model.functions and name in used_by_functions)]
        rule = Unused(names, "a covariance matrix has no responses. Fit the model to the data")
        return _warnings([rule], _given_beyond_defaults(fit, options))
    warnings = unused_band_options(fit, options, bands, has_medians=fit.is_set_identified)
    if not options.get("coverage"):
        rule = Unused(["samples"], "it belongs to `coverage`, which is off")
        warnings += _warnings([rule], _given_options(fit, options))
    return warnings


def unused_without_estimates(model: Model, options: Mapping[str, Any]) -> list[str]:
    """Return a warning for any options of responses in a report with no data, which only proves identification."""
    defaults = {"bands": AUTO, "level": USUAL_LEVEL, **model.responses}
    given = {
        key for key, value in options.items() if _asks_for_something(value) and not _is_same(value, defaults.get(key))
    }
    reason = "nothing was estimated, so the report holds only the proof. Give the data"
    return _warnings([Unused((*_RESPONSE_OPTIONS, *_FURTHER_OUTPUTS, "shocks"), reason)], given)


def unused_by_all(fits: Sequence[Fit], bands_made: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    """Return warnings for the band options of `compare`, which gives the same options to several fits.

    `bands_made` names the bands that each fit got. There are no warnings if some fit uses all the options. Otherwise
    they are those of the first fit.
    """
    warnings_by_fit = []
    for fit, bands in zip(fits, bands_made):
        warnings_by_fit.append(unused_band_options(fit, options, [bands], has_medians=fit.is_set_identified))
    return warnings_by_fit[0] if warnings_by_fit and all(warnings_by_fit) else []


def unused_settings(fit: Fit, keywords: Mapping[str, Any]) -> tuple[str, ...]:
    """Return warnings for the `keywords` of a call of `fit` that had no effect, as `lags` has with a covariance."""
    if fit.stage.reduced is None:
        rank_is_used = fit.model.structure.uses_lags  # the check of long-run restrictions needs the rank
        names = [name for name in _DATA_SETTINGS if not (name == "rank" and rank_is_used)]
        rules = [Unused(names, "a covariance matrix was given in place of data")]
    else:
        rules = [Unused(["nobs"], "the data give the number of observations")]
    if not fit.is_set_identified and fit.scheme.solution.method != "scoring":  # no iterative search was made
        rules.append(Unused(["start"], "this model is solved by a formula, with no search"))
    warnings = _warnings(rules, given={key for key, value in keywords.items() if value is not None})

    if keywords.get("method") == "joint":
        warnings += _joint_method_warnings(fit)
    for assumption in assumptions_of(fit.model):
        warnings += [no_effect(*rule) for rule in assumption.unused_settings(fit)]
    return tuple(warnings)


def _joint_method_warnings(fit: Fit) -> list[str]:
    """Return a warning if method="joint" made no difference to this fit, for which the user asked for it.

    That method estimates the lag coefficients together with the structure. It matters only if over-identifying
    restrictions involve the lags, as long-run ones do. An assumption of the model may give a reason of its own.
    """
    if fit.is_set_identified or (fit.is_joint and fit.scheme.solution.uses_lags):
        return []
    reason = "no testable restriction involves the lags, so the usual estimates are the joint ones"
    for assumption in assumptions_of(fit.model):
        reason = assumption.why_not_joint(fit) or reason
    return [no_effect(['method="joint"'], reason)]


def _given_options(fit: Fit, options: Mapping[str, Any]) -> set[str]:
    """Return the names of the options that count as given by the user, and so deserve a warning if they are unused.

    `options` includes the defaults from the model file, which were meant for the bands that the file states, or else
    for the "auto" bands of `svarid run`. With other bands those defaults don't count, as the caller didn't give them.
    """
    given = {key for key, value in options.items() if _asks_for_something(value)}
    asked_bands = read_bands(options.get("bands", usual_bands(fit)))
    stated_bands = read_bands(fit.model.responses.get("bands", AUTO))
    if asked_bands == stated_bands:
        return given
    return {key for key in given if key == "bands" or not _is_as_stated(fit, key, options[key])}


def _given_beyond_defaults(fit: Fit, options: Mapping[str, Any]) -> set[str]:
    """Return the names of the options by which the user asked for something new.

    A summary with no horizon computes no responses, and warns only of these. An option asks for nothing new if it has
    the value in the model file, or if it is a `level` or `bands` at its default, or is bands="none". The command line
    passes such values even when the user typed no flag.
    """
    given = {key for key in _given_options(fit, options) if not _is_as_stated(fit, key, options[key])}
    if "level" in given and _is_usual_level(options["level"]):
        given.remove("level")
    if "bands" in given and read_bands(options["bands"]) in ("none", AUTO, usual_bands(fit)):
        given.remove("bands")
    return given


def _is_as_stated(fit: Fit, key: str, value: Any) -> bool:
    """Say whether the model's [responses] give this option this very value, so that it may be only a default."""
    return key in fit.model.responses and _is_same(value, fit.model.responses[key])


def _is_usual_level(level: Any) -> bool:
    """Say whether `level` is just the default coverage of 90%, which is passed on even if the user didn't give it."""
    return read_levels(level) == (USUAL_LEVEL,)


def _asks_for_something(value: Any) -> bool:
    """Say whether an option's value is a request, which None and False are not. A zero is one, as in seed=0."""
    return value is not None and value is not False


def _is_same(first: Any, second: Any) -> bool:
    """Say whether two values of an option are the same. They are compared as text, as arrays have no plain `==`."""
    return first is second or repr(first) == repr(second)


def _warnings(rules: Iterable[Unused], given: Collection[str]) -> list[str]:
    """Return a warning for each rule that covers an option which the user has `given`. It names only such options."""
    warnings = []
    for rule in rules:
        names = [name for name in rule.names if name in given]
        if names:
            warnings.append(no_effect(names, rule.reason))
    return warnings
