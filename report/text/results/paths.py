"""How to read a record of responses or variance shares, and the words for its titles and units.

`paths` is a record as `Paths.to_dict()` gives it. Its `values` are nested lists by (horizon, variable, shock), with
None for a shock that is not identified. Its `lower` and `upper` bound the band at the widest `level`. If several levels
were asked for, `intervals` has the bounds of each, keyed by the level as text. Anderson–Rubin bands also have `sets`,
since they may be unbounded or leave out an interval. Records of forecasts have their bands in the same form.

`banded` is either sort of record. The `impulse` of a record says what the responses are to, such as "structural" shocks
or "reduced"-form residuals. Its `sizes` has a label for each shock whose size the user set, and its `units` one for
each variable. Robust bands are those that don't rest on the prior under sign restrictions.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...document import Record
from ...shown import narrowed, shown_columns

_UNCUMULATED = "shares of the series as they enter the VAR, not cumulated"
_MEDIANS = "posterior medians, each taken by itself, so they need not sum to 100%"

# The units of a series by its transform, and those of a differenced series once its responses are cumulated.
_UNITS = {"100*log": "%", "100*dlog": "% growth", "diff": "change", "level": ""}
_LEVEL_UNITS = {"100*dlog": "level, %", "diff": "level"}

_OTHER_RESPONSES = ("generalized_irf", "reduced_form_irf", "exogenous_irf")


class _TitleWords(NamedTuple):
    """What one sort of responses is called, what sets them off, and the usual size of that."""

    name: str
    impulses: str
    size: str


_TITLES = {
    "structural": _TitleWords("Impulse responses", "shocks", "of one standard deviation"),
    "generalized": _TitleWords("Generalised responses", "residuals", "of one standard deviation"),
    "reduced": _TitleWords("Reduced-form responses", "residuals", "of one unit"),
    "exogenous": _TitleWords("Responses", "one-period rises in exogenous series", "of one unit"),
}


def unit_words(transform: str | None, is_cumulated: bool) -> str:
    """The units of a series' responses, such as "% growth" for the transform "100*dlog"; empty for its own units.

    Cumulating undoes a difference, so the responses are then those of the level.
    """
    transform = transform or "level"
    if is_cumulated and transform.endswith(("dlog", "diff")):
        return _level_units(transform)
    words = [_UNITS.get(transform, transform)]
    if is_cumulated:
        words.append("cumulated")
    return ", ".join(word for word in words if word)


def _level_units(transform: str) -> str:
    """The units of the running sum of a differenced series: "level, 400*log" for the transform "400*dlog".

    The running sum undoes the difference, and keeps any factor and logarithm.
    """
    if transform in _LEVEL_UNITS:
        return _LEVEL_UNITS[transform]
    if transform.endswith("dlog"):
        return f"level, {transform.removesuffix('dlog')}log"
    return f"level, times {transform.removesuffix('diff').rstrip('*')}"


def with_note(name: str, note: str) -> str:
    """A label such as "gdp (% growth)": the name, followed by the note in brackets if there is one."""
    return f"{name} ({note})" if note else name


def variable_labels(record: Record) -> list[str]:
    """The names of a record's variables for a table or a plot, each with its units, as in "gdp (% growth)"."""
    return [with_note(name, units) for name, units in zip(record["variables"], record["units"])]


def percentages(levels: Iterable[float]) -> str:
    """The levels of bands in rising order, as in "68%, 90% and 95%"."""
    *lower, highest = [f"{100 * level:g}%" for level in sorted(levels)]
    return f"{', '.join(lower)} and {highest}" if lower else highest


def levels_of(banded: Mapping[str, Any]) -> list[float]:
    """The nominal levels of all the bands that a record has, such as [0.68, 0.9]; empty if it has no bands."""
    if banded["intervals"]:
        return [float(level) for level in banded["intervals"]]
    return [float(banded["level"])] if banded["level"] else []


def nested_bounds(banded: Mapping[str, Any]) -> list[np.ndarray]:
    """The bounds of each band in a record, the widest first. Each array has the lower and upper bounds on axis 0.

    JSON has null for an infinite bound. Robust bands and Anderson–Rubin sets can have those, so they are restored.
    """
    if banded["lower"] is None:
        return []
    bands = _widest_first(banded.get("intervals")) or [banded]
    all_bounds = [np.array([band["lower"], band["upper"]], dtype=float) for band in bands]
    if banded.get("bands") == "robust":
        has_value = ~np.isnan(np.array(banded["values"], dtype=float))
        for lower, upper in all_bounds:
            lower[np.isnan(lower) & has_value] = -np.inf
            upper[np.isnan(upper) & has_value] = np.inf
    for bounds, confidence_set in zip(all_bounds, _widest_first(banded.get("sets"))):
        is_unbounded = np.array(confidence_set["unbounded"], dtype=bool)
        bounds[:, is_unbounded] = [[-np.inf], [np.inf]]
    return all_bounds


def nested_exclusions(banded: Mapping[str, Any]) -> list[np.ndarray]:
    """For each level of Anderson–Rubin sets, the widest first, the ends of the intervals that the sets leave out.

    Each array is (2, horizon, variable, shock), with nan where a set leaves nothing out. Other bands give no arrays.
    """
    sets = _widest_first(banded.get("sets"))
    return [np.array([at_level["gap_lower"], at_level["gap_upper"]], dtype=float) for at_level in sets]


def _widest_first(by_level: Mapping[str, Any] | None) -> list[Any]:
    """The values of a mapping whose keys are levels, such as "0.9", from the highest level to the lowest.

    The band at the highest level is the widest, and a plot must draw it first for the narrower ones to show.
    """
    if not by_level:
        return []
    return [by_level[level] for level in sorted(by_level, key=float, reverse=True)]


def response_title(paths: Record, shocks: Sequence[int] | None = None) -> str:
    """The title of some responses: what they respond to, of what size, and which of them are cumulated.

    `shocks` are the positions of those that are shown; by default, those that the record shows.

    An example is "Impulse responses to shocks of one standard deviation, with gdp cumulated".
    """
    name, impulses, size = _TITLES[paths["impulse"]]
    if shocks is None:
        shocks = shown_columns(paths)
    stated_sizes = [paths["sizes"][j] for j in shocks]
    if any(stated_sizes):
        size = "of the sizes shown" if all(stated_sizes) else f"{size} unless a size is shown"
    cause = f"{impulses} {size}{_regime_words(paths)}"

    cumulated = paths["cumulated"]
    if len(cumulated) == len(paths["variables"]):
        return f"Cumulated {name.lower().removeprefix('impulse ')} to {cause}"
    if cumulated:
        return f"{name} to {cause}, with {', '.join(cumulated)} cumulated"
    return f"{name} to {cause}"


def impulse_title(paths: Record, shock: int) -> str:
    """The title of one shock's column in a plot of responses, such as "policy shock" or "policy shock in regime 2"."""
    noun = " shock" if paths["impulse"] == "structural" else ""
    return paths["shocks"][shock] + noun + _regime_words(paths)


def share_title(paths: Record, have_remainder: bool = False) -> str:
    """The title of a table of variance shares. `have_remainder` says that a last part holds all the other shocks."""
    title = f"Forecast error variance due to each shock{_regime_words(paths)}, in per cent, by steps ahead"
    return with_note(title, share_note(paths, have_remainder))


def forecast_error_title(paths: Record) -> str:
    """The title of the table of the forecasts' standard errors, which goes with the variance shares."""
    title = f"Standard error of the forecast{_regime_words(paths)}, by steps ahead"
    return with_note(title, "posterior medians" if paths.get("is_posterior") else "")


def share_note(paths: Record, have_remainder: bool = False) -> str:
    """What the title of a table or a plot of variance shares must add so as not to mislead; usually nothing.

    That is any `note` of the record, such as that the series are not cumulated, and a warning that posterior medians
    need not sum to 100%. They do if they `have_remainder`, a last part for all the other shocks.
    """
    notes = [paths["note"]] if paths.get("note") else []
    if paths.get("is_posterior"):
        notes.append("posterior medians" if have_remainder else _MEDIANS)
    return "; ".join(notes)


def _regime_words(paths: Record) -> str:
    """Words such as " in regime 2" for a title, if the responses are those of one volatility regime; else nothing."""
    return f" in regime {paths['regime']}" if paths.get("regime") else ""


def paths_of(result: Record) -> dict[str, Record]:
    """All the responses and variance shares in a result's record, by their keys, each as `Paths.to_dict()` has it.

    A result keeps its structural responses and shares in flat keys, such as `irf_lower`, which are gathered here. They
    are narrowed to the shocks that the result shows.

    Tables and plots can then treat them like any other responses. `result` is a fit, as `Result.to_dict()` gives it.
    """
    shared = {key: result[key] for key in ("variables", "shocks", "level", "bands", "regime")}
    shared |= {
        "impulse": "structural",
        "conventions": result["conventions"]["bands"] or "",
        "warnings": [],
        "is_posterior": result["impact_set"] is not None,  # only a set-identified fit has one
        "effective_draws": result["irf_effective_draws"],
        "unstable_share": result.get("unstable_share"),
    }
    all_paths = {}
    for key, facts in {"irf": _response_facts(result), "fevd": _share_facts(result)}.items():
        if result[key]:
            bands = {part: result[f"{key}_{part}"] for part in ("se", "lower", "upper", "intervals")}
            paths = shared | facts | {"values": result[key]} | bands
            all_paths[key] = narrowed(paths, result["shown_shocks"])
    return all_paths | {key: result[key] for key in _OTHER_RESPONSES if result[key]}


def _response_facts(result: Record) -> Record:
    """The entries of a `paths` record that are special to structural responses, taken from the record of a fit.

    `paths_of` joins them with the entries that responses and variance shares have in common.
    """
    return {
        "cumulated": result["cumulated"],
        "units": result["units"],
        "sizes": result["sizes"],
        "sets": result["irf_sets"],
        "identified_set": result["identified_set"],
        "nonempty": result["nonempty"],
        "kind": "cumulative" if result["cumulative"] else "irf",
    }


def _share_facts(result: Record) -> Record:
    """The entries of a `paths` record that are special to variance shares, taken from the record of a fit.

    `paths_of` joins them with the entries that responses and variance shares have in common. `fevd_cumulated` names the
    variables whose shares are those of the level, and not of the differences that entered the VAR.
    """
    in_levels = result["fevd_cumulated"] or []
    facts: Record = {"kind": "fevd", "cumulated": in_levels, "sizes": [""] * len(result["shocks"])}
    if result["bands"] in ("anderson-rubin", "robust"):  # those bands are for responses only
        facts |= {"level": None, "bands": "none"}
    facts["units"] = ["level" if name in in_levels else "" for name in result["variables"]]
    facts["forecast_se"] = result.get("fevd_forecast_se")
    facts["note"] = _UNCUMULATED if result["cumulated"] and not in_levels else ""
    return facts
