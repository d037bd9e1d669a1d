"""The identified set of the responses, and what holds over all of it."""

from collections.abc import Mapping
from itertools import groupby, product
from typing import Any

import numpy as np

from ....model import Model
from ....numeric.assumptions.signs.entangled import EntangledRotator
from ....numeric.assumptions.signs.scheme import SignScheme
from ...document import Block, Paragraph, Record, Table, Text, column_of_numbers, shown_horizons
from ...text.results.paths import nested_bounds, percentages, response_title, with_note


def sign_conventions(model: Model, scheme: SignScheme) -> dict[str, str]:
    source = scheme.posterior.source
    prior = f"The prior is flat for the reduced form ({source.freedom} degrees of freedom) and uniform for the "
    prior += f"rotations, of which a share of {scheme.acceptance:.3g} meets the signs."
    if isinstance(scheme.sets.rotator, EntangledRotator):
        prior += " The zeros can't be met one shock after another, so each uniform rotation is first moved to them."
    if source.equalities:
        prior += " The zeros restrict the covariance matrix, so it is fitted under them, as is each draw of it."
    if scheme.solution.method == "arw":
        share = scheme.draws.effective_share
        prior += f" With Arias, Rubio-Ramírez and Waggoner's weights, the effective sample is {share:.0%} of the draws."
    if model.structure.rank:
        prior += " β is held at its estimate."
    signs = "Shocks have unit variance. The impact matrix, the shocks, their history and point forecasts are those of "
    signs += "one admissible structure at the estimate, the nearest to the median responses."
    return {"estimator": "signs", "signs": signs, "errors": prior}


def set_bounds(found: Mapping[str, Any]) -> np.ndarray:
    """With the infinities that JSON lacks."""
    bounds = np.array([found["lower"], found["upper"]], dtype=float)
    own = bounds[..., found["columns"]]
    bounds[..., found["columns"]] = np.where(np.isnan(own), np.reshape([-np.inf, np.inf], (2, 1, 1, 1)), own)
    return bounds


def set_blocks(paths: Record) -> list[Block]:
    found, variables = paths["identified_set"], list(map(with_note, paths["variables"], paths["units"]))
    bounds, rows = set_bounds(found), list[list[Text]]()
    horizons = shown_horizons(0, bounds.shape[1] - 1)
    for j, i in product(found["columns"], range(len(variables))):
        ends = bounds[:, horizons, i, j]
        cells = column_of_numbers(np.nan_to_num(ends, posinf=0, neginf=0).ravel().tolist(), 3)
        words: list[Text] = [str(end) if np.isinf(end) else cell for end, cell in zip(ends.ravel(), cells)]
        shock = "" if i else with_note(paths["shocks"][j], paths["sizes"][j])
        rows += [[shock, variables[i], "upper", *words[len(horizons) :]], ["", "", "lower", *words[: len(horizons)]]]
    title = response_title(
        paths | {"values": [[[0 if j in found["columns"] else None for j in range(len(paths["shocks"]))]]]}
    )
    how = "exact" if found["exact"] else "from a search, and may be wider"
    caption = f"The identified set at the estimate ({how}): {title[0].lower()}{title[1:]}"
    return [Table(caption, ["shock", "variable", "bound", *map(str, horizons)], rows, 3), *_conclusions(paths, bounds)]


def _conclusions(paths: Record, bounds: np.ndarray) -> list[Block]:
    """The sign of each response: over the whole set; and where only a band says so."""
    bands, is_robust = nested_bounds(paths)[:1], paths.get("bands") == "robust"
    rows: list[list[Text]] = []
    for j, (i, variable) in product(paths["identified_set"]["columns"], enumerate(paths["variables"])):
        whole = _sides(bounds[..., i, j])
        banded = [_spans(np.where(is_robust | (whole == 0), _sides(own[..., i, j]), 0)) for own in bands]
        rows.append(["" if i else paths["shocks"][j], variable, _spans(whole), *banded])
    header = ["shock", "variable", "over the whole set"]
    found = "" if paths["identified_set"]["exact"] else " that the search found"
    note = f"These hold for every admissible structure{found} at the estimate. Robust bands add the sampling error."
    if bands:
        level = percentages([paths["level"]])
        header.append(f"in the {level} robust band" if is_robust else f"only in the {level} posterior band")
        note += "" if is_robust else " What only the posterior band shows rests on the prior for the rotations."
    table = Table("The horizons at which a response has one sign", header, rows, len(header))
    return [table, Paragraph(note, "detail")]


def signed_horizons(bounds: np.ndarray) -> str:
    return _spans(_sides(bounds))


def _sides(bounds: np.ndarray) -> np.ndarray:
    return (bounds[0] >= 0).astype(int) - (bounds[1] <= 0)


def _spans(sides: np.ndarray) -> str:
    runs = [(side, [h for h, _ in run]) for side, run in groupby(enumerate(sides), lambda own: own[1]) if side]
    words = [f"{'up' if side > 0 else 'down'} {run[0]}{f' to {run[-1]}' if run[1:] else ''}" for side, run in runs]
    return ", ".join(words[:4] + ["..."] * bool(words[4:])) or "none"
