"""The check of a saved folder as it is opened: are its files those of one run, and whole?

The results are in result.json and in the tables, so a fault in one of those is an error. The summary, the pictures,
the model and the sample are the user's to change or delete, and never stand between the user and the results.

The *manifest* lists the SHA-256 digest of each file as it was saved. The folders of early releases have none.
"""

import json
from pathlib import Path
from typing import Any

from ...model import DataError
from .agreement import disagreement, expected_tables, history_follows_from_shocks
from .manifest import MANIFEST, RESULT, Manifest, digest, digest_of_file


def check_result_file(folder: Path, manifest: Manifest, stored: dict[str, Any]) -> None:
    """Raise DataError unless `stored`, the parsed result.json, is what the manifest lists. Indenting it is allowed."""
    name = manifest.name_of(RESULT)
    stored_digest = digest(name, (json.dumps(stored) + "\n").encode())
    if stored_digest == manifest.digests[name]:
        return
    if manifest.replacing:  # this list is emptied when a save finishes
        raise DataError(
            f"{folder} is a mix of two runs: a save was stopped while it replaced the files. Save the result again."
        )
    raise DataError(
        f"{folder / name} is not the file that was saved with this folder: it is from another run, or was changed. "
        f"Restore it, or save the result again. To open it as it is, delete {MANIFEST}."
    )


def check_tables(folder: Path, manifest: Manifest | None, record: dict[str, Any]) -> None:
    """Raise DataError if a CSV table doesn't belong to the result whose JSON is `record`. A deleted one is skipped.

    A table passes if it has its saved digest, or else if its numbers agree with the JSON.
    """
    for usual_name, expected in expected_tables(record).items():
        path = folder / (manifest.name_of(usual_name) if manifest else usual_name)
        if not path.exists():
            continue
        if manifest and digest_of_file(path) == manifest.digests.get(path.name):
            continue
        # A table whose digest is unknown or has changed may still hold the same numbers.
        fault = disagreement(path, expected)
        if manifest and not expected.is_known_in_full:  # only its digest could vouch for its numbers
            fault = fault or "has changed since it was saved"
        if fault:
            raise _foreign_table_error(path, fault)
    has_history = record["irf"] and (folder / "shocks.csv").exists() and (folder / "history.csv").exists()
    if manifest is None and has_history and not history_follows_from_shocks(folder, record):
        raise _foreign_table_error(folder / "history.csv", "doesn't follow from shocks.csv and the impact matrix")


def _foreign_table_error(path: Path, fault: str) -> DataError:
    """The error for a table that is not of the saved result. `fault` ends a sentence that starts with "it"."""
    return DataError(
        f"{path} doesn't belong with the saved result: it {fault}. It may be from another run, cut short or edited. "
        "Restore it, or save the result again; or move it out of the folder, and the rest opens."
    )


def changed_files(folder: Path, manifest: Manifest) -> list[str]:
    """The names of the files that are still there, but not as they were saved, of which `load_result` warns."""
    return [name for name, saved in manifest.digests.items() if digest_of_file(folder / name) not in (None, saved)]
