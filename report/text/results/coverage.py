"""How often the bands held the truth in simulated samples."""

from math import sqrt

from ...document import Block, Paragraph, Record, Table, Text, fixed, known_columns, shown_horizons

KINDS = {"irf": "responses", "cumulative": "cumulated responses", "fevd": "variance shares"}
_ERRORS = {"gaussian": "Gaussian errors", "residual": "resampled residuals", "block": "blocks of the residuals"}


def chance_margin(coverage: Record) -> float:
    """Two standard errors of one cell's rate, if the band holds its level."""
    return 2 * sqrt(coverage["level"] * (1 - coverage["level"]) / (coverage["samples"] - coverage["failed"]))


def coverage_blocks(coverage: Record) -> list[Block]:
    values, free, horizons = coverage["values"], coverage["free"], coverage["horizons"]
    pairs = [(i, j) for j in known_columns(coverage) for i in range(len(coverage["variables"]))]
    _, h, i, j = min((values[h][i][j], h, i, j) for h in range(len(values)) for i, j in pairs)
    lead = (
        f"The {100 * coverage['level']:g}% {coverage['bands']} bands held the true {KINDS[coverage['kind']]} "
        f"{coverage['mean']:.0%} of the time. At worst it was {coverage['worst']:.0%}: {coverage['variables'][i]} "
        f"and the {coverage['shocks'][j]} shock at horizon {horizons[h]}."
    )
    method = (
        f"From {coverage['samples']} samples of the fitted model with {_ERRORS[coverage['errors']]}, at the same lags. "
        f"By chance a cell may be {100 * chance_margin(coverage):.0f} points off, and the worst of many more."
    )
    if coverage["failed"]:
        method += f" {coverage['failed']} samples could not be fitted, and are left out."
    shown = [horizons.index(h) for h in shown_horizons(horizons[0], horizons[-1])]
    rows: list[list[Text]] = []
    for i, j in pairs:
        rates = (fixed(100 * values[h][i][j] if free[h][i][j] else None, 0) for h in shown)
        rows.append([coverage["shocks"][j] if i == 0 else "", coverage["variables"][i], *rates])
    header = ["shock", "variable", *(str(horizons[h]) for h in shown)]
    table = Table("Coverage in per cent, by horizon (- where the restrictions fix the value)", header, rows, 2)
    return [Paragraph(lead, "lead"), Paragraph(method, "detail"), table]
