"""Reports and handouts as .tex, .pdf and .html files."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .casebook import NAMES, case
from .cases import worked_case
from .derivation import Derivation, derivation_of, derive
from .files import write_files
from .fitting import fit
from .identify.graphs import links
from .report.case_text import bare_matrix_blocks
from .report.derivation_text import model_blocks
from .report.document import Block, Figure, Heading, PageBreak, Paragraph
from .report.latex import to_latex
from .report.paper import estimation_blocks, exercise_blocks, model_figures, with_references
from .report.pictures import picture_bytes
from .report.verdict_text import headline
from .report.web_page import to_html, to_html_fragment
from .result import Result
from .spec import ModelError, ReportError
from .verdict import ModelLike, Verdict, check

PathLike = str | os.PathLike[str]


def write_report(
    subject: ModelLike | Verdict | Derivation | Result, path: PathLike, *, fragment: bool = False, **options: Any
) -> Path:
    """Write the proof of identification, and any estimates, as .tex, .pdf or .html.

    An identified model that names its data is estimated first; pass its verdict for the proof alone.
    `options` are those of `result.irf`. A `fragment` is a piece to \\input, or to paste into a page.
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
    blocks += [Paragraph(f"Source: {model.source}", "note")] * bool(model.source)
    proof = derivation_of(verdict).blocks()
    second = [k for k, block in enumerate(proof) if isinstance(block, Heading)][1]
    figures = model_figures(model, record, links(model.structure))
    blocks += [
        Paragraph(headline(record), "lead"),
        Heading("Identification"),
        *proof[:second],
        *figures,
        *proof[second:],
    ]
    if result:
        history = result.historical_decomposition().to_dict() if result.stage.reduced else None
        blocks += estimation_blocks(result.to_dict(**options), history)
    inputs = (model.path, result and result.stage.source)
    return _write(
        model.title or f"A structural VAR ({model.kind}-model)", with_references(blocks), target, fragment, inputs
    )


def write_casebook(
    path: PathLike, names: Sequence[str] = NAMES, *, exercises: bool = False, fragment: bool = False
) -> Path:
    """Write the casebook as a handout. With `exercises`, the models come first and the solutions last."""
    target, cases = checked_target(path, fragment), [case(name) for name in names]
    blocks: list[Block] = []
    if exercises:
        blocks.append(Heading("Exercises"))
        for number, entry in enumerate(cases, 1):
            statement = model_blocks(derive(entry.model)) if entry.model else bare_matrix_blocks(entry)
            blocks += exercise_blocks(number, statement, bool(entry.model))
        blocks += [PageBreak(), Heading("Solutions")]
    for number, entry in enumerate(cases, 1):
        heading, *rest = worked_case(entry, 1 + exercises)
        assert isinstance(heading, Heading)
        blocks += [Heading(f"{'Solution ' * exercises}{number}. {heading.text}", heading.level), *rest]
    return _write("Identifying structural VARs: a casebook", with_references(blocks), target, fragment, ())


def can_be_estimated(verdict: Verdict) -> bool:
    """Whether the model passes, names its data, and gives its constants values."""
    model = verdict.model
    has_data = model.var.data is not None or model.var.covariance is not None
    return has_data and verdict.identified and not model.structure.constants


def checked_target(path: PathLike, fragment: bool) -> Path:
    target = Path(path)
    if target.suffix.lower() not in (".tex", ".pdf", ".html", ".htm"):
        raise ReportError(f"{target}: the name of a report must end in .tex, .pdf or .html.")
    if fragment and target.suffix.lower() == ".pdf":
        raise ModelError("A fragment can't be a PDF. Write it to a .tex or .html file.")
    return target


def _write(title: str, blocks: list[Block], target: Path, fragment: bool, inputs: Sequence[Any]) -> Path:
    if target.suffix.lower().startswith(".htm"):
        write_files({target: (to_html_fragment(blocks) if fragment else to_html(title, blocks)).encode()}, inputs)
        return target
    stem = re.sub(r"[^A-Za-z0-9-]+", "-", target.stem)  # a name that TeX can read
    figures = [block for block in blocks if isinstance(block, Figure)]
    names = {figure.name: f"{stem}-{figure.name}.pdf" for figure in figures}
    pictures = {names[figure.name]: picture_bytes(figure.draw(), "pdf") for figure in figures}
    source = to_latex(title, blocks, names, fragment).encode()
    tex, problem = target, None
    if target.suffix.lower() == ".pdf":
        try:
            write_files({target: _compile(source, pictures)}, inputs)
            return target
        except ReportError as error:
            tex, problem = target.with_suffix(".tex"), error
    write_files({target.with_name(name): content for name, content in pictures.items()} | {tex: source}, inputs)
    if problem:
        raise ReportError(f"No PDF was made; the report is in {tex}. {problem}")
    return target


def _compile(source: bytes, pictures: dict[str, bytes]) -> bytes:
    program = shutil.which("pdflatex")
    if program is None:
        raise ReportError(
            "pdflatex is not installed. Install TeX Live (on Debian or Ubuntu: apt install texlive-latex-recommended), "
            "MacTeX or MiKTeX; or write the report as .html."
        )
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (pictures | {"report.tex": source}).items():
            Path(folder, name).write_bytes(content)
        command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
        try:
            run = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=600)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise ReportError(f"pdflatex did not finish ({error}). Run it on that file yourself.") from None
        if run.returncode:
            errors = re.findall(r"^! (.*)", run.stdout.decode(errors="replace"), re.M) or ["no reason given"]
            raise ReportError(
                f"pdflatex failed: {errors[0]} It needs the packages amsmath, booktabs, geometry and graphicx."
            )
        return Path(folder, "report.pdf").read_bytes()
