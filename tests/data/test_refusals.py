"""Faulty, ambiguous and oversized data are refused with their place and cause; and no output harms a file."""

import gzip
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError, Model
from svarid.analysis.outputs.files import write_files
from svarid.model import limits
from witnesses import ROOT, growth, run

MODEL = Model(C="* 0; * *", lags=1)
DEMAND = ROOT / "examples" / "demand.toml"


def after_good_rows(*rows):
    """The text of a file with a header and two sound rows, and then these."""
    return "\n".join(["date,a,b", "1980Q1,1.5,2", "1980Q2,2.5,3", *rows, ""])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (after_good_rows("1980Q2,1,2"), "row 4 (1980Q2), column date: the period 1980Q2 is repeated"),
        (after_good_rows("1980Q3,1,2", "1981Q1,1,2"), "row 5 (1981Q1), column date: 1981Q1 follows 1980Q3"),
        (after_good_rows("1980Q4,1,2", "1980Q3,1,2", "1981Q1,1,2"), "out of order"),
        (after_good_rows("1980Q3,1,2", "1980Q5,1,2"), "row 5, column date: '1980Q5' is not a date"),
        (after_good_rows("1980Q3,1,2x", "1980Q4,1,2"), "row 4 (1980Q3), column b: '2x' is text"),
        (after_good_rows("1980Q3,1.2p,3.4p"), "row 4 (1980Q3), column a: '1.2p' is text"),
        ("a,b\n1.5,2\n2,3\n1.2p,3.4p\n", "row 4, column a: '1.2p' is text"),
        (after_good_rows("1980Q3,1,2", ",1,2"), "row 5, column date: '' is not a date"),
        ("a\tb\n990\t1\n1.002\t2\n", "'1.002' is ambiguous"),
        ("a,b\n1.5,oops\n2,3\n4,5\n", "row 2, column b: 'oops' is text"),
        (after_good_rows("1980Q3,1,5,2", "1980Q4,1,2"), "row 4: 4 cells, but most rows have 3"),
        (after_good_rows("1980Q3,1", "1980Q4,1,2"), "row 4: 2 cells"),
        ("a,b\n1,5,2,5\n1,7,3,5\n2,5,4,5\n", "the header has 2 names"),
        ("a;b\n1,234;2,000\n3,500;4,125\n", 'If it is the decimal mark, set decimal = ",". If it separates'),
        ("date,a\n1/2/2020,1\n1/3/2020,2\n1/4/2020,3\n", 'If the day comes first, set date_order = "dmy"'),
        ("<!DOCTYPE html><html>", "web page"),
        ("just words\nand more", "no table of numbers"),
        ("", "is empty"),
        ("PK\x03\x04 cut short", "can't be read as an .xlsx workbook"),
        ('<?xml version="1.0"?><!DOCTYPE gretldata [<!ENTITY a "b">]><gretldata>&a;</gretldata>', "never expanded"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(tmp_path, text, message):
    (tmp_path / "d.csv").write_text(text)
    outcome = run("data", tmp_path / "d.csv")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_the_named_setting_settles_an_ambiguous_file(tmp_path):
    (tmp_path / "d.csv").write_text("date;a\n1/2/2020;1,234\n1/3/2020;2,000\n1/4/2020;3,500\n")
    frame = svarid.read_data(tmp_path / "d.csv", decimal=",", date_order="dmy")
    assert frame["a"].iloc[0] == 1.234
    assert str(frame.index[0]) == "2020-02"
    assert svarid.read_data(tmp_path / "d.csv", decimal=".", dates=False)["a"][0] == 1234


def test_business_days_are_not_gaps(tmp_path):
    days = pd.bdate_range("2021-01-04", periods=90)
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((90, 2)), days, ["a", "b"])
    # One holiday has a row with no values, and another has no row.
    frame.iloc[30] = np.nan
    frame.drop(frame.index[10]).to_csv(tmp_path / "d.csv", na_rep=".")
    assert svarid.fit(MODEL, tmp_path / "d.csv").nobs == 87
    with pytest.raises(DataError, match="skipped"):
        svarid.fit(MODEL, frame.drop(frame.index[40:70]))


def test_a_gap_outside_the_sample_or_the_model_does_no_harm():
    frame = growth().drop(pd.Period("1961Q1")).assign(realinv="x")
    assert svarid.fit(MODEL.replace(variables=["REALGDP", "realcons"]), frame, sample=["1970Q1", "1979Q4"]).nobs == 39


def test_a_code_for_missing_is_warned_of():
    frame = growth("realgdp", "realinv")
    frame.iloc[0, 1] = -999
    with pytest.warns(svarid.SvaridWarning, match=re.escape("set missing = [-999]")):
        svarid.fit(MODEL, frame)
    assert svarid.fit(MODEL, frame, missing=[-999]).nobs == len(frame) - 2


def test_sizes_are_refused_before_they_are_unpacked(tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(limits.DATA_FILE_BYTES + 1)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    (tmp_path / "bomb.gdt").write_bytes(gzip.compress(b" " * 2**23))
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2**23)
    for path in tmp_path.iterdir():
        with pytest.raises(DataError, match="than the limit"):
            svarid.read_data(path)


def test_a_workbooks_entities_are_not_expanded(tmp_path):
    pd.DataFrame({"x": [1.5] * 9}).to_excel(tmp_path / "a.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if "worksheets/sheet1" in name:
                sheet = content[content.index(b"<worksheet") :]
                content = b'<!DOCTYPE x [<!ENTITY e "2.5">]>' + sheet.replace(b"1.5", b"&e;")
            target.writestr(name, content)
    with pytest.raises(DataError, match="EntitiesForbidden"):
        svarid.read_data(tmp_path / "b.xlsx")


@pytest.mark.parametrize(
    "flags", [["--lags", 10**6], ["--horizon", 10**9], ["--reps", 10**9], ["--reps", 10**6, "--horizon", 5000]]
)
def test_limits_on_a_run(flags):
    outcome = run("run", DEMAND, *flags)
    assert outcome.exit_code == 2
    assert "limit" in outcome.stderr


def test_names_never_become_formulas(tmp_path):
    """A spreadsheet runs a cell that starts with =, +, - or @."""
    model = Model(C="* 0; * *", variables=["=1+1", "@x"], shocks=["+a", "-b"], lags=1)
    for path in svarid.fit(model, growth("realgdp", "realinv").to_numpy()).save(tmp_path, 2, bands="delta"):
        if path.suffix == ".csv":
            assert not re.search(r"(^|,)\"?([=+@]|-[a-z])", path.read_text(), re.M), path.name


def test_no_output_overwrites_an_input(tmp_path):
    growth("realgdp", "realinv").to_csv(tmp_path / "irf.csv")
    before = (tmp_path / "irf.csv").read_bytes()
    with pytest.raises(DataError, match="never overwritten"):
        svarid.fit(MODEL, tmp_path / "irf.csv").save(tmp_path, 2, bands="delta")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_an_interrupted_write_leaves_earlier_outputs_whole(tmp_path, monkeypatch):
    targets = write_files({tmp_path / name: b"old" for name in ("a", "b", "c")})
    real_write = Path.write_bytes

    def interrupted(path, content):
        real_write(path, content[:1])
        if content == b"last":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(dict(zip(targets, [b"new", b"new", b"last"])))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"] * 3


def test_numbers_that_pandas_left_as_text_are_read():
    frame = growth("realgdp", "realinv")
    as_text = frame.astype(str)
    as_text.iloc[0, 0] = "."
    np.testing.assert_allclose(svarid.fit(MODEL, as_text).B, svarid.fit(MODEL, frame.iloc[1:]).B)
