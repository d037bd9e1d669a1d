"""Files as agencies and authors publish them. The witness is the index.json of their folder."""

import json

import numpy as np
import pytest

import svarid
from witnesses import SHARED, needs_shared, run, shared_json

pytestmark = needs_shared
INDEX = shared_json("files/index.json")
INDEX |= {f"agencies/{name}": facts for name, facts in shared_json("files/agencies/index.json").items()}


def as_flags(settings):
    """The settings of a reader as flags of the command line. `where` becomes --where=KEY=VALUE."""
    flags = []
    for key, value in settings.items():
        if key == "where":
            value = "=".join(*value.items())
        flags.append(f"--{key}={value}")
    return flags


@pytest.mark.parametrize("name", INDEX)
def test_each_file_reads_as_its_index_says(name):
    facts = INDEX[name]
    path = SHARED / "files" / name
    settings = facts.get("settings", {})
    frame = svarid.read_data(path, **settings)
    frame = frame[facts["columns"] or frame.columns].dropna()
    assert len(frame) == facts["rows"]
    np.testing.assert_allclose(frame.iloc[[0, -1]], [facts["first"], facts["last"]], rtol=1e-12)

    shown = json.loads(run("data", path, "--json", *as_flags(settings)).stdout)
    assert shown["frequency"] == facts["frequency"]
    assert facts["start"] is None or str(frame.index[0]).replace("-", "M") == facts["start"]


def test_downloads_are_estimated_as_they_come(tmp_path):
    (tmp_path / "bq.toml").write_text(
        'variables = ["gdpc1_pca", " dff"]\nB = "* *; * *"\nlong_run = "* 0; * *"\n[var]\nlags = 4'
    )
    record = json.loads(run("run", tmp_path / "bq.toml", "--data", SHARED / "files/fredgraph.csv", "--json").stdout)
    assert record["nobs"] == 266
    assert "Trimmed 29 rows at the start and 1 row at the end" in record["notes"][0]

    oil = svarid.Model(variables=["production", "activity", "price"], C="* 0 0; * * 0; * * *", lags=24)
    result = svarid.fit(oil, SHARED / "files/kilian2009_data.txt", first_period="1973M02")
    assert result.nobs == 395
    assert str(result.shocks().index[-1]) == "2007-12"


def test_a_code_for_missing_is_warned_of_and_can_be_declared():
    path = SHARED / "files/GK2015_Data.xlsx"
    with pytest.warns(svarid.SvaridWarning, match="ff4_tc: 123456789"):
        svarid.read_data(path)
    assert svarid.read_data(path, missing=[123456789])["ff4_tc"].isna().sum() == 126
    assert svarid.fit(svarid.Model(C="*", variables=["consumer price index"]), path, lags=1).nobs == 395
