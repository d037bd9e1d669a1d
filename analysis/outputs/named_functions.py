"""The functions of a model's table [functions] in a run: in its JSON, and in the table of its saved folder.

A function that the model doesn't identify is *lost*. It doesn't stop the run. Like any other function that can't be
computed, it keeps its place in the JSON, with no values and with the reason.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from ...report.document import Record
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..functions.evaluation import named_evaluations
from ..functions.record import Evaluation, stored_evaluation


class NamedFunctions(NamedTuple):
    """What a run found for each function of [functions], by its name."""

    evaluations: dict[str, Evaluation]
    left_out: dict[str, str]
    """Why each of the other functions has no values."""


def functions_of_run(
    fit: Fit, horizon: int, bands: str | None, level: Any, options: Mapping[str, Any]
) -> NamedFunctions:
    """Compute the model's named functions with the run's bands, and warn of those that can't be computed."""
    evaluations, reasons = named_evaluations(fit, horizon, bands, level, options)
    other_names = [name for name in fit.model.functions if name not in evaluations]
    left_out = {}
    for name, reason in zip(other_names, reasons, strict=True):
        place = f"[functions] {name}"
        left_out[name] = reason if reason.startswith(place) else f"{place}: {reason}"
    warn(left_out.values())
    return NamedFunctions(evaluations, left_out)


def functions_record(fit: Fit, functions: NamedFunctions | None) -> dict[str, Record] | None:
    """Return the key `functions` of a result's JSON: each function's record by its name, or None if there are none.

    A record is that of `Evaluation.to_dict`, with the verdict's `status` of the function. One that was left out has
    null `values`, and its `reason`.
    """
    if functions is None:
        return None
    statuses = fit.verdict.functions
    records = {}
    for name, text in fit.model.functions.items():
        evaluation = functions.evaluations.get(name)
        record = {"name": name, "function": text, "values": None} if evaluation is None else evaluation.to_dict()
        records[name] = record | {"status": statuses.get(name), "reason": functions.left_out.get(name)}
    return records


def stored_functions(result: Record) -> dict[str, Evaluation]:
    """Rebuild the functions that have values from a result's JSON, by their names."""
    records = result["functions"] or {}
    return {name: stored_evaluation(record) for name, record in records.items() if not record["reason"]}


def functions_frame(result: Record) -> pd.DataFrame | None:
    """Return the table of functions.csv, with a row for each function and horizon; None if no function has values.

    The horizon is empty for a function with no h, and so is a column that only other functions have.
    """
    frames = [evaluation.to_frame().assign(function=name) for name, evaluation in stored_functions(result).items()]
    if not frames:
        return None
    table = pd.concat(frames, ignore_index=True)
    table = table.reindex(columns=list(dict.fromkeys(["function", "horizon", *table.columns])))
    # As numbers, horizons beside an empty cell would be written as 0.0, 1.0 and so on.
    return table.assign(horizon=["" if pd.isna(h) else str(int(h)) for h in table["horizon"]])
