"""Reports and handouts as .tex, .pdf and .html files.

A report gives the findings, the proof of identification, and then any estimates. A handout works through cases of the
casebook. This file gathers what they need; report/ words it, and outputs/documents.py writes the file.

A *verdict* says whether a model is identified, and its *derivation* is the proof. The *casebook* is svarid's collection
of worked examples. A document is a list of *blocks*: headings, paragraphs, tables and figures.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from ..casebook import NAMES, case
from ..identify.diagnosis.graphs import links
from ..model import Model
from ..model.arguments import ARGUMENT_TYPES, public, with_defaults
from ..model.keys import ResponseKeys
from ..report.assumptions.signs.results import impact_set_blocks
from ..report.document import Block, Heading, PageBreak, Paragraph, Record
from ..report.figures import proof_figures
from ..report.paper import (
    arranged,
    chosen_sections,
    estimation_sections,
    with_references,
)
from ..report.text.cases import exercise_blocks
from ..report.text.results.findings import finding_blocks, warning_blocks
from .assumptions.signs.arcs import arc_figures
from .checking.cases import worked_case
from .checking.derivation import Derivation, derivation_of
from .checking.verdict import ModelLike, Verdict, as_model, check
from .dynamics.banded import AUTO
from .dynamics.views import responses_for_reading
from .estimation.warnings import warn
from .fitting import fit
from .outputs.documents import checked_target, write_document, write_table
from .result import Result
from .unused_options import unused_without_estimates

PathLike = str | os.PathLike[str]
Subject = ModelLike | Verdict | Derivation | Result


def _stated_options(subject: Any) -> Mapping[str, Any]:
    """The defaults of a report's options: any [responses] of the model behind `subject`, over bands="auto"."""
    if isinstance(subject, Result):
        return responses_for_reading(subject)
    if ARGUMENT_TYPES["model"].admits(subject):
        return {"bands": AUTO, **as_model(subject).responses}
    return {}


@with_defaults(_stated_options)
@public
def write_report(
    subject: Subject,
    path: PathLike,
    *,
    fragment: bool = False,
    sections: Sequence[str] | str | None = None,
    table: str | int | None = None,
    horizon: int | None = 20,
    **options: Unpack[ResponseKeys],
) -> Path:
    """Write the proof of identification, and any estimates, and return the path.

    Parameters
    ----------
    subject : Model, path, Result, Verdict or Derivation
        An identified model that names its data is estimated first. A verdict gives the proof alone.
    path : str or path
        It ends in .tex, .pdf or .html.
    fragment : bool
        Whether to write a piece to put into a paper or a page, with no preamble.
    sections : list of str, optional
        Which to keep, of findings, identification, reduced-form, structure, dynamics, functions, coverage,
        scenarios, history, diagnostics and conventions.
    table : str or int, optional
        One table to write alone, as LaTeX: its number in the report, or a name such as "impact".
    horizon, bands, level, cumulative, levels, scale, coverage, samples, forecast, counterfactual, wald, full
        As in `Result.to_dict`, but the bands are by default "auto". A report is always full.
    regime, generalized_irf, reduced_form_irf, exogenous_irf, history, shocks
        As in `Result.to_dict`.
    reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, stable, jobs, scheduler, progress
        Those of the bootstrap, as in `Result.irf`.

    Examples
    --------
    >>> svarid.write_report(svarid.Model(C="* 0; * *"), "proof.html").name
    'proof.html'
    """
    target = checked_target(path, fragment, table)
    chosen = chosen_sections(sections)
    verdict, result = _verdict_and_result(subject)
    model = verdict.model
    verdict_record = verdict.to_dict()
    estimates = result.to_dict(horizon, **options) if result else None
    if verdict.identified and result is None:
        warn(unused_without_estimates(model, options))

    all_sections = {
        "findings": [*_description_blocks(model), *finding_blocks(verdict_record, estimates)],
        "identification": _proof_blocks(verdict, verdict_record),
    }
    warnings: list[Block] = []
    inputs: list[Any] = [model.path]
    if result and estimates:
        history = estimates["history"]
        if history is None and result.stage.reduced:  # a report has one without bands, even if none was asked for
            history = result.historical_decomposition().to_dict()
        all_sections |= estimation_sections(estimates, history, arc_figures(result))
        warnings = warning_blocks(estimates)
        inputs += result.stage.sources

    blocks = arranged(all_sections, chosen, warnings)
    if table is not None:
        return write_table(blocks, table, warnings, target, inputs)
    title = model.title or f"A structural VAR ({model.kind}-model)"
    return write_document(title, with_references(blocks), target, fragment, inputs)


def _verdict_and_result(subject: Subject) -> tuple[Verdict, Result | None]:
    """The verdict that a report proves, and the fit that it shows, if any. A model is fitted here if it can be."""
    if isinstance(subject, Result):
        return subject.verdict, subject
    if isinstance(subject, Verdict | Derivation):
        verdict = subject.verdict if isinstance(subject, Derivation) else subject
        if verdict.at:  # it was checked at given parameter values, but the proof is about almost all values
            verdict = check(verdict.model)
        return verdict, None
    verdict = check(subject)
    if not can_be_estimated(verdict):
        return verdict, None
    result = fit(verdict.model)
    return result.verdict, result  # the fit may have judged the model again, at the lags that it chose


def _description_blocks(model: Model) -> list[Block]:
    """The paragraphs of the model's own description, and a note of its source."""
    blocks: list[Block] = [Paragraph(text) for text in model.description.split("\n\n") if text.strip()]
    if model.source:
        blocks.append(Paragraph(f"Source: {model.source}", "note"))
    return blocks


def _proof_blocks(verdict: Verdict, record: Record) -> list[Block]:
    """The derivation of a verdict, with the model's figures at the end of its first section, which states the model."""
    proof = derivation_of(verdict).blocks()
    section_starts = [position for position, block in enumerate(proof) if isinstance(block, Heading)]
    end_of_statement = section_starts[1]  # where the second section starts
    figures = proof_figures(verdict.model, record, links(verdict.model.structure))
    return [*proof[:end_of_statement], *figures, *proof[end_of_statement:]]


@public
def write_casebook(
    path: PathLike, names: Sequence[str] = NAMES, *, exercises: bool = False, fragment: bool = False
) -> Path:
    """Write the casebook as a handout.

    Parameters
    ----------
    path, fragment
        As in `write_report`.
    names : list of str
        The cases; by default, all.
    exercises : bool
        Whether the models come first and the solutions last.

    Examples
    --------
    >>> svarid.write_casebook("handout.html", ["giannini-1", "giannini-4"], exercises=True).name
    'handout.html'
    """
    target = checked_target(path, fragment)
    cases = [case(name) for name in names]
    blocks: list[Block] = []
    if exercises:
        blocks.append(Heading("Exercises"))
        for number, entry in enumerate(cases, 1):
            blocks += exercise_blocks(entry, number)
        blocks += [PageBreak(), Heading("Solutions")]

    level = 2 if exercises else 1
    prefix = "Solution " if exercises else ""
    for number, entry in enumerate(cases, 1):
        heading, *solution = worked_case(entry, level, set_illustration)
        assert isinstance(heading, Heading)
        blocks += [Heading(f"{prefix}{number}. {heading.text}", heading.level), *solution]
    return write_document(
        "Identifying structural VARs: a casebook", with_references(blocks), target, fragment, inputs=()
    )


def set_illustration(model: Model) -> list[Block]:
    """A table and a figure of the identified set of the impacts, to illustrate a case of the casebook.

    The list is empty unless the model has signs, and gives a covariance matrix to fit them to.
    """
    if model.var.covariance is None or not model.signs:
        return []
    result = fit(model)
    return [*impact_set_blocks(result.to_dict(horizon=None)), *arc_figures(result)]


def can_be_estimated(verdict: Verdict) -> bool:
    """Whether a report can fit the model, or must give the proof alone.

    The model must be identified and name its data. It must also have no `constants`: names that are declared known but
    have no value, which is enough for the proof and not for a fit.
    """
    model = verdict.model
    has_data = model.var.data is not None or model.var.covariance is not None
    return has_data and verdict.identified and not model.structure.constants
