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
from ..report.document import Block, Heading, PageBreak, Paragraph
from ..report.paper import estimation_blocks, exercise_blocks, model_figures, with_references
from ..report.text.cases import bare_matrix_blocks
from ..report.text.derivation import model_blocks
from ..report.text.results.estimates import impact_set_blocks
from ..report.text.verdict import headline
from .checking.cases import worked_case
from .checking.derivation import Derivation, derivation_of, derive
from .checking.verdict import ModelLike, Verdict, as_model, check
from .fitting import fit
from .outputs.documents import checked_target, write_document
from .result import Result
from .sets.arcs import arc_figures
from .toolkit.views import stated_responses

PathLike = str | os.PathLike[str]
Subject = ModelLike | Verdict | Derivation | Result


def _responses(subject: Any) -> Mapping[str, Any]:
    if isinstance(subject, Result):
        return stated_responses(subject) if isinstance(subject, Result) else subject.model.responses
    return as_model(subject).responses if KINDS["model"].admits(subject) else {}


@with_defaults(_responses)
@public
def write_report(
    subject: Subject,
    path: PathLike,
    *,
    fragment: bool = False,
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
    target = checked_target(path, fragment)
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
    blocks: list[Block] = [Paragraph(text) for text in model.description.split("\n\n") if text.strip()]
    if model.source:
        blocks.append(Paragraph(f"Source: {model.source}", "note"))
    proof = derivation_of(verdict).blocks()
    second = [k for k, block in enumerate(proof) if isinstance(block, Heading)][1]
    figures = model_figures(model, record, links(model.structure))
    blocks += [Paragraph(headline(record), "lead"), Heading("Identification")]
    blocks += [*proof[:second], *figures, *proof[second:]]
    if result:
        history = result.historical_decomposition().to_dict() if result.stage.reduced else None
        blocks += estimation_blocks(result.to_dict(horizon, **options), history, arc_figures(result))
    title = model.title or f"A structural VAR ({model.kind}-model)"
    return write_document(
        title, with_references(blocks), target, fragment, (model.path, *(result.stage.sources if result else ()))
    )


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
            statement = model_blocks(derive(entry.model)) if entry.model else bare_matrix_blocks(entry)
            blocks += exercise_blocks(number, statement, bool(entry.model))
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
