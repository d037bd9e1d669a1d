"""A workspace's series keep their own dates, and whatever is passed over is pointed out."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import r_files as r
import svarid
from svarid import DataError, SvaridWarning

VALUES = np.random.default_rng(0).normal(100, 5, (40, 3)).round(2)
GDP, CPI, FFR = VALUES.T
FROM_1980 = 1980 + np.arange(40) / 4


@pytest.fixture
def saved(tmp_path):
    """A function that saves variables in a MATLAB file, and returns the path."""

    def save(**variables):
        savemat(tmp_path / "a.mat", variables)
        return tmp_path / "a.mat"

    return save


def quarterly(values, start):
    """A quarterly series."""
    return pd.Series(values, pd.period_range(start, periods=len(values), freq="Q"))


@pytest.mark.parametrize("form", ["{}_dates", "dates_{}", "{}dates", "{}Time"])
@pytest.mark.parametrize("length", [40, 30])
def test_vectors_are_aligned_on_the_dates_that_bear_their_names(saved, form, length):
    dates = {form.format("gdp"): FROM_1980, form.format("ffr"): (FROM_1980 + 5)[:length][::-1]}
    path = saved(gdp=GDP, ffr=FFR[:length][::-1], **dates)
    expected = pd.DataFrame({"gdp": quarterly(GDP, "1980Q1"), "ffr": quarterly(FFR[:length], "1985Q1")})
    for settings in ({}, {"dates": form.format("gdp")}):
        data = svarid.read_data(path, **settings)
        pd.testing.assert_frame_equal(data, expected.loc[data.index], check_names=False)
        assert len(data.dropna()) == 20


def test_a_matrix_and_an_instrument_each_take_their_own_dates(saved):
    path = saved(data=VALUES, dates=FROM_1980, iv=FFR, iv_dates=FROM_1980 + 5)
    assert str(svarid.read_data(path).index[0]) == "1980Q1"
    assert str(svarid.read_data(path, sheet="iv").index[0]) == "1985Q1"


def test_dates_that_cannot_be_read_give_a_warning(saved):
    dates = np.array([f"{80 + k // 4}:{k % 4 + 1}" for k in range(40)][::-1], dtype=object)
    path = saved(data=VALUES, dates=dates)
    with pytest.warns(SvaridWarning, match="dates was not understood as dates"):
        svarid.read_data(path)
    np.testing.assert_array_equal(svarid.read_data(path, dates=False), VALUES)
    with pytest.warns(SvaridWarning, match="ffr was given those of another variable"):
        svarid.read_data(saved(gdp=GDP, gdp_dates=FROM_1980, ffr=FFR, ffr_dates=np.arange(40.0)))


def test_names_of_the_wrong_length_get_a_note(saved):
    data = svarid.read_data(saved(data=VALUES, names=np.array(list("abcd"), dtype=object)))
    assert "names has 4 names for 3 series" in str(data.attrs["notes"])


def test_passing_over_a_larger_matrix_gives_a_warning(saved):
    path = saved(small=VALUES, dates=FROM_1980, large=np.vstack([VALUES, VALUES]))
    with pytest.warns(SvaridWarning, match="small was read, but the data could as well be large"):
        svarid.read_data(path)


def test_a_weekly_ts_is_not_told_to_give_its_first_period(tmp_path):
    r.save_rds(tmp_path / "a.rds", r.ts(GDP, 2000, 52))
    r.save_rds(tmp_path / "b.rds", r.ts(CPI, 2000, 4))
    with pytest.raises(DataError, match="data frame with a column of dates"):
        svarid.read_data([tmp_path / "a.rds", tmp_path / "b.rds"])


def test_one_very_long_vector_is_refused_by_the_limit(tmp_path):
    r.save_rds(tmp_path / "a.rds", r.one_to(2_000_001))
    with pytest.raises(DataError, match="longer than the limit of 2,000,000 rows"):
        svarid.read_data(tmp_path / "a.rds")


def test_a_changed_rdata_is_not_taken_for_a_damaged_file(tmp_path, monkeypatch):
    r.save_rds(tmp_path / "a.rds", r.vector(GDP + 1))
    monkeypatch.delattr("rdata.parser._parser.Parser.parse_versions")
    with pytest.raises(DataError, match="installed version of the package rdata"):
        svarid.read_data(tmp_path / "a.rds")
