"""A whole report, and the casebook as a handout."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product

from ..identify.diagnosis.graphs import Links
from ..model import Model, ReportError
from .document import Block, Figure, Heading, Paragraph, Record, known_columns
from .formats.terminal import plain
from .text.results.coverage import coverage_blocks
from .text.results.diagnostics import diagnostic_blocks
from .text.results.estimates import (
    MOST_STRUCTURES,
    convention_blocks,
    dynamics_blocks,
    equivalent_blocks,
    scenario_blocks,
    structure_blocks,
)
from .text.results.paths import levels_of, paths_of, percentages, response_title
from .text.results.reduced_form import reduced_form_blocks, structural_form_blocks
from .text.results.scenarios import counterfactual_title

_LARGEST_PATTERN, LARGEST_PLOTTED, _LARGEST_HISTORY = 30, 12, 8  # the variables that stay legible on a page
_TILE = (8, 4)  # variables and shocks in one figure

SECTIONS = {
    "findings": "Findings",
    "identification": "Identification",
    "reduced-form": "The reduced form",
    "structure": "The structure",
    "dynamics": "Dynamics",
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
    text = " ".join(plain(block.text) for block in blocks if isinstance(block, Paragraph))
    cited = [Paragraph(entry, "note") for key, entry in REFERENCES.items() if key in text]
    return [*blocks, Heading("References"), *cited] if cited else list(blocks)


def model_figures(model: Model, verdict: Record, links: Links) -> list[Figure]:
    from .plots.canvas import Detached
    from .plots.patterns import plot_links, plot_pattern

    if model.n > _LARGEST_PATTERN:
        return []
    loose, singular = verdict["unidentified_parameters"], verdict["status"] == "singular"
    caption = "The links between the variables within the period."
    return [
        Figure("pattern", "The restrictions on single cells.", partial(plot_pattern, model, loose, singular, Detached)),
        Figure("links", caption, partial(plot_links, model, links, Detached)),
    ]


def result_figures(result: Record) -> list[Figure]:
    from .plots.canvas import Detached
    from .plots.responses import plot_responses, plot_shares

    n = len(result["variables"])
    shown = range(min(n, LARGEST_PLOTTED))
    part = f" Only the first {len(shown)} variables and shocks are drawn." if n > len(shown) else ""
    figures = []
    for name, paths in paths_of(result).items():
        if paths["kind"] == "fevd":
            caption = "Shares of the forecast error variance due to each shock."
            figures.append(
                Figure("fevd", caption + part, partial(plot_shares, paths, shown, known_columns(paths), Detached))
            )
            continue
        caption = response_title(paths) + (f", and {percentages(levels_of(paths))} bands." if paths["level"] else ".")
        caption += " Dashed lines bound the identified set at the estimate." if paths.get("identified_set") else ""
        structures = result["equivalent"]["structures"][:MOST_STRUCTURES] if name == "irf" else []
        others = [paths | {"values": own["irf"], "lower": None} for own in structures]
        for suffix, rows, columns in _panels(paths):
            draw = partial(plot_responses, [paths], rows, columns, Detached)
            figures.append(Figure(name + suffix, caption + part, draw))
            if others:
                draw = partial(plot_responses, others, rows, columns, Detached)
                words = f"The responses in {len(others)} structures that fit the data equally well."
                figures.append(Figure("equivalent" + suffix, words + part, draw))
    return figures


def scenario_figures(result: Record) -> list[Figure]:
    from .plots.canvas import Detached
    from .plots.scenarios import plot_counterfactual, plot_forecast

    shown, figures = range(min(len(result["variables"]), _LARGEST_HISTORY)), []
    part = f" Only the first {len(shown)} variables are drawn." if len(result["variables"]) > len(shown) else ""
    if own := result["forecast"]:
        caption = "Conditional forecasts." if own["plausibility"] else "Forecasts."
        figures.append(Figure("forecast", caption + part, partial(plot_forecast, own, shown, Detached)))
    if own := result["counterfactual"]:
        caption = f"{counterfactual_title(own)}.{part}"
        figures.append(Figure("counterfactual", caption, partial(plot_counterfactual, own, shown, Detached)))
    return figures


def coverage_figures(coverage: Record | None) -> list[Figure]:
    from .plots.canvas import Detached
    from .plots.responses import plot_coverage

    if coverage is None:
        return []
    caption = "How often each band held the truth in samples from the fitted model."
    return [
        Figure("coverage" + suffix, caption, partial(plot_coverage, coverage, rows, columns, Detached))
        for suffix, rows, columns in _panels(coverage)
    ]


def _panels(paths: Record) -> list[tuple[str, Sequence[int], Sequence[int]]]:
    """The suffix of its name, the variables and the shocks of each figure."""
    variables, shocks = range(len(paths["variables"]))[:LARGEST_PLOTTED], known_columns(paths)[:LARGEST_PLOTTED]
    tiles = product(_tiles(variables, _TILE[0]), _tiles(shocks, _TILE[1]))
    return [(f"-{k + 1}" if k else "", rows, columns) for k, (rows, columns) in enumerate(tiles)]


def _tiles(items: Sequence[int], most: int) -> list[Sequence[int]]:
    size = -(-len(items) // -(-len(items) // most))
    return [items[first : first + size] for first in range(0, len(items), size)]


def history_figures(history: Record) -> list[Figure]:
    from .plots.canvas import Detached
    from .plots.history import plot_contributions, plot_shocks

    shown = range(min(len(history["variables"]), _LARGEST_HISTORY))
    part = f" Only the first {len(shown)} are drawn." if len(history["variables"]) > len(shown) else ""
    caption = "What each shock contributed to each variable, about the path with no shocks."
    return [
        Figure(
            "shocks",
            "The estimated structural shocks." + part,
            partial(plot_shocks, history, shown[: len(history["series"][0])], Detached),
        ),
        Figure("history", caption + part, partial(plot_contributions, history, shown, Detached)),
    ]


def proof_figures(model: Model, verdict: Record, links: Links) -> list[Figure]:
    """The graph is left out where it says nothing, or shows only a part of the restrictions."""
    is_telling = model.n > 2 and 0 < len({*links.edges, *links.shared}) < model.n * (model.n - 1)
    return [
        own
        for own in model_figures(model, verdict, links)
        if own.name != "links" or (is_telling and not model.structure.constraints)
    ]


def estimation_sections(result: Record, history: Record | None, figures: Sequence[Figure]) -> dict[str, list[Block]]:
    structure = [*structure_blocks(result), *structural_form_blocks(result), *figures, *equivalent_blocks(result)]
    coverage = result["coverage"]
    return {
        "reduced-form": reduced_form_blocks(result, coefficients=True),
        "structure": structure,
        "dynamics": [*result_figures(result), *dynamics_blocks(result)] if result["irf"] else [],
        "coverage": [*coverage_blocks(coverage), *coverage_figures(coverage)] if coverage else [],
        "scenarios": [*scenario_figures(result), *scenario_blocks(result)],
        "history": [*history_figures(history)] if history else [],
        "diagnostics": diagnostic_blocks(result["diagnostics"]) if result["diagnostics"] else [],
        "conventions": convention_blocks(result),
    }


def chosen_sections(names: Sequence[str] | str | None) -> list[str]:
    """In the report's own order."""
    if names is None:
        return list(SECTIONS)
    words = [str(name).strip().lower() for name in (names.split(",") if isinstance(names, str) else names)]
    words = [word.replace("_", "-").replace(" ", "-") for word in words] or [""]
    if unknown := [word for word in words if word not in SECTIONS]:
        raise ReportError(f"A report has no section {unknown[0]!r}. Choose from {', '.join(SECTIONS)}.")
    return [name for name in SECTIONS if name in words]


def arranged(sections: Mapping[str, list[Block]], chosen: Sequence[str], warnings: Sequence[Block]) -> list[Block]:
    """The chosen sections that hold anything. Estimates never appear without their warnings."""
    kept = [name for name in chosen if sections.get(name)]
    if not kept:
        there = ", ".join(name for name in SECTIONS if sections.get(name))
        raise ReportError(f"This report has nothing under {', '.join(chosen)}. Its sections are {there}.")
    blocks = [block for name in kept for block in (Heading(SECTIONS[name]), *sections[name])]
    return blocks if "findings" in kept or kept == ["identification"] else [*warnings, *blocks]


def exercise_blocks(number: int, statement: Sequence[Block], is_model: bool) -> list[Block]:
    tasks = ["(a) Check the Rado condition.", "(b) Can one vector of parameters make the columns independent?"]
    if is_model:
        tasks = [
            "(a) Count the restrictions. Is the order condition met?",
            "(b) Write down the matrix of the rank condition, and find its rank.",
            "(c) If the model is identified, say where it fails. If not, say which shocks are lost, and repair it.",
        ]
    return [Heading(f"Exercise {number}", 2), *statement, *(Paragraph(task, "detail") for task in tasks)]
