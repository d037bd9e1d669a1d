"""The impulse responses as the explorer's page in the browser draws them, given as plain values for JSON.

A *chart* has a row for each variable and a column for each shock. Each *panel* in it has a line, perhaps a band, and
the range of its axis. A model that is not identified has no estimate. But if two of its shocks can be rotated into each
other, its panels have a line for each angle, and a slider shows that the responses change while the fit does not.
`paths` is the responses as a dict, with their values, bands, names and units. A *verdict* is the answer to whether a
model is identified, and a *repair* is a set of further restrictions that would identify it.
"""

from typing import Any

import numpy as np

from ..analysis.checking.verdict import Verdict, check
from ..analysis.dynamics.shown import warnings_about
from ..analysis.dynamics.views import responses_for_reading
from ..analysis.fitting import fit
from ..analysis.json_values import plain
from ..analysis.rotation import DEGREES, rotation
from ..model import Model
from ..report.assumptions.signs.results import set_bounds
from ..report.document import Record, number
from ..report.shown import left_out_of_paths, narrowed, shown_columns
from ..report.text.results.paths import levels_of, nested_bounds, percentages, response_title, with_note

_MOST_DRAWN = 8  # variables, and shocks
_USUAL_HORIZON = 20
_WAY_TO_ALL = 'For all, put shocks = "all" under [responses].'
_OFF_THE_CHART = 1e30  # stands for an infinite end of a band, which JSON can't hold


def responses(model: Model) -> Record:
    """The chart of a model's responses; or only a caption that says why there is none.

    An identified model shows its estimates. Any other shows how two of its shocks can be rotated, if they can.
    """
    if model.var.data is None:
        return {"caption": "Choose data, and the responses appear here."}
    verdict = check(model)
    return _estimated_chart(model) if verdict.identified else _rotation_chart(verdict)


def _estimated_chart(model: Model) -> Record:
    """The chart of an identified model's estimated responses, with one band, and the bounds of any identified set.

    The model is fitted here. Only the widest band is drawn, and only for the shocks that the fit shows: any
    targets, or else all that are identified or that sign restrictions confine to a set.
    """
    result = fit(model)
    irf = result.irf(bands=responses_for_reading(result)["bands"])
    paths = narrowed(irf.to_dict(), irf.shown)
    values = np.array(paths["values"], dtype=float)  # (horizon, variable, shock)
    # Each list holds one array (lower or upper, horizon, variable, shock), or none.
    bands = nested_bounds(paths)[:1]
    identified_sets = [set_bounds(paths["identified_set"])] if paths.get("identified_set") else []

    caption = response_title(paths)
    caption += f", with {percentages(levels_of(paths)[-1:])} {paths['bands']} bands." if bands else "."
    if identified_sets:
        caption += " Dotted lines bound the identified set."
    sample = result.stage.sample
    if sample is not None:  # the dates are shown, since a setting `sample` may be left over from other data
        caption += f" Sample: {sample.table.when(result.reduced_form.lags)} to {sample.table.when(-1)}."
    if paths["bands"] == "anderson-rubin":
        caption += " A set with a gap is drawn whole; the report shows the gap."

    sized_shocks = [with_note(paths["shocks"][j], paths["sizes"][j]) for j in shown_columns(paths) if paths["sizes"][j]]
    if sized_shocks:  # the page's headings have only the names
        caption += f" Sizes of the shocks: {', '.join(sized_shocks)}."

    all_warnings = [*result.warnings, *irf.warnings]
    warnings = warnings_about(irf.shown, all_warnings)
    left_out = left_out_of_paths(paths, _WAY_TO_ALL, len(all_warnings) - len(warnings))
    if left_out:
        caption += f" {left_out}"
    else:  # every shock is drawn, so no warning may go unseen
        warnings = all_warnings

    shocks = shown_columns(paths)[:_MOST_DRAWN]
    variables = range(min(model.n, _MOST_DRAWN))
    panels = [[_panel(values, bands, identified_sets, i, j) for j in shocks] for i in variables]
    return _chart(caption, paths, shocks, panels, warnings) | {"fit": _fit_words(result.log_likelihood)}


def _panel(values: np.ndarray, bands: list[np.ndarray], identified_sets: list[np.ndarray], i: int, j: int) -> Record:
    """The panel of variable i's response to shock j: its axis, its line, the edges of its identified set, and its band.

    `values` is (horizon, variable, shock). `bands` and `identified_sets` each hold one array or none, of shape (lower
    or upper, horizon, variable, shock). An infinite end of a band becomes a huge number, since JSON has no infinity.
    """
    line = values[:, i, j]
    band_bounds = [band[..., i, j] for band in bands]
    edges = [edge for bounds in identified_sets for edge in bounds[..., i, j]]
    drawable = [np.nan_to_num(bounds, nan=0, posinf=_OFF_THE_CHART, neginf=-_OFF_THE_CHART) for bounds in band_bounds]
    return _axis(line, *band_bounds, *edges) | {"line": line, "edges": edges, "band": drawable}


def _rotation_chart(verdict: Verdict) -> Record:
    """The chart for a model that is not identified: the responses to two shocks at each angle of their rotation.

    Every angle has the same likelihood, which shows the user why the data can't choose. If no pair of shocks can be
    rotated, there is only a caption.
    """
    model = verdict.model
    horizon = model.responses.get("horizon") or _USUAL_HORIZON
    levels = bool(model.responses.get("levels"))
    rotated = rotation(verdict, horizon, levels)
    if rotated is None:
        return {"caption": "The model is not identified, so it has no responses. Repair it first."}

    first, second = rotated.pair
    repair = "; ".join(map(model.in_own_terms, rotated.repair))
    caption = (
        f"These are not estimates. At every angle {model.shocks[first]} and {model.shocks[second]} meet the "
        f"restrictions, and fit the data equally well. Angle 0 is the repair {repair}."
    )
    if model.signs:
        caption += " The signs are not imposed."

    panels = []
    for i in range(min(model.n, _MOST_DRAWN)):
        by_shock = [rotated.responses[:, :, i, k] for k in range(2)]  # each (angle, horizon)
        panels.append([_axis(frames) | {"frames": frames, "band": [], "edges": []} for frames in by_shock])
    # Only the names and the units are needed from the fit at angle 0.
    paths = rotated.start.irf(horizon=0, bands="none", levels=levels).to_dict()
    angles = [
        {"degrees": degrees, "fit": _fit_words(log_likelihood)}
        for degrees, log_likelihood in zip(DEGREES, rotated.log_likelihoods)
    ]
    return _chart(caption, paths, list(rotated.pair), panels, warnings=[]) | {"angles": angles}


def _chart(caption: str, paths: Record, shocks: list[int], panels: list[Any], warnings: list[str]) -> Record:
    """Put a chart together for the page, with a label for each row and column from the names and units in `paths`.

    `panels` is a list by variable of lists by shock, and `shocks` has the positions of the shocks that are drawn.
    """
    if len(paths["variables"]) > _MOST_DRAWN:
        caption += f" Only the first {_MOST_DRAWN} variables and shocks are drawn."
    rows = list(map(with_note, paths["variables"], paths["units"]))[:_MOST_DRAWN]
    columns = [{"index": j, "name": paths["shocks"][j]} for j in shocks]
    return plain({"caption": caption, "rows": rows, "columns": columns, "panels": panels, "warnings": warnings})


def _axis(*arrays: np.ndarray) -> Record:
    """The range of a vertical axis that shows zero and all finite values of the arrays, and the labels of its ends."""
    finite = np.concatenate([[0.0], *(array[np.isfinite(array)] for array in arrays)])
    low, high = (finite.min(), finite.max()) if np.ptp(finite) else (-1.0, 1.0)
    rounding_error = 1e-9 * (high - low)
    ticks = [number(end, 2).text if abs(end) > rounding_error else "0" for end in (low, high)]
    return {"low": low, "high": high, "ticks": ticks}


def _fit_words(log_likelihood: float) -> str:
    """The line of text by which the page shows how well a model, or one angle of a rotation, fits the data."""
    return f"Log-likelihood: {log_likelihood:.4f}"
