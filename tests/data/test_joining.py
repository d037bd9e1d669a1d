"""Several files, joined on their dates."""

import json

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError, Model
from witnesses import run

GENERATOR = np.random.default_rng(19)


def saved(path, start, rows, unit, name):
    index = pd.date_range(start, periods=rows, freq=unit, name="DATE")
    (series := pd.Series(GENERATOR.standard_normal(rows).round(3), index, name=name)).to_csv(path)
    return series


def test_a_model_file_joins_its_files_and_its_saved_folder_repeats(tmp_path):
    gdp = saved(tmp_path / "gdp.csv", "1990-01-01", 80, "QS", "Real gross domestic product, chained")
    rate = saved(tmp_path / "rate.csv", "1991-02-01", 240, "MS", "VALUE")
    prices = saved(tmp_path / "prices.csv", "1989-01-01", 300, "MS", "VALUE")
    (tmp_path / "m.toml").write_text(
        'variables = ["gdp", "prices", "rate"]\nC = "cholesky"\n[var]\nlags = 1\naggregate = "mean"\n'
        'data = ["gdp.csv", "prices.csv", { file = "rate.csv", aggregate = "last" }]\n'
        'rename = { gdp = "Real gross domestic product, chained" }'
    )
    model, parts = svarid.load(tmp_path / "m.toml"), [gdp, prices.resample("QS").mean(), rate.resample("QS").last()]
    expected = svarid.fit(
        Model(C="cholesky", variables=model.variables, lags=1),
        pd.concat(parts, axis=1, sort=True)["1991-04":"2009-12"].to_numpy(),
    )
    record = json.loads(run("run", tmp_path / "m.toml", "--json", "--out", tmp_path / "out").stdout)
    np.testing.assert_allclose(record["B"], expected.B)
    assert "rate.csv: monthly, 1991M02 to 2011M01." in record["notes"]
    assert (
        svarid.loads(svarid.dumps(model)).var == model.var and svarid.load_result(tmp_path / "out").refit().nobs == 74
    )
    flags = [own for name in ("gdp", "prices", "rate") for own in ("--data", tmp_path / f"{name}.csv")]
    assert json.loads(run("run", tmp_path / "m.toml", "--json", *flags).stdout)["nobs"] == 74


@pytest.mark.parametrize("how", ["mean", "last", "sum"])
@pytest.mark.parametrize(
    ("unit", "start", "rows"),
    [("MS", "1990-02-01", 31), ("B", "1990-02-15", 660), ("W-FRI", "1990-02-02", 135), ("D", "1990-01-02", 940)],
)
def test_aggregates_are_those_of_pandas_and_incomplete_periods_are_missing(how, unit, start, rows, tmp_path):
    series = saved(tmp_path / "a.csv", start, rows, unit, "a")
    series["1991-05-01":"1991-05-20"] = np.nan
    if unit == "B":
        series["1991-12-25"] = np.nan  # a holiday
    series.to_csv(tmp_path / "a.csv")
    expected = series.resample("QS").agg(how)[1:-1]
    expected["1991-04-01"] = np.nan
    found = svarid.read_data(tmp_path / "a.csv", aggregate=how, frequency=4)
    np.testing.assert_allclose(found["a"], expected)
    assert (
        str(found.index[0]) == "1990Q2"
        and "3 periods with only some of the values are missing" in found.attrs["notes"][0]
    )


def test_what_cannot_be_joined_is_refused_and_the_advice_works(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in "qmup"]
    saved(paths[0], "1990-01-01", 20, "QS", "q")
    saved(paths[1], "1990-01-01", 60, "MS", "m")
    saved(paths[2], "1990-01-01", 20, "QS", "u").to_csv(paths[2], index=False)
    saved(paths[3], "2000-01-01", 20, "QS", "p")
    for second, message, remedy in (
        (1, 'aggregate = "mean"', {"aggregate": "mean"}),
        (2, "first_period", {"first_period": "1990Q1"}),
    ):
        with pytest.raises(DataError, match=message):
            svarid.read_data([paths[0], paths[second]])
        assert svarid.read_data([paths[0], paths[second]], **remedy).dropna().shape == (20, 2)
    with pytest.raises(DataError, match=r"no period in common. q.csv: quarterly, 1990Q1 to 1994Q4"):
        svarid.read_data([paths[0], paths[3]])
    with pytest.raises(DataError, match="can't be made monthly"):
        svarid.read_data(paths[:2], aggregate="mean", frequency=12)


def test_the_data_command_joins_and_draws(tmp_path):
    for name in "ab":
        saved(tmp_path / f"{name}.csv", "1990-01-01", 20, "QS", name)
    printed = run("data", tmp_path / "a.csv", tmp_path / "b.csv", "--plot").stdout
    assert "20 rows of 2 series" in printed and printed.count("█") >= 2
    assert run("data", tmp_path / "a.csv", "--plot", tmp_path / "a.png").exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
