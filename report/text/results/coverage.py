"""How often the bands held the truth, in samples that were simulated from the fitted model.

`coverage` is the record of such a study. Its `values` are the rates by (horizon, variable, shock). `free` has the same
shape, and is false where the restrictions fix the response, so that there is nothing to cover. `level` is the
nominal level of the bands. Of the simulated `samples`, the number `failed` could not be fitted.
"""

from math import sqrt

import numpy as np

from ...document import Block, Paragraph, Record, Table, Text, fixed, shown_horizons
from ...shown import narrowed, shown_columns

_KINDS = {"irf": "responses", "cumulative": "cumulated responses", "fevd": "variance shares"}
_ERRORS = {"gaussian": "Gaussian errors", "residual": "resampled residuals", "block": "blocks of the residuals"}


def coverage_of(result: Record) -> Record | None:
    """The record of any coverage study in the record of a fit, narrowed to the shocks that the fit shows."""
    return narrowed(result["coverage"], result["shown_shocks"]) if result["coverage"] else None


def chance_margin(coverage: Record) -> float:
    """How far a simulated rate of coverage may be from the nominal level p by chance alone.

    It is two binomial standard errors, 2·√(p(1 − p)/N), for N fitted samples. The text and the plot both show it.
    """
    level = coverage["level"]
    fitted_count = coverage["samples"] - coverage["failed"]
    return 2 * sqrt(level * (1 - level) / fitted_count)


def coverage_blocks(coverage: Record) -> list[Block]:
    """The mean and the worst rate of coverage, how the study was made, and a table of the rates."""
    method = (
        f"From {coverage['samples']} samples of the fitted model with {_ERRORS[coverage['errors']]}, at the same lags. "
        f"By chance a cell may be {100 * chance_margin(coverage):.0f} points off, and the worst of many more."
    )
    if coverage["failed"]:
        method += f" {coverage['failed']} samples could not be fitted, and are left out."
    return [Paragraph(_outcome(coverage), "lead"), Paragraph(method, "detail"), _rate_table(coverage)]


def _variable_shock_pairs(coverage: Record) -> list[tuple[int, int]]:
    """The positions (variable, shock) of all responses to the shocks shown, shock by shock.

    They are the rows of the table of coverage, and the responses among which the worst is sought.
    """
    return [(i, j) for j in shown_columns(coverage) for i in range(len(coverage["variables"]))]


def _outcome(coverage: Record) -> str:
    """Two sentences: the mean rate of coverage, and the lowest rate with the response at which it occurs.

    Both are over the shocks shown. The mean leaves out the responses that the restrictions fix.
    """
    rates = coverage["values"]
    pairs = _variable_shock_pairs(coverage)
    worst, h, i, j = min((rates[h][i][j], h, i, j) for h in range(len(rates)) for i, j in pairs)
    shown = shown_columns(coverage)
    is_free = np.array(coverage["free"], dtype=bool)[..., shown]
    free_rates = np.array(rates, dtype=float)[..., shown][is_free]
    mean = free_rates.mean() if free_rates.size else 1
    return (
        f"The {100 * coverage['level']:g}% {coverage['bands']} bands held the true {_KINDS[coverage['kind']]} "
        f"{mean:.0%} of the time. At worst it was {worst:.0%}: {coverage['variables'][i]} "
        f"and the {coverage['shocks'][j]} shock at horizon {coverage['horizons'][h]}."
    )


def _rate_table(coverage: Record) -> Table:
    """The rates in per cent at a few horizons, with a row for each shock and variable."""
    all_horizons = coverage["horizons"]
    horizons = shown_horizons(all_horizons[0], all_horizons[-1])
    positions = [all_horizons.index(horizon) for horizon in horizons]
    rows: list[list[Text]] = []
    for i, j in _variable_shock_pairs(coverage):
        shock = coverage["shocks"][j] if i == 0 else ""
        rates = [100 * coverage["values"][h][i][j] if coverage["free"][h][i][j] else None for h in positions]
        rows.append([shock, coverage["variables"][i], *(fixed(rate, 0) for rate in rates)])
    caption = "Coverage in per cent, by horizon (- where the restrictions fix the value)"
    return Table(caption, ["shock", "variable", *map(str, horizons)], rows, labels=2)
