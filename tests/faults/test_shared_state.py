"""What svarid hands out is the caller's own: changing it in place changes no later answer.

Each test records some answers, spoils everything that it was handed, and asks again.
"""

import dataclasses
import json
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid.analysis.outputs import folder
from witnesses import ROOT

EXAMPLES = ROOT / "examples"
# The machinery behind a result, which the manual doesn't offer to users.
INNER_PARTS = {
    "stage",
    "scheme",
    "scheme_conventions",
    "estimated",
    "uncertainty",
    "coefficient_uncertainty",
    "forms",
    "blanks",
    "estimate",
    "cells",
    "restrictions",
    "checks",
    "parts",
    "pattern",
    "beta_pattern",
}


def spoil(value, depth=3):
    """Change in place every array, frame, list and dict in a value, and in its public attributes.

    The attributes of records are followed through `depth` records, one inside another.
    """
    if isinstance(value, np.ndarray):
        if value.flags.writeable and value.dtype.kind in "fi":
            value += 1
    elif isinstance(value, pd.Index):
        value.names = ["spoiled"] * value.nlevels
    elif isinstance(value, pd.DataFrame):
        spoil(value.index)
        spoil(value.columns)
        value.iloc[:1] = value.iloc[-1:].to_numpy()
        value.attrs.clear()
    elif isinstance(value, Mapping | list | tuple):
        members = value.values() if isinstance(value, Mapping) else value
        for member in members:
            spoil(member, depth)
        with suppress(AttributeError, TypeError):  # it is immutable
            value.clear()
    elif dataclasses.is_dataclass(value) and depth > 0:
        for name in dir(value):
            if not name.startswith("_") and name not in INNER_PARTS:
                with suppress(svarid.SvaridError):  # this kind of fit has no such attribute
                    spoil(getattr(value, name), depth - 1)


@pytest.mark.parametrize("read", [svarid.us_macro, lambda: svarid.read_data(EXAMPLES / "instrument.csv")])
def test_reads_share_nothing(read):
    expected = read().copy()
    expected.index = expected.index.copy(deep=True)
    first = read()
    assert not np.shares_memory(first.index.asi8, read().index.asi8)
    spoil(first)
    second = read()
    pd.testing.assert_frame_equal(second, expected)
    assert second.index.name != "spoiled"
    assert "notes" in second.attrs


def answers(result):
    """Return the result's main outputs as one text, which shares nothing with the result."""
    outputs = [result.irf(2, "none"), result.forecast(2, "none"), result.historical_decomposition()]
    records = [output.to_dict() for output in outputs]
    return json.dumps([result.to_dict(None), *records, result.shocks().index.name])


@pytest.mark.parametrize("name", ["supply-and-demand", "common-trend", "instrument", "regimes", "signs"])
def test_a_result_is_not_changed_through_what_it_hands_out(name):
    result = svarid.fit(EXAMPLES / f"{name}.toml")
    expected = answers(result)
    spoil(result)
    spoil([result.irf(2, "none"), result.fevd(2, "none"), result.forecast(2, "none"), result.to_frame()])
    spoil([result.shocks(), result.historical_decomposition(), result.to_dict(None), result.verdict.to_dict()])
    assert answers(result) == expected


def test_a_verdict_and_a_case_are_not_changed_through_what_they_hand_out():
    case = svarid.casebook.case("giannini-4")
    verdict = svarid.check(case.model)
    expected = json.dumps(verdict.to_dict())
    spoil([verdict, verdict.to_dict(), case])
    assert json.dumps(verdict.to_dict()) == expected
    case_again = svarid.casebook.case("giannini-4")
    assert json.dumps(svarid.check(case_again.model).to_dict()) == expected


def test_a_saved_result_is_of_the_data_as_they_were_fitted_and_shares_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "_pictures", lambda figures: {})  # drawing is slow
    data = svarid.us_macro()[["unemp", "tbilrate"]].to_numpy(copy=True)
    result = svarid.fit(svarid.Model(C="* 0; * *"), data, lags=1)
    data *= 2
    result.save(tmp_path, 2, bands="delta")
    saved = svarid.load_result(tmp_path)
    assert np.allclose(saved.refit().sigma, result.sigma)

    spoil([saved.irf, saved.fevd, saved.impact, saved.parameters, saved.tables, saved.to_dict()])
    again = svarid.load_result(tmp_path)
    assert saved.to_dict() == again.to_dict()
    assert saved.irf.to_dict() == again.irf.to_dict()
    pd.testing.assert_frame_equal(saved.tables["irf"], again.tables["irf"])
