"""A half-year in a setting covers its six months, whatever the frequency of the data."""

import numpy as np
import pandas as pd
import pytest

import svarid

MODEL = svarid.Model(C="* 0; * *", variables=["output", "prices"], lags=0)
VALUES = np.random.default_rng(0).standard_normal((480, 2))


@pytest.mark.parametrize(
    ("frequency", "first", "last"), [("Q", "1980Q3", "1999Q2"), ("M", "1980-07", "1999-06")], ids=["quarters", "months"]
)
def test_a_sample_in_half_years_is_that_in_the_periods_of_the_data(frequency, first, last):
    data = pd.DataFrame(VALUES, pd.period_range("1970", periods=len(VALUES), freq=frequency), MODEL.variables)
    result = svarid.fit(MODEL, data, sample=["1980H2", "1999H1"])
    assert result.shocks().index.equals(data.loc[first:last].index)


def test_half_yearly_data_can_start_in_the_second_half(tmp_path):
    dates = [f"{year}H{half}" for year in range(1970, 2000) for half in (1, 2)]
    table = pd.DataFrame(VALUES[: len(dates)], pd.Index(dates, name="date"), MODEL.variables)
    table.to_csv(tmp_path / "halves.csv")
    result = svarid.fit(MODEL, tmp_path / "halves.csv", sample=["1980H2", "1999H2"])
    assert result.nobs == len(table.loc["1980H2":"1999H2"])
    np.testing.assert_allclose(result.sigma, table.loc["1980H2":"1999H2"].cov(ddof=0))
