"""A MATLAB matrix is read with the dates and the names beside it, from version 7 and version 7.3 alike.

scipy writes the files of version 7, and hdf5storage those of version 7.3.
"""

import struct
import sys
import warnings
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pandas as pd
import pytest
from scipy.io import matlab, savemat

import svarid
from svarid import DataError, SvaridWarning

VALUES = np.random.default_rng(0).normal(100, 5, (30, 3)).round(2)
NAMES = ["gdp", "cpi", "rate"]
MONTHS = pd.period_range("1969-03", periods=30, freq="M")
DATENUMS = np.array([month.to_timestamp().toordinal() + 366.0 for month in MONTHS])
YEAR, MONTH = MONTHS.year.to_numpy(float), MONTHS.month.to_numpy(float)


def cells(*members):
    """A cell array of one row."""
    array = np.empty((1, len(members)), dtype=object)
    for k, member in enumerate(members):
        array[0, k] = member
    return array


def chars(rows):
    """A char matrix, whose rows are padded with spaces."""
    width = max(map(len, rows))
    return np.array([list(row.ljust(width)) for row in rows])


def save7(path, variables):
    """Write a file of version 7. scipy wants a char matrix as a vector of strings."""

    def for_scipy(value):
        if isinstance(value, dict):
            return {name: for_scipy(member) for name, member in value.items()}
        return np.array(["".join(row) for row in value]) if np.asarray(value).dtype == "U1" else value

    savemat(path, for_scipy(variables), do_compression=True)
    return path


def save73(path, variables):
    """Write a file of version 7.3."""
    hdf5storage.savemat(str(path), variables, store_python_metadata=False, truncate_existing=True)
    return path


@pytest.fixture(params=[save7, save73], ids=["7", "7.3"])
def saved(request, tmp_path):
    """A function that saves variables in one of the versions, and returns the path."""
    return lambda **variables: request.param(tmp_path / "a.mat", variables)


def assert_reads(data):
    """The data have the three series under their names and dates."""
    np.testing.assert_array_equal(data[NAMES], VALUES)
    assert data.shape == VALUES.shape
    assert list(data.index) == list(MONTHS)


DATES = {
    "datenums": DATENUMS,
    "fractions": YEAR + (MONTH - 1) / 12,
    "yyyymm": 100 * YEAR + MONTH,
    "yyyymmdd": 10_000 * YEAR + 100 * MONTH + 15,
    "pairs": np.column_stack([YEAR, MONTH]),
    "datevec": np.column_stack([YEAR, MONTH, np.ones(30), np.zeros((30, 3))]),
    "cells": cells(*MONTHS.strftime("%YM%m")),
    "datestr": chars(MONTHS.strftime("01-%b-%Y")),
}


@pytest.mark.parametrize("form", DATES)
def test_dates_beside_a_matrix_are_found_whatever_they_are_called(saved, form):
    assert_reads(svarid.read_data(saved(X=VALUES, v=DATES[form], names=cells(*NAMES), p=12.0)))


LAYOUTS = {
    "char matrix": dict(data=VALUES, dates=DATENUMS + 0.5, names=chars(NAMES), tcode=np.array([5.0, 5, 1])),
    "struct": dict(US=dict(data=VALUES, dates=DATENUMS, names=cells(*NAMES))),
    "described in a struct": dict(data=VALUES, info=dict(dates=DATENUMS, names=cells(*NAMES))),
    "vectors": dict(**dict(zip(NAMES, VALUES.T)), v=DATES["pairs"]),
    "vectors in a struct": dict(US=dict(zip(NAMES, VALUES.T)), year=YEAR, month=MONTH),
    "series by rows": dict(data=VALUES.T, dates=DATENUMS, names=cells(*NAMES)),
    "dates in the matrix": dict(data=np.column_stack([DATES["yyyymm"], VALUES]), names=cells("date", *NAMES)),
    "names without the dates": dict(data=np.column_stack([YEAR, MONTH, VALUES]), names=cells(*NAMES)),
    "a cell for each series": dict(data=cells(*VALUES.T), dates=DATENUMS, names=cells("DATE", *NAMES)),
    "xlsread": dict(num=VALUES, txt=np.array([["", *NAMES], *([str(month), "", "", ""] for month in MONTHS)], object)),
    "raw": dict(raw=np.array([["date", *NAMES], *([str(month), *row] for month, row in zip(MONTHS, VALUES))], object)),
    "beside larger results": dict(data=VALUES, dates=DATENUMS, names=cells(*NAMES), draws=np.ones((500, 3))),
    "two named matrices": dict(
        Y=VALUES, Ynames=cells(*NAMES), Z=VALUES[:20] + 1, Znames=cells("a", "b", "c"), dates=DATENUMS
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layouts_of_replication_files(saved, layout):
    assert_reads(svarid.read_data(saved(**LAYOUTS[layout])))


def test_an_array_of_structs_has_a_series_in_each(saved):
    series = np.empty((1, 3), dtype=[("name", object), ("values", object)])
    for k, name in enumerate(NAMES):
        series[0, k] = (name, VALUES[:, k])
    assert_reads(svarid.read_data(saved(series=series, dates=DATENUMS)))


def test_a_model_may_use_the_short_names_the_long_ones_or_the_positions(saved):
    path = saved(data=VALUES, long=cells("Real output", "Prix à la consommation", "Policy rate"), short=cells(*NAMES))
    assert list(svarid.read_data(path)) == NAMES
    renamed = svarid.read_data(path, rename={"p": "Prix à la consommation", "i": "y3"})
    np.testing.assert_array_equal(renamed[["gdp", "p", "i"]], VALUES)


def test_rival_names_are_not_used(tmp_path):
    path = save7(tmp_path / "a.mat", dict(data=VALUES, names1=cells(*NAMES), names2=cells(*NAMES[::-1])))
    with pytest.warns(SvaridWarning, match=r"names1 \(gdp, cpi, rate\) or names2"):
        assert list(svarid.read_data(path)) == ["y1", "y2", "y3"]


def test_rival_dates_are_refused_with_the_setting_that_chooses(tmp_path):
    variables = dict(data=VALUES, names=cells(*NAMES), dates=DATENUMS, time=DATES["fractions"] + 1, other=VALUES[:25])
    path = save7(tmp_path / "a.mat", variables)
    with pytest.raises(DataError, match=r'dates \(1969M03 to 1971M08\) or time.*dates = "dates".*dates = "time"'):
        svarid.read_data(path)
    assert_reads(svarid.read_data(path, dates="dates"))
    assert str(svarid.read_data(path, dates="time").index[0]) == "1970-03"


def test_settings_for_undated_rows_still_hold(tmp_path):
    path = save7(tmp_path / "a.mat", dict(data=VALUES, names=cells(*NAMES), dates=DATENUMS))
    assert_reads(svarid.read_data(path, first_period="1969M03"))
    assert str(svarid.read_data(path, dates=False, first_period="1980Q1").index[0]) == "1980Q1"
    with pytest.warns(SvaridWarning, match="`first_period` contradicts the dates in dates"):
        svarid.read_data(path, first_period="1980Q1")


def test_dates_of_another_length_and_a_steady_series_date_nothing(tmp_path):
    population = 30_000 + 30.0 * np.arange(29)  # as a spreadsheet's days, these would be months
    data = svarid.read_data(save7(tmp_path / "a.mat", dict(data=VALUES[1:], dates=DATENUMS, population=population)))
    assert list(data.index) == list(range(29))
    assert "dates has 30 dates for 29 rows, so it was not used." in data.attrs["notes"]


def test_a_field_does_not_hide_a_matrix_of_its_name(saved):
    path = saved(backup=dict(data=np.tile(VALUES, 2)), data=VALUES)
    with pytest.warns(SvaridWarning, match="data was read, but the data could as well be backup.data"):
        np.testing.assert_array_equal(svarid.read_data(path), VALUES)
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(svarid.read_data(path, sheet="data"), VALUES)
    for sheet in ("backup.data", "backup"):
        np.testing.assert_array_equal(svarid.read_data(path, sheet=sheet), np.tile(VALUES, 2))


def element(element_type, data):
    """An element of a file of version 7: its tag, and its data padded to 8 bytes."""
    return struct.pack("<II", element_type, len(data)) + data + bytes(-len(data) % 8)


def test_objects_beside_a_matrix_are_skipped_by_name(tmp_path):
    variables = dict(data=VALUES, names=cells(*NAMES), dates=DATENUMS)
    version7 = save7(tmp_path / "a.mat", variables)
    version73 = save73(tmp_path / "b.mat", variables)
    for name, matlab_class in [(b"T", b"table"), (b"when", b"datetime")]:
        opaque = element(6, struct.pack("<II", 17, 0)) + b"".join(element(1, t) for t in (name, b"MCOS", matlab_class))
        version7.write_bytes(version7.read_bytes() + element(14, opaque + element(14, b"")))
        with h5py.File(version73, "a") as file:
            file[name] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32)
            file[name].attrs["MATLAB_class"] = np.bytes_(matlab_class)
    for path in (version7, version73):
        data = svarid.read_data(path)
        assert_reads(data)
        assert data.attrs["notes"][-1].startswith("Skipped T (table), when (datetime). To use a table, write it")


def test_a_file_of_version_73_that_matlab_itself_wrote():
    path = Path(matlab.__file__).parent / "tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("scipy was installed without its tests")
    np.testing.assert_allclose(svarid.read_data(path)["testdouble"], np.pi / 4 * np.arange(9))


def test_an_instrument_beside_the_matrix_is_joined_by_the_same_dates(tmp_path):
    proxy = VALUES[:, 0] - 100
    path = str(save7(tmp_path / "a.mat", dict(data=VALUES, names=cells(*NAMES), dates=DATENUMS, proxy=proxy)))
    data = svarid.read_data([{"file": path, "sheet": "data"}, {"file": path, "sheet": "proxy"}])
    np.testing.assert_array_equal(data.pop("proxy"), proxy)
    assert_reads(data)


def test_version_73_never_reads_another_file(tmp_path):
    other = save73(tmp_path / "other.mat", dict(data=VALUES))
    path = save73(tmp_path / "a.mat", dict(p=1.0))
    with h5py.File(path, "a") as file:
        file["data"] = h5py.ExternalLink(str(other), "data")
    with pytest.raises(DataError, match="it has links"):
        svarid.read_data(path)


def test_version_73_names_its_extra_if_that_is_missing(tmp_path, monkeypatch):
    path = save73(tmp_path / "a.mat", dict(data=VALUES))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(DataError, match=r'pip install "\.\[matlab\]"'):
        svarid.read_data(path)


@pytest.mark.parametrize(
    "keys",
    [
        {"variables": ["output", "prices", "rate"]},
        {"variables": ["y1", "y3"], "sample": [3, 28]},
        {"variables": ["y1", "y3"], "dummies": ["10:11"]},
        {"variables": ["y1", "y3"], "instruments": {"y2": 1}, "instrument_sample": [5, 28]},
        {"variables": ["y1", "twice"], "series": {"twice": "2*y3"}, "sample": [3, 28]},
        {"variables": ["y1", "y3"], "regimes": {"breaks": [15]}},
        {"variables": ["y1", "y3"], "first_period": "1990Q1", "sample": ["1991Q1", ""]},
    ],
)
def test_a_model_of_the_bare_matrix_keeps_its_meaning_beside_names_and_dates(tmp_path, keys):
    labelled = save7(tmp_path / "labelled.mat", {"data": VALUES, "dates": DATENUMS[:, None], "names": cells(*NAMES)})
    bare = save7(tmp_path / "bare.mat", {"data": VALUES})
    model = svarid.Model(C="cholesky", lags=1, **keys)
    np.testing.assert_array_equal(svarid.fit(model, labelled).impact, svarid.fit(model, bare).impact)


def test_other_names_are_taken_in_order_only_with_a_warning_and_never_against_the_file(tmp_path):
    path = save7(tmp_path / "labelled.mat", {"data": VALUES, "names": cells(*NAMES)})
    in_order = svarid.fit(svarid.Model(variables=["output", "prices", "rate"], C="cholesky", lags=1), path)
    assert any("output is gdp, prices is cpi" in warning for warning in in_order.warnings)
    with pytest.raises(DataError, match="no column 'output'"):
        svarid.fit(svarid.Model(variables=["rate", "output", "prices"], C="cholesky", lags=1), path)
