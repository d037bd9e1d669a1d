"""The values of a user's function with their bands, as `Result.evaluate` returns them.

A function of the horizon h has arrays over its horizons, and any other has single numbers. A band may be a confidence
set that is unbounded, or that has a *gap*: a stretch between its bounds that is not in the set.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...model.arguments import public
from ...numeric.batches import FloatArray
from ...report.formats.terminal import to_text
from ...report.text.results.functions import by_horizon, confidence_sets, function_blocks, identified_range
from ..dynamics.banded import Banded, Intervals, band_columns, band_record, named_ends
from ..json_values import plain

if TYPE_CHECKING:
    from ...report.plots.canvas import AxesLike, Figure

# The keys of `Evaluation.to_dict` that hold a field as it is.
_PLAIN_KEYS = (
    *("name", "function", "sizes", "bands", "conventions"),
    *("is_posterior", "effective_draws", "nonempty", "unstable_share"),
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Evaluation(Banded):
    """A function of the estimates with its bands, as `Result.evaluate` returns it.

    Attributes
    ----------
    function, name : str
        Its text, and its name in [functions] if it has one.
    horizons : range or None
        The values of h. They start at 0, or at 1 for a variance share. A function with no h has None.
    values, se, lower, upper : ndarray or float
        One for each of the `horizons`, or single numbers with no h. Without bands the last three are None. A value is
        NaN where a divisor is zero, and the bounds are ±inf where the band is unbounded.
    intervals : dict
        The lower and upper bounds for each level. `level`, `lower` and `upper` are those of the widest.
    gaps : ndarray or None
        For Fieller's and Anderson–Rubin sets, the lower and upper end of any stretch between the bounds that is not in
        the set; NaN where there is none. `gaps_by_level` has those of each level.
    sizes : str
        The sizes of the shocks in words, if the function depends on them.
    level, bands, conventions
        How the bands were made.
    is_posterior : bool
        Whether the values are posterior medians, as they are where signs only bound the shocks.
    identified_set : dict or None
        Under such signs, the `lower` and `upper` ends of the function's range, and whether they are `exact`.
    nonempty, effective_draws : float or None
        As in `Paths`.
    unstable_share : float or None
        The share of the draws that `stable=True` dropped.
    warnings : tuple of str
        Reasons to doubt the values or the bands.

    Examples
    --------
    >>> rate = svarid.fit("examples/policy.toml").evaluate("response[tbilrate, policy, h]", 8)
    >>> rate.values.shape, rate.horizons
    ((9,), range(0, 9))
    """

    function: str
    name: str = ""
    horizons: range | None
    values: Any
    se: Any = None
    intervals: Intervals = field(default_factory=dict)
    gaps_by_level: Mapping[float, FloatArray] = field(default_factory=dict)
    sizes: str = ""
    bands: str = "none"
    conventions: str = ""
    warnings: tuple[str, ...] = ()
    is_posterior: bool = False
    identified_set: Mapping[str, Any] | None = None
    nonempty: float | None = None
    effective_draws: float | None = None
    unstable_share: float | None = None

    @property
    def gaps(self) -> FloatArray | None:
        """The lower and upper ends of the gaps in the widest sets, as (2, horizon); None if the band is no such set.

        The bounds alone would overstate a set such as (−∞, −1] ∪ [2, ∞), whose gap is (−1, 2).
        """
        return self.gaps_by_level[max(self.gaps_by_level)] if self.gaps_by_level else None

    def to_frame(self) -> pd.DataFrame:
        """The values, errors and bounds as a table, with one row for each horizon, or a single row with no h."""
        arrays = {"horizon": self.horizons, "value": self.values, "se": self.se, **band_columns(self)}
        arrays |= {f"gap_{name}": ends for name, ends in named_ends(self.gaps_by_level).items()}
        if self.identified_set:
            arrays |= {f"set_{end}": self.identified_set[end] for end in ("lower", "upper")}
        return pd.DataFrame({name: np.atleast_1d(array) for name, array in arrays.items() if array is not None})

    def to_dict(self) -> dict[str, Any]:
        """The values and their labels, as JSON can hold them. An infinite bound is null, and is marked in `sets`."""
        record = {key: getattr(self, key) for key in _PLAIN_KEYS}
        record |= {
            "horizons": None if self.horizons is None else list(self.horizons),
            "values": self.values,
            "se": self.se,
            **band_record(self),
            "sets": self._set_records(),
            "identified_set": None if self.identified_set is None else dict(self.identified_set),
            "warnings": self.warnings,
        }
        return plain(record)

    @public
    def plot(self, ax: "AxesLike" = None) -> "Figure":
        """Draw the function over its horizons, with its bands. An unbounded band runs off the edge, with arrows.

        Parameters
        ----------
        ax : Axes, optional
            By default a new figure is made.

        Examples
        --------
        >>> figure = svarid.fit("examples/policy.toml").evaluate("cumulative[realgdp, policy, h]").plot()
        """
        from ...report.plots.functions import plot_function

        return plot_function(self.to_dict(), ax)

    def _set_records(self) -> dict[str, Any] | None:
        """Return which ends are open and where the gaps are, for each level; None if all bands are plain intervals."""
        if not self.gaps_by_level and not np.isinf(list(self.intervals.values())).any():
            return None
        records = {}
        for level, (lower, upper) in self.intervals.items():
            gap_lower, gap_upper = self.gaps_by_level.get(level, np.full((2, *np.shape(lower)), np.nan))
            records[str(level)] = {
                "unbounded": np.isinf(lower) | np.isinf(upper),
                "unbounded_below": np.isinf(lower),
                "unbounded_above": np.isinf(upper),
                "gap_lower": gap_lower,
                "gap_upper": gap_upper,
            }
        return records

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return to_text(function_blocks(self.to_dict()))

    def _repr_html_(self) -> str:
        """Show the table in a notebook."""
        from ...report.formats.web_page import to_html_fragment

        return to_html_fragment(function_blocks(self.to_dict()))


def evaluation_of_arrays(horizons: range | None, **fields: Any) -> Evaluation:
    """Return the `Evaluation` with these `fields`, whose arrays all have the horizons on their last axis.

    A function with no h comes with one horizon, and gets single numbers.
    """

    def shaped(array: FloatArray) -> Any:
        """Return the array as the user gets it: without its last axis if the function has no h."""
        if horizons is not None:
            return array
        return float(array[0]) if array.ndim == 1 else array[..., 0]

    fields["values"] = shaped(fields["values"])
    if fields.get("se") is not None:
        fields["se"] = shaped(fields["se"])
    intervals = fields.get("intervals", {})
    fields["intervals"] = {level: (shaped(lower), shaped(upper)) for level, (lower, upper) in intervals.items()}
    fields["gaps_by_level"] = {level: shaped(gaps) for level, gaps in fields.get("gaps_by_level", {}).items()}
    if identified_set := fields.get("identified_set"):
        fields["identified_set"] = identified_set | {end: shaped(identified_set[end]) for end in ("lower", "upper")}
    return Evaluation(horizons=horizons, **fields)


def stored_evaluation(record: dict[str, Any]) -> Evaluation:
    """Rebuild an evaluation from the `record` that `Evaluation.to_dict` gave, to load a saved result."""
    horizons = record["horizons"]
    sets = confidence_sets(record)
    ends = identified_range(record)
    has_errors = record["se"] is not None or (horizons is None and bool(sets) and record["bands"] != "robust")
    return evaluation_of_arrays(
        None if horizons is None else range(horizons[0], horizons[-1] + 1),
        values=by_horizon(record["values"]),
        se=by_horizon(record["se"]) if has_errors else None,
        intervals={level: bounds for level, bounds, _ in sets},
        gaps_by_level={level: gaps for level, _, gaps in sets} if record["sets"] else {},
        identified_set=None if ends is None else record["identified_set"] | {"lower": ends[0], "upper": ends[1]},
        warnings=tuple(record["warnings"]),
        **{key: record[key] for key in _PLAIN_KEYS},
    )
