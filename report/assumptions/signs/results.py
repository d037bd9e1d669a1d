"""What a fit says of its identified sets.

Signs admit many structures at the same reduced form. The *identified set* of a response is its range over all of them,
at the estimated reduced form. Its record has the bounds `lower` and `upper`, each (horizon, variable, shock); the
`columns`, or shocks, that have a set; and whether the bounds are `exact` or come from a search. A posterior band also
rests on the prior for the rotations, and a robust band doesn't. So these tables keep apart what holds over the whole
set and what only a band shows.

`result` is a fit, and `paths` and `responses` are its impulse responses, all as dicts. An *admissible structure* is an
impact matrix that gives the estimated covariance matrix and meets the signs and any zeros.
"""

from collections.abc import Mapping
from itertools import groupby, product
from operator import itemgetter
from typing import Any

import numpy as np

from ....model import Model
from ....numeric.assumptions.signs.entangled import EntangledRotator
from ....numeric.assumptions.signs.scheme import SignScheme
from ...document import Block, Inline, Paragraph, Record, Table, Text, column_of_numbers, listing, shown_horizons
from ...text.results.paths import nested_bounds, percentages, response_title, variable_labels, with_note
from ..interface import Conventions

_NO_HORIZONS = "none"
_MOST_SPANS = 4  # that fit a cell of a table


def sign_conventions(model: Model, scheme: SignScheme) -> dict[str, str]:
    """How a set-identified model was estimated, in words: which structure is reported, and what the prior is.

    A summary prints these words at its end. They are under the keys `estimator`, `signs` and `errors`, as for a point
    estimate, and the prior stands in place of the standard errors.
    """
    reduced_posterior = scheme.posterior.reduced_posterior
    prior = (
        f"The prior is flat for the reduced form ({reduced_posterior.degrees_of_freedom} degrees of freedom) "
        f"and uniform for the rotations, of which a share of {scheme.acceptance:.3g} meets the signs."
    )
    if isinstance(scheme.sets.rotator, EntangledRotator):
        prior += " The zeros can't be met one shock after another, so each uniform rotation is first moved to them."
    if reduced_posterior.equalities:
        prior += " The zeros restrict the covariance matrix, so it is fitted under them, as is each draw of it."
    if scheme.solution.method == "arw":  # the draws have importance weights
        share = scheme.draws.effective_share
        prior += f" With Arias, Rubio-Ramírez and Waggoner's weights, the effective sample is {share:.0%} of the draws."
    if model.structure.rank:  # a VECM, with cointegrating vectors β
        prior += " β is held at its estimate."
    signs = (
        "Shocks have unit variance. The impact matrix, the shocks, their history and point forecasts are those of "
        "one admissible structure at the estimate, the nearest to the median responses."
    )
    return Conventions(estimator="signs", signs=signs, errors=prior)._asdict()


def set_bounds(identified_set: Mapping[str, Any]) -> np.ndarray:
    """The lower and upper bounds of an identified set, as one array of shape (2, horizon, variable, shock).

    JSON has null for an infinite bound, so those are restored. Shocks that have no set stay nan.
    """
    bounds = np.array([identified_set["lower"], identified_set["upper"]], dtype=float)
    shocks = identified_set["columns"]
    infinities = np.reshape([-np.inf, np.inf], (2, 1, 1, 1))
    stated = bounds[..., shocks]
    bounds[..., shocks] = np.where(np.isnan(stated), infinities, stated)
    return bounds


def impact_set_blocks(result: Record) -> list[Block]:
    """A table of the bounds of each impact, beside its value in the one structure that the fit reports."""
    impact_set = result["impact_set"]
    rows: list[list[Text]] = []
    for j, (i, variable) in product(impact_set["columns"], enumerate(result["variables"])):
        shock = result["shocks"][j] if i == 0 else ""
        values = (impact_set["lower"][0][i][j], impact_set["upper"][0][i][j], result["impact"][i][j])
        rows.append([shock, variable, *column_of_numbers(values, 3)])
    caption = "The identified set of the impacts of one standard deviation"
    if not impact_set["exact"]:
        caption += ", by a search"
    return [Table(caption, ["shock", "variable", "lower", "upper", "one structure"], rows, labels=2)]


def set_blocks(paths: Record) -> list[Block]:
    """A table of the identified set of the responses, and one of the horizons at which each response has one sign."""
    bounds = set_bounds(paths["identified_set"])
    return [_bounds_table(paths, bounds), *_sign_blocks(paths, bounds)]


def _bounds_table(paths: Record, bounds: np.ndarray) -> Table:
    """The upper and lower bound of each response at a few horizons. `bounds` is (2, horizon, variable, shock)."""
    identified_set = paths["identified_set"]
    horizons = shown_horizons(0, bounds.shape[1] - 1)
    rows: list[list[Text]] = []
    for j, (i, variable) in product(identified_set["columns"], enumerate(variable_labels(paths))):
        ends = bounds[:, horizons, i, j].ravel()  # the lower bounds, then the upper ones
        numbers = column_of_numbers(np.nan_to_num(ends, posinf=0, neginf=0).tolist(), 3)
        cells: list[Text] = [str(end) if np.isinf(end) else number for end, number in zip(ends, numbers)]
        shock = with_note(paths["shocks"][j], paths["sizes"][j]) if i == 0 else ""
        rows.append([shock, variable, "upper", *cells[len(horizons) :]])
        rows.append(["", "", "lower", *cells[: len(horizons)]])

    title = response_title(paths, sorted(identified_set["columns"]))
    how = "exact" if identified_set["exact"] else "from a search, and may be wider"
    caption = f"The identified set at the estimate ({how}): {title[0].lower()}{title[1:]}"
    return Table(caption, ["shock", "variable", "bound", *map(str, horizons)], rows, labels=3)


def _sign_blocks(paths: Record, bounds: np.ndarray) -> list[Block]:
    """A table of the horizons at which each response has one sign over the whole set, and a note on how to read it.

    If there are bands, a last column does the same for the widest. For a posterior band it lists only the horizons at
    which the set itself leaves the sign open, because those conclusions rest on the prior.
    """
    bands = nested_bounds(paths)
    is_robust = paths.get("bands") == "robust"
    rows: list[list[Text]] = []
    for j, (i, variable) in product(paths["identified_set"]["columns"], enumerate(paths["variables"])):
        shock = paths["shocks"][j] if i == 0 else ""
        set_signs = _signs_of(bounds[..., i, j])
        row: list[Text] = [shock, variable, _signed_horizons(set_signs)]
        if bands:
            band_signs = _signs_of(bands[0][..., i, j])
            if not is_robust:
                band_signs = np.where(set_signs == 0, band_signs, 0)
            row.append(_signed_horizons(band_signs))
        rows.append(row)

    header = ["shock", "variable", "over the whole set"]
    note = f"These hold for every {_admissible_structure(paths)} at the estimate. Robust bands add the sampling error."
    if bands and is_robust:
        header.append(f"in the {percentages([paths['level']])} robust band")
    elif bands:
        header.append(f"only in the {percentages([paths['level']])} posterior band")
        note += " What only the posterior band shows rests on the prior for the rotations."
    table = Table("The horizons at which a response has one sign", header, rows, labels=len(header))
    return [table, Paragraph(note, "detail")]


def direction_line(responses: Record, shock: int) -> Text:
    """A finding on one shock: the variables that it moves in one direction over its whole set, and when.

    It is one of the lines that open a report. An example is "In every admissible structure at the estimate, the policy
    shock moves rate (up 0 to 3) and prices (down 0 to 5), by horizon."
    """
    bounds = set_bounds(responses["identified_set"])
    spans = {
        variable: _signed_horizons(_signs_of(bounds[..., i, shock]))
        for i, variable in enumerate(responses["variables"])
    }
    signed = [f"{variable} ({horizons})" for variable, horizons in spans.items() if horizons != _NO_HORIZONS]
    unsigned = [variable for variable, horizons in spans.items() if horizons == _NO_HORIZONS]

    scope = _admissible_structure(responses)
    line: list[Inline] = [f"In every {scope} at the estimate, the {responses['shocks'][shock]} shock moves "]
    if not signed:
        return [*line, "no variable in one direction."]
    line += [*listing(signed, 8), ", by horizon."]
    if unsigned:
        line += [" The signs leave open the direction of ", *listing(unsigned, 8), "."]
    return line


def _admissible_structure(paths: Record) -> str:
    """The words that follow "every" in a claim about the whole identified set.

    If the bounds come from a numerical search, the words limit the claim to the structures that the search found.
    """
    if paths["identified_set"]["exact"]:
        return "admissible structure"
    return "admissible structure that the search found"


def _signs_of(bounds: np.ndarray) -> np.ndarray:
    """The sign that a response has throughout its bounds, at each horizon. `bounds` has the shape (2, horizon).

    It is +1 where the interval is at or above zero, and −1 where it is at or below. It is 0 where the interval has both
    signs, or is the single point zero.
    """
    is_never_negative = bounds[0] >= 0
    is_never_positive = bounds[1] <= 0
    return is_never_negative.astype(int) - is_never_positive.astype(int)


def _signed_horizons(signs: np.ndarray) -> str:
    """The horizons at which a response is up or down, as words such as "up 0 to 3, down 8"; or "none".

    `signs` has +1, −1 or 0 for each horizon, where 0 means that the sign is open.
    """
    spans = []
    for sign, run in groupby(enumerate(signs), key=itemgetter(1)):
        if sign == 0:
            continue
        horizons = [horizon for horizon, _ in run]
        direction = "up" if sign > 0 else "down"
        span = f"{direction} {horizons[0]}"
        if len(horizons) > 1:
            span += f" to {horizons[-1]}"
        spans.append(span)
    if len(spans) > _MOST_SPANS:
        spans = [*spans[:_MOST_SPANS], "..."]
    return ", ".join(spans) or _NO_HORIZONS
