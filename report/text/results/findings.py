"""The half page that a report opens with: the verdict, the warnings, and a line on each of the first few shocks.

`verdict` is the outcome of checking whether the model is identified, and `result` is a fit. Both are dicts, and so are
the impulse responses `irf` and the variance shares `fevd`, which have their `values` by (horizon, variable, shock).
"""

import numpy as np

from ....model.errors import counted
from ...assumptions.registry import assumptions_in
from ...document import Block, Inline, Paragraph, Record, Text, number, paragraphs
from ...shown import left_out_blocks, shown_columns, shown_warnings
from ..causes import cause_lines, repair_lines
from ..reduced_restrictions import fails_on_beta, relation_lines
from ..uniqueness import global_lines
from ..verdict import headline
from .diagnostics import failure_line
from .paths import paths_of, with_note
from .structure import overidentification_blocks

# So that the findings keep to half a page.
_MOST_SHOCKS = 6
_MOST_CAUSES = 2


def finding_blocks(verdict: Record, result: Record | None) -> list[Block]:
    """The findings of a report. Without a `result` they are only those of the verdict."""
    blocks: list[Block] = [Paragraph(headline(verdict), "lead"), *paragraphs(_verdict_lines(verdict), "detail")]
    if result is None:
        return blocks + paragraphs(verdict["warnings"], "warning")

    blocks += warning_blocks(result)
    reduced = result["reduced_form"]
    if reduced:
        form = "VAR" if result["rank"] is None else f"VECM of rank {result['rank']}"
        span = f"{reduced['first']} to {reduced['last']} ({result['nobs']} observations)"
        blocks.append(Paragraph(f"The estimates are from a {form} with {counted(result['lags'], 'lag')}, over {span}."))
    blocks += overidentification_blocks(result)[:1]  # the valid test, without any figure for comparison
    blocks += paragraphs(_shock_lines(result), "detail")
    if result["diagnostics"]:
        blocks.append(Paragraph(f"Diagnostics. {failure_line(result['diagnostics'])}"))
    return blocks


def warning_blocks(result: Record) -> list[Block]:
    """What must stand before a fit's estimates: a paragraph for each warning, and a line on any shocks left out."""
    return [*paragraphs(shown_warnings(result), "warning"), *left_out_blocks(result)]


def _verdict_lines(verdict: Record) -> list[Text]:
    """The few lines under the headline: why the model fails and how to mend it, or whether it is globally identified.

    If a VECM's cointegrating vectors β are not identified, the lines are about that alone.
    """
    if fails_on_beta(verdict):
        return relation_lines(verdict)
    if not verdict["identified"]:
        return [*cause_lines(verdict)[:_MOST_CAUSES], *repair_lines(verdict)]
    return global_lines(verdict)[:1]


def _shock_lines(result: Record) -> list[Text]:
    """A line on the effects of each of the first few shocks that are shown, which usually gives its peak response.

    An assumption may give its own lines instead, as signs do, under which a response is a set and not a point.
    """
    paths = paths_of(result)
    if "irf" not in paths:
        return []
    for assumption in assumptions_in(result["identification"]):
        lines = assumption.finding_lines(paths["irf"])
        if lines:
            return lines[:_MOST_SHOCKS]
    if "fevd" not in paths:
        return []
    return [_peak_line(paths["irf"], paths["fevd"], shock) for shock in shown_columns(paths["irf"])[:_MOST_SHOCKS]]


def _peak_line(irf: Record, fevd: Record, j: int) -> Text:
    """A sentence on the variable that shock j matters most for, with that variable's largest response to it.

    The variable is chosen by the shock's share in its forecast error variance, because shares have no units.
    """
    final_shares = np.nan_to_num(np.array(fevd["values"][-1], dtype=float)[:, j])
    i = int(final_shares.argmax())
    responses = np.nan_to_num(np.array(irf["values"], dtype=float)[:, i, j])
    peak = int(np.abs(responses).argmax())

    size = irf["sizes"][j] or "one standard deviation"
    variable = with_note(irf["variables"][i], irf["units"][i])
    line: list[Inline] = [
        f"The {irf['shocks'][j]} shock ({size}) matters most for ",
        f"{variable}: {final_shares[i]:.0%} of its forecast error variance ",
        f"at horizon {len(fevd['values'])}, with a largest response of ",
        number(irf["values"][peak][i][j], 3),
        f" at horizon {peak}" if peak else " on impact",
    ]
    return [*line, *_band_words(irf, peak, i, j), "."]


def _band_words(irf: Record, h: int, i: int, j: int) -> list[Inline]:
    """The band of the response of variable i to shock j at horizon h, as in " (90% bootstrap band: 0.100 to 0.500)".

    There are no words if the response has no band, or one that is unbounded or a single point.
    """
    if irf["lower"] is None or irf["upper"] is None:
        return []
    lower = irf["lower"][h][i][j]
    upper = irf["upper"][h][i][j]
    if lower is None or upper is None or lower == upper:
        return []
    return [f" ({100 * irf['level']:g}% {irf['bands']} band: ", number(lower, 3), " to ", number(upper, 3), ")"]
