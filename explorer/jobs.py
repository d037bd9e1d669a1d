"""The explorer's slow answers: the full verdict, the algebra, the charts, a file's columns and the report.

Each job runs in a process of its own (background.py). It is a function of the `text` of a model file and of `files`,
the paths of the data files that the explorer may read, by their names. It returns plain values for JSON, or bytes.

The explorer is the page in the browser on which a user edits a model. All jobs take `files`, even those that read no
data. The *verdict* is the answer to whether the model is identified, and a *repair* is a change that would identify it.
A *pattern* is a matrix of cells as the user stated it.
"""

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
from ..model.syntax.data_settings import READING_KEYS
from ..model.syntax.pattern import cell_place
from ..report.document import Block, Heading, Paragraph, Record
from ..report.formats.web_page import to_elements
from ..report.text.causes import assumption_repair_lines, repair_lines
from ..report.text.verdict import verdict_blocks
from .charts import responses
from .data_files import with_paths

Files = dict[str, Path]


_ZERO_CELL = re.compile(r"(\w+\[\d+,\d+\]) = 0")  # C[1,2] = 0


def details(text: str, files: Files) -> Record:
    """The explanation of the verdict, as HTML, and its repairs as buttons that the page can offer.

    Paragraphs that only list those repairs are left out, and so are the warnings, which the page has already.
    """
    model = loads(text)
    record = check(model).to_dict()
    repairs = _repair_buttons(record, model)
    shown_as_buttons = []
    if repairs:  # only repairs to cells and restrictions have buttons, so the text of any others stays
        shown_as_buttons = [line for line in repair_lines(record) if line not in assumption_repair_lines(record)]
    paragraphs = [block for block in verdict_blocks(record)[1:] if isinstance(block, Paragraph)]
    kept = [block for block in paragraphs if block.text not in shown_as_buttons and block.style != "warning"]
    return {"html": to_elements(kept), "repairs": repairs}


def _repair_buttons(record: Record, model: Model) -> list[Record]:
    """A button for each repair in a verdict: its `label`, the restrictions to `add`, and the cells to `free`.

    The verdict's `record` has three lists. "repairs" add restrictions, "moves" free some cells and restrict others
    instead, and "drops" are restrictions to give up. A drop gets a button only if it is a zero in a pattern.
    """

    def worded(lines: list[str]) -> str:
        """Restrictions or cells as a button's label, in the verdict's wording for them where it has one."""
        return "; ".join(record["wording"].get(line, line) for line in lines)

    buttons = [dict(label=worded(lines), add=lines, free=[]) for lines in record["repairs"]]
    for move in record["moves"]:
        buttons.append(dict(label=f"free {worded(move['free'])}, and set {worded(move['add'])}", **move))
    for line in record["drops"]:
        zero = _ZERO_CELL.fullmatch(line)
        if zero and _is_zero_in_pattern(model, zero[1]):
            buttons.append(dict(label=f"free {worded([zero[1]])}", add=[], free=[zero[1]]))
    return buttons


def _is_zero_in_pattern(model: Model, cell: str) -> bool:
    """Whether a cell such as C[1,2] is written as zero in its pattern, and not made so by a line of `restrictions`.

    Only then can a button lift the restriction by freeing the cell.
    """
    pattern = model.patterns.get(cell.partition("[")[0])
    i, j = cell_place(cell)
    return pattern is not None and not pattern[i][j]  # an expression is false only if it is zero


def algebra(text: str, files: Files) -> Record:
    """The algebra that shows whether the model is identified, cut at its headings into steps with a title and HTML."""
    steps: list[tuple[str, list[Block]]] = []
    for block in derive(loads(text)).blocks():
        if isinstance(block, Heading):
            steps.append((block.text, []))
        else:
            steps[-1][1].append(block)
    return {"steps": [{"title": title, "html": to_elements(blocks)} for title, blocks in steps]}


def charts(text: str, files: Files) -> Record:
    """Fit the model to its data, and return its impulse responses as the page draws them."""
    return responses(with_paths(loads(text), files))


def columns(text: str, files: Files, name: str) -> Record:
    """The names of the series in the data file `name`, from which the user chooses the model's variables.

    If the model already uses that file, it is read with the model's settings, such as its sheet or separator. The
    series that the model makes by [var.series] come last.
    """
    model = loads(text)
    settings = {}
    if model.var.data == name:
        settings = {key: getattr(model.var, key) for key in READING_KEYS}
    stated = {key: value for key, value in settings.items() if value not in (None, ())}
    data = with_paths(model.with_settings({"data": name}), files).var.data
    table = whole_table(data, stated)  # type: ignore[arg-type]
    made = [series for series, _ in model.var.series if series not in table.names]
    return {"name": name, "columns": (*table.names, *made)}


def report(text: str, files: Files, kind: str) -> bytes:
    """The model's report as a web page; or, if `kind` is "latex", a zip archive of its source and its figures."""
    model = with_paths(loads(text), files)
    with tempfile.TemporaryDirectory() as folder:
        if kind != "latex":
            return write_report(model, Path(folder, "report.html")).read_bytes()
        write_report(model, Path(folder, "report.tex"))
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path(folder).iterdir()):
                archive.write(path, path.name)
    return stream.getvalue()


JOBS: dict[str, Callable[..., Record | bytes]] = {
    job.__name__: job for job in (details, algebra, charts, columns, report)
}
