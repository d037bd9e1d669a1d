"""Which files are svarid's, and unchanged, in a folder that has no manifest.

A manifest lists a save's files with their checksums, and the first two releases wrote none. A program that saves to the
same folder each day must still find its new results under the usual names, and a file that the user wrote or changed
must still be left alone. So each file is judged by its content, against the folder's result.json, and by whether it was
modified later than that file.

That settles it for the tables and the pictures. A change inside the summary, the model or the sample can escape both
tests, so those three are `doubtful`: the save that replaces one keeps a copy.
"""

import json
import re
from pathlib import Path
from typing import NamedTuple

from ...model import SvaridError, loads
from ...report.document import Record
from ...report.formats.terminal import to_text
from ...report.text.results.summary import summary_blocks, summary_title
from .agreement import disagreement, expected_tables
from .files import is_unedited_pdf
from .manifest import RESULT, SUMMARY
from .migration import migrated
from .repeating import saved_model

_SECONDS_OF_ONE_SAVE = 2.0  # its files are written within milliseconds, but some disks count in steps of two seconds
_FIGURE_NAME = re.compile(
    r"(pattern|links|(generalized_|reduced_form_|exogenous_)?irf|fevd|equivalent|coverage|forecast|counterfactual"
    r"|arcs|shocks|history)(-\d+)?\.(png|pdf)"
)
_PNG_AT_200_DPI = b"pHYs" + (7874).to_bytes(4) * 2  # in pixels to the metre


class ReplaceableFiles(NamedTuple):
    """The names of the files in a folder that a save may replace or remove."""

    certain: set[str]
    """Those that are known to be as svarid wrote them."""
    doubtful: set[str]
    """Those that the user may have changed, and of which a copy is kept."""


def recognised_files(folder: Path) -> ReplaceableFiles:
    """The files that svarid wrote in a folder that has no manifest, as judged against its result.json.

    Unless that file is as svarid wrote it, there is nothing to judge by, and every file is taken for the user's.
    """
    try:
        text = (folder / RESULT).read_text(encoding="utf-8")
        stored = json.loads(text)
        if text == json.dumps(stored) + "\n":
            return _files_of(migrated(stored), folder)
    except (OSError, ValueError, RecursionError, LookupError, TypeError, AttributeError):
        pass
    return ReplaceableFiles(certain=set(), doubtful=set())


def _files_of(record: Record, folder: Path) -> ReplaceableFiles:
    """The files in the folder that were saved with the result whose record this is, and that seem unchanged."""
    latest = (folder / RESULT).stat().st_mtime + _SECONDS_OF_ONE_SAVE
    not_modified = {path.name for path in folder.iterdir() if path.is_file() and path.stat().st_mtime <= latest}
    certain = {RESULT}
    doubtful = set[str]()

    for name, expected in expected_tables(record).items():
        can_be_judged = expected.is_known_in_full or name in not_modified
        if can_be_judged and not disagreement(folder / name, expected, exactly=True):
            certain.add(name)
    certain |= {name for name in not_modified if _FIGURE_NAME.fullmatch(name) and _is_as_drawn(folder / name)}

    summary = _text_of(folder / SUMMARY)
    if any(summary == to_text(summary_blocks(record, full)) + "\n" for full in (False, True)):
        certain.add(SUMMARY)
    elif SUMMARY in not_modified and _begins_and_ends_as_saved(summary, record):
        doubtful.add(SUMMARY)

    model_file = saved_model(folder)
    if model_file and model_file.name in not_modified and _states_the_saved_model(_text_of(model_file), record):
        doubtful.add(model_file.name)
        sample_name = model_file.name.replace("model.toml", "sample.csv")
        if record["reduced_form"] and sample_name in not_modified:
            doubtful.add(sample_name)
    return ReplaceableFiles(certain, doubtful)


def _text_of(path: Path) -> str:
    """The text of a file; empty if it is missing, or is not UTF-8."""
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, ValueError):
        return ""


def _is_as_drawn(path: Path) -> bool:
    """Whether a picture is still as matplotlib wrote it for svarid, which gives 200 dots to the inch and no date."""
    content = path.read_bytes()
    if path.suffix == ".png":
        head = content[:300]  # it holds the name of the program and the resolution
        is_whole = content[-8:-4] == b"IEND"  # the last chunk of a PNG, before its checksum
        return b"Matplotlib" in head and _PNG_AT_200_DPI in head and is_whole
    return is_unedited_pdf(content) and b"/CreationDate" not in content


def _begins_and_ends_as_saved(summary: str, record: Record) -> bool:
    """Whether a summary starts with the record's underlined title and ends with its conventions, however it is wrapped.

    The wording between those has changed from release to release, so it can't be checked.
    """
    title = summary_title(record)
    last_sentence = record["conventions"]["bands"] or record["conventions"]["errors"]
    letters = _without_spaces(summary)
    return letters.startswith(_without_spaces(title) + "=") and letters.endswith(_without_spaces(last_sentence))


def _without_spaces(text: str) -> str:
    """The text with all white space removed, so that texts compare equal however their lines are wrapped."""
    return "".join(text.split())


def _states_the_saved_model(text: str, record: Record) -> bool:
    """Whether the text of a model file seems to be as svarid saved it with this result, and not edited since.

    It must have gained no comment, and must agree with the JSON `record` on the title, the shocks, the parameters, the
    lags and the horizon. Other edits go unnoticed.
    """
    _, _, body = text.partition("\n")  # the first line is svarid's own comment
    if re.search(r"(^|\s)#", body):
        return False
    try:
        model = loads(body)
    except SvaridError:
        return False
    agreements = [
        model.title == record["title"],
        list(model.shocks) == record["shocks"],
        list(model.parameters) == [row["name"] for row in record["parameters"]],
        not isinstance(model.var.lags, int) or record["lags"] in (None, model.var.lags),
        not record["irf"] or model.responses.get("horizon", 20) == len(record["irf"]) - 1,  # 20 is the default
    ]
    return all(agreements)
