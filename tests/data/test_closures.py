"""Business days aggregated across the closure of a market. The witness is pandas' own resampling."""

import numpy as np
import pandas as pd
import pytest

import svarid

DAYS = pd.bdate_range("2019-03-01", "2019-08-30", name="date")
YIELDS = pd.Series(np.random.default_rng(8).normal(2, 0.1, len(DAYS)).round(3), DAYS, name="yield")


def without(*breaks):
    """The yields with nan from the first to the last day of each break."""
    series = YIELDS.copy()
    for first_day, last_day in breaks:
        series[first_day:last_day] = np.nan
    return series


def by_month(series, how, folder):
    """The series as svarid aggregates it, with nan for the months that it leaves out."""
    series.to_csv(folder / "a.csv")
    frame = svarid.read_data(folder / "a.csv", aggregate=how, frequency=12)
    return frame.reindex(pd.period_range("2019-03", "2019-08", freq="M"))


@pytest.mark.parametrize("how", ["mean", "sum", "last"])
@pytest.mark.parametrize("has_empty_rows", [False, True])
def test_months_are_whole_across_golden_week(how, has_empty_rows, tmp_path):
    series = without(("2019-04-29", "2019-05-06"))
    frame = by_month(series if has_empty_rows else series.dropna(), how, tmp_path)
    np.testing.assert_allclose(frame["yield"], series.resample("MS").agg(how))
    assert "a.csv: the break from 2019-04-26 to 2019-05-07 was taken for holidays." in frame.attrs["notes"]


@pytest.mark.parametrize(
    ("breaks", "incomplete_month"),
    [
        ([("2019-05-06", "2019-05-24")], 5),  # too long for a closure
        ([("2019-06-04", "2019-06-14")], 6),  # short enough, but nearly half of the month
        ([("2019-05-06", "2019-05-10"), ("2019-05-14", "2019-05-20"), ("2019-05-22", "2019-05-28")], 5),
        ([("2019-08-28", "2019-08-30")], 8),  # the last month is unfinished
        ([("2019-03-01", "2019-03-05")], 3),
    ],
)
def test_a_month_that_lacks_much_or_is_unfinished_is_missing(breaks, incomplete_month, tmp_path):
    series = without(*breaks)
    expected = series.resample("MS").mean()
    expected[expected.index.month == incomplete_month] = np.nan
    np.testing.assert_allclose(by_month(series, "mean", tmp_path)["yield"], expected)


def test_a_weekly_series_among_daily_ones_fills_its_months(tmp_path):
    both = pd.DataFrame({"yield": YIELDS, "weekly": YIELDS[DAYS.day_of_week == 4]})
    np.testing.assert_allclose(by_month(both, "mean", tmp_path), both.resample("MS").mean())
