"""The only data files that the explorer reads. The page names one of these, and never a path."""

import secrets
from pathlib import Path
from typing import Any

from werkzeug.utils import secure_filename

from ..data.bundled import US_MACRO, locate
from ..model import DataError, Model

MOST_UPLOADS = 10


class Shelf:
    """The bundled series, the files of the model that the user started with, and uploads, which go in `folder`."""

    def __init__(self, folder: Path, start: Model | None) -> None:
        self._folder, self._uploads = folder, dict[str, Path]()
        self._given = {US_MACRO: locate(US_MACRO)}
        if start:
            self._given |= {own["file"]: locate(own["file"], start.path).absolute() for own in _entries(start)}

    def add(self, name: str, content: bytes) -> str:
        name = name.replace("\\", "/").rpartition("/")[2].removeprefix("svarid:") or "data"
        path = self._folder / secrets.token_hex(8) / (secure_filename(name)[-100:] or "data")
        path.parent.mkdir()
        path.write_bytes(content)
        if name in self._uploads or len(self._uploads) >= MOST_UPLOADS:
            self._uploads.pop(name if name in self._uploads else next(iter(self._uploads))).unlink()
        self._uploads[name] = path
        return name

    def without_paths(self, message: str) -> str:
        """An error names an upload as the user does."""
        for name, path in self._uploads.items():
            message = message.replace(str(path), name).replace(path.name, name)
        return message

    def files(self) -> dict[str, Path]:
        return self._given | self._uploads


def with_files(model: Model, files: dict[str, Path]) -> Model:
    """The model with the shelf's paths for the names of its data."""
    if not (entries := _entries(model)):
        return model
    if absent := [own["file"] for own in entries if own["file"] not in files]:
        raise DataError(f"The explorer has no file {absent[0]!r}, and opens none by its name. Drop it on this page.")
    return model.with_settings({"data": [own | {"file": str(files[own["file"]])} for own in entries]})


def _entries(model: Model) -> list[dict[str, Any]]:
    data = model.var.data
    items = [data] if isinstance(data, str) else data or ()
    return [{"file": item} if isinstance(item, str) else dict(item.items()) for item in items]
