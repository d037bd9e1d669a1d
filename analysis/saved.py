"""A saved result, opened again. It is read as JSON, CSV and TOML: nothing in a folder is ever run or unpickled."""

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
from ..report.text.results.estimates import summary_blocks
from ..report.text.results.paths import paths_of
from .fitting import fit
from .outputs.migration import migrated
from .outputs.repeating import saved_model
from .outputs.result_record import FORMAT
from .result import Result
from .toolkit.paths import Paths, stored_paths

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
_SAME = 1e-6  # of a residual's deviation: another machine's rounding


@public
def load_result(folder: str | os.PathLike[str]) -> "SavedResult":
    """Open a folder that `Result.save` or `svarid run --out` wrote, in this release or an earlier one.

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
    path = Path(folder)
    path = path if path.is_file() else path / "result.json"
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise DataError(f"{path} can't be read ({error.strerror}). Name a folder that `save` or --out wrote.") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON: {error}") from None
    version = record.get("format") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise _damaged(path, "it has no format number")
    if version > FORMAT:
        raise DataError(f"{path} has format {version}, and this svarid reads up to {FORMAT}. Install a later release.")
    saved = SavedResult(path.parent, record)
    try:
        _check(saved)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise _damaged(
            path, f"it lacks {error}" if type(error) is KeyError else "a value has the wrong shape"
        ) from None
    return saved


@dataclass(frozen=True, repr=False, eq=False)
class SavedResult:
    """What `load_result` returns. The keys of the result's JSON are its attributes, with matrices as arrays.

    Attributes
    ----------
    irf, fevd, generalized_irf, reduced_form_irf, exogenous_irf : Paths or None
        With the bands that were saved.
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
    _stored: dict[str, Any]

    @property
    def irf(self) -> Paths | None:
        return self._paths.get("irf")

    @property
    def fevd(self) -> Paths | None:
        return self._paths.get("fevd")

    @cached_property
    def model(self) -> Model | None:
        return load(path) if (path := saved_model(self.folder)) else None

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        names = ["parameters", "A", "B", "impact", *self._paths, *(["shocks", "history"] if self.irf else [])]
        names += [key for key in ("coverage", "forecast", "counterfactual") if self._record[key]]
        found = {}
        for path in (self.folder / f"{name}.csv" for name in names):
            try:
                found[path.stem] = pd.read_csv(path)
            except (OSError, ValueError) as error:
                raise _damaged(path, str(error)) from None
        return found

    def to_dict(self) -> dict[str, Any]:
        """What was saved as JSON."""
        return copy.deepcopy(self._stored)

    @public
    def summary(self, full: bool = False) -> str:
        """What `svarid run` prints.

        Parameters
        ----------
        full : bool
            As in `Result.summary`.

        Examples
        --------
        >>> files = svarid.fit("examples/supply-and-demand.toml").save("results", 0)
        >>> "Structural estimates" in svarid.load_result("results").summary()
        True
        """
        return to_text(summary_blocks(self._record, bool(full)))

    def refit(self) -> Result:
        """Fit the saved model to the saved sample. The options of the run are the new result's defaults."""
        if self.model is None:
            raise DataError(
                f"{self.folder} has no saved model and sample, as in a folder from an earlier release. Fit your own "
                "model file; `save` then writes both."
            )
        result = fit(self.model, thorough=bool((self._record["identification"]["global"] or {}).get("thorough")))
        deviations = np.sqrt(self.sigma.diagonal())
        same = (result.nobs, result.sigma.shape) == (self.nobs, self.sigma.shape)
        if not same or (np.abs(result.sigma - self.sigma) > _SAME * np.outer(deviations, deviations)).any():
            raise DataError(
                f"The model and the sample in {self.folder} no longer give the saved result: one was changed or "
                f"damaged. To fit them as they are, use svarid.fit({self.model.path!r})."
            )
        if (np.abs(result.impact - self.impact) > 100 * _SAME * deviations[:, None]).any():
            warnings.warn("The refitted impact matrix differs from the saved one.", SvaridWarning, stacklevel=2)
        return result

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._record:
            raise AttributeError(f"a SavedResult has no {name!r}")
        value = self._record[name]
        if value is not None and name.removesuffix("_se") in _ARRAYS:
            return np.array(value, dtype=float)
        return self._paths.get(name) or copy.deepcopy(value)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<SavedResult {self.kind}-model of {', '.join(self.variables)}; {self.nobs} observations>"

    @cached_property
    def _record(self) -> dict[str, Any]:
        return migrated(self._stored)

    @cached_property
    def _paths(self) -> dict[str, Paths]:
        return {name: stored_paths(own) for name, own in paths_of(self._record).items()}


def _check(saved: SavedResult) -> None:
    """Whatever is wrong with it must show now, and not at some later use."""
    record = saved._record
    n = len(record["variables"])
    shapes = [np.array(record[key], dtype=float).shape for key in ("sigma", "A", "B", "impact", "A_se", "B_se")]
    for paths in saved._paths.values():
        bounds = [bound for pair in paths.intervals.values() for bound in pair]
        if {own.shape for own in (paths.values, *bounds)} != {(len(paths.values), n, len(paths.shocks))}:
            raise ValueError
    if set(shapes) != {(n, n)} or len(record["shocks"]) != n:
        raise ValueError
    saved.summary(True)


def _damaged(path: Path, cause: str) -> DataError:
    return DataError(f"{path} is damaged, or is not svarid's ({cause}). Restore it, or save the result again.")
