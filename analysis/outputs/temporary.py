"""The temporary files of a write, and the removal of those that a killed process left behind.

A write keeps its temporary files beside their targets, so that each can be renamed into place. They are all called
`.svarid-TOKEN-NUMBER.part` or `.old`, and the writer holds a lock on `.svarid-TOKEN.lock` while it lives. The system
frees that lock however the writer ends. So a later write can tell abandoned files from those of a write under way.
"""

import re
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_TEMPORARY_NAME = re.compile(r"(?P<stem>\.svarid-[0-9a-f]{12})(-\d+)?\.(part|old|lock)")


@contextmanager
def claimed_stem(folder: Path) -> Iterator[str]:
    """The start of a name for temporary files in `folder`. No other write removes those files during this block."""
    _remove_abandoned(folder)
    stem = f".svarid-{secrets.token_hex(6)}"
    lock_file = folder / f"{stem}.lock"
    try:
        with lock_file.open("wb") as stream:
            with suppress(OSError):  # not every disk has locks
                _lock(stream)
            yield stem
    finally:
        with suppress(OSError):
            lock_file.unlink()


def _remove_abandoned(folder: Path) -> None:
    """Remove the temporary files in this folder whose writers have ended."""
    for path in list(folder.glob(".svarid-*")):
        name = _TEMPORARY_NAME.fullmatch(path.name)
        if name and _is_abandoned(folder / f"{name['stem']}.lock"):
            with suppress(OSError):
                path.unlink()


def _is_abandoned(lock_file: Path) -> bool:
    """Whether the writer that made this lock file has ended. If that can't be told, it is taken to be alive."""
    try:
        with lock_file.open("r+b") as stream:
            _lock(stream)
    except FileNotFoundError:
        return True
    except OSError:
        return False
    return True


def _lock(stream: BinaryIO) -> None:
    """Lock an open file until it is closed. Raises OSError at once if another holds the lock."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
