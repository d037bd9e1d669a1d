"""The parts of a whole report: its sections, their order, and its references.

A report is gathered as a dict of blocks by the name of each section. The user may choose some of the sections, and
those that hold anything are then put under their headings.

A *block* is a paragraph, a table, a figure or a like part of a document. `result` is a fit, as a dict.
"""

from collections.abc import Mapping, Sequence

from ..model import ReportError
from .document import Block, Figure, Paragraph, Record, Section, paragraphs, with_headings
from .figures import coverage_figures, function_figures, history_figures, result_figures, scenario_figures
from .formats.terminal import plain
from .text.results.coverage import coverage_blocks, coverage_of
from .text.results.diagnostics import diagnostic_blocks
from .text.results.reduced_form import reduced_form_blocks, structural_form_blocks
from .text.results.response_tables import dynamics_blocks
from .text.results.scenarios import scenario_blocks
from .text.results.structure import equivalent_blocks, structure_blocks
from .text.results.summary import convention_blocks, history_blocks, named_function_blocks

# The name and the title of each, in the order of a report.
SECTIONS = {
    "findings": "Findings",
    "identification": "Identification",
    "reduced-form": "The reduced form",
    "structure": "The structure",
    "dynamics": "Dynamics",
    "functions": "Functions",
    "coverage": "Coverage",
    "scenarios": "Scenarios",
    "history": "History",
    "diagnostics": "Diagnostics",
    "conventions": "Conventions",
}

# Keyed by how the text cites them.
REFERENCES = {
    "Bacchiocchi and Lucchetti": "Bacchiocchi, E. and R. Lucchetti (2016). Structure-based SVAR identification. "
    "Working paper.",
    "Fackler": "Fackler, P. L. (1988). Vector autoregressive techniques for structural analysis. Faculty Working "
    "Paper 113, North Carolina State University.",
    "Giannini": "Giannini, C. (1991). Topics in Structural VAR Econometrics. Università degli Studi di Ancona.",
    "Lucchetti's (2006)": "Lucchetti, R. (2006). Identification of covariance structures. Econometric Theory 22, "
    "235–257.",
    "Rubio-Ramírez": "Rubio-Ramírez, J., D. Waggoner and T. Zha (2010). Structural vector autoregressions: theory of "
    "identification and algorithms for inference. Review of Economic Studies 77, 665–696.",
    "Lütkepohl": "Lütkepohl, H. (2005). Structural vector autoregressive analysis for cointegrated variables. EUI "
    "Working Paper ECO 2005/2.",
}


def with_references(blocks: Sequence[Block]) -> list[Block]:
    """The blocks, followed by a section of the works that their paragraphs cite, if they cite any."""
    text = " ".join(plain(block.text) for block in blocks if isinstance(block, Paragraph))
    cited = [reference for citation, reference in REFERENCES.items() if citation in text]
    return [*blocks, *with_headings([Section("References", paragraphs(cited, "note"))], level=1)]


def estimation_sections(result: Record, history: Record | None, figures: Sequence[Figure]) -> dict[str, list[Block]]:
    """The sections of a report that come from a fit, by name. One that has nothing to show is left out.

    `history` is the record of the historical decomposition, and `figures` are any that go with the structure.
    """
    sections = {
        "reduced-form": reduced_form_blocks(result, coefficients=True),
        "structure": [*structure_blocks(result), *structural_form_blocks(result), *figures, *equivalent_blocks(result)],
        "functions": [*function_figures(result), *named_function_blocks(result)],
        "scenarios": [*scenario_figures(result), *scenario_blocks(result)],
        "conventions": convention_blocks(result),
    }
    if result["irf"]:
        sections["dynamics"] = [*result_figures(result), *dynamics_blocks(result)]
    coverage = coverage_of(result)
    if coverage:
        sections["coverage"] = [*coverage_blocks(coverage), *coverage_figures(result)]
    if history:
        sections["history"] = [*history_figures(history, result), *history_blocks(result)]
    if result["diagnostics"]:
        sections["diagnostics"] = diagnostic_blocks(result["diagnostics"])
    return {name: blocks for name, blocks in sections.items() if blocks}


def chosen_sections(names: Sequence[str] | str | None) -> list[str]:
    """The names of the sections that the user asked for, in the report's own order. None asks for all.

    They may come as one text with commas. Case is ignored, and a space or an underscore may stand for a hyphen.
    """
    if names is None:
        return list(SECTIONS)
    if isinstance(names, str):
        names = names.split(",")
    wanted = [str(name).strip().lower().replace("_", "-").replace(" ", "-") for name in names]
    for name in wanted or [""]:  # an empty list is refused as well
        if name not in SECTIONS:
            raise ReportError(f"A report has no section {name!r}. Choose from {', '.join(SECTIONS)}.")
    return [name for name in SECTIONS if name in wanted]


def arranged(sections: Mapping[str, list[Block]], chosen: Sequence[str], warnings: Sequence[Block]) -> list[Block]:
    """The `chosen` sections that hold anything, each under its heading.

    Estimates never appear without the fit's `warnings`. The findings hold those; without the findings, they come first.
    """
    kept = [name for name in chosen if sections.get(name)]
    if not kept:
        available = ", ".join(name for name in SECTIONS if sections.get(name))
        raise ReportError(f"This report has nothing under {', '.join(chosen)}. Its sections are {available}.")
    blocks = with_headings([Section(SECTIONS[name], sections[name]) for name in kept], level=1)
    if "findings" in kept or kept == ["identification"]:  # the latter shows no estimates
        return blocks
    return [*warnings, *blocks]
