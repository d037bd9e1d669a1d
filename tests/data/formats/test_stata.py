"""Stata's value labels and formats of dates, in files that pandas writes."""

import numpy as np
import pandas as pd
import pytest

import svarid

QUARTERS = pd.period_range("1958Q3", periods=24, freq="Q")
GDP = np.random.default_rng(0).normal(100, 5, 48).round(2)
RECESSION = (np.random.default_rng(1).random(48) < 0.3).astype(np.int8)


@pytest.fixture
def panel(tmp_path):
    """Two countries with encoded names and regions, a labelled dummy, and a rate with a label for one value."""
    frame = pd.DataFrame(
        {
            "recession": RECESSION,
            "area": np.repeat([1, 1], 24),
            "nation": np.repeat([7, 12], 24),
            "qdate": np.tile(QUARTERS.to_timestamp(), 2),
            "gdp": GDP,
            "rate": np.arange(48) % 5,
        }
    )
    labels = {
        "nation": {7: "AU", 12: "US"},
        "area": {1: "Pacific"},
        "recession": {0: "no", 1: "yes"},
        "rate": {0: "lower bound"},
    }
    frame.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"qdate": "tq"}, value_labels=labels)
    return tmp_path / "a.dta"


@pytest.mark.parametrize("nation", ["US", "us", 12, "12"])
def test_where_takes_a_label_or_a_code_and_labelled_series_stay_numbers(panel, nation):
    data = svarid.read_data(panel, where={"nation": nation})
    assert list(data) == ["recession", "gdp", "rate"]
    assert list(data.index) == list(QUARTERS)
    np.testing.assert_array_equal(data, np.column_stack([RECESSION, GDP, np.arange(48) % 5])[24:])


def test_the_series_of_a_panel_are_named_by_label_and_answer_to_the_code(panel):
    data = svarid.read_data(panel, rename={"output": "12 gdp"})
    assert list(data) == ["AU recession", "US recession", "AU gdp", "output", "AU rate", "US rate"]
    np.testing.assert_array_equal(data["output"], GDP[24:])


@pytest.mark.parametrize(
    ("display_format", "unit"),
    [("%-tq", "Q"), ("%q", "Q"), ("%tqCCYY!Qq", "Q"), ("%-tmCCYY", "M"), ("%m", "M"), ("%d", "D"), ("%-dD_m_Y", "D")],
)
def test_every_spelling_of_a_format_of_dates(tmp_path, display_format, unit):
    periods = pd.period_range("1958-07-01", periods=24, freq=unit)
    path = tmp_path / "a.dta"
    frame = pd.DataFrame({"gdp": GDP[:24], "when": periods.to_timestamp()})
    frame.to_stata(path, write_index=False, convert_dates={"when": f"t{unit.lower()}"})
    written = f"%t{unit.lower()}".encode().ljust(12, b"\0")
    assert path.read_bytes().count(written) == 1
    path.write_bytes(path.read_bytes().replace(written, display_format.encode().ljust(12, b"\0")))
    data = svarid.read_data(path)
    assert list(data) == ["gdp"]
    assert list(data.index) == list(periods)


def save_weeks(path, counts, **columns):
    """Save columns with Stata's weeks, which `counts` numbers from 2000w1."""
    weeks = [pd.Timestamp(2000 + k // 52, 1, 1) + pd.Timedelta(weeks=k % 52) for k in counts]
    pd.DataFrame({"t": weeks, **columns}).to_stata(path, convert_dates={"t": "tw"}, write_index=False)
    return path


def test_weeks_of_several_years_are_put_in_order_and_checked_for_gaps(tmp_path):
    path = tmp_path / "a.dta"
    data = svarid.read_data(save_weeks(path, range(30, 78)[::-1], gdp=GDP[::-1]))
    np.testing.assert_array_equal(data, GDP[:, None])
    assert not isinstance(data.index, pd.PeriodIndex)
    panel = save_weeks(path, [*range(40, 64)] * 2, nation=np.repeat(["AU", "US"], 24), gdp=GDP)
    np.testing.assert_array_equal(svarid.read_data(panel), GDP.reshape(2, 24).T)
    with pytest.raises(svarid.DataError, match="2001w10 follows 2001w8"):
        svarid.read_data(save_weeks(path, [*range(30, 60), *range(61, 79)], gdp=GDP))


def test_weeks_within_one_year_are_calendar_weeks(tmp_path):
    data = svarid.read_data(save_weeks(tmp_path / "a.dta", range(48), gdp=GDP))
    assert data.index.freqstr.startswith("W")


def test_a_changed_pandas_is_not_taken_for_a_damaged_file(tmp_path, monkeypatch):
    path = save_weeks(tmp_path / "a.dta", range(48), other=GDP)
    monkeypatch.setattr("pandas.io.stata.StataReader.variable_labels", lambda reader: {})  # leaves its parts unset
    with pytest.raises(svarid.DataError, match="can't read with pandas"):
        svarid.read_data(path)
