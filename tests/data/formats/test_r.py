"""R's time series, data frames and whole workspaces give back the numbers and the dates that were saved."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata

import r_files as r
import svarid
from svarid import DataError

VALUES = np.random.default_rng(0).normal(100, 5, (40, 2)).round(2)
GDP, CPI = VALUES.T
NAMES = r.column_names(["gdp", "cpi"])
MONTHS = pd.period_range("1968-03", periods=40, freq="M")
QUARTERS = pd.period_range("1960Q2", periods=40, freq="Q")


def seconds(periods, zone):
    """The local midnight that starts each period, in seconds since 1970."""
    return [instant.timestamp() for instant in periods.to_timestamp().tz_localize(zone)]


def days(periods):
    """The last day of each period, counted from 1970."""
    return periods.asfreq("D", "end").asi8.astype(float)


def assert_reads(data, periods):
    """The data have the two series under their names, with these dates."""
    assert list(data) == ["gdp", "cpi"]
    np.testing.assert_array_equal(data, VALUES)
    assert list(data.index) == list(periods)


@pytest.mark.parametrize(
    ("start", "frequency", "periods"),
    [
        (1960, 1, pd.period_range("1960", periods=40, freq="Y")),
        (1960.5, 2, pd.period_range("1960Q3", periods=80, freq="Q")[::2]),
        (1960.25, 4, QUARTERS),
        (1968, 6, pd.period_range("1968-01", periods=80, freq="M")[::2]),
        (1968 + 2 / 12, 12, MONTHS),
        (1, 4, range(40)),
        (2000, 365, range(40)),
    ],
)
def test_a_ts_is_dated_by_its_start_and_frequency(tmp_path, start, frequency, periods):
    path = r.save_rds(tmp_path / "a.rds", r.ts(VALUES, start, frequency, dimnames=NAMES))
    assert_reads(svarid.read_data(path), periods)


@pytest.mark.parametrize("frequency", [2, 4, 52, 365.25 / 7])
def test_two_ts_with_different_starts_are_aligned(tmp_path, frequency):
    late = r.ts(CPI[3:], 2000 + 3 / frequency, frequency)
    data = svarid.read_data(r.save(tmp_path / "a.RData", cpi=late, gdp=r.ts(GDP[:-3], 2000, frequency)))
    np.testing.assert_array_equal(data["gdp"], [*GDP[:-3], *[np.nan] * 3])
    np.testing.assert_array_equal(data["cpi"], [*[np.nan] * 3, *CPI[3:]])


def test_two_files_of_half_years_are_aligned_and_two_of_weeks_are_refused(tmp_path):
    def two_files(frequency):
        gdp = r.save_rds(tmp_path / "gdp.rds", r.ts(GDP[:-3], 2000, frequency))
        return [gdp, r.save_rds(tmp_path / "cpi.rds", r.ts(CPI[3:], 2000 + 3 / frequency, frequency))]

    np.testing.assert_array_equal(svarid.read_data(two_files(2)).dropna(), VALUES[3:-3])
    with pytest.raises(DataError, match="can't be joined"):
        svarid.read_data(two_files(52))
    with pytest.raises(DataError, match=r"frequency 52, start c\(2000, 1\).*save them in one file"):
        svarid.read_data(two_files(52), first_period="2000M01")


@pytest.mark.parametrize(
    ("kind", "index", "periods"),
    [
        ("zoo", r.vector(days(MONTHS), class_=["Date"]), MONTHS),
        ("zoo", r.vector(1970 + MONTHS.asi8 / 12, class_=["yearmon"]), MONTHS),
        ("zoo", r.vector(1970 + QUARTERS.asi8 / 4, class_=["yearqtr"]), QUARTERS),
        ("zoo", r.vector(1970 + QUARTERS.asi8 / 4), QUARTERS),
        ("zoo", r.vector(np.arange(1960, 2000)), pd.period_range("1960", periods=40, freq="Y")),
        ("zoo", r.one_to(40), range(40)),
        ("zoo", r.vector(seconds(MONTHS, "Asia/Tokyo"), class_=["POSIXct"], tzone=["Asia/Tokyo"]), MONTHS),
        ("xts", r.vector(seconds(QUARTERS, "UTC"), tzone=["UTC"], tclass=["yearqtr"]), QUARTERS),
        ("xts", r.vector(seconds(MONTHS, "UTC"), tzone=["America/Chicago"], tclass=["Date"]), MONTHS),
        ("xts", r.vector(seconds(MONTHS, "Australia/Sydney"), tzone=["Australia/Sydney"]), MONTHS),
        ("xts", r.vector(seconds(MONTHS, "Asia/Tokyo"), tzone=[""]), MONTHS),  # the zone of the machine that saved it
    ],
    ids=range(11),
)
def test_zoo_and_xts_are_dated_by_their_index(tmp_path, kind, index, periods):
    series = r.vector(VALUES, dimnames=NAMES, index=index, class_=[kind, "zoo"])
    assert_reads(svarid.read_data(r.save_rds(tmp_path / "a.rds", series)), periods)


def test_single_xts_are_joined_on_their_months_whatever_their_days(tmp_path):
    gdp = r.vector(GDP[:, None], index=r.vector(seconds(MONTHS, "UTC")), class_=["xts", "zoo"])
    cpi = r.vector(CPI[:, None], index=r.vector(86400 * days(MONTHS)), class_=["xts", "zoo"])
    assert_reads(svarid.read_data(r.save(tmp_path / "a.RData", gdp=gdp, cpi=cpi)), MONTHS)


def test_a_frame_of_ts_has_their_dates_only_if_they_agree(tmp_path):
    gdp = r.ts(GDP, 1960.25, 4)
    path = r.save(tmp_path / "a.RData", d=r.frame(gdp=gdp, cpi=r.ts(CPI, 1960.25, 4)))
    assert_reads(svarid.read_data(path), QUARTERS)
    path = r.save(tmp_path / "a.RData", d=r.frame(gdp=gdp, cpi=r.ts(CPI, 1961, 4)))
    with pytest.raises(DataError, match="ts with different times"):
        svarid.read_data(path)


def test_a_factor_names_the_units_of_a_panel(tmp_path):
    panel = r.frame(
        country=r.vector(np.repeat([2, 1], 40), levels=["Österreich", "US"], class_=["factor"]),
        date=r.vector(np.tile(days(QUARTERS), 2), class_=["Date"]),
        gdp=r.vector([*(GDP + 1), *GDP]),
        cpi=r.vector([*(CPI + 1), *CPI]),
    )
    assert_reads(svarid.read_data(r.save_rds(tmp_path / "a.rds", panel), where={"country": "Österreich"}), QUARTERS)


def test_a_list_may_keep_the_dates_beside_its_matrix(tmp_path):
    members = [r.vector(VALUES, dimnames=NAMES), r.vector(days(MONTHS), class_=["Date"])]
    assert_reads(svarid.read_data(r.save_rds(tmp_path / "a.rds", r.r_list(members, names=["y", "when"]))), MONTHS)


def test_a_named_matrix_may_have_its_series_in_rows(tmp_path):
    names = r.r_list([r.vector(["gdp", "cpi"]), r.vector([str(quarter) for quarter in QUARTERS])])
    path = r.save_rds(tmp_path / "a.rds", r.vector(VALUES.T, dimnames=names))
    assert_reads(svarid.read_data(path), QUARTERS)
    assert svarid.read_data(path, transpose=False).shape == (2, 40)


def test_the_data_are_found_in_a_whole_workspace(tmp_path):
    generator = np.random.default_rng(1)
    objects = {
        ".Random.seed": r.vector(generator.integers(2**31, size=626)),
        "f": r.integers(3 | 1 << 10) + r.BASE_NAMESPACE + r.NULL + r.vector([1.0]),
        "cache": r.integers(4, 0) + r.GLOBAL_ENVIRONMENT + r.pairs({"x": r.vector(GDP)}) + r.NULL + r.NULL,
        "bytes": r.integers(24, 3) + b"abc",
        "draws": r.vector(generator.normal(size=(500, 6))),
        "fit": r.r_list([r.frame(a=r.vector(generator.normal(size=900)))], names=["model"], class_=["lm"]),
        "macro": r.ts(VALUES, 1960.25, 4, dimnames=NAMES),
        **{f"number{k}": r.vector([k]) for k in range(1100)},
    }
    path = r.save(tmp_path / "a.RData", **objects)
    data = svarid.read_data(path)
    assert_reads(data, QUARTERS)
    assert "Skipped f (function), cache (environment), bytes (raw bytes), fit (lm)." in data.attrs["notes"]
    assert svarid.read_data(path, sheet="draws").shape == (500, 6)


def test_every_file_that_r_itself_wrote_is_read_or_said_to_hold_no_table():
    paths = sorted(Path(rdata.__file__).parent.glob("tests/data/**/*xdr__version_3.rda"))
    if not paths:
        pytest.skip("this version of rdata comes without files from R")
    for path in paths:
        try:
            data = svarid.read_data(path)
        except DataError as error:
            assert "damaged" not in str(error)
            continue
        if "matrix" in path.name or "dataframe__" in path.name:
            (expected,) = rdata.read_rda(path).values()
            np.testing.assert_array_equal(data.iloc[:, -1], np.asarray(expected)[:, -1])
