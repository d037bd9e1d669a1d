"""Writing a set of files whole or not at all.

Each new file is first written beside its target under a temporary name, and each old file is kept under another. Only
then are the new files renamed into place. If any step fails or is interrupted, the old files are put back.
temporary.py explains those names, and how a later write clears away what a killed process left.
"""

import errno
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ...model import DataError, ReportError
from ...numeric.parallel.interrupts import interrupts_held
from .temporary import claimed_stem

_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_files(contents: Mapping[Path, bytes | None], inputs: Iterable[str | Path | None] = ()) -> list[Path]:
    """Write all these files, in order, or none of them, and return the paths that were written.

    A content of None removes the file. A target that is one of the `inputs` is refused. A failure of the system is a
    DataError, which names the file and says what state the files were left in.
    """
    input_paths = [Path(path) for path in inputs if path]
    target = Path()
    with ExitStack() as clean_up:
        replacement = _Replacement(clean_up)
        try:
            for target in contents:
                _check_target(target, input_paths)
            for number, (target, content) in enumerate(contents.items()):
                replacement.prepare(target, content, number)
            for target in contents:
                replacement.put_in_place(target)
        except BaseException as error:
            with interrupts_held():
                state = replacement.undo()
            if isinstance(error, OSError):
                remedy = _remedy(error, target)
                raise DataError(f"{target} can't be written ({error.strerror}). {remedy} {state}") from None
            raise
        finally:
            replacement.remove_temporary_files()
    return [target for target, content in contents.items() if content is not None]


class _Replacement:
    """One write under way: its temporary files, and how far it has come. `clean_up` is closed when the write ends."""

    def __init__(self, clean_up: ExitStack) -> None:
        """Start a write that has changed nothing yet. When `clean_up` closes, any empty new folders are removed."""
        self._clean_up = clean_up
        self._new_files: dict[Path, Path] = {}  # by target, where its new content waits
        self._old_files: dict[Path, Path] = {}  # by target, where its old content is kept
        self._stems: dict[Path, str] = {}  # by folder, the start of the temporary names there
        self._begun: list[Path] = []  # the targets that may have been changed
        self._new_folders: list[Path] = []
        clean_up.callback(_remove_if_empty, self._new_folders)

    def prepare(self, target: Path, content: bytes | None, number: int) -> None:
        """Write the content beside its target under a temporary name, and keep any old file under another.

        The target itself is not changed yet. `number` is its place in the write, which sets the temporary names apart.
        The first target in a folder creates that folder if need be, and claims the start (stem) of the temporary names
        there.
        """
        folder = target.parent
        if folder not in self._stems:
            self._new_folders.extend(parent for parent in target.parents if not parent.exists())
            folder.mkdir(parents=True, exist_ok=True)
            self._stems[folder] = self._clean_up.enter_context(claimed_stem(folder))
        temporary_name = f"{self._stems[folder]}-{number}"
        if content is not None:
            self._new_files[target] = target.with_name(f"{temporary_name}.part")
            self._new_files[target].write_bytes(content)
        if os.path.lexists(target):
            self._old_files[target] = target.with_name(f"{temporary_name}.old")
            _keep(target, self._old_files[target])

    def put_in_place(self, target: Path) -> None:
        """Rename a prepared file to its target; or remove the target, if it has no new content."""
        self._begun.append(target)  # noted first, so that `undo` looks at it even if the next step is interrupted
        if target in self._new_files:
            os.replace(self._new_files[target], target)
        else:
            target.unlink(missing_ok=True)

    def undo(self) -> str:
        """Put the old files back, and return a sentence for the error message on what state the files are in.

        An old file that can't be put back stays under its temporary name, which the sentence gives.
        """
        # A step is done once its new file has moved away, or the file that it removes has gone.
        changed = [target for target in self._begun if not os.path.lexists(self._new_files.get(target, target))]
        failures = []
        for target in reversed(changed):  # so that a kill meanwhile leaves a state that the write passed through
            try:
                if target in self._old_files:
                    shutil.move(self._old_files[target], target)
                else:
                    target.unlink()
            except OSError:
                failure = f"{target.name} is new"
                if target in self._old_files:
                    failure += f", and the old one is {self._old_files.pop(target)} until the next write there"
                failures.append(failure)
        return "; ".join(failures) + "." if failures else "No file was changed."

    def remove_temporary_files(self) -> None:
        """Remove the new files that were not put in place, and the copies of the old ones."""
        with interrupts_held():
            for path in (*self._new_files.values(), *self._old_files.values()):
                with suppress(OSError):
                    path.unlink()


def _check_target(target: Path, inputs: list[Path]) -> None:
    """Raise DataError if the target is a folder, or is one of the run's inputs under any name."""
    if target.is_dir():
        raise DataError(f"{target} is a folder, so it can't be written. Choose another name.")
    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise DataError(f"{target} is an input of this run, and is never overwritten. Choose another output.")


def _remove_if_empty(folders: list[Path]) -> None:
    """Remove those of the folders that hold nothing, so that a failed write leaves no new folders behind."""
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _keep(target: Path, copy: Path) -> None:
    """Give a file a second name, `copy`, from which it can be restored if the write fails."""
    try:
        os.link(target, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):  # not every disk has hard links
        shutil.copy2(target, copy, follow_symlinks=False)


def _remedy(error: OSError, target: Path) -> str:
    """What the user can do about a failure to write this file."""
    if error.errno in _DISK_IS_FULL:
        return "Free some space, or choose another disk."
    if os.path.lexists(target):
        return "If it is open in another program, such as Excel, close it and run again."
    return "Choose a folder that you can write to."


def figure_kind(name: str) -> str:
    """The format that a figure's file name asks for: "png", "pdf" or "svg". Any other ending is a ReportError."""
    kind = Path(name).suffix.lower().removeprefix(".")
    if kind not in ("png", "pdf", "svg"):
        raise ReportError(f"{name}: the name of a figure must end in .png, .pdf or .svg.")
    return kind


def is_unedited_pdf(content: bytes) -> bool:
    """Whether a PDF is as matplotlib wrote it, so that replacing it loses no notes of the user's.

    A program that annotates a PDF either names itself as the producer, or adds to the end of the file.
    """
    ends_once = content.count(b"%%EOF") == 1 and content.endswith(b"%%EOF\n")
    return ends_once and b"/Producer (Matplotlib" in content


def write_figure(draw: Callable[[], Any], name: str, inputs: Sequence[Any]) -> Path:
    """Write the figure that `draw` makes to the file `name`, unless that is among the `inputs`. Return its path."""
    from ...report.plots.canvas import pictures

    _, (content,) = pictures(draw, figure_kind(name))
    write_files({Path(name): content}, inputs)
    return Path(name)
