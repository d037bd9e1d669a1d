"""Putting a run's files in a folder that may hold an earlier run, and files of the user's.

A file that svarid wrote, and that nobody has changed since, is replaced; or removed, if this run has none like it.
Any other file is the user's, and stays as it is. Where it has a name that this run needs, svarid's file takes another:
irf.csv becomes saved-irf.csv, or else saved-2-irf.csv. The manifest records that, so `load_result` finds it.

The *manifest* lists the files of a save with their SHA-256 digests, which is how svarid knows its own files. In a
folder with no manifest, a file that seems to be svarid's but may have been edited is *doubtful*. The *inputs* are the
files that the run read, and are never changed. The *repeating files* are the model file and the data sample from which
the run can be repeated.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from ...model import DataError
from .files import write_files
from .manifest import MANIFEST, MODEL, RESULT, SAMPLE, FolderWarning, Manifest, digest, digest_of_file, read_manifest
from .older_folders import ReplaceableFiles, recognised_files

RepeatingFiles = Callable[[str, str], dict[str, bytes]]
"""Given names for the model file and the sample, their contents by name. The model file names its sample."""


class Destination:
    """A folder as it stands before a save. `inputs` are the files that the run read, which are never changed."""

    def __init__(self, folder: Path, inputs: Iterable[str | Path | None]) -> None:
        """Note the run's inputs, and find the files of an earlier save in the folder that this one may replace."""
        self._folder = folder
        self._inputs = [Path(path) for path in inputs if path and os.path.exists(path)]
        earlier_files = _replaceable_files(folder)
        self._replaceable = earlier_files.certain | earlier_files.doubtful
        self._doubtful = earlier_files.doubtful

    def save(self, outputs: Mapping[str, bytes], repeating_files: RepeatingFiles) -> list[Path]:
        """Write the `outputs`, which are given by their usual names, with the model, the sample and the manifest.

        The paths of the files that were written are returned.
        """
        names = {usual_name: self._name_for(usual_name) for usual_name in outputs}
        contents = {names[usual_name]: content for usual_name, content in outputs.items()}
        prefix = next(prefix for prefix in _prefixes() if self._can_hold(prefix, repeating_files))
        repeating = repeating_files(prefix + MODEL, prefix + SAMPLE)
        names |= {name.removeprefix(prefix): name for name in repeating}
        contents |= repeating

        digests = {name: digest(name, content) for name, content in contents.items()}
        renamed = {usual_name: name for usual_name, name in names.items() if name != usual_name}
        for name in filter(self._is_input, repeating):  # the run was repeated from these, and they need no change
            del contents[name]
        written = self._write(contents, Manifest(digests, renamed))
        self._warn_of(renamed)
        return written

    def _write(self, contents: dict[str, bytes], manifest: Manifest) -> list[Path]:
        """Write these files and their manifest, remove the earlier run's other files, and return the paths written.

        A doubtful file is copied before it goes. First comes a manifest that also lists the files being replaced, then
        the other files with result.json last, and then the final manifest. So if the process is killed, `load_result`
        can tell that the save was not finished.
        """
        left_over = self._replaceable - {*manifest.digests, MANIFEST}
        stale = sorted(name for name in left_over if not self._is_needed(name))
        outgoing = [name for name in (*contents, *stale, MANIFEST) if name in self._replaceable]
        replacing = {name: digest_of_file(self._folder / name) or "" for name in outgoing}
        copies = {
            self._name_for_copy(name): (self._folder / name).read_bytes()
            for name in outgoing
            if name in self._doubtful and replacing[name] != manifest.digests.get(name)
        }
        result_name = manifest.name_of(RESULT)

        steps: dict[str, bytes | None] = dict(copies)
        steps[MANIFEST] = Manifest(manifest.digests, manifest.renamed, replacing).to_bytes()
        steps |= dict.fromkeys(stale)  # None removes a file
        steps |= {name: content for name, content in contents.items() if name != result_name}
        steps[result_name] = contents[result_name]
        write_files({self._folder / name: content for name, content in steps.items()}, self._inputs)
        if replacing:
            with suppress(DataError):  # the folder is whole, and opens with the manifest that it has
                write_files({self._folder / MANIFEST: manifest.to_bytes()})
        return [self._folder / name for name in (*contents, *copies, MANIFEST)]

    def _name_for(self, usual_name: str) -> str:
        """The name that an output takes: its usual one, or one like saved-irf.csv if the user has a file so named.

        If the name is that of an input of the run, it is returned all the same. `write_files` then refuses to overwrite
        the input, and tells the user why.
        """
        candidates = (prefix + usual_name for prefix in _prefixes())
        return next(name for name in candidates if self._is_free(name) or self._is_input(name))

    def _name_for_copy(self, name: str) -> str:
        """An unused name, such as earlier-summary.txt, under which to keep a file that the user may have changed."""
        candidates = (prefix + name for prefix in _numbered("earlier"))
        return next(candidate for candidate in candidates if not os.path.lexists(self._folder / candidate))

    def _can_hold(self, prefix: str, repeating_files: RepeatingFiles) -> bool:
        """Whether the model and the sample can both take names with this prefix.

        Neither name may be a file of the user's. If one is an input of this run, its content must stay as it is.
        """
        model_name = prefix + MODEL
        sample_name = prefix + SAMPLE
        if not self._is_free(model_name):
            return False
        contents = repeating_files(model_name, sample_name)
        # A model with no sample can replace an earlier one, whatever has the sample's name.
        keeps_its_place = model_name in self._replaceable and sample_name not in contents
        if not (self._is_free(sample_name) or keeps_its_place):
            return False
        inputs = filter(self._is_input, contents)
        return all(digest_of_file(self._folder / name) == digest(name, contents[name]) for name in inputs)

    def _is_needed(self, name: str) -> bool:
        """Whether an earlier run's file must stay, although this run has none like it.

        An input must. So must a sample whose model file stays, as the user's or as an input, since that file names it.
        """
        model_name = name.removesuffix(SAMPLE) + MODEL
        serves_a_model = name.endswith(SAMPLE) and (not self._is_free(model_name) or self._is_input(model_name))
        return serves_a_model or self._is_input(name)

    def _is_free(self, name: str) -> bool:
        """Whether a file may be written under this name without destroying one of the user's.

        That is so if there is none, or only one that an earlier save wrote and this one may replace (`_replaceable`).
        """
        return name in self._replaceable or not os.path.lexists(self._folder / name)

    def _is_input(self, name: str) -> bool:
        """Whether the folder's file of this name is one that the run read, and so must stay as it is."""
        path = self._folder / name
        return os.path.exists(path) and any(map(path.samefile, self._inputs))

    def _warn_of(self, renamed: dict[str, str]) -> None:
        """Warn of the files that couldn't take their usual names. `renamed` gives the name that each took instead.

        Users often save into the folder of the model file or the data that they fitted. Renaming svarid's copies of
        those two needs no warning.
        """
        is_beside_its_inputs = self._is_input(MODEL) or self._is_input(SAMPLE)
        surprising = [name for name in renamed if not (is_beside_its_inputs and name in (MODEL, SAMPLE))]
        if surprising:
            in_the_way = {*surprising, SAMPLE} if MODEL in surprising else set(surprising)
            kept = sorted(name for name in in_the_way if not self._is_free(name))
            warnings.warn(
                f"{self._folder} has files that you wrote or changed, which were left as they are: {', '.join(kept)}. "
                f"This run's are called {', '.join(renamed[name] for name in surprising)}. To have the usual names "
                "back, move your files and save again.",
                FolderWarning,
                stacklevel=6,  # the caller of Result.save
            )


def _replaceable_files(folder: Path) -> ReplaceableFiles:
    """The files of an earlier save in the folder that are unchanged, and that this save may therefore replace.

    They are known by their digests in the manifest. If that is missing or damaged, they are recognised by their
    content.
    """
    try:
        manifest = read_manifest(folder)
    except DataError:
        files = recognised_files(folder)
        if digest_of_file(folder / MANIFEST):  # a damaged manifest is replaced, but a copy of it is kept
            files.doubtful.add(MANIFEST)
        return files
    if manifest is None:
        return recognised_files(folder)
    listed = [*manifest.digests.items(), *manifest.replacing.items()]
    unchanged = {name for name, saved_digest in listed if digest_of_file(folder / name) == saved_digest}
    return ReplaceableFiles(certain=unchanged, doubtful=set())


def _prefixes() -> Iterator[str]:
    """The prefixes to try for a file's name: none, then "saved-", "saved-2-" and so on."""
    return chain([""], _numbered("saved"))


def _numbered(word: str) -> Iterator[str]:
    """The endless prefixes "word-", "word-2-", "word-3-" and so on."""
    return chain([f"{word}-"], (f"{word}-{number}-" for number in count(2)))
