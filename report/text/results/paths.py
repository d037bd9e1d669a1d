"""Responses and variance shares as tables, and the words for their units."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from ...document import Block, Paragraph, Record, Table, Text, column_of_numbers, fixed, known_columns, shown_horizons
from .tables import ROUNDING

_UNCUMULATED = "shares of the series as they enter the VAR, not cumulated"
_MEDIANS = "posterior medians, each taken by itself, so they need not sum to 100%"
_UNITS = {"100*log": "%", "100*dlog": "% growth", "diff": "change", "level": ""}
_LEVEL_UNITS = {"100*dlog": "level, %", "diff": "level"}
# What the responses are called, what sets them off, and its usual size.
_TITLES = {
    "structural": ("Impulse responses", "shocks", "of one standard deviation"),
    "generalized": ("Generalised responses", "residuals", "of one standard deviation"),
    "reduced": ("Reduced-form responses", "residuals", "of one unit"),
    "exogenous": ("Responses", "one-period rises in exogenous series", "of one unit"),
}


def unit_words(transform: str | None, is_cumulated: bool) -> str:
    """Empty for a series in its own units."""
    transform = transform or "level"
    if is_cumulated and transform.endswith(("dlog", "diff")):
        factor = transform[:-4].rstrip("*")
        return (
            _LEVEL_UNITS.get(transform)
            or f"level, {transform[:-4] + 'log' if 'log' in transform else f'times {factor}'}"
        )
    return ", ".join(filter(None, [_UNITS.get(transform, transform), "cumulated" if is_cumulated else ""]))


def with_note(name: str, note: str) -> str:
    return f"{name} ({note})" if note else name


def percentages(levels: Iterable[float]) -> str:
    *first, last = (f"{100 * level:g}%" for level in sorted(levels))
    return f"{', '.join(first)} and {last}" if first else last


def levels_of(banded: Mapping[str, Any]) -> list[float]:
    return list(map(float, banded["intervals"] or ([banded["level"]] if banded["level"] else [])))


def nested_bounds(banded: Mapping[str, Any]) -> list[np.ndarray]:
    """The lower and upper bounds of each band in a record, the widest first."""
    several, sets = banded.get("intervals") or {}, banded.get("sets") or {}
    every = [several[level] for level in sorted(several, key=float, reverse=True)] or [banded]
    found = [np.array([own["lower"], own["upper"]], dtype=float) for own in every if banded["lower"] is not None]
    for bounds in found if banded.get("bands") == "robust" else ():  # JSON has null for infinity
        is_open = np.isnan(bounds) & ~np.isnan(np.array(banded["values"], dtype=float))
        bounds[0, is_open[0]], bounds[1, is_open[1]] = -np.inf, np.inf
    for bounds, level in zip(found, sorted(sets, key=float, reverse=True)):
        bounds[:, np.array(sets[level]["unbounded"], dtype=bool)] = [[-np.inf], [np.inf]]
    return found


def nested_gaps(banded: Mapping[str, Any]) -> list[np.ndarray]:
    """The same for the stretches that Anderson–Rubin sets leave out."""
    sets = sorted((banded.get("sets") or {}).items(), key=lambda item: -float(item[0]))
    return [np.array([own["gap_lower"], own["gap_upper"]], dtype=float) for _, own in sets]


def regime_words(paths: Record) -> str:
    return f" in regime {paths['regime']}" if paths.get("regime") else ""


def response_title(paths: Record) -> str:
    name, impulses, size = _TITLES[paths["impulse"]]
    if any(scaled := [paths["sizes"][j] for j in known_columns(paths)]):
        size = "of the sizes shown" if all(scaled) else f"{size} unless a size is shown"
    size += regime_words(paths)
    if len(paths["cumulated"]) == len(paths["variables"]):
        return f"Cumulated {name.lower().removeprefix('impulse ')} to {impulses} {size}"
    cumulated = f", with {', '.join(paths['cumulated'])} cumulated" if paths["cumulated"] else ""
    return f"{name} to {impulses} {size}{cumulated}"


def paths_of(result: Record) -> dict[str, Record]:
    """All the responses and variance shares of a result, by their keys, each as Paths.to_dict() has it."""
    shared = {key: result[key] for key in ("variables", "shocks", "level", "bands", "regime")}
    shared |= {"impulse": "structural", "conventions": result["conventions"]["bands"] or "", "warnings": []}
    shared |= {"is_posterior": result["impact_set"] is not None, "effective_draws": result["irf_effective_draws"]}
    levels = result["fevd_cumulated"] or []
    own = {
        "irf": {key: result[key] for key in ("cumulated", "units", "sizes")},
        "fevd": {"kind": "fevd", "cumulated": levels, "sizes": [""] * len(result["shocks"])},
    }
    own["irf"] |= {
        "sets": result["irf_sets"],
        "identified_set": result["identified_set"],
        "nonempty": result["nonempty"],
    }
    if result["bands"] in ("anderson-rubin", "robust"):
        own["fevd"] |= {"level": None, "bands": "none"}
    own["irf"]["kind"] = "cumulative" if result["cumulative"] else "irf"
    own["fevd"]["units"] = ["level" if name in levels else "" for name in result["variables"]]
    own["fevd"]["note"] = _UNCUMULATED if result["cumulated"] and not levels else ""
    found = {
        key: shared
        | facts
        | {"values": result[key]}
        | {part: result[f"{key}_{part}"] for part in ("se", "lower", "upper", "intervals")}
        for key, facts in own.items()
        if result[key]
    }
    return found | {key: result[key] for key in ("generalized_irf", "reduced_form_irf", "exogenous_irf") if result[key]}


def share_note(paths: Record) -> str:
    """What the title of a table or a plot of variance shares must add."""
    notes = [paths.get("note"), _MEDIANS if paths.get("is_posterior") else ""]
    return "; ".join(filter(None, notes))


def path_blocks(paths: Record) -> list[Block]:
    """Responses or variance shares at a few horizons."""
    values, known = paths["values"], known_columns(paths)
    variables, shocks = list(map(with_note, paths["variables"], paths["units"])), paths["shocks"]
    first = 1 if paths["kind"] == "fevd" else 0
    horizons = shown_horizons(first, len(values) - 1 + first)
    if first:
        rows: list[list[Text]] = [
            [variable if j == known[0] else "", shocks[j], *(fixed(_percent(values[h - 1][i][j]), 1) for h in horizons)]
            for i, variable in enumerate(variables)
            for j in known
        ]
        caption = with_note(
            f"Forecast error variance due to each shock{regime_words(paths)}, in per cent, by steps ahead",
            share_note(paths),
        )
        return [Table(caption, ["variable", "shock", *map(str, horizons)], rows, 2, "shares")]
    rows = []
    for j in known:
        labels = [shocks[j], f"({size})" if (size := paths["sizes"][j]) else "", *[""] * len(variables)]
        labels = labels if variables[1:] else [with_note(shocks[j], size)]
        for i, variable in enumerate(variables):
            cells = column_of_numbers([values[h][i][j] for h in horizons], 3)
            marked: list[Text] = [[cell, _mark(paths, h, i, j)] for cell, h in zip(cells, horizons)]
            rows.append([labels[i], variable, *marked])
    caption = f"{response_title(paths)}{': posterior medians' if paths.get('identified_set') else ''}, by horizon"
    if paths["lower"] is not None:
        caption += f" (* where the {100 * paths['level']:g}% band excludes zero)"
    label = "shock" if paths["impulse"] == "structural" else "impulse"
    table = Table(caption, [label, "variable", *(f"{h} " for h in horizons)], rows, 2, "responses" * (label == "shock"))
    return [table, *(_set_blocks(paths, variables, horizons) if paths.get("sets") else ())]


def _set_blocks(paths: Record, variables: list[str], horizons: Sequence[int]) -> list[Block]:
    levels, bounds, gaps = sorted(levels_of(paths)), nested_bounds(paths)[::-1], nested_gaps(paths)[::-1]
    rows: list[list[Text]] = []
    for j, i, h in product(known_columns(paths), range(len(variables)), horizons):
        labels = [paths["shocks"][j] if (i, h) == (0, 0) else "", "" if h else variables[i], str(h)]
        rows.append([*labels, *(_set_words(own[:, h, i, j], gap[:, h, i, j]) for own, gap in zip(bounds, gaps))])
    header = ["shock", "variable", "horizon", *(percentages([level]) for level in levels)]
    blocks: list[Block] = [Table("Anderson–Rubin sets", header, rows, 2)]
    for j in known_columns(paths):
        if wide := [level for level, own in zip(levels, bounds) if np.isinf(own[..., j]).any()]:
            cause = "at that level the data can't rule out that its instrument is irrelevant"
            blocks.append(Paragraph(f"The {percentages(wide)} sets of {paths['shocks'][j]} are unbounded: {cause}."))
    return blocks


def _set_words(bounds: np.ndarray, gap: np.ndarray) -> Text:
    if np.isnan(bounds).any():
        return "empty"
    (low, high), (start, end) = (
        column_of_numbers(np.nan_to_num(own, posinf=0, neginf=0).tolist(), 3) for own in (bounds, gap)
    )
    if np.isinf(bounds).any():
        return "unbounded: any value" if np.isnan(gap).any() else ["unbounded: all but ", start, " to ", end]
    return [low, " to ", high] if np.isnan(gap).any() else [low, " to ", start, ", or ", end, " to ", high]


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _mark(paths: Record, h: int, i: int, j: int) -> str:
    if sets := paths.get("sets"):
        start, end = (sets[max(sets, key=float)][key][h][i][j] for key in ("gap_lower", "gap_upper"))
        if start is not None and start < 0 < end:
            return "*"
    if paths["lower"] is None:
        return " "
    lower, upper = (paths[side][h][i][j] or 0 for side in ("lower", "upper"))
    row = paths["values"][h][i]
    if None in row:  # the identified shocks alone may all be zeros at this horizon
        row = [value for values in paths["values"] for value in values[i]]
    noise = ROUNDING * max(abs(value or 0) for value in row)
    return "*" if lower > noise or upper < -noise else " "
