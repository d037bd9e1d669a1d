"""Advice leads to the right table, and labelled periods are read or warned of. The witness is what was written."""

import pickle
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError, Model, SvaridWarning

VALUES = np.random.default_rng(1).normal(100, 5, (24, 2)).round(2)
QUARTERS = pd.period_range("2015Q1", periods=24, freq="Q")
MONTHS = pd.period_range("2015-01", periods=24, freq="M")
SETTING = r'\w+ = (?:\[.*?\]|"[^"]*"|\w+)'


def written(tmp_path, rows):
    """A CSV file with these rows."""
    pd.DataFrame(rows, dtype=object).to_csv(tmp_path / "a.csv", header=False, index=False)
    return tmp_path / "a.csv"


def labelled(labels):
    """The rows of two series with these labels."""
    return [["", "gdp", "prices"], *([label, *values] for label, values in zip(labels, VALUES.tolist()))]


def advice_in(message):
    """Each group of settings that a message recommends, read as TOML."""
    groups = re.findall(rf"{SETTING}(?: and {SETTING})*", str(message))
    return [tomllib.loads("\n".join(re.findall(SETTING, group))) for group in groups]


def advice_on(path, **settings):
    """The groups of settings with which a file is refused."""
    with pytest.raises(DataError) as refusal:
        svarid.read_data(path, **settings)
    return advice_in(refusal.value)


def year_once(periods, spell):
    """Labels that have the year only beside its first period."""
    return [f"{period.year if period.start_time.month == 1 else ''} {spell(period)}" for period in periods]


COUNTED_LABELS = {
    "ranges of months": (year_once(QUARTERS, lambda quarter: f"{quarter.month - 2}-{quarter.month}."), QUARTERS),
    "names of months": (year_once(MONTHS, lambda month: month.strftime("%b.")), MONTHS),
    "an unknown word": ([f"{quarter.quarter}. neljännes {quarter.year}" for quarter in QUARTERS], QUARTERS),
    "a footnote": (
        [f"{quarter.year}/0{quarter.quarter}".replace("17/01", "17/01 /p1") for quarter in QUARTERS],
        QUARTERS,
    ),
    "month before year": ([f"{month.month}{month.year}" for month in MONTHS], MONTHS),
}


@pytest.mark.parametrize("kind", COUNTED_LABELS)
@pytest.mark.parametrize("across", [False, True])
def test_labels_that_count_periods_date_the_table(kind, across, tmp_path):
    labels, periods = COUNTED_LABELS[kind]
    rows = labelled(labels)
    frame = svarid.read_data(written(tmp_path, list(zip(*rows)) if across else rows))
    np.testing.assert_array_equal(frame[["gdp", "prices"]], VALUES)
    assert frame.index.equals(periods)


def test_totals_of_years_are_not_observations(tmp_path):
    rows = labelled(["I", "II", "III", "IV"] * 6)
    for k in reversed(range(6)):
        rows.insert(1 + 4 * k, [2015 + k, 400.5, 401.5])
    frame = svarid.read_data(written(tmp_path, rows))
    np.testing.assert_array_equal(frame, VALUES)
    assert frame.index.equals(QUARTERS)


@pytest.mark.parametrize(
    "labels",
    [
        [f"{month.year - 1911}年{month.month}月" for month in MONTHS],
        [f"{quarter.year - 2000}.{quarter.quarter}" for quarter in QUARTERS],
        [f"FY{quarter.year} Q{quarter.quarter}" for quarter in QUARTERS],
        [f"{month.year if month.month == 10 else ''} {month.strftime('%b')}" for month in MONTHS + 9],
        [f"{month.strftime('%b')}-{(month + 2).strftime('%b %Y')}" for month in MONTHS],
    ],
    ids=["another calendar", "short years", "fiscal quarters", "the year beside October", "rolling quarters"],
)
def test_an_uncertain_start_is_warned_of_and_left_to_the_user(labels, tmp_path):
    with pytest.warns(SvaridWarning, match="look like periods") as caught:
        svarid.fit(Model(C="* 0; * *", lags=1, variables=["gdp", "prices"]), written(tmp_path, labelled(labels)))
    assert labels[0].strip() in str(caught[0].message)
    assert "first_period =" not in str(caught[0].message)


def test_a_frame_with_unread_periods_is_warned_of_and_integers_are_not():
    frame = pd.DataFrame(labelled(COUNTED_LABELS["names of months"][0])[1:], columns=["when", "gdp", "prices"])
    with pytest.warns(SvaridWarning, match='first_period = "2015M01"'):
        result = svarid.fit(Model(C="* 0; * *", lags=1), frame)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).B, result.B)
    assert not svarid.fit(Model(C="* 0; * *", lags=1), (200 * VALUES).astype(int)).warnings


def test_rows_of_codes_are_skipped_above_the_data_and_cut_off_by_advice_below(tmp_path):
    rows = labelled(MONTHS.strftime("%Y%m"))
    weights = ["Weight per 10000", 10000, 2667]
    np.testing.assert_array_equal(svarid.read_data(written(tmp_path, [rows[0], weights, *rows[1:]])), VALUES)
    path = written(tmp_path, [*rows, ["Weight", 10000, 2667]])
    (settings,) = advice_on(path)
    assert settings == {"cells": "B2:C25", "first_period": "2015M01"}
    np.testing.assert_array_equal(svarid.read_data(path, **settings), VALUES)


@pytest.mark.parametrize(
    "dates", [MONTHS.strftime("%Y%m"), 2015 + np.arange(24) / 12, MONTHS.astype(str), range(1990, 2014)]
)
def test_dated_rows_are_kept_where_most_series_are_missing(dates, tmp_path):
    frame = pd.DataFrame(np.tile(VALUES, 4) + np.arange(8), pd.Index(dates, name="date"), list("abcdefgh"))
    frame.iloc[:5, 1:] = frame.iloc[-7:, 1:] = np.nan
    frame.to_excel(tmp_path / "a.xlsx")
    np.testing.assert_allclose(svarid.read_data(tmp_path / "a.xlsx"), frame)


def test_a_dated_last_row_of_words_is_not_a_footer(tmp_path):
    path = written(tmp_path, [*labelled(QUARTERS), ["2021Q1", "withheld", ""]])
    assert advice_on(path) == [{"missing": ["withheld"]}]


def test_advice_has_all_the_settings_that_are_needed_together(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("date;a;b\n1/2/2020;1,234;secret\n1/3/2020;2,000;5\n1/4/2020;3,500;6\n1/5/2020;tba;7\n")
    first = advice_on(path, missing=["tba"])[0]
    assert first == {"date_order": "dmy", "decimal": ",", "missing": ["tba", "secret"]}
    np.testing.assert_array_equal(svarid.read_data(path, **first)["a"], [1.234, 2, 3.5, np.nan])


@pytest.mark.parametrize("cell", ["2.5k", "2.5 bn", "2.5 DR", "▲2.5", "about 2.5", "2.5.1"])
def test_no_advice_drops_a_sign_a_magnitude_or_a_number(cell, tmp_path):
    rows = labelled(QUARTERS)
    rows[5][1] = cell
    assert advice_on(written(tmp_path, rows)) == []


def test_a_late_minus_and_a_currency_are_read_and_other_units_are_not_lost(tmp_path):
    rows = [[quarter, f"{gdp}-", f"{price} USD", f"{price} kg"] for quarter, (gdp, price) in zip(QUARTERS, VALUES)]
    path = written(tmp_path, [["date", "balance", "price", "weight"], *rows])
    with pytest.warns(SvaridWarning, match="taken for text") as caught:
        svarid.read_data(path)
    (settings,) = advice_in(caught[0].message)
    np.testing.assert_array_equal(svarid.read_data(path, **settings), VALUES[:, [0, 1, 1]] * [-1, 1, 1])
    rows[0][2] = "99.5 EUR"
    with pytest.raises(DataError, match="in EUR and USD"):
        svarid.read_data(written(tmp_path, rows))


@pytest.mark.parametrize("across", [False, True])
def test_months_in_an_unknown_language_are_stacked_by_the_advice(across, tmp_path):
    series = np.random.default_rng(2).normal(size=67).round(2)
    by_year = np.append(series, [None] * 5).reshape(6, 12)
    rows = [["", *(f"mwezi {letter}" for letter in "abcdefghijkl")], *([2015 + k, *by_year[k]] for k in range(6))]
    path = written(tmp_path, list(zip(*rows)) if across else rows)
    with pytest.warns(SvaridWarning, match="run on as one series") as caught:
        svarid.read_data(path)
    frame = svarid.read_data(path, **advice_in(caught[0].message)[0])
    np.testing.assert_array_equal(frame["value"], series)
    assert frame.index.equals(pd.period_range("2015-01", periods=67, freq="M"))


def test_quarters_beside_repeated_years_are_not_an_annual_panel(tmp_path):
    names = ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"]
    rows = [[quarter.year, names[quarter.quarter - 1], *values] for quarter, values in zip(QUARTERS, VALUES)]
    frame = svarid.read_data(written(tmp_path, [["year", "span", "gdp", "prices"], *rows]))
    np.testing.assert_array_equal(frame, VALUES)
    assert frame.index.equals(QUARTERS)


def test_the_months_at_the_end_of_a_bulletin_are_offered_alone(tmp_path):
    names, *months = labelled(COUNTED_LABELS["names of months"][0])
    summaries = [[label, 1.5, 2.5] for label in ("2013", "2014", "2015 Q1", "Q2", "Q3")]
    path = written(tmp_path, [names, *summaries, *months])
    (settings,) = advice_on(path)
    assert advice_on(path, first_period="2013M01") == [settings]
    frame = svarid.read_data(path, **settings)
    np.testing.assert_array_equal(frame, VALUES)
    assert frame.index.equals(MONTHS)

    # A model that picks the months by their observation numbers is fitted to them.
    model = Model(variables=list(frame.columns), C="cholesky", lags=1)
    np.testing.assert_allclose(svarid.fit(model, path, sample=[6, 29]).impact, svarid.fit(model, frame).impact)
