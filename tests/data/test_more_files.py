"""Files in awkward layouts. The witness is the index.json of their folder.

Some may be refused. The test then does what a user would: it copies the settings out of the message and tries again.
"""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import svarid
from witnesses import SHARED, needs_shared, run, shared_json

pytestmark = needs_shared
FOLDER = SHARED / "files" / "more"
INDEX = shared_json("files/more/index.json")
COLUMNS = {"trailing_minus.csv": ["rate"]}

# A key with a text, a list, a table, a switch or a number, as in cells = "B7:C36".
SETTING = r'\w+ = (?:"[^"]*"|\[.*?\]|\{.*?\}|true|false|\d+)'


def advice_in(message):
    """Each group of settings that a message recommends together, read as a model file would read them."""
    groups = re.findall(rf"{SETTING}(?: and {SETTING})*", message)
    return [tomllib.loads("\n".join(re.findall(SETTING, group))) for group in groups]


def settings_that_read(name):
    """The index's settings for a file; or, if it may be refused and is, those with each piece of advice added."""
    settings = INDEX[name].get("settings", {})
    try:
        svarid.read_data(FOLDER / name, **settings)
    except svarid.DataError as refusal:
        assert INDEX[name].get("may_refuse"), refusal
        advice = advice_in(str(refusal))
        assert advice, refusal
        return [settings | recommended for recommended in advice]
    return [settings]


def assert_as_stated(frame, name):
    """Check a frame against the index, which gives the values of its first few columns, or of those in `COLUMNS`."""
    facts = INDEX[name]
    frame = frame[COLUMNS.get(name, frame.columns)]
    assert len(frame) == facts["rows"]
    first_columns = frame.iloc[:, : len(facts["first"])]
    np.testing.assert_allclose(first_columns.iloc[[0, -1]], [facts["first"], facts["last"]], rtol=1e-9)
    if "names" in facts:
        assert list(first_columns) == facts["names"]
    if facts["start"]:
        unit = {4: "Q", 12: "M"}[facts["frequency"]]
        assert frame.index.equals(pd.period_range(facts["start"].replace("M", "-"), periods=len(frame), freq=unit))


@pytest.mark.parametrize("name", INDEX)
def test_each_file_reads_as_its_index_says_at_once_or_by_the_advice_given(name):
    for settings in settings_that_read(name):
        assert_as_stated(svarid.read_data(FOLDER / name, **settings), name)


def test_a_file_with_an_ambiguous_decimal_mark_is_refused_with_the_setting_that_reads_it():
    with pytest.raises(svarid.DataError) as refusal:
        svarid.read_data(FOLDER / "bde_units.csv")
    assert INDEX["bde_units.csv"]["settings"] in advice_in(str(refusal.value))


def test_the_command_line_shows_the_dates_of_a_long_file_without_its_thirteenth_months():
    shown = json.loads(run("data", FOLDER / "eia_mer.csv", "--missing", "Not Available", "--json").stdout)
    assert (shown["frequency"], shown["start"], shown["end"]) == (12, "2020M01", "2021M03")
    assert [column["name"] for column in shown["columns"]] == ["NGCGUUS", "NGRCUUS"]


def test_the_thirteenth_months_are_the_annual_series():
    frame = svarid.read_data(FOLDER / "eia_mer.csv", missing=["Not Available"], frequency=1)
    assert list(frame.index.year) == [2019, 2020]
    assert list(frame["NGCGUUS"]) == [3.9, 4.21]
