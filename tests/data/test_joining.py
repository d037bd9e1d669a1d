"""Several files, joined on their dates. The witness for joins and aggregates is pandas' own resampling."""

import json

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError, Model
from witnesses import run

GENERATOR = np.random.default_rng(19)


def save_series(path, start, rows, unit, name):
    """Write a random dated series as FRED would, and return it."""
    index = pd.date_range(start, periods=rows, freq=unit, name="DATE")
    series = pd.Series(GENERATOR.standard_normal(rows).round(3), index, name=name)
    series.to_csv(path)
    return series


def test_a_model_file_joins_its_files_and_its_saved_folder_repeats(tmp_path):
    gdp = save_series(tmp_path / "gdp.csv", "1990-01-01", 80, "QS", "Real gross domestic product, chained")
    rate = save_series(tmp_path / "rate.csv", "1991-02-01", 240, "MS", "VALUE")
    prices = save_series(tmp_path / "prices.csv", "1989-01-01", 300, "MS", "VALUE")
    (tmp_path / "m.toml").write_text(
        'variables = ["gdp", "prices", "rate"]\nC = "cholesky"\n[var]\nlags = 1\naggregate = "mean"\n'
        'data = ["gdp.csv", "prices.csv", { file = "rate.csv", aggregate = "last" }]\n'
        'rename = { gdp = "Real gross domestic product, chained" }'
    )
    model = svarid.load(tmp_path / "m.toml")
    quarterly = pd.concat([gdp, prices.resample("QS").mean(), rate.resample("QS").last()], axis=1, sort=True)
    common_quarters = quarterly["1991-04":"2009-12"].to_numpy()
    expected = svarid.fit(Model(C="cholesky", variables=model.variables, lags=1), common_quarters)

    record = json.loads(run("run", tmp_path / "m.toml", "--json", "--out", tmp_path / "out").stdout)
    np.testing.assert_allclose(record["B"], expected.B)
    assert "rate.csv: monthly, 1991M02 to 2011M01." in record["notes"]
    assert svarid.loads(svarid.dumps(model)).var == model.var
    assert svarid.load_result(tmp_path / "out").refit().nobs == 74

    flags = ["--data", tmp_path / "gdp.csv", "--data", tmp_path / "prices.csv", "--data", tmp_path / "rate.csv"]
    assert json.loads(run("run", tmp_path / "m.toml", "--json", *flags).stdout)["nobs"] == 74


@pytest.mark.parametrize("how", ["mean", "last", "sum"])
@pytest.mark.parametrize(
    ("unit", "start", "rows"),
    [("MS", "1990-02-01", 31), ("B", "1990-02-15", 660), ("W-FRI", "1990-02-02", 135), ("D", "1990-01-02", 940)],
)
def test_aggregates_are_those_of_pandas_and_incomplete_periods_are_missing(how, unit, start, rows, tmp_path):
    series = save_series(tmp_path / "a.csv", start, rows, unit, "a")
    series["1991-05-01":"1991-05-20"] = np.nan
    if unit == "B":
        series["1991-12-25"] = np.nan  # a holiday
    series.to_csv(tmp_path / "a.csv")
    expected = series.resample("QS").agg(how)[1:-1]
    expected["1991-04-01"] = np.nan
    aggregated = svarid.read_data(tmp_path / "a.csv", aggregate=how, frequency=4)
    np.testing.assert_allclose(aggregated["a"], expected)
    assert str(aggregated.index[0]) == "1990Q2"
    assert "3 periods with only some of the values are missing" in aggregated.attrs["notes"][0]


def test_what_cannot_be_joined_is_refused_and_the_advice_works(tmp_path):
    quarterly = tmp_path / "q.csv"
    monthly = tmp_path / "m.csv"
    undated = tmp_path / "u.csv"
    later = tmp_path / "p.csv"
    save_series(quarterly, "1990-01-01", 20, "QS", "q")
    save_series(monthly, "1990-01-01", 60, "MS", "m")
    save_series(undated, "1990-01-01", 20, "QS", "u").to_csv(undated, index=False)
    save_series(later, "2000-01-01", 20, "QS", "p")

    for other, message, remedy in (
        (monthly, 'aggregate = "mean"', {"aggregate": "mean"}),
        (undated, "first_period", {"first_period": "1990Q1"}),
    ):
        with pytest.raises(DataError, match=message):
            svarid.read_data([quarterly, other])
        assert svarid.read_data([quarterly, other], **remedy).dropna().shape == (20, 2)
    with pytest.raises(DataError, match=r"no period in common. q.csv: quarterly, 1990Q1 to 1994Q4"):
        svarid.read_data([quarterly, later])
    with pytest.raises(DataError, match="can't be made monthly"):
        svarid.read_data([quarterly, monthly], aggregate="mean", frequency=12)


def test_the_data_command_joins_and_draws(tmp_path):
    for name in ("a", "b"):
        save_series(tmp_path / f"{name}.csv", "1990-01-01", 20, "QS", name)
    printed = run("data", tmp_path / "a.csv", tmp_path / "b.csv", "--plot").stdout
    assert "20 rows of 2 series" in printed
    assert printed.count("█") >= 2
    assert run("data", tmp_path / "a.csv", "--plot", tmp_path / "a.png").exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
