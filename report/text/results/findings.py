"""The half page that a report opens with."""

import numpy as np

from ....model.errors import counted
from ...assumptions.signs.results import set_bounds, signed_horizons
from ...assumptions.signs.verdict import is_set
from ...document import Block, Inline, Paragraph, Record, Text, known_columns, listing, number
from ..causes import cause_lines, repair_lines
from ..reduced_restrictions import fails_on_beta, relation_lines
from ..uniqueness import global_lines
from ..verdict import headline
from .diagnostics import failure_line
from .estimates import overidentification_blocks
from .paths import paths_of, with_note

_MOST_SHOCKS = 6


def finding_blocks(verdict: Record, result: Record | None) -> list[Block]:
    lines: list[Text] = []
    if fails_on_beta(verdict):
        lines += relation_lines(verdict)
    elif not verdict["identified"]:
        lines += [*cause_lines(verdict)[:2], *repair_lines(verdict)]
    elif not is_set(verdict):
        lines += global_lines(verdict)[:1]
    blocks: list[Block] = [Paragraph(headline(verdict), "lead"), *(Paragraph(line, "detail") for line in lines)]
    if result is None:
        return blocks + [Paragraph(warning, "warning") for warning in verdict["warnings"]]
    blocks += warning_blocks(result)
    if reduced := result["reduced_form"]:
        form = "VAR" if result["rank"] is None else f"VECM of rank {result['rank']}"
        span = f"{reduced['first']} to {reduced['last']} ({result['nobs']} observations)"
        blocks.append(Paragraph(f"The estimates are from a {form} with {counted(result['lags'], 'lag')}, over {span}."))
    blocks += overidentification_blocks(result)[:1]
    blocks += [Paragraph(line, "detail") for line in _shock_lines(result)]
    return blocks + ([Paragraph(f"Diagnostics. {failure_line(own)}")] if (own := result["diagnostics"]) else [])


def warning_blocks(result: Record) -> list[Block]:
    return [Paragraph(warning, "warning") for warning in result["warnings"]]


def _shock_lines(result: Record) -> list[Text]:
    paths = paths_of(result)
    if "irf" not in paths:
        return []
    irf = paths["irf"]
    if found := irf["identified_set"]:
        return [_set_line(irf, j) for j in found["columns"][:_MOST_SHOCKS]]
    return [_peak_line(irf, paths["fevd"], j) for j in known_columns(irf)[:_MOST_SHOCKS] if "fevd" in paths]


def _peak_line(irf: Record, fevd: Record, j: int) -> Text:
    """The variable is chosen by its share, which has no units."""
    shares = np.nan_to_num(np.array(fevd["values"][-1], dtype=float)[:, j])
    i = int(shares.argmax())
    h = int(np.abs(np.nan_to_num(np.array(irf["values"], dtype=float)[:, i, j])).argmax())
    shock = f"the {irf['shocks'][j]} shock ({irf['sizes'][j] or 'one standard deviation'})"
    line: list[Inline] = [f"{shock[0].upper()}{shock[1:]} matters most for "]
    line += [f"{with_note(irf['variables'][i], irf['units'][i])}: {shares[i]:.0%} of its forecast error variance "]
    line += [f"at horizon {len(fevd['values'])}, with a largest response of ", number(irf["values"][h][i][j], 3)]
    line.append(f" at horizon {h}" if h else " on impact")
    ends = [irf[key] and irf[key][h][i][j] for key in ("lower", "upper")]
    if None not in ends and ends[0] != ends[1]:
        line += [
            f" ({100 * irf['level']:g}% {irf['bands']} band: ",
            number(ends[0], 3),
            " to ",
            number(ends[1], 3),
            ")",
        ]
    return [*line, "."]


def _set_line(irf: Record, j: int) -> Text:
    bounds = set_bounds(irf["identified_set"])
    spans = {name: signed_horizons(bounds[..., i, j]) for i, name in enumerate(irf["variables"])}
    signed = [f"{name} ({own})" for name, own in spans.items() if own != "none"]
    unsigned = [name for name, own in spans.items() if own == "none"]
    scope = "admissible structure" + ("" if irf["identified_set"]["exact"] else " that the search found")
    line: list[Inline] = [f"In every {scope} at the estimate, the {irf['shocks'][j]} shock moves "]
    line += [*listing(signed, 8), ", by horizon."] if signed else ["no variable in one direction."]
    return line + (
        [" The signs leave open the direction of ", *listing(unsigned, 8), "."] if signed and unsigned else []
    )
