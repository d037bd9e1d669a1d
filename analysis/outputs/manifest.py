"""The manifest: a list of the files that `save` wrote in a folder, with the SHA-256 digest of each.

The digests answer two questions. On opening a folder: are these the files of one run, and whole? On saving there
again: which files are svarid's and unchanged, and so may be replaced?

Many files can't be renamed in one step. So a save first puts in place a manifest that also lists the files that it
is about to replace, then the other files with result.json last, and then the manifest without that list. Wherever
it is killed, the next reader sees that it was, and the next save knows both the old and the new files as its own.
"""

import json
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from pathlib import Path

from ...model import DataError, SvaridWarning

# The usual names of the files.
MANIFEST = "svarid-manifest.json"
RESULT = "result.json"
SUMMARY = "summary.txt"
MODEL = "model.toml"
SAMPLE = "sample.csv"
PICTURE_ENDINGS = (".png", ".pdf")

_ALWAYS_WRITTEN = ("parameters.csv", "A.csv", "B.csv", "impact.csv", RESULT, SUMMARY)
_SECONDS_OF_ONE_COPY = 1.0  # files that were copied together get times this close, in any order


class FolderWarning(SvaridWarning):
    """A warning about the files of a saved folder. It is in no summary, so the command line prints it."""


@dataclass(frozen=True)
class Manifest:
    """The files of one save."""

    digests: dict[str, str]
    """The digest of each file that was written, by its name."""
    renamed: dict[str, str] = field(default_factory=dict)
    """The name that a file took, by its usual name, where the user had a file of that name."""
    replacing: dict[str, str] = field(default_factory=dict)
    """While a save is under way, the digest of each earlier file that it replaces or removes."""

    def name_of(self, usual_name: str) -> str:
        """The name under which this save wrote the file that usually has `usual_name`.

        They differ if the user had a file of that name: `renamed` then maps irf.csv to saved-irf.csv, for example.
        """
        return self.renamed.get(usual_name, usual_name)

    def to_bytes(self) -> bytes:
        """The content of the manifest's own file."""
        return (json.dumps(asdict(self), indent=2) + "\n").encode()


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest; or None if the folder was last written by a release that kept none.

    One that can't be read, or is damaged, is a DataError.
    """
    path = folder / MANIFEST
    try:
        stored = json.loads(path.read_bytes())
        manifest = Manifest(stored["digests"], stored["renamed"], stored["replacing"])
        names = [*manifest.digests.keys(), *manifest.renamed.values(), *manifest.replacing.keys()]
        stays_in_the_folder = all(Path(name).name == name for name in names)
        is_sound = manifest.name_of(RESULT) in manifest.digests and stays_in_the_folder
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise DataError(f"{path} can't be read ({error.strerror}). Check its permissions.") from None
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
        is_sound = False
    if not is_sound:
        raise DataError(
            f"{path} is damaged, so the folder's files can't be checked against it. Restore it, or save the result "
            "again; or delete it, and the tables are checked against result.json instead."
        )
    return None if _is_outdated(manifest, folder) else manifest


def digest(name: str, content: bytes) -> str:
    """The SHA-256 digest of a file's content. Line endings in text don't count, as git changes them on Windows."""
    if not name.endswith(PICTURE_ENDINGS):
        content = content.replace(b"\r\n", b"\n")
    return sha256(content).hexdigest()


def digest_of_file(path: Path) -> str | None:
    """The digest of the file at this path; None if there is no such file, or it can't be read."""
    try:
        return digest(path.name, path.read_bytes()) if path.is_file() else None
    except OSError:
        return None


def _is_outdated(manifest: Manifest, folder: Path) -> bool:
    """Whether a release that knows no manifest has saved another result here since this one was written.

    Such a release replaces the results and leaves the old manifest behind, which must then be ignored.
    """
    try:
        written = (folder / MANIFEST).stat().st_mtime
        oldest = min((folder / name).stat().st_mtime for name in _ALWAYS_WRITTEN)
    except OSError:
        return False
    all_are_newer = oldest > written + _SECONDS_OF_ONE_COPY
    return all_are_newer and digest_of_file(folder / RESULT) != manifest.digests.get(RESULT)
