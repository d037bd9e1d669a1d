"""Writing a set of files whole or not at all."""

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


def write_files(contents: Mapping[Path, bytes | None], inputs: Iterable[str | Path | None] = ()) -> list[Path]:
    """Write every file beside its target, then move them into place in order; if one fails, put the old ones back.

    A content of None removes the file. A target that is one of the `inputs` is refused.
    """
    sources = [Path(source) for source in inputs if source]
    new_files: dict[Path, Path] = {}
    old_files: dict[Path, Path] = {}
    stems: dict[Path, str] = {}
    begun: list[Path] = []
    new_folders: list[Path] = []
    target = Path()
    with ExitStack() as clean_up:
        clean_up.callback(_remove_if_empty, new_folders)
        try:
            for target in contents:
                _check_target(target, sources)
            for number, (target, content) in enumerate(contents.items()):
                if target.parent not in stems:
                    new_folders += [folder for folder in target.parents if not folder.exists()]
                    target.parent.mkdir(parents=True, exist_ok=True)
                    stems[target.parent] = clean_up.enter_context(claimed_stem(target.parent))
                temporary_name = f"{stems[target.parent]}-{number}"
                if content is not None:
                    new_files[target] = target.with_name(f"{temporary_name}.part")
                    new_files[target].write_bytes(content)
                if os.path.lexists(target):
                    old_files[target] = target.with_name(f"{temporary_name}.old")
                    _keep(target, old_files[target])
            for target in contents:
                begun.append(target)
                if target in new_files:
                    os.replace(new_files[target], target)
                else:
                    target.unlink(missing_ok=True)
        except BaseException as error:
            # A step is done once its new file has moved away, or the file that it removes has gone.
            done = [path for path in begun if not os.path.lexists(new_files.get(path, path))]
            with interrupts_held():
                state = _undo(done, old_files)
            if isinstance(error, OSError):
                remedy = _remedy(error, target)
                raise DataError(f"{target} can't be written ({error.strerror}). {remedy} {state}") from None
            raise
        finally:
            _remove([*new_files.values(), *old_files.values()])
    return list(new_files)


def _check_target(target: Path, sources: list[Path]) -> None:
    if target.is_dir():
        raise DataError(f"{target} is a folder, so it can't be written. Choose another name.")
    if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
        raise DataError(f"{target} is an input of this run, and is never overwritten. Choose another output.")


def _remove(leftovers: list[Path]) -> None:
    with interrupts_held():
        for leftover in leftovers:
            with suppress(OSError):
                leftover.unlink()


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _keep(target: Path, copy: Path) -> None:
    try:
        os.link(target, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):  # not every disk has hard links
        shutil.copy2(target, copy, follow_symlinks=False)


def _undo(replaced: list[Path], old: dict[Path, Path]) -> str:
    """Put the old files back, and say how that went. One that can't be put back is taken out of `old`, so it stays."""
    stuck = []
    for target in reversed(replaced):  # so that a kill meanwhile leaves a state that the write passed through
        try:
            if target in old:
                shutil.move(old[target], target)
            else:
                target.unlink()
        except OSError:
            stuck.append(f"{target.name} is new" + (_whereabouts(old.pop(target)) if target in old else ""))
    return "; ".join(stuck) + "." if stuck else "No file was changed."


def _whereabouts(old_file: Path) -> str:
    return f", and the old one is {old_file} until the next write there"


def _remedy(error: OSError, target: Path) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space, or choose another disk."
    if os.path.lexists(target):
        return "If it is open in another program, such as Excel, close it and run again."
    return "Choose a folder that you can write to."


def figure_kind(name: str) -> str:
    if (kind := Path(name).suffix.lower()[1:]) not in ("png", "pdf", "svg"):
        raise ReportError(f"{name}: the name of a figure must end in .png, .pdf or .svg.")
    return kind


def is_unedited_pdf(content: bytes) -> bool:
    """A program that annotates a PDF either names itself as the producer, or adds to the end of the file."""
    ends_once = content.count(b"%%EOF") == 1 and content.endswith(b"%%EOF\n")
    return ends_once and b"/Producer (Matplotlib" in content


def write_figure(draw: Callable[[], Any], name: str, inputs: Sequence[Any]) -> Path:
    from ...report.plots.canvas import pictures

    return write_files({Path(name): pictures(draw, figure_kind(name))[1][0]}, inputs)[0]
