"""The slow answers. Each is a function of a model's text and the shelf's files, and runs in a process of its own."""

import io
import re
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

from ..analysis.checking.derivation import derive
from ..analysis.checking.verdict import check
from ..analysis.loading import whole_table
from ..analysis.reports import write_report
from ..model import Model, loads
from ..model.settings import READING
from ..model.syntax.pattern import cell_place
from ..report.document import Block, Heading, Paragraph, Record
from ..report.formats.web_page import to_elements
from ..report.text.causes import repair_lines
from ..report.text.sources import regime_repair_lines
from ..report.text.verdict import verdict_blocks
from .charts import responses
from .data_files import with_files

Files = dict[str, Path]


def details(text: str, files: Files) -> Record:
    """The rest of the verdict, with its repairs as changes that a button can make."""
    model = loads(text)
    record = check(model).to_dict()

    def said(lines: list[str]) -> str:
        return "; ".join(record["wording"].get(line, line) for line in lines)

    repairs = [dict(label=said(own), add=own, free=[]) for own in record["repairs"]]
    repairs += [dict(label=f"free {said(own['free'])}, and set {said(own['add'])}", **own) for own in record["moves"]]
    zeros = [line[:-4] for line in record["drops"] if re.fullmatch(r"\w+\[\d+,\d+\] = 0", line)]
    repairs += [dict(label=f"free {said([name])}", add=[], free=[name]) for name in zeros if _is_stated(model, name)]
    offered = [own for own in repair_lines(record) if own not in regime_repair_lines(record)] if repairs else []
    blocks = [own for own in verdict_blocks(record)[1:] if isinstance(own, Paragraph) and own.text not in offered]
    return {"html": to_elements(own for own in blocks if own.style != "warning"), "repairs": repairs}


def _is_stated(model: Model, name: str) -> bool:
    """Whether a pattern holds that zero, and not a line of `restrictions`."""
    grid, (i, j) = model.patterns.get(name.partition("[")[0]), cell_place(name)
    return grid is not None and not grid[i][j]


def algebra(text: str, files: Files) -> Record:
    steps: list[tuple[str, list[Block]]] = []
    for block in derive(loads(text)).blocks():
        if isinstance(block, Heading):
            steps.append((block.text, []))
        else:
            steps[-1][1].append(block)
    return {"steps": [{"title": title, "html": to_elements(blocks)} for title, blocks in steps]}


def charts(text: str, files: Files) -> Record:
    return responses(with_files(loads(text), files))


def columns(text: str, files: Files, name: str) -> Record:
    """The series in a file, which is read with the model's settings if it is the model's."""
    model = loads(text)
    settings = {key: getattr(model.var, key) for key in READING} if model.var.data == name else {}
    path = with_files(model.with_settings({"data": name}), files).var.data
    table = whole_table(path, {key: own for key, own in settings.items() if own not in (None, ())})  # type: ignore[arg-type]
    return {"name": name, "columns": table.names}


def report(text: str, files: Files, kind: str) -> bytes:
    """The page, or for "latex" an archive of the source and its figures."""
    model = with_files(loads(text), files)
    with tempfile.TemporaryDirectory() as folder:
        path = write_report(model, Path(folder, "report.tex" if kind == "latex" else "report.html"))
        if kind != "latex":
            return path.read_bytes()
        with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for own in sorted(Path(folder).iterdir()):
                archive.write(own, own.name)
    return stream.getvalue()


JOBS: dict[str, Callable[..., Record | bytes]] = {
    job.__name__: job for job in (details, algebra, charts, columns, report)
}
