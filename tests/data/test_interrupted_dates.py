"""Unread, disordered or interrupted labels never give wrong dates in silence. The witness is what was written."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError, Model, SvaridWarning

pytestmark = pytest.mark.filterwarnings("error::svarid.SvaridWarning")
VALUES = np.random.default_rng(1).normal(100, 5, (36, 2)).round(2)
QUARTERS = pd.period_range("1991Q1", periods=36, freq="Q")
MONTHS = pd.period_range("1991-01", periods=36, freq="M")
NAMES = "date,gdp,prices"
SETTING = r'\w+ = (?:"[^"]*"|true|false)'


def lines_of(labels, values=VALUES):
    """The lines of two series with these labels."""
    return [f"{label},{gdp},{prices}" for label, (gdp, prices) in zip(labels, values)]


def written(tmp_path, *lines):
    """A text file with these lines."""
    (tmp_path / "a.csv").write_text("\n".join(lines), encoding="utf-8")
    return tmp_path / "a.csv"


def advice_in(message):
    """Each group of settings that a message recommends."""
    groups = re.findall(rf"{SETTING}(?: and {SETTING})*", str(message))
    return [tomllib.loads(group.replace(" and ", "\n")) for group in groups]


def tables_advised(path, quoted):
    """The tables that the advice reads, for a file whose refusal must quote a certain text."""
    with pytest.raises(DataError, match=quoted) as refusal:
        svarid.read_data(path)
    return [svarid.read_data(path, **settings) for settings in advice_in(refusal.value)]


@pytest.mark.parametrize("step", [1, -1])
def test_months_after_a_point_are_read_without_a_leading_zero(step, tmp_path):
    lines = lines_of(f"{month.year}.{month.month}" for month in MONTHS)
    frame = svarid.read_data(written(tmp_path, NAMES, *lines[::step]))
    np.testing.assert_array_equal(frame, VALUES)
    assert frame.index.equals(MONTHS)


BROKEN_LABELS = {
    "short years backwards": ([f"{q.year % 100}.{q.quarter}" for q in QUARTERS[::-1]], "run backwards"),
    "spans backwards": ([f"{year}-{year + 1}" for year in range(2020, 1984, -1)], "run backwards"),
    "months skipped": (MONTHS.delete([14, 15]).strftime("%y%m"), "skip a period"),
    "a year skipped": ([f"{q.year % 100}:{q.quarter}" for q in QUARTERS if q.year != 1993], "skip a period"),
    "four quarters skipped": ([f"Q{q.quarter}|{q.year % 100}" for q in QUARTERS.delete(range(6, 10))], "skip a period"),
}


@pytest.mark.parametrize("kind", BROKEN_LABELS)
def test_first_period_is_not_advised_against_the_labels_and_warns_if_it_is_set(kind, tmp_path):
    labels, fault = BROKEN_LABELS[kind]
    path = written(tmp_path, NAMES, *lines_of(labels))
    with pytest.warns(SvaridWarning, match="not read as dates") as caught:
        notes = svarid.read_data(path).attrs["notes"]
    assert "first_period" not in str(caught[0].message)
    assert "only numbers the rows" not in " ".join(notes)
    for settings in ({}, {"cells": "B2:C"}):
        with pytest.warns(SvaridWarning, match=fault):
            svarid.read_data(path, first_period="1991Q1", **settings)


def test_short_years_may_pass_the_end_of_a_century(tmp_path):
    path = written(tmp_path, NAMES, *lines_of((QUARTERS + 20).strftime("%y:%q")))
    assert svarid.read_data(path, first_period="1996Q1").index.equals(QUARTERS + 20)


@pytest.mark.parametrize("labels", [range(124, 160), np.arange(36) * 0.37, [f"wave {k}" for k in range(36)]])
def test_a_column_named_like_dates_is_warned_of_unless_it_counts_from_one(labels):
    frame = pd.DataFrame({"date": labels, "gdp": VALUES[:, 0], "prices": VALUES[:, 1]})
    model = Model(C="cholesky", lags=1, variables=["gdp", "prices"])
    with pytest.warns(SvaridWarning, match="not read as dates"):
        svarid.fit(model, frame)
    assert not svarid.fit(model, frame.assign(date=range(1, 37))).warnings


@pytest.mark.parametrize("label", ["Average 1991-99", "1999", ""])
def test_a_footer_is_quoted_and_cut_off_by_the_advice(label, tmp_path):
    path = written(tmp_path, NAMES, *lines_of(QUARTERS), f"{label},1.5,2.5")
    (frame,) = tables_advised(path, quoted=f"row 38 has '{label}, 1.5, 2.5'")
    np.testing.assert_array_equal(frame, VALUES)
    assert frame.index.equals(QUARTERS)


@pytest.mark.parametrize("between", [["", "Real", NAMES], []], ids=["with a title", "with none"])
def test_each_of_two_stacked_tables_is_offered(between, tmp_path):
    path = written(tmp_path, NAMES, *lines_of(QUARTERS), *between, *lines_of(QUARTERS, -VALUES))
    upper, lower = tables_advised(path, quoted="Real|1991Q1 is repeated")
    np.testing.assert_array_equal(upper[["gdp", "prices"]], VALUES)
    np.testing.assert_array_equal(lower[["gdp", "prices"]], -VALUES)


@pytest.mark.parametrize("heading", ["Forecasts", "\nForecasts", NAMES])
@pytest.mark.parametrize("position", [13, 34])
def test_a_block_reads_past_a_subheading(heading, position, tmp_path):
    lines = lines_of(QUARTERS)
    path = written(tmp_path, NAMES, *lines[:position], heading, *lines[position:])
    advised = tables_advised(path, quoted=heading.strip()[:4])[0]
    for frame in (advised, svarid.read_data(path, cells="B2:C"), svarid.read_data(path, cells="A1:C")):
        np.testing.assert_array_equal(frame, VALUES)
        assert frame.index.equals(QUARTERS)


def test_a_block_under_periods_is_advised_to_be_transposed(tmp_path):
    pd.DataFrame(VALUES, QUARTERS, ["gdp", "prices"]).T.to_csv(tmp_path / "a.csv")
    settings = {"cells": "B2:AK3", "first_period": "1991Q1"}
    with pytest.warns(SvaridWarning) as caught:
        svarid.read_data(tmp_path / "a.csv", **settings)
    assert advice_in(caught[0].message) == [{"transpose": True}]
    np.testing.assert_array_equal(svarid.read_data(tmp_path / "a.csv", transpose=True, **settings), VALUES)


def test_a_heading_wins_over_a_letter_with_a_note(tmp_path):
    frame = svarid.read_data(written(tmp_path, "date,C,Y", *lines_of(QUARTERS)), cells="B2:C", rename={"spending": "C"})
    np.testing.assert_array_equal(frame["spending"], VALUES[:, 0])
    assert "C is column B" in " ".join(frame.attrs["notes"])


@pytest.mark.parametrize("spelling", ["{year}/ {first}-{last}.", "{quarter}e trimestre {year}"])
def test_a_model_may_name_rows_by_number_where_the_dates_were_inferred(spelling, tmp_path):
    labels = [spelling.format(year=q.year, quarter=q.quarter, first=q.month - 2, last=q.month) for q in QUARTERS]
    path = written(tmp_path, NAMES, *lines_of(labels))
    model = Model(C="cholesky", lags=1, variables=["gdp", "prices"])
    by_number = svarid.fit(model, path, sample=[3, 20])
    np.testing.assert_allclose(by_number.impact, svarid.fit(model, VALUES[2:20]).impact)
    np.testing.assert_allclose(by_number.impact, svarid.fit(model, path, sample=["1991Q3", "1995Q4"]).impact)
    with pytest.raises(DataError, match="is not a period"):  # the rows are reversed, so their numbers are in doubt
        svarid.fit(model, written(tmp_path, NAMES, *lines_of(labels)[::-1]), sample=[3, 20])


def test_full_width_digits_are_read_and_a_superscript_is_not_a_digit(tmp_path):
    full_width = {ord(character): ord(character) + 0xFEE0 for character in "0123456789.-Q"}
    lines = [line.translate(full_width) for line in lines_of(QUARTERS, VALUES * [1, -1])]
    frame = svarid.read_data(written(tmp_path, NAMES, *lines))
    np.testing.assert_array_equal(frame, VALUES * [1, -1])
    assert frame.index.equals(QUARTERS)
    with pytest.raises(DataError, match="is text"):
        svarid.read_data(written(tmp_path, NAMES, *lines, "2000Q1,2.5²,1.5"))


def test_a_note_tells_a_row_that_was_left_out_from_the_month_of_the_same_name(tmp_path):
    months = [*MONTHS[:12].strftime("%B"), "December"]
    lines = [f"{month},{k}.5,{k}.6,{k}.7,{k}.8" for k, month in enumerate(months)]
    frame = svarid.read_data(written(tmp_path, ",1991,1992,1993,1994", *lines))
    assert frame.loc["1991-12", "value"] == 11.5
    assert "without the second row that is called December" in " ".join(frame.attrs["notes"])
