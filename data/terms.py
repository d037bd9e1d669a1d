"""The deterministic and exogenous regressors of a sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model import DataError, VarSettings
from .dates.periods import per_year, unit
from .sample import Sample

Terms = dict[str, np.ndarray]


def free_terms(sample: Sample, settings: VarSettings) -> Terms:
    """Each regressor by name, for every row. The trend is 1 in the first row."""
    rows = len(sample.origin)
    terms: Terms = {}
    if "constant" in settings.deterministic:
        terms["constant"] = np.ones(rows)
    if "trend" in settings.deterministic:
        terms["trend"] = np.arange(1.0, rows + 1)
    if "quadratic trend" in settings.deterministic:
        terms["trend squared"] = terms["trend"] ** 2
    if "seasonal" in settings.deterministic:
        terms |= _seasonal(sample, settings.frequency)
    terms |= _dummies(sample, settings.dummies) | _steps(sample, settings.steps)
    for name, column in zip(sample.table.names[sample.n :], sample.table.columns[sample.n :]):
        terms[f"{name} (exogenous)" if name in terms else name] = column
    return terms


def restricted_terms(sample: Sample, settings: VarSettings) -> Terms:
    """The terms inside the cointegrating relations. The trend is dated t − 1, like the levels there."""
    rows = len(sample.origin)
    both = {"constant": np.ones(rows), "trend": np.arange(float(rows))}
    return {name: column for name, column in both.items() if f"restricted {name}" in settings.deterministic}


def future_terms(whole: Sample, settings: VarSettings, names: Sequence[str], count: int) -> np.ndarray:
    """(count, term): these terms in the last rows of an extended sample. An impulse dummy is zero there."""
    terms = free_terms(whole, replace(settings, dummies=())) | restricted_terms(whole, settings)
    columns = [np.zeros(count) if name.startswith("dummy ") else terms[name][-count:] for name in names]
    return np.array(columns).reshape(-1, count).T


def _dummies(sample: Sample, texts: tuple[str, ...]) -> Terms:
    """One for each observation in a period or a range. One that stands alone keeps the user's spelling."""
    names, table = dict[int, str](), sample.table
    for text in texts:
        inside = np.flatnonzero(sample.rows_in(text, "dummies")).tolist()
        if not inside:
            raise DataError(f"dummies: {text} is outside the sample, {table.when(0)} to {table.when(-1)}. Remove it.")
        for row in inside:
            names.setdefault(row, f"dummy {text if len(inside) == 1 else sample.when(row)}")
    if 2 * len(names) > len(sample.origin):
        raise DataError(f"dummies: they take out {len(names)} of {len(sample.origin)} rows. Set `sample` instead.")
    return {name: (np.arange(len(sample.origin)) == row).astype(float) for row, name in names.items()}


def _steps(sample: Sample, texts: tuple[str, ...]) -> Terms:
    """1 from a period onwards, or within a range."""
    terms, table = {}, sample.table
    for text in texts:
        if not (inside := sample.rows_in(text, "steps")).any():
            raise DataError(f"steps: {text} is outside the sample, {table.when(0)} to {table.when(-1)}. Remove it.")
        terms[f"step {text}"] = (inside if sample.is_range(text) else np.logical_or.accumulate(inside)).astype(float)
    return terms


def _seasonal(sample: Sample, frequency: int | None) -> Terms:
    """Centred dummies, which leave the drift of a VECM to its constant."""
    periods = sample.table.periods
    dated = None if periods is None else per_year(periods)
    count = frequency or dated
    if not count or count == 1:
        raise DataError(
            "seasonal dummies need quarterly or monthly dates, which these data lack. "
            "Set `frequency` to the number of seasons, or drop seasonal from `deterministic`."
        )
    season = sample.origin % count
    if periods is not None and (count, unit(periods)) in ((4, "Q"), (12, "M")):
        season = periods.asi8 % count
    return {f"season {k + 1}": np.where(season == k, 1, 0) - 1 / count for k in range(count - 1)}
