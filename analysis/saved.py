"""A saved result, opened again.

It is read as JSON, CSV and TOML: nothing in a folder is ever run or unpickled. The results come from result.json, whose
record is given any keys that its release lacked. The folder is checked as it is opened, against the checksums in its
manifest (the list of its files) if it has one, so that a damaged or mixed folder is refused at once and not at some
later use.
"""

import copy
import json
import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..model import DataError, Model, SvaridWarning, load
from ..model.arguments import public
from ..report.formats.terminal import to_text
from ..report.shown import identified_shocks
from ..report.text.results.paths import paths_of
from ..report.text.results.summary import summary_blocks
from .dynamics.labels import Labels
from .dynamics.paths import Paths, stored_paths
from .dynamics.shown import chosen_shocks
from .fitting import fit
from .functions.record import Evaluation
from .outputs.integrity import changed_files, check_result_file, check_tables
from .outputs.manifest import MODEL, RESULT, FolderWarning, Manifest, read_manifest
from .outputs.migration import CHANGED_BETA_WARNING, assumed_one_covariance, migrated
from .outputs.named_functions import stored_functions
from .outputs.repeating import saved_model
from .outputs.result_record import FORMAT
from .outputs.table_text import TableText
from .result import Result

# The keys that are handed out as arrays, as are their standard errors.
_ARRAYS = (
    "sigma",
    "A",
    "B",
    "impact",
    "long_run",
    "xi",
    "alpha",
    "beta",
    "variances",
    "structural_lags",
    "structural_terms",
)

# What another machine's rounding may change, relative to the residuals' standard deviations.
_ROUNDING = 1e-6
_ROUNDING_OF_IMPACTS = 100 * _ROUNDING  # they come from a numerical search


@public
def load_result(folder: str | os.PathLike[str]) -> "SavedResult":
    """Open a folder that `Result.save` or `svarid run --out` wrote, in this release or an earlier one.

    A folder whose files are from different runs, or were cut short, is a `DataError`.

    Parameters
    ----------
    folder : str or path
        The folder, or the result.json in it.

    Examples
    --------
    >>> files = svarid.fit("examples/supply-and-demand.toml").save("results", 4)
    >>> saved = svarid.load_result("results")
    >>> saved.irf.values.shape, saved.refit().nobs
    ((5, 2, 2), 191)
    """
    given = Path(folder)
    is_file = os.path.isfile(given)
    directory = given.parent if is_file else given
    manifest = read_manifest(directory)
    folders_result = directory / (manifest.name_of(RESULT) if manifest else RESULT)
    path = given if is_file else folders_result
    if manifest and not path.exists():
        raise DataError(f"{path} is missing: the save was stopped, or the file was deleted. Save the result again.")
    stored = _read_json(path)
    is_folders_result = path.name == folders_result.name  # and not a copy that the user keeps under another name
    saved = SavedResult(directory, stored, manifest if is_folders_result else None)
    try:
        _check_shapes(saved)
        if saved._manifest:
            check_result_file(directory, saved._manifest, stored)
        if is_folders_result:
            check_tables(directory, manifest, saved._record)
    except DataError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, AssertionError) as error:
        cause = f"it lacks {error}" if type(error) is KeyError else "a value has the wrong shape"
        raise _damaged(path, cause) from None

    changed = changed_files(directory, saved._manifest) if saved._manifest else []
    if changed:
        warnings.warn(
            f"These files in {directory} have changed since they were saved: {', '.join(changed)}. The results are "
            f"read from {path.name}, and are still those of the run.",
            FolderWarning,
            stacklevel=3,
        )
    return saved


def _read_json(path: Path) -> dict[str, Any]:
    """The record in a result.json, which must be of a format that this release knows."""
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
    except OSError as error:
        raise DataError(f"{path} can't be read ({error.strerror}). Name a folder that `save` or --out wrote.") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON: {error}") from None
    version = record.get("format") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(path, "it has no format number")
    if version > FORMAT:
        raise DataError(f"{path} has format {version}, and this svarid reads up to {FORMAT}. Install a later release.")
    return record


@dataclass(frozen=True, repr=False, eq=False)
class SavedResult:
    """What `load_result` returns. The keys of the result's JSON are its attributes, with matrices as arrays.

    Attributes
    ----------
    irf, fevd, generalized_irf, reduced_form_irf, exogenous_irf : Paths or None
        With the bands that were saved.
    functions : dict of Evaluation
        Those of the model's [functions] that have values, by name.
    forecast, counterfactual, history : dict or None
        What `to_dict` of each gave, if the run had it. `refit` gives a `Result`, which can make the objects.
    tables : dict of DataFrame
        Its CSV files by name, such as "shocks" and "history".
    model : Model or None
        None in a folder from a release that didn't save it.

    Examples
    --------
    >>> files = svarid.fit("examples/supply-and-demand.toml").save("results", 0)
    >>> svarid.load_result("results").impact.shape
    (2, 2)
    """

    folder: Path
    _stored: dict[str, Any]  # the JSON as it was read
    _manifest: Manifest | None = None  # None if the folder has none, or if it is not about this JSON file

    @property
    def irf(self) -> Paths | None:
        """The saved impulse responses with their bands, if any. They are a copy, which the caller may change."""
        return copy.deepcopy(self._paths.get("irf"))

    @property
    def fevd(self) -> Paths | None:
        """The saved variance shares with their bands, if any. They are a copy, which the caller may change."""
        return copy.deepcopy(self._paths.get("fevd"))

    @property
    def functions(self) -> dict[str, Evaluation]:
        """The saved functions of the table [functions] with their bands, by name. Any that were lost are left out."""
        return stored_functions(copy.deepcopy(self._record))

    @cached_property
    def model(self) -> Model | None:
        """The model that was saved with the result, which `refit` estimates again; None if the folder lacks its file.

        Without a manifest to give the file's name, `saved_model` recognises the file by its first line.
        """
        if self._manifest is None:
            path = saved_model(self.folder)
            return load(path) if path else None
        path = self._path_of(MODEL)
        return load(path) if path.exists() else None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The folder's CSV tables, by names such as "irf" for irf.csv. They are copies, free to change."""
        return {name: table.copy() for name, table in self._tables.items()}

    def to_dict(self) -> dict[str, Any]:
        """What was saved as JSON."""
        return copy.deepcopy(self._stored)

    @public
    def summary(self, full: bool = False, *, shocks: Labels = None) -> str:
        """What `svarid run` prints.

        Parameters
        ----------
        full, shocks
            As in `Result.summary`. By default the shocks are those that the saved summary shows.

        Examples
        --------
        >>> files = svarid.fit("examples/supply-and-demand.toml").save("results", 0)
        >>> "Structural estimates" in svarid.load_result("results").summary()
        True
        """
        record = self._record
        identified = identified_shocks(record)
        lost = [j for j in range(len(record["shocks"])) if j not in identified]
        shown = chosen_shocks(shocks, record["shocks"], lost, usual=record["shown_shocks"])
        return to_text(summary_blocks(record | {"shown_shocks": sorted(set(shown))}, bool(full)))

    def refit(self) -> Result:
        """Fit the saved model to the saved sample. The options of the run are the new result's defaults.

        That gives a full `Result`, which can compute what was not saved. It is a `DataError` if the files no longer
        give the saved residual covariance. There is only a warning if just the impact matrix differs, or if an earlier
        release estimated β in another way.
        """
        if self.model is None:
            raise DataError(
                f"{self.folder} has no saved model: it is from an earlier release, or the file was deleted. Fit your "
                "own model file; `save` then writes both."
            )
        # Early releases ignored volatility regimes when they chose the lags and estimated a VECM's β.
        used_older_estimator = assumed_one_covariance(self.model, has_manifest=self._manifest is not None)
        # The criterion might now choose another order, so the saved one is kept.
        lags = self.lags if used_older_estimator and self.reduced_form["criterion"] else None
        thorough = bool((self._record["identification"]["global"] or {}).get("thorough"))
        result = fit(self.model, lags=lags, thorough=thorough)

        residual_sds = np.sqrt(self.sigma.diagonal())
        has_same_size = (result.nobs, result.sigma.shape) == (self.nobs, self.sigma.shape)
        beta_may_differ = has_same_size and used_older_estimator and result.rank
        if beta_may_differ and _differ(result.beta, self.beta, _ROUNDING * np.abs(self.beta).max()):
            warnings.warn(CHANGED_BETA_WARNING, SvaridWarning, stacklevel=2)
            return result
        if not has_same_size or _differ(result.sigma, self.sigma, _ROUNDING * np.outer(residual_sds, residual_sds)):
            raise DataError(
                f"The model and the sample in {self.folder} no longer give the saved result: one was changed or "
                f"damaged. To fit them as they are, use svarid.fit({self.model.path!r})."
            )
        if _differ(result.impact, self.impact, _ROUNDING_OF_IMPACTS * residual_sds[:, None]):
            warnings.warn("The refitted impact matrix differs from the saved one.", SvaridWarning, stacklevel=2)
        return result

    def __getattr__(self, name: str) -> Any:
        """Give each key of the saved JSON as an attribute: a copy, with matrices as arrays and responses as Paths."""
        if name.startswith("_") or name not in self._record:
            remedy = ""
            if not name.startswith("_") and hasattr(Result, name):
                remedy = f", as it holds only what was saved. Fit the saved model again, with .refit().{name}"
            raise AttributeError(f"a SavedResult has no {name!r}{remedy}")
        value = self._record[name]
        if value is not None and name.removesuffix("_se") in _ARRAYS:
            return np.array(value, dtype=float)
        return copy.deepcopy(self._paths.get(name) or value)

    def __str__(self) -> str:
        """The summary, as `svarid run` prints it."""
        return self.summary()

    def __repr__(self) -> str:
        """One line with the kind of model, its variables and the number of observations."""
        return f"<SavedResult {self.kind}-model of {', '.join(self.variables)}; {self.nobs} observations>"

    def _path_of(self, usual_name: str) -> Path:
        """The path of a saved file. If the user had a file of its usual name, the manifest gives the name it took."""
        return self.folder / (self._manifest.name_of(usual_name) if self._manifest else usual_name)

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        """The folder's tables. They are checked again on first use, as another run may have been saved since."""
        check_tables(self.folder, self._manifest, self._record)
        names = ["parameters", "A", "B", "impact", *self._paths]
        if self._record["irf"]:
            names += ["shocks", "history"]
        names += [key for key in ("coverage", "forecast", "counterfactual") if self._record[key]]
        if stored_functions(self._record):
            names.append("functions")
        tables = {}
        for name in names:
            path = self._path_of(f"{name}.csv")
            try:
                tables[name] = TableText.read(path).to_frame()
            except FileNotFoundError:
                raise DataError(f"{path} is missing. Restore it, or save the result again.") from None
            except (OSError, ValueError) as error:
                raise _damaged(path, str(error)) from None
        return tables

    @cached_property
    def _record(self) -> dict[str, Any]:
        """The content of result.json, with defaults for the keys that its release lacked.

        The other methods can so read the folder of any release in one way.
        """
        return migrated(self._stored)

    @cached_property
    def _paths(self) -> dict[str, Paths]:
        """All the saved responses and variance shares, rebuilt from the JSON as Paths, by keys such as "irf"."""
        return {name: stored_paths(paths) for name, paths in paths_of(self._record).items()}


def _differ(refitted: Any, saved: np.ndarray, tolerance: Any) -> bool:
    """Whether a refitted array differs anywhere from the saved one by more than the tolerance. NaN doesn't count."""
    return bool((np.abs(refitted - saved) > tolerance).any())


def _check_shapes(saved: SavedResult) -> None:
    """Raise ValueError if an array of a saved result doesn't fit the others.

    Whatever is wrong must show now, and not at some later use. So the full summary is made too, as it reads nearly
    every key, and any error of its own is left to the caller.
    """
    record = saved._record
    n = len(record["variables"])
    if len(record["shocks"]) != n or any(record[key] is None for key in ("sigma", "A", "B", "impact", "A_se", "B_se")):
        raise ValueError
    shown = record["shown_shocks"]
    if not shown or not set(shown) <= set(identified_shocks(record)):
        raise ValueError
    for name, shape in _expected_shapes(record).items():
        for values in (record.get(name), record.get(f"{name}_se")):
            is_absent = values is None or (values == [] and 0 in shape)
            if not is_absent and np.array(values, dtype=float).shape != shape:
                raise ValueError
    for paths in saved._paths.values():
        bounds = [bound for pair in paths.intervals.values() for bound in pair]
        arrays = [array for array in (paths.values, paths.se, *bounds) if array is not None]
        if {array.shape for array in arrays} != {(len(paths.values), n, len(paths.shocks))}:
            raise ValueError
    saved.summary(full=True)


def _expected_shapes(record: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    """The shape that each array of a result's record must have, if it is present, by its key."""
    n = len(record["variables"])
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("sigma", "A", "B", "impact", "long_run", "xi"), (n, n))
    return shapes | {
        "alpha": (n, record["rank"]),
        "beta": (len(record["cointegration"]["beta_rows"]), record["rank"]) if record["beta"] else (),
        "variances": (len(record["variances"] or ()), n),
        "structural_lags": (record["lags"], n, n),
        "structural_terms": (n, len(record.get("terms") or ())),
    }


def _damaged(path: Path, cause: str) -> DataError:
    """The error for a file that can't be read as svarid wrote it."""
    return DataError(f"{path} is damaged, or is not svarid's ({cause}). Restore it, or save the result again.")
