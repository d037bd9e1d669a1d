"""The summary of a fit, as `svarid run` prints it.

`result` is the record of `Result.to_dict()`, whose keys docs/notation.md lists. Its `identification`, called the
*verdict*, says whether the model is identified. The summary gives that and the warnings first, so that nobody reads an
estimate without them. A *block* is a heading, a paragraph, a table or a like part of a document.
"""

from ...document import Block, Heading, Paragraph, Record, Section, Table, Text, paragraphs, parts, with_headings
from ...shown import shown_in_history
from ..status import is_set_identified
from ..uniqueness import global_lines
from ..verdict import family_lines, headline, set_lines
from .coverage import coverage_blocks, coverage_of
from .diagnostics import diagnostic_blocks, failure_line
from .findings import warning_blocks
from .functions import function_blocks
from .histories import contribution_blocks
from .reduced_form import reduced_form_blocks
from .response_tables import dynamics_blocks
from .scenarios import scenario_blocks
from .structure import equivalent_blocks, structure_blocks

_MOST_ROWS = 64  # of a table of responses in the usual summary: those of eight variables


def summary_blocks(result: Record, full: bool = False) -> list[Block]:
    """The whole summary. Unless it is `full`, the diagnostics and each long table of responses get only a line."""
    verdict = result["identification"]
    coverage = coverage_of(result)
    opening: list[Block] = [
        Heading(summary_title(result)),
        Paragraph(headline(verdict), "lead"),
        *paragraphs([*family_lines(verdict), *_uniqueness_lines(result)], "detail"),
        *warning_blocks(result),
    ]
    sections = [
        Section("Reduced form", reduced_form_blocks(result)),
        Section("Structural estimates", [*structure_blocks(result), *equivalent_blocks(result)]),
        Section("Dynamics", [block if full else _abridged(block) for block in dynamics_blocks(result)]),
        Section("Functions", named_function_blocks(result)),
        Section("Coverage", coverage_blocks(coverage) if coverage else []),
        Section("Scenarios", scenario_blocks(result)),
        Section("History", history_blocks(result)),
        Section("Diagnostics", _diagnostics(result["diagnostics"], full)),
        Section("Conventions", convention_blocks(result)),
    ]
    return opening + with_headings(sections, level=2)


def named_function_blocks(result: Record) -> list[Block]:
    """The table of each function in the model's [functions], or the reason why it has none.

    Their warnings stand with the fit's. A note on the bands that several functions share is given once, after the last.
    """
    blocks: list[Block] = []
    for function in (result["functions"] or {}).values():
        if function["reason"]:
            blocks.append(Paragraph(function["reason"]))
        else:
            blocks += function_blocks(function, with_warnings=False)
    return [block for k, block in enumerate(blocks) if isinstance(block, Table) or block not in blocks[k + 1 :]]


def history_blocks(result: Record) -> list[Block]:
    """The table of each shown shock's largest contributions, if the run asked for a historical decomposition."""
    history = result["history"]
    return contribution_blocks(history, shown_in_history(history, result)) if history else []


def summary_title(result: Record) -> str:
    """The title of a summary: the user's own, or else one such as "Structural VAR (AB-model)"."""
    return result["title"] or f"Structural VAR ({result['kind']}-model)"


def _abridged(block: Block) -> Block:
    """A block as the short summary shows it: unchanged, or if it is a long table, a line that says how to see it."""
    if not isinstance(block, Table) or len(block.rows) <= _MOST_ROWS:
        return block
    return Paragraph([*parts(block.caption), f": {len(block.rows)} rows, which --full shows and --out saves."])


def _diagnostics(diagnostics: Record | None, full: bool) -> list[Block]:
    """The tables of the diagnostics if the summary is `full`, and otherwise one line on those that fail."""
    if diagnostics is None:
        return []
    if full:
        return diagnostic_blocks(diagnostics)
    return [Paragraph(f"{failure_line(diagnostics)} --full, or full=True, shows the tables.")]


def _uniqueness_lines(result: Record) -> list[Text]:
    """Lines on global identification: whether other values of A and B fit as well as the estimate.

    The verdict says what holds for almost all data. `result["equivalent"]` has the `count` of structures that were
    found for these data, and whether that count is `complete`. A sentence on it is added where it tells something new.
    A set-identified model gets the lines on its sets instead.
    """
    verdict = result["identification"]
    if is_set_identified(verdict):
        return set_lines(verdict)
    equivalent = result["equivalent"]
    lines = global_lines(verdict)
    targets_are_unique = verdict["global"]["targets"] == "unique"
    has_others = equivalent["count"] > 1
    if verdict["global"]["verdict"] == "unique" and has_others:
        return [*lines, "These data are an exception."]
    misses_sample_covariance = result["exact_fit"] is False  # it is None for an over-identified model
    if targets_are_unique or has_others or misses_sample_covariance:
        return lines
    if equivalent["complete"]:
        return [*lines, "These data admit only this one."]
    return [*lines, "No other was found for these data."]


def convention_blocks(result: Record) -> list[Block]:
    """A note on the divisor of the covariance matrix, the signs of the shocks, the standard errors and the bands.

    It ends a summary, so that its numbers can be compared with those of other programs.
    """
    sentences = [result["conventions"][key] for key in ("divisor", "signs", "errors", "bands")]
    return [Paragraph(" ".join(sentence for sentence in sentences if sentence), "note")]
