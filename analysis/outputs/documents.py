"""A document as a .tex, .pdf or .html file. Files that the user didn't name get names that are free."""

import os
import re
from collections.abc import Iterator, Sequence
from hashlib import sha256
from itertools import chain, count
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
    target = Path(path)
    if table is not None and target.suffix.lower() != ".tex":
        raise ReportError(f"{target}: a single table is written as LaTeX. Give it a name that ends in .tex.")
    if target.suffix.lower() not in (".tex", ".pdf", ".html", ".htm"):
        raise ReportError(f"{target}: the name of a report must end in .tex, .pdf or .html.")
    if fragment and target.suffix.lower() == ".pdf":
        raise ModelError("A fragment can't be a PDF. Write it to a .tex or .html file.")
    return target


def write_document(title: str, blocks: list[Block], target: Path, fragment: bool, inputs: Sequence[Any]) -> Path:
    if target.suffix.lower().startswith(".htm"):
        write_files({target: (to_html_fragment(blocks, True) if fragment else to_html(title, blocks)).encode()}, inputs)
    elif target.suffix.lower() == ".tex":
        write_files(_latex_files(title, blocks, target, fragment), inputs)
    else:
        tex = next(
            path for stem in _numbered(target.stem) if not os.path.lexists(path := target.parent / f"{stem}.tex")
        )
        files = _latex_files(title, blocks, tex, fragment)
        try:
            pdf = compiled(files[tex], {path.name: content for path, content in files.items() if path != tex})
        except ReportError as error:
            write_files(files, inputs)
            raise ReportError(f"No PDF was made; the report is in {tex}. {error}") from None
        write_files({target: pdf}, inputs)
    return target


def write_table(blocks: list[Block], table: str | int, notes: list[Block], target: Path, inputs: Sequence[Any]) -> Path:
    source = lone_table(*find_table(blocks, table), notes, _stem_and_mark(target)[0])
    return write_files({target: source.encode()}, inputs)[0]


def _stem_and_mark(tex: Path) -> tuple[str, str]:
    """A name that TeX can read, and a mark of the file's own name."""
    mark = sha256(os.fsencode(tex.name)).hexdigest()[:8]
    stem = re.sub(r"[^A-Za-z0-9]+", "-", tex.stem).strip("-")
    return stem if stem and tex.stem.isascii() else f"{stem or 'figure'}-{mark}", mark


def _latex_files(title: str, blocks: list[Block], tex: Path, fragment: bool) -> dict[Path, bytes]:
    """The source and its figures. Each figure is marked as this report's, and replaces only one that is too."""
    stem, mark = _stem_and_mark(tex)
    figures = [block for block in blocks if isinstance(block, Figure)]
    options = ({figure.name: f"{own}-{figure.name}.pdf" for figure in figures} for own in _numbered(stem))
    names = next(own for own in options if all(_is_free(tex.with_name(name), mark) for name in own.values()))
    drawn = {tex.with_name(names[figure.name]): pictures(figure.draw, "pdf", mark=mark)[1][0] for figure in figures}
    return drawn | {tex: to_latex(title, blocks, names, stem, fragment).encode()}


def _numbered(stem: str) -> Iterator[str]:
    return chain([stem], (f"{stem}-{number}" for number in count(2)))


def _is_free(path: Path, mark: str) -> bool:
    """Whether the name is unused, or is that of a figure of this report which nobody has annotated since."""
    try:
        content = path.read_bytes()
    except OSError:
        return not os.path.lexists(path)
    return f"/Creator (svarid {mark})".encode() in content and is_unedited_pdf(content)
