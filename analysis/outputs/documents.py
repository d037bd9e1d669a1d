"""A document as a .tex, .pdf or .html file.

LaTeX needs its figures as files beside it, whose names the user didn't choose. So those get names that are free. Each
figure carries a *mark* of the report that it was drawn for, by which a later run knows that it may replace that file.
`inputs` are the files that the run read, which are never overwritten.

A document is a list of *blocks*: headings, paragraphs, tables and figures. A *fragment* has no preamble, and is meant
to be included in the user's own paper or page.
"""

import os
import re
from collections.abc import Iterator, Sequence
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import Any

from ...model import ModelError, ReportError
from ...report.document import Block, Figure
from ...report.formats.latex import lone_table, to_latex
from ...report.formats.pdf import compiled
from ...report.formats.web_page import to_html, to_html_fragment
from ...report.numbering import find_table
from ...report.plots.canvas import pictures
from .files import is_unedited_pdf, write_files


def checked_target(path: str | os.PathLike[str], fragment: bool, table: str | int | None = None) -> Path:
    """The path of a report, after a check that its ending suits a whole report, a fragment or a table, as asked."""
    target = Path(path)
    ending = target.suffix.lower()
    if table is not None and ending != ".tex":
        raise ReportError(f"{target}: a single table is written as LaTeX. Give it a name that ends in .tex.")
    if ending not in (".tex", ".pdf", ".html", ".htm"):
        raise ReportError(f"{target}: the name of a report must end in .tex, .pdf or .html.")
    if fragment and ending == ".pdf":
        raise ModelError("A fragment can't be a PDF. Write it to a .tex or .html file.")
    return target


def write_document(title: str, blocks: list[Block], target: Path, fragment: bool, inputs: Sequence[Any]) -> Path:
    """Write the blocks in the format that the ending of `target` names, and return that path."""
    ending = target.suffix.lower()
    if ending in (".html", ".htm"):
        page = to_html_fragment(blocks, numbered=True) if fragment else to_html(title, blocks)
        write_files({target: page.encode()}, inputs)
    elif ending == ".tex":
        write_files(_latex_files(title, blocks, target, fragment), inputs)
    else:
        _write_pdf(title, blocks, target, inputs)
    return target


def _write_pdf(title: str, blocks: list[Block], target: Path, inputs: Sequence[Any]) -> None:
    """Write the blocks as a PDF. If pdflatex fails, write the source under a free name, so that the work isn't lost."""
    candidates = (target.parent / f"{stem}.tex" for stem in _numbered(target.stem))
    tex = next(path for path in candidates if not os.path.lexists(path))
    files = _latex_files(title, blocks, tex, fragment=False)
    figures = {path.name: content for path, content in files.items() if path != tex}
    try:
        pdf = compiled(files[tex], figures)
    except ReportError as error:
        write_files(files, inputs)
        raise ReportError(f"No PDF was made; the report is in {tex}. {error}") from None
    write_files({target: pdf}, inputs)


def write_table(blocks: list[Block], table: str | int, notes: list[Block], target: Path, inputs: Sequence[Any]) -> Path:
    """Write one table of the blocks, given by its number or its name, as LaTeX with the `notes` below it."""
    chosen, label = find_table(blocks, table)
    write_files({target: lone_table(chosen, label, notes, _safe_stem(target)).encode()}, inputs)
    return target


def _latex_files(title: str, blocks: list[Block], tex: Path, fragment: bool) -> dict[Path, bytes]:
    """The contents of the figures' files, and then of the source that goes in the file `tex`, by their paths."""
    figures = [block for block in blocks if isinstance(block, Figure)]
    file_names = _free_figure_names(figures, tex)
    files = {}
    for figure in figures:
        _, (pdf,) = pictures(figure.draw, "pdf", mark=_mark_of(tex))
        files[tex.with_name(file_names[figure.name])] = pdf
    files[tex] = to_latex(title, blocks, file_names, _safe_stem(tex), fragment).encode()
    return files


def _free_figure_names(figures: list[Figure], tex: Path) -> dict[str, str]:
    """A file name for each figure, such as report-irf.pdf. If any is taken, all move on to report-2-irf.pdf."""
    stems = _numbered(_safe_stem(tex))
    while True:
        stem = next(stems)
        names = {figure.name: f"{stem}-{figure.name}.pdf" for figure in figures}
        if all(_is_free(tex.with_name(name), _mark_of(tex)) for name in names.values()):
            return names


def _mark_of(tex: Path) -> str:
    """Eight hexadecimal digits that stand for the name of a report's file.

    They are stored in each figure's PDF, so that a later run of the same report knows the figure as its own.
    """
    return sha256(os.fsencode(tex.name)).hexdigest()[:8]


def _safe_stem(tex: Path) -> str:
    """The stem of a file's name in ASCII letters, digits and hyphens, which TeX can read in labels and file names.

    If other letters had to go, the mark is added, so that two reports don't end up with the same stem.
    """
    stem = re.sub(r"[^A-Za-z0-9]+", "-", tex.stem).strip("-")
    if stem and tex.stem.isascii():
        return stem
    return f"{stem or 'figure'}-{_mark_of(tex)}"


def _numbered(stem: str) -> Iterator[str]:
    """The stem, and then without end stem-2, stem-3 and so on."""
    yield stem
    for number in count(2):
        yield f"{stem}-{number}"


def _is_free(path: Path, mark: str) -> bool:
    """Whether the name is unused, or is that of a figure with this report's `mark` which nobody has annotated since."""
    try:
        content = path.read_bytes()
    except OSError:
        return not os.path.lexists(path)
    return f"/Creator (svarid {mark})".encode() in content and is_unedited_pdf(content)
