"""The only data files that the explorer, svarid's page in the browser, may read.

The page sends a model's text, which could name any file on the machine. So a name in it is never opened as a path. It
is looked up among the allowed files: the bundled series, those of the model that the user started with, and uploads.
"""

import re
import secrets
from pathlib import Path
from typing import Any

from werkzeug.utils import secure_filename

from ..data.bundled import US_MACRO, locate
from ..model import DataError, Model

_MOST_UPLOADS = 10  # after which the oldest is deleted


class AllowedFiles:
    """The files that a model on the page may name. Uploads go in `folder`, and `start` is the user's opening model."""

    def __init__(self, folder: Path, start: Model | None) -> None:
        """Allow the bundled series and the files of `start`, the model that the user opened. Uploads go in `folder`."""
        self._folder = folder
        self._uploads: dict[str, Path] = {}
        self._given = {US_MACRO: locate(US_MACRO)}
        if start:
            for entry in _data_entries(start):
                self._given[entry["file"]] = locate(entry["file"], start.path).absolute()

    def add_upload(self, name: str, content: bytes) -> str:
        """Store an uploaded file, in place of any of the same name, and return the name by which a model can use it."""
        name = name.replace("\\", "/").rpartition("/")[2].removeprefix("svarid:") or "data"
        path = self._folder / secrets.token_hex(8) / _stored_name(name)
        path.parent.mkdir()
        path.write_bytes(content)
        if name in self._uploads:
            self._uploads.pop(name).unlink()
        elif len(self._uploads) >= _MOST_UPLOADS:
            oldest = next(iter(self._uploads))
            self._uploads.pop(oldest).unlink()
        self._uploads[name] = path
        return name

    def without_paths(self, message: str) -> str:
        """An error's message with each upload called by the user's name for it, and not by its temporary path."""
        for name, path in self._uploads.items():
            message = message.replace(str(path), name).replace(path.name, name)
        return message

    def paths(self) -> dict[str, Path]:
        """The path of each allowed file, by the name that a model uses for it.

        `_given` has the bundled series and the opening model's files. A job, such as a fit, opens only these paths.
        """
        return self._given | self._uploads


def _stored_name(name: str) -> str:
    """A name that is safe on any disk for an upload. It keeps the suffix, which tells some formats apart.

    werkzeug drops every letter that is not Latin, which would leave only "dta" of данные.dta. Such letters are kept.
    """
    stem, dot, suffix = name.rpartition(".")
    if name.isascii() and (secure_filename(stem) or not dot):
        return secure_filename(name)[-100:] or "data"
    safe_stem = re.sub(r"\W+", "_", stem if dot else name)[-50:] or "data"  # a letter may take four of 255 bytes
    safe_suffix = secure_filename(suffix)[:20] if dot else ""
    return f"{safe_stem}.{safe_suffix}".rstrip(".")


def with_paths(model: Model, paths: dict[str, Path]) -> Model:
    """The model with the allowed `paths` in place of the names of its data files. Any other name is a DataError."""
    entries = _data_entries(model)
    if not entries:
        return model
    for entry in entries:
        if entry["file"] not in paths:
            raise DataError(
                f"The explorer has no file {entry['file']!r}, and opens none by its name. Drop it on this page."
            )
    return model.with_settings({"data": [entry | {"file": str(paths[entry["file"]])} for entry in entries]})


def _data_entries(model: Model) -> list[dict[str, Any]]:
    """The model's data files in one form: a dict for each, with its name under "file" and any settings of its own.

    The setting `data` may be absent, one name, or a list of names and such dicts.
    """
    data = model.var.data
    entries = [data] if isinstance(data, str) else data or ()
    return [{"file": entry} if isinstance(entry, str) else dict(entry.items()) for entry in entries]
