"""Writing a set of files whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...model import DataError, ReportError


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[str | Path | None] = ()) -> list[Path]:
    """Write every file beside its target, then move them all into place; if one fails, put the old ones back."""
    sources = [Path(source) for source in inputs if source]
    new = {target: target.with_name(f".svarid-{secrets.token_hex(6)}.part") for target in contents}
    old: dict[Path, Path] = {}
    target, begun, folders = Path(), [], []
    try:
        for target in contents:
            if target.is_dir():
                raise DataError(f"{target} is a folder, so it can't be written. Choose another name.")
            if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
                raise DataError(f"{target} is an input of this run, and is never overwritten. Choose another output.")
        for target, content in contents.items():
            folders += [folder for folder in target.parents if not folder.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            new[target].write_bytes(content)
            if os.path.lexists(target):
                old[target] = new[target].with_suffix(".old")
                _keep(target, old[target])
        for target in contents:
            begun.append(target)
            os.replace(new[target], target)
    except BaseException as error:
        state = _undo([path for path in begun if not new[path].exists()], old)
        if isinstance(error, OSError):
            raise DataError(f"{target} can't be written ({error.strerror}). {_remedy(error, target)} {state}") from None
        raise
    finally:
        for leftover in (*new.values(), *old.values()):
            with suppress(OSError):
                leftover.unlink()
        for folder in folders:
            with suppress(OSError):
                folder.rmdir()  # only if it is still empty
    return list(contents)


def _keep(target: Path, copy: Path) -> None:
    try:
        os.link(target, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):  # not every disk has hard links
        shutil.copy2(target, copy, follow_symlinks=False)


def _undo(replaced: list[Path], old: dict[Path, Path]) -> str:
    """Put the old files back, and say how that went. One that can't be put back is taken out of `old`, so it stays."""
    stuck = []
    for target in replaced:
        try:
            if target in old:
                shutil.move(old[target], target)
            else:
                target.unlink()
        except OSError:
            stuck.append(f"{target.name} is new" + (f", and the old one is {old.pop(target)}" if target in old else ""))
    return "; ".join(stuck) + "." if stuck else "No file was changed."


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


def write_figure(draw: Callable[[], Any], name: str, inputs: Sequence[Any]) -> Path:
    from ...report.plots.canvas import pictures

    return write_files({Path(name): pictures(draw, figure_kind(name))[1][0]}, inputs)[0]
