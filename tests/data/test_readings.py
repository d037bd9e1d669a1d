"""An input is taken for what it is: time runs forwards, labels win over positions, and marks are not names.

The witness is mostly `EXPECTED`, the fit of the same numbers as a bare array in the right order.
"""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import SVAR, VAR

import svarid
from svarid import DataError, Model
from witnesses import assert_close, growth

VALUES = growth().to_numpy()[:120]
NAMES = ["a", "b", "c"]
CHOLESKY = Model(C="* 0 0; * * 0; * * *", lags=2)
EXPECTED = svarid.fit(CHOLESKY, VALUES)
MONTHS = pd.period_range("2012-01", periods=120, freq="M")


def frame_with_index(index):
    return pd.DataFrame(VALUES, index, NAMES)


def assert_same_responses(result, expected=EXPECTED):
    assert_close(result.irf(3, None).values, expected.irf(3, None).values, 1e-8)


INDEXES = {
    "years": pd.RangeIndex(1900, 2020, name="year"),
    "unnamed years": pd.RangeIndex(1900, 2020),
    "hours": pd.date_range("2020-01-01", periods=120, freq="h"),
    "hours across summer time": pd.date_range("2020-10-23", periods=120, freq="h", tz="Europe/Berlin"),
    "hourly periods": pd.period_range("2020-01-01", periods=120, freq="h"),
    "durations": pd.timedelta_range(0, periods=120, freq="min"),
    "counter": pd.RangeIndex(120, name="t"),
    "months": MONTHS,
    "month ends": MONTHS.to_timestamp(how="end").normalize(),
    "texts": MONTHS.astype(str),
    "years and months": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"]),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_any_time_index_is_put_in_order(index):
    backwards = slice(None, None, -1)
    shuffled = np.random.default_rng(0).permutation(120)
    for rows in (backwards, shuffled):
        result = svarid.fit(CHOLESKY, frame_with_index(index).iloc[rows])
        assert_same_responses(result)
        assert any("reversed" in note or "sorted" in note for note in result.to_dict(None)["notes"])


def test_row_numbers_are_not_time():
    assert_same_responses(svarid.fit(CHOLESKY, pd.DataFrame(VALUES[::-1]).iloc[::-1]))
    assert svarid.fit(CHOLESKY, frame_with_index(pd.RangeIndex(1600, 1720)), sample=[1, 50]).nobs == 48


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "Europe/London", "America/New_York"])
def test_month_starts_keep_their_month_in_utc(zone, tmp_path):
    frame = frame_with_index(MONTHS.to_timestamp().tz_localize(zone).tz_convert("UTC").rename("date"))
    frame.to_csv(tmp_path / "utc.csv")
    for data in (frame, frame.reset_index(), tmp_path / "utc.csv"):
        assert svarid.fit(CHOLESKY, data).shocks().index[0] == MONTHS[2]


def test_a_closing_time_at_the_end_of_the_month_is_not_moved():
    ends = MONTHS.to_timestamp(how="end").normalize() + pd.Timedelta(hours=16)
    assert svarid.fit(CHOLESKY, frame_with_index(ends.tz_localize("America/New_York"))).shocks().index[0] == MONTHS[2]


@pytest.mark.parametrize(
    "text", ["2020Q2", "2020M04:2020M06", "2020-04 to 2020-06", "2020M04-2020M06", "2020M4..2020Q2"]
)
def test_a_span_gets_a_dummy_for_each_observation(text):
    result = svarid.fit(CHOLESKY, frame_with_index(MONTHS), dummies=[text, "2020M05"])
    assert result.reduced_form.series.term_names[1:] == ("dummy 2020M04", "dummy 2020M05", "dummy 2020M06")
    impulses = np.eye(120)[:, 99:102]
    assert_close(result.sigma, VAR(VALUES, impulses).fit(2).sigma_u_mle, 1e-9)
    assert_same_responses(svarid.fit(CHOLESKY, VALUES, dummies=["100:102"]), result)


def test_a_span_may_start_in_the_rows_that_supply_lags():
    assert len(svarid.fit(CHOLESKY, frame_with_index(MONTHS), dummies=["2012"]).reduced_form.series.term_names) == 11
    with pytest.raises(DataError, match="ends before it starts"):
        svarid.fit(CHOLESKY, frame_with_index(MONTHS), dummies=["2020Q3:2020Q1"])


@pytest.mark.parametrize(("frequency", "rows"), [("Y-JUN", 1), ("Q-JUN", 4), ("Y-JAN", 1)])
def test_a_year_is_the_fiscal_year_of_the_index(frequency, rows):
    frame = frame_with_index(pd.period_range(end="1990-12", periods=120, freq=frequency))
    assert len(svarid.fit(CHOLESKY, frame, dummies=["1980"]).reduced_form.series.term_names) == 1 + rows
    assert svarid.fit(CHOLESKY, frame, sample=["1965", "1984"]).nobs == 20 * rows - 2


def test_integer_labels_select_columns():
    assert_same_responses(svarid.fit(CHOLESKY, pd.DataFrame(VALUES[:, ::-1]), variables=["2", "1", "0"]))


def test_labels_of_matrices_win_over_their_positions():
    order = ["c", "a", "b"]

    def shuffled(matrix, columns=order):
        return pd.DataFrame(matrix, NAMES, NAMES).loc[order, columns]

    pattern = np.where(np.tri(3), np.nan, 0)
    pasted = shuffled(pattern).to_csv(sep="\t", na_rep="*")
    for given in (shuffled(pattern), pasted):
        assert_same_responses(svarid.fit(Model(C=given, variables=NAMES, lags=2), frame_with_index(MONTHS)))
    assert_same_responses(
        svarid.fit(Model(K=pd.DataFrame(pattern, columns=NAMES), lags=2), frame_with_index(MONTHS)[order])
    )

    named = CHOLESKY.replace(variables=NAMES)
    covariance = shuffled(EXPECTED.sigma, ["b", "c", "a"])
    for result in (
        svarid.fit(named, covariance=covariance, nobs=9),
        svarid.fit(named.replace(covariance=covariance, nobs=9)),
    ):
        assert_close(result.impact, EXPECTED.impact)

    levels = frame_with_index(MONTHS).cumsum()
    beta = pd.Series([1, -2, 0.5], NAMES)
    for model in (named, CHOLESKY):
        assert_close(svarid.fit(model, levels, beta=beta[order]).beta[:, 0], beta)


def test_start_values_are_taken_by_their_labels():
    model = svarid.casebook.case("giannini-1").model
    sigma = np.array([[3, -1, -1], [-1, 2, 0], [-1, 0, 1]])
    for wanted in svarid.fit(model, covariance=sigma, nobs=100, select=0).equivalent():
        start = wanted.to_frame()["estimate"].iloc[::-1]
        with pytest.warns(svarid.SvaridWarning, match="Several"):
            assert_close(svarid.fit(model, covariance=sigma, nobs=100, start=start).A, wanted.A)


@pytest.mark.parametrize("kind", ["frame", "array"])
def test_a_fitted_var_brings_the_values_that_were_fitted(kind):
    """statsmodels keeps a view of the user's data, which are changed here after its fit."""
    data = frame_with_index(MONTHS).copy() if kind == "frame" else VALUES.copy()
    exog = np.sin(np.arange(120.0))
    expected = svarid.fit(CHOLESKY, VAR(VALUES, exog).fit(2))
    fitted = VAR(data, exog).fit(2)
    data *= 100
    exog **= 2
    assert_same_responses(svarid.fit(CHOLESKY, fitted), expected)


@pytest.mark.filterwarnings("ignore")
def test_a_fitted_svar_brings_its_data():
    pattern = np.where(np.tri(3), "E", "0")
    assert_same_responses(svarid.fit(CHOLESKY, SVAR(VALUES, "B", B=pattern).fit(maxlags=2, maxiter=3)))


def test_a_missing_code_matches_in_single_precision(tmp_path):
    frame = frame_with_index(range(120)).astype({"a": "float32"}).assign(date=MONTHS.to_timestamp())
    frame.iloc[0, 0] = -999.9
    frame.to_stata(tmp_path / "codes.dta", write_index=False)
    with pytest.warns(svarid.SvaridWarning, match=r"missing = \[-999.9\]"):
        svarid.read_data(tmp_path / "codes.dta")
    for data in (frame, tmp_path / "codes.dta"):
        assert svarid.fit(CHOLESKY, data, missing=[-999.9]).nobs == 117


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("TRUE FALSE; TRUE TRUE", "FALSE"),
        ("x 0; x x", "x"),
        ("na 0; na na", "na"),
        ("T F; T T", "T"),
        ("n/a 0; n/a 1", "n/a"),
    ],
)
def test_another_programs_mark_gets_a_warning(pattern, name):
    assert any(text.startswith(f"{name} is ") and "write *" in text for text in svarid.check(Model(K=pattern)).warnings)
    assert not svarid.check(Model(K="x 0; y z")).warnings


def test_a_whitespace_table_is_counted_before_it_is_split(tmp_path, monkeypatch):
    monkeypatch.setattr("svarid.model.limits.CELLS", 1000)
    (tmp_path / "wide.txt").write_text("1 2 3 4\n" * 300)
    monkeypatch.setattr("svarid.data.formats.delimited._joined_dates", None)  # to reach it would be another error
    with pytest.raises(DataError, match="limit"):
        svarid.read_data(tmp_path / "wide.txt")
