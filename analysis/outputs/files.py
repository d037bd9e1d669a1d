"""Writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...model import DataError


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[str | Path | None] = ()) -> list[Path]:
    """Write every file beside its target first, and only then move them all into place."""
    sources = [Path(source) for source in inputs if source]
    staged: dict[Path, Path] = {}
    target = Path()
    try:
        for target in contents:
            if target.is_dir():
                raise DataError(f"{target} is a folder, so it can't be written. Choose another name.")
            if target.exists() and any(source.exists() and target.samefile(source) for source in sources):
                raise DataError(f"{target} is an input of this run, and is never overwritten. Choose another output.")
        for target, content in contents.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".svarid-{secrets.token_hex(6)}.part")
            staged[target].write_bytes(content)
        for target, temporary in staged.items():
            os.replace(temporary, target)
    except OSError as error:
        raise DataError(
            f"{target} can't be written ({error.strerror}). Choose a folder that you can write to."
        ) from None
    finally:
        for temporary in staged.values():
            if os.path.lexists(temporary):
                temporary.unlink()
    return list(contents)
