"""The responses as the page draws them: panels of lines and bands, and for a rotation a frame for each angle."""

from typing import Any

import numpy as np

from ..analysis.checking.verdict import Verdict, check
from ..analysis.fitting import fit
from ..analysis.json_values import plain
from ..analysis.rotation import DEGREES, rotation
from ..model import Model
from ..report.assumptions.signs.results import set_bounds
from ..report.document import Record, known_columns, number
from ..report.text.results.paths import levels_of, nested_bounds, percentages, response_title, with_note

LARGEST, HORIZON = 8, 20


def responses(model: Model) -> Record:
    if model.var.data is None:
        return {"caption": "Choose data, and the responses appear here."}
    verdict = check(model)
    if not verdict.identified:
        return _turning(verdict)
    result = fit(model)
    irf = result.irf()
    paths = irf.to_dict()
    values, bands = np.array(paths["values"], dtype=float), nested_bounds(paths)[:1]
    edges = [set_bounds(paths["identified_set"])] if paths.get("identified_set") else []
    caption = response_title(paths) + (
        f", with {percentages(levels_of(paths)[-1:])} {paths['bands']} bands." if bands else "."
    )
    caption += " Dotted lines bound the identified set." if edges else ""
    if sample := result.stage.sample:  # a `sample` that was set for other data still holds
        caption += f" Sample: {sample.table.when(result.reduced_form.lags)} to {sample.table.when(-1)}."
    shocks = (paths["identified_set"]["columns"] if edges else known_columns(paths))[:LARGEST]
    panels = [
        [
            _scale(values[:, i, j], *(own[..., i, j] for own in (*bands, *edges)))
            | {"line": values[:, i, j], "edges": [own for edge in edges for own in edge[..., i, j]]}
            | {"band": [np.nan_to_num(own[..., i, j], nan=0, posinf=1e30, neginf=-1e30) for own in bands]}
            for j in shocks
        ]
        for i in range(min(model.n, LARGEST))
    ]
    warnings = [*result.warnings, *irf.warnings]
    if paths["bands"] == "anderson-rubin":
        caption += " A set with a gap is drawn whole; the report shows the gap."
    return _chart(caption, paths, shocks, panels, warnings) | {"fit": _fit_words(result.log_likelihood)}


def _turning(verdict: Verdict) -> Record:
    model = verdict.model
    horizon, levels = model.responses.get("horizon") or HORIZON, bool(model.responses.get("levels"))
    if (found := rotation(verdict, horizon, levels)) is None:
        return {"caption": "The model is not identified, so it has no responses. Repair it first."}
    first, second = (model.shocks[j] for j in found.pair)
    caption = f"These are not estimates. At every angle {first} and {second} meet the restrictions, and fit the data "
    caption += f"equally well. Angle 0 is the repair {'; '.join(map(model.in_own_terms, found.repair))}."
    caption += " The signs are not imposed." if model.signs else ""
    panels = [
        [_scale(own := found.responses[:, :, i, k]) | {"frames": own, "band": [], "edges": []} for k in range(2)]
        for i in range(min(model.n, LARGEST))
    ]
    paths = found.start.irf(0, "none", levels=levels).to_dict()
    angles = [{"degrees": own, "fit": _fit_words(value)} for own, value in zip(DEGREES, found.log_likelihoods)]
    return _chart(caption, paths, list(found.pair), panels, []) | {"angles": angles}


def _chart(caption: str, paths: Record, shocks: list[int], panels: list[Any], warnings: list[str]) -> Record:
    if len(paths["variables"]) > LARGEST:
        caption += f" Only the first {LARGEST} variables and shocks are drawn."
    rows = list(map(with_note, paths["variables"], paths["units"]))[:LARGEST]
    columns = [{"index": j, "name": paths["shocks"][j]} for j in shocks]
    return plain({"caption": caption, "rows": rows, "columns": columns, "panels": panels, "warnings": warnings})


def _scale(*arrays: np.ndarray) -> Record:
    finite = np.concatenate([[0.0], *(own[np.isfinite(own)] for own in arrays)])
    low, high = (finite.min(), finite.max()) if np.ptp(finite) else (-1.0, 1.0)
    return {
        "low": low,
        "high": high,
        "ticks": [number(own, 2).text if abs(own) > 1e-9 * (high - low) else "0" for own in (low, high)],
    }


def _fit_words(log_likelihood: float) -> str:
    return f"Log-likelihood: {log_likelihood:.4f}"
