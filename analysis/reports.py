"""Reports and handouts as .tex, .pdf and .html files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from ..casebook import NAMES, case
from ..identify.diagnosis.graphs import links
from ..model import Model
from ..model.arguments import KINDS, public, with_defaults
from ..model.keys import ResponseKeys
from ..report.assumptions.signs.results import impact_set_blocks
from ..report.document import Block, Heading, PageBreak, Paragraph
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
from .dynamics.views import stated_responses
from .estimation.warnings import warn
from .fitting import fit
from .outputs.documents import checked_target, write_document, write_table
from .result import Result
from .unused_options import unused_without_estimates

PathLike = str | os.PathLike[str]
Subject = ModelLike | Verdict | Derivation | Result


def _responses(subject: Any) -> Mapping[str, Any]:
    if isinstance(subject, Result):
        return stated_responses(subject)
    return as_model(subject).responses if KINDS["model"].admits(subject) else {}


@with_defaults(_responses)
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
        Which to keep, of findings, identification, reduced-form, structure, dynamics, coverage, scenarios, history,
        diagnostics and conventions.
    table : str or int, optional
        One table to write alone, as LaTeX: its number in the report, or a name such as "impact".
    horizon, bands, level, cumulative, levels, scale, coverage, samples, forecast, counterfactual, wald, full
        As in `Result.to_dict`. A report is always full.
    regime, generalized_irf, reduced_form_irf, exogenous_irf
        As in `Result.to_dict`.
    reps, seed, resampling, block_length, interval, bias_correction, fixed_beta, jobs, scheduler, progress
        Those of the bootstrap, as in `Result.irf`.

    Examples
    --------
    >>> svarid.write_report(svarid.Model(C="* 0; * *"), "proof.html").name
    'proof.html'
    """
    target, chosen = checked_target(path, fragment, table), chosen_sections(sections)
    if isinstance(subject, Result):
        result, verdict = subject, subject.verdict
    elif isinstance(subject, Verdict | Derivation):
        verdict = subject.verdict if isinstance(subject, Derivation) else subject
        result, verdict = None, check(verdict.model) if verdict.at else verdict
    else:
        verdict = check(subject)
        result = fit(verdict.model) if can_be_estimated(verdict) else None
        verdict = result.verdict if result else verdict
    model, record = verdict.model, verdict.to_dict()
    estimates = result.to_dict(horizon, **options) if result else None
    if verdict.identified and result is None:
        warn(unused_without_estimates(model, options))
    opening: list[Block] = [Paragraph(text) for text in model.description.split("\n\n") if text.strip()]
    if model.source:
        opening.append(Paragraph(f"Source: {model.source}", "note"))
    found = {"findings": [*opening, *finding_blocks(record, estimates)], "identification": _proof(verdict, record)}
    if result and estimates:
        history = result.historical_decomposition().to_dict() if result.stage.reduced else None
        found |= estimation_sections(estimates, history, arc_figures(result))
    warnings = warning_blocks(estimates) if estimates else []
    blocks, inputs = arranged(found, chosen, warnings), (model.path, *(result.stage.sources if result else ()))
    if table is not None:
        return write_table(blocks, table, warnings, target, inputs)
    title = model.title or f"A structural VAR ({model.kind}-model)"
    return write_document(title, with_references(blocks), target, fragment, inputs)


def _proof(verdict: Verdict, record: dict[str, Any]) -> list[Block]:
    """The figures close its first part, which states the model."""
    proof = derivation_of(verdict).blocks()
    second = [k for k, block in enumerate(proof) if isinstance(block, Heading)][1]
    return [*proof[:second], *proof_figures(verdict.model, record, links(verdict.model.structure)), *proof[second:]]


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
    target, cases = checked_target(path, fragment), [case(name) for name in names]
    blocks: list[Block] = []
    if exercises:
        blocks.append(Heading("Exercises"))
        for number, entry in enumerate(cases, 1):
            blocks += exercise_blocks(entry, number)
        blocks += [PageBreak(), Heading("Solutions")]
    for number, entry in enumerate(cases, 1):
        heading, *rest = worked_case(entry, 2 if exercises else 1, set_illustration)
        assert isinstance(heading, Heading)
        blocks += [Heading(f"{'Solution ' if exercises else ''}{number}. {heading.text}", heading.level), *rest]
    return write_document("Identifying structural VARs: a casebook", with_references(blocks), target, fragment, ())


def set_illustration(model: Model) -> list[Block]:
    """For a case that gives a covariance matrix to its signs."""
    if model.var.covariance is None or not model.signs:
        return []
    result = fit(model)
    return [*impact_set_blocks(result.to_dict(None)), *arc_figures(result)]


def can_be_estimated(verdict: Verdict) -> bool:
    """Whether the model passes, names its data, and gives its constants values."""
    model = verdict.model
    has_data = model.var.data is not None or model.var.covariance is not None
    return has_data and verdict.identified and not model.structure.constants
